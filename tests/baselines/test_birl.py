import math

import numpy as np
import pytest

from sips_gym.baselines import BIRL
from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.planning.values.costs_to_go import CostsToGo, cheapest
from tests.baselines.worlds import (
    JUMP,
    LEFT,
    RIGHT,
    Chasm,
    Corridor,
    Tangle,
    blocks,
    coins,
    lamps,
    plain_q,
    softmax,
    wander,
    watched,
)

STEPS = [(RIGHT, 3), (RIGHT, 4)]


def test_one_step_in_a_corridor():
    # Right leaves 1 step to the right end and left leaves 3, so Q is 0.9 / 0.1 and 0.729 / 0.1.
    right = 1 / (1 + math.exp(7.29 - 9))
    observer = watched(Corridor(), "birl", 2, [(RIGHT, 3)])
    assert observer.posterior == pytest.approx([1 - right, right])
    assert observer.log_probability == pytest.approx(math.log(0.5))
    assert observer.converged
    assert observer.states_visited == 5


@pytest.mark.parametrize("landing", ["home", "edge", "pit"])
def test_a_gamble_counts_whatever_its_outcome(landing):
    # Home: jumping is best, so Q = 0.7 * 10 + 0.2 * 0.9 Q, against 8.1. Bridge: 0.2 * 0.9 * 10, against 10.
    likelihoods = np.array([softmax([7 / 0.82, 8.1])[0], softmax([1.8, 10])[0]])
    posterior = watched(Chasm(), BIRL(method="exact"), "edge", [(JUMP, landing)]).posterior
    assert posterior == pytest.approx(likelihoods / likelihoods.sum())


@pytest.mark.parametrize("method", ["exact", "unbiased"])
@pytest.mark.parametrize("make", [lambda: Tangle(0, 1), lambda: Tangle(1, 3), blocks, lamps, coins])
def test_it_matches_textbook_value_iteration(make, method):
    world = make()
    start = state = getattr(world, "initial", 0)
    tables = [plain_q(world, start, goal, 0.8) for goal in range(len(world.goal_names))]
    steps, weights = wander(world, start, 8, seed=2), np.ones(len(tables))
    for step in steps:
        for goal, q in enumerate(tables):
            weights[goal] *= softmax([2 * v for v in q[state].values()])[list(q[state]).index(step.action)]
        state = step.state
    observer = watched(world, BIRL(rationality=2, discount=0.8, method=method), start, steps)
    assert len(steps) > 1
    assert observer.posterior == pytest.approx(weights / weights.sum())


def test_too_few_iterations_are_reported():
    with pytest.warns(SipsGymWarning, match=r"not converged: BIRL \(unbiased\) stopped at 3 iterations"):
        observer = watched(Corridor(), BIRL(method="unbiased", iterations=3), 2, STEPS)
    assert not observer.converged
    assert observer.states_visited == 3


def test_unbiased_draws_from_walks_when_the_states_do_not_fit():
    with pytest.warns(SipsGymWarning, match="not converged"):
        observer = watched(Corridor(10**9), BIRL(method="unbiased", max_states=12), 2, [(LEFT, 1)])
    left = softmax([9, 7.29])[0]
    assert observer.posterior == pytest.approx(np.array([left, 0.5]) / (left + 0.5))
    assert observer.states_visited == 250_000


def test_the_oracle_values_only_the_states_it_was_given():
    settings = BIRL(method="oracle", oracle_states=iter([2, 3, 4]))
    observer = watched(Corridor(), settings, 2, [(RIGHT, 3)])
    right = softmax([9, 0])[0]
    assert observer.posterior == pytest.approx(np.array([0.5, right]) / (right + 0.5))
    assert (settings.label, observer.states_visited) == ("BIRL (oracle)", 10_000)
    observer.intervene(1)
    with pytest.warns(SipsGymWarning, match=r"left the states that BIRL \(oracle\) drew from"):
        observer.update(RIGHT, 2)
    assert not observer.converged


def test_exact_refuses_a_large_world():
    with pytest.raises(SipsGymError, match="over 4 states"):
        watched(Corridor(), BIRL(method="exact", max_states=4), 2)
    assert watched(Corridor(), BIRL(method="exact", max_states=5), 2).converged


@pytest.mark.parametrize("search_budget", [0, 1, 10])
def test_auto_estimates_a_large_world_and_says_so(search_budget):
    with pytest.warns(SipsGymWarning, match="over 4 states") as caught:
        observer = watched(Corridor(), BIRL(max_states=4, search_budget=search_budget), 2, STEPS)
    assert len(caught) == 1
    assert not observer.converged
    assert observer.posterior == pytest.approx(watched(Corridor(), BIRL(), 2, STEPS).posterior)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "oracel"}, "did you mean 'oracle'"),
        ({"method": "oracle"}, "needs oracle_states"),
        ({"oracle_states": [1]}, "no other method"),
        ({"method": "oracle", "oracle_states": [[1]]}, "list of the world's states"),
        ({"iterations": 5}, "iterations is for"),
        ({"method": "unbiased", "iterations": 0}, "iterations"),
        ({"discount": 1}, "discount"),
        ({"rationality": math.nan}, "rationality"),
        ({"max_states": -1}, "max_states"),
        ({"search_budget": 0.5}, "search_budget"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(SipsGymError, match=message):
        BIRL(**settings)


def test_costs_that_happen_to_be_whole_numbers_are_read_as_floats():
    class Whole(CostsToGo):
        def begin(self, state):
            pass

        def after(self, before, states):
            return np.full((len(states), len(self.world.goal_names)), 2)

    world = Corridor()
    _, costs = Whole(world, cheapest(world, 0.9, False)).by_action(2, world.transitions(2))
    assert costs == pytest.approx(np.full(costs.shape, 3.0))
