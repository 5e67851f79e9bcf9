"""Results as tables, for Markdown and for CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from sips_gym.scores import Estimate, SampleMean

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TableCell: TypeAlias = str | int | float | SampleMean | Estimate | None

_Row = TypeVar("_Row")
_Key = TypeVar("_Key")

_FORMULA_STARTS = ("=", "+", "-", "@")
# The parts of a cell that get columns of their own, and what each adds to the heading.
_PARTS = {"error": "SE", "low": "low", "high": "high"}


def grouped(rows: Iterable[_Row], key: Callable[[_Row], _Key]) -> dict[_Key, list[_Row]]:
    """Return the rows for each value of a key, in the order in which the values first come."""
    groups: dict[_Key, list[_Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


@dataclass(repr=False)
class Table:
    """Rows that start with a group, such as a domain, and a label, such as an observer.

    It prints as Markdown.

    Attributes:
        name: The stem of the table's files.
        title: What it shows.
        columns: The headings.
        rows: Text, counts, plain figures, a `(mean, error)` where there is a standard error, a
            `(mean, low, high)` where there is a 95% interval, or None.
        decimals: How many to show. With None, figures show three significant digits.
        is_detail: Whether it is too long for the report, and goes only to its CSV file.
        draw: Makes the table's plot, if it has one.
        summary: What the table shows, in a sentence or two, for the report's summary.
        words: Display names for headings and labels. `columns`, `rows` and the CSV keep the short names.
    """

    name: str
    title: str
    columns: Sequence[str]
    rows: list[Sequence[TableCell]] = field(default_factory=list)
    decimals: int | None = 2
    is_detail: bool = False
    draw: Callable[[Table], Figure] | None = None
    summary: str = ""
    words: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        lines = [
            [cell.replace("|", r"\|") for cell in line]
            for line in [map(self._text, self.columns), *self.texts()]
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)

    _repr_markdown_ = __repr__

    def texts(self) -> list[list[str]]:
        """Return the rows as they are shown."""
        return [[self._text(cell) for cell in row] for row in self.rows]

    def csv(self) -> str:
        """Return the table at full precision. Standard errors and the ends of intervals get columns."""
        columns: list[list[TableCell]] = []
        for number, heading in enumerate(self.columns):
            cells = [row[number] for row in self.rows]
            columns.append([heading, *(cell.mean if isinstance(cell, tuple) else cell for cell in cells)])
            for part, suffix in _PARTS.items():
                if any(hasattr(cell, part) for cell in cells):
                    columns.append([f"{heading} {suffix}", *(getattr(cell, part, None) for cell in cells)])
        lines = zip(*columns, strict=True)
        csv.writer(text := io.StringIO()).writerows(map(_escape_formula, line) for line in lines)
        return text.getvalue()

    def _text(self, cell: TableCell) -> str:
        if isinstance(cell, SampleMean):
            error = "" if cell.error is None else f"±{self._error(cell)}"
            return self._text(cell.mean) + error
        if isinstance(cell, Estimate):
            return f"{cell:.{self._decimals(cell.mean)}f}"
        if isinstance(cell, float):
            return f"{cell:.{self._decimals(cell)}f}"
        return "" if cell is None else self.words.get(str(cell), str(cell))

    def _error(self, cell: SampleMean) -> str:
        text = f"{cell.error:.{self._decimals(cell.mean)}f}"
        return text[1:] if text.startswith("0.") else text

    def _decimals(self, number: float) -> int:
        if self.decimals is not None:
            return self.decimals
        return max(0, 2 - int(f"{number:.2e}".partition("e")[2])) if number else 0


def _escape_formula(cell: TableCell) -> TableCell:
    """Keep a spreadsheet from running a name as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def by_group(table: Table) -> dict[str, list[Sequence[TableCell]]]:
    """Return a table's rows by the group that each starts with."""
    return grouped(table.rows, lambda row: str(row[0]))
