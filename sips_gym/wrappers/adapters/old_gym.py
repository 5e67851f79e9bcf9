"""Presents an env of the retired `gym` package, such as PDDLGym's, as a Gymnasium env."""

import inspect
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.advice import advice, env_name
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.parallel import ParallelAsGym


class OldGymEnv(gym.Env[Any, Any]):
    """Passes everything through. The spaces, actions, observations and attributes stay the old env's.

    An env from before gym 0.26 gives no `info` at a reset and one flag for an ending. Both are converted.
    """

    def __init__(self, source: Any) -> None:
        self.source = source

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "source":
            raise AttributeError(name)
        return getattr(self.source, name)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        if "seed" in inspect.signature(self.source.unwrapped.reset).parameters:
            result = self.source.reset(seed=seed, options=options)
        else:
            if seed is not None:
                self.source.unwrapped.seed(seed)
            result = self.source.reset()
        has_info = type(result) is tuple and len(result) == 2 and isinstance(result[1], dict)
        return result if has_info else (result, {})

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Any]:
        observation, reward, *flags, info = self.source.step(action)
        if len(flags) == 1:
            truncated = bool(info.get("TimeLimit.truncated"))
            flags = [flags[0] and not truncated, truncated]
        return observation, reward, flags[0], flags[1], info

    def render(self, *args: Any, **kwargs: Any) -> Any:
        return self.source.render(*args, **kwargs)

    def close(self) -> None:
        self.source.close()


def as_gymnasium(env: Any) -> gym.Env[Any, Any]:
    """Return a single env that Gymnasium's wrappers accept, or raise."""
    if isinstance(env, gym.Env):
        return env
    if "Env" in class_names(env, "gym"):
        return OldGymEnv(env)
    if class_names(env, "pettingzoo"):
        view = ParallelAsGym(env)
        raise SipsGymError(f"{env_name(view)} is a PettingZoo env, with a wrapper of its own.{advice(view)}")
    if hasattr(env, "num_envs"):
        raise SipsGymError(
            "wrap each env, not the vector env: gym.make_vec(id, n, wrappers=[GoalInferenceWrapper])"
        )
    raise SipsGymError(f"expected an env, such as gym.make(...) returns, not {env!r:.80}")
