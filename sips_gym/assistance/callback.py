"""Logs how good goal inference is, while Stable-Baselines3 trains."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sips_gym import scores
from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.warning import WarnOnce

if TYPE_CHECKING:
    from stable_baselines3.common.callbacks import BaseCallback
else:
    BaseCallback = require("stable_baselines3.common.callbacks", "rl").BaseCallback


class GoalInferenceCallback(BaseCallback):
    """Scores the posterior against the env's own goal, in any env with a `GoalInferenceWrapper`.

    A step is scored against the goal that held when its action was chosen, even if the env then sets another.
    Steps at which that goal is unknown, or is not a candidate, are left out, with one warning.
    Each figure is a mean over the steps since the logger last wrote, under `goal_inference/`:

    - `true_goal_probability`, and `log_loss`, which is minus its logarithm.
    - `top1_accuracy`: whether the true goal is the likeliest. Goals that tie share the credit.
    - `entropy`: of the posterior, in nats.
    - `final_true_goal_probability`: at the last step of each episode only.
    """

    def _on_training_start(self) -> None:
        if not self.training_env.has_attr("goal_posterior"):
            raise SipsGymError("GoalInferenceCallback needs an env in a GoalInferenceWrapper")
        self._warn = WarnOnce()
        self._goals = [self._goal_of(env, {}) for env in range(self.training_env.num_envs)]

    def _on_step(self) -> bool:
        for env, (info, done) in enumerate(zip(self.locals["infos"], self.locals["dones"], strict=True)):
            label, goal = self._goals[env]
            self._score(info, goal, done)
            # An env that labels its goal need not be asked again until the label changes.
            if done or label is None or info.get("true_goal", label) != label:
                self._goals[env] = self._goal_of(env, {} if done else info)
        return True

    def _goal_of(self, env: int, latest: dict[str, Any]) -> tuple[Any, int | None]:
        """Return the env's own label for the goal of its next step, and the goal's index in the posterior."""
        envs = self.training_env
        info = {**envs.unwrapped.reset_infos[env], **latest}
        return info.get("true_goal"), envs.env_method("env_goal", info, indices=env)[0]

    def _score(self, info: dict[str, Any], goal: int | None, is_last: bool) -> None:
        record = self.logger.record_mean
        record("goal_inference/entropy", info["goal_entropy"])
        if goal is None:
            self._warn(
                "GoalInferenceCallback leaves out steps at which the env has no goal among the candidates. "
                'An env of your own can give one as info["true_goal"]'
            )
            return
        posterior = np.asarray(info["goal_posterior"], np.float64)
        truth = float(scores.probability(posterior, goal))
        record("goal_inference/true_goal_probability", truth)
        record("goal_inference/log_loss", float(scores.log_loss(posterior, goal)))
        record("goal_inference/top1_accuracy", float(scores.top_1(posterior, goal)))
        if is_last:
            record("goal_inference/final_true_goal_probability", truth)
