"""How candidate goals are shown, in pictures and in the terminal: their colours, labels and order."""

import itertools
import re
import textwrap
from collections.abc import Sequence

import numpy as np

from sips_gym.envs.rendering import palette
from sips_gym.planning.arrays import Floats

# Yellow is the hardest to see on white, so it comes last.
_CYCLE = (
    palette.BLUE, palette.RED, palette.GREEN, palette.PURPLE, palette.ORANGE, palette.SKY, palette.INK,
    palette.YELLOW,
)  # fmt: skip
FEW_GOALS = 7
"""The most goals that get their own line or bar. If there are more, only the likeliest do."""

_NAMED = {**palette.HUES, "grey": palette.SLATE, "gray": palette.SLATE}
_WORD = re.compile(r"[^\s(),]+")


def words(name: str) -> set[str]:
    """Return the words and PDDL names in a goal's name."""
    return set(_WORD.findall(name.lower()))


def goal_colours(names: Sequence[str], only: Sequence[int] | None = None) -> list[str]:
    """Return a colour for each goal. If every name has one colour word, like "red gem", that is its colour.

    Otherwise the goals in `only`, by default all, cycle through the palette, and the rest are grey.
    """
    named = [_NAMED.keys() & re.findall("[a-z]+", name.lower()) for name in names]
    if all(len(hues) == 1 for hues in named) and len(set().union(*named)) > 1:
        return [_NAMED[hue] for (hue,) in named]
    colours = dict(zip(range(len(names)) if only is None else only, itertools.cycle(_CYCLE)))
    return [colours.get(goal, palette.SILVER) for goal in range(len(names))]


def short_names(names: Sequence[str]) -> list[str]:
    """Return the names without the words that they all share, unless that would make two alike.

    >>> short_names(["(made pancakes)", "(made porridge)"]), short_names(["(on a b)", "(on b a)"])
    (['pancakes', 'porridge'], ['(on a b)', '(on b a)'])
    """
    split = [_WORD.findall(name) for name in names]
    shared = set(split[0]).intersection(*split)
    short = [" ".join(word for word in name if word not in shared) for name in split]
    return short if all(short) and len(set(short)) == len(set(names)) else list(names)


def goal_labels(names: Sequence[str], length: int, most_lines: int = 1) -> list[str]:
    r"""Return each goal's name in lines of at most `length` characters.

    If any needs more than `most_lines`, each is numbered and cut to one line.

    >>> names = ["(and (on a b) (on b c))", "(on b a)"]
    >>> goal_labels(names, 16, 2), goal_labels(names, 16)
    (['(and (on a b)\n(on b c))', '(on b a)'], ['g0 (and (o…b c))', 'g1 (on b a)'])
    """
    lines = [" ".join(name.split()) for name in names]
    if all(len(line) <= length for line in lines):
        return lines
    wrapped = [textwrap.wrap(line, length) for line in lines]
    if all(len(parts) <= most_lines for parts in wrapped):
        return ["\n".join(parts) for parts in wrapped]
    labels = []
    for goal, line in enumerate(lines):
        label, tail = f"g{goal} {line}", length // 3
        labels.append(label if len(label) <= length else f"{label[: length - tail - 1]}…{label[-tail:]}")
    return labels


def likeliest(scores: Floats, count: int) -> list[int]:
    """Return the goals with the `count` highest scores, in the order of their indices."""
    return sorted(ranked(scores, count))


def ranked(scores: Floats, count: int) -> list[int]:
    """Return the goals with the `count` highest scores, the highest first."""
    return list(map(int, np.argsort(-scores, kind="stable")[:count]))
