import gymnasium as gym
import numpy as np
import pytest

from sips_gym import BoundedPlanner, GoalInferenceWrapper, SipsGymError
from sips_gym.assistance import make_helper_env
from tests.assistance.envs.samples import FORAGING, at_random, play

lbforaging = pytest.importorskip("lbforaging.foraging")


def toward_likeliest(observation, info):
    down, right = observation[-7:-5] * 16
    gains = np.where(info["action_mask"][1:5], [-down, down, -right, right], -np.inf)
    return 1 + gains.argmax() if abs(down) + abs(right) > 1 else 5


def layout(env, seed):
    env.reset(seed=seed)
    return env.unwrapped.world.foods, env.unwrapped.state


def test_it_is_lbforaging_with_foods_that_take_two():
    env = gym.make(FORAGING)
    episode, game = play(env, seed=0), env.unwrapped.game
    assert isinstance(game, lbforaging.ForagingEnv)
    assert game.field[game.field > 0].tolist() == [2] * 5
    assert [player.level for player in game.players] == [1, 1]
    assert env.unwrapped.world.is_goal(env.unwrapped.state, episode[0][-1]["true_goal"])
    assert episode[-1][2:4] == (False, True)


@pytest.mark.parametrize("options", [{}, {"principal": BoundedPlanner()}])
def test_a_helper_that_walks_to_the_food_loads_it(options):
    env = make_helper_env(FORAGING, "goal", **options)
    bare = env.unwrapped
    for seed in range(3):
        episode = play(env, toward_likeliest, seed=seed)
        left = [bool(bare.game.field[food]) for food in bare.world.foods]
        assert episode[-1][2]
        assert left == [goal != episode[0][-1]["true_goal"] for goal in range(5)]
        assert sum(step[1] for step in episode[1:]) == -bare.principal_turns == -bare.game.current_step


def test_the_masks_are_lbforagings_and_the_principal_never_blocks_a_step_for_long():
    env = gym.make(FORAGING, size=6, foods=3, pace=1).unwrapped
    choose, (_, info), blocked = at_random(0), env.reset(seed=0), 0
    for _ in range(200):
        valid = {actions[1].value for actions in env.game.get_valid_actions()}
        assert set(np.flatnonzero(info["action_mask"])) == valid
        before, action = env.game.place_of(1), choose(None, info)
        _, _, terminated, _, info = env.step(action)
        blocked += 0 < action < 5 and env.game.place_of(1) == before
        assert env.game.place_of(0) != env.game.place_of(1)
        if terminated:
            _, info = env.reset()
    assert blocked <= 4  # Only a cornered principal cannot give way.


def test_layouts_are_new_and_no_seed_gives_one_of_the_other_split():
    train, test = gym.make(FORAGING), gym.make(FORAGING, split="test")
    assert len({layout(env, seed) for env in (train, test) for seed in range(15)}) == 30


def test_the_goal_reaches_the_helper_only_through_the_principals_moves():
    env = make_helper_env(FORAGING, principal=lambda observation: 0, pace=1)
    seen = [[env.reset(seed=0, options={"goal": goal})[0], env.step(0)[0]] for goal in range(5)]
    np.testing.assert_equal(seen[1:], seen[:-1])


def test_sips_finds_the_food_before_the_principal_does():
    env, beliefs = GoalInferenceWrapper(gym.make(FORAGING, pace=1)), []
    for seed in range(12):
        _, info = env.reset(seed=seed)
        while env.unwrapped.world.heuristic(env.unwrapped.state, info["true_goal"]) > 3:
            info = env.step(0)[-1]
        beliefs.append(info["goal_posterior"][info["true_goal"]])
    assert np.mean(beliefs) > 0.4


def test_pictures_show_both_players_and_every_food():
    env = gym.make(FORAGING, render_mode="ansi")
    env.reset(seed=0)
    assert sorted(set(env.render()) - set(". \n")) == list("12345@h")
    env = gym.make(FORAGING, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(1)
    assert first.shape == env.render().shape
    assert (first != env.render()).any()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: gym.make(FORAGING, foods=40), "foods"),
        (lambda: gym.make(FORAGING, split="valid"), "unknown split"),
        (lambda: gym.make(FORAGING, principal="greedy"), "agent"),
        (lambda: gym.make(FORAGING).reset(options={"state": 0}), "reset option"),
        (lambda: GoalInferenceWrapper(gym.make(FORAGING), [(1, 1)]), "leave out goals"),
        (lambda: play(gym.make(FORAGING), lambda *_: 6), "an action"),
        (lambda: play(gym.make(FORAGING, principal=lambda _: "north"), seed=0), "principal's action"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SipsGymError, match=message):
        mistake()
