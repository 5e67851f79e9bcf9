"""Turns a user's predicate into a MiniGrid goal: a test on any state, and subgoals that make it true."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import gymnasium as gym
import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.grids.minigrid import codes, goals
from sips_gym.grids.minigrid.codes import DOORS, EMPTY, HANDS, ITEMS, MASK, OPEN_DOORS, with_cell
from sips_gym.grids.minigrid.goals import MiniGridGoal, Predicate, Stages, Subgoal
from sips_gym.grids.minigrid.poses import position_of
from sips_gym.grids.minigrid.rules import Rules
from sips_gym.warning import warn
from sips_gym.wrappers.adapters.copying.copies import detached
from sips_gym.wrappers.adapters.layers import wrappers_of
from sips_gym.wrappers.adapters.minigrid import encoding
from sips_gym.wrappers.adapters.predicates import as_test

_MAX_CHANGES = 3  # doors opened and items taken in one alternative. The combinations grow quickly.


class PredicateEvaluator:
    """Evaluates predicates on any state, by setting a copy of the env to it. The copy has no mission text."""

    def __init__(self, env: gym.Env[Any, Any], rules: Rules) -> None:
        copy = detached(env, np.random.default_rng(0))
        self._rules, self.unwrapped = rules, cast(Any, copy.unwrapped)
        self.unwrapped.mission = ""
        self._observation_wrappers = [
            each for each in wrappers_of(copy) if isinstance(each, gym.ObservationWrapper)
        ]
        self._start = encoding.encode_pose(self.unwrapped), encoding.encode_grid(self.unwrapped)
        self._first_things = encoding.things_in(self.unwrapped)
        self._items = [thing for thing in encoding.with_contents(self._first_things) if thing.can_pickup()]
        self._cells = self._start[1]

    @property
    def observation(self) -> Any:
        """The copy's observation in the state that it was last set to."""
        observation = self.unwrapped.gen_obs()
        for wrapper in reversed(self._observation_wrappers):
            observation = wrapper.observation(observation)
        return observation

    def goal(self, name: str, predicate: Callable[..., Any]) -> MiniGridGoal:
        """Return the goal of making a predicate true."""
        self._set_state(*self._start)
        test = partial(self._test, as_test(name, predicate, ["the env", "the observation", "both"], self))
        if not (alternatives := self._alternatives(test)):
            warn(
                f"no way was found to make the goal {name!r} true, by standing somewhere, moving one item "
                "or opening doors. An agent is taken to look for it at random. Write it as a sentence, "
                'such as "put the key next to the box, then open the red door"'
            )
        return MiniGridGoal(name, alternatives, test)

    def _alternatives(self, test: Predicate) -> tuple[Stages, ...]:
        """Return the ways to make a test true that change the grid least, by trying each in every pose."""
        for count in range(_MAX_CHANGES + 1):
            alternatives = []
            for stages, cells in self._changes(count):
                poses = self._rules.free_poses(cells)
                good = tuple(pose for pose in poses if test(pose, cells))
                if good:
                    standing = (Subgoal(goals.STAND_AT, poses=good),)
                    alternatives.append(stages if len(good) == len(poses) else (*stages, standing))
                elif cells[HANDS] != EMPTY and (drops := self._drops(test, cells)):
                    opening = [stage for stage in stages if stage[0].verb == goals.OPEN_DOOR]
                    dropping = (Subgoal(goals.PUT_AT, MASK[cells[HANDS]], poses=drops),)
                    alternatives.append((*opening, dropping))
            if alternatives:
                return tuple(alternatives)
        return ()

    def _changes(self, count: int) -> Iterator[tuple[Stages, bytes]]:
        """Yield the ways to open some doors and then perhaps take an item, with the cells that result."""
        start = self._start[1]
        doors = [cell for cell, code in enumerate(start) if code in DOORS and code not in OPEN_DOORS]
        for taken in range(min(count, 1) + 1):
            for chosen in itertools.combinations(doors, count - taken):
                cells = start
                for door in chosen:
                    cells = with_cell(cells, door, codes.opened(start[door]), cells[HANDS])
                stage = tuple(Subgoal(goals.OPEN_DOOR, MASK[start[door]]) for door in chosen)
                opening = (stage,) if stage else ()
                if not taken:
                    yield opening, cells
                    continue
                for cell, code in enumerate(start):
                    for item in [each for each in (code, codes.CONTENT[code]) if each in ITEMS]:
                        taking = (Subgoal(goals.PICK_UP, MASK[item]),)
                        yield (*opening, taking), with_cell(cells, cell, start[HANDS], item)

    def _drops(self, test: Predicate, cells: bytes) -> tuple[int, ...]:
        """Return the poses in which dropping what is held makes a test true."""
        ahead = self._rules.ahead
        poses = [pose for pose in self._rules.free_poses(cells) if cells[ahead[pose]] == EMPTY]
        poses.sort(key=ahead.__getitem__)
        return tuple(pose for pose in poses if test(pose, with_cell(cells, ahead[pose], cells[HANDS], EMPTY)))

    def _test(self, holds: Callable[[Any], bool], pose: int, cells: bytes) -> bool:
        self._set_state(pose, cells)
        return holds(self)

    def _set_state(self, pose: int, cells: bytes) -> None:
        """Set the copy's state by moving its own objects, so that attributes like `env.door` stay valid."""
        env = self.unwrapped
        encoding.place_agent(env, pose)
        if cells == self._cells:
            return
        self._cells, start, things = cells, self._start[1], list(self._first_things)
        moved = [cell for cell in range(len(things)) if cells[cell] != start[cell]]
        for cell in moved:
            if cells[cell] not in DOORS:
                things[cell] = None
        spare = [item for item in self._items if item not in things]
        for cell in moved:
            if cells[cell] in ITEMS:
                alike = (item for item in spare if encoding.encode(item) == cells[cell])
                things[cell] = item = next(alike, None)
                if item is None:
                    raise SipsGymError(
                        "an object has appeared since the reset, which predicates cannot allow for"
                    )
                spare.remove(item)
        for cell, thing in enumerate(things):
            if cells[cell] in DOORS:
                category = codes.category_of(cells[cell])
                thing.is_open, thing.is_locked = category == codes.OPEN, category == codes.LOCKED
            elif cells[cell] in ITEMS:
                thing.cur_pos = position_of(cell, env.width) if cell < len(things) - 1 else (-1, -1)
        *env.grid.grid, env.carrying = things
