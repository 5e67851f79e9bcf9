"""Every wrapper beneath that repeats, skips or changes actions is read rightly, or gives one warning."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, PDDLGymEnv, SipsGymWarning
from sips_gym.wrappers.adapters import Step
from tests.wrappers.adapters.support import TAXI, Hall, HallWorld, replay

CORRIDOR = "r . . . . . . @ . . . . . . y"


class Skip(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


class Stuck(gym.Wrapper):
    first = None

    def step(self, action):
        self.first = action if self.first is None else self.first
        return self.env.step(self.first)


class StuckMapping(gym.ActionWrapper):
    """Passes on the first two actions, and repeats the first from then on."""

    seen = ()

    def action(self, action):
        self.seen = (*self.seen, action)
        return action if len(self.seen) < 3 else self.seen[0]


class Drop(gym.Wrapper):
    result = None

    def step(self, action):
        self.result = self.result or self.env.step(action)
        return self.result


class Bonus(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward + 1, *rest


def atari(name, *arguments):
    def wrap(env):
        wrappers = pytest.importorskip("stable_baselines3.common.atari_wrappers")
        env.unwrapped.get_action_meanings = lambda: ["NOOP"]
        return getattr(wrappers, name)(env, *arguments)

    return wrap


def repeat_action(env):
    if not hasattr(gym.wrappers, "RepeatAction"):
        pytest.skip("this version of Gymnasium has no RepeatAction")
    return gym.wrappers.RepeatAction(env, 2)


def sticky(env):
    return gym.wrappers.StickyAction(env, 0.9999)


def gems():
    env = gym.make("sips_gym/DoorsKeysGems-v0", layout=CORRIDOR)
    return env, {}, [env.unwrapped.action_index(name) for name in ("(left)", "(right)")]


def minigrid():
    pytest.importorskip("minigrid")
    return gym.make("minigrid:MiniGrid-Empty-8x8-v0"), {"goals": [(6, 1), (1, 6)]}, [2, 1]


def lake():
    return gym.make("FrozenLake8x8-v1", is_slippery=False), {"goals": [7, 56]}, [2, 0]


def hall():
    return Hall(target=None), {"world": HallWorld()}, [1, 0]


@pytest.fixture(params=[gems, minigrid, lake, hall])
def family(request):
    """Gives an env, the wrapper's arguments, an action that can be taken four times, and another."""
    return request.param


def told(family, wrap, choices):
    """Return the actions that the observer is told of, as indices into the family's two, and the warnings."""
    env, arguments, actions = family()
    env = GoalInferenceWrapper(wrap(env), **arguments)
    env.reset(seed=0)
    seen, observe = [], env.observer.observe
    env.observer.observe = lambda evidence: (seen.append(evidence), observe(evidence))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for choice in choices:
            env.step(actions[choice])
    messages = [str(warning.message) for warning in caught if warning.category is SipsGymWarning]
    return [actions.index(step.action) for step in seen if isinstance(step, Step)], messages


@pytest.mark.parametrize("wrap", [sticky, atari("StickyActionEnv", 0.9999)])
def test_the_chosen_action_is_the_evidence_under_sticky_actions(family, wrap):
    assert told(family, wrap, [0, 1, 1]) == ([0, 1, 1], [])


@pytest.mark.parametrize("wrap", [repeat_action, Skip])
def test_a_repeated_action_counts_as_its_steps(family, wrap):
    assert told(family, wrap, [0, 0]) == ([0] * 4, [])


def test_stable_baselines_frame_skip_counts_as_its_steps():
    assert told(gems, atari("MaxAndSkipEnv", 2), [0, 0]) == ([0] * 4, [])


def test_a_wrapper_that_leaves_actions_alone_changes_nothing(family):
    assert told(family, Bonus, [0, 0, 1]) == ([0, 0, 1], [])


@pytest.mark.parametrize("wrap", [Stuck, Drop])
def test_an_unknown_wrapper_that_changes_actions_is_named_in_one_warning(family, wrap):
    actions, (message,) = told(family, wrap, [0, 1, 1])
    assert actions == [0]
    assert f"The cause may be {wrap.__name__}" in message


def test_an_inconsistent_mapping_gives_one_warning(family):
    _, (message,) = told(family, StuckMapping, [0, 1, 1, 1])
    assert "StuckMapping" in message


def test_sticky_actions_among_repeats_give_one_warning(family):
    actions, (message,) = told(family, lambda env: repeat_action(sticky(env)), [0, 1])
    assert actions == [0] * 4
    assert "StickyAction replaces actions by chance" in message


def test_a_warning_shows_pddl_states_and_actions_in_words():
    _, (message,) = told(gems, Stuck, [0, 1])
    assert "from the initial state with (= (x) 6) to the initial state with (= (x) 5) by (right)" in message


def test_a_warning_shows_a_taxis_state_and_action_in_words():
    def taxi():
        return gym.make(TAXI), {}, [1, 0]

    _, (message,) = told(taxi, Stuck, [0, 1])
    assert "from row 2, column 0 with the passenger at blue to row 1, column 0" in message
    assert "by south" in message


def test_a_converted_pddlgym_env_reads_the_chosen_action():
    pytest.importorskip("pddlgym")
    bare = PDDLGymEnv("PDDLEnvBlocks-v0", problems=[0, 1])
    bare.reset(seed=0)
    first, second = np.flatnonzero(bare.action_masks())[:2]
    plain = replay(GoalInferenceWrapper(bare), [first, second])
    assert np.array_equal(replay(GoalInferenceWrapper(Bonus(bare)), [first, second]), plain)
    assert np.array_equal(replay(GoalInferenceWrapper(sticky(bare)), [first, second]), plain)
