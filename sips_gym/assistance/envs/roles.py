"""Splitting a task's actions between two agents."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from sips_gym.cache import shared
from sips_gym.errors import SipsGymError, suggest
from sips_gym.pddl.literals import fact_of
from sips_gym.pddl.syntax import Ground
from sips_gym.pddl.task import Derived, Task
from sips_gym.planning.pddl_world import PDDLWorld

Actions: TypeAlias = str | Collection[str] | Callable[[Ground], bool]
"""Names of action schemas or of objects in actions, or a test of labels like ("stack", "a", "b")."""


def select_actions(world: PDDLWorld, actions: Actions) -> tuple[int, ...]:
    """Return the ids of some of a world's actions."""
    labels = world.task.actions
    if callable(actions):
        return tuple(number for number, label in enumerate(labels) if actions(label))
    words = [actions] if isinstance(actions, str) else actions
    if not isinstance(words, Collection) or not all(isinstance(word, str) for word in words):
        raise SipsGymError(f"give actions as names of schemas or objects, or as a function, not {actions!r}")
    names = {word.lower() for word in words}
    known = {part for label in labels for part in label if isinstance(part, str)}
    if unknown := names - known:
        name = min(unknown)
        raise SipsGymError(
            f"no action that can apply is called {name!r} or mentions it{suggest(name, known)}"
        )
    return tuple(number for number, label in enumerate(labels) if not names.isdisjoint(label))


class Role(PDDLWorld):
    """A task restricted to one agent's actions.

    Args:
        whole: The task with both agents' actions.
        actions: The ids of the agent's actions, which are the same here as in the whole task.
        stops_at_goal: Whether an episode ends when a goal holds. That is so only for the env's own goals.
    """

    waits_are_chosen = True

    def __init__(self, whole: PDDLWorld, actions: tuple[int, ...], stops_at_goal: bool = True) -> None:
        own = set(actions)
        others = [branch for op in whole.task.operators if op.action not in own for branch in op.branches]
        task = dataclasses.replace(
            whole.task,
            operators=tuple(op for op in whole.task.operators if op.action in own),
            outside_effects=frozenset(change.literal for branch in others for change in branch.changes),
        )
        super().__init__(task)
        self.actions, self.stops_at_goal, self._whole = actions, stops_at_goal, whole
        if not stops_at_goal:
            self.overrun_probability = 1.0
        bits = np.ones(8 * len(whole.initial), np.bool_)
        bits[: len(task.facts)] = False
        bits[list(_relevant_facts(task))] = True
        self._mask = int.from_bytes(np.packbits(bits, bitorder="little").tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._whole, self.actions, self.stops_at_goal)

    @staticmethod
    def of(whole: PDDLWorld, actions: tuple[int, ...]) -> Role:
        """Return a role, shared with the other envs of this process that have the same task."""
        return shared(Role, whole, actions)

    def with_goals(self, goals: Sequence[int]) -> Self:
        part = super().with_goals(goals)
        part._whole = self._whole.with_goals(goals)
        return part

    @property
    def world(self) -> Role:
        """The role itself, by its released name."""
        return self

    def relevant_part(self, state: bytes) -> bytes:
        return (int.from_bytes(state) & self._mask).to_bytes(len(state))

    view = relevant_part  # its released name


def _relevant_facts(task: Task) -> set[int]:
    """Return the facts that an action, a goal or a derivation reads or writes."""
    conditions = [*task.goal_conditions, *(axiom.condition for layer in task.axioms for axiom in layer)]
    for operator in task.operators:
        conditions.append(operator.precondition)
        for branch in operator.branches:
            conditions += [(*change.condition, change.literal) for change in branch.changes]
            conditions += [update.condition for update in branch.updates]
    derived = {number for number, fact in enumerate(task.facts) if isinstance(fact, Derived)}
    return derived | {fact_of(literal) for condition in conditions for literal in condition}
