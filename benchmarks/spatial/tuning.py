"""What the default population of movers is fitted to. `python -m benchmarks.refit DATA movers` uses it."""

import math
from pathlib import Path

import numpy as np

import sips_gym
from benchmarks.spatial import people
from benchmarks.spatial.scenes import SCENES
from benchmarks.spatial.walkers import WALKERS
from sips_gym.experiments import robot_paths
from sips_gym.experiments.tables import Table
from sips_gym.fitting.examples import Example
from sips_gym.fitting.optimisers import minimise_terms
from sips_gym.fitting.path_loss import PathLoss
from sips_gym.inference.replay import path_evidence
from sips_gym.planning.spatial.space import Space

FIRST_SEED = 1000  # Those below it are the ones that the benchmark reports on.
ITERATIONS = 20
SPREAD = 2.0  # of the prior on each setting's logarithm, about the present default

# Real people count most. The scripted detour counts enough that the observer stays unsure midway.
WEIGHTS = {
    **dict.fromkeys(people.PEDESTRIANS, 4.0),
    "mouse": 1.3,
    **dict.fromkeys(people.KITCHENS, 0.1),
    "robot paths": 4.0,
    **dict.fromkeys(SCENES, 0.4),
    "parking": 2.0,
    "PointMaze Medium, detour": 1.1,
    **{walker.__name__: 0.2 for walker in WALKERS},
    **dict.fromkeys(("at_random", "bound_elsewhere", "along_an_axis"), 0.06),
    "on_a_grid": 0.4,
    "turning_back": 0.02,
}


def sources(data: Path, size: int):
    """Yield each source's name, the tracks to fit, and those to score. A weight of 1 gets twice `size`."""
    for scene in people.SCENES:
        yield scene, *(spread_out(half, count(scene, size)) for half in people.halves(data, scene))
    cases = robot_paths.read_paths(data / robot_paths.DATA.name)
    fitted_maps = sorted({case.map_name for case in cases})[::3]
    parts = ([case for case in cases if (case.map_name in fitted_maps) == is_fitted] for is_fitted in (1, 0))
    chosen = (spread_out(part, count("robot paths", size)) for part in parts)
    yield "robot paths", *([(c.path, c.goals, c.goal, c.obstacles) for c in part] for part in chosen)
    for name, scene in SCENES.items():
        played = scene(range(FIRST_SEED, FIRST_SEED + 2 * count(name, size)))
        tracks = [(each.positions, each.world.points, each.goal, each.world.obstacles) for each in played]
        yield name, tracks[::2], tracks[1::2]
    for walker in WALKERS:
        rng = np.random.default_rng(FIRST_SEED)
        tracks = [(*walker(rng), None) for _ in range(2 * count(walker.__name__, size))]
        yield walker.__name__, tracks[::2], tracks[1::2]


def count(source: str, size: int) -> int:
    """Return how many tracks to take from a source."""
    return math.ceil(2 * size * max(WEIGHTS[source], 0.3))


def spread_out(tracks: list, most: int) -> list:
    """Return at most so many tracks, evenly spaced."""
    return [tracks[n] for n in np.unique(np.linspace(0, len(tracks) - 1, most).astype(int))]


def loss_of(tracks: list, stride: float) -> PathLoss:
    """Return the loss on some tracks. A default knows no scene, so it learns no start prior."""
    spaces = (Space(goals, obstacles) for _, goals, _, obstacles in tracks)
    examples = (
        Example(space, *path_evidence(path, space), goal)
        for space, (path, _, goal, _) in zip(spaces, tracks, strict=True)
    )
    return PathLoss(examples, stride, learns_starts=False)


def refit(listed, report, start=None):
    """Return the settings that minimise the weighted loss on some sources, and a table of their scores."""
    start = start or sips_gym.SpatialSIPS()
    losses = {name: [loss_of(part, start.stride) for part in parts] for name, *parts in listed}
    training = {name: first for name, (first, _) in losses.items()}
    per_weight = sum(map(len, training.values())) / sum(map(WEIGHTS.get, training))  # tracks

    def terms(settings):
        return np.concatenate(
            [per_weight * WEIGHTS[name] / len(loss) * loss(settings) for name, loss in training.items()]
        )

    fitted = minimise_terms(terms, start, report, lambda _: SPREAD, ITERATIONS)
    table = Table("refit", "The fit's loss on other tracks", ["source", "refitted", "default"], decimals=3)
    for name, (_, loss) in losses.items():
        table.rows.append([name, *(float(loss(settings).sum()) / len(loss) for settings in (fitted, start))])
    return fitted, table
