"""What the adapters of envs that run on our own grounding have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.reader import read_goals
from sips_gym.planning.loading import Goals
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.wrappers.adapters.base import Adapter


class GroundEnv(Protocol):
    """An env that runs on a ground task."""

    world: PDDLWorld
    goal_names: Sequence[str]

    @property
    def state(self) -> bytes: ...


class GroundAdapter(Adapter):
    """Shares the env's own world, unless other candidate goals are asked for."""

    world: PDDLWorld
    is_exact = True

    def __init__(self, env: GroundEnv, goals: Goals) -> None:
        self._env = env
        self._has_own_goals = goals is not None
        problem = env.world.task.problem
        self.world = env.world if goals is None else PDDLWorld(ground(problem, read_goals(goals, problem)))

    @property
    def goal_names(self) -> Sequence[str]:
        return self.world.goal_names if self._has_own_goals else self._env.goal_names

    def state(self, observation: Any) -> bytes:
        return self._translate(self._env.state)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """The env numbers its goal among its own candidates, which are not ours if others were given."""
        return None if self._has_own_goals else super().env_goal(info)

    def _translate(self, state: bytes) -> bytes:
        """Goals add derived facts, so two groundings of a problem pack their states differently."""
        return self.world.encode(self._env.world.decode(state)) if self._has_own_goals else state
