"""Benchmarks, and the trajectory files that they run on. Each name loads on first use."""

from typing import TYPE_CHECKING

from sips_gym.lazy import lazy_attributes

_HOMES = {
    "EnvRecipe": "trajectories.recipe",
    "TrainedPolicy": "trajectories.trained",
    "benchmark": "experiments.benchmarks.suites",
    "generate": "trajectories.generation",
    "infer_trajectories": "trajectories.replay",
    "read_trajectories": "trajectories.files",
}
__all__ = [*_HOMES]

if TYPE_CHECKING:
    from sips_gym.experiments.benchmarks.suites import benchmark as benchmark
    from sips_gym.trajectories.files import read_trajectories as read_trajectories
    from sips_gym.trajectories.generation import generate as generate
    from sips_gym.trajectories.recipe import EnvRecipe as EnvRecipe
    from sips_gym.trajectories.replay import infer_trajectories as infer_trajectories
    from sips_gym.trajectories.trained import TrainedPolicy as TrainedPolicy
else:
    __getattr__ = lazy_attributes(__name__, _HOMES)
