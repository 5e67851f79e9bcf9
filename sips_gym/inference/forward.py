"""The forward algorithm of a hidden Markov model whose hidden state is the agent's mode and goal.

A mode is a kind of agent, or a phase of one, such as being on a detour. Each update has two halves:

    predicted = weights, after the agent has perhaps switched its goal, and then perhaps changed its mode
    weights   = predicted * likelihood / normaliser

Arrays have shape (modes, goals), unless it says otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sips_gym.errors import SipsGymError, check_number
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records, record

_MODE = record(prior=float, has_goal=bool)
_CHANGE = record(old=int, new=int, rate=float)
NOT_GIVEN = np.zeros((0, 0))  # stands for None, which kernels cannot take

# A belief is an array of shape (2, modes, goals). A model with no `least_weight` keeps the weights' logs in
# the second layer, since the weights may underflow, as BIRL's do. Other models use it as scratch space.
_LINEAR, _LOG = 0, 1
_TINY = 1e-300  # stands for a product that underflows, so that it is not taken for an impossible one


@dataclass(frozen=True, kw_only=True)
class Modes:
    """The modes of a model of the agent, and how they and its goal change.

    Attributes:
        prior: The probability of each mode at the start of an episode.
        has_goal: Whether each mode pursues its goal. The others make up the no-goal probability.
        kinds: Each mode's place in `kind_posterior`, or None if the model has no kinds of agent.
        kind_names: A name for each of those places.
        goal_switch: The probability, in a unit of time, that the agent draws a new goal from the prior.
        switch_redraws_mode: Whether it then draws a new mode as well.
        changes: Each change of mode that can happen, as (old mode, new mode, probability in a unit of time).
        mode_switch: The probability, in a unit of time, that the agent then draws a new mode from the prior.
        least_weight: No weight that is above 0 falls below this share of its goal's prior, so that any
            hypothesis can recover. The default leaves room to multiply a weight by a tiny likelihood.
    """

    prior: Sequence[float]
    has_goal: Sequence[bool]
    kinds: Sequence[int] | None = None
    kind_names: tuple[str, ...] = ()
    goal_switch: float = 0.0
    switch_redraws_mode: bool = False
    changes: Sequence[tuple[int, int, float]] = ()
    mode_switch: float = 0.0
    least_weight: float = 1e-200

    def __post_init__(self) -> None:
        count = len(self.prior)
        if min(self.prior) < 0 or not math.isclose(sum(self.prior), 1):
            raise SipsGymError(f"the prior over modes must be probabilities that sum to 1, not {self.prior}")
        if len(self.has_goal) != count or (self.kinds is not None and len(self.kinds) != count):
            raise SipsGymError(f"has_goal and kinds need one entry for each of the {count} modes")
        check_number("goal_switch", self.goal_switch, 0, 1)
        check_number("mode_switch", self.mode_switch, 0, 1)
        for old, new, rate in self.changes:
            if old not in range(count) or new not in range(count) or rate < 0:
                raise SipsGymError(f"{(old, new, rate)} is no change between two of the {count} modes")

    @cached_property
    def compiled(self) -> Chain:
        """The same, as kernels take it."""
        modes = np.array(list(zip(self.prior, self.has_goal, strict=True)), _MODE)
        changes = np.array(list(self.changes), _CHANGE)
        goal_switch, least_weight = float(self.goal_switch), float(self.least_weight)
        return Chain(
            modes, changes, goal_switch, self.switch_redraws_mode, float(self.mode_switch), least_weight
        )


class Chain(NamedTuple):
    """`Modes`, as kernels take them."""

    modes: Records
    changes: Records
    goal_switch: float
    switch_redraws_mode: bool
    mode_switch: float
    least_weight: float


@dataclass(frozen=True)
class _Model:
    """What all the beliefs of one filter share."""

    chain: Chain
    prior: Floats
    shape: tuple[int, int]
    shape_of_changes: tuple[int, int]


@dataclass(slots=True, eq=False)
class FilterUpdate:
    """One piece of evidence, as the filter takes it. The filter keeps none of its arrays.

    To save time, a likelihood may give the same update again, with a new `duration` and new numbers in the
    same arrays. These are checked only once, and must then be C-ordered arrays of float64.

    Attributes:
        log_likelihood: Of the evidence, under each mode and goal.
        duration: The time that passed before it, from 0 to 1 unit.
        mode_changes: The probability of each of `Modes.changes` in that time, with shape (changes, goals),
            for a model in which they depend on the goal.
        provisional: Whether the update is shown but not kept: the next step's updates replace it.
        odds: Further evidence, which multiplies each weight but is no part of the step's probability. It
            needs a model with a `least_weight`.
        later_switches: For each goal, the probability that the agent will yet give it up, and draw another
            from the prior. It needs such a model too.
    """

    log_likelihood: Floats
    duration: float = 1.0
    mode_changes: Floats | None = None
    provisional: bool = False
    odds: Floats | None = None
    later_switches: Floats | None = None
    _checked_for: _Model | None = field(default=None, init=False, repr=False)
    _arrays: tuple[Floats, Floats, Floats, Floats] = field(init=False, repr=False)

    def _check(self, model: _Model) -> None:
        """Keep the arrays as kernels take them. Kernels check neither types nor bounds."""
        changes, odds, switches = self.mode_changes, self.odds, self.later_switches
        self._arrays = (
            _with_shape(self.log_likelihood, model.shape),
            NOT_GIVEN if changes is None else _with_shape(changes, model.shape_of_changes),
            NOT_GIVEN if odds is None else _with_shape(odds, model.shape),
            NOT_GIVEN.ravel() if switches is None else _with_shape(switches, model.prior.shape),
        )
        self._checked_for = model


class Belief:
    """A distribution over modes and goals. It never changes: `updated` returns a new one.

    Attributes:
        goals: The probability of each goal.
        no_goal_probability: That of the modes that have no goal.
        log_normaliser: The log probability of the update that led here.
    """

    __slots__ = ("_arrays", "_model", "goals", "log_normaliser", "no_goal_probability")

    def __init__(self, model: _Model, arrays: Floats, goals: Floats, totals: tuple[float, float]) -> None:
        self._model, self._arrays, self.goals = model, arrays, goals
        self.log_normaliser, self.no_goal_probability = totals

    @staticmethod
    def initial(modes: Modes, prior: Floats) -> Belief:
        """Return the belief before any evidence, given the prior over goals."""
        chain, prior = modes.compiled, np.array(prior, np.float64)
        model = _Model(chain, prior, (len(chain.modes), len(prior)), (len(chain.changes), len(prior)))
        arrays = np.empty((2, *model.shape))
        return Belief(model, arrays, prior, (0.0, _fill_initial_directly(chain, prior, arrays)))

    @property
    def weights(self) -> Floats:
        """The probability of each mode and goal. Do not write to it."""
        return self._arrays[_LINEAR]  # type: ignore[no-any-return]

    def predicted(self, duration: float = 1.0, changes: Floats = NOT_GIVEN) -> Floats:
        """Return the weights some time later, before anything more is seen."""
        after = self._arrays.copy()
        _predict_directly(self._model.chain, self._model.prior, self._arrays, duration, changes, after)
        return after[_LINEAR]  # type: ignore[no-any-return]

    def likelihoods_by_goal(self, update: FilterUpdate) -> Floats:
        """Return the likelihood of an update under each goal, with the modes summed out: shape (goals,)."""
        update._check(self._model)
        log_likelihood, changes, *_ = update._arrays
        weights = self.predicted(float(update.duration), changes)
        # A goal with no weight has no modes of its own, so it takes those of all the goals.
        weights = np.where(weights.any(axis=0), weights, weights.sum(axis=1, keepdims=True))
        return np.asarray(np.average(np.exp(log_likelihood), axis=0, weights=weights))

    def updated(self, update: FilterUpdate) -> Belief | None:
        """Return the belief after an update, or None if that has a NaN or rules out every hypothesis."""
        model, duration = self._model, float(update.duration)
        if update._checked_for is not model:
            update._check(model)
        after, goals = np.empty(self._arrays.shape), self.goals.copy()
        totals = _forward_directly(
            model.chain, model.prior, self._arrays, duration, *update._arrays, after, goals
        )
        return Belief(model, after, goals, totals) if math.isfinite(totals[0]) else None


def _with_shape(array: Floats, shape: tuple[int, ...]) -> Floats:
    if array.shape != shape:
        raise SipsGymError(f"a likelihood gave an array of shape {array.shape}, where {shape} is needed")
    return np.ascontiguousarray(array, np.float64)


@kernel
def fill_initial(chain: Chain, prior: Floats, arrays: Floats) -> float:
    """Fill in the arrays of the initial belief, and return its no-goal probability."""
    for mode in range(len(chain.modes)):
        for goal in range(len(prior)):
            arrays[_LINEAR, mode, goal] = chain.modes[mode].prior * prior[goal]
            arrays[_LOG, mode, goal] = math.log(arrays[_LINEAR, mode, goal])
    return _no_goal_probability(chain, arrays[_LINEAR])


@kernel
def forward(
    chain: Chain,
    prior: Floats,
    before: Floats,
    duration: float,
    log_likelihood: Floats,
    changes: Floats,
    odds: Floats,
    later_switches: Floats,
    after: Floats,
    goals: Floats,
) -> tuple[float, float]:
    """Fill in `after` and `goals`. Return the log of the normaliser, and the no-goal probability."""
    weights = after[_LINEAR]
    _predict(chain, prior, before, duration, changes, after)
    if chain.least_weight:
        log_normaliser = _condition(log_likelihood, weights)
    else:
        log_normaliser = _condition_logs(before, log_likelihood, after)
    if odds.size:
        _weigh(odds, weights)
    if later_switches.size:
        _switch_goals(later_switches, prior, weights)
    total = _sum_out_modes(weights, goals)
    _normalise(1 / total, chain.least_weight, prior, weights)
    _sum_out_modes(weights, goals)
    return log_normaliser if total > 0 else math.nan, _no_goal_probability(chain, weights)


_fill_initial_directly, _forward_directly = direct(fill_initial), direct(forward)


@inline
def _condition(log_likelihood: Floats, weights: Floats) -> float:
    """Multiply the weights by the likelihood, up to a constant, and return the log normaliser."""
    greatest, total = -math.inf, 0.0
    for mode in range(len(weights)):
        for goal in range(weights.shape[1]):
            if weights[mode, goal] > 0:
                greatest = max(greatest, log_likelihood[mode, goal])
    for mode in range(len(weights)):
        last, likelihood = -math.inf, 0.0
        for goal in range(weights.shape[1]):
            if log_likelihood[mode, goal] != last:  # Many modes have one likelihood for all goals.
                last = log_likelihood[mode, goal]
                likelihood = 0.0 if last == -math.inf else math.exp(min(last - greatest, 0.0))
            weight = max(weights[mode, goal], 0.0)
            is_possible = weight > 0 and last > -math.inf
            weights[mode, goal] = max(weight * likelihood, _TINY) if is_possible else weight * likelihood
            total += weights[mode, goal]
    return greatest + math.log(total)


@inline
def _condition_logs(before: Floats, log_likelihood: Floats, after: Floats) -> float:
    """Do the same by way of the logs, and fill those in."""
    weights, logs = after[_LINEAR], after[_LOG]
    greatest, total = -math.inf, 0.0
    for mode in range(len(logs)):
        for goal in range(logs.shape[1]):
            is_unchanged = weights[mode, goal] == before[_LINEAR, mode, goal]
            log = before[_LOG, mode, goal] if is_unchanged else math.log(max(weights[mode, goal], 0.0))
            logs[mode, goal] = log + log_likelihood[mode, goal]
            greatest = max(greatest, logs[mode, goal])
    for mode in range(len(logs)):
        for goal in range(logs.shape[1]):
            weights[mode, goal] = math.exp(logs[mode, goal] - greatest)
            total += weights[mode, goal]
    log_normaliser = greatest + math.log(total)
    for mode in range(len(logs)):
        for goal in range(logs.shape[1]):
            logs[mode, goal] -= log_normaliser
    return log_normaliser


@inline
def _weigh(odds: Floats, weights: Floats) -> None:
    for mode in range(len(weights)):
        for goal in range(weights.shape[1]):
            weights[mode, goal] *= odds[mode, goal]


@inline
def _sum_out_modes(weights: Floats, goals: Floats) -> float:
    """Fill in `goals`, and return their sum. Adding row to row lets the processor add several at once."""
    goals[:] = 0.0
    for mode in range(len(weights)):
        for goal in range(len(goals)):
            goals[goal] += weights[mode, goal]
    return sum_of(goals)


@inline
def _normalise(factor: float, least_weight: float, prior: Floats, weights: Floats) -> None:
    for mode in range(len(weights)):
        for goal in range(len(prior)):
            floor = least_weight * prior[goal] if weights[mode, goal] > 0 else 0.0
            weights[mode, goal] = max(weights[mode, goal] * factor, floor)


@inline
def sum_of(values: Floats) -> float:
    """Return the sum. This compiles in a fraction of the time that NumPy's takes."""
    total = 0.0
    for index in range(len(values)):
        total += values[index]
    return total


@inline
def _switch_goals(probabilities: Floats, prior: Floats, weights: Floats) -> None:
    for mode in range(len(weights)):
        redrawn = 0.0
        for goal in range(len(prior)):
            redrawn += probabilities[goal] * weights[mode, goal]
        for goal in range(len(prior)):
            weights[mode, goal] = (1 - probabilities[goal]) * weights[mode, goal] + redrawn * prior[goal]


@kernel
def _predict(
    chain: Chain, prior: Floats, before: Floats, duration: float, changes: Floats, after: Floats
) -> None:
    """Fill in the weights of `after`. Its logs serve as scratch space."""
    weights, switched, predicted = before[_LINEAR], after[_LOG], after[_LINEAR]
    switching = duration * chain.goal_switch
    for mode in range(len(weights)):
        redrawn = switching * (
            chain.modes[mode].prior if chain.switch_redraws_mode else sum_of(weights[mode])
        )
        for goal in range(len(prior)):
            switched[mode, goal] = (1 - switching) * weights[mode, goal] + redrawn * prior[goal]
            predicted[mode, goal] = switched[mode, goal]
    for index, change in enumerate(chain.changes):
        source, old, new = switched[change.old], predicted[change.old], predicted[change.new]
        usual = duration * change.rate
        for goal in range(len(prior)):
            moved = (changes[index, goal] if changes.size else usual) * source[goal]
            old[goal] -= moved
            new[goal] += moved
    if chain.mode_switch:
        _redraw_modes(chain, duration * chain.mode_switch, predicted)


@inline
def _redraw_modes(chain: Chain, probability: float, weights: Floats) -> None:
    for goal in range(weights.shape[1]):
        redrawn = probability * sum_of(weights[:, goal])
        for mode in range(len(weights)):
            weights[mode, goal] = (1 - probability) * weights[mode, goal] + redrawn * chain.modes[mode].prior


_predict_directly = direct(_predict)


@inline
def _no_goal_probability(chain: Chain, weights: Floats) -> float:
    total = 0.0
    for mode in range(len(weights)):
        if not chain.modes[mode].has_goal:
            total += sum_of(weights[mode])
    return min(total, 1.0)  # The sum may round above it.
