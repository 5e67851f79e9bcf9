"""The default observer on a foraging field, with each step looked up rather than worked out.

Every layout is new, so an observer would remember nothing of use. But how likely a step is under a goal
depends only on which moves are open, and on which way the goal lies. So one small field, with a goal in each
direction, gives the likelihoods for all layouts.
"""

import itertools
from functools import cache
from typing import Any

from sips_gym.agents.model import AgentModel
from sips_gym.grids.foraging import MOVES, ForagingState, ForagingWorld, Square
from sips_gym.inference.cache import Choice, LikelihoodCache
from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS
from sips_gym.planning.workspace import DEFAULT_CACHE_MB
from sips_gym.planning.world import WAIT, World

_NEAR = 2  # From further off, a move changes the distance just as it does from here.
_OFFSETS = list(itertools.product(range(-_NEAR, _NEAR + 1), repeat=2))
_COLUMNS = {offset: column for column, offset in enumerate(_OFFSETS)}
_TAKEN = len(_OFFSETS)  # the column of a food that is gone


class _LookupTable(LikelihoodCache):
    world: ForagingWorld

    def is_wait(self, state: ForagingState, action: int) -> bool:
        return self.world.moved(state, action) == state

    def choice(self, before: ForagingState, action: int, after: ForagingState) -> Choice:
        world = self.world
        blocked = tuple([move for move in MOVES if world.moved(before, move) == before])
        known = _choice_on_small_field(blocked, action if action in MOVES else WAIT)
        columns = list(map(_column, world.offsets(before)))
        going_on, unplanned = known.going_on.take(columns), known.unplanned.take(columns, axis=1)
        return Choice(known.action, known.edge, known.branching, going_on, unplanned)


class ForagingSIPS(CollapsedSIPS):
    """The settings of `observer="sips"`, for a ForagingWorld. The posteriors are the same."""

    def __init__(self) -> None:
        super().__init__()  # The table is that of the default settings, so it takes no others.

    def _make_cache(self, world: World[Any], seed: int) -> LikelihoodCache:
        return _LookupTable(world, AgentModel.of(self.agent), seed, self.cache_mb)


@cache
def _column(offset: Square | None) -> int:
    if offset is None:
        return _TAKEN
    down, right = (min(max(part, -_NEAR), _NEAR) for part in offset)
    return _COLUMNS[down, right]


@cache
def _choice_on_small_field(blocked: tuple[int, ...], action: int) -> Choice:
    """Describe a step from the middle of a field whose foods block some moves, but for one that is gone."""
    middle, gone = _NEAR + 1, (0, 0)
    foods = [gone, *((middle + MOVES[move][0], middle + MOVES[move][1]) for move in blocked)]
    goals = [*((middle + down, middle + right) for down, right in _OFFSETS), gone]
    world = ForagingWorld((2 * middle, 2 * middle), foods, {str(goal): goal for goal in goals})
    state = middle, middle, world.bits[gone]
    likelihoods = LikelihoodCache(world, AgentModel.of(CollapsedSIPS().agent), 0, DEFAULT_CACHE_MB)
    return likelihoods.choice(state, action, world.moved(state, action))
