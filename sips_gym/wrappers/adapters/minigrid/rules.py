"""MiniGrid's stock rules: what an action does, and when a task is done."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gymnasium as gym

from sips_gym.wrappers.adapters.layers import class_names, wrappers_of
from sips_gym.wrappers.adapters.minigrid.cells import (
    BIT,
    BOX,
    CLOSED,
    CONTENT,
    EMPTY,
    FULL_BOX,
    HANDS,
    ITEMS,
    KEY,
    LAVA,
    LOCKED,
    LOOK,
    OPEN,
    PASSABLE,
    SQUARE,
    cells_ahead,
    changed,
)
from sips_gym.wrappers.adapters.minigrid.tasks import (
    GO_TO,
    OPEN_DOOR,
    PICK_UP,
    PUT_NEXT,
    REACH_SQUARE,
    Task,
)

LEFT, RIGHT, FORWARD, PICKUP, DROP, TOGGLE, DONE = range(7)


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

    @staticmethod
    def of(env: gym.Env[Any, Any]) -> Rules:
        """Return the rules of an env with its wrappers."""
        inner: Any = env.unwrapped
        names = set(class_names(inner, "minigrid"))
        return Rules(
            int(inner.width),
            int(inner.height),
            has_obstacles="DynamicObstaclesEnv" in names,
            can_carry=names.isdisjoint({"DynamicObstaclesEnv", "MemoryEnv"}),
            lava_kills=not any("lava" in getattr(w, "no_death_types", ()) for w in wrappers_of(env)),
            corners_touch="PutNearEnv" in names,
            must_face=names.isdisjoint({"GoToObjectEnv", "GoToDoorEnv"}),
        )

    @cached_property
    def ahead(self) -> tuple[int, ...]:
        """The cell in front of each pose."""
        return cells_ahead(self.width, self.height)

    def beside(self, cell: int) -> tuple[int, ...]:
        """Return the four cells beside one."""
        return self.ahead[4 * cell : 4 * cell + 4]

    def has_ended(self, pose: int, cells: bytes) -> bool:
        """Tell whether the agent stands where an episode ends, whatever its mission."""
        under = cells[pose // 4]
        return under == 6 * SQUARE or (under == 6 * LAVA and self.lava_kills)

    def moves(self, pose: int, cells: bytes) -> list[tuple[int, int, bytes]]:
        """Return each action that has an effect, with the pose and the cells after it."""
        if self.has_ended(pose, cells):
            return []
        facing, ahead = pose % 4, self.ahead[pose]
        front, held = cells[ahead], cells[HANDS]
        moves = [
            (LEFT, pose - facing + (facing - 1) % 4, cells),
            (RIGHT, pose - facing + (facing + 1) % 4, cells),
        ]
        if front // 6 in PASSABLE:
            moves.append((FORWARD, 4 * ahead + facing, cells))
        if self.can_carry and held == EMPTY and 0 <= LOOK[front] < ITEMS:
            moves.append((PICKUP, pose, changed(cells, ahead, EMPTY, front)))
        if held != EMPTY and front == EMPTY:
            moves.append((DROP, pose, changed(cells, ahead, held, EMPTY)))
        if not self.has_obstacles and (toggled := _toggled(front, held)) != front:
            moves.append((TOGGLE, pose, changed(cells, ahead, toggled, held)))
        return moves

    def holds(self, task: Task, pose: int, cells: bytes) -> bool:
        """Tell whether a task's result holds."""
        verb, subject = task.verb, task.subject
        if self.lava_kills and cells[pose // 4] == 6 * LAVA:
            return False
        if verb == GO_TO and self.must_face:
            return bool(BIT[cells[self.ahead[pose]]] & subject)
        if verb == GO_TO:
            return self._is_next_to(pose // 4, subject, cells)
        if verb == PICK_UP:
            return bool(BIT[cells[HANDS]] & subject)
        if verb == OPEN_DOOR:
            return any(BIT[code] & subject and code in cells for code in range(6 * OPEN, 6 * CLOSED))
        if verb == PUT_NEXT:
            placed = (cell for cell, code in enumerate(cells[:HANDS]) if BIT[code] & subject)
            return any(self._is_next_to(cell, task.landmark, cells) for cell in placed)
        return cells[pose // 4] == 6 * SQUARE if verb == REACH_SQUARE else pose in task.poses

    def accomplishes(self, task: Task, before: bytes, pose: int, cells: bytes) -> bool:
        """Tell whether a task was done by the step that led from the cells `before` to a pose and cells."""
        ahead = self.ahead[pose]
        if task.verb == PICK_UP:
            return before[HANDS] == EMPTY and self.holds(task, pose, cells)
        if task.verb not in (OPEN_DOOR, PUT_NEXT):
            return self.holds(task, pose, cells)
        if cells[ahead] == before[ahead] or not BIT[cells[ahead]] & task.subject:
            return False
        if task.verb == OPEN_DOOR:
            return cells[ahead] // 6 == OPEN
        return before[ahead] == EMPTY and self._is_next_to(ahead, task.landmark, cells)

    def _is_next_to(self, cell: int, looks: int, cells: bytes) -> bool:
        around = list(self.beside(cell))
        if self.corners_touch:
            on_grid = [(side, near) for side, near in enumerate(around) if 4 * near < len(self.ahead)]
            around += [self.ahead[4 * near + (side + 1) % 4] for side, near in on_grid]
        return any(BIT[cells[near]] & looks for near in around)


def _toggled(front: int, held: int) -> int:
    kind, colour = divmod(front, 6)
    if kind == CLOSED or (kind == LOCKED and held == 6 * KEY + colour):
        return 6 * OPEN + colour
    if kind == OPEN:
        return 6 * CLOSED + colour
    return CONTENT[front] if kind == BOX or kind >= FULL_BOX else front
