import pytest

from sips_gym import Transition, World
from sips_gym.inference.bridges import Bridges, fewest_steps

WALK, JUMP, LENGTH = 0, 1, 5000


class Track(World):
    """Walking moves on by one cell. A jump moves on by three, or now and then by only one."""

    goal_names = ("the end",)

    def transitions(self, cell):
        steps = [(JUMP, 1, 0.1), (JUMP, 3, 0.9), (WALK, 1, 1.0)]
        return [Transition(action, min(cell + length, LENGTH), 1.0, p) for action, length, p in steps]

    def is_goal(self, cell, goal):
        return cell == LENGTH

    def heuristic(self, cell, goal):
        return (LENGTH - cell) / 3


@pytest.mark.parametrize(
    ("after", "limits", "path"),
    [
        (0, {}, []),
        (1, {}, [(WALK, 1)]),
        (6, {}, [(JUMP, 3), (JUMP, 6)]),
        (3, {"only_action": WALK}, [(WALK, 1), (WALK, 2), (WALK, 3)]),
        (2, {"only_action": WALK, "max_steps": 2}, [(WALK, 1), (WALK, 2)]),
        (3, {"only_action": WALK, "max_steps": 2}, None),
        (LENGTH, {}, None),
    ],
)
def test_breadth_first_search_gives_the_shortest_and_likeliest_path_within_its_limits(after, limits, path):
    assert fewest_steps(Track(), 0, after, **limits) == path


def test_a_bridge_is_found_only_within_the_budget():
    bridges = Bridges(Track().toward_state(4500), state_cost=1000.0)
    assert bridges.find(4470)[-1].state == 4500
    assert bridges.find(0) is None
