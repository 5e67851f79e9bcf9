"""The base of the adapters of envs that step a `PDDLWorld`, and what all PDDL adapters share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from sips_gym import cache
from sips_gym.pddl.formulas import conjuncts
from sips_gym.pddl.grounding.grounder import ground
from sips_gym.pddl.reader import read_goals
from sips_gym.pddl.syntax import Formula, spell
from sips_gym.planning.loading import Goals
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.wrappers.adapters.base import Adapter


class TaskEnv(Protocol):
    """An env whose state is a state of a `PDDLWorld`."""

    world: PDDLWorld
    goal_names: Sequence[str]

    @property
    def state(self) -> bytes: ...


class TaskAdapter(Adapter):
    """Shares the env's own world, unless other candidate goals are asked for."""

    world: PDDLWorld
    is_exact = True

    def __init__(self, env: TaskEnv, goals: Goals) -> None:
        self._env, self._goals = env, goals
        self._has_own_goals = goals is not None
        self._source, self.world = env.world, self._model()

    @property
    def goal_names(self) -> Sequence[str]:
        return self.world.goal_names if self._has_own_goals else self._env.goal_names

    def begin(self, observation: Any) -> None:
        if self._env.world is not self._source:
            self._source, self.world = self._env.world, self._model()

    def state(self, observation: Any) -> bytes:
        return self._translate(self._env.state)

    def describe(self, state: bytes) -> str:
        return describe_state(self.world, state)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """The env numbers its goal among its own candidates, which are not ours if others were given."""
        if not self._has_own_goals or (own := info.get("true_goal")) is None:
            return super().env_goal(info)
        return candidate_for(self.world, self._env.world.task.goals[own].formula)

    def _model(self) -> PDDLWorld:
        """Return the env's current problem as a world with the observer's candidate goals."""
        if self._goals is None:
            return self._env.world
        problem = self._env.world.task.problem
        goals = read_goals(self._goals, problem)
        return cache.kept((cache.Identity(problem), goals), lambda: PDDLWorld(ground(problem, goals)))

    def _translate(self, state: bytes) -> bytes:
        """Repack a state of the env for our world. Goals add derived facts, so the two packings differ."""
        return self.world.encode(self._env.world.decode(state)) if self._has_own_goals else state


def candidate_for(world: PDDLWorld, formula: Formula) -> int | None:
    """Return the candidate that has the same conjuncts as a formula, in any order, if there is one."""
    parts = set(conjuncts(formula))
    return next((n for n, goal in enumerate(world.task.goals) if set(conjuncts(goal.formula)) == parts), None)


def describe_state(world: PDDLWorld, state: bytes) -> str:
    """Say how a state differs from the initial one, since most of its facts do not."""
    now, start = world.decode(state), world.decode(world.initial)
    changes = [
        *sorted(map(spell, now.atoms - start.atoms)),
        *sorted(f"(not {spell(atom)})" for atom in start.atoms - now.atoms),
        *sorted(
            f"(= {spell(name)} {n:.15g})" for name, n in now.values.items() if n != start.values.get(name)
        ),
    ]
    return f"the initial state with {' '.join(changes)}" if changes else "the initial state"
