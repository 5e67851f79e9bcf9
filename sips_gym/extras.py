"""Imports of optional packages."""

import importlib
from types import ModuleType

from sips_gym.errors import SipsGymError


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or raise with the command that installs the extra that it belongs to."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SipsGymError(
            f'this needs {module} ({error}). In a clone of sips-gym, run: pip install ".[{extra}]"'
        ) from error
