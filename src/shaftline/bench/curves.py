"""Files as the values of `Table` and `Map` parameters."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Unpack

import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.model.parameters import DoubtfulRows
from shaftline.runtime.failures import SimulationWarning

from .cells import is_number, number, split
from .decoding import FileError
from .labels import conversion, names_time
from .reading import Options, naming, open_table, read_table

_QUANTITY = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*)")


def read_curve(path: str | os.PathLike[str], **options: Unpack[Options]) -> list[list[float | str]]:
    """Two columns of a file, by default the first two, as the value of any `Table` parameter.

    The options are those of `read_table`; `sort` goes by the first column. The rows are in SI, and carry their units so
    that the parameter can check them. A column that states none, other than the time, is taken to be in SI with a
    warning.
    """
    options["columns"] = options.get("columns") or [1, 2]
    table = read_table(path, **options)
    if len(table.names) != 2:
        raise FileError(path, "a curve has two columns, x and y", "columns")
    units = [table.unit(i) or "s" * names_time(name) for i, name in enumerate(table.names, 1)]
    bare = [f"the column '{name}'" for name, unit in zip(table.names, units, strict=True) if not unit]
    order = np.argsort(table[1], kind="stable") if options.get("sort") else np.arange(len(table))
    x, y = table[1][order], table[2][order]
    if len(falls := np.flatnonzero(np.diff(x) < 0)):
        cause = (
            f"'{table.names[0]}' must rise, but falls here. Give sort=true to put the rows in order, or other columns"
        )
        raise FileError(path, cause, f"line {table.lines[falls[0] + 1]}")
    rows: list[list[float | str]] = np.column_stack([x, y]).tolist()
    for i, unit in enumerate(units):
        for row in rows if unit in ("Hz", "rad/s") else rows[:1]:  # each of these may yet become the other
            row[i] = _marked(row[i], unit)
    return _noted(rows, path, bare, 'Write headings like "speed [km/h]", or give units=["s", "km/h"]')


def read_map(path: str | os.PathLike[str], **options: Unpack[Options]) -> list[list[float | str]]:
    """A grid as the value of any `Map` parameter: x down the first column, y along the first row, and z between.

    `units` are those of x, y and z; "" stands for one that the headings state, which they cannot for z. A file whose
    headings are words is read as by `read_curve`.
    """
    with naming(path, options):
        text, layout, decimal, _ = open_table(Path(path), options)
        titles = layout.headings
        if not layout.heading_line:
            titles = split(text.split("\n", layout.first)[layout.first - 1], layout.separator)
        # A column under a number belongs to the map even if its cells cannot be read, and must not be passed over.
        titled = (i for i, title in enumerate(titles) if _QUANTITY.fullmatch(title))
        places = sorted({layout.margin, *layout.numeric, *titled})
        corner, *headings = (titles[i] if i < len(titles) else "" for i in places)
        curve = bool(options.get("columns")) or len(headings) < 2
        curve = curve or (layout.heading_line > 0 and not all(map(_QUANTITY.fullmatch, headings)))
        if not curve and not layout.heading_line:
            if is_number(corner) and number(corner, decimal):
                raise ModelError("the first row of a map is 0, a name or nothing, and then y", f"line {layout.first}")
            options["header"] = layout.first
    if curve:
        return read_curve(path, **options)
    with naming(path, options):
        given = options.get("units") or ["", "", ""]
        if isinstance(given, Mapping) or len(given) != 3 or not all(isinstance(unit, str) for unit in given):
            raise ModelError('a map has three, for x, y and z. Write "" to keep a unit', "units")
        header: list[float | str] = [0.0]
        y_stated = True
        for heading in headings:
            match = _QUANTITY.fullmatch(heading)
            if not match or np.isnan(y := number(match[1], decimal)):
                raise ModelError(f"'{heading}' is not a number", f"line {layout.heading_line or layout.first}")
            unit, offset, factor = conversion(given[1] or match[2].strip("[]()"))
            header.append(_marked(offset + factor * y, unit))
            y_stated &= bool(unit)
    # A unit in a heading is that of y, so it must not convert z.
    options["units"] = [given[0], *[given[2] or "1"] * len(headings)]
    options["columns"] = [i + 1 - layout.margin for i in places]
    table = read_table(path, **options)
    x_unit, z_unit = table.unit(1), table.unit(2) * bool(given[2])
    bare = [axis for axis, stated in (("x", x_unit), ("y", y_stated), ("the values", z_unit)) if not stated]
    rows = np.column_stack([table[i + 1] for i in range(len(table.names))]).tolist()
    body: list[list[float | str]] = [[_marked(x, x_unit), *(_marked(z, z_unit) for z in row)] for x, *row in rows]
    return _noted([header, *body], path, bare, 'Give units=["rpm", "%", "N*m"] for x, y and the values')


def _noted(
    rows: list[list[float | str]], path: str | os.PathLike[str], bare: list[str], advice: str
) -> list[list[float | str]]:
    """The rows, with a warning now and in every result if some numbers had to be taken for SI."""
    if not bare:
        return rows
    noted = DoubtfulRows(rows)
    noted.caveat = f"{Path(path).name} states no unit for {listing(bare)}, so SI is assumed. {advice}"
    warnings.warn(noted.caveat, SimulationWarning, stacklevel=3)
    return noted


def _marked(value: float | str, unit: str) -> float | str:
    return f"{value!r} {'dimensionless' if unit == '1' else unit}" if unit else value
