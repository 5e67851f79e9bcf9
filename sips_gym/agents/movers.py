"""The population of moving agents that the spatial observer assumes.

Lengths are in units of the goals' spacing, and rates are probabilities for each stride. The defaults were
fitted together, by the log loss of the goal and of having none. docs/spatial.md says on what.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from sips_gym.errors import SipsGymError, check_number

_CONCENTRATION, _RATE, _LENGTH = (0.01, 30.0), (1e-4, 0.9), (0.01, 10.0)  # the ranges that a fit may try


def _check_numbers(settings: Any) -> None:
    """Every number is at least 0, a rate is at most 1, and what is divided by is not 0."""
    for field in fields(settings):
        if field.type is float:
            value, fit_range = getattr(settings, field.name), settings.fit_ranges[field.name]
            if fit_range is _RATE:
                check_number(field.name, value, 0, 1)
            else:
                check_number(field.name, value, ends="[)" if fit_range is _CONCENTRATION else "()")


@dataclass(frozen=True)
class Steering:
    """How an agent picks the heading of a stride. Each figure is a von Mises concentration.

    Attributes:
        precision: The pull along the shortest way to the goal.
        homing: A further pull, which grows as the goal nears.
        momentum: The pull along the last stride.
    """

    precision: float
    homing: float
    momentum: float

    fit_ranges: ClassVar = dict.fromkeys(("precision", "homing", "momentum"), _CONCENTRATION)

    def __post_init__(self) -> None:
        _check_numbers(self)


@dataclass(frozen=True)
class Mover:
    """A kind of agent. One whose steering has no precision pursues no candidate.

    Attributes:
        weight: How common it is.
        steering: While it is on course.
        detour_rate: How often it leaves its course, if it has a goal.
    """

    weight: float
    steering: Steering
    detour_rate: float = 0.0

    fit_ranges: ClassVar = {"weight": (1e-3, 10.0), "detour_rate": _RATE}

    def __post_init__(self) -> None:
        _check_numbers(self)


MOVERS = {
    "direct": Mover(0.60, Steering(8.3, 2.2, 2.9), detour_rate=0.016),
    "heavy": Mover(0.30, Steering(2.9, 3.6, 6.6), detour_rate=0.07),
    "erratic": Mover(0.02, Steering(0.9, 4.2, 3.1), detour_rate=0.03),
    "wandering": Mover(0.04, Steering(0.0, 0.0, 2.3)),
    "bound elsewhere": Mover(0.04, Steering(0.0, 0.0, 8.2)),
}


@dataclass(frozen=True, kw_only=True)
class MoverModel:
    """A population of moving agents. One with a goal is on course, on a detour, or milling about its goal.

    Attributes:
        kinds: In the order of `kind_posterior`. Each starts on course.
        detour: How every kind steers on a detour.
        detour_end_rate: How often it gets back on course from one.
        milling: How every kind steers once it has arrived.
        milling_end_rate: How often it then sets off again.
        homing_radius: The distance within which homing stops growing.
        arrival_radius: The distance within which an agent may begin to mill about.
        arrival_rate: How often it does so when right at its goal.
        rest_radius: The distance within which an agent that has come to rest counts as at its goal.
        rest_odds: How much likelier it is to come to rest right at its goal than far from it.
        rest_slowness: How many times slower than usual it is when as likely as not to have come to rest.
    """

    kinds: Sequence[Mover] = tuple(MOVERS.values())
    detour: Steering = Steering(0.0, 0.4, 6.7)
    detour_end_rate: float = 0.3
    milling: Steering = Steering(0.15, 6.5, 2.2)
    milling_end_rate: float = 0.02
    homing_radius: float = 0.8
    arrival_radius: float = 0.55
    arrival_rate: float = 0.044
    rest_radius: float = 0.13
    rest_odds: float = 100.0
    rest_slowness: float = 3.5

    fit_ranges: ClassVar = {
        **dict.fromkeys(("detour_end_rate", "milling_end_rate", "arrival_rate"), _RATE),
        **dict.fromkeys(("homing_radius", "arrival_radius", "rest_radius"), _LENGTH),
        "rest_odds": (0.1, 1e4),
        "rest_slowness": (1.0, 100.0),
    }

    def __post_init__(self) -> None:
        kinds = tuple(self.kinds) if isinstance(self.kinds, Sequence) else ()
        if not kinds or not all(isinstance(kind, Mover) for kind in kinds):
            raise SipsGymError(f"kinds must be a list of Movers, not {self.kinds!r:.80}")
        object.__setattr__(self, "kinds", kinds)
        for steering in (self.detour, self.milling, *(kind.steering for kind in kinds)):
            if not isinstance(steering, Steering):
                raise SipsGymError(f"expected a Steering, not {steering!r:.80}")
        _check_numbers(self)
