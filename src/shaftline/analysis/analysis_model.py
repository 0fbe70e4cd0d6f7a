"""A system that is built with probes, and the ways to bring its solver to an operating point."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shaftline.compiler.flat import FlatModel
from shaftline.compiler.flatten import flatten
from shaftline.compiler.probes import SMOOTH, START
from shaftline.model import Component, Input, ModelError, Output, System
from shaftline.model.declarations import Declaration
from shaftline.model.errors import nearest
from shaftline.model.external import Slopes
from shaftline.model.internal import children_of, declarations_of
from shaftline.model.types import Array
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.held_solver import Instrumented, Placed
from shaftline.runtime.native import Settings, Solver
from shaftline.runtime.settings import Run, check_settings
from shaftline.runtime.simulation import Simulation
from shaftline.runtime.steady import Request, find_steady_state

_TOLERANCE = 1e-6
"""That of a solver which only stands at a point."""
_SAME_TIME = 1e-12
"""Relative. A snapshot this close to the start is at the start, and needs no run."""
_NEVER = 1e300
"""A stop time that lies after any start time."""


def names_of(value: str | Iterable[str], key: str) -> list[str]:
    """Read one name or several as a list without repeats. `key` is the argument that gave them."""
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(name, str) for name in names):
        raise ModelError('expected dotted names, such as "load.w"', key)
    return list(dict.fromkeys(names))


def declaration_of(system: Component, name: str) -> Declaration | None:
    """Return the declaration that a dotted name stands for, or None."""
    first, _, rest = name.partition(".")
    if isinstance(system, System) and rest and first in children_of(system):
        return declaration_of(children_of(system)[first], rest)
    return declarations_of(system).get(name)


def loosened(flat: FlatModel, values: Mapping[str, float]) -> FlatModel:
    """Give values of their own to some parameters that followed from others. The model is changed in place."""
    for symbol in [symbol for symbol in flat.derived if flat.names[symbol] in values]:
        del flat.derived[symbol]
        flat.values[symbol] = values[flat.names[symbol]]
    return flat


class Settled(NamedTuple):
    """A steady state of a model with FMUs, which outlives the run that found it."""

    time: float
    point: Array
    slopes: list[Slopes]
    doubts: list[str]


class Probed(Instrumented):
    """A system that is compiled with probes. A probe can cut a signal from its source, and add to it.

    Args:
        system: The system.
        probes: The signals that get a probe, each with the argument that named it.
        loose: Parameters that get values of their own, as for `loosened`.
        dead_times: Dead times to insert, as for `flatten`.
    """

    def __init__(
        self,
        system: Component,
        probes: Mapping[str, str],
        loose: Mapping[str, float] | None = None,
        dead_times: Mapping[str, float] | None = None,
    ) -> None:
        flat = loosened(flatten(system, probes=probes, dead_times=dead_times), loose or {})
        assert flat.probes is not None
        for name, key in probes.items():
            if name not in flat.probes.placed:
                raise ModelError(_no_probe(name, flat), key)
        try:
            super().__init__(CompiledModel(flat))
        except ModelError as error:
            name = error.key.rpartition(":")[0]
            if name not in probes:
                raise
            raise ModelError(f"{name}: {error.cause}", probes[name]) from None

    def parameters(self) -> dict[str, Any]:
        """Return the SI value of every parameter, also of those that follow from others."""
        with Solver(self.model.binary, self.model.values.vector(), Settings()) as solver:
            derived = solver.derived(len(self.program.derived))
        return self.model.parameters | dict(zip(self.program.derived, derived, strict=True))

    @contextlib.contextmanager
    def running(
        self, run: Run, changes: Mapping[str, Any], outputs: Sequence[str] = (), followed: Sequence[str] = ()
    ) -> Iterator[Simulation]:
        """Set up a simulation that has yet to start, with all probes closed."""
        simulation = Simulation(self.model, run, self.model.select(outputs, followed), changes, None)
        assert self.model.flat.probes is not None
        simulation.solver.last_inputs = np.zeros(len(self.model.flat.probes.inputs))
        with simulation.solver:
            yield simulation

    def feed(self, solver: Solver, values: Mapping[str, float | None]) -> None:
        """Open some probes, and give them values, from the solver's next inputs on. None leaves a probe closed."""
        first = len(self.program.states) + len(self.program.inputs) - len(solver.last_inputs)
        for name, value in values.items():
            if value is not None:
                probe = self.probes[name]
                solver.last_inputs[[self.inputs[probe.opened] - first, self.inputs[probe.added] - first]] = 1, value
        solver.last_inputs[self.inputs[SMOOTH] - first] = 1

    @contextlib.contextmanager
    def steady_state(
        self,
        time: float,
        request: Request,
        inputs: Mapping[str, float | None],
        changes: Mapping[str, Any],
        guess: Mapping[str, float] | None,
        brief: bool,
    ) -> Iterator[Placed]:
        """Solve for a steady state, and stay there. `inputs` has the held inputs' values and the free ones' guesses."""
        run = check_settings(start_time=time, stop=time + abs(time) + 1)
        run.native.max_step, run.native.frozen = np.inf, True
        with self.running(run, {**changes, START: time}) as simulation:
            solver = simulation.solver
            self.feed(solver, inputs)
            solver.set_inputs(np.zeros(0))
            simulation.check(solver.start(time), starting=True)
            placed = Placed(self, solver, time)
            placed.doubts += simulation.doubts
            placed.open(inputs)
            find_steady_state(placed, request, guess, brief=brief)
            yield placed

    @contextlib.contextmanager
    def revisited(self, settled: Settled, changes: Mapping[str, Any]) -> Iterator[Placed]:
        """Stand at a steady state that is known, with the FMUs' outputs as constants."""
        vector = self.model.values.vector({**changes, START: settled.time})
        with Solver(self.model.binary, vector, Settings(tolerance=_TOLERANCE, max_step=np.inf, frozen=True)) as solver:
            solver.resume(settled.time, settled.point, placing=True)
            placed = Placed(self, solver, settled.time)
            placed.slopes, placed.doubts = settled.slopes, list(settled.doubts)
            yield placed

    def finish(self, simulation: Simulation) -> None:
        """Run to the stop, with the inputs in the solver's `last_inputs`."""
        if not self.model.flat.externals:
            simulation.solver.set_inputs(np.zeros(0))
        simulation.finish()

    @contextlib.contextmanager
    def snapshot(
        self, time: float, settings: Mapping[str, Any], changes: Mapping[str, Any], linear: bool
    ) -> Iterator[Placed]:
        """Simulate up to a time, and stay there. If `linear`, any FMUs are linearised."""
        start = start_of(settings)
        if time < start:
            raise ModelError(f"{time:g} s is before the start, at {start:g} s", "at")
        is_later = time > start + _SAME_TIME * abs(start)
        run = check_settings(**{**settings, "stop": time if is_later else start + 1})  # the check wants a later stop
        with self.running(run._replace(stop=time), {**changes, START: time}) as simulation:
            simulation.slopes = [] if linear else None
            self.finish(simulation)
            if simulation.solver.report.ended and simulation.solver.report.t < time:
                simulation.check(simulation.solver.run(time, None))  # the model has ended the run before that time
            reviewed = simulation.result().warnings
            placed = Placed(self, simulation.solver, time)
            placed.slopes = simulation.slopes or []
            placed.doubts += reviewed + [doubt for slopes in placed.slopes for doubt in slopes.doubts]
            yield placed


def start_of(settings: Mapping[str, Any]) -> float:
    """Return the start time among some settings of a run."""
    return check_settings(**{**settings, "stop": _NEVER}).start_time


def _no_probe(name: str, flat: FlatModel) -> str:
    """Say why a name cannot have a probe."""
    signals = {flat.names[s]: s for s in flat.variables if isinstance(s.declaration, Input | Output)}
    if name in signals:
        return f"'{name}' is not connected to anything, so nothing can be fed in there"
    flows = [flat.names[symbol] for symbol, port in flat.ports.items() if symbol is port.flow]
    if name in flows:
        return f"'{name}' belongs to a port that is held fixed"
    what = "is inside a component" if name in flat.names.values() else "is unknown"
    advice = nearest(name, [*signals, *flows])
    return f"'{name}' {what}. Name a signal input or output, or a port's torque or force. {advice}"
