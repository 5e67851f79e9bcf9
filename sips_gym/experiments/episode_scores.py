"""The scores of each episode under each observer, from which users can make tables and tests of their own."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

from sips_gym import scores
from sips_gym.errors import SipsGymError, unknown_name
from sips_gym.experiments.cases import EpisodeCase
from sips_gym.experiments.results import CaseResult, Results, RowSelector
from sips_gym.experiments.tables import Table, grouped
from sips_gym.scores import Estimate, Sample

Row: TypeAlias = dict[str, Any]

TABLE = "episodes"
SCORES = {
    "log_loss": scores.log_loss,
    "top_1": scores.top_1,
    "probability": scores.probability,
    "brier": scores.brier,
}
# A table's columns are these, with the agents' settings in between.
_LABELS = ("data", "episode", "observer", "agent")
_FINDINGS = ("goal", "outcome", "steps", "trajectory", "candidates", *SCORES, "guess_log_loss")


class EpisodeScores:
    """Collects a row for each episode and observer. Several suites may score one, and the first is kept."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, int | str, str], Row] = {}

    def add(self, results: Results, rows: RowSelector = scores.quartiles, prefix: str = "") -> None:
        """Add results, scored at the selected states. `prefix` tells their groups from other suites'."""
        for (group, observer), found in results.items():
            for result in found:
                row = {"data": prefix + group, "observer": observer, **_row(result, rows)}
                self._rows.setdefault((row["data"], row["episode"], observer), row)

    @property
    def rows(self) -> list[Row]:
        """The rows so far. Each has every column, with None where it does not apply."""
        found = self._rows.values()
        columns = [*_LABELS, *settings_among(found), *_FINDINGS]
        return [{column: row.get(column) for column in columns} for row in found]

    def table(self) -> Table:
        """Return the rows as a table, which must have some."""
        rows = self.rows
        title = "Each episode under each observer"
        return Table(TABLE, title, list(rows[0]), [list(row.values()) for row in rows], is_detail=True)


def _row(result: CaseResult, rows: RowSelector) -> Row:
    case = result.case
    row: Row = {name: result.mean(score, rows) for name, score in SCORES.items()}
    row |= {"episode": case.name, "goal": case.goal, "trajectory": case.identity}
    row |= {"candidates": result.candidates, "guess_log_loss": math.log(result.candidates)}
    if isinstance(case, EpisodeCase):
        episode = case.episode
        row |= {"episode": episode.number, "goal": episode.goal_name}
        row |= {"outcome": episode.outcome, "steps": len(episode.actions)}
        row |= {_column_for(setting): value for setting, value in case.agent.items()}
    return row


def _column_for(setting: str) -> str:
    return f"agent_{setting}" if setting != "agent" and setting in (*_LABELS, *_FINDINGS) else setting


def settings_among(rows: Iterable[Row]) -> list[str]:
    """Return the columns that hold settings of agents."""
    columns = dict.fromkeys(column for row in rows for column in row)
    return [column for column in columns if column not in (*_LABELS, *_FINDINGS)]


def pooled(rows: Iterable[Row], measure: Callable[[Row], float]) -> Sample:
    """Return a measure of some rows, in which each episode weighs the same."""
    return Sample([[(row["trajectory"], measure(row)) for row in rows]])


def difference(rows: Sequence[Row], first: str, second: str, score: str) -> Estimate:
    """Return one observer's mean score less another's, on the episodes that both have watched."""
    by_observer = grouped(rows, itemgetter("observer"))
    for name in (first, second):
        if name not in by_observer:
            raise unknown_name("observer", name, by_observer)
    if score not in SCORES:
        raise unknown_name("score", score, SCORES)
    seconds = {(row["data"], row["episode"]): row[score] for row in by_observer[second]}
    if not (paired := [row for row in by_observer[first] if (row["data"], row["episode"]) in seconds]):
        raise SipsGymError(f"{first} and {second} have watched no episode in common")
    return pooled(paired, lambda row: row[score] - seconds[row["data"], row["episode"]]).interval()
