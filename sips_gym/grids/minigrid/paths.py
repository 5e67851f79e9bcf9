"""Compiled shortest paths through a grid, to each pose and to each object.

Turns and doors are counted exactly, and an item in the way has a fixed cost. A search begins at the end of
an earlier path, called `start`, on which the agent may have fetched an item.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.grids.minigrid import codes, compiled
from sips_gym.grids.minigrid.codes import EMPTY, NUM_ITEMS
from sips_gym.grids.minigrid.compiled import APPEARANCE, Cells, RuleArrays, category_of, pose_of, turned
from sips_gym.grids.minigrid.goals import GO_TO, OPEN_DOOR, PICK_UP, PUT_NEXT
from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Ints, Records, record

MOVE_ITEM_COST = 4.0  # to move an item out of the way: pick it up, turn, drop it and turn back
_REOPEN_COST = 2.0  # to close a door and open it again

PATH = record(cost="f8", pose="i8", held="i8", source="i8", keys="i8")
"""A path's cost and its last pose. On the way, the agent picked up an item with the appearance `held` from
the cell `source`, unless that is -1. `keys` is the set of the keys that it has held."""


class Buffers(NamedTuple):
    """The working memory of a search."""

    cells: Cells  # a copy of the grid to search
    pose_costs: Floats
    queue: Ints  # a ring buffer with more slots than there are poses
    is_queued: NDArray[np.bool_]
    paths: Records  # (verbs, appearances)


def new_buffers(num_cells: int, num_poses: int, num_verbs: int) -> Buffers:
    """Return the working memory for one user."""
    queue, paths = np.empty(num_poses + 1, np.int32), np.empty((num_verbs, codes.NUM_APPEARANCES), PATH)
    return Buffers(
        np.empty(num_cells, np.uint8), np.empty(num_poses), queue, np.zeros(num_poses, np.bool_), paths
    )


@inline
def load_cells(buffers: Buffers, cells: bytes) -> None:
    """Copy a grid to `buffers.cells`."""
    for cell in range(len(cells)):
        buffers.cells[cell] = cells[cell]


@inline
def appearances_present(cells: Cells) -> int:
    """Return the set of the appearances that exist, including those in boxes."""
    present = 0
    for code in cells:
        present |= compiled.MASK[code] | compiled.MASK[compiled.CONTENT[code]]
    return present


@kernel
def find_pose_costs(rules: RuleArrays, buffers: Buffers, start: Records, present: int) -> None:
    """Fill `buffers.pose_costs`. `present` is the set of the appearances that exist.

    This is Bellman-Ford with a queue, which beats Dijkstra's heap here since few steps cost more than 1.
    """
    for pose in range(len(buffers.pose_costs)):
        buffers.pose_costs[pose] = math.inf
    cells = buffers.cells
    head, tail = 0, _relax(buffers, start.pose, start.cost, 0)
    while head != tail:
        pose = buffers.queue[head]
        head, buffers.is_queued[pose] = _next_slot(buffers, head), False
        if cells[compiled.cell_of(pose)] == codes.GOAL_SQUARE:  # The episode ends there.
            continue
        cost, ahead = buffers.pose_costs[pose] + 1, rules.ahead[pose]
        tail = _relax(buffers, turned(pose, 1), cost, tail)
        tail = _relax(buffers, turned(pose, -1), cost, tail)
        clearing = clearing_cost(rules, _code_in(cells, ahead, start), start.keys, present)
        if clearing < math.inf:
            tail = _relax(buffers, pose_of(ahead, compiled.direction_of(pose)), cost + clearing, tail)


@kernel
def find_object_paths(
    rules: RuleArrays, buffers: Buffers, start: Records, present: int, with_drops: bool
) -> None:
    """Fill `buffers.paths` from the pose costs, for each verb up to PUT_NEXT and each appearance.

    A path for PICK_UP ends facing the object. One for PUT_NEXT ends with a drop next to it, and is looked for
    only `with_drops`.
    """
    cells, paths = buffers.cells, buffers.paths
    for verb in range(PUT_NEXT + 1):
        clear(paths[verb])
    for cell in range(len(rules.neighbours)):
        code = _code_in(cells, cell, start)
        appearance = APPEARANCE[code]
        if appearance < 0:
            continue
        cost, pose = _cheapest_beside(rules, buffers, cell, True)
        keep_if_cheaper(paths[PICK_UP, appearance], cost, pose, start)
        if appearance >= NUM_ITEMS:
            is_open = category_of(code) == codes.OPEN
            opening = _REOPEN_COST if is_open else clearing_cost(rules, code, start.keys, present)
            keep_if_cheaper(paths[OPEN_DOOR, appearance], cost + opening, pose, start)
        near_cost, near_pose = (
            (cost, pose) if rules.must_face else _cheapest_beside(rules, buffers, cell, False)
        )
        keep_if_cheaper(paths[GO_TO, appearance], near_cost, near_pose, start)
        drop_cost, drop_pose = (
            _cheapest_drop(rules, buffers, cells, cell, start) if with_drops else (math.inf, 0)
        )
        keep_if_cheaper(paths[PUT_NEXT, appearance], drop_cost, drop_pose, start)
        inside = compiled.CONTENT[code]
        if inside != EMPTY:  # It takes one more step to open the box.
            keep_if_cheaper(paths[PICK_UP, inside], cost + 1, pose, start)
            keep_if_cheaper(paths[GO_TO, inside], cost + 1, pose, start)
            keep_if_cheaper(paths[PUT_NEXT, inside], drop_cost + 1, drop_pose, start)


@inline
def clear(paths: Records) -> None:
    """Mark each path as not found."""
    for index in range(len(paths)):
        paths[index].cost = math.inf


@inline
def keep_if_cheaper(path: Records, cost: float, pose: int, start: Records) -> None:
    """Overwrite a path with one that continues `start` to a pose, if that costs less."""
    if cost < path.cost:
        path.cost, path.pose, path.held, path.source = cost, pose, start.held, start.source


@inline
def key_to(door: int) -> int:
    """Return the mask of a door's key. Keys have the first appearances, in the order of the colours."""
    return 1 << compiled.colour_of(door)


@inline
def _relax(buffers: Buffers, pose: int, cost: float, tail: int) -> int:
    """Lower a pose's cost and queue it, if this is cheaper. Return the new tail of the queue."""
    if cost >= buffers.pose_costs[pose]:
        return tail
    buffers.pose_costs[pose] = cost
    if buffers.is_queued[pose]:
        return tail
    buffers.is_queued[pose], buffers.queue[tail] = True, pose
    return _next_slot(buffers, tail)


@inline
def _next_slot(buffers: Buffers, slot: int) -> int:
    return slot + 1 if slot + 1 < len(buffers.queue) else 0


@inline
def _code_in(cells: Cells, cell: int, start: Records) -> int:
    """Return what is in a cell after the path `start`. An item that it fetched is no longer there."""
    return EMPTY if cell == start.source else cells[cell]


@inline
def clearing_cost(rules: RuleArrays, code: int, keys: int, present: int) -> float:
    """Return the cost of making a cell passable."""
    if code == EMPTY:
        return 0.0
    if code == codes.WALL or code == codes.UNSEEN or (code == codes.LAVA and rules.lava_kills):
        return math.inf
    category = category_of(code)
    if category == codes.CLOSED or (category == codes.LOCKED and keys & key_to(code)):
        return 1.0
    if category == codes.LOCKED:  # This exceeds any detour, so a search that has fetched the key does better.
        return float(len(rules.ahead)) if present & key_to(code) else math.inf
    return rules.item_cost if category <= codes.BOX or category >= codes.FULL_BOX else 0.0


@inline
def _cheapest_beside(rules: RuleArrays, buffers: Buffers, cell: int, must_face: bool) -> tuple[float, int]:
    """Return the cost of the cheapest pose beside a cell, and that pose."""
    best, best_pose = math.inf, 0
    for side in range(4):
        for turns in range(1 if must_face else 4):
            # With no turns, it faces the cell.
            pose = pose_of(rules.ahead[pose_of(cell, side)], side + 2 + turns)
            if pose < len(buffers.pose_costs) and buffers.pose_costs[pose] < best:
                best, best_pose = buffers.pose_costs[pose], pose
    return best, best_pose


@inline
def _cheapest_drop(
    rules: RuleArrays, buffers: Buffers, cells: Cells, cell: int, start: Records
) -> tuple[float, int]:
    """Return the least cost of dropping an item next to a cell, and the pose to drop it from."""
    best, best_pose = math.inf, 0
    for neighbour in rules.neighbours[cell]:
        code = _code_in(cells, neighbour, start)
        if code == EMPTY or 0 <= APPEARANCE[code] < NUM_ITEMS:
            cost, pose = _cheapest_beside(rules, buffers, neighbour, True)
            cost += 1 + rules.item_cost * (code != EMPTY)
            if cost < best:
                best, best_pose = cost, pose
    return best, best_pose
