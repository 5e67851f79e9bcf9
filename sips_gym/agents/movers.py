"""The population of moving agents that the spatial observer assumes.

Lengths are in units of the goals' spacing, and rates are probabilities for each stride. The defaults come
from `python -m benchmarks.refit DATA movers`. docs/spatial.md describes the model.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

from sips_gym.errors import SipsGymError, check_number

# The ranges that a fit may try.
_CONCENTRATION = (0.01, 30.0)
_PROBABILITY = (1e-3, 0.95)
_DOUBT = (0.01, 0.95)  # The next agent may change its mind, even if no example does.
_RIVAL_RATE = (1e-3, 0.5)  # of one of two changes that exclude each other
_WEIGHT = (5e-3, 10.0)
_LENGTH = (0.04, 10.0)


def _check_numbers(settings: Any) -> None:
    """Every number is at least 0, probabilities sum to at most 1, and what is divided by is not 0."""
    greatest = {_PROBABILITY: 1.0, _DOUBT: 1.0, _RIVAL_RATE: 0.5}
    for field in fields(settings):
        if field.type is float:
            value, fit_range = getattr(settings, field.name), settings.fit_ranges[field.name]
            if fit_range in greatest:
                check_number(field.name, value, 0, greatest[fit_range])
            else:
                check_number(field.name, value, ends="[)" if fit_range is _CONCENTRATION else "()")


def _check_type(value: Any, expected: type) -> None:
    if not isinstance(value, expected):
        raise SipsGymError(f"expected a {expected.__name__}, not {value!r:.80}")


@dataclass(frozen=True, kw_only=True)
class Steering:
    """How an agent picks the heading and the pace of a stride. The pulls are von Mises concentrations.

    Attributes:
        precision: The pull along the shortest way to the goal.
        homing: A further pull, which grows as the goal nears.
        momentum: The pull along the last stride.
        unsteadiness: The typical change, from one stride to the next, in the logarithm of its speed.
    """

    precision: float = 0.0
    homing: float = 0.0
    momentum: float
    unsteadiness: float

    fit_ranges: ClassVar = {
        **dict.fromkeys(("precision", "homing", "momentum"), _CONCENTRATION),
        "unsteadiness": (0.1, 3.0),
    }

    def __post_init__(self) -> None:
        _check_numbers(self)


@dataclass(frozen=True)
class Mover:
    """A kind of agent that has a goal. It is on course, or else lured toward some other candidate.

    Attributes:
        name: For `kind_names`.
        weight: How common it is.
        steering: Toward its goal or its lure.
        aim: The pull of its very latest heading toward its goal.
        lured_at_start: The probability that it sets off toward a lure.
        lure_rate: How often it leaves its course for one.
        lure_end_rate: How often it gives one up, while that is still far.
        detour_rate: How often it leaves its course for no candidate.
        keeps_to_axes: Whether it moves along one axis at a time, so that any step nearer is a shortest way.
    """

    name: str
    _: KW_ONLY
    weight: float
    steering: Steering
    aim: float
    lured_at_start: float
    lure_rate: float
    lure_end_rate: float
    detour_rate: float
    keeps_to_axes: bool = False

    fit_ranges: ClassVar = {
        "weight": _WEIGHT,
        "aim": _CONCENTRATION,
        **dict.fromkeys(("lured_at_start", "lure_end_rate"), _PROBABILITY),
        **dict.fromkeys(("lure_rate", "detour_rate"), _RIVAL_RATE),
    }

    def __post_init__(self) -> None:
        _check_type(self.steering, Steering)
        _check_numbers(self)


@dataclass(frozen=True)
class Wanderer:
    """A kind of agent that pursues no candidate. Its fields are those of a `Mover`."""

    name: str
    _: KW_ONLY
    weight: float
    steering: Steering

    fit_ranges: ClassVar = {"weight": _WEIGHT}

    def __post_init__(self) -> None:
        _check_type(self.steering, Steering)
        _check_numbers(self)


_MOVERS = (
    Mover(
        "direct",
        weight=0.0296,
        steering=Steering(precision=22.9, homing=1.85, momentum=0.399, unsteadiness=0.109),
        aim=5.86,
        lured_at_start=0.143,
        lure_rate=0.242,
        lure_end_rate=0.323,
        detour_rate=0.183,
    ),
    Mover(
        "heavy",
        weight=0.322,
        steering=Steering(precision=1.26, homing=4.0, momentum=6.46, unsteadiness=0.147),
        aim=4.23,
        lured_at_start=0.95,
        lure_rate=0.0024,
        lure_end_rate=0.595,
        detour_rate=0.374,
    ),
    Mover(
        "erratic",
        weight=0.0724,
        steering=Steering(precision=13.2, homing=1.19, momentum=1.37, unsteadiness=0.475),
        aim=4.57,
        lured_at_start=0.949,
        lure_rate=0.0797,
        lure_end_rate=0.0485,
        detour_rate=0.498,
    ),
    Mover(
        "undecided",
        weight=2.15,
        steering=Steering(precision=4.32, homing=2.02, momentum=0.832, unsteadiness=0.285),
        aim=2.17,
        lured_at_start=0.95,
        lure_rate=0.234,
        lure_end_rate=0.001,
        detour_rate=0.113,
    ),
    Mover(
        "on a grid",
        weight=0.375,
        steering=Steering(precision=0.357, homing=1.47, momentum=5.28, unsteadiness=0.441),
        aim=1.31,
        lured_at_start=0.112,
        lure_rate=0.00896,
        lure_end_rate=0.135,
        detour_rate=0.0226,
        keeps_to_axes=True,
    ),
)
_WANDERERS = (
    Wanderer("wandering", weight=0.039, steering=Steering(momentum=1.06, unsteadiness=0.51)),
    Wanderer("bound elsewhere", weight=0.0598, steering=Steering(momentum=4.3, unsteadiness=0.0967)),
)


@dataclass(frozen=True, kw_only=True)
class MoverModel:
    """A population of moving agents. Any mover may take a detour, or arrive and mill about its goal.

    Attributes:
        movers: The kinds that have a goal.
        wanderers: Those that have none.
        detour: How a mover steers on a detour. Afterwards its kind is drawn anew.
        detour_weight: How common it is to start on one, as a car does that faces the wrong way.
        detour_end_rate: How often it gets back on course.
        milling: How a mover steers once it has arrived.
        milling_end_rate: How often it then sets off again.
        axis_odds: How much likelier a stride along an axis is for a mover that keeps to them.
        lure_switch: How often a lured mover turns to another lure.
        lure_radius: The distance from a lure within which a mover gives it up.
        homing_radius: The distance within which homing stops growing.
        arrival_radius: The distance within which a mover may begin to mill about.
        arrival_rate: How often it does so when right at its goal.
        departure_radius: The distance from the start within which a goal counts as the place that it leaves.
        departure_doubt: The share by which such a goal is less likely.
        rest_radius: The distance within which a mover that has come to rest counts as at its goal.
        rest_odds: How much likelier it is to come to rest right at its goal than far from it.
        rest_slowness: How many times slower than usual it is when as likely as not to have come to rest.
        second_thoughts: The probability that a mover which is still far from its goal will end at another.
        commitment_radius: The distance from its goal within which that becomes rare.
    """

    movers: Sequence[Mover] = _MOVERS
    wanderers: Sequence[Wanderer] = _WANDERERS
    detour: Steering = Steering(momentum=4.35, unsteadiness=0.18)
    detour_weight: float = 0.00927
    detour_end_rate: float = 0.22
    milling: Steering = Steering(homing=2.51, momentum=1.11, unsteadiness=0.509)
    milling_end_rate: float = 0.00159
    axis_odds: float = 293.0
    lure_switch: float = 0.79
    lure_radius: float = 0.12
    homing_radius: float = 0.0836
    arrival_radius: float = 0.804
    arrival_rate: float = 0.323
    departure_radius: float = 0.261
    departure_doubt: float = 0.95
    rest_radius: float = 0.04
    rest_odds: float = 7.03
    rest_slowness: float = 2.04
    second_thoughts: float = 0.01
    commitment_radius: float = 0.0401

    fit_ranges: ClassVar = {
        **dict.fromkeys(
            ("detour_end_rate", "milling_end_rate", "lure_switch", "arrival_rate", "departure_doubt"),
            _PROBABILITY,
        ),
        **dict.fromkeys(
            ("homing_radius", "arrival_radius", "departure_radius", "rest_radius", "commitment_radius"),
            _LENGTH,
        ),
        "lure_radius": (0.12, 10.0),  # With less than a stride, an agent may arrive and still count as lured.
        **dict.fromkeys(("axis_odds", "rest_odds"), (0.1, 1e4)),
        "second_thoughts": _DOUBT,
        "detour_weight": _WEIGHT,
        "rest_slowness": (1.0, 100.0),
    }

    def __post_init__(self) -> None:
        for name, kind in {"movers": Mover, "wanderers": Wanderer}.items():
            _check_type(kinds := getattr(self, name), Sequence)
            for each in kinds:
                _check_type(each, kind)
            object.__setattr__(self, name, tuple(kinds))
        if not self.movers:
            raise SipsGymError("a population needs at least one mover")
        _check_type(self.detour, Steering)
        _check_type(self.milling, Steering)
        _check_numbers(self)
