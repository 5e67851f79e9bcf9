"""A benchmark's report: a short summary for the terminal, and a Markdown file with every table."""

from __future__ import annotations

from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.experiments import by_agent, episode_scores, plots
from sips_gym.experiments.tables import Table, grouped
from sips_gym.scores import Estimate

REPORT_FILE, WARNINGS_FILE = "report.md", "warnings.txt"

_PREFACE = """"Right" is how often the true goal comes first. Log loss is the surprise at the
true goal, so less is better. Brackets hold 95% intervals."""

_KEY = """In the tables, Top-1 is how often the true goal comes first, and a tie among k goals counts 1/k.
Log loss counts a probability below one in a million as that. A ± is one standard error, and brackets hold a
95% interval. Copies of an episode narrow neither.

`sips` is the default observer, `sips-human` is tuned to people's ratings, and `sips-paper` is the paper's
particle filter. `birl` is Bayesian inverse reinforcement learning. `birl-unbiased` and `birl-oracle` are the
paper's two forms of it, and the oracle is given the test trajectories in advance. `prp` is plan recognition
as planning."""


class Report(NamedTuple):
    """What a benchmark found. It prints as a summary and a table.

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

    def episode_scores(self) -> list[dict[str, Any]]:
        """Return a dict for each episode and observer, for `pandas.DataFrame`. episodes.csv has them too.

        The keys are data, episode, observer, agent, each of the agents' settings, goal, outcome, steps,
        trajectory, candidates, log_loss, top_1, probability, brier and guess_log_loss. Copies of an episode
        have the same trajectory. Scores are means over the points that the suite scores, and over seeds.
        """
        if (table := self.tables.get(episode_scores.TABLE)) is None:
            raise SipsGymError("these suites give no scores by episode: add the suite accuracy or robustness")
        return [dict(zip(table.columns, row, strict=True)) for row in table.rows]

    def difference(
        self, first: str, second: str, score: str = "log_loss", *, data: str | None = None
    ) -> Estimate:
        """Return one observer's mean score less another's, paired by episode, with a 95% interval.

        Args:
            first: An observer's label.
            second: Another's.
            score: "log_loss", "top_1", "probability" or "brier".
            data: The one set of episodes to use, such as a file's name. By default all are pooled.

        Returns:
            (mean, low, high). The interval is unbounded if there is only one distinct episode.
        """
        rows = self.episode_scores()
        if data is not None and data not in (groups := grouped(rows, itemgetter("data"))):
            raise unknown_name("data", data, groups)
        return episode_scores.difference(rows if data is None else groups[data], first, second, score)

    def plot(self, setting: str | None = None) -> Figure:
        """Draw Top-1 and log loss against a setting of the agent, with a line for each observer and a guess.

        Args:
            setting: Such as "rationality", "training_steps" or one of your tags. By default, each numeric one
                that varies. If none does, the sets of episodes are compared.
        """
        return plots.draw(by_agent.by_setting("settings", self.episode_scores(), setting))

    def __repr__(self) -> str:
        return "\n\n".join([self.summary, *self._main_tables(), where_saved(self)])

    def _repr_markdown_(self) -> str:
        return "\n\n".join([_fenced(self.summary), *self._main_tables(), where_saved(self)])

    def _main_tables(self) -> list[str]:
        if episode_scores.TABLE in self.tables:
            tables = [by_agent.overview("overview", self.episode_scores())]
        else:
            tables = [table for table in self.tables.values() if not table.is_detail]
        return [f"{table.title}:\n\n{table}" for table in tables]


def where_saved(report: Report) -> str:
    """Say where the rest of a report is."""
    saved = f"Every table and plot is in {report.folder / REPORT_FILE}"
    if not report.warnings:
        return saved
    return (
        f"{saved}\nThere were {len(report.warnings)} warnings, which are in {report.folder / WARNINGS_FILE}"
    )


def _fenced(text: str) -> str:
    return f"```text\n{text}\n```"


def markdown(report: Report) -> str:
    """Return the content of the report file."""
    parts = ["# Benchmark report", _fenced(report.summary), _KEY]
    for table in report.tables.values():
        parts.append(f"## {table.title}")
        if table.draw and table.rows:
            parts.append(f"![{table.title}]({table.name}.png)")
        parts.append(f"The figures are in {table.name}.csv." if table.is_detail else str(table))
    return "\n\n".join(parts) + "\n"
