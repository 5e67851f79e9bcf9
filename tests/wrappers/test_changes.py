"""Goals and worlds that change from one reset to the next."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    AgentPolicy,
    GoalInferenceWrapper,
    GoalPosteriorObservation,
    SipsGymError,
    SipsGymWarning,
)
from sips_gym.wrappers.adapters.registry import adapt
from tests.wrappers.adapters.support import TAXI, Hall, HallWorld, replay, run

LEFT, RIGHT = 0, 1


class Shifting(Hall):
    """Its doors are drawn from a list, one entry for each episode."""

    def __init__(self, *episodes):
        super().__init__(target=None)
        self.episodes = list(episodes)

    def reset(self, *, seed=None, options=None):
        self.doors, *rest = self.episodes
        self.episodes = [*rest, self.doors]
        return super().reset(seed=seed)


class Doors(HallWorld):
    def __init__(self, doors):
        self.doors = doors
        self.goal_names = [f"door {number}" for number in range(len(doors))]

    def is_goal(self, cell, goal):
        return cell == self.doors[goal]


def doors_of(env):
    return Doors(env.doors)


def predicates_of(env):
    return [lambda cell, door=door: cell == door for door in env.doors]


def likeliest_after_two_steps_left(env):
    return replay(env, [LEFT, LEFT])[-1].argmax()


@pytest.mark.parametrize("arguments", [{"world": doors_of}, {"goals": predicates_of}])
def test_a_function_gives_each_episodes_world_or_goals(arguments):
    env = GoalInferenceWrapper(Shifting((0, 8), (8, 0)), **arguments)
    assert [likeliest_after_two_steps_left(env) for _ in range(2)] == [0, 1]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("sips_gym/BlockWords-v0", ["(on s t)", "(on t s)"], ["(on e a)", "(on a e)"]),
        ("FrozenLake8x8-v1", [7, 56], [63, 7]),
        ("minigrid:MiniGrid-Empty-8x8-v0", [(6, 1), (1, 6)], [(1, 6), (6, 6)]),
    ],
)
def test_each_family_gives_what_it_would_for_fixed_goals(name, first, second):
    pytest.importorskip(name.partition(":")[0] if ":" in name else "gymnasium")
    goals = []  # It is changed in place.
    env = GoalInferenceWrapper(gym.make(name), lambda _: goals)
    for goals[:] in (first, second, second):
        fixed = GoalInferenceWrapper(gym.make(name), list(goals))
        assert np.array_equal(replay(env, [2, 1, 2]), replay(fixed, [2, 1, 2]))
        assert env.goal_names == fixed.goal_names


def test_goals_that_stay_the_same_keep_their_observer():
    env = GoalInferenceWrapper(gym.make("FrozenLake-v1"), lambda _: np.array([3, 15]))
    env.reset()
    first = env.observer
    env.reset()
    assert env.observer is first


def test_the_posterior_is_padded_to_max_goals_and_refuses_more():
    env = GoalInferenceWrapper(Shifting((0, 8), (0, 1, 2, 3)), world=doors_of, max_goals=3)
    info = env.reset()[1]
    assert (info["goal_posterior"].tolist(), info["goal_mask"].tolist()) == ([0.5, 0.5, 0], [1, 1, 0])
    with pytest.raises(SipsGymError, match=r"4 candidate goals.*max_goals"):
        env.reset()


def test_without_max_goals_the_posterior_grows_with_a_warning():
    env = GoalInferenceWrapper(Shifting((0, 8), (0,), (0, 4, 8)), world=doors_of)
    assert [env.reset()[1]["goal_mask"].tolist() for _ in range(2)] == [[1, 1], [1, 0]]
    with pytest.warns(SipsGymWarning, match="pass max_goals=") as caught:
        assert len(env.reset()[1]["goal_posterior"]) == 3
    assert caught[0].filename == __file__


def test_a_companion_learns_the_length_without_resetting_the_env():
    env = GoalPosteriorObservation(GoalInferenceWrapper(Shifting((0, 4, 8)), world=doors_of))
    assert env.observation_space["goal_posterior"].shape == (3,)
    assert pickle.loads(pickle.dumps(env)).reset()[0] in env.observation_space


@pytest.mark.parametrize("prior", [[3, 1], {"door 0": 3, "door 1": 1}])
def test_a_prior_goes_by_index_or_by_name(prior):
    env = GoalInferenceWrapper(Shifting((0, 8), (8, 0)), world=doors_of, prior=prior)
    assert [env.reset()[1]["goal_posterior"][0] for _ in range(2)] == pytest.approx([0.75, 0.75])


def test_a_policy_follows_the_changing_world():
    env = Shifting((0, 8), (8, 0))
    policy, ends = AgentPolicy(env, world=doors_of), []
    for _ in range(2):
        run(env, policy, 0, env.reset()[0], limit=4)
        ends.append(env.cell)
    assert ends == [0, 8]


def changed_by_attribute(env):
    class Copying(Doors):
        def state_of(self, env, observation):
            self.doors = env.doors
            return env.cell

    return Copying((0, 8))


def changed_through_closure(env):
    class Peeking(HallWorld):
        def is_goal(self, cell, goal):
            return cell == env.doors[goal]

    return Peeking()


@pytest.mark.parametrize("make_world", [changed_by_attribute, changed_through_closure])
def test_a_world_that_is_changed_in_place_is_followed(make_world):
    bare = Shifting((0, 8), (8, 0), (8, 0))
    env = GoalInferenceWrapper(bare, world=make_world(bare))
    assert [likeliest_after_two_steps_left(env) for _ in range(2)] == [0, 1]
    kept = env.observer
    env.reset()
    assert env.observer is kept


def test_a_world_that_is_copied_and_then_changed_forgets_the_originals_distances():
    worlds = [Doors((0, 8))]

    def altered(env):
        worlds.append(copy.copy(worlds[-1]))
        worlds[-1].doors = env.doors
        return worlds[-1]

    env = GoalInferenceWrapper(Shifting((0, 8), (8, 0)), world=altered)
    assert [likeliest_after_two_steps_left(env) for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("observer", ["sips", "sips-paper", "birl", "prp"])
def test_each_user_of_a_changed_world_notices(observer):
    world = Doors([0, 8])
    envs = [GoalInferenceWrapper(Hall(), world=world, observer=observer) for _ in range(2)]
    assert list(map(likeliest_after_two_steps_left, envs)) == [0, 0]
    world.doors.reverse()
    assert list(map(likeliest_after_two_steps_left, envs)) == [1, 1]


def test_a_policy_follows_a_world_that_is_changed_in_place():
    env, world, ends = Hall(target=None), Doors([0, 8]), []
    policy = AgentPolicy(env, world=world)
    for _ in range(2):
        run(env, policy, 0, env.reset()[0], limit=4)
        ends.append(env.cell)
        world.doors.reverse()
    assert ends == [0, 8]


def test_a_change_far_from_the_start_is_noticed():
    class Long(Doors):
        def transitions(self, cell):
            return [(a, to, 1, 1) for a, to in enumerate([cell - 1, cell + 1]) if -300 <= to <= 300]

    env = GoalInferenceWrapper(Hall(), world=(world := Long([-300, 300])))
    assert likeliest_after_two_steps_left(env) == 0
    world.doors.reverse()
    assert likeliest_after_two_steps_left(env) == 1


def test_a_change_within_an_episode_warns_once_and_a_count_does_not():
    env = GoalInferenceWrapper(Hall(), world=(world := Doors([0, 8])))
    env.reset()
    world.calls = 1
    env.step(LEFT)
    env.reset()
    world.doors.reverse()
    with pytest.warns(SipsGymWarning, match="Doors changed during an episode") as caught:
        env.step(LEFT), env.step(LEFT)
    assert len(caught) == 1
    assert likeliest_after_two_steps_left(env) == 1


def test_a_change_outside_the_world_is_noticed_within_a_long_episode():
    bare = Shifting((0, 8))
    env = GoalInferenceWrapper(bare, world=changed_through_closure(bare))
    env.reset()
    bare.doors = (8, 0)
    with pytest.warns(SipsGymWarning, match="changed during an episode"):
        [env.step(action) for action in [LEFT, RIGHT] * 32]


def test_a_table_that_changes_is_read_again():
    env = GoalInferenceWrapper(gym.make("FrozenLake-v1", desc=["GFSFF"], is_slippery=False))
    env.reset()
    for state, actions in gym.make("FrozenLake-v1", desc=["FFSFG"], is_slippery=False).unwrapped.P.items():
        env.unwrapped.P[state].update(actions)
    env.reset()
    assert env.goal_names == ("state 4",)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"goals": lambda observation: True}, "A predicate goes in a list"),
        ({"world": lambda env: None}, "must return the world"),
        ({"world": doors_of, "max_goals": 0}, "max_goals must be a whole number"),
        ({"world": HallWorld(), "max_goals": 2}, "max_goals="),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        GoalInferenceWrapper(Hall(), **arguments).reset()


def test_the_envs_goal_is_found_among_other_candidates_or_is_unknown():
    words = gym.make("sips_gym/BlockWords-v0")
    _, info = words.reset(options={"goal": 1})
    formulas = words.unwrapped.world.goal_names
    assert adapt(words, [formulas[0], formulas[2], formulas[1]]).env_goal(info) == 2
    assert adapt(words, [formulas[0], formulas[2]]).env_goal(info) is None
    assert adapt(words, world=HallWorld()).env_goal(info) is None
    assert [adapt(Hall(), world=HallWorld()).env_goal({"true_goal": g}) for g in (1, "left", 2)] == [
        1,
        0,
        None,
    ]


def test_a_table_with_two_best_endings_has_no_one_goal():
    lake = gym.make("FrozenLake-v1", desc=["GFSFG"])
    assert adapt(lake).env_goal({}) is None
    assert adapt(lake, [{0}, {0, 4}]).env_goal({}) == 1


def test_a_taxis_goal_is_a_candidate_that_holds_on_delivery():
    taxi = gym.make(TAXI).unwrapped
    destination = taxi.reset(seed=0)[0] % 4
    parked_elsewhere = taxi.encode(2, 2, destination, destination)
    assert adapt(taxi, [parked_elsewhere]).env_goal({}) is None
