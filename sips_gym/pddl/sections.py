"""The top level of a file: `(define (domain NAME) ...)` and its sections, in any order."""

import re
from typing import Literal, NamedTuple

from sips_gym.pddl.document import Document, SourceLine, hint, quote
from sips_gym.pddl.expressions import Group, as_group, describe, parse
from sips_gym.pddl.unsupported import refuse_unsupported

_FileKind = Literal["domain", "problem"]

# Hints to a planner, and PPDDL's reward for the goal, which is the same whichever way the goal is reached.
_WITHOUT_EFFECT = (":length", ":goal-reward", ":horizon")
_KEYWORDS = {
    "domain": (":requirements", ":types", ":constants", ":predicates", ":functions", ":derived", ":action"),
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", *_WITHOUT_EFFECT),
}
# Listing a requirement is always allowed. An unsupported feature is refused only where it is used.
_REQUIREMENTS = """
    :strips :typing :negative-preconditions :disjunctive-preconditions :equality :existential-preconditions
    :universal-preconditions :quantified-preconditions :conditional-effects :adl :derived-predicates :fluents
    :numeric-fluents :object-fluents :action-costs :probabilistic-effects :rewards :mdp :non-deterministic
    :durative-actions :duration-inequalities :continuous-effects :timed-initial-literals :preferences
    :constraints :domain-axioms :time
"""
_COMMENT_OR_LONG_NUMBER = re.compile(r";.*|(?<=\s)-?([1-9]\d{15,})(?=[\s)])")


class Definition(NamedTuple):
    """A domain or a problem, split into sections."""

    document: Document
    name: str
    line: SourceLine
    sections: list[Group]

    def all(self, keyword: str) -> list[Group]:
        """Return the sections with a keyword."""
        return [section for section in self.sections if section.head == keyword]

    def requires(self, *requirements: str) -> bool:
        """Tell whether the file lists any of these requirements."""
        return any(word in requirements for section in self.all(":requirements") for word in section)

    def only(self, keyword: str) -> Group | None:
        """Return the section with a keyword that may not be repeated."""
        found = self.all(keyword)
        if len(found) > 1:
            message = f"a second {keyword} section; the first is on line {found[0].line.number}"
            raise found[1].line.error(message)
        return found[0] if found else None


def read_definition(document: Document, kind: _FileKind) -> Definition:
    """Find the domain or the problem in a file, which may hold one of each."""
    headers = [(_header(define), define) for define in _defines(document, kind)]
    matching = [(header, define) for header, define in headers if header.head == kind]
    if not matching:
        found = headers[0][0]
        message = f"expected a {kind}, but this is a {found.head}; are the domain and the problem swapped?"
        raise found.line.error(message)
    if len(matching) > 1:
        raise matching[1][0].line.error(f"a second {kind}; put each in a file of its own")
    header, define = matching[0]
    _check_whole_numbers(document)
    sections = [as_group(section, define, "a section") for section in define[2:]]
    for section in sections:
        _check_section(section, kind)
    return Definition(document, " ".join(map(str, header[1:])), define.line, sections)


def _check_whole_numbers(document: Document) -> None:
    for match in _COMMENT_OR_LONG_NUMBER.finditer(document.content):
        if (digits := match[1]) and f"{float(digits):.0f}" != digits:
            message = f"{quote(digits)} has more digits than a float holds, and is rounded"
            document.line(1).warn("digits", message, digits)


def _defines(document: Document, kind: _FileKind) -> list[Group]:
    root, unclosed = parse(document)
    if unclosed:
        _close(document, unclosed)
    defines: list[Group] = []
    for position, expression in enumerate(root):
        if isinstance(expression, Group) and expression.head == "define":
            defines.append(expression)
        elif isinstance(expression, Group) and expression.head == "in-package":
            continue  # a relic of Lisp, in files of the first competitions
        elif not defines:
            word = expression.head if isinstance(expression, Group) else expression
            message = f"expected '(define ({kind} ...', not {describe(expression)}{hint(word, ['define'])}"
            raise document.line(1).error(message, word)
        elif all(isinstance(word, str) and not word.startswith(":") for word in root[position:]):
            extra = "one ')' too many" if root[position:] == [")"] else f"a stray {describe(expression)}"
            defines[-1].end.warn("parenthesis", f"the file ends with {extra}")
            break
        else:
            message = f"the definition ends here, but {describe(expression)} follows; one ')' too many?"
            raise defines[-1].end.error(message)
    if not defines:
        raise document.line(1).error(f"expected '(define ({kind} ...', but the file is empty")
    return defines


def _close(document: Document, unclosed: list[Group]) -> None:
    """Tolerate a missing last ")", unless it is missing from somewhere else."""
    for section in unclosed[1:] or [part for part in unclosed[0] if isinstance(part, Group)]:
        for inner in section:
            if isinstance(inner, Group) and inner.head.startswith(":"):
                message = f"a ')' is missing between here and {describe(inner)} on line {inner.line.number}"
                raise section.line.error(message)
    if len(unclosed) > 1:
        raise unclosed[-1].line.error(f"{describe(unclosed[-1])} is never closed: a ')' is missing")
    last_line = document.line(document.content.rstrip().count("\n") + 1)
    last_line.warn("parenthesis", "the last ')' is missing")


def _header(define: Group) -> Group:
    header = define[1] if len(define) > 1 else ""
    if not isinstance(header, Group) or len(header) < 2 or any(isinstance(part, Group) for part in header):
        raise define.line.error("expected '(domain NAME)' or '(problem NAME)' after 'define'")
    if header.head not in _KEYWORDS:
        raise header.line.unknown("keyword", header.head, _KEYWORDS)
    return header


def _check_section(section: Group, kind: _FileKind) -> None:
    if section.head not in _KEYWORDS[kind]:
        refuse_unsupported(section.line, section.head)
        if not section.head.startswith(":") and not hint(section.head, _KEYWORDS[kind]):
            message = f"expected a section, not {describe(section)}; is there one ')' too many before it?"
            raise section.line.error(message)
        raise section.line.unknown(f"{kind} section", section.head, _KEYWORDS[kind])
    if section.head == ":horizon":
        section.line.warn("horizon", "the horizon is ignored; wrap the env in a TimeLimit instead")
    if section.head == ":requirements":
        known = _REQUIREMENTS.split()
        for word in section[1:]:
            if isinstance(word, Group):
                raise word.line.error(f"expected a requirement, not {describe(word)}")
            if word not in known:
                message = f"unknown requirement {quote(word)}{hint(word, known)}"
                section.line.warn("requirement", message, word)
