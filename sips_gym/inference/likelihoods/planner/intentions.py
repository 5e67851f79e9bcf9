"""The plans that the watched agent may be following: the part of the forward algorithm that has memory.

An intention stands for the plans of one earlier replanning that agree with every step since. It is a node
of that replanning's tree. Arrays have shape (kinds, goals).
"""

import math

import numpy as np

from sips_gym.agents.model import AgentModel
from sips_gym.agents.plan_trees import NODE, descend
from sips_gym.inference.cache import Choice
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Records, grown, record
from sips_gym.planning.world import Floats

_NEGLIGIBLE = 1e-4  # a share of a hypothesis below which its plans are not worth following
_MANY_GOALS = 64  # Among more, hardly any has a share of the effort that comes to one search.
_SEARCHED_GOALS = 4  # Among many, only these few are searched, and get about two searches each.

# `searches` is how many the kind's part of the effort buys at a branching factor of 1.
_KIND = record(searches="f8", prior="f8", slip="f8", staying="f8")
# `pending` is the weight of the plans that go on from the node, and `scale` the probability of a unit of it.
_INTENTION = record(kind="i4", goal="i4", root="i8", size="i8", node="i8", pending="f8", scale="f8")
_WANTED = record(kind="i4", goal="i4", deserved="f8", probability="f8")


class Intentions:
    """One filter's intentions, oldest first, with copies of their trees end to end.

    Attributes:
        count: How many there are. Set it to 0 to end all plans.
    """

    def __init__(
        self, model: AgentModel, searches: list[float], staying: list[float], smoothing: float
    ) -> None:
        self._kinds = np.array(
            list(zip(searches, model.kind_prior, model.slips, staying, strict=True)), _KIND
        )
        self._most_searches, self._smoothing = max(searches), float(smoothing)
        self._live, self._nodes = np.zeros(0, _INTENTION), np.zeros(0, NODE)
        self._wanted = np.zeros(np.count_nonzero(searches) * _MANY_GOALS, _WANTED)
        self.count = 0

    def wanted(self, predicted: Floats, branching: int) -> list[tuple[int, int, float, float]]:
        """Return each kind and goal that deserves searches, how many, and its probability of replanning.

        A kind shares its part of the effort among the goals by that probability. It spends less once it is
        less likely than it was at first.
        """
        if self._most_searches < branching:
            return []
        found = _share_out(self._kinds, self._live, self.count, predicted, branching, self._wanted)
        return self._wanted[:found].tolist() if found else []

    def start(self, kind: int, goal: int, tree: Records, searches: int, probability: float) -> None:
        """Add the plans of some searches. One that none found is taken to be a step chosen like a slip."""
        scale = probability / (searches + self._smoothing)
        while not _add(self._live, self.count, self._nodes, tree, kind, goal, searches, scale):
            if self.count == len(self._live):
                self._live = grown(self._live, 2 * self.count + 1)
            else:
                self._nodes = grown(self._nodes, 2 * len(self._nodes) + len(tree))
        self.count += 1

    def follow(self, choice: Choice, predicted: Floats) -> Floats:
        """Return the likelihoods of a step, and move each intention down its tree."""
        action, edge, _, going_on, unplanned = choice
        likelihoods = unplanned.copy()
        live = self._live[: self.count]
        _follow(
            self._kinds,
            live,
            self._nodes,
            action,
            edge,
            going_on,
            unplanned,
            self._smoothing,
            predicted,
            likelihoods,
        )
        return likelihoods

    def carry(self, evidence: float, predicted: Floats) -> None:
        """Normalise the intentions as the weights were, and drop those that hardly count."""
        self.count = _carry(self._kinds, self._live, self.count, evidence, predicted)


@direct
@kernel
def _share_out(
    kinds: Records, live: Records, count: int, predicted: Floats, branching: int, wanted: Records
) -> int:
    """Write to `wanted`, and return how many entries there are."""
    found = 0
    for kind in range(len(kinds)):
        if not kinds[kind].searches:
            continue
        row, total, least, ties = predicted[kind], 0.0, 0.0, 0
        for probability in row:
            total += probability
        rate = kinds[kind].searches / (branching * max(total, kinds[kind].prior))
        if len(row) > _MANY_GOALS:  # The likeliest take the shares of the rest, which would buy nothing.
            least, ties, likeliest = _likeliest(row)
            rate = max(rate, min(rate * total, 2 * _SEARCHED_GOALS) / likeliest)
        for goal in range(len(row)):
            replanning = row[goal]
            if replanning < least or rate * replanning < 1 or (replanning == least and not ties):
                continue
            ties -= replanning == least
            for index in range(count):
                if live[index].kind == kind and live[index].goal == goal:
                    replanning -= live[index].pending * live[index].scale
            if rate * replanning >= 1:
                entry, found = wanted[found], found + 1
                entry.kind, entry.goal, entry.deserved, entry.probability = (
                    kind,
                    goal,
                    rate * replanning,
                    replanning,
                )
    return found


@inline
def _likeliest(row: Floats) -> tuple[float, int, float]:
    """Return the least of the few greatest probabilities, how many of them tie at that, and their sum."""
    ceiling, total, ties, left = math.inf, 0.0, 0, _SEARCHED_GOALS
    while left:
        best, ties = 0.0, 0
        for probability in row:
            if best < probability < ceiling:
                best, ties = probability, 0
            ties += probability == best
        ties = min(ties, left)
        ceiling, total, left = best, total + ties * best, left - ties
    return ceiling, ties, total


@direct
@kernel
def _add(
    live: Records,
    count: int,
    nodes: Records,
    tree: Records,
    kind: int,
    goal: int,
    searches: int,
    scale: float,
) -> bool:
    """Copy a tree to the end of `nodes`, closing the gaps between the others if need be. Tell if it fits."""
    end = live[count - 1].root + live[count - 1].size if count else 0
    if end + len(tree) > len(nodes):
        end = 0
        for index in range(count):
            for offset in range(live[index].size):
                nodes[end + offset] = nodes[live[index].root + offset]
            live[index].root, end = end, end + live[index].size
    if count == len(live) or end + len(tree) > len(nodes):
        return False
    for offset in range(len(tree)):
        nodes[end + offset] = tree[offset]
    new = live[count]
    new.kind, new.goal, new.root, new.size = kind, goal, end, len(tree)
    new.node, new.pending, new.scale = 0, searches, scale
    return True


@kernel
def _follow(
    kinds: Records,
    live: Records,
    nodes: Records,
    action: int,
    edge: int,
    going_on: Floats,
    unplanned: Floats,
    smoothing: float,
    predicted: Floats,
    likelihoods: Floats,
) -> None:
    """Add what the plans make of a step to `likelihoods`. Those that did not expect it get a scale of 0."""
    for index in range(len(live)):
        intention = live[index]
        kind, goal, tree = intention.kind, intention.goal, nodes[intention.root :]
        taking, child = descend(tree, intention.node, action, edge)
        following = (1 - kinds[kind].slip) * intention.scale
        gain = taking * going_on[goal] - intention.pending * unplanned[kind, goal]
        likelihoods[kind, goal] += following * gain / predicted[kind, goal]
        through = tree[child].through if child else 0.0
        intention.node, intention.pending = child, through - tree[child].ending
        intention.scale = following * going_on[goal] * through / (through + smoothing)


@direct
@kernel
def _carry(kinds: Records, live: Records, count: int, evidence: float, predicted: Floats) -> int:
    kept = 0
    for index in range(count):
        intention = live[index]
        intention.scale *= kinds[intention.kind].staying / evidence
        if intention.pending * intention.scale > _NEGLIGIBLE * predicted[intention.kind, intention.goal]:
            live[kept] = intention
            kept += 1
    return kept
