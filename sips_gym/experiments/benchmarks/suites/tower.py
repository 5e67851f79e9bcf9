"""Real people, who often go the long way round, solving Tower of London puzzles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sips_gym.experiments.benchmarks import tower_of_london
from sips_gym.experiments.benchmarks.scores import Scores, comparison
from sips_gym.experiments.benchmarks.study import Measured, Study, Suite
from sips_gym.experiments.benchmarks.tables import Table
from sips_gym.experiments.benchmarks.tower_of_london import Solution

ALL, HELD_OUT = "all people", "held out"


def tower(study: Study) -> list[Table]:
    """Return the scores on everyone, and on the people with odd numbers, whom no default was chosen on."""
    solutions = tower_of_london.read_solutions(study.folder(tower_of_london.DATA))
    parts = {ALL: solutions, HELD_OUT: [each for each in solutions if each.person % 2]}
    groups = {part: [each.case for each in chosen] for part, chosen in parts.items() if chosen}
    results = study.measure("Tower of London", groups, study.observers("sips", "birl"))
    scores = {key: _by_person(parts[key[0]], found) for key, found in results.items()}
    overall = {name: found for (part, name), found in scores.items() if part == ALL}
    table = Table(
        "tower",
        "People solving Tower of London puzzles, a quarter, half and three quarters of the way along",
        ["people", "observer", "Top-1", "log loss", "log loss of a guess"],
        [[*key, *found.estimates()] for key, found in scores.items()],
        summary=comparison("{count} people solving Tower of London puzzles", overall),
    )
    return [table]


def _by_person(solutions: Sequence[Solution], found: Sequence[Measured]) -> Scores:
    """Average each person's scores, since one person's solutions are not independent."""
    people: dict[int, list[Measured]] = {}
    for solution, measured in zip(solutions, found, strict=True):
        people.setdefault(solution.person, []).append(measured)
    each = Scores.of(people.values(), tower_of_london.rows_scored)
    return Scores(*([[float(np.mean(person)) for person in values]] for values in each))


SUITE = Suite(tower, tower_of_london.DATA)
