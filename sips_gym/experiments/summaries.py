"""Scores as text for the benchmark's summary, each with a 95% confidence interval.

`format_rate` and `format_loss` take a list of independent values for each group, and weigh groups equally.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from sips_gym.experiments.results import Scores
from sips_gym.scores import SampleMean, student_interval, wilson_interval


def format_rate(*groups: Sequence[float]) -> str:
    """Format the mean of values from 0 to 1 as a percentage, with Wilson's interval.

    >>> format_rate([1] * 12)
    '100% (76 to 100)'
    """
    effective_size = len(groups) ** 2 / sum(1 / len(group) for group in groups)
    rate, low, high = wilson_interval(float(np.mean([np.mean(group) for group in groups])), effective_size)
    return f"{rate:.0%} ({100 * low:.0f} to {100 * high:.0f})"


def format_loss(*groups: Sequence[float]) -> str:
    """Format the mean of values that are never negative, with Student's t interval.

    >>> format_loss([1.0, 1.2, 1.4])
    '1.20 (0.70 to 1.70)'
    """
    mean, error = SampleMean.average(map(SampleMean.of, groups))
    if error is None:
        return f"{mean:.2f} (too few for an interval)"
    interval = student_interval(mean, error, sum(len(group) - 1 for group in groups))
    return f"{interval._replace(low=max(0, interval.low)):.2f}"


def comparison(heading: str, scores: Mapping[str, Scores]) -> str:
    """Return a heading and a line for each method. The number of cases replaces {count} in the heading."""
    first = next(iter(scores.values()))
    count, uniform = sum(map(len, first.top_1)), first.means()[-1].mean
    width = max(map(len, scores))
    lines = [
        f"  {name:{width}}  right {format_rate(*each.top_1)}, log loss {format_loss(*each.log_loss)}"
        for name, each in scores.items()
    ]
    return "\n".join([f"{heading.format(count=f'{count:,}')}; a guess has log loss {uniform:.2f}:", *lines])
