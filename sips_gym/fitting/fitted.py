"""What a fit returns: an observer's settings, with their scores and a way to save them."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias, cast

from sips_gym import writing
from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS
from sips_gym.inference.likelihoods.policy import PolicySIPS
from sips_gym.inference.saved import Savable, observer_json
from sips_gym.text import path_name


class HeldOut(NamedTuple):
    """The mean log loss of the true goal, on examples that the fit did not see."""

    examples: int
    fitted: float
    unfitted: float
    guess: float


@dataclass(frozen=True, kw_only=True)
class _Result:
    held_out: HeldOut | None = field(default=None, compare=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings as JSON, replacing any such file. The path then serves as `observer=`."""
        notes = {"held_out": self.held_out._asdict()} if self.held_out else {}
        writing.replace(Path(path_name(path)), observer_json(cast(Savable, self), notes).encode())


@dataclass(frozen=True, kw_only=True)
class FittedSIPS(_Result, CollapsedSIPS):
    """The settings that `fit_observer` found, for agents that plan.

    Attributes:
        held_out: The number of `examples` held out, and their log loss under these settings (`fitted`),
            under those that the fit began with (`unfitted`) and for a `guess`. It is None if there were none.
    """


@dataclass(frozen=True, kw_only=True)
class FittedSpatialSIPS(_Result, SpatialSIPS):
    """The same for paths."""


@dataclass(frozen=True, kw_only=True)
class FittedPolicySIPS(_Result, PolicySIPS):
    """The same for agents that follow a policy."""


Fitted: TypeAlias = FittedSIPS | FittedSpatialSIPS | FittedPolicySIPS

FITTED: dict[type[Savable], type[Fitted]] = {
    CollapsedSIPS: FittedSIPS,
    SpatialSIPS: FittedSpatialSIPS,
    PolicySIPS: FittedPolicySIPS,
}
