"""Observation wrappers beneath ours: the env's outputs and the posterior stay as they were, and a policy is
shown what the agent saw."""

import pickle
import random
from collections import deque
from functools import cache
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import data_equivalence

from sips_gym import GoalInferenceWrapper, InferredGoalObservation, SipsGymError, SipsGymWarning
from tests.wrappers.adapters.support import Hall, replay
from tests.wrappers.families import FAMILIES, IMAGE, MISSIONS, POINTS, Rover, minigrid, pddl, play, taxi


def flat(env):
    """Return an env whose observations are bounded vectors of floats."""
    if "mission" in getattr(env.observation_space, "spaces", ()):
        env = pytest.importorskip("minigrid.wrappers").FlatObsWrapper(env)
    env = wrappers.FlattenObservation(env)
    space = gym.spaces.Box(-300, 300, env.observation_space.shape)
    return wrappers.TransformObservation(env, np.float32, space)


def picture(env):
    return wrappers.TransformObservation(
        flat(env), lambda seen: np.resize(np.uint8(abs(seen)), IMAGE.shape), IMAGE
    )


def noisy(draw):
    return lambda env: wrappers.TransformObservation(flat(env), lambda seen: seen + draw(env), None)


def noisy_by_own_generator(env):
    rng = np.random.default_rng(0)
    return wrappers.TransformObservation(flat(env), lambda seen: seen + rng.random(), None)


def filtered(env):
    return wrappers.FilterObservation(wrappers.TimeAwareObservation(flat(env), flatten=False), ["obs"])


def resized(env):
    pytest.importorskip("cv2")
    return wrappers.ResizeObservation(picture(env), (2, 3))


def rendered(env):
    if env.render_mode is None:
        pytest.skip("this env is not drawn")
    return wrappers.AddRenderObservation(env, render_only=False)


def discretized(env):
    if not hasattr(wrappers, "DiscretizeObservation"):
        pytest.skip("this Gymnasium lacks it")
    space = gym.spaces.Box(-300, 300, (12,))  # It is slow on long vectors.
    ends = wrappers.TransformObservation(flat(env), lambda seen: np.resize(seen[::-1], 12), space)
    return wrappers.DiscretizeObservation(ends, 2000, multidiscrete=True)


class Smoothed(gym.ObservationWrapper):
    """A user's own wrapper that has state."""

    def reset(self, **arguments):
        self.recent = deque(maxlen=2)
        return super().reset(**arguments)

    def observation(self, observation):
        self.recent.append(observation)
        return np.mean(self.recent, axis=0)


WRAPPERS = {
    "AddRender": rendered,
    "Delay": lambda env: wrappers.DelayObservation(flat(env), 2),
    "Discretize": discretized,
    "Dtype": lambda env: wrappers.DtypeObservation(flat(env), np.float64),
    "Filter": filtered,
    "Flatten": flat,
    "FrameStack": lambda env: wrappers.FrameStackObservation(flat(env), 3),
    "Grayscale": lambda env: wrappers.GrayscaleObservation(picture(env)),
    "Normalize": lambda env: wrappers.NormalizeObservation(flat(env)),
    "Rescale": lambda env: wrappers.RescaleObservation(flat(env), np.float32(-1), np.float32(1)),
    "Reshape": lambda env: wrappers.ReshapeObservation(flat(env), (1, *flat(env).observation_space.shape)),
    "Resize": resized,
    "TimeAware": lambda env: wrappers.TimeAwareObservation(flat(env)),
}
USERS_WRAPPERS = {
    "state": lambda env: Smoothed(flat(env)),
    "NumPy's noise": noisy(lambda env: np.random.random()),  # noqa: NPY002
    "Python's noise": noisy(lambda env: random.random()),
    "the env's noise": noisy(lambda env: env.np_random.random()),
    "its own noise": noisy_by_own_generator,
}
SKIPPING = {"MaxAndSkip": lambda env: wrappers.MaxAndSkipObservation(flat(env), 2)}


def seeded_play(env, actions, episodes=2):
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    return play(env, actions, episodes)


@cache
def bare_posteriors(name):
    family = FAMILIES[name]
    return play(family.watch(family.make(0)), family.actions, 2)[1]


def test_each_of_gymnasiums_observation_wrappers_is_tried():
    names = {name.removesuffix("Observation") for name in wrappers.__all__ if name.endswith("Observation")}
    assert names <= {*WRAPPERS, *SKIPPING, "Transform"}


@pytest.mark.parametrize(
    ("name", "wrapper"),
    [*product(FAMILIES, WRAPPERS), *product(["GoalEnv", "copied", "table"], USERS_WRAPPERS)],
)
def test_outputs_and_posteriors_are_unchanged(name, wrapper):
    family, wrap = FAMILIES[name], {**WRAPPERS, **USERS_WRAPPERS}[wrapper]
    if name == "copied" and wrapper in USERS_WRAPPERS:  # Only the user can say what the state is.
        family = family._replace(arguments={**family.arguments, "state": lambda env, seen: env.cell})
    outputs, posteriors = seeded_play(family.watch(wrap(family.make(0))), family.actions)
    assert data_equivalence(outputs, seeded_play(wrap(family.make(0)), family.actions)[0], exact=True)
    assert np.ptp(bare_posteriors(name), axis=0).max() > 0.001
    np.testing.assert_allclose(posteriors, bare_posteriors(name), atol=1e-12)


@pytest.mark.parametrize("name", ["GoalEnv", "copied", "Taxi"])
def test_a_frame_skip_that_pools_frames_is_like_any_other(name):
    class Skip(gym.Wrapper):
        def step(self, action):
            self.env.step(action)
            return self.env.step(action)

    family = FAMILIES[name]
    pooled, plain = (
        play(family.watch(wrap(family.make(0))), family.actions[:1])[1]
        for wrap in (SKIPPING["MaxAndSkip"], Skip)
    )
    np.testing.assert_allclose(pooled, plain)


@pytest.mark.parametrize("wrapper", [*WRAPPERS, *USERS_WRAPPERS, *SKIPPING])
@pytest.mark.parametrize(
    ("make", "goals"),
    [
        (FAMILIES["GoalEnv"].make, POINTS),
        (FAMILIES["GoalEnv"].make, lambda env: POINTS),
        (minigrid, MISSIONS),
        (taxi, ["red", "green"]),
        (lambda goal: pddl(goal, show_goal=True), [0, 1]),
    ],
    ids=["GoalEnv", "by episode", "MiniGrid", "Taxi", "PDDL"],
)
def test_a_policy_is_shown_what_an_agent_with_each_goal_would_have_seen(make, goals, wrapper):
    wrap, actions, shown = {**WRAPPERS, **USERS_WRAPPERS, **SKIPPING}[wrapper], [0, 1, 1], {}
    if wrapper == "AddRender" and make is not FAMILIES["GoalEnv"].make:
        pytest.skip("the picture itself may show the goal")

    def policy(observation, goal, action):
        shown.setdefault(str(goal), []).extend([observation] * (action == 0))
        return 0.0

    env = GoalInferenceWrapper(wrap(make(0)), goals, policy=policy)
    outputs, _ = seeded_play(env, actions)
    own, other = (seeded_play(wrap(make(goal)), actions)[0] for goal in (0, 1))
    assert data_equivalence(outputs, own, exact=True)
    assert env.env_goal({}) == 0
    as_own, as_other, *_ = shown.values()
    assert data_equivalence(as_own, [step[0] for step in own[:3] + own[4:7]], exact=True)
    assert data_equivalence(as_other[:3], [step[0] for step in other[:3]], exact=True)


@pytest.mark.parametrize(
    "wrap", [wrappers.NormalizeObservation, lambda env: wrappers.DelayObservation(env, 1)]
)
def test_a_copied_envs_goals_read_the_observation_from_before_a_delay_or_a_normaliser(wrap):
    goals = [lambda cell: cell == 0, lambda cell: cell == 8]
    expected = replay(GoalInferenceWrapper(Hall(), goals), [1, 1])
    assert np.array_equal(replay(GoalInferenceWrapper(wrap(Hall()), goals), [1, 1]), expected)


def test_a_policy_is_shown_what_the_agent_saw_as_autoreset_brings_new_goals():
    class Alternating(Rover):
        def reset(self, **arguments):
            self.goal = 1 - self.goal
            return super().reset(**arguments)

    def policy(observation, goal, action):
        shown[goal] = observation
        return 0.0

    inner, shown = wrappers.Autoreset(wrappers.TimeLimit(Alternating(), 1)), {}
    env = wrappers.NormalizeObservation(wrappers.TimeAwareObservation(inner))
    env = GoalInferenceWrapper(env, POINTS, policy=policy)
    observation, _ = env.reset(seed=0)
    for _ in range(3):
        env.step(0)
        assert np.array_equal(shown[POINTS[env.unwrapped.goal]], observation)
        observation = env.step(0)[0]


def test_a_copied_envs_goals_may_read_its_pictures():
    family = FAMILIES["copied"]
    goals = [lambda seen: seen["pixels"].max() == 0, lambda seen: seen["pixels"].max() == 8]
    env = GoalInferenceWrapper(rendered(family.make(0)), goals)
    assert np.array_equal(play(env, family.actions, 2)[1], bare_posteriors("copied"))


def test_the_inferred_goal_is_scaled_as_the_desired_one_was():
    scaled = wrappers.TransformObservation(Rover(), lambda seen: {key: 2 * seen[key] for key in seen}, None)
    outputs, _ = play(InferredGoalObservation(GoalInferenceWrapper(scaled, POINTS)), [1, 1, 1])
    assert outputs[-1][0]["desired_goal"].tolist() == [6, 0]


class Doubling(gym.Wrapper):
    """It changes observations in a step of its own, and reads and sets the attributes of its env."""

    def step(self, action):
        observation, *rest = self.env.step(action)
        self.env.steps = getattr(self.env, "steps", 0) + 1
        return {key: 2 * part for key, part in observation.items()} if hasattr(
            self.env, "at"
        ) else 2 * observation, *rest


def test_the_users_stack_looks_and_works_as_before():
    env = GoalInferenceWrapper(Doubling(Rover()), POINTS)
    assert np.array_equal(replay(env, [1, 2]), replay(GoalInferenceWrapper(Rover(), POINTS), [1, 2]))
    assert str(env) == "<GoalInferenceWrapper<Doubling<Rover instance>>>"
    assert env.unwrapped.steps == 2
    twin = pickle.loads(pickle.dumps(env))
    assert np.array_equal(twin.step(1)[-1]["goal_posterior"], env.step(1)[-1]["goal_posterior"])
    stacked = wrappers.FrameStackObservation(gym.make("sips_gym/Taxi-v0", show_goal=True), 2)
    env = GoalInferenceWrapper(stacked, [0, 1], policy=lambda seen, goal, action: 0.0)
    assert str(gym.make(env.spec)) == str(env)


def test_a_policy_that_cannot_be_shown_its_goal_is_warned_about():
    class Agent:
        def predict(self, observation):
            return 0

    with pytest.warns(SipsGymWarning, match="what Doubling .*does to observations cannot be repeated"):
        replay(
            GoalInferenceWrapper(Doubling(wrappers.FlattenObservation(Rover())), POINTS, policy=Agent()), [0]
        )
    blind = wrappers.FilterObservation(Rover(), ["observation"])
    with pytest.warns(SipsGymWarning, match="same observation under every goal"):
        replay(GoalInferenceWrapper(blind, POINTS, policy=Agent()), [0] * 10)
    with pytest.raises(SipsGymError, match="not known where the goal lies"):
        GoalInferenceWrapper(wrappers.AddRenderObservation(Rover()), POINTS, policy=Agent())
