"""How a trajectory file names its env: with data only, so that reading a file runs nobody's code."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from sips_gym.envs.domains.gem_layouts import LAYOUTS
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.errors import SipsGymError, check_integer, suggest
from sips_gym.extras import require
from sips_gym.pddl.document import open_text
from sips_gym.pddl.limits import DEFAULT_LIMITS
from sips_gym.planning.loading import Goals, load_world
from sips_gym.text import Source, Text, read_text
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.plain import plain

PDDL = "pddl"
"""The id of an env whose PDDL is in its arguments."""

DEFAULT_MAX_STEPS = 1000
_PACKAGES = {"MiniGrid-": "minigrid", "BabyAI-": "minigrid"}
"""The only packages that an id makes us import. Each is also the name of its extra."""
_GYM_BRIDGES = "GymV2"  # these ids import whichever module their arguments name


@dataclass(frozen=True)
class EnvRecipe:
    """All that it takes to make an env again.

    Attributes:
        id: A registered Gymnasium id, or one of PDDLGym's, which makes a `PDDLGymEnv`.
        kwargs: The env's arguments, which must be JSON values.
        max_steps: The time limit. By default it is the id's own, or else 1,000 steps.
    """

    id: str
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    max_steps: int | None = None
    # Kept so that worker processes can make an env that only this process has registered.
    _spec: EnvSpec | None = field(init=False, repr=False, compare=False, default=None)

    def __post_init__(self) -> None:
        spec = None if self.id == PDDL or _is_pddlgym(self.id) else _registered(self.id)
        own_limit = spec.max_episode_steps if spec else None
        max_steps = (own_limit or DEFAULT_MAX_STEPS) if self.max_steps is None else self.max_steps
        check_integer("max_steps", max_steps, 1)
        object.__setattr__(self, "_spec", spec)
        object.__setattr__(self, "max_steps", int(max_steps))
        object.__setattr__(self, "kwargs", _as_json(self.kwargs))

    @staticmethod
    def from_pddl(
        domain: Source, problem: Source, goals: Goals = None, *, max_steps: int | None = None, **kwargs: Any
    ) -> EnvRecipe:
        """Return the recipe of a `PDDLEnv`. It holds the text of the files, and so outlives them."""
        texts = open_text(domain, "domain", DEFAULT_LIMITS), open_text(problem, "problem", DEFAULT_LIMITS)
        formulas = None if goals is None else load_world(*texts, goals).goal_names
        sources = {"domain": texts[0].content, "problem": texts[1].content, "goals": formulas}
        return EnvRecipe(PDDL, {**sources, **kwargs}, max_steps)

    @staticmethod
    def of(env: str | gym.Env[Any, Any] | EnvRecipe) -> EnvRecipe:
        """Return the recipe of an id, or of an env from `gym.make`, with any map file read in."""
        if isinstance(env, str):
            return EnvRecipe(env)
        if isinstance(env, EnvRecipe):
            layout = env.kwargs.get("layout") if env.id.startswith("sips_gym/") else None
            if isinstance(layout, str) and layout not in LAYOUTS and os.path.isfile(layout):  # noqa: PTH113
                return dataclasses.replace(env, kwargs={**env.kwargs, "layout": read_text(layout).content})
            return env
        if _is_pddlgym(getattr(getattr(env, "spec", None), "id", None)):
            converted = env.unwrapped if isinstance(env.unwrapped, PDDLGymEnv) else PDDLGymEnv(env)
            return EnvRecipe(converted.spec.id, {"problems": list(converted.problem_files)})  # type: ignore[union-attr]
        if not isinstance(env, gym.Env) or env.spec is None:
            raise SipsGymError(
                f"{env} cannot be made again from a file: pass a registered id, an env from gym.make, "
                "or EnvRecipe.from_pddl(domain, problem, goals)"
            )
        if env.spec.additional_wrappers:
            raise SipsGymError(
                f"a file cannot hold the wrapper {env.spec.additional_wrappers[0].name}: pass the env "
                "without it. A trained agent keeps its wrappers through TrainedPolicy(model, wrappers=[...])"
            )
        defaults = _registered(env.spec.id).kwargs
        kwargs = {
            name: value
            for name, value in env.spec.kwargs.items()
            if name != "render_mode" and (name not in defaults or plain(value) != plain(defaults[name]))
        }
        return EnvRecipe.of(EnvRecipe(env.spec.id, kwargs, env.spec.max_episode_steps))

    @staticmethod
    def from_json(line: Line) -> EnvRecipe:
        """Read what `to_json` wrote."""
        arguments = line.get("id", str), line.get("kwargs", dict, {}), line.get("max_steps", int, None)
        try:
            return EnvRecipe(*arguments)
        except SipsGymError as error:
            raise line.error(str(error)) from None

    def to_json(self) -> dict[str, Any]:
        """Return the recipe as it stands in a file."""
        return {"id": self.id, "kwargs": self.kwargs, "max_steps": self.max_steps}

    def make(self, *, as_text: bool = False) -> gym.Env[Any, Any]:
        """Return a new env, which renders `as_text` if asked to and able to."""
        try:
            env = self._make(render_mode=None)
            return self._make("ansi") if as_text and "ansi" in env.metadata.get("render_modes", ()) else env
        except (TypeError, ValueError, LookupError, AssertionError, ImportError, gym.error.Error) as error:
            raise SipsGymError(f"cannot make {self.id}: {error!s:.300}") from error

    def _make(self, render_mode: str | None) -> gym.Env[Any, Any]:
        kwargs = {**self.kwargs, "render_mode": render_mode} if render_mode else dict(self.kwargs)
        if self._spec is not None:
            return gym.make(self._spec, self.max_steps, disable_env_checker=True, **kwargs)
        if self.id != PDDL:
            return gym.wrappers.TimeLimit(PDDLGymEnv(self.id, **kwargs), self.max_steps or DEFAULT_MAX_STEPS)
        # As `Text` and as a list, so that nothing in a file is ever taken for a path.
        domain, problem = (Text(f"<{part}>", str(kwargs.pop(part))) for part in ("domain", "problem"))
        goals = kwargs.pop("goals", None)
        env = PDDLEnv(domain, problem, [goals] if isinstance(goals, str) else goals, **kwargs)
        return gym.wrappers.TimeLimit(env, self.max_steps or DEFAULT_MAX_STEPS)


def _is_pddlgym(env_id: object) -> bool:
    return isinstance(env_id, str) and env_id.startswith("PDDLEnv") and env_id not in gym.registry


def _registered(env_id: str) -> EnvSpec:
    """Look an id up. `gym.make` would import the module in "module:Name-v0"."""
    if not isinstance(env_id, str):
        raise SipsGymError(f"an env id is text, not {env_id!r}")
    for prefix, package in _PACKAGES.items():
        if env_id.startswith(prefix):
            require(package, package)
    if ":" in env_id or env_id.startswith(_GYM_BRIDGES):
        raise SipsGymError(
            f"the env id {env_id!r} would import a module, which a trajectory file may not do: "
            "import the module yourself, in Python, and use the id that it registers"
        )
    if env_id not in gym.registry:
        ours = f"sips_gym/{env_id}-v0"
        hint = suggest(ours if ours in gym.registry else env_id, gym.registry)
        hint = hint or "; if it is your own, register it first, in Python"
        raise SipsGymError(f"unknown env id {env_id!r}{hint}")
    return gym.registry[env_id]


def _as_json(kwargs: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(kwargs, Mapping):
        raise SipsGymError(f"an env's kwargs are a dict, not {kwargs!r}")
    if "render_mode" in kwargs:
        raise SipsGymError("render_mode is no part of a trajectory: leave it out")
    return {name: as_json(value, f"the env's argument {name!r}") for name, value in kwargs.items()}


def as_json(value: Any, what: str) -> Any:
    """Return a value as it will read back from a file, or raise if JSON cannot hold it."""

    def convert(item: Any) -> Sequence[Any] | str:
        if isinstance(item, os.PathLike):
            return os.fsdecode(item)
        if isinstance(item, set | frozenset) or hasattr(item, "tolist"):
            return plain(item)  # type: ignore[no-any-return]
        raise SipsGymError(f"{what} cannot be saved: JSON cannot hold {item!r:.60}")

    return json.loads(json.dumps(value, default=convert))
