"""Writes a scenario out as one file that needs no other scenario as its base, with some values changed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from shaftline.model import Component, Expr, ModelError, System
from shaftline.model.errors import join
from shaftline.model.outline import positions_of

from .loaded import LoadedScenario, contents
from .schema import FORMAT
from .tables import located


def scenario_text(
    scenario: LoadedScenario, values: Mapping[str, Any], folder: Path, units: Mapping[str, str] | None = None
) -> str:
    """The TOML of a scenario that is to be stored in `folder`. It has any values that were set since it was loaded.

    `units` are noted in comments beside some values.
    """
    description = scenario._description
    edited = {name: value for name, value in contents(scenario.system) if scenario._loaded.get(name) is not value}
    for name, value in edited.items():
        if isinstance(value, Component | Expr) or (name.endswith("]") and "connections[" in name):
            raise ModelError("this was changed in Python in a way that a scenario file cannot hold", name)
    components = {name: dict(table) for name, table in description.components.items()}
    for (name, key), origin in description.files.items():
        components[name][key] = moved(components[name][key], origin, folder)
    base = description.modelica
    own = dict(base.parameters) if base else {}
    for name, value in (edited | dict(values)).items():
        owner, _, key = name.partition(".")
        if owner in components:
            components[owner][key] = value
        else:
            own[name] = value

    def dumped(section: Any) -> Any:
        return section.model_dump(by_alias=True, exclude_defaults=True)

    head = {"format": FORMAT, "title": scenario.title, "description": scenario.description}
    if description.imported_from is not None:
        head["base"] = relative_path(description.imported_from, folder)
    body: dict[str, Any] = {
        "modelica": modelica_keys(base.model, base.libraries, folder) | {"parameters": own or None} if base else {},
        "simulate": scenario.settings,
        "interface": dumped(description.interface),
        **{name: dumped(section) for name, section in description.sections.items()},
        "layout": layout_table(scenario.system),
        "plot": list(map(dumped, description.plots)),
        "check": list(map(dumped, description.file.check)),
    }
    if "data" in body.get("fit", ()):
        body["fit"]["data"] = moved(body["fit"]["data"], description.folder_of("fit.data"), folder)
    return file_text(head, [ports for _, _, ports in description.connections], components, body, units)


def file_text(
    head: Mapping[str, Any],
    connected: Iterable[Iterable[str]],
    components: Mapping[str, Mapping[str, Any]],
    body: Mapping[str, Any],
    units: Mapping[str, str] | None = None,
) -> str:
    """Return the TOML of a scenario: its head, the ports of each connection, its components, and its other sections."""
    rows = (", ".join(tomli_w.dumps({"x": port})[4:-1] for port in ports) for ports in connected)
    connections = "".join(["connections = [\n", *(f"  [{row}],\n" for row in rows), "]\n"])
    # Each list of tables is written on its own, or a short one would come out inline, under the section before it.
    tables = [
        tomli_w.dumps({name: _plain(section)})
        if isinstance(section, dict)
        else "\n".join(f"[[{name}]]\n{tomli_w.dumps(_plain(t))}" for t in section)
        for name, section in body.items()
        if section
    ]
    parts = [_component_text(name, table, units or {}) for name, table in components.items() if table]
    return "\n".join([tomli_w.dumps(head, multiline_strings=True) + connections, *parts, *tables])


def layout_table(system: System) -> dict[str, Any]:
    """Return the positions of a system's parts as the section [layout]."""
    return {name: position._asdict() for name, position in positions_of(system).items()}


def text_on_base(base: Path, folder: Path) -> str:
    """The TOML of a scenario in `folder` that has a base and nothing else."""
    return tomli_w.dumps({"format": FORMAT, "base": relative_path(base, folder)})


def modelica_keys(model: str | None, libraries: Iterable[Path], folder: Path) -> dict[str, Any]:
    """Return the keys by which a scenario in `folder` picks a model from a Modelica file."""
    keys = {"model": model, "libraries": [relative_path(library, folder) for library in libraries]}
    return {key: value for key, value in keys.items() if value}


def _component_text(name: str, table: Mapping[str, Any], units: Mapping[str, str]) -> str:
    text = tomli_w.dumps({"components": {name: _plain(table)}})
    for key, value in table.items():
        if unit := " ".join(units.get(join(name, key), "").split()):
            line = tomli_w.dumps({key: _plain(value)})
            text = text.replace(f"\n{line}", f"\n{line.rstrip()}  # {unit}\n", 1)
    return text


def moved(entry: Any, origin: Path, folder: Path) -> Any:
    """A file's name, or a table that holds one, as a scenario in `folder` writes what one in `origin` wrote."""
    if isinstance(entry, list | tuple):
        return [moved(each, origin, folder) for each in entry]
    if isinstance(entry, Mapping):
        return {**entry, "file": moved(entry.get("file"), origin, folder)}
    return relative_path(located(entry, origin), folder)


def relative_path(path: Path, folder: Path) -> str:
    """Return a path as a scenario in `folder` names it."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.resolve().as_posix()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "units"):
        return f"{value.magnitude!r} {value.units:~}"
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
