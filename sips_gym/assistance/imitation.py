"""Teaches a helper what a planner would do, while PPO begins to train it."""

from collections import deque
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback

from sips_gym.assistance.envs.env import turns_by_action

_IMITATION_STEPS = 50_000  # After so many, PPO goes on alone, and may find what the planner does not.
_KEPT_STEPS = 1024  # of the vector env. This bounds the memory that the examples take.
_SAMPLED_STEPS = 16  # of the vector env, in a minibatch
_REUSE = 12  # how often an example is drawn, on average
_LEARNING_RATE = 3e-3  # at the start. It falls to 0 when imitation ends.
_TEMPERATURE = 0.3  # in turns. An action that loses one turn is taught at 1/28 of the best one's rate.


class PlannerImitation(BaseCallback):
    """DAgger (Ross et al., 2011), between the updates of a MaskablePPO in copies of an `AssistanceEnv`.

    In each state that the learner visits, the teacher is a softmax over the turns that the principal would
    need after each action. The teacher knows the true goal, as the reward does. The learner has only its
    observation, so it learns the teacher's mean over the goals that the observation leaves open.
    """

    def _on_training_start(self) -> None:
        self._policy: Any = self.model.policy
        self._envs = [env.unwrapped for env in self.training_env.envs]  # type: ignore[attr-defined]
        self._end = min(_IMITATION_STEPS, self.locals["total_timesteps"])
        self._examples: deque[tuple[Any, torch.Tensor]] = deque(maxlen=_KEPT_STEPS)
        self._new_steps = 0
        self._optimizer = torch.optim.Adam(self._policy.parameters())
        self._rng = np.random.default_rng(self.model.seed)

    def _on_step(self) -> bool:
        if self.num_timesteps < self._end:
            observations, _ = self._policy.obs_to_tensor(self.locals["new_obs"])
            turns = np.array([turns_by_action(env) for env in self._envs], np.float32)
            self._examples.append((observations, torch.as_tensor(turns, device=self.model.device)))
            self._new_steps += 1
        return True

    def _on_rollout_start(self) -> None:
        """Learn here, since PPO's update needs the policy that made the rollout."""
        remaining = max(1 - self.num_timesteps / self._end, 0.0)
        self._optimizer.param_groups[0]["lr"] = _LEARNING_RATE * remaining
        for _ in range(_REUSE * self._new_steps // _SAMPLED_STEPS):
            self._optimizer.zero_grad()
            self._cross_entropy().backward()  # type: ignore[no-untyped-call]
            self._optimizer.step()
        self._new_steps = 0

    def _cross_entropy(self) -> torch.Tensor:
        """Return the loss on a new minibatch."""
        drawn = self._rng.integers(len(self._examples), size=_SAMPLED_STEPS)
        observations, turns = map(_joined, zip(*(self._examples[step] for step in drawn), strict=True))
        log_probabilities = self._policy.get_distribution(observations, turns.isfinite()).distribution.logits
        teacher = torch.softmax(-turns / _TEMPERATURE, dim=1)
        return -(teacher * log_probabilities).sum(dim=1).mean()  # type: ignore[no-any-return]


def _joined(batches: Any) -> Any:
    if isinstance(batches[0], dict):
        return {key: torch.cat([batch[key] for batch in batches]) for key in batches[0]}
    return torch.cat(batches)
