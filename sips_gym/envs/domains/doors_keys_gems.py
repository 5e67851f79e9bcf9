"""Doors, Keys & Gems: which gem is the agent after?"""

import os
from pathlib import Path

from sips_gym.envs.domains.gem_map import GemMap, read_map
from sips_gym.envs.domains.problem_text import write_problem
from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering.doors_keys_gems import DoorsKeysGemsPicture

_DIRECTIONS = {"up": (0, -1), "down": (0, 1), "left": (-1, 0), "right": (1, 0)}


class DoorsKeysGemsEnv(PDDLEnv):
    """An agent fetches one of the gems in a maze, some of which lie behind locked doors.

    ## Description
    Any key opens any door and is then used up, so a careless plan can fail for good. There is one goal
    for each gem on the map, in the order red, yellow, blue, green, purple, orange.

    ## Actions
    `(up)`, `(down)`, `(left)` and `(right)`; `(pickup key1)` or `(pickup red-gem)` on the item's cell;
    `(unlock key1 left)` next to a door. Keys are numbered in reading order.

    ## Observations
    As in `PDDLEnv`: where the agent is, what it has, which items are on the map and which doors are locked.

    ## Rewards
    1 for reaching the goal, and otherwise 0.

    ## Episode end
    It terminates when the agent has the goal's gem. An agent that has wasted its keys walks on until the
    time limit of `sips_gym/DoorsKeysGems-v0`; large maps need a higher `max_episode_steps`.

    ## Layouts
    - "crossroads", the default: red and yellow take one key each, and blue takes both.
    - "backtrack": blue takes two keys, so an agent with one seems to be going for red.
    - "dead-end": spending the first key too early loses blue for good.
    - "shortcut": the key saves a walk to red or yellow, and blue needs it.
    - "hall": there are no doors, so only the agent's heading tells the gems apart.

    ## Arguments
    - `layout`: one of those names, a map as text, or the path of a file that holds one. A map is a rectangle
      of at most 100 by 100 symbols: `#` for a wall, `.` floor, `@` the agent, `k` a key, `D` a locked door,
      and a colour's first letter for a gem. `sips_gym.generate_map` writes random maps.
    - `show_goal`, `render_mode`: as in `PDDLEnv`.

    Attributes:
        layout: The map at the start of an episode.
    """

    def __init__(
        self,
        layout: str | os.PathLike[str] = "crossroads",
        *,
        show_goal: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.layout = read_map(layout)
        super().__init__(
            Path(__file__).with_suffix(".pddl"),
            _problem(self.layout),
            [f"(has {gem})" for gem in _gems(self.layout)],
            goal_names=[f"{colour} gem" for colour in self.layout.gems],
            show_goal=show_goal,
            render_mode=render_mode,
        )

    def picture(self) -> DoorsKeysGemsPicture:
        return DoorsKeysGemsPicture(
            self.problem, dict(zip(_gems(self.layout), self.layout.gems, strict=True))
        )


def _gems(layout: GemMap) -> dict[str, tuple[int, int]]:
    return {f"{colour}-gem": cell for colour, cell in layout.gems.items()}


def _problem(layout: GemMap) -> str:
    keys = {f"key{number}": cell for number, cell in enumerate(layout.keys, start=1)}
    gems = _gems(layout)
    facts = [
        f"(= (width) {layout.width}) (= (height) {layout.height})",
        f"(= (x) {layout.start[0]}) (= (y) {layout.start[1]})",
        *(f"(= (dx {way}) {dx}) (= (dy {way}) {dy})" for way, (dx, dy) in _DIRECTIONS.items()),
        *(f"(item-at {item} {x} {y})" for item, (x, y) in (keys | gems).items()),
        *(f"(locked {x} {y})" for x, y in layout.doors),
        *(f"(wall {x} {y})" for x, y in layout.walls),
    ]
    return write_problem("doors-keys-gems", {"key": keys, "gem": gems, "direction": _DIRECTIONS}, facts)
