"""The array types that kernels take, and helpers that build such arrays."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from sips_gym.errors import SipsGymError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int32]
Indices: TypeAlias = NDArray[np.uint32]  # Unsigned, so that kernels skip the check for negative indices.
Row: TypeAlias = NDArray[np.int64]
Records: TypeAlias = Any  # Kernels read their fields as attributes, which NumPy's types cannot express.

SUM_TOLERANCE = 1e-5
"""How far from 1 a user's probabilities may sum, since they may have come from single precision."""

_Arrays = TypeVar("_Arrays", bound=tuple[Any, ...])


def numbers(values: Any) -> Any:
    """Return an array, or None if the values are ragged or are not numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        return None
    return array if array.dtype.kind in "biuf" else None


def labels_of(values: Any, names: Sequence[str] = ()) -> list[Any] | None:
    """Return the index of a pandas object, or None if it is something else.

    An index that only counts its rows from 0 is no set of labels, unless those numbers are all among `names`.
    """
    if not hasattr(values, "to_numpy") or not hasattr(getattr(values, "index", None), "tolist"):
        return None
    labels: list[Any] = values.index.tolist()
    only_counts = labels == list(range(len(labels))) and not set(names) >= set(map(str, labels))
    return None if only_counts else labels


def places_of(names: Sequence[str], labels: Iterable[Any], what: str) -> list[int] | None:
    """Return where each goal's name is among some labels, or None if the labels name no goal.

    >>> places_of(["tea", "milk"], ["milk", "tea"], "the columns"), places_of(["tea"], [0], "the columns")
    ([1, 0], None)
    """
    given = list(map(str, labels))
    if set(given).isdisjoint(names):
        return None
    if given == list(names):  # Two goals may have one name.
        return list(range(len(given)))
    if sorted(given) != sorted(set(names)):
        raise SipsGymError(
            f"{what} must name each of the goals {list(names)!r:.200} once, not {given!r:.200}"
        )
    return [given.index(name) for name in names]


def record(**fields: Any) -> np.dtype[np.void]:
    """Return the structured dtype with these fields."""
    return np.dtype(list(fields.items()), align=True)


def ragged(lists: Sequence[Sequence[int]]) -> tuple[Indices, Indices]:
    """Pack lists end to end: list i is `items[starts[i]:starts[i + 1]]`.

    >>> ragged([[7], [], [8, 9]])
    (array([0, 1, 1, 3], dtype=uint32), array([7, 8, 9], dtype=uint32))
    """
    starts = np.zeros(len(lists) + 1, np.uint32)
    np.cumsum(indices(map(len, lists)), out=starts[1:])
    return starts, indices(chain.from_iterable(lists))


def ints(values: Iterable[int]) -> Ints:
    """Return the values as an array of signed 32-bit integers."""
    return np.fromiter(values, np.int32)


def indices(values: Iterable[int]) -> Indices:
    """Return the values as an array of unsigned 32-bit integers."""
    return np.fromiter(values, np.uint32)


def grown(array: NDArray[Any], length: int, fill: float | None = None) -> NDArray[Any]:
    """Return a longer copy. The new part is zero unless `fill` is given."""
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    # Records are copied as bytes, which is many times faster than field by field.
    longer[: len(array)].view(np.uint8)[...] = array.view(np.uint8)
    if fill is not None:
        longer[len(array) :] = fill
    return longer


def read_only(arrays: _Arrays) -> _Arrays:
    """Make a tuple's arrays read-only, so they are safe to share: a kernel that writes cannot compile."""
    for array in arrays:
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return arrays
