"""The search for a steady state. It tries one first guess after another, and checks each solution before it counts."""

from __future__ import annotations

import enum
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from shaftline.model.types import Array

from ..failures import SimulationError
from ..held_solver import Placed
from .checks import (
    change_when_run,
    drift_times,
    end_of_free_growth,
    end_of_free_travel,
    pending_timer,
    relaxed,
    rounding_upsets,
)
from .conditions import Conditions, Idle, Leniency, Request
from .review import align_controllers, review

_RELAXATIONS = (0.0, 0.1, 1.0, 10.0, 100.0, 1000.0, 10000.0)
"""The seconds for which the model is left to itself, to give a first guess."""
_PATIENCE = 100.0
"""Once some solution is known, a better one is sought only with relaxations up to this."""
_NUDGES = (0.0, 0.5, -0.5)
"""Of the free inputs, in units of their size. They lead off a flat spot, such as a released brake."""
_MOST_CHOICES = 20
"""The number of ways that are tried to choose which held states may drift."""
_MOST_SWITCHES = 4
"""How often one guess is solved again, after a `when` clause has switched something."""


class _Flaw(enum.IntEnum):
    """Why another steady state would be preferred. The last is the worst."""

    NONE = 0
    LIMITED = 1
    """A limiter is active."""
    PASSING = 2
    """It is steady only for a while, or not in every sampled variable."""
    DRIFTING = 3
    """A slow state drifts."""
    BIASED = 4
    """An integrator with no gain had to be moved."""


class _Found(NamedTuple):
    flaw: _Flaw
    point: Array
    leniency: Leniency
    doubts: list[str]


def find_steady_state(
    placed: Placed, request: Request, guess: Mapping[str, float] | None = None, *, brief: bool = False
) -> Conditions:
    """Move a solver, whose sources are frozen, to a steady state.

    A clock that starts later counts as running, so that its first tick changes nothing. If that leaves no steady
    state, it counts as stopped, and a warning says so.

    Args:
        placed: The solver. Its `doubts`, `unique` and `drifting` are filled in.
        request: The signals to hold, and the inputs to solve for.
        guess: The signals at an earlier solution.
        brief: Whether to take a solution next to `guess` unchecked and unreviewed, as a search over gains needs many.

    Returns:
        The conditions that the steady state meets.

    Raises:
        SimulationError: No steady state was found.
    """
    conditions, start = Conditions(placed, request), placed.point.copy()
    try:
        leniency = _Search(conditions).run(guess, brief)
    except SimulationError:
        if not conditions.late_clocks or not placed.place(start):
            raise
        conditions = Conditions(placed, request, stop_late_clocks=True)
        leniency = _Search(conditions).run(guess, brief)
        origin, first_tick = min(conditions.late_clocks.items(), key=lambda clock: clock[1])
        placed.doubts.append(f"this state is steady only for a while: {origin} starts to sample at {first_tick:.6g} s")
    if not brief:
        align_controllers(conditions, leniency)
    rates = conditions.values()
    moving = [i for i in leniency.slow if i in drift_times(conditions, leniency.slow)]
    placed.drifting = {conditions.names[i]: float(rates[i]) for i in moving}
    if not brief:
        review(conditions)
        placed.rounded = rounding_upsets(conditions)
    return conditions


class _Search:
    def __init__(self, conditions: Conditions) -> None:
        self._conditions, self._placed, self._request = conditions, conditions.placed, conditions.request
        self._start = conditions.base.copy()
        self._refusal = ""
        """Why the first solution was turned down."""

    def run(self, guess: Mapping[str, float] | None, brief: bool) -> Leniency:
        """Move the solver to a steady state, and return what had to be let pass for it."""
        leniency = self._from_earlier(guess, brief) if guess else None
        return self._from_start() if leniency is None else leniency

    def _from_earlier(self, guess: Mapping[str, float], brief: bool) -> Leniency | None:
        """Solve from an earlier solution. Return None if that fails."""
        conditions = self._conditions
        known = np.array(
            [guess.get(name, value) for name, value in zip(conditions.names, conditions.unknowns, strict=True)]
        )
        for leniency in self._leniencies(cut_off=(True,)):
            if brief and conditions.solve(known, leniency):
                return leniency
            if not brief and (found := self._attempt(conditions.point(known), leniency)):
                return self._adopt(found)
        return None

    def _from_start(self) -> Leniency:
        """Solve from ever longer relaxations of the start, and take the solution with the least flaw."""
        best: _Found | None = None
        for duration in _RELAXATIONS:
            if best and duration > _PATIENCE:
                break
            for point in self._guesses(duration):
                for leniency in self._leniencies(cut_off=(False, True) if self._request.free else (False,)):
                    if best and self._flaw_of(leniency) >= best.flaw:
                        break
                    found = self._attempt(point, leniency)
                    if found and not found.flaw:
                        return self._adopt(found)
                    if found and (best is None or found.flaw < best.flaw):
                        best = found
        if best is None:
            raise SimulationError(f"no steady state was found: {self._explanation()}", self._placed.time)
        return self._adopt(best)

    def _leniencies(self, cut_off: tuple[bool, ...]) -> Iterator[Leniency]:
        """Yield what may be let pass, from the strictest on.

        Each free input pays for one held signal, and only a surplus of held signals may drift.
        """
        conditions, request = self._conditions, self._request
        yield from (Leniency(cut) for cut in cut_off)
        if self._placed.probed.extras.contacts:
            yield Leniency(cut_off[-1], pinned=True)
        if conditions.dynamic > conditions.states:
            yield Leniency(cut_off[-1], idle=Idle.SUMS)
            yield Leniency(cut_off[-1], idle=Idle.ALL)
        surplus = len(request.hold) - len(request.free)
        if surplus > 0 and (candidates := conditions.slow_candidates()):
            count = min(len(candidates), surplus)
            for slow in itertools.islice(itertools.combinations(candidates, count), _MOST_CHOICES):
                yield from (Leniency(cut, slow) for cut in cut_off)
        if request.hold:
            yield Leniency(cut_off[-1], biased=True)

    @staticmethod
    def _flaw_of(leniency: Leniency) -> _Flaw:
        if leniency.biased:
            return _Flaw.BIASED
        if leniency.slow:
            return _Flaw.DRIFTING
        return _Flaw.NONE if leniency.idle is Idle.NONE else _Flaw.PASSING

    def _guesses(self, duration: float) -> Iterator[Array]:
        """Yield whole points to start from: the start, or what the model relaxes to from there."""
        conditions, placed = self._conditions, self._placed
        free = conditions.columns[conditions.dynamic :]
        sizes = conditions.scales(self._start[conditions.columns])[conditions.dynamic :]
        for nudge in _NUDGES if free else (0.0,):
            point = self._start.copy()
            point[free] += nudge * sizes
            if not duration:
                yield point
            elif (reached := relaxed(conditions, point, duration)) is not None:
                # Angles that nothing depends on go back to their start values, unless a stop has come to hold them.
                unseen, at_first = np.compress(conditions.unseen, conditions.columns), reached.copy()
                at_first[unseen] = point[unseen]
                yield at_first
                if placed.probed.extras.contacts and not np.array_equal(at_first, reached):
                    yield reached
                # A sampled variable at a limit only seems to act on nothing, and going back would upset the rest.
                as_sampled = at_first.copy()
                sampled = conditions.columns[conditions.states : conditions.dynamic]
                as_sampled[sampled] = reached[sampled]
                if not np.array_equal(as_sampled, at_first):
                    yield as_sampled

    def _attempt(self, point: Array, leniency: Leniency) -> _Found | None:
        """Solve from one guess, and check the solution."""
        conditions, placed = self._conditions, self._placed
        for _ in range(_MOST_SWITCHES):
            conditions.base = point
            if not conditions.solve(point[conditions.columns], leniency):
                return None
            if (too_fast := self._too_fast(leniency)) is not None:
                change = f"{conditions.names[too_fast]} keeps changing, and is too fast to be held"
                break
            solution = placed.point
            change, point = change_when_run(conditions, bool(leniency.slow))
            if not change:
                return self._judged(solution, leniency)
            # A `when` may have switched something, after which another steady state holds.
            if np.array_equal(np.delete(point, conditions.columns), np.delete(solution, conditions.columns)):
                break
        self._refusal = self._refusal or change
        return None

    def _too_fast(self, leniency: Leniency) -> int | None:
        """Return a held state that drifts but is not slow, or None."""
        is_slow = drift_times(self._conditions, leniency.slow)
        return next((state for state, slow in is_slow.items() if not slow), None)

    def _judged(self, point: Array, leniency: Leniency) -> _Found:
        """Find the flaw of a solution that has passed its run, and the warnings about it."""
        conditions, placed = self._conditions, self._placed
        flaw, doubts = self._flaw_of(leniency), []
        if change := end_of_free_travel(conditions) or end_of_free_growth(conditions) or pending_timer(conditions):
            flaw = max(flaw, _Flaw.PASSING)
            doubts.append(f"this state is steady only for a while: {change}")
        elif not self._request.free and (placed.limiting() & ~placed.probed.is_play).any():
            flaw = max(flaw, _Flaw.LIMITED)
        moved = conditions.constant() & (conditions.unknowns != self._start[conditions.columns])
        for i in np.flatnonzero(moved & ~conditions.aside) if leniency.biased else ():
            if conditions.names[i] not in self._request.hold:
                doubts.append(
                    f"{conditions.names[i]} never changes in a run, as its gain is zero. It was set to "
                    f"{conditions.unknowns[i]:.6g} to give the values asked for"
                )
        return _Found(flaw, point, leniency, doubts)

    def _adopt(self, found: _Found) -> Leniency:
        """Move the solver back to a solution, and record its warnings."""
        self._conditions.base = found.point
        self._conditions.solve(found.point[self._conditions.columns], found.leniency)
        self._placed.doubts += found.doubts
        return found.leniency

    def _explanation(self) -> str:
        """Say why no steady state was found, and what to try."""
        conditions, request = self._conditions, self._request
        culprit = conditions.culprit
        why = self._refusal or ("the model cannot be evaluated" if culprit is None else conditions.complaint(culprit))
        if request.holds_start:
            advice = "Check that the loads can balance at the given start values"
        elif len(request.hold) > len(request.free):
            advice = "Free an input, or hold less"
        else:
            advice = "Check that the loads can balance within all limits, or give guesses for the free inputs"
        how = "give it a start value" if request.holds_start else "hold it"
        has_others = not self._refusal and not conditions.is_motion[: conditions.states].all()
        return f"{why}. {advice}" + (f". If a slow state drifts, such as a charge, {how}" if has_others else "")
