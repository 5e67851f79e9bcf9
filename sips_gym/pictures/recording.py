"""Runs a watched env, and keeps what a storyboard can show of it."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym

from sips_gym.errors import SipsGymError
from sips_gym.pictures.path_story import PathStory
from sips_gym.pictures.shading import UnseenShading
from sips_gym.pictures.story import FrameStory, Story
from sips_gym.pictures.task_story import TaskStory, scene
from sips_gym.planning.action_names import describe_action

_MODES = ("rgb_array", "ansi")  # those in which `render` returns a frame


def record_story(
    env: gym.Env[Any, Any], actions: Iterable[Any], seed: int, options: dict[str, Any] | None
) -> Story:
    """Reset an env, take the actions, and return the episode as a task, a path or the env's own frames."""
    if not isinstance(env, gym.Env) or not env.has_wrapper_attr("predicted_plans"):
        raise SipsGymError("plot_storyboard needs an env under a GoalInferenceWrapper")
    if isinstance(actions, str):
        raise SipsGymError("actions must be a list of actions or their names, not one string")
    unwrapped, watched = env.unwrapped, env.get_wrapper_attr
    taken = _play(env, [_from_name(unwrapped, action) for action in actions])
    env.reset(seed=seed, options=options)
    adapter, observer, names = watched("adapter"), watched("observer"), watched("goal_names")

    if (picture := adapter._task_picture()) is not None:
        # The env names the actions, since it may not number them as the world does.
        named = (describe_action(unwrapped, action) for action in taken)
        scenes = [scene(observer, action, watched("watched_state")) for action in named]
        return TaskStory(observer.world, scenes, picture, names)

    if observer.world.is_continuous and unwrapped.render_mode not in _MODES:
        seen = [(watched("watched_state"), watched("goal_posterior").copy()) for _ in taken]
        return PathStory(observer.world, *zip(*seen, strict=True))

    posteriors, frames, captions = [], [], []
    shading = UnseenShading(env)
    with _rendering(unwrapped):
        for action in taken:
            shading.look()
            frame: Any = shading.shade(unwrapped.render())
            frames.append(FrameStory.pack(frame.getvalue() if isinstance(frame, io.StringIO) else frame))
            posteriors.append(watched("goal_posterior").copy())
            captions.append(describe_action(unwrapped, action))
    return FrameStory(posteriors, names, frames, captions)


def _play(env: gym.Env[Any, Any], actions: Iterable[Any]) -> Iterator[Any]:
    """Yield None, and then each action once it has been taken."""
    yield None
    for action in actions:
        env.step(action)
        yield action


def _from_name(unwrapped: gym.Env[Any, Any], action: Any) -> Any:
    if not isinstance(action, str):
        return action
    if not hasattr(unwrapped, "action_index"):
        raise SipsGymError(
            f"this env has no names for its actions, so pass what its step takes, not {action!r}"
        )
    return unwrapped.action_index(action)


@contextmanager
def _rendering(unwrapped: gym.Env[Any, Any]) -> Iterator[None]:
    """Put an env in a mode in which `render` returns a frame, and restore its own mode on exit."""
    own, offered = unwrapped.render_mode, unwrapped.metadata.get("render_modes", ())
    modes = [own] if own in _MODES else [mode for mode in _MODES if mode in offered]
    if not modes:
        raise SipsGymError(
            "this env renders neither 'rgb_array' nor 'ansi', so there is nothing to draw. "
            "plot_posteriors needs only the posteriors"
        )
    unwrapped.render_mode = modes[0]
    try:
        yield
    finally:
        unwrapped.render_mode = own
