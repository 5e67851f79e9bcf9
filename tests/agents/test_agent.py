from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import WAIT, AgentModel, BoundedPlanner, OneStepActor, SipsGymError
from sips_gym.agents.agent import SampledAgent
from sips_gym.agents.behaviour import Behaviour, Latent
from sips_gym.planning.loading import load_world
from sips_gym.planning.search import Search
from tests.inference import tiny

PLANNER = BoundedPlanner(continuation=0.6, search_noise=1.5)


def behaviour_of(world, kind):
    return Behaviour(world, AgentModel.of(kind), np.full(len(world.goal_names), 1 / len(world.goal_names)))


@pytest.mark.parametrize("world", [tiny.Ring(), tiny.Ice()])
def test_plans_have_the_distribution_that_the_model_defines(world):
    behaviour, rng = behaviour_of(world, PLANNER), np.random.default_rng(0)
    plans = [behaviour.update_plan(Latent(2, 0), 2, rng).plan for _ in range(8000)]
    counts = Counter(tuple(step[:2] for step in plan) for plan in plans)
    exact = tiny.exact_plans(world, PLANNER, 2, 2)
    assert counts.keys() <= exact.keys()
    assert tiny.distance([counts[plan] / len(plans) for plan in exact], list(exact.values())) < 0.025


def test_a_sampled_agent_acts_as_the_model_says():
    world, rng = tiny.Ring(), np.random.default_rng(0)
    model = AgentModel([BoundedPlanner(continuation=0.6, slip=0.3), OneStepActor(temperature=3)], [3, 1], 0.2)
    agent, ends = SampledAgent(world, model), []
    for episode in range(4500):
        agent.reset(episode % 3, rng)
        cell = world.start
        for _ in range(3):
            cell = (cell + {tiny.LEFT: -1, tiny.RIGHT: 1, WAIT: 0}[agent.act(cell)]) % 7
        ends.append(cell)
    belief = tiny.exact_belief(world, model, [1 / 3] * 3, [lambda *_: 1.0] * 3)
    assert tiny.distance(np.bincount(ends) / len(ends), tiny.marginal(belief, 2, 7)) < 0.025


def test_it_replans_only_when_its_plan_ends_or_it_is_surprised():
    starts = []

    def two_right(world, cell, goal, budget, rng):
        starts.append(cell)
        return [tiny.RIGHT] * 2

    agent = SampledAgent(tiny.Ring(), BoundedPlanner(search=two_right))
    agent.reset(0, np.random.default_rng(0))
    assert [agent.act(cell) for cell in (1, 2, 3, 6, 0)] == [tiny.RIGHT] * 5
    assert starts == [1, 3, 6]


def test_the_papers_budget_has_a_mean_of_38():
    budgets, rng = [], np.random.default_rng(0)
    planner = BoundedPlanner(search=lambda world, cell, goal, budget, rng: budgets.append(budget) or [])
    behaviour = behaviour_of(tiny.Ring(), planner)
    for _ in range(5000):
        behaviour.update_plan(Latent(0, 0), 2, rng)
    assert np.mean(budgets) == pytest.approx(38, abs=1)


def test_a_users_heuristic_steers_search_in_a_pddl_task():
    world = gym.make("sips_gym/Taxi-v0").unwrapped.world

    def southward(state, goal):
        return 10 * (4 - world.decode(state).values["y",])

    graph = world.new_state_graph()
    _, plan = Search(graph).solve(world.initial, 0, graph.table(southward), 2)
    assert [world.action_names[step.action] for step in plan] == ["(south)"] * 2


def test_focus_favours_every_good_route_and_not_only_the_one_that_h_ff_picks():
    world = load_world(
        """(define (domain fire) (:predicates (match) (flint) (spoon) (lit))
          (:action get-match :effect (match)) (:action get-flint :effect (flint))
          (:action get-spoon :effect (spoon))
          (:action strike :precondition (match) :effect (lit))
          (:action spark :precondition (flint) :effect (lit)))""",
        "(define (problem camp) (:domain fire) (:init) (:goal (lit)))",
    )
    behaviour = behaviour_of(world, OneStepActor(focus=1, lapse=0.2))
    situation = behaviour.situation(world.initial)
    assert situation.actions == [WAIT, 0, 1, 2]
    # Each way to a fire is needed half the time and saves a step. The rest have the base relevance of 0.01.
    odds = np.array([0.01, 0.51 * np.e, 0.51 * np.e, 0.01])
    assert behaviour.unplanned(Latent(0, 0), situation) == pytest.approx(0.8 * odds / odds.sum() + 0.05)


def test_max_change_clips_a_jump_in_the_heuristic():
    behaviour = behaviour_of(tiny.Ring(), OneStepActor(max_change=2))
    _, left, right = behaviour.unplanned(Latent(0, 0), behaviour.situation(6))
    assert right / left == pytest.approx(np.e)  # The heuristic falls by 6 to the right, and by 1 to the left.


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: BoundedPlanner(continuation=1), r"continuation must be a number in \(0, 1\)"),
        (lambda: BoundedPlanner(search_noise=float("nan")), "search_noise"),
        (lambda: BoundedPlanner(continuation=1 - 1e-9), "mean budget"),
        (lambda: OneStepActor(heuristic=3), "a heuristic is a name"),
        (lambda: AgentModel([]), "kinds must be"),
        (lambda: AgentModel([OneStepActor()], [1, 2]), "1 kinds, but 2 weights"),
        (lambda: SampledAgent(tiny.Ring(), "planner"), "an agent is"),
        (lambda: SampledAgent(tiny.Ring(), PLANNER).act(0), "call reset"),
    ],
)
def test_bad_settings_name_their_cause(make, message):
    with pytest.raises(SipsGymError, match=message):
        make()


def test_a_users_plan_must_apply():
    agent = SampledAgent(tiny.Ring(), BoundedPlanner(search=lambda *_: [tiny.LEFT, 7]))
    agent.reset(0, np.random.default_rng(0))
    with pytest.raises(SipsGymError, match="step 2 of the search's plan, action 7"):
        agent.act(2)
