"""Changes of values: parameters, start values and the settings of the commands. Each returns the new text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from shaftline.model import ModelError, Option
from shaftline.model.internal import declarations_of
from shaftline.model.parameters import Structure
from shaftline.model.units import scale, unit_of
from shaftline.scenario.text import parse_toml

from . import toml_edits
from .command_forms import NEW_RULE, inherited_sections
from .forms import part_at
from .keys import path_of, typed_value, value_at
from .reading import Reading
from .toml_places import KeyPath

_WORDS = ("title", "description")
_DIGITS = 9
"""Of a tuned value. Further ones are rounding, far below the tolerance of the runs that proved it."""


def set_value(reading: Reading, key: str, text: str) -> str:
    """Give a key what was typed into its field. An empty field removes the key, so that its default holds."""
    if key.startswith("components."):
        part_at(reading, key.split(".")[1])  # it may have been deleted in another window
    if not text.strip():
        return reading.text if key == NEW_RULE else remove_value(reading, key)
    if key == NEW_RULE:
        source = _with_own_section(reading, "tune")
        if value_at(parse_toml(source), ("tune",)) is None:
            source = toml_edits.with_section(source, ("tune",), {})
        return toml_edits.with_entry(source, ("tune", "rules"), {"method": text})
    return _with_values(reading, {key: text if _takes_words(reading, key) else typed_value(text)})


def set_names(reading: Reading, key: str, names: Sequence[str]) -> str:
    """Give a key a list of signals or parts."""
    return _with_values(reading, {key: list(names)}) if names else remove_value(reading, key)


def remove_value(reading: Reading, key: str) -> str:
    """Remove a key, and any table around it that is then empty, short of the part itself."""
    text = _with_own_section(reading, key.partition(".")[0])
    tables = parse_toml(text)
    path: KeyPath = path_of(tables, key)
    if value_at(tables, path) is None:
        return reading.text
    while len(path) > 2 and len(value_at(tables, path[:-1])) == 1:
        path = path[:-1]
    return toml_edits.without(text, [path])


def set_gains(reading: Reading, gains: Mapping[str, tuple[float, str]]) -> str:
    """Put tuned values into the model, with the digits that count. One that is written with a unit keeps that unit."""
    values: dict[str, Any] = {}
    for name, (value, si_unit) in gains.items():
        key = f"components.{name}"
        part_at(reading, name.rpartition(".")[0].removesuffix(".start"))
        old = value_at(reading.tables, path_of(reading.tables, key))
        values[key] = float(f"{value:.{_DIGITS}g}")
        if isinstance(old, str) and (unit := unit_of(old)):
            offset, factor = scale(unit, si_unit)
            values[key] = f"{(value - offset) / factor:.{_DIGITS}g} {unit}"
    return _with_values(reading, values)


def _with_values(reading: Reading, values: Mapping[str, Any]) -> str:
    text = reading.text
    for section in {key.partition(".")[0] for key in values}:
        text = _with_own_section(reading, section)
    tables = parse_toml(text)
    return toml_edits.with_values(text, {path_of(tables, key): value for key, value in values.items()})


def _with_own_section(reading: Reading, name: str) -> str:
    """Copy a section from the base if the file lacks it, since a section of its own replaces the base's whole."""
    table = None if name == "simulate" else inherited_sections(reading).get(name)
    return toml_edits.with_section(reading.text, (name,), table) if table else reading.text


def _takes_words(reading: Reading, key: str) -> bool:
    """Tell whether a key's value is text even if it reads like a number."""
    if not key.startswith("components."):
        return key in _WORDS
    owner, _, name = key.removeprefix("components.").rpartition(".")
    try:
        part = part_at(reading, owner)
    except ModelError:
        return False
    option = None if part is None else declarations_of(part).get(name)
    return isinstance(option, Option) and not isinstance(option, Structure) and isinstance(option.default, str)
