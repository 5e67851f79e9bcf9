"""A file being read: its text, and the errors and warnings that point into it."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeGuard

from sips_gym.errors import SipsGymError, suggest
from sips_gym.pddl.limits import Limits
from sips_gym.text import Text, read_text
from sips_gym.warning import warn

_LONGEST_QUOTE = 60  # characters of a user's word, so that a message stays about a line long
_MISSPELT_SIMILARITY = 0.7  # above difflib's 0.6 for suggestions, since it turns a warning into an error


class Document:
    """One input. Warnings are held back until it has all been read, since a later error often explains them.

    Attributes:
        numbered: Whether messages give a line. They do not for one entry of a user's list.
    """

    def __init__(self, text: Text, limits: Limits, *, numbered: bool = True) -> None:
        self.name = text.name
        self.content = text.content.lower()
        self.limits = limits
        self.numbered = numbered
        self.warnings: dict[str, str] = {}

    def line(self, number: int) -> SourceLine:
        """Return a line, counting from 1."""
        return SourceLine(self, number)

    def tolerate(self, error: SipsGymError, kind: str, consequence: str) -> None:
        """Record an error as a warning that ends with `consequence`."""
        self.warnings.setdefault(kind, f"{error} ({consequence})")


class SourceLine(NamedTuple):
    """A line of a document, at which errors and warnings point."""

    document: Document
    number: int

    def where(self, word: str | None = None) -> str:
        """Return "file:line" for this line or, given a word, for its first use from this line on."""
        document, number = self
        if not document.numbered:
            return document.name
        if word is not None and len(word) <= _LONGEST_QUOTE:
            use = re.compile(rf"(?<![^\s(),]){re.escape(word)}(?![^\s(),?])")
            lines = enumerate(document.content.split("\n")[number - 1 :], number)
            number = next((later for later, text in lines if use.search(text.partition(";")[0])), number)
        return f"{document.name}:{number}"

    def error(self, message: str, word: str | None = None) -> SipsGymError:
        """Return an error that points at this line, or at a word in the expression that starts here."""
        return SipsGymError(f"{self.where(word)}: {message}")

    def unknown(self, what: str, word: str, known: Iterable[object]) -> SipsGymError:
        """Return the error for an undeclared name."""
        return self.error(f"unknown {what} {quote(word)}{hint(word, known)}", word)

    def warn(self, kind: str, message: str, word: str | None = None) -> None:
        """Record a warning. The document keeps only the first of each kind."""
        if kind not in self.document.warnings:
            self.document.warnings[kind] = f"{self.where(word)}: {message}"


def open_document(source: object, what: str, limits: Limits) -> Document:
    """Load an input for reading."""
    return Document(open_text(source, what, limits), limits)


def open_text(source: object, what: str, limits: Limits) -> Text:
    """Load a file, or a string that looks like PDDL, which messages then call `<what>`."""
    if not isinstance(source, str | os.PathLike | Text):
        raise SipsGymError(f"the {what} must be a path or PDDL text, not {type(source).__name__}")
    if not isinstance(limits, Limits):
        raise SipsGymError(f"limits must be a sips_gym.Limits(...), not {limits!r}")
    if isinstance(source, str) and _is_content(source):
        source = Text(f"<{what}>", source)
    return read_text(source, max_bytes=limits.file_bytes)


def is_list(given: object, what: str) -> TypeGuard[Iterable[Any]]:
    """Tell a list of goals or actions from a path or text. Refuse a dict, and a set, whose order varies."""
    if isinstance(given, set | frozenset | Mapping):
        kind = type(given).__name__
        raise SipsGymError(f"the {what} must be a list of PDDL strings, in order, not a {kind}")
    return isinstance(given, Iterable) and not isinstance(given, str | os.PathLike | Text)


def open_entry(entry: object, name: str, limits: Limits) -> Document:
    """Load one entry of a list of goals or actions."""
    if not isinstance(entry, str):
        raise SipsGymError(f"{name}: expected a string of PDDL, not {type(entry).__name__}")
    return Document(read_text(Text(name, entry), max_bytes=limits.file_bytes), limits, numbered=False)


@contextmanager
def reading(*documents: Document, strict: bool) -> Iterator[None]:
    """Give the documents' warnings once they are read or, if `strict`, raise the first."""
    with depth_checked(*documents):
        yield
    report(warnings_of(*documents), strict=strict)


@contextmanager
def depth_checked(*documents: Document) -> Iterator[None]:
    """Turn an overflow of the stack into an error that names the documents."""
    try:
        yield
    except RecursionError:
        names = " or ".join(document.name for document in documents[:2])
        raise SipsGymError(f"{names}: an expression is nested too deeply for Python's stack") from None


def warnings_of(*documents: Document) -> tuple[str, ...]:
    """Return the warnings that the documents have held back."""
    return tuple(message for document in documents for message in document.warnings.values())


def report(messages: Iterable[str], *, strict: bool) -> None:
    """Give warnings or, if `strict`, raise the first."""
    for message in messages:
        if strict:
            raise SipsGymError(f"{message} (refused because strict=True)")
        warn(message)


def quote(word: str) -> str:
    """Quote a user's word in a message, cut short if it is long."""
    return repr(word if len(word) <= _LONGEST_QUOTE else word[:_LONGEST_QUOTE] + "...")


def hint(word: str, known: Iterable[object]) -> str:
    """Return the end of a message that offers the nearest known name, if one is near."""
    return suggest(word[:_LONGEST_QUOTE], (name for name in known if isinstance(name, str)))


def is_misspelt(word: str, known: Iterable[object]) -> bool:
    """Tell whether a word is so near a known name that it is probably a misspelling of it."""
    names = [name for name in known if isinstance(name, str)]
    return bool(difflib.get_close_matches(word[:_LONGEST_QUOTE], names, n=1, cutoff=_MISSPELT_SIMILARITY))


def _is_content(string: str) -> bool:
    stripped = string.strip().lstrip("\ufeff")
    if not stripped or "\n" in string or "\r" in string:
        return True
    # Unlike Path.exists, os.path.exists takes a string too long to be a path.
    return (stripped[0] in "(;" or stripped[-1] in ")]") and not os.path.exists(string)  # noqa: PTH110
