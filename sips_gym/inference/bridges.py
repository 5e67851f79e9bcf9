"""Searches for the steps that an agent took unseen. A path from one observation to the next is a bridge.

`fewest_steps` is breadth-first search. It suits a gap of a few steps, such as a frame skip leaves, and its
path is a shortest one. `WeightedAStar` crosses long gaps, by a path that may be longer than it need be.
"""

import itertools
import math
from typing import Any

from sips_gym.inference.evidence import Step
from sips_gym.planning.breadth_first import breadth_first
from sips_gym.planning.search import Search, Status
from sips_gym.planning.world import Transition, World

_MOST_BREADTH_FIRST_STATES = 2000  # all that lie within three steps, at a dozen actions a state
_HEURISTIC_WEIGHT = 2.0  # Any path will do, so speed counts for more than length.
_EFFORT = 30_000  # roughly the microseconds for one gap: new states times the world's `state_cost`
_LEAST_STATES = 1000  # enough for the rooms of a grid, however costly its states are


def fewest_steps(
    world: World[Any], before: Any, after: Any, *, only_action: int | None = None, max_steps: float = math.inf
) -> list[Step] | None:
    """Return a shortest path from one state to another nearby, or None if none is found.

    Likelier outcomes are tried first. With `only_action`, the path consists of repeats of that action.
    """

    def successors(state: Any) -> list[tuple[Step, Any]]:
        likeliest_first = sorted(world.transitions(state), key=lambda step: -step[3])
        return [
            (Step(action, target), target)
            for action, target, _, probability in likeliest_first
            if probability and only_action in (None, action)
        ]

    for state, path in itertools.islice(breadth_first(before, successors), _MOST_BREADTH_FIRST_STATES):
        if len(path) > max_steps:
            break
        if state == after:
            return list(path)
    return None


class WeightedAStar:
    """Weighted A* on a state graph of its own, so that each search reuses what earlier ones expanded.

    Args:
        world: The world to search.
        heuristic: The name of one of its heuristics.
        weight: What the heuristic is multiplied by.
        action_costs: Whether the world's optional action costs count.
    """

    def __init__(self, world: World[Any], heuristic: str, weight: float, action_costs: bool = False) -> None:
        self.graph = world.new_state_graph()
        self._search = Search(self.graph)
        self._table = self.graph.table(heuristic, action_costs)
        self._weight = weight

    def path(self, state: Any, goal: int, budget: int) -> list[Transition] | None:
        """Return the steps from a state to a goal, or None if `budget` expansions do not reach it."""
        status = self._search.run(self.graph.index(state), goal, self._table, budget, greed=self._weight)
        return self._search.plan() if status is Status.GOAL_REACHED else None


class Bridges(WeightedAStar):
    """Finds paths to one observation from several states, within one budget for them all.

    Args:
        toward: A world whose goals stand for the observation, from `World.toward_action` or `toward_state`.
        state_cost: The `state_cost` of the world that it was made from.
    """

    def __init__(self, toward: World[Any], state_cost: float) -> None:
        super().__init__(toward, "default", _HEURISTIC_WEIGHT)
        self._estimate = toward.heuristics()["default"]
        self._most_states = max(_LEAST_STATES, _EFFORT / state_cost)

    def distance(self, state: Any) -> float:
        """Estimate how far a state is from the observation."""
        return float(min(self._estimate(state), default=math.inf))

    def find(self, state: Any) -> list[Transition] | None:
        """Return the steps from a state to the observation, or None if none are found within the budget."""
        branching = max(1, len(self.graph.edges(self.graph.index(state))))
        budget = int(self._most_states - self.graph.size) // branching
        if budget <= 0:
            return None
        return self.path(state, int(self.graph.estimates(state, self._table).argmin()), budget)
