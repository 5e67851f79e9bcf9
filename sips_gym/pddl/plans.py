"""Observed actions, as people and planners write them."""

import re
from collections.abc import Iterator, Sequence
from types import EllipsisType
from typing import NamedTuple, TypeAlias

from sips_gym.pddl.document import Document, SourceLine, is_list, open_document, open_entry, quote
from sips_gym.pddl.expressions import split_words, to_value, wrong_count
from sips_gym.pddl.interpreter import fits
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.syntax import Ground, Problem, State, spell
from sips_gym.pddl.terms import wrong_type
from sips_gym.text import Source

WAIT_LABEL: Ground = ("--",)
"""The step in which the agent does nothing."""

PlanSource: TypeAlias = Source | Sequence[str | EllipsisType | None]
"""A file or text with one action a line, or a list of actions."""

_MARKS: dict[str, EllipsisType | None] = {"?": None, "...": ..., "…": ...}
_DURATION = re.compile(r"(?<=[\s)])\[[^\[\]]*\]")
_COMMENT = re.compile(r";.*|(?<!\S)#.*")
_STEP_NUMBER = re.compile(r"^(step\s*)?\d+(\.\d+)?(\s*:|[.)](?!\d)|\s+(?=\())")
_SUMMARY = re.compile(r"((plan|total)[ -])?(cost|length)\s*[:=]\s*\d.*")
_STEP_COST = re.compile(r"(?<=\s)\(\d+(\.\d+)?\)$")
_CALL = re.compile(r"([^\s()]+)\s*\(([^()]*)\)")
_STEP = re.compile(r"\(([^()]*)\)|(\?|\.\.\.|…)|[^\s,]")
_STATE = re.compile(r"\(\s*:state\b(.*)\)")
_FACT = re.compile(r"\(\s*=\s*(?:\(([^()]+)\)|([^\s()]+))\s*([^\s()]+)\s*\)|\(([^()]+)\)|\S")


class PlanStep(NamedTuple):
    """One entry of a plan.

    Attributes:
        action: A label, None for one step whose action was not observed, or `...` for any number of them.
        where: Its place in the input.
        state: The state after it, if that was observed.
    """

    action: Ground | EllipsisType | None
    where: str
    state: State | None = None

    def __str__(self) -> str:
        if isinstance(self.action, tuple):
            return spell(self.action)
        return "..." if self.action else "?" if self.state is None else "(:state ...)"


def read_plan(actions: PlanSource, problem: Problem, *, limits: Limits = DEFAULT_LIMITS) -> list[PlanStep]:
    """Read actions and check their names, arities and types, but not whether they are applicable.

    Args:
        actions: A file or text with one action a line, or a list of actions. `(--)` is a wait, `?` or
            None is a step that was not observed, and `...` is any number of them. `(:state FACTS)` is a
            step of which only the state after it was observed.
        problem: The problem that the actions are taken in.
        limits: How large the input may be.
    """
    if not is_list(actions, "actions"):
        return list(_steps(open_document(actions, "actions", limits), problem))
    return [
        _only_step(open_entry(_as_text(entry), f"action {number}", limits), problem)
        for number, entry in enumerate(actions, 1)
    ]


def read_action(text: str, problem: Problem) -> Ground:
    """Read one action, such as "(unstack d a)", and return its label."""
    document = open_entry(text, f"action {quote(str(text))}", DEFAULT_LIMITS)
    action = _only_step(document, problem).action
    if not isinstance(action, tuple):
        raise document.line(1).error("expected an action, not the mark of an unobserved step")
    return action


def _as_text(entry: str | EllipsisType | None) -> str:
    return "?" if entry is None else "..." if entry is ... else entry


def _only_step(document: Document, problem: Problem) -> PlanStep:
    steps = list(_steps(document, problem))
    if len(steps) != 1:
        raise document.line(1).error(f"expected one action, not {len(steps)}")
    return steps[0]


def _steps(document: Document, problem: Problem) -> Iterator[PlanStep]:
    for number, content in enumerate(document.content.split("\n"), 1):
        line = document.line(number)
        # Durations go first, since some planners put a ";" in them.
        content = _COMMENT.sub("", _DURATION.sub("", content)).strip()
        if facts := _STATE.fullmatch(_STEP_NUMBER.sub("", content).strip()):
            yield PlanStep(None, line.where(), _state(line, facts[1], problem))
        elif content and not _SUMMARY.fullmatch(content):
            for step in _split(line, content):
                yield PlanStep(_label(line, next(split_words(step)), problem), line.where())


def _split(line: SourceLine, content: str) -> Iterator[str]:
    """Yield the steps on a line, without their parentheses."""
    steps = _STEP_COST.sub("", _STEP_NUMBER.sub("", content)).strip()
    if "(" not in steps and ")" not in steps:
        yield steps
    elif (call := _CALL.fullmatch(steps)) and not steps.startswith(tuple(_MARKS)):
        yield f"{call[1]} {call[2]}"
    elif steps.startswith("(define"):
        raise line.error("expected one action a line, but this is a domain or a problem")
    else:
        for step in _STEP.finditer(steps):
            if step.lastindex is None:
                raise line.error(f"expected an action like '(name object ...)', not {quote(content)}")
            yield step[step.lastindex]


def _state(line: SourceLine, facts: str, problem: Problem) -> State:
    """Read the atoms that hold, and the fluents that no longer have their initial values."""
    atoms, values = set(), dict(problem.initial.values)
    for fact in _FACT.finditer(facts):
        call, bare_name, number, atom = fact.groups()
        ground = tuple(map(to_value, (call or bare_name or atom or "").split()))
        if atom and ground:
            atoms.add(ground)
        elif ground and isinstance(value := to_value(number), float):
            if ground not in values:
                raise line.error(f"{spell(ground)} is not a fluent of the initial state")
            values[ground] = value
        else:
            raise line.error(f"expected facts like (on a b) or (= (fuel) 3), not {quote(facts)}")
    return State(frozenset(atoms), values)


def _label(line: SourceLine, words: list[str], problem: Problem) -> Ground | EllipsisType | None:
    if not words:
        raise line.error("expected the name of an action")
    if len(words) == 1 and words[0] in _MARKS:
        return _MARKS[words[0]]
    if tuple(words) == WAIT_LABEL:
        return WAIT_LABEL
    name, arguments = words[0], tuple(map(to_value, words[1:]))
    signatures = problem.domain.signatures
    if name not in signatures:
        raise line.unknown("action", name, signatures)
    candidates = [parameters for parameters in signatures[name] if len(parameters) == len(arguments)]
    if not candidates:
        counts = sorted({len(parameters) for parameters in signatures[name]})
        raise line.error(wrong_count(name, counts, len(arguments)))
    for argument in arguments:
        if isinstance(argument, str) and argument not in problem.objects:
            raise line.unknown("object", argument, problem.objects)
    if not any(fits(problem, parameters, arguments) for parameters in candidates):
        for position, (parameter, argument) in enumerate(zip(candidates[0], arguments, strict=True), 1):
            if not fits(problem, [parameter], (argument,)):
                raise line.error(wrong_type(name, position, quote(words[position]), parameter.types))
    return (name, *arguments)
