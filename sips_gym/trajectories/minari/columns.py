"""Minari keeps an episode by column: an array over time for each part of a `Dict` or `Tuple` space."""

import string
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.wrappers.adapters.layers import class_names

_LONGEST_MISSION = 1000  # characters, several times what BabyAI's longest needs


def storable(space: gym.Space[Any]) -> gym.Space[Any]:
    """Return a space that Minari can save. MiniGrid's missions become text."""
    if isinstance(space, gym.spaces.Dict):
        return gym.spaces.Dict([(key, storable(part)) for key, part in space.items()])
    if "MissionSpace" in class_names(space, "minigrid"):
        return gym.spaces.Text(_LONGEST_MISSION, min_length=0, charset=string.printable)
    return space


def stacked(rows: Sequence[Any], space: gym.Space[Any], dtype: str | None = None) -> Any:
    """Return the columns of some members of a space. A `dtype` replaces that of continuous parts."""
    if isinstance(space, gym.spaces.Dict):
        return {key: stacked([row[key] for row in rows], part, dtype) for key, part in space.items()}
    if isinstance(space, gym.spaces.Tuple):
        parts = enumerate(space.spaces)
        return tuple(stacked([row[place] for row in rows], part, dtype) for place, part in parts)
    if isinstance(space, gym.spaces.Text):
        return list(rows)
    return np.array(rows, dtype if dtype and np.issubdtype(space.dtype, np.floating) else space.dtype)


def row(columns: Any, step: int) -> Any:
    """Return one step's observation or action."""
    if isinstance(columns, Mapping):
        return {key: row(column, step) for key, column in columns.items()}
    return tuple(row(column, step) for column in columns) if isinstance(columns, tuple) else columns[step]


def leaves(value: Any, path: tuple[Any, ...] = ()) -> dict[tuple[Any, ...], Any]:
    """Return the parts of an observation or of a space, by the keys that lead to them."""
    if isinstance(value, Mapping):
        parts = dict(value)
    elif isinstance(value, tuple | gym.spaces.Tuple):
        parts = dict(enumerate(value))
    else:
        return {path: value}
    return {place: leaf for key, part in parts.items() for place, leaf in leaves(part, (*path, key)).items()}
