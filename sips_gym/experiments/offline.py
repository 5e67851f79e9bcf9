"""Goal inference on a list of PDDL actions, with no env."""

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sips_gym.agents.goals import Prior
from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.inference.noise import ObservationNoise
from sips_gym.inference.observer import Observer, ObserverSettings
from sips_gym.inference.particles import ParticleSIPS
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import WAIT_LABEL, PlanStep, read_plan
from sips_gym.pddl.syntax import spell
from sips_gym.planning.loading import Goals, load_world
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import WAIT, Floats, World
from sips_gym.text import Source
from sips_gym.wrappers.observers import make_observer, observer_settings

# Actions are taken as written. The small errors let particles outlive a wrong guess about a gap.
_GAP_NOISE = ObservationNoise(action_error=0.001)


class SeenStep(NamedTuple):
    """An action and the state after it. Either is None if it is not known."""

    action: int | None
    state: Any


def infer_goals(
    domain: Source,
    problem: Source,
    goals: Goals,
    actions: Source | Sequence[str | None],
    *,
    observer: str | ObserverSettings = "sips",
    seed: int = 0,
    prior: Prior = None,
    strict: bool = False,
    limits: Limits = DEFAULT_LIMITS,
) -> Floats:
    """Return the posterior over goals before the first action and after each: (len(actions) + 1, goals).

    Args:
        domain: A path, or PDDL text.
        problem: A path, or PDDL text.
        goals: The candidate goals: formulas, or a file with one a line.
        actions: Strings such as "(unstack d a)", or a file with one a line. "(--)" is a wait, and None or
            "?" is a step that was not seen. An action that does not apply gives a warning and counts as a
            wait. After a gap or a chance outcome the state is unknown, so "sips" is the particle filter.
        observer: A name or settings, as for `GoalInferenceWrapper`.
        seed: The seed of the observer's randomness.
        prior: Weights, or a function that samples a goal. By default it is uniform.
        strict: Whether to refuse, instead of warning, what is wrong but plain in meaning.
        limits: How large the files and the ground task may be.
    """
    world = load_world(domain, problem, goals, strict=strict, limits=limits)
    steps = replay(world, read_plan(actions, world.task.problem, limits=limits), strict=strict)
    return posteriors(observer_for(world, steps, observer, prior, seed), world.initial, steps)


def replay(world: PDDLWorld, plan: Sequence[PlanStep], *, strict: bool = False) -> list[SeenStep]:
    """Work out the states that a plan goes through, for as long as they are certain."""
    state: bytes | None = world.initial
    steps = []
    for label, where in plan:
        action = None if label is None else world.action_ids.get(label, WAIT)
        outcomes = (
            set() if state is None else {t.state for t in world.transitions(state) if t.action == action}
        )
        if label not in (None, WAIT_LABEL) and (action == WAIT or (state is not None and not outcomes)):
            message = f"{where}: {spell(label or ())} does not apply here"
            if strict:
                raise SipsGymError(message)
            warnings.warn(f"{message}, so the state stays as it is", SipsGymWarning, stacklevel=3)
            action = WAIT
        if action != WAIT:
            state = outcomes.pop() if len(outcomes) == 1 else None
        steps.append(SeenStep(action, state))
    return steps


def observer_for(
    world: World[Any], steps: Sequence[SeenStep], observer: str | ObserverSettings, prior: Prior, seed: int
) -> Observer:
    """Return an observer for the steps. Where states are unknown, it must take actions as evidence."""
    has_gaps = any(step.state is None for step in steps)
    settings = observer_settings(observer, _GAP_NOISE if has_gaps else None)
    if has_gaps and isinstance(settings, ParticleSIPS) and settings.noise.action_error is None:
        noise = dataclasses.replace(settings.noise, action_error=_GAP_NOISE.action_error)
        settings = dataclasses.replace(settings, noise=noise)
    return make_observer(world, settings, prior=prior, seed=seed)


def watch(observer: Observer, start: Any, steps: Sequence[SeenStep]) -> Iterator[Floats]:
    """Yield the posterior at the start and after each step."""
    observer.reset(start)
    yield observer.posterior
    for step in steps:
        observer.update(*step)
        yield observer.posterior


def posteriors(observer: Observer, start: Any, steps: Sequence[SeenStep]) -> Floats:
    """Return what `watch` yields, as one array."""
    return np.array(list(watch(observer, start, steps)))
