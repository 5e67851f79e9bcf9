"""How well the observer does in each scene, beside a baseline: a softmax of the fall in distance."""

import numpy as np
from scipy.special import softmax

from benchmarks.spatial.scenes import SCENES, nearest
from sips_gym import scores
from sips_gym.experiments.suites.paths import progress_toward
from sips_gym.experiments.tables import Table

COLUMNS = [
    "scene",
    "method",
    "Top-1 at Q1",
    "Q2",
    "Q3",
    "end",
    "log loss at Q1",
    "Q2",
    "Q3",
    "calibration error",
]
SHARPNESSES = np.geomspace(0.1, 1000, 41)


def rows_scored(episode):
    """Return the quartiles and the end."""
    return [*scores.quartiles(len(episode.positions)), -1]


def cells(posteriors, goals):
    """Return the figures of one row, from posteriors of shape (episodes, rows scored, goals)."""
    hits = np.array([*map(scores.top_1, posteriors, goals)])
    losses = np.array([*map(scores.log_loss, posteriors, goals)])
    bins = scores.reliability(posteriors.max(axis=2).ravel(), hits.ravel())
    return [*hits.mean(axis=0), *losses.mean(axis=0)[:3], scores.calibration_error(bins)]


def closest_toward(episodes):
    """Return the baseline's posteriors. It knows the walls, and its softmax is tuned on these episodes."""
    progress = np.array(
        [progress_toward(each.world, each.positions[[0, *rows_scored(each)]])[1:] for each in episodes]
    )
    goals = [episode.goal for episode in episodes]
    choices = [softmax(sharpness * progress, axis=2) for sharpness in SHARPNESSES]
    return min(choices, key=lambda posteriors: np.mean([*map(scores.log_loss, posteriors, goals)]))


def accuracy(options):
    """Yield a table, and then how often each controller in fact ended nearest to its goal."""
    table, arrivals = Table("spatial", "Goal inference from a position", COLUMNS), []
    for name, scene in SCENES.items():
        episodes = list(scene(range(options.episodes)))
        goals = [episode.goal for episode in episodes]
        ours = np.array([episode.posteriors[rows_scored(episode)] for episode in episodes])
        table.rows.append([name, "sips", *cells(ours, goals)])
        table.rows.append([name, "closest toward", *cells(closest_toward(episodes), goals)])
        arrived = np.mean([nearest(each.world.points, each.positions[-1]) == each.goal for each in episodes])
        arrivals.append(f"{name} {arrived:.0%}")
    yield str(table)
    yield f"\nEpisodes that end nearest to the true goal: {'; '.join(arrivals)}."
