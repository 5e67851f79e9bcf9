import math

import pytest

from tests.baselines.worlds import blocks, cost_search, lamps, plain_cost, reachable


@pytest.mark.parametrize("unit_costs", [True, False])
@pytest.mark.parametrize("make", [blocks, lamps])
def test_bounds_rise_to_the_least_cost_and_never_past_it(make, unit_costs):
    world = make()
    search, unproved = cost_search(world, unit_costs), 0
    for state in reachable(world, world.initial)[::2]:
        for goal in range(3):
            least = plain_cost(world, state, goal, unit_costs)
            bounds = [search.bound(state, goal, budget) for budget in (1, 3, 10_000)]
            assert bounds[0].cost <= bounds[1].cost <= least
            assert bounds[2].is_exact
            assert all(bound.cost == least for bound in bounds if bound.is_exact)
            assert bounds[1].work <= 3
            unproved += not bounds[0].is_exact
    assert unproved


def test_one_estimate_counts_each_block_that_must_move():
    # Three blocks are each picked up and put down.
    world = blocks()
    assert cost_search(world).bound(world.initial, 0, 1).cost == 6


def test_a_ceiling_stops_the_search():
    world = blocks()
    search = cost_search(world)
    assert search.bound(world.initial, 2, 10_000)[:2] == (math.inf, True)
    stopped = search.bound(world.initial, 2, 10_000, 5)
    assert 5 < stopped.cost < math.inf
    assert not stopped.is_exact
