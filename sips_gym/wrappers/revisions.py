"""Notices when a user's World is changed in place, which makes all that was computed from it stale."""

from __future__ import annotations

import copy
import hashlib
import inspect
import io
import itertools
import pickle
from contextlib import suppress
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.planning.world import World

_PROBED_STATES = 100  # about a millisecond of a plain Python world
_PROBE_INTERVAL = 64  # steps between probes within an episode, which makes them cheaper than the steps
_SMALL_BYTES = 4096  # attributes that pickle to less are compared at every step, in a few microseconds
_REVISION = "_sips_gym_revision"  # It is kept on the world, beside the cached properties that it guards.


def current_revision(world: World[Any], state: Any) -> Revision | None:
    """Return the world's current revision, which is the same object while the world seems unchanged.

    If it has changed, its cached properties are cleared. The result is None for a world that is marked as
    immutable, and for the library's own.
    """
    if world.is_immutable or type(world).__module__.startswith("sips_gym."):
        return None
    revision: Revision | None = vars(world).get(_REVISION)
    if revision is None:
        revision = Revision(world, world, state)
    elif revision.world is not world or not revision.is_current():
        for name in vars(world).keys() - _attributes(world).keys():
            vars(world).pop(name, None)
        revision = Revision(world, copy.copy(world), state)
    vars(world)[_REVISION] = revision
    return revision


class Revision:
    """A World as it was at one time: a digest of its attributes, and probes of the states around one.

    A probe is a state's transitions and the goals that hold in it. The attributes show a change anywhere in
    the world. The probes show one in what it reads from outside itself, such as a global.

    Attributes:
        model: What to give observers and agents. After a change it is a copy, since some keep their results
            under the identity of a world.
    """

    def __init__(self, world: World[Any], model: World[Any], state: Any) -> None:
        self.world, self.model = world, model
        self._probes: dict[Any, object] = {}
        states = [state]
        with suppress(Exception):  # If the world is faulty, the observer will say how.
            for known in itertools.islice(states, _PROBED_STATES):
                self._probes[known] = steps, _ = _probe(world, known)
                states += [after for after in dict.fromkeys(step[1] for step in steps) if after not in states]
        attributes = _pickled_attributes(world)
        self._digest = attributes and _digest(attributes)
        self._is_compared_each_step = attributes is not None and len(attributes) < _SMALL_BYTES

    def is_current(self) -> bool:
        """Tell whether the world seems to be as it was."""
        return self._has_same_attributes() and self._has_same_probes()

    def is_contradicted(self, step: int) -> bool:
        """Tell whether the world surely has changed. This is quick enough to ask at every step."""
        is_suspect = self._is_compared_each_step and not self._has_same_attributes()
        if is_suspect:  # It may only be keeping count of something, and would then be probed at every step.
            self._is_compared_each_step = False
        return (is_suspect or step % _PROBE_INTERVAL == 0) and not self._has_same_probes()

    def _has_same_attributes(self) -> bool:
        attributes = _pickled_attributes(self.world)
        return attributes is not None and _digest(attributes) == self._digest

    def _has_same_probes(self) -> bool:
        try:
            return all(_probe(self.world, state) == result for state, result in self._probes.items())
        except Exception:  # The probe worked before, so the state is no longer one of its own.
            return False


def _probe(world: World[Any], state: Any) -> tuple[list[Any], list[bool]]:
    goals = range(len(world.goal_names))
    return list(world.transitions(state)), [bool(world.is_goal(state, goal)) for goal in goals]


def _attributes(world: World[Any]) -> dict[str, Any]:
    """Return a world's attributes but for its cached properties, which follow from the rest."""
    return {
        name: value
        for name, value in vars(world).items()
        if name != _REVISION and not isinstance(getattr(type(world), name, None), cached_property)
    }


class _Pickler(pickle.Pickler):
    """Pickles only the id of what cannot be pickled, or may change while the world stays the same."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, gym.Env | World):  # These may pickle as no more than their arguments.
            contents = _attributes(value) if isinstance(value, World) else vars(value)
            return list, (), None, iter([contents])
        is_opaque = inspect.isroutine(value) or isinstance(value, type | np.random.Generator | gym.Space)
        return (int, (id(value),)) if is_opaque and value not in (int, list) else NotImplemented


def _pickled_attributes(world: World[Any]) -> bytes | None:
    """Return a world's attributes as a pickle, or None if they cannot be pickled and so not compared."""
    try:
        _Pickler(file := io.BytesIO()).dump(_attributes(world))
    except Exception:  # A user's object may raise anything.
        return None
    return file.getvalue()


def _digest(data: bytes) -> bytes:
    return hashlib.blake2b(data).digest()
