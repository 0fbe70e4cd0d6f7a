"""A model that is built for analysis, and its solver held at one point, where it gives values and derivatives."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from shaftline.compiler.probes import SMOOTH
from shaftline.model import ModelError
from shaftline.model.errors import listing, nearest
from shaftline.model.external import Slopes
from shaftline.model.statements import STUCK
from shaftline.model.types import Array, Mask

from .compiled_model import CompiledModel
from .failures import SimulationError, cause
from .native import Solver
from .patterns import around_loops, product

_ROUNDING = 1e-11
"""Relative to a direction. A smaller derivative of a slip is rounding."""
_DIRECTIONS = 64
"""The number of derivatives taken at once. All together would need memory as the square of the model's size."""
LEAVES_OUT_ROUNDING = "this state leaves out the rounding of {name}, so a run hunts around it by a step or more"


class Instrumented:
    """A model that is built for analysis, with the place of everything in its vectors.

    A *point* holds all that the model is evaluated from, and the *results* all that it gives there. A *direction* is a
    change of the point, followed by a shift of each limiter's value. `Extras` gives the order within each.

    Attributes:
        units: The unit of each of the user's signals.
        discretes: The places of the discrete variables in a point.
        delayed: The places of the delays' outputs in a point.
        rates: The places of the states' derivatives among the results. So are all the ranges below.
        outputs: Those of the signals.
        slips: Those of the contacts' slip speeds.
        excesses: Those of the amounts that the limiters cut off.
        assigned: Those of the values that the clauses on clocks assign.
        arguments: Those of the delays' inputs.
        clocks: Those of each clause's period and start time.
        dead_times: Those of the delays' times.
    """

    def __init__(self, model: CompiledModel) -> None:
        self.model, self.program = model, model.program
        program, probes = self.program, model.flat.probes
        assert probes is not None
        assert program.extras is not None
        self.extras = extras = program.extras
        self.probes = probes.placed
        self.units = {name: unit for name, unit in model.units.items() if name not in probes.names}
        self.knowns = [*program.states, *program.inputs, *extras.discretes, *program.delays]
        """The names of the entries of a point."""
        self.inputs = {name: i for i, name in enumerate(program.inputs, len(program.states))}
        """Each input's place in a point."""
        self.delayed = range(len(self.knowns) - len(program.delays), len(self.knowns))
        self.discretes = range(self.delayed.start - len(extras.discretes), self.delayed.start)
        self.shifts = range(len(self.knowns), len(self.knowns) + len(extras.limiters))
        """The places of the limiters' shifts in a direction."""
        counts = [
            len(program.states),
            len(program.outputs),
            len(extras.contacts),
            len(extras.limiters),
            sum(len(targets) for _, targets in extras.clauses),
            len(program.delays),
            2 * len(extras.clauses),
            len(program.delays),
        ]
        groups = [range(*pair) for pair in itertools.pairwise(itertools.accumulate(counts, initial=0))]
        self.rates, self.outputs, self.slips, self.excesses, self.assigned, self.arguments = groups[:6]
        self.clocks, self.dead_times = groups[6:]
        self.is_play = np.array(extras.is_play, dtype=bool)
        self.positions = np.array([self.units.get(name) in ("rad", "m") for name in program.states], dtype=bool)

    @property
    def forces(self) -> list[int]:
        """The places of the physical contacts' forces among the results."""
        flat = self.model.flat
        return [self.row(flat.names[contact.force])[0] for contact, _ in flat.contacts if contact.creep is None]

    def row(self, name: str, key: str = "") -> tuple[int, int]:
        """Return a signal's place among the results, and its sign. `key` is the argument that named it."""
        if name not in self.program.signals:
            known = [signal for signal in self.units if signal in self.program.signals]
            why = "is inside an FMU. Make it an output" if name in self.units else f"is unknown. {nearest(name, known)}"
            raise ModelError(f"the signal '{name}' {why}", key)
        column, sign = self.program.signals[name]
        return self.outputs[column], sign

    def mode_row(self, contact: str) -> tuple[int, int]:
        """Return the place of a physical contact's mode among the results, and its sign."""
        return self.row("mode" if contact == "contact" else f"{contact}.mode")


def _sampling_doubts(parts: list[str]) -> list[str]:
    """Warn that an analysis does not see through the `sample` of Modelica text."""
    if not parts:
        return []
    return [
        f"what {listing(parts)} sets at each `sample` is taken as constant here, so any loop through it is open. "
        "For an analysis, use one of shaftline's sampled blocks or controllers in its place"
    ]


class Placed:
    """A solver at one point, with its friction modes and comparisons held.

    Attributes:
        point: The point, laid out as `Instrumented` says.
        values: The results there.
        slopes: The linear model of each FMU.
        doubts: Warnings about the point.
        unique: Whether it is the only steady state nearby, or None if that is not known.
    """

    def __init__(self, probed: Instrumented, solver: Solver, time: float) -> None:
        self.probed, self.solver, self.time = probed, solver, time
        self.slopes: list[Slopes] = []
        self.doubts = _sampling_doubts(probed.extras.samplers)
        self.unique: bool | None = None
        self.drifting: dict[str, float] = {}
        """The rate of each slow state that is held, though it is not steady."""
        self.mismatched: list[str] = []
        """The held or free inputs whose controller could not be made to ask for their value."""
        self.rounded = ""
        """A sampled variable that cannot keep its steady value in a run, as its part rounds it."""
        self.closes_play = False
        """Whether a linear model takes all open play as closed."""
        self.values = np.zeros(probed.dead_times.stop)
        self.move(solver.point(len(probed.knowns)))

    def move(self, point: Array) -> None:
        """Go to another point, with the modes held."""
        self.point = point
        self._check(self.solver.observe(point, self.values))

    def place(self, point: Array) -> bool:
        """Go to another point, and find the modes there anew. Return whether the model can be evaluated there."""
        self.point = point
        return not (self.solver.resume(self.time, point, placing=True) or self.solver.observe(point, self.values))

    def value(self, name: str | None) -> float:
        """Return a signal's value. A name of None stands for a source that is not there, and gives zero."""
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
        """Differentiate some results, with a column for each row of `directions`."""
        out = np.empty((len(directions), len(rows)))
        self._check(self.solver.differentiate(directions, unlimited, np.array(rows, dtype=np.intc), out))
        if self.probed.program.point_speeds:  # a point that follows a stuck contact leaves it only rounding
            is_slip = np.isin(rows, self.probed.slips)
            out[is_slip & (np.abs(out) < _ROUNDING * np.abs(directions).max(axis=1, keepdims=True))] = 0
        return out.T

    def jacobian(self, rows: Sequence[int], columns: Sequence[int], unlimited: bool = False) -> Array:
        """Differentiate some results by some entries of a direction."""
        matrix = np.empty((len(rows), len(columns)))
        for first in range(0, len(columns), _DIRECTIONS):
            some = columns[first : first + _DIRECTIONS]
            directions = np.zeros((len(some), self.probed.shifts.stop))
            directions[range(len(some)), list(some)] = 1
            matrix[:, first : first + _DIRECTIONS] = self.changes(directions, rows, unlimited)
        return matrix

    def unlimited_jacobian(self, rows: Sequence[int], columns: Sequence[int]) -> Array:
        """Differentiate as `jacobian` does, but as if no limiter acted and all play were closed."""
        everything = np.ones(len(self.probed.shifts), dtype=bool)
        return self.released(self.jacobian([*rows, *self.probed.excesses], columns, True), rows, everything, True)

    def released(self, slopes: Array, rows: Sequence[int], limiters: Mask, unlimited: bool) -> Array:
        """Make some limiters inactive in a matrix of derivatives, by shifting each by what it cuts off.

        Args:
            slopes: The derivatives of `rows`, followed by those of all excesses.
            rows: The places of some results.
            limiters: Which limiters to make inactive.
            unlimited: As it was when `slopes` was computed.

        Returns:
            The derivatives of `rows`.
        """
        own, excesses = np.nan_to_num(slopes[: len(rows)]), np.nan_to_num(slopes[len(rows) :][limiters])
        if not excesses.any():
            return own
        chosen = [list(itertools.compress(group, limiters)) for group in (self.probed.excesses, self.probed.shifts)]
        by_shifts = np.nan_to_num(self.jacobian([*rows, *chosen[0]], chosen[1], unlimited))
        try:
            shifts = product(around_loops(by_shifts[len(rows) :]), excesses)
        except np.linalg.LinAlgError:
            return own
        return product(np.hstack([own, by_shifts[: len(rows)]]), np.vstack([np.eye(own.shape[1]), shifts]))

    def rounding_doubts(self) -> list[str]:
        """Return a warning if quantisation upsets the steady state. A linear model ignores quantisation."""
        return [LEAVES_OUT_ROUNDING.format(name=self.rounded)] if self.rounded else []

    def state_names(self) -> list[str]:
        """Return the names of the states here. Those of a linkage may not be the ones that it started with."""
        names = list(self.probed.program.states)
        for state, (index, candidates) in self.probed.extras.choices.items():
            names[state] = candidates[int(self.point[index])]
        return names

    def modes(self) -> list[float]:
        """Return the mode of each physical contact."""
        return [float(sign * self.values[row]) for row, sign in map(self.probed.mode_row, self.probed.extras.contacts)]

    def stuck(self) -> list[int]:
        """Return the physical contacts that hold, as indices into `extras.contacts`."""
        return [i for i, mode in enumerate(self.modes()) if mode == STUCK]

    def limiting(self) -> Mask:
        """Tell which limiters are active and which play is open, by their values or their slopes."""
        rows = self.probed.excesses
        slopes = self.jacobian(rows, range(len(self.point))) if rows else np.zeros((0, 0))
        return np.asarray((self.values[rows] != 0) | slopes.any(axis=1))

    def parts(self, limiters: Mask) -> list[str]:
        """Return the parts that some limiters belong to."""
        return list(dict.fromkeys(itertools.compress(self.probed.extras.limiters, limiters)))

    def _check(self, status: int) -> None:
        if status:
            why = cause(self.probed.program, self.probed.model.units, self.solver.report)
            raise SimulationError(f"the model cannot be evaluated at this operating point: {why}", self.time)
