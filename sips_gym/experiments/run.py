"""Runs the benchmark's suites, and saves their report, tables and plots."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import sips_gym
from sips_gym import writing
from sips_gym.errors import SipsGymError, check_integer, unknown_name
from sips_gym.experiments import datasets
from sips_gym.experiments.cases import EpisodeCase
from sips_gym.experiments.folders import find_data
from sips_gym.experiments.plots import plot
from sips_gym.experiments.report import REPORT_FILE, WARNINGS_FILE, Report, markdown
from sips_gym.experiments.study import OBSERVER_NAMES, Observers, Sources, Study, is_installed, is_random
from sips_gym.experiments.suites import SUITES, load_suite
from sips_gym.experiments.summaries import brevity_note, copies_note
from sips_gym.experiments.tables import Table
from sips_gym.experiments.trials import TrialRunner
from sips_gym.extras import require
from sips_gym.inference.custom import AnyObserver, is_observer_class
from sips_gym.inference.observer import ObserverSettings
from sips_gym.inference.saved import is_saved
from sips_gym.observers import observer_settings
from sips_gym.text import path_name
from sips_gym.trajectories import journal
from sips_gym.trajectories.files import Trajectories, read_trajectories
from sips_gym.trajectories.fingerprint import fingerprint
from sips_gym.trajectories.plain import digest, plain
from sips_gym.warning import warn
from sips_gym.workers import Progress, Workers

_RESULTS = Path("benchmark-results")
# Default (seeds, episodes, training steps): the paper's if a public data set is given, and else fewer.
_FULL, _QUICK = (5, 30, 60_000), (2, 12, 20_000)


def benchmark(
    sources: Sequence[str | os.PathLike[str] | Trajectories] | str | os.PathLike[str] | Trajectories = (),
    *,
    suites: Sequence[str] | str | None = None,
    observers: Sequence[AnyObserver] | AnyObserver | Mapping[str, AnyObserver] | None = None,
    seeds: int | None = None,
    episodes: int | None = None,
    train_steps: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Score observers, and save the results. A run that was killed carries on from where it was.

    It warns of any source or argument that none of the suites uses.

    Args:
        sources: Trajectory files, what `read_trajectories` made of them, or folders of public data sets.
            With none, trajectories are generated.
        suites: Names from `SUITES`. By default, all that the sources allow.
        observers: Names, files from `fit_observer` or your own subclasses of `Observer`; or a dict from
            labels to those or to settings. By default each suite chooses.
        seeds: How many to average a random observer over.
        episodes: How many to generate for each domain and agent.
        train_steps: How long to train the RL agent of "robustness", or 0 to leave it out.
        out: The folder for the results. By default it is named after the settings, in benchmark-results/.
        overwrite: Whether to measure afresh, and replace the folder's results.
        jobs: How many processes to use. By default, one for each core.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: A function of (what is being done, how many are finished, how many there are).
    """
    workers, requested = Workers(jobs, scheduler, progress), _observers(observers)
    folders, files = _read([sources] if isinstance(sources, str | os.PathLike | Trajectories) else sources)
    names, given = _suites(suites, folders, files)
    used = {each for suite in map(load_suite, names) for each in (suite.data_set, *suite.uses(given))}
    if requested and not any(map(is_random, requested.values())) and "differences" not in names:
        used.discard("seeds")
    asked = {"observers": requested, "seeds": seeds, "episodes": episodes, "train_steps": train_steps}
    data = given.data
    sizes = _sizes(_FULL if data else _QUICK, seeds, episodes, train_steps, trains="train_steps" in used)
    ignored = _warn_of_ignored(names, used, folders, given, asked)
    settings = {
        "code": _code_digest(),
        "suites": names,
        "observers": plain(requested and list(requested.items())),
        "fingerprint": fingerprint(requested),  # The line above gives only the name of a function.
        "data": {each.name: [str(path.resolve()) for path in paths] for each, paths in data.items()},
        "files": {name: digest([[case.key, case.agent] for case in cases]) for name, cases in files.items()},
        **sizes,
    }
    folder = _RESULTS / digest(settings, 8) if out is None else Path(path_name(out))
    with journal.locked(path := folder / "trials.jsonl"):
        trials = TrialRunner(path, settings, workers, overwrite=overwrite)
        study = Study(
            data, files, folder, requested, **sizes, overwrite=overwrite, workers=workers, trials=trials
        )
        return _run(study, names, ignored)


def _run(study: Study, names: Sequence[str], ignored: Sequence[str]) -> Report:
    tables = {}
    for table in _tables(study, names):
        tables[table.name] = table
        _save(study, f"{table.name}.csv", table.csv().encode("utf-8-sig"))
        if picture := plot(table):
            _save(study, f"{table.name}.png", picture)
    if messages := [*ignored, *study.trials.warnings]:
        _save(study, WARNINGS_FILE, "".join(f"{message}\n" for message in messages).encode())
    report = Report(tables, study.out, messages)
    _save(study, REPORT_FILE, markdown(report).encode())
    return report


def _tables(study: Study, names: Sequence[str]) -> Iterator[Table]:
    """Yield each suite's tables as soon as it has run, and then the scores of all their episodes."""
    for name in names:
        yield from load_suite(name).run(study)
    if study.episode_scores.rows:
        table = study.episode_scores.table()
        table.summary = "\n".join(filter(None, [copies_note(study.files), brevity_note(study.files)]))
        yield table


def _warn_of_ignored(
    suites: Sequence[str],
    used: Collection[Any],
    folders: Sequence[Path],
    given: Sources,
    asked: Mapping[str, Any],
) -> list[str]:
    """Warn of each source and argument that none of the suites uses, and return the warnings."""
    places = [place for data_set, found in given.data.items() if data_set in used for place in found]
    ignored = [
        *(() if "files" in used else given.files),
        *(str(folder) for folder in folders if not any(place.is_relative_to(folder) for place in places)),
        *(name for name, value in asked.items() if value and name not in used),
    ]
    where = f"the {suites[0]} suite" if len(suites) == 1 else f"the suites {', '.join(suites)}"
    messages = [
        f"{name} is ignored: it is not used by {where}, given these sources and observers. "
        "docs/benchmarks.md says what each suite uses"
        for name in ignored
    ]
    for message in messages:
        warn(message)
    return messages


def _read(sources: Sequence[Any]) -> tuple[list[Path], dict[str, list[EpisodeCase]]]:
    """Return the sources that are folders, and the cases of each trajectory file by its label."""
    folders = [Path(s) for s in sources if isinstance(s, str | os.PathLike) and Path(s).is_dir()]
    files = [
        source if isinstance(source, Trajectories) else read_trajectories(source)
        for source in sources
        if not isinstance(source, str | os.PathLike) or Path(source) not in folders
    ]
    names = [Path(file.name).name for file in files]
    labels = names if len(set(names)) == len(names) else [file.name for file in files]
    if len(set(labels)) < len(labels):  # One file may have been read with different goals.
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    return folders, dict(zip(labels, map(EpisodeCase.all_of, files), strict=True))


def _suites(
    asked: Sequence[str] | str | None, folders: Sequence[Path], files: Mapping[str, Sequence[EpisodeCase]]
) -> tuple[list[str], Sources]:
    """Return the suites to run, and the sources with the data sets that the folders hold."""
    names = [asked] if isinstance(asked, str) and asked else list(dict.fromkeys(asked or ()))
    for name in names:
        if name not in SUITES:
            raise unknown_name("suite", name, SUITES)
    suites = {name: load_suite(name) for name in SUITES}
    needs = {name: suite.data_set for name, suite in suites.items() if suite.data_set}
    data = find_data(folders, needs.values(), wanted=[needs[name] for name in names if name in needs])
    for name in names:
        if name in needs and needs[name] not in data:
            raise SipsGymError(f"the {name} suite needs the folder of the {needs[name].name} data set")
    given = Sources(data, files)
    generates = datasets.PAPER in data or not (data or files)
    possible = [
        name
        for name, suite in suites.items()
        if (
            suite.data_set in data
            if suite.data_set
            else generates or (files and "files" in suite.uses(given))
        )
    ]
    return names or possible, given


def _observers(asked: Any) -> Observers | None:
    """Return names and settings by label. Files are read now, so that their content is fingerprinted."""
    if not asked:
        return None
    if not isinstance(asked, Mapping):
        listed = asked if isinstance(asked, list | tuple) else [asked]
        asked = {_label(observer): observer for observer in listed}
        if len(asked) < len(set(listed)):
            raise SipsGymError(
                'two observers have one name: give them labels, as in observers={"mine": Mine}'
            )
    return {str(label): _observer(observer) for label, observer in asked.items()}


def _label(observer: Any) -> str:
    if isinstance(observer, partial) and is_observer_class(observer):
        settings = ", ".join(f"{name}={value!r}" for name, value in observer.keywords.items())
        return f"{_label(observer.func)}({settings})"
    if is_observer_class(observer):
        return str(observer.__name__)
    if not isinstance(observer, str | os.PathLike):
        raise SipsGymError('give settings a label each, as in observers={"mine": CollapsedSIPS(...)}')
    return str(observer)


def _observer(asked: Any) -> str | ObserverSettings:
    if isinstance(asked, str) and asked in OBSERVER_NAMES:
        return asked
    if isinstance(asked, str) and not is_saved(asked):
        raise unknown_name("observer", asked, OBSERVER_NAMES)
    return observer_settings(asked)


def _sizes(
    defaults: Sequence[int], seeds: int | None, episodes: int | None, train_steps: int | None, *, trains: bool
) -> dict[str, int]:
    if not trains or (train_steps is None and not is_installed("sb3_contrib", "rl", "the trained agent")):
        train_steps = 0
    given = {"seeds": seeds, "episodes": episodes, "train_steps": train_steps}
    sizes = {
        name: size if value is None else value
        for (name, value), size in zip(given.items(), defaults, strict=True)
    }
    for name, size in sizes.items():
        check_integer(name, size, 0 if name == "train_steps" else 1)
    if train_steps:
        require("sb3_contrib", "rl")
    return {name: int(size) for name, size in sizes.items()}


def _code_digest() -> str:
    """Return a hash of the package's source, so that a run never resumes from another version's results."""
    sources = sorted(Path(sips_gym.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _save(study: Study, name: str, content: bytes) -> None:
    path = study.out / name
    if not study.overwrite and path.is_file() and path.read_bytes() != content:
        raise SipsGymError(
            f"{path}: this file exists and holds something else. Move it and run the same command, "
            "which keeps what has been measured, or start afresh with --overwrite (overwrite=True)"
        )
    writing.replace(path, content)
