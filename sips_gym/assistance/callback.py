"""Logs how good goal inference is, while Stable-Baselines3 trains."""

import math
from typing import TYPE_CHECKING

import numpy as np

from sips_gym.errors import SipsGymError
from sips_gym.extras import require

if TYPE_CHECKING:
    from stable_baselines3.common.callbacks import BaseCallback
else:
    BaseCallback = require("stable_baselines3.common.callbacks", "rl").BaseCallback

_SMALLEST = 1e-12  # so that one lost goal does not make the log loss infinite


class GoalInferenceCallback(BaseCallback):
    """Scores the posterior against `info["true_goal"]`, in any env with a `GoalInferenceWrapper`.

    Each figure is a mean over the steps since the logger last wrote, under `goal_inference/`:

    - `true_goal_probability`, and `log_loss`, which is minus its logarithm.
    - `top1_accuracy`: whether the true goal is the likeliest. Goals that tie share the credit.
    - `entropy`: of the posterior, in nats.
    - `final_true_goal_probability`: at the last step of each episode only.
    """

    def _on_step(self) -> bool:
        record = self.logger.record_mean
        for info, done in zip(self.locals["infos"], self.locals["dones"], strict=True):
            if "goal_posterior" not in info or "true_goal" not in info:
                raise SipsGymError(
                    'GoalInferenceCallback needs a GoalInferenceWrapper, and an env with info["true_goal"]'
                )
            posterior = np.asarray(info["goal_posterior"]).tolist()
            truth, best = posterior[info["true_goal"]], max(posterior)
            record("goal_inference/true_goal_probability", truth)
            record("goal_inference/log_loss", -math.log(max(truth, _SMALLEST)))
            record("goal_inference/top1_accuracy", (truth == best) / posterior.count(best))
            record("goal_inference/entropy", info["goal_entropy"])
            if done:
                record("goal_inference/final_true_goal_probability", truth)
        return True
