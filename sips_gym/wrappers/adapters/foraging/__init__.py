"""Level-based foraging (the package lbforaging): which food is one of the players after?"""

from sips_gym.wrappers.adapters.foraging.adapter import ForagingAdapter
from sips_gym.wrappers.adapters.foraging.observer import ForagingSIPS
from sips_gym.wrappers.adapters.foraging.world import LOAD, MOVES, NONE, ForagingWorld, Square, State

__all__ = ["LOAD", "MOVES", "NONE", "ForagingAdapter", "ForagingSIPS", "ForagingWorld", "Square", "State"]
