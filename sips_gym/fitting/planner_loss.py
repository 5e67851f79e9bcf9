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

from sips_gym.agents.explorer import uncached_probabilities
from sips_gym.agents.habits import Habits, with_habit
from sips_gym.agents.kind import Kind, Situation
from sips_gym.agents.model import AgentModel, in_world, sensor_for
from sips_gym.agents.stuck_actor import habit_of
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
from sips_gym.planning.world import WAIT, World

_KEPT_PER_KIND = 8  # more than a kind has fields, so that its table outlasts a finite difference in each


class _Decision(NamedTuple):
    """An action that was taken from a known state. `row` is its place among the situation's actions.

    `known` is the agent's map, and `repeats` is what `Habits.record` says of the action.
    """

    situation: Situation
    step: Step
    row: int
    going_on: Floats
    known: bytes | None
    repeats: bool | None


class _Episode(NamedTuple):
    """An example as decisions. `latest` has each step's decision, by index: a run of waits may share one."""

    decisions: list[_Decision]
    latest: list[int]
    goal: int

    @property
    def world(self) -> World[Any]:
        return self.decisions[0].situation.world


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
        for number, kind in enumerate(in_world(self._model, episode.world).kinds):
            if number in self._planned:
                self._planned[number].append(self._planned_likelihoods(kind, episode.decisions))
            else:
                _likelihoods(kind, episode.decisions)  # Each situation keeps the estimates that this makes.

    def __call__(self, settings: CollapsedSIPS) -> float:
        model = AgentModel.of(settings.agent)
        tables = [self._table(model, number) for number in range(len(model.kinds))]
        modes, losses = {}, []
        for episode, *by_kind in zip(self._episodes, *tables, strict=True):
            goals = by_kind[0].shape[1]
            if id(present := in_world(model, episode.world)) not in modes:
                modes[id(present)] = modes_of(present)
            belief, found = Belief.initial(modes[id(present)], np.full(goals, 1 / goals)), []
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
        sensor, known, habits = sensor_for(self._model, example.world), None, Habits(example.world)
        for before, step in _steps(example):
            situation = Situation.of(self._workspace, before)
            action = step.action if step.action in situation.actions else WAIT
            wait = (
                situation
                if self._model.merges_waits_in(situation.world) and action == WAIT and step.state == before
                else None
            )
            if wait is None or wait is not last_wait:
                row, going_on = situation.actions.index(action), self._model.going_on(situation, action)
                known = None if sensor is None else sensor.look(before, known)
                repeats = habits.record(before, action)
                episode.decisions.append(_Decision(situation, step, row, going_on, known, repeats))
            episode.latest.append(len(episode.decisions) - 1)
            last_wait = wait
        return episode

    def _table(self, model: AgentModel, number: int) -> list[Floats]:
        """Return a kind's likelihoods for each example, with shape (decisions, goals)."""
        if number in self._planned:
            return self._planned[number]
        if (key := (number, repr(model.kinds[number]))) not in self._tables:
            self._tables[key] = [
                _likelihoods(in_world(model, episode.world).kinds[number], episode.decisions)
                for episode in self._episodes
            ]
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
    """A situation would keep each kind's probabilities for ever, so these are worked out afresh."""
    taken = np.array(
        [uncached_probabilities(each.situation, kind, each.known)[each.row] for each in decisions]
    )
    habits = [[0.0 if each.repeats is None else habit_of(kind)] for each in decisions]
    taken = with_habit(taken, np.array(habits), np.array([[bool(each.repeats)] for each in decisions]))
    return np.asarray(taken.clip(LEAST_LIKELIHOOD) * [decision.going_on for decision in decisions])
