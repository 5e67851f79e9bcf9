import dataclasses

import numpy as np
import pytest

from sips_gym import AgentModel, BoundedPlanner, CollapsedSIPS, OneStepActor
from sips_gym.agents.populations import DEFAULT_POPULATION
from sips_gym.fitting.examples import read_examples
from sips_gym.fitting.loss import example_loss, observed_loss
from sips_gym.fitting.parameters import Parameters
from sips_gym.fitting.planner_loss import PlannerLoss
from tests.fitting.samples import walk, walks

# It waits twice, passes a goal, and waits at that goal.
DAWDLING = (
    *walk([], 0)[:3],
    ["(--)", "(--)", *walk([1] * 6 + [-1, 1], 0)[3], "(--)", "(--)", "(go c12 c11)"],
    0,
)


def both_losses(begun_with, model):
    first, settings = CollapsedSIPS(agent=begun_with), CollapsedSIPS(agent=model)
    examples = read_examples([*walks(12, 0.7), DAWDLING])
    loss = PlannerLoss(first, examples)
    loss(first)  # so that stale tables would show
    return loss(settings), np.mean([observed_loss(settings, each) for each in examples])


def test_without_plans_it_is_the_real_observers_loss_wherever_the_settings_move():
    kinds = [kind for kind in DEFAULT_POPULATION.kinds if not hasattr(kind, "planning")]
    model = dataclasses.replace(
        DEFAULT_POPULATION, kinds=kinds, weights=None, goal_switch=0.1, kind_switch=0.1
    )
    parameters = Parameters(model)
    moved = parameters.settings(np.random.default_rng(0).uniform(*parameters.bounds.T))
    quick, real = both_losses(model, moved)
    assert quick == pytest.approx(real, rel=1e-9)


def test_with_a_planner_it_is_near_the_real_observers_loss():
    model = AgentModel([BoundedPlanner(slip=0.2), OneStepActor(temperature=3)], [0.8, 0.2])
    quick, real = both_losses(model, model)
    assert quick == pytest.approx(real, rel=0.02)


def test_the_last_step_counts_only_if_it_is_the_only_one():
    assert example_loss([0.5, 0.125, 1.0]) == pytest.approx(np.log(4))
    assert example_loss([0.5]) == pytest.approx(np.log(2))
