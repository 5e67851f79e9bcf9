"""The settings of the agent model, which agents are sampled from and observers invert."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.graph import Heuristic
from sips_gym.planning.world import World

PlanSearch: TypeAlias = Callable[[World[Any], Any, int, int, np.random.Generator], Sequence[int]]
"""A user's planner: `search(world, state, goal, budget, rng)` returns the actions of a partial plan."""

_MAX_MEAN_BUDGET = 100_000


@dataclass(frozen=True, kw_only=True)
class OneStepActor:
    """An agent with no plan: it picks an action by a softmax of -(cost + change in heuristic) / temperature.

    Attributes:
        heuristic: "goal_count", "manhattan", "maze", "h_add", "h_max", "h_ff", "optimistic",
            or "default" for the world's own. Of several names, the first that the world offers is used.
            It can also be a function of (state, goal).
        temperature: How far it strays from the heuristic.
        max_change: The most that a change in the heuristic counts for. A large jump is often an artefact.
        focus: In a PDDL task, an action's odds are also multiplied by this power of the probability that
            the goal needs something that the action brings about.
        lapse: The probability that it picks any action at random instead.
        action_costs: Whether a PDDL task's action costs count. If not, each action costs 1.
    """

    heuristic: Heuristic = "default"
    temperature: float = 1.0
    max_change: float | None = None
    focus: float = 0.0
    lapse: float = 0.0
    action_costs: bool = False

    def __post_init__(self) -> None:
        _check_heuristic(self)
        check_number("temperature", self.temperature, ends="()")
        check_number("focus", self.focus)
        check_number("lapse", self.lapse, 0, 1)
        if self.max_change is not None:
            check_number("max_change", self.max_change, ends="()")


@dataclass(frozen=True, kw_only=True)
class BoundedPlanner:
    """The paper's agent: it searches within a random budget, follows the partial plan, and replans.

    The defaults are the paper's.

    Attributes:
        heuristic: The paper's h, given as for a `OneStepActor`.
        persistence: The paper's r. The budget is negative binomial, with mean rq / (1 - q) expansions.
        continuation: The paper's q.
        search_noise: The paper's γ.
        slip: The probability, at each step, that it drops its plan and acts without one.
        slips_like: How it acts then. By default, as a `OneStepActor` with the same heuristic.
        action_costs: As for a `OneStepActor`.
        search: A planner to use instead of probabilistic A*.
    """

    heuristic: Heuristic = ("manhattan", "h_add", "default")
    persistence: float = 2
    continuation: float = 0.95
    search_noise: float = 0.1
    slip: float = 0.0
    slips_like: OneStepActor | None = None
    action_costs: bool = False
    search: PlanSearch | None = None

    def __post_init__(self) -> None:
        _check_heuristic(self)
        check_number("persistence", self.persistence, ends="()")
        check_number("continuation", self.continuation, 0, 1, ends="()")
        check_number("search_noise", self.search_noise, ends="()")
        check_number("slip", self.slip, 0, 1)
        check_number("the mean budget", self.mean_budget, 0, _MAX_MEAN_BUDGET)
        if self.search is not None and not callable(self.search):
            raise SipsGymError("search must be a function of (world, state, goal, budget, rng)")
        if not isinstance(self.slips_like, OneStepActor | None):
            raise SipsGymError(f"slips_like must be a OneStepActor, not {self.slips_like!r}")

    @property
    def mean_budget(self) -> float:
        """The mean number of expansions that a search may make."""
        return self.persistence * self.continuation / (1 - self.continuation)


Kind: TypeAlias = BoundedPlanner | OneStepActor


@dataclass(frozen=True)
class AgentModel:
    """A population of agents.

    Attributes:
        kinds: An agent is of one of these for a whole episode.
        weights: How common each kind is. By default they are equally common.
        goal_switch: The probability, at each step, that the agent draws a new goal from the prior.
    """

    kinds: Sequence[Kind]
    weights: Sequence[float] | None = None
    goal_switch: float = 0.0

    def __post_init__(self) -> None:
        kinds = tuple(self.kinds) if isinstance(self.kinds, Sequence) else ()
        if not kinds or not all(isinstance(kind, Kind) for kind in kinds):
            raise SipsGymError(f"kinds must be a list of BoundedPlanner and OneStepActor, not {self.kinds!r}")
        object.__setattr__(self, "kinds", kinds)
        if self.weights is not None:
            if not isinstance(self.weights, Iterable):
                raise SipsGymError(f"weights must be a list with one for each kind, not {self.weights!r}")
            object.__setattr__(self, "weights", tuple(self.weights))
            if len(self.weights) != len(kinds):
                raise SipsGymError(f"there are {len(kinds)} kinds, but {len(self.weights)} weights")
            for weight in self.weights:
                check_number("a kind's weight", weight, ends="()")
        check_number("goal_switch", self.goal_switch, 0, 1)

    @staticmethod
    def of(agent: AgentModel | Kind) -> AgentModel:
        """Return a model as it is, and a single kind as a population."""
        if isinstance(agent, Kind):
            return AgentModel([agent])
        if not isinstance(agent, AgentModel):
            raise SipsGymError(
                f"an agent is a BoundedPlanner, a OneStepActor or an AgentModel, not {agent!r}"
            )
        return agent


def _check_heuristic(kind: Kind) -> None:
    names = kind.heuristic if isinstance(kind.heuristic, tuple) else (kind.heuristic,)
    if not callable(kind.heuristic) and not (names and all(isinstance(name, str) for name in names)):
        raise SipsGymError(f"a heuristic is a name, a tuple of names or a function, not {kind.heuristic!r}")
