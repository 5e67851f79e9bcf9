"""JSON Lines files that have a record on each line, and no header."""

import json
from collections.abc import Callable
from typing import TypeVar

from sips_gym.errors import SipsGymError
from sips_gym.text import Source, read_text
from sips_gym.trajectories.journal import Line

_Record = TypeVar("_Record")


def read_records(path: Source, read: Callable[[Line], _Record]) -> list[_Record]:
    """Return what a function makes of each line."""
    text, records = read_text(path), []
    for number, row in enumerate(text.content.split("\n"), 1):
        where = f"{text.name}:{number}"
        try:
            if row.strip():
                records.append(read(Line(where, dict(json.loads(row)))))
        except (ValueError, TypeError, RecursionError) as error:
            raise SipsGymError(f"{where}: the line is damaged: {error}") from None
    if not records:
        raise SipsGymError(f"{text.name}: the file is empty")
    return records
