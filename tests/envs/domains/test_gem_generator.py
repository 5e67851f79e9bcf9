import itertools

import pytest

from sips_gym.envs.domains.gem_generator import generate_map
from sips_gym.envs.domains.gem_map import read_map
from sips_gym.errors import SipsGymError


def flood(layout, opened):
    """Return the cells within reach, and the locked doors at their edge."""
    floor = set(itertools.product(range(layout.width), range(layout.height))) - set(layout.walls)
    locked = set(layout.doors) - opened
    seen, frontier = {layout.start}, [layout.start]
    while frontier:
        x, y = frontier.pop()
        for cell in {(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)} & floor - seen:
            seen.add(cell)
            if cell not in locked:
                frontier.append(cell)
    return seen - locked, seen & locked


def can_get_every_gem(layout):
    """Try every order of opening the doors."""
    tried, frontier = set(), [frozenset()]
    while frontier:
        opened = frontier.pop()
        cells, doors = flood(layout, opened)
        if cells.issuperset(layout.gems.values()):
            return True
        if len(cells.intersection(layout.keys)) > len(opened):
            options = {opened | {door} for door in doors} - tried
            tried |= options
            frontier += options
    return False


@pytest.mark.parametrize(
    ("width", "height", "doors", "gems", "seeds"),
    [(5, 5, 4, 6, 200), (6, 5, 0, 1, 20), (9, 9, 3, 3, 50), (8, 10, 10, 3, 20), (30, 30, 8, 3, 5)],
)
def test_maps_are_as_asked_and_solvable(width, height, doors, gems, seeds):
    for seed in range(seeds):
        layout = read_map(generate_map(seed, width=width, height=height, doors=doors, gems=gems, loops=5))
        assert (layout.width, layout.height, len(layout.gems)) == (width, height, gems)
        assert len(layout.doors) == len(layout.keys) == doors
        assert can_get_every_gem(layout)


def test_doors_stand_between_the_agent_and_a_gem():
    for seed in range(30):
        layout = read_map(generate_map(seed, loops=99))
        cells, _ = flood(layout, opened=set())
        assert not cells.issuperset(layout.gems.values())


def test_the_seed_decides_the_map():
    assert generate_map(1) == generate_map(1)
    assert len({generate_map(seed) for seed in range(20)}) == 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seed": -1}, "seed"),
        ({"width": 4}, "width"),
        ({"height": 101}, "height"),
        ({"gems": 7}, "gems"),
        ({"loops": 0.5}, "loops"),
        ({"doors": 13}, "doors on a map of 9 by 9 must be a whole number from 0 to 12"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(SipsGymError, match=message):
        generate_map(**{"seed": 0} | arguments)
