"""What a fit minimises: the log loss of the true goal, found by running the observer on each example."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sips_gym import scores
from sips_gym.fitting.examples import Example
from sips_gym.inference.evidence import Change
from sips_gym.inference.likelihoods.policy import ActionDistributions, KnowsPolicy, PolicyReader, PolicyWorld
from sips_gym.inference.observer import ObserverSettings
from sips_gym.observers import make_observer
from sips_gym.planning.arrays import Floats


def example_loss(true_probabilities: Sequence[float]) -> float:
    """Return the mean log loss after each step but the last, which often gives the goal away."""
    return float(scores.surprisal(true_probabilities[:-1] or true_probabilities).mean())


def observed_loss(settings: ObserverSettings, example: Example) -> float:
    """Return an example's loss under a real observer."""
    observer, found = make_observer(example.world, settings), []
    observer.reset(example.start)
    for evidence in example.evidence:
        observer.observe(evidence)
        if not isinstance(evidence, Change):
            found.append(observer.posterior.item(example.goal))
    return example_loss(found)


class ObservedLoss:
    """The mean `observed_loss` of the examples that have been added. It serves for any observer."""

    def __init__(self) -> None:
        self._examples: list[Example] = []

    def __len__(self) -> int:
        return len(self._examples)

    def add(self, example: Example) -> None:
        """Add an example. A policy is asked about each of its steps only once."""
        world = example.world
        if isinstance(world, KnowsPolicy):
            world = PolicyWorld(world.goal_names, _MemoisedReader(world.reader), world.log_random)
        self._examples.append(example._replace(world=world))

    def __call__(self, settings: ObserverSettings) -> float:
        return math.fsum(observed_loss(settings, example) for example in self._examples) / len(self)


class _MemoisedReader:
    """Keeps a policy's answers along one example, which keeps the observations alive and their ids unique."""

    def __init__(self, reader: PolicyReader) -> None:
        self._reader = reader
        self._answers: dict[int, tuple[ActionDistributions, Any]] = {}

    def read(self, observations: Sequence[Any], masks: Any, memory: Any) -> tuple[ActionDistributions, Any]:
        if id(observations) not in self._answers:
            distributions, memory = self._reader.read(observations, masks, memory)
            self._answers[id(observations)] = _MemoisedStep(distributions), memory
        return self._answers[id(observations)]


class _MemoisedStep:
    """Keeps the likelihoods of the one action that was taken at a step."""

    def __init__(self, distributions: ActionDistributions) -> None:
        self._distributions = distributions
        self._found: Floats | None = None

    def log_likelihoods(self, action: Any, sharpnesses: Floats) -> Floats:
        if self._found is None:
            self._found = self._distributions.log_likelihoods(action, sharpnesses)
        return self._found
