"""The settings of numba under which every kernel is compiled."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numba

OPTIONS = {
    "nopython": True,
    # Reference counting would cost more than the work on a state, whenever one kernel hands a tuple of
    # arrays to another. Without it, kernels cannot allocate.
    "_nrt": False,
    "error_model": "numpy",  # Division by zero gives an infinity or NaN, and does not raise.
    "no_cfunc_wrapper": True,  # No kernel is passed as a value.
}


@contextmanager
def configured(name: str, value: object) -> Iterator[None]:
    """Change one entry of `numba.config` for the length of a block."""
    before = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, before)


@contextmanager
def compiling() -> Iterator[None]:
    """Pause the garbage collector, which would rescan the compiler's many objects, and NUMBA_DISABLE_JIT.

    That setting is for the user's own functions. Kernels rely on machine arithmetic and on records, which
    mean something else in Python, so they are compiled all the same.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with configured("DISABLE_JIT", False):
            yield
    finally:
        if was_collecting:
            _age_new_objects()
            gc.enable()


def _age_new_objects() -> None:
    """Move every object to the collector's oldest generation, which spares it two scans of the new ones."""
    if not gc.get_freeze_count():  # Otherwise the user has frozen objects, which must stay so.
        gc.freeze()
        gc.unfreeze()
