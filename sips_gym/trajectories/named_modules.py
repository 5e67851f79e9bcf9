"""Keeps an env from importing a module because a file names it, as highway-env would for a type of vehicle.

Any word could be a module's name, and few are meant as one. So no argument is refused for how it looks: the
import is, if the env attempts it. A user gives consent by importing the module first.
"""

from __future__ import annotations

import importlib.util
import itertools
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from sips_gym.errors import SipsGymError

_WORD = re.compile(r"[\w.]+")
_LONGEST_NAME = 255  # characters, as for a file's name
_refused: ContextVar[frozenset[str]] = ContextVar("refused", default=frozenset())


class NamedModules(frozenset[str]):
    """The names that an env may not import, unless they are imported already."""

    def __reduce__(self) -> tuple[Any, ...]:
        """What the user has imported here may be imported in a worker too."""
        return type(self), (sorted(self - sys.modules.keys()),)

    @contextmanager
    def refused(self) -> Iterator[None]:
        """Raise if this thread imports one of the modules within a block."""
        if self and sys.meta_path[0] is not _Refuser:
            sys.meta_path[:] = [_Refuser, *(finder for finder in sys.meta_path if finder is not _Refuser)]
        token = _refused.set(self)
        try:
            yield
        finally:
            _refused.reset(token)

    def guard(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        """Return an env that refuses the imports in `reset` and `step` too, if any of them could succeed."""
        return _ImportGuard(env, self) if any(map(_could_be_imported, self)) else env


def module_names(value: Any, own_package: str) -> set[str]:
    """Return every module outside a package that the text in a JSON value could name.

    >>> sorted(module_names({"type": ["my.cars:Bus", "road.Car"]}, own_package="road"))
    ['Bus', 'my', 'my.cars', 'my.cars:Bus', 'type']
    """
    words = {word for text in _texts(value) for word in (text, text.partition(":")[0], *_WORD.findall(text))}
    paths = [word[:_LONGEST_NAME].split(".") for word in words]
    return {
        name
        for path in paths
        if path[0] != own_package
        for name in itertools.accumulate(path, "{}.{}".format)
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _could_be_imported(name: str) -> bool:
    """Looking for a module imports its package, so one is looked for only if that is imported already."""
    package = name.rpartition(".")[0]
    if name in sys.modules or (package and package not in sys.modules):
        return False
    try:
        return importlib.util.find_spec(name) is not None
    except (ImportError, ValueError):
        return False


class _Refuser:
    """A finder for `sys.meta_path`, which Python asks only about modules that are not imported yet."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> None:
        if name in _refused.get():
            raise SipsGymError(
                f"the env's arguments or reset options name the module {name!r}, and a file may not "
                f"choose code to run. If you trust it, import it first: `import {name}` in Python, or "
                f"--import {name}"
            )


class _ImportGuard(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], modules: NamedModules) -> None:
        super().__init__(env)
        self._modules = modules

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """The env's own, since this wrapper is no part of how to make it."""
        return self.env.spec

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        with self._modules.refused():
            return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        with self._modules.refused():
            return self.env.step(action)
