"""Describes the public interface as JSON. To hold a new release: python -m tests.released.surface > FILE."""

import dataclasses
import hashlib
import importlib
import inspect
import json
import sys

import gymnasium as gym
import typer.main

from sips_gym.cli import app

PACKAGES = ["", ".baselines", ".assistance", ".experiments", ".wrappers.adapters"]


def parameters(function):
    """Each parameter as "name kind default". Only plain defaults are spelled out."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        is_plain = default is None or isinstance(default, str | int | float)
        text = "required" if default is parameter.empty else repr(default) if is_plain else "optional"
        described.append(f"{parameter.name} {parameter.kind.name.lower()} {text}")
    return described


def members(cls):
    """The methods and attributes that we define. Only a method has parameters."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("sips_gym")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(names):
        value = getattr(cls, name, None)
        yield name, parameters(value) if inspect.isfunction(value) else []


def names():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"sips_gym{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = isinstance(value, type) and issubclass(value, Exception)
            found[path] = parameters(value) if callable(value) and not is_error else []
            if isinstance(value, type):
                found |= {f"{path}.{member}": described for member, described in members(value)}
    return found


def abstract_methods():
    """What a user's subclass has to write."""
    adapters = importlib.import_module("sips_gym.wrappers.adapters")
    package = importlib.import_module("sips_gym")
    return {
        cls.__name__: sorted(cls.__abstractmethods__)
        for cls in (package.World, package.Observer, adapters.Adapter)
    }


def commands():
    group = typer.main.get_command(app)
    return {
        name: [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]
        for name, command in {"": group, **group.commands}.items()
    }


def digest(values):
    return hashlib.sha256(repr(list(values)).encode()).hexdigest()[:16]


def env(env_id):
    made = gym.make(env_id)
    bare, space = made.unwrapped, made.observation_space
    bounds = space.low.tolist() + space.high.tolist()
    return {
        "time limit": made.spec.max_episode_steps,
        "action space": str(made.action_space),
        "action ids": digest(bare.action_names),
        "observation space": f"{space.shape} {space.dtype} {digest(bounds)}",
        "observation names": digest(bare.observation_names),
        "first observation": digest(made.reset(seed=0)[0].tolist()),
        "goals": list(bare.goal_names),
        "arguments": parameters(type(bare)),
    }


if __name__ == "__main__":
    surface = {
        "names": names(),
        "abstract methods": abstract_methods(),
        "commands": commands(),
        "envs": {env_id: env(env_id) for env_id in gym.registry if env_id.startswith("sips_gym/")},
    }
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for section, entries in surface.items()
    ]
    sys.stdout.write("{" + ",\n".join(sections) + "}\n")
