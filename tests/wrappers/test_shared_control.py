import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from scipy.integrate import quad

from sips_gym import (
    GoalInferenceWrapper,
    GoalPosteriorObservation,
    SharedControl,
    SipsGymError,
    SipsGymWarning,
)
from sips_gym.policies.distributions import centred_on
from sips_gym.policies.pilot.inputs import ContinuousInputs, Stimulus

GOALS = {"east": (9.0, 0.0), "north": (0.0, 9.0), "west": (-9.0, 0.0)}
MOVES = np.array([(0, 0), (1, 0), (0, 1), (-1, 0)])


class Plane(gym.Env):
    """A GoalEnv, in which a point moves as it is pushed."""

    action_space = spaces.Box(-1, 1, (2,))
    observation_space = spaces.Dict(
        dict.fromkeys(["observation", "achieved_goal", "desired_goal"], spaces.Box(-99, 99, (2,)))
    )

    def __init__(self, goal="east"):
        self.goal = np.float32(GOALS[goal])

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.place, self.given = np.zeros(2, np.float32), []
        return self.observe(), {}

    def step(self, action):
        self.given.append(action)
        self.place = np.float32(self.place + 0.05 * self.push(action))
        return self.observe(), 0.0, False, False, {}

    def push(self, action):
        return action

    def observe(self):
        return {"observation": self.place, "achieved_goal": self.place, "desired_goal": self.goal.copy()}


class Keys(Plane):
    action_space = spaces.Discrete(4)

    def push(self, action):
        return MOVES[action]


def toward(observation, goal):
    way = np.subtract(goal, observation["achieved_goal"])
    return way / np.linalg.norm(way)


def press(observation, goal):
    return (MOVES @ toward(observation, goal)).argmax()


def shared(env=None, policy=toward, share=0.3, goals=GOALS, **options):
    env = SharedControl(GoalInferenceWrapper(env or Plane(), goals, **options), policy, share)
    env.reset(seed=0)
    return env


def flown(env, inputs):
    return [env.step(action)[-1] for action in inputs]


def test_the_env_gets_the_blend_with_the_posterior_mean():
    env = shared()
    (info,) = flown(env, [(0.0, 0.5)])
    assistants = info["goal_posterior"] @ (np.array(list(GOALS.values())) / 9)
    np.testing.assert_allclose(info["applied_action"], (0, 0.5) + 0.3 * (assistants - (0, 0.5)), atol=1e-6)
    assert env.unwrapped.given[0] is info["applied_action"]
    assert info["applied_action"] in env.action_space


def test_it_follows_the_pilots_input_and_not_the_motion():
    env = shared(share=0.9, prior={"east": 1e4, "north": 1, "west": 1})
    infos = flown(env, [(-1.0, 0.0)] * 60)
    assert infos[0]["applied_action"][0] > 0.5
    assert infos[-1]["goal_posterior"][2] > 0.99
    assert env.goal_posterior.tolist() == infos[-1]["goal_posterior"].tolist()


def test_a_pilot_who_lets_go_gives_no_evidence():
    infos = flown(shared(share=1, prior=[2, 1, 1]), [(0, 0)] * 20)
    assert infos[-1]["goal_posterior"] == pytest.approx([0.5, 0.25, 0.25])


@pytest.mark.parametrize(
    "policy", [lambda seen: toward(seen, seen["desired_goal"]), lambda seen, goal: seen["desired_goal"] / 9]
)
def test_the_true_goal_changes_nothing(policy):
    inputs = np.random.default_rng(0).uniform(-1, 1, (10, 2))
    np.testing.assert_equal(*(flown(shared(Plane(goal), policy), inputs) for goal in ("east", "west")))


@pytest.mark.parametrize("goals", [GOALS, list(GOALS.values()), lambda env: GOALS])
def test_a_function_gets_each_candidate_as_it_was_given(goals):
    told = []
    shared(policy=lambda observation, goal: told.append(goal) or (0, 0), goals=goals)
    assert told == list(GOALS.values())


def test_each_function_of_a_list_gets_its_own_candidate():
    told = []
    shared(
        gym.make("FrozenLake-v1"),
        [lambda observation, goal: told.append(goal) or 0] * 2,
        goals=range(3, 13, 9),
    )
    assert told == [3, 12]


def test_it_warns_if_wrappers_hide_where_the_true_goal_lies():
    env = gym.wrappers.FlattenObservation(GoalInferenceWrapper(Plane(), GOALS))
    SharedControl(gym.wrappers.FrameStackObservation(env, 2), toward)
    with pytest.warns(SipsGymWarning, match="with_goal="):
        SharedControl(GoalPosteriorObservation(env), toward)


def test_an_envs_own_goals_are_given_by_name_and_its_masks_are_kept():
    task, told = gym.make("sips_gym/BlockWords-v0"), []
    env = shared(task, lambda observation, goal: told.append(goal) or 0, share=1, goals=None)
    assert tuple(told) == env.goal_names
    for _ in range(3):
        masks = env.action_masks()
        assert masks[env.step(0)[-1]["applied_action"]]


def test_a_discrete_assistant_acts_on_its_share_of_the_steps():
    env = shared(Keys(), press, prior=[1, 0, 0])
    applied = [info["applied_action"] for info in flown(env, [0] * 300)]
    assert set(applied) == {0, 1}
    assert np.mean(applied) == pytest.approx(0.3, abs=0.08)
    env.reset(seed=0)
    assert [info["applied_action"] for info in flown(env, [0] * 300)] == applied


@pytest.mark.parametrize("noise", [0.1, 0.7])
def test_it_infers_the_noise_of_a_continuous_pilot(noise):
    env = shared(share=0)
    infos = flown(env, np.random.default_rng(0).normal((0, 1), noise, (80, 2)).clip(-1, 1))
    assert env.observer.noise == pytest.approx(noise, rel=0.2)
    assert infos[-1]["goal_posterior"][1] > 0.99


@pytest.mark.parametrize("noise", [0.02, 0.5])
def test_it_infers_the_noise_of_a_discrete_pilot(noise):
    env, rng = shared(Keys(), press, share=0), np.random.default_rng(0)
    infos = flown(env, np.where(rng.random(100) < noise, rng.integers(4, size=100), 2))
    assert env.observer.noise == pytest.approx(noise, abs=0.1)
    assert infos[-1]["goal_posterior"][1] > 0.99


def test_it_infers_the_delay():
    env = shared(policy=lambda seen, goal: np.sin(len(plane.given) + np.array(goal)), env=(plane := Plane()))
    flown(env, [np.sin(max(step - 10, 0) + np.array(GOALS["north"])) for step in range(40)])
    assert env.observer.delay == pytest.approx(10, abs=0.5)


def test_an_input_that_is_held_counts_for_less_than_fresh_ones():
    rng = np.random.default_rng(0)
    fresh = rng.normal((0, 0.5), 0.7, (40, 2)).clip(-1, 1)
    held = np.repeat(fresh[:2], 20, axis=0)
    assert (
        flown(shared(share=0), fresh)[-1]["goal_entropy"] < flown(shared(share=0), held)[-1]["goal_entropy"]
    )


def test_the_probabilities_of_a_continuous_input_sum_to_one():
    box = spaces.Box(0, 4, (1,))
    model, stimuli = ContinuousInputs(box), [Stimulus(centred_on([[3.0]], box), np.array([0.5]))]

    def probability(action, row):
        return np.exp(model.log_likelihoods([action], stimuli)[row, 0])

    for row in range(len(model.noises) * len(model.styles) + 1):
        within = quad(probability, 0, 4, (row,), points=[3])[0] / 2  # The density is in halves of the range.
        assert probability(0, row) + within + probability(4, row) == pytest.approx(1)


@pytest.mark.parametrize(("algorithm", "make"), [("SAC", Plane), ("PPO", Plane), ("DQN", Keys)])
def test_a_model_that_is_sure_of_the_goal_acts_as_it_would_for_that_goal(algorithm, make):
    options = {} if algorithm == "PPO" else {"buffer_size": 9}
    model = getattr(pytest.importorskip("stable_baselines3"), algorithm)(
        "MultiInputPolicy", make(), **options
    )
    env = shared(make(), model, share=1, prior=[0, 1, 0])
    own, _ = model.predict(make("north").reset()[0], deterministic=True)
    np.testing.assert_allclose(env.step(env.action_space.sample())[-1]["applied_action"], own, atol=1e-5)


def test_the_users_own_evidence_and_padding_are_kept():
    env = shared(goals=lambda env: GOALS, max_goals=5)
    env.get_wrapper_attr("add_log_likelihoods")([-np.inf, 0, -np.inf])
    (info,) = flown(env, [(0, 0)])
    assert info["goal_posterior"] == pytest.approx([0, 1, 0, 0, 0])
    assert info["goal_mask"].sum() == 3


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("make", "policy"), [(Plane, toward), (Keys, press)])
def test_it_passes_the_checker(make, policy):
    check_env(shared(make(), policy), skip_render_check=True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: SharedControl(Plane(), toward), "GoalInferenceWrapper"),
        (lambda: shared(share=1.5), "share"),
        (lambda: shared(policy="model.zip"), "a policy must be"),
        (lambda: shared(policy=lambda seen, goal: (1, 2, 3)), "not an action"),
        (lambda: shared().step((1, 2, 3)), "is not in"),
        (lambda: shared().step((np.nan, 0)), "is not in"),
        (lambda: shared(Keys(), press).step(4), "is not in"),
        (lambda: shared(Keys(), press).step(1.5), "is not in"),
        (lambda: shared(gym.wrappers.Autoreset(Plane())), "Autoreset"),
        (lambda: shared(gym.make("sips_gym/Taxi-v0"), lambda seen: 0, goals=None), "with_goal"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()
