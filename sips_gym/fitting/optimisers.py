"""Moves an observer's settings to minimise a loss, under a normal prior on their logarithms."""

import itertools
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import optimize

from sips_gym.fitting.parameters import Parameters
from sips_gym.inference.settings import FilterSettings
from sips_gym.planning.arrays import Floats
from sips_gym.workers import Progress

_Settings = TypeVar("_Settings", bound=FilterSettings)

_ITERATIONS = 30
_TOLERANCE = 1e-5  # a relative gain in an iteration that is not worth another
_DIFFERENCE = 1e-5  # the step of the finite differences, in the logarithm of a setting
_SPREAD = 3.0  # the prior's standard deviation on that logarithm, which keeps a few examples from ruling


def minimise(
    loss: Callable[[_Settings], float], examples: int, settings: _Settings, report: Progress
) -> _Settings:
    """Return the settings near `settings` that minimise a mean loss over some number of examples."""
    parameters = Parameters(settings)

    def penalised(vector: Floats) -> float:
        log_prior = -np.square((vector - parameters.start) / _SPREAD).sum() / 2
        return loss(parameters.settings(vector)) - float(log_prior) / examples

    done = itertools.count(1)
    report("fitting", 0, _ITERATIONS)
    best = optimize.minimize(
        penalised,
        parameters.start,
        method="L-BFGS-B",
        bounds=parameters.bounds,
        callback=lambda _: report("fitting", next(done), _ITERATIONS),
        options={"maxiter": _ITERATIONS, "ftol": _TOLERANCE, "eps": _DIFFERENCE},
    )
    return parameters.settings(best.x)  # type: ignore[no-any-return]


def minimise_terms(
    terms: Callable[[_Settings], Floats],
    settings: _Settings,
    report: Progress,
    spread: Callable[[str], float],
    iterations: int,
) -> _Settings:
    """Return the settings that minimise a sum of losses, which is quicker if there are many settings.

    Least squares on the terms' square roots gets the curvature from the first derivatives, as Gauss and
    Newton do. So it needs a few iterations where `minimise` would need dozens.

    Args:
        terms: Gives the losses, each of which is 0 or more.
        settings: Where to start, and the centre of the prior.
        report: Is told of the progress.
        spread: Gives the prior's standard deviation for a field's name.
        iterations: The most to make.
    """
    parameters = Parameters(settings)
    spreads = np.array([*map(spread, parameters.names)])
    done, total = itertools.count(), iterations * (1 + len(parameters.start))

    def residuals(vector: Floats) -> Floats:
        report("fitting", min(next(done), total), total)
        losses = terms(parameters.settings(vector))
        return np.concatenate([np.sqrt(2 * losses.clip(0)), (vector - parameters.start) / spreads])

    def jacobian(vector: Floats) -> Floats:
        upward = vector + _DIFFERENCE <= parameters.bounds[:, 1]
        return np.asarray(
            optimize.approx_fprime(vector, residuals, np.where(upward, _DIFFERENCE, -_DIFFERENCE))
        )

    best = optimize.least_squares(
        residuals,
        parameters.start,
        jacobian,
        parameters.bounds.T,
        x_scale="jac",
        ftol=_TOLERANCE,
        max_nfev=iterations,
    )
    report("fitting", total, total)
    return parameters.settings(best.x)  # type: ignore[no-any-return]
