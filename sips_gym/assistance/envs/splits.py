"""Divides starts and words into a training set and a test set."""

import zlib

from sips_gym.errors import unknown_name

_SPLITS = ("train", "test", "all")
_HELD_OUT = 5  # One in this many is for tests.


def check_split(split: str) -> None:
    """Raise unless this is the name of a split."""
    if split not in _SPLITS:
        raise unknown_name("split", split, _SPLITS)


def is_in_split(content: str, split: str) -> bool:
    """Tell whether a start or a word is in a split. A hash of its text decides, so that never changes.

    >>> [is_in_split("stone", split) for split in ("train", "test", "all")]
    [True, False, True]
    """
    return split in ("all", "train" if zlib.crc32(content.encode()) % _HELD_OUT else "test")
