"""Converts what users' code returns to members of an action space."""

from contextlib import suppress
from typing import Any

import numpy as np
from gymnasium import spaces

from sips_gym.errors import SipsGymError


def as_action(value: Any, space: spaces.Space[Any], *, clip: bool = False) -> Any:
    """Return a value in the shape of a space's actions. It may be a tensor, or a batch of one.

    An array is copied, since a policy may fill the same one again. With `clip`, a continuous action is also
    given its space's bounds and type, as training libraries do.

    >>> as_action(np.array([2]), spaces.Discrete(3)), as_action([[0.5, 7]], spaces.Box(0, 1, (2,)), clip=True)
    (2, array([0.5, 1. ], dtype=float32))
    """
    value = value.numpy(force=True) if hasattr(value, "detach") else value  # a PyTorch tensor
    try:
        if isinstance(space, spaces.Tuple):
            parts = zip(value, space.spaces, strict=True)
            return tuple(as_action(item, part, clip=clip) for item, part in parts)
        if isinstance(space, spaces.Dict):
            return {key: as_action(item, space[key], clip=clip) for key, item in value.items()}
        if isinstance(space, spaces.Discrete):
            number = np.asarray(value).item()
            return int(number) if isinstance(number, bool | float) and number % 1 == 0 else number
        if isinstance(space, spaces.Box):
            array = np.array(value).reshape(space.shape)
            clipped = np.clip(array, space.low, space.high)  # This also refuses what is not a number.
            if np.isnan(clipped).any():
                raise not_an_action(value, space)
            return clipped.astype(space.dtype) if clip else array
        return np.array(value).reshape(space.shape) if space.shape else value
    except (TypeError, ValueError, LookupError, AttributeError):
        raise not_an_action(value, space) from None


def checked_action(action: Any, space: spaces.Space[Any]) -> Any:
    """Return what was passed to an env's `step` as an array of the space's shape, or raise."""
    is_box = isinstance(space, spaces.Box)  # Envs clip such actions, so any finite ones will do.
    with suppress(TypeError, ValueError):
        numbers = np.array(action, np.float64).reshape(space.shape or ())
        if is_box and np.isfinite(numbers).all():
            return numbers
        if not is_box and (numbers == numbers.round()).all() and numbers.astype(space.dtype) in space:
            return numbers.astype(space.dtype)
    raise SipsGymError(f"the action {action!r:.60} is not in {space}")


def action_and_memory(result: Any, space: spaces.Space[Any]) -> tuple[Any, Any]:
    """Split a result that is either (action, memory) or an action alone, which may itself be a pair."""
    if isinstance(result, tuple) and len(result) == 2:
        with suppress(SipsGymError):
            return as_action(result[0], space), result[1]
    return as_action(result, space), None


def not_an_action(value: Any, space: spaces.Space[Any]) -> SipsGymError:
    """Return the error for a value that is not in an action space."""
    return SipsGymError(f"{value!r:.60} is not an action in {space}")
