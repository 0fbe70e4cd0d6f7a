"""What the results of all studies share."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from shaftline.runtime.failures import SimulationWarning

from .table import StudyTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Limits = Mapping[str, tuple[float, float]]


class Section(NamedTuple):
    """A table of findings, for the console and for the report. None is an empty cell."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""


class Study:
    """The result of a study. `table` holds its runs, and printing it shows its findings."""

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
        """The findings as plain data, in SI."""
        table = self.table
        counts = {"runs": len(table), "failed": len(table.errors), "warnings": self.warnings}
        return {"method": self.method, **counts, "units": {name: table.unit(name) for name in table}, **self._summary()}

    def plot(self) -> Figure:
        """The findings as a figure."""
        import matplotlib.pyplot as plt

        return self._draw(plt.figure())

    def __str__(self) -> str:
        lines = []
        for section in self._sections():
            cells = [list(section.header), *([text(cell) for cell in row] for row in section.rows[:30])]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines += [section.title, *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)]
            lines += [f"  and {len(section.rows) - 30} more"] * (len(section.rows) > 30)
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.table)} runs, {len(self.table.errors)} failed>"

    def _announced(self) -> Self:
        """Raise its warnings, at the caller of a public function."""
        for doubt in self.warnings:
            warnings.warn(doubt, SimulationWarning, stacklevel=3)
        return self

    def _doubts(self) -> list[str]:
        return []

    def _summary(self) -> dict[str, Any]:
        raise NotImplementedError

    def _sections(self) -> Iterator[Section]:
        raise NotImplementedError

    def _draw(self, figure: Figure) -> Figure:
        raise NotImplementedError

    def _shown(self, name: str, *values: Any, difference: bool = False) -> list[Any]:
        """Cells for some SI values of a column."""
        return [
            None if v is None or (isinstance(v, float) and not math.isfinite(v))
            else str(v).lower() if isinstance(v, bool) else self.table._in_shown(name, v, difference=difference)
            for v in values
        ]  # fmt: skip


class Share(NamedTuple):
    """The share of runs within their limits, and its 95 % confidence interval by Wilson's formula."""

    value: float
    low: float
    high: float


def share_within(table: StudyTable, limits: Limits, rows: slice = slice(None)) -> Share:
    """A run that gave no value counts as outside."""
    inside = np.ones(len(table), dtype=bool)[rows]
    for name, (low, high) in limits.items():
        inside &= (low <= table[name][rows]) & (table[name][rows] <= high)
    share, pull = float(inside.mean()), 1.959964**2 / len(inside)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    low, high = ((share + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return Share(share, low if share else 0.0, high if share < 1 else 1.0)


def failures(table: StudyTable) -> Section:
    """The reasons for which runs failed, the most common first."""
    first = {why: number + 1 for number, why in reversed(table.errors.items())}
    rows = [(count, first[why], why) for why, count in Counter(table.errors.values()).most_common(20)]
    return Section("Failed runs", ["Runs", "First", "Reason"], rows, "The table has the reason for each.")


def text(cell: Any) -> str:
    """A cell as it is printed."""
    return "" if cell is None else str(cell) if isinstance(cell, str | int) else f"{cell + 0.0:.6g}"
