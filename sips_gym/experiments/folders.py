"""Tells which public data sets a folder holds, by their layout and their content, never by their names."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sips_gym.errors import SipsGymError
from sips_gym.text import decode

_DEPTH = 2  # a folder of data sets, one of which has parts, such as a clean and a noisy one
_HEAD_BYTES = 2**20  # more than any record, and little enough to read from a stray file


class DataSet(NamedTuple):
    """How to recognise a data set's folder.

    Attributes:
        name: What messages call it.
        layout: Glob patterns, each of which matches some file in the folder.
        confirm: Tells it from other folders with that layout. It is skipped if the user names the suite.
    """

    name: str
    layout: tuple[str, ...]
    confirm: Callable[[Path], bool] = lambda _: True


DataFolders: TypeAlias = dict[DataSet, list[Path]]


def find_data(
    folders: Sequence[Path], known: Iterable[DataSet], wanted: Sequence[DataSet] = ()
) -> DataFolders:
    """Return the data sets that some folders are or hold. For one that is `wanted`, its layout is enough."""
    data_sets = list(dict.fromkeys(known))
    found: DataFolders = {}
    for folder in folders:
        is_empty = True
        for data_set in data_sets:
            matches = list(_folders_with_layout(data_set, folder, _DEPTH))
            places = list(filter(data_set.confirm, matches)) or (matches if data_set in wanted else [])
            if places:
                found[data_set] = list(dict.fromkeys([*found.get(data_set, []), *places]))
                is_empty = False
        if is_empty:
            names = ", ".join(data_set.name for data_set in data_sets)
            raise SipsGymError(
                f"{folder}: this folder neither is nor holds one of the data sets {names}. "
                "docs/benchmarks.md gives their layouts; name trajectory files one by one"
            )
    return found


def has_fields(path: Path, *names: str) -> bool:
    """Tell whether the first record of a JSON Lines file has all these fields."""
    try:
        with path.open("rb") as stream:
            head = decode(stream.read(_HEAD_BYTES), path.name).content
        record = json.loads(head.lstrip().partition("\n")[0])
    except (OSError, ValueError, RecursionError, SipsGymError):
        return False
    return isinstance(record, dict) and all(name in record for name in names)


def _folders_with_layout(data_set: DataSet, folder: Path, depth: int) -> Iterator[Path]:
    if all(any(folder.glob(pattern)) for pattern in data_set.layout):
        yield folder
    elif depth:
        for inner in sorted(folder.glob("[!.]*/")):
            yield from _folders_with_layout(data_set, inner, depth - 1)
