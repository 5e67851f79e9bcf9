"""Benchmarks, and the trajectory files that they run on. Each name loads on first use."""

from typing import TYPE_CHECKING

from sips_gym.lazy import lazy_exports

if TYPE_CHECKING:
    from sips_gym.experiments.run import benchmark as benchmark
    from sips_gym.trajectories.files import read_trajectories as read_trajectories
    from sips_gym.trajectories.generation import generate as generate
    from sips_gym.trajectories.minari.export import to_minari as to_minari
    from sips_gym.trajectories.minari.intake import from_minari as from_minari
    from sips_gym.trajectories.recipe import EnvRecipe as EnvRecipe
    from sips_gym.trajectories.replay import infer_trajectories as infer_trajectories
    from sips_gym.trajectories.trained import TrainedPolicy as TrainedPolicy
else:
    __getattr__, __all__ = lazy_exports(__name__)
