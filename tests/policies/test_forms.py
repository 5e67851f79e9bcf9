"""Every form of a user's agent, with every caller. Each takes action 1 for goal 0, and 2 for goal 1."""

import copy
from functools import partial, wraps

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import norm

from sips_gym import AgentPolicy, GoalInferenceWrapper, SipsGymError
from sips_gym.assistance import make_helper_env
from sips_gym.experiments import EnvRecipe, TrainedPolicy, generate
from tests.assistance.envs.samples import DINNER, KITCHEN, kitchen, play

torch = pytest.importorskip("torch")
sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")

GOALS = ["(cooked soup)", "(cooked stew)"]
# With a third dish, actions 1 and 2 apply at the start, as they do in `kitchen`.
RECIPE = EnvRecipe.from_pddl(KITCHEN, DINNER.replace("stew", "stew pie"), GOALS, show_goal=True, max_steps=1)


def by_observation(observation):
    """Every env here ends its observation with a one-hot goal."""
    return 1 + observation[-2:].argmax()


class Bare:
    def predict(self, observation):
        return by_observation(observation)


class Batched:
    def predict(self, observation, deterministic=False):
        assert deterministic
        return np.array([by_observation(observation)]), None


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert episode_start[0] == (state is None)
        return by_observation(observation), "memory"


class OwnMemoryName:
    def predict(self, observation, hidden):
        assert hidden in (None, "memory")
        return by_observation(observation), "memory"


class Listed:
    def predict(self, observation):
        return [by_observation(observation), 0]


class Static:
    @staticmethod
    def predict(observation):
        return by_observation(observation), None


class Masked:
    def predict(self, observation, action_masks):
        assert action_masks.any()
        return by_observation(observation), None


class Forwarding:
    policy = "not Stable-Baselines3's"

    def predict(self, *arguments, **keywords):
        return Recurrent().predict(*arguments, **keywords)


class Module(torch.nn.Module):
    def forward(self, observation):
        return torch.tensor(by_observation(observation))

    def predict(self, observation):
        return self(observation)


class AllowAll(gym.Wrapper):
    def action_masks(self):
        return np.ones(self.action_space.n, bool)


def model(algorithm, env):
    """Return a linear model, whose weights lead from the goal's entries to the actions."""
    settings = {"policy_kwargs": {"net_arch": []}, "device": "cpu"}
    if algorithm is contrib.RecurrentPPO:
        settings["policy_kwargs"]["lstm_hidden_size"] = 2
    made = algorithm("MlpLstmPolicy" if algorithm is contrib.RecurrentPPO else "MlpPolicy", env, **settings)
    network = made.policy
    for weights in network.parameters():
        weights.data[:] = 0
    if algorithm is contrib.RecurrentPPO:
        network.lstm_actor.weight_ih_l0.data[4:6, -2:] = torch.eye(2)  # the rows of the cell's input
    last = network.q_net.q_net[-1] if algorithm is sb3.DQN else network.action_net
    (last[-1] if algorithm is contrib.ARS else last).weight.data[1:3, -2:] = 50 * torch.eye(2)
    return made


def saved(env, folder):
    model(sb3.PPO, env).save(folder / "model")
    return TrainedPolicy(folder / "model.zip")


def always(action):
    return lambda observation: action


def passing_positions(function):
    return wraps(function)(lambda *arguments: function(*arguments))


def passing_keywords(function):
    return wraps(function)(lambda observation, **keywords: function(observation, **keywords))


FUNCTIONS = {
    "(observation)": by_observation,
    "(observation, goal)": lambda observation, goal: 1 + goal,
    "a goal by another name": lambda observation, target: 1 + target,
    "a goal with a default": lambda observation, goal=None: 1 + goal,
    "a keyword-only goal": lambda observation, *, goal: 1 + goal,
    "a goal after an option": lambda observation, first=1, goal=None: first + goal,
    "a decorator with no keywords": passing_positions(lambda observation, goal: 1 + goal),
    "a decorator with only keywords": passing_keywords(lambda observation, goal: 1 + goal),
    "a tensor": lambda observation: torch.tensor([by_observation(observation)]),
    "(action, memory)": lambda observation: (by_observation(observation), None),
    "a list": [always(1), always(2)],
    "a dict by name": {GOALS[1]: always(2), GOALS[0]: always(1)},
    "partial functions": [partial(lambda observation, goal: 1 + goal, goal=goal) for goal in (0, 1)],
}
OBJECTS = {
    **{
        kind.__name__: lambda env, folder, kind=kind: kind()
        for kind in (Bare, Batched, Recurrent, OwnMemoryName, Listed, Masked, Forwarding, Module)
    },
    **{
        algorithm.__name__: lambda env, folder, algorithm=algorithm: model(algorithm, env)
        for algorithm in (sb3.PPO, sb3.DQN, contrib.RecurrentPPO, contrib.MaskablePPO, contrib.ARS)
    },
    "a network": lambda env, folder: model(sb3.PPO, env).policy,
    "a saved model": saved,
    "a noisy model": lambda env, folder: TrainedPolicy(model(sb3.PPO, env), rationality=1),
    "a mixed list": lambda env, folder: [saved(env, folder), Recurrent()],
}


def as_principal(make, folder):
    env, actions = kitchen(principal=make(kitchen().solo(), folder)), []
    for goal in (0, 1):
        env.reset(options={"goal": goal})
        env = copy.deepcopy(env)
        env.step(0)
        actions.append(1 + env.principal_role.actions.index(env.turns[1][0]))
    return actions


def as_agent(make, folder):
    env = RECIPE.make()
    episodes = generate(folder / "episodes.jsonl", RECIPE, make(env, folder), episodes=2, jobs=1).episodes
    return [env.unwrapped.action_index(episode.actions[0]) for episode in episodes]


def as_model_of_the_agent(make, folder):
    """Return, for each goal, the action that is the strongest evidence for it."""
    env, posteriors = AllowAll(kitchen().solo()), []
    goals = dict(zip(GOALS, np.eye(2), strict=True))
    env = GoalInferenceWrapper(env, goals, policy=make(env, folder), with_goal=slice(-2, None))
    for action in range(env.action_space.n):
        env.reset(options={"goal": 0})
        posteriors.append(env.step(action)[-1]["goal_posterior"])
    assert np.max(posteriors, axis=0).min() > 0.8
    return np.argmax(posteriors, axis=0).tolist()


CALLERS = [as_principal, as_agent, as_model_of_the_agent]


@pytest.mark.parametrize("caller", CALLERS)
@pytest.mark.parametrize("form", OBJECTS)
def test_every_caller_takes_every_object(form, caller, tmp_path):
    assert caller(OBJECTS[form], tmp_path) == [1, 2]


@pytest.mark.parametrize("caller", CALLERS)
@pytest.mark.parametrize("form", FUNCTIONS)
def test_every_caller_takes_a_function_that_is_said_to_give_actions(form, caller, tmp_path):
    assert caller(lambda env, folder: TrainedPolicy(FUNCTIONS[form]), tmp_path) == [1, 2]


@pytest.mark.parametrize("caller", [as_principal, as_agent])
@pytest.mark.parametrize("form", FUNCTIONS)
def test_a_bare_function_gives_actions_to_callers_that_act(form, caller, tmp_path):
    assert caller(lambda env, folder: FUNCTIONS[form], tmp_path) == [1, 2]


@pytest.mark.parametrize(("caller", "expected"), [(as_principal, {0, 1}), (as_agent, {(3, 4)})])
def test_only_generate_leaves_a_default_goal_that_is_no_index(caller, expected, tmp_path):
    told = set()

    def agent(observation, goal=(3, 4)):
        told.add(goal)
        return by_observation(observation)

    caller(lambda env, folder: agent, tmp_path)
    assert told == expected


@pytest.mark.parametrize("caller", [as_principal, as_model_of_the_agent])
def test_a_class_whose_predict_is_static_is_a_policy(caller, tmp_path):
    assert caller(lambda env, folder: Static, tmp_path) == [1, 2]


def test_a_network_of_one_of_our_classes_is_a_model_of_the_agent():
    from sips_gym.assistance.action_policy import ActionScoresPolicy

    network = contrib.MaskablePPO(ActionScoresPolicy, env := gym.make("Acrobot-v1")).policy
    env = GoalInferenceWrapper(env, [[0.0], [1.0]], policy=network, with_goal=slice(-1, None))
    env.reset(seed=0)
    assert env.step(0)[-1]["goal_posterior"].sum() == pytest.approx(1)


def log_probability(observation, goal, action):
    return 0.0 if action == by_observation(goal) else -np.inf


@pytest.mark.parametrize(
    "function",
    [
        log_probability,
        [lambda seen, action, goal=goal: log_probability(seen, goal, action) for goal in np.eye(2)],
    ],
)
def test_a_bare_function_gives_log_probabilities_to_the_wrapper(function, tmp_path):
    assert as_model_of_the_agent(lambda env, folder: function, tmp_path) == [1, 2]


@pytest.mark.parametrize("caller", CALLERS)
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda env, folder: "model.zip", r"TrainedPolicy\(path\)"),
        (lambda env, folder: folder / "model.zip", r"TrainedPolicy\(path\)"),
        (lambda env, folder: Bare, "an object with predict"),
        (lambda env, folder: [Bare()] * 3, "2 goals, but 3 policies"),
        (lambda env, folder: lambda: 0, r"\(observation, goal"),
        (lambda env, folder: TrainedPolicy(always([0.1, 0.9])), "is not an action in Discrete"),
        (lambda env, folder: sb3.PPO("MlpPolicy", "Pendulum-v1"), "the model (acts|was trained)"),
    ],
)
def test_every_caller_refuses_what_is_no_policy(make, message, caller, tmp_path):
    with pytest.raises(SipsGymError, match=message):
        caller(make, tmp_path)


@pytest.mark.parametrize(
    ("caller", "agent", "message"),
    [
        (as_principal, log_probability, r"must take \(observation\) or"),
        (as_agent, log_probability, r"must take \(observation\) or"),
        (as_model_of_the_agent, by_observation, r"TrainedPolicy\(function\)"),
        (as_model_of_the_agent, TrainedPolicy(always(99)), "99 is not an action"),
        (as_model_of_the_agent, [AgentPolicy(RECIPE.make())] * 2, "reads the env that it was made for"),
        (as_principal, TrainedPolicy(Bare(), wrappers=[AllowAll]), "only generate applies"),
        (as_model_of_the_agent, TrainedPolicy(Bare(), wrappers=[AllowAll]), "only generate applies"),
    ],
)
def test_a_form_that_does_not_suit_a_caller_is_refused_with_the_reason(caller, agent, message, tmp_path):
    with pytest.raises(SipsGymError, match=message):
        caller(lambda env, folder: agent, tmp_path)


def test_a_deterministic_policys_continuous_action_is_the_mean_of_a_normal_density():
    def density(observation, goal, action):
        return norm.logpdf(action, goal, 0.4).sum()  # a tenth of the range of Pendulum's actions

    posteriors = []
    for policy in (density, TrainedPolicy(lambda observation, goal: [-0.3, 0.3][goal])):
        env = GoalInferenceWrapper(gym.make("Pendulum-v1"), [-0.3, 0.3], policy=policy)
        env.reset(seed=0)
        posteriors.append(env.step([0.2])[-1]["goal_posterior"])
    assert posteriors[0][1] > 0.6
    assert posteriors[1] == pytest.approx(posteriors[0], abs=1e-4)


def test_each_candidate_has_a_memory_of_its_own():
    class Counter:
        def predict(self, observation, state=None):
            count = (state or 0) + by_observation(observation)
            return count % 7, count

    env = GoalInferenceWrapper(kitchen().solo(), np.eye(2), policy=Counter(), with_goal=slice(-2, None))
    for _ in range(2):
        env.reset(options={"goal": 0})
        assert [env.step(action)[-1]["goal_posterior"][1] for action in (2, 4, 6)][-1] > 0.99


@pytest.mark.filterwarnings("ignore:the env names no candidate")
def test_a_list_has_a_policy_for_each_goal_in_an_env_of_two_agents():
    pytest.importorskip("lbforaging")
    game = partial(gym.make, "Foraging-8x8-2p-3f-coop-v3", disable_env_checker=True)
    listed, told = (
        make_helper_env(game, watch=0, principal=principal)
        for principal in ([always(1), always(2), always(3)], lambda observation, goal: 1 + goal)
    )
    for seed in range(3):
        np.testing.assert_equal(play(listed, seed=seed), play(told, seed=seed))
