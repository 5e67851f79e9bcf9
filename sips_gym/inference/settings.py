"""What the settings of every likelihood share: they can be fitted and saved."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sips_gym.inference.filter import GoalFilter
from sips_gym.inference.saved import observer_json
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World
from sips_gym.text import path_name
from sips_gym.writing import replace


class HeldOut(NamedTuple):
    """The mean log loss of the true goal, on examples that the fit did not see."""

    examples: int
    fitted: float
    unfitted: float
    guess: float


@dataclass(frozen=True, kw_only=True)
class FilterSettings(ABC):
    """The settings of a `GoalFilter`. A subclass names the fields to fit in a class variable, `fit_ranges`.

    Attributes:
        held_out: Set by `fit_observer`: the number of `examples` held out, and their log loss under these
            settings (`fitted`), under those that the fit began with (`unfitted`) and for a `guess`.
    """

    held_out: HeldOut | None = field(default=None, compare=False, repr=False)

    @abstractmethod
    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> GoalFilter:
        """Return a filter with these settings."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings as JSON, replacing any such file. The path then serves as `observer=`."""
        notes = {"held_out": self.held_out._asdict()} if self.held_out else {}
        replace(Path(path_name(path)), observer_json(self, notes).encode())
