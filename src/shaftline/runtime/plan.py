"""A run that is prepared once and done many times. A short one then takes a single call of the runtime."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from ctypes import byref
from typing import Any

import numpy as np

from shaftline.model import limits
from shaftline.model.types import Array

from . import outcome
from .bounds import bound_warnings
from .compiled_model import CompiledModel, Selection
from .energy import EnergyBalance, balance
from .native import WORK_PER_CALL, Account, NativePlan, Recorder, Solver, account_type, address_of
from .progress import ProgressDisplay
from .result import Ending, Event, Origin, Result, deferred_result
from .settings import MOST_KEPT_TIMES, Run
from .simulation import Simulation, run_model

Progress = bool | Callable[[float], object]
_first_byte: Callable[[Any], ctypes.c_char] = ctypes.c_char.from_buffer


class Plan:
    """A model with its settings and outputs. It keeps nothing of any run, so threads may share it."""

    def __init__(self, model: CompiledModel, run: Run, selection: Selection) -> None:
        self.model, self.run, self.selection = model, run, selection
        width = len(selection.columns)
        # A master, a search for the steady state, or so many rows take far longer than one call saves.
        is_long = (run.stop - run.start_time) / run.interval >= MOST_KEPT_TIMES
        self._is_direct = bool(width) and not (model.flat.externals or run.steady or is_long)
        if not self._is_direct:
            return
        self.times = run.times(width)
        self._shape = len(self.times), width
        self._vector = model.values.vector()
        self._parameters = ctypes.c_void_p(address_of(self._vector))
        self._doubts = model.doubts_before({})
        self._screen = outcome.Screen(model, run)
        with Solver(model.binary, self._vector, run.native) as solver:
            saved_size = solver.saved_size()
        self._new_account = account_type(len(model.program.powers) + 2 * len(model.program.stores), saved_size)
        recorder = Recorder(
            address_of(self.times), address_of(selection.columns), None, None, len(self.times), 0, width
        )
        native = NativePlan(
            model.binary.address, run.native, recorder, run.start_time, run.stop, WORK_PER_CALL, saved_size
        )
        self._native = byref(native)
        self._simulate = model.binary.runtime.sl_simulate

    def simulate(self, changes: Mapping[str, Any] | None, progress: Progress) -> Result:
        """Do the run, with some parameters changed. The result can be continued, and keeps its warnings to itself."""
        model = self.model
        if not self._is_direct:
            return run_model(model, self.run, self.selection, changes or {}, progress, with_ending=True)
        if changes:
            changes = dict(changes)
            vector = model.values.vector(changes)
            parameters = ctypes.c_void_p(address_of(vector))
            doubts = model.doubts_before(changes)
        else:
            changes, vector, parameters, doubts = {}, self._vector, self._parameters, self._doubts.copy()
        values, account = np.empty(self._shape), self._new_account()
        status = self._simulate(self._native, parameters, byref(_first_byte(values)), byref(account))
        report = account.report
        if status or account.sim or report.events > limits.EVENTS:
            return self._go_on(status, account, changes, vector, values, progress)
        if progress is not True and progress:
            progress((report.t - self.run.start_time) / (self.run.stop - self.run.start_time))
        parts = _Parts(self, account, changes, vector)
        result = deferred_result(values, self.selection.places, model.units, doubts, parts)
        if not self._screen.passes(report, account.residual):
            doubts += outcome.review(model, self.run, report, result.events, result.energy)
        if model.flat.bounds:
            doubts += bound_warnings(model, changes, result, self.run.native.tolerance)
        return result

    def _go_on(
        self,
        status: int,
        account: Account,
        changes: Mapping[str, Any],
        vector: Array,
        values: Array,
        progress: Progress,
    ) -> Result:
        """Finish a run that one call did not, or raise its error."""
        model, run = self.model, self.run
        if not account.sim:  # there was no memory for it, or it had too many events. A new run will say so
            return run_model(model, run, self.selection, changes, progress, with_ending=True)
        with Solver(model.binary, vector, run.native, account.sim) as solver, ProgressDisplay() as display:
            shown = display if progress is True else progress or None
            simulation = Simulation(model, run, self.selection, changes, shown, solver)
            simulation.use_rows(values)
            simulation.recorder.filled = account.filled
            if not account.has_started:
                simulation.check(status, starting=True)
            if not simulation.end_slice(status):
                simulation.advance(run.stop)
            return simulation.result(with_ending=True)


class _Parts:
    """The `Parts` of a result, from the account of its run."""

    __slots__ = ("_account", "_changes", "_plan", "_vector")

    def __init__(self, plan: Plan, account: Account, changes: Mapping[str, Any], vector: Array) -> None:
        self._plan, self._account, self._changes, self._vector = plan, account, changes, vector

    def time(self) -> Array:
        times = self._plan.times.copy()
        times.flags.writeable = False
        return times

    def events(self) -> list[Event]:
        return outcome.named_events(self._plan.model, self._account.read_log())

    def energy(self) -> EnergyBalance:
        report = self._account.report
        return balance(self._plan.model.program, self._account.energies[:], report.switching, report.energy_scale, {})

    def statistics(self) -> dict[str, int]:
        counts: dict[str, int] = self._account.report.counts()
        return counts

    def origin(self) -> Origin:
        return outcome.origin(self._plan.model, self._changes)

    def ending(self) -> Ending:
        saved = np.frombuffer(self._account.saved, dtype=np.uint8)
        return outcome.ending(self._plan.model, self._plan.run, self._changes, self._vector, saved)
