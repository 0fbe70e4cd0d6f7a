"""A simulation that the caller advances, and whose inputs the caller sets."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from shaftline.compiler.flatten import flatten
from shaftline.compiler.probes import START
from shaftline.fmi.master.cosimulation import Master, cosimulation
from shaftline.model import Component, Input, ModelError
from shaftline.model.arrays import elements_among
from shaftline.model.errors import nearest
from shaftline.model.internal import all_parts, declared
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.failures import CAUSES, SimulationError, warn
from shaftline.runtime.model import Model
from shaftline.runtime.native import Status
from shaftline.runtime.result import Result, UnknownSignalError, forget_origin
from shaftline.runtime.settings import MOST_VALUES, check_settings, with_defaults
from shaftline.runtime.simulation import Simulation

_SLACK = 1e-9
"""Of a step. A clock that ticks this close to the step's end waits for the inputs that are given there."""
_ROUNDING = 1e-14
"""Of the time. Late in a long run, its rounding is larger than that share of a short step."""
_NOT_FOR_STEPPING = {
    "stop": "a stepper has no stop time. It goes on for as long as you call `step`",
    "initial": "a stepper begins at the start values. Give those of a steady state, which `analysis.trim` finds",
    "isolate_fmus": "the FMUs of a stepper run in your own process",
}


class Stepper:
    """A simulation that your own loop advances, as a test bench or a controller written in Python would.

    Read a signal as `stepper["wheel.w"]`, and give inputs to `step`. An input holds its value until it gets another.
    Until then it follows whatever is connected to it, or has its default, or is 0. Within a step the solver takes as
    many steps as its tolerance needs, and locates events exactly. Use it in a `with` block, which frees any FMUs.

    Args:
        system: A system, or a single component. It may hold FMUs.
        interval: The length of a step, in seconds or as a text with a unit.
        inputs: The dotted names of the signal inputs that you will set, such as "brake.f_normalized".
        outputs: The signals to record for `result`; by default all. Any signal can be read between steps.
        parameters: Values for this run only, as for `Model.simulate`.
        **settings: The solver's settings of `Model.simulate`, such as `start_time` and `tolerance`.

    Raises:
        ModelError: The system, a name or a setting is wrong.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> wheel = line.add("wheel", rotational.Inertia(J=1))
        >>> motor = line.add("motor", rotational.Torque())
        >>> line.connect(motor.flange, wheel.flange_a)
        >>> with sl.Stepper(line, "100 ms", inputs=["motor.tau"]) as stepper:
        ...     while stepper["wheel.w"] < 9:
        ...         stepper.step({"motor.tau": 5 * (10 - stepper["wheel.w"])})
        ...     result = stepper.result()
        >>> result["wheel.w"].round(6).tolist()
        [0.0, 5.0, 7.5, 8.75, 9.375]
    """

    def __init__(
        self,
        system: Component,
        interval: float | str,
        *,
        inputs: Iterable[str] = (),
        outputs: Iterable[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        names = [inputs] if isinstance(inputs, str) else list(inputs or ())
        model = _model_with_inputs(system, names).suited_to(parameters or {})
        assert model.flat.probes is not None
        self._model, self._probes = model, model.flat.probes
        for name in settings.keys() & _NOT_FOR_STEPPING.keys():
            raise ModelError(_NOT_FOR_STEPPING[name], name)
        settings = with_defaults(model.flat.experiment, settings, "start_time", "tolerance")
        with inside("interval"):
            self._interval = checked_si(interval, "s", "length of a step", above=0)
        with inside("start_time"):
            self._time = self._grid_start = checked_si(settings.get("start_time") or 0, "s", "start time")
        self._grid_steps = 0
        run = check_settings(**{"max_step": self._interval, **settings}, stop=self._next_on_grid(), interval=interval)
        self._selection = model.select(self._recorded(outputs))
        self._times: list[float] = []
        self._rows: list[Array] = []
        self._why_ended = ""
        self._rows_reviewed = 0
        self._simulation = Simulation(model, run, self._selection, {**(parameters or {}), START: self._time}, None)
        self._simulation.recorder.rows = 0  # the rows are taken here, between the steps
        self._solver_in_use, self._fmus_in_use = contextlib.ExitStack(), contextlib.ExitStack()
        self._master: Master | None = None
        with self._ending_on_failure():
            self._start()

    @property
    def time(self) -> float:
        """The time that the run has reached, in seconds."""
        return self._time

    def __getitem__(self, name: str) -> float:
        """Return a signal's present value, in SI."""
        self._require_running()
        column, sign = self._place(name)
        with self._ending_on_failure():
            return sign * float(self._read(np.array([column], dtype=np.intc))[0]) + 0.0

    def __contains__(self, name: object) -> bool:
        return name in self._model.program.signals and name not in self._probes.names

    def set(self, inputs: Mapping[str, Any]) -> None:
        """Give inputs new values from now on, without advancing. Signals that follow them directly change at once.

        The last values that are given at one instant are the ones that count. Any events that earlier ones set off at
        that instant are taken back.

        Args:
            inputs: The values by name, in SI or as texts with units.

        Raises:
            ModelError: A name is not among the stepper's inputs, or a value is no finite number of the right unit.
            SimulationError: The model has no solution with these values.
        """
        self._require_running()
        if not isinstance(inputs, Mapping):
            raise ModelError(f"expected values by name, such as {{'motor.tau': 5}}, but got {inputs!r}", "inputs")
        values = {name: self._checked(name, value) for name, value in inputs.items()}
        fed, names = self._simulation.solver.last_inputs, [symbol.name for symbol in self._probes.inputs]
        for name, value in values.items():
            probe = self._probes.placed[name]
            fed[names.index(probe.opened)] = 1
            fed[names.index(probe.added)] = value
        with self._ending_on_failure():
            self._take_inputs()

    def step(self, inputs: Mapping[str, Any] | None = None, *, duration: float | str | None = None) -> None:
        """Give inputs new values, and advance by one step.

        Args:
            inputs: As for `set`. Those that are left out keep their values.
            duration: The length of this step, in seconds or as a text with a unit; by default the interval.

        Raises:
            ModelError: A name or a value is wrong. Nothing has changed then, and the run can go on.
            SimulationError: The run could not go on. The error holds the result so far.
        """
        self._require_running()
        with inside("duration"):
            length = None if duration is None else checked_si(duration, "s", "length of a step", above=0)
        end = self._next_on_grid() if length is None else self._time + length
        if not end > self._time:
            raise ModelError(f"this step is too short to change the time, which is {self._time:g} s", "duration")
        if (len(self._rows) + 2) * (len(self._selection.columns) + 1) > MOST_VALUES:
            raise ModelError(f"a result may hold no more than {MOST_VALUES:,} values. Record fewer", "outputs")
        if inputs is not None:
            self.set(inputs)
        with self._ending_on_failure():
            self._rows.append(self._read(self._selection.columns))
            self._times.append(self._time)
            self._advance(end)
        self._time = end
        if length is None:
            self._grid_steps += 1
        else:
            self._grid_start, self._grid_steps = end, 0

    def result(self) -> Result:
        """Collect the run so far. It can go on afterwards.

        Returns:
            A row for the beginning of each step, with the inputs given there, and one for the present; the events; and
            the energy balance. Its warnings are also raised as SimulationWarning.
        """
        self._require_running()
        with self._ending_on_failure():
            if self._master and self._times:
                self._master.finish()
            last = self._read(self._selection.columns)
        result = self._result_of([*self._times, self._time], [*self._rows, last], finished=True)
        self._rows_reviewed = len(self._rows)
        warn(result.warnings)
        return result

    def close(self) -> None:
        """Free the solver and any FMUs. The end of a `with` block does this.

        If there have been steps since the last `result`, any doubts about the run are raised as SimulationWarning.
        """
        try:
            if not self._why_ended and self._rows_reviewed < len(self._rows):
                self.result()
        finally:
            self._free()

    def _free(self) -> None:
        self._why_ended = self._why_ended or "this stepper is closed. Take its result inside the `with` block"
        with self._solver_in_use:
            self._fmus_in_use.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            self._free()
        else:
            self.close()

    def __del__(self) -> None:
        if hasattr(self, "_fmus_in_use"):
            self._free()

    def _start(self) -> None:
        simulation = self._simulation
        solver = self._solver_in_use.enter_context(simulation.solver)
        solver.last_inputs = np.zeros(len(self._probes.inputs))
        if self._model.flat.externals:
            self._master = self._fmus_in_use.enter_context(cosimulation(simulation))
            return
        solver.set_inputs(np.zeros(0))
        simulation.check(solver.start(self._time), starting=True)

    def _take_inputs(self) -> None:
        if self._master:
            self._master.exchange()
            return
        self._simulation.solver.set_inputs(np.zeros(0))
        self._simulation.check(self._simulation.solver.update())

    def _advance(self, end: float) -> None:
        simulation, solver = self._simulation, self._simulation.solver
        simulation.run = simulation.run._replace(stop=end)
        if self._master:
            self._master.run_to_stop()
            return
        slack = _SLACK * (end - self._time) + _ROUNDING * abs(end)
        while solver.report.t < end - slack:
            status = solver.run(end, None, slack)
            simulation.log(solver.take_log())
            simulation.check(status)
            simulation.check_event_count()
        simulation.check(solver.update())

    def _next_on_grid(self) -> float:
        """Return the end of the next step of the usual length. Counting steps keeps rounding from adding up."""
        return float(f"{self._grid_start + (self._grid_steps + 1) * self._interval:.15g}")

    def _read(self, columns: NDArray[np.intc]) -> Array:
        """Return the present values of some outputs. One that is no number ends the run, as it would any other."""
        values = self._simulation.solver.peek(columns)
        if not (is_finite := np.isfinite(values)).all():
            name = self._model.program.outputs[columns[is_finite.argmin()]]
            self._simulation.fail(CAUSES[Status.NOT_FINITE].format(name=name), self._time)
        return values

    def _result_of(self, times: list[float], rows: list[Array], *, finished: bool) -> Result:
        """Make a result. Events at the present instant stay in the solver's log, since new inputs may undo them."""
        simulation = self._simulation
        events, doubts = simulation.events, simulation.doubts
        simulation.events, simulation.doubts = list(events), list(doubts)
        simulation.log(simulation.solver.read_log())
        simulation.use_finished_rows(np.array(times), np.array(rows).reshape(len(rows), len(self._selection.columns)))
        result = simulation.result(finished=finished)
        simulation.recorder.filled = 0
        simulation.events, simulation.doubts = events, list(self._model.flat.caveats) if self._master else doubts
        result.warnings[:] = dict.fromkeys(result.warnings)
        forget_origin(result, keep_diagram=True)
        return result

    @contextlib.contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        """Close the stepper if the block fails, and give a SimulationError the rows so far."""
        try:
            try:
                yield
            except BaseException:
                with self._fmus_in_use:  # the master turns an FMU's failure into a SimulationError as it closes
                    raise
        except BaseException as error:
            if isinstance(error, SimulationError) and self._times:
                error.result = self._result_of(self._times, self._rows, finished=False)
            self._why_ended = f"this stepper cannot go on, as it was stopped: {error or type(error).__name__}"
            self._free()
            raise

    def _require_running(self) -> None:
        if self._why_ended:
            raise ModelError(self._why_ended)

    def _recorded(self, outputs: Iterable[str] | None) -> list[str]:
        if outputs is None:
            return self._signals()
        given = [outputs] if isinstance(outputs, str) else outputs
        names = [name for each in given for name in elements_among(each, self._signals()) or [each]]
        for name in names:
            self._place(name)
        return names

    def _signals(self) -> list[str]:
        return [name for name in self._model.program.signals if name not in self._probes.names]

    def _place(self, name: str) -> tuple[int, int]:
        if name in self:
            return self._model.program.signals[name]
        if name in self._model.units and name not in self._probes.names:
            raise UnknownSignalError("a stepper reads only the inputs and outputs of an FMU, and not its insides", name)
        raise UnknownSignalError(f"no such signal. {nearest(name, self._signals())}", name)

    def _checked(self, name: str, value: Any) -> float:
        if name not in self._probes.placed:
            advice = nearest(name, self._probes.placed)
            raise ModelError(f"this is not among the `inputs` that the stepper was made with. {advice}", name)
        with inside(name):
            is_flag = isinstance(value, bool | np.bool_)
            return checked_si(float(value) if is_flag else value, self._model.units[name], "input")


def _model_with_inputs(system: Component, inputs: list[str]) -> CompiledModel:
    """Build the system with a probe on each input, through which a value can take the place of its source."""
    if isinstance(system, Model):
        raise ModelError("a stepper builds the model with the inputs that you name, so give it the System itself")
    if not isinstance(system, Component):
        raise ModelError(f"expected a System or a Component, but got {system!r}")
    known = [f"{path}.{name}".lstrip(".") for path, part in all_parts(system) for name in declared(part, Input)]
    for name in inputs:
        if not isinstance(name, str):
            raise ModelError(f'expected dotted names, such as "motor.tau", but got {name!r}', "inputs")
        if name not in known:
            raise ModelError(f"'{name}' is no signal input. {nearest(name, known)}", "inputs")
    flat = flatten(system, probes=inputs)
    assert flat.probes is not None
    for name in inputs:
        if name not in flat.probes.placed:
            raise ModelError(f"'{name}' is not connected to anything inside its system", "inputs")
    try:
        return CompiledModel(flat)
    except ModelError as error:
        if (name := error.key.rpartition(":")[0]) not in inputs:
            raise
        cause = "this input jumps at each step, but the model needs its derivative. Put a filter behind it, as a motion"
        raise ModelError(f"{cause} source does with exact = false", name) from None
