"""The form of a part, made from its declarations."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from shaftline.model import ArrayOf, Component, Expr, Input, Map, ModelError, Option, Table
from shaftline.model.declarations import Quantity
from shaftline.model.errors import join
from shaftline.model.internal import children_of, declarations_of, declared, starts_of, values_of
from shaftline.model.maps import Grid
from shaftline.model.parameters import REQUIRED, Setting, Structure
from shaftline.model.units import pretty_unit, to_si
from shaftline.modelica.origin import PART_TYPE
from shaftline.scenario.descriptions import bounds_text, default_text, docstring_sections, unit_text, value_text

from . import toml_edits
from .keys import path_of, value_at
from .reading import Reading

MODELICA_SUMMARY = "A model from a Modelica file."
_MODELICA_KEYS = {
    "path": "the .mo file, or the folder of a package",
    "model": "the full name of the model, if there are several",
    "libraries": "a folder with further classes, or a list of them",
}


@dataclass
class Curve:
    """A line of a table or a map, in SI."""

    label: str
    x: list[float]
    y: list[float]


@dataclass
class Field:
    """One value of a form.

    Attributes:
        key: Its full dotted key, such as "components.wheel.J" or "simulate.stop".
        label: Its name within the form.
        meaning: What it is.
        kind: "value" is typed, "lines" is typed and may be long, "choice" is one of `choices`, and "names" is several.
            An "addition" has no value: what is chosen there is added to a list.
        unit: The unit of a plain number.
        text: The value as this file has it, or "" if it has none.
        default: What holds while the field is empty.
        bounds: What it has to keep to.
        choices: What can be chosen.
        names: What has been chosen, in a field of names.
        problem: What is wrong with it.
        curves: The picture of a table.
    """

    key: str
    label: str
    meaning: str = ""
    kind: Literal["value", "lines", "choice", "addition", "names"] = "value"
    unit: str = ""
    text: str = ""
    default: str = ""
    bounds: str = ""
    choices: list[str] = dataclasses.field(default_factory=list)
    names: list[str] = dataclasses.field(default_factory=list)
    problem: str = ""
    curves: list[Curve] = dataclasses.field(default_factory=list)


@dataclass
class Group:
    """Fields under a heading. `key` is that of an entry which can be removed as a whole, such as a tuning rule."""

    heading: str
    fields: list[Field]
    is_folded: bool = False
    key: str = ""


@dataclass
class Form:
    """What the side panel shows of a part or a command. `subject` is the part's dotted name, or ":command"."""

    title: str
    summary: str
    groups: list[Group]
    subject: str = ""


class Filler:
    """Fills fields with what a text says, and with what is wrong there."""

    def __init__(self, reading: Reading) -> None:
        self._tables = reading.tables or {}
        self._spellings = toml_edits.spellings(reading.text) if reading.tables is not None else {}
        self._problems = {problem.key: problem.message for problem in reversed(reading.problems)}

    def filled(self, field: Field, inherited: Any = None) -> Field:
        """Complete a field. `inherited` is the value that the base gives it."""
        path = path_of(self._tables, field.key)
        value = value_at(self._tables, path)
        if value is not None:
            field.text = value if isinstance(value, str) else self._spellings.get(path) or toml_edits.written(value)
        if inherited is not None:
            field.default = f"{as_typed(inherited)}, from the base"
        if field.kind == "names":
            chosen = inherited if value is None else value
            field.names = [] if chosen is None else list(map(str, chosen if isinstance(chosen, list) else [chosen]))
        field.problem = self._problems.get(field.key, "").removeprefix(f"{field.key}: ")
        return field

    def problem_keys(self, prefix: str) -> list[str]:
        """List the keys under a prefix that have a problem."""
        return [key for key in self._problems if key.startswith(f"{prefix}.")]


def as_typed(value: Any) -> str:
    """Show a value as it would be typed into a field."""
    return value if isinstance(value, str) else toml_edits.written(value)


def summary_of(kind: type[Component]) -> str:
    """Return the first paragraph of a type's description."""
    sections = docstring_sections(kind)
    return " ".join(sections[0][1].partition("\n\n")[0].split()).replace("`", "") if sections else ""


def setting_field(key: str, label: str, setting: Setting) -> Field:
    """Make the empty field of a parameter or an option."""
    field = Field(key, label, setting.description, unit=shown_unit(unit_text(setting)), default=default_text(setting))
    if isinstance(setting, Table | Map | Structure | ArrayOf):
        field.kind = "lines"
    if isinstance(setting, Option) and (setting.choices or isinstance(setting.default, bool)):
        field.kind, field.choices = "choice", [value_text(choice) for choice in setting.choices or (False, True)]
    else:
        field.bounds = bounds_text(setting)
    return field


def shown_unit(unit: str) -> str:
    """Print a unit. One that follows from a signal, such as "[y]/[u]", stays as it is declared."""
    return pretty_unit(unit).replace("- over", "1 over") if unit != "-" else ""


def part_at(reading: Reading, name: str) -> Component | type[Component] | None:
    """Find a part at any depth, or else its class if it could not be made.

    Raises:
        ModelError: There is no such part.
    """
    top, *inner = name.split(".")
    if top not in reading.parts:
        raise ModelError(f"there is no component '{top}'")
    found = reading.parts[top].declarer
    for step in inner:
        if not isinstance(found, Component) or step not in children_of(found):
            raise ModelError(f"there is no component '{name}'")
        found = children_of(found)[step]
    return found


def part_form(reading: Reading, name: str) -> Form:
    """Make the form of a part, which may lie within a nested system."""
    part, filler, prefix = part_at(reading, name), Filler(reading), join("components", name)
    top, _, within = name.partition(".")
    inherited = reading.inherited.components.get(top, {})
    if value_at(reading.tables, path_of(reading.tables, f"components.{top}.type")) is not None:
        inherited = {}  # a new type starts afresh

    def filled(field: Field) -> Field:
        return filler.filled(field, inherited.get(join(within, field.key.removeprefix(f"{prefix}."))))

    groups = []
    is_modelica = not within and reading.parts[top].type_name == PART_TYPE
    if is_modelica:
        fields = (Field(join(prefix, key), key, meaning) for key, meaning in _MODELICA_KEYS.items())
        groups.append(Group("Modelica", list(map(filled, fields))))
    if part is not None:
        is_preset = bool(within) or reading.parts[top].type_name in ("", PART_TYPE)
        settings = [filled(field) for field in _setting_fields(part, prefix, is_preset=is_preset)]
        # A list is typed as a whole. A value of one entry would override it unseen, so one that is there has to show.
        settings = [field for field in settings if field.text or not _is_entry(part, field.label)]
        starts = [filled(field) for field in _start_fields(part, prefix)]
        has_starts = any(field.text for field in starts)
        groups += [Group("Parameters", settings), Group("Start values", starts, len(starts) > 4 and not has_starts)]
    # A misspelt key or type has no declaration, and needs a field so that it can be mended.
    known = {field.key for group in groups for field in group.fields}
    strays = [key for key in filler.problem_keys(prefix) if key not in known]
    others = [filler.filled(Field(key, key.removeprefix(f"{prefix}."))) for key in strays]
    groups.insert(0, Group("Not understood", [field for field in others if field.text]))
    kind = part if part is None or isinstance(part, type) else type(part)
    type_names = (type_name for type_name, each in reading.types.items() if each is kind)
    title = next(type_names, kind.__name__ if kind else reading.parts[top].type_name)
    summary = MODELICA_SUMMARY if is_modelica else summary_of(kind) if kind else ""
    return Form(title, summary, [group for group in groups if group.fields], name)


def _is_entry(part: Component | type[Component], name: str) -> bool:
    return "[" in name and name.partition("[")[0] in declarations_of(part)


def _setting_fields(part: Component | type[Component], prefix: str, *, is_preset: bool) -> list[Field]:
    """Make the fields of the parameters. A part that `is_preset` got its values from a system or a file."""
    values: Mapping[str, Any] = values_of(part) if isinstance(part, Component) else {}
    fields = []
    for name, setting in declared(part, Setting).items():
        field = setting_field(join(prefix, name), name, setting)
        if is_preset and name in values:
            field.default = "set by its system" if isinstance(values[name], Expr) else value_text(values[name])
        with contextlib.suppress(ModelError):
            field.curves = _curves(setting, values.get(name))
        fields.append(field)
    return sorted(fields, key=lambda field: declared(part, Setting)[field.label].default is not REQUIRED)


def _start_fields(part: Component | type[Component], prefix: str) -> list[Field]:
    given: Mapping[str, Any] = starts_of(part) if isinstance(part, Component) else {}
    return [
        Field(join(prefix, "start", name), name, variable.description, unit=shown_unit(variable.unit or "-"),
              default="set by its system" if name in given else "")
        for name, variable in declared(part, Quantity).items()
        if not isinstance(variable, Input)
    ]  # fmt: skip


def _curves(setting: Setting, value: Any) -> list[Curve]:
    """Take the lines of a table or a map. A constant has none."""
    if not isinstance(setting, Table | Map) or not isinstance(value, tuple) or len(value) < 2:
        return []
    grid = Grid(tuple(to_si(cell, None) for cell in row) for row in value)
    has_columns = len(grid[0]) > 2
    x = [row[0] for row in grid.body]
    return [
        Curve(f"{column:g}" if has_columns else "", x, [row[number] for row in grid.body])
        for number, column in enumerate(grid.header, 1)
    ]
