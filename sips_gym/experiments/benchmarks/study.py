"""What the suites share: the data, the observers, and a way to measure the one on the other."""

from __future__ import annotations

import itertools
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from sips_gym.baselines import BIRL, PRP
from sips_gym.errors import SipsGymWarning
from sips_gym.experiments.benchmarks import published
from sips_gym.experiments.benchmarks.cases import Case, EpisodeCase, Problem
from sips_gym.experiments.benchmarks.datasets import known_faults
from sips_gym.experiments.benchmarks.folders import DataSet
from sips_gym.experiments.benchmarks.metrics import Estimate, quartiles
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.experiments.benchmarks.trials import Calling, Run, Trial, Trials, Watching
from sips_gym.inference.observer import ObserverSettings
from sips_gym.observers import OBSERVERS, observer_settings
from sips_gym.planning.world import Floats
from sips_gym.workers import Workers

Groups: TypeAlias = Mapping[str, Sequence[Case]]
Observers: TypeAlias = Mapping[str, str | ObserverSettings]
Metric: TypeAlias = Callable[[Floats, int], Floats]
Rows: TypeAlias = Callable[[int], Sequence[int]]
"""Is given the number of a trajectory's states, and returns those to score."""

PAPER_BIRL: dict[str, Literal["unbiased", "oracle"]] = {"birl-unbiased": "unbiased", "birl-oracle": "oracle"}
"""Observers that only a benchmark can name, since their settings depend on the test set."""
OBSERVER_NAMES = (*OBSERVERS, *PAPER_BIRL)


class Measured(NamedTuple):
    """One observer's runs on one trajectory, one for each seed. If it `is_timed`, the first began cold."""

    case: Problem
    runs: list[Run]
    is_timed: bool

    @property
    def posteriors(self) -> Floats:
        """With shape (seeds, states, goals)."""
        return np.array([run.posteriors for run in self.runs])

    def score(self, metric: Metric) -> Floats:
        """Return a metric at each state, averaged over the seeds."""
        return np.asarray(metric(self.posteriors, self.case.goal).mean(axis=0))

    def at(self, rows: Rows, metric: Metric) -> Floats:
        """Return a metric at the states that a data set scores."""
        scores = self.score(metric)
        return scores[list(rows(len(scores)))]

    def at_quartiles(self, metric: Metric) -> Floats:
        """Return a metric a quarter, half and three quarters of the way along."""
        return self.at(quartiles, metric)


Results: TypeAlias = dict[tuple[str, str], list[Measured]]
"""By group and method."""


def estimates(rows: Sequence[Sequence[float] | Floats]) -> list[Estimate]:
    """Summarise each column of a table with one row a trajectory."""
    return [Estimate.of(column) for column in zip(*rows, strict=True)]


@dataclass
class Study:
    """One run of the benchmark.

    Attributes:
        out: The folder of the results.
        data: The folders of each public data set that was given.
        files: The episodes of the trajectory files that were given.
        chosen: The observers that were asked for, or None to leave the choice to each suite.
        seeds: How many to run a random observer with, where a suite averages over them.
        episodes: How many to generate for each domain and agent.
        train_steps: How long to train the RL agent, or 0 for none.
    """

    out: Path
    data: Mapping[DataSet, Sequence[Path]]
    files: Mapping[str, Sequence[EpisodeCase]]
    chosen: Observers | None
    seeds: int
    episodes: int
    train_steps: int
    overwrite: bool
    workers: Workers
    trials: Trials

    def folder(self, data_set: DataSet) -> Path:
        """Return the folder of a data set, for a suite that can score only one."""
        *others, folder = self.data[data_set]
        if others:
            message = f"several folders hold the {data_set.name} data set, and only {folder} is scored"
            warnings.warn(message, SipsGymWarning, stacklevel=2)
        return folder

    def observers(self, *usual: str) -> Observers:
        """Return the observers that were asked for, or else a suite's usual ones."""
        if any(case.is_continuous for cases in self.files.values() for case in cases):
            usual = ("sips",)
        return self.chosen or {name: name for name in usual}

    def measure(
        self, what: str, groups: Groups, observers: Observers, *, seeds: int = 1, timed: int = 0
    ) -> Results:
        """Run each observer on each case, and return the results by group and observer.

        The first `timed` cases of each task are timed, with the first seed. The rest can share start-up work.
        """
        plan: dict[tuple[str, str], list[list[Trial]]] = {}
        for group, cases in groups.items():
            for name, observer in observers.items():
                repeats = range(seeds if is_random(observer) else 1)
                plan[group, name] = [
                    [
                        Trial(case, name, Watching(settings), seed, place < timed and not seed)
                        for seed in repeats
                    ]
                    for case, place, settings in zip(
                        cases, _places(cases), _settings(observer, group, cases), strict=True
                    )
                ]
        return self._run(what, plan)

    def apply(
        self,
        what: str,
        groups: Mapping[str, Sequence[Problem]],
        functions: Mapping[str, Callable[[Any], Floats]],
        *,
        timed: bool = False,
    ) -> Results:
        """Like `measure`, for functions from a problem to posteriors. If `timed`, every problem is."""
        plan = {
            (group, name): [[Trial(case, name, Calling(function), 0, timed)] for case in cases]
            for group, cases in groups.items()
            for name, function in functions.items()
        }
        return self._run(what, plan)

    def _run(self, what: str, plan: Mapping[tuple[str, str], list[list[Trial]]]) -> Results:
        trials = [trial for cases in plan.values() for repeats in cases for trial in repeats]
        runs = iter(self.trials.run(what, trials))
        return {
            key: [
                Measured(repeats[0].case, [next(runs) for _ in repeats], repeats[0].is_timed)
                for repeats in cases
            ]
            for key, cases in plan.items()
        }


class Suite(NamedTuple):
    """One part of the benchmark.

    Attributes:
        run: Measures, and returns the tables.
        needs: The data set that it scores, or None if it can make its own data.
        reads_files: Whether it scores the user's trajectory files.
    """

    run: Callable[[Study], list[Table]]
    needs: DataSet | None = None
    reads_files: bool = False


def is_random(observer: str | ObserverSettings) -> bool:
    """Tell whether an observer's seed matters."""
    if isinstance(observer, str) and observer in PAPER_BIRL:
        return False
    return not isinstance(observer_settings(observer), BIRL | PRP)


def _places(cases: Sequence[Case]) -> list[int]:
    """Return how many cases of the same task come before each."""
    counters: dict[str, Iterator[int]] = defaultdict(itertools.count)
    return [next(counters[case.task_key]) for case in cases]


def _settings(
    observer: str | ObserverSettings, group: str, cases: Sequence[Case]
) -> Sequence[str | ObserverSettings]:
    if not isinstance(observer, str) or observer not in PAPER_BIRL:
        return [observer] * len(cases)
    method = PAPER_BIRL[observer]
    iterations = published.TAXI_ITERATIONS[method] if group == published.TAXI else None
    birl = partial(BIRL, method=method, iterations=iterations, rationality=published.our_rationality(1))
    if method == "unbiased":
        return [birl()] * len(cases)
    states: dict[str, list[Any]] = {}
    with known_faults():
        for case in cases:
            states.setdefault(case.task_key, []).extend(case.states())
    oracles = {key: birl(oracle_states=seen) for key, seen in states.items()}
    return [oracles[case.task_key] for case in cases]
