"""An error in one step leaves every observer usable. Mistakes that would pass in silence are reported."""

import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, ObservationNoise, SharedControl, SipsGymError, SipsGymWarning
from tests.wrappers.adapters.support import Hall, HallWorld, replay
from tests.wrappers.families import MOVES, POINTS, Rover


class Glitch:
    """Raises once, when it is next called after being armed."""

    is_armed = False

    def __call__(self, value):
        if self.is_armed:
            self.is_armed = False
            raise OSError("the sensor is down")
        return value


def glitchy_world(glitch):
    class Glitchy(HallWorld):
        is_immutable = True

        def state_of(self, env, observation):
            return glitch(env.cell)

    return {"world": Glitchy()}


def leaning(cell, goal, action):
    return np.log(0.9 if action == goal else 0.1)


WAYS = {
    **{
        observer: lambda glitch, observer=observer: {**glitchy_world(glitch), "observer": observer}
        for observer in ("sips", "sips-paper", "birl", "prp")
    },
    "position": lambda glitch: {"goals": [(0,), (8,)], "position": lambda env, cell: [glitch(cell)]},
    "copied": lambda glitch: {"goals": [(0).__eq__, (8).__eq__], "state": lambda env, cell: glitch(cell)},
    "with_goal": lambda glitch: {
        "goals": [0, 1],
        "policy": leaning,
        "with_goal": lambda cell, _: glitch(cell),
    },
    "policy": lambda glitch: {"goals": [0, 1], "policy": lambda *given: glitch(leaning(*given))},
}


@pytest.mark.parametrize("is_at_reset", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_the_steps_after_an_error_count_again_with_no_warning(way, is_at_reset):
    glitch = Glitch()
    env = GoalInferenceWrapper(Hall(), **WAYS[way](glitch))
    expected = replay(env, [0, 0])
    env.reset(seed=0)
    glitch.is_armed = True
    with pytest.raises(OSError, match="sensor"):
        env.reset(seed=0) if is_at_reset and way != "policy" else env.step(1)
    infos = [env.step(1)[-1] for _ in range(3)]
    assert infos[-1]["goal_posterior"][1] > 0.6
    assert np.array_equal(replay(env, [0, 0]), expected)


def nan_at(env, number):
    readings = iter(range(99))

    def read(seen):
        return {**seen, "observation": seen["observation"] * np.nan} if next(readings) == number else seen

    class Sensor(gym.Wrapper):
        def reset(self, **arguments):
            observation, info = env.reset(**arguments)
            return read(observation), info

        def step(self, action):
            observation, *rest = env.step(action)
            return read(observation), *rest

    return Sensor(env)


@pytest.mark.parametrize("number", [0, 2])
@pytest.mark.parametrize("is_shared", [False, True])
def test_one_nan_costs_a_recurrent_model_one_step(number, is_shared):
    model = pytest.importorskip("sb3_contrib").RecurrentPPO(
        "MultiInputLstmPolicy", Rover(), n_steps=2, batch_size=2, policy_kwargs={"lstm_hidden_size": 4}
    )
    if is_shared:
        env = SharedControl(
            GoalInferenceWrapper(nan_at(Rover(), number), POINTS, position=lambda env, _: env.at), model
        )
    else:
        env = GoalInferenceWrapper(nan_at(Rover(), number), POINTS, policy=model)
    errors = []
    for call in [lambda: env.reset(seed=0), *[lambda: env.step(1)] * 6]:
        try:
            call()
        except SipsGymError as error:
            errors.append(str(error))
    assert len(errors) == 1
    assert "NaN" in errors[0]
    assert np.ptp(env.goal_posterior) > 0


def test_one_nan_costs_shared_control_by_a_function_one_step():
    def toward(seen, goal):
        return (MOVES @ (goal - seen["observation"])).argmax() + 0 * seen["observation"][0]

    env = SharedControl(
        GoalInferenceWrapper(nan_at(Rover(), 1), POINTS, position=lambda env, _: env.at), toward
    )
    env.reset(seed=0)
    with pytest.raises(SipsGymError, match="nan"):
        env.step(1)
    assert [env.step(1)[-1] for _ in range(4)][-1]["goal_posterior"].argmax() == 1


def test_noise_that_has_nothing_to_corrupt_is_warned_about():
    with pytest.warns(SipsGymWarning, match="flip and sigma of noise= corrupt nothing"):
        GoalInferenceWrapper(Hall(), world=HallWorld(), noise=ObservationNoise(flip=0.2))
    GoalInferenceWrapper(Hall(), world=HallWorld(), noise=ObservationNoise(flip=0, sigma=0, missing=0.2))
    GoalInferenceWrapper(gym.make("sips_gym/Taxi-v0"), noise=ObservationNoise(flip=0.2))
