import copy
import itertools
import pickle
import random
import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from benchmarks.copied_envs import GridWorld, Sokoban
from sips_gym import AgentPolicy, GoalInferenceWrapper, SipsGymError, SipsGymWarning
from sips_gym.planning import incremental
from sips_gym.wrappers.adapters.copying import profile, transition_cache
from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.support import Hall, replay, run

GOALS = {"left": lambda cell: cell == 0, "near": lambda cell: cell == 6, "right": lambda cell: cell == 8}


class GlobalHall(Hall):
    def draw(self):
        return random.random()


def test_goals_are_inferred_and_pursued():
    env = GoalInferenceWrapper(gym.wrappers.TimeLimit(Hall(), 4), GOALS)
    reward, info = run(env, AgentPolicy(env, goals=GOALS), "right", env.reset(seed=0)[0])
    assert (reward, info["goal_posterior"].argmax()) == (1, 2)


@pytest.mark.parametrize("kind", [Hall, GlobalHall])
def test_the_real_env_and_its_random_streams_are_left_alone(kind):
    def walk(wrap):
        random.seed(0)
        env = wrap(kind(target=None, slip=0.3))
        return [env.reset(seed=0)[0], *(env.step(step % 2)[0] for step in range(40))]

    assert walk(lambda env: GoalInferenceWrapper(env, GOALS)) == walk(lambda env: env)


@pytest.mark.parametrize("kind", [Hall, GlobalHall])
def test_chance_is_sampled(kind):
    steps = adapt(kind(slip=0.3), GOALS).world.transitions(4)
    chances = {step.state: step.probability for step in steps if step.action == 1}
    assert chances == pytest.approx({5: 0.7, 3: 0.3}, abs=0.15)


def test_the_envs_target_does_not_reach_the_observer():
    first, *others = (replay(GoalInferenceWrapper(Hall(target), GOALS), [1, 1]) for target in (0, 2, 6, 7))
    assert all(np.array_equal(first, other) for other in others)


def test_an_ending_with_no_reward_is_a_dead_end_unless_a_candidate_holds():
    def unpaid(target):
        return gym.wrappers.TransformReward(Hall(target), lambda reward: 0.0)

    assert adapt(unpaid(2), GOALS).world.heuristic(4, 0) == np.inf
    assert adapt(unpaid(6), GOALS).world.heuristic(4, 2) == 4


def test_walls_that_change_between_episodes_are_noticed():
    env = GoalInferenceWrapper(Hall(), GOALS, diagnostics="goal_unreachable")
    for wall, unreachable in [(2, [1, 0, 0]), (7, [0, 0, 1]), (2, [1, 0, 0])]:
        env.unwrapped.wall = wall
        assert env.reset()[1]["goal_unreachable"].tolist() == unreachable


def test_a_state_that_was_not_foreseen_is_explored():
    env = GoalInferenceWrapper(Hall(), GOALS)
    env.unwrapped.wall = 5
    env.reset()
    env.unwrapped.wall = None
    with pytest.warns(SipsGymWarning, match="impossible"):
        env.step(1)
    assert env.step(1)[4]["goal_posterior"][0] < 0.2


def test_goals_and_actions_are_those_of_the_outermost_wrapper():
    env = gym.wrappers.TransformAction(Hall(), lambda action: 6 - action, gym.spaces.Discrete(2, start=5))
    env = gym.wrappers.TransformObservation(env, lambda cell: {"x": np.array([cell - 4])}, None)
    goals = [lambda seen: seen["x"][0] == -4, lambda seen: seen["x"][0] == 4]
    assert replay(GoalInferenceWrapper(env, goals), [5, 5])[-1, 1] > 0.9


def test_what_cannot_be_modelled_is_refused_at_construction():
    locked = Hall()
    locked.lock = threading.Lock()
    for env, goals, message in [
        (gym.make("MountainCar-v0"), [lambda seen: seen[0] > 0], "over 5,000 states"),
        (gym.make("CartPole-v1"), None, "goals= as functions"),
        (gym.make("Pendulum-v1"), [lambda seen: True], "pass world="),
        (locked, GOALS, "cannot be copied"),
        (Hall(), [8], "functions of the observation"),
        (gym.make_vec("CartPole-v1", 2), None, "wrap each env"),
        ("Taxi", None, "expected an env"),
    ]:
        with pytest.raises(SipsGymError, match=message):
            GoalInferenceWrapper(env, goals)


CORNERS = [(0, 0), (0, 7), (7, 7)]


def is_at(square, seen):
    return tuple(seen["agent"]) == square


def agent_only(env, seen):
    return tuple(seen["agent"])


class CountedGrid(GridWorld):
    steps = 0

    def step(self, action):
        CountedGrid.steps += 1
        return super().step(action)


def to_corners(env=None):
    return GoalInferenceWrapper(env or GridWorld(8), [partial(is_at, c) for c in CORNERS], state=agent_only)


def test_with_state_no_later_reset_steps_a_copy():
    env = to_corners(CountedGrid(8))
    before = CountedGrid.steps
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        distances = np.abs(observation["agent"] - np.array(CORNERS)).sum(axis=1)
        assert [
            env.adapter.world.heuristic(env.watched_state, goal) for goal in range(3)
        ] == distances.tolist()
    assert CountedGrid.steps == before


def test_goals_that_change_at_each_reset_share_what_was_learnt():
    def goals(env):
        return [partial(is_at, square) for square in sorted([tuple(env.target), (0, 0)])]

    env = GoalInferenceWrapper(CountedGrid(8), goals, state=agent_only)
    env.reset(seed=0)
    before = CountedGrid.steps
    for seed in range(1, 4):
        env.reset(seed=seed)
    assert CountedGrid.steps == before


def test_a_posterior_does_not_depend_on_earlier_episodes_and_survives_pickling():
    used = to_corners()
    for seed in range(3):
        replay(used, [0, 1, 2], seed)
    expected = replay(to_corners(), [0, 0, 1], 7)
    assert np.array_equal(replay(used, [0, 0, 1], 7), expected)
    assert np.array_equal(replay(pickle.loads(pickle.dumps(used)), [0, 0, 1], 7), expected)


def test_a_predicate_may_read_the_observation_the_state_the_env_or_both():
    forms = [
        lambda corner: lambda seen: tuple(seen["agent"]) == corner,
        lambda corner: lambda state: state == corner,
        lambda corner: lambda env: tuple(env.agent) == corner,
        lambda corner: lambda env, seen: tuple(env.agent) == corner,
    ]
    for form in forms:
        env = GoalInferenceWrapper(GridWorld(8), list(map(form, CORNERS)), state=agent_only)
        assert np.array_equal(replay(env, [0, 1]), replay(to_corners(), [0, 1]))


def test_walls_that_are_not_in_the_state_are_noticed():
    class Walled(Hall):
        def reset(self, *, seed=None, options=None):
            start = super().reset(seed=seed)
            self.wall = int(self.np_random.choice([2, 7]))
            return start

    env = GoalInferenceWrapper(Walled(), GOALS, state=lambda env, cell: cell, diagnostics="goal_unreachable")
    for seed in range(8):
        lost = env.reset(seed=seed)[1]["goal_unreachable"].tolist()
        assert lost == ([1, 0, 0] if env.unwrapped.wall == 2 else [0, 0, 1])


def test_an_env_that_forbids_steps_after_its_end_or_copies_itself_is_modelled():
    class Strict(Hall):
        def step(self, action):
            assert self.cell != self.target
            return super().step(action)

    class Engine:
        def __init__(self):
            self.lock = threading.Lock()

        def __deepcopy__(self, memo):
            return Engine()

    native = Hall()
    native.engine = Engine()
    assert copy.deepcopy(native).engine is not native.engine
    for env in (Strict(), native):
        assert adapt(env, GOALS).world.heuristic(4, 2) == 4


def test_a_world_too_large_to_list_is_searched_as_the_agent_goes(monkeypatch):
    monkeypatch.setattr(profile, "_FIRST_EXPANSIONS", 100)
    game = Sokoban(5, boxes=2, walls=1)
    goals = [lambda room, mark=mark: room[mark] == 2 for mark in game.marks]
    env = GoalInferenceWrapper(game, goals, state=lambda env, room: (env.player, env.boxes))
    env.reset(seed=1)
    world, plans = env.adapter.world, [game.plan(mark) for mark in game.marks]
    assert not world.is_complete
    assert [world.heuristic(env.watched_state, goal) for goal in range(4)] == list(map(len, plans))
    longest = max(range(4), key=lambda goal: len(plans[goal]))
    posteriors = replay(env, plans[longest], seed=1)
    assert posteriors[-1].argmax() == longest
    assert np.array_equal(replay(env, plans[longest], seed=1), posteriors)


def test_a_state_that_cannot_be_a_key_is_refused():
    with pytest.raises(SipsGymError, match="a state must be made of"):
        GoalInferenceWrapper(Hall(), GOALS, state=lambda env, cell: bytearray(cell))
    with pytest.raises(SipsGymError, match="state must be a function"):
        GoalInferenceWrapper(Hall(), GOALS, state="cell")


class Pickled(Hall, gym.utils.EzPickle):
    """As in MO-Gymnasium's grids, a plain copy is made anew, and the reward is a vector."""

    def __init__(self):
        Hall.__init__(self)
        gym.utils.EzPickle.__init__(self)

    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, np.array([reward, -1]), *rest


def test_an_env_that_pickles_only_its_arguments_is_copied_with_its_state():
    env = Pickled()
    env.wall = 2
    expected = Hall()
    expected.wall = 2
    assert np.array_equal(*(replay(GoalInferenceWrapper(each, GOALS), [1, 1]) for each in (env, expected)))


class Plain(gym.Env):
    """An open square, on which each part of an action moves along one axis."""

    action_space = gym.spaces.MultiDiscrete([3, 3], start=[-1, -1])
    observation_space = gym.spaces.MultiDiscrete([1000, 1000])
    steps = 0

    def __init__(self, side):
        self.side = side

    def reset(self, *, seed=None, options=None):
        self.at = (self.side // 2, self.side // 2)
        return self.at, {}

    def step(self, action):
        Plain.steps += 1
        self.at = tuple(
            min(max(x + int(move), 0), self.side - 1) for x, move in zip(self.at, action, strict=True)
        )
        return self.at, 0.0, False, False, {}


def corners_of(side):
    return {str(corner): corner.__eq__ for corner in itertools.product([0, side - 1], repeat=2)}


def test_actions_with_several_parts_are_watched_and_taken():
    env = GoalInferenceWrapper(Plain(7), corners_of(7))
    assert replay(env, [[1, -1], np.array([1, -1])])[-1, 2] > 0.8
    run(env, AgentPolicy(env), "(0, 6)", env.reset()[0], limit=10)
    assert env.unwrapped.at == (0, 6)


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(incremental, "ALWAYS_LISTED", 100)
    monkeypatch.setattr(incremental, "MOST_STATES", 1000)


def test_a_world_within_the_limit_is_listed_whole(small_limits):
    world = adapt(Plain(21), corners_of(21)).world
    assert (len(world), world.heuristic((10, 10), 0)) == (441, 10)


def test_a_world_over_the_limit_gives_a_warning_with_no_search_up_to_the_limit(small_limits):
    before = Plain.steps
    with pytest.warns(SipsGymWarning, match=r"too many states.*did not reach .*\(0, 0\)"):
        env = GoalInferenceWrapper(Plain(1000), corners_of(1000))
    assert len(env.adapter.world) < 300
    assert Plain.steps - before < 9 * 1000 / 2


@pytest.mark.filterwarnings("ignore:.*too many states")
def test_a_long_episode_forgets_what_lies_behind_and_no_posterior_changes(small_limits, monkeypatch):
    def walk():
        goals = {"ahead": lambda at: at[0] == 522, "aside": lambda at: at[1] == 498}
        env = GoalInferenceWrapper(Plain(1000), goals)
        return replay(env, [(1, 0)] * 24 + [(-1, 0)] * 8), len(env.adapter.world.simulator.endings)

    expected, all_states = walk()
    monkeypatch.setattr(transition_cache, "allowance", lambda user, using: 0)
    posteriors, kept_states = walk()
    assert np.array_equal(posteriors, expected)
    assert kept_states < 0.6 * all_states


def test_a_state_that_never_changes_is_warned_about():
    real = Hall()
    real.reset()
    with pytest.warns(SipsGymWarning, match="no action changes the state"):
        GoalInferenceWrapper(real, GOALS, state=lambda env, cell: real.cell)
