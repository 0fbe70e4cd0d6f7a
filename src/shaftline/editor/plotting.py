"""The signals of a run, as the charts of a page take them."""

from __future__ import annotations

import base64
import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from shaftline.model import ModelError
from shaftline.model.types import Array
from shaftline.model.units import pretty_unit
from shaftline.report.plots.signals import Panel, in_unit, main_signals, panels
from shaftline.runtime.result import Result
from shaftline.scenario.plots import panel_of
from shaftline.scenario.schema import PlotSection

_FIRST_UNITS = ("rad/s", "m/s", "N*m", "N")
"""Speeds and loads stand at the top."""
_MOST_SIGNALS = 40
_MOST_EVENTS = 5000


def chart_of(result: Result, parts: Sequence[str], plots: Sequence[PlotSection]) -> dict[str, Any]:
    """Plot the signals of some parts; or with none, what the scenario plots. Numbers are doubles in base64."""
    units = {name: result.unit(name) for name in result}
    given = []
    for plot in plots:
        with contextlib.suppress(ModelError):  # the run may be older than the plot
            given.append(panel_of(plot, units))
    given = [panel for panel in given if panel.against is None and panel.draw is None]
    names = [name for part in parts for name in _signals_of(part, result.names)] if parts else main_signals(units)
    names.sort(key=lambda name: units[name] not in _FIRST_UNITS)
    shown = panels(result, names[:_MOST_SIGNALS]) if names else []
    # A signal is shown in the unit that the scenario's plots give its kind.
    liked = {units[name]: panel.unit for panel in given if panel.unit for name in panel.names}
    shown = given if given and not parts else [panel._replace(unit=liked.get(units[panel.names[0]])) for panel in shown]
    owners = tuple(f"{part}." for part in parts)
    events = [event for event in result.events if not parts or f"{event.component}.".startswith(owners)]
    notes = [f"Only the first {_MOST_SIGNALS} of {len(names)} signals are shown."] if names[_MOST_SIGNALS:] else []
    notes += [f"Only the first {_MOST_EVENTS:,} events are marked."] if events[_MOST_EVENTS:] else []
    return {
        "time": _packed(result.time),
        "panels": [_panel_data(result, panel) for panel in shown],
        "events": [{"at": event.time, "name": f"{event.component} {event.what}"} for event in events[:_MOST_EVENTS]],
        "note": " ".join(notes) if shown else "The last run has no signals of this part.",
    }


def _signals_of(part: str, names: Sequence[str]) -> list[str]:
    """Pick a part's own variables. One that has none shows those of its ports, or of its parts."""
    within = [name for name in names if name.startswith(f"{part}.")]
    least = min((name.count(".") for name in within), default=0)
    return [name for name in within if name.count(".") == least]


def _panel_data(result: Result, panel: Panel) -> dict[str, Any]:
    series = [
        {"name": label, "y": _packed(in_unit(result, name, panel.unit)), "unit": _unit(result, name, panel)}
        for name, label in zip(panel.names, panel.labels or panel.names, strict=True)
    ]
    shared = {each["unit"] for each in series}
    return {"title": panel.title, "unit": shared.pop() if len(shared) == 1 else "", "series": series}


def _unit(result: Result, name: str, panel: Panel) -> str:
    return pretty_unit(panel.unit or result.unit(name))


def _packed(values: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype="<f8").tobytes()).decode()
