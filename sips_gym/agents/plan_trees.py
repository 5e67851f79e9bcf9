"""A planner's plans for every budget at once, merged in a prefix tree.

The n-th state that a search selects ends the plan that it would have returned with a budget of n. So one
search yields a plan for each budget, weighted by the budget's probability.
"""

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Ints, Records, grown, record
from sips_gym.planning.store import Store
from sips_gym.planning.world import WAIT

# `edge` is an index among the parent state's edges, so a tree stays valid when the graph is cleared.
# `through` is the weight of the plans that reach the node, and `ending` of those that stop there. The plans
# of one search have a total weight of 1.
TREE_NODE = record(through="f8", ending="f8", action="i4", edge="i4", parent="i4", child="i4", sibling="i4")


class TreeBuilder:
    """Merges searches from one state into a tree, whose root is node 0."""

    def __init__(self) -> None:
        self._nodes, self._size = np.zeros(1, TREE_NODE), 1

    def add(self, store: Store, selections: Records, budget_probabilities: Floats) -> None:
        """Add a search's plans. The last gets the probability of all the budgets beyond those given."""
        if (needed := self._size + len(selections)) > len(self._nodes):
            self._nodes = grown(self._nodes, 4 * needed)
        nodes = np.zeros(len(selections), np.int32)
        self._size = _merge(self._nodes, self._size, store, selections, budget_probabilities, nodes)

    def tree(self) -> Records:
        """Return the nodes."""
        return grown(self._nodes[: self._size], self._size)


@inline
def descend(tree: Records, node: int, action: int, edge: int) -> tuple[float, int]:
    """Follow a step.

    Returns the weight of the plans that take the action next, and the child for the edge. The child is 0 if
    no plan expected that outcome.
    """
    taking = tree[0].ending if node == 0 and action == WAIT else 0.0  # An empty plan is a wait.
    found, child = 0, tree[node].child
    while child:
        taking += tree[child].through if tree[child].action == action else 0.0
        found = child if tree[child].edge == edge else found
        child = tree[child].sibling
    return taking, found


@direct
@kernel
def _merge(tree: Records, size: int, store: Store, selections: Records, weights: Floats, nodes: Ints) -> int:
    """Add one search to `tree`, and return the tree's new size. `nodes` is zeroed scratch."""
    left = 1.0
    for number in range(len(selections)):
        selection = selections[number]
        if number:
            edge = selection.edge - store.nodes[selections[selection.parent].state].first_edge
            node = _child(tree, size, nodes[selection.parent], edge)
            nodes[number], tree[node].action = node, store.edges[selection.edge].action
            size += node == size
        weight = left if number == len(selections) - 1 else weights[number] if number < len(weights) else 0.0
        tree[nodes[number]].ending += weight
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
