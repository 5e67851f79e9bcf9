"""What the suites share: the data, the observers, and the running of observers on cases."""

from __future__ import annotations

import importlib.util
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeGuard

from sips_gym.baselines import BIRL, PRP
from sips_gym.experiments import published
from sips_gym.experiments.cases import Case, EpisodeCase
from sips_gym.experiments.datasets import PAPER
from sips_gym.experiments.episode_scores import EpisodeScores
from sips_gym.experiments.folders import DataSet
from sips_gym.experiments.results import CaseResult, Results
from sips_gym.experiments.tables import Table
from sips_gym.experiments.trials import Recogniser, Trial, TrialRunner
from sips_gym.extras import how_to_install
from sips_gym.inference.observer import ObserverSettings
from sips_gym.observers import OBSERVERS, observer_settings
from sips_gym.warning import warn, warnings_withheld
from sips_gym.workers import Workers

Groups: TypeAlias = Mapping[str, Sequence[Case]]
Arguments: TypeAlias = set[str | DataSet]
Observers: TypeAlias = Mapping[str, str | ObserverSettings]

OBSERVER_NAMES = (*OBSERVERS, *published.BIRL_METHODS)


@dataclass
class Sources:
    """What the user has given the benchmark to score.

    Attributes:
        data: The folders of each public data set.
        files: The episodes of each trajectory file.
    """

    data: Mapping[DataSet, Sequence[Path]]
    files: Mapping[str, Sequence[EpisodeCase]]

    def is_about_the_paper(self) -> bool:
        """Tell whether the paper's domains are wanted. They are unless files are given without its data."""
        return PAPER in self.data or not self.files


@dataclass
class Study(Sources):
    """One run of the benchmark.

    Attributes:
        out: The folder of the results.
        requested_observers: Those that the user asked for, or None to leave the choice to each suite.
        seeds: How many to run a random observer with, where a suite averages over them.
        episodes: How many to generate for each domain and agent.
        train_steps: How long to train the RL agent, or 0 for none.
        overwrite: Whether to replace the trajectories, models and results that the folder holds.
        workers: Where trials and episodes run.
        trials: Runs the trials, and saves their results.
        episode_scores: What the suites have reported of each episode.
    """

    out: Path
    requested_observers: Observers | None
    seeds: int
    episodes: int
    train_steps: int
    overwrite: bool
    workers: Workers
    trials: TrialRunner
    episode_scores: EpisodeScores = field(default_factory=EpisodeScores, init=False)

    def folder(self, data_set: DataSet) -> Path:
        """Return the folder of a data set, for a suite that can score only one."""
        *others, folder = self.data[data_set]
        if others:
            warn(f"several folders hold the {data_set.name} data set, and only {folder} is scored")
        return folder

    def observers(self, *defaults: str) -> Observers:
        """Return the observers that were asked for, or else a suite's defaults."""
        if any(case.is_continuous for cases in self.files.values() for case in cases):
            defaults = ("sips",)  # The other observers need discrete states.
        return self.requested_observers or {name: name for name in defaults}

    def measure(
        self,
        what: str,
        groups: Groups,
        methods: Mapping[str, Recogniser],
        *,
        seeds: int = 1,
        timed: float = 0,
    ) -> Results:
        """Run each method on each case, and return the results by group and method.

        The first `timed` cases of each task are timed, with the first seed, and `math.inf` times them all.
        The rest may use warm caches.
        """
        plan = {
            (group, name): list(_trials(group, cases, name, method, seeds, timed))
            for group, cases in groups.items()
            for name, method in methods.items()
        }
        trials = [trial for cases in plan.values() for repeats in cases for trial in repeats]
        runs = iter(self.trials.run(what, trials))
        return {
            key: [
                CaseResult(repeats[0].case, [next(runs) for _ in repeats], repeats[0].is_timed)
                for repeats in cases
            ]
            for key, cases in plan.items()
        }


class Suite(NamedTuple):
    """One part of the benchmark.

    Attributes:
        run: Measures, and returns the tables.
        data_set: The data set that it scores, or None if it can generate its own data.
        uses: Given the sources, returns which it would use of "files", "observers", "seeds", "episodes",
            "train_steps" and `PAPER`, the paper's data set. The user is warned of any that no suite uses.
    """

    run: Callable[[Study], list[Table]]
    data_set: DataSet | None = None
    uses: Callable[[Sources], Arguments] = lambda _: set()


def is_random(method: Recogniser) -> bool:
    """Tell whether a method's seed matters."""
    if not isinstance(method, str | ObserverSettings) or _is_papers_birl(method):
        return False
    return not isinstance(observer_settings(method), BIRL | PRP)


def is_installed(package: str, extra: str, needed_for: str) -> bool:
    """Tell whether a package is installed, and warn that a part of the benchmark is left out if not."""
    if importlib.util.find_spec(package) is not None:
        return True
    warn(f"{needed_for} is left out, since it needs {package}. {how_to_install(extra)}")
    return False


def _trials(
    group: str, cases: Sequence[Case], name: str, method: Recogniser, seeds: int, timed: float
) -> Iterator[list[Trial]]:
    """Yield a method's trials on each case: one for each seed, if the seed matters."""
    repeats = range(seeds if is_random(method) else 1)
    by_task = _papers_birl(method, group, cases) if _is_papers_birl(method) else {}
    seen: Counter[str] = Counter()
    for case in cases:
        task = case.task_key
        seen[task] += 1
        is_timed = seen[task] <= timed
        yield [Trial(case, name, by_task.get(task, method), seed, is_timed and not seed) for seed in repeats]


def _is_papers_birl(method: Recogniser) -> TypeGuard[str]:
    return isinstance(method, str) and method in published.BIRL_METHODS


def _papers_birl(name: str, domain: str, cases: Sequence[Any]) -> dict[str, BIRL]:
    """Return the paper's settings of BIRL for each task. They depend on the domain and on its test states."""
    method = published.BIRL_METHODS[name]
    iterations = published.TAXI_ITERATIONS[method] if domain == published.TAXI else None
    birl = partial(BIRL, method=method, iterations=iterations, rationality=published.our_rationality(1))
    if method == "unbiased":
        return {case.task_key: birl() for case in cases}
    states: dict[str, list[Any]] = {}
    with warnings_withheld():
        for case in cases:
            states.setdefault(case.task_key, []).extend(case.states())
    return {task: birl(oracle_states=seen) for task, seen in states.items()}
