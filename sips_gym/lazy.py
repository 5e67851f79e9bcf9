"""Lets a package name its public objects without importing them until they are used."""

import ast
import importlib
import inspect
from collections.abc import Callable
from typing import Any


def lazy_exports(package: str) -> tuple[Callable[[str], Any], list[str]]:
    """Return a package's `__getattr__` and `__all__`, which offer what it imports as `name as name`.

    Type checkers read the same imports, so each public name is listed once. Those under `if TYPE_CHECKING`
    are carried out on first use.
    """
    module = importlib.import_module(package)
    homes = {
        alias.name: str(node.module)
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.asname == alias.name
    }

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(importlib.import_module(homes[name]), name)
        setattr(module, name, value)
        return value

    return find, list(homes)
