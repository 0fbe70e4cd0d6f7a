"""One run of a model: its solver, its rows and its log."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from shaftline.model import limits
from shaftline.model.external import Slopes
from shaftline.model.internal import master_of
from shaftline.model.types import Array

from . import doubts as words
from .bounds import bound_warnings
from .compiled_model import CompiledModel, Selection
from .doubts import MOST_LOGGED
from .energy import EnergyBalance, balance
from .failures import SimulationError, SimulationInterrupt, cause, start_error
from .following import Following
from .native import Recorder, Solver, Status, address_of
from .outcome import ending, named_events, origin, review
from .progress import ProgressDisplay
from .result import Event, Result, put_before
from .settings import Run
from .steady import steady_start


class Simulation:
    """`finish` runs it. In a co-simulation, a master drives its solver, and adds to its accounts.

    Given a `solver` that has these settings and parameters, it takes that over.
    """

    def __init__(
        self,
        model: CompiledModel,
        run: Run,
        selection: Selection,
        changes: Mapping[str, Any],
        progress: Callable[[float], object] | None,
        solver: Solver | None = None,
    ) -> None:
        self.model, self.changes, self._progress = model, changes, progress
        self.vector = model.values.vector(changes)
        self.record(run, selection)
        self.doubts = model.doubts_before(changes)
        self.counts: dict[str, int] = {}
        self.coupling: dict[str, float] = {}
        self.slopes: list[Slopes] | None = None
        """Given a list, a master adds each external component's linear model at the stop."""
        self.outcome: Result | None = None
        """The result, if another process has done the run."""
        self.energies: list[float] | None = None
        """The solver's energies, if that process has died."""
        self.earlier: Result | None = None
        """The run that this one goes on from."""
        self.solver = solver or Solver(model.binary, self.vector, run.native)

    def record(self, run: Run, selection: Selection) -> None:
        """Make room for the rows and the log of a run, and forget any earlier ones."""
        self.run, self.selection, width = run, selection, len(selection.columns)
        self.times = run.times(width)
        self.values = np.empty((len(self.times), width))
        addresses = address_of(self.times), address_of(selection.columns), address_of(self.values)
        self.following = Following(self.model, selection) if selection.followed else None
        self.recorder = Recorder(*addresses, self.following and self.following.address, len(self.times), 0, width)
        self.events: list[Event] = []

    def use_rows(self, values: Array) -> None:
        """Record into another array of the same shape."""
        self.values, self.recorder.values = values, address_of(values)

    def use_finished_rows(self, times: Array, values: Array) -> None:
        """Make the result from rows that the caller has taken itself."""
        self.times, self.values, self.recorder.filled = times, values, len(times)

    def keep_quiet(self) -> None:
        """Show no progress."""
        self._progress = None

    def show_progress(self, time: float) -> None:
        """Say that the run has reached a time."""
        if self._progress:
            self._progress((time - self.run.start_time) / (self.run.stop - self.run.start_time))

    def finish(self) -> None:
        """Run from the start to the stop."""
        if externals := list(self.model.flat.externals.values()):
            master_of(externals[0])(self)
            return
        self.start()
        self.advance(self.run.stop)

    def start(self) -> None:
        """Bring a model with no FMUs to its start."""
        model, run = self.model, self.run
        self.check(self.solver.start(run.start_time), starting=True)
        if run.steady:
            point, doubts = steady_start(model, self.changes, run.start_time)
            self.doubts += doubts
            self.check(self.solver.resume(run.start_time, point), starting=True)

    def advance(self, stop: float) -> None:
        """Run to the end, with the last row."""
        while not self.end_slice(self.solver.run(stop, self.recorder)):
            pass

    def end_slice(self, status: int) -> bool:
        """Act on what the solver has done in one call, and tell whether the run is over."""
        solver = self.solver
        if solver.report.logged:
            self.log(solver.take_log())
        if status == Status.ENDED:
            self._end_early()
            return True
        self.check(status)
        self.check_event_count()
        self.show_progress(solver.report.t)
        return bool(self.recorder.filled == self.recorder.rows)

    def _end_early(self) -> None:
        """Make the instant at which the model itself has ended the run that of the last row."""
        time, rows = self.solver.report.t, self.recorder.filled + 1
        self.times, self.values = self.times[:rows].copy(), self.values[:rows]
        self.times[-1] = time
        self.run = self.run._replace(stop=time)
        self.recorder.times, self.recorder.rows = address_of(self.times), rows
        self.check(self.solver.run(time, self.recorder))

    def check_event_count(self) -> None:
        """Stop a run that has had too many."""
        if self.solver.report.events > limits.EVENTS:
            self.fail(words.TOO_MANY_EVENTS.format(limit=limits.EVENTS), self.solver.report.t)

    def check(self, status: int, *, starting: bool = False) -> None:
        """Raise the error for a status of the solver."""
        if not status:
            return
        program, units, report = self.model.program, self.model.units, self.solver.report
        if starting and (error := start_error(program, units, report)):
            raise error
        self.fail(cause(program, units, report, bool(self.run.native.step)), report.t)

    def fail(self, why: str, time: float) -> NoReturn:
        """Stop, with the result so far."""
        self.doubts[:] = self.model.flat.caveats
        raise SimulationError(words.STOPPED.format(time=time, why=why), time, self.result(finished=False))

    def interrupt(self, detail: str, time: float) -> NoReturn:
        """Pass Ctrl-C on with the result so far. `detail` continues the message."""
        self.doubts[:] = self.model.flat.caveats
        message = f"the simulation was interrupted at {time:.9g} s{detail}"
        raise SimulationInterrupt(message, self.result(finished=False)) from None

    def energy(self) -> EnergyBalance:
        """The balance so far."""
        program, report = self.model.program, self.solver.report
        energies = self.energies or self.solver.energies(len(program.powers) + 2 * len(program.stores))
        return balance(program, energies, report.switching, report.energy_scale, self.coupling)

    def result(self, *, finished: bool = True, with_ending: bool = False) -> Result:
        """Return what has been recorded. A result `with_ending` can be continued, unless the model has FMUs."""
        if self.outcome is not None:
            return self.outcome
        model, report, rows, energy = self.model, self.solver.report, self.recorder.filled, self.energy()
        if finished:
            self.doubts += review(model, self.run, report, self.events, energy)
        if len(self.events) > MOST_LOGGED:
            self.doubts.append(words.FULL_LOG.format(limit=MOST_LOGGED))
        statistics = report.counts() | self.counts
        signals = (self.times[:rows], self.values[:rows], self.selection.places, model.units)
        result = Result(*signals, self.events[:MOST_LOGGED], energy, statistics, self.doubts)
        result._origin = origin(model, self.changes)
        if finished and rows and model.flat.bounds:
            result.warnings += bound_warnings(model, self.changes, result, self.run.native.tolerance)
        if self.following and rows == len(self.times):
            result._courses = self.following.courses(result)
        if self.earlier is not None:
            put_before(result, self.earlier)
        if with_ending and not model.flat.externals:
            result._ending = ending(model, self.run, self.changes, self.vector, self.solver.save())
        return result

    def log(self, entries: list[tuple[float, int, int]]) -> None:
        """Add the solver's events: time, source and mode."""
        if len(self.events) <= MOST_LOGGED:
            self.events += named_events(self.model, entries)


def run_model(
    model: CompiledModel,
    run: Run,
    selection: Selection,
    changes: Mapping[str, Any],
    progress: bool | Callable[[float], object] = False,
    *,
    with_ending: bool = False,
) -> Result:
    """Run a model with settings that are checked already. Unlike `simulate`, it keeps its warnings in the result."""
    with ProgressDisplay() as display:
        simulation = Simulation(model, run, selection, changes, display if progress is True else progress or None)
        with simulation.solver:
            simulation.finish()
            return simulation.result(with_ending=with_ending)
