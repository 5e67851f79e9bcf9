"""What search and inference need to know about an environment."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.planning.arrays import Floats
from sips_gym.planning.graph import StateGraph, checked_estimates
from sips_gym.planning.graph import Transition as Transition
from sips_gym.planning.python_graph import PythonGraph
from sips_gym.planning.values.exact import ExactValues
from sips_gym.text import first_few
from sips_gym.warning import warn

State = TypeVar("State", bound=Hashable)

WAIT = -(2**15)
"""The action of doing nothing. Every state has it, and an action that does not apply counts as it.

It is far from any action's id, so that a stray -1 is still an error.
"""

_LARGE_ESTIMATE = 1e6  # replaces an infinite estimate, so that the difference between two of them is 0


class Features(NamedTuple):
    """A state's Boolean and numeric features. With noise, they need not be those of any legal state."""

    facts: NDArray[np.bool_]
    numbers: Floats


class World(ABC, Generic[State]):
    """A model of an environment: its states, actions and candidate goals.

    A state is any hashable value that does not say which goal the agent has. Actions are whole numbers
    from 0, and a goal is an index into `goal_names`. Only `transitions` and `is_goal` must be written.

    Attributes:
        goal_names: One name for each candidate goal.
        state_cost: Roughly the microseconds that it takes to make a new state and estimate its distances.
            The default observer searches less where this is high.
        is_abstract: Whether the world's actions are its own rather than the env's. The wrapper then works
            them out from the changes in `state_of`. It always does so if the env's actions are continuous.
        stops_at_goal: Whether an agent takes no more steps once its goal holds, not even waits. If so, a
            step from a state in which a goal holds multiplies its likelihood by `overrun_probability`.
        overrun_probability: The probability of such a step. It is above 0, so that the posterior is defined
            even after every candidate has held. At 1, the agent may pass through its goal at no penalty,
            and `AgentModel.overrun` is ignored too.
        waits_are_chosen: Whether every wait is deliberate, rather than an action that did not apply. If so,
            each wait is a separate observation, whatever `AgentModel.merges_waits` says.
        has_optional_costs: Whether each action costs 1 to agents that do not ask for `action_costs`.
        is_immutable: Whether the world never changes, so that observers may share cached results.
        max_listed_states: The most states to enumerate for value iteration, unless settings say otherwise.
        is_continuous: Whether states are points, as tuples of floats, with no transitions to search.
        description_length: How many numbers `describe_goals` gives for each goal.

    Example:
        >>> class Corridor(World):
        ...     goal_names = ("left end", "right end")
        ...
        ...     def transitions(self, cell):
        ...         return [Transition(0, max(cell - 1, 0)), Transition(1, min(cell + 1, 6))]
        ...
        ...     def is_goal(self, cell, goal):
        ...         return cell == (0, 6)[goal]
        >>> Corridor().heuristic(2, 1)
        4.0
    """

    goal_names: Sequence[str]
    state_cost: float = 10.0
    is_abstract: bool = False
    stops_at_goal: bool = False
    overrun_probability: float = math.exp(-30)
    waits_are_chosen: bool = False
    has_optional_costs: bool = False
    is_immutable: bool = False
    max_listed_states: int = 50_000
    is_continuous: bool = False
    description_length: int = 0

    @abstractmethod
    def transitions(self, state: State) -> Iterable[Transition]:
        """Return the outcomes of every action that applies, in an order that depends on the state alone."""

    @abstractmethod
    def is_goal(self, state: State, goal: int) -> bool:
        """Tell whether a goal holds."""

    def heuristic(self, state: State, goal: int) -> float:
        """Estimate the cost of reaching a goal, with infinity only if it cannot be reached.

        The default is the exact cost, found by listing every state, which suits small worlds only.
        """
        if (costs := self._exact_values.costs([state])) is None:
            raise SipsGymError(
                f"{type(self).__name__} has over {self.max_listed_states:,} states, too many to list: "
                "give it a heuristic(state, goal) method that estimates the cost of reaching a goal"
            )
        return float(costs[0, goal])

    def heuristics(self) -> Mapping[str, Callable[[State], Sequence[float] | Floats]]:
        """Return the heuristics that agents can ask for by name. Each estimates all goals at once."""
        return {"default": self._estimate_each_goal}

    def features(self, state: State) -> Features | None:
        """Return the features that observation noise corrupts. With None, noise acts on the whole state."""
        return None

    def action_needs(self, state: State) -> Mapping[int, Sequence[float]] | None:
        """Return, by action, the probability that each goal needs one of its effects. `focus` uses this."""
        return None

    def relevant_part(self, state: State) -> State:
        """Return a state without the parts that cannot affect the agent, such as where a helper stands.

        When only those parts change, the agent keeps its plan and observers need no new search.
        """
        return state

    def describe_goals(self, state: State) -> Floats:
        """Return a feature vector for each goal, for a policy to read: (goals, `description_length`).

        The numbers should be of order 1, and mean the same whatever the number and order of the goals.
        """
        return np.zeros((len(self.goal_names), 0))

    def state_of(self, env: Any, observation: Any) -> State:
        """Return the state that an env is in. `GoalInferenceWrapper(env, world=...)` needs this."""
        raise SipsGymError(f"{type(self).__name__} needs a state_of(env, observation) method to watch an env")

    def listing_start(self, state: State) -> State:
        """Return the state from which to enumerate the reachable states, given an episode's first."""
        return state

    @cached_property
    def is_worth_listing(self) -> bool:
        """Whether a `RationalActor` should improve on the heuristic, by listing the states or by search.

        Set it to False if the heuristic is close to the truth, as the default one is.
        """
        return type(self).heuristic is not World.heuristic or type(self).heuristics is not World.heuristics

    def with_all_goals(self) -> tuple[World[State], list[int] | slice]:
        """Return the world of which this one has some of the goals, and the indices of those goals.

        Worlds with different goals can then share one table of exact costs. By default it is this world.
        """
        return self, slice(None)

    def toward_action(self, action: int) -> World[State]:
        """Return the same world, with goals that hold exactly in the states where an action applies."""

        def applies(state: State) -> bool:
            return any(step.action == action for step in self.transitions(state))

        return _WithGoal(self, applies, lambda _: 0.0)

    def toward_state(self, state: State) -> World[State]:
        """Return the same world with a state as its only goal. Observers search it for unseen steps."""
        estimate = default_heuristic(self)
        target = np.minimum(estimate(state), _LARGE_ESTIMATE)

        def distance(other: State) -> float:
            """The differential heuristic, with the world's own goals as its pivots."""
            return float(np.abs(np.minimum(estimate(other), _LARGE_ESTIMATE) - target).max())

        return _WithGoal(self, lambda other: bool(other == state), distance)

    def new_state_graph(self) -> StateGraph:
        """Return an empty state graph of the world. A graph is not safe to share between threads."""
        return PythonGraph(self, knows_relevance=type(self).action_needs is not World.action_needs)

    def __repr__(self) -> str:
        names = list(getattr(self, "goal_names", ()))
        return f"<{type(self).__name__} with {len(names)} goals: {first_few(names)}>"

    def _estimate_each_goal(self, state: State) -> list[float]:
        return [self.heuristic(state, goal) for goal in range(len(self.goal_names))]

    @cached_property
    def _exact_values(self) -> ExactValues:
        return ExactValues(self, self.max_listed_states)


class _WithGoal(World[State]):
    """Another world's transitions, with a single goal that is given by a test and a heuristic."""

    goal_names = ("the target",)

    def __init__(
        self, world: World[State], test: Callable[[State], bool], estimate: Callable[[State], float]
    ) -> None:
        self._world, self._test, self._estimate = world, test, estimate

    def transitions(self, state: State) -> Iterable[Transition]:
        return self._world.transitions(state)

    def is_goal(self, state: State, goal: int) -> bool:
        return self._test(state)

    def heuristic(self, state: State, goal: int) -> float:
        return self._estimate(state)


def default_heuristic(world: World[Any]) -> Callable[[Any], Floats]:
    """Return a world's default heuristic, as a function that gives a new, checked array for each state."""
    estimate, goals = world.heuristics()["default"], len(world.goal_names)
    return lambda state: np.array(checked_estimates(estimate(state), goals), np.float64)


def chance_of_overrun(world: World[Any]) -> float:
    """Return the probability that an agent takes another step although its goal holds."""
    return world.overrun_probability if world.stops_at_goal else 1.0


def chances_of_going_on(world: World[Any], state: Any) -> Floats:
    """Return, for each goal, the probability that an agent takes another step from a state."""
    chance, goals = chance_of_overrun(world), range(len(world.goal_names))
    return np.array([chance if chance < 1 and world.is_goal(state, goal) else 1.0 for goal in goals])


def goal_index(goal: int | str, names: Sequence[str]) -> int:
    """Return the index of a goal that is given by index or by name."""
    if isinstance(goal, str):
        if goal not in names:
            raise unknown_name("goal", goal, names)
        return names.index(goal)
    check_integer("the goal", goal, 0, len(names) - 1)
    if str(goal) in names and names[goal] != str(goal):
        warn(f"{goal} is taken as the index of the goal {names[goal]!r}. If it is a name, write '{goal}'")
    return int(goal)
