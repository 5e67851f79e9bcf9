"""Key moments of an episode above its posterior, as in Figure 1 of the paper."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from sips_gym.envs.pddl_env import PDDLEnv
from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import shorten
from sips_gym.errors import SipsGymError, check_integer
from sips_gym.pictures.goals import goal_labels
from sips_gym.pictures.plot import LABEL_LENGTH, LITERAL, new_figure, plot_posteriors
from sips_gym.pictures.story import Story, scene
from sips_gym.planning.world import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS, _MOST_PANELS = 4, 8
_PLANS_LISTED, _ACTIONS_LISTED, _LINE_LENGTH = 2, 4, 32
# In inches.
_PANEL_WIDTH, _TITLE_HEIGHT, _PLOT_HEIGHT, _LINE_HEIGHT = 2.4, 0.5, 2.2, 0.135


def plot_storyboard(
    env: gym.Env[Any, Any],
    actions: Iterable[int | str],
    *,
    steps: Sequence[int] | None = None,
    seed: int = 0,
    options: dict[str, Any] | None = None,
) -> Figure:
    """Reset an env, take the actions, and draw some of the moments with the plans predicted at each.

    Args:
        env: A `PDDLEnv` under a `GoalInferenceWrapper`. Its render mode does not matter.
        actions: Ids, or names such as "(unstack d a)". All are taken, even if the episode ends earlier.
        steps: Up to eight moments to draw, where 0 is the start. By default, the three at which the
            posterior turns most sharply, and the end.
        seed: Passed to `reset`.
        options: Passed to `reset`.

    Returns:
        The figure, for `savefig`.
    """
    bare = env.unwrapped
    if not isinstance(bare, PDDLEnv) or not env.has_wrapper_attr("observer"):
        raise SipsGymError("plot_storyboard needs a PDDLEnv under a GoalInferenceWrapper")
    if isinstance(actions, str):
        raise SipsGymError("actions must be a list of ids or names, not one string")
    ids = [bare.action_index(action) if isinstance(action, str) else action for action in actions]
    env.reset(seed=seed, options=options)
    observer = env.get_wrapper_attr("observer")
    scenes = []
    for action in [None, *ids]:
        if action is not None:
            env.step(action)
        # A wrapper with goals of its own packs states in its own way.
        scenes.append(scene(observer, action, observer.world.encode(bare.world.decode(bare.state))))
    return draw_storyboard(
        Story(observer.world, scenes, bare.picture(), env.get_wrapper_attr("goal_names")), steps
    )


def draw_storyboard(story: Story, steps: Sequence[int] | None = None) -> Figure:
    """Draw the scenes at the given steps in a row, and the posterior beneath."""
    steps = key_steps(story.posteriors) if steps is None else steps
    check_integer("the number of steps to draw", len(steps), 1, _MOST_PANELS)
    for step in steps:
        check_integer("a step to draw", step, 0, len(story.scenes) - 1)
    images = [story.image(step) for step in steps]
    listings = [[] if story.has_map else _listing(story, step) for step in steps]
    aspect = images[0].shape[0] / images[0].shape[1]
    top = _TITLE_HEIGHT + _PANEL_WIDTH * min(aspect, 2) + _LINE_HEIGHT * max(map(len, listings))
    figure = new_figure(max(len(steps), 3) * (_PANEL_WIDTH + 0.1), top + _PLOT_HEIGHT)
    rows = figure.add_gridspec(2, height_ratios=[top, _PLOT_HEIGHT])
    above, below = (figure.add_subfigure(row) for row in (rows[0], rows[1]))
    plot = below.add_subplot()
    plot_posteriors(story.posteriors, story.goal_names, axes=plot)
    for index, step in enumerate(steps):
        tag, axes = f"({chr(ord('a') + index)})", above.add_subplot(1, len(steps), index + 1, anchor="N")
        axes.imshow(images[index])
        axes.set_axis_off()
        axes.set_title(_title(story, step, tag), fontsize=9, **LITERAL)
        _write_beneath(axes, listings[index])
        plot.axvline(step, color=palette.SLATE, linewidth=0.7, linestyle=":", zorder=1, clip_on=False)
        plot.text(step, 1.05, tag, fontsize=9, ha="center", va="bottom")
    return figure


def key_steps(posteriors: Floats) -> list[int]:
    """Return the last step, and the sharpest turns in the posterior's lines."""
    steps = np.arange(len(posteriors))
    chosen = [0, len(posteriors) - 1]
    while len(set(chosen)) < min(_PANELS + 1, len(posteriors)):
        straight = np.array([np.interp(steps, chosen, line[chosen]) for line in posteriors.T]).T
        # Distance from the steps already chosen favours moments that look different.
        distances = np.abs(steps[:, None] - chosen).min(axis=1)
        scores = (np.abs(posteriors - straight).sum(axis=1) + 1e-6) * np.sqrt(np.minimum(distances, 3))
        chosen = sorted([*chosen, int((scores + 1e-9 * distances).argmax())])
    return sorted(set(chosen))[-_PANELS:]


def _title(story: Story, step: int, tag: str) -> str:
    action, state, _, _ = story.scenes[step]
    caption = shorten(story.action_name(action), _LINE_LENGTH) if step else "start"
    return f"{tag} Step {step}{', state unknown' if state is None else ''}\n{caption}"


def _listing(story: Story, step: int) -> list[tuple[str, str | None]]:
    """Return the lines that spell out the likeliest goals' plans. A heading has its goal's colour."""
    _, _, posterior, plans = story.scenes[step]
    labels = goal_labels(story.goal_names, LABEL_LENGTH)
    lines: list[tuple[str, str | None]] = []
    for goal in sorted(plans, key=lambda goal: -posterior[goal])[:_PLANS_LISTED]:
        names = [shorten(story.action_name(move.action), _LINE_LENGTH) for move in plans[goal]]
        if len(names) > _ACTIONS_LISTED:
            names[_ACTIONS_LISTED - 1 :] = [f"and {len(names) - _ACTIONS_LISTED + 1} more"]
        lines += [("", None)] if lines else []
        lines.append((shorten(f"{posterior[goal]:.2f} {labels[goal]}", _LINE_LENGTH), story.colours[goal]))
        lines += [(name, None) for name in names or ["no further steps"]]
    return lines


def _write_beneath(axes: Axes, lines: Sequence[tuple[str, str | None]]) -> None:
    for row, (line, colour) in enumerate(lines):
        down = -72 * _LINE_HEIGHT * (row + 1)
        style: dict[str, Any] = {
            "xycoords": "axes fraction",
            "textcoords": "offset points",
            "fontsize": 7.5,
            **LITERAL,
        }
        axes.annotate(line, (0, 0), (12, down), weight="bold" if colour else "normal", **style)
        if colour:
            axes.annotate("■", (0, 0), (2, down), color=colour, **style)
