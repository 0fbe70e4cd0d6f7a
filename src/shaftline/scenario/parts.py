"""A component from its table in a scenario, with any nested parts that the table gives another type."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from shaftline.fmi import FMU, as_fmu
from shaftline.model import ArrayOf, Component, Map, ModelError, Option, Parameter, System, Table
from shaftline.model.declarations import Quantity
from shaftline.model.errors import join
from shaftline.model.internal import declarations_of, declared
from shaftline.model.parameters import Setting, Structure
from shaftline.model.system import inside, successor
from shaftline.modelica.origin import PART_TYPE

from .catalog import find_type
from .modelica import modelica_part
from .tables import located, with_rows

Types: TypeAlias = dict[str, type[Component]]
Folders: TypeAlias = Callable[[str], Path]


def make_component(table: Mapping[str, Any], types: Types, folder: Folders, old: Component | None = None) -> Component:
    """A component from its table, with dotted keys. `folder` is asked what the file of a key is relative to.

    It takes over what fits from the part `old`. The keys `as_fmu` are left to `run_as_fmus`.
    """
    values = {key: value for key, value in table.items() if key.rpartition(".")[2] != "as_fmu"}
    if "type" not in values:
        raise ModelError('a component needs a type, such as "rotational.Inertia"', "type")
    if values["type"] == PART_TYPE:
        del values["type"]
        return changed(*modelica_part(values, folder), types, folder)
    kind = find_type(values.pop("type"), types)
    if kind is FMU:
        if isinstance(values.get("path"), str) and values["path"]:
            values["path"] = located(values["path"], folder("path"))
        for key, value in _taken(values, "ports").items():
            port, _, signal = key.partition(".")
            ports = values["ports"] = dict(values.get("ports") or {})
            earlier = ports[port] if isinstance(ports.get(port), dict) else {}
            ports[port] = earlier | {signal: value} if signal else value
    for name in declared(kind, Structure):
        _nest(values, name)
    for key in values:
        if "." in key and (name := key.partition(".")[0]) in declarations_of(kind):
            raise ModelError("expected a value, but got a table", name)
    own = {key: with_rows(kind, key, value, folder) for key, value in values.items() if "." not in key}
    component = kind(**own) if old is None else successor(old, kind, own)
    _change(component, {key: value for key, value in values.items() if "." in key}, types, folder)
    return component


def changed(component: Component, table: Mapping[str, Any], types: Types, folder: Folders) -> Component:
    """A component that exists already, with the values of a table."""
    _change(
        component, {key: value for key, value in table.items() if key.rpartition(".")[2] != "as_fmu"}, types, folder
    )
    return component


def _change(component: Component, values: dict[str, Any], types: Types, folder: Folders) -> None:
    """Replace the parts that are given a type, and then set the other values."""
    swapped = dict.fromkeys(key.partition(".")[0] for key in values if key.endswith(".type"))
    for name in swapped if isinstance(component, System) else ():
        assert isinstance(component, System)
        part, table, within = component[name], _taken(values, name), functools.partial(_within, folder, name)
        with inside(name):
            if "type" in table:
                part = make_component(table, types, within, part)
            else:
                _change(part, table, types, within)
        component.replace(name, part)
    for key, value in values.items():
        component.set(key, with_rows(component, key, value, folder))


def _within(folder: Folders, name: str, key: str) -> Path:
    return folder(join(name, key))


def _taken(values: dict[str, Any], name: str) -> dict[str, Any]:
    """Remove the values under a name, and return them without it."""
    return {key.partition(".")[2]: values.pop(key) for key in list(values) if key.startswith(f"{name}.")}


def _nest(values: dict[str, Any], name: str) -> None:
    """Make one value of nested tables again out of the dotted keys under a name."""
    for key, value in _taken(values, name).items():
        table = values
        *path, last = name, *key.split(".")
        for step in path:
            table[step] = dict(table[step]) if isinstance(table.get(step), Mapping) else {}
            table = table[step]
        table[last] = value


def takes(kind: type[Component], key: str) -> bool:
    """Whether a dotted key is a parameter or a start value of this type itself."""
    name = key.removeprefix("start.")
    declaration = declarations_of(kind).get(re.split(r"[.\[]", name)[0])
    if isinstance(declaration, ArrayOf):
        declaration = declaration.element
    elif not isinstance(declaration, Structure):
        declaration = declarations_of(kind).get(name)
    return kind is not FMU and isinstance(declaration, Setting if name == key else Quantity)


def shape_of(table: Mapping[str, Any], types: Types) -> str:
    """What decides which parts a component has: its table, less the numbers and tables that it takes at run time."""
    members = declarations_of(types.get(str(table.get("type")), Component))
    run_time = (key for key in table if isinstance(members.get(key), Parameter | Table | Map))
    ignored = {*run_time, *(key for key in table if key.startswith("start."))}
    return repr([(key, table[key]) for key in sorted(table.keys() - ignored)])


def run_as_fmus(system: System, tables: Mapping[str, Mapping[str, Any]]) -> None:
    """Swap the parts that are marked `as_fmu` for their FMUs. Their neighbours must be connected by now."""
    for name in _marked(tables):
        part = system[name]
        with inside(join(name, "as_fmu")):
            fmu = as_fmu(part)
        system.replace(name, fmu)


def _marked(tables: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    for component, table in tables.items():
        for key, value in table.items():
            part, _, last = key.rpartition(".")
            with inside(join(component, key)):
                marked = last == "as_fmu" and Option("", False).accept(value)
            if marked:
                yield join(component, part)
