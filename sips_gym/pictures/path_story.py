"""A path among goals that are points, seen from above."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sips_gym.envs.rendering import palette
from sips_gym.errors import SipsGymError
from sips_gym.pictures.goals import likeliest
from sips_gym.pictures.routes import MOST_ROUTES
from sips_gym.pictures.story import PANEL_WIDTH, Story, frame_panel
from sips_gym.planning.arrays import Floats
from sips_gym.planning.spatial.routes import route
from sips_gym.planning.spatial.space import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.08  # around what is drawn, as a share of its longer side
_FLATTEST = 0.4  # the least ratio of a panel's shorter side to its longer
_FAR = 100  # A point this many times as far from the path's middle as the path itself is out of view.
_LEAST_FOR_ROUTE = 0.1  # a goal's probability, as for `predicted_plans`
_LEAST_AREA, _AREA_IF_CERTAIN = 14, 240  # of a goal's disc, in square points


class PathStory(Story):
    """Draws the first two coordinates. Each goal is a disc whose area grows with its probability."""

    marks_goals = True

    def __init__(self, space: Space, path: Any, posteriors: Any) -> None:
        super().__init__(posteriors, space.goal_names)
        positions = space.path(path)
        if len(positions) != len(self.posteriors):
            raise SipsGymError(
                f"the path must have {len(self.posteriors)} points: one for each row of the posteriors"
            )
        self._space = space
        self._positions = [None if point is None or space.fault(point) else point for point in positions]
        gap = (np.nan,) * space.dimensions
        self._path = _in_plane(np.array([point or gap for point in self._positions]))
        self._goals = _in_plane(space.points)
        self._in_view = _without_outliers(self._path, self._goals)
        self._obstacles = space.obstacles

    def draw(self, axes: Axes, step: int) -> float:
        corners = self._draw_obstacles(axes)
        so_far = self._path[: step + 1]
        so_far = so_far[np.isfinite(so_far).all(axis=1)]
        axes.plot(*so_far.T, color=palette.INK, linewidth=1.2, zorder=3)
        axes.plot(
            *so_far[-1:].T, "D", color=palette.INK, markerfacecolor=palette.WHITE, markersize=4, zorder=4
        )
        self._draw_routes(axes, step)
        areas = _LEAST_AREA + (_AREA_IF_CERTAIN - _LEAST_AREA) * self.posteriors[step]
        edges = [palette.blend(colour, palette.INK, 0.45) for colour in self.colours]
        low, high = _window(self._in_view, corners)
        x, y = _brought_within(self._goals, low, high).T
        axes.scatter(x, y, s=areas, c=self.colours, edgecolors=edges, linewidths=0.5, clip_on=False)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        frame_panel(axes)
        return float(PANEL_WIDTH * min((high[1] - low[1]) / (high[0] - low[0]), 1.5))

    def _draw_routes(self, axes: Axes, step: int) -> None:
        """Draw the way to each likely goal from the last known position, wider for a likelier goal."""
        here = next(filter(None, reversed(self._positions[: step + 1])), None)
        posterior = self.posteriors[step]
        for goal in likeliest(posterior, MOST_ROUTES):
            if here is not None and posterior[goal] >= _LEAST_FOR_ROUTE:
                way = _in_plane(np.array([here, *(leg.state for leg in route(self._space, here, goal))]))
                width = 0.5 + 1.5 * posterior[goal]
                axes.plot(*way.T, "--", color=self.colours[goal], linewidth=width, zorder=0.5)

    def _draw_obstacles(self, axes: Axes) -> Floats:
        """Draw the map, if there is one, and return its lowest and highest corners."""
        from matplotlib.colors import ListedColormap

        if (obstacles := self._obstacles) is None or obstacles.blocked.ndim < 2:
            return np.zeros((0, 2))
        # With more dimensions, a square is as dark as its column is full.
        filled = obstacles.blocked.reshape(*obstacles.blocked.shape[:2], -1).mean(axis=2)
        low = np.array(obstacles.origin[:2])
        high = low + obstacles.cell_size * np.array(filled.shape)
        shades = ListedColormap([palette.blend(palette.PAPER, palette.SILVER, n / 8) for n in range(9)])
        extent = low[0], high[0], low[1], high[1]
        axes.imshow(filled.T, shades, vmin=0, vmax=1, origin="lower", extent=extent, interpolation="nearest")
        return np.array([low, high])


def _in_plane(points: Floats) -> Floats:
    """Return two coordinates of each point. Points on a line get a second that is zero."""
    return np.pad(points, ((0, 0), (0, 1)))[:, :2]


def _without_outliers(path: Floats, goals: Floats) -> Floats:
    """Return the points to keep in view. A stray fix or a distant goal would shrink the rest to a dot."""
    visited = np.unique(path[np.isfinite(path).all(axis=1)], axis=0)
    points = np.vstack([visited, goals])
    if len(visited) < 3:  # There is no telling which are usual.
        return points
    distances = np.linalg.norm(points - np.median(visited, axis=0), axis=1)
    return np.asarray(points[distances <= _FAR * np.median(distances[: len(visited)])])


def _brought_within(points: Floats, low: Floats, high: Floats) -> Floats:
    """Return some points, with any that lie outside a view moved to its edge, in their own direction."""
    centre = (low + high) / 2
    excess = np.abs((points - centre) / (high - centre)).max(axis=1, keepdims=True)
    return np.where(excess > 1, centre + (points - centre) / excess.clip(1), points)


def _window(points: Floats, corners: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a view of the map and of all the points, which is the same in every panel."""
    shown = np.vstack([points, corners])
    low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
    longest = float((high - low).max()) or 1.0
    sides = np.maximum(high - low, _FLATTEST * longest) + (0 if len(corners) else 2 * _MARGIN * longest)
    return (low + high - sides) / 2, (low + high + sides) / 2
