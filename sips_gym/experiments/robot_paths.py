"""Reads the data set of a wheeled robot's paths across game maps, each toward one of several points."""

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

from sips_gym.errors import SipsGymError
from sips_gym.experiments import folders
from sips_gym.planning.arrays import numbers
from sips_gym.planning.spatial.obstacles import Obstacles
from sips_gym.planning.spatial.space import Point
from sips_gym.text import MAX_BYTES, check_size, decode, unreadable
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.plain import digest
from sips_gym.trajectories.records import read_records

_FILE = "paths.jsonl"
DATA = folders.DataSet(
    "continuous-paths",
    layout=(_FILE, "maps/*.txt.gz"),
    confirm=lambda folder: folders.has_fields(folder / _FILE, "map", "goals", "goal", "path"),
)

_MAP_SIDE = 10.0  # metres


@dataclasses.dataclass(frozen=True)
class PathCase:
    """One path. It holds its map's file, still compressed, since a cluster's workers may not have it."""

    name: str
    map_name: str
    gzipped_map: bytes
    goals: tuple[Point, ...]
    path: tuple[Point, ...]
    goal: int

    @property
    def key(self) -> str:
        """A digest of all that a method is given."""
        return digest([self.task_key, self.goals, self.path])

    @property
    def identity(self) -> str:
        """Each path is taken to be distinct."""
        return self.name

    @property
    def task_key(self) -> str:
        """A digest of the map."""
        return hashlib.sha256(self.gzipped_map).hexdigest()

    @property
    def obstacles(self) -> Obstacles:
        """The map's blocked cells."""
        return _read_map(self.gzipped_map, self.map_name)

    @property
    def rows_scored(self) -> list[int]:
        """The indices of six points that are evenly spaced between the path's ends."""
        return [len(self.path) * seventh // 7 for seventh in range(1, 7)]


def read_paths(folder: Path) -> list[PathCase]:
    """Return the data set's paths, in the order of its file."""
    return read_records(folder / _FILE, partial(_read_case, folder, cache(_read_bytes)))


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
def _read_map(packed: bytes, name: str) -> Obstacles:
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
