"""What the wrapper needs to know about an env in order to watch it."""

import itertools
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.inference.evidence import Evidence, Step
from sips_gym.planning.world import WAIT, World
from sips_gym.wrappers.adapters.layers import discrete_actions

_NEARBY = 200  # how many states `explain` looks at


class Event(NamedTuple):
    """What an adapter may give in place of a `Step` or, if `action` is None, of a `Change`."""

    action: int | None
    state: Any


class Adapter(ABC):
    """Reads one env's states. It never steps the env, and only `env_goal` looks at the goal that it has set.

    Attributes:
        world: The model of the current episode. It may have no goals until the first has begun.
        max_goals: The length to pad posteriors to, if the candidate goals change from episode to episode.
        is_exact: Whether the model is known to be right, so that steps need not be checked against it.
        sees_through_wrappers: Whether the evidence is right whatever the env's wrappers do to actions,
            since it ignores actions or models the env together with its wrappers.
    """

    world: World[Any]
    max_goals: int | None = None
    is_exact: bool = False
    sees_through_wrappers: bool = False

    @property
    def goal_names(self) -> Sequence[str]:
        """The names of the current candidate goals."""
        return getattr(self.world, "goal_names", ())

    def begin(self, observation: Any) -> None:  # noqa: B027
        """Note that an episode has begun. Replace `world` here if it differs from the last one's."""

    @abstractmethod
    def state(self, observation: Any) -> Any:
        """Return the world's state now."""

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        """Return what happened in the env step that has just been taken from the state `before`."""
        return [Step(action_id(action), self.state(observation))]

    def without_others(self, before: Any, after: Any) -> Any:
        """Return the state that would have followed `before`, in place of `after`, had nothing else moved."""
        return after

    def describe(self, state: Any) -> str:
        """Return a state in words, for a warning."""
        return repr(state)

    def env_action(self, action: int, state: Any) -> Any:
        """Return what to pass to the env's `step` for one of the world's actions, or for WAIT."""
        return action

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that is the env's own task, if any, given the `info` of the last reset.

        This is for scoring, and for agents that should do the task. It never reaches an observer.
        """
        return info.get("true_goal")


class OuterAdapter(Adapter):
    """Models an env together with its wrappers. The world's actions are those passed to `step`, from 0."""

    sees_through_wrappers = True

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = env
        self._actions = discrete_actions(env)

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        number = action_id(action)
        taken = self._actions.index(number) if number in self._actions else WAIT
        return [Step(taken, self.state(observation))]

    def env_action(self, action: int, state: Any) -> Any:
        if action == WAIT:
            action = idlest_action(self.world, state, range(len(self._actions)))
        return self._actions[action]


def action_id(action: Any) -> int:
    """Return a discrete action as a number, and any other as WAIT."""
    try:
        return operator.index(action)
    except TypeError:
        return WAIT


def idlest_action(world: World[Any], state: Any, actions: Iterable[int]) -> int:
    """Return the action that is least likely to change a state, for an env that has no way to wait."""
    leaving = dict.fromkeys(actions, 0.0)
    for action, after, _, probability in world.transitions(state):
        if action in leaving and after != state:
            leaving[action] += probability
    return min(leaving, key=leaving.__getitem__)


def explain(world: World[Any], before: Any, after: Any) -> list[Step] | None:
    """Return the fewest steps that lead from one state to another nearby, or None if none are found."""
    paths: dict[Any, list[Step]] = {before: []}
    queue = [before]
    for state in itertools.islice(queue, _NEARBY):
        if after in paths:
            break
        for action, target, _, probability in sorted(world.transitions(state), key=lambda step: -step[3]):
            if probability and target not in paths:
                paths[target] = [*paths[state], Step(action, target)]
                queue.append(target)
    return paths.get(after)
