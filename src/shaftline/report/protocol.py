"""What the result of every command provides, and the one function that stores it."""

import abc
import importlib.metadata
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from shaftline.runtime.files import Content, write_set

from .document import Document

PAGE_FILE = "report.html"
_MOST_LINES = 12
"""A longer list on the terminal would push the verdict off the screen."""


@dataclass(kw_only=True)
class Report(abc.ABC):
    """A result, with all that is shown and stored of it: lines for the terminal, a JSON record, a page, and files.

    Attributes:
        title: The heading of the page.
        description: The paragraph below it.
        error: Why the command failed, if it did. Its files then get names that begin with "partial-".
    """

    KIND: ClassVar[str]
    """The command, as the JSON record names it."""
    RECORD_FILE: ClassVar[str]
    FORMAT: ClassVar[int] = 1
    """The format number of the record, and of the files beside it."""

    title: str
    description: str = ""
    error: str = ""

    @abc.abstractmethod
    def warnings(self) -> Sequence[str]:
        """Return the doubts about the result."""

    @abc.abstractmethod
    def lines(self) -> Iterable[str]:
        """Return the summary that the command prints."""

    @abc.abstractmethod
    def record(self) -> Mapping[str, Any]:
        """Return the content of the JSON file, in SI."""

    @abc.abstractmethod
    def fill(self, page: Document) -> None:
        """Add the sections of the page."""

    def verdict(self) -> tuple[bool, str] | None:
        """Return whether the result passed, and a sentence that says so; or None if nothing was judged."""
        return None

    def scope(self) -> str:
        """Return words to put before the verdict and the warnings, if the page also shows other results."""
        return ""

    def further_files(self) -> Mapping[str, Content]:
        """Return the files other than the record and the page, by name."""
        return {}

    def obsolete_files(self, folder: Path) -> Iterable[str]:
        """Return the files that an earlier run of the command may have left, and that this one does not replace."""
        return ()

    def file_names(self) -> list[str]:
        """Return the names of all its files."""
        return [PAGE_FILE, *self.further_files(), self.RECORD_FILE]


def document_of(report: Report) -> Document:
    """Return a report's page. The verdict and the warnings always stand at its top."""
    page = Document(report.title, report.description)
    scope = f"{report.scope()}: " if report.scope() else ""
    if verdict := report.verdict():
        passed, sentence = verdict
        page.banner("pass" if passed else "fail", scope + sentence)
    for warning in dict.fromkeys(report.warnings()):
        page.banner("warning", f"{scope}Warning: {warning}.")
    report.fill(page)
    return page


def write(report: Report, folder: str | os.PathLike[str]) -> None:
    """Write a report's files to a folder: all of them, or none."""
    files = {**report.further_files(), report.RECORD_FILE: _record_text(report), PAGE_FILE: document_of(report).html()}
    write_set(folder, files, failed=bool(report.error), obsolete=report.obsolete_files(Path(folder)))


def short_list(heading: str, entries: Sequence[object]) -> list[str]:
    """Return lines for the terminal: the first few entries under a heading, or nothing if there are none."""
    if not entries:
        return []
    lines = [f"{heading}:", *(f"  {entry}" for entry in entries[:_MOST_LINES])]
    if len(entries) > _MOST_LINES:
        lines.append(f"  and {len(entries) - _MOST_LINES} more")
    return lines


def _record_text(report: Report) -> str:
    version = importlib.metadata.version("shaftline")
    head = {"format": report.FORMAT, "kind": report.KIND, "shaftline": version, "title": report.title}
    return json.dumps(_plain({**head, **report.record()}), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """Convert to what JSON can hold. It has no infinity and no NaN, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
