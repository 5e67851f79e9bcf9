"""The settings of the agent model, which agents are sampled from and observers invert."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sips_gym.agents.bounded_planner import without_plan
from sips_gym.agents.explorer import Explorer, no_sensor, remembers
from sips_gym.agents.kind import Kind, Situation, table_of
from sips_gym.agents.names import names_of
from sips_gym.agents.plans import Planner
from sips_gym.agents.policy_table import PolicyTable
from sips_gym.agents.random_actor import RandomActor
from sips_gym.agents.value_actor import ValueActor
from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.arrays import Floats
from sips_gym.planning.sensor import PartlySeen, Sensor, new_sensor
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, World, chance_of_overrun
from sips_gym.warning import warn

_A_KIND = "such as BoundedPlanner() or any object with an action_probabilities(situation) method"
_GROUPS = (Explorer, ValueActor)  # Kinds of each of these classes switch only among themselves.
_ABSENT = RandomActor()  # the cheapest kind to work out


@dataclass(frozen=True)
class AgentModel:
    """A population of agents.

    Attributes:
        kinds: An agent starts each episode as one of these.
        weights: How common each kind is. By default they are equally common. In a world with no rules of
            sight, an `Explorer` has no weight.
        goal_switch: The probability, at each step, that the agent draws a new goal from the prior.
        kind_switch: The probability, at each step, that it draws a new kind: one number, or one for each
            current kind. It draws from its own group. Explorers make one group, `ValueActor`s another, and
            all other kinds a third. No agent switches in this way to or from a kind that has no goal.
        overrun: If the agent acts while a goal holds, that goal's likelihood is multiplied by this.
        merges_waits: Whether the planner likelihood treats consecutive waits as one observation. How long an
            agent idles or pushes at a wall says little more about its goal.
        group_switch: The probability, at each step, that it draws a new kind from the whole population. It
            may then start or stop pursuing its goal.
    """

    kinds: Sequence[Kind]
    weights: Sequence[float] | None = None
    goal_switch: float = 0.0
    kind_switch: float | Sequence[float] = 0.0
    overrun: float = 1.0
    merges_waits: bool = False
    group_switch: float = 0.0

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
                check_number("a kind's weight", weight)
            check_number("the total weight", sum(self.weights), ends="()")
        check_number("goal_switch", self.goal_switch, 0, 1)
        check_number("group_switch", self.group_switch, 0, 1)
        check_number("overrun", self.overrun, 0, 1, ends="(]")
        if isinstance(self.kind_switch, Iterable):
            object.__setattr__(self, "kind_switch", tuple(self.kind_switch))
            if len(self.kind_switch) != len(kinds):
                raise SipsGymError(
                    f"there are {len(kinds)} kinds, but kind_switch has {len(self.kind_switch)}"
                )
        for probability in self.kind_switch if isinstance(self.kind_switch, Sequence) else [self.kind_switch]:
            check_number("kind_switch", probability, 0, 1)

    @staticmethod
    def of(agent: AgentModel | Kind) -> AgentModel:
        """Return a model as it is, and a single kind as a population."""
        if isinstance(agent, AgentModel):
            return agent
        if not _is_kind(agent):
            raise SipsGymError(f"an agent is an AgentModel or a kind, {_A_KIND}, not {agent!r}")
        return AgentModel([agent])

    @cached_property
    def kind_prior(self) -> Floats:
        """The probability of each kind."""
        weights = np.array(self.weights or [1.0] * len(self.kinds), np.float64)
        return weights / float(weights.sum())

    @cached_property
    def kind_names(self) -> tuple[str, ...]:
        """A name for each kind: its class, with a setting that tells it from others of that class."""
        return names_of(self.kinds)

    @cached_property
    def plannings(self) -> list[Planner | None]:
        """Each kind's planner, or None for a kind that does not plan."""
        return [getattr(kind, "planning", None) for kind in self.kinds]

    @cached_property
    def slips(self) -> list[float]:
        """The probability that each kind acts without a plan."""
        return [getattr(kind, "slip", 0.0) if hasattr(kind, "planning") else 1.0 for kind in self.kinds]

    @cached_property
    def have_goals(self) -> list[bool]:
        """Whether each kind pursues its goal."""
        return [getattr(kind, "has_goal", True) for kind in self.kinds]

    @cached_property
    def kind_changes(self) -> Floats:
        """The probability, at each step, of switching from each kind to each: shape (old, new)."""
        return (1 - self.group_switch) * changes_within_groups(self) + self.group_switch * self.kind_prior

    @cached_property
    def _policy_table(self) -> PolicyTable:
        return PolicyTable(self.kinds)

    @cached_property
    def _without_explorers(self) -> AgentModel | None:
        """The population in which each explorer's place is kept by a kind of no weight, if any is left."""
        is_kept = [not isinstance(without_plan(kind), Explorer) for kind in self.kinds]
        if all(is_kept):
            return self
        kinds = [kind if keeps else _ABSENT for kind, keeps in zip(self.kinds, is_kept, strict=True)]
        weights = self.kind_prior * is_kept
        return replace(self, kinds=kinds, weights=weights.tolist()) if weights.any() else None

    def merges_waits_in(self, world: World[Any]) -> bool:
        """Tell whether consecutive waits are one observation in a world."""
        return self.merges_waits and not world.waits_are_chosen

    def going_on(self, situation: Situation, action: int) -> Floats:
        """Return the factor by which a step multiplies each goal's likelihood: 1 unless the goal holds.

        For a goal that holds, it combines `overrun` with the world's `overrun_probability`. Do not write
        to the result.
        """
        world = situation.world
        ignores_overrun = action == WAIT or world.overrun_probability == 1
        factor = chance_of_overrun(world) * (1.0 if ignores_overrun else self.overrun)
        return situation.once(_where_at_goal, factor)

    def check(self, workspace: Workspace) -> None:
        """Raise if the world lacks a kind's heuristic, and warn if `focus` can have no effect in it.

        There is no warning if only some kinds have a focus, since such a population is meant for any world.
        """
        for kind in self.kinds:
            table_of(workspace, kind)
        if not workspace.graph.knows_relevance and all(getattr(kind, "focus", 0) for kind in self.kinds):
            name = type(workspace.world).__name__
            warn(f"focus has no effect, since {name} has no action_needs(state) method")


def changes_within_groups(model: AgentModel) -> Floats:
    """Return the part of `kind_changes` that comes from `kind_switch`."""
    groups = np.array([[isinstance(kind, group) for group in _GROUPS] for kind in model.kinds])
    drawn = model.kind_prior * model.have_goals * (groups[:, None] == groups).all(axis=2)
    totals = drawn.sum(axis=1, keepdims=True)
    leaving = np.array(model.kind_switch, np.float64) * model.have_goals
    return np.asarray(leaving[:, None] * drawn / np.where(totals > 0, totals, 1.0))


def in_world(model: AgentModel, world: World[Any]) -> AgentModel:
    """Return a population as it is in a world: with explorers only if that has a sensor."""
    if isinstance(world, PartlySeen):
        return model
    if model._without_explorers is None:
        raise no_sensor(world)
    return model._without_explorers


def sensor_for(model: AgentModel, world: World[Any]) -> Sensor | None:
    """Return what keeps the map of a population's agents, or None if none of them keeps one."""
    return new_sensor(world) if any(remembers(without_plan(kind)) for kind in model.kinds) else None


def policy_table(model: AgentModel) -> PolicyTable:
    """Return what asks a population's kinds. It is made once, since many worlds last only one episode."""
    return model._policy_table


def _is_kind(kind: object) -> bool:
    return isinstance(kind, Kind) and not isinstance(kind, type)


def _where_at_goal(situation: Situation, factor: float) -> Floats:
    return np.array([factor if holds else 1.0 for holds in situation.at_goal.tolist()], np.float64)
