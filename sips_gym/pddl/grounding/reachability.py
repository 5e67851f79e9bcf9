"""Finds the atoms and parameter bindings that are reachable in the delete relaxation.

Only the plain atoms of a precondition's top-level conjunction are joined. Whatever else it asks for is
assumed to be possible, so the result may be too large, but is never too small.
"""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, cast

from sips_gym.pddl import syntax
from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.grounding.joins import HashJoin, Pattern, order_joins, projection
from sips_gym.pddl.grounding.symbols import Symbols, is_plain
from sips_gym.pddl.grounding.work_limit import WorkLimit
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Action, Atom, Ground, Parameter, Problem, Value

# Planning the joins takes time that is cubic in their length.
_MAX_JOINED_ATOMS = 30


class Reachable(NamedTuple):
    """The atoms that may hold, and for each schema the arguments with which it may apply."""

    atoms: set[Ground]
    arguments: list[set[Ground]]


def explore(problem: Problem, symbols: Symbols, limits: Limits) -> Reachable:
    """Run the actions without their deletions until nothing new comes true."""
    return _Reachability(problem, symbols, limits).run()


class _Schema:
    """The parts of an action schema that reachability uses.

    Attributes:
        atoms: What must be reachable.
        forbidden: Static atoms that must be false.
        equalities: Whether two values must be equal, and which two.
        additions: What it may add, with the `forall` parameters around each.
        constants: The names and objects in all of these, with which every row begins.
    """

    def __init__(
        self, action: Action, symbols: Symbols, objects_of: Callable[[Parameter], set[Value]]
    ) -> None:
        self.ranges: dict[Value, set[Value]] = {p.name: objects_of(p) for p in action.parameters}
        self.found: set[Ground] = set()
        self.atoms: list[Pattern] = []
        self.forbidden: list[Pattern] = []
        self.equalities: list[tuple[bool, Pattern]] = []
        for part in conjuncts(action.precondition):
            positive, core = (False, part.part) if isinstance(part, syntax.Not) else (True, part)
            if isinstance(core, syntax.Comparison) and core.operator == "=":
                core = Atom("=", (core.left, core.right))
            if not isinstance(core, Atom) or not is_plain(core) or core.name in symbols.unlisted_predicates:
                continue
            if core.name == "=":
                self.equalities.append((positive, _pattern(core)[1:]))
            elif positive:
                self.atoms.append(_pattern(core))
            elif core.name not in symbols.changing_predicates:
                self.forbidden.append(_pattern(core))
        self.atoms = list(dict.fromkeys(self.atoms))[:_MAX_JOINED_ATOMS]
        self.additions = [
            (ps, _pattern(atom)) for ps, atom in _additions(action.effects, ()) if is_plain(atom)
        ]
        patterns = [
            *self.atoms,
            *self.forbidden,
            *(pattern for _, pattern in (*self.equalities, *self.additions)),
        ]
        self.constants = tuple(
            {part for pattern in patterns for part in pattern if not str(part).startswith("?")}
        )


class _JoinOrder:
    """One order in which to match a schema's atoms, and how to read the rows that result."""

    def __init__(self, schema: _Schema, first: Pattern | None) -> None:
        self.schema = schema
        self.steps, columns = order_joins(schema.atoms, first, schema.constants, schema.ranges)
        self.unjoined = [values for name, values in schema.ranges.items() if name not in columns]
        columns += [name for name in schema.ranges if name not in columns]
        self.arguments = projection(columns, list(schema.ranges))
        self.forbidden = [projection(columns, atom) for atom in schema.forbidden]
        self.equalities = [(equal, *map(columns.index, pair)) for equal, pair in schema.equalities]
        self.additions = [
            (ps, projection([*columns, *(p.name for p in ps)], atom)) for ps, atom in schema.additions
        ]


class _Reachability:
    """Semi-naive evaluation: each new atom is joined with those that came before it."""

    def __init__(self, problem: Problem, symbols: Symbols, limits: Limits) -> None:
        self._changing = symbols.changing_predicates
        self._objects_of = cache(lambda parameter: set(problem.objects_of(parameter)))
        self._schemas = [_Schema(action, symbols, self._objects_of) for action in problem.domain.actions]
        self._atoms = set(problem.initial.atoms)
        self._queue = deque(atom for atom in self._atoms if atom[0] in self._changing)
        self._triggers: dict[Value, list[_JoinOrder]] = defaultdict(list)
        self._steps: dict[Value, list[HashJoin]] = defaultdict(list)
        self._actions = WorkLimit("ground actions", problem, limits)
        self._facts = WorkLimit("ground facts", problem, limits, share=0.5)
        self._work = WorkLimit("partial matches of preconditions", problem, limits, share=4)

    def run(self) -> Reachable:
        untriggered = []
        for schema in self._schemas:
            changing = [atom for atom in schema.atoms if atom[0] in self._changing]
            for atom in changing:
                self._triggers[atom[0]].append(self._plan(schema, atom))
            if not changing:
                untriggered.append(self._plan(schema, None))
        for atom in self._atoms.difference(self._queue):
            self._index(atom)
        for join in untriggered:
            self._match(join, 0, join.schema.constants)
        while self._queue:
            self._index(atom := self._queue.popleft())
            for join in self._triggers[atom[0]]:
                if (row := join.steps[0].extend(join.schema.constants, atom)) is not None:
                    self._match(join, 1, row)
        return Reachable(self._atoms, [schema.found for schema in self._schemas])

    def _plan(self, schema: _Schema, trigger: Pattern | None) -> _JoinOrder:
        join = _JoinOrder(schema, trigger)
        for step in join.steps[1:] if trigger else join.steps:
            self._steps[step.predicate].append(step)
        return join

    def _index(self, atom: Ground) -> None:
        for step in self._steps[atom[0]]:
            step.add(atom)

    def _match(self, join: _JoinOrder, depth: int, row: Ground) -> None:
        if depth < len(join.steps):
            extensions = join.steps[depth].extensions(row)
            self._work.spend(len(extensions))
            for values in extensions:
                self._match(join, depth + 1, row + values)
        elif join.unjoined:
            for values in self._combinations(join.unjoined):
                self._complete(join, row + values)
        else:
            self._complete(join, row)

    def _complete(self, join: _JoinOrder, row: Ground) -> None:
        for equal, left, right in join.equalities:
            if (row[left] == row[right]) != equal:
                return
        for forbidden in join.forbidden:
            if forbidden(row) in self._atoms:
                return
        if (arguments := join.arguments(row)) in join.schema.found:
            return
        self._actions.spend()
        join.schema.found.add(arguments)
        for parameters, addition in join.additions:
            for values in self._combinations([*map(self._objects_of, parameters)]) if parameters else [()]:
                if (atom := addition(row + values)) not in self._atoms:
                    self._facts.spend()
                    self._atoms.add(atom)
                    self._queue.append(atom)

    def _combinations(self, ranges: Sequence[set[Value]]) -> Iterator[Ground]:
        self._work.spend(math.prod(map(len, ranges)))
        return itertools.product(*ranges)


def _pattern(atom: Atom) -> Pattern:
    return cast(Pattern, (atom.name, *atom.args))


def _additions(
    nodes: Sequence[syntax.Node], quantified: tuple[Parameter, ...]
) -> Iterator[tuple[tuple[Parameter, ...], Atom]]:
    """Yield each atom that some effects may add, with the `forall` parameters around it."""
    for node in nodes:
        if isinstance(node, syntax.Add):
            yield quantified, node.atom
        else:
            bound = node.parameters if isinstance(node, syntax.ForEach) else ()
            yield from _additions(syntax.children(node), quantified + bound)
