"""Which goals are likely from which starts, as learned from trips whose goals are known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.planning.arrays import Floats, numbers
from sips_gym.planning.spatial.space import Point, goal_spacing


def place_of(point: Point | Floats) -> Point:
    """Return what identifies a goal. It is the same point in single precision, as envs often give it."""
    return tuple(np.asarray(point, np.float32).tolist())


@dataclass(frozen=True)
class Trips:
    """Trips among one set of candidate goals.

    Attributes:
        goals: Their points.
        starts: Where each trip began.
        chosen: The index of each trip's goal.
        axis_names: The labels of the coordinates, if they had any.
    """

    goals: Sequence[Point]
    starts: Sequence[Point]
    chosen: Sequence[int]
    axis_names: Sequence[str] = ()

    def __post_init__(self) -> None:
        goals, starts = numbers(self.goals), numbers(self.starts)
        if (
            goals is None
            or starts is None
            or goals.ndim != 2
            or starts.shape != (len(self.chosen), goals.shape[1])
        ):
            raise SipsGymError("trips need goals and starts that are points of one length, and a goal each")
        if not (np.isfinite(goals).all() and np.isfinite(starts).all()):
            raise SipsGymError("the goals and the starts of trips must be finite")
        if not all(isinstance(goal, int) and 0 <= goal < len(goals) for goal in self.chosen):
            raise SipsGymError(f"each trip's goal must be an index from 0 to {len(goals) - 1}")

    def order_of(self, axis_names: Sequence[str]) -> list[int] | slice:
        """Return what puts coordinates with these labels in the trips' own order."""
        if axis_names and set(axis_names) == set(self.axis_names):
            return [axis_names.index(name) for name in self.axis_names]
        return slice(None)

    @cached_property
    def columns(self) -> dict[Point, int]:
        """Each goal's index, by its place."""
        return {place_of(point): index for index, point in enumerate(self.goals)}

    @cached_property
    def choices(self) -> Floats:
        """1 where a trip went to a goal, with shape (trips, goals)."""
        return np.eye(len(self.goals))[list(self.chosen)]

    def squared_distances(self, starts: Floats) -> Floats:
        """Return those from some starts to the trips', in the goals' spacing: shape (starts, trips)."""
        own, spacing = self._geometry
        return np.asarray(np.square((starts[:, None] - own) / spacing).sum(axis=2))

    @cached_property
    def _geometry(self) -> tuple[Floats, float]:
        return np.array(self.starts, np.float64), goal_spacing(np.array(self.goals, np.float64)) or 1.0


@dataclass(frozen=True, kw_only=True)
class StartPrior:
    """A kernel estimate of the goal given the start, which is shrunk toward a uniform one.

    A goal's odds are ((chosen + pseudo_count) / (expected + pseudo_count)) ** strength. `chosen` is the
    weight of the trips that went to it, and `expected` is its equal share of those that had it as a
    candidate. So a goal that no trip had keeps odds of 1.

    Attributes:
        trips: For each set of goals. `fit_observer` fills it in.
        radius: The standard deviation, in the goals' spacing, of a trip's weight about its start.
        far_weight: The weight of a trip that began far away. It lets popular goals count everywhere.
        pseudo_count: As above.
        strength: As above.
    """

    trips: Sequence[Trips] = ()
    radius: float = 0.4
    far_weight: float = 0.02
    pseudo_count: float = 3.0
    strength: float = 0.7

    fit_ranges: ClassVar = {
        "radius": (0.02, 10.0),
        "far_weight": (1e-4, 1.0),
        "pseudo_count": (0.02, 100.0),
        "strength": (0.01, 2.0),
    }

    def __post_init__(self) -> None:
        for name in self.fit_ranges:
            check_number(name, getattr(self, name), ends="()")
        if not isinstance(self.trips, Sequence) or not all(isinstance(each, Trips) for each in self.trips):
            raise SipsGymError(f"trips must be a list of Trips, not {self.trips!r:.80}")

    def odds(self, start: Point, goals: Floats, axis_names: Sequence[str] = ()) -> Floats:
        """Return the factor for each goal's prior, given where the agent starts."""
        chosen, expected = np.zeros((2, len(goals)))
        for trips in self.trips:
            order = trips.order_of(axis_names)
            places = list(map(place_of, goals[:, order]))
            if known := [index for index, place in enumerate(places) if place in trips.columns]:
                (weights,) = self._weights(trips.squared_distances(np.array([start])[:, order]))
                chosen[known] += (weights @ trips.choices)[[trips.columns[places[n]] for n in known]]
                expected[known] += weights.sum() / len(trips.goals)
        return self._shrunk(chosen, expected)

    def left_out_odds(self, trips: Trips) -> Floats:
        """Return the odds at each trip's start, from the other trips alone: shape (trips, goals)."""
        weights = self._weights(trips.squared_distances(np.array(trips.starts)))
        np.fill_diagonal(weights, 0.0)
        return self._shrunk(weights @ trips.choices, weights.sum(axis=1, keepdims=True) / len(trips.goals))

    def _weights(self, squared_distances: Floats) -> Floats:
        return np.asarray(np.exp(-squared_distances / (2 * self.radius**2)) + self.far_weight)

    def _shrunk(self, chosen: Floats, expected: Floats) -> Floats:
        return np.asarray(((chosen + self.pseudo_count) / (expected + self.pseudo_count)) ** self.strength)
