"""A world that gets its transitions from a simulator as they are needed, with goals that are predicates.

A predicate gives no heuristic, so costs to go come from value iteration on the states that a breadth-first
search from the agent finds. If the search finds every reachable state, the costs are exact, and serve every
episode that starts among those states. A larger world is searched in part, and again whenever the agent nears
the frontier. After a number of expansions, the search prunes each state that has no new pair of features.
This is IW(2), the width-2 search of Lipovetzky and Geffner, which soon finds goals such as "a box is there".
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from sips_gym.cache import largest_item
from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats
from sips_gym.planning.tabular import TabularWorld
from sips_gym.planning.world import Transition, World

LOCAL_EXPANSIONS = 300
"""The states that are expanded before pruning starts, in a world that is known to be too large to list."""

ALWAYS_LISTED = 5000
"""A world with at most this many states is listed whole, if they fit in memory."""

MOST_STATES = 100_000
"""No search expands more states than this, which takes about half a minute."""

_COST_IF_NOT_FOUND = 100.0  # It is the same in every state, so no step counts for or against such a goal.
_PARTIAL_STATE_COST = 1000.0  # Planning would run the simulator, and cache costs that later searches improve.
_BATCH = 32  # states that are expanded together, to share the simulator's overhead
_MOST_COORDINATES = 3  # A tuple of at most this many numbers is one feature, such as a square.


class Ending(NamedTuple):
    """Whether a step ended the episode, and whether it did so with no reward.

    An agent that is rewarded has reached the env's own goal. That must be no dead end in the model, or else
    the model would reveal the goal.
    """

    has_ended: bool = False
    has_failed: bool = False


class Simulator(Protocol):
    """What an `IncrementalWorld` gets its states from. It knows nothing of the candidate goals.

    Attributes:
        endings: For each state that is known, the ending of the step by which it was first reached.
    """

    endings: dict[Hashable, Ending]

    def steps(self, state: Hashable) -> list[Transition]:
        """Return the outcomes of the actions that can change a state."""

    def steps_past_goal(self, state: Hashable) -> list[Transition]:
        """Return `steps` for a state that has none and is no ending, had the env's goal been elsewhere."""

    def expand(self, states: Iterable[Hashable]) -> None:
        """Work out `steps` for several states at once."""

    def restore(self, state: Hashable) -> Any:
        """Return what a goal's predicate is given for a state."""

    def size_of(self, state: Hashable) -> int:
        """Return roughly the bytes that a state takes."""

    def has_more_states(self, start: Hashable, count: int) -> bool:
        """Tell whether a quick look proves that more than so many states can be reached."""

    def trim(self, needed: Collection[Hashable]) -> bool:
        """Forget all other states if they take too much memory, and tell whether it did."""

    def continuous_states_error(self) -> SipsGymError:
        """Return the error to raise if the states seem to be continuous."""


_Simulator = TypeVar("_Simulator", bound=Simulator)


class IncrementalWorld(World[Hashable], Generic[_Simulator]):
    """The states of a simulator that lie around the agent, or all of them if they are few.

    Args:
        simulator: What gives the transitions.
        goals: A predicate for each candidate goal, by name.
        start: The state to search from first.
        unpruned: How many states that search expands before it starts to prune.

    Attributes:
        is_complete: Whether every reachable state is listed. If not, the world changes as it is used.
        out_of_reach: The names of the goals that the latest search had not found when it ran out of room.
    """

    is_worth_listing = False

    def __init__(
        self,
        simulator: _Simulator,
        goals: Mapping[str, Callable[[Any], bool]],
        start: Hashable,
        unpruned: int,
    ) -> None:
        self.goal_names, self.simulator = tuple(goals), simulator
        self._predicates = list(goals.values())
        self._holds: dict[Hashable, list[bool]] = {}
        self._costs: dict[Hashable, Floats] = {}
        self._expanded: dict[Hashable, list[Transition]] = {}  # by the latest search
        self._searched: Collection[Hashable] = ()  # the states that it generated
        self.out_of_reach: list[str] = []
        self.is_complete = self._update_costs(start, unpruned)
        if self.is_complete:
            self.max_listed_states = max(len(self), World.max_listed_states)
        else:
            self.max_listed_states, self.state_cost = 0, _PARTIAL_STATE_COST

    def __len__(self) -> int:
        return len(self._costs)

    def __contains__(self, state: Hashable) -> bool:
        return state in self._expanded

    def visit(self, state: Hashable) -> None:
        """Note that the agent is in a state, and search from there if it is on or next to the frontier."""
        if state not in self or any(step.state not in self for step in self._expanded[state]):
            self.is_complete = False
            self._trim(state)
            self._update_costs(state, LOCAL_EXPANSIONS)

    def transitions(self, state: Hashable) -> list[Transition]:
        if state in self._expanded:
            return self._expanded[state]
        steps = self._steps(state) if state in self.simulator.endings else []  # It may have been trimmed.
        for step in steps:
            self._costs.setdefault(step.state, self._estimate_as_searched(state) + 1)
        return steps

    def is_goal(self, state: Hashable, goal: int) -> bool:
        return self._goals_at(state)[goal]

    def is_found(self, goal: int) -> bool:
        """Tell whether a goal holds in any state of the latest search."""
        return any(self._holds[state][goal] for state in self._searched)

    def heuristic(self, state: Hashable, goal: int) -> float:
        return float(self._estimate(state)[goal])

    def heuristics(self) -> Mapping[str, Callable[[Hashable], Floats]]:
        return {"default": self._estimate}

    def _estimate(self, state: Hashable) -> Floats:
        costs = self._estimate_as_searched(state)
        return costs if state in self else np.where(self._goals_at(state), 0.0, costs)

    def _estimate_as_searched(self, state: Hashable) -> Floats:
        costs = self._costs.get(state)
        return np.full(len(self.goal_names), _COST_IF_NOT_FOUND) if costs is None else costs

    def _trim(self, state: Hashable) -> None:
        """Forget what lies outside the latest search, if the simulator does. The agent has left it behind."""
        if self.simulator.trim({state, *self._searched}):
            known = self.simulator.endings
            self._holds = {each: holds for each, holds in self._holds.items() if each in known}
            self._costs = {each: costs for each, costs in self._costs.items() if each in known}

    def _goals_at(self, state: Hashable) -> list[bool]:
        if state not in self._holds:
            if state not in self.simulator.endings:  # It has been trimmed.
                return [False] * len(self._predicates)
            restored = self.simulator.restore(state)
            self._holds[state] = [predicate(restored) for predicate in self._predicates]
        return self._holds[state]

    def _steps(self, state: Hashable) -> list[Transition]:
        if self._is_dead_end(state):
            return []
        steps = self.simulator.steps(state)
        if steps or self.simulator.endings[state].has_ended or not any(self._goals_at(state)):
            return steps
        return self.simulator.steps_past_goal(state)  # An env may stand still at its goal, and never end.

    def _is_dead_end(self, state: Hashable) -> bool:
        """An ending at a candidate goal is no dead end, since that would reveal which is the env's own."""
        return self.simulator.endings[state].has_failed and not any(self._goals_at(state))

    def _update_costs(self, start: Hashable, unpruned: int) -> bool:
        """Search from a state, and find the costs to go. Tell whether the search left no frontier."""
        steps, parents, is_cut_short = self._search(start, unpruned)
        frontier: dict[Hashable, list[Transition]] = {state: [] for state in parents if state not in steps}
        holds = {state: self._goals_at(state) for state in parents}
        table = TabularWorld(self.goal_names, steps | frontier, holds)
        costs = dict(zip(parents, table.costs(list(parents)), strict=True))
        if frontier:  # A state with no known path to a goal is assumed to have a step back to its parent.
            is_found = np.isfinite(costs[start])
            for state, parent in parents.items():
                if not self._is_dead_end(state):
                    guess = np.where(is_found, costs[parent] + 1, _COST_IF_NOT_FOUND)
                    costs[state] = np.where(np.isinf(costs[state]), guess, costs[state])
        self._costs |= costs
        self._expanded, self._searched = steps, list(parents)
        missing = [name for goal, name in enumerate(self.goal_names) if not self.is_found(goal)]
        is_blind = bool(frontier) and len(missing) == len(self.goal_names)
        self.out_of_reach = missing if is_cut_short or is_blind else []
        return not frontier

    def _search(
        self, start: Hashable, unpruned: int
    ) -> tuple[dict[Any, list[Transition]], dict[Any, Any], bool]:
        """Return the expanded states' steps, each generated state's parent, and whether room ran out."""
        steps: dict[Hashable, list[Transition]] = {}
        parents, simulator, novelty = {start: start}, self.simulator, _Novelty(start)
        most = min(MOST_STATES, math.ceil(largest_item() / simulator.size_of(start)))
        is_sized_up = False
        # An env may misbehave once it has ended, so those states wait until all others have been expanded.
        playing, ended = deque([start]), deque[Hashable]()
        while (playing or ended) and len(steps) < most:
            queue = playing or ended
            batch = [queue.popleft() for _ in range(min(len(queue), _BATCH))]
            keeps_all = len(steps) < unpruned
            batch = [s for s in batch if novelty.is_new(s) or keeps_all or self._is_dead_end(s)]
            simulator.expand(state for state in batch if not self._is_dead_end(state))
            for state in batch:
                steps[state] = self._steps(state)
                for target in (step.state for step in steps[state] if step.state not in parents):
                    parents[target] = state
                    (ended if simulator.endings[target].has_ended else playing).append(target)
            if len(steps) > ALWAYS_LISTED and novelty.is_continuous:
                raise simulator.continuous_states_error()
            if novelty.new_states > ALWAYS_LISTED and not is_sized_up:
                # Pruning does not keep this search small, so if it cannot list the world either, it ends now.
                is_sized_up = True
                if simulator.has_more_states(start, most):
                    break
        return steps, parents, bool(playing or ended)


class _Novelty:
    """The novelty table of IW(2), over the features in which states differ from a start.

    Attributes:
        new_states: How many have been new. On an open grid, nearly all are.
    """

    def __init__(self, start: Hashable) -> None:
        self._initial = set(_features(start, ()))
        self._numbers: dict[Hashable, int] = {}
        self._pairs: set[tuple[int, int]] = set()
        self._fractions: set[float] = set()
        self.new_states = 0

    @property
    def is_continuous(self) -> bool:
        """Whether the features have had so many different fractional values that they seem continuous."""
        return len(self._fractions) > ALWAYS_LISTED / 2

    def is_new(self, state: Hashable) -> bool:
        """Record a state, and tell whether it has a feature or a pair of them that no earlier one had."""
        features = (feature for feature in _features(state, ()) if feature not in self._initial)
        numbers = sorted(map(self._number, features))
        known = len(self._pairs)
        self._pairs.update(itertools.combinations_with_replacement(numbers, 2))
        is_new = len(self._pairs) > known or not numbers
        self.new_states += is_new
        return is_new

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
    return len(value) <= _MOST_COORDINATES and all(isinstance(part, int | float) for part in value)
