"""Inference of a robot's destination from its path, beside a baseline that uses only distances."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy.special import softmax

from sips_gym import scores
from sips_gym.experiments import published
from sips_gym.experiments.results import CaseResult, Scores, reliability_bins
from sips_gym.experiments.robot_paths import DATA, PathCase, read_paths
from sips_gym.experiments.study import Study, Suite
from sips_gym.experiments.summaries import format_rate
from sips_gym.experiments.tables import Table, TableCell
from sips_gym.offline import infer_destination
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.space import Point, Space

ALL, HELD_OUT = "all maps", "held out"
OURS, BASELINE = "sips", "closest toward"

_BASELINE_SHARPNESS = 6.0  # per metre: the best by log loss, on the maps that the observer was tuned on

# From github.com/douglasat/GRPS, Continuous/, and its continuous_methods_table_results.csv.
_PUBLISHED_PATHS = 1568
_PUBLISHED = {"replanning": 0.387, "vector inference": 0.480, "path signatures": 0.536}


def paths(study: Study) -> list[Table]:
    """Return the scores on all maps, and on those held out. The defaults were tuned on every third map."""
    cases = read_paths(study.folder(DATA))
    names = sorted({case.map_name for case in cases})
    parts = {ALL: cases, HELD_OUT: [case for case in cases if case.map_name not in names[::3]]}
    groups = {part: chosen for part, chosen in parts.items() if chosen}
    results = study.measure("paths", groups, {OURS: _ours, BASELINE: _baseline})
    study.episode_scores.add({key: found for key, found in results.items() if key[0] == ALL}, range)
    set_ups = [_set_up_case([case for case in cases if case.map_name == name]) for name in names]
    timed = study.measure("maps", {ALL: set_ups}, {OURS: _ours}, timed=math.inf)[ALL, OURS]
    slowest = max(each.runs[0].seconds for each in timed)
    table = Table(
        "paths",
        "A robot's destination, at six points along its path",
        ["maps", "method", "Top-1", "log loss", "calibration error", "seconds to set up the slowest map"],
        [[*key, *_cells(found), slowest if key == (ALL, OURS) else None] for key, found in results.items()],
        decimals=3,
    )
    if len(cases) == _PUBLISHED_PATHS:
        table.rows += [
            [ALL, name + published.SUFFIX, top, None, None, None] for name, top in _PUBLISHED.items()
        ]
    ours, baseline = (format_rate(Scores.of([results[ALL, name]], range).top_1) for name in (OURS, BASELINE))
    table.summary = (
        f"On {len(cases):,} robot paths, {OURS} ranks the true destination first in {ours}. "
        f"The goal that the robot has come closest toward is right in {baseline}."
    )
    return [table]


def progress_toward(space: Space, positions: list[Point]) -> Floats:
    """Return how much nearer each goal is at each position than at the first, going around obstacles.

    The baseline's posterior is a softmax of this.
    """
    distances = np.array([space.distances(position) for position in positions])
    with np.errstate(invalid="ignore"):  # An unreachable goal has an infinite distance.
        progress = distances[0] - distances
    return np.where(np.isfinite(progress), progress, -np.finfo(np.float32).max)


def _ours(case: PathCase) -> Floats:
    return infer_destination(case.path, case.goals, obstacles=case.obstacles)[case.rows_scored]


def _baseline(case: PathCase) -> Floats:
    positions = [case.path[row] for row in (0, *case.rows_scored)]
    progress = progress_toward(Space(case.goals, case.obstacles), positions)[1:]
    return np.asarray(softmax(_BASELINE_SHARPNESS * progress, axis=1))


def _set_up_case(cases: list[PathCase]) -> PathCase:
    """Return a case that has all of a map's goals and no step, so that its time is the map's set-up."""
    goals = tuple(dict.fromkeys(goal for case in cases for goal in case.goals))
    return dataclasses.replace(cases[0], goals=goals, path=cases[0].path[:1], goal=0)


def _cells(found: list[CaseResult]) -> list[TableCell]:
    top_1, log_loss, _ = Scores.of([found], range).means()
    return [top_1, log_loss, scores.calibration_error(reliability_bins(found))]


SUITE = Suite(paths, DATA)
