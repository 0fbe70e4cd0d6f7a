"""The options of the reader."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypedDict

from shaftline.model import ModelError
from shaftline.model.errors import listing, nearest

from .confinement import require_within_reach
from .decoding import FileError, refuse_escaped_path
from .headings import folded


class Options(TypedDict, total=False):
    """The keyword arguments of `read_table`."""

    columns: Sequence[str | int] | None
    units: Sequence[str] | Mapping[Any, str] | None
    time: str | int | Literal[False] | None
    gaps: Literal["drop", "interpolate"] | None
    sort: bool | None
    header: int | None
    separator: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | int | None
    dates: Literal["dmy", "mdy", "ymd"] | None


_EXPECTED: dict[str, tuple[str, Any]] = {
    "columns": ("a list of names or numbers", lambda v: isinstance(v, list | tuple) and v),
    "units": ("a list of units, or a table of them by column", lambda v: isinstance(v, list | tuple | Mapping)),
    "time": ("a column, or false", lambda v: isinstance(v, str | int) and v is not True),
    "gaps": ('"drop" or "interpolate"', lambda v: v in ("drop", "interpolate")),
    "sort": ("true or false", lambda v: isinstance(v, bool)),
    "header": ("a line's number, or 0", lambda v: isinstance(v, int) and 0 <= v < 10**6),
    "separator": ("one character", lambda v: isinstance(v, str) and len(v) == 1 and v not in '"\r\n'),
    "decimal": ('"." or ","', lambda v: v in (".", ",")),
    "encoding": ("a name such as cp1254", lambda v: isinstance(v, str)),
    "sheet": ("a name or a number", lambda v: isinstance(v, str | int)),
    "dates": ('"dmy", "mdy" or "ymd"', lambda v: v in ("dmy", "mdy", "ymd")),
}
"""For each option, what it has to be in words, and the test of that."""


@contextlib.contextmanager
def naming(path: str | os.PathLike[str], options: Options) -> Iterator[None]:
    """Check the options, and give any error the file's name."""
    try:
        refuse_escaped_path(path)
        require_within_reach(path)
        for key, value in options.items():
            if key not in _EXPECTED:
                raise ModelError(f"unknown option. {nearest(key, _EXPECTED)}", key)
            expected, is_valid = _EXPECTED[key]
            if value is not None and not is_valid(value):
                raise ModelError(f"expected {expected}, but got {value!r}", key)
        yield
    except OSError as error:
        raise FileError(path, f"cannot read the file: {error.strerror}") from None
    except ModelError as error:
        raise FileError(path, error.cause, error.key) from None


def chosen_sheet(sheet: str | int | None, names: list[str], what: str, with_numbers: list[str] | None = None) -> str:
    """Return the part of a file that the option `sheet` names.

    Args:
        sheet: The option. Without it, only one of the parts may hold numbers.
        names: The names of all parts.
        what: The format's own word for a part, such as "table".
        with_numbers: The names of the parts that hold numbers, if not all do.
    """
    if sheet is None:
        filled = names if with_numbers is None else with_numbers
        if len(filled) > 1:
            raise ModelError(f'the {what}s {listing(filled)} all hold numbers. Give sheet="{filled[0]}", or another')
        return (filled or names)[0]
    found = [name for number, name in enumerate(names, 1) if sheet in (number, name)]
    found = found or [name for name in names if folded(str(sheet)) == folded(name)]
    if not found:
        raise ModelError(f"there is no {what} {sheet!r}. {nearest(sheet, names)}", "sheet")
    return found[0]
