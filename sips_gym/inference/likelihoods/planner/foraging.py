"""The default observer on a foraging field, with each step looked up rather than worked out.

Every layout is new, so an observer would remember nothing of use. But how likely a step is under a goal
depends only on which moves are open, on which way the goal lies, and on how far off it is. So one small
field, with a goal at each distance in each direction, gives the likelihoods for all layouts of a size.
"""

import itertools
from functools import cache
from typing import Any

from sips_gym.agents.populations import DEFAULT_POPULATION
from sips_gym.grids.foraging import MOVES, ForagingState, ForagingWorld, Square
from sips_gym.inference.cache import Choice, LikelihoodCache
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS
from sips_gym.planning.workspace import DEFAULT_CACHE_MB
from sips_gym.planning.world import WAIT, World

_NEAR = 2  # From further off, a move changes the distance just as it does from here.
_MIDDLE = 2  # The player stands in this row and column, with room for a move each way.
_GONE = -(10**9), 0  # A food that has been taken is put here, so that it shares a square with no other goal.


class _Table:
    """The likelihoods on fields of one shape. Each column stands for the goals at some offsets."""

    def __init__(self, rows: int, columns: int) -> None:
        offsets = itertools.product(range(1 - rows, rows), range(1 - columns, columns))
        alike = {offset: _representative(offset) for offset in offsets}
        distinct = {offset: column for column, offset in enumerate(dict.fromkeys(alike.values()))}
        self.columns: dict[Square | None, int] = {offset: distinct[alike[offset]] for offset in alike}
        self.columns[None] = len(distinct)
        self._goals = {str(to): (_MIDDLE + to[0], _MIDDLE + to[1]) for to in distinct} | {"gone": _GONE}
        self.choice = cache(self._choice)
        self._likelihoods = cache(self._likelihoods_among)

    def _choice(self, blocked: tuple[int, ...], action: int) -> Choice:
        """Describe a step from the middle of the field, where foods block some moves."""
        likelihoods, world = self._likelihoods(blocked)
        state = _MIDDLE, _MIDDLE, world.bits[_GONE]
        return likelihoods.choice(state, action, world.moved(state, action), None)

    def _likelihoods_among(self, blocked: tuple[int, ...]) -> tuple[LikelihoodCache, ForagingWorld]:
        foods = [_GONE, *((_MIDDLE + MOVES[move][0], _MIDDLE + MOVES[move][1]) for move in blocked)]
        world = ForagingWorld((2 * _MIDDLE, 2 * _MIDDLE), foods, self._goals)
        return LikelihoodCache(world, DEFAULT_POPULATION, 0, DEFAULT_CACHE_MB), world


_table = cache(_Table)


def _representative(offset: Square) -> Square:
    """Return an offset with the same direction and distance, which is long on one axis at most."""
    down, right = offset
    if min(abs(down), abs(right)) <= _NEAR:
        return offset
    return down + (abs(right) - _NEAR) * (1 if down > 0 else -1), _NEAR if right > 0 else -_NEAR


class _LookupTable(LikelihoodCache):
    world: ForagingWorld

    def is_wait(self, state: ForagingState, action: int) -> bool:
        return self.world.moved(state, action) == state

    def choice(self, before: ForagingState, action: int, after: ForagingState, known: Any) -> Choice:
        world, lookup = self.world, _table(self.world.rows, self.world.columns)
        blocked = tuple([move for move in MOVES if world.moved(before, move) == before])
        whole = lookup.choice(blocked, action if action in MOVES else WAIT)
        columns = [lookup.columns[offset] for offset in world.offsets(before)]
        going_on, table = whole.going_on.take(columns), whole.table.take(columns, axis=2)
        return Choice(whole.action, whole.edge, going_on, table, whole.row, whole.costs.take(columns))


class ForagingSIPS(CollapsedSIPS):
    """The settings of `observer="sips"`, for a ForagingWorld. The posteriors are the same."""

    def __init__(self) -> None:
        super().__init__()  # The table is that of the default settings, so it takes no others.

    def _make_cache(self, world: World[Any], seed: int) -> LikelihoodCache:
        return _LookupTable(world, self._model, seed, self.cache_mb)
