"""Lets a package name its public objects without importing them until they are used."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy_attributes(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a package's `__getattr__`, given the module under `sips_gym` that each name lives in."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(f"sips_gym.{homes[name]}"), name)
        setattr(importlib.import_module(package), name, value)
        return value

    return find
