"""Online Bayesian goal inference for Gymnasium, by Sequential Inverse Plan Search.

The names here are the public interface. Each loads on first use, so importing the package is quick.
"""

from typing import TYPE_CHECKING

from sips_gym.errors import SipsGymError as SipsGymError
from sips_gym.errors import SipsGymWarning as SipsGymWarning
from sips_gym.lazy import lazy_exports
from sips_gym.registration import register_envs

__version__ = "0.1.0"

if TYPE_CHECKING:
    from sips_gym.agents.bounded_planner import BoundedPlanner as BoundedPlanner
    from sips_gym.agents.explorer import Explorer as Explorer
    from sips_gym.agents.kind import Kind as Kind
    from sips_gym.agents.kind import Situation as Situation
    from sips_gym.agents.model import AgentModel as AgentModel
    from sips_gym.agents.one_step import OneStepActor as OneStepActor
    from sips_gym.agents.random_actor import RandomActor as RandomActor
    from sips_gym.agents.rational import RationalActor as RationalActor
    from sips_gym.envs.domains.gem_generator import generate_map as generate_map
    from sips_gym.envs.pddl_env import PDDLEnv as PDDLEnv
    from sips_gym.envs.pddlgym_env import PDDLGymEnv as PDDLGymEnv
    from sips_gym.fitting.fit import fit_observer as fit_observer
    from sips_gym.inference.likelihoods.heading.likelihood import SpatialSIPS as SpatialSIPS
    from sips_gym.inference.likelihoods.planner.likelihood import CollapsedSIPS as CollapsedSIPS
    from sips_gym.inference.likelihoods.policy import PolicySIPS as PolicySIPS
    from sips_gym.inference.noise import ObservationNoise as ObservationNoise
    from sips_gym.inference.observer import Observer as Observer
    from sips_gym.inference.particles.filter import ParticleSIPS as ParticleSIPS
    from sips_gym.inference.sample.posterior import infer_goal_from_sample as infer_goal_from_sample
    from sips_gym.observers import make_observer as make_observer
    from sips_gym.offline import infer_destination as infer_destination
    from sips_gym.offline import infer_goals as infer_goals
    from sips_gym.pddl.limits import Limits as Limits
    from sips_gym.pictures.files import save_gif as save_gif
    from sips_gym.pictures.overlay import GoalPosteriorRendering as GoalPosteriorRendering
    from sips_gym.pictures.plot import plot_posteriors as plot_posteriors
    from sips_gym.pictures.storyboard import plot_path_storyboard as plot_path_storyboard
    from sips_gym.pictures.storyboard import plot_storyboard as plot_storyboard
    from sips_gym.planning.spatial.obstacles import Obstacles as Obstacles
    from sips_gym.planning.world import WAIT as WAIT
    from sips_gym.planning.world import Features as Features
    from sips_gym.planning.world import Transition as Transition
    from sips_gym.planning.world import World as World
    from sips_gym.wrappers.goal_inference import GoalInferenceWrapper as GoalInferenceWrapper
    from sips_gym.wrappers.inferred_goal import InferredGoalObservation as InferredGoalObservation
    from sips_gym.wrappers.parallel import ParallelGoalInferenceWrapper as ParallelGoalInferenceWrapper
    from sips_gym.wrappers.policy import AgentPolicy as AgentPolicy
    from sips_gym.wrappers.posterior_observation import GoalPosteriorObservation as GoalPosteriorObservation
    from sips_gym.wrappers.shared_control import SharedControl as SharedControl
else:
    __getattr__, __all__ = lazy_exports(__name__)

    def __dir__() -> list[str]:
        return __all__


register_envs()
