"""Measures inference in envs that are known only by copying them.

python -m benchmarks.copying [--episodes N] [NAME ...]

The actor takes a best step, or one time in ten a random one. The baseline, "closest toward", is a softmax of
each goal's fall in distance since the start, or of minus its distance. That choice, the kind of distance and
the inverse temperature are those with the least log loss on other episodes.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from scipy.special import softmax

from benchmarks.copied_envs import GridWorld, Sokoban, manhattan
from sips_gym import GoalInferenceWrapper
from sips_gym.scores import log_loss, top_1

SLIP = 0.1
INVERSE_TEMPERATURES = 2.0 ** np.arange(-5, 4, 0.5)
FITTING_SEEDS = range(10_000, 10_100)


class Case(NamedTuple):
    """An env, how to wrap it, and the true goal's index and the baseline's distances in its current state."""

    env: gym.Env
    wrap: Callable
    truth: Callable
    distances: Callable


def gridworld(size: int) -> Case:
    """Five squares are the candidates."""
    squares = [tuple(square) for square in np.random.default_rng(0).integers(size, size=(5, 2)).tolist()]

    def wrap(env):
        goals = [lambda seen, square=square: tuple(seen["agent"]) == square for square in squares]
        return GoalInferenceWrapper(env, goals, state=lambda env, seen: seen["agent"])

    def distances(env):
        return [[np.linalg.norm(env.agent - square, order) for square in squares] for order in (1, 2)]

    return Case(GridWorld(size, squares), wrap, lambda env: squares.index(tuple(env.target)), distances)


def sokoban(size: int, boxes: int, walls: int) -> Case:
    """A box on each of the four marks is a candidate."""
    env = Sokoban(size, boxes, walls)

    def wrap(env):
        goals = [lambda room, mark=mark: room[mark] == 2 for mark in env.marks]
        return GoalInferenceWrapper(env, goals, state=lambda env, room: (env.player, env.boxes))

    def distances(env):
        return [
            [
                min(manhattan(box, mark) + walking * manhattan(env.player, box) for box in env.boxes)
                for mark in env.marks
            ]
            for walking in (0, 0.5, 1)
        ]

    return Case(env, wrap, lambda env: env.marks.index(env.mark), distances)


CASES = {
    "grid-30": lambda: gridworld(30),
    "grid-80": lambda: gridworld(80),
    "sokoban-6": lambda: sokoban(6, boxes=2, walls=2),
    "sokoban-8": lambda: sokoban(8, boxes=3, walls=6),
}


class Episode(NamedTuple):
    """An episode in which the actor reached its goal. `closeness` has shape (states, measures, goals)."""

    seed: int
    actions: list[int]
    truth: int
    closeness: np.ndarray


def played(case: Case, seeds: range) -> Iterator[Episode]:
    """Yield the episodes in which no slip put the goal out of reach."""
    env = case.env
    for seed in seeds:
        env.reset(seed=seed)
        rng, actions, distances, has_ended = np.random.default_rng(seed), [], [case.distances(env)], False
        while not has_ended and (action := env.good_action(rng)) is not None:
            actions.append(int(rng.integers(env.action_space.n)) if rng.random() < SLIP else action)
            has_ended = env.step(actions[-1])[2]
            distances.append(case.distances(env))
        if has_ended:
            falls, nearness = distances[0] - np.array(distances), -np.array(distances)
            yield Episode(seed, actions, case.truth(env), np.hstack([falls, nearness]))


def scores(posteriors: list[np.ndarray], episodes: list[Episode]) -> np.ndarray:
    """Return Top-1 and log loss after each quarter of an episode. A tie earns its share."""
    rows = []
    for along, episode in zip(posteriors, episodes, strict=True):
        quarters = along[np.ceil(len(episode.actions) * np.arange(1, 5) / 4).astype(int)]
        rows.append([top_1(quarters, episode.truth), log_loss(quarters, episode.truth)])
    return np.mean(rows, axis=0)


def baseline(case: Case, episodes: list[Episode]) -> np.ndarray:
    """Score the goal that the actor has come closest toward."""

    def score(kind, beta, some):
        return scores([softmax(beta * episode.closeness[:, kind], axis=1) for episode in some], some)

    others = list(played(case, FITTING_SEEDS))
    settings = [(kind, beta) for kind in range(others[0].closeness.shape[1]) for beta in INVERSE_TEMPERATURES]
    return score(*min(settings, key=lambda setting: score(*setting, others)[1].mean()), episodes)


def watched(case: Case, episodes: list[Episode]) -> tuple[np.ndarray, str]:
    """Score the default observer, and say what it cost in CPU time, the env's own included."""
    started = time.process_time()
    env = case.wrap(case.env)
    setting_up, resetting, stepping, posteriors = time.process_time() - started, [], 0.0, []
    for episode in episodes:
        started = time.process_time()
        first = env.reset(seed=episode.seed)[1]["goal_posterior"]
        resetting.append(time.process_time() - started)
        posteriors.append(np.array([first, *(env.step(a)[4]["goal_posterior"] for a in episode.actions)]))
        stepping += time.process_time() - started - resetting[-1]
    steps = sum(len(episode.actions) for episode in episodes)
    cost = f"{setting_up:.1f} s | {1e3 * np.mean(resetting):.1f} ms | {1e3 * stepping / steps:.1f} ms"
    return scores(posteriors, episodes), cost


def main() -> None:
    """Print a table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--episodes", type=int, default=100)
    arguments = parser.parse_args()
    warm_up = gridworld(5)
    watched(warm_up, list(played(warm_up, range(1))))
    print("| Env | Method | Top-1 at Q1 / Q2 / Q3 / end | Log loss | Set-up | Reset | Step |")
    print("|---|---|---|---|---|---|---|")
    for name in arguments.names:
        case = CASES[name]()
        episodes = list(played(case, range(arguments.episodes)))
        results = {"sips": watched(case, episodes), "closest toward": (baseline(case, episodes), "| |")}
        for method, (rows, cost) in results.items():
            figures = " | ".join(" / ".join(f"{value:.2f}" for value in row) for row in rows)
            print(f"| {name}, {len(episodes)} episodes | {method} | {figures} | {cost} |", flush=True)


if __name__ == "__main__":
    main()
