"""Describes the public interface of the sips_gym that is imported."""

import ast
import hashlib
import importlib
import inspect
import json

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


def assigned_attributes(cls):
    """The names that a class's own code assigns on `self`."""
    return {
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(cls)))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }


def members(cls):
    """The public methods and attributes that we define, on the class or on its instances."""
    found = set()
    for base in cls.__mro__:
        if base.__module__.startswith("sips_gym"):
            found |= {*vars(base), *inspect.get_annotations(base), *assigned_attributes(base)}
    for name in sorted(name for name in found if not name.startswith("_")):
        value = getattr(cls, name, None)
        yield name, parameters(value) if inspect.isfunction(value) or inspect.ismethod(value) else []


def exported():
    """Each name in a public package's `__all__`, as its full path and its value."""
    for package in PACKAGES:
        module = importlib.import_module(f"sips_gym{package}")
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def names():
    """The parameters of each public name and member. What cannot be called has none."""
    found = {}
    for path, value in exported():
        is_error = isinstance(value, type) and issubclass(value, Exception)
        found[path] = parameters(value) if callable(value) and not is_error else []
        if isinstance(value, type):
            found |= {f"{path}.{member}": described for member, described in members(value)}
    return found


def abstract_methods():
    """What a user's subclass has to write."""
    return {cls.__name__: sorted(cls.__abstractmethods__) for _, cls in exported() if inspect.isabstract(cls)}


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


def as_json():
    """The whole interface, with one entry on each line."""
    surface = {
        "names": names(),
        "abstract methods": abstract_methods(),
        "commands": commands(),
        "envs": {env_id: env(env_id) for env_id in list(gym.registry) if env_id.startswith("sips_gym/")},
    }
    sections = [
        f'"{section}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for section, entries in surface.items()
    ]
    return "{" + ",\n".join(sections) + "}\n"
