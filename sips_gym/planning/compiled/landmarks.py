"""The landmark-cut heuristic, which never overestimates.

It finds a cut: a set of actions of which every plan needs one. It adds the cheapest one's cost to the
estimate, subtracts that from the residual cost of each, and repeats until h_max is 0. A cut here has every
action that enters the goal zone. The standard algorithm leaves out those that are reachable only through the
zone, but that takes a pass over the whole task for each cut.
"""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Ints, Records, Row, record
from sips_gym.planning.compiled.dynamics import goal_span
from sips_gym.planning.compiled.exploration import enqueue, initialise_costs, restart
from sips_gym.planning.compiled.relaxation import Relaxation
from sips_gym.planning.compiled.task import CompiledTask, Exploration

_ACTION = record(cost="f8", residual="f8", mark="i8", first_rule="i4", end_rule="i4")
_ROUNDING = 1e-9  # A cost below this counts as 0.


class Cuts(NamedTuple):
    """What the heuristic needs beside the relaxed task. The last action stands for axioms, and is free."""

    actions: Records  # `residual`, the part of the cost that no cut has used, and `mark` are scratch
    rule_actions: Ints
    costliest: Ints  # scratch: each rule's costliest precondition (the precondition choice function)
    zone: Row  # scratch: for each literal, the last mark at which it was in the goal zone; then the newest
    cut: Ints  # scratch


def prepare_cuts(compiled: CompiledTask, unit_costs: bool) -> Cuts:
    """Return the arrays for `landmark_cut`. Each action has the cost of its cheapest outcome."""
    relaxed, operator_actions = compiled.relaxed, compiled.dynamics.operators["action"]
    count = int(operator_actions.max(initial=-1)) + 1
    owners = np.append(operator_actions, count).astype(np.int32)[relaxed.rules["operator"]]
    actions = np.zeros(count + 1, _ACTION)
    actions["first_rule"] = np.searchsorted(owners, np.arange(count + 1))
    actions["end_rule"] = np.searchsorted(owners, np.arange(count + 1), side="right")
    costs = np.where(actions["first_rule"] < actions["end_rule"], math.inf, 0.0)
    np.minimum.at(costs, owners, relaxed.rules["steps" if unit_costs else "cost"])
    actions["cost"] = costs
    return Cuts(
        actions,
        owners,
        costliest=np.zeros(len(owners), np.int32),
        zone=np.zeros(len(relaxed.achiever_starts), np.int64),
        cut=np.zeros(count + 1, np.int32),
    )


@kernel
def landmark_cut(compiled: CompiledTask, cuts: Cuts, row: Row, goal: int) -> float:
    """Return a lower bound on the cost of a goal, leaving each action's `residual` cost in `cuts`."""
    dynamics, relaxed, _, explored = compiled
    initialise_costs(compiled, row, True)
    for number in range(len(cuts.actions)):
        cuts.actions[number].residual = cuts.actions[number].cost
    _propagate(relaxed, explored, cuts, restart(relaxed, explored, False, 0.0))
    total = 0.0
    while True:
        target, highest = -1, _ROUNDING
        for index in goal_span(dynamics, goal):
            if explored.costs[dynamics.literals[index]] > highest:
                target = dynamics.literals[index]
                highest = explored.costs[target]
        if target < 0 or highest == math.inf:
            return total if target < 0 else math.inf
        size, least, queued = _find_cut(relaxed, explored, cuts, target), math.inf, 0
        for index in range(size):
            least = min(least, cuts.actions[cuts.cut[index]].residual)
        for index in range(size):
            action = cuts.actions[cuts.cut[index]]
            action.residual -= least
            for rule in range(action.first_rule, action.end_rule):
                if explored.counters[rule].missing == 0:
                    queued = _fire(relaxed, explored, cuts, rule, queued)
        if size == 0:  # Only rounding is left.
            return total
        total += least
        _propagate(relaxed, explored, cuts, queued)


@inline
def _propagate(relaxed: Relaxation, explored: Exploration, cuts: Cuts, tail: int) -> None:
    """Lower `explored.costs` to h_max under the residual costs, starting from the queued literals."""
    head = 0
    while head != tail:
        literal = explored.queue[head]
        head = head + 1 if head + 1 < len(explored.queue) else 0
        entry = explored.literals[literal]
        is_new, entry.counted, entry.queued = entry.counted < 0, 0.0, False
        for index in range(relaxed.consumer_starts[literal], relaxed.consumer_starts[literal + 1]):
            rule = relaxed.consumers[index]
            explored.counters[rule].missing -= is_new
            if explored.counters[rule].missing == 0 and (is_new or cuts.costliest[rule] == literal):
                tail = _fire(relaxed, explored, cuts, rule, tail)


@inline
def _fire(relaxed: Relaxation, explored: Exploration, cuts: Cuts, rule: int, tail: int) -> int:
    """Lower the costs of a rule's effects to the rule's own, and return the new end of the queue."""
    cost = -1.0
    for index in range(relaxed.precondition_starts[rule], relaxed.precondition_starts[rule + 1]):
        literal = relaxed.preconditions[index]
        if explored.costs[literal] >= cost:
            cost, cuts.costliest[rule] = explored.costs[literal], literal
    cost += cuts.actions[cuts.rule_actions[rule]].residual
    for index in range(relaxed.effect_starts[rule], relaxed.effect_starts[rule + 1]):
        if cost < explored.costs[relaxed.effects[index]]:
            explored.costs[relaxed.effects[index]] = cost
            tail = enqueue(explored, relaxed.effects[index], tail)
    return tail


@inline
def _find_cut(relaxed: Relaxation, explored: Exploration, cuts: Cuts, target: int) -> int:
    """Write to `cuts.cut` the actions that enter the target's goal zone, and count them."""
    cuts.zone[-1] += 1
    mark, zone = cuts.zone[-1], explored.queue
    zone[0], cuts.zone[target] = target, mark
    done, members, size = 0, 1, 0
    while done < members:
        for index in range(relaxed.achiever_starts[zone[done]], relaxed.achiever_starts[zone[done] + 1]):
            rule = relaxed.achievers[index]
            is_free = cuts.actions[cuts.rule_actions[rule]].residual == 0
            if explored.counters[rule].missing == 0 and is_free and cuts.zone[cuts.costliest[rule]] != mark:
                zone[members], cuts.zone[cuts.costliest[rule]] = cuts.costliest[rule], mark
                members += 1
        done += 1
    for member in range(members):
        for index in range(relaxed.achiever_starts[zone[member]], relaxed.achiever_starts[zone[member] + 1]):
            rule = relaxed.achievers[index]
            action = cuts.actions[cuts.rule_actions[rule]]
            if (
                explored.counters[rule].missing == 0
                and action.mark != mark
                and cuts.zone[cuts.costliest[rule]] != mark
            ):
                action.mark, cuts.cut[size] = mark, cuts.rule_actions[rule]
                size += 1
    return size
