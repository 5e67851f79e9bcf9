"""What a world offers if its agents see only a part of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World


class Regrets(NamedTuple):
    """What an agent that knows only its map makes of each action.

    Attributes:
        regrets: How much longer each action makes the way to each goal, with shape (actions, goals).
        is_searching: For each goal, whether the agent knows no way to it, and so looks for one.
    """

    regrets: Floats
    is_searching: NDArray[np.bool_]


class Sensor(ABC):
    """Turns what an agent sees into a map. The map is no part of the state, so no planner searches over it.

    A sensor has working memory, so it is not safe to share between threads.
    """

    @abstractmethod
    def look(self, state: Any, known: bytes | None) -> bytes:
        """Return a map, or a new one, with what is seen in a state added to it."""

    @abstractmethod
    def regrets(self, state: Any, known: bytes | None, actions: Sequence[int]) -> Regrets:
        """Return the regrets of WAIT and then of other actions, given a map or, with None, no memory."""

    @abstractmethod
    def unseen(self, known: bytes) -> NDArray[np.bool_]:
        """Return which tiles of the env's picture a map lacks, with shape (rows, columns)."""


class PartlySeen(ABC):
    """A base for each `World` whose agents may see only a part of it."""

    @abstractmethod
    def new_sensor(self) -> Sensor:
        """Return a sensor for one user."""


def new_sensor(world: World[Any]) -> Sensor | None:
    """Return a sensor for a world, or None if its agents see all of it."""
    return world.new_sensor() if isinstance(world, PartlySeen) else None
