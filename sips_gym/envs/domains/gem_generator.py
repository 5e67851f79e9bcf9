"""Random maps for Doors, Keys & Gems.

Rooms of one cell stand on a lattice, and a random spanning tree of passages joins them. Doors go on the paths
to the gems, and each door's key goes where it can be reached before that door.
"""

import collections
import heapq
import itertools
import random
from collections.abc import Collection, Iterator, Sequence
from typing import TypeAlias

from sips_gym.envs.domains.gem_map import GEM_COLOURS, MAX_SIDE, GemMap
from sips_gym.envs.rendering.grid import Cell
from sips_gym.errors import check_integer

_Tree: TypeAlias = dict[Cell, Cell]
"""The next cell toward the start, for every other floor cell. A cell comes after its parent."""


def generate_map(
    seed: int, *, width: int = 9, height: int = 9, doors: int = 3, gems: int = 3, loops: int = 2
) -> str:
    """Return a random map as text, for the `layout` of `DoorsKeysGemsEnv`. Every gem can be obtained.

    Args:
        seed: The same seed and settings give the same map.
        width: The columns, at least 5.
        height: The rows, at least 5.
        doors: The doors, and also the keys. There is space for about one in every eight cells.
        gems: From 1 to 6.
        loops: The most walls to break through, so that there are several routes. None bypasses a door.

    >>> print(generate_map(0, width=7, height=5, doors=1))
    . . . . @ . .
    . # k # # # D
    . # r . b # .
    . # . # . # .
    . . . . . # y
    """
    check_integer("seed", seed)
    check_integer("width", width, 5, MAX_SIDE)
    check_integer("height", height, 5, MAX_SIDE)
    check_integer("gems", gems, 1, len(GEM_COLOURS))
    check_integer("loops", loops)
    rng = random.Random(int(seed))
    columns, rows = _lattice(width, rng), _lattice(height, rng)
    rooms = list(itertools.product(columns, rows))
    check_integer(f"doors on a map of {width} by {height}", doors, 0, len(rooms) // 2)

    start = rng.choice(rooms)
    passages = list(_passages(columns, rows))
    rng.shuffle(passages)
    tree = _grow_tree(start, passages)
    spots = _rank_spots(tree, rng)
    door_cells = _place_doors(doors, tree, rooms, spots[:gems], rng)
    zones = _zones(start, tree, door_cells)
    keys = _place_keys(door_cells, zones, tree, spots[:gems], rng)
    gem_cells = [cell for cell in spots if cell not in door_cells and cell not in keys][:gems]

    unused = (way for way in passages if way[1] not in tree and zones[way[0]] == zones[way[-1]])
    floor = {start, *tree, *itertools.chain(*itertools.islice(unused, loops))}
    walls = [cell for cell in itertools.product(range(width), range(height)) if cell not in floor]
    colours = dict(zip(GEM_COLOURS, gem_cells, strict=False))
    return str(GemMap(width, height, start, tuple(walls), tuple(door_cells), tuple(keys), colours))


def _lattice(side: int, rng: random.Random) -> list[int]:
    """Return the rooms' positions along a side: every other cell. An even side has one wall 2 cells thick."""
    count = (side + 1) // 2
    thick = rng.randrange(1, count) if side % 2 == 0 else count
    return [2 * index + (index >= thick) for index in range(count)]


def _passages(columns: Sequence[int], rows: Sequence[int]) -> Iterator[list[Cell]]:
    """Yield the cells from each room to each neighbouring room, both included."""
    for (left, right), y in itertools.product(itertools.pairwise(columns), rows):
        yield [(x, y) for x in range(left, right + 1)]
    for x, (top, bottom) in itertools.product(columns, itertools.pairwise(rows)):
        yield [(x, y) for y in range(top, bottom + 1)]


def _grow_tree(start: Cell, passages: Sequence[list[Cell]]) -> _Tree:
    """Join all rooms by Prim's algorithm, preferring the passages that come first."""
    exits: dict[Cell, list[tuple[int, list[Cell]]]] = collections.defaultdict(list)
    for rank, passage in enumerate(passages):
        exits[passage[0]].append((rank, passage))
        exits[passage[-1]].append((rank, passage[::-1]))
    tree: _Tree = {}
    frontier = sorted(exits[start])
    while frontier:
        _, passage = heapq.heappop(frontier)
        if (room := passage[-1]) != start and room not in tree:
            tree.update((cell, parent) for parent, cell in itertools.pairwise(passage))
            for way_out in exits[room]:
                heapq.heappush(frontier, way_out)
    return tree


def _path_to_start(cell: Cell, tree: _Tree) -> Iterator[Cell]:
    """Yield the cells from this one to the start, which is left out."""
    while cell in tree:
        yield cell
        cell = tree[cell]


def _rank_spots(tree: _Tree, rng: random.Random) -> list[Cell]:
    """Return the floor in random order, but with the ends of corridors first."""
    parents = set(tree.values())
    return sorted(rng.sample(list(tree), len(tree)), key=parents.__contains__)


def _place_doors(
    count: int, tree: _Tree, rooms: Collection[Cell], gems: Sequence[Cell], rng: random.Random
) -> list[Cell]:
    """Return doors, each after those that lead to it. They guard gems, as long as there is space for that.

    None is next to the start and a passage has at most one, so there is always a free room for the next key.
    """
    inner_rooms = set(rooms) & tree.keys()
    candidates = [cell for cell, parent in tree.items() if parent in inner_rooms]
    rng.shuffle(candidates)
    guarding = {cell for gem in gems for cell in _path_to_start(gem, tree)}
    chosen = set(sorted(candidates, key=lambda cell: cell not in guarding)[:count])
    return [cell for cell in tree if cell in chosen]


def _zones(start: Cell, tree: _Tree, doors: Sequence[Cell]) -> dict[Cell, int]:
    """Return how many doors, opened in order, it takes to reach each cell."""
    numbers = {door: number for number, door in enumerate(doors, start=1)}
    zones = {start: 0}
    for cell, parent in tree.items():
        zones[cell] = numbers.get(cell, zones[parent])
    return zones


def _place_keys(
    doors: Sequence[Cell], zones: dict[Cell, int], tree: _Tree, gems: Sequence[Cell], rng: random.Random
) -> list[Cell]:
    """Return a key for each door, within reach once the doors before it are open."""
    keys: list[Cell] = []
    for opened in range(len(doors)):
        taken = {*doors, *keys}
        free = [cell for cell in tree if zones[cell] <= opened and cell not in taken]
        keys.append(rng.choice([cell for cell in free if cell not in gems] or free))
    return keys
