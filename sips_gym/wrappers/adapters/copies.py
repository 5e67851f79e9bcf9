"""Lists an env's states by stepping copies of it. The env itself and its randomness are left alone."""

import copy
import random
from collections import Counter
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.planning.world import Transition
from sips_gym.wrappers.adapters.layers import class_names, garbles_actions, wrappers_of

MAX_STATES, SAMPLES = 5000, 64

Listing = tuple[dict[Hashable, list[Transition]], dict[Hashable, list[bool]]]

# These count, record or draw. A copy needs none of them, and must not write to their files.
_BOOKKEEPERS = {
    "Autoreset",
    "GoalInferenceWrapper",
    "HumanRendering",
    "Monitor",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "TimeLimit",
}


def frozen(observation: Any) -> Hashable:
    """Return an observation as a state.

    >>> frozen({"at": np.array([1, 2]), "has key": np.bool_(True)})
    ((1, 2), True)
    """
    if isinstance(observation, np.ndarray | np.generic):
        return tuple(observation.ravel().tolist()) if observation.ndim else observation.item()
    if isinstance(observation, Mapping):
        return tuple(frozen(observation[key]) for key in sorted(observation))
    return tuple(map(frozen, observation)) if isinstance(observation, list | tuple) else observation


class Explorer:
    """Tries every action in every state that can be reached from where an env is now."""

    def __init__(
        self, env: gym.Env[Any, Any], goals: Sequence[Callable[[Any], bool]], actions: range
    ) -> None:
        self._env, self._goals, self._actions = env, goals, actions

    def explore(self, observation: Any, known: Container[Hashable] = ()) -> Listing:
        """Return the steps from each state that is not `known`, and the goals that hold there.

        With no observation, start from the reset of a copy.
        """
        with own_global_randomness() as was_drawn_on:
            listing = self._explore(observation, known, always_sample=False)
            return self._explore(observation, known, always_sample=True) if was_drawn_on() else listing

    def _explore(self, observation: Any, known: Container[Hashable], *, always_sample: bool) -> Listing:
        rng = np.random.default_rng(0)
        start = detached(self._env, rng)
        if observation is None:
            observation, _ = start.reset()
        shared = {id(part): part for part in (rng, *_fixtures(start))}
        steps: dict[Hashable, list[Transition]] = {frozen(observation): []}
        holds = {frozen(observation): self._test(observation)}
        waiting = [(frozen(observation), start)]
        while waiting:
            state, env = waiting.pop(0)
            for action in range(len(self._actions)):
                counts: Counter[Hashable] = Counter()
                for after, has_ended, stepped in self._try(env, action, shared, always_sample):
                    counts[target := frozen(after)] += 1
                    if target not in steps and target not in known:
                        steps[target], holds[target] = [], self._test(after)
                        # Were an ending at a candidate goal a dead end, it would give the true goal away.
                        waiting += [(target, stepped)] if not has_ended or any(holds[target]) else []
                steps[state] += [Transition(action, t, 1.0, n / counts.total()) for t, n in counts.items()]
            if len(steps) > MAX_STATES:
                raise SipsGymError(
                    f"{self._env.unwrapped} has over {MAX_STATES:,} states, too many to find by copying it: "
                    "pass world=, a sips_gym.World with a heuristic or a coarser state"
                )
        return steps, holds

    def _try(
        self, env: gym.Env[Any, Any], action: int, shared: dict[int, Any], always_sample: bool
    ) -> Iterator[tuple[Any, bool, gym.Env[Any, Any]]]:
        """Yield the outcome of an action, or many of them if it draws on the env's randomness."""
        generator = env.unwrapped.np_random.bit_generator
        untouched = generator.state
        for _ in range(SAMPLES):
            stepped = copy.deepcopy(env, dict(shared))
            try:
                observation, _, terminated, _, _ = stepped.step(self._actions[action])
            except Exception as error:
                raise SipsGymError(
                    f"a copy of {env.unwrapped} raised {error!r} on action {self._actions[action]}. Copies "
                    "try every action, also after reaching a goal. If this env forbids that, pass world="
                ) from error
            yield observation, terminated, stepped
            if not always_sample and generator.state == untouched:
                return

    def _test(self, observation: Any) -> list[bool]:
        return [bool(goal(observation)) for goal in self._goals]


def detached(env: gym.Env[Any, Any], rng: np.random.Generator) -> gym.Env[Any, Any]:
    """Return a copy of an env that draws on `rng`, so that it cannot foresee the real one's luck."""
    stack = inner = env.unwrapped
    for wrapper in reversed(list(wrappers_of(env))):
        if type(wrapper).__name__ not in _BOOKKEEPERS and not garbles_actions(wrapper):
            wrapper = copy.copy(wrapper)
            wrapper.env, stack = stack, wrapper
    windows = [part for part in vars(inner).values() if class_names(part, "pygame")]
    swapped: dict[int, Any] = {id(part): None for part in windows}
    swapped |= {id(inner.np_random): rng, id(inner.action_space.np_random): rng}
    try:
        copied = copy.deepcopy(stack, swapped)
    except Exception as error:
        raise SipsGymError(f"{inner} cannot be copied ({error}): pass world=") from error
    if copied.unwrapped.render_mode is not None:
        copied.unwrapped.render_mode = None
    return copied


def _fixtures(env: gym.Env[Any, Any]) -> list[Any]:
    """Return what steps do not change, which copies can share."""
    layers = [*wrappers_of(env), env.unwrapped]
    return [env.unwrapped.spec, *(s for e in layers for s in (e.action_space, e.observation_space))]


@contextmanager
def own_global_randomness() -> Iterator[Callable[[], bool]]:
    """Shield the global generators, which some envs use. Yields a test of whether they have been drawn on."""

    def position() -> tuple[Any, ...]:
        return random.getstate(), *map(frozen, np.random.get_state())  # noqa: NPY002

    saved = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    start = position()
    try:
        yield lambda: position() != start
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])  # noqa: NPY002
