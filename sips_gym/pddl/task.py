"""The ground task: numbered facts, and operators whose conditions are conjunctions of literals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from sips_gym.pddl.syntax import Goal, Ground, Problem, spell

Condition: TypeAlias = tuple[int, ...]
"""A conjunction of literals, which are numbered as `literals` describes."""

COST = -1
"""The slot of an update that adds to an action's cost."""


class Slot(NamedTuple):
    """A fluent that a state stores as a number."""

    number: int


class Operation(NamedTuple):
    """Arithmetic, or a comparison, that can only be evaluated in a state."""

    operator: str
    left: Expression
    right: Expression


Expression: TypeAlias = float | Slot | Operation


@dataclass(frozen=True, slots=True)
class Assignment:
    """An assignment to a finite-domain variable, like (x, y) = (3, 4), as a fact. None is undefined.

    Fluents that serve as arguments are stored this way, so that atoms such as `(wall (x) (y))` can be
    ground, and heuristics can reason about each position.
    """

    fluents: tuple[Ground, ...]
    values: tuple[float | None, ...]

    def __str__(self) -> str:
        pairs = zip(self.fluents, self.values, strict=True)
        return " ".join(spell(("=", spell(f), "undefined" if v is None else v)) for f, v in pairs)


@dataclass(frozen=True, slots=True)
class Derived:
    """A fact that follows from the others: a recursive derived atom, a disjunction or a comparison."""

    meaning: object


Fact: TypeAlias = Ground | Assignment | Derived


class ConditionalEffect(NamedTuple):
    """Makes a literal true, if the condition held before the action."""

    condition: Condition
    literal: int


class SlotUpdate(NamedTuple):
    """Updates a slot, if the condition held before the action."""

    condition: Condition
    operator: str
    slot: int
    value: Expression


class Branch(NamedTuple):
    """One chance outcome of an operator. Deletions come first among its changes."""

    probability: float
    cost: float
    changes: tuple[ConditionalEffect, ...]
    updates: tuple[SlotUpdate, ...]


class Operator(NamedTuple):
    """A ground operator. An action has several if schemas share its label, or if it reads an `Assignment`."""

    action: int
    precondition: Condition
    branches: tuple[Branch, ...]


class Axiom(NamedTuple):
    """A sufficient condition for a derived fact."""

    fact: int
    condition: Condition


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, ground once for all its candidate goals.

    Attributes:
        actions: The label of each action id. The order depends on the files alone.
        slots: The fluents that are stored as numbers.
        operators: In order of action. Of those for one action, the first that applies is taken.
        comparisons: The facts that compare numbers.
        axioms: In layers. A layer negates only facts that earlier layers have derived.
        goal_conditions: One for each of `goals`.
        outside_effects: The literals that another agent, whose operators are not here, can make true.
        warnings: Problems found in grounding, which the loader reports.
    """

    problem: Problem
    goals: tuple[Goal, ...]
    actions: tuple[Ground, ...]
    facts: tuple[Fact, ...]
    slots: tuple[Ground, ...]
    operators: tuple[Operator, ...]
    comparisons: tuple[tuple[int, Operation], ...]
    axioms: tuple[tuple[Axiom, ...], ...]
    goal_conditions: tuple[Condition, ...]
    outside_effects: frozenset[int] = frozenset()
    warnings: tuple[str, ...] = ()
