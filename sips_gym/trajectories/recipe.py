"""How a trajectory file names its env: with data only, so that reading a file runs nobody's code."""

from __future__ import annotations

import copy
import dataclasses
import importlib
import json
import os
import re
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from sips_gym.envs.domains.gem_layouts import LAYOUTS
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.pddlgym_env import PDDLGymEnv
from sips_gym.errors import SipsGymError, check_integer, suggest
from sips_gym.extras import EXTRA_OF, require
from sips_gym.pddl.document import open_text
from sips_gym.pddl.limits import DEFAULT_LIMITS
from sips_gym.planning.loading import Goals, load_world
from sips_gym.text import Source, Text, read_text
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.named_modules import NamedModules, module_names
from sips_gym.trajectories.parallel import id_and_arguments, is_pettingzoo, parallel_registry
from sips_gym.trajectories.plain import plain
from sips_gym.trajectories.stored import StoredEnv
from sips_gym.wrappers.adapters.layers import wrappers_of
from sips_gym.wrappers.adapters.parallel import ParallelAsGym

PDDL = "pddl"
"""The id of an env whose PDDL is in its arguments."""

STORED = "stored"
"""The id of a `StoredEnv`. Its arguments are two spaces, as Minari writes them, and a "source" recipe."""

DEFAULT_MAX_STEPS = 1000  # so that an agent which never finishes still gives an episode
_PACKAGES = {"MiniGrid-": "minigrid", "BabyAI-": "minigrid"}
"""The only packages that an id makes us import. Each is also the name of its extra."""
_PDDLGYM_ID = re.compile(r"PDDLEnv|(PDDL)?SearchAndRescueLevel|[A-Za-z]*POSAR")  # how each starts
_HAVE_OWN_LIMIT = ("MiniGrid-", "BabyAI-")  # Some of their limits are longer than our default.
_LIMIT_ARGUMENTS = ("max_steps", "max_cycles")
_IMPORT_HINT = "import the module that registers it, or name that module with --import"
_GYM_BRIDGES = "GymV2"  # these ids import whichever module their arguments name
# MiniGrid 3.4 retired these ids, which files may hold. Their successors have the same layouts and moves, and
# only withhold the reward after the target has been carried off or opened.
_SUCCESSORS = {
    f"MiniGrid-{name}-v0": f"MiniGrid-{name}-v1"
    for name in ("GoToObject-6x6-N2", "GoToObject-8x8-N2", "PutNear-6x6-N2", "PutNear-8x8-N3")
}


@dataclass(frozen=True)
class EnvRecipe:
    """All that it takes to make an env again.

    Attributes:
        id: A registered Gymnasium id, that of a PettingZoo parallel env, or one of PDDLGym's, which makes
            a `PDDLGymEnv`. Given "module:Name-v0", the module is imported now, and only the name is kept.
        kwargs: The env's arguments, which must be JSON values.
        max_steps: The time limit. By default it is the id's own, or else 1,000 steps. It stays None for an
            env with a limit of its own: MiniGrid's, and one whose arguments set a longer limit.
    """

    id: str
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    max_steps: int | None = None
    # Kept so that worker processes can make an env that only this process has registered.
    _spec: Any = field(init=False, repr=False, compare=False, default=None)
    # Set for a recipe that was read from a file. The user's own may name any module.
    _named: NamedModules = field(init=False, repr=False, compare=False, default=NamedModules())

    def __post_init__(self) -> None:
        if not isinstance(self.id, str):
            raise SipsGymError(f"an env id is text, not {self.id!r}")
        module, _, name = self.id.rpartition(":")
        if module:
            import_module(module)
        spec = None if name in (PDDL, STORED) or _is_pddlgym(name) else _registered(name)
        kwargs = _as_json(self.kwargs)
        if name == STORED and isinstance(kwargs.get("source"), dict):
            spec = EnvRecipe.from_json(Line("its source", kwargs["source"]))
        if self.max_steps is not None:
            check_integer("max_steps", self.max_steps, 1)
            max_steps: int | None = int(self.max_steps)
        else:
            max_steps = getattr(spec, "max_episode_steps", None) or _fallback_limit(name, kwargs)
        object.__setattr__(self, "id", name)
        object.__setattr__(self, "_spec", spec)
        object.__setattr__(self, "max_steps", max_steps)
        object.__setattr__(self, "kwargs", kwargs)

    @staticmethod
    def from_pddl(
        domain: Source, problem: Source, goals: Goals = None, *, max_steps: int | None = None, **kwargs: Any
    ) -> EnvRecipe:
        """Return the recipe of a `PDDLEnv`. It holds the text of the files, so it works without them."""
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
        if is_pettingzoo(env):
            return EnvRecipe(*id_and_arguments(env))
        spec = getattr(env, "spec", None)
        if wrappers := getattr(spec, "additional_wrappers", ()):
            raise SipsGymError(
                f"a file cannot hold the wrapper {wrappers[0].name}: pass the env without it. "
                "An agent keeps its wrappers through TrainedPolicy(agent, wrappers=[...])"
            )
        if _is_pddlgym(getattr(spec, "id", None)):
            converted = env.unwrapped if isinstance(env.unwrapped, PDDLGymEnv) else PDDLGymEnv(env)
            problems = {"problems": list(converted.problem_files)}
            return EnvRecipe(converted.spec.id, problems, _time_limit(env))  # type: ignore[union-attr]
        if not isinstance(env, gym.Env) or env.spec is None:
            raise SipsGymError(
                f"{env} cannot be made again from a file: pass a registered id, an env from gym.make, "
                "or EnvRecipe.from_pddl(domain, problem, goals)"
            )
        return EnvRecipe.of(recipe_of_spec(env.spec, _time_limit(env)))

    @staticmethod
    def from_json(line: Line) -> EnvRecipe:
        """Read what `to_json` wrote."""
        arguments = line.get("id", str), line.get("kwargs", dict, {}), line.get("max_steps", int, None)
        if ":" in arguments[0]:
            raise line.error(
                f"the env id {arguments[0]!r} would import a module, which a file may not do: {_IMPORT_HINT}"
            )
        try:
            return distrusting(EnvRecipe(*arguments), arguments[1])
        except SipsGymError as error:
            raise line.error(str(error)) from None

    def to_json(self) -> dict[str, Any]:
        """Return the recipe as it stands in a file."""
        return {"id": self.id, "kwargs": self.kwargs, "max_steps": self.max_steps}

    def make(self, *, as_text: bool = False) -> gym.Env[Any, Any]:
        """Return a new env, which renders `as_text` if asked to and able to."""
        try:
            if module := _own_module(self):
                importlib.import_module(module)  # What this imports is not the file's choice.
            with self._named.refused():
                env = self._make(render_mode=None)
                if as_text and "ansi" in env.metadata.get("render_modes", ()):
                    env = self._make("ansi")
            return self._named.guard(env)
        except (TypeError, ValueError, LookupError, AssertionError, ImportError, gym.error.Error) as error:
            raise SipsGymError(f"cannot make {self.id}: {error!s:.300}") from error

    def _make(self, render_mode: str | None) -> gym.Env[Any, Any]:
        kwargs = {**self.kwargs, "render_mode": render_mode} if render_mode else dict(self.kwargs)
        if isinstance(self._spec, EnvSpec):
            spec = dataclasses.replace(self._spec, max_episode_steps=self.max_steps)
            return gym.make(spec, disable_env_checker=True, **kwargs)
        if self.id == STORED:
            return _stored_env(self._spec, kwargs["observation_space"], kwargs["action_space"])
        if self._spec is not None:
            env: gym.Env[Any, Any] = ParallelAsGym(self._spec.make(**kwargs))
        elif self.id == PDDL:
            env = _pddl_env(**kwargs)
        else:
            env = PDDLGymEnv(self.id, **kwargs)
        return env if self.max_steps is None else gym.wrappers.TimeLimit(env, self.max_steps)


def _pddl_env(domain: Any, problem: Any, goals: Any = None, **kwargs: Any) -> PDDLEnv:
    # As `Text` and as a list, so that nothing in a file is ever taken for a path.
    texts = Text("<domain>", str(domain)), Text("<problem>", str(problem))
    return PDDLEnv(*texts, [goals] if isinstance(goals, str) else goals, **kwargs)


def _stored_env(source: EnvRecipe | None, *spaces: Any) -> StoredEnv:
    try:
        observations, actions = map(require("minari.serialization", "minari").deserialize_space, spaces)
    except NotImplementedError as error:
        raise SipsGymError(f"a space is of a type that Minari cannot read: {error}") from None
    return StoredEnv(observations, actions, source.make if source else None)


def distrusting(recipe: EnvRecipe, arguments: Any) -> EnvRecipe:
    """Return a recipe whose env may not import the modules that a file's arguments or reset options name."""
    # Our own envs import nothing by name.
    if recipe.id in (PDDL, STORED) or recipe.id.startswith("sips_gym/"):
        return recipe
    entry_point = getattr(recipe._spec, "entry_point", None)
    package = (_own_module(recipe) or str(getattr(entry_point, "__module__", ""))).partition(".")[0]
    return _with_named(recipe, recipe._named | module_names(arguments, package))


def trusting(recipe: EnvRecipe) -> EnvRecipe:
    """Return a recipe as the user would have written it."""
    return _with_named(recipe, ()) if recipe._named else recipe


def with_time_limit(recipe: EnvRecipe, max_steps: int) -> EnvRecipe:
    """Return a recipe with another time limit. `dataclasses.replace` alone would trust a file's."""
    changed = dataclasses.replace(recipe, max_steps=max_steps)
    return _with_named(changed, recipe._named) if recipe._named else changed


def _with_named(recipe: EnvRecipe, names: Iterable[str]) -> EnvRecipe:
    object.__setattr__(changed := copy.copy(recipe), "_named", NamedModules(names))
    return changed


def _own_module(recipe: EnvRecipe) -> str | None:
    """Return the module that an env is registered from, if that is given by name."""
    entry_point = getattr(recipe._spec, "entry_point", None)
    return entry_point.partition(":")[0] if isinstance(entry_point, str) else None


def recipe_of_spec(spec: EnvSpec, time_limit: int | None) -> EnvRecipe:
    """Return the recipe of the env beneath a spec's wrappers. Its entry point is never imported."""
    defaults = _registered(spec.id).kwargs
    kwargs = {
        name: value
        for name, value in spec.kwargs.items()
        if name != "render_mode" and (name not in defaults or plain(value) != plain(defaults[name]))
    }
    return EnvRecipe(spec.id, kwargs, time_limit or _fallback_limit(spec.id, kwargs))


def import_module(name: str) -> None:
    """Import a module that the user has named, for the envs and adapters that it registers."""
    if name in EXTRA_OF:
        require(name, EXTRA_OF[name])
    try:
        importlib.import_module(name)
    except (ImportError, ValueError, TypeError) as error:
        raise SipsGymError(f"cannot import {name!r}: {error}") from error


def _time_limit(env: Any) -> int | None:
    """Return the tightest of an env's time limits. Its spec tells only of the outermost."""
    limits = [
        layer._max_episode_steps for layer in wrappers_of(env) if isinstance(layer, gym.wrappers.TimeLimit)
    ]
    return min(limits, default=None)


def _fallback_limit(env_id: str, kwargs: Mapping[str, Any]) -> int | None:
    limits = [kwargs[name] for name in _LIMIT_ARGUMENTS if isinstance(kwargs.get(name), int)]
    has_own_limit = env_id.startswith(_HAVE_OWN_LIMIT) or max(limits, default=0) > DEFAULT_MAX_STEPS
    return None if has_own_limit or env_id == STORED else DEFAULT_MAX_STEPS


def _is_pddlgym(env_id: object) -> bool:
    return isinstance(env_id, str) and bool(_PDDLGYM_ID.match(env_id)) and env_id not in gym.registry


def _registered(env_id: str) -> Any:
    """Look an id up. `gym.make` would import the module in "module:Name-v0"."""
    for prefix, package in _PACKAGES.items():
        if env_id.startswith(prefix):
            require(package, package)
    if env_id.startswith(_GYM_BRIDGES):
        raise SipsGymError(f"the env id {env_id!r} would import a module, which a file may not do")
    registry = ChainMap(gym.registry, dict(parallel_registry()))
    if env_id not in registry and _SUCCESSORS.get(env_id) in registry:
        return registry[_SUCCESSORS[env_id]]
    if env_id not in registry:
        ours = f"sips_gym/{env_id}-v0"
        hint = suggest(ours if ours in gym.registry else env_id, registry)
        raise SipsGymError(
            f"unknown env id {env_id!r}{hint or '.'} If it is another package's, {_IMPORT_HINT}"
        )
    return registry[env_id]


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

    try:
        return json.loads(json.dumps(value, default=convert))
    except (TypeError, ValueError) as error:  # a key that is not text, or a list that holds itself
        raise SipsGymError(f"{what} cannot be saved: {error}") from None
