"""Lets Gymnasium's wrappers hold an env of the retired `gym` package, as PDDLGym's are."""

import inspect
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.parallel import ParallelAsGym
from sips_gym.wrappers.adapters.refusal import advice, env_name


class OldGymEnv(gym.Env[Any, Any]):
    """Passes everything through. The spaces, actions, observations and attributes stay the old env's."""

    def __init__(self, source: Any) -> None:
        self.source = source

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "source":
            raise AttributeError(name)
        return getattr(self.source, name)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        if "seed" in inspect.signature(self.source.unwrapped.reset).parameters:
            return self.source.reset(seed=seed, options=options)  # type: ignore[no-any-return]
        if seed is not None:
            self.source.unwrapped.seed(seed)
        return self.source.reset()  # type: ignore[no-any-return]

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Any]:
        return self.source.step(action)  # type: ignore[no-any-return]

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
