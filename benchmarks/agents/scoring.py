"""Shows episodes to observers, and keeps the figures that the tables need."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks.agents.episodes import Played
from benchmarks.agents.groups import RATIONALITIES, Groups
from sips_gym import make_observer, scores
from sips_gym.baselines import BIRL
from sips_gym.planning.sensor import PartlySeen

_MOMENTS = 0.25, 0.5, 0.75  # as shares of an episode's steps
SURE = 0.8  # An observer counts as sure of a goal above this probability.
DECISION_STEP = 40  # as in the benchmark's suite on skills


class Watched(NamedTuple):
    """What one observer made of some episodes, with an entry for each."""

    log_loss: np.ndarray  # the mean at a quarter, half and three quarters of the way
    at_end: np.ndarray  # the true goal's probability
    times_sure: np.ndarray  # at those three moments
    times_sure_and_right: np.ndarray
    sees_no_goal: np.ndarray  # after DECISION_STEP steps, or NaN if the episode is over by then


class Result(NamedTuple):
    """One agent's episodes in one task."""

    is_reached: np.ndarray
    guess: np.ndarray  # the log loss of a uniform guess
    distinct: int  # how many of the episodes differ
    by_observer: dict[str, Watched]


def score(groups: Groups, observer: Any) -> dict[str, Result]:
    """Return each agent's result under an observer and BIRL. A Boltzmann agent also gets BIRL with its α."""
    results = {}
    for agent, episodes in groups.items():
        examples = [each.example for each in episodes]
        # A level has too many states to list, so BIRL is spared the attempt, and uses the heuristic.
        limit = 1 if isinstance(examples[0].world, PartlySeen) else None
        observers = {"sips": observer, "birl": BIRL(max_states=limit)}
        if agent in RATIONALITIES:
            observers["told"] = BIRL(rationality=RATIONALITIES[agent])
        results[agent] = Result(
            np.array([each.is_reached for each in episodes]),
            np.log([len(each.world.goal_names) for each in examples]),
            len({(each.start, each.goal, *each.evidence) for each in examples}),
            {name: _watch(episodes, settings) for name, settings in observers.items()},
        )
    return results


def _watch(episodes: Sequence[Played], settings: Any) -> Watched:
    rows, observer = [], None
    for (world, start, evidence, goal), _ in episodes:
        if observer is None or observer.world is not world:
            observer = make_observer(world, settings)
        observer.reset(start)
        posteriors, sees_no_goal = [observer.posterior], np.nan
        for step, seen in enumerate(evidence, 1):
            observer.observe(seen)
            posteriors.append(observer.posterior)
            if step == DECISION_STEP < len(evidence):
                sees_no_goal = observer.no_goal_probability > 1 / 2
        scored = np.array(posteriors)[[max(1, round(share * len(evidence))) for share in _MOMENTS]]
        sure, right = (scored > SURE).sum(), (scored[:, goal] > SURE).sum()
        rows.append((scores.log_loss(scored, goal).mean(), posteriors[-1][goal], sure, right, sees_no_goal))
    return Watched(*np.array(rows, np.float64).T)
