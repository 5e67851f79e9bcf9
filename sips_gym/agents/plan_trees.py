"""A planner's plans for every budget at once, merged in a prefix tree.

The n-th state that a search selects ends the plan that it would have returned with a budget of n. So one
search yields a plan for each budget, weighted by the budget's probability.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.behaviour import Behaviour, Mind
from sips_gym.agents.model import BoundedPlanner
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Ints, Records, grown, record
from sips_gym.planning.search import SELECTION
from sips_gym.planning.store import Store
from sips_gym.planning.world import Floats

_SUMMED_MASS = 0.75
"""Budgets up to this quantile are summed over. One sampled budget stands for the rest, without bias."""

# A step is named by its place among its state's edges, so a tree outlives the ids of the graph.
# `through` weighs the plans that reach the node, and `ending` those that stop there. Each search adds 1.
_NODE = record(through="f8", ending="f8", action="i4", edge="i4", parent="i4", child="i4", sibling="i4")


class _Budgets(NamedTuple):
    summed: Floats  # the probability of each small budget
    cumulative: Floats  # of all budgets


def grow_tree(behaviour: Behaviour, mind: Mind, state: Any, seeds: list[int]) -> Records:
    """Run one search for each seed, and return the tree of their plans. Node 0 is the root."""
    kind = behaviour.model.kinds[mind.kind]
    assert isinstance(kind, BoundedPlanner)
    budgets = _budgets(kind.persistence, kind.continuation)
    graph, search = behaviour.graph, behaviour.search
    start, tree, size = graph.index(state), np.zeros(256, _NODE), 1
    for seed in seeds:
        if kind.search is None:
            summed, low = budgets.summed, budgets.cumulative[len(budgets.summed) - 1]
            budget = int(budgets.cumulative.searchsorted(low + (1 - low) * (seed % 9973 + 0.5) / 9973))
            search.run(start, mind.goal, behaviour.tables[mind.kind], budget, kind.search_noise, seed)
            selections = search.selections
        else:
            summed, selections = budgets.summed[:0], _ask_user(behaviour, mind, state, budgets, seed)
        if size + len(selections) > len(tree):
            tree = grown(tree, 2 * (size + len(selections)))
        size = _merge(tree, size, graph.store, selections, summed, np.zeros(len(selections), np.int32))
    return grown(tree[:size], size)


@kernel
def descend(tree: Records, node: int, action: int, edge: int) -> tuple[float, int, float, float]:
    """Follow a step.

    Returns the weight of the plans that take the action next; then the child for the edge, with the
    weights that reach it and that end there. The child is 0 if no plan expected that outcome.
    """
    taking, found, child = 0.0, 0, tree[node].child
    while child:
        taking += tree[child].through if tree[child].action == action else 0.0
        found = child if tree[child].edge == edge else found
        child = tree[child].sibling
    return taking, found, tree[found].through, tree[found].ending


def _ask_user(behaviour: Behaviour, mind: Mind, state: Any, budgets: _Budgets, seed: int) -> Records:
    """A user's planner gives one plan, for one budget. Write it as the selections of a search."""
    rng, graph = np.random.default_rng(seed), behaviour.graph
    selections = [(graph.index(state), -1, -1)]
    for step in behaviour.plan(mind, state, int(budgets.cumulative.searchsorted(rng.random())), rng):
        source, target = selections[-1][0], graph.index(step.state)
        place = [edge[:2] for edge in graph.edges(source)].index((step.action, target))
        selections.append((target, len(selections) - 1, graph.store.nodes["first_edge"][source] + place))
    return np.array(selections, SELECTION)


@lru_cache(maxsize=32)
def _budgets(persistence: float, continuation: float) -> _Budgets:
    spread = (math.sqrt(persistence * continuation) + 1) / (1 - continuation)
    n = np.arange(1, persistence * continuation / (1 - continuation) + 20 * spread)
    ratios = np.log(continuation * (n + persistence - 1) / n)
    probabilities = np.exp(persistence * math.log1p(-continuation) + np.concatenate([[0], ratios.cumsum()]))
    cumulative = probabilities.cumsum()
    return _Budgets(probabilities[: cumulative.searchsorted(_SUMMED_MASS) + 1], cumulative)


@kernel
def _merge(tree: Records, size: int, store: Store, selections: Records, summed: Floats, places: Ints) -> int:
    """Add one search to `tree`, and return the tree's new size. `places` is zeroed scratch."""
    left = 1.0
    for number in range(len(selections)):
        selection = selections[number]
        if number:
            edge = selection.edge - store.nodes[selections[selection.parent].state].first_edge
            node = _child(tree, size, places[selection.parent], edge)
            places[number], tree[node].action = node, store.edges[selection.edge].action
            size += node == size
        # The last plan is also the one for every budget that has not been counted.
        weight = left if number == len(selections) - 1 else summed[number] if number < len(summed) else 0.0
        tree[places[number]].ending += weight
        left -= weight
    for node in range(size):
        tree[node].through = tree[node].ending
    for node in range(size - 1, 0, -1):
        tree[tree[node].parent].through += tree[node].through
    return size


@inline
def _child(tree: Records, size: int, parent: int, edge: int) -> int:
    """Return the child for an edge, making node `size` that child if there is none."""
    child: int = tree[parent].child
    while child and tree[child].edge != edge:
        child = tree[child].sibling
    if child:
        return child
    tree[size].edge, tree[size].parent, tree[size].sibling = edge, parent, tree[parent].child
    tree[parent].child = size
    return size
