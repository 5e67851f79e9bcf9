"""Lists of candidate goals."""

import re
from collections.abc import Sequence

from sips_gym.errors import SipsGymError
from sips_gym.pddl import syntax
from sips_gym.pddl.document import Document, is_list, open_document, open_entry, reading
from sips_gym.pddl.expressions import Group, as_group, describe, parse
from sips_gym.pddl.formulas import FormulaReader, conjoin, conjuncts, raise_deferred_errors
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.spelling import spell_formula
from sips_gym.pddl.syntax import Formula, Goal, Problem
from sips_gym.pddl.vocabulary import Vocabulary
from sips_gym.text import Source

_ENDS_WITH_COMMA = re.compile(r"[^;]*,\s*(;|$)")


def read_goals(
    goals: Source | Sequence[str] | None,
    problem: Problem,
    *,
    strict: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> tuple[Goal, ...]:
    """Read candidate goals. A repeated goal is kept, with a warning, so that indices match the input.

    Args:
        goals: A file or text with one goal a line, a list of formulas, or None for the problem's own goal.
            A formula may span lines, and the formulas on one line, with or without commas, are one goal.
        problem: The problem that the goals are about.
        strict: Whether to raise instead of warning.
        limits: How large the input may be.
    """
    if goals is None:
        if problem.goal is None:
            raise SipsGymError(f"{problem.source}: the problem has no goal of its own; give candidate goals")
        return (Goal(spell_formula(problem.goal), problem.goal),)
    if is_list(goals, "goals"):
        documents = [open_entry(entry, f"goal {number}", limits) for number, entry in enumerate(goals, 1)]
    else:
        documents = [open_document(goals, "goals", limits)]
    if not documents:
        raise SipsGymError("the list of candidate goals is empty")
    reader = FormulaReader(Vocabulary.of(problem))
    found = []
    places: dict[frozenset[Formula], str] = {}
    with reading(*documents, strict=strict):
        repeated = False
        for document in documents:
            for groups in _split(document):
                line = groups[0].line
                formula = _read_formula(reader, groups, problem)
                parts = frozenset(conjuncts(formula))
                if parts in places and not repeated:
                    repeated = True
                    message = f"this goal repeats {places[parts]}; both are kept and share the posterior"
                    line.warn("repeated", message)
                place = f"the one on line {line.number}" if document.numbered else document.name
                places.setdefault(parts, place)
                whole = conjoin([*problem.template, formula]) if problem.template else formula
                found.append(Goal(spell_formula(formula), whole))
    return tuple(found)


def _split(document: Document) -> list[list[Group]]:
    """Return the formulas of each goal."""
    root, unclosed = parse(document)
    if unclosed:
        raise unclosed[0].line.error(f"{describe(unclosed[0])} is never closed: a ')' is missing")
    lines = document.content.split("\n")
    goals: list[list[Group]] = []
    end = document.line(1)
    for item in root:
        if item == ")":
            raise end.error("one ')' too many")
        group = as_group(item, root, "a goal")
        if group.head == "define":
            raise group.line.error("expected one goal a line, but this is a domain or a problem")
        if goals and (group.line == end or not document.numbered):
            goals[-1].append(group)
        else:
            if goals and _ENDS_WITH_COMMA.match(lines[end.number - 1]):
                end.warn("comma", "the line ends with a comma, but the next is read as another goal")
            goals.append([group])
        end = group.end
    if not goals:
        raise document.line(1).error("expected a goal, but there is none")
    return goals


def _read_formula(reader: FormulaReader, groups: Sequence[Group], problem: Problem) -> Formula:
    formulas = [
        reader.formula(item, group, {})
        for group in groups
        for item in (group[1:] if group.head == ":goal" else [group])
    ]
    formula = formulas[0] if len(formulas) == 1 else conjoin(formulas)
    raise_deferred_errors([formula], problem.domain.rules, reader.vocabulary)
    if problem.cost is not None and syntax.Fluent(problem.cost) in syntax.walk(formula):
        message = f"a candidate goal cannot depend on {problem.cost!r}, which counts the cost of actions"
        raise groups[0].line.error(message)
    return formula
