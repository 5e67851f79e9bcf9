"""A task's operators as arrays, and the kernels that test and apply them.

A state is a row of 64-bit words: one bit for each fact, then one word for each slot's number.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sips_gym.jit import inline, kernel
from sips_gym.pddl.task import COST
from sips_gym.planning.arrays import Indices, Records, Row, record
from sips_gym.planning.world import Floats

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
    """The arrays that step a task. Conditions are numbered, and condition g is that of goal g."""

    fact_words: int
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
    stack: Floats  # scratch
    marked: Row  # scratch: a bit for each operator
    applicable: Indices  # scratch


@inline
def is_true(row: Row, literal: int) -> bool:
    """Tell whether a literal holds."""
    return bool((row[literal >> 7] >> ((literal >> 1) & 63) ^ literal) & 1)


@inline
def make_true(row: Row, literal: int) -> None:
    """Make a literal hold in `row`."""
    bit = 1 << ((literal >> 1) & 63)
    row[literal >> 7] = row[literal >> 7] & ~bit if literal & 1 else row[literal >> 7] | bit


@inline
def holds(dynamics: Dynamics, row: Row, condition: int) -> bool:
    """Tell whether a condition holds."""
    index, end = dynamics.condition_starts[condition], dynamics.condition_starts[condition + 1]
    while index < end and is_true(row, dynamics.literals[index]):
        index += 1
    return bool(index == end)


@inline
def read_slot(row: Row, word: int) -> float:
    """Return the number in a word."""
    return float(np.int64(row[word]).view(np.float64))


@kernel
def find_applicable(dynamics: Dynamics, row: Row) -> int:
    """Write the first applicable operator of each action to `dynamics.applicable`, and count them."""
    _mark(dynamics, row, len(dynamics.trigger_starts) - 2)
    for word in range(dynamics.fact_words):
        bits = row[word]
        while bits:
            _mark(dynamics, row, 64 * word + trailing_zeros(bits))
            bits &= bits - 1
    count, last_action = 0, -1
    for word in range(len(dynamics.marked)):
        bits, dynamics.marked[word] = dynamics.marked[word], 0
        while bits:
            operator = 64 * word + trailing_zeros(bits)
            bits &= bits - 1
            if dynamics.operators[operator].action != last_action:
                last_action = dynamics.operators[operator].action
                dynamics.applicable[count] = operator
                count += 1
    return count


@inline
def _mark(dynamics: Dynamics, row: Row, fact: int) -> None:
    for index in range(dynamics.trigger_starts[fact], dynamics.trigger_starts[fact + 1]):
        operator = dynamics.triggered[index]
        if holds(dynamics, row, dynamics.operators[operator].condition):
            dynamics.marked[operator >> 6] |= 1 << (operator & 63)


@kernel
def apply_branch(dynamics: Dynamics, before: Row, number: int, after: Row) -> float:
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
        run_code(dynamics, before, update.first_code, update.end_code)
        if update.slot != COST:
            word = dynamics.fact_words + update.slot
            value = _calculate(update.opcode, read_slot(after, word), dynamics.stack[0])
            after[word] = np.float64(value).view(np.int64)
        elif dynamics.stack[0] > 0:
            cost += dynamics.stack[0]
    if len(dynamics.comparisons) or len(dynamics.axioms):
        derive(dynamics, after)
    return cost


@kernel
def derive(dynamics: Dynamics, row: Row) -> None:
    """Bring the derived facts of `row` up to date."""
    for index in range(len(dynamics.comparisons)):
        comparison = dynamics.comparisons[index]
        run_code(dynamics, row, comparison.first_code, comparison.end_code)
        truth = _compare(comparison.opcode, dynamics.stack[0], dynamics.stack[1])
        make_true(row, 2 * comparison.fact + (not truth))
    for index in range(len(dynamics.axioms)):
        make_true(row, 2 * dynamics.axioms[index].fact + 1)
    start = 0
    while start < len(dynamics.axioms):
        end, settled = dynamics.axioms[start].layer_end, True
        for index in range(start, end):
            axiom = dynamics.axioms[index]
            if not is_true(row, 2 * axiom.fact) and holds(dynamics, row, axiom.condition):
                make_true(row, 2 * axiom.fact)
                settled = False
        if settled:
            start = end


@kernel
def run_code(dynamics: Dynamics, row: Row, start: int, end: int) -> None:
    """Evaluate expressions, leaving their values at the bottom of `dynamics.stack`."""
    stack, height = dynamics.stack, 0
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


@inline
def _calculate(opcode: int, left: float, right: float) -> float:
    """Equal states must have equal bits, so there is one NaN and one zero."""
    result = right
    if opcode == PLUS:
        result = left + right
    elif opcode == MINUS:
        result = left - right
    elif opcode == TIMES:
        result = left * right
    elif opcode == DIVIDE:
        result = left / right
    return result + 0.0 if math.isfinite(result) else math.nan


@inline
def _compare(opcode: int, left: float, right: float) -> bool:
    if left == right:
        return opcode in (EQUAL, AT_MOST, AT_LEAST)
    return opcode in (LESS, AT_MOST) if left < right else left > right and opcode in (GREATER, AT_LEAST)
