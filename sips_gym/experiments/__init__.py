"""Trajectory files, benchmarks and pictures. Each name loads on first use."""

from typing import TYPE_CHECKING

from sips_gym.lazy import lazy_attributes

_HOMES = {
    "EnvRecipe": "experiments.trajectories.recipe",
    "TrainedPolicy": "experiments.trajectories.trained",
    "benchmark": "experiments.benchmarks.suites",
    "generate": "experiments.trajectories.generation",
    "infer_trajectories": "experiments.trajectories.replay",
    "read_trajectories": "experiments.trajectories.files",
}
__all__ = [*_HOMES]

if TYPE_CHECKING:
    from sips_gym.experiments.benchmarks.suites import benchmark as benchmark
    from sips_gym.experiments.trajectories.files import read_trajectories as read_trajectories
    from sips_gym.experiments.trajectories.generation import generate as generate
    from sips_gym.experiments.trajectories.recipe import EnvRecipe as EnvRecipe
    from sips_gym.experiments.trajectories.replay import infer_trajectories as infer_trajectories
    from sips_gym.experiments.trajectories.trained import TrainedPolicy as TrainedPolicy
else:
    __getattr__ = lazy_attributes(__name__, _HOMES)
