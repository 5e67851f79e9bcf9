import gymnasium as gym
import numpy as np
import pytest

from sips_gym import AgentPolicy, CollapsedSIPS, GoalInferenceWrapper, SipsGymError, SipsGymWarning
from sips_gym.wrappers.adapters.registry import adapt

pytest.importorskip("lbforaging")

NONE, NORTH, SOUTH, WEST, EAST, LOAD = range(6)
FOODS = {(2, 2): 1, (2, 6): 1, (6, 4): 1}


def foraging():
    return gym.make("Foraging-9x9-2p-3f-v3", disable_env_checker=True)


class Laid(gym.Wrapper):
    """Starts each episode with the same foods, and the players where they are asked for."""

    def __init__(self, *places):
        super().__init__(foraging())
        self.places = places

    def reset(self, *, seed=None, options=None):
        self.env.reset(seed=seed)
        game = self.unwrapped
        game.field[:] = 0
        for food, level in FOODS.items():
            game.field[food] = level
        for player, place in zip(game.players, self.places, strict=True):
            player.position = place
        game.test_gen_valid_moves()
        return game.test_make_gym_obs(), {}


def posteriors(env, watched, other=None):
    env.reset(seed=0)
    joint = zip(watched, other or [NONE] * len(watched), strict=True)
    return np.array([env.step(actions)[4]["goal_posterior"] for actions in joint])


@pytest.mark.parametrize("watch", [0, 1])
def test_the_model_agrees_with_the_env_and_its_candidates_are_the_foods(watch):
    """A wrapper with a step of its own has every step checked, and any warning fails a test."""

    class Idle(gym.Wrapper):
        def step(self, action):
            return self.env.step(action)

    env = GoalInferenceWrapper(Idle(gym.make("Foraging-6x6-4p-2f-v3", disable_env_checker=True)), watch=watch)
    env.action_space.seed(0)
    for seed in range(5):
        info, has_ended = env.reset(seed=seed)[1], False
        foods = [f"food at {tuple(food)}" for food in np.argwhere(env.unwrapped.field).tolist()]
        assert list(env.goal_names) == foods
        assert info["goal_mask"].tolist() == [1] * len(foods) + [0] * (2 - len(foods))
        while not has_ended:
            _, _, has_ended, _, info = env.step(env.action_space.sample())
            assert env.watched_state[:2] == env.unwrapped.players[watch].position
            assert info["goal_posterior"].sum() == pytest.approx(1)


def test_looking_steps_up_gives_the_general_observers_figures():
    def infos(observer):
        env = GoalInferenceWrapper(foraging(), watch=0, observer=observer, diagnostics=["kind_posterior"])
        env.action_space.seed(0)
        for seed in range(12):
            env.reset(seed=seed)
            for _ in range(50):
                info = env.step(env.action_space.sample())[4]
                yield [env.watched_state[2], *np.hstack(list(info.values()))]

    looked_up, general = np.array(list(infos("sips"))), np.array(list(infos(CollapsedSIPS())))
    assert looked_up[:, 0].any()  # Some foods were taken.
    assert looked_up == pytest.approx(general, abs=1e-9)


def test_the_other_players_moves_are_no_evidence():
    walk = [NORTH, NORTH, WEST]
    alone = posteriors(GoalInferenceWrapper(Laid((4, 4), (8, 8)), watch=0), walk)
    among = posteriors(GoalInferenceWrapper(Laid((4, 4), (8, 8)), watch=0), walk, [WEST, WEST, NORTH])
    assert np.array_equal(alone, among)
    assert alone[-1].argmax() == 0


def test_a_move_that_another_blocks_still_shows_the_goal():
    env = GoalInferenceWrapper(Laid((2, 4), (2, 5)), watch=0)
    assert posteriors(env, [EAST, EAST])[-1].argmax() == 1
    assert env.watched_state[:2] == (2, 4)


def test_a_loaded_food_stays_the_goal_until_the_player_walks_on():
    env = GoalInferenceWrapper(Laid((2, 4), (8, 8)), watch=0)
    seen = posteriors(env, [WEST, LOAD, NONE, EAST, EAST])
    assert not env.unwrapped.field[2, 2]
    assert seen.argmax(axis=1)[[1, 2, 4]].tolist() == [0, 0, 1]
    assert seen[3:, 0].tolist() == [0, 0]
    assert env.reset()[1]["goal_posterior"] == pytest.approx([1 / 3] * 3)


def test_a_food_that_another_takes_is_no_evidence_at_that_step():
    taken = posteriors(GoalInferenceWrapper(Laid((4, 4), (7, 4)), watch=0), [NORTH], [LOAD])
    left = posteriors(GoalInferenceWrapper(Laid((4, 4), (7, 4)), watch=0), [NORTH])
    assert np.array_equal(taken, left)


def test_a_policy_walks_to_its_food_and_loads_it():
    env = Laid((8, 8), (4, 4))
    policy = AgentPolicy(env, watch=1)
    policy.reset("food at (2, 6)", env.reset()[0])
    for _ in range(12):
        env.step((NONE, policy.predict(None)[0]))
    assert np.argwhere(env.unwrapped.field).tolist() == [[2, 2], [6, 4]]


def test_goals_choose_among_the_foods_and_are_described_from_the_other_player():
    env = Laid((4, 4), (8, 7))
    adapter = adapt(env, [(6, 4), (2, 2)], watch=0)
    adapter.begin(env.reset()[0])
    assert [adapter.env_goal({"true_goal": food}) for food in range(4)] == [1, None, 0, None]
    assert adapter.env_goal({}) is None
    assert (9 * adapter.describe_goals(adapter.state(None))).round().tolist() == [[-2, -3], [-6, -5]]


def test_a_wrapper_that_changes_actions_is_read_through_or_warned_of():
    class Mirror(gym.Wrapper):
        def step(self, action):
            return self.env.step(mirrored(action))

    def mirrored(action):
        return {WEST: EAST, EAST: WEST}.get(action[0], action[0]), action[1]

    mapped = gym.wrappers.TransformAction(Laid((4, 4), (8, 8)), mirrored, None)
    plain = posteriors(GoalInferenceWrapper(Laid((4, 4), (8, 8)), watch=0), [WEST, NORTH])
    assert np.array_equal(posteriors(GoalInferenceWrapper(mapped, watch=0), [EAST, NORTH]), plain)
    with pytest.warns(SipsGymWarning, match="from row 4, column 4 to row 4, column 3 .* Mirror"):
        posteriors(GoalInferenceWrapper(Mirror(Laid((4, 4), (8, 8))), watch=0), [EAST])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, r"Foraging-9x9-2p-3f-v3(.|\n)*GoalInferenceWrapper\(env, watch=0\)"),
        ({"watch": 2}, "unknown agent to watch: 2"),
        ({"watch": 0, "goals": [(9, 0)]}, r"\(row, column\) of a food"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        GoalInferenceWrapper(foraging(), **arguments)
