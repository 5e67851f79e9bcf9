"""Lays a ground task out in the arrays of `Dynamics`."""

from collections import Counter
from typing import Any

import numpy as np

from sips_gym.pddl.literals import fact_of, is_positive
from sips_gym.pddl.task import Branch, Condition, Expression, Operation, Slot, Task
from sips_gym.planning.arrays import indices, ragged, read_only
from sips_gym.planning.compiled import dynamics
from sips_gym.planning.compiled.bits import WORD_BITS
from sips_gym.planning.compiled.dynamics import OPCODES, Dynamics


def compile_dynamics(task: Task) -> Dynamics:
    """Return the arrays that step a task."""
    rows = _Rows(task)
    condition_starts, literals = ragged([*task.goal_conditions, *rows.conditions])
    trigger_starts, triggered = ragged(_triggers(task))
    arrays = Dynamics(
        fact_words=len(task.facts) // WORD_BITS + 1,
        goals=indices(range(len(task.goals))),
        condition_starts=condition_starts,
        literals=literals,
        trigger_starts=trigger_starts,
        triggered=triggered,
        operators=np.array(rows.operators, dynamics.OPERATOR),
        branches=np.array(rows.branches, dynamics.BRANCH),
        changes=np.array(rows.changes, dynamics.CHANGE),
        updates=np.array(rows.updates, dynamics.UPDATE),
        comparisons=np.array(rows.comparisons, dynamics.COMPARISON),
        axioms=np.array(rows.axioms, dynamics.AXIOM),
        code=np.array(rows.code, dynamics.INSTRUCTION),
    )
    return read_only(arrays)


class _Rows:
    """The records of each array, as tuples."""

    def __init__(self, task: Task) -> None:
        self._goals = len(task.goals)
        self.conditions: dict[Condition, int] = {}
        self.operators: list[tuple[Any, ...]] = []
        self.branches: list[tuple[Any, ...]] = []
        self.changes: list[tuple[Any, ...]] = []
        self.updates: list[tuple[Any, ...]] = []
        self.axioms: list[tuple[Any, ...]] = []
        self.code: list[tuple[Any, ...]] = []
        spans: dict[int, tuple[int, int]] = {}  # Operators with equal effects share one tuple of branches.
        for action, precondition, branches in task.operators:
            if id(branches) not in spans:
                spans[id(branches)] = len(self.branches), len(self.branches) + len(branches)
                self.branches += map(self._branch, branches)
            self.operators.append((action, self._condition(precondition), *spans[id(branches)]))
        self.comparisons = [
            (fact, OPCODES[symbol], *self._expressions(left, right))
            for fact, (symbol, left, right) in task.comparisons
        ]
        for layer in task.axioms:
            end = len(self.axioms) + len(layer)
            self.axioms += [(fact, self._condition(condition), end) for fact, condition in layer]

    def _condition(self, condition: Condition) -> int:
        return self._goals + self.conditions.setdefault(condition, len(self.conditions))

    def _branch(self, branch: Branch) -> tuple[Any, ...]:
        change, update = len(self.changes), len(self.updates)
        self.changes += [(self._condition(condition), literal) for condition, literal in branch.changes]
        self.updates += [
            (self._condition(condition), OPCODES[symbol], slot, *self._expressions(value))
            for condition, symbol, slot, value in branch.updates
        ]
        return branch.probability, branch.cost, change, len(self.changes), update, len(self.updates)

    def _expressions(self, *expressions: Expression) -> tuple[int, int]:
        start = len(self.code)
        for expression in expressions:
            if isinstance(expression, Operation):
                self._expressions(expression.left, expression.right)
                self.code.append((OPCODES[expression.operator], 0, 0.0))
            elif isinstance(expression, Slot):
                self.code.append((dynamics.PUSH_SLOT, expression.number, 0.0))
            else:
                self.code.append((dynamics.PUSH_NUMBER, 0, expression))
        return start, len(self.code)


def _triggers(task: Task) -> list[list[int]]:
    """Index each operator by its rarest positive precondition, so that few are tested in each state."""
    demand = Counter(literal for operator in task.operators for literal in operator.precondition)
    triggered: list[list[int]] = [[] for _ in range(len(task.facts) + 1)]
    for number, operator in enumerate(task.operators):
        needed = [literal for literal in operator.precondition if is_positive(literal)]
        triggered[fact_of(min(needed, key=demand.__getitem__)) if needed else -1].append(number)
    return triggered
