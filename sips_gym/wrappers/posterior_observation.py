"""Puts the goal posterior where a policy can see it."""

from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from sips_gym.errors import unknown_name
from sips_gym.planning.arrays import Floats
from sips_gym.wrappers.base import PosteriorWrapper
from sips_gym.wrappers.descriptions import GoalDescriptions

KEYS = {"posterior": "goal_posterior", "expected": "expected_goal", "table": "goal_table"}
"""Each form, and its key in a `Dict` observation."""

PROBABILITY, IN_USE = 0, 1
"""The first two columns of a table."""

_LARGEST = float(np.finfo(np.float32).max)  # Gymnasium's checker warns of infinite bounds.
_TIE = 1e-6  # Probabilities this close are equal, since rounding depends on the order of the candidates.


class GoalPosteriorObservation(PosteriorWrapper, gym.utils.RecordConstructorArgs):
    """Adds the posterior of a `GoalInferenceWrapper` beneath it to the observation, as float32.

    A vector gets it appended, and still suits an `MlpPolicy`. A `Dict` gets one more key: "goal_posterior",
    "expected_goal" or "goal_table". Anything else, and a vector with a table, becomes a `Dict` of
    "observation" and that key.

    Where the candidates change between episodes, the number of a goal tells a policy nothing. Two of the
    forms give features of goals, such as where they lie, from the env's adapter or `World.describe_goals`.

    Args:
        env: An env with a `GoalInferenceWrapper` in it.
        form: "posterior" is the probability of each candidate. "expected" is the descriptions' mean under
            the posterior, then the likeliest goal's description (the mean of any that tie), then its
            probability. "table" has a row for each candidate: its probability, 1, and its description.
            Rows of padding are zero. `sips_gym.assistance.GoalTableExtractor` reads a table.

    Example:
        >>> from sips_gym import GoalInferenceWrapper
        >>> env = GoalInferenceWrapper(gym.make("sips_gym/AssistBlockWords-v0"))
        >>> GoalPosteriorObservation(env, form="table").reset(seed=0)[0]["goal_table"][:, 0]
        array([0.2, 0.2, 0.2, 0.2, 0.2], dtype=float32)
    """

    def __init__(self, env: gym.Env[Any, Any], form: str = "posterior") -> None:
        gym.utils.RecordConstructorArgs.__init__(self, form=form)
        PosteriorWrapper.__init__(self, env)
        if not isinstance(form, str) or form not in KEYS:
            raise unknown_name("form", form, KEYS)
        self._form, self._key = form, KEYS[form]
        self._descriptions = None if form == "posterior" else GoalDescriptions(self.env)
        inner, added = self.env.observation_space, self._added_space()
        self._appends = isinstance(inner, spaces.Box) and len(inner.shape) == len(added.shape) == 1
        self._merges = isinstance(inner, spaces.Dict)
        if isinstance(inner, spaces.Box) and self._appends:
            self._dtype = np.result_type(inner.dtype, np.float32)
            low, high = self._append(inner.low, added.low), self._append(inner.high, added.high)
            self.observation_space = spaces.Box(low, high, dtype=self._dtype.type)
        else:
            parts = inner.spaces if isinstance(inner, spaces.Dict) else {"observation": inner}
            self.observation_space = spaces.Dict({**parts, self._key: added})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._extend(observation, info), info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return self._extend(observation, info), reward, terminated, truncated, info

    def _added_space(self) -> spaces.Box:
        if self._descriptions is None:
            return spaces.Box(0, 1, (self._posterior_length,), np.float32)
        goals, length = self._posterior_length, self._descriptions.length
        shape = (2 * length + 1,) if self._form == "expected" else (goals, 2 + length)
        return spaces.Box(-_LARGEST, _LARGEST, shape, np.float32)

    def _extend(self, observation: Any, info: dict[str, Any]) -> Any:
        added = self._in_form(info["goal_posterior"]).astype(np.float32)
        if self._appends:
            return self._append(observation, added)
        return {**(observation if self._merges else {"observation": observation}), self._key: added}

    def _in_form(self, posterior: Floats) -> Floats:
        if self._descriptions is None:
            return posterior
        rows = self._descriptions.now()
        return _expected(posterior, rows) if self._form == "expected" else _table(posterior, rows)

    def _append(self, vector: Any, tail: Any) -> Any:
        return np.concatenate([vector, tail], dtype=self._dtype)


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
