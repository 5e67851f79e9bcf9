"""Presents one of PettingZoo's envs as a Gymnasium env."""

from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.extras import require
from sips_gym.wrappers.adapters.layers import class_names, wrappers_of


class ParallelAsGym(gym.Env[Any, Any]):
    """Actions, observations, rewards and infos stay dicts by agent. An episode ends when no agent is left."""

    def __init__(self, source: Any) -> None:
        if takes_turns(source):
            conversions = require("pettingzoo.utils.conversions", "multiagent")
            convert = (
                conversions.aec_to_parallel
                if moves_at_once(source)
                else conversions.turn_based_aec_to_parallel
            )
            source = convert(source)
        if "ParallelEnv" not in class_names(source, "pettingzoo"):
            raise SipsGymError(
                f"expected a PettingZoo ParallelEnv or AECEnv, not {source!r:.80}. For a Gymnasium env with "
                "Tuple actions, write GoalInferenceWrapper(env, watch=0)"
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


def takes_turns(env: Any) -> bool:
    """Tell whether an env is one of PettingZoo's that is stepped by one agent at a time."""
    return "AECEnv" in class_names(env, "pettingzoo")


def moves_at_once(env: Any) -> bool:
    """Tell whether an env that is stepped in turns changes only once every agent has chosen."""
    return bool(env.metadata.get("is_parallelizable", False))


def turn_keeper(env: gym.Env[Any, Any]) -> Any:
    """Return the `AECEnv` beneath an env, if the next step heeds only its `agent_selection`."""
    view = [env, *(wrapper.env for wrapper in wrappers_of(env))][-1]
    layer: Any = getattr(view, "source", None)
    while class_names(layer, "pettingzoo"):
        if "turn_based_aec_to_parallel_wrapper" in class_names(layer, "pettingzoo"):
            return layer.aec_env
        layer = vars(layer).get("env", vars(layer).get("aec_env"))
    return None
