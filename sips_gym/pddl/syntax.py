"""The syntax tree of a domain and a problem. Names are in lower case, and variables start with "?"."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Value: TypeAlias = str | float
"""An object or a number. Both may be arguments, as in `(at key1 4 1)`."""

Ground: TypeAlias = tuple[Value, ...]
"""A ground atom, fluent or action: its name, then its arguments."""


@dataclass(frozen=True, slots=True)
class Fluent:
    """A numeric function applied to arguments."""

    name: str
    args: tuple[Term, ...] = ()


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """A binary operation. The reader folds longer sums and products, and writes `(- x)` as `(- 0 x)`."""

    operator: Literal["+", "-", "*", "/"]
    left: Term
    right: Term


Term: TypeAlias = Value | Fluent | Arithmetic


class Parameter(NamedTuple):
    """A variable and the types that it ranges over: several for `(either ...)`."""

    name: str
    types: tuple[str, ...] = ("object",)


@dataclass(frozen=True, slots=True)
class Atom:
    """A predicate applied to arguments."""

    name: str
    args: tuple[Term, ...] = ()


@dataclass(frozen=True, slots=True)
class Comparison:
    """A comparison of numbers, or with "=" also of objects."""

    operator: Literal["=", "<", "<=", ">", ">="]
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Not:
    """A negation."""

    part: Formula


@dataclass(frozen=True, slots=True)
class And:
    """A conjunction, true when empty."""

    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Or:
    """A disjunction, false when empty. The reader writes `(imply a b)` as `(or (not a) b)`."""

    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Exists:
    """An existential quantifier."""

    parameters: tuple[Parameter, ...]
    part: Formula


@dataclass(frozen=True, slots=True)
class ForAll:
    """A universal quantifier."""

    parameters: tuple[Parameter, ...]
    part: Formula


Formula: TypeAlias = Atom | Comparison | Not | And | Or | Exists | ForAll


@dataclass(frozen=True, slots=True)
class Add:
    """An effect that makes an atom true."""

    atom: Atom


@dataclass(frozen=True, slots=True)
class Delete:
    """An effect that makes an atom false."""

    atom: Atom


@dataclass(frozen=True, slots=True)
class Update:
    """An effect on a fluent: "=" is `assign`, "+" `increase`, "*" `scale-up`, and so on."""

    operator: Literal["=", "+", "-", "*", "/"]
    fluent: Fluent
    value: Term


@dataclass(frozen=True, slots=True)
class When:
    """A conditional effect."""

    condition: Formula
    effects: tuple[Effect, ...]


@dataclass(frozen=True, slots=True)
class ForEach:
    """A `forall` effect."""

    parameters: tuple[Parameter, ...]
    effects: tuple[Effect, ...]


@dataclass(frozen=True, slots=True)
class Chance:
    """A `probabilistic` effect. Its probabilities are positive and sum to 1: the reader adds the rest."""

    branches: tuple[tuple[float, tuple[Effect, ...]], ...]


Effect: TypeAlias = Add | Delete | Update | When | ForEach | Chance


@dataclass(frozen=True, slots=True)
class Action:
    """An action schema.

    Attributes:
        label: How plans refer to it: the schema's name and parameters or, under PDDLGym's
            `; (:actions ...)` convention, the action literal, which is then left out of the precondition.
            Its arguments leave out the parameters that PDDL 1.2's `:vars` declares.
            Several schemas may share a label; the first that applies is taken.
    """

    label: Atom
    parameters: tuple[Parameter, ...]
    precondition: Formula
    effects: tuple[Effect, ...]


@dataclass(frozen=True, slots=True)
class Rule:
    """The definition of a derived predicate. The reader merges several into one disjunction."""

    parameters: tuple[Parameter, ...]
    body: Formula


class ArrayType(NamedTuple):
    """The declaration of an array fluent: its parameters, and how many indices it may take."""

    parameters: tuple[Parameter, ...]
    ranks: tuple[int, ...]


@dataclass(frozen=True)
class Domain:
    """A checked domain.

    Attributes:
        source: The file, for messages.
        types: For each type, itself and all its supertypes, "object" among them.
        constants: The declared type or types of each constant.
        signatures: The parameters of each action label. Schemas that share a name may differ in them.
        recursive_predicates: The derived predicates that depend on themselves, never under a negation.
        arrays: The array fluents. Formulas and states hold only their entries and sizes, which are numbers.
    """

    name: str
    source: str
    types: Mapping[str, frozenset[str]]
    constants: Mapping[str, tuple[str, ...]]
    predicates: Mapping[str, tuple[Parameter, ...]]
    functions: Mapping[str, tuple[Parameter, ...]]
    actions: tuple[Action, ...]
    signatures: Mapping[str, tuple[tuple[Parameter, ...], ...]]
    rules: Mapping[str, Rule] = field(default_factory=dict)
    recursive_predicates: frozenset[str] = frozenset()
    arrays: Mapping[str, ArrayType] = field(default_factory=dict)


class State(NamedTuple):
    """The true atoms, derived ones left out, and the fluents that have a value."""

    atoms: frozenset[Ground]
    values: Mapping[Ground, float]


@dataclass(frozen=True)
class Problem:
    """A checked problem, with its domain.

    Attributes:
        objects: Every type of each object and constant, supertypes included, in order of declaration.
            Numbers that are arguments of initial atoms come last, with the types "number" and "object".
        goal: None where the problem has none, or only a `<HYPOTHESIS>` placeholder.
        cost: The fluent whose increases are action costs. It takes no arguments, is only ever increased,
            is read nowhere and is left out of `initial`. Where it is None, every action costs 1.
        template: What the goal asks for beside a `<HYPOTHESIS>`. It is part of every candidate goal.
        deferred_errors: For each predicate or function that no action uses, any error in its declaration,
            rule or initial facts. A candidate goal that uses the name raises that error.
    """

    name: str
    source: str
    domain: Domain
    objects: Mapping[Value, frozenset[str]]
    initial: State
    goal: Formula | None
    cost: str | None = None
    template: tuple[Formula, ...] = ()
    deferred_errors: Mapping[str, str] = field(default_factory=dict)

    def objects_of(self, parameter: Parameter) -> list[Value]:
        """Return what a parameter ranges over, in order of declaration."""
        return [name for name, types in self.objects.items() if not types.isdisjoint(parameter.types)]


class Goal(NamedTuple):
    """A candidate goal, named by its formula in canonical form."""

    name: str
    formula: Formula


Node: TypeAlias = Term | Formula | Effect


def children(node: Node) -> tuple[Node, ...]:
    """Return the nodes directly beneath a node."""
    match node:
        case Atom(args=parts) | Fluent(args=parts) | And(parts) | Or(parts) | ForEach(effects=parts):
            return parts
        case Arithmetic(_, left, right) | Comparison(_, left, right) | Update(_, left, right):
            return left, right
        case Not(part) | Exists(part=part) | ForAll(part=part) | Add(part) | Delete(part):
            return (part,)
        case When(condition, effects):
            return condition, *effects
        case Chance(branches):
            return tuple(effect for _, effects in branches for effect in effects)
    return ()


def walk(*nodes: Node) -> Iterator[Node]:
    """Yield the nodes and everything beneath them."""
    for node in nodes:
        yield node
        yield from walk(*children(node))


def parts_of(actions: Iterable[Action]) -> Iterator[Node]:
    """Yield the precondition and the effects of each action."""
    for action in actions:
        yield action.precondition
        yield from action.effects


def spell(ground: Ground) -> str:
    """Write a ground atom, fluent or action as PDDL.

    >>> spell(("at", "key1", 4.0, 1.5))
    '(at key1 4 1.5)'
    """
    return f"({' '.join(part if isinstance(part, str) else f'{part:.15g}' for part in ground)})"
