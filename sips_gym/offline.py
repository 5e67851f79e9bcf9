"""Goal inference with no env, on a recorded plan or path."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sips_gym.agents.goals import Prior
from sips_gym.inference.checked import checked_posterior
from sips_gym.inference.custom import AnyObserver
from sips_gym.inference.evidence import Sighting
from sips_gym.inference.observer import Observer
from sips_gym.inference.replay import path_evidence, replay
from sips_gym.observers import make_observer
from sips_gym.pddl.limits import DEFAULT_LIMITS, Limits
from sips_gym.pddl.plans import PlanSource, read_plan
from sips_gym.planning.arrays import Floats
from sips_gym.planning.loading import Goals, load_world
from sips_gym.planning.spatial.obstacles import Obstacles, as_obstacles
from sips_gym.planning.spatial.space import Points, Space
from sips_gym.text import Source


def infer_goals(
    domain: Source,
    problem: Source,
    goals: Goals,
    actions: PlanSource,
    *,
    observer: AnyObserver = "sips",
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
        actions: Strings such as "(unstack d a)", or a file with one a line. "(--)" is a wait, None or
            "?" is a step that was not seen, and `...` is any number of them. "(:state FACTS)" is a step of
            which only the outcome was seen. An action that does not apply gives a warning, and is a wait.
        observer: A name or settings, as for `GoalInferenceWrapper`.
        seed: The seed of the observer's randomness.
        prior: Weights, or a function that samples a goal. By default it is uniform.
        strict: Whether to refuse, instead of warning, what is wrong but plain in meaning.
        limits: How large the files and the ground task may be.
    """
    world = load_world(domain, problem, goals, strict=strict, limits=limits)
    steps = replay(world, read_plan(actions, world.task.problem, limits=limits), strict=strict)
    return posteriors(make_observer(world, observer, prior=prior, seed=seed), world.initial, steps)


def infer_destination(
    path: ArrayLike,
    goals: Points,
    *,
    obstacles: Obstacles | ArrayLike | None = None,
    cell_size: float = 1.0,
    prior: Prior = None,
    seed: int = 0,
    observer: AnyObserver = "sips",
) -> Floats:
    """Return the posterior over goals at each point of a path, given the points so far: (len(path), goals).

    Args:
        path: Positions at even times, of shape (points, dimensions). One that is None, masked or missing
            from a DataFrame is a gap. Any other NaN, or a point far off the map, is skipped with a warning.
        goals: The candidates, of shape (goals, dimensions), or a mapping from names to points. If both
            these and the path are DataFrames, their columns are matched by label.
        obstacles: `obstacles[i, j]` is true if the square from `(i, j) * cell_size` to
            `(i + 1, j + 1) * cell_size` is blocked. For a map with another origin, pass an `Obstacles`.
        cell_size: The side of those squares, in the units of the path.
        prior: Weights, in order or by name, or a function that samples a goal. By default it is uniform.
        seed: The seed for such a function. Inference itself is exact.
        observer: "sips", settings such as `SpatialSIPS()`, or a file of fitted ones.

    Example:
        >>> path = [(0, 0), (1, 0), (2, 0), (3, 1), (4, 2), (5, 3)]
        >>> infer_destination(path, goals=[(6, 4), (6, -4)]).round(1)[[0, 2, 5]]
        array([[0.5, 0.5],
               [0.5, 0.5],
               [1. , 0. ]])
    """
    space = Space(goals, as_obstacles(obstacles, cell_size))
    return posteriors(make_observer(space, observer, prior=prior, seed=seed), *path_evidence(path, space))


def watch(observer: Observer, start: Any, steps: Sequence[Sighting]) -> Iterator[Floats]:
    """Yield the posterior at the start and after each step."""
    observer.reset(start)
    yield checked_posterior(observer)
    for step in steps:
        observer.observe(step)
        yield checked_posterior(observer)


def posteriors(observer: Observer, start: Any, steps: Sequence[Sighting]) -> Floats:
    """Return what `watch` yields, as one array."""
    return np.array(list(watch(observer, start, steps)))
