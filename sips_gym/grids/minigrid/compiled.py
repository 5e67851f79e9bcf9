"""The codes, poses and rules in the forms that kernels take."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sips_gym.grids.minigrid import codes, poses
from sips_gym.grids.minigrid.rules import Rules
from sips_gym.jit import inline
from sips_gym.planning.arrays import Ints, ints

Cells: TypeAlias = NDArray[np.uint8]

APPEARANCE, MASK, CONTENT = np.array(codes.APPEARANCE), np.array(codes.MASK), np.array(codes.CONTENT)
# The originals are left plain, since Python calls a plain function several times faster.
category_of, colour_of = inline(codes.category_of), inline(codes.colour_of)
cell_of, direction_of = inline(poses.cell_of), inline(poses.direction_of)
pose_of, turned = inline(poses.pose_of), inline(poses.turned)


@inline
def is_shut(code: int) -> bool:
    """Tell whether a code is that of a closed or a locked door."""
    return category_of(code) == codes.CLOSED or category_of(code) == codes.LOCKED


class RuleArrays(NamedTuple):
    """Members of `Rules`, by the same names. Worlds share them, so no kernel may write to them."""

    ahead: Ints  # (poses,)
    neighbours: Ints  # (cells, 4 or 8)
    lava_kills: bool
    must_face: bool
    item_cost: float  # of moving an item out of the way


@lru_cache(maxsize=16)  # Each new layout makes a world, but a process has few sets of rules.
def rule_arrays(rules: Rules, item_cost: float) -> RuleArrays:
    """Return the rules for a kernel."""
    neighbours = np.array(rules.neighbours, np.int32)
    return RuleArrays(ints(rules.ahead), neighbours, rules.lava_kills, rules.must_face, item_cost)
