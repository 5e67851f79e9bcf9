import itertools
import math

import numpy as np
import pytest

from sips_gym import WAIT, Obstacles, make_observer
from sips_gym.planning.spatial.routes import route
from sips_gym.planning.spatial.space import Space


def test_with_no_walls_the_route_is_one_straight_leg():
    (leg,) = route(Space([(3, 4), (0, 1)]), (0.0, 0.0), 0)
    assert (leg.state, leg.cost) == ((3, 4), 5)


@pytest.mark.parametrize("seed", range(8))
def test_a_route_keeps_off_the_walls_and_is_as_long_as_the_distance(seed):
    blocked = np.random.default_rng(seed).random((12, 12)) < 0.25
    blocked[0, 0] = blocked[-1, -1] = False
    space, start = Space([(11.5, 11.5)], Obstacles(blocked)), (0.5, 0.5)
    legs = route(space, start, 0)
    if math.isinf(distance := space.heuristic(start, 0)):
        assert not legs
        return
    assert legs[-1].state == (11.5, 11.5)
    assert sum(leg.cost for leg in legs) == pytest.approx(distance, rel=0.05)
    corners = [start, *(leg.state for leg in legs)]
    cells = np.vstack([np.linspace(*ends, 100) for ends in itertools.pairwise(corners)]).astype(int)
    assert blocked[tuple(cells.T)].mean() < 0.02  # A leg may graze a corner.


def test_the_observer_predicts_the_route_to_each_likely_goal():
    observer = make_observer(Space([(9, 1), (9, -1), (-9, 0)]))
    observer.reset((0, 0))
    for x in range(1, 6):
        observer.update(WAIT, (x, 0.01 * x))
    ends = {goal: [leg.state for leg in plan] for goal, plan in observer.predicted_plans().items()}
    assert ends == {0: [(9, 1)], 1: [(9, -1)]}
