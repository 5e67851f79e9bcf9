import math

import pytest

from sips_gym.baselines import PRP
from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.planning.loading import load_world
from tests.baselines.worlds import (
    BLOCKS,
    JUMP,
    RIGHT,
    WALK,
    Chasm,
    Corridor,
    blocks,
    coins,
    plain_cost,
    softmax,
    wander,
    watched,
)


def test_two_steps_in_a_corridor_have_a_regret_of_four():
    posterior = watched(Corridor(), PRP(rationality=0.5), 2, [(RIGHT, 3), (RIGHT, 4)]).posterior
    assert posterior == pytest.approx(softmax([-2, 0]))


@pytest.mark.parametrize("action_costs", [False, True])
@pytest.mark.parametrize("max_states", [None, 0])
def test_it_matches_the_papers_formula(max_states, action_costs):
    world = load_world(BLOCKS, _TWO_TOWERS, ["(on a c)", "(and (on d b) (on b a))", "(held c)"])
    steps = wander(world, world.initial, 9, seed=1)
    spent = sum(step.cost if action_costs else 1 for step in steps)
    ends = [
        [plain_cost(world, s, g, not action_costs) for s in (world.initial, steps[-1].state)]
        for g in range(3)
    ]
    settings = PRP(rationality=0.7, action_costs=action_costs, max_states=max_states, search_budget=1000)
    observer = watched(world, settings, world.initial, steps)
    assert observer.posterior == pytest.approx(softmax([-0.7 * (spent + left - best) for best, left in ends]))
    assert observer.converged


_TWO_TOWERS = """(define (problem p) (:domain blocks) (:objects a b c d)
  (:init (free) (on a b) (on c d) (down b) (down d) (clear a) (clear c) (= (total-cost) 0))
  (:goal (free)) (:metric minimize (total-cost)))"""


@pytest.mark.parametrize("landing", ["home", "pit"])
def test_luck_is_no_evidence(landing):
    # Jumping is best for home. For the bridge it is worth 0.2 * 0.9^2, against 0.9 for walking.
    waste = math.log(0.2 * 0.9) / math.log(0.9)
    posterior = watched(Chasm(), PRP(discount=0.9, rationality=0.1), "edge", [(JUMP, landing)]).posterior
    assert posterior == pytest.approx(softmax([0, -0.1 * waste]))


def test_a_goal_out_of_reach_loses_to_any_other():
    posterior = watched(Chasm(), "prp", "bridge", [(WALK, "path"), (WALK, "home")]).posterior
    assert posterior == pytest.approx(softmax([0, -20]))


def test_with_every_goal_out_of_reach_the_posterior_stays():
    world = load_world(BLOCKS, _TWO_TOWERS, ["(and (on a b) (on b a))", "(and (held a) (free))"])
    steps = wander(world, world.initial, 200, seed=0)
    assert watched(world, "prp", world.initial, steps, [1, 3]).posterior == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("make", [blocks, coins])
@pytest.mark.parametrize("search_budget", [0, 1])
def test_unproved_costs_are_reported(make, search_budget):
    world = make()
    with pytest.warns(SipsGymWarning, match="not converged.*search_budget"):
        observer = watched(
            world,
            PRP(max_states=0, search_budget=search_budget),
            world.initial,
            wander(world, world.initial, 5, 0),
        )
    assert not observer.converged
    assert observer.posterior.sum() == pytest.approx(1)
    assert observer.states_visited > 0


def test_bad_settings():
    with pytest.raises(SipsGymError, match="rationality"):
        PRP(rationality=-1)
