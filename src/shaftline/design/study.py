"""What the results of all studies share."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from shaftline.model import presentation
from shaftline.runtime.failures import warn

from .table import StudyTable, label_of, shown_cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Limits = Mapping[str, tuple[float, float]]

_SWEEPS = ("grid", "latin_hypercube", "monte_carlo")
_MOST_ROWS = 30
"""Of a table on the terminal, and of the runs on a page."""
_MOST_REASONS = 20
_NORMAL_QUANTILE = 1.959964
"""The number of standard deviations on either side that holds 95 % of a normal distribution."""


class Section(NamedTuple):
    """A table of findings, for the console and for the report. None is an empty cell."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""


class Study:
    """The result of a study. Printing it shows its findings.

    Attributes:
        method: The method, as a scenario names it.
        table: All runs.
    """

    method: str
    table: StudyTable

    @property
    def warnings(self) -> list[str]:
        """Doubts about the findings, and a word on any runs that failed."""
        table, found = self.table, [*self.table._doubts, *self._doubts()]
        for what, notes in (("failed", table.errors), ("gave a warning", table.warnings)):
            for number, note in list(notes.items())[:1]:
                found.append(f"{len(notes):,} of {len(table):,} runs {what}; the first, run {number + 1}, with: {note}")
        return found

    def summary(self) -> dict[str, Any]:
        """Collect the findings as plain data.

        Returns:
            What summary.json holds, in SI: the method, the counts of runs, the units, and the method's own findings.

        Example:
            >>> from shaftline import design
            >>> design.sweep(lambda x: {"y": x**2}, {"x": [1, 2, 3]}, workers=1).summary()["responses"]["y"]["max"]
            9.0
        """
        table = self.table
        counts = {"runs": len(table), "failed": len(table.errors), "warnings": self.warnings}
        return {"method": self.method, **counts, "units": {name: table.unit(name) for name in table}, **self._summary()}

    def plot(self) -> Figure:
        """Plot the findings.

        Returns:
            A matplotlib figure.
        """
        return presentation.plot("study", self)

    def __str__(self) -> str:
        lines = []
        for section in self._sections():
            cells = [list(section.header), *([text(cell) for cell in row] for row in section.rows[:_MOST_ROWS])]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines += [section.title, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)]
            if len(section.rows) > _MOST_ROWS:
                lines.append(f"  and {len(section.rows) - _MOST_ROWS} more")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.table)} runs, {len(self.table.errors)} failed>"

    def _announced(self) -> Self:
        """Raise its warnings, at the caller of a public function."""
        warn(self.warnings, depth=2)
        return self

    def _doubts(self) -> list[str]:
        return []

    def _summary(self) -> dict[str, Any]:
        raise NotImplementedError

    def _sections(self) -> Iterator[Section]:
        raise NotImplementedError

    def _chart(self) -> object:
        """Return what its plot is drawn from: the study itself, or one of the classes in `charts`."""
        return self

    def _label(self, name: str) -> str:
        return label_of(self.table, name)

    def _shown(self, name: str, *values: Any, difference: bool = False) -> list[Any]:
        """Return the cells for some SI values of a column."""
        return [shown_cell(self.table, name, value, difference=difference) for value in values]


def chart_of(study: Study) -> object:
    """Return what a study's plot is drawn from."""
    return study._chart()


def page_sections(study: Study, table_file: str) -> list[Section]:
    """Return the tables of a study's page: its findings, any failed runs, and the first runs of a sweep."""
    table, sections = study.table, list(study._sections())
    if table.errors:
        sections.append(_failures(table))
    if study.method in _SWEEPS:
        runs = [table._point(i) | table._row(i).responses for i in range(min(len(table), _MOST_ROWS))]
        rows = [[i, *(shown_cell(table, name, run[name]) for name in table)] for i, run in enumerate(runs, 1)]
        note = f"These are the first {len(rows)} of {len(table):,}. {table_file} has all."
        header = ["Run", *map(study._label, table)]
        sections.append(Section("Runs", header, rows, note if len(rows) < len(table) else ""))
    return sections


class Share(NamedTuple):
    """The share of runs within their limits, and its 95 % confidence interval by Wilson's formula."""

    value: float
    low: float
    high: float


def share_within(table: StudyTable, limits: Limits, rows: slice = slice(None)) -> Share:
    """Find the share of runs that are within their limits. A run that gave no value counts as outside."""
    inside = np.ones(len(table), dtype=bool)[rows]
    for name, (low, high) in limits.items():
        inside &= (low <= table[name][rows]) & (table[name][rows] <= high)
    share, pull = float(inside.mean()), _NORMAL_QUANTILE**2 / len(inside)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return Share(share, low if share else 0.0, high if share < 1 else 1.0)


def _failures(table: StudyTable) -> Section:
    """The reasons for which runs failed, the most common first."""
    first = {why: number + 1 for number, why in reversed(table.errors.items())}
    rows = [(count, first[why], why) for why, count in Counter(table.errors.values()).most_common(_MOST_REASONS)]
    return Section("Failed runs", ["Runs", "First", "Reason"], rows, "The table has the reason for each.")


def text(cell: Any) -> str:
    """A cell as it is printed."""
    if cell is None:
        return ""
    return str(cell) if isinstance(cell, str | int) else f"{cell + 0.0:.6g}"
