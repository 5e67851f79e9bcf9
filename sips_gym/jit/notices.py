"""Tells the user that kernels are being compiled, through the `sips_gym` logger."""

import itertools
import logging
import multiprocessing
import sys
from functools import cache
from pathlib import Path

_KERNELS_PER_NOTICE = 5  # which take a second or two

_log = logging.getLogger("sips_gym")
_compiled = itertools.count()


def note_compiling(folder: Path) -> None:
    """Log that one more kernel is about to be compiled into a folder.

    Progress is a warning on a terminal, where someone is waiting, so that it shows without any set-up.
    """
    announce(folder)
    if (count := next(_compiled)) and count % _KERNELS_PER_NOTICE == 0:
        level = logging.WARNING if _is_watched() else logging.INFO
        _log.log(level, f"sips-gym is still compiling: {count} kernels so far.")


@cache
def announce(folder: Path) -> None:
    """Log the first notice: once a process on a terminal, and elsewhere only when a folder is first used."""
    try:
        (folder / "announced").touch(exist_ok=False)
    except FileExistsError:
        if not _is_watched():
            return
    except OSError:
        _log.warning("sips-gym is compiling its kernels.")
        return
    _log.warning("sips-gym is compiling its kernels. Later runs reuse them.")


def _is_watched() -> bool:
    """Tell whether standard error is a terminal. Workers share their parent's, and would all say the same."""
    is_terminal = getattr(sys.stderr, "isatty", bool)()  # A replaced stream may lack it, or be None.
    return is_terminal and multiprocessing.current_process().name == "MainProcess"
