"""A world that lists an env's states as they are needed, with goals that are the user's predicates.

A predicate does not say how far away it is, so distances come from a survey: a breadth-first search from
the agent's state. A survey that lists all that can be reached is exact, and serves every episode that
starts within it. A larger world is surveyed in part, and again whenever the agent nears the edge. Past its
breadth, a survey goes on only from states that have a pair of features that none before them had. This is
the width-2 search of Lipovetzky and Geffner, which finds goals such as "a box is there" in few steps.
"""

import itertools
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Floats, Transition, World
from sips_gym.wrappers.adapters.chart import Chart, Sight
from sips_gym.wrappers.adapters.listed import ListedWorld
from sips_gym.wrappers.adapters.refusal import advice, env_name

NEARBY = 300
"""The breadth of a survey in a world that is known to be too large to list."""

EXACT = 5000
"""A world with at most this many states is always listed whole."""

_MOST_BYTES = 150e6  # for the states of one survey, unless that is fewer than EXACT
_UNKNOWN = 100.0  # the cost of a goal that a partial survey did not find. It is the same everywhere.
_BATCH = 32
_POINT = 3  # A tuple of at most this many numbers is one feature, such as a square.


class SurveyedWorld(World[Hashable]):
    """Its states are those of a chart.

    Attributes:
        is_complete: Whether its first survey was exact. If not, it changes as it is used.
    """

    is_worth_listing = False

    def __init__(
        self, chart: Chart, goals: Mapping[str, Callable[[Sight], bool]], start: Hashable, breadth: int
    ) -> None:
        self.goal_names, self.chart = tuple(goals), chart
        self._tests = list(goals.values())
        self._holds: dict[Hashable, list[bool]] = {}
        self._costs: dict[Hashable, Floats] = {}
        self._surveyed: dict[Hashable, list[Transition]] = {}
        self.is_complete = self._survey(start, breadth)
        self.max_listed_states = max(len(self), World.max_listed_states) if self.is_complete else 0
        if (
            not self.is_complete
        ):  # A search would step copies, and keep estimates that a later survey betters.
            self.state_cost = 1000.0

    def __len__(self) -> int:
        return len(self._costs)

    def __contains__(self, state: Hashable) -> bool:
        return state in self._surveyed

    def visit(self, state: Hashable) -> None:
        """Note that the agent is in a state, and survey from there if it is at the edge of what is known."""
        if state not in self or any(step.state not in self for step in self._surveyed[state]):
            self.is_complete = False
            self._survey(state, NEARBY)

    def transitions(self, state: Hashable) -> list[Transition]:
        if state in self._surveyed:
            return self._surveyed[state]
        steps = self._steps(state)
        for step in steps:
            self._costs.setdefault(step.state, self._costs[state] + 1)
        return steps

    def is_goal(self, state: Hashable, goal: int) -> bool:
        return self._holding(state)[goal]

    def heuristic(self, state: Hashable, goal: int) -> float:
        return float(self._estimate(state)[goal])

    def heuristics(self) -> Mapping[str, Callable[[Hashable], Floats]]:
        return {"default": self._estimate}

    def _estimate(self, state: Hashable) -> Floats:
        return (
            self._costs[state] if state in self else np.where(self._holding(state), 0.0, self._costs[state])
        )

    def _holding(self, state: Hashable) -> list[bool]:
        if state not in self._holds:
            sight = self.chart.sight(state)
            self._holds[state] = [test(sight) for test in self._tests]
        return self._holds[state]

    def _steps(self, state: Hashable) -> list[Transition]:
        return [] if self._is_dead_end(state) else self.chart.steps(state)

    def _is_dead_end(self, state: Hashable) -> bool:
        """Were an ending at a candidate goal a dead end, it would tell which of them is the env's own."""
        return self.chart.endings[state].has_failed and not any(self._holding(state))

    def _survey(self, start: Hashable, breadth: int) -> bool:
        """Search from a state, and price all that was found. Tell whether that is all that can be reached."""
        steps, parents = self._search(start, breadth)
        edge: dict[Hashable, list[Transition]] = {state: [] for state in parents if state not in steps}
        listed = ListedWorld(self.goal_names)
        listed.add(steps | edge, {state: self._holding(state) for state in parents})
        costs = dict(zip(parents, listed.costs(list(parents)), strict=True))
        if edge:  # Where no way to a goal was found, the way back is taken to be open.
            is_found = np.isfinite(costs[start])
            for state, parent in parents.items():
                if not self._is_dead_end(state):
                    guess = np.where(is_found, costs[parent] + 1, _UNKNOWN)
                    costs[state] = np.where(np.isinf(costs[state]), guess, costs[state])
        self._costs |= costs
        self._surveyed = steps
        return not edge

    def _search(self, start: Hashable, breadth: int) -> tuple[dict[Any, list[Transition]], dict[Any, Any]]:
        """Return the steps from the states that were expanded, and the parent of each that was found."""
        steps: dict[Hashable, list[Transition]] = {}
        parents = {start: start}
        novelty, most = _Novelty(start), max(EXACT, _MOST_BYTES / self.chart.size_of(start))
        # An env may misbehave once it has ended, so those copies wait until other ways have been tried.
        playing, ended = deque([start]), deque[Hashable]()
        while (playing or ended) and len(steps) < most:
            queue = playing or ended
            batch = [queue.popleft() for _ in range(min(len(queue), _BATCH))]
            is_within_breadth = len(steps) < breadth
            batch = [s for s in batch if novelty.is_new(s) or is_within_breadth or self._is_dead_end(s)]
            self.chart.expand(state for state in batch if not self._is_dead_end(state))
            for state in batch:
                steps[state] = self._steps(state)
                for target in (step.state for step in steps[state] if step.state not in parents):
                    parents[target] = state
                    (ended if self.chart.endings[target].has_ended else playing).append(target)
            if len(steps) > EXACT and novelty.is_continuous:
                raise SipsGymError(
                    f"{env_name(self.chart.env)} has over {EXACT:,} states, and they seem to be continuous, "
                    f"so they cannot be found by copying it.{advice(self.chart.env)}"
                )
        return steps, parents


class _Novelty:
    """Remembers the pairs of features in which states have differed from a start."""

    def __init__(self, start: Hashable) -> None:
        self._usual = set(_features(start, ()))
        self._numbers: dict[Hashable, int] = {}
        self._pairs: set[tuple[int, int]] = set()
        self._fractions: set[float] = set()

    @property
    def is_continuous(self) -> bool:
        """Whether fractions keep turning up that were never seen before."""
        return len(self._fractions) > EXACT / 2

    def is_new(self, state: Hashable) -> bool:
        """Take in a state, and tell whether it has a feature or a pair of them that is new."""
        numbers = sorted(
            self._number(feature) for feature in _features(state, ()) if feature not in self._usual
        )
        known = len(self._pairs)
        self._pairs.update(itertools.combinations_with_replacement(numbers, 2))
        return len(self._pairs) > known or not numbers

    def _number(self, feature: tuple[Any, Any]) -> int:
        if feature not in self._numbers:
            self._numbers[feature] = len(self._numbers)
            parts: Sequence[Any] = feature[1] if isinstance(feature[1], tuple) else [feature[1]]
            self._fractions |= {part for part in parts if isinstance(part, float) and not part.is_integer()}
        return self._numbers[feature]


def _features(value: Any, place: tuple[int, ...]) -> Iterator[tuple[Any, Any]]:
    """Yield the parts of a state, each with its place in the state.

    >>> list(_features(((1, 2), frozenset({(3, 4)}), True), ()))
    [((0,), (1, 2)), ((1,), (3, 4)), ((2,), True)]
    """
    if isinstance(value, frozenset):
        yield from ((place, member) for member in value)
    elif isinstance(value, tuple | bytes) and not (place and _is_point(value)):
        for index, part in enumerate(value):
            yield from _features(part, (*place, index))
    else:
        yield place, value


def _is_point(value: Sequence[Any]) -> bool:
    return len(value) <= _POINT and all(isinstance(part, int | float) for part in value)
