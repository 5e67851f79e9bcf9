from collections import Counter

import gymnasium as gym
import numpy as np
import pytest

from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.planning.world import WAIT, Transition, World
from sips_gym.wrappers.policy import AgentPolicy
from tests.baselines.worlds import JUMP, RIGHT, WALK, Chasm, Corridor, blocks, coins, plain_cost, softmax


class Square(World):
    goal_names = ("far corner",)

    def transitions(self, cell):
        x, y = cell
        return [Transition(0, (1, y)), Transition(1, (x, 1)), Transition(2, (1, 1), 2.5)]

    def is_goal(self, cell, goal):
        return cell == (1, 1)


def started(settings, world, goal, seed=0):
    agent = settings.make_agent(world)
    agent.reset(goal, np.random.default_rng(seed))
    return agent


def run(agent, world, state):
    """Return the steps taken until the agent waits."""
    rng, steps = np.random.default_rng(0), []
    while (action := agent.act(state)) != WAIT:
        outcomes = [step for step in world.transitions(state) if step.action == action]
        steps.append(outcomes[rng.integers(len(outcomes))])
        state = steps[-1].state
        assert len(steps) < 100
    return steps


def test_boltzmann_frequencies():
    agent = started(BoltzmannAgent(rationality=0.5), Corridor(), 1)
    share = np.mean([agent.act(2) == RIGHT for _ in range(3000)])
    assert share == pytest.approx(softmax([4.5, 3.645])[0], abs=0.025)
    assert agent.act(4) == WAIT


def test_the_optimal_agent_breaks_ties_evenly_and_minds_costs():
    agent = started(OptimalAgent(), Square(), 0)
    counts = Counter(agent.act((0, 0)) for _ in range(400))
    assert set(counts) == {0, 1}
    assert 160 < counts[0] < 240


@pytest.mark.parametrize(("discount", "action"), [(0.99, WALK), (0.9, JUMP)])
def test_patience_decides_a_gamble(discount, action):
    # Walking is worth d^3, and jumping 0.7 d / (1 - 0.2 d).
    agent = started(OptimalAgent(discount=discount), Chasm(), 0)
    assert agent.act("edge") == action
    assert agent.act("pit") == WAIT


@pytest.mark.parametrize("action_costs", [False, True])
@pytest.mark.parametrize("max_states", [None, 0])
def test_plans_are_cheapest(max_states, action_costs):
    world, settings = blocks(), OptimalAgent(max_states=max_states, action_costs=action_costs)
    for goal in (0, 1):
        steps = run(agent := started(settings, world, goal), world, world.initial)
        assert world.is_goal(steps[-1].state, goal)
        spent = sum(step.cost if action_costs else 1 for step in steps)
        assert spent == plain_cost(world, world.initial, goal, not action_costs)
        assert agent.converged
    assert started(settings, world, 2).act(world.initial) == WAIT


@pytest.mark.parametrize(("make", "goal"), [(coins, 1), (lambda: Corridor(40), 1)])
def test_without_a_proof_it_warns_and_still_arrives(make, goal):
    world = make()
    agent = started(OptimalAgent(max_states=0, search_budget=8), world, goal)
    with pytest.warns(SipsGymWarning, match="no plan was proved optimal"):
        steps = run(agent, world, getattr(world, "initial", 0))
    assert world.is_goal(steps[-1].state, goal)
    assert not agent.converged


@pytest.mark.parametrize("settings", [OptimalAgent(), BoltzmannAgent(rationality=50)])
@pytest.mark.parametrize("name", ["Taxi", "DoorsKeysGems", "BlockWords", "IntrusionDetection"])
def test_policies_reach_the_goal_in_each_domain(name, settings):
    env = gym.make(f"sips_gym/{name}-v0")
    policy = AgentPolicy(env, settings)
    observation, info = env.reset(seed=0)
    policy.reset(info["true_goal"], observation)
    terminated = truncated = False
    while not (terminated or truncated):
        observation, _, terminated, truncated, _ = env.step(policy.predict(observation)[0])
    assert terminated


def test_misuse():
    with pytest.raises(SipsGymError, match="call reset"):
        OptimalAgent().make_agent(Corridor()).act(2)
    with pytest.raises(SipsGymError, match="search_budget"):
        OptimalAgent(search_budget=0)
    with pytest.raises(SipsGymError, match="discount"):
        BoltzmannAgent(discount=0)


def test_an_optimal_agent_warns_before_a_search_that_may_be_slow():
    world = Square()
    world.state_cost = 300
    with pytest.raises(SipsGymWarning, match="10,000 states can take"):  # Warnings are errors in tests.
        started(OptimalAgent(max_states=0), world, 0).act((0, 0))
