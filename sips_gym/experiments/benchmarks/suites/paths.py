"""A wheeled robot's paths across game maps, each toward one of several points."""

from __future__ import annotations

import dataclasses
import gzip
import hashlib
import io
import zlib
from collections.abc import Callable
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np
from scipy.special import softmax

from sips_gym.errors import SipsGymError
from sips_gym.experiments.benchmarks import datasets, folders, intervals, metrics, published
from sips_gym.experiments.benchmarks.metrics import Estimate
from sips_gym.experiments.benchmarks.study import Measured, Metric, Study, Suite
from sips_gym.experiments.benchmarks.tables import Cell, Table
from sips_gym.inference.spatial.paths import infer_destination
from sips_gym.planning.spatial.obstacles import Obstacles, numbers
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.planning.world import Floats
from sips_gym.text import MAX_BYTES, check_size, decode, unreadable
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.plain import digest

_FILE = "paths.jsonl"
DATA = folders.DataSet(
    "continuous-paths",
    layout=(_FILE, "maps/*.txt.gz"),
    confirm=lambda folder: folders.has_fields(folder / _FILE, "map", "goals", "goal", "path"),
)

ALL, HELD_OUT = "all maps", "held out"
OURS, RIVAL = "sips", "closest toward"

_MAP_SIDE = 10.0  # metres
_RIVAL_SHARPNESS = 6.0  # per metre: the best by log loss, on the maps that ours was fitted on

# From github.com/douglasat/GRPS, Continuous/, and its continuous_methods_table_results.csv.
_PUBLISHED_PATHS = 1568
_PUBLISHED = {"replanning": 0.387, "vector inference": 0.480, "path signatures": 0.536}


@dataclasses.dataclass(frozen=True)
class PathCase:
    """One path. It holds its map's file, still compressed, since a cluster's workers may not have it."""

    name: str
    map_name: str
    packed_map: bytes
    goals: tuple[Point, ...]
    path: tuple[Point, ...]
    goal: int

    @property
    def key(self) -> str:
        """A digest of all that a method is given."""
        return digest([self.task_key, self.goals, self.path])

    @property
    def task_key(self) -> str:
        """The same for the paths of one map."""
        return hashlib.sha256(self.packed_map).hexdigest()

    @property
    def obstacles(self) -> Obstacles:
        """The map."""
        return _unpack(self.packed_map, self.map_name)

    @property
    def rows_scored(self) -> list[int]:
        """Six points, evenly spaced between the ends."""
        return [len(self.path) * seventh // 7 for seventh in range(1, 7)]


def paths(study: Study) -> list[Table]:
    """Return the scores on all maps, and on those that no default was chosen on: all but every third."""
    cases = read_paths(study.folder(DATA))
    names = sorted({case.map_name for case in cases})
    parts = {ALL: cases, HELD_OUT: [case for case in cases if case.map_name not in names[::3]]}
    groups = {part: chosen for part, chosen in parts.items() if chosen}
    results = study.apply("paths", groups, {OURS: _ours, RIVAL: _rival})
    set_ups = [_set_up([case for case in cases if case.map_name == name]) for name in names]
    timed = study.apply("maps", {ALL: set_ups}, {OURS: _ours}, timed=True)[ALL, OURS]
    slowest = max(each.runs[0].seconds for each in timed)
    table = Table(
        "paths",
        "A robot's destination, at six points along its path",
        ["maps", "method", "Top-1", "log loss", "calibration error", "seconds to set up the slowest map"],
        [[*key, *_scores(found), slowest if key == (ALL, OURS) else None] for key, found in results.items()],
        decimals=3,
    )
    if len(cases) == _PUBLISHED_PATHS:
        table.rows += [
            [ALL, name + published.MARK, top, None, None, None] for name, top in _PUBLISHED.items()
        ]
    ours, rival = (intervals.share(_means(results[ALL, name], metrics.top_1)) for name in (OURS, RIVAL))
    table.summary = (
        f"On {len(cases):,} robot paths, {OURS} ranks the true destination first in {ours}. "
        f"The goal that the robot has come closest toward is right in {rival}."
    )
    return [table]


def progress_toward(space: Space, positions: list[Point]) -> Floats:
    """Return how much nearer each goal is at each position than at the first, going around obstacles.

    A softmax of this is the rival to beat: the goal that the agent has come closest toward.
    """
    distances = np.array([space.distances(position) for position in positions])
    with np.errstate(invalid="ignore"):  # A goal may be shut off.
        progress = distances[0] - distances
    return np.where(np.isfinite(progress), progress, -np.finfo(np.float32).max)


def read_paths(folder: Path) -> list[PathCase]:
    """Return the data set's paths, in the order of its file."""
    return datasets.read_records(folder / _FILE, partial(_read_case, folder, cache(_read_bytes)))


def _ours(case: PathCase) -> Floats:
    return infer_destination(case.path, case.goals, obstacles=case.obstacles)[case.rows_scored]


def _rival(case: PathCase) -> Floats:
    positions = [case.path[row] for row in (0, *case.rows_scored)]
    progress = progress_toward(Space(case.goals, case.obstacles), positions)[1:]
    return np.asarray(softmax(_RIVAL_SHARPNESS * progress, axis=1))


def _set_up(cases: list[PathCase]) -> PathCase:
    """Return a case that has all of a map's goals and no step, so that its time is the map's set-up."""
    goals = tuple(dict.fromkeys(goal for case in cases for goal in case.goals))
    return dataclasses.replace(cases[0], goals=goals, path=cases[0].path[:1], goal=0)


def _means(found: list[Measured], metric: Metric) -> list[float]:
    return [float(each.score(metric).mean()) for each in found]


def _scores(found: list[Measured]) -> list[Cell]:
    confidences = np.concatenate([each.posteriors[0].max(axis=1) for each in found])
    hits = np.concatenate([each.score(metrics.top_1) for each in found])
    error = metrics.calibration_error(metrics.reliability(confidences, hits))
    return [Estimate.of(_means(found, metrics.top_1)), Estimate.of(_means(found, metrics.log_loss)), error]


def _read_case(folder: Path, read_bytes: Callable[[Path], bytes], line: Line) -> PathCase:
    goals, path, goal = _points(line, "goals"), _points(line, "path"), line.get("goal", int)
    if goal >= len(goals):
        raise line.error(f"the true goal is number {goal}, from 0, but there are {len(goals)}")
    map_file = folder / "maps" / f"{line.get('map', str)}.txt.gz"
    return PathCase(line.where, str(map_file), read_bytes(map_file), goals, path, goal)


def _points(line: Line, field: str) -> tuple[Point, ...]:
    points = numbers(line.get(field, list))
    if points is None or points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise line.error(f"{field!r} must be a list of points, each of two numbers")
    return tuple(map(tuple, points.astype(np.float64).tolist()))


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise unreadable(str(path), error) from None


@lru_cache(1)  # A map's paths run one after another.
def _unpack(packed: bytes, name: str) -> Obstacles:
    """Read a map that has a line for each x and a character for each y. Only "." is free."""
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise SipsGymError(f"{name}: the file is damaged: {error}") from None
    check_size(name, len(data), MAX_BYTES)
    lines = decode(data, name).content.split()
    if {len(line) for line in lines} != {len(lines)}:
        raise SipsGymError(f"{name}: a map must have as many lines as each line has characters")
    return Obstacles(np.array(lines).view("U1").reshape(len(lines), -1) != ".", _MAP_SIDE / len(lines))


SUITE = Suite(paths, DATA)
