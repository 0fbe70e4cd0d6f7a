"""The co-simulation master. It sets a run up and judges it, while the C code in `c/` takes the steps."""

import contextlib
import ctypes
import functools
import tempfile
from collections.abc import Iterator
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from shaftline.model import ModelError, limits
from shaftline.model.errors import join, listing
from shaftline.model.external import COMMAND, Slopes
from shaftline.model.types import Array
from shaftline.runtime.doubts import MOST_LOGGED
from shaftline.runtime.native import Follower, address_of
from shaftline.runtime.simulation import Simulation

from . import isolation
from .derivatives import linearised
from .instance import Instance, during_call_of, label_of
from .native import HISTORY, Failure, function_address, library
from .plan import Plan
from .review import coupling_doubts, recording_doubts, sampling_doubts, start_position_doubts
from .supervision import FmuError, Supervisor, Watch
from .unit_check import unit_doubts
from .wiring import Wiring

_STOP_MARGIN = 1e-9
"""FMUs are told a stop time that is later by this share of the run, as one that adds up its steps may overshoot."""
_INSPECTED_VALUES = 2000
"""The room for the course of one input within a step. Its 250 pieces or more follow several periods of a wave."""
_RUNTIME = {
    "run": "sl_run", "update": "sl_update", "set_inputs": "sl_set_inputs", "peek": "sl_peek", "save": "sl_save",
    "saved_size": "sl_saved_size", "restore": "sl_restore", "read_energies": "sl_energies",
}  # fmt: skip
"""The functions of the runtime that the C code calls, by their members in its structure."""


def cosimulate(simulation: Simulation) -> None:
    """Run a model that has FMUs in it."""
    if simulation.run.steady:
        raise ModelError("a model with FMUs cannot start from a steady state. Give start values", "initial")
    is_wanted = simulation.run.given.get("isolate_fmus", COMMAND.is_set())
    # An analysis goes on with the solver and the FMUs where the run has left them.
    is_isolated = is_wanted and isolation.IS_POSSIBLE and not simulation.model.flat.probes
    with _prepared(simulation, is_isolated) as master:
        if is_isolated:
            isolation.run_isolated(simulation, master.watch, master.labels, functools.partial(_run_whole, master))
        else:
            _run_whole(master)


def _run_whole(master: "Master") -> None:
    """Run from the start to the stop, and add the FMUs' linear models there if an analysis wants them."""
    with master.running():
        master.finish()
        if master.simulation.slopes is not None:
            master.simulation.slopes += [master.slopes(path) for path in master.fmus]


@contextlib.contextmanager
def cosimulation(simulation: Simulation) -> Iterator["Master"]:
    """Yield a master that stands at the start time. An FMU's failure leaves the block as a SimulationError."""
    with _prepared(simulation, False) as master, master.running():
        yield master


@contextlib.contextmanager
def _prepared(simulation: Simulation, is_isolated: bool) -> Iterator["Master"]:
    """Yield a master whose FMUs are unpacked. Each has its own folder, and so its own copy of global variables."""
    with tempfile.TemporaryDirectory(prefix="shaftline-fmu-", ignore_cleanup_errors=True) as folder:
        yield Master(simulation, Path(folder), is_isolated)


class Master:
    """Steps a simulation and its FMUs together. `names` are the exchanged signals, and `wired` those connected."""

    def __init__(self, simulation: Simulation, folder: Path, is_isolated: bool) -> None:
        self.simulation, self._folder = simulation, folder
        self._wiring = wiring = Wiring(simulation.model)
        self._plan = plan = Plan(simulation, wiring)
        self.fmus, self.names = wiring.fmus, wiring.names
        self.wired = set(compress(wiring.names, wiring.connected))
        self.labels = [label_of(path, wiring.fmus[path]._contents) for path in plan.paths]
        self.step_length = plan.step
        """The fixed communication step, or the longest controlled one."""
        program = simulation.model.program
        self.watch = Watch(MOST_LOGGED + 1, len(program.powers) + 2 * len(program.stores), shared=is_isolated)
        self.instances: dict[str, Instance] = {}
        self.signals: Array = np.zeros(len(wiring.names))
        """The exchanged signals at the present communication point."""
        self._history = np.zeros(len(wiring.names), dtype=HISTORY)
        self._model_inputs = np.zeros(2 * len(program.inputs))  # their values, and then their slopes
        self._tables: dict[str, Any] = {}
        self._library = library()
        for number, path in enumerate(plan.paths):
            try:
                wiring.fmus[path]._contents.unpack(folder / str(number))
            except ModelError as error:
                raise ModelError(str(error), join(path, "path")) from None

    @property
    def time(self) -> float:
        """The time of the last communication point."""
        return float(self.watch.board.time)

    def step_of(self, path: str) -> float:
        """Return an FMU's own step, or else the common one."""
        return self._plan.steps[path] or self.step_length

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Load and initialise the FMUs, and free them afterwards."""
        simulation, board = self.simulation, self.watch.board
        board.time = simulation.run.start_time
        self._core = self._library.master_create()
        supervisor = Supervisor(self.watch, simulation.run.given.get("fmu_timeout"), self._blame)
        supervisor.on_wait = lambda: simulation.show_progress(board.time)
        self.call = supervisor.call
        """Runs a function that uses the instances, so that it can be interrupted."""
        try:
            with self._reporting_crashes():
                try:
                    self.call(self._start)
                    yield
                finally:
                    if not supervisor.is_abandoned:
                        self.call(self._close)
        except FmuError as error:
            self._keep_finished_rows()
            simulation.fail(str(error), self.time)
        except KeyboardInterrupt:
            number, detail = self.watch.running_fmu, ""
            if number is not None:
                detail = during_call_of(self.labels[number], self.instances[self._plan.paths[number]].log)
            elif supervisor.is_abandoned:
                raise  # a second Ctrl-C has left the solver running, so its results cannot be read
            self._keep_finished_rows()
            simulation.interrupt(detail, self.time)
        finally:
            supervisor.close(self)

    def record_from_here(self) -> None:
        """Take up the run that the simulation has been given anew, which starts at the present time."""
        self._plan.watch_anew()
        self.call(self._begin)

    def exchange(self) -> None:
        """Act at once on a change of the solver's `last_inputs`."""
        self.call(self._do, self._library.master_exchange)

    def step(self, count: int = 1) -> None:
        """Go on by some common communication steps."""
        self.call(self._do, self._library.master_run, self.time + count * self.step_length)

    def run_to_stop(self) -> None:
        """Go on to the stop of the simulation's run, which may have been moved. Later calls can go further."""
        self._core.contents.stop = self.simulation.run.stop
        self.call(self._do, self._library.master_run, self.simulation.run.stop)

    def finish(self) -> None:
        """Run to the stop, and say what may have spoilt the result."""
        simulation, plan, core = self.simulation, self._plan, self._core.contents
        self.call(self._do, self._library.master_finish)
        self._collect()
        simulation.show_progress(simulation.run.stop)
        if simulation.following and core.note_count:
            notes = np.ctypeslib.as_array(core.notes, (core.note_count, 1 + core.noted_count))
            simulation.following.note(notes[:, 0].copy(), notes[:, 1:].T.copy())
        if simulation.run.stop > simulation.run.start_time:
            simulation.doubts += coupling_doubts(simulation, self.names, plan, self._history, core.largest_energy)
            simulation.doubts += recording_doubts(simulation, plan) + self.remarks()

    def slopes(self, path: str) -> Slopes:
        """Return an FMU's linear model at the present instant, by its derivatives."""
        return self.call(linearised, path, self.fmus[path], self.instances[path], self.wired, self.step_of(path))

    def remarks(self) -> list[str]:
        """Return the doubts about units and sampling, and the FMUs' own warnings."""
        own = [f"the FMU {each.name} warns: {text}" for each in self.instances.values() for text in each.warnings]
        return unit_doubts(self.simulation, self._wiring) + sampling_doubts(self._wiring, self._plan) + own

    def _blame(self, number: int, why: str) -> Exception:
        """Make the error for the FMU with this number."""
        return self.instances[self._plan.paths[number]].error(why)

    @contextlib.contextmanager
    def _reporting_crashes(self) -> Iterator[None]:
        """Have a command name an FMU that crashes, where there is no parent process to do that."""
        if not COMMAND.is_set() or self.watch.is_shared:
            yield
            return
        labels = (ctypes.c_char_p * len(self.labels))(*(label.encode(errors="replace") for label in self.labels))
        self._library.watch_for_crashes(ctypes.addressof(self.watch.board), labels)
        try:
            yield
        finally:
            self._library.watch_for_crashes(None, None)

    def _start(self) -> None:
        """Set the parameters, and initialise all together."""
        simulation, run, solver = self.simulation, self.simulation.run, self.simulation.solver
        model = simulation.model
        derived = dict(zip(model.program.derived, solver.derived(len(model.program.derived)), strict=True))
        values = model.values.changed(simulation.changes) | derived
        # An analysis steps the FMUs on past the run.
        stop = None if model.flat.probes else run.stop + _STOP_MARGIN * (run.stop - run.start_time)
        for number, path in enumerate(self._plan.paths):
            fmu = self.fmus[path]
            instance = self.instances[path] = Instance(path or "fmu", fmu._contents, number, self.watch)
            try:
                instance.load(self._folder / str(number))
            except FmuError as error:
                raise ModelError(str(error), join(path, "path")) from None
            instance.configure(fmu._changed_settings(path, values))
            instance.begin(run.start_time, stop, run.given.get("tolerance", fmu._contents.stated_tolerance))
        self._connect()
        solver.start(run.start_time)  # it may fail until its inputs are known
        # An FMU of FMI 1 shows its outputs only once it is initialised, so the others wait for that.
        for versions in ((1,), (2, 3)):
            group = [instance for instance in self.instances.values() if instance.contents.fmi in versions]
            if group and self._wiring.fed:
                self._do(self._library.master_propagate_start)
            for instance in group:
                instance.finish_beginning()
        self._do(self._library.master_propagate_start)
        simulation.check(solver.update(), starting=True)
        self._do(self._library.master_exchange)
        simulation.doubts += start_position_doubts(simulation, self._wiring, self.instances)
        self._begin()

    def _hand_over(self, **tables: Any) -> None:
        """Point the C structure at some arrays, and keep those."""
        self._tables |= tables
        for name, table in tables.items():
            setattr(self._core.contents, name, address_of(table))

    def _connect(self) -> None:
        """Fill in the C structure with the plan, the model and the FMUs."""
        simulation, plan, core, given = self.simulation, self._plan, self._core.contents, self.simulation.run.given
        solver, instances = simulation.solver, list(self.instances.values())
        core.board = ctypes.addressof(self.watch.board)
        core.sim = solver.handle
        core.report = ctypes.addressof(solver.report)
        for member, name in _RUNTIME.items():
            setattr(core, member, function_address(simulation.model.binary.runtime, name))
        plan.participants["slave"] = [ctypes.addressof(instance.slave.contents) for instance in instances]
        self._hand_over(
            signal=plan.signals, fmu=plan.participants, levels=plan.levels, starting_levels=plan.starting_levels,
            items=np.array(plan.items, dtype=np.intc), needs=self._wiring.needs, bonds=plan.bonds, now=self.signals,
            history=self._history, model_inputs=self._model_inputs, events=self.watch.events,
        )  # fmt: skip
        if self.watch.is_shared:
            self._hand_over(energies=self.watch.energies)
        core.signals = len(self.names)
        core.outputs = self._wiring.split
        core.fmus = len(instances)
        core.inputs_of_model = len(simulation.model.program.inputs)
        core.bond_count = len(plan.bonds)
        core.level_count = len(plan.levels)
        core.starting_level_count = len(plan.starting_levels)
        core.watches = sum(len(fmu._channels) for fmu in self.fmus.values())  # the most that there can be
        core.event_capacity = len(self.watch.events)
        core.most_events = limits.EVENTS

        core.start = simulation.run.start_time
        core.step = plan.step
        core.tolerance = plan.tolerance
        core.order = plan.order
        core.in_turn = given.get("coupling") != "jacobi"
        core.rolls_back = bool(plan.tolerance) and all(instance.can_roll_back for instance in instances)
        has_followers = not all(plan.steps.values())
        core.follows_model_events = bool(plan.tolerance) or (has_followers and "communication_step" not in given)
        core.keeps_grid = simulation.model.flat.probes is not None
        if plan.inspected:
            self._prepare_inspection()
        self._do(self._library.master_prepare)

    def _prepare_inspection(self) -> None:
        """Give the C code a course in which to follow the FMUs' inputs within a step."""
        program, inspected = self.simulation.model.program, self._plan.inspected
        columns = self._plan.signals["column"][inspected]
        is_plain = all(column < len(program.states) or not program.moving[column] for column in columns)
        self._inspection = Follower(columns, is_plain, _INSPECTED_VALUES * len(inspected))
        self._core.contents.inspection = self._inspection.address
        self._hand_over(inspected=np.array(inspected, dtype=np.intc))

    def _begin(self) -> None:
        """Tell the C code what to record, and start the signals' histories at the present time."""
        simulation, plan, core = self.simulation, self._plan, self._core.contents
        known = {name: i for i, name in enumerate([*self.names, *plan.watched_names])}
        noted = [known[name] for name in simulation.following.sources] if simulation.following else []
        self._hand_over(watch=plan.watched, noted=np.array(noted, dtype=np.intc))
        core.recorder = ctypes.addressof(simulation.recorder)
        core.stop = simulation.run.stop
        core.noted_count = len(noted) if simulation.following else -1
        self.watch.board.logged = 0
        self._do(self._library.master_begin)

    def _do(self, function: Any, *arguments: float) -> None:
        """Call the C code, and raise the error for any failure."""
        simulation, board = self.simulation, self.watch.board
        self._model_inputs[self._wiring.split : len(self._model_inputs) // 2] = simulation.solver.last_inputs
        if not (failure := function(self._core, *arguments)):
            return
        instance = self.instances[self._plan.paths[board.culprit]]
        if failure in (Failure.MODEL_FAILED, Failure.TOO_MANY_EVENTS):
            self._collect()
            simulation.check_event_count()
            simulation.check(board.status)
        elif failure == Failure.OUT_OF_MEMORY:
            raise MemoryError("there is not enough memory for this co-simulation")
        elif failure == Failure.LOOP_UNSOLVED:
            first, count = board.index, board.status
            names = listing(self.names[i] for i in self._plan.items[first : first + count])
            raise FmuError(
                f"no solution was found for the algebraic loop through {names}. Put a lag or a delay into it"
            )
        elif failure in (Failure.OUTPUT_NOT_FINITE, Failure.INPUT_NOT_FINITE):
            what = "its input " if failure == Failure.INPUT_NOT_FINITE else ""
            raise instance.error(f"{what}{self._wiring.channels[board.index].name} is infinite or not a number")
        instance.check(failure)

    def _collect(self) -> None:
        """Bring the simulation's accounts up to date."""
        simulation, board = self.simulation, self.watch.board
        simulation.log(self.watch.events[: board.logged].tolist())
        board.logged = 0
        simulation.counts |= {"communication_steps": board.steps, "rolled_back": board.rolled_back}
        simulation.coupling = dict(zip(self._plan.bond_names, self._plan.bonds["created"].tolist(), strict=True))

    def _keep_finished_rows(self) -> None:
        """Cut the result back to the last communication point."""
        self._collect()
        self.simulation.recorder.filled = self.watch.board.rows

    def _close(self) -> None:
        """Free the FMUs and the C structure."""
        for instance in self.instances.values():
            instance.close()
        self._library.master_destroy(self._core)
