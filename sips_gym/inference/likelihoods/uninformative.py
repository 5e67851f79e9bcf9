"""The likelihood under which no step says anything of the goal."""

from collections.abc import Iterable
from typing import Any

from sips_gym.inference.evidence import Evidence
from sips_gym.inference.filter import GoalFilter, StepLikelihood
from sips_gym.inference.forward import Belief, FilterUpdate, Modes
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import World


class Uninformative(StepLikelihood):
    """Leaves the posterior at the prior. It has no settings, so it also serves as `observer=`."""

    modes = Modes(prior=[1.0], has_goal=[True])

    def reset(self, state: Any) -> None:
        pass

    def observe(self, evidence: Evidence, belief: Belief) -> Iterable[FilterUpdate]:
        return ()

    def make_observer(self, world: World[Any], prior: Floats, seed: int) -> GoalFilter:
        return GoalFilter(world, prior, self)
