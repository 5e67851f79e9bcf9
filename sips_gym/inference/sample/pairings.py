"""Counts the ways to pair a sample's entries with a plan's steps that are the same action."""

import math
from typing import NamedTuple

import numpy as np

from sips_gym.jit import inline, kernel
from sips_gym.planning.arrays import Floats, Ints, ints

_NEGLIGIBLE = 40.0  # A term whose log is this much lower is lost in rounding.
_NEW, _SAVED = 0, 1  # the rows of scratch


class _Counts(NamedTuple):
    """Row r has `exp(log_scale[r]) * ways[r, d]` pairings of size `largest[r] - d`. Its ways sum to 1."""

    largest: Ints
    log_scale: Floats
    ways: Floats


def pair_in_order(steps: Ints, sample: Ints, width: int) -> tuple[Ints, Floats]:
    """Return the `width` largest sizes of ordered pairings, and the log number of each.

    Both have a row for each number of steps, from 0. The counts are exact, since a pairing that is within
    `width` of the largest starts with one that is.
    """
    by_entries, by_steps = _no_pairs(len(sample) + 1, width), _no_pairs(len(steps) + 1, width)
    _count_in_order(steps, sample, by_entries, _no_pairs(2, width), by_steps)
    with np.errstate(divide="ignore"):  # Sizes below 0 have no ways.
        log_ways = np.log(by_steps.ways) + by_steps.log_scale[:, None]
    return (by_steps.largest[:, None] - np.arange(width)).clip(0), log_ways


def pair_in_any_order(entries: Ints, steps: Ints) -> Floats:
    """Return the log number of pairings of each size, given the entries and the steps of each action."""
    most = np.minimum(entries, steps)
    log_ways = np.full(most.sum() + 1, -math.inf)
    _count_in_any_order(entries, steps, np.zeros(most.max(initial=0) + 1), log_ways)
    return log_ways


def _no_pairs(rows: int, width: int) -> _Counts:
    ways = np.zeros((rows, width))
    ways[:, 0] = 1.0
    return _Counts(ints(np.zeros(rows)), np.zeros(rows), ways)


@kernel
def _count_in_order(
    steps: Ints, sample: Ints, by_entries: _Counts, scratch: _Counts, by_steps: _Counts
) -> None:
    """Fill row t of `by_steps` with the pairings of the first t steps. Mutates all three counts.

    Row i of `by_entries` holds the pairings of the steps so far with the first i entries. Each step adds the
    new ones, in which it is paired with one of those entries.
    """
    for step in range(len(steps)):
        _clear(scratch, _NEW)
        for entry in range(len(sample) + 1):
            is_match = entry < len(sample) and sample[entry] == steps[step]
            if is_match:
                _clear(scratch, _SAVED)
                _add(scratch, _SAVED, by_entries, entry, 1)
            _add(by_entries, entry, scratch, _NEW, 0)
            if is_match:
                _add(scratch, _NEW, scratch, _SAVED, 0)
        _clear(by_steps, step + 1)
        _add(by_steps, step + 1, by_entries, len(sample), 0)


@inline
def _clear(counts: _Counts, row: int) -> None:
    counts.largest[row], counts.log_scale[row] = 0, -math.inf


@inline
def _add(counts: _Counts, row: int, other: _Counts, other_row: int, more_pairs: int) -> None:
    """Add another row's pairings to a row, each extended by some pairs."""
    ways, other_ways, total = counts.ways[row], other.ways[other_row], 0.0
    largest = max(counts.largest[row], other.largest[other_row] + more_pairs)
    shift, other_shift = largest - counts.largest[row], largest - other.largest[other_row] - more_pairs
    # Pairings that are all too small to keep must not set the scale, however many they are.
    if other.log_scale[other_row] == -math.inf or other_shift >= len(ways):
        return
    own_log_scale = counts.log_scale[row] if shift < len(ways) else -math.inf
    log_scale = max(own_log_scale, other.log_scale[other_row])
    scale = math.exp(own_log_scale - log_scale)
    other_scale = math.exp(other.log_scale[other_row] - log_scale)
    for place in range(len(ways) - 1, -1, -1):
        ways[place] = scale * ways[place - shift] if place >= shift else 0.0
        if place >= other_shift:
            ways[place] += other_scale * other_ways[place - other_shift]
        total += ways[place]
    for place in range(len(ways)):
        ways[place] /= total
    counts.largest[row], counts.log_scale[row] = largest, log_scale + math.log(total)


@kernel
def _count_in_any_order(entries: Ints, steps: Ints, log_choices: Floats, log_ways: Floats) -> None:
    """Fill `log_ways`, which starts at minus infinity, one action at a time. `log_choices` is scratch."""
    log_ways[0], largest = 0.0, 0
    for action in range(len(entries)):
        most = min(entries[action], steps[action])
        if most == 0:
            continue
        for pairs in range(1, most + 1):
            choices = (entries[action] - pairs + 1) * (steps[action] - pairs + 1) / pairs
            log_choices[pairs] = log_choices[pairs - 1] + math.log(choices)
        for size in range(largest + most, 0, -1):
            for pairs in range(max(1, size - largest), min(most, size) + 1):
                log_ways[size] = _add_logs(log_ways[size], log_ways[size - pairs] + log_choices[pairs])
        largest += most


@inline
def _add_logs(one: float, other: float) -> float:
    low, high = min(one, other), max(one, other)
    return high if low <= high - _NEGLIGIBLE else high + math.log1p(math.exp(low - high))
