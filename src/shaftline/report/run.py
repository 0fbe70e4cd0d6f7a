"""The report of a simulation: result.csv, summary.json and report.html."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from shaftline.compiler.program import ENERGY_NAMES
from shaftline.model.errors import listing
from shaftline.model.units import pretty_unit
from shaftline.runtime.files import PARTIAL, Content, replacing
from shaftline.runtime.result import Result, origin_of, rows_of
from shaftline.runtime.result_formats import FORMATS, write_csv

from .document import Document, blank_figure
from .plots import signals
from .protocol import Report, document_of, short_list
from .schematic.section import add_schematics

TABLE_FILE = "result.csv"
_NAMES_OF_A_GROUP = 4


def write_report(result: Result, path: str | os.PathLike[str], *, title: str = "Simulation") -> None:
    """Write one self-contained HTML file with the schematic, plots, events and energy balance of a run.

    Args:
        result: The run, as `simulate` or `load_result` returns it.
        path: The file to write. An earlier one is replaced only once the new one is complete.
        title: The heading of the page.

    Raises:
        OSError: The file cannot be written.

    Example:
        >>> import shaftline as sl
        >>> result = sl.load_scenario("clutch_engagement").run().result
        >>> sl.write_report(result, "engagement.html", title="Engagement")
    """
    with replacing(path) as (file,):
        file.write(document_of(RunReport(result, result.names, title=title)).html())


@dataclasses.dataclass
class RunReport(Report):
    """A run.

    Attributes:
        result: Its signals, events and energy balance.
        columns: The signals that are stored.
        settings: The settings as the user gave them.
        panels: What to plot; by default the main signals among `columns`.
        checks: The `CheckResult` of each of a scenario's checks.
        formats: The further formats in which the signals are stored, as keys of `FORMATS`.
        separate_groups: The parts, in the groups that no physical connection joins.
    """

    KIND = "run"
    RECORD_FILE = "summary.json"

    result: Result
    columns: Sequence[str]
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    panels: Sequence[signals.Panel] = ()
    checks: Sequence[Any] = ()
    formats: Sequence[str] = ()
    separate_groups: Sequence[Sequence[str]] = ()

    def warnings(self) -> Sequence[str]:
        """Return the solver's doubts."""
        return self.result.warnings

    def verdict(self) -> tuple[bool, str] | None:
        """Say whether the run finished, and how many checks passed."""
        count, failed = len(self.checks), sum(not check.passed for check in self.checks)
        if self.error:
            return False, f"This run is incomplete: {self.error}."
        if failed:
            return False, f"{failed} of {count} checks failed."
        return (True, f"{count} of {count} checks passed.") if count else None

    def lines(self) -> Iterator[str]:
        """Yield the events, the energy balance and the checks."""
        yield self.title
        if len(groups := self.separate_groups) > 1:  # a forgotten connection is no error, so let it show
            members = [listing(group, _NAMES_OF_A_GROUP) for group in groups]
            yield from short_list(f"No physical connection joins these {len(groups)} groups", members)
        yield from short_list("Events", self.result.events)
        yield f"Energy: {self.result.energy}"
        yield from map(str, self.checks)

    def record(self) -> dict[str, Any]:
        """Return all but the rows. `load_result` reads it back."""
        result, energy = self.result, self.result.energy
        further = [FORMATS[name][0] for name in self.formats]
        return {
            "passed": not self.error and all(check.passed for check in self.checks),
            "error": self.error or None,
            "warnings": result.warnings,
            "checks": [dataclasses.asdict(check) for check in self.checks],
            "settings": self.settings,
            "rows": len(result.time),
            "signals": {name: _signal_record(result, name) for name in self.columns},
            "energy": {**dataclasses.asdict(energy), "residual": energy.residual, "error": energy.error},
            "statistics": result.statistics,
            "events": [event._asdict() for event in result.events],
            **({"further_files": further} if further else {}),
        }

    def further_files(self) -> dict[str, Content]:
        """Return the rows, as CSV and in each further format."""
        rows = rows_of(self.result, self.columns)
        writers = [(TABLE_FILE, write_csv), *(FORMATS[name] for name in self.formats)]
        return {file_name: functools.partial(writer, rows) for file_name, writer in writers}

    def obsolete_files(self, folder: Path) -> list[str]:
        """Return an earlier run's files in other formats. A failed run removes only those of a failed one."""
        prefixes = [PARTIAL] if self.error else [PARTIAL, ""]
        earlier = {name for prefix in prefixes for name in _further_files_in(folder, prefix)}
        return sorted(earlier - {prefix + name for prefix in prefixes for name in self.file_names()})

    def fill(self, page: Document) -> None:
        """Add the schematic, the plots, the checks, the events, the energy balance and the parameters."""
        result, origin = self.result, origin_of(self.result)
        if origin and any(layout.parts for layout in origin.layouts.values()):
            page.heading("System")
            add_schematics(page, origin.layouts)
        self._add_signals(page)
        if self.checks:
            page.heading("Checks")
            rows = [(check.passed, check.name, check.measured, check.requirement) for check in self.checks]
            page.table(["Verdict", "Check", "Measured", "Required"], rows)
        page.heading("Events")
        add_events(page, result)
        _add_energy(page, result)
        if origin and (parameters := origin.parameters()):
            page.heading("Parameters")
            with page.folded("The values of this run, in SI units"):
                values = [(name, value, pretty_unit(unit), meaning) for name, value, unit, meaning in parameters]
                page.table(["Name", "Value", "Unit", "Meaning"], values)
        counts = result.statistics
        page.footnote = f"{counts['steps']} steps, {counts['implicit_steps']} of them implicit."
        if "communication_steps" in counts:
            page.footnote += f" {counts['communication_steps']} communication steps."

    def plotted(self) -> Sequence[signals.Panel]:
        """Return the panels that were given, or else those of the main signals."""
        units = {name: self.result.unit(name) for name in self.columns or self.result}
        return self.panels or signals.panels(self.result, signals.main_signals(units))

    def _add_signals(self, page: Document) -> None:
        result, panels = self.result, self.plotted()
        if len(result.time) < 2 or not panels:
            return
        page.heading("Signals")
        plotted = ", ".join(name for panel in panels for name in panel.names)
        page.figure(signals.draw_for_page(blank_figure(), result, panels), f"Against time: {plotted}")
        if 0 < len(result.events) <= signals.MOST_MARKED_EVENTS:
            page.text("Grey upright lines mark the events.", small=True)


def _signal_record(result: Result, name: str) -> dict[str, Any]:
    values = result[name]
    if not len(values):
        return {"unit": result.unit(name)}
    return {
        "unit": result.unit(name),
        "initial": values[0],
        "final": values[-1],
        "min": values.min(),
        "max": values.max(),
    }


def _further_files_in(folder: Path, prefix: str) -> set[str]:
    """Return those that an earlier run has listed. A file of such a name that is the user's is not among them."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        listed = json.loads((folder / (prefix + RunReport.RECORD_FILE)).read_bytes())["further_files"]
        return {prefix + name for name, _ in FORMATS.values() if name in listed}
    return set()


def add_events(page: Document, result: Result) -> None:
    """Add the event log."""
    if result.events:
        rows = [(f"{event.time:.6f}", event.component, event.what) for event in result.events]
        page.table(["Time [s]", "Component", "Event"], rows, right_aligned=[0])
    else:
        page.text("None were logged.")


def _add_energy(page: Document, result: Result) -> None:
    energy = result.energy
    accounts = (energy.supplied, energy.stored, energy.dissipated)
    owners = sorted(set().union(*accounts), key=lambda name: (-sum(abs(a.get(name, 0)) for a in accounts), name))
    page.heading("Energy")
    if owners:
        page.text(
            f"Supplied minus stored minus dissipated leaves {energy.residual:.2g} J, which is {energy.error:.1e} of "
            "the energy involved."
        )
        if len(result.time) > 1 and all(name in result for name in ENERGY_NAMES):
            figure = signals.draw_for_page(blank_figure(), result, [signals.Panel(ENERGY_NAMES)])
            page.figure(figure, "Energy against time")
        page.table(
            ["Component", "Supplied [J]", "Gain in store [J]", "Dissipated [J]"],
            [[name, *(account.get(name) for account in accounts)] for name in owners],
            total=["Total", *(sum(account.values()) for account in accounts)],
            right_aligned=[1, 2, 3],
        )
    else:
        page.text("The system exchanges no energy.")
    for name, created in energy.coupling.items():
        page.text(f"The coupling of {name} created about {created:.3g} J, which an exact one would not.")
