"""What a steady state must meet, and how that is solved while the modes stay as they are.

The unknowns are the states, the variables that clocks set, the delayed values, and the free inputs. All but the last
are *dynamic*: each has a rate that must vanish. The held signals, and the slips of stuck contacts, add conditions.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shaftline.model.types import Array, Mask

from ..failures import SimulationError
from ..held_solver import Placed
from ..patterns import TINY, around_loops, null_space, paths, product, reaching
from .newton import descend

_POSITION_UNITS, _SPEED_UNITS = ("rad", "m"), ("rad/s", "m/s")
_DEFAULT_NOMINAL = 1e-3
"""The nominal value of an unknown that is no state. A smaller value counts as near zero."""
_TWIST_NOMINAL = 1e-6
"""The nominal value of a `Deflection`. Positions with a larger one may grow without end."""
_TYPICAL_OVER_NOMINAL = 1e3
"""An unknown is taken to be at least this many times its nominal value in size."""
_TOLERANCE = 1e-10
"""Of a condition, relative to the size of its terms."""
_MOST_MODE_CHANGES = 8
NO_DRIFT = 1e-9
"""A rate that is this small, relative to its terms, is rounding."""
_AS_ZERO = 1e-9
"""An unknown below this share of its nominal value is set to zero."""
_ROUNDING = 1e-14
"""Of the entries of a projection."""


class Request(NamedTuple):
    """What is asked of a steady state.

    Attributes:
        hold: The values that some signals must have, in SI.
        free: The inputs that are solved for.
        opened: The signals that are cut from their sources, with the free inputs among them.
        holds_start: Whether the held values are start values. Those hold at one instant, so a held angle may turn.
    """

    hold: Mapping[str, float]
    free: Sequence[str] = ()
    opened: Sequence[str] = ()
    holds_start: bool = False


class Idle(enum.Enum):
    """Which of the sampled and delayed variables that act on no state may keep changing."""

    NONE = enum.auto()
    SUMS = enum.auto()
    """Those that add up their input, such as counters, and those that follow from them."""
    ALL = enum.auto()


class Leniency(NamedTuple):
    """What is let pass, where no steady state meets every condition."""

    cut_off: bool = False
    """A controller that the openings have cut off need not be steady."""
    slow: tuple[int, ...] = ()
    """These held states may drift."""
    idle: Idle = Idle.NONE
    """These sampled and delayed variables need not be steady."""
    pinned: bool = False
    """The positions stay where they are, as that of a part on its stop must."""
    biased: bool = False
    """An integrator with a gain of zero may be moved."""


class Conditions:
    """The equations of a steady state: `gather @ results - own @ unknowns - goals` must vanish.

    Their order is: the rates of the dynamic unknowns, the held signals, and the slips of the contacts.

    Attributes:
        base: A point that supplies all entries other than the unknowns.
        columns: The places of the unknowns in a point.
        names: Their names.
        states: The number of unknowns that are states, which come first.
        dynamic: The number of dynamic unknowns.
        rows: The places of the results that the conditions are made of.
        held: The places of the held signals among the conditions.
        cyclic: For each unknown, whether it is a state that no rate depends on.
    """

    def __init__(self, placed: Placed, request: Request, *, stop_late_clocks: bool = False) -> None:
        self.placed, self.request, self.base = placed, request, placed.point.copy()
        probed = placed.probed
        self.states = len(probed.program.states)
        clocks = placed.values[probed.clocks].reshape(-1, 2).tolist()
        self.late_clocks = {
            origin: start
            for (origin, _), (period, start) in zip(probed.extras.clauses, clocks, strict=True)
            if start > placed.time + period
        }
        """The time of the first tick, for each part whose clock starts more than a period from now."""
        self.periods = [
            0.0 if stop_late_clocks and start > placed.time + period else period for period, start in clocks
        ]
        """The period of each clause's clock, or zero if that clock counts as stopped."""
        targets = [place for _, places in probed.extras.clauses for place in places]
        clocked = sorted({place for place in targets if place >= self.states})
        # A run that starts steady must not skip the timed steps of its mode logic, so those timers stand still.
        stamps = probed.model.flat.time_stamps(of_mode_logic=not request.holds_start)
        self.stamps = [place for place in probed.discretes if probed.knowns[place] in stamps and place not in clocked]
        """The places of the discrete variables that hold the time of some event."""
        free = [probed.inputs[probed.probes[name].added] for name in request.free]
        self.columns = [*range(self.states), *clocked, *probed.delayed, *free]
        self.dynamic = len(self.columns) - len(free)
        self.names = [*(probed.knowns[column] for column in self.columns[: self.dynamic]), *request.free]
        held = [probed.row(name, "hold") for name in request.hold]
        self.held = slice(self.dynamic, self.dynamic + len(held))
        self.rows = [*probed.rates, *probed.assigned, *probed.arguments, *(row for row, _ in held), *probed.slips]

        # What a tick adds to a variable counts as its rate, once it is divided by the period.
        count = self.held.stop + len(probed.slips)
        moved = [self.columns.index(place) for place in (*targets, *probed.delayed)]
        rates: list[float] = []
        for period, (_, places) in zip(self.periods, probed.extras.clauses, strict=True):
            rates += [1 / period if period else 0.0] * len(places)
        rates += [1.0] * len(probed.delayed)
        self.gather = np.eye(count)[:, [*range(self.states), *moved, *range(self.dynamic, count)]]
        self.gather[:, self.states : self.states + len(moved)] *= rates
        self.own = np.zeros((count, len(self.columns)))
        np.add.at(self.own, (moved, moved), rates)
        self.goals = np.zeros(count)
        self.goals[self.held] = [sign * value for (_, sign), value in zip(held, request.hold.values(), strict=True)]

        self.nominal = np.array([*probed.program.nominal, *[_DEFAULT_NOMINAL] * (len(self.columns) - self.states)])
        self.cyclic = np.pad(np.array(probed.program.cyclic, dtype=bool), (0, len(self.columns) - self.states))
        self.units = [probed.units.get(name, "") for name in self.names]
        self.is_position = np.isin(np.array(self.units, dtype=str), _POSITION_UNITS)
        self.is_position[self.dynamic - len(probed.delayed) :] = False
        self.is_motion = self.is_position | np.isin(np.array(self.units, dtype=str), _SPEED_UNITS)
        self.leniency = Leniency()
        """What the last solution has let pass."""
        self.required = np.ones(count, dtype=bool)
        self.wanted = np.eye(count)
        """Picks what must vanish. It leaves out the turning of angles that nothing depends on."""
        self.aside = np.zeros(len(self.columns), dtype=bool)
        """The unknowns of a controller that is cut off."""
        self.unseen = np.zeros(len(self.columns), dtype=bool)
        """The unknowns that may go on changing, as nothing that must be steady depends on them."""
        self.culprit: int | None = None
        """The condition that was furthest from being met, when the solution first failed."""

    def complaint(self, condition: int) -> str:
        """Say in words that a condition is not met."""
        if condition < self.dynamic:
            return f"{self.names[condition]} keeps changing"
        if condition >= self.held.stop:
            return f"{self.placed.probed.extras.contacts[condition - self.held.stop]} cannot stay stuck"
        name, value = list(self.request.hold.items())[condition - self.held.start]
        return f"{name} cannot {'keep its start value of' if self.request.holds_start else 'be held at'} {value:.6g}"

    @property
    def unknowns(self) -> Array:
        """The values of the unknowns where the solver is."""
        return self.placed.point[self.columns]

    def point(self, unknowns: Array) -> Array:
        """Return the whole point that has these unknowns."""
        point = self.base.copy()
        point[self.columns] = unknowns
        return point

    def scales(self, unknowns: Array) -> Array:
        """Return the typical size of each unknown."""
        scales: Array = np.maximum(np.abs(unknowns), _TYPICAL_OVER_NOMINAL * self.nominal)
        scales[self.dynamic :] = np.where(unknowns == 0, 1, np.abs(unknowns))[self.dynamic :]
        return scales

    def values(self) -> Array:
        """Evaluate every condition where the solver is, also those that need not be met."""
        return np.asarray(self.gather @ self.placed.values[self.rows] - self.own @ self.unknowns - self.goals)

    def slopes(self, *, unlimited: bool = False) -> Array:
        """Differentiate `values` by the unknowns. With `unlimited`, limiters count as inactive."""
        placed = self.placed
        results = (placed.unlimited_jacobian if unlimited else placed.jacobian)(self.rows, self.columns)
        matrix: Array = self.gather @ results - self.own
        matrix[: self.states, self.cyclic] = 0  # only rounding
        return matrix

    def misses(self, slopes: Array) -> Array:
        """Compute how far each wanted condition is from being met, relative to the size of its terms."""
        sizes = np.abs(self.wanted @ slopes) @ np.maximum(np.abs(self.unknowns), self.nominal) + TINY
        # What a stuck contact holds still follows from no state, yet has the rounding of the forces that cancel.
        if self.placed.stuck():
            sizes[: self.states] += _TYPICAL_OVER_NOMINAL * self.nominal[: self.states]
        return np.asarray(np.abs(self.wanted @ self.values()) / (sizes + np.abs(self.goals)))

    def solve(self, unknowns: Array, leniency: Leniency) -> bool:
        """Solve with the modes held, find the modes anew, and repeat. If it succeeds, the solver is at the solution."""
        for _ in range(_MOST_MODE_CHANGES):
            # Rounding must not decide on which side of a switch at zero the point lies.
            unknowns = np.where(np.abs(unknowns) < _AS_ZERO * self.nominal, 0.0, unknowns)
            if not self.placed.place(self.point(unknowns)):
                return False
            slopes = np.nan_to_num(self.slopes())
            self._choose(slopes, leniency)
            misses = self.misses(slopes)
            if np.all(misses < _TOLERANCE):
                return True
            if not np.all(np.isfinite(misses)):
                return False
            fixed = self.aside if leniency.biased else self.aside | self.constant()
            fixed = fixed | self.is_position if leniency.pinned else fixed
            moved = descend(self._residual, self._jacobian, unknowns, self.scales(unknowns) * ~fixed)
            if np.array_equal(moved, unknowns):
                break
            unknowns = moved
        if self.culprit is None:
            self.culprit = int(np.argmax(misses))
        return False

    def constant(self) -> Mask:
        """Find the unknowns whose rate is zero whatever the others are, as for an integrator with no gain.

        They keep their start values in any run. A shaft's speed is not counted, as it can be steady at any value.
        """
        slopes = self.slopes(unlimited=True)[: self.dynamic]
        # A sampled integrator gets its increment through variables that each tick overwrites.
        passing = self.states + np.flatnonzero(slopes.diagonal()[self.states :])
        links = slopes[passing] / -slopes.diagonal()[passing, None]
        links[range(len(passing)), passing] = 0
        inner, links[:, passing] = links[:, passing].copy(), 0
        through = np.eye(len(self.columns))
        try:
            through[passing] = product(around_loops(inner), links)
        except np.linalg.LinAlgError:
            through = np.eye(len(self.columns))
        still = ~np.asarray(product(slopes, through).any(axis=1))
        still[passing] = False
        return np.pad(still & ~self.is_shaft(), (0, len(self.columns) - self.dynamic))

    def is_shaft(self) -> Mask:
        """Tell which dynamic unknowns are the positions and speeds of bodies."""
        return self.is_motion[: self.dynamic] & self._is_inside_a_body()

    def may_turn(self) -> Mask:
        """Tell which dynamic unknowns are positions that may grow without end, unlike a twist."""
        return (self.is_position & (self.nominal > _TWIST_NOMINAL))[: self.dynamic]

    def _is_inside_a_body(self) -> Mask:
        """Tell which dynamic unknowns belong to a part with a flange. A controller's may be in rad/s too."""
        flat = self.placed.probed.model.flat
        bodies = {flat.names[s].removesuffix(s.name) for s, port in flat.ports.items() if port.speed_name}
        owners = (name.removeprefix("der(").rpartition(".")[0] for name in self.names[: self.dynamic])
        return np.array([f"{owner}.".lstrip(".") in bodies for owner in owners], dtype=bool)

    def cut_off(self, slopes: Array) -> Mask:
        """Find the unknowns that act on the source of an opened signal, but on no held signal."""
        probed, dynamic = self.placed.probed, self.dynamic
        sources = [probed.row(name)[0] for o in self.request.opened if (name := probed.probes[o].returned)]
        if not sources or not (self.request.hold or probed.model.flat.externals):
            return np.zeros(len(self.columns), dtype=bool)
        columns = [*self.columns[:dynamic], *probed.shifts]
        links = self.placed.jacobian([*self.rows, *probed.excesses, *sources], columns, True) != 0
        own, limiters, sent = np.split(links, np.cumsum([len(self.rows), len(probed.shifts)]))
        feeding = reaching(np.vstack([(self.gather @ own)[:dynamic] != 0, limiters]), sent.any(axis=0))[:dynamic]
        needed = reaching(slopes[:dynamic, :dynamic] != 0, slopes[self.held, :dynamic].any(axis=0) | self._feeds_fmus())
        return np.pad(feeding & ~needed, (0, len(self.columns) - dynamic))

    def _feeds_fmus(self) -> Mask:
        """Find the dynamic unknowns that an FMU's input follows from."""
        probed = self.placed.probed
        if not (inside := tuple(f"{path}." for path in probed.model.flat.externals)):
            return np.zeros(self.dynamic, dtype=bool)
        rows = sorted(
            {probed.row(name)[0] for name in probed.units if name.startswith(inside) and name in probed.program.signals}
        )
        return np.asarray(np.nan_to_num(self.placed.jacobian(rows, self.columns[: self.dynamic])).any(axis=0))

    def _choose(self, slopes: Array, leniency: Leniency) -> None:
        """Decide what has to vanish in the present modes."""
        dynamic, self.leniency = self.dynamic, leniency
        self.aside = self.cut_off(slopes) if leniency.cut_off else np.zeros_like(self.aside)
        self.unseen = self._unseen(slopes, leniency.idle)
        required = self.required = np.zeros(len(slopes), dtype=bool)
        required[: self.held.stop] = True
        required[[self.held.stop + i for i in self.placed.stuck()]] = True
        required[:dynamic] &= ~(self.unseen | self.aside)[:dynamic]
        required[list(leniency.slow)] = False
        self.wanted = np.diag(required.astype(float))
        # Angles may turn together, as long as nothing depends on that. A twist may not.
        turning = np.flatnonzero(self.may_turn() & required[:dynamic])
        if len(turning):
            lasting = required.copy()
            lasting[self.held] = not self.request.holds_start
            together = null_space(slopes[lasting], turning)
            self.wanted[np.ix_(turning, turning)] -= together @ together.T
            self.wanted[np.abs(self.wanted) < _ROUNDING] = 0

    def _unseen(self, slopes: Array, idle: Idle) -> Mask:
        """Find the unknowns that may keep changing, since nothing that must be steady depends on them.

        A state that no rate depends on may still be read by a sampled controller, or through a delay.
        """
        dynamic = self.dynamic
        ends = ~self.cyclic[:dynamic] & (np.arange(dynamic) < self.states)
        if not self.request.holds_start:
            ends |= slopes[self.held, :dynamic].any(axis=0)
        if dynamic > self.states and self.placed.stuck():  # what loads a stuck contact may yet break it loose
            ends |= np.nan_to_num(self.placed.jacobian(self.placed.probed.forces, self.columns[:dynamic])).any(axis=0)
        links = slopes[:dynamic, :dynamic] != 0
        has_idle = self.cyclic.any() or idle is not Idle.NONE
        if dynamic > self.states and has_idle and self.placed.values[self.placed.probed.excesses].any():
            links |= self.slopes(unlimited=True)[:dynamic, :dynamic] != 0
        unseen = ~reaching(links, ends)
        if idle is not Idle.ALL:
            growing = self.cyclic[:dynamic] | self._sums(slopes) if idle is Idle.SUMS else self.cyclic[:dynamic]
            unseen &= reaching(links.T, unseen & growing)
        return np.pad(unseen, (0, len(self.columns) - dynamic))

    def _sums(self, slopes: Array) -> Mask:
        """Find the dynamic unknowns that add up their input: those in a loop whose own slopes are singular."""
        own = slopes[: self.dynamic, : self.dynamic]
        connections = paths(own)
        loops = (np.flatnonzero(row) for row in connections & connections.T)
        return np.array([null_space(own[np.ix_(loop, loop)], np.arange(len(loop))).size > 0 for loop in loops])

    def growing(self) -> Mask:
        """Find the unknowns that keep changing at the solution, other than positions and time stamps."""
        sizes = np.abs(np.nan_to_num(self.slopes())) @ self.scales(self.unknowns)
        moves = (np.abs(self.values()) > NO_DRIFT * sizes)[: self.dynamic]
        is_stamp = np.isin(np.array(self.names, dtype=str), list(self.placed.probed.model.flat.time_stamps()))
        return np.asarray(
            np.pad(moves, (0, len(self.columns) - self.dynamic)) & self.unseen & ~self.is_position & ~is_stamp
        )

    def _move(self, unknowns: Array) -> bool:
        try:
            self.placed.move(self.point(unknowns))
        except SimulationError:
            return False
        return True

    def _residual(self, unknowns: Array) -> Array:
        return self.wanted @ self.values() if self._move(unknowns) else np.full(len(self.goals), np.nan)

    def _jacobian(self, unknowns: Array) -> Array:
        return self.wanted @ self.slopes() if self._move(unknowns) else np.full(self.own.shape, np.nan)

    def slow_candidates(self) -> list[int]:
        """Return the held states that may be let drift: all but the positions and speeds of bodies."""
        is_body = self.is_shaft()
        columns = (self.placed.probed.program.signals[name][0] for name in self.request.hold)
        return sorted({column for column in columns if column < self.states and not is_body[column]})
