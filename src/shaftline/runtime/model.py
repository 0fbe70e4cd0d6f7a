"""The public ways to build a system and to run it."""

from __future__ import annotations

import contextlib
import copy
import functools
import gc
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal

from shaftline.compiler.flat import FlatModel
from shaftline.compiler.flatten import flatten
from shaftline.model import Component
from shaftline.model.internal import keep_build, kept_build
from shaftline.model.snapshots import snapshot

from .compiled_model import CompiledModel
from .continuing import continue_run
from .failures import warn
from .plan import Plan
from .result import Result
from .settings import check_settings, end_of_table, names_a_table, with_defaults

_SETTINGS = (
    "stop", "start_time", "interval", "tolerance", "method", "step", "max_step", "initial", "communication_step",
    "coupling_tolerance", "coupling", "extrapolation", "isolate_fmus", "fmu_timeout",
)  # fmt: skip
"""The names of the settings, in the order in which `Model.simulate` hands them on."""
_KEPT_PLANS = 8
"""For each model. That is enough for a loop that takes turns with a few settings."""


def _plan(model: CompiledModel, outputs: Iterable[str] | None, *settings: Any) -> Plan:
    given = with_defaults(model.flat.experiment, dict(zip(_SETTINGS, settings, strict=True)))
    return Plan(model, check_settings(**given), model.select(outputs))


_MANY_OBJECTS = 100_000
"""A search of this many objects for cycles takes some hundredths of a second."""


def _own_copy(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Copy the tables and arrays among some values. A result keeps them, and the caller may go on to edit its own."""
    return {name: value if isinstance(value, float) else copy.deepcopy(value) for name, value in parameters.items()}


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the search for cycles. A build makes many objects and next to no garbage, so that would be wasted.

    What a large build leaves is then put among the old objects, or each younger generation would search it in turn.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
            gc.enable()


class Model:
    """A system compiled to machine code, with the values that it had then. `build` makes it.

    It can be run any number of times, also from several threads at once.
    """

    def __init__(self, flat: FlatModel) -> None:
        self._compiled = CompiledModel(flat)
        self._recent_plan = functools.lru_cache(_KEPT_PLANS, typed=True)(_plan)

    @property
    def signals(self) -> dict[str, str]:
        """The SI unit of everything that can be recorded, by name."""
        return dict(self._compiled.units)

    @property
    def parameters(self) -> dict[str, Any]:
        """The SI value of everything that `simulate` can change, by name."""
        return self._compiled.parameters

    @property
    def states(self) -> list[str]:
        """The variables that are integrated."""
        return list(self._compiled.program.states)

    def simulate(
        self,
        stop: float | str | None = None,
        *,
        start_time: float | str | None = None,
        interval: float | str | None = None,
        outputs: Iterable[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
        tolerance: float | None = None,
        method: Literal["auto", "explicit", "implicit"] | None = None,
        step: float | str | None = None,
        max_step: float | str | None = None,
        initial: Literal["start", "steady"] | None = None,
        communication_step: float | str | None = None,
        coupling_tolerance: float | None = None,
        coupling: Literal["gauss_seidel", "jacobi"] | None = None,
        extrapolation: Literal[0, 1] | None = None,
        progress: bool | Callable[[float], object] = True,
        isolate_fmus: bool | None = None,
        fmu_timeout: float | str | None = None,
        continue_from: Result | None = None,
    ) -> Result:
        """Run the model. Times are in seconds, or texts with a unit such as "5 ms".

        A model from `load_modelica` takes each setting that is left out from its `experiment` annotation, and is the
        only kind that needs no stop time.

        Args:
            stop: The end of the run; or the name of a table over time, such as "driver.trace", to stop at its last row.
            start_time: The beginning of the run; by default 0.
            interval: The time between rows; by default a thousandth of the run.
            outputs: The signals to record; by default all.
            parameters: Values for this run only, such as {"engine.J": 0.3, "engine.start.w": "900 rpm"}.
            tolerance: The relative error allowed in one step; by default 1e-6.
            method: The integrator. "auto", the default, switches between the other two as stiffness comes and goes.
            step: A fixed step, in place of error control.
            max_step: The longest step; by default about a fiftieth of the run.
            initial: "start", the default, begins at the start values. "steady" begins at an equilibrium that keeps
                the start values which were given.
            communication_step: With FMUs, the time between exchanges. With `coupling_tolerance`, it is the longest.
            coupling_tolerance: With FMUs, the error allowed in their signals, by which the step is then controlled.
            coupling: With FMUs, whether they step one after the other, as by default, or all on the same inputs.
            extrapolation: With FMUs, 0 holds all signals between exchanges, and 1 continues all as straight lines. By
                default only an FMU that declares that it can take them gets lines.
            progress: Whether a long run shows its progress, or a function that takes the fraction done.
            isolate_fmus: Whether the run takes place in a child process, so that an FMU that crashes is an error like
                any other. The commands do that by default. It has no effect on Windows.
            fmu_timeout: The time on the wall clock after which a call of an FMU counts as hung; by default none.
            continue_from: An earlier result of this model. The run goes on from its end, with its parameters, outputs
                and settings, and the new result holds both. Only `interval`, `tolerance` and `max_step` may change.

        Returns:
            The signals, the events and the energy balance. Its warnings are also raised as SimulationWarning.

        Raises:
            ModelError: The settings, the parameters or the start values are wrong.
            SimulationError: The run could not go on. The error holds the result so far.
        """
        if parameters:
            parameters = _own_copy(parameters)
        if isinstance(stop, str) and names_a_table(stop):
            stop = end_of_table(stop, self._compiled.values, parameters or {})
        settings = (
            stop, start_time, interval, tolerance, method, step, max_step, initial, communication_step,
            coupling_tolerance, coupling, extrapolation, isolate_fmus, fmu_timeout,
        )  # fmt: skip
        if continue_from is None:
            model = self._compiled.suited_to(parameters) if parameters else self._compiled
            names = outputs if outputs is None or isinstance(outputs, str) else tuple(outputs)
            try:
                plan = self._recent_plan(model, names, *settings)
            except TypeError:  # a value cannot be a key, as an array cannot
                plan = _plan(model, names, *settings)
            result = plan.simulate(parameters, progress)
        else:
            given = dict(zip(_SETTINGS, settings, strict=True), outputs=outputs)
            result = continue_run(self._compiled, continue_from, given, parameters, progress)
        warn(result.warnings)
        return result


def build(system: Component) -> Model:
    """Compile a system, to run it many times. A structure that was built before is taken from the cache.

    Args:
        system: A system, or a single component.

    Returns:
        The model, with the values that the system has now.

    Raises:
        ModelError: The equations have no solution, or more than one. The message names the parts at fault.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> wheel = line.add("wheel", rotational.Inertia(J=1))
        >>> drive = line.add("drive", rotational.ConstantTorque(tau_constant=10))
        >>> line.connect(drive.flange, wheel.flange_a)
        >>> model = sl.build(line)
        >>> [round(model.simulate(2, parameters={"wheel.J": J}).at("wheel.w", 2), 6) for J in (1, 4)]
        [20.0, 5.0]
    """
    model: Model | None = kept_build(system)
    # The equations of a user's class may read anything, such as a global, so they are always read again.
    if model is not None and model._compiled.is_library_only:
        return model
    with _without_collection():
        model = Model(flatten(system))
        model._compiled.snapshot = snapshot(system)
    return keep_build(system, model)


def compiled_model(system: Component | Model) -> CompiledModel:
    """Return the inside of a model, for the other packages of shaftline. A system is built first."""
    return (system if isinstance(system, Model) else build(system))._compiled


def simulate(system: Component, stop: float | str | None = None, **settings: Any) -> Result:
    """Build a system and run it.

    Args:
        system: A system, or a single component.
        stop: The end of the run, in seconds or as a text with a unit. Only a model from `load_modelica` needs none:
            its `experiment` annotation gives each setting that is left out.
        **settings: The keyword arguments of `Model.simulate`, such as `interval`, `outputs` and `tolerance`.

    Returns:
        The signals, the events and the energy balance.

    Raises:
        ModelError: The system or the settings are wrong.
        SimulationError: The run could not go on. The error holds the result so far.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> wheel = line.add("wheel", rotational.Inertia(J=1))
        >>> drive = line.add("drive", rotational.ConstantTorque(tau_constant=10))
        >>> line.connect(drive.flange, wheel.flange_a)
        >>> result = sl.simulate(line, stop="2 s", interval=1)
        >>> result["wheel.w"].round(6).tolist()
        [0.0, 10.0, 20.0]
    """
    return build(system).simulate(stop, **settings)
