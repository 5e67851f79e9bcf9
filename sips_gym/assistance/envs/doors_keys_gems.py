"""Doors, Keys & Gems with a helper, who must infer which door the principal needs opened."""

import heapq
import os
from functools import lru_cache

import numpy as np

from sips_gym.assistance.envs.env import DEFAULT_PRINCIPAL, AssistanceEnv
from sips_gym.assistance.envs.extension import Extension
from sips_gym.assistance.envs.principals import Principal
from sips_gym.envs.domains.doors_keys_gems import DoorsKeysGemsEnv
from sips_gym.envs.domains.gem_map import GemMap, read_map
from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.doors_keys_gems import Actor, DoorsKeysGemsPicture
from sips_gym.envs.rendering.grid import Cell
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.pddl.syntax import State
from sips_gym.planning.pddl_world import PDDLWorld

# Red, yellow and blue each have a long way round and a short way through a door. Green needs a key.
FOUR_WINGS = """
    . . . . . . . . . . . . . . . . .
    . # # # # # # . . . # # # # # # .
    . . . . . r D . . . D y . . . . .
    # # # # # # # . . . # # # # # # #
    # # . . # # # . . . # # # # # # #
    # # k @ . . . . . . # # # # # # #
    # # . . # # # . . . # # # # # # #
    # # # # # # # . . . # # # # # # #
    . . . . . b D . . . D g # k . . .
    . # # # # # # . . . # # # # # # .
    . . . . . . . . . . . . . . . . .
"""

_ACTORS = Actor("principal"), Actor("helper", "h", palette.PURPLE, "helper-x", "helper-y", "helper-has")

_HELPER_SCHEMAS = ("go-to-key", "take", "go-to-door", "open")
_HERE = "(helper-x) (helper-y)"
_NOWHERE = -1, -1  # the next cell, where there is no route to a site (a key or a door)
_HELPER_ACTIONS = f"""
  ; Neither agent has this action. It makes the grounder treat each of the helper's start cells as reachable.
  (:action start-at
    :parameters (?x ?y - number)
    :precondition (post ?x ?y)
    :effect (and (assign (helper-x) ?x) (assign (helper-y) ?y)))
  (:action go-to-key
    :parameters (?key - key)
    :precondition (and (not (laden)) (item-at ?key (site-x ?key) (site-y ?key)) (>= (next-x ?key {_HERE}) 0)
                       (not (locked (next-x ?key {_HERE}) (next-y ?key {_HERE}))))
    :effect (and (assign (helper-x) (next-x ?key {_HERE})) (assign (helper-y) (next-y ?key {_HERE}))))

  (:action take
    :parameters (?key - key)
    :precondition (and (not (laden)) (item-at ?key {_HERE}))
    :effect (and (laden) (helper-has ?key) (not (item-at ?key {_HERE}))))

  (:action go-to-door
    :parameters (?door - door)
    :precondition (and (laden) (locked (site-x ?door) (site-y ?door)) (>= (next-x ?door {_HERE}) 0)
                       (not (locked (next-x ?door {_HERE}) (next-y ?door {_HERE}))))
    :effect (and (assign (helper-x) (next-x ?door {_HERE})) (assign (helper-y) (next-y ?door {_HERE}))))

  (:action open
    :parameters (?door - door)
    :precondition (and (laden) (locked (site-x ?door) (site-y ?door))
                       (= (next-x ?door {_HERE}) (site-x ?door)) (= (next-y ?door {_HERE}) (site-y ?door)))
    :effect (and (not (laden)) (forall (?key - key) (not (helper-has ?key)))
                 (not (locked (site-x ?door) (site-y ?door)))))
"""
_FUNCTIONS = f"""{_HERE} (site-x ?site) (site-y ?site)
    (next-x ?site - object ?x ?y - number) (next-y ?site - object ?x ?y - number)"""


class AssistDoorsKeysGemsEnv(AssistanceEnv):
    """The principal wants one of the gems. The helper can fetch keys and open doors, but takes no gem.

    ## Description
    The principal has the actions of `DoorsKeysGemsEnv`. Either agent can use a key, and a key opens one door,
    so a key that the helper holds or wastes is one that the principal must do without.

    ## Actions
    The helper follows fixed routes, covers two cells a turn and carries one key at a time.
    Keys and doors are numbered in reading order.

    - `(--)`: wait.
    - `(go-to-key key1)`, `(go-to-door door1)`: one turn along a fixed route. Going to a door needs a key.
    - `(take key1)` on the key's cell, and `(open door1)` next to the door.

    ## Observations, rewards and episode end
    As in `AssistanceEnv`. `sips_gym/AssistDoorsKeysGems-v0` has a time limit.

    ## Arguments
    - `layout`: a map, as for `DoorsKeysGemsEnv`. Here `@` marks the helper's post, near which it starts.
    - `post_radius`: the helper starts within this many steps of its post. The principal starts on any other
      empty cell that can be walked to from there.
    - `principal`, `split`, `show_goal`: as in `AssistanceEnv`.
    - `render_mode`: as in `PDDLEnv`.
    """

    def __init__(
        self,
        layout: str | os.PathLike[str] = FOUR_WINGS,
        *,
        post_radius: int = 2,
        principal: Principal = DEFAULT_PRINCIPAL,
        split: str = "train",
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        check_integer("post_radius", post_radius)
        self.layout = read_map(layout)
        items = {*self.layout.keys, *self.layout.gems.values()}
        routes = _routes(self.layout, self.layout.start)
        steps = {cell: distance for cell, (doors, distance, _) in routes.items() if not doors}
        self._helper_cells = [cell for cell in steps if steps[cell] <= post_radius]
        self._principal_cells = [cell for cell in steps if steps[cell] > post_radius and cell not in items]
        if not self._principal_cells:
            raise SipsGymError(
                f"the principal needs an empty cell over {post_radius} steps from '@' to start on"
            )
        super().__init__(
            _Task(str(self.layout), self._helper_cells, render_mode),
            lambda label: label[0] in _HELPER_SCHEMAS,
            principal_actions=lambda label: label[0] not in (*_HELPER_SCHEMAS, "start-at"),
            principal=principal,
            split=split,
            show_goal=show_goal,
        )

    def draw_start(self, rng: np.random.Generator) -> bytes:
        choices = self._principal_cells, self._helper_cells
        return _placed(self.world, *(cells[rng.integers(len(cells))] for cells in choices))


@lru_cache(maxsize=8192)
def _placed(world: PDDLWorld, *cells: Cell) -> bytes:
    """Return the initial state, with the actors on these cells. Packing costs as much as several steps."""
    atoms, values = world.task.problem.initial
    for actor, (x, y) in zip(_ACTORS, cells, strict=True):
        values = {**values, (actor.x,): x, (actor.y,): y}
    return world.encode(State(atoms, values))


class _Task(DoorsKeysGemsEnv, Extension):
    """The maze with the helper's actions. In its initial state both agents are on `@`."""

    def __init__(self, layout: str, helper_cells: list[Cell], render_mode: str | None) -> None:
        self._helper_cells = helper_cells
        super().__init__(layout, render_mode=render_mode)

    def additions(self) -> tuple[str, dict[str, str]]:
        layout = self.layout
        keys = {f"key{number}": cell for number, cell in enumerate(layout.keys, start=1)}
        doors = {f"door{number}": cell for number, cell in enumerate(layout.doors, start=1)}
        if not keys or not doors:
            raise SipsGymError("a helper needs a map with a key and a door")
        facts = [f"(= (helper-x) {layout.start[0]}) (= (helper-y) {layout.start[1]})"]
        facts += [f"(post {x} {y})" for x, y in self._helper_cells]
        for name, site in (keys | doors).items():
            facts.append(f"(= (site-x {name}) {site[0]}) (= (site-y {name}) {site[1]})")
            next_cells = _next_cells(layout, site)
            for x, y in sorted(_floor(layout)):
                next_x, next_y = next_cells.get((x, y), _NOWHERE)
                facts.append(f"(= (next-x {name} {x} {y}) {next_x}) (= (next-y {name} {x} {y}) {next_y})")
        return _HELPER_ACTIONS, {
            ":requirements": ":conditional-effects",
            ":types": "door - object",
            ":predicates": "(laden) (helper-has ?key - key) (post ?x ?y - number)",
            ":functions": _FUNCTIONS,
            ":objects": f"{' '.join(doors)} - door",
            ":init": "\n".join(facts),
        }

    def picture(self) -> DoorsKeysGemsPicture:
        gems = {f"{colour}-gem": colour for colour in self.layout.gems}
        return DoorsKeysGemsPicture(self.problem, gems, _ACTORS)


def _floor(layout: GemMap) -> set[Cell]:
    return {(x, y) for x in range(layout.width) for y in range(layout.height)}.difference(layout.walls)


def _next_cells(layout: GemMap, site: Cell) -> dict[Cell, Cell]:
    """Return where a turn toward a site leads from each cell: two steps on, or one if a door is that near."""
    onward = {cell: route[2] for cell, route in _routes(layout, site).items()}
    return {
        cell: first if first in layout.doors or onward[first] in layout.doors else onward[first]
        for cell, first in onward.items()
        if cell != site
    }


def _routes(layout: GemMap, site: Cell) -> dict[Cell, tuple[int, int, Cell]]:
    """Return (doors, steps, next cell) of each cell's route to a site, with the fewest doors, by Dijkstra."""
    floor = _floor(layout)
    routes: dict[Cell, tuple[int, int, Cell]] = {}
    frontier = [(0, 0, site, site)]
    while frontier:
        doors, steps, onward, (x, y) = heapq.heappop(frontier)
        if (x, y) not in routes:
            routes[x, y] = doors, steps, onward
            for cell in floor.intersection([(x, y - 1), (x, y + 1), (x - 1, y), (x + 1, y)]):
                heapq.heappush(frontier, (doors + (cell in layout.doors), steps + 1, (x, y), cell))
    return routes
