"""Measures goal inference on level-based foraging. It needs the `multiagent` extra.

python benchmarks/foraging.py [--episodes N]

The field is 12 by 12, with five foods and a new layout each episode. The watched player walks to a food drawn
at random and loads it, which ends the episode. The other player moves at random.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from lbforaging.foraging import ForagingEnv
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from sips_gym import GoalInferenceWrapper, scores

NONE, NORTH, SOUTH, WEST, EAST, LOAD = range(6)
TUNING_SEEDS = range(10_000, 10_200)


class Episode(NamedTuple):
    """The true goal, and for each state the posterior and how much nearer each food is than at the start."""

    goal: int
    posteriors: np.ndarray
    progress: np.ndarray


def make_env() -> ForagingEnv:
    """Return a field on which either player can load any food alone."""
    return ForagingEnv(2, 1, 1, 1, 1, (12, 12), 5, sight=12, max_episode_steps=60, force_coop=False)


def walk(
    env: ForagingEnv, food: np.ndarray, rng: np.random.Generator, *, rows_first: bool, slip: float
) -> int:
    """Close the gap in one direction and then in the other, and step at random when that is blocked."""
    here = np.array(env.players[0].position)
    down, right = food - here
    if abs(down) + abs(right) == 1:
        return LOAD
    moves = [
        (SOUTH if down > 0 else NORTH, (np.sign(down), 0)),
        (EAST if right > 0 else WEST, (0, np.sign(right))),
    ]
    if not rows_first and rng.random() < 0.5:
        moves.reverse()
    free = [
        action
        for action, step in moves
        if any(step) and not env.field[tuple(here + step)] and tuple(here + step) != env.players[1].position
    ]
    return free[0] if free and rng.random() >= slip else int(rng.integers(LOAD))


ACTORS = {
    "rows, then columns": partial(walk, rows_first=True, slip=0.0),
    "either way, 20% at random": partial(walk, rows_first=False, slip=0.2),
}


def play(actor: Callable, seeds: range) -> Iterator[Episode]:
    """Yield an episode for each seed."""
    env = GoalInferenceWrapper(game := make_env(), watch=0)
    for seed in seeds:
        posteriors, places = [env.reset(seed=seed)[1]["goal_posterior"]], [game.players[0].position]
        foods, rng = np.argwhere(game.field), np.random.default_rng([seed, 1])
        goal, has_ended = int(rng.integers(len(foods))), False
        while not has_ended:
            action = actor(game, foods[goal], rng)
            _, _, terminated, _, info = env.step((action, int(rng.integers(LOAD))))
            posteriors.append(info["goal_posterior"])
            places.append(game.players[0].position)
            has_ended = terminated or action == LOAD
        distances = np.abs(np.array(places)[:, None] - foods).sum(axis=-1)
        yield Episode(goal, np.array(posteriors), distances[0] - distances)


def summarise(
    episodes: list[Episode], method: Callable[[Episode], np.ndarray]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return Top-1 and log loss at Q1, Q2, Q3 and the end, and the calibration error over those four."""
    rows = [(method(e)[[*scores.quartiles(len(e.posteriors)), -1]], e.goal) for e in episodes]
    hits = np.array([scores.top_1(*row) for row in rows])
    confidences = np.array([posteriors.max(axis=-1) for posteriors, _ in rows])
    error = scores.calibration_error(scores.reliability(confidences.ravel(), hits.ravel()))
    return hits.mean(axis=0), np.mean([scores.log_loss(*row) for row in rows], axis=0), error


def closest_toward(episode: Episode, sharpness: float) -> np.ndarray:
    """The rival: a softmax of how much nearer each food has come."""
    return softmax(sharpness * episode.progress, axis=-1)


def tuned_rival(actor: Callable) -> Callable[[Episode], np.ndarray]:
    """Return the rival with the sharpness that gives the least log loss for this actor, on other layouts."""
    episodes = list(play(actor, TUNING_SEEDS))
    best = minimize_scalar(
        lambda sharpness: summarise(episodes, partial(closest_toward, sharpness=sharpness))[1].mean(),
        bounds=(0.01, 20),
    )
    return partial(closest_toward, sharpness=best.x)


def main(count: int) -> None:
    """Print the table."""
    print("| Actor | Method | Top-1 at Q1 / Q2 / Q3 / end | Log loss | Calibration error |")
    print("|---|---|---|---|---|")
    for name, actor in ACTORS.items():
        episodes = list(play(actor, range(count)))
        methods = {'`"sips"`': lambda episode: episode.posteriors, "closest toward": tuned_rival(actor)}
        for label, method in methods.items():
            *rows, error = summarise(episodes, method)
            cells = [" / ".join(f"{value:.2f}" for value in row) for row in rows]
            print("|", " | ".join([name, label, *cells, f"{error:.3f}"]), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--episodes", type=int, default=500)
    main(parser.parse_args().episodes)
