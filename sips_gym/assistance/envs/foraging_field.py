"""The game beneath AssistForaging: lbforaging's own rules, with our layouts."""

import sys
from typing import TYPE_CHECKING, Any

from sips_gym.extras import require
from sips_gym.grids.foraging import Square

if TYPE_CHECKING:
    from lbforaging.foraging import ForagingEnv
else:
    ForagingEnv = require("lbforaging.foraging", "multiagent").ForagingEnv

PRINCIPAL, HELPER = 0, 1

_MAX_EDGE_DISTANCE = 2  # Foods lie near the edges, so that the helper in the middle has far to walk.


class Field(ForagingEnv):  # type: ignore[misc]
    """Two players of level 1, and foods of level 2. It has no time limit, and observes only in `observe`."""

    def __init__(self, size: int, foods: int) -> None:
        super().__init__(
            players=2,
            min_player_level=1,
            max_player_level=1,
            min_food_level=2,
            max_food_level=2,
            field_size=(size, size),
            max_num_food=foods,
            sight=size,
            max_episode_steps=sys.maxsize,
            force_coop=True,
        )

    def place_of(self, player: int) -> Square:
        """Return a player's row and column."""
        return self.players[player].position  # type: ignore[no-any-return]

    def observe(self, player: int) -> Any:
        """Return lbforaging's own observation for a player."""
        return super()._make_gym_obs()[player]

    def spawn_players(self, min_player_levels: Any, max_player_levels: Any) -> None:
        """Put the principal on an edge, and the helper in the middle."""
        size = self.rows
        side, along = divmod(int(self.np_random.integers(4 * size)), size)
        edge = ((0, along), (size - 1, along), (along, 0), (along, size - 1))[side]
        for player, place in ((PRINCIPAL, edge), (HELPER, (size // 2, size // 2))):
            self.players[player].setup(place, 1, self.field_size)

    def _is_empty_location(self, row: int, col: int) -> bool:
        """Tell whether a food may be put on a square."""
        from_edge = min(row, col, self.rows - 1 - row, self.cols - 1 - col)
        return from_edge <= _MAX_EDGE_DISTANCE and super()._is_empty_location(row, col)

    def _make_gym_obs(self) -> None:
        """Making and checking both players' observations would take most of each turn's time."""
