"""Reads a table from a file of any format: chooses its columns, converts them to SI, and checks its times."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

from shaftline.model import ModelError
from shaftline.runtime.failures import warn

from .binary.formats import open_recording
from .headings import folded, names_time
from .options import Options, naming
from .sampling import set_gaps_aside, settle
from .source import Column, Source
from .spellings import Conversion, conversion, stated_conversion
from .table import DataTable, Label, find_column, remarks_of
from .text.source import TextSource, plain_table

_NO_SECONDS = 1e11
"""No clock has counted so many seconds, which are over three thousand years."""
_SPREADSHEET_DAYS = (32874, 54789)
"""How spreadsheets number the first days of 1990 and of 2050."""
_NAMES_OF_DATES = ("timestamp", "timestamps", "datetime", "date/time")


def read_table(path: str | os.PathLike[str], **options: Unpack[Options]) -> DataTable:
    r"""Read a table of measurements or results, and convert its columns to SI units.

    The file may be CSV or other text, a LabVIEW or Modelica table, xlsx, MATLAB, a result of Dymola or OpenModelica,
    ASAM MDF or TDMS. Its form is detected, and the options settle what cannot be. Channels with clocks of their own
    are brought to the times of the one with the most samples.

    Args:
        path: The file.
        columns: The columns to read, by name or by number from 1. By default, all that hold numbers are read.
        units: Units in place of the file's, as a list with one for each column that is read, or by column. "" keeps
            the file's unit. A unit may begin with a factor, as in "0.1 N*m". Times such as 12:30 take "hh:mm" or
            "mm:ss".
        time: The column that must not run backwards or skip samples, or False for none. By default it is found by
            its name.
        gaps: "drop" leaves out rows that lack a number, and "interpolate" fills them in. Both accept skipped samples.
        sort: Whether to put the rows in the order of time.
        header: The number of the line with the columns' names, or 0 if there is none.
        separator: The character between cells. " " stands for any run of spaces and tabs.
        decimal: The decimal mark, "." or ",".
        encoding: The code page, such as "cp1250".
        sheet: The sheet of a workbook, the table of a Modelica file, the variable of a MATLAB file, or the group of
            channels of an MDF or TDMS file, by name or by number from 1.
        dates: The order of day, month and year, as "dmy", "mdy" or "ymd", where the file does not show it.

    Returns:
        The columns, in SI units. One that states no unit keeps the file's numbers.

    Raises:
        ModelError: The file is ambiguous or faulty. The message gives the line, the cause, and any option for it.

    Example:
        >>> from pathlib import Path
        >>> from shaftline import bench
        >>> _ = Path("run.csv").write_text("time [ms],torque [kNm]\n0,1.5\n500,2\n")
        >>> table = bench.read_table("run.csv")
        >>> table.time.tolist(), table["torque"].tolist()
        ([0.0, 0.5], [1500.0, 2000.0])
    """
    with opened(path, options) as source:
        table = table_from(source, str(path), options)
    warn(remarks_of(table))
    return table


@contextlib.contextmanager
def opened(path: str | os.PathLike[str], options: Options) -> Iterator[Source]:
    """Open a file of any format. An error within the `with` block gets the file's name."""
    with naming(path, options), open_recording(Path(path), options) as recording:
        yield recording or TextSource(plain_table(Path(path), options))


def table_from(source: Source, file: str, options: Options, usual: list[int] | None = None) -> DataTable:
    """Read the columns that the options name. If they name none, read the indices `usual`, or the source's own."""
    named, asked, units = options.get("time"), list(options.get("columns") or ()), options.get("units")
    # Numbers that point into an empty margin can only have been counted from the table's first column.
    mentioned = [*asked, named, *(units if isinstance(units, Mapping) else ())]
    numbers = [column for column in mentioned if type(column) is int]
    skipped = source.margin if any(1 <= number <= source.margin for number in numbers) else 0

    def index_of(column: object) -> int:
        return skipped + find_column(column, source.columns[skipped:])

    chosen = [index_of(column) for column in asked] or list(usual or source.usual)
    timed = None if named is None or named is False else index_of(named)
    if timed is not None and timed not in chosen:
        chosen.append(timed)
    if isinstance(units, Mapping):
        units = {index_of(column): unit for column, unit in units.items()}
    stated = _stated_units(units, chosen)
    converted = [_converted(source.columns[index], stated.get(index, ""), source.unit_line) for index in chosen]
    labels = [label for label, _ in converted]

    rows = source.read(chosen, stated, options)
    if not asked and not usual and named is None:
        for index in source.unread_time:
            name = source.columns[index].name
            rows.remarks.append(f"the column '{name}' was left out, because its cells cannot be read as times")
    for values, (_, to_si) in zip(rows.values, converted, strict=True):
        if (to_si.offset, to_si.factor) != (0, 1):
            values *= to_si.factor
            values += to_si.offset
    if named is not None:
        time = None if timed is None else chosen.index(timed)
    else:
        time = chosen.index(source.clock) if source.clock in chosen else time_among(labels)
    if source.has_many_columns and not (asked or usual or options.get("gaps")):
        gaps = set_gaps_aside(rows, time, [label.name for label in labels])
        labels = [label._replace(gap=gap) for label, gap in zip(labels, gaps, strict=True)]
    settle(rows, time, [label.name for label in labels], options)
    if time is not None and not labels[time].unit:
        rows.remarks += _doubts_of_seconds(labels[time].name, rows.values[time][0])
    remarks = [f"in {Path(file).name}, {remark}" for remark in rows.remarks]
    return DataTable(file, labels, rows.values, rows.lines, time, remarks)


def _doubts_of_seconds(name: str, first: float) -> list[str]:
    """Return a remark if a time with no unit, which is taken for seconds, begins with an unlikely value."""
    if first > _NO_SECONDS:
        other = "milliseconds or less since 1970"
    elif folded(name) in _NAMES_OF_DATES and _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]:
        other = "a spreadsheet's count of days"
    else:
        return []
    return [f"'{name}' states no unit and is taken for seconds, but looks like {other}. Give its unit in units="]


def time_among(labels: list[Label]) -> int | None:
    """Return the index of the time: the column that is named so, or else the first if it is in seconds."""
    found = (k for k, label in enumerate(labels) if names_time(label.name) and label.unit in ("", "s"))
    return next(found, 0 if labels[0].unit == "s" else None)


def labels_of(path: Path, options: Options) -> dict[int, Label]:
    """Describe the columns that hold numbers, by their numbers, without reading the rows. An unknown unit is "?"."""
    with opened(path, options) as source:
        indices = [*source.unread_time, *source.usual]
        labels = {index + 1: _converted(source.columns[index], "", None)[0] for index in indices}
    return {number: label._replace(unit="?") if label.doubt else label for number, label in labels.items()}


def _stated_units(units: Any, chosen: list[int]) -> dict[int, str]:
    """Check the option `units`, and return it by the columns' indices."""
    if units and not isinstance(units, Mapping) and len(units) != len(chosen):
        raise ModelError(f'there are {len(units)} for {len(chosen)} columns. Write "" to keep a unit', "units")
    stated = dict(units) if isinstance(units, Mapping) else dict(zip(chosen, units or (), strict=False))
    if not all(isinstance(unit, str) for unit in stated.values()):
        raise ModelError('a unit is text, such as "km/h"', "units")
    return stated


def _converted(column: Column, stated: str, unit_line: int | None) -> tuple[Label, Conversion]:
    """Return a column's label, and how its numbers become SI.

    Args:
        column: What the file says of the column.
        stated: The unit that the user gave, or "".
        unit_line: The line to name in refusing a unit that cannot be read. With None, the column is refused only
            when it is used where a unit is needed.
    """
    written = column.unit if column.is_clock_time else stated or column.unit
    label = Label(column.name, column.heading, full_name=column.full_name, aliases=column.aliases)
    is_stated = bool(stated) and not column.is_clock_time
    try:
        if column.factor and written and not is_stated:
            raise ModelError(
                f"'{column.factor}' does not say whether the numbers were scaled, or are still to be. "
                f"Write what a 1 in this column stands for, like '1000 {written}' or '0.001 {written}'"
            )
        found = stated_conversion(written) if is_stated else conversion(written)
    except ModelError as error:
        cause = f"column '{column.name}': {error.cause}"
        if stated:
            raise ModelError(cause, "units") from None
        if unit_line is not None:
            raise ModelError(f"{cause}, and give it in units=", f"line {unit_line}") from None
        return label._replace(doubt=f"{cause}, and give it in units="), Conversion()
    doubt = ""
    if not written and (suspect := column.suspect or column.factor):
        doubt = f"column '{column.name}': '{suspect}' may be its unit, so its numbers are not taken to be in SI. "
        doubt += "Give the column's unit in units="
    return label._replace(unit=found.unit, written=written, doubt=doubt), found
