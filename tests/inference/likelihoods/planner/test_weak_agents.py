from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentModel,
    AgentPolicy,
    BoundedPlanner,
    CollapsedSIPS,
    Explorer,
    GoalInferenceWrapper,
    OneStepActor,
    PDDLEnv,
    RandomActor,
    make_observer,
)
from sips_gym.agents.stuck_actor import StuckActor
from sips_gym.agents.value_actor import ValueActor
from sips_gym.baselines import BoltzmannAgent, OptimalAgent
from tests.inference import tiny
from tests.inference.tiny import LEFT, RIGHT

WAREHOUSE = Path(__file__).parents[4] / "benchmarks" / "warehouse"


def warehouse():
    env = PDDLEnv(*(WAREHOUSE / name for name in ("domain.pddl", "solo.pddl", "goals.txt")))
    return gym.wrappers.TimeLimit(env, 100)


def test_habits_and_switches_between_groups_give_the_exact_posterior():
    world, weights, habit, switch = tiny.Ring(), np.array([0.5, 0.3, 0.2]), 0.8, 0.1
    kinds = [OneStepActor(temperature=2), StuckActor(habit=habit, idleness=0), RandomActor(idleness=0)]
    observer = make_observer(world, CollapsedSIPS(agent=AgentModel(kinds, weights, group_switch=switch)))
    observer.reset(cell := 2)
    belief, last = np.outer(weights, [1 / 3] * 3), {}
    for action in (RIGHT, LEFT, RIGHT, LEFT, LEFT, RIGHT, LEFT):
        stuck = 0.5 if cell not in last else (1 - habit) * 0.5 + habit * (last[cell] == action)
        greedy = [tiny.exact_choices(world, 2, cell, goal)[action] for goal in range(3)]
        belief = (1 - switch) * belief + switch * np.outer(weights, belief.sum(axis=0))
        belief *= [greedy, [stuck] * 3, [0.5] * 3]
        belief /= belief.sum()
        last[cell], cell = action, cell + (1 if action == RIGHT else -1)
        observer.update(action, cell)
        assert observer.posterior == pytest.approx(belief.sum(axis=0))
        assert observer.kind_posterior == pytest.approx(belief.sum(axis=1))
        assert observer.no_goal_probability == pytest.approx(belief[1:].sum())


def test_a_kind_switches_only_within_its_group():
    model = AgentModel([OneStepActor(), ValueActor(), BoundedPlanner(), RandomActor()], kind_switch=0.2)
    expected = [[0.1, 0, 0.1, 0], [0, 0.2, 0, 0], [0.1, 0, 0.1, 0], [0, 0, 0, 0]]
    assert model.kind_changes == pytest.approx(np.array(expected))


def test_a_goal_beyond_a_value_actors_horizon_counts_as_none():
    kind = ValueActor(rationality=0.6)
    assert 2 < kind.horizon < 3
    observer = make_observer(tiny.Ring(), CollapsedSIPS(agent=kind))
    observer.reset(2)  # Cell 5 is three steps off, and the others at most two.
    assert observer.no_goal_probability == 0
    observer.update(RIGHT, 3)
    assert observer.no_goal_probability == pytest.approx(observer.posterior[2])
    observer.update(..., 6)  # After a gap, what counts is where it is now: only cell 3 is far.
    assert observer.no_goal_probability == pytest.approx(observer.posterior[1])


def test_kinds_of_no_weight_keep_their_places_and_change_nothing():
    steps, actor = [(RIGHT, 3), (RIGHT, 4)], OneStepActor()
    padded = AgentModel([Explorer(), BoundedPlanner(), actor], [5, 0, 1], kind_switch=0.1, group_switch=0.1)
    observer, alone = (make_observer(tiny.Ring(), CollapsedSIPS(agent=each)) for each in (padded, actor))
    np.testing.assert_allclose(tiny.posteriors(observer, 2, steps), tiny.posteriors(alone, 2, steps))
    assert observer.kind_posterior == pytest.approx([0, 0, 1])


def last_infos(env, agent, episodes):
    env, policy = GoalInferenceWrapper(env), AgentPolicy(env, agent)
    for seed in range(episodes):
        observation, info = env.reset(seed=seed)
        policy.reset(info["true_goal"], observation, seed=seed)
        terminated = truncated = False
        while not (terminated or truncated):
            observation, _, terminated, truncated, info = env.step(policy.predict(observation)[0])
        yield terminated, info


def test_a_boltzmann_agent_that_finishes_an_order_is_recognised():
    finished = [info for is_reached, info in last_infos(warehouse(), BoltzmannAgent(), 25) if is_reached]
    assert np.mean([info["goal_posterior"][info["true_goal"]] for info in finished]) > 0.8
    assert np.mean([info["no_goal_probability"] for info in finished]) < 0.2


def test_an_agent_that_goes_round_in_loops_leaves_the_posterior_near_the_prior():
    infos = [info for _, info in last_infos(warehouse(), StuckActor(habit=1, idleness=0), 20)]
    assert np.mean([np.abs(info["goal_posterior"] - 0.25).max() for info in infos]) < 0.05
    assert min(info["no_goal_probability"] for info in infos) > 0.9


def take_random_steps(env, info, count, rng):
    for _ in range(count):
        observation, *_, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))
    return observation, info


def test_an_agent_can_start_and_stop_pursuing_a_goal():
    bare, rng = gym.make("sips_gym/BlockWords-v0").unwrapped, np.random.default_rng(0)
    env, agent = GoalInferenceWrapper(bare), AgentPolicy(bare, OptimalAgent())
    observation, info = take_random_steps(env, env.reset(seed=0)[1], 300, rng)
    assert info["no_goal_probability"] > 0.9
    agent.reset(1, observation)
    while not bare.world.is_goal(bare.state, 1):
        observation, *_, info = env.step(agent.predict(observation)[0])
    assert info["no_goal_probability"] < 0.1 < 0.9 < info["goal_posterior"][1]
    assert take_random_steps(env, info, 100, rng)[1]["no_goal_probability"] > 0.9


def test_agents_that_are_random_throughout_are_flagged():
    env, rng = GoalInferenceWrapper(gym.make("sips_gym/DoorsKeysGems-v0").unwrapped), np.random.default_rng(0)
    ends = [take_random_steps(env, env.reset(seed=seed)[1], 40, rng)[1] for seed in range(40)]
    assert np.mean([info["no_goal_probability"] > 0.5 for info in ends]) >= 0.9
