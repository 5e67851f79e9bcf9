import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SipsGymError
from sips_gym.assistance import Helper, PosteriorPolicy, evaluate_helpers, make_helper_env, train_helper
from sips_gym.experiments import TrainedPolicy
from tests.assistance.envs.samples import GAME, Crates, kitchen, play, walk

FORMS = ["posterior", "expected", "table"]


def actions_of(env, policy, seed=0):
    """Return the observations and actions of an episode, in which the policy keeps its memory."""
    steps, memory = [], None

    def choose(observation, info):
        nonlocal memory
        action, memory = policy.predict(observation, memory, deterministic=True)
        steps.append((observation, int(action)))
        return action

    play(env, choose, seed=seed)
    return steps


def test_a_scripted_helper_is_nearly_as_quick_as_one_that_is_told():
    helpers = {knows: Helper.scripted(walk, knows) for knows in ("prior", "sips", "goal")}
    result = evaluate_helpers(Crates, helpers, episodes=40, baselines=False, **GAME)
    assert result.steps("sips").mean <= 1.3 * result.steps("goal").mean
    assert result.saving("sips", against="prior").low > 0.3


@pytest.mark.parametrize("form", FORMS)
def test_a_function_gets_the_helpers_own_observation_and_each_index(form):
    class Named(Crates):
        observation_space = gym.spaces.Tuple(
            [gym.spaces.Dict(place=Crates.observation_space[0], tool=gym.spaces.Discrete(3))] * 2
        )

        def observe(self):
            return tuple({"place": place, "tool": 2} for place in self.places)

    calls = []
    game = {**GAME, "principal": lambda seen, goal: 0, "position": lambda env, seen: seen["place"]}
    env = make_helper_env(Named, form=form, **game)
    PosteriorPolicy(env, lambda seen, goal: calls.append((seen, goal)) or 0).predict(env.reset(seed=0)[0])
    own = env.unwrapped.game.unwrapped.observe()[1]
    np.testing.assert_equal(calls, [(own, goal) for goal in range(4)])
    assert calls[0][0]["place"].dtype == int


@pytest.mark.parametrize("form", FORMS)
def test_a_model_that_is_sure_acts_as_it_was_trained_to_whatever_form_the_env_shows(form):
    pytest.importorskip("sb3_contrib")
    model = train_helper(Crates, "goal", steps=0, form=form, **GAME)
    copied = TrainedPolicy(model)
    told, other = make_helper_env(Crates, "goal", form=form, **GAME), make_helper_env(Crates, "goal", **GAME)
    for seed in range(3):
        own, hedged = (
            actions_of(told, model, seed),
            actions_of(other, PosteriorPolicy(other, [model, copied][seed % 2]), seed),
        )
        assert [action for _, action in hedged] == [action for _, action in own]


def test_a_dqn_is_hedged_by_its_q_values():
    sb3, torch = pytest.importorskip("stable_baselines3"), pytest.importorskip("torch")
    model = sb3.DQN(
        "MlpPolicy", make_helper_env(kitchen, "goal"), policy_kwargs={"net_arch": []}, buffer_size=9
    )
    layer = model.q_net.q_net[0]
    layer.bias.data, layer.weight.data = torch.zeros(4), torch.zeros_like(layer.weight)
    layer.weight.data[:, -2:] = torch.tensor([[0.0, 0], [1, -9], [-9, 1], [-1, -1]])  # Wrong is costly.
    for knows, action in (("prior", 0), ("goal", 2)):
        env = make_helper_env(kitchen, knows)
        assert PosteriorPolicy(env, model).predict(env.reset(options={"goal": 1})[0])[0] == action


def test_a_recurrent_model_keeps_a_memory_for_each_goal():
    contrib, env = pytest.importorskip("sb3_contrib"), make_helper_env(Crates, "goal", **GAME)
    model = contrib.RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 8}, seed=1)
    np.testing.assert_equal(actions_of(env, PosteriorPolicy(env, model)), actions_of(env, model))


def test_it_needs_no_features_and_takes_a_policy_for_each_goal():
    env = GoalInferenceWrapper(kitchen(), prior=[1, 3])
    assert PosteriorPolicy(env, [lambda seen: 1, lambda seen: 2]).predict(env.reset(seed=0)[0]) == (2, None)


def test_a_function_may_change_what_it_is_given():
    def in_place(place, goal):
        action, place[:] = walk(place, goal), 0
        return action

    env = make_helper_env(Crates, **GAME)
    np.testing.assert_equal(*(actions_of(env, PosteriorPolicy(env, each)) for each in (in_place, walk)))


def test_padding_gets_no_vote():
    env = make_helper_env(Crates, **{**GAME, "goals": lambda env: GAME["goals"]}, max_goals=6)
    assert play(env, lambda seen, _: PosteriorPolicy(env, walk).predict(seen)[0], seed=0)[-1][2]


def test_one_that_was_made_for_another_env_is_evaluated_in_the_evaluations():
    made = PosteriorPolicy(make_helper_env(Crates, **GAME), walk)
    helpers = {
        "made": Helper(made, "sips"),
        "scripted": Helper.scripted(lambda seen, goal=0: walk(seen, goal)),
    }
    result = evaluate_helpers(Crates, helpers, episodes=5, baselines=False, **GAME)
    np.testing.assert_equal(result.outcomes["made"], result.outcomes["scripted"])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: PosteriorPolicy(make_helper_env(Crates, "nothing", **GAME), walk), 'knows="sips"'),
        (lambda: evaluate_helpers(Crates, {"it": Helper.scripted(walk, "nothing")}, **GAME), 'knows="sips"'),
        (lambda: PosteriorPolicy(make_helper_env(kitchen), "helper.zip"), "a policy must be"),
        (
            lambda: PosteriorPolicy(gym.wrappers.FrameStackObservation(make_helper_env(kitchen), 2), walk),
            "outer wrapper",
        ),
        (
            lambda: actions_of(env := make_helper_env(kitchen), PosteriorPolicy(env, lambda o, g: 9)),
            "9 is not",
        ),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()
