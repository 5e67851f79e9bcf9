"""An observer's settings as a vector of numbers, for an optimiser to move.

Settings offer fields for fitting in a class variable, `fit_ranges`, which gives positive bounds by name.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats

_WEIGHT_RANGE = (1e-4, 10.0)  # No kind is ruled out, since the next agent may differ from the examples.

_Change = Callable[[str, float, tuple[float, float]], float]  # of a field's name, value and bounds


class Parameters:
    """The logarithms of the fields that may be fitted, in some settings and in all those that they hold.

    Attributes:
        names: The field that each number belongs to.
        start: The vector of the settings that were given.
        bounds: With shape (numbers, 2). They are widened to hold `start`.
    """

    def __init__(self, settings: Any) -> None:
        self._settings = settings
        self.names: list[str] = []
        found = []

        def collect(name: str, value: float, bounds: tuple[float, float]) -> float:
            self.names.append(name)
            found.append((value, min(value, bounds[0]), max(value, bounds[1])))
            return value

        _changed(settings, collect)
        if not found:
            raise SipsGymError(f"{type(settings).__name__} has no field above 0 in fit_ranges")
        self.start, self.bounds = np.log(found)[:, 0], np.log(found)[:, 1:]

    def settings(self, vector: Floats) -> Any:
        """Return the settings that a vector stands for."""
        values = iter(np.exp(vector).tolist())
        return _changed(self._settings, lambda *_: next(values))


def _changed(settings: Any, change: _Change) -> Any:
    """Return a copy of some settings, with `change` applied to each number that may be fitted."""
    if isinstance(settings, AgentModel):
        return _changed_population(settings, change)
    if type(settings) is tuple:
        return tuple(_changed(part, change) for part in settings)
    if not dataclasses.is_dataclass(settings) or isinstance(settings, type):
        return settings
    inner = {
        f.name: _changed(getattr(settings, f.name), change) for f in dataclasses.fields(settings) if f.init
    }
    return dataclasses.replace(settings, **(inner | _changed_fields(settings, change)))


def _changed_population(model: AgentModel, change: _Change) -> AgentModel:
    """A kind that plans keeps its settings, since every change to them would need new searches."""
    kinds = [
        kind if planning else _changed(kind, change)
        for kind, planning in zip(model.kinds, model.plannings, strict=True)
    ]
    weights = _each("weights", tuple(model.kind_prior.tolist()), _WEIGHT_RANGE, change)
    shares = [weight / sum(weights) for weight in weights]
    return dataclasses.replace(model, kinds=kinds, weights=shares, **_changed_fields(model, change))


def _changed_fields(settings: Any, change: _Change) -> dict[str, Any]:
    """A field that is 0 or None turns something off, and stays so."""
    ranges = getattr(settings, "fit_ranges", {})
    return {name: _each(name, getattr(settings, name), ranges[name], change) for name in ranges}


def _each(name: str, value: Any, bounds: tuple[float, float], change: _Change) -> Any:
    if isinstance(value, tuple):
        return tuple(_each(name, part, bounds, change) for part in value)
    return change(name, value, bounds) if value else value
