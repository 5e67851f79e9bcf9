"""A policy network for envs whose goal descriptions have an entry for each of the helper's actions."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy

# A weight that all actions share gets a gradient from every step, so it can learn this many times faster.
_SHARED_GAIN = 30.0


class ActionScores(torch.nn.Module):
    """Gives each action a logit that is linear in its own entries of the goal descriptions. Waiting gets 0.

    The observation must end in the form "expected": the posterior mean of the descriptions, the likeliest
    goal's description, and its probability. All actions share the weights, so what is learned about one
    holds for all, even those that are seldom useful.
    """

    def __init__(self, actions: int) -> None:
        super().__init__()
        self._length = actions - 1
        self.weights = torch.nn.Parameter(torch.zeros(3))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        """Return scores of shape (batch, actions)."""
        expected, likeliest = observations[:, -2 * self._length - 1 : -1].chunk(2, dim=1)
        entries = torch.stack([expected, likeliest, torch.ones_like(expected)], dim=-1)
        return torch.nn.functional.pad(_SHARED_GAIN * entries @ self.weights, (1, 0))


class ActionScoresPolicy(MaskableActorCriticPolicy):
    """A linear policy, with `ActionScores` added to its logits. Saved helpers pickle its module and name."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **{**options, "net_arch": {"pi": [], "vf": [32]}})
        self.scores = ActionScores(self.action_net.out_features)  # type: ignore[arg-type]
        self.optimizer.add_param_group({"params": self.scores.parameters()})

    def _get_action_dist_from_latent(self, latent_pi: torch.Tensor) -> Any:
        return self.action_dist.proba_distribution(self.action_net(latent_pi) + self.scores(latent_pi))
