"""Puts the text of a file together: its comments, its local classes, and the model itself."""

import sys
from collections.abc import Iterable
from typing import Any

from shaftline.compiler.flatten import flatten
from shaftline.compiler.values import Values
from shaftline.model import Component, Input, ModelError, Table
from shaftline.model.component import symbolic_parameters
from shaftline.model.errors import listing
from shaftline.model.expr import Node, nodes_under
from shaftline.model.internal import all_parts, children_of, declarations_of, declared
from shaftline.model.parameters import derived_rows
from shaftline.runtime.settings import Run, check_settings, end_of_table, names_a_table, with_defaults

from . import spelling
from .builtin_parts import builtin_parts
from .classes import ClassWriter
from .diagram import ICON
from .expressions import symbols_under
from .friction import YIELD_TOLERANCE
from .scopes import Document
from .statements import roots_of, statements_of
from .support import SUPPORT

_ALL = 1_000_000
"""As the length of a list in a message, it means that nothing is left out."""
_EXPERIMENT = {"start_time": "StartTime", "stop": "StopTime", "interval": "Interval", "tolerance": "Tolerance"}
_ALWAYS_LEFT_OUT = ("the energy balance", "the event log")


def model_text(root: Component, name: str, description: str, settings: dict[str, Any], left_out: Iterable[str]) -> str:
    """Write a component as a model of this name. The other arguments are those of `write_model`."""
    free_inputs = (
        [name for name, each in declared(root, Input).items() if each.default is None]
        if isinstance(root, Component)
        else []
    )
    flat = flatten(root, free_inputs)
    given = {key: value for key, value in settings.items() if value is not None and key != "outputs"}
    given = with_defaults(flat.experiment, given)
    if names_a_table(given.get("stop")):
        given["stop"] = end_of_table(given["stop"], Values(flat), {})
    run = check_settings(**{"stop": sys.float_info.max} | given)

    document = Document(root, flat, run.start_time)
    if flat.externals:
        document.refusals["it is an imported FMU, whose equations are not known"] += flat.externals
    with symbolic_parameters():
        _survey(document)
    if run.steady and not flat.externals:
        starts, doubts = document.facts.steady_start_values(run.start_time)
        document.notes["The start values are those of the steady state, and do not follow a change of a parameter"] = []
        document.notes |= {f"About the steady state: {doubt}": [] for doubt in doubts}
    else:
        starts = document.facts.start_values()
    for start in starts:
        document.starts[id(start.variable.owner)].append(start)

    slides = any(each.creep is not None and not document.facts.yields(each) for each, _ in flat.contacts)
    if slides and run.native.tolerance > YIELD_TOLERANCE:
        given["tolerance"] = YIELD_TOLERANCE
        run = check_settings(**{"stop": sys.float_info.max} | given)
        document.notes[f"The tolerance is {YIELD_TOLERANCE:g}, since the controllers' limits need that"] = []

    name = spelling.Names().fresh(name)
    document.class_names.taken.add(name)
    annotations = ['uses(Modelica(version = "4.0.0"))', *_experiment(run, given)]
    with symbolic_parameters():
        document.parts |= builtin_parts(document)
        body = ClassWriter(root, document).body(annotations if children_of(root) else [*annotations, ICON])
    if document.refusals:
        causes = "".join(f"\n  {listing(parts, _ALL)}: {cause}" for cause, parts in document.refusals.items())
        raise ModelError(f"these parts cannot be written in Modelica:{causes}")

    unused = [key for key in given if key not in (*_EXPERIMENT, "initial")]
    absent = [*left_out, *_ALWAYS_LEFT_OUT, *(f"the setting {key}" for key in unused)]
    lines = [*_header(document, absent), f"model {name}{spelling.description(description)}"]
    lines += [*spelling.indented(_local_classes(document)), *body, f"end {name};"]
    return "".join(f"{piece}\n" for line in lines for piece in spelling.wrapped(line))


def _survey(document: Document) -> None:
    """Collect each component's statements, the members that others read, and the names that a class may not have."""
    flat = document.flat
    read: list[tuple[Component, Node | float]] = [(symbol.owner, value) for symbol, value in flat.derived.items()]
    for _, component in all_parts(document.root):
        statements = document.statements[id(component)] = statements_of(component, document)
        roots = [root for statement in statements for root in roots_of(statement)]
        read += [(component, root) for root in roots]
        tables = (derived_rows(getattr(component, name)) or () for name in declared(component, Table))
        read += [(component, cell) for rows in tables for row in rows for cell in row]
        # A member hides a class or a function of its name, also from the classes that are nested in its own.
        names = [*declarations_of(component), *children_of(component)]
        document.class_names.taken.update(name.partition("[")[0] for name in names)
        if any(node.op == "delay" for node in nodes_under(*roots)):
            document.reserved.add("delay")
    for reader, value in read:
        for symbol in symbols_under(value):
            if symbol.owner is not reader:
                document.read_from_outside[id(symbol.owner)].add(symbol.name)


def _experiment(run: Run, given: dict[str, Any]) -> list[str]:
    """Write the `experiment` annotation. With a stop time, it also holds our defaults, as other tools have others."""
    values = {
        "start_time": run.start_time,
        "stop": run.stop,
        "interval": run.interval,
        "tolerance": run.native.tolerance,
    }
    keys = [key for key in _EXPERIMENT if key in given or ("stop" in given and key != "start_time")]
    entries = ", ".join(f"{_EXPERIMENT[key]} = {spelling.number(values[key])}" for key in keys)
    return [f"experiment({entries})"] if entries else []


def _header(document: Document, absent: list[str]) -> list[str]:
    notes = ["Written by shaftline for version 4.0 of the Modelica Standard Library (MSL)"]
    notes.append(f"This file does not carry {listing(absent, _ALL)}")
    notes += [
        f"{text}: {listing(dict.fromkeys(names), _ALL)}" if names else text for text, names in document.notes.items()
    ]
    notes += [f"The results rest on this: {caveat}" for caveat in document.flat.caveats]
    return [line for note in notes for line in spelling.comment(f"{note}.")]


def _local_classes(document: Document) -> list[str]:
    """Write the classes that stand inside the model, each with an empty line after it."""
    lines = []
    for key, name in document.support.items():
        lines += [*SUPPORT[key].substitute({key: name}).strip().splitlines(), ""]
    for (kind, _, meaning, *body), name in document.classes.items():
        lines += [f"{kind} {name}{meaning}", *body, f"end {name};", ""]
    return lines
