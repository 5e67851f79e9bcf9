"""Value iteration, the agents that act on its values, and the observers that SIPS is compared with."""

from sips_gym.baselines.agents import BoltzmannAgent, OptimalAgent
from sips_gym.baselines.birl import BIRL
from sips_gym.baselines.prp import PRP

__all__ = ["BIRL", "PRP", "BoltzmannAgent", "OptimalAgent"]
