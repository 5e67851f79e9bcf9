"""Finds out what an env's actions do by stepping copies of it, for each state when it is first needed."""

import copy
import sys
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from contextlib import suppress
from typing import Any

import gymnasium as gym

from sips_gym.cache import allowance
from sips_gym.errors import SipsGymError
from sips_gym.planning.incremental import ALWAYS_LISTED, Ending
from sips_gym.planning.world import Transition
from sips_gym.wrappers.adapters.advice import env_name
from sips_gym.wrappers.adapters.copying.copies import CopyingError, detached
from sips_gym.wrappers.adapters.copying.moved_goals import GoalMover
from sips_gym.wrappers.adapters.copying.random_runs import count_states
from sips_gym.wrappers.adapters.copying.stepper import EnvCopy, Outcome, StateOf, Stepper, as_state, leads_on
from sips_gym.wrappers.adapters.random_states import own_randomness, watching_randomness

_ENTRY_BYTES = 1000  # a state itself, its transitions and their places in the tables
_MOST_PARTS = 16  # A longer tuple is taken to be an array, with only numbers in it.


class TransitionCache:
    """A `Simulator` that keeps a snapshot of the env in each known state, and the transitions found so far.

    Args:
        env: The real env, with its wrappers. It is never stepped.
        state_of: Gives the part of the state that matters, from the wrapped env and the observation.

    Attributes:
        nbytes: Roughly the memory taken.
        frozen: The states in which the env has ended, and from which no copy could be made to go on.
    """

    def __init__(self, env: gym.Env[Any, Any], state_of: StateOf) -> None:
        self._env, self._stepper = env, Stepper(env, state_of)
        self.endings: dict[Hashable, Ending] = {}
        self.frozen: set[Hashable] = set()
        self.nbytes = 0
        self._pickles: dict[Hashable, bytes] = {}
        self._steps: dict[Hashable, list[Transition]] = {}
        self._arrivals: dict[Hashable, tuple[Hashable, int]] = {}  # the step that first led to each state
        self._suspects: set[Hashable] = set()  # They are no endings, but may be the env's goal.
        # By whether the state is an ending, so that failures at mere traps do not use up an ending's tries.
        self._movers: dict[bool, GoalMover] = {}
        self._least_count = 0  # of the states, as random runs have proved

    @property
    def is_over_budget(self) -> bool:
        """Whether it takes more memory than a private cache may."""
        return self.nbytes > allowance(self, self.nbytes)

    def current_state(self, env: gym.Env[Any, Any], observation: Any) -> Hashable:
        """Return the state that the env or a copy of it is in, adding it if it is new."""
        if observation is None:
            raise SipsGymError(
                "this env's state needs its observation: pass it, as in reset(goal, observation)"
            )
        state = as_state(raw_state := self._stepper.state_of(env, observation))
        if state not in self.endings:
            env_copy = EnvCopy(detached(env, self._stepper.rng), *copy.deepcopy((observation, raw_state)))
            self._add(state, env_copy, Ending())
        return state

    def restore(self, state: Hashable) -> EnvCopy:
        """Return a new copy of the env in a state."""
        return self._stepper.open(self._pickles[state])

    def size_of(self, state: Hashable) -> int:
        return len(self._pickles[state]) + _size(state) + _ENTRY_BYTES

    def steps(self, state: Hashable) -> list[Transition]:
        self.expand([state])
        return self._steps[state]

    def steps_past_goal(self, state: Hashable) -> list[Transition]:
        if state not in self._suspects:
            self._suspects.add(state)
            self._steps.pop(state, None)
        return self.steps(state)

    def expand(self, states: Iterable[Hashable]) -> None:
        """Find the steps from several states. The shared generators are checked once for them all."""
        if not (new := [state for state in states if state not in self._steps]):
            return
        with watching_randomness(self._env) as were_used:
            found = {state: self._outcomes(state, always_sample=False) for state in new}
            for state in new if were_used() else ():
                with own_randomness(self._env):
                    found[state] = self._outcomes(state, always_sample=True)
        for state, outcomes in found.items():
            self._steps[state] = [
                step for tried in enumerate(outcomes) for step in self._transitions(state, *tried)
            ]

    def has_more_states(self, start: Hashable, count: int) -> bool:
        if self._least_count <= count:
            self._least_count = count_states(self._stepper, self._pickles[start], count)
        return self._least_count > count

    def trim(self, needed: Collection[Hashable]) -> bool:
        if not self.is_over_budget:
            return False
        first = next(iter(self._pickles))  # A world for other goals starts its search there.
        arrivals = [self._arrivals[state][0] for state in needed if state in self._arrivals]
        kept = {first, *needed, *arrivals}
        self._pickles = {state: snapshot for state, snapshot in self._pickles.items() if state in kept}
        self.endings = {state: self.endings[state] for state in self._pickles}
        self._arrivals = {state: step for state, step in self._arrivals.items() if {state, step[0]} <= kept}
        self._steps = {
            state: steps
            for state, steps in self._steps.items()
            if state in kept and all(step.state in kept for step in steps)
        }
        self._suspects &= kept
        self.nbytes = sum(map(self.size_of, self._pickles))
        return True

    def continuous_states_error(self) -> SipsGymError:
        return CopyingError(
            f"{env_name(self._env)} has over {ALWAYS_LISTED:,} states, and they seem to be continuous, "
            "so they cannot be found by copying it"
        )

    def _outcomes(self, state: Hashable, *, always_sample: bool) -> list[list[Outcome]]:
        """Return each action's outcomes. If the env stands still at its own goal, they are a twin's."""
        stepper, snapshot, has_ended = self._stepper, self._pickles[state], self.endings[state].has_ended
        if not has_ended and state not in self._suspects:
            return stepper.outcomes(snapshot, always_sample=always_sample)
        with suppress(CopyingError):  # This env forbids steps after its end.
            outcomes = stepper.outcomes(snapshot, always_sample=always_sample)
            if leads_on(outcomes, state):
                return outcomes
        if (twin := self._twin(state)) is None:
            if has_ended:
                self.frozen.add(state)
            return []
        twins_state, unchanged = as_state(twin.raw_state), (self.restore(state), self.endings[state])
        return [
            [unchanged if as_state(each[0].raw_state) == twins_state else each for each in found]
            for found in stepper.outcomes(stepper.take(twin), always_sample=always_sample)
        ]

    def _twin(self, state: Hashable) -> EnvCopy | None:
        if state not in self._arrivals:
            return None
        if (has_ended := self.endings[state].has_ended) not in self._movers:
            self._movers[has_ended] = GoalMover(self._stepper, list(self.endings))
        before, number = self._arrivals[state]
        return self._movers[has_ended].twin(self._pickles[before], number, self.restore(state))

    def _transitions(self, state: Hashable, action: int, found: list[Outcome]) -> list[Transition]:
        """Turn an action's outcomes into transitions, by their frequencies, and add the new states."""
        counts: Counter[Hashable] = Counter()
        for env_copy, ending in found:
            counts[target := as_state(env_copy.raw_state)] += 1
            if target not in self.endings:
                self._add(target, env_copy, ending)
                self._arrivals[target] = state, action
        if counts[state] == len(found):
            return []
        return [Transition(action, target, 1.0, count / len(found)) for target, count in counts.items()]

    def _add(self, state: Hashable, env_copy: EnvCopy, ending: Ending) -> None:
        self._pickles[state] = self._stepper.take(env_copy)
        self.endings[state] = ending
        self.nbytes += self.size_of(state)


def _size(state: Hashable) -> int:
    """Return the bytes of a state's tuples, which are many if it is a whole picture."""
    if not isinstance(state, tuple):
        return 0
    is_nested = len(state) <= _MOST_PARTS
    return sys.getsizeof(state) + (sum(map(_size, state)) if is_nested else 0)
