"""Turns linear equations with clocks into a state-space model. A sampled one is exact at its sampling instants.

With several sample rates, the model's period is the shortest in which all clocks repeat.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.model.types import Array, Mask
from shaftline.runtime.patterns import paths, product, reaching

from .delayed_state_space import Matrices
from .reduction import Equations, Tick
from .sampled_delays import Registers

_MOST_TICKS = 10_000
"""The most ticks of the fastest clock in the common period."""
_MOST_PASSES = 200
"""The most samples of a loop's signal in the common period. The loop's matrix has a row for each."""
_PHASE_DIGITS = 9
"""Ticks coincide if their shares of the common period agree to this many decimals."""
_SAME_PERIOD = 1e-9
"""Relative. Clocks whose periods differ by less tick together."""
_EXACT_RATIO = 1e-10
"""Relative. The ratio of two periods must be this close to a fraction, for them to have a common multiple."""


class NotSampledError(ModelError):
    """A loop with a clock in it was opened at a continuous signal, where it is not time-invariant."""


class _Opening(NamedTuple):
    """The tick at which a loop's signal passes, and whether that is just after it and not just before."""

    tick: int
    after: bool


def state_space(equations: Equations, loop: str = "") -> Matrices:
    """Build the state-space model. It is sampled if a clock lies between its inputs and outputs.

    Args:
        equations: The linear equations, which are reduced in place.
        loop: The name of a signal at which a loop is cut. The one input and output are then its two sides, and the
            period begins where that signal is read or written.

    Returns:
        The matrices. Those of a sampled model have the inputs held over each period.
    """
    between = equations.on_a_path()
    if not (between & equations.changes[1:].any(axis=(0, 2))).any():
        equations.changes, equations.ticks = equations.changes[:1], []
        equations.keep(~equations.discrete)
        equations.simplify()
        return equations.matrices()
    equations.keep(between)
    equations.drop_idle()
    period = _common_period(equations.ticks)
    registers = Registers.of(equations)
    opening = _opening(registers.equations() if registers else equations, loop) if loop else None
    ticks = registers.ticks if registers else equations.ticks
    clock = ticks[opening.tick] if opening else Tick(loop, period, min(tick.start for tick in equations.ticks))
    if registers:
        registers.close(clock)
        equations = registers.equations()
        if opening:
            opening = opening._replace(tick=[tick is clock for tick in equations.ticks].index(True))
    if period > _MOST_PASSES * clock.period:
        raise ModelError(
            f"'{loop}' passes {period / clock.period:.0f} times before all clocks repeat, and {_MOST_PASSES} is the "
            "most. Open the loop at its slowest sampled signal, or open the slow loop too",
            "signal",
        )
    return _over_one_period(equations, period, clock, opening)


def _over_one_period(equations: Equations, period: float, clock: Tick, opening: _Opening | None) -> Matrices:
    """Follow the states through each tick, and through the exact flow between those."""
    count, width = equations.changes.shape[1:]
    passes, fed = round(period / clock.period), width - count
    # The signals pass at the place `port` among the ticks of an instant. What comes before that ends the period.
    port = opening.tick + (0.5 if opening.after else -0.5) if opening else -1.0
    events = [(phase, port) for phase in _phases(clock, clock, period)]
    for i, tick in enumerate(equations.ticks):
        events += [(1.0 if not phase and i < port else phase, float(i)) for phase in _phases(tick, clock, period)]
    events += [(1.0, math.inf)] if opening else [(0.0, math.inf), (1.0, math.inf)]

    flow = _Flow(equations.changes[0])
    whole, reached = np.eye(width, count + passes * fed), 0.0
    seen: list[Array] = []
    for phase, place in sorted(events):
        if phase > reached:
            flow.advance(whole, (phase - reached) * period)
            reached = phase
        if place == port:
            whole[count:] = np.eye(fed, whole.shape[1], count + len(seen) * fed)
        elif place < math.inf:
            change = equations.changes[1 + int(place)]
            rows = np.flatnonzero(change.any(axis=1))
            whole[rows] = product(change[rows] + np.eye(count, width)[rows], whole)
        is_read = place == port if opening else (phase, place) == (0, math.inf)
        if is_read:
            seen.append(product(equations.outputs, whole))
    step, outputs = whole[:count], np.vstack(seen)
    # A variable that each period overwrites before anything reads it is no state.
    kept = np.flatnonzero(reaching(step[:, :count] != 0, outputs[:, :count].any(axis=0)))
    states = [equations.states[i] for i in kept]
    A, B, C, D = step[np.ix_(kept, kept)], step[kept, count:], outputs[:, kept], outputs[:, count:]
    return Matrices(A, B, C, D, period, states, lifted=passes > 1)


def _phases(tick: Tick, origin: Tick, period: float) -> list[float]:
    """Return a clock's instants in shares of the period, rounded so that those which should coincide do."""
    instants = tick.start - origin.start + tick.period * np.arange(round(period / tick.period))
    return [round(instant / period % 1, _PHASE_DIGITS) % 1 for instant in instants.tolist()]


class _Flow:
    """The exact motion of the continuous states, while all else is held."""

    def __init__(self, rates: Array) -> None:
        square = np.concatenate([rates, np.zeros((rates.shape[1] - len(rates), rates.shape[1]))])
        self._involved = np.flatnonzero(square.any(axis=0) | square.any(axis=1))
        self._rates = square[np.ix_(self._involved, self._involved)]
        self._paths = paths(self._rates)
        self._known: dict[str, Array] = {}

    def advance(self, rows: Array, duration: float) -> None:
        """Advance the rows, each of which gives a state in terms of the period's start, by some seconds in place."""
        if not len(self._rates):
            return
        if (key := f"{duration:.7e}") not in self._known:
            self._known[key] = np.where(self._paths, expm(self._rates * duration), 0.0)
        rows[self._involved] = product(self._known[key], rows[self._involved])


def _common_period(ticks: list[Tick]) -> float:
    """Find the shortest time after which all clocks repeat."""
    fastest = min(ticks, key=lambda tick: tick.period)
    count = 1
    for period in {tick.period for tick in ticks} - {fastest.period}:
        ratio = period / fastest.period
        fraction = Fraction(ratio).limit_denominator(_MOST_TICKS)
        count = math.lcm(count, fraction.numerator)
        if abs(fraction - ratio) > _EXACT_RATIO * ratio or count > _MOST_TICKS:
            clocks = listing(f"{tick.origin} every {tick.period:.9g} s" for tick in ticks)
            raise ModelError(
                f"the clocks do not repeat within {_MOST_TICKS:,} ticks of the fastest, so no linear model has them "
                f"all: {clocks}. Give them periods with a common multiple, or open the loop between them"
            )
    slowest = max(tick.period for tick in ticks)
    return slowest * round(count * fastest.period / slowest)


def _opening(equations: Equations, loop: str) -> _Opening:
    """Find the tick that writes the signal at which a loop is cut, or else the tick that reads it."""
    count, ticks, changes = len(equations.states), equations.ticks, equations.changes[1:]

    def together(chosen: list[int]) -> bool:
        first = ticks[chosen[0]]
        alike = all(abs(ticks[i].period - first.period) <= _SAME_PERIOD * first.period for i in chosen)
        return alike and not any(_phases(ticks[i], first, first.period)[0] for i in chosen)

    sources: Mask = equations.outputs[0, :count] != 0
    if not (sources & ~equations.discrete).any() and not equations.outputs[0, count]:
        writers = [i for i, change in enumerate(changes) if change[sources].any()]
        if writers and together(writers):
            return _Opening(writers[-1], True)
    readers = [i for i, change in enumerate(changes) if change[:, count].any()]
    if readers and together(readers) and not equations.changes[0, :, count].any():
        return _Opening(readers[0], False)
    raise NotSampledError(
        f"this loop is sampled, but '{loop}' is not. Open it at the sampled controller's measurement or at its output",
        "signal",
    )
