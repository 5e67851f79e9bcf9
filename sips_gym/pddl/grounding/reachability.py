"""Finds the atoms and parameter bindings that are reachable if nothing is ever deleted.

Only the plain atoms of a precondition's top-level conjunction are joined. Whatever else it asks for is
assumed to be possible, so the result may be too large, but is never too small.
"""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from sips_gym.pddl import syntax
from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.grounding.meter import Meter
from sips_gym.pddl.grounding.symbols import Symbols, is_plain
from sips_gym.pddl.interpreter import compare
from sips_gym.pddl.limits import Limits
from sips_gym.pddl.syntax import Action, Atom, Effect, Ground, Parameter, Problem, Value, spell

_Binding = dict[Value, Value]


class Reachable(NamedTuple):
    """The atoms that may hold, and for each schema the arguments with which it may apply."""

    atoms: set[Ground]
    arguments: list[set[Ground]]


class _Pattern(NamedTuple):
    """An atom to match, with the positions whose values are known by the time that it is matched."""

    name: str
    args: Ground
    known: tuple[int, ...]


def explore(problem: Problem, symbols: Symbols, limits: Limits) -> Reachable:
    """Run the actions without their deletions until nothing new comes true."""
    return _Exploration(problem, symbols, limits).run()


class _Schema:
    """An action, taken apart for joining."""

    def __init__(self, action: Action, problem: Problem, symbols: Symbols) -> None:
        self.ranges: dict[Value, set[Value]] = {p.name: set(problem.objects_of(p)) for p in action.parameters}
        self.found: set[Ground] = set()
        self.atoms: list[Atom] = []
        self.filters: list[tuple[bool, Atom]] = []
        unlisted = symbols.open_predicates | problem.domain.rules.keys()
        for part in conjuncts(action.precondition):
            positive, core = (False, part.part) if isinstance(part, syntax.Not) else (True, part)
            if isinstance(core, syntax.Comparison) and core.operator == "=":
                core = Atom("=", (core.left, core.right))
            if not isinstance(core, Atom) or not is_plain(core) or core.name in unlisted:
                continue
            if positive and core.name != "=":
                self.atoms.append(core)
            elif core.name not in symbols.changing_predicates:
                self.filters.append((positive, core))
        joined = {arg for atom in self.atoms for arg in atom.args}
        self.unjoined = [name for name in self.ranges if name not in joined]
        self.additions = [entry for entry in _additions(action.effects, ()) if is_plain(entry[1])]

    def join_order(self, first: Atom | None) -> list[_Pattern]:
        """Order the atoms so that each has as few unknown arguments as can be."""
        unbound = set(self.ranges)
        left = list(self.atoms)
        order = []
        while left:
            atom = first or min(
                left, key=lambda a: (0 < len(a.args) == _count(a, unbound), _count(a, unbound))
            )
            args = cast(Ground, atom.args)
            order.append(_Pattern(atom.name, args, tuple(i for i, a in enumerate(args) if a not in unbound)))
            unbound.difference_update(args)
            left.remove(atom)
            first = None
        return order


class _Exploration:
    """Semi-naive evaluation: each new atom is joined with those that came before it."""

    def __init__(self, problem: Problem, symbols: Symbols, limits: Limits) -> None:
        self._problem = problem
        self._changing = symbols.changing_predicates
        self._schemas = [_Schema(action, problem, symbols) for action in problem.domain.actions]
        self._atoms = set(problem.initial.atoms)
        self._queue = deque(sorted((a for a in self._atoms if a[0] in self._changing), key=spell))
        self._indexes: dict[Value, dict[tuple[int, ...], dict[Ground, list[Ground]]]] = defaultdict(dict)
        self._actions = Meter("ground actions", problem, limits)
        self._facts = Meter("ground facts", problem, limits)
        self._work = Meter("partial matches", problem, limits, share=10)

    def run(self) -> Reachable:
        triggers = defaultdict(list)
        untriggered = []
        for schema in self._schemas:
            changing = [atom for atom in schema.atoms if atom.name in self._changing]
            for atom in changing:
                triggers[cast(Value, atom.name)].append((schema, self._indexed(schema.join_order(atom))))
            if not changing:
                untriggered.append((schema, self._indexed(schema.join_order(None))))
        for ground in self._atoms:
            if ground[0] not in self._changing:
                self._index(ground)
        for schema, order in untriggered:
            self._join(schema, order, {})
        while self._queue:
            ground = self._queue.popleft()
            self._index(ground)
            for schema, order in triggers[ground[0]]:
                if (binding := _unify(schema, order[0], ground, {})) is not None:
                    self._join(schema, order[1:], binding)
        return Reachable(self._atoms, [schema.found for schema in self._schemas])

    def _indexed(self, order: list[_Pattern]) -> list[_Pattern]:
        for pattern in order:
            self._indexes[pattern.name].setdefault(pattern.known, {})
        return order

    def _index(self, ground: Ground) -> None:
        for known, index in self._indexes[ground[0]].items():
            index.setdefault(tuple([ground[i + 1] for i in known]), []).append(ground)

    def _join(self, schema: _Schema, order: list[_Pattern], binding: _Binding) -> None:
        if not order:
            self._complete(schema, binding)
            return
        name, args, known = order[0]
        matches = self._indexes[name][known].get(tuple([binding.get(args[i], args[i]) for i in known]), ())
        self._work.spend(len(matches))
        rest = order[1:]
        for ground in matches:
            if (extended := _unify(schema, order[0], ground, binding)) is not None:
                self._join(schema, rest, extended)

    def _complete(self, schema: _Schema, joined: _Binding) -> None:
        for binding in self._extend(joined, schema.unjoined, [schema.ranges[n] for n in schema.unjoined]):
            arguments = tuple([binding[name] for name in schema.ranges])
            if arguments in schema.found or not all(self._passes(*f, binding) for f in schema.filters):
                continue
            self._actions.spend()
            schema.found.add(arguments)
            for parameters, atom in schema.additions:
                ranges = [set(self._problem.objects_of(p)) for p in parameters]
                for inner in self._extend(binding, [p.name for p in parameters], ranges):
                    if (ground := _substitute(atom, inner)) not in self._atoms:
                        self._facts.spend()
                        self._atoms.add(ground)
                        self._queue.append(ground)

    def _extend(
        self, binding: _Binding, names: Sequence[Value], ranges: list[set[Value]]
    ) -> Iterator[_Binding]:
        if not names:
            return iter((binding,))
        self._work.spend(math.prod(map(len, ranges)))
        return (binding | dict(zip(names, values, strict=True)) for values in itertools.product(*ranges))

    def _passes(self, positive: bool, atom: Atom, binding: _Binding) -> bool:
        ground = _substitute(atom, binding)
        return positive == (compare("=", *ground[1:]) if atom.name == "=" else ground in self._atoms)


def _unify(schema: _Schema, pattern: _Pattern, ground: Ground, binding: _Binding) -> _Binding | None:
    binding = binding.copy()
    for arg, value in zip(pattern.args, ground[1:], strict=True):
        allowed = schema.ranges.get(arg)
        if (
            value != arg
            if allowed is None
            else value not in allowed or binding.setdefault(arg, value) != value
        ):
            return None
    return binding


def _substitute(atom: Atom, binding: _Binding) -> Ground:
    return (atom.name, *[binding.get(arg, arg) for arg in cast(Ground, atom.args)])


def _count(atom: Atom, unbound: set[Value]) -> int:
    return sum(arg in unbound for arg in atom.args)


def _additions(
    effects: Sequence[Effect], quantified: tuple[Parameter, ...]
) -> Iterator[tuple[tuple[Parameter, ...], Atom]]:
    """Yield each atom that the effects may add, with the `forall` parameters around it."""
    for effect in effects:
        match effect:
            case syntax.Add(atom):
                yield quantified, atom
            case syntax.When(_, inner):
                yield from _additions(inner, quantified)
            case syntax.ForEach(parameters, inner):
                yield from _additions(inner, quantified + parameters)
            case syntax.Chance(branches):
                for _, inner in branches:
                    yield from _additions(inner, quantified)
