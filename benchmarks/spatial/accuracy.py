"""How well the observer does in each scene, beside the goal that the agent has come closest toward."""

import numpy as np
from scipy.special import softmax

from benchmarks.spatial.scenes import SCENES, nearest
from sips_gym.experiments.benchmarks import metrics
from sips_gym.experiments.benchmarks.suites.paths import progress_toward
from sips_gym.experiments.benchmarks.tables import Table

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
    return [*metrics.quartiles(len(episode.positions)), -1]


def scores(posteriors, goals):
    """Return the figures of one row, from posteriors of shape (episodes, rows scored, goals)."""
    hits = np.array([*map(metrics.top_1, posteriors, goals)])
    losses = np.array([*map(metrics.log_loss, posteriors, goals)])
    bins = metrics.reliability(posteriors.max(axis=2).ravel(), hits.ravel())
    return [*hits.mean(axis=0), *losses.mean(axis=0)[:3], metrics.calibration_error(bins)]


def closest_toward(episodes):
    """Return the rival's posteriors. It knows the walls, and has the sharpness that is best in hindsight."""
    progress = np.array(
        [progress_toward(each.world, each.positions[[0, *rows_scored(each)]])[1:] for each in episodes]
    )
    goals = [episode.goal for episode in episodes]
    choices = [softmax(sharpness * progress, axis=2) for sharpness in SHARPNESSES]
    return min(choices, key=lambda posteriors: np.mean([*map(metrics.log_loss, posteriors, goals)]))


def accuracy(options):
    """Yield a table, and then how often each controller in fact ended nearest to its goal."""
    table, arrivals = Table("spatial", "Goal inference from a position", COLUMNS), []
    for name, scene in SCENES.items():
        episodes = list(scene(range(options.episodes)))
        goals = [episode.goal for episode in episodes]
        ours = np.array([episode.posteriors[rows_scored(episode)] for episode in episodes])
        table.rows.append([name, "sips", *scores(ours, goals)])
        table.rows.append([name, "closest toward", *scores(closest_toward(episodes), goals)])
        arrived = np.mean([nearest(each.world.points, each.positions[-1]) == each.goal for each in episodes])
        arrivals.append(f"{name} {arrived:.0%}")
    yield str(table)
    yield f"\nEpisodes that end nearest to the true goal: {'; '.join(arrivals)}."
