"""Scores as text for the benchmark's summary, each with a 95% confidence interval."""

import math
import textwrap
from collections.abc import Mapping, Sequence

from sips_gym.experiments.cases import Case, EpisodeCase
from sips_gym.experiments.results import Scores
from sips_gym.scores import Sample, quartiles
from sips_gym.trajectories import copies

_WIDTH = 80  # characters, as in a terminal


def format_rate(sample: Sample) -> str:
    """Format the mean of values from 0 to 1 as a percentage, with Wilson's interval.

    >>> format_rate(Sample.of_distinct([1] * 12))
    '100% (76 to 100)'
    """
    rate, low, high = sample.rate()
    return f"{rate:.0%} ({100 * low:.0f} to {100 * high:.0f})"


def format_loss(sample: Sample) -> str:
    """Format the mean of values that are never negative, with Student's t interval.

    >>> format_loss(Sample.of_distinct([1.0, 1.2, 1.4]))
    '1.20 (0.70 to 1.70)'
    """
    loss = sample.interval(least=0.0)
    return f"{loss:.2f}" if math.isfinite(loss.high) else f"{loss.mean:.2f} (too few for an interval)"


def comparison(heading: str, noun: str, scores: Mapping[str, Scores]) -> str:
    """Return a heading and a line for each method. Its {} becomes the number of cases and `noun`."""
    first = next(iter(scores.values()))
    size, distinct, uniform = first.top_1.size, first.top_1.distinct, first.uniform_log_loss.mean.mean
    cases = f"{size:,} {noun}" + (f" ({distinct:,} distinct)" if distinct < size else "")
    width = max(map(len, scores))
    lines = [
        f"  {name:{width}}  right {format_rate(each.top_1)}, log loss {format_loss(each.log_loss)}"
        for name, each in scores.items()
    ]
    return "\n".join([f"{heading.format(cases)}; a guess has log loss {uniform:.2f}:", *lines])


def brevity_note(files: Mapping[str, Sequence[EpisodeCase]]) -> str:
    """Count the episodes that are scored only at their start, if there are any."""
    lengths = [len(case.episode.actions) + 1 for cases in files.values() for case in cases]
    if not (count := sum(not any(quartiles(states)) for states in lengths)):
        return ""
    note = f"{count} of {len(lengths)} episodes are so short that they are scored only at the prior."
    return textwrap.fill(note, _WIDTH)


def copies_note(files: Mapping[str, Sequence[Case]]) -> str:
    """Name the files whose episodes are mostly copies, and the remedy, if there are any."""
    counts = [
        f"{name} has {distinct} distinct episodes of {len(cases)}"
        for name, cases in files.items()
        if copies.are_mostly_copies(distinct := len({case.identity for case in cases}), len(cases))
    ]
    return textwrap.fill(f"{'; '.join(counts)}. {copies.REMEDY}.", _WIDTH) if counts else ""
