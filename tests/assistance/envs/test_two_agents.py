from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from sips_gym import BoundedPlanner, SipsGymError
from sips_gym.assistance import Helper, evaluate_helpers, make_helper_env, train_helper
from tests.assistance.envs.samples import play

pytest.importorskip("lbforaging")
simple_spread = pytest.importorskip("mpe2.simple_spread_v4")
pettingzoo = pytest.importorskip("pettingzoo")

pytestmark = pytest.mark.filterwarnings("ignore:the env names no candidate")

FORAGE = partial(gym.make, "Foraging-8x8-2p-3f-coop-v3", disable_env_checker=True)
QUICK = {"n_steps": 4, "batch_size": 64, "n_epochs": 1}


def steer(observation, goal):
    x, y = observation[4 + 2 * goal : 6 + 2 * goal] - 0.4 * observation[:2]
    return (2 if x > 0 else 1) if abs(x) > abs(y) else (4 if y > 0 else 3)


SPREAD = {
    "N": 2,
    "watch": "agent_0",
    "principal": steer,
    "goals": lambda env: [landmark.state.p_pos for landmark in env.world.landmarks],
    "position": lambda env, observation: observation[2:4],
}


class Nim(pettingzoo.AECEnv):
    """Players take turns to remove one or two of six stones."""

    metadata = {"render_modes": []}  # noqa: RUF012
    possible_agents, render_mode = ("first", "second"), None

    def observation_space(self, agent):
        return gym.spaces.Dict(observation=gym.spaces.Discrete(7), action_mask=gym.spaces.MultiBinary(2))

    def action_space(self, agent):
        return gym.spaces.Discrete(2)

    def observe(self, agent):
        return {"observation": self.stones, "action_mask": np.int8([self.stones > 0, self.stones > 1])}

    def reset(self, seed=None, options=None):
        self.stones, self.agents, self.agent_selection = 6, list(self.possible_agents), "first"
        self.rewards, self._cumulative_rewards, self.terminations, self.truncations = (
            dict.fromkeys(self.agents, 0) for _ in range(4)
        )
        self.infos = {agent: {} for agent in self.agents}

    def step(self, action):
        if self.terminations[self.agent_selection]:
            return self._was_dead_step(action)
        self.stones -= 1 + action
        self.terminations = dict.fromkeys(self.agents, not self.stones)
        self.rewards = dict.fromkeys(self.agents, float(not self.stones))
        self.agent_selection = "first" if self.agent_selection == "second" else "second"
        return None

    def close(self):
        pass


@pytest.mark.parametrize("watch", [0, 1])
def test_the_helper_plays_the_other_agent_of_a_tuple_env(watch):
    env, game = make_helper_env(FORAGE, "nothing", watch=watch, principal=lambda observation: 2), FORAGE()
    np.testing.assert_array_equal(env.reset(seed=0)[0], game.reset(seed=0)[0][1 - watch])
    for action in (3, 1, 4, 4):
        observations, rewards, *_ = game.step((2, action) if watch == 0 else (action, 2))
        np.testing.assert_equal(env.step(action)[:2], (observations[1 - watch], rewards[1 - watch]))


def test_one_of_our_agents_can_be_the_principal_and_running_out_of_time_is_no_success():
    env = make_helper_env(FORAGE, watch=0, principal=BoundedPlanner())
    episodes = [play(env, seed=seed) for seed in range(4)]
    assert np.mean([e[-1][-1]["goal_posterior"][e[-1][-1]["true_goal"]] for e in episodes]) > 0.7
    assert {episode[-1][2:4] for episode in episodes} == {(False, True)}


@pytest.mark.parametrize("make", [simple_spread.parallel_env, simple_spread.env])
def test_in_pettingzoo_the_goal_is_inferred_and_placed_from_the_helper(make):
    told, watching = (make_helper_env(make, knows, **SPREAD) for knows in ("goal", "sips"))
    observation, info = told.reset(seed=1)
    landmark = 4 + 2 * info["true_goal"]
    np.testing.assert_allclose(observation[-5:-3], observation[landmark : landmark + 2], atol=1e-5)
    ends = [play(watching, seed=seed)[-1][-1] for seed in range(6)]
    assert {end["true_goal"] for end in ends} == {0, 1}
    assert np.mean([end["goal_posterior"][end["true_goal"]] for end in ends]) > 0.6


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_passes_the_checker():
    check_env(make_helper_env(FORAGE, watch=0, principal=BoundedPlanner()), skip_render_check=True)


def test_where_agents_take_turns_a_step_lasts_until_the_helpers_next():
    env = make_helper_env(Nim, "nothing", watch="first", principal=lambda observation: 0)
    env.reset(seed=0)
    assert env.game.unwrapped.stones == 5
    assert env.step(1)[1:3] == (0, False)
    assert env.step(0)[1:3] == (1, True)
    assert env.principal_turns == 3


def test_a_pettingzoo_envs_turns_left_is_found():
    class Shaped(Nim):
        def turns_left(self):
            return self.stones

    env = make_helper_env(Shaped, "nothing", watch="first", principal=lambda observation: 0)
    env.reset(seed=0)
    assert env.get_wrapper_attr("turns_left")() == 5


@pytest.mark.parametrize("continuous", [False, True])
def test_helpers_train_and_are_compared_by_their_returns(continuous):
    pytest.importorskip("sb3_contrib")
    game = {**SPREAD, "continuous_actions": continuous, "max_cycles": 4}
    if continuous:
        game["principal"] = lambda observation, goal: np.eye(5, dtype=np.float32)[steer(observation, goal)]
    model = train_helper(simple_spread.parallel_env, steps=64, settings=QUICK, **game)
    result = evaluate_helpers(simple_spread.parallel_env, {"PPO": Helper(model, "sips")}, episodes=2, **game)
    assert str(result).startswith("| Helper | Return |")
    gain = result.mean_return("PPO").mean - result.mean_return("no helper").mean
    assert result.mean_return("PPO", against="no helper").mean == pytest.approx(gain)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: make_helper_env(FORAGE), "watch="),
        (lambda: make_helper_env(FORAGE, principal=steer), "watch="),
        (lambda: make_helper_env(FORAGE, watch=0), "principal="),
        (lambda: make_helper_env(FORAGE, watch=2, principal=steer), "agent to watch"),
        (
            lambda: make_helper_env(simple_spread.parallel_env, **{**SPREAD, "N": 3}),
            "a principal and a helper",
        ),
        (
            lambda: make_helper_env(FORAGE, "goal", watch=0, principal=lambda _: 0).reset(),
            "needs a true goal",
        ),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()
