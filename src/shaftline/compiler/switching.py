"""Makes the latches, guards and time events of comparisons, whole numbers and clocks.

A latch is a value that changes only at events. A guard stays positive for as long as the latches are right, so its zero
crossing is the next state event.
"""

from dataclasses import dataclass
from typing import NamedTuple

import casadi

from shaftline.model.expr import Symbol

from . import graph
from .graph import INFINITY, ONE, SX, ZERO, add, choose, fabs, less, sub
from .unknowns import Unknowns

CONTINUOUS, TIME, DISCRETE = 1, 2, 4
"""The flags for what a value varies with: the unknowns, the time itself, and what changes only at events."""
SOLVED = 8
"""The flag of a parameter that is solved for at the start."""
MOVING = CONTINUOUS | TIME
"""The flags of a value that can change between events."""
_LARGEST_OFFSET = 1e12
"""A time counts as at most this many seconds in judging its rounding, so that an infinite one does no harm."""
_LARGEST_BOUND = 1e100
"""A bound counts as at most this large in the width of its hysteresis, for the same reason."""
_BAND = 1e-12
"""The relative hysteresis of a comparison, which keeps rounding noise from raising events."""
COINCIDENT = 4e-15
"""Instants this close, relatively, are the same: 7*0.1 is not later than 0.7."""


class Lowered(NamedTuple):
    """An expression, and the flags for what it varies with."""

    value: SX
    varies: int


@dataclass
class Latch:
    """A symbol, the value that it takes at an event, and the component that it belongs to."""

    symbol: SX
    update: SX
    origin: str
    variable: Symbol | None = None
    """The Boolean or other stepwise variable that it copies, whose start value is its first guess."""


class Comparison(NamedTuple):
    """A latch that holds whether `gap` is above zero, or if it is not `strict`, at least zero."""

    latch: Latch
    gap: SX
    strict: bool


@dataclass
class Guard:
    """It must stay positive. Its value is `sign*gap + offset`, but `at_zero` where the gap is exactly zero.

    Only `gap` changes between events. `band` is the width of the hysteresis. `argument` is the model's own expression
    that is watched, without the terms that the hysteresis adds.
    """

    gap: SX
    band: SX
    origin: str
    sign: SX
    offset: SX
    at_zero: SX
    argument: SX
    comparison: Comparison | None = None


class Switching:
    """Collects the latches, guards and time events of one model."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns = unknowns
        self.latches: list[Latch] = []
        self.guards: list[Guard] = []
        self.times: list[SX] = []
        """For each source of time events, the next one."""
        self.clock_times: list[SX] = []
        """The same for the clocks of clauses in a model for analysis, which tick on while the sources are frozen."""
        self._origin = ""

    def clock(self, period: SX, start: SX, origin: str) -> SX:
        """Return the count of a clause's ticks, in a model for analysis."""
        self._origin = origin
        return self._ticks(period, start, self.unknowns.clock, self.clock_times)

    def exceeds(self, first: SX, second: SX, origin: str) -> SX:
        """Return the truth of one continuous value being above another."""
        self._origin = origin
        return self._compare(Lowered(first, CONTINUOUS), Lowered(second, CONTINUOUS), True).value

    def stays_above(self, value: SX, share: float, origin: str) -> SX:
        """Return the truth of a positive value being above a share of what it was at the start."""
        self._origin = origin
        first = self._latch(ZERO)
        self.latches[-1].update = choose(first, first, choose(less(ZERO, value), value, ZERO))
        return self._compare(Lowered(value / first, CONTINUOUS), Lowered(casadi.SX(share), 0), True).value

    def _whole(self, argument: Lowered, nearest: bool) -> Lowered:
        """Return the whole number below a value; or the nearest, which of two is the even one, as in Python."""
        x, time = argument.value + (0.5 if nearest else 0), self.unknowns.time
        whole = casadi.floor(x)
        if nearest:
            whole -= graph.both(graph.equal(whole, x), less(2 * casadi.floor(x / 2), whole))
        if not argument.varies & MOVING:
            return Lowered(whole, argument.varies)
        slope = casadi.densify(casadi.jacobian(x, time))
        if argument.varies & CONTINUOUS or not self.unknowns.is_fixed(slope):
            held = self._latch(whole)
            self._guard(x - held, x, x)
            self._guard(held + 1 - x, x, x)
            return Lowered(held, DISCRETE)
        # The value is a straight line in time, so its steps are time events.
        offset = casadi.substitute(x, time, ZERO)
        lead = choose(slope, offset / slope, ZERO)
        # A falling value leaves a whole number at the instant at which it reaches it.
        now = offset + slope * self._now(fabs(lead) + fabs(1 / slope))
        rising, falling = casadi.floor(now), -casadi.floor(-now) - 1
        held = self._latch(choose(less(ZERO, slope), rising, choose(slope, falling, whole)))
        self.times.append(choose(slope, (held + less(ZERO, slope)) / slope - lead, INFINITY))
        return Lowered(held, DISCRETE)

    def _latch(self, update: SX) -> SX:
        """Add a latch that takes the value `update` at each event, and return its symbol."""
        self.latches.append(Latch(casadi.SX.sym("m"), update, self._origin))
        return self.latches[-1].symbol

    def _now(self, offset: SX, time: SX | None = None) -> SX:
        """Return the time, made late by a rounding error, for deciding whether an instant has come."""
        time = self.unknowns.time if time is None else time
        return time + COINCIDENT * (fabs(time) + casadi.fmin(fabs(offset), _LARGEST_OFFSET))

    def _slope_in_time(self, value: SX, varies: int) -> float:
        """Return the constant rate at which a value follows time alone, or zero."""
        if varies & MOVING != TIME:
            return 0.0
        slope = casadi.densify(casadi.jacobian(value, self.unknowns.time))
        return float(slope) if slope.is_constant() else 0.0

    def _compare(self, first: Lowered, second: Lowered, strict: bool) -> Lowered:
        """Lower `first > second`, or with no `strict`, `first >= second`.

        A comparison that can change between events becomes a latch. If it is of a straight line in time, a time event
        renews the latch, and otherwise a guard does.
        """
        left, right, varies = first.value, second.value, first.varies | second.varies
        holds = less if strict else graph.at_most
        truth = holds(right, left)
        if not varies & MOVING:
            return Lowered(truth, varies)
        gap = sub(left, right)
        if slope := self._slope_in_time(gap, varies):
            instant = casadi.substitute(gap, self.unknowns.time, ZERO) / -slope
            passed = self._latch(self._has_come(instant, at_instant=strict == (slope < 0)))
            self.times.append(choose(passed, INFINITY, instant))
            return Lowered(passed if slope > 0 else graph.negation(passed), DISCRETE)
        held = self._latch(truth)
        # Arriving at exactly zero, as a clipped signal does, ends a strict inequality without a crossing. It must
        # do so too where a margin within the hysteresis moves the bound, as in abs(x) > eps or in y >= y_max - eps.
        still = [side for side in (first, second) if not side.varies & MOVING]
        band = _BAND * (1 + 2 * casadi.fmin(fabs(still[0].value), _LARGEST_BOUND)) if still else casadi.SX(_BAND)
        (left, left_margin), (right, right_margin) = (self._without_margin(side, band) for side in (first, second))
        watched = sub(left, right)
        if still:
            level = right if first.varies & MOVING else left
            at_level = holds(add(level, right_margin), add(level, left_margin))
            at_zero = (2 * graph.equal(at_level, held) - 1) * band
            self.guards.append(Guard(watched, band, self._origin, 2 * held - 1, band, at_zero, watched))
        else:
            ends = graph.both(graph.equal(left, right), graph.negation(graph.equal(truth, held)))
            self._guard(choose(held, watched, graph.neg(watched)), left, right, ends)
        self.guards[-1].comparison = Comparison(self.latches[-1], gap, strict)
        return Lowered(held, DISCRETE)

    def _without_margin(self, side: Lowered, band: SX) -> tuple[SX, SX]:
        """Split one side of a comparison into the rest and a margin, which is a still term smaller than `band`.

        The margin is the whole side, or a term of the sum that the side is. It is zero where there is no such term.
        """
        rest, margin, is_still = side.value, ZERO, not side.varies & MOVING
        if rest.op() in (casadi.OP_ADD, casadi.OP_SUB):
            terms = [rest.dep(0), rest.dep(1) if rest.op() == casadi.OP_ADD else graph.neg(rest.dep(1))]
            for term, other in (terms, terms[::-1]):
                if is_still or self.unknowns.is_fixed(term):
                    rest, margin = _if_within(term, band, (other, term), (rest, margin))
        return _if_within(side.value, band, (ZERO, side.value), (rest, margin)) if is_still else (rest, margin)

    def _has_come(self, instant: SX, *, at_instant: bool) -> SX:
        """Tell whether an instant has come. Whether a comparison changes `at_instant` or just after it, is the same."""
        return graph.at_most(instant, self._now(ZERO))

    def _guard(self, margin: SX, left: SX, right: SX, broken: SX = ZERO) -> None:
        """Add a guard on a `margin` that is to stay positive, or that fires at once if it is `broken`.

        Its hysteresis is relative to the smaller of the two values that are compared.
        """
        band = _BAND * (1 + 2 * casadi.fmin(fabs(left), fabs(right)))
        value = choose(broken, graph.neg(band), add(margin, band))
        self.guards.append(Guard(value, band, self._origin, ONE, ZERO, ZERO, margin))

    def _ticks(self, period: SX, start: SX, time: SX, events: list[SX]) -> SX:
        """Return a latch that counts a clock's ticks, and add the time of the next to `events`."""
        count = self._latch(casadi.fmax(casadi.floor((self._now(start, time) - start) / period) + 1, 0))
        events.append(start + count * period)
        return count


def _if_within(term: SX, band: SX, within: tuple[SX, SX], beyond: tuple[SX, SX]) -> tuple[SX, SX]:
    """Choose one of two pairs by whether a term is smaller than `band`."""
    is_within = less(fabs(term), band)
    return choose(is_within, within[0], beyond[0]), choose(is_within, within[1], beyond[1])
