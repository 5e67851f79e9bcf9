"""A benchmark's report: a short summary for the terminal, and a Markdown file with every table."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from sips_gym.experiments.tables import Table

REPORT_FILE = "report.md"

_PREFACE = """"Right" is how often the true goal comes first. Log loss is the surprise at the
true goal, so less is better. Brackets hold 95% intervals."""

_KEY = """In the tables, Top-1 is how often the true goal comes first, and a tie among k goals counts 1/k.
Log loss counts a probability below one in a million as that. A ± is one standard error.

`sips` is the default observer, `sips-human` is tuned to people's ratings, and `sips-paper` is the paper's
particle filter. `birl` is Bayesian inverse reinforcement learning. `birl-unbiased` and `birl-oracle` are the
paper's two forms of it, and the oracle is given the test trajectories in advance. `prp` is plan recognition
as planning."""


class Report(NamedTuple):
    """What a benchmark found.

    Attributes:
        tables: By name. Each has `columns` and `rows`, and prints as Markdown.
        folder: Where report.md, the CSV files and the plots are, with every posterior in trials.jsonl.
        warnings: What the readers and the observers warned of.
    """

    tables: dict[str, Table]
    folder: Path
    warnings: list[str]

    @property
    def summary(self) -> str:
        """The main findings, in words."""
        findings = [table.summary for table in self.tables.values() if table.summary]
        return "\n".join([_PREFACE, "", *findings])


def markdown(report: Report) -> str:
    """Return the content of the report file."""
    parts = ["# Benchmark report", f"```text\n{report.summary}\n```", _KEY]
    for table in report.tables.values():
        parts.append(f"## {table.title}")
        if table.draw and table.rows:
            parts.append(f"![{table.title}]({table.name}.png)")
        parts.append(f"The figures are in {table.name}.csv." if table.is_detail else str(table))
    return "\n\n".join(parts) + "\n"
