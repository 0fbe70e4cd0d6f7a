"""What a notebook such as Jupyter shows for a system or a result: a short form of its report, as HTML."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from shaftline.compiler.connections import layout_of
from shaftline.measuring.comparison import Comparison
from shaftline.model import ArrayOf, Component, Expr, System
from shaftline.model.internal import all_parts, children_of, declared, is_default, starts_of, values_of
from shaftline.model.parameters import Setting
from shaftline.model.units import pretty_unit
from shaftline.runtime.result import Result

from .comparison import ComparisonReport
from .document import Cell, Document, blank_figure
from .plots import signals
from .protocol import Report, document_of
from .run import add_events
from .schematic.section import add_schematics

if TYPE_CHECKING:
    from shaftline.analysis import Modes
    from shaftline.tuning import Tuning

_MOST_PANELS = 4
_LONGEST_TABLE = 2
"""In the list of a system's parts, a table with more rows is only counted."""


def component_html(component: Component) -> str:
    """Show a system's schematic and parts, and any component's parameters. It may be unfinished, and is not built."""
    page = Document(type(component).__name__)
    if isinstance(component, System):
        parts = children_of(component)
        systems = {name: part for name, part in all_parts(component) if isinstance(part, System)}
        add_schematics(page, {name: layout_of(system) for name, system in systems.items()})
        with page.folded(f"Parts: {len(parts)}"):
            rows = [(name, type(part).__name__, _given_values(part)) for name, part in parts.items()]
            page.table(["Name", "Type", "Values given, in SI"], rows)
    if settings := declared(type(component), Setting):
        values = values_of(component)
        page.table(
            ["Parameter", "Value", "Unit", "Meaning"],
            [(name, _cell(values[name]), pretty_unit(each.unit), each.description) for name, each in settings.items()],
        )
    return page.html(as_fragment=True)


def result_html(result: Result) -> str:
    """Show a run's warnings, its main signals, its events and its energy balance."""
    page = Document("Result")
    for warning in result.warnings:
        page.banner("warning", f"Warning: {warning}.")
    if len(result.time) > 1 and result.names:
        page.text(f"{len(result.names)} signals in {len(result.time)} rows, up to {result.time[-1]:g} s.")
        panels = signals.panels(result, ())[:_MOST_PANELS]
        page.figure(signals.draw_for_page(blank_figure(), result, panels), "The main signals against time")
    with page.folded(f"Events: {len(result.events)}"):
        add_events(page, result)
    page.text(f"Energy: {result.energy}", small=True)
    return page.html(as_fragment=True)


def tuning_html(tuning: Tuning) -> str:
    """Show a tuning's verdict, gains and goals. Its plots are folded away."""
    from .tuning import TuningReport

    error = "" if tuning.passed else "the gains failed their proof"
    return _fragment(TuningReport(tuning, {}, folds_details=True, title="Tuning", error=error))


def modes_html(modes: Modes) -> str:
    """Show the natural frequencies and the mode shapes."""
    from .vibration import VibrationReport

    return _fragment(VibrationReport(modes, [], [], None, title="Torsional vibration"))


def comparison_html(comparison: Comparison) -> str:
    """Show the overlaid signals and their differences."""
    return _fragment(ComparisonReport(comparison, title="Comparison"))


def _fragment(report: Report) -> str:
    return document_of(report).html(as_fragment=True)


def _cell(value: Any) -> Cell:
    if isinstance(value, Expr):
        return "follows from others"
    if isinstance(value, bool):
        return str(value).lower()
    is_numeric_table = isinstance(value, tuple) and all(
        isinstance(row, tuple) and all(isinstance(cell, float) for cell in row) for row in value
    )
    return value if isinstance(value, int | float) or is_numeric_table else str(value)


def _given_values(part: Component) -> str:
    given = {name: value for name, value in values_of(part).items() if not is_default(part, name)}
    given |= {name: str(given[name]) for name in declared(part, ArrayOf) if name in given}  # it is no table
    given |= {f"start.{name}": value for name, value in starts_of(part).items()}
    return ", ".join(f"{name} = {_in_brief(value)}" for name, value in given.items() if not isinstance(value, Expr))


def _in_brief(value: Any) -> str:
    if isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], tuple):  # a constant, as a table
        return _in_brief(value[0][-1])
    if isinstance(value, tuple) and len(value) > _LONGEST_TABLE:
        return f"{len(value)} rows"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
