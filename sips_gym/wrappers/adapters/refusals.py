"""Says why each way of watching an env was ruled out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.advice import advice, env_name
from sips_gym.wrappers.adapters.copying.adapter import CopyAdapter, why_not_copied
from sips_gym.wrappers.adapters.goals import has_predicates
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.minigrid.adapter import MiniGridAdapter
from sips_gym.wrappers.adapters.policies.adapter import PolicyAdapter
from sips_gym.wrappers.adapters.spatial import SpatialAdapter
from sips_gym.wrappers.adapters.taps import levels_of
from sips_gym.wrappers.adapters.toy_text import TableAdapter, has_table
from sips_gym.wrappers.adapters.user import WorldAdapter


class Attempt(NamedTuple):
    """An env and the wrapper's arguments, for which no adapter was found.

    Attributes:
        copying_failure: What went wrong with its copies, if it came to trying them.
    """

    env: gym.Env[Any, Any]
    goals: Any
    options: Mapping[str, Any]
    copying_failure: str | None = None


class _Way(NamedTuple):
    """A way of watching, a matcher that takes its options, and what else rules it out, if anything does."""

    name: str
    matcher: Callable[..., Any]
    obstacle: Callable[[Attempt], str | None]


def refusal(attempt: Attempt, options_of: Callable[[Any], Collection[str]]) -> SipsGymError:
    """Return the error that names the env, suggests what is left to try, and gives the reasons.

    Args:
        attempt: What was asked for.
        options_of: Gives the names of the options that a matcher takes.
    """
    given = [*(() if attempt.goals is None else ("goals",)), *attempt.options]
    problem = f"there is no model of {env_name(attempt.env)}"
    if given:
        problem += f" that takes {_listed(given)} as given"
    if attempt.copying_failure is not None:
        problem += f": {attempt.copying_failure}"
    if "max_goals" in attempt.options:
        problem += ": max_goals= needs goals= or world= as a function of the env"
    # To give functions as goals is to try copying, with or without its option.
    tried = {*attempt.options, *(["state"] if has_predicates(attempt.goals) else [])}
    suggestions = advice(attempt.env, tried)
    reasons = "".join(f"\n    {reason}" for reason in _reasons(attempt, options_of))
    return SipsGymError(f"{problem}.{suggestions}\nWhy each way was ruled out:{reasons}")


def _reasons(attempt: Attempt, options_of: Callable[[Any], Collection[str]]) -> Iterator[str]:
    for name, matcher, obstacle in _WAYS:
        extra = [option for option in attempt.options if option not in options_of(matcher)]
        reasons = [obstacle(attempt), f"it does not take {_listed(extra)}" if extra else None]
        yield f"{name}: {'; '.join(filter(None, reasons))}."


def _listed(arguments: Iterable[str]) -> str:
    return " and ".join(f"{name}=" for name in arguments)


def _no_rules(attempt: Attempt) -> str | None:
    inner = attempt.env.unwrapped
    if "ForagingEnv" in class_names(inner, "lbforaging"):
        return None if "watch" in attempt.options else "lbforaging needs watch="
    is_known = isinstance(inner, PDDLEnv) or class_names(inner, "minigrid") or class_names(inner, "pddlgym")
    return None if is_known and attempt.options else "they cover only PDDL, MiniGrid and lbforaging"


def _no_table(attempt: Attempt) -> str | None:
    return None if has_table(attempt.env) else "the env has no table P"


def _no_position(attempt: Attempt) -> str | None:
    spaces = [level.space for level in levels_of(attempt.env) if isinstance(level.space, gym.spaces.Dict)]
    if "position" not in attempt.options and not any("achieved_goal" in space.spaces for space in spaces):
        return 'there is no position=, and no "achieved_goal" in the observation'
    return "goals= has no points" if attempt.goals is None or has_predicates(attempt.goals) else None


def _no_copies(attempt: Attempt) -> str | None:
    return attempt.copying_failure or why_not_copied(attempt.env, attempt.goals)


def _missing(option: str) -> Callable[[Attempt], str | None]:
    return lambda attempt: None if option in attempt.options else f"there is no {option}="


_WAYS = (
    _Way("Built-in rules", MiniGridAdapter.match, _no_rules),
    _Way("A table", TableAdapter.match, _no_table),
    _Way("A position", SpatialAdapter.match, _no_position),
    _Way("Copying", CopyAdapter.match, _no_copies),
    _Way("A policy", PolicyAdapter, _missing("policy")),
    _Way("Your own model", WorldAdapter, _missing("world")),
)
