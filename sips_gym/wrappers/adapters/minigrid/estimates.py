"""The MiniGrid heuristic: one sweep over the agent's poses prices every goal at once.

It counts turns and doors exactly. Where a key or another item must be fetched first, a further sweep starts
from that item. Nothing is kept between states, so a new layout costs nothing to set up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Ints, Records, record
from sips_gym.planning.world import Floats
from sips_gym.wrappers.adapters.minigrid.cells import (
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
from sips_gym.wrappers.adapters.minigrid.goals import ANY_SQUARE, GO_TO, OPEN_DOOR, PICK_UP, PUT_NEXT, REACH

_PUT_DOWN = 2.0  # to free one's hands: a drop, and as a rule a turn
_CLEAR = 4.0  # to move an item out of the way: pick it up, turn, drop it and turn back

GOAL = record(verb="i8", subject="i8", landmark="i8")
POSE = record(cost="f8", ahead="i4", queued="?")
# By look. The first four are costs in the current sweep; the rest say how an item is best fetched.
THING = record(
    face="f8", open="f8", beside="f8", pose="i8", fetch="f8", fetch_pose="i8", keys="i8", neighbours="i8"
)
_LOOK, _CONTENT = np.array(LOOK), np.array(CONTENT)

Cells = NDArray[np.uint8]


class Board(NamedTuple):
    """A world's goals and rules, and the working memory of `estimate`."""

    goals: Records
    poses: Records
    things: Records
    queue: Ints  # a ring with more places than there are poses
    lava_kills: bool
    corners_touch: bool


@kernel
def estimate(board: Board, cells: Cells, pose: int, out: Floats) -> None:
    """Write each goal's cost to `out`: 0 if and only if it holds, and infinity only if it is out of reach."""
    out[:] = math.inf
    if board.lava_kills and cells[pose // 4] == 6 * LAVA:
        return
    present, wanted = _survey(board, cells)
    held = _LOOK[cells[HANDS]]
    keys, cost = 1 << held if 0 <= held < 6 else 0, 0.0
    _price_at_hand(board, cells, pose, out)
    while True:
        source = board.poses[pose].ahead
        code = cells[source]
        cells[source] = EMPTY if cost else code  # A fetched item is no longer in the way.
        _sweep(board, cells, pose, cost, keys, present)
        _find_things(board, cells, keys, present)
        _price(board, cells, held, cost, out)
        cells[source] = code
        wanted &= ~(1 << held) if held >= 0 else -1
        held = _next_item(board, wanted, keys, 1 + _PUT_DOWN * (held >= 0))
        if held < 0:
            return
        item = board.things[held]
        pose, cost, keys = item.fetch_pose, item.fetch, item.keys | (1 << held if held < 6 else 0)


@inline
def _survey(board: Board, cells: Cells) -> tuple[int, int]:
    """Return the looks that exist and those worth fetching, and note which lie next to which."""
    present = wanted = 0
    for look in range(LOOKS):
        board.things[look].fetch, board.things[look].neighbours = math.inf, 0
    for cell in range(len(cells) - 1):
        code = cells[cell]
        if _LOOK[code] >= 0:
            present |= _bit(code) | _bit(_CONTENT[code])
            wanted |= 1 << (code % 6) if code // 6 == LOCKED else 0
            if cell < len(cells) + HANDS:
                for side in range(8 if board.corners_touch else 4):
                    board.things[_LOOK[code]].neighbours |= _bit(cells[_neighbour(board, cell, side)])
    for index in range(len(board.goals)):
        wanted |= board.goals[index].subject if board.goals[index].verb == PUT_NEXT else 0
    return present, wanted


@inline
def _sweep(board: Board, cells: Cells, start: int, cost: float, keys: int, present: int) -> None:
    """Find the cost of every pose. Few steps cost more than 1, so a queue does better than a heap."""
    poses, size = board.poses, len(board.queue)
    for pose in range(len(poses)):
        poses[pose].cost = math.inf
    poses[start].cost, board.queue[0] = cost, start
    first, end = 0, 1
    while first != end:
        pose = board.queue[first]
        first, poses[pose].queued = first + 1 if first + 1 < size else 0, False
        if cells[pose >> 2] == 6 * SQUARE:  # The episode ends there.
            continue
        cost, ahead, facing = poses[pose].cost + 1, poses[pose].ahead, pose & 3
        end = _improve(board, pose - facing + ((facing + 1) & 3), cost, end)
        end = _improve(board, pose - facing + ((facing + 3) & 3), cost, end)
        toll = _toll(board, cells[ahead], keys, present)
        if toll < math.inf:
            end = _improve(board, 4 * ahead + facing, cost + toll, end)


@inline
def _improve(board: Board, pose: int, cost: float, end: int) -> int:
    entry = board.poses[pose]
    if cost >= entry.cost:
        return end
    entry.cost = cost
    if entry.queued:
        return end
    entry.queued, board.queue[end] = True, pose
    return end + 1 if end + 1 < len(board.queue) else 0


@inline
def _toll(board: Board, code: int, keys: int, present: int) -> float:
    """Return the cost of making a cell passable."""
    if code == EMPTY:
        return 0.0
    kind, key = code // 6, 1 << (code % 6)
    if kind == WALL or (kind == LAVA and board.lava_kills):
        return math.inf
    if kind == CLOSED or (kind == LOCKED and keys & key):
        return 1.0
    if kind == LOCKED:  # Dearer than any detour, so that a sweep that has fetched the key does better.
        return float(len(board.poses)) if present & key else math.inf
    return _CLEAR if kind <= BOX or kind >= FULL_BOX else 0.0


@inline
def _find_things(board: Board, cells: Cells, keys: int, present: int) -> None:
    """Find what it costs to face each look, to open it, and to drop something beside it."""
    for look in range(LOOKS):
        board.things[look].face = board.things[look].open = board.things[look].beside = math.inf
    for cell in range(len(cells) + HANDS):
        code = cells[cell]
        if _LOOK[code] < 0:
            continue
        cost, pose = _facing(board, cell)
        beside = math.inf
        for side in range(8 if board.corners_touch else 4):
            spot = _neighbour(board, cell, side)
            if cells[spot] == EMPTY or 0 <= _LOOK[cells[spot]] < ITEMS:
                beside = min(beside, _facing(board, spot)[0] + 1 + _CLEAR * (cells[spot] != EMPTY))
        for unpacking in range(2 if _CONTENT[code] != EMPTY else 1):
            thing = board.things[_LOOK[_CONTENT[code] if unpacking else code]]
            thing.beside = min(thing.beside, beside + unpacking)
            if cost + unpacking < thing.face:
                thing.face, thing.pose = cost + unpacking, pose
        if _LOOK[code] >= ITEMS:
            door = board.things[_LOOK[code]]
            door.open = min(door.open, 0 if code // 6 == OPEN else cost + _toll(board, code, keys, present))


@inline
def _price_at_hand(board: Board, cells: Cells, pose: int, out: Floats) -> None:
    """Price the goals that hold, and those that are about what the agent carries."""
    held, inside = _bit(cells[HANDS]), _bit(_CONTENT[cells[HANDS]])
    drop = 1.0 if cells[board.poses[pose].ahead] == EMPTY else _PUT_DOWN
    for index in range(len(board.goals)):
        goal = board.goals[index]
        if goal.verb == REACH:
            continue
        if goal.subject & held and goal.verb != PUT_NEXT:
            out[index] = 0.0 if goal.verb == PICK_UP else drop
        elif goal.subject & inside:
            out[index] = drop + 1 + (goal.verb != GO_TO) + _CLEAR * (goal.verb == PUT_NEXT)
        for look in range(ITEMS if goal.verb == PUT_NEXT else 0):
            if goal.subject >> look & 1 and board.things[look].neighbours & goal.landmark:
                out[index] = 0.0


@inline
def _price(board: Board, cells: Cells, held: int, start: float, out: Floats) -> None:
    """Lower each goal's cost to what the last sweep offers. It began at a cost of `start`, with `held`."""
    carried = _bit(cells[HANDS]) | _bit(_CONTENT[cells[HANDS]])
    for index in range(len(board.goals)):
        goal, best = board.goals[index], out[index]
        if goal.verb == REACH:
            best = min(best, _reaching(board, cells, goal.subject))
        elif goal.verb != PUT_NEXT:
            for look in range(LOOKS):
                if goal.subject >> look & 1:
                    thing = board.things[look]
                    taking = 1 + _PUT_DOWN * (held >= 0) if goal.verb == PICK_UP else 0.0
                    best = min(best, thing.open if goal.verb == OPEN_DOOR else thing.face + taking)
        elif held >= 0 and goal.subject >> held & 1:
            best = min(best, start + _CLEAR) if start and goal.landmark & carried else best
            for look in range(LOOKS):
                best = min(best, board.things[look].beside) if goal.landmark >> look & 1 else best
        out[index] = best


@inline
def _next_item(board: Board, wanted: int, keys: int, taking: float) -> int:
    """Note the wanted items that the last sweep reached, and return the cheapest to fetch, or -1."""
    best, cost = -1, math.inf
    for look in range(ITEMS):
        item = board.things[look]
        if wanted >> look & 1:
            if item.face + taking < item.fetch:
                item.fetch, item.fetch_pose, item.keys = item.face + taking, item.pose, keys
            if item.fetch < cost:
                best, cost = look, item.fetch
    return best


@inline
def _reaching(board: Board, cells: Cells, target: int) -> float:
    cost = math.inf
    for cell in range(len(cells) + HANDS):
        if cell == target or (target == ANY_SQUARE and cells[cell] == 6 * SQUARE):
            for facing in range(4):
                cost = min(cost, board.poses[4 * cell + facing].cost)
    return cost


@inline
def _facing(board: Board, cell: int) -> tuple[float, int]:
    """Return the cost of the cheapest pose that faces a cell, and that pose."""
    cost, best = math.inf, 0
    for side in range(4):
        pose = 4 * board.poses[4 * cell + side].ahead + ((side + 2) & 3)
        if pose < len(board.poses) and board.poses[pose].cost < cost:
            cost, best = board.poses[pose].cost, pose
    return cost, best


@inline
def _neighbour(board: Board, cell: int, side: int) -> int:
    """Sides 4 to 7 are the corners."""
    beside: int = board.poses[4 * cell + (side & 3)].ahead
    if side < 4 or 4 * beside >= len(board.poses):
        return beside
    return board.poses[4 * beside + ((side + 1) & 3)].ahead  # type: ignore[no-any-return]


@inline
def _bit(code: int) -> int:
    return 1 << _LOOK[code] if _LOOK[code] >= 0 else 0
