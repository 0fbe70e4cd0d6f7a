"""A model as a page runs it: the WebAssembly module, the values of each case, and what to record and to plot."""

from __future__ import annotations

import dataclasses
import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w

from shaftline.model import units
from shaftline.model.errors import join
from shaftline.model.statements import BACKWARD, FORWARD, OPEN, STUCK
from shaftline.runtime.compiled_model import CompiledModel, Selection
from shaftline.runtime.energy import LEAST_SCALE
from shaftline.runtime.failures import TINY_STATE, SimulationError
from shaftline.runtime.native import WORK_PER_CALL, Status
from shaftline.runtime.result_formats import Rows, write_csv
from shaftline.runtime.settings import Run
from shaftline.runtime.steady.layout import steady_layout
from shaftline.runtime.steady.start import search_steady_start

from ..plots.signals import Panel
from ..scripts import Scripts
from .messages import failure_messages, run_messages
from .sliders import UNKNOWN_START, Parameters, Range
from .webassembly import compile_for_browser

_MODE_WORDS = {BACKWARD: "slipping", STUCK: "locked", FORWARD: "slipping", OPEN: "open"}
_ONLY_AGAINST_TIME = (
    "The sliders move only plots against time. Where the scenario plots a signal against another, or its spectrum or "
    "its orders, those signals show here against time. The plots themselves are below, for the saved values."
)
_BOUNDS_NOT_CHECKED = "The runs of this page do not check whether variables keep within their min and max."


@dataclasses.dataclass
class LiveModel:
    """All that the scripts of a page need, as js/live/types.d.ts describes it. The model holds no FMU.

    Attributes:
        model: The compiled model.
        run: The settings of its runs.
        parameters: Those that can be changed, and why the others cannot.
        sliders: The parameters that have a slider from the start, with their ranges if those were given.
        written_units: The units in which the scenario gives its values, by parameter.
        panels: What to plot.
        columns: The signals of the CSV file.
        cases: For each run that the reader can choose, the values that set it up.
        tuned: The values that a tuning has found, which are part of each case. Only a tuner's page has any.
        linear: The linear models of a tuner's page, as `linear_models` returns them.
        notes: What else the reader must know of the runs.
        warnings: What the scenario asks of the page in vain.
    """

    model: CompiledModel
    run: Run
    parameters: Parameters
    sliders: Mapping[str, Range | None]
    written_units: Mapping[str, str]
    panels: Sequence[Panel]
    columns: Sequence[str]
    cases: Mapping[str, Mapping[str, Any]] = dataclasses.field(default_factory=lambda: {"": {}})
    tuned: Mapping[str, float] = dataclasses.field(default_factory=dict)
    linear: Sequence[Mapping[str, Any]] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def selection(self) -> Selection:
        """Return what the page records: the signals of its CSV file and its plots, and the modes of its clutches."""
        plotted = [name for panel in self.panels for name in (*panel.names, panel.against) if name]
        return self.model.select([*self.columns, *plotted, *(signal for _, signal in self._clutches().values())])

    def store(self, scripts: Scripts) -> None:
        """Put the model and its description into a page."""
        selection = self.selection()
        places = selection.places
        description = {
            "solving": self._solving() | {"columns": selection.columns.tolist()},
            "cases": [self._store_case(scripts, number, name) for number, name in enumerate(self.cases)],
            "panels": self._plots(places),
            "notes": self._notes(),
            "csv": {"header": self._csv_header(), "places": [places[name] for name in dict.fromkeys(self.columns)]},
            "clutches": [
                {"part": part, "contact": number, "place": places[signal]}
                for part, (number, signal) in self._clutches().items()
            ],
            "modeWords": _MODE_WORDS,
            **self._parameters(),
            "tuned": list(self.tuned.items()),
            "linear": self.linear,
        }
        scripts.binary("live", json.dumps(description, allow_nan=False, separators=(",", ":")).encode())
        scripts.binary("live times", _doubles(self.run.times(len(selection.columns))))
        scripts.webassembly("live module", compile_for_browser(self.model.program))
        if self.run.steady:  # only the model for analysis can hold its sources while its clocks tick on
            own = list(self.model.parameters)
            assert list(self.model.for_analysis.parameters)[: len(own)] == own, "both must have the same slots"
            scripts.webassembly("live held module", compile_for_browser(self.model.for_analysis.program))
        scripts.worker("live worker", "live/worker.js")

    def _notes(self) -> list[str]:
        """Say what a run in Python does and the page's does not."""
        notes = [_ONLY_AGAINST_TIME] if any(panel.against or panel.draw for panel in self.panels) else []
        return [*self.notes, *notes] + ([_BOUNDS_NOT_CHECKED] if self.model.flat.bounds else [])

    def _solving(self) -> dict[str, Any]:
        flat, program, native = self.model.flat, self.model.program, self.run.native
        return {
            "start": self.run.start_time,
            "stop": self.run.stop,
            "tolerance": native.tolerance,
            "step": native.step,
            "maxStep": native.max_step,
            "method": native.method,
            "workPerCall": WORK_PER_CALL,
            "states": program.states,
            "contacts": [
                {"name": name, "part": flat.part_of(name), "words": words} for name, words in program.contacts
            ],
            "clauses": program.clauses,
            "energy": {
                "supplies": program.supplies,
                "powers": len(program.powers),
                "stores": len(program.stores),
                "leastScale": LEAST_SCALE,
            },
            "caveats": flat.caveats,
            "assumptions": [{"words": words, "slots": self._slots(starts)} for words, starts in program.assumptions],
            "endedStatus": Status.ENDED,
            "failures": failure_messages(self.model, self.run),
            "tinyState": TINY_STATE,
            "words": run_messages(self.run),
        }

    def _slots(self, names: Sequence[str]) -> list[int]:
        """Return the places of some parameters in the vector, or none if one of them has no value of its own."""
        values = self.model.values
        return list(map(values.slot_of, names)) if all(name in values.parameters for name in names) else []

    def _store_case(self, scripts: Scripts, number: int, name: str) -> dict[str, Any]:
        """Store the parameters of one case, and its steady start if it has one."""
        changes = {**self.cases[name], **self.tuned}
        scripts.binary(f"live parameters {number}", _doubles(self.model.values.vector(changes)))
        settings = [(key, _as_toml(value)) for key, value in self.cases[name].items()]
        case: dict[str, Any] = {"name": name, "settings": settings, "steady": None, "error": ""}
        if self.run.steady:
            try:
                found = search_steady_start(self.model, changes, self.run.start_time)
            except SimulationError as error:  # the model cannot even be evaluated at its start values
                return case | {"error": str(error)}
            case["steady"] = {
                "layout": steady_layout(found),
                "warnings": found.warnings,
                "error": str(found.error or ""),
            }
            scripts.binary(f"live held start {number}", _doubles([] if found.error else found.conditions.placed.point))
            scripts.binary(f"live held parameters {number}", _doubles(self.model.for_analysis.values.vector(changes)))
        return case

    def _parameters(self) -> dict[str, Any]:
        """Describe those that can be changed. On a tuner's page they are those that its linear models follow."""
        parameters, refusals = self.parameters, dict(self.parameters.refusals)
        names = list(self.sliders if self.tuned else parameters.saved)
        if self.tuned:
            why = "the margins follow only the values that have a slider here. Change it in the scenario, or with --set"
            refusals |= {name: why for name in parameters.saved if name not in self.sliders}
        return {
            "parameters": [
                parameters.described(name, self.sliders.get(name), self.written_units.get(name, "")) for name in names
            ],
            "sliders": list(self.sliders),
            "refusals": list(refusals.items()),
            "unknownName": parameters.unknown_name(),
            "unknownStart": UNKNOWN_START,
        }

    def _clutches(self) -> dict[str, tuple[int, str]]:
        """For each part that locks and slips, the number of its first such contact, and the signal of its mode.

        A gear with losses locks too, but then it turns. A tuner's page has no schematic to show modes on.
        """
        program, found = self.model.program, dict[str, tuple[int, str]]()
        for number, (name, words) in enumerate(() if self.tuned else program.contacts):
            is_clutch = words.get(STUCK) == _MODE_WORDS[STUCK] and "turning" not in words.get(FORWARD, "")
            if is_clutch and join(name, "mode") in program.signals:
                found.setdefault(self.model.flat.part_of(name), (number, join(name, "mode")))
        return found

    def _plots(self, places: Mapping[str, tuple[int, int]]) -> list[dict[str, Any]]:
        """Describe the panels. Of a spectrum, or of a plot against another signal, the signals show against time."""
        plain = [panel for panel in self.panels if not (panel.against or panel.draw)]
        plots, shown = [], {name for panel in plain for name in panel.names}
        for panel in self.panels:
            if panel in plain:
                plots.append(self._plot(panel.title, panel.names, panel.labels, panel.unit, places))
                continue
            title = f"Against time, in place of “{panel.title}”" if panel.title else "Against time"
            across = [panel.against] if panel.against else []
            for names, labels, unit in (panel.names, panel.labels, panel.unit), (across, (), panel.against_unit):
                if not shown.issuperset(names):
                    plots.append(self._plot(title, names, labels, unit, places))
                    shown.update(names)
        return plots

    def _plot(
        self,
        title: str,
        names: Sequence[str],
        labels: Sequence[str],
        unit: str | None,
        places: Mapping[str, tuple[int, int]],
    ) -> dict[str, Any]:
        series = []
        for name, label in zip(names, labels or names, strict=True):
            own = self.model.units[name]
            zero, factor = units.scale(unit, own) if unit else (0.0, 1.0)
            shown = units.pretty_unit(unit or own)
            series.append({"name": label, "place": places[name], "zero": zero, "factor": factor, "unit": shown})
        return {"title": title, "series": series}

    def _csv_header(self) -> str:
        text = io.StringIO()
        write_csv(Rows(np.zeros(0), np.zeros((0, 1)), dict.fromkeys(self.columns, (0, 1)), {}), text)
        return text.getvalue()


def _as_toml(value: Any) -> str:
    """Write a number, a quantity or a table of them on one line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return tomli_w.dumps({"value": value}).partition(" = ")[2].strip()


def _doubles(numbers: Any) -> bytes:
    """WebAssembly is little-endian."""
    return np.asarray(numbers, dtype="<f8").tobytes()
