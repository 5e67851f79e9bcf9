"""Tells whether two runs were given the same settings, when those hold functions or users' objects."""

import hashlib
from collections.abc import Set
from types import ModuleType
from typing import Any

from sips_gym.trajectories.contents import SCALARS, as_numpy, contents, is_array


def fingerprint(value: Any) -> str:
    """Return a digest of a value, which is the same in every process.

    It covers an object's attributes, and a function's code, defaults, closure and the globals that it names.
    It does not cover files that a function reads, or the code of installed packages.

    >>> def times(factor):
    ...     return lambda number: factor * number
    >>> fingerprint(times(2)) == fingerprint(times(2)), fingerprint(times(2)) == fingerprint(times(3))
    (True, False)
    """
    digest = hashlib.sha256()
    for item in contents(value):
        digest.update(_label(item).encode(errors="backslashreplace") + b"\n")
    return digest.hexdigest()[:16]


def _label(item: Any) -> str:
    """Describe an item apart from what it refers to."""
    if isinstance(item, SCALARS):
        return repr(item)
    if is_array(item):
        array = as_numpy(item)
        return f"{array.dtype} {array.shape} {hashlib.sha256(array.tobytes()).hexdigest()}"
    if isinstance(item, Set):
        return " ".join(sorted(map(fingerprint, item)))
    if isinstance(item, ModuleType):
        return item.__name__
    if callable(item) and hasattr(item, "__qualname__"):
        return f"{getattr(item, '__module__', None)}.{item.__qualname__}"
    return type(item).__qualname__
