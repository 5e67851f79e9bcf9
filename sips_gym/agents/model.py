"""The settings of the agent model, which agents are sampled from and observers invert."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sips_gym.agents.bounded_planner import BoundedPlanner as BoundedPlanner
from sips_gym.agents.kind import Kind as Kind
from sips_gym.agents.one_step import OneStepActor as OneStepActor
from sips_gym.agents.plans import Planning
from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.world import Floats

_A_KIND = "such as BoundedPlanner() or any object with an action_probabilities(situation) method"


@dataclass(frozen=True)
class AgentModel:
    """A population of agents.

    Attributes:
        kinds: An agent starts each episode as one of these.
        weights: How common each kind is. By default they are equally common.
        goal_switch: The probability, at each step, that the agent draws a new goal from the prior.
        kind_switch: Likewise that it draws a new kind. A kind with no goal is never left, or drawn so.
    """

    kinds: Sequence[Kind]
    weights: Sequence[float] | None = None
    goal_switch: float = 0.0
    kind_switch: float = 0.0

    fit_ranges: ClassVar = {"goal_switch": (0.0001, 0.9), "kind_switch": (0.0001, 0.9)}

    def __post_init__(self) -> None:
        kinds = tuple(self.kinds) if isinstance(self.kinds, Sequence) else ()
        if not kinds or not all(map(_is_kind, kinds)):
            raise SipsGymError(f"kinds must be a list of kinds, {_A_KIND}, not {self.kinds!r}")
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
        check_number("kind_switch", self.kind_switch, 0, 1)

    @staticmethod
    def of(agent: AgentModel | Kind) -> AgentModel:
        """Return a model as it is, and a single kind as a population."""
        if isinstance(agent, AgentModel):
            return agent
        if not _is_kind(agent):
            raise SipsGymError(f"an agent is an AgentModel or a kind, {_A_KIND}, not {agent!r}")
        return AgentModel([agent])

    @property
    def kind_prior(self) -> Floats:
        """The probability of each kind."""
        weights = np.array(self.weights or [1.0] * len(self.kinds), np.float64)
        return weights / float(weights.sum())

    @property
    def plannings(self) -> list[Planning | None]:
        """How each kind makes plans, if it does."""
        return [getattr(kind, "planning", None) for kind in self.kinds]

    @property
    def slips(self) -> list[float]:
        """The probability that each kind acts without a plan."""
        return [getattr(kind, "slip", 0.0) if hasattr(kind, "planning") else 1.0 for kind in self.kinds]

    @property
    def have_goals(self) -> list[bool]:
        """Whether each kind pursues its goal."""
        return [getattr(kind, "has_goal", True) for kind in self.kinds]

    @property
    def kind_changes(self) -> Floats:
        """The probability of drawing a new kind at a step, and getting each: shape (old, new)."""
        drawn = self.kind_prior * self.have_goals
        return np.outer(
            np.array(self.have_goals, np.float64), self.kind_switch * drawn / (drawn.sum() or 1.0)
        )


def _is_kind(kind: object) -> bool:
    return isinstance(kind, Kind) and not isinstance(kind, type)
