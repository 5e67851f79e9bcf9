"""What a fit minimises: the log loss of the true goal, found by running the observer on each example."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cachetools

from sips_gym import scores
from sips_gym.fitting.examples import Example
from sips_gym.inference.evidence import Change
from sips_gym.inference.likelihoods.policy import KnowsPolicy
from sips_gym.inference.observer import ObserverSettings
from sips_gym.observers import make_observer
from sips_gym.planning.world import World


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


def mean_observed_loss(examples: Iterable[Example]) -> Callable[[ObserverSettings], float]:
    """Return the mean `observed_loss` of some examples, as a function of any observer's settings."""
    prepared = [example._replace(world=_memoised(example.world)) for example in examples]
    return lambda settings: math.fsum(observed_loss(settings, each) for each in prepared) / len(prepared)


def _memoised(world: World[Any]) -> World[Any]:
    """Return one example's world, in which any policy is asked about each step only once.

    A policy's input is a new object at each step, so it also determines the action and the memory.
    """
    if isinstance(world, KnowsPolicy):
        world = copy.copy(world)
        by_state = cachetools.cached({}, key=lambda state, action, memory: state)
        world.score_action = by_state(world.score_action)  # type: ignore[method-assign]
    return world
