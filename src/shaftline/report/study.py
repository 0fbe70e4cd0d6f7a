"""What a study leaves on disk: table.csv, summary.json and report.html. The summary carries the format number."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from shaftline.runtime.files import json_text, write_set

if TYPE_CHECKING:
    from shaftline.design import Study

FORMAT = 1
FILES = ("table.csv", "summary.json", "report.html")
_RUNS_SHOWN = 30


def write_study(study: Study, folder: str | os.PathLike[str], *, title: str = "Study", description: str = "") -> None:
    """Write a study's table.csv, summary.json and report.html to a folder: all three, or none."""
    summary, page = json_text("study", FORMAT, title, study.summary()), _page(study, title, description)
    write_set(folder, dict(zip(FILES, (study.table._write, summary, page), strict=True)))


def _page(study: Study, title: str, description: str) -> str:
    from matplotlib.figure import Figure

    from shaftline.design.study import Section, failures

    from .document import Document

    table, page = study.table, Document(title, description)
    page.warnings(study.warnings)
    page.figure(study._draw(Figure()), "The findings that the tables below give in numbers")
    sections = [*study._sections(), *([failures(table)] if table.errors else [])]
    if study.method in ("grid", "latin_hypercube", "monte_carlo"):
        runs = [table._point(i) | table._row(i).responses for i in range(min(len(table), _RUNS_SHOWN))]
        rows = [[i, *(study._shown(name, run[name])[0] for name in table)] for i, run in enumerate(runs, 1)]
        note = f"These are the first {len(rows)} of {len(table):,}. {FILES[0]} has all." * (len(rows) < len(table))
        sections.append(Section("Runs", ["Run", *map(table._label, table)], rows, note))
    for section in sections:
        page.heading(section.title)
        if section.rows:
            page.table(section.header, section.rows)
        if section.note:
            page.text(section.note, small=True)
    return page.html()
