"""Trials, each of one method on one case. Results are saved as they come, so that a run can resume."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba.core import event

from sips_gym.errors import SipsGymError
from sips_gym.experiments.cases import Case, TrajectoryCase
from sips_gym.inference.checked import checked_posterior
from sips_gym.inference.observer import ObserverSettings
from sips_gym.planning.arrays import Floats
from sips_gym.planning.loading import forget_worlds
from sips_gym.trajectories import journal
from sips_gym.trajectories.journal import Format, Line
from sips_gym.trajectories.plain import digest, plain
from sips_gym.warning import warnings_withheld
from sips_gym.workers import Workers

FORMAT = Format("sips-gym-trials", 1)

Recogniser: TypeAlias = str | ObserverSettings | Callable[[Any], Floats]
"""An observer, or a function from a whole case to one posterior or an array of them."""


class TrialResult(NamedTuple):
    """What a trial measured.

    Attributes:
        posteriors: With shape (states, goals).
        start_up: The CPU seconds to the first posterior, with reading and grounding.
        stepping: The CPU seconds of all the steps after that.
        states_visited: The observer's own count.
        no_goal: The probability, at each state, that none of the goals is pursued.
        warnings: What the readers and the observer warned of.
    """

    posteriors: Floats
    start_up: float
    stepping: float
    states_visited: int
    no_goal: list[float]
    warnings: list[str]

    @property
    def seconds(self) -> float:
        """The CPU seconds in all."""
        return self.start_up + self.stepping


class Trial(NamedTuple):
    """A method, called `name`, to run on a case. Only a timed trial has to start with empty caches."""

    case: Case
    name: str
    method: Recogniser
    seed: int
    is_timed: bool

    @property
    def key(self) -> str:
        """A digest shared by trials that must give the same result."""
        return digest([self.case.key, self.name, plain(self.method), self.seed, self.is_timed])


class TrialRunner:
    """Runs trials that a journal does not hold yet, and adds each as soon as it ends."""

    def __init__(self, path: Path, settings: Mapping[str, Any], workers: Workers, *, overwrite: bool) -> None:
        header = FORMAT.header(**settings)
        lines = [] if overwrite else journal.existing_lines(path, FORMAT, header)
        if lines:
            journal.check_settings(lines.pop(0), header)
        self._path, self._workers = path, workers
        self._runs = {line.get("key", str): _read_result(line) for line in lines}
        self.warnings: dict[str, None] = {}
        journal.write(path, [header, *(line.fields for line in lines)])

    def run(self, what: str, trials: Sequence[Trial]) -> list[TrialResult]:
        """Return the result of each trial."""
        keys = [trial.key for trial in trials]
        distinct = dict(zip(keys, trials, strict=True))
        missing = [(key, trial) for key, trial in distinct.items() if key not in self._runs]
        # Consecutive trials then share a world and its cached values.
        missing.sort(key=lambda item: (item[1].case.task_key, not item[1].is_timed))
        for index, run in self._workers.run(what, [partial(_measure, trial) for _, trial in missing]):
            key, trial = missing[index]
            labels = {"key": key, "case": trial.case.name, "observer": trial.name, "seed": trial.seed}
            journal.append(
                self._path,
                {**labels, "goal": trial.case.goal, "timed": trial.is_timed, **plain(run._asdict())},
            )
            self._runs[key] = run
        runs = [self._runs[key] for key in keys]
        self.warnings |= dict.fromkeys(message for run in runs for message in run.warnings)
        return runs


def _measure(trial: Trial) -> TrialResult:
    """Run a trial. A timed one is run again if it compiled or loaded kernels, to leave that time out."""
    try:
        with event.install_recorder("numba:compiler_lock") as compilations:
            run = _run_once(trial)
        if compilations.buffer and trial.is_timed:
            run = _run_once(trial)
    except SipsGymError as error:
        cause = str(error).removeprefix(f"{trial.case.name}: ")
        raise SipsGymError(f"{trial.name} on {trial.case.name}: {cause}") from None
    if trial.case.goal >= (goals := run.posteriors.shape[1]):
        raise SipsGymError(
            f"{trial.case.name}: the true goal is number {trial.case.goal}, but there are {goals}"
        )
    return run


def _run_once(trial: Trial) -> TrialResult:
    if trial.is_timed:
        forget_worlds()
    with warnings_withheld() as messages:
        if isinstance(trial.method, str | ObserverSettings):
            assert isinstance(trial.case, TrajectoryCase)
            return _watch(trial.case, trial.method, trial.seed)._replace(warnings=messages)
        start = time.thread_time()
        posteriors = np.atleast_2d(trial.method(trial.case))
        return TrialResult(posteriors, 0.0, time.thread_time() - start, 0, [], messages)


def _watch(case: TrajectoryCase, settings: str | ObserverSettings, seed: int) -> TrialResult:
    """Show an observer a trajectory step by step, and record its posteriors and CPU times."""
    # The thread's own time, since a worker's other threads receive jobs meanwhile.
    rows, no_goal, times = [], [], [time.thread_time()]
    for observer in case.watch(settings, seed):
        rows.append(checked_posterior(observer))
        no_goal.append(float(observer.no_goal_probability))
        times.append(time.thread_time())
    start_up, stepping = times[1] - times[0], times[-1] - times[1]
    return TrialResult(np.array(rows), start_up, stepping, int(observer.states_visited), no_goal, [])


def _read_result(line: Line) -> TrialResult:
    try:
        posteriors = np.array(line.get("posteriors", list), np.float64, ndmin=2)
    except (ValueError, TypeError):
        raise line.error("the line is damaged: its posteriors are not a table of numbers") from None
    times = line.get("start_up", float), line.get("stepping", float)
    return TrialResult(
        posteriors,
        *times,
        line.get("states_visited", int),
        line.get("no_goal", list),
        line.get("warnings", list),
    )
