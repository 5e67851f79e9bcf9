"""The adapters for PDDLGym's envs, as they are and as a `PDDLGymEnv`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym

from sips_gym.envs.pddlgym_env import PDDLGymEnv, pddlgym_files
from sips_gym.envs.rendering.frames import VideoFrames
from sips_gym.envs.rendering.pddlgym import PDDLGymPicture, has_render_function, overrides_render, words
from sips_gym.envs.rendering.picture import FactsPicture, Picture
from sips_gym.errors import SipsGymError
from sips_gym.inference.evidence import Step
from sips_gym.pddl import syntax
from sips_gym.planning.pddl_world import PDDLWorld
from sips_gym.planning.world import WAIT
from sips_gym.wrappers.adapters.base import Adapter, action_id, best_no_op
from sips_gym.wrappers.adapters.layers import ActionWrappers, class_names
from sips_gym.wrappers.adapters.old_gym import OldGymEnv
from sips_gym.wrappers.adapters.pddl.pddlgym_goals import DEFAULT_GOALS, ProblemWorlds
from sips_gym.wrappers.adapters.pddl.task import candidate_for, describe_state


class PDDLGymAdapter(Adapter):
    """Reads the env's PDDL files itself, and follows it from problem to problem."""

    world: PDDLWorld

    def __init__(self, domain: Path, problems: Mapping[int, Path], goals: Any) -> None:
        self._worlds = ProblemWorlds(domain, problems, goals)
        self.max_goals = DEFAULT_GOALS if goals is None else None
        self.begin(None)

    @staticmethod
    def match(env: gym.Env[Any, Any], goals: Any) -> PDDLGymAdapter | None:
        """Return an adapter if the env is one of PDDLGym's PDDL envs, or was converted from one."""
        inner = env.unwrapped
        if isinstance(inner, PDDLGymEnv):
            return _ConvertedAdapter(inner, goals, ActionWrappers.of(env))
        if isinstance(inner, OldGymEnv) and "PDDLEnv" in class_names(inner.source.unwrapped, "pddlgym"):
            return _LiteralAdapter(inner.source.unwrapped, goals)
        return None

    def begin(self, observation: Any) -> None:
        self.world = self._worlds.of(self._problem_index())

    def describe(self, state: bytes) -> str:
        return describe_state(self.world, state)

    def env_action(self, action: int, state: bytes) -> Any:
        if not self.world.action_names:
            raise SipsGymError(f"no action can ever apply in {self.world.task.problem.source}")
        if action == WAIT:
            action = best_no_op(self.world, state, range(len(self.world.action_names)))
        return self._to_env_action(action)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        goal = self.world.task.problem.goal
        return None if goal is None else candidate_for(self.world, goal)

    @abstractmethod
    def _problem_index(self) -> int: ...

    @abstractmethod
    def _to_env_action(self, action: int) -> Any: ...


class _ConvertedAdapter(PDDLGymAdapter):
    """Watches a `PDDLGymEnv`, whose action ids cover all its problems."""

    is_exact = True

    def __init__(self, env: PDDLGymEnv, goals: Any, wrappers: ActionWrappers) -> None:
        self._env = env
        self._reads_choice = wrappers.may_replace_choice
        super().__init__(env.domain_file, env.problem_files, goals)

    def begin(self, observation: Any) -> None:
        super().begin(observation)
        if self._reads_choice:
            self._own_ids = {name: action for action, name in enumerate(self.world.action_names)}

    def state(self, observation: Any) -> bytes:
        return self.world.encode(self._env.current.world.decode(self._env.current.state))

    def events(self, before: bytes, action: Any, observation: Any) -> list[Step]:
        taken = self._env.current.last_action
        if self._reads_choice:
            is_action = (chosen := action_id(action)) in range(len(self._env.action_names))
            taken = self._own_ids.get(self._env.action_names[chosen], WAIT) if is_action else WAIT
        return [Step(taken, self.state(observation))]

    def _problem_index(self) -> int:
        return self._env.problem_index

    def _to_env_action(self, action: int) -> int:
        return self._env.action_of(action)

    def _task_picture(self) -> Picture:
        return self._env.current.picture()


class _LiteralAdapter(PDDLGymAdapter):
    """Watches one of PDDLGym's own envs, whose actions and states are literals."""

    def __init__(self, env: Any, goals: Any) -> None:
        self._env = env
        domain, problems = pddlgym_files(env)
        super().__init__(domain, dict(enumerate(problems)), goals)

    def begin(self, observation: Any) -> None:
        super().begin(observation)
        self._atoms = {words(fact): fact for fact in self.world.task.facts if isinstance(fact, tuple)}
        self._actions = {words(label): action for label, action in self.world.action_ids.items()}

    def state(self, observation: Any) -> bytes:
        if (state := self._env.get_state()) is None:
            raise SipsGymError("the env has no state yet: call its reset first")
        atoms = frozenset(filter(None, (self._atoms.get(_key(literal)) for literal in state.literals)))
        return self.world.encode(syntax.State(atoms, {}))

    def events(self, before: bytes, action: Any, observation: Any) -> list[Step]:
        return [Step(self._actions.get(_key(action), WAIT), self.state(observation))]

    def _problem_index(self) -> int:
        return int(self._env._problem_idx or 0) % len(self._env.problems)

    def _to_env_action(self, action: int) -> Any:
        name, *arguments = words(self.world.task.actions[action])
        objects = {thing.name: thing for thing in self._env.get_state().objects}
        return self._env.domain.predicates[name](*(objects[argument] for argument in arguments))

    def _task_picture(self) -> Picture | None:
        if overrides_render(self._env):  # Such a method draws only the state that the env is in.
            return None
        problem = self.world.task.problem
        if has_render_function(self._env):
            return PDDLGymPicture(self._env, self._problem_index(), problem, VideoFrames())
        return FactsPicture(problem)


def _key(literal: Any) -> tuple[str, ...]:
    return literal.predicate.name, *(variable.name for variable in literal.variables)
