"""A population of movers as the filter's modes, and as tables for the kernels.

With K movers, modes 0 to K - 1 are each on course, and the next K are each lured. Then come the detour, the
milling about the goal, and the wanderers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sips_gym.agents.movers import MoverModel, Steering
from sips_gym.inference.forward import Modes
from sips_gym.planning.arrays import Records, record

USUAL, ARRIVAL, LURE_END, FROM_ARRIVED = range(4)
"""The types of a change of mode, whose probabilities depend on the distances in different ways."""

_STEERING = record(
    precision=float, homing=float, momentum=float, unsteadiness=float, aim=float, keeps_to_axes=bool
)
_CHANGE = record(type=int, new=int, rate=float)
_NUMBERS = (
    "axis_odds",
    "lure_switch",
    "lure_radius",
    "homing_radius",
    "arrival_radius",
    "arrival_rate",
    "departure_radius",
    "departure_doubt",
    "rest_radius",
    "rest_odds",
    "rest_slowness",
    "second_thoughts",
    "commitment_radius",
)


class MoverTables(NamedTuple):
    """A `MoverModel` as kernels take it.

    Attributes:
        steerings: For each mode.
        changes: For each of `Modes.changes`.
        model: One record of its other numbers, its count of `movers`, and the modes `detour` and `milling`.
    """

    steerings: Records
    changes: Records
    model: Records


def compile_movers(model: MoverModel, goal_switch: float) -> tuple[Modes, MoverTables]:
    """Return the modes for the filter, and the tables for the likelihood."""
    if not goal_switch:
        model = replace(model, second_thoughts=0.0)
    movers, wanderers, changes = model.movers, model.wanderers, _changes(model)
    weights = [
        *(mover.weight * (1 - mover.lured_at_start) for mover in movers),
        *(mover.weight * mover.lured_at_start for mover in movers),
        model.detour_weight,
        0.0,
        *(wanderer.weight for wanderer in wanderers),
    ]
    names = (*(mover.name for mover in movers), "on a detour", "arrived", *(each.name for each in wanderers))
    modes = Modes(
        prior=np.divide(weights, sum(weights)).tolist(),
        has_goal=[mode < len(weights) - len(wanderers) for mode in range(len(weights))],
        kinds=[*range(len(movers)), *range(len(names))],
        kind_names=names,
        goal_switch=goal_switch,
        switch_redraws_mode=True,
        changes=[(old, new, rate) for _, old, new, rate in changes],
    )
    of_movers = [_steering(mover.steering, mover.aim, mover.keeps_to_axes) for mover in movers]
    of_others = map(_steering, (model.detour, model.milling, *(each.steering for each in wanderers)))
    numbers = (len(movers), *_shared_modes(model), *(getattr(model, name) for name in _NUMBERS))
    return modes, MoverTables(
        np.array([*of_movers, *of_movers, *of_others], _STEERING),
        np.array([(type_, new, rate) for type_, _, new, rate in changes], _CHANGE),
        np.array([numbers], record(movers=int, detour=int, milling=int, **dict.fromkeys(_NUMBERS, float))),
    )


def _shared_modes(model: MoverModel) -> tuple[int, int]:
    """Return the modes of the detour and of the milling."""
    return 2 * len(model.movers), 2 * len(model.movers) + 1


def _steering(steering: Steering, aim: float = 0.0, keeps_to_axes: bool = False) -> tuple[float, ...]:
    return steering.precision, steering.homing, steering.momentum, steering.unsteadiness, aim, keeps_to_axes


def _changes(model: MoverModel) -> list[tuple[int, int, int, float]]:
    """Return each change of mode as (type, old mode, new mode, rate)."""
    count, total_weight = len(model.movers), sum(mover.weight for mover in model.movers)
    detour, milling = _shared_modes(model)
    changes = [(ARRIVAL, detour, milling, model.arrival_rate)]
    for on_course, mover in enumerate(model.movers):
        lured, share = count + on_course, mover.weight / total_weight
        changes += [
            (USUAL, on_course, lured, mover.lure_rate),
            (LURE_END, lured, on_course, mover.lure_end_rate),
            (USUAL, on_course, detour, mover.detour_rate),
            (USUAL, detour, on_course, share * model.detour_end_rate),
            (ARRIVAL, on_course, milling, model.arrival_rate),
            (FROM_ARRIVED, milling, on_course, share * model.milling_end_rate),
        ]
    return changes
