"""The `info` that our wrappers return."""

import copy
from typing import Any

import numpy as np

_IMMUTABLE = frozenset({bool, int, float, str, type(None), np.float64})


class Info(dict[str, Any]):
    """A dict that is quick to copy deeply, as Stable-Baselines3 does at every step. The copy is a plain dict.

    The general `deepcopy` spends longer on a few numbers and small arrays than a step of inference takes.
    """

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        memo[id(self)] = duplicate = self.copy()
        for key, value in self.items():
            kind = type(value)
            if kind not in _IMMUTABLE:
                is_numbers = kind is np.ndarray and not value.dtype.hasobject
                duplicate[key] = value.copy("K") if is_numbers else copy.deepcopy(value, memo)
        return duplicate
