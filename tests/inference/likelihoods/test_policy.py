import gymnasium as gym
import numpy as np
import pytest

from sips_gym import (
    CollapsedSIPS,
    GoalInferenceWrapper,
    ObservationNoise,
    PolicySIPS,
    SipsGymError,
)


class Buttons(gym.Env):
    observation_space, action_space = gym.spaces.Discrete(1), gym.spaces.Discrete(3)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return 0, {}

    def step(self, action):
        return 0, 0.0, False, False, {}


def presses_its_own(observation, goal, action):
    return np.log(0.8 if action == goal else 0.1)


def watched(**options):
    env = GoalInferenceWrapper(Buttons(), [0, 1, 2], policy=presses_its_own, **options)
    env.reset(seed=0)
    return env


def press(env, goal, steps, rng):
    for action in rng.choice(3, steps, p=np.where(np.arange(3) == goal, 0.8, 0.1)):
        env.step(action)
    return env.goal_posterior[goal]


@pytest.mark.parametrize("observer", ["sips", CollapsedSIPS(), PolicySIPS()])
def test_a_change_of_goal_after_200_steps_is_believed_within_12(observer):
    env, rng = watched(observer=observer), np.random.default_rng(0)
    assert press(env, 0, 200, rng) > 0.9
    assert press(env, 1, 12, rng) > 0.9


def test_unseen_steps_only_let_the_posterior_fade():
    env = watched()
    before = press(env, 0, 10, np.random.default_rng(0))
    for action, state in [(None, None), (..., None), (1, env.watched_state)]:
        env.observer.update(action, state)
        assert before - 0.03 < env.goal_posterior[0] < before
        before = env.goal_posterior[0]
    assert press(env, 1, 30, np.random.default_rng(0)) > 0.9


@pytest.mark.parametrize("action_error", [None, 0, 0.2])
def test_noise_may_hide_steps(action_error):
    env = watched(noise=ObservationNoise(flip=0, sigma=0, action_error=action_error, missing=0.3))
    log_probabilities = [env.step(2)[-1]["step_log_probability"] for _ in range(30)]
    assert 5 < np.isclose(log_probabilities, 0).sum() < 25
    assert env.goal_posterior[2] > 0.9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal_switch": 2}, "goal_switch"),
        ({"no_goal": 1}, "no_goal"),
        ({"lapses": 0.1}, "a list of numbers"),
        ({"lapses": [0]}, "each of lapses"),
        ({"sharpness_weights": [1, 2]}, "14 numbers"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(SipsGymError, match=message):
        PolicySIPS(**settings)


def test_it_needs_a_policy():
    with pytest.raises(SipsGymError, match="pass policy="):
        GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), observer=PolicySIPS())
