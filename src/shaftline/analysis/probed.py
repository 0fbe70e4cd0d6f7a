"""A system that is built with probes, and its solver held at one point."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shaftline.compiler.flat import FlatModel
from shaftline.compiler.flatten import flatten
from shaftline.compiler.probes import SMOOTH, START
from shaftline.model import Component, Input, ModelError, Output, System
from shaftline.model.declarations import Declaration
from shaftline.model.errors import nearest
from shaftline.model.external import Slopes
from shaftline.runtime.failures import SimulationError, cause
from shaftline.runtime.model import Model
from shaftline.runtime.native import Array, Settings, Solver
from shaftline.runtime.settings import Run, check_settings
from shaftline.runtime.simulation import Simulation

from .reduction import Mask

_DIRECTIONS = 64
"""How many are taken at once. All of them together would need memory as the square of the model's size."""


def names_of(value: str | Iterable[str], key: str) -> list[str]:
    """One name or several, as a list without repeats."""
    names = [value] if isinstance(value, str) else list(value)
    if not all(isinstance(name, str) for name in names):
        raise ModelError('expected dotted names, such as "load.w"', key)
    return list(dict.fromkeys(names))


def declaration_of(system: Component, name: str) -> Declaration | None:
    """What a dotted name stands for, if anything."""
    first, _, rest = name.partition(".")
    if isinstance(system, System) and rest and first in system._children:
        return declaration_of(system._children[first], rest)
    return system._declarations.get(name)


def loosened(flat: FlatModel, values: Mapping[str, float]) -> FlatModel:
    """The same model, with some parameters that followed from others given values of their own."""
    for symbol in [symbol for symbol in flat.derived if flat.names[symbol] in values]:
        del flat.derived[symbol]
        flat.values[symbol] = values[flat.names[symbol]]
    return flat


class Probed:
    """`probes` gives each name with the key under which the user gave it. `loose` is as for `loosened`."""

    def __init__(self, system: Component, probes: Mapping[str, str], loose: Mapping[str, float] | None = None) -> None:
        flat = loosened(flatten(system, probes=probes), loose or {})
        assert flat.probes is not None
        self.probes = flat.probes.placed
        for name in probes.keys() - self.probes.keys():
            raise ModelError(_no_probe(name, flat), probes[name])
        try:
            self.model = Model(flat)
        except ModelError as error:
            name = error.key.rpartition(":")[0]
            raise (ModelError(f"{name}: {error.cause}", probes[name]) if name in probes else error) from None
        self.program = program = self.model._program
        assert program.extras is not None
        self.extras = extras = program.extras
        self.units = {name: unit for name, unit in self.model._units.items() if name not in flat.probes.names}
        self.knowns = [*program.states, *program.inputs, *extras.discretes]
        self.inputs = {name: i for i, name in enumerate(program.inputs, len(program.states))}
        """Each input's place in a point."""
        counts = [len(program.states), len(program.outputs), len(extras.contacts), len(extras.limiters)]
        counts += [sum(len(targets) for _, targets in extras.clauses), 2 * len(extras.clauses)]
        ends = list(itertools.accumulate(counts, initial=0))
        self.rates, self.outputs, self.slips, self.excesses, self.assigned, self.clocks = (
            range(*pair) for pair in itertools.pairwise(ends)
        )
        self.positions = np.array([self.units.get(name) in ("rad", "m") for name in program.states], dtype=bool)

    def parameters(self) -> dict[str, Any]:
        """The SI value of every parameter, with those that follow from others."""
        with Solver(self.model._binary, self.model._values.vector(), Settings()) as solver:
            return self.model.parameters | dict(
                zip(self.program.derived, solver.derived(len(self.program.derived)), strict=True)
            )

    def row(self, name: str, key: str = "") -> tuple[int, int]:
        """Where a signal is among the results, and its sign."""
        if name not in self.program.signals:
            known = [signal for signal in self.units if signal in self.program.signals]
            why = "is inside an FMU. Make it an output" if name in self.units else f"is unknown. {nearest(name, known)}"
            raise ModelError(f"the signal '{name}' {why}", key)
        column, sign = self.program.signals[name]
        return self.outputs[column], sign

    @contextlib.contextmanager
    def running(
        self, run: Run, changes: Mapping[str, Any], outputs: Sequence[str] = (), progress: Any = None
    ) -> Iterator[Simulation]:
        """A simulation that has yet to start, with all probes closed."""
        simulation = Simulation(self.model, run, self.model._select(outputs), changes, progress)
        assert self.model._flat.probes is not None
        simulation.solver.last_inputs = np.zeros(len(self.model._flat.probes.inputs))
        with simulation.solver:
            yield simulation

    def finish(self, simulation: Simulation) -> None:
        """Run to the stop, with the inputs in the solver's `last_inputs`."""
        if not self.model._flat.externals:
            simulation.solver.set_inputs(np.zeros(0))
        simulation.finish()

    @contextlib.contextmanager
    def snapshot(self, time: float, settings: Mapping[str, Any], changes: Mapping[str, Any]) -> Iterator[Placed]:
        """Simulate up to a time, and stay there."""
        start = start_of(settings)
        if time < start:
            raise ModelError(f"{time:g} s is before the start, at {start:g} s", "at")
        run = check_settings(**{**settings, "stop": time if time > start + 1e-12 * abs(start) else start + 1})
        with self.running(run._replace(stop=time), {**changes, START: time}) as simulation:
            simulation.slopes = []
            self.finish(simulation)
            reviewed = simulation.result().warnings
            placed = Placed(self, simulation.solver, time)
            placed.slopes = simulation.slopes
            placed.doubts = reviewed + [doubt for slopes in placed.slopes for doubt in slopes.doubts]
            yield placed


def start_of(settings: Mapping[str, Any]) -> float:
    """The start time among some settings of a run."""
    return check_settings(**{**settings, "stop": 1e300}).start_time


def _no_probe(name: str, flat: FlatModel) -> str:
    signals = {flat.names[s]: s for s in flat.variables if isinstance(s.declaration, Input | Output)}
    if name in signals:
        return f"'{name}' is not connected to anything, so nothing can be fed in there"
    flows = [flat.names[symbol] for symbol, port in flat.ports.items() if symbol is port.flow]
    if name in flows:
        return f"'{name}' belongs to a port that is held fixed"
    what = "is inside a component" if name in flat.names.values() else "is unknown"
    advice = nearest(name, [*signals, *flows])
    return f"'{name}' {what}. Name a signal input or output, or a port's torque or force. {advice}"


class Placed:
    """A solver at a point, with its modes held. `point` and `values` are laid out as `Extras` says."""

    def __init__(self, probed: Probed, solver: Solver, time: float) -> None:
        self.probed, self.solver, self.time = probed, solver, time
        self.slopes: list[Slopes] = []
        self.doubts: list[str] = []
        self.unique: bool | None = None
        self.mismatched: list[str] = []
        """The held or free inputs whose controller could not be made to ask for their value."""
        self.values = np.zeros(probed.clocks.stop)
        self.move(solver.point(len(probed.knowns)))

    def move(self, point: Array) -> None:
        """Go to another point."""
        self.point = point
        self._check(self.solver.observe(point, self.values))

    def value(self, name: str | None) -> float:
        """A signal's value. None stands for a source that is not there."""
        row, sign = self.probed.row(name) if name else (0, 0)
        return float(sign * self.values[row])

    def open(self, names: Iterable[str]) -> None:
        """Open these probes and close the others, with every signal staying as it is."""
        opened, inputs, point = set(names), self.probed.inputs, self.point.copy()
        for name, probe in self.probed.probes.items():
            gate, added = inputs[probe.opened], inputs[probe.added]
            passed, sent = self.value(probe.passed), self.value(probe.returned)
            if probe.returned is None:  # a constant, which the probe does not report
                point[gate], point[added] = 1, passed
            else:
                point[gate], point[added] = (1, passed) if name in opened else (0, passed - sent)
        point[inputs[SMOOTH]] = 1
        self.move(point)

    def changes(self, directions: Array, rows: Sequence[int], unlimited: bool = False) -> Array:
        """The derivatives of some results, with a column for each row of `directions`."""
        out = np.empty((len(directions), len(rows)))
        self._check(self.solver.differentiate(directions, unlimited, np.array(rows, dtype=np.intc), out))
        return out.T

    def jacobian(self, rows: Sequence[int], columns: Sequence[int], unlimited: bool = False) -> Array:
        """The derivatives of some results by some entries of a direction."""
        matrix = np.empty((len(rows), len(columns)))
        for first in range(0, len(columns), _DIRECTIONS):
            some = columns[first : first + _DIRECTIONS]
            directions = np.zeros((len(some), len(self.point) + len(self.probed.excesses)))
            directions[range(len(some)), list(some)] = 1
            matrix[:, first : first + _DIRECTIONS] = self.changes(directions, rows, unlimited)
        return matrix

    def stuck(self) -> list[int]:
        """The physical contacts that hold, as indices into `extras.contacts`."""
        modes = ("mode" if name == "contact" else f"{name}.mode" for name in self.probed.extras.contacts)
        return [i for i, mode in enumerate(modes) if self.value(mode) == 0]

    def limiting(self) -> Mask:
        """Which limiters are active: those whose value, or whose slope, is not the unlimited one."""
        rows = self.probed.excesses
        slopes = self.jacobian(rows, range(len(self.point))) if rows else np.zeros((0, 0))
        return np.asarray((self.values[rows] != 0) | slopes.any(axis=1))

    def limited(self, active: Mask) -> list[str]:
        """The parts that these limiters belong to."""
        return list(dict.fromkeys(itertools.compress(self.probed.extras.limiters, active)))

    def _check(self, status: int) -> None:
        if status:
            why = cause(self.probed.program, self.probed.model._units, self.solver.report)
            raise SimulationError(f"the model cannot be evaluated at this operating point: {why}", self.time)
