"""Block Words: which word is being spelled?"""

import itertools
import random
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from sips_gym.envs.domains.problem_text import write_problem
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering.block_words import BlockWordsPicture
from sips_gym.errors import SipsGymError

_TOWER_HEIGHT = 3  # low, so that no block is buried deep
_SHUFFLES = 100  # If so many tries all spell a word, each block starts on the table.


class BlockWordsEnv(PDDLEnv):
    """A hand stacks lettered blocks into a tower that spells one of the words.

    ## Description
    A word is spelled when a whole tower reads as it, from the top down to the table. Case does not
    matter, and blocks that bear the same letter are interchangeable. The goal-count heuristic cannot
    see progress toward a word with such a letter.

    ## Actions
    `(pick-up a)` and `(put-down a)` on the table; `(stack a b)` and `(unstack a b)`, with `a` above `b`.
    A block is named by its letter, and further blocks of that letter are `a2`, `a3` and so on. Other
    characters go by their Unicode names, such as `apostrophe` and `digit-two`.

    ## Observations
    As in `PDDLEnv`: what each block stands on, which blocks are clear and what the hand holds.

    ## Rewards
    1 for reaching the goal, and otherwise 0.

    ## Episode end
    It terminates when the goal's word is spelled. `sips_gym/BlockWords-v0` has a time limit.

    ## Arguments
    - `words`: the candidate goals.
    - `towers`: the blocks at the start, each tower a string read from the top down, such as `["tea", "m"]`.
      By default there are just enough blocks for any one of the words, shuffled in a fixed way.
    - `show_goal`, `render_mode`: as in `PDDLEnv`.
    """

    def __init__(
        self,
        words: Sequence[str] = ("stone", "alone", "melon", "lemon", "metal"),
        towers: Sequence[str] | None = None,
        *,
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        spellings = _spellings("words", words)
        piles = _shuffled_towers(spellings) if towers is None else _spellings("towers", towers)
        _check_words(spellings, piles)
        self._towers, self._letters = _name_blocks(piles)
        super().__init__(
            Path(__file__).with_suffix(".pddl"),
            _problem(self._towers, self._letters, spellings),
            [_goal(word, self._letters) for word in spellings],
            goal_names=[str(word) for word in words],
            show_goal=show_goal,
            render_mode=render_mode,
        )

    def picture(self) -> BlockWordsPicture:
        return BlockWordsPicture(self._letters, self._towers)


def _spellings(argument: str, strings: Sequence[str]) -> list[str]:
    """Check a list of words or towers, and return it with one lower-case character for each block."""
    if isinstance(strings, str) or not isinstance(strings, Sequence) or not strings:
        raise SipsGymError(f"{argument} must be a list of strings, such as ['tea', 'eat'], not {strings!r}")
    for string in strings:
        if not isinstance(string, str) or not string.isprintable() or not string or " " in string:
            raise SipsGymError(f"each of the {argument} must be some letters with no spaces, not {string!r}")
    return [unicodedata.normalize("NFC", string.lower()) for string in strings]


def _check_words(words: Sequence[str], towers: Sequence[str]) -> None:
    blocks = Counter("".join(towers))
    for word, count in Counter(words).items():
        if count > 1:
            raise SipsGymError(f"the word {word!r} is listed {count} times")
        if missing := Counter(word) - blocks:
            letters = ", ".join(map(repr, missing.elements()))
            raise SipsGymError(f"the towers cannot spell {word!r}: add blocks for {letters}")


def _shuffled_towers(words: Sequence[str]) -> list[str]:
    """Return towers with enough blocks for any of the words, and if possible none of them spelled."""
    needed: Counter[str] = Counter()
    for word in words:
        needed |= Counter(word)
    letters = sorted(needed.elements())
    rng = random.Random(0)
    for _ in range(_SHUFFLES):
        rng.shuffle(letters)
        towers = ["".join(letters[i : i + _TOWER_HEIGHT]) for i in range(0, len(letters), _TOWER_HEIGHT)]
        if set(towers).isdisjoint(words):
            return towers
    return letters


def _symbol(letter: str) -> str:
    """Return a character as a PDDL name."""
    if letter.isalpha():
        return letter
    return unicodedata.name(letter, f"u{ord(letter):x}").lower().replace(" ", "-")


def _name_blocks(towers: Iterable[str]) -> tuple[list[list[str]], dict[str, str]]:
    """Return the towers as lists of block names, and the letter on each block."""
    seen: Counter[str] = Counter()
    letters: dict[str, str] = {}

    def name(letter: str) -> str:
        seen[letter] += 1
        block = _symbol(letter) + (str(seen[letter]) if seen[letter] > 1 else "")
        letters[block] = letter
        return block

    return [[name(letter) for letter in tower] for tower in towers], letters


def _tower_facts(blocks: Sequence[str]) -> list[str]:
    stacked = [f"(on {upper} {lower})" for upper, lower in itertools.pairwise(blocks)]
    return [f"(clear {blocks[0]})", *stacked, f"(on-table {blocks[-1]})"]


def _has_interchangeable_blocks(word: str, letters: Mapping[str, str]) -> bool:
    """Tell whether several blocks could stand for some letter of the word."""
    return sum(letter in word for letter in letters.values()) > len(set(word))


def _ending(text: str) -> str:
    return "ending_" + "_".join(map(_symbol, text))


def _goal(word: str, letters: Mapping[str, str]) -> str:
    # Listing every choice of blocks would take space exponential in the word's length.
    if _has_interchangeable_blocks(word, letters):
        return f"(exists (?top - block) (and (clear ?top) (reads ?top {_ending(word)})))"
    return f"(and {' '.join(_tower_facts([_symbol(letter) for letter in word]))})"


def _problem(towers: Iterable[Sequence[str]], letters: Mapping[str, str], words: Iterable[str]) -> str:
    facts = ["(hand-empty)", *(fact for tower in towers for fact in _tower_facts(tower))]
    endings = sorted(
        {word[i:] for word in words if _has_interchangeable_blocks(word, letters) for i in range(len(word))}
    )
    for text in endings:
        name, rest = _ending(text), text[1:]
        facts.append(f"(continues-with {name} {_ending(rest)})" if rest else f"(one-letter {name})")
        facts += [f"(may-start {block} {name})" for block, letter in letters.items() if letter == text[0]]
    return write_problem("block-words", {"block": sorted(letters), "ending": map(_ending, endings)}, facts)
