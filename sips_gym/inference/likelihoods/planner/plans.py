"""The plans that the watched agent may be following, given its kind and goal.

Each replanning adds a tree of the plans that its searches found, and a cursor that starts at the root. Each
step moves every cursor down one edge, so a cursor stands for the plans that agree with every step since.
Probabilities here are conditional on the kind and goal. Arrays have shape (kinds, goals).
"""

import math

import numpy as np

from sips_gym.agents.habits import with_habit
from sips_gym.agents.model import AgentModel
from sips_gym.agents.plan_trees import TREE_NODE, descend
from sips_gym.agents.stuck_actor import habit_of
from sips_gym.inference.cache import LEAST_LIKELIHOOD, SMALLEST_PROBABILITY, Choice
from sips_gym.inference.forward import Belief, sum_of
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records, grown, record

_NEGLIGIBLE = 1e-4  # a probability below which a cursor is not worth following
_MANY_GOALS = 64  # Among more, hardly any has a share of the effort that comes to one search.
_SEARCHED_GOALS = 4  # Among many, only these few are searched, and get about two searches each.

_KIND = record(
    searches="f8",  # that the kind's part of the effort buys, at a branching factor of 1
    prior="f8",
    slip="f8",
    staying="f8",  # the probability of drawing neither a new goal nor a new kind at a step
    habit="f8",
    smoothing="f8",
    max_searches="f8",
)
_CURSOR = record(
    kind="i4",
    goal="i4",
    root="i8",  # where its tree begins among all the nodes
    size="i8",  # of its tree
    node="i8",
    pending="f8",  # the weight, in searches, of the plans that go on from the node
    scale="f8",  # the probability of one unit of that weight
)
_ALLOCATION = record(kind="i4", goal="i4", num_searches="i8", replanning="f8")


def kind_records(model: AgentModel, effort: float, smoothing: float, max_searches: int) -> Records:
    """Return what `PendingPlans` needs to know of each kind.

    Args:
        model: The population.
        effort: The expansions for one step, times the branching factor. Kinds that plan get equal parts.
        smoothing: The pseudo-count of plans that no search found.
        max_searches: The most searches for one kind and goal at one step.
    """
    plannings = [
        each if weight else None for each, weight in zip(model.plannings, model.kind_prior, strict=True)
    ]
    planners = sum(planning is not None for planning in plannings)
    searches = [effort / planners / (each.mean_budget + 1) if each else 0.0 for each in plannings]
    staying = ((1 - model.goal_switch) * (1 - model.kind_changes.sum(axis=1))).tolist()
    habits = map(habit_of, model.kinds)
    rows = zip(searches, model.kind_prior.tolist(), model.slips, staying, habits, strict=True)
    return np.array([(*row, smoothing, max_searches) for row in rows], _KIND)


class PendingPlans:
    """One filter's cursors, oldest first, with copies of their trees end to end."""

    def __init__(self, kinds: Records) -> None:
        self._kinds, searches = kinds, kinds["searches"].tolist()
        self._most_searches, self._smoothing = max(searches), kinds["smoothing"].item(0)
        self._cursors, self._nodes = np.zeros(0, _CURSOR), np.zeros(0, TREE_NODE)
        self._allocations = np.zeros(sum(map(bool, searches)) * _MANY_GOALS, _ALLOCATION)
        self._count = 0

    def clear(self) -> None:
        """End every plan."""
        self._count = 0

    def are_possible(self, branching: int) -> bool:
        """Tell whether any plan is pending, or the effort buys a search at this branching factor."""
        return bool(self._count) or self._most_searches >= branching

    def allocate_searches(self, belief: Belief, branching: int) -> list[tuple[int, int, int, float]]:
        """Begin a step. Return each kind and goal that gets searches, how many, and its chance of replanning.

        First it allows for a new goal or kind since the last step, which ends a plan. Then each kind shares
        its part of the effort among the goals, by the probability that the agent is replanning for each. It
        spends less once it is less likely than it was at first.
        """
        kinds, allocations = self._kinds, self._allocations
        self._count, found = _begin_step(
            kinds, self._cursors, self._count, belief.weights, belief.predicted(), branching, allocations
        )
        return allocations[:found].tolist() if found else []

    def add(self, kind: int, goal: int, tree: Records, searches: int, replanning: float) -> None:
        """Add the tree of some searches, which the agent has just made with probability `replanning`."""
        scale = replanning / (searches + self._smoothing)
        while not _add(self._cursors, self._count, self._nodes, tree, kind, goal, searches, scale):
            if self._count == len(self._cursors):
                self._cursors = grown(self._cursors, 2 * self._count + 1)
            else:
                self._nodes = grown(self._nodes, 2 * len(self._nodes) + len(tree))
        self._count += 1

    def follow(self, choice: Choice, repeats: bool | None, log_likelihoods: Floats) -> None:
        """Fill in the log likelihoods of a step, and move each cursor down its tree.

        `repeats` is what `Habits.record` says of the action.
        """
        habit = repeats is not None, bool(repeats)
        _follow(self._kinds, self._cursors, self._count, self._nodes, choice, *habit, log_likelihoods)


@direct
@kernel
def _begin_step(
    kinds: Records,
    cursors: Records,
    count: int,
    weights: Floats,
    predicted: Floats,
    branching: int,
    allocations: Records,
) -> tuple[int, int]:
    """Return how many cursors are left, and how many allocations there are."""
    count = _survive(kinds, cursors, count, weights, predicted)
    return count, _allocate(kinds, cursors, count, predicted, branching, allocations)


@inline
def _survive(kinds: Records, cursors: Records, count: int, weights: Floats, predicted: Floats) -> int:
    """Rescale the cursors, move those that are kept to the front, and return how many they are."""
    kept = 0
    for cursor in cursors[:count]:
        kind, goal = cursor.kind, cursor.goal
        cursor.scale *= kinds[kind].staying * weights[kind, goal] / predicted[kind, goal]
        if cursor.pending * cursor.scale > _NEGLIGIBLE:
            cursors[kept] = cursor
            kept += 1
    return kept


@inline
def _allocate(
    kinds: Records, cursors: Records, count: int, predicted: Floats, branching: int, allocations: Records
) -> int:
    """Write to `allocations`, and return how many there are."""
    found = 0
    for kind in range(len(kinds)):
        if not kinds[kind].searches:
            continue
        row, least, ties = predicted[kind], 0.0, 0
        total = sum_of(row)
        rate = kinds[kind].searches / (branching * max(total, kinds[kind].prior))
        if len(row) > _MANY_GOALS:  # The likeliest take the shares of the rest, which would buy nothing.
            least, ties, likeliest = _likeliest(row)
            rate = max(rate, min(rate * total, 2 * _SEARCHED_GOALS) / likeliest)
        for goal, weight in enumerate(row):
            if weight < least or rate * weight < 1 or (weight == least and not ties):
                continue
            ties -= weight == least
            replanning = 1.0
            for cursor in cursors[:count]:
                if cursor.kind == kind and cursor.goal == goal:
                    replanning -= cursor.pending * cursor.scale
            num_searches = rate * weight * replanning
            if num_searches >= 1:
                entry, found = allocations[found], found + 1
                entry.kind, entry.goal = kind, goal
                # Powers of two, so that the same few trees serve from episode to episode.
                entry.num_searches = min(2.0 ** np.floor(math.log2(num_searches)), kinds[kind].max_searches)
                entry.replanning = replanning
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
    cursors: Records,
    count: int,
    nodes: Records,
    tree: Records,
    kind: int,
    goal: int,
    searches: int,
    scale: float,
) -> bool:
    """Copy a tree to the end of `nodes`, closing the gaps between the others if need be. Tell if it fits."""
    end = cursors[count - 1].root + cursors[count - 1].size if count else 0
    if end + len(tree) > len(nodes):
        end = 0
        for index in range(count):
            for offset in range(cursors[index].size):
                nodes[end + offset] = nodes[cursors[index].root + offset]
            cursors[index].root, end = end, end + cursors[index].size
    if count == len(cursors) or end + len(tree) > len(nodes):
        return False
    for offset in range(len(tree)):
        nodes[end + offset] = tree[offset]
    new = cursors[count]
    new.kind, new.goal, new.root, new.size = kind, goal, end, len(tree)
    new.node, new.pending, new.scale = 0, searches, scale
    return True


@direct
@kernel
def _follow(
    kinds: Records,
    cursors: Records,
    count: int,
    nodes: Records,
    choice: Choice,
    is_back: bool,
    repeats: bool,
    likelihoods: Floats,
) -> None:
    """Fill `likelihoods` with logs, and condition the cursors on the step."""
    for kind in range(len(likelihoods)):
        for goal in range(likelihoods.shape[1]):
            habit, repeating = kinds[kind].habit * is_back, repeats * choice.going_on[goal]
            likelihoods[kind, goal] = with_habit(_unplanned(choice, kind, goal), habit, repeating)
    for cursor in cursors[:count]:
        kind, goal, tree = cursor.kind, cursor.goal, nodes[cursor.root :]
        taking, child = descend(tree, cursor.node, choice.action, choice.edge)
        following, going_on = (1 - kinds[kind].slip) * cursor.scale, choice.going_on[goal]
        likelihoods[kind, goal] += following * (
            taking * going_on - cursor.pending * _unplanned(choice, kind, goal)
        )
        through = tree[child].through if child else 0.0
        cursor.node, cursor.pending = child, through - tree[child].ending
        cursor.scale = following * going_on * through / (through + kinds[kind].smoothing)
    for cursor in cursors[:count]:
        cursor.scale /= max(likelihoods[cursor.kind, cursor.goal], SMALLEST_PROBABILITY)
    for kind in range(len(likelihoods)):
        for goal in range(likelihoods.shape[1]):
            likelihoods[kind, goal] = math.log(max(likelihoods[kind, goal], SMALLEST_PROBABILITY))


@inline
def _unplanned(choice: Choice, kind: int, goal: int) -> float:
    """Return the step's probability for an agent that acts without a plan or a habit."""
    probability = max(choice.table[kind, choice.row, goal], LEAST_LIKELIHOOD) * choice.going_on[goal]
    return float(max(probability, SMALLEST_PROBABILITY))
