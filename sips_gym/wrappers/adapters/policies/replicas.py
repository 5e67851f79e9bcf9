"""Works out what an env's wrappers would have made of another observation.

Wrappers may hold state, as normalisers, frame stacks and delays do, so the user's are never run a second
time. Each candidate goal has replicas of them, which start from their state at the episode's reset. The
true goal's replicas thus give what the agent saw, and nothing of the true goal reaches the others.

The replicas also draw the same noise. A user's own wrapper or a `TransformObservation` adds about 0.2 ms to a
step, since its result and its random draws are checked.
"""

import copy
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from types import CellType, FunctionType
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import (
    HiddenWrapper,
    class_names,
    holds_observations,
    pools_observations,
    runs_users_code,
    wrappers_of,
)
from sips_gym.wrappers.adapters.random_states import RandomStates, shared_generators
from sips_gym.wrappers.adapters.taps import Level, ObservationTap, Passage, levels_of

_MOST_SKIPPED = 32  # well above any frame skip in use
_SHARED_TYPES = (gym.Env, gym.Space, gym.envs.registration.EnvSpec)


def can_replicate(wrapper: Any) -> bool:
    """Tell whether a wrapper is known to do nothing but turn observations into others."""
    is_ours = type(wrapper).__module__.startswith("sips_gym.")  # These read a posterior.
    return holds_observations(wrapper) or (isinstance(wrapper, gym.ObservationWrapper) and not is_ours)


class WrapperHistory:
    """Listens beneath a wrapper, and keeps what it takes to repeat the wrapper's work.

    Attributes:
        at_reset: A copy of the wrapper from before it saw this episode's first observation.
        passages: The latest that have reached it in this episode.
        random_states: Those of the generators that it may share, from before it saw the latest observation.
    """

    def __init__(self, wrapper: Any) -> None:
        self._wrapper, self._runs_users_code = wrapper, runs_users_code(wrapper)
        self.at_reset: Any = None
        self.passages: deque[Passage] = deque(maxlen=_MOST_SKIPPED)
        self.random_states: RandomStates | None = None

    @staticmethod
    def of(wrapper: Any) -> "WrapperHistory":
        """Return a wrapper's history, and start one if there is none."""
        tap = ObservationTap.beneath(wrapper)
        if not isinstance(tap.listener, WrapperHistory):
            tap.listener = WrapperHistory(wrapper)
        return tap.listener

    def __call__(self, passage: Passage) -> None:
        if passage.is_first:
            self.passages.clear()
            self.at_reset = _replica(self._wrapper)
            if passage.number and isinstance(self.at_reset, gym.wrappers.TimeAwareObservation):
                self.at_reset.timesteps -= 1  # It has already counted this step, which replicas take again.
        self.passages.append(passage)
        if self._runs_users_code:
            self.random_states = RandomStates.of(shared_generators(self._wrapper))


def keep_histories(env: gym.Env[Any, Any]) -> None:
    """Prepare an env for replicas that will be made only after its next reset."""
    for wrapper in filter(can_replicate, levels_of(env)[-1].wrappers):
        WrapperHistory.of(wrapper)


class Replicas:
    """Stacks of replicas of the wrappers above a level. Any that cannot be replicated are left out.

    Attributes:
        is_certain: Whether all the wrappers are known, so that the results need no check.
    """

    def __init__(self, level: Level) -> None:
        replicated = list(filter(can_replicate, level.wrappers))
        self._histories = list(map(WrapperHistory.of, replicated))
        self._inner_env, self._passages = replicated[0].env, self._histories[0].passages
        self._pools = any(map(pools_observations, replicated))
        self.is_certain = not any(map(runs_users_code, level.wrappers))
        self._stacks: list[tuple[_Replay, Any]] = []
        self._episode: Any = None
        self._latest: Passage | None = None
        self._results: list[Any] = []

    def outputs(self, edits: Sequence[Callable[[Any], Any]]) -> list[Any]:
        """Return what the wrappers would now give, had each edit been made to the level's observations.

        Call this after each reset and step. An edit returns a new observation, and has a stack to itself.
        """
        if not self._passages:
            raise SipsGymError(f"{self._inner_env.unwrapped} has given no observation yet: call reset first")
        if self._passages[-1] is self._latest:
            return self._results
        passages = self._new_passages()
        if self._histories[0].at_reset is not self._episode:
            self._episode = self._histories[0].at_reset
            self._stacks = [self._new_stack() for _ in edits]
        results = []
        with self._same_draws() as rewind:
            for (replay, stack), edit in zip(self._stacks, edits, strict=True):
                rewind()
                edited = [each._replace(observation=edit(each.observation)) for each in passages]
                results.append(replay.through(stack, edited))
        self._latest, self._results = passages[-1], results
        return results

    @contextmanager
    def _same_draws(self) -> Iterator[Callable[[], None]]:
        """Yield what makes a stack draw the noise that the wrappers drew. On exit, no draw leaves a trace."""
        before = [each.random_states for each in reversed(self._histories) if each.random_states]
        after = [RandomStates.of(states.generators) for states in before]
        if not any(map(RandomStates.differ_from, before, after)):
            before = after = []
        try:
            yield partial(_restore, before)
        finally:
            _restore(after)

    def _new_passages(self) -> list[Passage]:
        """Only a wrapper that pools frames needs those that a frame skip passes over."""
        latest = self._passages[-1]
        if not self._pools or self._latest is None or latest.is_first:
            return [latest]
        return [each for each in self._passages if each.number > self._latest.number]

    def _new_stack(self) -> tuple["_Replay", Any]:
        stack = replay = _Replay(self._inner_env)
        for history in self._histories:
            wrapper = _replica(history.at_reset)
            wrapper.env, stack = stack, wrapper
        return replay, stack


class _Replay(HiddenWrapper):
    """Stands in for the env beneath replicas. It pays no reward, which might give the true goal away."""

    __slots__ = ("_passages",)
    _passages: list[Passage]

    def through(self, stack: Any, passages: list[Passage]) -> Any:
        """Return the observation that a stack above this makes of a reset, or of the steps of one action."""
        self._passages, first = passages, passages[0]
        return (stack.step(first.argument) if first.number else stack.reset(**first.argument))[0]

    def reset(self, **arguments: Any) -> Any:
        return self._passages[0].observation, dict(self._passages[0].info)

    def step(self, action: Any) -> Any:
        is_last = len(self._passages) == 1
        passage = self._passages[0] if is_last else self._passages.pop(0)
        return passage.observation, 0.0, False, is_last, dict(passage.info)


def _restore(saved: Sequence[RandomStates]) -> None:
    for states in saved:
        states.restore()


def _replica(wrapper: Any) -> Any:
    """Return a copy of a wrapper that has its own state, and shares the env beneath it."""
    replica = copy.copy(wrapper)
    if holds_observations(wrapper) or runs_users_code(wrapper):
        shared = [*wrappers_of(wrapper.env), wrapper.unwrapped, *shared_generators(wrapper)]
        memo = {id(part): part for part in shared} | {id(wrapper): replica}
        state = {name: value for name, value in vars(wrapper).items() if name != "_saved_kwargs"}
        vars(replica).update({name: _own_copy(value, memo) for name, value in state.items()})
    return replica


def _own_copy(value: Any, memo: dict[int, Any]) -> Any:
    """Return a deep copy, which for a function is one with its own closure. What holds no state is shared."""
    if id(value) in memo or isinstance(value, _SHARED_TYPES) or "Module" in class_names(value, "torch"):
        return memo.get(id(value), value)
    with suppress(Exception):  # What cannot be copied, such as a file or a lock, is shared too.
        if not isinstance(value, FunctionType) or not value.__closure__:
            return copy.deepcopy(value, memo)
        memo[id(value)] = value  # It may refer to itself.
        cells = tuple(CellType(_own_copy(cell.cell_contents, memo)) for cell in value.__closure__)
        function = FunctionType(value.__code__, value.__globals__, None, value.__defaults__, cells)
        function.__kwdefaults__ = value.__kwdefaults__
        return function
    return value
