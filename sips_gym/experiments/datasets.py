"""Readers for the public data sets of PDDL plans, in the layouts that docs/benchmarks.md gives."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.experiments.cases import PlanCase
from sips_gym.experiments.folders import DataSet, has_fields
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.reader import read_goals, read_problem
from sips_gym.planning.arrays import Floats
from sips_gym.text import Text, read_text
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.records import read_records
from sips_gym.warning import warnings_withheld

Record = TypeVar("Record")

_FULL_PLANS, _RATINGS_FILE = "*/100/*.tar.bz2", "ratings.jsonl"
_PLAN_NAME = re.compile(r"_problem_(\d+)_goal(\d+)")


class RatedCase(NamedTuple):
    """A trajectory, and people's mean rating of each goal after some numbers of its actions."""

    case: PlanCase
    actions_seen: list[int]
    ratings: Floats


def _has_only_full_plans(folder: Path) -> bool:
    """Tell this set from the missing-observations one, whose folders also hold partial plans."""
    return {path.parent.name for path in folder.glob("*/*/*.tar.bz2")} == {"100"}


PAPER = DataSet(
    "sips-2020", ("domains/*.pddl", "problems/*/*.pddl", "goals/*/*.pddl", "observations/*/*/*.dat")
)
RECOGNITION = DataSet("goal-recognition", (_FULL_PLANS,), _has_only_full_plans)
RATINGS = DataSet(
    "human-ratings",
    (_RATINGS_FILE,),
    lambda folder: has_fields(folder / _RATINGS_FILE, "goals", "actions", "actions_seen", "mean_rating"),
)


def paper_cases(folder: Path, kinds: Sequence[str] = ("optimal", "suboptimal")) -> dict[str, list[PlanCase]]:
    """Return the trajectories of the paper's test set, by domain."""
    cases: dict[str, list[PlanCase]] = {}
    for path in (path for kind in kinds for path in _files(folder, f"observations/{kind}/*/*.dat")):
        if not (match := _PLAN_NAME.search(path.name)):
            raise SipsGymError(f"{path}: expected a name like DOMAIN_problem_0_goal1.dat")
        domain, (number, goal) = path.parent.name, match.groups()
        case = PlanCase(
            read_text(folder / "domains" / f"{domain}.pddl"),
            read_text(folder / "problems" / domain / f"{domain}_problem_{number}.pddl"),
            read_text(folder / "goals" / domain / f"goals_{number}.pddl"),
            read_text(path),
            int(goal),
        )
        cases.setdefault(domain, []).append(case)
    if not cases:
        raise SipsGymError(f"{folder}: there are no trajectories in observations/{kinds[0]}")
    return cases


def recognition_cases(folder: Path) -> dict[str, list[PlanCase]]:
    """Return the fully observed goal-recognition problems, by domain and in name order."""
    return {place.parent.name: cases for place, cases in archive_cases(folder, _FULL_PLANS).items()}


def archive_cases(folder: Path, pattern: str) -> dict[Path, list[PlanCase]]:
    """Read the archives that match a glob pattern, and return them by their folder, in name order."""
    cases: dict[Path, list[PlanCase]] = {}
    with warnings_withheld():  # The trials read the same files again, and report the warnings once.
        for path in _files(folder, pattern):
            cases.setdefault(path.parent, []).append(archive_case(path))
    return cases


def rated_cases(folder: Path) -> dict[str, list[RatedCase]]:
    """Return the trajectories that people rated, by domain."""
    rated: dict[str, list[RatedCase]] = {}
    for each in read_records(folder / _RATINGS_FILE, partial(_rated, folder)):
        rated.setdefault(Path(each.case.domain.name).parent.name, []).append(each)
    return rated


def _files(folder: Path, pattern: str) -> list[Path]:
    return sorted((path for path in folder.glob(pattern) if not path.name.startswith(".")), key=str)


def archive_case(path: Path) -> PlanCase:
    """Read one archive. Identical hypotheses count once, as in the published results."""
    archive = read_archive(path)
    if archive.true_goal is None:
        raise SipsGymError(f"{path}: the archive has no real_hyp.dat, so it cannot be scored")
    problem = read_problem(archive.domain, archive.problem)
    names = {frozenset(conjuncts(goal.formula)): goal.name for goal in read_goals(archive.goals, problem)}
    if (true := frozenset(conjuncts(read_goals(archive.true_goal, problem)[0].formula))) not in names:
        raise SipsGymError(f"{archive.true_goal.name}: the true goal is not among those of hyps.dat")
    goals = tuple(names.values())
    return PlanCase(archive.domain, archive.problem, goals, archive.actions, list(names).index(true))


def _rated(folder: Path, line: Line) -> RatedCase:
    domain, problem = (read_text(folder / line.get(part, str)) for part in ("domain", "problem"))
    goals, actions, seen = (line.get(part, list) for part in ("goals", "actions", "actions_seen"))
    ratings = np.array(line.get("mean_rating", list), np.float64)
    if ratings.shape != (len(seen), len(goals)) or not set(seen) <= set(range(len(actions) + 1)):
        raise line.error("mean_rating needs a row of one rating a goal for each count in actions_seen")
    # The set gives no true goal, and its measure needs none.
    return RatedCase(
        PlanCase(domain, problem, tuple(goals), Text(line.where, "\n".join(actions)), 0), seen, ratings
    )
