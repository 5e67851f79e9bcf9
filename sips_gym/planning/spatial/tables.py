"""Reads points as users have them: lists, arrays, masked arrays, mappings and pandas tables."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.errors import SipsGymError
from sips_gym.planning.arrays import Floats, labels_of, numbers
from sips_gym.warning import warn

_LONGITUDE = re.compile(r"longitude|(?<![a-z])(lon|lng|long)(?![a-z])", re.IGNORECASE)
_LATITUDE = re.compile(r"latitude|(?<![a-z])lat(?![a-z])", re.IGNORECASE)
_PROJECT = (
    "the columns look like longitude and latitude, whose degrees differ in length and so bend headings. "
    "Project the path and the goals to metres first. Over a city, x = 111_320 * cos(radians(mean latitude)) "
    "* longitude and y = 111_320 * latitude will do; otherwise use pyproj"
)

Labels = tuple[str, ...]


class PointTable(NamedTuple):
    """Points, and the labels that they came with.

    Attributes:
        values: With shape (points, dimensions). They are NaN where one is missing.
        is_missing: For each point, whether it or any of its coordinates was masked, None or NA,
            or NaN in a DataFrame.
        rows: The points' labels, if they have any.
        columns: The coordinates' labels, likewise.
    """

    values: Floats
    is_missing: NDArray[np.bool_]
    rows: Labels | None
    columns: Labels | None


def read_points(points: Any, columns: Labels | None = None) -> PointTable | None:
    """Return some points as a table, or None if they are not numbers in rows of one length.

    If they have all of `columns`, only those are taken, in that order.

    >>> read_points([(0, 1), None, (2, None)]).is_missing
    array([False,  True,  True])
    """
    if hasattr(points, "columns") and hasattr(points, "to_numpy"):
        return _from_frame(points, columns)
    rows = None
    if isinstance(points, Mapping):
        rows, points = tuple(map(str, points)), list(points.values())
        if set(rows) in ({"x", "y"}, {"x", "y", "z"}):
            warn(f"{rows} are taken as the names of points. If they are columns, pass pandas.DataFrame(...)")
    elif hasattr(points, "to_numpy"):  # a Series of points
        rows, points = _as_text(labels_of(points)), list(points)
    if own := read_columns(points):
        own = _chosen(own, columns)
        points = [None if point is None else _by_label(point, own) for point in points]
    found = _as_floats(points)
    return None if found is None else PointTable(*found, rows, own or None)


def read_columns(points: Any) -> Labels:
    """Return the labels of a DataFrame's columns, or of the first point if that is a dict or a Series."""
    if hasattr(points, "columns"):
        labels = list(points.columns)
        return () if labels == list(range(len(labels))) else tuple(map(str, labels))
    first = (
        next((point for point in points if point is not None), None) if isinstance(points, Sequence) else None
    )
    return tuple(map(str, first if isinstance(first, Mapping) else labels_of(first) or ()))


def warn_of_degrees(columns: Labels | None) -> None:
    """Warn if some columns are named like longitude and latitude."""
    if columns and all(any(map(pattern.search, columns)) for pattern in (_LONGITUDE, _LATITUDE)):
        warn(_PROJECT)


def _from_frame(frame: Any, columns: Labels | None) -> PointTable | None:
    given = read_columns(frame)
    if (own := _chosen(given, columns)) != given:
        frame = frame[[frame.columns[given.index(name)] for name in own]]
    if (found := _as_floats(frame.to_numpy())) is None:
        dtypes = ", ".join(
            f"{name}: {dtype}" for name, dtype in zip(frame.columns, frame.dtypes, strict=True)
        )
        raise SipsGymError(
            f"a table of points must hold only their coordinates, but its dtypes are {dtypes:.200}"
        )
    values, _ = found  # In a table, NaN is the usual mark of a missing value.
    is_missing = np.asarray(np.isnan(values).any(axis=1))
    return PointTable(values, is_missing, _as_text(labels_of(frame)), own or None)


def _chosen(own: Labels, wanted: Labels | None) -> Labels:
    return wanted if wanted and set(wanted) <= set(own) else own


def _as_text(labels: Sequence[Any] | None) -> Labels | None:
    return None if labels is None else tuple(map(str, labels))


def _by_label(point: Any, columns: Labels) -> list[Any]:
    values = {str(label): value for label, value in point.items()} if hasattr(point, "items") else {}
    if missing := [name for name in columns if name not in values]:
        raise SipsGymError(f"the point {point!r:.60} has no {missing[0]!r}, as the first has")
    return [values[name] for name in columns]


def _as_floats(points: Any) -> tuple[Floats, NDArray[np.bool_]] | None:
    """Return the values, and which rows have a missing one."""
    is_listed = isinstance(points, list | tuple)
    if is_listed and any(map(np.ma.isMaskedArray, points)):
        points = [np.ma.asarray(point).tolist() for point in points]  # A masked entry becomes None.
    if (array := numbers(points)) is not None:
        if array.ndim != 2:
            return None
        mask = np.ma.getmask(points) | np.zeros(array.shape, np.bool_)
        return np.where(mask, math.nan, array.astype(np.float64)), mask.any(axis=1)
    try:
        rows = [None if _is_missing(row) else list(row) for row in points]
        (length,) = {len(row) for row in rows if row is not None}
        filled = [[None] * length if row is None else row for row in rows]
        values = [[math.nan if _is_missing(value) else _number(value) for value in row] for row in filled]
    except (TypeError, ValueError):
        return None
    return np.array(values, np.float64), np.array([any(map(_is_missing, row)) for row in filled])


def _is_missing(value: Any) -> bool:
    return value is None or value is np.ma.masked or type(value).__name__ == "NAType"


def _number(value: Any) -> float:
    if isinstance(value, str | bytes):
        raise TypeError(value)
    return float(value)
