"""Turns the positions of one episode into strides, whatever gaps and stray fixes they have."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sips_gym.inference.evidence import Change, Evidence
from sips_gym.inference.likelihoods.heading.strides import PathBuffer, advance
from sips_gym.planning.arrays import Records
from sips_gym.planning.spatial.obstacles import point_name
from sips_gym.planning.spatial.space import Point, Space
from sips_gym.text import first_few
from sips_gym.warning import WarnOnce

_MOST_STRIDES = 1000  # in one step, after which the rest waits for the next
_JUMP = 4.0  # A step is in doubt if it is this many times the longest of late, and half a stride or more.
_MEMORY = 0.8  # A long step counts for this much of its length after each later one.
_RETURN = 0.5  # It was a stray fix if the next position is within this share of it from where it began.
_JUMP_FROM_START = 8.0  # The start was a stray fix if the first step is this many times the second.
_ARRIVAL = 0.25  # A jump that ends within this share of its length from a goal may have been the whole trip.


@dataclass(slots=True)
class Piece:
    """A stride, as evidence.

    Attributes:
        stride: One `STRIDE`.
        bearings: A `BEARING` for each goal.
        provisional: Whether the next step's pieces replace it. Its arrays last only until then.
        start: For the piece that stands for the episode's start, that position.
    """

    stride: Records
    bearings: Records
    provisional: bool
    start: Point | None = None


class _Fix(NamedTuple):
    position: Point
    time: float  # since the last one that was accepted


class Track:
    """Follows one agent's positions. A sudden jump is provisional until the next position bears it out."""

    _path: PathBuffer | None  # as of the last position that was accepted
    _position: Any  # that position, or None
    _time: float  # since then
    _longest_step: float  # among those accepted of late
    _doubted: _Fix | None  # a later position, which may be a stray
    _shown: list[Piece]  # from the latest position
    _is_start_told: bool  # whether the piece that stands for the start has been kept

    def __init__(self, space: Space, stride: float) -> None:
        self._space, self._stride = space, stride
        self._dimensions = space.dimensions
        self._target = np.empty(space.dimensions)  # where the kernel is given each position
        self._warn_of_position, self._warn_of_goals = WarnOnce(), WarnOnce()
        self.reset(None)

    @property
    def position(self) -> Point | None:
        """Where the agent was last seen, if it has been."""
        return self._position if self._doubted is None else self._doubted.position

    def reset(self, state: Any) -> None:
        """Begin an episode."""
        self._shown = []
        self._is_start_told = False
        self._begin_path(self._believed(state))

    def observe(self, evidence: Evidence) -> list[Piece]:
        """Return the pieces that a step adds, in order, with the provisional ones last."""
        position = self._believed(evidence.state)
        if self._path is None or isinstance(evidence, Change):
            return self._end_path(position)
        jump = self._doubted
        if jump is not None and jump.position == position and self._may_be_stray_start(jump):
            return []  # Only the next move can tell.
        self._time += 1
        if position is None:
            return []
        pieces = [] if jump is None else self._settle(jump, position)
        time, step = self._time, math.dist(self._position, position)
        if step > _JUMP * self._longest_step * time and 2 * step > self._path.stride_length:
            self._doubted = _Fix(position, time)
            pieces += self._cut(self._path.copy(), position, time, is_doubted=True)
        else:
            pieces += self._accept(position, time, step)
        self._shown = pieces
        return pieces

    def _begin_path(self, position: Point | None) -> None:
        """There is no path while there is no position, or nothing to take a scale from."""
        self._path, self._position, self._doubted = None, position, None
        self._time = self._longest_step = 0.0
        space = self._space
        if position is not None and (spacing := space.spacing or math.dist(position, space.points[0])):
            self._path = PathBuffer.starting_at(position, space.field, spacing, self._stride)
            if space.obstacles is not None:
                self._check_goals(self._path.bearings["distance"])

    def _end_path(self, position: Point | None) -> list[Piece]:
        """Keep what has been shown as it is, and begin another path."""
        pieces = [replace(piece, provisional=False) for piece in self._shown if piece.provisional]
        self._is_start_told |= bool(pieces)
        self._shown = []
        self._begin_path(position)
        return pieces

    def _settle(self, jump: _Fix, following: Point) -> list[Piece]:
        """Accept a jump, unless the position that follows shows either of its ends to have been a stray."""
        self._doubted = None
        length = math.dist(self._position, jump.position)
        if math.dist(self._position, following) < _RETURN * length:
            return []
        onward = math.dist(jump.position, following) / (self._time - jump.time)
        if length > _JUMP_FROM_START * onward * jump.time and self._may_be_stray_start(jump):
            time = self._time - jump.time
            self._begin_path(jump.position)
            self._time = time
            return []
        return [piece for piece in self._accept(*jump, length) if not piece.provisional]

    def _may_be_stray_start(self, jump: _Fix) -> bool:
        """Tell whether a jump is the first, and may come from a stray fix.

        One on the scale of the scene that ends at a goal does not, since that explains a slower next step.
        """
        if self._is_start_told:
            return False
        length = math.dist(self._position, jump.position)
        distances = self._space.distances(jump.position)
        return not distances.min() < _ARRIVAL * length < distances.max()

    def _accept(self, position: Point, time: float, length: float) -> list[Piece]:
        assert self._path is not None
        pieces = self._cut(self._path, position, time, is_doubted=False)
        if length:
            self._longest_step = max(length / time, _MEMORY * self._longest_step)
        self._position, self._time = position, self._time - time
        self._is_start_told = True
        return pieces

    def _cut(self, path: PathBuffer, position: Point, time: float, *, is_doubted: bool) -> list[Piece]:
        pieces = []
        if not self._is_start_told:
            pieces.append(Piece(path.stride.copy(), path.bearings.copy(), is_doubted, self._position))
        self._target[:] = position
        for count in range(_MOST_STRIDES):
            if (time := advance(path, self._space.field, self._target, time, not count)) < 0:
                pieces.append(Piece(path.stride, path.bearings, True))
                break
            pieces.append(Piece(path.stride.copy(), path.bearings.copy(), is_doubted))
        return pieces

    def _believed(self, state: Any) -> Point | None:
        if state is None:
            return None
        is_point = type(state) is tuple and len(state) == self._dimensions  # as an adapter's always is
        position = state if is_point else self._space.point(state)
        if (fault := self._space.fault(position)) is None:
            return position
        self._warn_of_position(f"the position {point_name(position)} {fault}. Such positions are skipped")
        return None

    def _check_goals(self, distances: Any) -> None:
        if walled_off := list(itertools.compress(self._space.goal_names, np.isinf(distances))):
            self._warn_of_goals(
                f"no way leads to {first_few(walled_off)} from where the agent starts, so the observer takes "
                "it to be heading elsewhere. If that is wrong, check the obstacles"
            )
