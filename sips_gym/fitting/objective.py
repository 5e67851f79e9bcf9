"""The log loss of the true goal under any population, at far less than the cost of running an observer.

The states' successors and estimates are worked out once. A population then needs only its kinds' action
probabilities, of which most are those of the population before, and the filter's forward pass.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.model import AgentModel
from sips_gym.fitting.examples import Example
from sips_gym.inference.belief import Belief
from sips_gym.inference.collapsed import CollapsedSIPS
from sips_gym.inference.evidence import Change, Step, known_state
from sips_gym.inference.memory import LEAST_LIKELIHOOD
from sips_gym.observers import make_observer
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT, Floats, chances_of_going_on

_KEPT_PER_KIND = 8  # more than a kind has fields, so that its table outlasts a finite difference in each


class _Choice(NamedTuple):
    """An action that was taken from a known state. `row` is its place among the situation's actions."""

    situation: Situation
    row: int
    going_on: Floats


def example_loss(true_probabilities: Sequence[float] | Floats) -> float:
    """Return the mean surprise at the true goal after each step but the last, which often gives it away."""
    return float(
        -np.log(true_probabilities[:-1] if len(true_probabilities) > 1 else true_probabilities).mean()
    )


def observed_loss(settings: CollapsedSIPS, example: Example) -> float:
    """Return an example's loss under a real observer."""
    observer, found = make_observer(example.world, settings), []
    observer.reset(example.start)
    for evidence in example.evidence:
        observer.observe(evidence)
        if not isinstance(evidence, Change):
            found.append(observer.posterior[example.goal])
    return example_loss(found)


class Objective:
    """The mean loss of the examples that have been added.

    It equals the mean `observed_loss`, but for two things. A step from an unknown state is left out. A kind
    that plans gives each step the likelihood that it would if it were the only kind.
    """

    def __init__(self, settings: CollapsedSIPS) -> None:
        self._settings, self._model = settings, AgentModel.of(settings.agent)
        self._workspaces: dict[int, Workspace] = {}
        self._examples: list[tuple[Example, list[_Choice]]] = []
        self._planned: dict[int, list[Floats]] = {
            number: [] for number, planning in enumerate(self._model.plannings) if planning
        }
        self._tables: LRUCache[tuple[int, str], list[Floats]] = LRUCache(
            _KEPT_PER_KIND * len(self._model.kinds)
        )

    def __len__(self) -> int:
        return len(self._examples)

    def add(self, example: Example) -> None:
        """Do an example's searches. One that shows no step from a known state is left out."""
        world = example.world
        if id(world) not in self._workspaces:
            self._workspaces[id(world)] = Workspace(world)
        choices = []
        for before, step in _steps(example):
            situation = Situation(self._workspaces[id(world)], before)
            row = situation.actions.index(step.action if step.action in situation.actions else WAIT)
            choices.append(_Choice(situation, row, chances_of_going_on(world, before)))
        if not choices:
            return
        self._examples.append((example, choices))
        self._tables.clear()
        for number, kind in enumerate(self._model.kinds):
            if number in self._planned:
                self._planned[number].append(self._planned_likelihoods(kind, example))
            else:
                _likelihoods(kind, choices)  # The estimates are made now, while progress is shown.

    def __call__(self, model: AgentModel) -> float:
        tables = [self._table(number, kind) for number, kind in enumerate(model.kinds)]
        beliefs: dict[int, Belief] = {}  # by the number of goals
        losses = []
        for (example, _), *by_kind in zip(self._examples, *tables, strict=True):
            if (goals := len(example.world.goal_names)) not in beliefs:
                beliefs[goals] = Belief(model, np.full(goals, 1 / goals))
            belief, found = beliefs[goals], []
            belief.reset()
            for likelihoods in np.stack(by_kind, axis=1):
                belief.advance(likelihoods)
                found.append(belief.goals.item(example.goal))
            losses.append(example_loss(found))
        return math.fsum(losses) / len(losses)

    def _table(self, number: int, kind: Kind) -> list[Floats]:
        """Return a kind's likelihoods for each example, with shape (steps, goals)."""
        if number in self._planned:
            return self._planned[number]
        if (key := (number, repr(kind))) not in self._tables:
            self._tables[key] = [_likelihoods(kind, choices) for _, choices in self._examples]
        return self._tables[key]

    def _planned_likelihoods(self, kind: Kind, example: Example) -> Floats:
        """Read them off a real observer, by Bayes' rule."""
        observer = make_observer(example.world, dataclasses.replace(self._settings, agent=kind))
        observer.reset(example.start)
        rows = []
        for before, step in _steps(example):
            observer.intervene(before)
            prior = observer.posterior
            observer.observe(step)
            rows.append(math.exp(observer.log_probability) * observer.posterior / prior)
        return np.array(rows).clip(LEAST_LIKELIHOOD)


def _steps(example: Example) -> Iterator[tuple[Any, Step]]:
    """Yield each step that was seen exactly, with the state before it."""
    before = example.start
    for evidence in example.evidence:
        if before is not None and isinstance(evidence, Step):
            yield before, evidence
        before = known_state(evidence)


def _likelihoods(kind: Kind, choices: Sequence[_Choice]) -> Floats:
    taken = np.array([kind.action_probabilities(situation)[row] for situation, row, _ in choices])
    return np.asarray(taken.clip(LEAST_LIKELIHOOD) * [choice.going_on for choice in choices])
