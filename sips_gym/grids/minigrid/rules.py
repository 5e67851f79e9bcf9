"""MiniGrid's stock rules: what an action does, and when a subgoal is achieved."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from sips_gym.grids.minigrid import codes
from sips_gym.grids.minigrid.codes import EMPTY, HANDS, MASK, category_of, code_of, colour_of, with_cell
from sips_gym.grids.minigrid.goals import GO_TO, OPEN_DOOR, PICK_UP, PUT_NEXT, REACH_SQUARE, Subgoal
from sips_gym.grids.minigrid.poses import DIRECTIONS, cell_at, cell_of, direction_of, pose_of, turned

LEFT, RIGHT, FORWARD, PICKUP, DROP, TOGGLE, DONE = range(7)
_CORNERS = ((1, 1), (-1, 1), (-1, -1), (1, -1))


@dataclass(frozen=True)
class Rules:
    """The rules of one env. The fields are what differs between MiniGrid's own envs, apart from the grid."""

    width: int
    height: int
    has_obstacles: bool = False  # They move by themselves, and the agent can only turn and walk.
    can_carry: bool = True
    lava_kills: bool = True
    corners_touch: bool = False  # for "next to"
    must_face: bool = True  # for "go to". If not, standing beside the object will do.
    view_size: int = 7  # the side of the square that the agent sees
    sees_through_walls: bool = False

    @cached_property
    def ahead(self) -> tuple[int, ...]:
        """The cell in front of each pose."""
        return tuple(cell for around in self.neighbours for cell in around[: len(DIRECTIONS)])

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """The cells next to each cell: one in each direction, and then the corners if they touch."""
        return _neighbours(self.width, self.height, self.corners_touch)

    def free_poses(self, cells: bytes) -> list[int]:
        """Return the poses in cells that the agent can stand in."""
        return [pose for pose in range(len(self.ahead)) if cells[cell_of(pose)] in codes.PASSABLE]

    def has_ended(self, pose: int, cells: bytes) -> bool:
        """Tell whether the agent stands where an episode ends, whatever its mission."""
        under = cells[cell_of(pose)]
        return under == codes.GOAL_SQUARE or (under == codes.LAVA and self.lava_kills)

    def moves(self, pose: int, cells: bytes) -> list[tuple[int, int, bytes]]:
        """Return each action that has an effect, with the pose and the cells after it."""
        if self.has_ended(pose, cells):
            return []
        ahead = self.ahead[pose]
        front, held = cells[ahead], cells[HANDS]
        moves = [(LEFT, turned(pose, -1), cells), (RIGHT, turned(pose, 1), cells)]
        if front in codes.PASSABLE:
            moves.append((FORWARD, pose_of(ahead, direction_of(pose)), cells))
        if self.can_carry and held == EMPTY and front in codes.ITEMS:
            moves.append((PICKUP, pose, with_cell(cells, ahead, EMPTY, front)))
        if held != EMPTY and front == EMPTY:
            moves.append((DROP, pose, with_cell(cells, ahead, held, EMPTY)))
        if MASK[front] and not self.has_obstacles and (toggled := _toggled(front, held)) != front:
            moves.append((TOGGLE, pose, with_cell(cells, ahead, toggled, held)))
        return moves

    def holds(self, subgoal: Subgoal, pose: int, cells: bytes) -> bool:
        """Tell whether a subgoal's result holds in a state."""
        verb, target, here = subgoal.verb, subgoal.target, cell_of(pose)
        if cells[here] == codes.LAVA and self.lava_kills:
            return False
        if verb == GO_TO and self.must_face:
            return bool(MASK[cells[self.ahead[pose]]] & target)
        if verb == GO_TO:
            return self._is_next_to(here, target, cells)
        if verb == PICK_UP:
            return bool(MASK[cells[HANDS]] & target)
        if verb == OPEN_DOOR:
            return any(MASK[door] & target and door in cells for door in codes.OPEN_DOORS)
        if verb == PUT_NEXT:
            placed = (cell for cell, code in enumerate(cells[:HANDS]) if MASK[code] & target)
            return any(self._is_next_to(cell, subgoal.next_to, cells) for cell in placed)
        return cells[here] == codes.GOAL_SQUARE if verb == REACH_SQUARE else pose in subgoal.poses

    def achieves(self, subgoal: Subgoal, before: bytes, pose: int, cells: bytes) -> bool:
        """Tell whether the step that led from the cells `before` to a pose and cells achieved a subgoal."""
        ahead = self.ahead[pose]
        if subgoal.verb == PICK_UP:
            return before[HANDS] == EMPTY and self.holds(subgoal, pose, cells)
        if subgoal.verb not in (OPEN_DOOR, PUT_NEXT):
            return self.holds(subgoal, pose, cells)
        if cells[ahead] == before[ahead] or not MASK[cells[ahead]] & subgoal.target:
            return False
        if subgoal.verb == OPEN_DOOR:
            return cells[ahead] in codes.OPEN_DOORS
        return before[ahead] == EMPTY and self._is_next_to(ahead, subgoal.next_to, cells)

    def _is_next_to(self, cell: int, appearances: int, cells: bytes) -> bool:
        return any(MASK[cells[neighbour]] & appearances for neighbour in self.neighbours[cell])


@lru_cache(maxsize=16)  # Rules may be made at each reset, but a process has few sizes of grid.
def _neighbours(width: int, height: int, corners_touch: bool) -> tuple[tuple[int, ...], ...]:
    def cell(x: int, y: int) -> int:
        is_on_grid = 0 <= x < width and 0 <= y < height
        return cell_at((x, y), width) if is_on_grid else width * height + 1  # the wall that ends the cells

    offsets = DIRECTIONS + _CORNERS if corners_touch else DIRECTIONS
    positions = [(x, y) for y in range(height) for x in range(width)]
    return tuple(tuple(cell(x + dx, y + dy) for dx, dy in offsets) for x, y in positions)


def _toggled(front: int, held: int) -> int:
    """Return what the object in front becomes when it is toggled. A box is replaced by its content."""
    category, colour = category_of(front), colour_of(front)
    if category == codes.CLOSED or (category == codes.LOCKED and held == code_of(codes.KEY, colour)):
        return codes.opened(front)
    if category == codes.OPEN:
        return code_of(codes.CLOSED, colour)
    return codes.CONTENT[front] if category == codes.BOX or category >= codes.FULL_BOX else front
