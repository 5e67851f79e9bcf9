"""What the wrapper needs to know about an env in order to watch it."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym

from sips_gym.envs.rendering.picture import Picture
from sips_gym.errors import SipsGymError
from sips_gym.inference.bridges import fewest_steps
from sips_gym.inference.evidence import Evidence, Step
from sips_gym.inference.observer import ObserverSettings
from sips_gym.planning.arrays import Floats
from sips_gym.planning.world import WAIT, World
from sips_gym.wrappers.adapters.layers import discrete_actions


class Event(NamedTuple):
    """An action and the state after it. It counts as a `Step` or, if `action` is None, as a `Change`."""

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
        hides_others: Whether a `Step` may include the effects of other agents' actions. What the model does
            not expect is then attributed to them, with no warning.
        default_observer: What `observer="sips"` stands for, if not the usual settings.
        open_goals: The candidates that are left, once the agent has finished with some. Whenever `events`
            changes this, the posterior is reset to the prior over them.
    """

    world: World[Any]
    max_goals: int | None = None
    is_exact: bool = False
    sees_through_wrappers: bool = False
    hides_others: bool = False
    default_observer: ObserverSettings | None = None
    open_goals: Sequence[int] | None = None

    @property
    def goal_names(self) -> Sequence[str]:
        """The names of the current candidate goals."""
        return getattr(self.world, "goal_names", ())

    @property
    def description_length(self) -> int:
        """How many numbers `describe_goals` gives for a goal. It never changes, even at the first reset."""
        return self.world.description_length

    def begin(self, observation: Any) -> None:  # noqa: B027
        """Note that an episode has begun. Replace `world` here if it differs from the last one's."""

    @abstractmethod
    def state(self, observation: Any) -> Any:
        """Return the world's state now."""

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        """Return what happened in the env step that has just been taken from the state `before`."""
        if not self.world.is_abstract:
            return [Step(action_id(action), self.state(observation))]
        return self._abstract_steps(before, observation)

    def describe(self, state: Any) -> str:
        """Return a state in words, for a warning."""
        return repr(state)

    def describe_goals(self, state: Any) -> Floats:
        """Return a feature vector of each goal, for a policy, with shape (goals, description_length)."""
        return self.world.describe_goals(state)

    def env_action(self, action: int, state: Any) -> Any:
        """Return what to pass to the env's `step` for one of the world's actions, or for WAIT."""
        if self.world.is_abstract:
            raise _cannot_act(self.world)
        return action

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        """Return the candidate that is the env's own task, if any, given the `info` of the last reset.

        This is for scoring, and for agents that should do the task. It never reaches an observer. A
        recorder asks again after each step, with that step's entries added, to see if the task has changed.
        """
        return _candidate(info.get("true_goal"), self.goal_names)

    def env_success(self, reward: Any, terminated: bool, info: Mapping[str, Any]) -> bool | None:
        """Tell whether the env says that a step has done its task, or return None if it does not say."""
        return next((bool(info[key]) for key in ("is_success", "success") if key in info), None)

    def _note_mask(self, info_mask: Any) -> None:  # noqa: B027
        """Note the watched agent's latest `info["action_mask"]`, before `state` or `events` is asked.

        An adapter is shown no more of `info`, which may name the true goal. It is not public.
        """

    def _task_picture(self) -> Picture | None:
        """Return what draws the states of `world`, if that is the env's own PDDL task.

        This is for storyboards, which otherwise show what the env renders. It is not public.
        """
        return None

    def _abstract_steps(self, before: Any, observation: Any) -> list[Step]:
        """Infer the world's steps from the change in its state. No change makes no step, not even a wait."""
        after = self.world.relevant_part(self.state(observation))
        path = fewest_steps(self.world, before, after)
        return [Step(WAIT, after)] if path is None else path


class OuterAdapter(Adapter):
    """Models an env together with its wrappers. The world's actions are those passed to `step`, from 0.

    If those are not discrete, the world is taken to be abstract.
    """

    sees_through_wrappers = True

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self._env = env
        self._actions: Sequence[Any] = discrete_actions(env)

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        if self.world.is_abstract or not self._actions:
            return self._abstract_steps(before, observation)
        return [Step(self._number_of(action), self.state(observation))]

    def env_action(self, action: int, state: Any) -> Any:
        if self.world.is_abstract or not self._actions:
            raise _cannot_act(self.world)
        if action == WAIT:
            action = best_no_op(self.world, state, range(len(self._actions)))
        return self._actions[action]

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        return goal_by_name(self._env, info, self.goal_names)

    def _number_of(self, action: Any) -> int:
        """Return the world's action for one of the env's."""
        number = action_id(action)
        return self._actions.index(number) if number in self._actions else WAIT


class DelegatingAdapter(Adapter):
    """Passes every call on to an inner adapter, as a `gym.Wrapper` does to its env."""

    inner: Adapter

    def delegate_to(self, inner: Adapter) -> None:
        """Set the inner adapter, and copy its attributes as they are now."""
        self.inner = inner
        self.world = inner.world
        self.is_exact = inner.is_exact
        self.sees_through_wrappers = inner.sees_through_wrappers
        self.hides_others = inner.hides_others
        self.default_observer = inner.default_observer
        self.open_goals = inner.open_goals

    @property
    def goal_names(self) -> Sequence[str]:
        return self.inner.goal_names

    @property
    def description_length(self) -> int:
        return self.inner.description_length

    def begin(self, observation: Any) -> None:
        self.inner.begin(observation)
        self.delegate_to(self.inner)

    def state(self, observation: Any) -> Any:
        return self.inner.state(observation)

    def events(self, before: Any, action: Any, observation: Any) -> Iterable[Evidence | Event]:
        events = list(self.inner.events(before, action, observation))
        self.world, self.open_goals = self.inner.world, self.inner.open_goals
        return events

    def describe(self, state: Any) -> str:
        return self.inner.describe(state)

    def describe_goals(self, state: Any) -> Floats:
        return self.inner.describe_goals(state)

    def env_action(self, action: int, state: Any) -> Any:
        return self.inner.env_action(action, state)

    def env_goal(self, info: Mapping[str, Any]) -> int | None:
        return self.inner.env_goal(info)

    def env_success(self, reward: Any, terminated: bool, info: Mapping[str, Any]) -> bool | None:
        return self.inner.env_success(reward, terminated, info)

    def _note_mask(self, info_mask: Any) -> None:
        self.inner._note_mask(info_mask)

    def _task_picture(self) -> Picture | None:
        return self.inner._task_picture()


def goal_by_name(env: gym.Env[Any, Any], info: Mapping[str, Any], names: Sequence[str]) -> int | None:
    """Return the candidate that `info["true_goal"]` stands for. It indexes the env's `goal_names`, if any."""
    given = getattr(env.unwrapped, "goal_names", None)
    own_names = [str(name) for name in (names if given is None else given)]
    own = _candidate(info.get("true_goal"), own_names)
    if own is None or own_names == list(names):
        return own
    return _candidate(own_names[own], names)


def _candidate(goal: Any, names: Sequence[str]) -> int | None:
    """Return the index of a goal that is given by index or by name, or None if there is no such goal."""
    if isinstance(goal, str):
        return list(names).index(goal) if goal in names else None
    return number if (number := action_id(goal)) in range(len(names)) else None


def _cannot_act(world: World[Any]) -> SipsGymError:
    return SipsGymError(f"the actions of {type(world).__name__} are not the env's, so no agent can act by it")


def action_id(action: Any) -> int:
    """Return a discrete action as a number, and any other as WAIT."""
    try:
        return operator.index(action)
    except TypeError:
        return WAIT


def best_no_op(world: World[Any], state: Any, actions: Iterable[int]) -> int:
    """Return the action that is least likely to change a state, for an env that has no way to wait."""
    leaving = dict.fromkeys(actions, 0.0)
    for action, after, _, probability in world.transitions(state):
        if action in leaving and after != state:
            leaving[action] += probability
    return min(leaving, key=leaving.__getitem__)
