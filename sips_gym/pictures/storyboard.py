"""Key moments of an episode above its posterior, as in Figure 1 of the paper."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from sips_gym.envs.rendering import palette
from sips_gym.envs.rendering.canvas import shorten
from sips_gym.errors import check_integer
from sips_gym.offline import infer_destination
from sips_gym.pictures.goals import FEW_GOALS, goal_labels, ranked
from sips_gym.pictures.path_story import PathStory
from sips_gym.pictures.plot import LITERAL, new_figure, plot_posteriors
from sips_gym.pictures.recording import record_story
from sips_gym.pictures.story import PANEL_WIDTH, POINTS_PER_INCH, Story
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.obstacles import Obstacles, as_obstacles
from sips_gym.planning.spatial.space import Points, Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS, _MOST_PANELS = 4, 8  # Four fill the width of a page.
# What fits beneath a panel. The length is in characters.
_GOALS_LISTED, _PLANS_LISTED, _ACTIONS_LISTED, _LINE_LENGTH, _NAME_LINES = 3, 2, 4, 36, 3
# In inches.
_TITLE_HEIGHT, _PLOT_HEIGHT, _LINE_HEIGHT = 0.5, 2.2, 0.135


def plot_storyboard(
    env: gym.Env[Any, Any],
    actions: Iterable[Any],
    *,
    steps: Sequence[int] | None = None,
    seed: int = 0,
    options: dict[str, Any] | None = None,
) -> Figure:
    """Reset an env, take the actions, and draw some of the moments above the posterior over time.

    Plans are shown for goals with a probability of 0.1 or more. They are arrows on a map if the task's places
    form a grid, and otherwise text. Places form a grid if two fluents give their coordinates, or if their
    names hold two numbers, like "cell-2-3". After an unseen step, the last known state is drawn.

    Args:
        env: An env under a `GoalInferenceWrapper`. A PDDL task is drawn with the plans predicted at each
            moment, and any other env as it renders. One that moves among points and has no render mode is
            drawn as a path.
        actions: What `step` takes or, for a PDDL task, names such as "(unstack d a)". All are taken, even if
            the episode ends earlier.
        steps: Up to eight moments to draw, where 0 is the start. By default, the three at which the
            posterior turns most sharply, and the end.
        seed: Passed to `reset`.
        options: Passed to `reset`.

    Returns:
        The figure, for `savefig`.
    """
    return draw_storyboard(record_story(env, actions, seed, options), steps)


def plot_path_storyboard(
    path: ArrayLike,
    goals: Points,
    posteriors: ArrayLike | None = None,
    *,
    obstacles: Obstacles | ArrayLike | None = None,
    cell_size: float = 1.0,
    steps: Sequence[int] | None = None,
) -> Figure:
    """Draw some moments of a path on its map, above the posterior over time.

    The first coordinate runs to the right and the second upward. The agent is a diamond, and each goal a
    disc that grows with its probability. Dashed lines are the routes to the likeliest goals.

    Args:
        path: Positions, as for `infer_destination`.
        goals: The candidates, as points or as a mapping from names to points.
        posteriors: One row for each position. By default, what `infer_destination` returns.
        obstacles: The map, as for `infer_destination`.
        cell_size: The side of its squares.
        steps: The moments to draw, as for `plot_storyboard`.

    Returns:
        The figure, for `savefig`.
    """
    if posteriors is None:
        posteriors = infer_destination(path, goals, obstacles=obstacles, cell_size=cell_size)
    space = Space(goals, as_obstacles(obstacles, cell_size))
    return draw_storyboard(PathStory(space, path, posteriors), steps)


def draw_storyboard(story: Story, steps: Sequence[int] | None = None) -> Figure:
    """Draw the scenes at the given steps in a row, and the posterior beneath."""
    steps = key_steps(story.posteriors) if steps is None else steps
    check_integer("the number of steps to draw", len(steps), 1, _MOST_PANELS)
    for step in steps:
        check_integer("a step to draw", step, 0, len(story.posteriors) - 1)
    figure = new_figure(max(len(steps), 3) * (PANEL_WIDTH + 0.1), _PLOT_HEIGHT)
    rows = figure.add_gridspec(2)
    above, below = (figure.add_subfigure(row) for row in (rows[0], rows[1]))
    plot = below.add_subplot()
    plot_posteriors(story.posteriors, story.goal_names, axes=plot)
    heights = []
    for index, step in enumerate(steps):
        tag, axes = f"({chr(ord('a') + index)})", above.add_subplot(1, len(steps), index + 1, anchor="N")
        caption = shorten(story.caption(step), _LINE_LENGTH) if step else "start"
        axes.set_title(f"{tag} Step {step}\n{caption}", fontsize=9, **LITERAL)
        listing = _listing(story, step)
        heights.append(story.draw(axes, step) + _LINE_HEIGHT * len(listing))
        _write_beneath(axes, listing)
        plot.axvline(step, color=palette.SLATE, linewidth=0.7, linestyle=":", zorder=1, clip_on=False)
        plot.text(step, 1.05, tag, fontsize=9, ha="center", va="bottom")
    top = _TITLE_HEIGHT + max(heights)
    rows.set_height_ratios([top, _PLOT_HEIGHT])
    figure.set_figheight(top + _PLOT_HEIGHT)
    return figure


def key_steps(posteriors: Floats) -> list[int]:
    """Return the last step, and the steps at which the posterior's lines turn most sharply.

    As in the Douglas-Peucker algorithm, each new step is the furthest from a line through those chosen.
    """
    steps = np.arange(len(posteriors))
    chosen = [0, len(posteriors) - 1]
    far_enough = max(3, len(posteriors) // 8)
    while len(set(chosen)) < min(_PANELS + 1, len(posteriors)):
        straight = np.array([np.interp(steps, chosen, line[chosen]) for line in posteriors.T]).T
        # Distance from the steps already chosen favours moments that look different.
        distances = np.abs(steps[:, None] - chosen).min(axis=1)
        scores = (np.abs(posteriors - straight).sum(axis=1) + 1e-6) * np.sqrt(
            np.minimum(distances, far_enough)
        )
        chosen = sorted([*chosen, int((scores + 1e-9 * distances).argmax())])
    return sorted(set(chosen))[-_PANELS:]


def _listing(story: Story, step: int) -> list[tuple[str, str | None]]:
    """Return the likeliest goals in order, each in its colour, with the plans of the first of them."""
    if story.marks_goals and len(story.goal_names) <= FEW_GOALS:
        return []
    posterior, plans = story.posteriors[step], story.plans(step)
    labels = goal_labels(story.goal_names, _LINE_LENGTH - len("0.00 "), _NAME_LINES)
    lines: list[tuple[str, str | None]] = []
    for rank, goal in enumerate(ranked(posterior, _GOALS_LISTED)):
        if rank and round(posterior[goal], 2) == 0:
            break
        first, *rest = f"{posterior[goal]:.2f} {labels[goal]}".split("\n")
        lines += [(first, story.colours[goal]), *((line, None) for line in rest)]
        if goal in plans and rank < _PLANS_LISTED:
            names = [shorten(name, _LINE_LENGTH - len("then ")) for name in plans[goal]]
            if len(names) > _ACTIONS_LISTED:
                names[_ACTIONS_LISTED - 1 :] = [f"{len(names) - _ACTIONS_LISTED + 1} more"]
            lines += [(f"then {name}", None) for name in names]
    return lines


def _write_beneath(axes: Axes, lines: Sequence[tuple[str, str | None]]) -> None:
    for row, (line, colour) in enumerate(lines):
        down = -POINTS_PER_INCH * _LINE_HEIGHT * (row + 1)
        style: dict[str, Any] = {
            "xycoords": "axes fraction",
            "textcoords": "offset points",
            "fontsize": 7.5,
            **LITERAL,
        }
        axes.annotate(line, (0, 0), (12, down), color=palette.INK if colour else palette.SLATE, **style)
        if colour:
            axes.annotate("■", (0, 0), (2, down), color=colour, **style)
