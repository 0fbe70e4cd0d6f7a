"""What a result says about a run besides its rows: the events, the doubts, and where it came from and ended."""

import functools
from collections.abc import Mapping
from typing import Any

from shaftline.model.statements import WARNING
from shaftline.model.types import Array

from . import doubts as words
from .compiled_model import CompiledModel
from .energy import LEAST_SCALE, EnergyBalance
from .native import Report, SavedState
from .result import Ending, Event, Origin
from .settings import Run


def named_events(model: CompiledModel, entries: list[tuple[float, int, int]]) -> list[Event]:
    """Put the solver's events into words. Each entry is a time, a source and a mode."""
    contacts, clauses = model.program.contacts, model.program.clauses
    events = []
    for time, source, mode in entries:
        if source >= len(contacts):
            events.append(Event(time, *clauses[source - len(contacts)]))
        elif what := contacts[source][1].get(mode):
            events.append(Event(time, contacts[source][0], what))
    return events


def origin(model: CompiledModel, changes: Mapping[str, Any]) -> Origin:
    """Return what a report shows of the model behind a run."""
    return Origin(model.flat.layouts, functools.partial(model.values.described, dict(changes)))


def ending(model: CompiledModel, run: Run, changes: Mapping[str, Any], vector: Array, saved: SavedState) -> Ending:
    """Return all that is needed to go on from the end of a run."""
    changes = dict(changes)
    by_name = functools.partial(model.values.changed, changes)
    return Ending(run.stop, saved, model.binary.identity, run.given, changes, vector, by_name)


def review(model: CompiledModel, run: Run, report: Report, events: list[Event], energy: EnergyBalance) -> list[str]:
    """Word the doubts about a finished run. A new kind of doubt needs its sign in `Screen` too."""
    program = model.program
    first_times: dict[tuple[str, str], float] = {}
    for event in events if program.clauses else ():
        if event.what.startswith(WARNING):
            first_times.setdefault((event.component, event.what.removeprefix(WARNING)), event.time)
    doubts = [words.LOGGED_WARNING.format(name=name, time=t, what=what) for (name, what), t in first_times.items()]
    if report.worst_error > words.TOLERATED_STEP_ERROR:
        doubts.append(words.LONG_STEP.format(name=program.states[report.worst_state], error=report.worst_error))
    if report.overrun:
        doubts.append(words.OVERRUN.format(name=program.clauses[report.overrun - 1][0]))
    if report.undetermined[0]:
        stop, gear = (program.contacts[number - 1][0] for number in report.undetermined)
        if model.flat.part_of(stop) != model.flat.part_of(gear):  # within one part no user can change the sharing
            doubts.append(words.SHARED_LOAD.format(stop=stop, gear=gear))
    if not energy.error <= words.tolerated_energy_error(run.native.tolerance):
        doubts.append(words.ENERGY_ERROR.format(error=energy.error, residual=energy.residual))
    return doubts


class Screen:
    """Tells from a few numbers that `review` would find nothing, which spares making the log and the energy balance."""

    def __init__(self, model: CompiledModel, run: Run) -> None:
        self._logs_warnings = any(what.startswith(WARNING) for _, what in model.program.clauses)
        # A balance's own scale is never below the solver's. Half of what it tolerates leaves room for rounding.
        self._clear_share = words.tolerated_energy_error(run.native.tolerance) / 2

    def passes(self, report: Report, residual: float) -> bool:
        """Tell whether a run is beyond doubt, if so many joules of it are not accounted for."""
        scale = report.energy_scale
        return bool(
            abs(residual) <= self._clear_share * (scale if scale > LEAST_SCALE else LEAST_SCALE)
            and not (self._logs_warnings and report.logged)
            and report.worst_error <= words.TOLERATED_STEP_ERROR
            and not report.overrun
            and not report.undetermined[0]
        )
