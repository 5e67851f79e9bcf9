"""Grounds a problem, once for all its candidate goals.

Nothing is pruned for being irrelevant to a goal, since the agent may do useless things.
"""

import gc
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from sips_gym.errors import SipsGymError
from sips_gym.pddl.grounding.conditions import (
    ConditionGrounder,
    UndecidedError,
    Variable,
    assignment_values,
    make_assignment,
)
from sips_gym.pddl.grounding.joins import projection
from sips_gym.pddl.grounding.outcomes import EffectGrounder
from sips_gym.pddl.grounding.reachability import explore
from sips_gym.pddl.grounding.schemas import SchemaGrounder
from sips_gym.pddl.grounding.symbols import Symbols
from sips_gym.pddl.grounding.work_limit import WorkLimit
from sips_gym.pddl.interpreter import Binding
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.syntax import Formula, Goal, Ground, Problem, spell
from sips_gym.pddl.task import Assignment, Axiom, Condition, Derived, Operator, Task

_Job = Callable[[Condition], None]
"""Grounds one action, goal or derived atom, given the literals of the assignments that are assumed."""


class _Case(NamedTuple):
    """Some assignments, as literals and as the values of their fluents."""

    literals: Condition
    values: Mapping[Ground, float]


_ANY = _Case((), {})


def ground(problem: Problem, goals: Sequence[Goal], limits: Limits = DEFAULT_LIMITS) -> Task:
    """Return the ground task. It is the same in every process."""
    try:
        with collector_paused():
            return _Grounder(problem, goals, limits).run()
    except RecursionError:
        raise SipsGymError(
            f"{problem.domain.source}: derived predicates or sums are nested too deeply"
        ) from None


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause garbage collection, which would keep rescanning the many tuples of a large task."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Grounder:
    """Grounds each action, goal and derived atom for every reachable value of the variables that it reads.

    A job that reads a variable with no assumed value raises `UndecidedError`. It is then queued once for each
    value found so far, and again whenever an effect leads to a new one.
    """

    def __init__(self, problem: Problem, goals: Sequence[Goal], limits: Limits) -> None:
        self._problem = problem
        self._goals = tuple(goals)
        self._symbols = Symbols(problem, goals)
        self._reachable = explore(problem, self._symbols, limits)
        self._conditions = ConditionGrounder(problem, self._symbols, self._reachable.atoms, limits)
        self._effects = EffectGrounder(self._conditions, limits)
        self._facts = self._conditions.facts
        self._queue: deque[tuple[_Job, _Case]] = deque()
        self._waiting: dict[Variable, list[tuple[_Job, _Case]]] = {}
        self._assignments: dict[Variable, dict[Assignment, _Case]] = {}
        self._rank = {name: number for number, name in enumerate(problem.objects)}
        self._size = WorkLimit("literals in ground actions", problem, limits, share=16)
        names = ", ".join(sorted(self._symbols.enumerated))
        values = f"values of {names}, which serve as arguments and so need bounds"
        self._values = WorkLimit(values, problem, limits, share=0.01)
        self._jobs = WorkLimit(f"cases of actions for the {values}", problem, limits, share=0.3)
        self._versions = WorkLimit(f"versions of actions for the {values}", problem, limits, share=0.07)

    def run(self) -> Task:
        self._number_facts_and_slots()
        schemas = [SchemaGrounder(a, self._conditions, self._effects) for a in self._problem.domain.actions]
        counts = map(len, self._reachable.arguments)
        self._size.expect(sum(schema.size * count for schema, count in zip(schemas, counts, strict=True)))
        labels, operators = self._start_actions(schemas)
        options: list[list[Condition]] = [[] for _ in self._goals]
        for goal, ways in zip(self._goals, options, strict=True):
            self._attempt(partial(self._goal, goal.formula, ways), _ANY)
        while self._queue:
            self._attempt(*self._queue.popleft())
        never = Derived("never")
        conditions = [self._facts.disjoin(ways) for ways in options]
        goal_conditions = tuple((self._facts.literal(never),) if c is None else c for c in conditions)
        return Task(
            problem=self._problem,
            goals=self._goals,
            actions=tuple(labels),
            facts=tuple(self._facts.numbers),
            slots=tuple(self._conditions.slots.fluents),
            operators=tuple(op for found in operators for op in found),
            comparisons=tuple(self._conditions.comparisons.items()),
            axioms=self._facts.layers(),
            goal_conditions=goal_conditions,
            warnings=tuple(f"{self._problem.source}: {message}" for message in self._warnings()),
        )

    def _warnings(self) -> Iterator[str]:
        consequence = "a condition on it is not met, and an action whose effect needs it does not apply"
        if unset := list(self._conditions.unset):
            others = f" (nor to {len(unset) - 1:,} more that are read)" if unset[1:] else ""
            yield f":init gives no value to {spell(unset[0])}{others}; without one, {consequence}"
        if self._conditions.divides_by_zero:
            yield f"a division by zero has no value, so {consequence}"
        if self._effects.negative_costs:
            yield f"a cost (through {self._problem.cost!r}) may be negative, and then counts as 0"

    def _number_facts_and_slots(self) -> None:
        changing = self._symbols.changing_predicates
        for atom in sorted((a for a in self._reachable.atoms if a[0] in changing), key=spell):
            self._facts.literal(atom)
        for fluent in sorted(self._problem.initial.values, key=spell):
            if fluent[0] in self._symbols.enumerated:
                self._assignments_of(self._conditions.variable(fluent))
            elif fluent[0] in self._symbols.changing_functions:
                self._conditions.slots.of(fluent)

    def _start_actions(self, schemas: Sequence[SchemaGrounder]) -> tuple[list[Ground], list[list[Operator]]]:
        """Return the label of each action id, and a list for each instance's operators, in order of id."""
        labels: list[Ground] = []
        operators: list[list[Operator]] = []
        for label, schema, arguments in self._instances(schemas):
            if not labels or label != labels[-1]:
                labels.append(label)
            operators.append([])
            binding = dict(zip(schema.parameters, arguments, strict=True))
            self._attempt(partial(self._action, len(labels) - 1, schema, binding, operators[-1]), _ANY)
        return labels, operators

    def _instances(
        self, schemas: Sequence[SchemaGrounder]
    ) -> Iterator[tuple[Ground, SchemaGrounder, Ground]]:
        """Yield (label, schema, arguments), in the order in which names, objects and schemas are declared."""
        actions = self._problem.domain.actions
        by_name: dict[str, list[int]] = {}
        for number, action in enumerate(actions):
            by_name.setdefault(action.label.name, []).append(number)
        for numbers in by_name.values():
            instances = []
            for number in numbers:
                schema, pattern = schemas[number], self._conditions.ground(actions[number].label, {})
                label_of = projection([*schema.parameters, *pattern], pattern)
                found = sorted(self._reachable.arguments[number], key=self._ranks)
                instances += [(label_of(arguments + pattern), schema, arguments) for arguments in found]
            yield from sorted(instances, key=lambda instance: self._ranks(instance[0][1:]))

    def _ranks(self, objects: Ground) -> Ground:
        return tuple(map(self._rank.get, objects, itertools.repeat(-1)))

    def _attempt(self, job: _Job, case: _Case) -> None:
        self._conditions.assume(case.values)
        try:
            job(case.literals)
        except UndecidedError as undecided:
            for further in self._assignments_of(undecided.variable).values():
                self._resume(job, case, further)
            self._waiting[undecided.variable].append((job, case))
        while self._effects.reached:
            self._reach(self._effects.reached.pop())
        while self._conditions.without_axioms:
            self._queue.append((partial(self._axiom, self._conditions.without_axioms.pop()), _ANY))

    def _assignments_of(self, variable: Variable) -> dict[Assignment, _Case]:
        if variable not in self._assignments:
            self._assignments[variable], self._waiting[variable] = {}, []
            self._reach(make_assignment(variable, self._problem.initial.values))
        return self._assignments[variable]

    def _reach(self, assignment: Assignment) -> None:
        if assignment not in self._assignments[assignment.fluents]:
            self._values.spend()
            further = _Case((self._facts.literal(assignment),), assignment_values(assignment))
            self._assignments[assignment.fluents][assignment] = further
            for job, case in self._waiting[assignment.fluents]:
                self._resume(job, case, further)

    def _resume(self, job: _Job, case: _Case, further: _Case) -> None:
        self._jobs.spend()
        if case.literals:
            further = _Case(case.literals + further.literals, {**case.values, **further.values})
        self._queue.append((job, further))

    def _action(
        self, number: int, schema: SchemaGrounder, binding: Binding, found: list[Operator], assumed: Condition
    ) -> None:
        if (precondition := schema.precondition(binding)) is None:
            return
        needed, branches = schema.branches(binding)
        if needed is None:
            return
        self._size.spend(len(precondition) + sum([1 + len(b.changes) + len(b.updates) for b in branches]))
        if assumed:
            self._versions.spend()
        found.append(Operator(number, assumed + precondition + needed, branches))

    def _goal(self, formula: Formula, ways: list[Condition], assumed: Condition) -> None:
        if (condition := self._conditions.condition(formula, {})) is not None:
            ways.append(assumed + condition)

    def _axiom(self, atom: Ground, assumed: Condition) -> None:
        if (condition := self._conditions.definition(atom)) is not None:
            self._facts.axioms.append(Axiom(self._facts.numbers[Derived(atom)], assumed + condition))
