"""A population of movers as the filter's modes: one for each phase of each kind."""

from typing import NamedTuple

import numpy as np

from sips_gym.agents.movers import MOVERS, MoverModel
from sips_gym.agents.names import names_of
from sips_gym.inference.forward import Modes
from sips_gym.planning.arrays import Records, record

ON_COURSE, ON_DETOUR, ARRIVED = range(3)

_STEERING = record(precision=float, homing=float, momentum=float, has_goal=bool)
_PHASE_CHANGE = record(old=int, new=int, rate=float)


class MoverTables(NamedTuple):
    """A `MoverModel` as kernels take it.

    Attributes:
        steerings: For each mode.
        phase_changes: For each of `Modes.changes`, the phases that it leads from and to, and its rate.
    """

    steerings: Records
    phase_changes: Records
    stride: float
    homing_radius: float
    arrival_radius: float
    arrival_rate: float
    rest_radius: float
    rest_odds: float
    rest_slowness: float


def compile_movers(model: MoverModel, stride: float, goal_switch: float) -> tuple[Modes, MoverTables]:
    """Return the modes for the filter, and the tables for the likelihood."""
    total_weight = sum(kind.weight for kind in model.kinds)
    prior, kinds, changes, phase_changes = [], [], [], []
    steerings: list[tuple[float, float, float, bool]] = []
    for number, kind in enumerate(model.kinds):
        has_goal, first = kind.steering.precision > 0, len(steerings)
        phases = (kind.steering, model.detour, model.milling) if has_goal else (kind.steering,)
        for phase, steering in enumerate(phases):
            prior.append(kind.weight / total_weight if phase == ON_COURSE else 0.0)
            kinds.append(number)
            steerings.append((steering.precision, steering.homing, steering.momentum, has_goal))
        for old, new, rate in _phase_changes(model, kind.detour_rate) if has_goal else ():
            changes.append((first + old, first + new, rate))
            phase_changes.append((old, new, rate))
    modes = Modes(
        prior=prior,
        has_goal=[has_goal for *_, has_goal in steerings],
        kinds=kinds,
        kind_names=tuple(MOVERS) if len(model.kinds) == len(MOVERS) else names_of(model.kinds),
        goal_switch=goal_switch,
        switch_redraws_mode=True,
        changes=changes,
    )
    numbers = {name: float(getattr(model, name)) for name in MoverTables._fields if hasattr(model, name)}
    arrays = np.array(steerings, _STEERING), np.array(phase_changes, _PHASE_CHANGE)
    return modes, MoverTables(*arrays, float(stride), **numbers)


def _phase_changes(model: MoverModel, detour_rate: float) -> list[tuple[int, int, float]]:
    return [
        (ON_COURSE, ON_DETOUR, detour_rate),
        (ON_DETOUR, ON_COURSE, model.detour_end_rate),
        (ON_COURSE, ARRIVED, model.arrival_rate),
        (ON_DETOUR, ARRIVED, model.arrival_rate),
        (ARRIVED, ON_COURSE, model.milling_end_rate),
    ]
