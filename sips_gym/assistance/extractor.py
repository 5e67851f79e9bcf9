"""A Stable-Baselines3 feature extractor for tables of goals."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym

from sips_gym.errors import SipsGymError, check_integer
from sips_gym.extras import require
from sips_gym.wrappers.goal_features import IN_USE, KEYS, PROBABILITY

if TYPE_CHECKING:
    import torch
    from stable_baselines3.common import torch_layers
else:
    torch = require("torch", "rl")
    torch_layers = require("stable_baselines3.common.torch_layers", "rl")

_TABLE = KEYS["table"]


class GoalTableExtractor(torch_layers.BaseFeaturesExtractor):
    """Reads `GoalPosteriorObservation(form="table")`, whatever the order and number of the candidates.

    One small network reads each row, together with the rest of the observation. The features are that rest,
    the mean of the rows and of the network's outputs under the posterior, and the outputs' maximum.

    Pass it to a `MultiInputPolicy`, as `policy_kwargs={"features_extractor_class": GoalTableExtractor}`.

    Args:
        observation_space: A `Dict` with the key "goal_table".
        width: The size of the network's layers.
    """

    def __init__(self, observation_space: gym.Space[Any], width: int = 32) -> None:
        if not isinstance(observation_space, gym.spaces.Dict) or _TABLE not in observation_space.spaces:
            raise SipsGymError('GoalTableExtractor needs an env in GoalPosteriorObservation(form="table")')
        check_integer("width", width, 1)
        parts: dict[str, Any] = dict(observation_space.spaces)
        columns = parts.pop(_TABLE).shape[-1]
        rest = torch_layers.CombinedExtractor(gym.spaces.Dict(parts))
        super().__init__(observation_space, rest.features_dim + columns + 2 * width)
        self.rest = rest
        self.from_rest = torch.nn.Linear(rest.features_dim, width)
        self.from_row = torch.nn.Linear(columns, width)
        self.head = torch.nn.Sequential(torch.nn.ReLU(), torch.nn.Linear(width, width), torch.nn.ReLU())

    def forward(self, observations: dict[str, torch.Tensor]) -> torch.Tensor:
        """Return features of shape (batch, features_dim)."""
        table, rest = observations[_TABLE], self.rest(observations)
        encoded = self.head(self.from_row(table) + self.from_rest(rest)[:, None])  # (batch, goals, width)
        means = (table[..., [PROBABILITY]] * torch.cat([table, encoded], dim=-1)).sum(dim=1)
        # The outputs are never negative, so a row of padding that is set to zero changes no maximum.
        greatest = (table[..., [IN_USE]] * encoded).amax(dim=1)
        return torch.cat([rest, means, greatest], dim=-1)
