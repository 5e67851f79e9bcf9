"""A user's predicate as a MiniGrid goal: how it is tested on any state, and which tasks make it true."""

import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError, SipsGymWarning
from sips_gym.wrappers.adapters.copies import detached
from sips_gym.wrappers.adapters.layers import wrappers_of
from sips_gym.wrappers.adapters.minigrid.cells import (
    BIT,
    CLOSED,
    CONTENT,
    EMPTY,
    HANDS,
    ITEMS,
    LOCKED,
    LOOK,
    OPEN,
    PASSABLE,
    changed,
    encode,
    encode_grid,
    encode_pose,
    objects_of,
    place_agent,
)
from sips_gym.wrappers.adapters.minigrid.rules import Rules
from sips_gym.wrappers.adapters.minigrid.tasks import OPEN_DOOR, PICK_UP, PUT_AT, STAND_AT, Goal, Stages, Task
from sips_gym.wrappers.adapters.predicates import first_accepted

_MOST_CHANGES = 3  # doors opened and items taken on one route. The combinations grow quickly.

Test = Callable[[int, bytes], bool]


class Puppet:
    """A copy of an env at its start, without its mission, that is put in any state for a predicate to see."""

    def __init__(self, env: gym.Env[Any, Any], rules: Rules) -> None:
        copy = detached(env, np.random.default_rng(0))
        self._rules, self._env = rules, copy.unwrapped
        self._env.mission = ""  # type: ignore[attr-defined]
        self._lenses = [layer for layer in wrappers_of(copy) if isinstance(layer, gym.ObservationWrapper)][
            ::-1
        ]
        self._start = encode_pose(self._env), encode_grid(self._env)
        self._first_things = self._things()
        self._items = [thing for thing in objects_of(self._env) if thing.can_pickup()]
        self._shown = self._start[1]

    def goal(self, name: str, predicate: Callable[..., Any]) -> Goal:
        """Return the goal of making a predicate true."""
        self._show(*self._start)
        forms = {"the env": self._as_env, "the observation": self._as_observation, "both": self._as_both}
        test = partial(self._test, predicate, first_accepted(name, predicate, forms))
        if not (routes := self._routes(test)):
            warnings.warn(
                f"no way was found to make the goal {name!r} true, by standing somewhere, moving one item "
                "or opening doors. An agent is taken to look for it at random. Write it as a sentence, "
                'such as "put the key next to the box, then open the red door"',
                SipsGymWarning,
                stacklevel=2,
            )
        return Goal(name, routes, test)

    def _routes(self, test: Test) -> tuple[Stages, ...]:
        """Return the routes with the fewest changes to the grid, and where to stand at the end of each."""
        for count in range(_MOST_CHANGES + 1):
            routes = []
            for stages, cells in self._changes(count):
                poses = self._free_poses(cells)
                good = tuple(pose for pose in poses if test(pose, cells))
                if good:
                    routes.append(
                        stages if len(good) == len(poses) else (*stages, (Task(STAND_AT, poses=good),))
                    )
                elif cells[HANDS] != EMPTY and (drops := self._drops(test, cells)):
                    opening = [stage for stage in stages if stage[0].verb == OPEN_DOOR]
                    routes.append((*opening, (Task(PUT_AT, BIT[cells[HANDS]], poses=drops),)))
            if routes:
                return tuple(routes)
        return ()

    def _changes(self, count: int) -> Iterator[tuple[Stages, bytes]]:
        """Yield the ways to open some doors and then perhaps take an item, with the cells that result."""
        start = self._start[1]
        doors = [cell for cell, code in enumerate(start) if code // 6 in (CLOSED, LOCKED)]
        for taken in range(min(count, 1) + 1):
            for opened in itertools.combinations(doors, count - taken):
                cells = start
                for door in opened:
                    cells = changed(cells, door, 6 * OPEN + start[door] % 6, cells[HANDS])
                opening = (tuple(Task(OPEN_DOOR, BIT[start[door]]) for door in opened),) if opened else ()
                if not taken:
                    yield opening, cells
                    continue
                for cell, code in enumerate(start):
                    for item in (code, CONTENT[code]):
                        if 0 <= LOOK[item] < ITEMS:
                            yield (
                                (*opening, (Task(PICK_UP, BIT[item]),)),
                                changed(cells, cell, start[HANDS], item),
                            )

    def _drops(self, test: Test, cells: bytes) -> tuple[int, ...]:
        """Return the poses in which dropping what is held makes a test true."""
        ahead = self._rules.ahead
        poses = sorted(
            (p for p in self._free_poses(cells) if cells[ahead[p]] == EMPTY), key=ahead.__getitem__
        )
        return tuple(pose for pose in poses if test(pose, changed(cells, ahead[pose], cells[HANDS], EMPTY)))

    def _free_poses(self, cells: bytes) -> list[int]:
        return [pose for pose in range(len(self._rules.ahead)) if cells[pose // 4] // 6 in PASSABLE]

    def _test(
        self, predicate: Callable[..., Any], arguments: Callable[[], tuple[Any, ...]], pose: int, cells: bytes
    ) -> bool:
        self._show(pose, cells)
        return bool(predicate(*arguments()))

    def _show(self, pose: int, cells: bytes) -> None:
        """Arrange the copy's own objects, so that an attribute such as `env.door` still means what it did."""
        env: Any = self._env
        place_agent(env, pose)
        if cells == self._shown:
            return
        self._shown, start, things = cells, self._start[1], list(self._first_things)
        moved = [cell for cell in range(len(things)) if cells[cell] != start[cell]]
        for cell in moved:
            if LOOK[cells[cell]] < ITEMS:
                things[cell] = None
        spare = [item for item in self._items if item not in things]
        for cell in moved:
            if 0 <= LOOK[cells[cell]] < ITEMS:
                things[cell] = item = next((item for item in spare if encode(item) == cells[cell]), None)
                if item is None:
                    raise SipsGymError(
                        "an object has appeared since the reset, which predicates cannot allow for"
                    )
                spare.remove(item)
        for cell, thing in enumerate(things):
            if LOOK[cells[cell]] >= ITEMS:
                thing.is_open, thing.is_locked = cells[cell] // 6 == OPEN, cells[cell] // 6 == LOCKED
            elif LOOK[cells[cell]] >= 0:
                thing.cur_pos = (cell % env.width, cell // env.width) if cell < len(things) - 1 else (-1, -1)
        *env.grid.grid, env.carrying = things

    def _things(self) -> list[Any]:
        env: Any = self._env
        return [*env.grid.grid, env.carrying]

    def _as_env(self) -> tuple[Any]:
        return (self._env,)

    def _as_observation(self) -> tuple[Any]:
        observation = self._env.gen_obs()  # type: ignore[attr-defined]
        for lens in self._lenses:
            observation = lens.observation(observation)
        return (observation,)

    def _as_both(self) -> tuple[Any, Any]:
        return *self._as_env(), *self._as_observation()
