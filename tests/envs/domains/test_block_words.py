import itertools

import pytest

from sips_gym.envs.domains.block_words import BlockWordsEnv
from sips_gym.errors import SipsGymError


def clear_the_table(env):
    """Return the actions that take every starting tower apart."""
    atoms = env.problem.initial.atoms
    below = {atom[1]: atom[2] for atom in atoms if atom[0] == "on"}
    actions = []
    for block in sorted(atom[1] for atom in atoms if atom[0] == "clear"):
        while block in below:
            actions += [f"(unstack {block} {below[block]})", f"(put-down {block})"]
            block = below[block]
    return actions


def build(blocks):
    """Return the actions that stack blocks from the table into a tower, listed from the top down."""
    pairs = itertools.pairwise(reversed(blocks))
    return [action for lower, upper in pairs for action in (f"(pick-up {upper})", f"(stack {upper} {lower})")]


def test_the_five_default_words_can_be_spelled_with_eight_blocks(play):
    env = BlockWordsEnv()
    assert (len(env.goal_names), len(env.problem.objects)) == (5, 8)
    for word in env.goal_names:
        assert play(env, word, clear_the_table(env) + build(word))


@pytest.mark.parametrize("blocks", ["n o o2 n2", "n2 o o2 n", "n o2 o n2", "n2 o2 o n"])
def test_blocks_of_one_letter_are_interchangeable(play, blocks):
    assert play(BlockWordsEnv(["noon"], towers=list("noon")), "noon", build(blocks.split()))


def test_a_spare_block_serves_a_word_without_repeats(play):
    assert play(BlockWordsEnv(["no"], towers=list("noo")), "no", build(["n", "o2"]))


@pytest.mark.parametrize("blocks", ["n o n2 o2", "o n n2 o2", "n o o2"])
def test_a_misspelling_does_not_count(play, blocks):
    assert not play(BlockWordsEnv(["noon"], towers=list("noon")), "noon", build(blocks.split()))


@pytest.mark.parametrize("spare", ["x", "o"])
def test_the_word_must_be_the_whole_tower(play, spare):
    env = BlockWordsEnv(["no"], towers=["n", f"o{spare}"])
    assert not play(env, "no", build(["n", "o"]))
    env = BlockWordsEnv(["no"], towers=["zno", spare, "y"])
    assert not play(env, "no", ["(pick-up y)"])


def test_a_word_with_many_repeats_is_no_harder(play):
    env = BlockWordsEnv(["Mississippi", "miss"])
    blocks = ["m", "i4", "s", "s3", "i", "s2", "s4", "i2", "p2", "p", "i3"]
    assert play(env, "Mississippi", clear_the_table(env) + build(blocks))


@pytest.mark.parametrize(
    ("word", "blocks"),
    [
        ("TeA", "t e a"),
        ("e\u0301te", "é t e"),
        ("it's", "i t apostrophe s"),
        ("r2;", "r digit-two semicolon"),
    ],
)
def test_any_characters_will_do(play, word, blocks):
    env = BlockWordsEnv([word])
    assert play(env, word, clear_the_table(env) + build(blocks.split()))


def test_no_word_is_spelled_at_the_start():
    env = BlockWordsEnv(["ab", "ba"], render_mode="ansi")
    env.reset(seed=0)
    assert "A B" in env.render()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"words": "tea"}, "words must be a list of strings"),
        ({"words": []}, "words must be a list of strings"),
        ({"words": ["ice cream"]}, "no spaces, not 'ice cream'"),
        ({"words": ["tea", ""]}, "not ''"),
        ({"words": ["tea", 3]}, "not 3"),
        ({"words": ["tea", "TEA"]}, "'tea' is listed 2 times"),
        ({"towers": "stonealm"}, "towers must be a list of strings"),
        ({"words": ["teen"], "towers": ["te"]}, "cannot spell 'teen': add blocks for 'e', 'n'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        BlockWordsEnv(**arguments)
