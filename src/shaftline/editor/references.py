"""The places in a scenario that name a part, which have to follow when it is renamed or deleted."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from shaftline.scenario.schema import ScenarioFile

from . import toml_edits
from .keys import all_values, value_at
from .toml_places import KeyPath

_FREE_TEXT = {"title", "description", "name", "labels", "base", "data", "file", "function", "unit", "against_unit"}
"""Keys whose values name no part, even if they read like "wheel.csv"."""
_BY_PART = {"components", "layout", "live"}
"""The sections whose keys begin with the name of a part."""
_BY_SIGNAL = {
    "hold",
    "free",
    "scale",
    "factors",
    "noise",
    "parameters",
    "measured",
    "inputs",
    "effort",
    "loops",
    "start",
}
"""Tables whose keys are dotted names."""
_OF_NAMED_SETS = {"cases", "variants"}
"""Tables that hold such tables, under names of the user's choice."""
_NAME_LISTS = (("simulate", "outputs"), ("interface", "inputs"), ("interface", "outputs"), ("linearize", "loops"))


def with_part_renamed(text: str, tables: Mapping[str, Any], old: str, new: str) -> str:
    """Rename a part in its own entry, and wherever the known sections name it."""
    values: dict[KeyPath, Any] = {}
    keys: dict[KeyPath, str] = {}
    for path, value in all_values({name: tables[name] for name in tables if name in ScenarioFile.model_fields}):
        if path and isinstance(path[-1], str) and _is_keyed_by_names(path[:-1]) and _belongs(path[-1], old):
            keys[path] = new + path[-1].removeprefix(old)
        if isinstance(value, str) and (renamed := _renamed(path, value, old, new)) != value:
            values[path] = renamed
    return toml_edits.with_keys_renamed(toml_edits.with_values(text, values), keys)


def mentions_of(tables: Mapping[str, Any], parts: Collection[str], is_gone: Callable[[str], bool]) -> list[KeyPath]:
    """List the entries of some parts, their signals in lists, and the connections of the ports that are gone.

    Checks and goals are left for the user to decide on.
    """

    def is_of_the_parts(name: str) -> bool:
        return name.partition(".")[0] in parts

    def lost(path: KeyPath, is_lost: Callable[[str], bool] = is_of_the_parts) -> tuple[list[KeyPath], int]:
        """Return the entries of a list that are lost, and how many others it has."""
        names = value_at(tables, path)
        names = names if isinstance(names, list) else []
        gone = [(*path, i) for i, name in enumerate(names) if is_lost(str(name))]
        return gone, len(names) - len(gone)

    def count(name: str) -> range:
        return range(len(tables[name]) if isinstance(tables.get(name), list) else 0)

    paths: list[KeyPath] = [
        path
        for path, _ in all_values({name: tables.get(name) for name in _BY_PART})
        if len(path) == 2 and is_of_the_parts(str(path[1]))
    ]
    for number in count("connections"):
        gone, left = lost(("connections", number), is_gone)
        paths += [("connections", number)] if gone and left < 2 else gone
    for path in _NAME_LISTS:
        gone, left = lost(path)
        paths += [path] if gone and not left else gone
    for number in count("plot"):
        gone, left = lost(("plot", number, "signals"))
        labels = [("plot", number, "labels", path[-1]) for path in gone]
        paths += [("plot", number)] if gone and not left else [*gone, *labels]
    return paths


def _belongs(name: str, part: str) -> bool:
    return name == part or name.startswith(f"{part}.")


def _is_keyed_by_names(table: KeyPath) -> bool:
    if not table or table[0] in _BY_PART:
        return len(table) == 1
    return table[-1] in _BY_SIGNAL or (len(table) > 2 and table[-2] in _OF_NAMED_SETS)


def _renamed(path: KeyPath, value: str, old: str, new: str) -> str:
    key = next(step for step in reversed(path) if isinstance(step, str))
    if key in _FREE_TEXT or (path[0] == "components" and key != "expression"):
        return value
    if key in ("controller", "shaft") and value == old:
        return new
    # A name stands first, or in a formula of a study. An event is the name of a part and some words.
    follows = r"[. ]" if key == "event" else r"\.[^\W\d]"
    return re.sub(rf"(?<![\w.]){re.escape(old)}(?={follows})", new, value, count=int(key == "event"))
