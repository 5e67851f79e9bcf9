"""Files of labelled paths. docs/fitting.md gives their format."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from sips_gym.errors import SipsGymError
from sips_gym.planning.spatial.obstacles import Obstacles
from sips_gym.text import MAX_BYTES
from sips_gym.trajectories.journal import Line

_FREE = "."


def is_path_file(source: object) -> bool:
    """Tell whether a source is a file whose first line has a path, where a trajectory file has its header."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):  # noqa: PTH113 (never raises)
        return False
    with suppress(OSError, ValueError, TypeError, RecursionError), Path(source).open("rb") as stream:
        start = stream.read(MAX_BYTES)
        text = start.decode(json.detect_encoding(start), errors="replace")
        fields = json.JSONDecoder().raw_decode(text.lstrip())[0]
        return "path" in fields and "format" not in fields
    return False


def labelled_path(line: Line) -> tuple[Any, Any, Any, Obstacles | None]:
    """Return a line as `fit_observer` takes a path: (path, goals, true goal, obstacles)."""
    goals = line.get("goals", dict if isinstance(line.fields.get("goals"), dict) else list)
    goal = line.get("goal", str if isinstance(line.fields.get("goal"), str) else int)
    return line.get("path", list), goals, goal, _obstacles(line)


def _obstacles(line: Line) -> Obstacles | None:
    if (walls := line.get("walls", list, None)) is None:
        return None
    if not all(isinstance(row, str) for row in walls) or len(set(map(len, walls))) != 1:
        raise line.error(f"'walls' must be strings of one length, with {_FREE!r} for each free cell")
    try:
        blocked = [[cell != _FREE for cell in row] for row in walls]
        return Obstacles(blocked, line.fields.get("cell_size", 1.0), line.fields.get("origin", 0.0))
    except SipsGymError as error:
        raise line.error(str(error)) from None
