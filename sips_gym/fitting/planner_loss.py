"""The loss of the planner likelihood under any population, at far less than the cost of running it.

The states' successors and estimates are worked out once. A population then needs only its kinds' action
probabilities, of which most are those of the population before, and the filter's forward pass.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.model import AgentModel
from sips_gym.errors import SipsGymError
from sips_gym.fitting.examples import Example
from sips_gym.fitting.loss import example_loss
from sips_gym.inference.cache import LEAST_LIKELIHOOD
from sips_gym.inference.evidence import Step, known_state
from sips_gym.inference.forward import Belief, FilterUpdate
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS, modes_of
from sips_gym.observers import make_observer
from sips_gym.planning.arrays import Floats
from sips_gym.planning.workspace import Workspace
from sips_gym.planning.world import WAIT

_KEPT_PER_KIND = 8  # more than a kind has fields, so that its table outlasts a finite difference in each


class _Decision(NamedTuple):
    """An action that was taken from a known state. `row` is its place among the situation's actions."""

    situation: Situation
    step: Step
    row: int
    going_on: Floats


class _Episode(NamedTuple):
    """An example as decisions. `latest` has each step's decision, by index: a run of waits may share one."""

    decisions: list[_Decision]
    latest: list[int]
    goal: int


class PlannerLoss:
    """The mean loss of some examples, as a function of settings that have the same kinds as the first.

    It equals the mean `observed_loss`, but for two things. A step from an unknown state is left out. A kind
    that plans gives each step the likelihood that it would if it were the only kind.
    """

    def __init__(self, settings: CollapsedSIPS, examples: Iterable[Example]) -> None:
        self._settings, self._model = settings, AgentModel.of(settings.agent)
        self._workspace: Workspace | None = None
        self._episodes: list[_Episode] = []
        self._planned: dict[int, list[Floats]] = {
            number: [] for number, planning in enumerate(self._model.plannings) if planning
        }
        self._tables: LRUCache[tuple[int, str], list[Floats]] = LRUCache(
            _KEPT_PER_KIND * len(self._model.kinds)
        )
        for example in examples:
            self._add(example)
        if not self._episodes:
            raise SipsGymError(
                "no example has a step whose action and states are known, so there is nothing to fit"
            )

    def __len__(self) -> int:
        """Return the number of examples in the mean."""
        return len(self._episodes)

    def _add(self, example: Example) -> None:
        """Do an example's searches, which it shares with the last if their world is the same."""
        episode = self._episode(example)
        if not episode.decisions:
            return
        self._episodes.append(episode)
        for number, kind in enumerate(self._model.kinds):
            if number in self._planned:
                self._planned[number].append(self._planned_likelihoods(kind, episode.decisions))
            else:
                _likelihoods(kind, episode.decisions)  # Each situation keeps the estimates that this makes.

    def __call__(self, settings: CollapsedSIPS) -> float:
        model = AgentModel.of(settings.agent)
        tables = [self._table(number, kind) for number, kind in enumerate(model.kinds)]
        modes, losses = modes_of(model), []
        for episode, *by_kind in zip(self._episodes, *tables, strict=True):
            goals = by_kind[0].shape[1]
            belief, found = Belief.initial(modes, np.full(goals, 1 / goals)), []
            for log_likelihoods in np.log(np.stack(by_kind, axis=1)):
                belief = belief.updated(FilterUpdate(log_likelihoods)) or belief
                found.append(belief.goals.item(episode.goal))
            losses.append(example_loss([found[decision] for decision in episode.latest]))
        return math.fsum(losses) / len(losses)

    def _episode(self, example: Example) -> _Episode:
        if self._workspace is None or self._workspace.world is not example.world:
            if self._workspace is not None:
                self._workspace.persistent.clear()  # Its listed states may take hundreds of megabytes.
            self._workspace = Workspace(example.world)
        episode, last_wait = _Episode([], [], example.goal), None
        for before, step in _steps(example):
            situation = Situation.of(self._workspace, before)
            action = step.action if step.action in situation.actions else WAIT
            wait = (
                situation
                if self._model.merges_waits_in(situation.world) and action == WAIT and step.state == before
                else None
            )
            if wait is None or wait is not last_wait:
                going_on = self._model.going_on(situation, action)
                episode.decisions.append(
                    _Decision(situation, step, situation.actions.index(action), going_on)
                )
            episode.latest.append(len(episode.decisions) - 1)
            last_wait = wait
        return episode

    def _table(self, number: int, kind: Kind) -> list[Floats]:
        """Return a kind's likelihoods for each example, with shape (decisions, goals)."""
        if number in self._planned:
            return self._planned[number]
        if (key := (number, repr(kind))) not in self._tables:
            self._tables[key] = [_likelihoods(kind, episode.decisions) for episode in self._episodes]
        return self._tables[key]

    def _planned_likelihoods(self, kind: Kind, decisions: Sequence[_Decision]) -> Floats:
        """Read them off a real observer, by Bayes' rule."""
        alone = dataclasses.replace(self._settings, agent=AgentModel([kind], overrun=self._model.overrun))
        observer = make_observer(decisions[0].situation.world, alone)
        observer.reset(decisions[0].situation.state)
        rows = []
        for decision in decisions:
            observer.intervene(decision.situation.state)
            prior = observer.posterior
            observer.observe(decision.step)
            rows.append(math.exp(observer.log_probability) * observer.posterior / prior)
        return np.array(rows).clip(LEAST_LIKELIHOOD)


def _steps(example: Example) -> Iterator[tuple[Any, Step]]:
    """Yield each step that was seen exactly, with the state before it."""
    before = example.start
    for evidence in example.evidence:
        if before is not None and isinstance(evidence, Step):
            yield before, evidence
        before = known_state(evidence)


def _likelihoods(kind: Kind, decisions: Sequence[_Decision]) -> Floats:
    taken = np.array([kind.action_probabilities(decision.situation)[decision.row] for decision in decisions])
    return np.asarray(taken.clip(LEAST_LIKELIHOOD) * [decision.going_on for decision in decisions])
