"""Presents an env of the retired `gym` package, such as PDDLGym's, as a Gymnasium env."""

import inspect
from typing import Any

import gymnasium as gym

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering.frames import VideoFrames
from sips_gym.envs.rendering.pddlgym import draw, has_render_function, overrides_render
from sips_gym.errors import SipsGymError
from sips_gym.wrappers.adapters.advice import advice, env_name
from sips_gym.wrappers.adapters.layers import class_names
from sips_gym.wrappers.adapters.parallel import ParallelAsGym


class OldGymEnv(gym.Env[Any, Any]):
    """Passes everything through. The spaces, actions, observations and attributes stay the old env's.

    An env from before gym 0.26 gives no `info` at a reset and one flag for an ending. Both are converted.
    A space that the old env lacks is filled in, since Gymnasium's wrappers and our adapters ask for both.
    """

    def __init__(self, source: Any) -> None:
        self.source = source
        self.metadata = source.metadata
        if _space(source, "observation_space") is None:
            self.observation_space = gym.Space()
        if _space(source, "action_space") is None:
            self.action_space = _listed_actions(source)

    @property
    def render_mode(self) -> str | None:
        """The old env's mode, if it has one."""
        return getattr(self.source, "render_mode", None)

    @render_mode.setter
    def render_mode(self, mode: str | None) -> None:
        self.source.unwrapped.render_mode = mode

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


class _DrawnPDDLGymEnv(OldGymEnv):
    """One of PDDLGym's envs that has a picture. They have no modes, and give it in many formats and sizes."""

    render_mode = "rgb_array"

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.metadata = {**PDDLEnv.metadata, "render_modes": [self.render_mode]}
        self._frames = VideoFrames()

    def render(self, *args: Any, **kwargs: Any) -> Any:
        if args or kwargs:  # These ask for another of PDDLGym's views, which need not be an image.
            return super().render(*args, **kwargs)
        return self._frames.fit(draw(self.source.render))


def as_gymnasium(env: Any) -> gym.Env[Any, Any]:
    """Return a single env that Gymnasium's wrappers accept, or raise."""
    if isinstance(env, gym.Env):
        return env
    if "Env" in class_names(env, "gym"):
        inner = env.unwrapped
        is_drawn = class_names(inner, "pddlgym") and (has_render_function(inner) or overrides_render(inner))
        return _DrawnPDDLGymEnv(env) if is_drawn else OldGymEnv(env)
    if class_names(env, "pettingzoo"):
        view = ParallelAsGym(env)
        raise SipsGymError(f"{env_name(view)} is a PettingZoo env, with a wrapper of its own.{advice(view)}")
    if hasattr(env, "num_envs"):
        raise SipsGymError(
            "wrap each env, not the vector env: gym.make_vec(id, n, wrappers=[GoalInferenceWrapper])"
        )
    raise SipsGymError(f"expected an env, such as gym.make(...) returns, not {env!r:.80}")


def _space(source: Any, name: str) -> Any:
    try:
        return getattr(source, name, None)
    except NotImplementedError:  # as from PDDLGym's SearchAndRescueEnv
        return None


def _listed_actions(source: Any) -> gym.Space[Any]:
    """Return the space of an env that only lists its actions' numbers, as PDDLGym's POSAR envs do."""
    actions = getattr(source, "actions", None)
    if isinstance(actions, range) and actions:
        return gym.spaces.Discrete(len(actions), start=actions.start)
    return gym.Space()
