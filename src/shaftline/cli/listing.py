"""The text of `shaftline list`."""

import json
import os
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from shaftline.compiler.flatten import flatten
from shaftline.compiler.values import Values
from shaftline.fmi import FMU
from shaftline.model import Component, ModelError
from shaftline.model.declarations import Input
from shaftline.model.errors import nearest
from shaftline.model.internal import declared, internal_signals_of
from shaftline.model.parameters import Setting
from shaftline.modelica.origin import is_modelica
from shaftline.modelica.translation.parts import shaping_values
from shaftline.scenario.catalog import component_types, shipped_scenarios
from shaftline.scenario.descriptions import EXAMPLE_HEADINGS, declarations, docstring_sections, value_text
from shaftline.scenario.loaded import locating
from shaftline.scenario.scenario import Scenario, load_scenario
from shaftline.scenario.schema import read_scenario_file


def describe(name: str, plugins: list[Path], model: str | None = None, folders: list[Path] | None = None) -> str:
    """Everything in brief, or one group in brief, or one type or scenario in full.

    `model` and `folders` choose a model in Modelica text, and the libraries that it uses.
    """
    types, scenarios = component_types(plugins), shipped_scenarios()
    libraries = list(dict.fromkeys(type_name.rpartition(".")[0] for type_name in types))
    if name in types:
        return _type(name, types[name])
    if name.lower().endswith(".fmu"):
        fmu = FMU(name)
        return "\n\n".join(
            [_type(name, type(fmu)), _table("Other variables", internal_signals_of(fmu).items())]
        ).rstrip()
    if name in scenarios or os.path.isfile(name) or (name and is_modelica(Path(name))):
        return _scenario(load_scenario(name, plugins=plugins, model=model, libraries=folders or ()))
    groups = ["scenarios", "components", *libraries]
    if name and name not in groups:
        raise ModelError(f"there is nothing named '{name}' to list. {nearest(name, [*types, *scenarios, *groups])}")
    sections = []
    if name in ("", "scenarios"):
        sections.append(_table("Scenarios", [(key, read_scenario_file(path).title) for key, path in scenarios.items()]))
    if name != "scenarios":
        chosen = {key: kind for key, kind in types.items() if name not in libraries or key.startswith(f"{name}.")}
        rows = [(key, ", ".join(declared(kind, Setting))) for key, kind in chosen.items()]
        sections.append(_table("Components, with their parameters", rows))
    return "\n\n".join([*sections, "For units, defaults, ports and meanings: shaftline list NAME"])


def _type(name: str, kind: type[Component]) -> str:
    """The description, then the tables, and last the example, which is for those who write Python."""
    description, examples = [], []
    for heading, text in docstring_sections(kind):
        block = f"{heading}\n{textwrap.indent(text, '  ')}" if heading else text
        if heading in EXAMPLE_HEADINGS:
            examples.append(block)
        else:
            description.append(block)
    settings, ports, variables = declarations(kind)
    header = [("name", "unit", "default", "meaning")] if settings else []
    tables = [_table("Parameters", [*header, *settings]), _table("Ports", ports), _table("Variables", variables)]
    return "\n\n".join(filter(None, [name, *description, *tables, *examples]))


def _scenario(scenario: Scenario) -> str:
    with locating(scenario):
        values = Values(flatten(scenario.system, cuts=declared(scenario.system, Input)))
    parameters = values.described({})
    rows = [(key, value_text(value), "" if unit == "1" else unit, meaning) for key, value, unit, meaning in parameters]
    rows += [(f"simulate.{key}", str(value), "", "") for key, value in scenario.settings.items() if key != "outputs"]
    shaping = [(key, json.dumps(value), unit, meaning) for key, value, unit, meaning in shaping_values(scenario.system)]
    bound = [
        (key, value_text(value), "" if "[" in unit or unit == "1" else unit, values.declaration_of(key).description)
        for key, value in values.bound.items()
        for unit in [values.shown_unit(key)]
    ]
    tables = [
        _table("Values that --set can change", rows),
        _table("Values that follow from others, unless --set changes them", bound),
        _table("Values that shape the model", shaping),
    ]
    return "\n\n".join(filter(None, [scenario.title, scenario.description, *tables]))


def _table(heading: str, rows: Iterable[Sequence[str]]) -> str:
    """Aligned columns under a heading, with the last one wrapped."""
    rows = list(rows)
    if not rows:
        return ""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    lines = [heading]
    for *cells, last in rows:
        lead = "  " + "".join(cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=True))
        wrapped = textwrap.wrap(last, max(110 - len(lead), 40)) or [""]
        lines += [(lead + wrapped[0]).rstrip(), *(" " * len(lead) + line for line in wrapped[1:])]
    return "\n".join(lines)
