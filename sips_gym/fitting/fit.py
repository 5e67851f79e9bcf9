"""Fits a population by the log loss of the true goal.

The likelihood of the moves would be the usual thing to maximise. But no population is quite like real agents,
and the one that best predicts their moves is still too sure of their goals.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import optimize

from sips_gym.agents.model import AgentModel
from sips_gym.agents.one_step import OneStepActor
from sips_gym.errors import SipsGymError, SipsGymWarning, check_integer, check_number
from sips_gym.fitting.examples import Example, read_examples
from sips_gym.fitting.objective import Objective, observed_loss
from sips_gym.fitting.parameters import Parameters
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS
from sips_gym.inference.saved import observer_json
from sips_gym.observers import observer_settings
from sips_gym.planning.world import Floats
from sips_gym.text import path_name
from sips_gym.trajectories import journal
from sips_gym.workers import Progress

_Item = TypeVar("_Item")

_ITERATIONS = 30
_TOLERANCE = 1e-5  # a relative gain in an iteration that is not worth another
_DIFFERENCE = 1e-5  # the step of the finite differences, in the logarithm of a setting
_SPREAD = 3.0  # the prior's standard deviation on that logarithm, which keeps a few examples from ruling
_SPARE_WEIGHT, _LEAST_SWITCH = 0.1, 0.005
_SPARE_KIND = OneStepActor(heuristic=("goal_count", "default"), lapse=0.05)
"""Many agents, people among them, do what makes the state look more like the goal."""


class HeldOut(NamedTuple):
    """The mean log loss of the true goal, on examples that the fit did not see."""

    examples: int
    fitted: float
    unfitted: float
    guess: float


@dataclass(frozen=True, kw_only=True)
class FittedSIPS(CollapsedSIPS):
    """The settings that `fit_observer` found.

    Attributes:
        held_out: The number of `examples` held out, and their log loss under these settings (`fitted`),
            under those that the fit began with (`unfitted`) and for a `guess`. It is None if there were none.
    """

    held_out: HeldOut | None = field(default=None, compare=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings as JSON, replacing any such file. The path then serves as `observer=`."""
        notes = {"held_out": self.held_out._asdict()} if self.held_out else {}
        journal.replace(Path(path_name(path)), observer_json(self, notes).encode())


def fit_observer(
    examples: Any,
    *,
    start: str | CollapsedSIPS | None = None,
    held_out: float = 0.2,
    seed: int = 0,
    progress: Progress | None = None,
) -> FittedSIPS:
    """Fit the population of agents that an observer assumes to trajectories whose goals are known.

    Args:
        examples: A trajectory file, what `read_trajectories` made of one, or a list of those or of tuples
            (domain, problem, goals, actions, true goal's index), with the first four as for `infer_goals`.
        start: The observer whose kinds are fitted. By default it is "sips", with a kind added.
        held_out: The share of the examples, drawn at random, that serve only to score the fit.
        seed: The seed of that draw.
        progress: A function of (what is being done, how many are finished, how many there are).

    Returns:
        Settings for `observer=`. Their `held_out` has the scores, and `save(path)` writes them as JSON.
    """
    check_number("held_out", held_out, 0, 1, ends="[)")
    check_integer("seed", seed)
    unfitted = observer_settings("sips" if start is None else start)
    if not isinstance(unfitted, CollapsedSIPS):
        raise SipsGymError(f'only "sips", "sips-human" or a CollapsedSIPS can be fitted, not {start!r}')
    report = progress or (lambda *_: None)
    training, testing = _split(read_examples(examples), held_out, seed)
    model = AgentModel.of(unfitted.agent)
    first = dataclasses.replace(unfitted, agent=_widened(model) if start is None else model)
    fields = {each.name: getattr(first, each.name) for each in dataclasses.fields(CollapsedSIPS)}
    fitted = FittedSIPS(**{**fields, "agent": _best_model(first, training, report)})
    return dataclasses.replace(
        fitted, held_out=_score(fitted, unfitted, testing, report) if testing else None
    )


def _split(examples: Sequence[Example], share: float, seed: int) -> tuple[list[Example], list[Example]]:
    """Return the examples to fit and those to score, in their own order, which keeps a task's together."""
    count = math.ceil(share * len(examples))
    if count >= len(examples):
        raise SipsGymError(
            f"{len(examples)} examples have any steps, which leaves none to fit once {count} are held out"
        )
    is_held = np.random.default_rng(seed).permutation(len(examples)) < count
    return list(itertools.compress(examples, ~is_held)), list(itertools.compress(examples, is_held))


def _widened(model: AgentModel) -> AgentModel:
    """Give the fit more to work with than suits a default."""
    switches = np.broadcast_to(np.array(model.kind_switch, np.float64), len(model.kinds))
    return dataclasses.replace(
        model,
        kinds=[*model.kinds, _SPARE_KIND],
        weights=[*model.kind_prior.tolist(), _SPARE_WEIGHT],
        goal_switch=max(model.goal_switch, _LEAST_SWITCH),
        kind_switch=[*switches.clip(_LEAST_SWITCH).tolist(), float(switches.max(initial=_LEAST_SWITCH))],
    )


def _best_model(settings: CollapsedSIPS, examples: Sequence[Example], report: Progress) -> AgentModel:
    objective, parameters = Objective(settings), Parameters(AgentModel.of(settings.agent))
    for example in _counted("searching", examples, report):
        objective.add(example)
    if not len(objective):
        raise SipsGymError(
            "no example has a step whose action and states are known, so there is nothing to fit"
        )

    def penalised(vector: Floats) -> float:
        log_prior = -np.square((vector - parameters.start) / _SPREAD).sum() / 2
        return objective(parameters.model(vector)) - float(log_prior) / len(objective)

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
    return parameters.model(best.x)


def _score(
    fitted: CollapsedSIPS, unfitted: CollapsedSIPS, examples: Sequence[Example], report: Progress
) -> HeldOut:
    losses = [
        (observed_loss(fitted, each), observed_loss(unfitted, each), math.log(len(each.world.goal_names)))
        for each in _counted("scoring", examples, report)
    ]
    scores = HeldOut(len(examples), *np.mean(losses, axis=0).tolist())
    if round(scores.fitted, 2) > round(scores.unfitted, 2):
        warnings.warn(
            f"on the {len(examples)} examples held out, the fit has log loss {scores.fitted:.2f}, "
            f"which is worse than the {scores.unfitted:.2f} that it began with: "
            "give it more examples, or keep that observer",
            SipsGymWarning,
            stacklevel=3,
        )
    return scores


def _counted(what: str, items: Sequence[_Item], report: Progress) -> Iterator[_Item]:
    report(what, 0, len(items))
    for done, item in enumerate(items, 1):
        yield item
        report(what, done, len(items))
