import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    WAIT,
    AgentModel,
    CollapsedSIPS,
    OneStepActor,
    RandomActor,
    RationalActor,
    SipsGymWarning,
    Transition,
    World,
    make_observer,
)
from sips_gym.agents.kind import Situation
from sips_gym.baselines import OptimalAgent
from sips_gym.planning.workspace import Workspace
from tests.inference import tiny
from tests.inference.tiny import LEFT, RIGHT


def policy(kind, world, state):
    return Situation(Workspace(world), state).probabilities(kind)


def softmax(*regrets):
    odds = np.exp(-np.array(regrets))
    return odds / odds.sum()


class Bridge(World):
    """A leap takes one step and fails one time in five. The way round takes three."""

    goal_names = ("far side",)

    def transitions(self, place):
        if place == "bank":
            leap = [Transition(0, "far side", probability=0.8), Transition(0, "river", probability=0.2)]
            return [*leap, Transition(1, "path")]
        return {"path": [Transition(1, "bridge")], "bridge": [Transition(1, "far side")]}.get(place, [])

    def is_goal(self, place, goal):
        return place == "far side"

    def heuristic(self, place, goal):
        return 0


class Trap(World):
    """An endless line. The goal is at 6, but the heuristic leads toward -2."""

    goal_names = ("six",)

    def transitions(self, cell):
        return [Transition(LEFT, cell - 1), Transition(RIGHT, cell + 1)]

    def is_goal(self, cell, goal):
        return cell == 6

    def heuristic(self, cell, goal):
        return min(abs(cell - 6), abs(cell + 2))


def test_it_sees_through_a_heuristic_that_misleads():
    # From cell 0, cell 5 is two steps to the left, though the heuristic says five to the right.
    assert policy(RationalActor(temperature=1), tiny.Ring(), 0)[:, 2] == pytest.approx(softmax(1, 0, 2))


@pytest.mark.parametrize("discount", [0.99, 0.5])
def test_it_weighs_a_risk_by_the_discount(discount):
    leap, way_round = np.log(0.8 * discount) / np.log(discount), 3
    least = min(leap, way_round)
    found = policy(RationalActor(temperature=1, max_regret=10, discount=discount), Bridge(), "bank")
    assert found[:, 0] == pytest.approx(softmax(1, min(leap - least, 10), way_round - least))


def test_search_improves_the_heuristic_of_a_world_too_large_to_list():
    _, left, right = policy(RationalActor(search_effort=0), Trap(), 0)[:, 0]
    assert left > right
    assert policy(RationalActor(temperature=1), Trap(), 0)[:, 0] == pytest.approx(softmax(1, 2, 0))


def test_a_sharp_one_is_optimal_in_a_pddl_task_and_with_some_of_its_goals():
    world = gym.make("sips_gym/DoorsKeysGems-v0").unwrapped.world
    sharp = RationalActor(temperature=0.01)
    for state in [world.initial, *(step.state for step in world.transitions(world.initial))]:
        optimal = policy(OptimalAgent(), world, state)
        np.testing.assert_allclose(policy(sharp, world, state), optimal, atol=1e-4)
        np.testing.assert_allclose(
            policy(sharp, world.with_goals([2, 0]), state), optimal[:, [2, 0]], atol=1e-4
        )


def test_no_goal_is_the_exact_weight_of_the_kinds_with_no_goal():
    expert = RationalActor(temperature=1)
    model = AgentModel(
        [expert, RandomActor(idleness=0.2), RandomActor(idleness=0.2, has_goal=True)], [2, 1, 1]
    )
    observer = make_observer(tiny.Ring(), CollapsedSIPS(agent=model))
    tiny.posteriors(observer, 2, [(LEFT, 1)])
    purposeful = 0.5 * policy(expert, tiny.Ring(), 2)[1].mean()
    assert observer.no_goal_probability == pytest.approx(0.1 / (purposeful + 0.2))


def test_the_default_tells_a_random_policy_from_a_competent_one():
    world = gym.make("sips_gym/DoorsKeysGems-v0").unwrapped.world
    observer, rng = make_observer(world), np.random.default_rng(0)

    def watch(act, steps):
        observer.reset(state := world.initial)
        for _ in range(steps):
            action = act(state)
            state = next((step.state for step in world.transitions(state) if step.action == action), state)
            observer.update(action, state)
        return observer.no_goal_probability

    assert (
        np.mean([watch(lambda _: rng.integers(len(world.action_names)), 100) > 0.5 for _ in range(20)]) > 0.7
    )
    expert = OptimalAgent().make_agent(world)
    for goal in range(3):
        expert.reset(goal, rng)
        assert watch(expert.act, 12) < 0.05


def test_consecutive_waits_can_be_one_observation():
    merging = CollapsedSIPS(agent=AgentModel([OneStepActor()], merges_waits=True))
    once = tiny.posteriors(
        make_observer(tiny.Ring(), CollapsedSIPS(agent=OneStepActor())), 3, [(WAIT, 3), (LEFT, 2), (WAIT, 2)]
    )
    often = tiny.posteriors(
        make_observer(tiny.Ring(), merging), 3, [(WAIT, 3), (9, 3), (LEFT, 2), (WAIT, 2), (WAIT, 2)]
    )
    np.testing.assert_allclose(often[[0, 1, 3, 5]], once)


def test_an_action_counts_against_a_goal_that_holds():
    plain, wary = (
        tiny.posteriors(
            make_observer(tiny.Ring(), CollapsedSIPS(agent=AgentModel([OneStepActor()], overrun=odds))),
            3,
            [(LEFT, 2)],
        )[-1]
        for odds in (1, 0.1)
    )
    assert wary[1] / wary[0] == pytest.approx(0.1 * plain[1] / plain[0])


def test_focus_acts_on_a_worlds_own_needs_and_warns_where_there_are_none():
    class Needy(tiny.Ring):
        def action_needs(self, cell):
            return {LEFT: [0.99, 0, 0]}

    focused, plain = (policy(OneStepActor(focus=focus), Needy(), 2)[:, 0] for focus in (1, 0))
    assert focused[1] / focused[2] == pytest.approx(100 * plain[1] / plain[2])
    with pytest.warns(SipsGymWarning, match="focus has no effect"):
        make_observer(tiny.Ring(), CollapsedSIPS(agent=OneStepActor(focus=1)))
