from collections import Counter

import numpy as np
import pytest

from sips_gym import (
    WAIT,
    AgentModel,
    CollapsedSIPS,
    ObservationNoise,
    ParticleSIPS,
    SipsGymError,
    make_observer,
)
from sips_gym.agents.agent import make_agent
from sips_gym.baselines import BIRL, BoltzmannAgent, OptimalAgent
from tests.inference import tiny
from tests.inference.tiny import LEFT, RIGHT

EXACTLY = ObservationNoise(flip=0, sigma=0, action_error=0)


class Hesitant:
    def action_probabilities(self, situation):
        costs = situation.estimates()
        best = costs == costs.min(axis=0)
        probabilities = 0.75 * best / best.sum(axis=0)
        probabilities[0] += 0.25
        return probabilities


def boltzmann_left(distances):
    """From cell 2 of the ring, given a goal's distances after going left and right."""
    left, right = np.exp(2 * 0.9 ** np.array(distances) / (1 - 0.9))
    return left / (left + right)


# The probability of going left from cell 2, toward cells 0, 3 and 5.
KINDS = [
    (Hesitant(), [0.75, 0, 0]),
    (OptimalAgent(), [1, 0, 0]),
    (BoltzmannAgent(rationality=2), [boltzmann_left(d) for d in [(1, 3), (2, 0), (3, 2)]]),
]


@pytest.mark.parametrize(("kind", "left"), KINDS)
def test_both_filters_invert_any_kind(kind, left):
    model = AgentModel([kind, BoltzmannAgent(rationality=0)], [3, 1])
    joint = 0.75 * np.array(left) + 0.25 * 0.5
    particles = ParticleSIPS(agent=model, noise=EXACTLY, particles_per_goal=2000)
    for settings, tolerance in [(CollapsedSIPS(agent=model), 1e-9), (particles, 0.02)]:
        found = tiny.posteriors(make_observer(tiny.Ring(), settings), 2, [(LEFT, 1)])[-1]
        assert found == pytest.approx(joint / joint.sum(), abs=tolerance)


@pytest.mark.parametrize(("kind", "left"), KINDS)
def test_any_kind_acts_in_a_population(kind, left):
    agent, rng = make_agent(tiny.Ring(), AgentModel([kind])), np.random.default_rng(0)
    for goal in (0, 2):
        agent.reset(goal, rng)
        assert Counter(agent.act(2) for _ in range(1500))[LEFT] / 1500 == pytest.approx(left[goal], abs=0.04)


def test_inverting_the_boltzmann_kind_is_birl():
    steps = [(LEFT, 1), (RIGHT, 2), (LEFT, 1)]
    observers = [make_observer(tiny.Ring(), s) for s in (BIRL(), CollapsedSIPS(agent=BoltzmannAgent()))]
    np.testing.assert_allclose(*(tiny.posteriors(observer, 2, steps) for observer in observers))


def test_a_step_that_no_kind_would_take_leaves_a_posterior():
    observer = make_observer(tiny.Ring(), CollapsedSIPS(agent=OptimalAgent()))
    assert tiny.posteriors(observer, 2, [(WAIT, 2)] * 30)[-1] == pytest.approx([1 / 3] * 3)
    assert observer.log_probability < -60


@pytest.mark.parametrize(
    ("probabilities", "message"),
    [(np.ones(3), "has shape"), (np.ones((3, 3)), "sum to 1"), (np.full((3, 3), np.nan), "sum to 1")],
)
def test_a_kind_that_gives_no_distribution_is_named(probabilities, message):
    class Wrong:
        def action_probabilities(self, situation):
            return probabilities

    with pytest.raises(SipsGymError, match=f"Wrong.action_probabilities .*{message}"):
        tiny.posteriors(make_observer(tiny.Ring(), CollapsedSIPS(agent=Wrong())), 2, [(LEFT, 1)])
