"""The MiniGrid heuristic: one sweep over the agent's poses prices every task at once.

It counts turns and doors exactly. Where a key or another item must be fetched first, a further sweep starts
from that item. Nothing is kept between states, so a new layout costs nothing to set up.
"""

import math
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Ints, Records, ints, record
from sips_gym.planning.world import Floats
from sips_gym.wrappers.adapters.minigrid.cells import (
    BIT,
    BOX,
    CLOSED,
    CONTENT,
    EMPTY,
    FULL_BOX,
    HANDS,
    ITEMS,
    LAVA,
    LOCKED,
    LOOK,
    LOOKS,
    OPEN,
    SQUARE,
    WALL,
)
from sips_gym.wrappers.adapters.minigrid.rules import Rules
from sips_gym.wrappers.adapters.minigrid.tasks import (
    GO_TO,
    OPEN_DOOR,
    PICK_UP,
    PUT_AT,
    PUT_NEXT,
    REACH_SQUARE,
    STAND_AT,
    Task,
)

_PUT_DOWN = 2.0  # to free one's hands: a drop, and as a rule a turn
_CLEAR = 4.0  # to move an item out of the way: pick it up, turn, drop it and turn back
_REOPEN = 2.0  # to close a door and open it again

_TASK = record(verb="i8", subject="i8", landmark="i8", anew="?", first_pose="i8", end_pose="i8")
# The cheapest way to do something, and the pose that it ends in. On the way, the agent took up an item with
# the look `held` from the cell `source`, unless that is -1. `keys` has a bit for each key it has had.
_WAY = record(cost="f8", pose="i8", held="i8", source="i8", keys="i8")
# What can be done about a look, after the verbs GO_TO, PICK_UP (to face it), OPEN_DOOR and PUT_NEXT.
_FETCH = PUT_NEXT + 1
_LOOK, _CONTENT, _BIT = np.array(LOOK), np.array(CONTENT), np.array(BIT)
_KEYS = 0b111111  # The keys have the first looks, so a key's bit is also that of its colour.

Cells = NDArray[np.uint8]


class Board(NamedTuple):
    """A world's tasks and rules. Nothing writes to it."""

    tasks: Records
    task_poses: Ints
    ahead: Ints
    lava_kills: bool
    corners_touch: bool
    must_face: bool


class _Scratch(NamedTuple):
    """The working memory of an estimate."""

    costs: Floats  # by pose
    queue: Ints  # a ring with more places than there are poses
    is_queued: NDArray[np.bool_]
    ways: Records  # by what to do, and look


def board_of(rules: Rules, tasks: Sequence[Task]) -> Board:
    """Return tasks and rules in the form that `cheapest_ways` takes."""
    rows, poses = [], list[int]()
    for task in tasks:
        rows.append(
            (task.verb, task.subject, task.landmark, task.anew, len(poses), len(poses) + len(task.poses))
        )
        poses += task.poses
    return Board(
        np.array(rows, _TASK),
        ints(poses),
        _ahead(rules),
        rules.lava_kills,
        rules.corners_touch,
        rules.must_face,
    )


@lru_cache(maxsize=16)
def _ahead(rules: Rules) -> Ints:
    return ints(rules.ahead)


def cheapest_ways(board: Board, pose: int, cells: bytes) -> Records:
    """Return the way to do each task.

    Its cost is infinite only if the task is out of reach. It is 0 if and only if the task's result holds,
    though a task that must be done anew is then priced afresh.
    """
    ways, scratch = np.empty(len(board.tasks), _WAY), _scratch(threading.get_ident(), len(board.ahead))
    _estimate(board, scratch, np.frombuffer(cells, np.uint8), pose, ways)
    return ways


@lru_cache(maxsize=64)
def _scratch(thread: int, poses: int) -> _Scratch:
    """Each thread has its own."""
    queue = np.empty(poses + 1, np.int32)
    return _Scratch(np.empty(poses), queue, np.zeros(poses, np.bool_), np.empty((_FETCH + 1, LOOKS), _WAY))


@direct
@kernel
def _estimate(board: Board, scratch: _Scratch, cells: Cells, pose: int, out: Records) -> None:
    """Write each task's way to `out`."""
    ways = scratch.ways
    _forget(out)
    if board.lava_kills and cells[pose // 4] == 6 * LAVA:
        return
    _price_at_hand(board, cells, pose, out)
    present, wanted = _survey(board, cells)
    _forget(ways[_FETCH])
    start = ways[_FETCH, ITEMS]  # This place is free, since no door is fetched.
    start.cost, start.pose, start.source = 0.0, pose, -1
    start.held, start.keys = _LOOK[cells[HANDS]], _BIT[cells[HANDS]] & _KEYS
    while True:
        _sweep(board, scratch, cells, start, present)
        _find_things(board, scratch, cells, start, present)
        _price(board, scratch, cells, start, out)
        if start.held >= 0:
            wanted &= ~(1 << start.held)
        item = _next_item(board, ways, wanted, start)
        if item < 0:
            return
        start = ways[_FETCH, item]


@inline
def _survey(board: Board, cells: Cells) -> tuple[int, int]:
    """Return the looks that exist, and those worth fetching: keys to locked doors, and what is to be put."""
    present = wanted = 0
    for code in cells:
        present |= _BIT[code] | _BIT[_CONTENT[code]]
        if code // 6 == LOCKED:
            wanted |= _key_to(code)
    for task in board.tasks:
        if task.verb == PUT_NEXT or task.verb == PUT_AT:
            wanted |= task.subject
    return present, wanted


@inline
def _sweep(board: Board, scratch: _Scratch, cells: Cells, start: Records, present: int) -> None:
    """Find the cost of every pose. Few steps cost more than 1, so a queue does better than a heap."""
    for pose in range(len(scratch.costs)):
        scratch.costs[pose] = math.inf
    first, end = 0, _improve(scratch, start.pose, start.cost, 0)
    while first != end:
        pose = scratch.queue[first]
        first, scratch.is_queued[pose] = _next_place(scratch, first), False
        if cells[pose >> 2] == 6 * SQUARE:  # The episode ends there.
            continue
        cost, ahead, facing = scratch.costs[pose] + 1, board.ahead[pose], pose & 3
        end = _improve(scratch, pose - facing + ((facing + 1) & 3), cost, end)
        end = _improve(scratch, pose - facing + ((facing + 3) & 3), cost, end)
        toll = _toll(board, _seen(cells, ahead, start), start.keys, present)
        if toll < math.inf:
            end = _improve(scratch, 4 * ahead + facing, cost + toll, end)


@inline
def _improve(scratch: _Scratch, pose: int, cost: float, end: int) -> int:
    """Lower a pose's cost and queue it, if this is cheaper. Return the end of the queue."""
    if cost >= scratch.costs[pose]:
        return end
    scratch.costs[pose] = cost
    if scratch.is_queued[pose]:
        return end
    scratch.is_queued[pose], scratch.queue[end] = True, pose
    return _next_place(scratch, end)


@inline
def _next_place(scratch: _Scratch, place: int) -> int:
    return place + 1 if place + 1 < len(scratch.queue) else 0


@inline
def _seen(cells: Cells, cell: int, start: Records) -> int:
    """Return what is in a cell. An item that has been fetched is no longer there."""
    return EMPTY if cell == start.source else cells[cell]


@inline
def _key_to(door: int) -> int:
    return 1 << (door % 6)


@inline
def _toll(board: Board, code: int, keys: int, present: int) -> float:
    """Return the cost of making a cell passable."""
    if code == EMPTY:
        return 0.0
    kind = code // 6
    if kind == WALL or (kind == LAVA and board.lava_kills):
        return math.inf
    if kind == CLOSED or (kind == LOCKED and keys & _key_to(code)):
        return 1.0
    if kind == LOCKED:  # Dearer than any detour, so that a sweep that has fetched the key does better.
        return float(len(board.ahead)) if present & _key_to(code) else math.inf
    return _CLEAR if kind <= BOX or kind >= FULL_BOX else 0.0


@inline
def _find_things(board: Board, scratch: _Scratch, cells: Cells, start: Records, present: int) -> None:
    """Find the ways to go to each look, to face it, to open it, and to drop something next to it."""
    ways = scratch.ways
    for verb in range(_FETCH):
        _forget(ways[verb])
    for cell in range(len(cells) + HANDS):
        code = _seen(cells, cell, start)
        if _LOOK[code] < 0:
            continue
        cost, pose = _nearest(board, scratch, cell, True)
        _offer(ways[PICK_UP, _LOOK[code]], cost, pose, start)
        if _LOOK[code] >= ITEMS:
            opening = _REOPEN if code // 6 == OPEN else _toll(board, code, start.keys, present)
            _offer(ways[OPEN_DOOR, _LOOK[code]], cost + opening, pose, start)
        near_cost, near_pose = _nearest(board, scratch, cell, board.must_face)
        _offer(ways[GO_TO, _LOOK[code]], near_cost, near_pose, start)
        drop_cost, drop_pose = _dropping_next_to(board, scratch, cells, cell, start)
        _offer(ways[PUT_NEXT, _LOOK[code]], drop_cost, drop_pose, start)
        inside = _CONTENT[code]
        if inside != EMPTY:  # It takes one more step to open the box.
            _offer(ways[PICK_UP, inside], cost + 1, pose, start)
            _offer(ways[GO_TO, inside], cost + 1, pose, start)
            _offer(ways[PUT_NEXT, inside], drop_cost + 1, drop_pose, start)


@inline
def _dropping_next_to(
    board: Board, scratch: _Scratch, cells: Cells, cell: int, start: Records
) -> tuple[float, int]:
    best, best_pose = math.inf, 0
    for side in range(8 if board.corners_touch else 4):
        spot = _neighbour(board, cell, side)
        code = _seen(cells, spot, start)
        if code == EMPTY or 0 <= _LOOK[code] < ITEMS:
            cost, pose = _nearest(board, scratch, spot, True)
            cost += 1 + _CLEAR * (code != EMPTY)
            if cost < best:
                best, best_pose = cost, pose
    return best, best_pose


@inline
def _price_at_hand(board: Board, cells: Cells, pose: int, out: Records) -> None:
    """Price the tasks whose results hold, and those that are about what the agent carries."""
    held, inside = _BIT[cells[HANDS]], _BIT[_CONTENT[cells[HANDS]]]
    drop = 1.0 if cells[board.ahead[pose]] == EMPTY else _PUT_DOWN
    for index in range(len(board.tasks)):
        task, way = board.tasks[index], out[index]
        way.pose, way.source = pose, -1
        if task.verb == GO_TO and task.subject & held:
            way.cost = drop
        elif task.verb == PICK_UP and task.subject & held:
            way.cost = drop + 1 if task.anew else 0.0
        elif task.subject & inside:  # Drop the box and open it, and perhaps take what is in it elsewhere.
            way.cost = drop + 1 + (task.verb != GO_TO) + _CLEAR * (task.verb >= PUT_NEXT)
        if task.verb >= OPEN_DOOR and not task.anew and _is_in_place(board, cells, task):
            way.cost = 0.0


@inline
def _is_in_place(board: Board, cells: Cells, task: Records) -> bool:
    """Tell whether the door of a task is open, or its item is where it should be put."""
    for pose in board.task_poses[task.first_pose : task.end_pose]:
        if _BIT[cells[board.ahead[pose]]] & task.subject:
            return True
    for cell in range(len(cells) + HANDS):
        if _BIT[cells[cell]] & task.subject:
            if cells[cell] // 6 == OPEN:
                return True
            for side in range(8 if board.corners_touch else 4):
                if _BIT[cells[_neighbour(board, cell, side)]] & task.landmark:
                    return True
    return False


@inline
def _price(board: Board, scratch: _Scratch, cells: Cells, start: Records, out: Records) -> None:
    """Give each task the way that the last sweep offers, if it is cheaper."""
    held = 1 << start.held if start.held >= 0 else 0
    carried_at_first = _BIT[cells[HANDS]] | _BIT[_CONTENT[cells[HANDS]]]
    for index in range(len(board.tasks)):
        task, way = board.tasks[index], out[index]
        if task.verb == REACH_SQUARE:
            for pose in range(len(scratch.costs)):
                if cells[pose >> 2] == 6 * SQUARE:
                    _offer(way, scratch.costs[pose], pose, start)
        elif task.verb == STAND_AT or (task.verb == PUT_AT and task.subject & held):
            for pose in board.task_poses[task.first_pose : task.end_pose]:
                _offer(way, scratch.costs[pose] + (task.verb == PUT_AT), pose, start)
        elif task.verb == PUT_NEXT and task.subject & held:
            _offer_each(way, scratch.ways[PUT_NEXT], task.landmark, 0.0, start)
            if start.source >= 0 and task.landmark & carried_at_first:  # It was dropped nearby.
                _offer(way, start.cost + _CLEAR, start.pose, start)
        elif task.verb <= OPEN_DOOR:
            further = _taking(start) if task.verb == PICK_UP else 0.0
            _offer_each(way, scratch.ways[task.verb], task.subject, further, start)


@inline
def _next_item(board: Board, ways: Records, wanted: int, start: Records) -> int:
    """Note the ways to fetch the wanted items, and return the look of the cheapest, or -1."""
    best, best_cost = -1, math.inf
    for look in range(ITEMS):
        if wanted >> look & 1:
            facing, fetch = ways[PICK_UP, look], ways[_FETCH, look]
            if facing.cost + _taking(start) < fetch.cost:
                fetch.cost, fetch.pose = facing.cost + _taking(start), facing.pose
                fetch.held, fetch.source = look, board.ahead[facing.pose]
                fetch.keys = start.keys | (1 << look) & _KEYS
            if fetch.cost < best_cost:
                best, best_cost = look, fetch.cost
    return best


@inline
def _taking(start: Records) -> float:
    """Return the cost of picking up an item that the agent faces."""
    return 1 + _PUT_DOWN if start.held >= 0 else 1.0


@inline
def _forget(ways: Records) -> None:
    for index in range(len(ways)):
        ways[index].cost = math.inf


@inline
def _offer(way: Records, cost: float, pose: int, start: Records) -> None:
    if cost < way.cost:
        way.cost, way.pose, way.held, way.source = cost, pose, start.held, start.source


@inline
def _offer_each(way: Records, by_look: Records, looks: int, further: float, start: Records) -> None:
    for look in range(LOOKS):
        if looks >> look & 1:
            _offer(way, by_look[look].cost + further, by_look[look].pose, start)


@inline
def _nearest(board: Board, scratch: _Scratch, cell: int, must_face: bool) -> tuple[float, int]:
    """Return the cost of the cheapest pose beside a cell, and that pose."""
    best, best_pose = math.inf, 0
    for side in range(4):
        for turns in range(1 if must_face else 4):
            pose = 4 * board.ahead[4 * cell + side] + ((side + 2 + turns) & 3)
            if pose < len(scratch.costs) and scratch.costs[pose] < best:
                best, best_pose = scratch.costs[pose], pose
    return best, best_pose


@inline
def _neighbour(board: Board, cell: int, side: int) -> int:
    """Sides 4 to 7 are the corners."""
    beside: int = board.ahead[4 * cell + (side & 3)]
    if side < 4 or 4 * beside >= len(board.ahead):
        return beside
    return board.ahead[4 * beside + ((side + 1) & 3)]  # type: ignore[no-any-return]
