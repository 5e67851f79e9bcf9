"""Puts each candidate goal into an observation, in place of the true one.

Without candidates, or with one that is no goal of Taxi or of a `PDDLEnv`, the goal's place is blanked. A
slice or a function applies to the wrapped observation. The other places are found beneath wrappers too.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import gymnasium as gym
from gymnasium import spaces

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.policies.observations import deep_copy, is_same
from sips_gym.warning import WarnOnce
from sips_gym.wrappers.adapters.layers import adds_frames, changes_observation_space, runs_users_code
from sips_gym.wrappers.adapters.multi_agent import OneAgent
from sips_gym.wrappers.adapters.policies.entries import Entry, KeyedEntry, keys_of, own_entry
from sips_gym.wrappers.adapters.policies.replicas import Replicas, can_replicate
from sips_gym.wrappers.adapters.taps import Level, levels_of

USUAL_KEYS = ("desired_goal", "mission", "goal", "target")
_REMEDY = "Pass with_goal=, a slice or a function of (observation, goal)"

WithGoal: TypeAlias = str | slice | Callable[[Any, Any], Any] | None


class GoalEntry:
    """Finds the part of an env's observations that says what its goal is, and shows others in its place.

    If it lies beneath observation wrappers, it is replaced there, and replicas of the wrappers do the rest.

    Args:
        env: The env, with its wrappers.
        with_goal: Its key or slice, or a function of (observation, goal) that returns a new observation.
        goals: The candidates, if they are known. Of several entries, one that has their form is chosen.
    """

    def __init__(self, env: gym.Env[Any, Any], with_goal: WithGoal, goals: Sequence[Any] = ()) -> None:
        self._env, self._levels = env, levels_of(env)
        self._function = with_goal if callable(with_goal) else None
        self._level: Level = self._levels[0]
        self._entry: Entry | None = None
        if isinstance(with_goal, slice) and isinstance(env.observation_space, spaces.Box):
            self._entry = KeyedEntry(env.observation_space, with_goal)
        elif with_goal is None or isinstance(with_goal, str):
            self._find(with_goal, goals)
        elif self._function is None:
            raise SipsGymError(
                "with_goal must be a key of a Dict observation, a slice of a Box one, or a function of "
                f"(observation, goal), not {with_goal!r}"
            )
        self._replicas = Replicas(self._level) if self._level.wrappers else None
        self._warn = WarnOnce()

    def check(self, goals: Sequence[Any], *, is_told: bool) -> None:
        """Raise unless each goal can be shown, if need be, to a policy. Warn if it may see the true one."""
        if self._entry is None and self._function is None:
            if not is_told:
                raise SipsGymError(
                    f"it is not known where the goal lies in the observations of {self._env.unwrapped}. Say "
                    'so, as in with_goal="target", with_goal=slice(4, 6) or '
                    "with_goal=lambda observation, goal: ..."
                )
            if lost := [key for level in self._levels for key in keys_of(level.space) if key in USUAL_KEYS]:
                self._warn(
                    f"the entry {lost[0]!r} cannot be found beneath this env's wrappers, so the policy may "
                    f"see the true goal. {_REMEDY}"
                )
        elif self._entry is not None and (self._entry.is_strict or not is_told):
            misfits = [goal for goal in goals if not self._entry.fits(goal)]
            if misfits:
                raise SipsGymError(f"a goal takes the place of {self._entry.form}, not {misfits[0]!r:.60}")

    def shown(self, goals: Sequence[Any]) -> list[Any]:
        """Return what to show for some goals: themselves, or None for each if any lacks the entry's form."""
        all_fit = self._entry is None or all(map(self._entry.fits, goals))
        return [goal if all_fit else None for goal in goals]

    def true_goal(self, observation: Any, goals: Sequence[Any]) -> list[int] | None:
        """Return which of some goals the entry holds, or None if that is unknown. It is only for scoring."""
        if self._entry is None or any(goal is None for goal in goals):
            return None
        own = self._level.read(observation)
        return [index for index, goal in enumerate(goals) if self._entry.holds(own, goal)]

    def replaced(self, observation: Any, goals: Sequence[Any]) -> list[Any]:
        """Return the latest observation as it would be under each goal. For None, the entry is blank."""
        if self._function is not None:
            return [self._function(deep_copy(observation), goal) for goal in goals]
        if self._entry is None:
            return [deep_copy(observation) for _ in goals]
        if self._replicas is None:
            return [self._entry.put(deep_copy(observation), goal) for goal in goals]
        edits: list[Callable[[Any], Any]] = [partial(self._with_goal, goal) for goal in goals]
        if self._replicas.is_certain:
            return list(map(self._own, self._replicas.outputs(edits)))
        *outputs, unedited = map(self._own, self._replicas.outputs([*edits, deep_copy]))
        if not self._warn.has_warned and not is_same(unedited, observation):
            self._warn(
                f"what {_names(self._level.wrappers)} does to observations cannot be repeated for other "
                f"goals, so the policy is not shown just what the agent saw. {_REMEDY}"
            )
        return outputs

    def _with_goal(self, goal: Any, observation: Any) -> Any:
        """Return a copy of an observation of the whole env, with a goal in the watched agent's part."""
        assert self._entry is not None
        whole = deep_copy(observation)
        if self._level.agent is None:
            return self._entry.put(whole, goal)
        self._entry.put(self._level.own(whole), goal)
        return whole

    def _own(self, observation: Any) -> Any:
        return self._env.own(observation) if isinstance(self._env, OneAgent) else observation

    def _find(self, key: str | None, goals: Sequence[Any]) -> None:
        """Take the innermost entry that the goals fit, or failing that the innermost of any form."""
        found = list(self._entries(key))
        fitting = [(level, entry) for level, entry in found if all(map(entry.fits, goals))]
        if found:
            self._level, self._entry = (fitting or found)[-1]
        elif key is not None:
            keys = [name for level in self._levels for name in keys_of(level.space)]
            if key in keys:
                raise SipsGymError(
                    f"the entry {key!r} cannot be found beneath this env's wrappers. {_REMEDY}"
                )
            raise unknown_name("entry of the observation:", key, dict.fromkeys(keys))

    def _entries(self, key: str | None) -> Iterator[tuple[Level, Entry]]:
        """Yield the entry of each level that has one, from the outside in, while wrappers can be repeated."""
        has_found = False
        for level in self._levels:
            if level.wrappers and not _can_pass(level.wrappers[0], is_needed=not has_found):
                return
            names = [name for name in (USUAL_KEYS if key is None else [key]) if name in keys_of(level.space)]
            if names:
                has_found = True
                yield level, KeyedEntry(level.space, names[0])
        if key is None and not has_found and (entry := own_entry(self._env.unwrapped)):
            # Wrappers that keep the space, and cannot be repeated, are taken to keep the entry too.
            yield next(each for each in reversed(self._levels) if _starts_with_replica(each)), entry


def _can_pass(wrapper: Any, *, is_needed: bool) -> bool:
    """Tell whether to look for the entry beneath a wrapper.

    One with a `step` of its own and its env's space most often changes only rewards, and `replaced` checks.
    """
    if adds_frames(wrapper):  # It draws the env, with its true goal.
        return False
    return can_replicate(wrapper) or (is_needed and not changes_observation_space(wrapper))


def _starts_with_replica(level: Level) -> bool:
    return not level.wrappers or can_replicate(level.wrappers[0])


def _names(wrappers: Sequence[Any]) -> str:
    return " or ".join(dict.fromkeys(type(each).__name__ for each in wrappers if runs_users_code(each)))
