"""People solving Tower of London puzzles, often in more moves than they need."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sips_gym.experiments import tower_of_london
from sips_gym.experiments.results import CaseResult, Scores
from sips_gym.experiments.study import Observers, Study, Suite
from sips_gym.experiments.summaries import comparison
from sips_gym.experiments.tables import Table
from sips_gym.experiments.tower_of_london import HumanSolution
from sips_gym.fitting.fit import fit_observer
from sips_gym.inference.observer import ObserverSettings
from sips_gym.inference.saved import load_observer
from sips_gym.scores import Sample
from sips_gym.trajectories.plain import digest

_ALL, _HELD_OUT = "all people", "held out"
_FITTED_ON = 300  # solutions: about as many as a user might label


def tower(study: Study) -> list[Table]:
    """Return the scores on everyone, and on the people with odd numbers, whom nothing is fitted to."""
    solutions = tower_of_london.read_solutions(study.folder(tower_of_london.DATA))
    even, odd = ([each for each in solutions if each.person % 2 == rest] for rest in (0, 1))
    observers = study.observers("sips", "birl")
    parts = {_ALL: _scores(study, solutions, observers)}
    if even and odd:
        fitted = {"sips, fitted": _fitted(study, even)} if "sips" in observers.values() else {}
        parts[_HELD_OUT] = _scores(study, odd, {**observers, **fitted})
    table = Table(
        "tower",
        "People solving Tower of London puzzles, a quarter, half and three quarters of the way along",
        ["people", "observer", "Top-1", "log loss", "log loss of a guess"],
        [[part, name, *each.means()] for part, scores in parts.items() for name, each in scores.items()],
        summary=comparison("{} solving Tower of London", "people", parts.get(_HELD_OUT, parts[_ALL])),
    )
    return [table]


def _fitted(study: Study, solutions: Sequence[HumanSolution]) -> ObserverSettings:
    """Fit the default observer to a sample of some solutions, or find it in the study's folder."""
    sample = [solutions[n].case for n in np.random.default_rng(0).permutation(len(solutions))[:_FITTED_ON]]
    examples = [case.example for case in sample]
    path = study.out / "models" / f"tower-{digest([(case.key, case.goal) for case in sample], 8)}.json"
    if study.overwrite or not path.exists():
        fit_observer(examples, held_out=0, progress=study.workers.progress).save(path)
    return load_observer(path)


def _scores(study: Study, solutions: Sequence[HumanSolution], observers: Observers) -> dict[str, Scores]:
    results = study.measure("Tower of London", {_ALL: [each.case for each in solutions]}, observers)
    study.episode_scores.add(results, tower_of_london.rows_scored)
    return {name: _by_person(solutions, found) for (_, name), found in results.items()}


def _by_person(solutions: Sequence[HumanSolution], found: Sequence[CaseResult]) -> Scores:
    """Average each person's scores, since one person's solutions are not independent."""
    people: dict[int, list[CaseResult]] = {}
    for solution, result in zip(solutions, found, strict=True):
        people.setdefault(solution.person, []).append(result)
    means = [Scores.of([own], tower_of_london.rows_scored).means() for own in people.values()]
    by_score = zip(*means, strict=True)
    return Scores(*(Sample.of_distinct(person.mean for person in score) for score in by_score))


SUITE = Suite(tower, tower_of_london.DATA, uses=lambda _: {"observers"})
