"""The MiniGrid heuristic: one shortest-path search estimates the cost of every subgoal at once.

Where a key or another item must be fetched first, a further search starts from that item. Nothing is kept
between states, so a new layout costs nothing to set up.
"""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sips_gym.grids.minigrid import codes, compiled, goals, paths
from sips_gym.grids.minigrid.codes import HANDS, NUM_APPEARANCES, NUM_ITEMS
from sips_gym.grids.minigrid.compiled import CONTENT, MASK, Cells, RuleArrays, category_of, cell_of
from sips_gym.grids.minigrid.goals import GO_TO, OPEN_DOOR, PICK_UP, PUT_AT, PUT_NEXT, Subgoal
from sips_gym.grids.minigrid.paths import MOVE_ITEM_COST, PATH, Buffers, keep_if_cheaper
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Ints, Records, ints, record

_PUT_DOWN_COST = 2.0  # to free one's hands: a drop, and usually a turn
_FETCH = PUT_NEXT + 1  # the row of `Buffers.paths` for the paths that end by picking an item up
_SUBGOAL = record(verb="i8", target="i8", next_to="i8", must_redo="?", first_pose="i8", end_pose="i8")


class SubgoalArrays(NamedTuple):
    """A record for each subgoal, and the poses of all of them end to end."""

    records: Records
    poses: Ints
    has_drops: bool  # whether any is to put an item next to an object


def subgoal_arrays(subgoals: Sequence[Subgoal]) -> SubgoalArrays:
    """Return subgoals in the form that `cheapest_paths` takes."""
    rows, poses = [], list[int]()
    for verb, target, next_to, own_poses, must_redo in subgoals:
        rows.append((verb, target, next_to, must_redo, len(poses), len(poses) + len(own_poses)))
        poses += own_poses
    has_drops = any(subgoal.verb == PUT_NEXT for subgoal in subgoals)
    return SubgoalArrays(np.array(rows, _SUBGOAL), ints(poses), has_drops)


def cheapest_paths(rules: RuleArrays, subgoals: SubgoalArrays, pose: int, cells: bytes) -> Records:
    """Return a PATH record for each subgoal.

    Its cost is infinite only if the subgoal is unreachable. It is 0 if and only if the subgoal's result
    holds, except that a subgoal with `must_redo` then costs what it takes to do it again.
    """
    out = np.empty(len(subgoals.records), PATH)
    buffers = _buffers(threading.get_ident(), len(cells), len(rules.ahead))
    _estimate(rules, subgoals, buffers, cells, pose, out)
    return out


@lru_cache(maxsize=64)  # enough for a pool of threads, with a few sizes of grid
def _buffers(thread: int, num_cells: int, num_poses: int) -> Buffers:
    """Return a thread's own working memory."""
    return paths.new_buffers(num_cells, num_poses, _FETCH + 1)


@direct
@kernel
def _estimate(
    rules: RuleArrays, subgoals: SubgoalArrays, buffers: Buffers, grid: bytes, pose: int, out: Records
) -> None:
    """Write each subgoal's path to `out`, searching from the agent and then from each useful item."""
    paths.load_cells(buffers, grid)
    cells = buffers.cells
    paths.clear(out)
    if rules.lava_kills and cells[cell_of(pose)] == codes.LAVA:
        return
    _estimate_without_search(rules, subgoals, cells, pose, out)
    present, useful = paths.appearances_present(cells), _worth_fetching(subgoals, cells)
    paths.clear(buffers.paths[_FETCH])
    start = buffers.paths[_FETCH, NUM_ITEMS]  # This slot is a door's, and no door is fetched.
    start.cost, start.pose, start.source = 0.0, pose, -1
    start.held, start.keys = compiled.APPEARANCE[cells[HANDS]], MASK[cells[HANDS]] & codes.ANY_KEY
    while True:
        paths.find_pose_costs(rules, buffers, start, present)
        paths.find_object_paths(rules, buffers, start, present, subgoals.has_drops)
        _update_estimates(subgoals, buffers, cells, start, out)
        if start.held >= 0:
            useful &= ~(1 << start.held)
        item = _next_item(rules, buffers, useful, start)
        if item < 0:
            return
        start = buffers.paths[_FETCH, item]


@inline
def _worth_fetching(subgoals: SubgoalArrays, cells: Cells) -> int:
    """Return the appearances of the keys to locked doors, and of the items to put."""
    useful = 0
    for code in cells:
        if category_of(code) == codes.LOCKED:
            useful |= paths.key_to(code)
    for subgoal in subgoals.records:
        if subgoal.verb == PUT_NEXT or subgoal.verb == PUT_AT:
            useful |= subgoal.target
    return useful


@inline
def _estimate_without_search(
    rules: RuleArrays, subgoals: SubgoalArrays, cells: Cells, pose: int, out: Records
) -> None:
    """Write the costs of the subgoals whose results hold, and of those whose target the agent carries."""
    held, inside = MASK[cells[HANDS]], MASK[CONTENT[cells[HANDS]]]
    drop = 1.0 if cells[rules.ahead[pose]] == codes.EMPTY else _PUT_DOWN_COST
    for index in range(len(out)):
        subgoal, path = subgoals.records[index], out[index]
        path.pose, path.source = pose, -1
        if subgoal.verb == GO_TO and subgoal.target & held:
            path.cost = drop
        elif subgoal.verb == PICK_UP and subgoal.target & held:
            path.cost = drop + 1 if subgoal.must_redo else 0.0
        elif subgoal.target & inside:  # Drop the box and open it, and perhaps take its content elsewhere.
            path.cost = drop + 1 + (subgoal.verb != GO_TO) + MOVE_ITEM_COST * (subgoal.verb >= PUT_NEXT)
        if (
            subgoal.verb >= OPEN_DOOR
            and not subgoal.must_redo
            and _is_in_place(rules, subgoals, cells, subgoal)
        ):
            path.cost = 0.0


@inline
def _is_in_place(rules: RuleArrays, subgoals: SubgoalArrays, cells: Cells, subgoal: Records) -> bool:
    """Tell whether a subgoal's door is open, or its item is where it should be put."""
    for pose in subgoals.poses[subgoal.first_pose : subgoal.end_pose]:
        if MASK[cells[rules.ahead[pose]]] & subgoal.target:
            return True
    for cell in range(len(rules.neighbours)):
        if MASK[cells[cell]] & subgoal.target:
            if category_of(cells[cell]) == codes.OPEN:
                return True
            for neighbour in rules.neighbours[cell]:
                if MASK[cells[neighbour]] & subgoal.next_to:
                    return True
    return False


@inline
def _update_estimates(
    subgoals: SubgoalArrays, buffers: Buffers, cells: Cells, start: Records, out: Records
) -> None:
    """Give each subgoal the path that the latest search found for it, if that is cheaper."""
    held = 1 << start.held if start.held >= 0 else 0
    held_at_first = MASK[cells[HANDS]] | MASK[CONTENT[cells[HANDS]]]
    for index in range(len(out)):
        subgoal, path = subgoals.records[index], out[index]
        if subgoal.verb == goals.REACH_SQUARE:
            for pose in range(len(buffers.pose_costs)):
                if cells[cell_of(pose)] == codes.GOAL_SQUARE:
                    keep_if_cheaper(path, buffers.pose_costs[pose], pose, start)
        elif subgoal.verb == goals.STAND_AT or (subgoal.verb == PUT_AT and subgoal.target & held):
            for pose in subgoals.poses[subgoal.first_pose : subgoal.end_pose]:
                keep_if_cheaper(path, buffers.pose_costs[pose] + (subgoal.verb == PUT_AT), pose, start)
        elif subgoal.verb == PUT_NEXT and subgoal.target & held:
            _keep_cheapest(path, buffers.paths[PUT_NEXT], subgoal.next_to, 0.0, start)
            if start.source >= 0 and subgoal.next_to & held_at_first:  # That item was dropped nearby.
                keep_if_cheaper(path, start.cost + MOVE_ITEM_COST, start.pose, start)
        elif subgoal.verb <= OPEN_DOOR:
            extra_cost = _pick_up_cost(start) if subgoal.verb == PICK_UP else 0.0
            _keep_cheapest(path, buffers.paths[subgoal.verb], subgoal.target, extra_cost, start)


@inline
def _keep_cheapest(path: Records, options: Records, mask: int, extra_cost: float, start: Records) -> None:
    """Overwrite a path with the cheapest of the options, by appearance, that are in a mask."""
    for appearance in range(NUM_APPEARANCES):
        if mask >> appearance & 1:
            keep_if_cheaper(path, options[appearance].cost + extra_cost, options[appearance].pose, start)


@inline
def _next_item(rules: RuleArrays, buffers: Buffers, useful: int, start: Records) -> int:
    """Update the paths that fetch the useful items, and return the appearance of the cheapest, or -1."""
    best, best_cost = -1, math.inf
    for item in range(NUM_ITEMS):
        if useful >> item & 1:
            facing, fetch = buffers.paths[PICK_UP, item], buffers.paths[_FETCH, item]
            if facing.cost + _pick_up_cost(start) < fetch.cost:
                fetch.cost, fetch.pose = facing.cost + _pick_up_cost(start), facing.pose
                fetch.held, fetch.source = item, rules.ahead[facing.pose]
                fetch.keys = start.keys | (1 << item) & codes.ANY_KEY
            if fetch.cost < best_cost:
                best, best_cost = item, fetch.cost
    return best


@inline
def _pick_up_cost(start: Records) -> float:
    """Return the cost of picking up an item that the agent faces."""
    return 1 + _PUT_DOWN_COST if start.held >= 0 else 1.0
