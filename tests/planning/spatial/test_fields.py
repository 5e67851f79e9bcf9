import math

import numpy as np
import pytest

from sips_gym import Obstacles, SipsGymError
from sips_gym.planning.spatial.marching import march
from sips_gym.planning.spatial.space import Space


def swept(is_free, source):
    """The same scheme in the plane, solved by updating every cell until none changes."""
    distances = np.full(np.add(is_free.shape, 2), math.inf)
    distances[source[0] + 1, source[1] + 1] = 0
    before = None
    while not np.array_equal(before, distances):
        before = distances.copy()
        for i, j in np.argwhere(is_free) + 1:
            a, b = sorted([distances[[i - 1, i + 1], j].min(), distances[i, [j - 1, j + 1]].min()])
            arrival = (a + b + math.sqrt(2 - (a - b) ** 2)) / 2 if b < a + 1 else a + 1
            distances[i, j] = min(distances[i, j], arrival)
    return distances[1:-1, 1:-1]


@pytest.mark.parametrize("seed", range(5))
def test_marching_solves_the_scheme_that_plain_sweeps_do(seed):
    is_free = np.random.default_rng(seed).random((9, 12)) > 0.3
    is_free[4, 5] = True
    np.testing.assert_allclose(march(is_free, (4, 5)), swept(is_free, (4, 5)))


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_an_empty_map_leaves_straight_lines_exact(dimensions):
    goals, positions = np.random.default_rng(0).uniform(-1, 2, (2, 4, dimensions))
    space = Space(goals, Obstacles(np.zeros((6,) * dimensions), 0.5, origin=-1))
    for position in positions:
        np.testing.assert_allclose(space.distances(position), np.linalg.norm(goals - position, axis=1))


@pytest.mark.parametrize("shape", [(200, 200), (60, 60, 8)])
def test_the_way_round_a_wall_has_its_true_length(shape):
    side, height = shape[0], (0.05,) * (len(shape) - 2)
    blocked = np.zeros(shape, bool)
    blocked[side // 2, : side * 3 // 4] = True  # From (0.5, 0) to (0.5, 0.75).
    space = Space([(0.9, 0.1, *height)], Obstacles(blocked, 1 / side))
    expected = math.hypot(0.4, 0.65) + math.hypot(0.3, 0.45)
    assert space.heuristic((0.2, 0.3, *height), 0) == pytest.approx(expected, abs=3.5 / side)
    assert space.heuristic((0.6, 0.5, *height), 0) == pytest.approx(0.5, abs=1e-3)


def test_a_goal_that_is_shut_off_is_infinitely_far_even_across_a_diagonal():
    space = Space([(0.5, 2.5), (2.5, 0.5)], Obstacles(np.eye(3)))
    assert space.distances((0.5, 1.5)).tolist() == [pytest.approx(1), math.inf]


def test_a_point_in_a_wall_counts_as_the_nearest_free_one():
    blocked = np.zeros((200, 200), bool)
    blocked[100:] = True
    space = Space([(110, 50)], Obstacles(blocked))
    assert space.heuristic((103, 20), 0) == pytest.approx(30, abs=1)


def test_equal_maps_share_their_distances():
    one, other = (Space([(0.5, 1.5)], Obstacles(np.eye(3))) for _ in range(2))
    assert one.field.detours is other.field.detours


def test_a_map_is_unaffected_by_later_changes_to_its_array():
    blocked = np.eye(3, dtype=bool)
    obstacles = Obstacles(blocked)
    blocked[1, 1] = False
    assert obstacles == Obstacles(np.eye(3)) != Obstacles(blocked)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"blocked": [[0, 1], [0]]}, "true for each blocked cell"),
        ({"blocked": [[0, 0.5]]}, "true for each blocked cell"),
        ({"blocked": [".#", ".."]}, "true for each blocked cell"),
        ({"blocked": []}, "true for each blocked cell"),
        ({"blocked": [[1, 1]]}, "every cell is blocked"),
        ({"blocked": [[0, 1]], "cell_size": 0}, "cell_size"),
        ({"blocked": [[0, 1]], "origin": (0, 0, 0)}, "origin must be a point with 2"),
    ],
)
def test_a_bad_map_is_refused(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        Obstacles(**arguments)


def test_changing_one_goal_leaves_the_distances_that_a_fresh_map_gives(budget):
    walls, goals = Obstacles(np.eye(20, k=3)), [(1, 1), (2, 18), (18, 2)]
    Space([(5, 19), *goals[:2]], walls)
    changed = Space(goals, walls).distances((10, 10))
    budget("")  # This empties the cache.
    assert np.array_equal(changed, Space(goals, walls).distances((10, 10)))


def test_a_map_and_goals_beyond_the_memory_budget_are_refused(budget):
    budget("50")
    goals = np.random.default_rng(0).uniform(0, 500, (100, 2))
    with pytest.raises(SipsGymError, match=r"100 goals on a map of 250,000 cells need .* budget is 50 MB"):
        Space(goals, Obstacles(np.zeros((500, 500))))
