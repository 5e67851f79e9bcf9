"""Reads an observer's posterior. What a user's own observer gives is copied and checked."""

import math
from numbers import Real

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.inference.filter import GoalFilter
from sips_gym.inference.observer import Observer
from sips_gym.planning.arrays import SUM_TOLERANCE, Floats, numbers

_OUR_POSTERIOR = GoalFilter.posterior  # It needs no check, which would slow every step of training.


def checked_posterior(observer: Observer) -> Floats:
    """Return an observer's posterior in a new array, or raise if it or its other outputs are not valid."""
    given = observer.posterior
    if getattr(type(observer), "posterior", None) is _OUR_POSTERIOR:
        return given
    name, goals = type(observer).__name__, len(observer.world.goal_names)
    if (posterior := numbers(given)) is None or posterior.shape != (goals,):
        raise SipsGymError(f"{name}.posterior must be {goals} numbers, one for each goal, not {given!r:.80}")
    if not (posterior >= 0).all():
        raise SipsGymError(f"{name}.posterior cannot be NaN or negative, but is {posterior.tolist()!r:.80}")
    if abs((total := posterior.sum(dtype=np.float64)) - 1) > SUM_TOLERANCE:
        raise SipsGymError(f"{name}.posterior must sum to 1, but sums to {total:.7g}: divide it by its sum")
    if not (isinstance(no_goal := observer.no_goal_probability, Real) and 0 <= no_goal <= 1 + SUM_TOLERANCE):
        raise SipsGymError(f"{name}.no_goal_probability must be a number from 0 to 1, not {no_goal!r:.80}")
    if not isinstance(log_probability := observer.log_probability, Real) or math.isnan(log_probability):
        raise SipsGymError(f"{name}.log_probability must be a number, not {log_probability!r:.80}")
    return np.array(posterior, np.float64)


def checked_diagnostic(observer: Observer, name: str, length: int | None = None) -> Floats:
    """Return a copy of one of an observer's further outputs, or raise unless it is numbers of 0 or more."""
    values = numbers(given := getattr(observer, name))
    if values is None or values.shape != (length or values.size,) or not (values >= 0).all():
        count = "a list of" if length is None else length
        raise SipsGymError(
            f"{type(observer).__name__}.{name} must be {count} numbers of 0 or more, not {given!r:.80}"
        )
    return np.array(values, np.float64)
