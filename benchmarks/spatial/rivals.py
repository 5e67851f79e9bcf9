"""Other ways to tell a destination. Each is fitted to some tracks, and gives a function that scores others.

That function takes a track and the indices of some of its points, and returns a posterior for each.
"""

import numpy as np
from scipy.special import softmax

from sips_gym import scores
from sips_gym.planning.spatial.space import Space

SHARPNESSES = np.geomspace(0.01, 300, 46)
SPANS = (1, 2, 4, 8, 16)  # steps, over which a heading is measured
FAR = 100.0  # goal spacings, in place of the infinite distance to a goal that is walled off


def quartiles(path):
    """Return the indices of the points nearest to a quarter, half and three quarters of the way along."""
    return [int(share * (len(path) - 1) + 0.5) for share in (0.25, 0.5, 0.75)]


def distances(track):
    """Return those around any walls from each point to each goal, in units of the goals' spacing."""
    path, goals, _, obstacles = track
    space = Space(goals, obstacles)
    return np.minimum(np.array([space.distances(point) for point in path]) / space.spacing, FAR)


def cosines(track, rows, span):
    """Return the cosine between the heading over some steps and the straight line to each goal."""
    path, goals = np.array(track[0], float), np.array(track[1], float)
    headings = path[rows] - path[np.maximum(np.subtract(rows, span), 0)]
    ways = goals - path[rows][:, None]
    lengths = np.linalg.norm(headings, axis=1)[:, None] * np.linalg.norm(ways, axis=2)
    return np.einsum("rd,rgd->rg", headings, ways) / np.maximum(lengths, 1e-12)


def progress(track, rows):
    """Return how much nearer each goal has come since the start. One that is walled off has come least."""
    found = distances(track)
    return np.where(found[rows] < FAR, found[0] - found[rows], -FAR)


def best_softmax(features, tracks):
    """Return the softmax of one of some features, at the sharpness with the least log loss on some tracks."""
    goals, choices = [track[2] for track in tracks], []
    for feature in features:
        values = np.array([feature(track, quartiles(track[0])) for track in tracks])
        for sharpness in SHARPNESSES:
            loss = np.mean([*map(scores.log_loss, softmax(sharpness * values, axis=2), goals)])
            choices.append((loss, sharpness, feature))
    _, sharpness, feature = min(choices, key=lambda choice: choice[0])
    return lambda track, rows: softmax(sharpness * feature(track, rows), axis=1)


def heading(tracks):
    """A softmax of the heading's cosine to each goal, over the best span."""
    return best_softmax([lambda track, rows, span=span: cosines(track, rows, span) for span in SPANS], tracks)


def cost_difference(tracks):
    """Masters and Sardina's method: a softmax of the fall in each goal's distance."""
    return best_softmax([progress], tracks)


def goal_features(track, rows):
    """Return what boosting is told of each point and goal, with shape (rows * goals, features)."""
    path, found = np.array(track[0], float), distances(track)
    relative = [
        found[rows],
        found[0] - found[rows],
        *(cosines(track, rows, span) for span in (*SPANS, len(path))),
    ]
    relative += [found[np.maximum(np.subtract(rows, span), 0)] - found[rows] for span in SPANS[:3]]
    against_best = [each - each.max(axis=1, keepdims=True) for each in relative]
    places = [*np.array(track[1], float).T, *path[0], *path[rows].T[:, :, None]]
    columns = np.broadcast_arrays(*relative, *against_best, found[0], *places)
    return np.stack(columns, axis=2).reshape(-1, len(columns))


def boosting(tracks):
    """Gradient boosting that tells the true goal from the others, from headings, distances and places.

    It is the mean of models fitted to each two thirds of the tracks, at the temperature that suits the rest.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier

    def fitted(part):
        rows = [np.unique(np.linspace(0.1, 0.9, 9) * (len(track[0]) - 1) + 0.5).astype(int) for track in part]
        features = np.vstack([*map(goal_features, part, rows)])
        labels = [
            goal == t[2] for t, own in zip(part, rows, strict=True) for _ in own for goal in range(len(t[1]))
        ]
        settings = {"learning_rate": 0.05, "max_depth": 4, "max_features": 0.3, "early_stopping": False}
        model = HistGradientBoostingClassifier(**settings, random_state=0).fit(features, labels)
        return lambda track, rows: model.decision_function(goal_features(track, rows)).reshape(len(rows), -1)

    models = [fitted([track for n, track in enumerate(tracks) if n % 3 != fold]) for fold in range(3)]
    unseen_by = {id(track): [models[n % 3]] for n, track in enumerate(tracks)}

    def margins(track, rows):
        return np.mean([model(track, rows) for model in unseen_by.get(id(track), models)], axis=0)

    return best_softmax([margins], tracks)
