"""Fits an observer's settings by the log loss of the true goal.

The likelihood of the moves would be the usual thing to maximise. But no population is quite like real agents,
and the one that best predicts their moves is still too sure of their goals.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from sips_gym.agents.model import AgentModel
from sips_gym.agents.one_step import OneStepActor
from sips_gym.errors import SipsGymError, check_integer, check_number
from sips_gym.fitting.examples import Example, read_examples
from sips_gym.fitting.loss import mean_observed_loss, observed_loss
from sips_gym.fitting.optimisers import minimise
from sips_gym.fitting.paths import fit_paths
from sips_gym.fitting.planner_loss import PlannerLoss
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS
from sips_gym.inference.settings import FilterSettings, HeldOut
from sips_gym.observers import observer_settings
from sips_gym.warning import warn
from sips_gym.workers import Progress

_Item = TypeVar("_Item")

_SPARE_WEIGHT, _LEAST_SWITCH = 0.1, 0.005
_SPARE_KIND = OneStepActor(heuristic=("goal_count", "default"), lapse=0.05)
"""Many agents, people among them, do what makes the state look more like the goal."""


def fit_observer(
    examples: Any,
    *,
    start: str | FilterSettings | None = None,
    held_out: float = 0.2,
    seed: int = 0,
    progress: Progress | None = None,
) -> FilterSettings:
    """Fit what an observer assumes about agents to trajectories whose goals are known.

    Args:
        examples: A trajectory file, what `read_trajectories` made of one, a file of labelled paths, or a list
            of those or of tuples. A plan is (domain, problem, goals, actions, true goal's index), as for
            `infer_goals`. A path is (path, goals, true goal's index), as for `infer_destination`, with any
            obstacles as a fourth item.
        start: The observer whose settings are fitted. By default it is "sips", to which a fit of plans adds
            one more kind of agent.
        held_out: The share of the examples, drawn at random, that serve only to score the fit.
        seed: The seed of that draw.
        progress: A function of (what is being done, how many are finished, how many there are).

    Returns:
        Settings for `observer=`. Their `held_out` has the scores, and `save(path)` writes them as JSON.
    """
    check_number("held_out", held_out, 0, 1, ends="[)")
    check_integer("seed", seed)
    report = progress or (lambda *_: None)
    training, testing = _split(read_examples(examples), held_out, seed)
    unfitted = first = _starting_settings("sips" if start is None else start, [*training, *testing])
    best: FilterSettings
    if isinstance(first, CollapsedSIPS):
        model = AgentModel.of(first.agent)
        first = dataclasses.replace(first, agent=_widened(model) if start is None else model)
        loss = PlannerLoss(first, _counted("searching", training, report))
        best = minimise(loss, len(loss), first, report)
    elif isinstance(first, SpatialSIPS):
        best = fit_paths(first, training, report)
    else:
        best = minimise(mean_observed_loss(training), len(training), first, report)
    return dataclasses.replace(best, held_out=_score(best, unfitted, testing, report))


def _starting_settings(start: str | FilterSettings, examples: Sequence[Example]) -> FilterSettings:
    """Return what `start` stands for in the examples' worlds."""
    asked_for = observer_settings(start)
    settings, *others = (observer_settings(asked_for, None, example.world) for example in examples)
    if any(type(other) is not type(settings) for other in others):
        raise SipsGymError("plans, paths and episodes under policy= have different observers: fit each apart")
    if not isinstance(settings, FilterSettings):
        raise SipsGymError(
            f'only "sips", "sips-human" and settings such as CollapsedSIPS() can be fitted, not {start!r}'
        )
    return settings


def _split(examples: Sequence[Example], share: float, seed: int) -> tuple[list[Example], list[Example]]:
    """Return the examples to fit and those to score, in their own order, which keeps a task's together."""
    count = math.ceil(share * len(examples))
    if not examples:
        raise SipsGymError("no example has any steps, so there are none to fit")
    if count >= len(examples):
        raise SipsGymError(
            f"holding out {count} of {len(examples)} leaves none to fit: add more, or lower held_out"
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


def _score(
    fitted: FilterSettings, unfitted: FilterSettings, examples: Sequence[Example], report: Progress
) -> HeldOut | None:
    if not examples:
        return None
    losses = [
        (observed_loss(fitted, each), observed_loss(unfitted, each), math.log(len(each.world.goal_names)))
        for each in _counted("scoring", examples, report)
    ]
    scores = HeldOut(len(examples), *np.mean(losses, axis=0).tolist())
    if round(scores.fitted, 2) > round(scores.unfitted, 2):
        warn(
            f"on the {len(examples)} examples held out, the fit has log loss {scores.fitted:.2f}, "
            f"which is worse than the {scores.unfitted:.2f} that it began with: "
            "give it more examples, or keep that observer"
        )
    return scores


def _counted(what: str, items: Sequence[_Item], report: Progress) -> Iterator[_Item]:
    report(what, 0, len(items))
    for done, item in enumerate(items, 1):
        yield item
        report(what, done, len(items))
