"""Online Bayesian goal inference for Gymnasium, by Sequential Inverse Plan Search.

The names here are the public interface. Each loads on first use, so importing the package is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from sips_gym.envs.registration import register_envs
from sips_gym.errors import SipsGymError as SipsGymError
from sips_gym.errors import SipsGymWarning as SipsGymWarning

__version__ = "0.1.0"

_MODULES = {
    "agents.model": ["AgentModel", "BoundedPlanner", "OneStepActor"],
    "envs.pddl_env": ["PDDLEnv"],
    "experiments.offline": ["infer_goals"],
    "experiments.pictures.files": ["save_gif"],
    "experiments.pictures.plot": ["plot_posteriors"],
    "experiments.pictures.storyboard": ["plot_storyboard"],
    "inference.collapsed": ["CollapsedSIPS"],
    "inference.noise": ["ObservationNoise"],
    "inference.observer": ["Observer"],
    "inference.particles": ["ParticleSIPS"],
    "pddl.limits": ["Limits"],
    "planning.world": ["WAIT", "Features", "Transition", "World"],
    "wrappers.goal_inference": ["GoalInferenceWrapper"],
    "wrappers.observers": ["make_observer"],
    "wrappers.policy": ["AgentPolicy"],
    "wrappers.posterior_observation": ["GoalPosteriorObservation"],
    "wrappers.posterior_rendering": ["GoalPosteriorRendering"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = ["SipsGymError", "SipsGymWarning", *_HOMES]

if TYPE_CHECKING:
    from sips_gym.agents.model import AgentModel as AgentModel
    from sips_gym.agents.model import BoundedPlanner as BoundedPlanner
    from sips_gym.agents.model import OneStepActor as OneStepActor
    from sips_gym.envs.pddl_env import PDDLEnv as PDDLEnv
    from sips_gym.experiments.offline import infer_goals as infer_goals
    from sips_gym.experiments.pictures.files import save_gif as save_gif
    from sips_gym.experiments.pictures.plot import plot_posteriors as plot_posteriors
    from sips_gym.experiments.pictures.storyboard import plot_storyboard as plot_storyboard
    from sips_gym.inference.collapsed import CollapsedSIPS as CollapsedSIPS
    from sips_gym.inference.noise import ObservationNoise as ObservationNoise
    from sips_gym.inference.observer import Observer as Observer
    from sips_gym.inference.particles import ParticleSIPS as ParticleSIPS
    from sips_gym.pddl.limits import Limits as Limits
    from sips_gym.planning.world import WAIT as WAIT
    from sips_gym.planning.world import Features as Features
    from sips_gym.planning.world import Transition as Transition
    from sips_gym.planning.world import World as World
    from sips_gym.wrappers.goal_inference import GoalInferenceWrapper as GoalInferenceWrapper
    from sips_gym.wrappers.observers import make_observer as make_observer
    from sips_gym.wrappers.policy import AgentPolicy as AgentPolicy
    from sips_gym.wrappers.posterior_observation import GoalPosteriorObservation as GoalPosteriorObservation
    from sips_gym.wrappers.posterior_rendering import GoalPosteriorRendering as GoalPosteriorRendering
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'sips_gym' has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(f"sips_gym.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__


register_envs()
