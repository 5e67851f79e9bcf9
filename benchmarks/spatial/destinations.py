"""Log loss on real people's paths, by default and once fitted, beside the rivals."""

import math
import time

import numpy as np

import sips_gym
from benchmarks.spatial import people, rivals
from sips_gym import scores
from sips_gym.experiments.tables import Table
from sips_gym.warning import warnings_withheld

FEW = 20  # tracks
DRAWS = 3  # of that many, from each half
GROUPS = {
    **{scene: [scene] for scene in people.PEDESTRIANS},
    "pedestrians": people.PEDESTRIANS,
    "mouse": ["mouse"],
    "Overcooked": people.KITCHENS,
}


def watching(observer):
    """Return a scoring function, as the rivals give."""
    return lambda track, rows: sips_gym.infer_destination(*track[:2], obstacles=track[3], observer=observer)[
        rows
    ]


def fitted(tracks):
    """Fit the observer as a user would, with every argument at its default."""
    return watching(sips_gym.fit_observer(tracks))


def guess(_):
    """Give every goal the same probability."""
    return lambda track, rows: np.full((len(rows), len(track[1])), 1 / len(track[1]))


# Each method is a function of the tracks to fit, and has the number of tracks that it is given.
METHODS = {
    "a guess": (guess, math.inf),
    "heading, fitted to half": (rivals.heading, math.inf),
    "cost difference, fitted to half": (rivals.cost_difference, math.inf),
    "sips": (lambda _: watching("sips"), math.inf),
    f"boosting, {FEW} tracks": (rivals.boosting, FEW),
    f"sips, fitted to {FEW} tracks": (fitted, FEW),
    "boosting, half": (rivals.boosting, math.inf),
    "sips, fitted to half": (fitted, math.inf),
}


def fits(method, size, halves):
    """Yield the half that is scored, the log loss at each quartile, and the CPU seconds, for each fit."""
    rng = np.random.default_rng(0)
    for scored in (0, 1):
        training, testing = halves[1 - scored], halves[scored]
        for _ in range(1 if size == math.inf else DRAWS):
            chosen = (
                training if size == math.inf else [training[n] for n in rng.permutation(len(training))[:size]]
            )
            start = time.process_time()
            score = method(chosen)
            seconds = time.process_time() - start
            losses = [
                scores.log_loss(score(track, rivals.quartiles(track[0])), track[2]) for track in testing
            ]
            yield scored, np.mean(losses, axis=0), seconds


def destinations(options):
    """Yield the tables, and the worst that a fit to a few tracks did."""
    if options.data is None:
        yield "Left out, since no --data was given."
        return
    with warnings_withheld():  # In one kitchen, half of the goals are walled off from each cook.
        halves = {scene: people.halves(options.data, scene) for scene in people.SCENES}
        found = {
            (name, scene): list(fits(*method, halves[scene]))
            for name, method in METHODS.items()
            for scene in halves
        }
    overall = Table("people", "Mean log loss", ["method", *GROUPS], decimals=3)
    along = Table("along", "At 25, 50 and 75% of the way", ["method", *list(GROUPS)[-3:]])
    for name in METHODS:
        means = [
            np.mean([loss for scene in scenes for _, loss, _ in found[name, scene]], axis=0)
            for scenes in GROUPS.values()
        ]
        overall.rows.append([name, *(float(each.mean()) for each in means)])
        along.rows.append([name, *(" / ".join(f"{loss:.2f}" for loss in each) for each in means[-3:])])
    yield f"{overall}\n\n{along}\n"
    unseen = ", ".join(f"{scene} {found['sips', scene][1][1].mean():.3f}" for scene in halves)
    yield f"The default, on the halves that it was not tuned on: {unseen}."
    worst = max(
        (loss.mean() - found["sips", scene][scored][1].mean(), scene)
        for scene in halves
        for scored, loss, _ in found[f"sips, fitted to {FEW} tracks", scene]
    )
    yield f"The worst fit to {FEW} tracks, less the default: {worst[0]:+.3f}, in {worst[1]}."
    slowest = max(seconds for scene in halves for *_, seconds in found["sips, fitted to half", scene])
    yield f"The slowest fit to a half took {slowest:.0f} CPU seconds."
