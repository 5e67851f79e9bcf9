"""An env, together with what agents and observers are told about it."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.text import Text
from sips_gym.trajectories.fingerprint import fingerprint
from sips_gym.trajectories.journal import Line
from sips_gym.trajectories.recipe import EnvRecipe, as_json, distrusting, trusting
from sips_gym.wrappers.adapters.base import Adapter
from sips_gym.wrappers.adapters.registry import adapt, registered_adapters
from sips_gym.wrappers.goal_inference import GoalInferenceWrapper

# A file may not set these. One that named an observer or a saved policy would have us load another file.
_NOT_OPTIONS = {"self", "env", "goals", "world", "observer", "prior", "seed", "policy"}


@dataclass(frozen=True)
class Setup:
    """An env's recipe, and the arguments of `GoalInferenceWrapper` that say how to model it.

    Attributes:
        env: The recipe.
        goals: The candidate goals, or None for the env's own.
        world: The user's own model, if any.
        options: The further arguments, such as `position` and `watch`.
        lacks: The names of arguments that a file could not hold, and that the caller has not supplied.
    """

    env: EnvRecipe
    goals: Any = None
    world: Any = None
    options: Mapping[str, Any] = field(default_factory=dict)
    lacks: tuple[str, ...] = ()

    @staticmethod
    def of(env: Any, goals: Any = None, world: Any = None, **options: Any) -> Setup:
        """Take a user's arguments. A file of goals is read in, so that no trajectory file depends on it."""
        recipe = EnvRecipe.of(env)
        if isinstance(goals, str) and "(" not in goals and not os.path.isfile(goals):  # noqa: PTH113
            goals = [goals]
        elif isinstance(goals, str | os.PathLike | Text):
            with recipe.make() as made:
                goals = list(adapt(made, goals).world.goal_names)
        options = {name: _as_saved(option) for name, option in options.items() if option is not None}
        return Setup(recipe, _as_saved(goals), world, options)

    @staticmethod
    def from_json(header: Line) -> Setup:
        """Read what `to_json` wrote."""
        header = header.as_written("version")
        recipe = EnvRecipe.from_json(Line(header.where, header.get("env", dict)))
        goals = header.get("goals", dict if isinstance(header.fields.get("goals"), dict) else list, None)
        options = header.get("options", dict, {})
        if forbidden := options.keys() & _NOT_OPTIONS:
            raise header.error(f"{min(forbidden)!r} cannot be among a file's options")
        return Setup(recipe, goals, None, options, tuple(header.get("needs", str, "").split()))

    def completed(self, goals: Any = None, world: Any = None, **options: Any) -> Setup:
        """Return the setup with the arguments of whoever reads the file in place of its own."""
        # A world has its own goals, so either of the two takes the place of both.
        supplied = set(options) if goals is None and world is None else {"goals", "world", *options}
        if "goals" not in supplied:
            goals, world = self.goals, self.world
        setup = Setup.of(self.env, goals, world, **{**self.options, **options})
        return dataclasses.replace(setup, lacks=tuple(name for name in self.lacks if name not in supplied))

    def distrusting(self, reset_options: Any) -> Setup:
        """Return the setup with an env that may not import the modules that a file's reset options name."""
        return dataclasses.replace(self, env=distrusting(self.env, reset_options))

    def check_complete(self) -> None:
        """Raise if an argument is missing."""
        if self.lacks:
            name = self.lacks[0]
            raise SipsGymError(
                f"a file cannot hold the {name} that this was made with: in Python, pass {name}="
            )

    def to_json(self) -> dict[str, Any]:
        """Return the fields of a file's header. An argument that JSON cannot hold is only named."""
        saved, needs = {}, list(self.lacks)
        for name, argument in self.arguments.items():
            try:
                saved[name] = as_json(argument, name)
            except SipsGymError:
                needs.append(name)
        goals = saved.pop("goals", None)
        for name in sorted(saved.keys() & _NOT_OPTIONS):
            needs.append(name)
            del saved[name]
        return {
            "env": self.env.to_json(),
            "goals": goals,
            "options": saved or None,
            "needs": " ".join(needs) or None,
        }

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of `GoalInferenceWrapper` that were given, by name."""
        named = {"goals": self.goals, "world": self.world, **self.options}
        return {name: argument for name, argument in named.items() if argument is not None}

    @property
    def has_envs_goals(self) -> bool:
        """Whether the candidates are those that the env comes with."""
        return self.goals is None and self.world is None

    @cached_property
    def key(self) -> str:
        """A digest that changes with anything here, with the env's code or with a registered adapter."""
        # The modules that a file's env may not import depend on what this process has imported.
        return fingerprint([trusting(self.env), self.arguments, registered_adapters()])

    def adapt(self, env: gym.Env[Any, Any]) -> Adapter:
        """Return the adapter of an env that the recipe made."""
        self.check_complete()
        return adapt(env, **self.arguments)

    def watched(self, env: gym.Env[Any, Any], **settings: Any) -> GoalInferenceWrapper:
        """Return an env that the recipe made, in a `GoalInferenceWrapper` with the given settings."""
        self.check_complete()
        return GoalInferenceWrapper(env, **self.arguments, **settings)


def _as_saved(argument: Any) -> Any:
    """Return an argument as a file will give it back, so that recording and replay see the same."""
    with contextlib.suppress(SipsGymError):
        return as_json(argument, "an argument")
    return argument
