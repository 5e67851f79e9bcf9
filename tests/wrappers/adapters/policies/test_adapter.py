import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.special import log_softmax
from scipy.stats import norm

from sips_gym import CollapsedSIPS, GoalInferenceWrapper, ObservationNoise, PolicySIPS, SipsGymError
from sips_gym.inference.likelihoods.policy import SHARPNESSES
from tests.wrappers.adapters.support import replay

GOALS = [[-1.0], [0.5], [1.0]]
LAPSES = [0.01, 0.2]
BOX = gym.spaces.Box(-1, 1, (2,))


class Told(gym.Env):
    """It shows a random number and its goal, whatever the agent does."""

    observation_space = gym.spaces.Dict(
        {key: gym.spaces.Box(-1, 1, (1,)) for key in ("observation", "achieved_goal", "desired_goal")}
    )

    def __init__(self, actions=None, goal=0):
        self.action_space, self.goal = actions or gym.spaces.Discrete(3), goal

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self.step(None)[0], {}

    def step(self, action):
        number, goal = np.float32(self.np_random.uniform(-1, 1, 1)), np.float32(GOALS[self.goal])
        return {"observation": number, "achieved_goal": number, "desired_goal": goal}, 0.0, False, False, {}


def logits(observation):
    return np.arange(3) * (observation["desired_goal"] + observation["observation"])


def discrete_policy(observation, goal, action):
    return log_softmax(logits(observation))[action]


def normal_policy(observation, goal, action):
    return norm.logpdf(action, 0.3 * observation["desired_goal"], 0.1).sum()


def watch(env, act, steps=150):
    observation, _ = env.reset(seed=0)
    for _ in range(steps):
        observation, _, _, _, info = env.step(act(observation))
    return info


def test_the_posterior_is_the_exact_sum():
    settings, actions = PolicySIPS(goal_switch=0, lapses=LAPSES), [2, 2, 0, 1]
    env = GoalInferenceWrapper(Told(), GOALS, policy=discrete_policy, prior=[1, 2, 1], observer=settings)
    bare = Told()
    numbers = [bare.reset(seed=0)[0]["observation"], *(bare.step(0)[0]["observation"] for _ in actions[1:])]
    joint = np.zeros(3)
    for goal, sharpness, lapse in np.ndindex(3, len(SHARPNESSES), len(LAPSES)):
        scores = SHARPNESSES[sharpness] * np.arange(3) * (np.array(numbers) + GOALS[goal])
        chances = np.exp(log_softmax(scores, axis=1))[range(4), actions]
        joint[goal] += 0.98 * np.prod(LAPSES[lapse] / 3 + (1 - LAPSES[lapse]) * chances)
    joint = (joint / len(SHARPNESSES) / len(LAPSES) + 0.02 / 3**4) * [1, 2, 1]
    assert replay(env, actions)[-1] == pytest.approx(joint / joint.sum(), rel=1e-4)


@pytest.mark.parametrize("sharpness", [0.5, 4])
def test_the_goal_and_the_sharpness_are_recovered(sharpness):
    rng = np.random.default_rng(0)
    env = GoalInferenceWrapper(Told(goal=0), GOALS, policy=discrete_policy)
    info = watch(env, lambda seen: np.argmax(sharpness * logits(seen) + rng.gumbel(size=3)))
    assert (info["goal_posterior"].argmax(), env.env_goal({})) == (0, 0)
    assert 1 / 2 < env.observer.sharpness / sharpness < 2
    env = GoalInferenceWrapper(Told(BOX, goal=1), GOALS, policy=normal_policy)
    info = watch(env, lambda seen: rng.normal(0.15, 0.1 / np.sqrt(sharpness), 2), steps=40)
    assert info["goal_posterior"][1] > 0.99
    assert env.observer.sharpness == pytest.approx(sharpness, rel=0.3)


def test_an_agent_that_acts_at_random_has_no_goal():
    env = GoalInferenceWrapper(Told(BOX), GOALS, policy=normal_policy, diagnostics="kind_posterior")
    env.action_space.seed(0)
    info = watch(env, lambda seen: env.action_space.sample(), steps=40)
    assert info["no_goal_probability"] == info["kind_posterior"][-1] > 0.9
    assert info["goal_posterior"] == pytest.approx([1 / 3] * 3, abs=0.05)


def model_of(name, env, **settings):
    algorithm = getattr(pytest.importorskip("stable_baselines3"), name, None)
    algorithm = algorithm or getattr(pytest.importorskip("sb3_contrib"), name)
    kind = "MultiInput" if isinstance(env.observation_space, gym.spaces.Dict) else "Mlp"
    if name in ("CrossQ", "DDPG", "DQN", "QRDQN", "SAC", "TD3", "TQC"):
        settings["buffer_size"] = 10
    policy = f"{kind}{'Lstm' * (name == 'RecurrentPPO')}Policy"
    return algorithm(policy, env, seed=0, device="cpu", policy_kwargs={"net_arch": [16]}, **settings)


def sharpened(model):
    """An untrained model hardly depends on its goal."""
    for weights in model.policy.parameters():
        weights.data *= 3 if weights.ndim > 1 else 1
    if hasattr(model.policy, "action_net"):
        model.policy.action_net.weight.data *= 10
    return model


@pytest.mark.parametrize(
    ("name", "actions"),
    [
        *[(name, gym.spaces.Discrete(5)) for name in ("PPO", "DQN", "QRDQN", "RecurrentPPO", "MaskablePPO")],
        *[(name, BOX) for name in ("PPO", "SAC", "TD3")],
        ("PPO", gym.spaces.MultiDiscrete([3, 4])),
        ("PPO", gym.spaces.MultiBinary(4)),
    ],
)
def test_a_model_is_told_each_candidate_and_never_the_true_goal(name, actions):
    model = sharpened(model_of(name, Told(actions)))
    env, taken, memory = GoalInferenceWrapper(Told(actions, 0), GOALS, policy=model), [], None
    observation, _ = env.reset(seed=0)
    for _ in range(25):
        action, memory = model.predict(observation, memory, deterministic=True)
        observation, _, _, _, info = env.step(action)
        taken.append(action)
    assert info["goal_posterior"][0] > 0.9
    misled = GoalInferenceWrapper(Told(actions, 2), GOALS, policy=model)
    assert np.array_equal(replay(pickle.loads(pickle.dumps(misled)), taken)[-1], info["goal_posterior"])


@pytest.mark.parametrize("name", ["A2C", "ARS", "CrossQ", "DDPG", "TQC", "TRPO"])
def test_the_other_algorithms_are_read_too(name):
    flat = gym.wrappers.FlattenObservation(Told(BOX))
    model = model_of(name, flat)
    for weights in model.policy.parameters():  # ARS starts from zero.
        weights.data.copy_(weights.new_tensor(np.random.default_rng(0).normal(0, 0.5, weights.shape)))
    env = GoalInferenceWrapper(flat, GOALS, policy=model)
    info = watch(env, lambda seen: model.predict(seen, deterministic=True)[0], steps=15)
    assert info["goal_posterior"].argmax() == 0


@pytest.mark.parametrize("name", ["PPO", "SAC", "TD3"])
def test_a_models_density_sums_to_one_and_peaks_at_its_best_action(name):
    box, sharpnesses = gym.spaces.Box(1, 5, (1,)), np.array([0.125, 1, 8])
    model = model_of(name, Told(box))
    env, actions = GoalInferenceWrapper(Told(box), GOALS, policy=model), np.linspace(1, 5, 401)
    best = model.predict(env.reset(seed=0)[0], deterministic=True)[0]
    distributions, _ = env.adapter.world.reader.read(env.watched_state.observations, None, None)
    densities = np.exp([distributions.log_likelihoods(action, sharpnesses)[:, 0] for action in actions])
    assert trapezoid(densities, actions, axis=0) == pytest.approx([1, 1, 1], abs=1e-3)
    assert actions[densities.argmax(axis=0)] == pytest.approx([best.item()] * 3, abs=0.01)


def test_the_goal_is_found_however_it_is_pointed_out():
    flat, actions = gym.wrappers.FlattenObservation(Told()), [0, 2, 2]
    model = sharpened(model_of("PPO", flat))
    ways = [None, "desired_goal", slice(1, 2), lambda seen, goal: np.float32([seen[0], goal[0], seen[2]])]
    first, *others = (
        replay(GoalInferenceWrapper(flat, GOALS, policy=model, with_goal=w), actions) for w in ways
    )
    assert np.ptp(first[-1]) > 0.01
    assert all(np.array_equal(first, other) for other in others)


def test_a_function_that_changes_its_observation_affects_neither_the_env_nor_its_other_calls():
    def policy(observation, goal, action):
        observation["observation"] += observation.pop("desired_goal")
        return log_softmax(np.arange(3) * observation["observation"])[action]

    env, actions = GoalInferenceWrapper(Told(), GOALS, policy=policy), [0, 1, 2] * 10
    expected = replay(GoalInferenceWrapper(Told(), GOALS, policy=discrete_policy), actions)
    assert replay(env, actions) == pytest.approx(expected)
    observation, _ = env.reset(seed=0)
    env.step(0)
    np.testing.assert_equal(observation, Told().reset(seed=0)[0])


def test_each_goal_can_have_a_policy_of_its_own():
    def own(goal):
        def policy(observation, action):
            assert not observation["desired_goal"].any()
            return discrete_policy({**observation, "desired_goal": np.float32(goal)}, goal, action)

        return policy

    env = GoalInferenceWrapper(Told(), policy=dict(zip("abc", map(own, GOALS), strict=True)))
    assert env.goal_names == ("a", "b", "c")
    expected = replay(GoalInferenceWrapper(Told(), GOALS, policy=discrete_policy), [0, 1, 2])
    assert replay(env, [0, 1, 2]) == pytest.approx(expected)


def test_a_mission_is_replaced_beneath_the_wrappers_that_encode_it():
    flatten = pytest.importorskip("minigrid.wrappers").FlatObsWrapper
    missions, shown = ["go to the red ball", "go to the blue ball"], {}

    def policy(observation, goal, action):
        shown[goal] = observation
        return 0.0

    env = GoalInferenceWrapper(flatten(gym.make("BabyAI-GoToRedBlueBall-v0")), missions, policy=policy)
    observation, _ = env.reset(seed=0)
    env.step(0)
    assert missions[env.env_goal({})] == env.unwrapped.mission
    assert [np.array_equal(shown[m], observation) for m in missions] == [
        m == env.unwrapped.mission for m in missions
    ]


def test_bad_input_is_refused():
    lake = gym.make("FrozenLake-v1")
    for env, goals, options, message in [
        (Told(), None, {"policy": discrete_policy}, "needs goals="),
        (Told(), GOALS, {"policy": "model.zip"}, "a policy must be a function"),
        (Told(), GOALS, {"policy": lambda seen: 0}, r"function of \(observation, goal, action\)"),
        (Told(), GOALS, {"policy": [lambda seen, action: 0]}, "3 goals, but 1 policies"),
        (Told(), {"a": [0], "b": [1]}, {"policy": {"b": max, "c": max}}, "'b' would serve the goal 'a'"),
        (Told(), [[1, 2]], {"policy": discrete_policy}, "must be like"),
        (Told(), GOALS, {"policy": discrete_policy, "with_goal": "aim"}, "unknown entry"),
        (Told(), GOALS, {"policy": lambda seen, goal, action: np.nan}, "one log probability"),
        (Told(), GOALS, {"policy": discrete_policy, "observer": "prp"}, "no model of the env"),
        (
            Told(),
            GOALS,
            {"policy": discrete_policy, "observer": CollapsedSIPS(smoothing=2)},
            "no model of the env",
        ),
        (Told(), GOALS, {"policy": discrete_policy, "noise": ObservationNoise()}, "no model of the env"),
        (Told(gym.spaces.Discrete(2)), GOALS, {"policy": discrete_policy}, "is not in Discrete"),
        (Told(), GOALS, {"policy": model_of("PPO", Told(BOX))}, "the model acts in"),
        (lake, [3, 15], {"policy": model_of("PPO", lake)}, "with_goal="),
    ]:
        with pytest.raises(SipsGymError, match=message):
            replay(GoalInferenceWrapper(env, goals, **options), [2])
