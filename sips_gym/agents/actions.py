"""Import from `one_step` instead."""

from sips_gym.agents.one_step import DEAD_END_PENALTY as DEAD_END_PENALTY
