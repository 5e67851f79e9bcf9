"""Presents one of PettingZoo's parallel envs as a Gymnasium env."""

from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import class_names


class ParallelAsGym(gym.Env[Any, Any]):
    """Actions, observations, rewards and infos stay dicts by agent. An episode ends when no agent is left."""

    def __init__(self, source: Any) -> None:
        kinds = class_names(source, "pettingzoo")
        if "AECEnv" in kinds:
            raise SipsGymError(
                f"the agents of {source} take turns. Make it with parallel_env(), or convert it by "
                "pettingzoo.utils.aec_to_parallel(env), or for a board game turn_based_aec_to_parallel(env). "
                f"Then write:\n    ParallelGoalInferenceWrapper(env, {source.possible_agents[0]!r}, ...)"
            )
        if "ParallelEnv" not in kinds:
            raise SipsGymError(
                f"expected a PettingZoo ParallelEnv, not {source!r:.80}. For a Gymnasium env with Tuple "
                "actions, write GoalInferenceWrapper(env, watch=0)"
            )
        self.source = source
        agents = source.possible_agents
        self.action_space = gym.spaces.Dict([(agent, source.action_space(agent)) for agent in agents])
        self.observation_space = gym.spaces.Dict(
            [(agent, source.observation_space(agent)) for agent in agents]
        )

    def __str__(self) -> str:
        return str(self.source)

    @property
    def unwrapped(self) -> Any:
        return self.source.unwrapped

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        return self.source.reset(seed=seed, options=options)  # type: ignore[no-any-return]

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Any]:
        observations, rewards, _, truncations, infos = self.source.step(action)
        has_ended, truncated = not self.source.agents, any(truncations.values())
        return observations, rewards, has_ended and not truncated, has_ended and truncated, infos

    def render(self) -> Any:
        return self.source.render()

    def close(self) -> None:
        self.source.close()
