"""The regret of each action, for an agent that knows only some cells, compiled.

For each subgoal the agent has one errand at a time. That is the subgoal itself, if it knows a way there, and
otherwise a search for the nearest cell that it has not seen. A locked door on the way makes the errand to
fetch its key. Turning left, turning right and going on are compared by the errand's shortest path after each.
If the agent carries something that the errand does not need, it may just as well put that down first.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sips_gym.grids.minigrid import codes, compiled, goals, paths
from sips_gym.grids.minigrid.codes import EMPTY, HANDS
from sips_gym.grids.minigrid.compiled import (
    MASK,
    Cells,
    RuleArrays,
    category_of,
    cell_of,
    is_shut,
    pose_of,
    turned,
)
from sips_gym.grids.minigrid.goals import OPEN_DOOR, PICK_UP, PUT_AT, PUT_NEXT
from sips_gym.grids.minigrid.heuristic import SubgoalArrays
from sips_gym.grids.minigrid.rules import DONE, DROP, FORWARD, LEFT, PICKUP, RIGHT, TOGGLE, Rules
from sips_gym.jit import inline, kernel
from sips_gym.jit.direct import direct
from sips_gym.planning.arrays import Floats, Records, record

# Two errands are the same for all subgoals: to face an unseen cell, and to face an empty one.
_SEARCH, _PUT_DOWN = len(goals.VERBS), len(goals.VERBS) + 1  # their verbs
_SEARCHING, _PUTTING_DOWN = -2, -1  # their indices, which follow those of the subgoals' errands

_ERRAND = record(verb="i8", target="i8", cost="f8", end="i8", obstacle="i8")
"""A verb and the appearances that it is about, with its shortest path: the cost, the last pose, and the code
of the first item or locked door on the way, or EMPTY."""

_ITEM_COST = 12.0  # It walks round a whole room before it moves an item out of the way.
_NEXT_ROOM_COST = 50.0  # It crosses a few rooms to look around before it opens another door.
_CLUTTER_COST = 6.0  # It crosses a room to leave an item where that blocks nothing.


class Scene(NamedTuple):
    """The rules and subgoals, and one user's working memory."""

    rules: RuleArrays
    subgoals: SubgoalArrays
    known: Cells  # the same array as `buffers.cells`
    buffers: paths.Buffers
    start: Records  # one PATH record
    errands: Records
    regrets: Floats  # (MiniGrid's actions, errands)


def new_scene(rules: Rules, subgoals: SubgoalArrays) -> Scene:
    """Return what `fill_regrets` works in."""
    errands = np.empty(len(subgoals.records) + len((_SEARCHING, _PUTTING_DOWN)), _ERRAND)
    num_cells = len(rules.neighbours) + len((HANDS, codes.OFF_GRID))
    buffers = paths.new_buffers(num_cells, len(rules.ahead), PUT_NEXT + 1)
    return Scene(
        compiled.rule_arrays(rules, _ITEM_COST),
        subgoals,
        buffers.cells,
        buffers,
        np.empty(1, paths.PATH),
        errands,
        np.empty((DONE + 1, len(errands))),
    )


@direct
@kernel
def fill_regrets(
    scene: Scene,
    known: bytes,
    pose: int,
    wanders: bool,
    actions: bytes,
    regrets: Floats,
    is_searching: NDArray[np.bool_],
) -> None:
    """Fill in `scene.errands`, and by subgoal `is_searching` and the `regrets` of some actions.

    DONE stands for a wait. An action that does nothing for an errand has infinite regret, as every action has
    if no path is known. An agent with no memory `wanders` instead of searching, since the cell behind it is
    always unseen.
    """
    paths.load_cells(scene.buffers, known)
    _choose_errands(scene, pose)
    _compare_moves(scene, pose, wanders)
    for index, subgoal in enumerate(scene.subgoals.records):
        errand = scene.errands[index]
        is_searching[index] = errand.verb == _SEARCH
        may_put_down = not _needs_what_is_held(scene.known, subgoal, errand)
        for row in range(len(actions)):
            by_errand = scene.regrets[actions[row]]
            regrets[row, index] = min(by_errand[index], by_errand[_PUTTING_DOWN if may_put_down else index])


@inline
def _choose_errands(scene: Scene, pose: int) -> None:
    _find_paths(scene, pose, 0.0)
    _aim(scene, _SEARCHING, _SEARCH, 0)
    _aim(scene, _PUTTING_DOWN, _PUT_DOWN, 0)
    for index, subgoal in enumerate(scene.subgoals.records):
        errand = scene.errands[index]
        _aim(scene, index, subgoal.verb, subgoal.next_to if _is_put(subgoal) else subgoal.target)
        # It fetches what it must put once the way is clear, since clearing that takes free hands.
        if _is_put(subgoal) and not MASK[scene.known[HANDS]] & subgoal.target and errand.obstacle == EMPTY:
            _aim(scene, index, PICK_UP, subgoal.target)
        for _ in range(codes.NUM_COLOURS):  # One key may lie behind the door of another.
            if category_of(errand.obstacle) == codes.LOCKED and not _unlocks(scene.known, errand.obstacle):
                _aim(scene, index, PICK_UP, paths.key_to(errand.obstacle))


@inline
def _compare_moves(scene: Scene, pose: int, wanders: bool) -> None:
    """Fill in `scene.regrets`."""
    known, regrets, ahead = scene.known, scene.regrets, scene.rules.ahead[pose]
    front = known[ahead]
    clearing = paths.clearing_cost(scene.rules, front, _keys(known), paths.appearances_present(known))
    regrets[:] = math.inf
    _fill_row(scene, LEFT, turned(pose, -1), 1.0)
    _fill_row(scene, RIGHT, turned(pose, 1), 1.0)
    if clearing < math.inf:
        _fill_row(scene, _way_through(front), pose_of(ahead, compiled.direction_of(pose)), 1.0 + clearing)
    for index, errand in enumerate(scene.errands):
        if wanders and errand.verb == _SEARCH:  # It would sooner go on, through any door that opens.
            regrets[LEFT, index] = regrets[RIGHT, index] = 1.0
            regrets[_way_through(front), index] = 0.0 if clearing <= 1 else math.inf
        elif errand.cost < math.inf and errand.end == pose:
            regrets[_last_action(errand, front), index] = 0.0


@kernel
def _aim(scene: Scene, index: int, verb: int, target: int) -> None:
    """Set an errand, with its path from the buffers. A subgoal with no known path gets the search instead."""
    errand = scene.errands[index]
    errand.verb, errand.target = verb, target
    errand.cost, errand.end = _nearest(scene, index)
    errand.obstacle = _first_obstacle(scene, errand) if errand.cost < math.inf else EMPTY
    if errand.cost == math.inf and verb < _SEARCH:
        scene.errands[index] = scene.errands[_SEARCHING]


@kernel
def _fill_row(scene: Scene, action: int, after: int, cost: float) -> None:
    """Fill in each errand's regret of an action, which begins a move to the pose `after` at some cost."""
    _find_paths(scene, after, cost)
    searching, _ = _nearest(scene, _SEARCHING)
    for index, errand in enumerate(scene.errands):
        if errand.cost < math.inf:
            total = searching if errand.verb == _SEARCH else _nearest(scene, index)[0]
            scene.regrets[action, index] = max(total - errand.cost, 0.0)


@kernel
def _find_paths(scene: Scene, pose: int, cost: float) -> None:
    """Fill the buffers with the paths that go on from a pose."""
    start, present = scene.start[0], paths.appearances_present(scene.known)
    start.cost, start.pose, start.source, start.held, start.keys = cost, pose, -1, -1, _keys(scene.known)
    paths.find_pose_costs(scene.rules, scene.buffers, start, present)
    paths.find_object_paths(scene.rules, scene.buffers, start, present, scene.subgoals.has_drops)


@kernel
def _nearest(scene: Scene, index: int) -> tuple[float, int]:
    """Return the cost and the last pose of an errand's shortest path, among those in the buffers."""
    errand, pose_costs = scene.errands[index], scene.buffers.pose_costs
    best, best_end = math.inf, 0
    if errand.verb <= PUT_NEXT:
        for appearance, path in enumerate(scene.buffers.paths[errand.verb]):
            if errand.target >> appearance & 1 and path.cost < best:
                best, best_end = path.cost, path.pose
    elif errand.verb == goals.STAND_AT or errand.verb == PUT_AT:
        subgoal = scene.subgoals.records[index]
        for end in scene.subgoals.poses[subgoal.first_pose : subgoal.end_pose]:
            if pose_costs[end] < best:
                best, best_end = pose_costs[end], end
    elif errand.verb != _PUT_DOWN or scene.known[HANDS] != EMPTY:
        for end, cost in enumerate(pose_costs):
            total = cost + _cost_of_ending(scene, errand.verb, end) if cost < best else math.inf
            if total < best:
                best, best_end = total, end
    return best, best_end


@inline
def _cost_of_ending(scene: Scene, verb: int, pose: int) -> float:
    """Return what it adds to end a search, a put-down or a walk to the goal square in a pose."""
    known, ahead = scene.known, scene.rules.ahead[pose]
    if (known[cell_of(pose)] == codes.GOAL_SQUARE) != (verb == goals.REACH_SQUARE):
        return math.inf
    if verb == _SEARCH:
        return _NEXT_ROOM_COST * is_shut(known[cell_of(pose)]) if known[ahead] == codes.UNSEEN else math.inf
    if verb == _PUT_DOWN:
        return _CLUTTER_COST * _is_beside_object(scene, ahead) if known[ahead] == EMPTY else math.inf
    return 0.0


@inline
def _first_obstacle(scene: Scene, errand: Records) -> int:
    """Follow an errand's path back from its end, and return the first item or locked door, or EMPTY."""
    known, costs, pose = scene.known, scene.buffers.pose_costs, errand.end
    faced = known[scene.rules.ahead[pose]]
    first = faced if (errand.verb == OPEN_DOOR or _is_put(errand)) and _is_obstacle(faced) else EMPTY
    while costs[pose] > 0:
        if costs[turned(pose, 1)] == costs[pose] - 1:
            pose = turned(pose, 1)
        elif costs[turned(pose, -1)] == costs[pose] - 1:
            pose = turned(pose, -1)
        else:
            first = known[cell_of(pose)] if _is_obstacle(known[cell_of(pose)]) else first
            pose = pose_of(scene.rules.ahead[turned(pose, 2)], compiled.direction_of(pose))
    return first


@inline
def _way_through(front: int) -> int:
    """Return the next action of a path that goes on through the cell ahead."""
    return TOGGLE if is_shut(front) else PICKUP if MASK[front] & codes.ANY_ITEM else FORWARD


@inline
def _last_action(errand: Records, front: int) -> int:
    """Return the action at the end of an errand's path."""
    if _is_put(errand) or errand.verb == _PUT_DOWN:
        return DROP if front == EMPTY else PICKUP  # An item may lie on the only place to put it.
    if errand.verb == OPEN_DOOR or MASK[compiled.CONTENT[front]] & errand.target:
        return TOGGLE
    return PICKUP if errand.verb == PICK_UP else DONE


@inline
def _needs_what_is_held(known: Cells, subgoal: Records, errand: Records) -> bool:
    if errand.obstacle != EMPTY:
        return _unlocks(known, errand.obstacle)
    return _is_put(subgoal) and MASK[known[HANDS]] & subgoal.target != 0


@inline
def _is_beside_object(scene: Scene, cell: int) -> bool:
    for neighbour in scene.rules.neighbours[cell]:  # noqa: SIM110 (Kernels have no generators.)
        if MASK[scene.known[neighbour]]:
            return True
    return False


@inline
def _is_put(task: Records) -> bool:
    return bool(task.verb == PUT_NEXT or task.verb == PUT_AT)


@inline
def _is_obstacle(code: int) -> bool:
    return category_of(code) == codes.LOCKED or MASK[code] & codes.ANY_ITEM != 0


@inline
def _unlocks(known: Cells, code: int) -> bool:
    return category_of(code) == codes.LOCKED and _keys(known) & paths.key_to(code) != 0


@inline
def _keys(known: Cells) -> int:
    return int(MASK[known[HANDS]] & codes.ANY_KEY)
