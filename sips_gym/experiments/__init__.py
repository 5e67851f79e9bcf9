"""Trajectory files, benchmarks and pictures. Each name loads on first use."""

import importlib
from typing import TYPE_CHECKING, Any

_HOMES = {
    "EnvRecipe": "trajectories.recipe",
    "TrainedPolicy": "trajectories.trained",
    "benchmark": "benchmarks.suites",
    "generate": "trajectories.generation",
    "infer_trajectories": "trajectories.replay",
    "read_trajectories": "trajectories.files",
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

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
