"""Imports of optional packages."""

import importlib
import sys
from types import ModuleType

from sips_gym.errors import SipsGymError


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or raise with the command that installs the extra that it belongs to."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        remedy = f'In a clone of sips-gym, run: pip install ".[{extra}]"'
        if extra == "pddlgym" and sys.version_info >= (3, 13):  # There, that command installs nothing.
            remedy += ", with Python 3.11 or 3.12. PDDLGym does not install on later versions"
        raise SipsGymError(f"this needs {module} ({error}). {remedy}") from error
