"""A task's operators as arrays, and the kernels that test and apply them.

A state is a row of 64-bit words: one bit for each fact, then one word for each numeric fluent (a slot).
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, inline_kernel, kernel, trailing_zeros
from sips_gym.pddl.arithmetic import without_rounding_error
from sips_gym.pddl.task import COST
from sips_gym.planning.arrays import Floats, Indices, Records, Row, record
from sips_gym.planning.compiled.bits import WORD_BITS, is_true, literal_of, make_true

OPERATOR = record(action="i4", condition="u4", first_branch="u4", end_branch="u4")
BRANCH = record(
    probability="f8", cost="f8", first_change="u4", end_change="u4", first_update="u4", end_update="u4"
)
CHANGE = record(condition="u4", literal="u4")
UPDATE = record(condition="u4", opcode="i4", slot="i4", first_code="u4", end_code="u4")
COMPARISON = record(fact="u4", opcode="i4", first_code="u4", end_code="u4")
AXIOM = record(fact="u4", condition="u4", layer_end="u4")
INSTRUCTION = record(opcode="i4", slot="i4", number="f8")

OPCODES = {symbol: code for code, symbol in enumerate(["=", "+", "-", "*", "/", "<", "<=", ">", ">="])}
EQUAL, PLUS, MINUS, TIMES, DIVIDE, LESS, AT_MOST, GREATER, AT_LEAST, PUSH_NUMBER, PUSH_SLOT = range(11)


class Dynamics(NamedTuple):
    """The arrays that define a task's transitions. A condition is a list of literals, known by its index."""

    fact_words: int
    goals: Indices  # the condition of each goal
    condition_starts: Indices
    literals: Indices
    trigger_starts: Indices  # for each fact, then for "no fact": the operators worth testing if it holds
    triggered: Indices
    operators: Records
    branches: Records
    changes: Records
    updates: Records
    comparisons: Records
    axioms: Records
    code: Records  # expressions, in postfix


class Scratch(NamedTuple):
    """The arrays that the kernels write to. Unlike `Dynamics`, they must not be shared between threads."""

    stack: Floats  # the values of expressions
    marked: Row  # a bit for each operator
    applicable: Indices  # operators


def new_scratch(dynamics: Dynamics) -> Scratch:
    """Return scratch arrays of the right size for a task."""
    operators = len(dynamics.operators)
    marked = np.zeros(operators // WORD_BITS + 1, np.int64)
    return Scratch(np.empty(len(dynamics.code) + 1), marked, np.empty(operators, np.uint32))


@inline
def holds(dynamics: Dynamics, row: Row, condition: int) -> bool:
    """Tell whether a condition holds."""
    index, end = dynamics.condition_starts[condition], dynamics.condition_starts[condition + 1]
    while index < end and is_true(row, dynamics.literals[index]):
        index += 1
    return bool(index == end)


@inline
def goal_holds(dynamics: Dynamics, row: Row, goal: int) -> bool:
    """Tell whether a goal holds."""
    return holds(dynamics, row, dynamics.goals[goal])


@inline
def goal_span(dynamics: Dynamics, goal: int) -> range:
    """Return where a goal's literals lie in `dynamics.literals`."""
    condition = dynamics.goals[goal]
    return range(dynamics.condition_starts[condition], dynamics.condition_starts[condition + 1])


@inline
def read_slot(row: Row, word: int) -> float:
    """Return the number in a word."""
    return float(np.int64(row[word]).view(np.float64))


@inline_kernel
def find_applicable(dynamics: Dynamics, scratch: Scratch, row: Row) -> int:
    """Write the first applicable operator of each action to `scratch.applicable`, and count them."""
    _mark(dynamics, scratch, row, len(dynamics.trigger_starts) - 2)
    for word in range(dynamics.fact_words):
        bits = row[word]
        while bits:
            _mark(dynamics, scratch, row, WORD_BITS * word + trailing_zeros(bits))
            bits &= bits - 1
    count, last_action = 0, -1
    for word in range(len(scratch.marked)):
        bits, scratch.marked[word] = scratch.marked[word], 0
        while bits:
            operator = WORD_BITS * word + trailing_zeros(bits)
            bits &= bits - 1
            if dynamics.operators[operator].action != last_action:
                last_action = dynamics.operators[operator].action
                scratch.applicable[count] = operator
                count += 1
    return count


@inline
def _mark(dynamics: Dynamics, scratch: Scratch, row: Row, fact: int) -> None:
    for index in range(dynamics.trigger_starts[fact], dynamics.trigger_starts[fact + 1]):
        operator = dynamics.triggered[index]
        if holds(dynamics, row, dynamics.operators[operator].condition):
            scratch.marked[operator // WORD_BITS] |= 1 << (operator % WORD_BITS)


@inline_kernel
def apply_branch(dynamics: Dynamics, scratch: Scratch, before: Row, number: int, after: Row) -> float:
    """Write the state that a branch leads to into `after`, and return its cost."""
    branch = dynamics.branches[number]
    for word in range(len(before)):
        after[word] = before[word]
    for index in range(branch.first_change, branch.end_change):
        change = dynamics.changes[index]
        if holds(dynamics, before, change.condition):
            make_true(after, change.literal)
    cost: float = branch.cost
    for index in range(branch.first_update, branch.end_update):
        update = dynamics.updates[index]
        if not holds(dynamics, before, update.condition):
            continue
        run_code(dynamics, scratch, before, update.first_code, update.end_code)
        if update.slot != COST:
            word = dynamics.fact_words + update.slot
            value = _calculate(update.opcode, read_slot(after, word), scratch.stack[0])
            after[word] = np.float64(value).view(np.int64)
        elif scratch.stack[0] > 0:
            cost = _calculate(PLUS, cost, scratch.stack[0])
    if len(dynamics.comparisons) or len(dynamics.axioms):
        derive(dynamics, scratch, after)
    return cost


@kernel
def derive(dynamics: Dynamics, scratch: Scratch, row: Row) -> None:
    """Bring the derived facts of `row` up to date."""
    for index in range(len(dynamics.comparisons)):
        comparison = dynamics.comparisons[index]
        run_code(dynamics, scratch, row, comparison.first_code, comparison.end_code)
        truth = _compare(comparison.opcode, scratch.stack[0], scratch.stack[1])
        make_true(row, literal_of(comparison.fact, truth))
    for index in range(len(dynamics.axioms)):
        make_true(row, literal_of(dynamics.axioms[index].fact, False))
    start = 0
    while start < len(dynamics.axioms):
        end, settled = dynamics.axioms[start].layer_end, True
        for index in range(start, end):
            axiom = dynamics.axioms[index]
            if not is_true(row, literal_of(axiom.fact, True)) and holds(dynamics, row, axiom.condition):
                make_true(row, literal_of(axiom.fact, True))
                settled = False
        if settled:
            start = end


@kernel
def run_code(dynamics: Dynamics, scratch: Scratch, row: Row, start: int, end: int) -> None:
    """Evaluate expressions, leaving their values at the bottom of `scratch.stack`."""
    stack, height = scratch.stack, 0
    for index in range(start, end):
        instruction = dynamics.code[index]
        if instruction.opcode == PUSH_NUMBER:
            stack[height] = instruction.number
        elif instruction.opcode == PUSH_SLOT:
            stack[height] = read_slot(row, dynamics.fact_words + instruction.slot)
        else:
            height -= 2
            stack[height] = _calculate(instruction.opcode, stack[height], stack[height + 1])
        height += 1


_without_rounding_error = inline(without_rounding_error)


@kernel
def _calculate(opcode: int, left: float, right: float) -> float:
    """The compiled version of `arithmetic.calculate`."""
    if opcode == EQUAL:
        return right
    if opcode in (PLUS, MINUS):
        result, magnitude = left + right if opcode == PLUS else left - right, max(abs(left), abs(right))
    else:
        result = left * right if opcode == TIMES else left / right if right else math.nan
        magnitude = abs(result)
    return _without_rounding_error(result, magnitude)


@inline
def _compare(opcode: int, left: float, right: float) -> bool:
    if left == right:
        return opcode in (EQUAL, AT_MOST, AT_LEAST)
    return opcode in (LESS, AT_MOST) if left < right else left > right and opcode in (GREATER, AT_LEAST)
