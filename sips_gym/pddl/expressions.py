"""Parses text into s-expressions, each with its place in the document."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from sips_gym.pddl.document import Document, SourceLine, quote
from sips_gym.pddl.syntax import Value

_COMMENT = re.compile(r";.*")
# A comma between digits stays, so that "0,5" is an error and not two numbers.
_SEPARATING_COMMA = re.compile(r",(?!\d)|(?<!\d),")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII)

TRUTH_VALUES = {"false": 0.0, "true": 1.0}


class Group(list["SExpression"]):
    """What a pair of parentheses holds, and the lines on which they open and close."""

    __slots__ = ("end", "line")
    line: SourceLine
    end: SourceLine

    @classmethod
    def of(cls, items: Iterable[SExpression], line: SourceLine) -> Group:
        """Return a group of these items, which has no parentheses of its own in the file."""
        group = cls(items)
        group.line = group.end = line
        return group

    @property
    def head(self) -> str:
        """The first word, or "" if the group does not start with one."""
        return self[0] if self and isinstance(self[0], str) else ""


SExpression: TypeAlias = str | Group


def split_words(content: str) -> Iterator[list[str]]:
    """Yield the words and parentheses of each line. Commas count as spaces.

    >>> list(split_words("(on?x b), ; a comment"))
    [['(', 'on', '?x', 'b', ')']]
    """
    content = _COMMENT.sub("", content)
    if "," in content:
        content = _SEPARATING_COMMA.sub(" ", content)
    return map(str.split, content.replace("(", " ( ").replace(")", " ) ").replace("?", " ?").split("\n"))


def parse(document: Document) -> tuple[Group, list[Group]]:
    """Return a group of all the document's expressions, and the groups left open, outermost first.

    A ")" that closes nothing is kept as a word.
    """
    root = current = Group.of((), document.line(1))
    parents: list[Group] = []
    deepest = document.limits.nesting
    for number, words in enumerate(split_words(document.content), 1):
        line = document.line(number)
        for word in words:
            if word == "(":
                if len(parents) == deepest:
                    raise line.error(f"nested deeper than the limit of {deepest} (Limits.nesting)")
                group = Group()
                group.line = group.end = line
                current.append(group)
                parents.append(current)
                current = group
            elif word == ")" and parents:
                current.end = line
                current = parents.pop()
            else:
                current.append(word)
    return root, [*parents, current][1:]


def to_value(word: str) -> Value:
    """Return the number that a word spells, or else the word.

    >>> to_value("-2"), to_value("inf")
    (-2.0, 'inf')
    """
    if word[0] in "0123456789-+." and _NUMBER.fullmatch(word) and math.isfinite(number := float(word)):
        return number + 0.0  # turns -0.0 into 0.0
    return word


def to_number(expression: SExpression) -> float | None:
    """Read a number, a fraction or a truth value. Return None for anything else.

    >>> to_number("1/4"), to_number("true"), to_number("1/0")
    (0.25, 1.0, None)
    """
    if isinstance(expression, Group):
        return None
    above, slash, below = expression.partition("/")
    top, bottom = to_value(above or "?"), to_value(below or "?") if slash else 1.0
    if isinstance(top, float) and isinstance(bottom, float) and bottom > 0 and math.isfinite(top / bottom):
        return top / bottom
    return TRUTH_VALUES.get(expression)


def describe(expression: SExpression) -> str:
    """Quote the start of an expression, for a message."""
    if isinstance(expression, str):
        return quote(expression)
    return quote(f"({expression.head}{' ...' if len(expression) > bool(expression.head) else ''})")


def as_group(expression: SExpression, parent: Group, what: str) -> Group:
    """Return an expression that is in parentheses, and raise for a bare word."""
    if isinstance(expression, Group):
        return expression
    advice = "; is a ')' missing before it?" if expression.startswith(":") else ""
    raise parent.line.error(f"expected {what} in parentheses, not {quote(expression)}{advice}", expression)


def as_call(expression: SExpression, parent: Group) -> Group:
    """Return an expression as a group, so that `name` means the same as `(name)`."""
    return expression if isinstance(expression, Group) else Group.of([expression], parent.line)


def operands(group: Group, count: int) -> list[SExpression]:
    """Return what follows the head of a group, which must be `count` expressions."""
    if len(group) != count + 1:
        raise group.line.error(wrong_count(group.head, [count], len(group) - 1))
    return group[1:]


def wrong_count(name: str, expected: list[int], given: int) -> str:
    """Return the message for a wrong number of arguments."""
    counts = " or ".join(map(str, expected))
    return f"{quote(name)} takes {counts} argument{'' if expected == [1] else 's'}, not {given}"
