"""How probable a pilot's input is, given what the policy would do for each goal.

A pilot has a level of noise and a style. The numbers were chosen on a simulated ball in a maze, and
benchmarks/shared_control.py measures them on PointMaze.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces
from scipy.special import log_ndtr

from sips_gym.inference.likelihoods.policy import ActionDistributions, LapseMixture
from sips_gym.planning.arrays import Floats
from sips_gym.policies.distributions import log_likelihood_at_random, ranges
from sips_gym.policies.hedging import by_goal


class Stimulus(NamedTuple):
    """What a pilot may be responding to.

    Attributes:
        distributions: What the policy would do under each goal.
        momentum: A moving mean of the flattened actions that the env was given, which stands for velocity.
    """

    distributions: ActionDistributions
    momentum: Floats


class InputModel(Protocol):
    """The model for one kind of action space.

    Attributes:
        noises: The levels of noise.
        styles: The ways to turn the policy's action into an input.
    """

    noises: Sequence[float]
    styles: Sequence[Any]

    def is_idle(self, action: Any) -> bool:
        """Tell whether an input shows that the pilot has let go."""

    def log_likelihoods(self, action: Any, stimuli: Sequence[Stimulus]) -> Floats:
        """Return rows in the order (noises, stimuli, styles), then one for no goal. Goals are columns."""


class DiscreteInputs:
    """The noise is the share of inputs that are random. A style is a sharpness, as for `policy=`."""

    noises: Sequence[float] = (0.02, 0.2, 0.5, 0.8)
    styles: Sequence[float] = (1.0, 8.0, 64.0, 512.0)  # wide enough for Q-values

    def __init__(self, space: spaces.Space[Any]) -> None:
        self._lapsing = LapseMixture(self.noises, log_likelihood_at_random(space))

    def is_idle(self, action: Any) -> bool:
        return False

    def log_likelihoods(self, action: Any, stimuli: Sequence[Stimulus]) -> Floats:
        following = [each.distributions.log_likelihoods(action, np.array(self.styles)) for each in stimuli]
        return self._lapsing.log_likelihoods(np.vstack(following))


class ContinuousInputs:
    """An input is normal about an aim, and is then clipped to the bounds.

    The noise is its standard deviation, in halves of the range. A style is a gain and a damping: the aim is
    gain * the policy's action - damping * momentum. So a pilot who brakes on the way to a goal is not taken
    to want the goal behind.
    """

    noises: Sequence[float] = (0.1, 0.3, 0.7, 1.5)
    styles: Sequence[tuple[float, float]] = ((1.0, 0.0), (2.0, 6.0))
    _LAPSE = 0.1  # the share of inputs that are random. It bounds what one input can prove.
    # A random input is at each bound a quarter of the time, and is otherwise uniform from -1 to 1.
    _LOG_RANDOM = math.log(1 / 4)

    def __init__(self, box: spaces.Box) -> None:
        self._low, self._high, self._unit = box.low.ravel(), box.high.ravel(), ranges(box) / 2
        self._lapsing = LapseMixture([self._LAPSE], len(self._low) * self._LOG_RANDOM)

    def is_idle(self, action: Any) -> bool:
        return not np.any(action)

    def log_likelihoods(self, action: Any, stimuli: Sequence[Stimulus]) -> Floats:
        action = np.ravel(action).clip(self._low, self._high)
        noises = np.reshape(self.noises, (-1, 1, 1, 1, 1))
        z = (action - self._aims(stimuli)) / (self._unit * noises)
        is_high, is_low = action == self._high, action == self._low
        at_bound = log_ndtr(np.where(is_high, -z, z))
        within = -(z**2) / 2 - np.log(math.sqrt(2 * math.pi) * noises)
        following = np.where(is_high | is_low, at_bound, within).sum(axis=-1)
        return self._lapsing.log_likelihoods(following.reshape(-1, following.shape[-1]))

    def _aims(self, stimuli: Sequence[Stimulus]) -> Floats:
        """Return an array of shape (stimuli, styles, goals, dimensions)."""
        actions = np.array([by_goal(each.distributions)[0] for each in stimuli])[:, None]
        momenta = np.array([each.momentum for each in stimuli])[:, None, None]
        gains, dampings = np.transpose(self.styles)[:, :, None, None]
        aims: Floats = gains * actions - dampings * momenta
        return aims.clip(self._low, self._high)


def input_model(space: spaces.Space[Any]) -> InputModel:
    """Return the model for an action space, or raise if there is none."""
    return ContinuousInputs(space) if isinstance(space, spaces.Box) else DiscreteInputs(space)
