"""A PDDLGym env as a Gymnasium env with fixed shapes, run by our own engine."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from sips_gym.envs.options import checked_options
from sips_gym.envs.pddl_env import PDDLEnv, Vector
from sips_gym.envs.rendering.frames import VideoFrames
from sips_gym.envs.rendering.pddlgym import PDDLGymPicture, has_render_function
from sips_gym.envs.rendering.picture import Picture
from sips_gym.errors import SipsGymError, check_integer, suggest, unknown_name
from sips_gym.extras import require
from sips_gym.planning.world import WAIT
from sips_gym.warning import warnings_withheld


class PDDLGymEnv(gym.Env[Vector, Any]):
    """The problems of a PDDLGym env, in a form that suits vector envs and RL libraries.

    ## Actions
    `Discrete`: one id for each action in `action_names`, which has those of all the problems.
    `action_masks()` and `info["action_mask"]` say which apply now. Any other leaves the state as it is.

    ## Observations
    A float32 vector, whose entries are named in `observation_names`: 0 or 1 for each fact that can change
    in any problem, then a one-hot problem, which determines its static facts and its goal.

    ## Rewards
    1 for reaching the problem's goal, and otherwise 0.

    ## Episode end
    The episode terminates when the goal holds. `reset` draws a problem uniformly, and `info["problem"]`
    gives its index in PDDLGym. `reset(options={"problem": i})` fixes it.

    If PDDLGym's drawing fails, the image lists the facts instead, and a warning names the cause.

    Args:
        env: What `pddlgym.make` returned, or the id to give it.
        problems: The indices of the problems to keep, each of which is ground at once. By default all, or
            the one that `fix_problem_index` chose.
        render_mode: "ansi", "rgb_array" or "human". The image is PDDLGym's picture where there is one, at
            the size of the first problem's. Otherwise it lists the facts, as the text does.

    Attributes:
        current: The `PDDLEnv` of this episode's problem.
    """

    metadata = PDDLEnv.metadata

    def __init__(
        self, env: Any, problems: Sequence[int] | None = None, *, render_mode: str | None = None
    ) -> None:
        source = _make(env) if isinstance(env, str) else env
        self.domain_file, files = pddlgym_files(source)
        if problems is None:
            is_fixed = source.unwrapped._problem_index_fixed
            problems = [source.unwrapped._problem_idx] if is_fixed else range(len(files))
        if not isinstance(problems, Iterable) or not (problems := list(problems)):
            raise SipsGymError(f"problems must be a list of indices, not {problems!r}")
        for index in problems:
            check_integer("a problem's index", index, 0, len(files) - 1)
        self.problem_files = {int(index): files[index] for index in problems}
        self.problem_index = int(problems[0])
        frames = VideoFrames()
        with warnings_withheld():
            self._envs: dict[int, PDDLEnv] = {
                index: _ProblemEnv(source.unwrapped, index, frames, render_mode)
                for index in self.problem_files
            }
        self.action_names, self._actions = _union({i: e.action_names for i, e in self._envs.items()})
        facts, self._facts = _union({i: e.observation_names for i, e in self._envs.items()})
        self.observation_names = (*facts, *(f"problem {index}" for index in self._envs))
        self.action_space = gym.spaces.Discrete(len(self.action_names))
        self.observation_space = gym.spaces.Box(0, 1, (len(self.observation_names),), np.float32)
        self._choose(self.problem_index)
        if render_mode in ("rgb_array", "human") and has_render_function(source.unwrapped):
            # This fixes the size, so that all the envs of a vector agree whichever problems they draw first.
            self.current.picture().image(self.current.problem.initial)
        if source.spec is not None:
            arguments = {"env": source.spec.id, "problems": list(self._envs), "render_mode": render_mode}
            self.spec = gym.envs.registration.EnvSpec(
                source.spec.id, f"{__name__}:PDDLGymEnv", kwargs=arguments
            )

    @property
    def render_mode(self) -> str | None:
        """The mode of every problem's env. Wrappers that show the frames themselves change it."""
        return self.current.render_mode

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        for env in self._envs.values():
            env.render_mode = mode

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        options = checked_options(options, ["problem"])
        index = options.get("problem", self.np_random.choice(list(self._envs)))
        if index not in self._envs:
            raise unknown_name("problem", index, map(str, self._envs))
        self._choose(int(index))
        self.current.np_random = self.np_random
        return self._in_shared_spaces(*self.current.reset())

    def step(self, action: Any) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        if action != WAIT and not self.action_space.contains(action):
            raise SipsGymError(
                f"there is no action {action!r}: ids run from 0 to {len(self.action_names) - 1}"
            )
        facts, reward, terminated, truncated, info = self.current.step(self._own_ids.get(int(action), WAIT))
        info["invalid_action"] = self.current.last_action == WAIT != action
        observation, info = self._in_shared_spaces(facts, info)
        return observation, reward, terminated, truncated, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions apply."""
        masks = np.zeros(len(self.action_names), np.bool_)
        masks[self._actions[self.problem_index]] = self.current.action_masks()
        return masks

    def action_of(self, own_id: int) -> int:
        """Return the id here of one of the `current` env's actions."""
        return int(self._actions[self.problem_index][own_id])

    def render(self) -> Any:
        return self.current.render()

    def close(self) -> None:
        for env in self._envs.values():
            env.close()

    def _choose(self, index: int) -> None:
        self.problem_index, self.current = index, self._envs[index]
        self._own_ids = {action: own for own, action in enumerate(self._actions[index].tolist())}
        self._problem_entry = list(self._envs).index(index) - len(self._envs)

    def _in_shared_spaces(self, facts: Vector, info: dict[str, Any]) -> tuple[Vector, dict[str, Any]]:
        observation = np.zeros(len(self.observation_names), np.float32)
        observation[self._facts[self.problem_index]] = facts
        observation[self._problem_entry] = 1
        return observation, {
            "action_mask": self.action_masks().view(np.int8),
            "invalid_action": bool(info["invalid_action"]),
            "problem": self.problem_index,
        }


class _ProblemEnv(PDDLEnv):
    """One problem of a PDDLGym env, with PDDLGym's picture if there is one."""

    def __init__(self, source: Any, index: int, frames: VideoFrames, render_mode: str | None) -> None:
        problem_file = source.problems[index].problem_fname
        super().__init__(Path(source.domain.domain_fname), Path(problem_file), render_mode=render_mode)
        if has_render_function(source):
            self._picture = PDDLGymPicture(source, index, self.problem, frames)

    def picture(self) -> Picture:
        return self._picture or super().picture()


def pddlgym_files(env: Any) -> tuple[Path, list[Path]]:
    """Return the domain file of a PDDLGym env, and its problem files."""
    try:
        domain, problems = env.unwrapped.domain.domain_fname, env.unwrapped.problems
        files = [Path(problem.problem_fname) for problem in problems]
    except AttributeError:
        raise SipsGymError(
            f"expected a PDDL env from pddlgym.make(...), or its id, not {env!r}. "
            "Pass an env with no PDDL files, such as a POSAR env, to GoalInferenceWrapper as it is"
        ) from None
    if not files:
        raise SipsGymError(f"PDDLGym has no problem files for {env}")
    return Path(domain), files


def _make(name: str) -> Any:
    pddlgym = require("pddlgym", "pddlgym")
    if name not in (known := pddlgym.gym.envs.registry):
        raise SipsGymError(f"PDDLGym has no env {name!r}{suggest(name, known)}")
    return pddlgym.make(name)


def _union(names: dict[int, Sequence[str]]) -> tuple[tuple[str, ...], dict[int, NDArray[np.intp]]]:
    """Return all the names, and the index among them of each problem's names."""
    places: dict[str, int] = {}
    own = {i: np.array([places.setdefault(n, len(places)) for n in names[i]], np.intp) for i in names}
    return tuple(places), own
