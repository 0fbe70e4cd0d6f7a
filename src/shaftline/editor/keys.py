"""Finds the dotted keys of a scenario in its tables, and reads what a user types as their values."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from shaftline.scenario.text import parse_toml

from .toml_edits import Verbatim
from .toml_places import KeyPath


def path_of(tables: Any, key: str) -> KeyPath:
    """Find where a dotted key stands, or would stand. A file may write `start.w`, `"start.w"` or `start = { w }`.

    A number picks from a list of tables, counting from 1, as in `--set`.
    """
    first, _, rest = key.partition(".")
    if isinstance(tables, list) and first.isdigit() and 1 <= int(first) <= len(tables):
        return (int(first) - 1, *(path_of(tables[int(first) - 1], rest) if rest else ()))
    if not isinstance(tables, Mapping):
        return tuple(key.split("."))
    if key in tables:
        return (key,)
    for name in sorted(tables, key=len, reverse=True):
        if key.startswith(f"{name}."):
            return (name, *path_of(tables[name], key[len(name) + 1 :]))
    return tuple(key.split("."))


def value_at(tables: Any, path: KeyPath) -> Any:
    """Return the value at a path, or None if there is none."""
    for step in path:
        is_there = step in tables if isinstance(tables, Mapping) else isinstance(tables, list) and isinstance(step, int)
        if not is_there:
            return None
        tables = tables[step]
    return tables


def all_values(tables: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Yield every table, list and value at any depth, each before what it holds."""
    yield path, tables
    inner = tables.items() if isinstance(tables, Mapping) else enumerate(tables) if isinstance(tables, list) else ()
    for step, value in inner:
        yield from all_values(value, (*path, step))


def typed_value(text: str) -> Verbatim | str:
    """Read a field as `--set` reads a value: what is not TOML, such as 2000 rpm, is text."""
    text = text.strip()
    for trial in (text, " ".join(text.split("\n"))):  # in TOML, a table in braces has to stand on one line
        with contextlib.suppress(ValueError):
            # Within brackets, a comment or a further key in the text cannot pass for part of the value.
            if len(parse_toml(f"value = [{trial}]")["value"]) == 1 and len(parse_toml(f"value = {trial}")) == 1:
                return Verbatim(trial)
    return text
