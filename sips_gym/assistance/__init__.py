"""Helpers for the assistance envs, and the means to train and compare them. Each name loads on first use."""

from typing import TYPE_CHECKING

from sips_gym.lazy import lazy_exports

if TYPE_CHECKING:
    from sips_gym.assistance.callback import GoalInferenceCallback as GoalInferenceCallback
    from sips_gym.assistance.envs.env import AssistanceEnv as AssistanceEnv
    from sips_gym.assistance.evaluation import evaluate_helpers as evaluate_helpers
    from sips_gym.assistance.extractor import GoalTableExtractor as GoalTableExtractor
    from sips_gym.assistance.helper import Helper as Helper
    from sips_gym.assistance.knowledge import make_helper_env as make_helper_env
    from sips_gym.assistance.planning_helper import PlanningHelper as PlanningHelper
    from sips_gym.assistance.posterior_policy import PosteriorPolicy as PosteriorPolicy
    from sips_gym.assistance.scores import Evaluation as Evaluation
    from sips_gym.assistance.training import train_helper as train_helper
else:
    __getattr__, __all__ = lazy_exports(__name__)
