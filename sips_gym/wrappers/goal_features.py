"""The forms in which a posterior is added to an observation."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from sips_gym.errors import unknown_name
from sips_gym.planning.arrays import Floats
from sips_gym.wrappers.descriptions import GoalDescriptions

KEYS = {"posterior": "goal_posterior", "expected": "expected_goal", "table": "goal_table"}
"""Each form, and its key in a `Dict` observation."""

PROBABILITY, IN_USE = 0, 1
"""The first two columns of a table."""

_LARGEST = float(np.finfo(np.float32).max)  # Gymnasium's checker warns of infinite bounds.
_TIE = 1e-6  # Probabilities this close are equal, since rounding depends on the order of the candidates.


class GoalFeatures:
    """Extends an env's observations with any posterior, as `GoalPosteriorObservation` describes.

    Args:
        env: An env with a `GoalInferenceWrapper` in it.
        form: One of `KEYS`.

    Attributes:
        space: That of the extended observations.
    """

    def __init__(self, env: gym.Env[Any, Any], form: str) -> None:
        if not isinstance(form, str) or form not in KEYS:
            raise unknown_name("form", form, KEYS)
        self._form, self._key = form, KEYS[form]
        self._length = len(env.get_wrapper_attr("goal_posterior"))
        self._descriptions = None if form == "posterior" else GoalDescriptions(env)
        inner, added = env.observation_space, self._added_space()
        self._appends = isinstance(inner, spaces.Box) and len(inner.shape) == len(added.shape) == 1
        self._merges = isinstance(inner, spaces.Dict)
        self.space: spaces.Space[Any]
        if isinstance(inner, spaces.Box) and self._appends:
            self._dtype = np.result_type(inner.dtype, np.float32)
            low, high = self._append(inner.low, added.low), self._append(inner.high, added.high)
            self.space = spaces.Box(low, high, dtype=self._dtype.type)
        else:
            parts = inner.spaces if isinstance(inner, spaces.Dict) else {"observation": inner}
            self.space = spaces.Dict({**parts, self._key: added})

    def extended(self, observation: Any, posterior: Floats) -> Any:
        """Return an observation of the env's current state, with a posterior added."""
        return self._extended(observation, posterior, self._rows())

    def for_each_goal(self, observation: Any, goals: int) -> list[Any]:
        """Return the observation as it would be if each of the first goals were certain."""
        rows = self._rows()
        return [self._extended(observation, certain, rows) for certain in np.eye(goals, self._length)]

    def _rows(self) -> Floats | None:
        return None if self._descriptions is None else self._descriptions.now()

    def _extended(self, observation: Any, posterior: Floats, rows: Floats | None) -> Any:
        added = self._in_form(posterior, rows).astype(np.float32)
        if self._appends:
            return self._append(observation, added)
        return {**(observation if self._merges else {"observation": observation}), self._key: added}

    def _added_space(self) -> spaces.Box:
        if self._descriptions is None:
            return spaces.Box(0, 1, (self._length,), np.float32)
        length = self._descriptions.length
        shape = (2 * length + 1,) if self._form == "expected" else (self._length, 2 + length)
        return spaces.Box(-_LARGEST, _LARGEST, shape, np.float32)

    def _in_form(self, posterior: Floats, rows: Floats | None) -> Floats:
        if rows is None:
            return posterior
        return _expected(posterior, rows) if self._form == "expected" else _table(posterior, rows)

    def _append(self, vector: Any, tail: Any) -> Any:
        return np.concatenate([vector, tail], dtype=self._dtype)


def without_features(observation: Any, space: Any) -> Any:
    """Return the member of an env's own `space` that an observation extends, in whichever form."""
    if not isinstance(observation, Mapping):
        return np.asarray(observation[: space.shape[0]], space.dtype)
    if isinstance(space, spaces.Dict):
        return {key: observation[key] for key in space}
    return observation["observation"]


def _expected(posterior: Floats, rows: Floats) -> Floats:
    weights, highest = posterior[: len(rows)], posterior.max()
    is_likeliest = weights >= highest - _TIE
    likeliest = is_likeliest @ rows / max(1, np.count_nonzero(is_likeliest))
    return np.concatenate([weights @ rows, likeliest, [highest]])


def _table(posterior: Floats, rows: Floats) -> Floats:
    table = np.zeros((len(posterior), 2 + rows.shape[1]))
    table[:, PROBABILITY] = posterior
    table[: len(rows), IN_USE] = 1
    table[: len(rows), 2:] = rows
    return table
