"""Solves for a steady state, with chosen signals held and chosen inputs free.

The unknowns are the states, the variables that clocks set, and the free inputs. Gauss–Newton solves for them with the
modes held, and then the modes are found anew. Where that fails, it begins again from other guesses.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from shaftline.compiler.probes import SMOOTH, START
from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.native import Array
from shaftline.runtime.settings import check_settings
from shaftline.runtime.steady import RELAXATIONS, descend, relax

from .probed import Placed, Probed
from .reduction import Mask, null_space, reaching


@contextlib.contextmanager
def equilibrium(
    probed: Probed,
    time: float,
    hold: Mapping[str, float],
    given: Mapping[str, float],
    free: Mapping[str, float | None],
    changes: Mapping[str, Any],
    guess: Mapping[str, float] | None,
    brief: bool,
) -> Iterator[Placed]:
    """The inputs `given` are set, and those `free` are solved for. `guess` has signals of an earlier solution.

    With `brief`, it does no more than a linear model with no limits needs.
    """
    if probed.model._flat.externals:
        raise ModelError("a model with FMUs cannot be trimmed. Take a snapshot at a time when it has settled", "at")
    run = check_settings(start_time=time, stop=time + abs(time) + 1)
    run.native.max_step, run.native.frozen = np.inf, not probed.extras.clauses
    with probed.running(run, {**changes, START: time}) as simulation:
        solver, inputs = simulation.solver, probed.inputs
        first = len(probed.program.states)

        def start(values: Mapping[str, float | None]) -> int:
            for name, value in values.items():
                if value is not None:
                    probe = probed.probes[name]
                    solver.last_inputs[[inputs[probe.opened] - first, inputs[probe.added] - first]] = 1, value
            solver.set_inputs(np.zeros(0))
            return solver.start(time)

        solver.last_inputs[inputs[SMOOTH] - first] = 1
        simulation.check(start({**given, **free}), starting=True)
        placed = Placed(probed, solver, time)
        placed.doubts += simulation.doubts
        placed.open([*given, *free])
        search = _Search(placed, hold, list(free), [*given, *free])
        search.run(guess)
        if not brief:
            search.align()
            search.review()
        yield placed


class _Search:
    def __init__(self, placed: Placed, hold: Mapping[str, float], free: list[str], opened: list[str]) -> None:
        self._placed, self._free, self._opened = placed, free, opened
        self._probed = probed = placed.probed
        program, extras = probed.program, probed.extras
        self._start = placed.point.copy()
        self._states = len(program.states)
        targets = [place for _, places in extras.clauses for place in places]
        clocked = sorted({place for place in targets if place >= self._states})
        self._dynamic = self._states + len(clocked)
        self._columns = [*range(self._states), *clocked, *(probed.inputs[probed.probes[n].added] for n in free)]
        self._names = [*(probed.knowns[column] for column in self._columns[: self._dynamic]), *free]
        held = [probed.row(name, "hold") for name in hold]
        self._held = slice(self._dynamic, self._dynamic + len(hold))
        self._rows = [*probed.rates, *probed.assigned, *(row for row, _ in held), *probed.slips]
        # The conditions are `gather @ results - own @ unknowns - goals`. A clocked variable's is what its ticks add.
        conditions = [*range(self._states), *map(self._columns.index, targets)]
        conditions += range(self._dynamic, self._held.stop + len(probed.slips))
        self._count = self._held.stop + len(probed.slips)
        self._gather = np.eye(self._count)[:, conditions]
        self._goals = np.zeros(self._count)
        self._goals[self._held] = [sign * value for (_, sign), value in zip(held, hold.values(), strict=True)]
        self._own = np.zeros((self._count, len(self._columns)))
        for column in map(self._columns.index, targets):
            self._own[column, column] += 1
        self._complaints = [f"{name} keeps changing" for name in self._names[: self._dynamic]]
        self._complaints += [f"{name} cannot be held at {value:.6g}" for name, value in hold.items()]
        self._complaints += [f"{name} cannot stay stuck" for name in extras.contacts]
        self._nominal = np.array([*program.nominal, *[1e-3] * (len(self._columns) - self._states)])
        self._cyclic = np.zeros(len(self._columns), dtype=bool)
        self._cyclic[: self._states] = program.cyclic
        self._wanted = np.eye(self._count)
        """Picks what must vanish."""
        self._aside = np.zeros(len(self._columns), dtype=bool)
        self._culprit = ""

    def run(self, guess: Mapping[str, float] | None) -> None:
        """Leave the solver at the steady state. One with no limiter active is preferred."""
        start = self._start[self._columns]
        if guess and self._solve(np.array([guess.get(n, x) for n, x in zip(self._names, start, strict=True)]), True):
            return
        fallback = None
        for attempt, first in enumerate(self._guesses(start)):
            for lenient in (False, True) if self._free else (False,):
                if self._solve(first, lenient):
                    if self._free or not self._placed.limiting().any():
                        return
                    fallback = self._placed.point[self._columns]
            if fallback is not None and attempt >= 4:
                break
        if fallback is not None and self._solve(fallback, False):
            return
        advice = "Free an input, or hold less" if self._held.stop - self._held.start > len(self._free) else ""
        advice = advice or "Check that the loads can balance within all limits, or give guesses for the free inputs"
        raise SimulationError(f"no steady state was found: {self._culprit}. {advice}", self._placed.time)

    def _guesses(self, start: Array) -> Iterator[Array]:
        """The start values; and what the model relaxes to. The free inputs are also nudged off any flat spot."""
        placed = self._placed
        nudges = (0.0, 0.5, -0.5) if self._free else (0.0,)
        for duration, nudge in itertools.product(RELAXATIONS, nudges):
            guess = start.copy()
            guess[self._dynamic :] += nudge * self._scales(start)[self._dynamic :]
            if not duration:
                yield guess
            elif not placed.solver.resume(placed.time, self._point(guess)) and relax(
                placed.solver, placed.time + duration
            ):
                yield np.where(self._cyclic, start, placed.solver.point(len(self._start))[self._columns])

    def _scales(self, unknowns: Array) -> Array:
        scales: Array = np.maximum(np.abs(unknowns), 1e3 * self._nominal)
        scales[self._dynamic :] = np.where(unknowns == 0, 1, np.abs(unknowns))[self._dynamic :]
        return scales

    def _point(self, unknowns: Array) -> Array:
        point = self._start.copy()
        point[self._columns] = unknowns
        return point

    def _solve(self, unknowns: Array, lenient: bool) -> bool:
        """With `lenient`, a controller that the openings have cut off need not be steady."""
        placed = self._placed
        for _ in range(8):
            # Rounding must not decide on which side of a switch at zero the point lies.
            unknowns = np.where(np.abs(unknowns) < 1e-9 * self._nominal, 0.0, unknowns)
            if placed.solver.resume(placed.time, self._point(unknowns), placing=True) or not self._move(unknowns):
                return False
            self._choose(lenient)
            sizes = np.abs(self._jacobian(unknowns)) @ np.maximum(np.abs(unknowns), self._nominal) + 1e-300
            # What a stuck contact holds still follows from no state, yet has the rounding of the forces that cancel.
            sizes[: self._states] += 1e3 * self._nominal[: self._states] * bool(placed.stuck())
            misses = np.abs(self._residual(unknowns)) / (sizes + np.abs(self._goals))
            if np.all(misses < 1e-10):
                return True
            if not np.all(np.isfinite(misses)):
                return False
            moved = descend(self._residual, self._jacobian, unknowns, self._scales(unknowns) * ~self._aside)
            if np.array_equal(moved, unknowns):
                break
            unknowns = moved
        self._culprit = self._culprit or self._complaints[int(np.argmax(misses))]
        return False

    def _choose(self, lenient: bool) -> None:
        """Decide what has to vanish in the present modes."""
        placed, dynamic = self._placed, self._dynamic
        required = np.zeros(self._count, dtype=bool)
        required[: self._held.stop] = True
        required[[self._held.stop + i for i in placed.stuck()]] = True
        full = np.nan_to_num(self._full())
        self._aside = self._cut_off(full) if lenient else np.zeros_like(self._aside)
        required[:dynamic] &= ~((self._cyclic & ~full[self._held].any(axis=0)) | self._aside)[:dynamic]
        self._wanted = np.diag(required.astype(float))
        # Angles may turn together, as long as nothing depends on that. A twist may not.
        turning = np.flatnonzero(
            self._probed.positions & required[: self._states] & (self._nominal[: self._states] > 1e-6)
        )
        if len(turning):
            together = null_space(full[required], turning)
            self._wanted[np.ix_(turning, turning)] -= together @ together.T
            self._wanted[np.abs(self._wanted) < 1e-14] = 0

    def _cut_off(self, full: Array) -> Mask:
        """The unknowns that act on an opening's source, but on no held signal."""
        probed, dynamic = self._probed, self._dynamic
        sources = [probed.row(name)[0] for o in self._opened if (name := probed.probes[o].returned)]
        shifts = range(len(self._start), len(self._start) + len(probed.excesses))
        others = [*probed.excesses, *sources]
        slopes = self._placed.jacobian([*self._rows, *others], [*self._columns[:dynamic], *shifts], True) != 0
        own, limiters, sent = np.split(slopes, np.cumsum([len(self._rows), len(shifts)]))
        feeding = reaching(np.vstack([(self._gather @ own)[:dynamic] != 0, limiters]), sent.any(axis=0))[:dynamic]
        needed = reaching(full[:dynamic, :dynamic] != 0, full[self._held, :dynamic].any(axis=0))
        cut_off = feeding & ~needed & (self._held.stop > self._held.start)
        return np.concatenate([cut_off, np.zeros(len(self._free), dtype=bool)])

    def _move(self, unknowns: Array) -> bool:
        try:
            self._placed.move(self._point(unknowns))
        except SimulationError:
            return False
        return True

    def _full(self) -> Array:
        matrix: Array = self._gather @ self._placed.jacobian(self._rows, self._columns) - self._own
        matrix[: self._states, self._cyclic] = 0  # only rounding
        return matrix

    def _residual(self, unknowns: Array) -> Array:
        if not self._move(unknowns):
            return np.full(self._count, np.nan)
        return self._wanted @ (self._gather @ self._placed.values[self._rows] - self._own @ unknowns - self._goals)

    def _jacobian(self, unknowns: Array) -> Array:
        return self._wanted @ self._full() if self._move(unknowns) else np.full(self._own.shape, np.nan)

    def align(self) -> None:
        """Set a controller that the openings have cut off so that it asks for what the plant gets, if it can."""
        placed, probed = self._placed, self._probed
        aside = np.flatnonzero(self._cut_off(np.nan_to_num(self._full())))
        probes = [probe for name in self._opened if (probe := probed.probes[name]).returned]
        sources = [probed.row(probe.returned or "") for probe in probes]
        shifts = range(len(self._start), len(self._start) + len(probed.excesses))
        if not len(aside):
            return
        unknowns = before = placed.point[self._columns]
        rows = [*self._rows, *probed.excesses, *(row for row, _ in sources)]
        slopes = placed.jacobian(rows, [*(self._columns[i] for i in aside), *shifts], True)
        own, limiters, sent = np.split(slopes, np.cumsum([len(self._rows), len(shifts)]))
        own = self._gather @ own - np.pad(self._own[:, aside], ((0, 0), (0, len(shifts))))
        limiters[:, len(aside) :] -= np.eye(len(shifts))
        matrix = np.vstack([own[aside], limiters, sent])
        gaps = [
            (placed.value(p.returned) - placed.value(p.passed)) * sign
            for p, (_, sign) in zip(probes, sources, strict=True)
        ]
        steady = self._gather @ placed.values[self._rows] - self._own @ unknowns
        misses = np.concatenate([steady[aside], placed.values[probed.excesses], gaps])
        # With its limiters' shifts among the unknowns, the controller is linear however far beyond a limit it starts.
        step = descend(
            lambda z: misses + matrix @ z, lambda _: matrix, np.zeros(matrix.shape[1]), np.ones(matrix.shape[1])
        )
        unknowns = unknowns.copy()
        unknowns[aside] += step[: len(aside)]
        if not self._solve(unknowns, True):
            self._solve(before, True)
        for name, probe, reads in zip(
            (n for n in self._opened if probed.probes[n].returned), probes, sent, strict=True
        ):
            asked, given = placed.value(probe.returned), placed.value(probe.passed)
            if reads.any() and abs(asked - given) > 1e-6 * (abs(asked) + abs(given)) + 1e-12:
                placed.mismatched.append(name)

    def review(self) -> None:
        """Say what else could have been the answer, and what is not steady."""
        placed, probed = self._placed, self._probed
        unknowns = placed.point[self._columns]
        full = np.nan_to_num(self._full())
        aside = self._cut_off(full)
        scales = self._scales(unknowns)
        drifting = np.zeros(len(unknowns), dtype=bool)
        drifting[: self._states] = self._cyclic[: self._states] & ~probed.positions
        rates = placed.values[probed.rates]
        sizes = np.abs(full[: self._states]) @ scales
        for i in np.flatnonzero((drifting & ~aside)[: self._states] & (np.abs(rates) > 1e-9 * sizes)):
            placed.doubts.append(
                f"{self._names[i]} keeps changing, by {rates[i]:.4g} a second, but nothing depends on it"
            )
        chosen = np.flatnonzero(~aside & ~drifting)
        columns = [self._columns[i] for i in chosen]
        inside = tuple(f"{part}." for part in placed.limited(placed.limiting()))
        visible = (
            name for name, unit in probed.units.items() if unit not in ("rad", "m") and not name.startswith(inside)
        )
        others = [probed.row(name)[0] for name in visible]
        effects = np.nan_to_num(placed.jacobian(sorted(set(others)), columns)) * scales[chosen]
        matrix = (self._wanted @ full * scales)[:, chosen]
        loose = null_space(matrix, np.arange(len(chosen)))
        # Turning the whole line through an angle makes no other steady state, nor does a change behind a limit.
        shows = np.abs(effects @ loose) > 1e-8 * np.abs(effects).sum(axis=1, keepdims=True)
        placed.unique = not shows.any()
        if not placed.unique:
            weights = np.linalg.norm(loose, axis=1) * ~self._cyclic[chosen]
            names = [self._names[i] for i, weight in zip(chosen, weights, strict=True) if weight > 1e-6 * weights.max()]
            placed.doubts.append(
                f"the steady state is not unique: {listing(names) or 'a position'} can change with everything staying "
                "steady. Hold another signal to choose one"
            )
