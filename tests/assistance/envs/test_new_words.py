import gymnasium as gym
import numpy as np
import pytest

from sips_gym import GoalInferenceWrapper, SipsGymError
from sips_gym.assistance import make_helper_env
from sips_gym.pddl.syntax import State
from sips_gym.planning.breadth_first import breadth_first
from tests.assistance.envs.samples import WORDS, facts, play

FEW = {"words": ["tea", "mate", "eat"], "candidates": 3, "split": "all"}


def candidates(env, seed):
    env.reset(seed=seed)
    return env.unwrapped.goal_names


def test_candidates_are_new_and_test_words_are_never_trained_on():
    train, test = (
        [candidates(env, s) for s in range(60)] for env in (gym.make(WORDS), gym.make(WORDS, split="test"))
    )
    assert len(set(train)) == len(set(test)) == 60
    assert {len(set(words)) for words in train + test} == {4}
    assert set().union(*train).isdisjoint(set().union(*test))


def test_the_episode_ends_with_the_true_word_spelled_and_inferred():
    env = GoalInferenceWrapper(gym.make(WORDS))
    for seed in range(3):
        info = play(env, seed=seed)[-1][-1]
        word = env.goal_names[info["true_goal"]]
        assert {("on", *word[i : i + 2]) for i in range(len(word) - 1)} <= facts(env).atoms
        assert info["goal_posterior"].argmax() == info["true_goal"]


def test_the_observation_shows_the_candidates():
    env = gym.make(WORDS, **FEW).unwrapped
    shown = dict(zip(env.observation_names, env.reset(seed=0)[0], strict=True))
    number = env.goal_names.index("tea") + 1
    assert [shown[f"{block} in word {number}"] for block in "team"] == pytest.approx([1, 2 / 3, 1 / 3, 0])


def test_the_helper_must_wait_out_the_head_start():
    env = gym.make(WORDS).unwrapped
    env.reset(seed=0)
    for _ in range(2):
        assert env.action_masks().sum() == 1
        assert env.step(1)[-1]["invalid_action"]
    assert env.action_masks().sum() > 1


def test_a_description_says_what_to_do_next_and_what_to_leave():
    env = gym.make(WORDS, **FEW).unwrapped
    env.reset(seed=0)
    atoms = [
        ("on", "e", "a"),
        ("hand-empty",),
        *(("on-table", b) for b in "atm"),
        *(("clear", b) for b in "etm"),
    ]
    rows = env.describe_goals(env.world.encode(State(frozenset(atoms), {})))
    described = {
        word: {name: worth for name, worth in zip(env.action_names[1:], row, strict=True) if worth}
        for word, row in zip(env.goal_names, rows, strict=True)
    }
    assert described["tea"] == {"(lay-aside e)": -1, "(place t e)": 1}
    assert described["mate"] == described["eat"] == {"(lay-aside e)": 1}


def test_the_turns_left_are_the_helpers_shortest_plan():
    env = gym.make(WORDS, **FEW).unwrapped

    def moves(state):
        return [step[:2] for step in env.world.transitions(state) if step.action in env.helper_role.actions]

    for seed in range(20):
        goal = env.reset(seed=seed)[1]["true_goal"]
        plan = next(path for state, path in breadth_first(env.state, moves) if env.world.is_goal(state, goal))
        assert env.turns_left() == len(plan)


def test_a_function_can_be_the_principal_and_is_shown_what_solo_shows():
    seen = []
    env = make_helper_env(WORDS, principal=lambda observation: seen.append(observation) or 0, **FEW)
    env.reset(seed=0)
    env.step(0)
    solo = env.unwrapped.solo()
    np.testing.assert_array_equal(seen[0], solo.reset(seed=0)[0])
    assert solo.action_masks().sum() > 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"words": ["noon", "on"]}, "letter twice"),
        ({"words": ["tea", "eat"]}, "too few"),
        ({"candidates": 0}, "candidates"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(SipsGymError, match=message):
        gym.make(WORDS, **options)
