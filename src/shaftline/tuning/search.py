"""Searches for gains that meet the goals: by SciPy's differential evolution, and then by its Nelder–Mead simplex."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, differential_evolution, minimize

from shaftline.model import ModelError
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array

from .assessment import Assessment
from .closed_loop import ClosedLoop
from .goals import Goals
from .parallel_runs import spare_cores
from .verdicts import Judge

# The cost ranks gains in classes. Any that meet the goals beat any that miss one in a run, and so on down this list.
_MISSED = 1e3
_RUN_FAILED = 5e5
_SHORT_OF_MARGIN = 1e6
_UNSTABLE = 1e9
_NOT_ALLOWED = 2e9
_COST_OF_FAILURE = 100
"""An operating point that cannot be reached counts as much as the worst miss of a goal."""
_TIE_BREAK = 1e-3
"""The weight of the error among gains that miss a goal. It only decides between misses that are nearly equal."""
_LEAST_POPULATION, _LEAST_MEMBERS = 16, 6
"""About the smallest population, in all and for each parameter. A small one allows more generations."""
_RECOMBINATION = 0.9
"""The share of the parameters that a trial changes. It is high, since gains have to move together."""
_DIGITS = 5
"""Values are rounded to this many digits before they are tried, so that a report shows the verified ones."""
_SIMPLEX_SIZE = 0.15
"""The length of the first simplex's edges, as a share of each parameter's range."""
_EDGE = 0.01
"""A value within this share of a bound is reported as being at the end of its range."""


class _Range:
    """Maps the shares from 0 to 1 onto a parameter's values: logarithmically, unless those include zero."""

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self._logarithmic = low * high > 0

    def value(self, share: float) -> float:
        """Convert a share to a value."""
        if self._logarithmic:
            return float(self._low * (self._high / self._low) ** share)
        return float(self._low + share * (self._high - self._low))

    def share(self, value: float) -> float:
        """Convert a value to a share. A value beyond a bound counts as that bound."""
        value = min(max(value, self._low), self._high)
        if self._logarithmic:
            return float(np.log(value / self._low) / np.log(self._high / self._low))
        return (value - self._low) / (self._high - self._low)


def _range(name: str, start: float, unit: str, goals: Goals) -> _Range:
    """Find the range of one parameter: its given bounds, or else a factor `span` either side of its start."""
    with inside(f"goals.parameters.{name}"):
        if not isinstance(goals.parameters, Mapping):
            if not start or not np.isfinite(start):
                raise ModelError(f"it starts at {start:g}, which gives no scale. Give its bounds, a value or a rule")
            return _Range(*sorted((start / goals.span, start * goals.span)))
        bounds = goals.parameters[name]
        if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise ModelError(f"expected [low, high], but got {bounds!r}")
        low, high = (checked_si(bound, unit, "bound") for bound in bounds)
        if low >= high:
            raise ModelError("the lower bound must come first")
        return _Range(low, high)


class _Ranking:
    """Gives each set of values its cost.

    Args:
        closed_loop: The system on which values are tried.
        judge: Compares figures with the goals.
        first: The values that the search starts from, with their figures.
        pool: Threads for the runs, if there are cores to spare.
    """

    def __init__(self, closed_loop: ClosedLoop, judge: Judge, first: Assessment, pool: Executor | None) -> None:
        self._closed_loop, self._judge, self._pool = closed_loop, judge, pool
        # Each loop's error is divided by its value at the start, so that loops with different units count equally.
        self._weights = {loop: 1 / (iae or 1.0) / len(first._iae) for loop, iae in first._iae.items()}
        self._places = closed_loop.places
        """The place at which values last lost comes first, since the next ones are most likely to lose there too."""

    def cost(self, values: Mapping[str, float], rival: float) -> float:
        """Compute the cost of some values, or return infinity as soon as it is certain to exceed that of a `rival`."""
        try:
            with contextlib.ExitStack() as stack:
                return self._cost(self._closed_loop.blank(values), rival, stack)
        except ModelError:  # the values break a bound or a requirement of their part
            return _NOT_ALLOWED

    def _cost(self, found: Assessment, rival: float, stack: contextlib.ExitStack) -> float:
        """Fill in an assessment step by step. No step can lower the cost that the earlier ones have shown."""
        closed_loop, runs, penalty = self._closed_loop, None, 0.0
        for number, place in enumerate(self._places):
            closed_loop.linearise(found, *place)
            penalty = self._penalty_for_margins(found)
            if penalty > rival:
                self._places.insert(0, self._places.pop(number))
                return math.inf
            if not penalty and runs is None:
                runs = stack.enter_context(closed_loop.begin_runs(found.parameters, self._pool))
        if penalty or runs is None:
            return penalty
        closed_loop.add_runs(found, runs)
        error = sum(iae * self._weights.get(loop, 1.0) for loop, iae in found._iae.items())
        error = min(error, _MISSED - 1)
        if error > rival:
            return math.inf
        closed_loop.add_step_tests(found)
        if found.failures:
            return _RUN_FAILED + len(found.failures)
        missed = sum(verdict.miss for verdict in self._judge.of_runs(found))
        return _MISSED + missed + _TIE_BREAK * error if missed else error

    def _penalty_for_margins(self, found: Assessment) -> float:
        """Return the cost that the margins so far bring, which is zero if they meet the goals."""
        missed = math.fsum(verdict.miss for verdict in self._judge.of_margins(found))  # the same in any order
        if not (found.failures or missed):
            return 0.0
        return (_SHORT_OF_MARGIN if found.stable else _UNSTABLE) + missed + _COST_OF_FAILURE * len(found.failures)


def search(
    closed_loop: ClosedLoop,
    goals: Goals,
    names: list[str],
    first: Assessment,
    judge: Judge,
    progress: Callable[[float], object] | None,
) -> tuple[dict[str, float], list[str]]:
    """Search for the values that meet the goals with the smallest integral of the absolute error.

    Args:
        closed_loop: The system on which values are tried.
        goals: The bounds and the settings of the search.
        names: The parameters to vary.
        first: The values to start from, with their figures.
        judge: Compares figures with the goals.
        progress: Is called with the fraction done.

    Returns:
        The best values, and the names of those that are at the end of their range.
    """
    units, start = closed_loop.units, first.parameters
    ranges = [_range(name, start[name], units[name], goals) for name in names]
    members = max(_LEAST_MEMBERS, _LEAST_POPULATION // len(names))
    population = members * len(names)
    generations = max(goals.evaluations // population - 1, 1)
    tried = 0
    rivals: list[float] = []  # the costs of the members that have yet to meet their trial in this generation

    def values(shares: Array) -> dict[str, float]:
        found = (float(f"{r.value(share):.{_DIGITS}g}") for r, share in zip(ranges, shares, strict=True))
        return start | dict(zip(names, found, strict=True))

    def cost(shares: Array) -> float:
        nonlocal tried
        tried += 1
        if progress:
            progress(min(tried / ((generations + 1) * population), 1))
        return ranking.cost(values(shares), rivals.pop(0) if rivals else math.inf)

    def note_rivals(intermediate_result: OptimizeResult) -> None:
        """Prepare the next generation, in which each member in turn gives way to a trial that is no worse."""
        rivals[:] = intermediate_result.population_energies

    begin = [np.clip(r.share(start[name]), 0, 1) for r, name in zip(ranges, names, strict=True)]
    cube = Bounds(np.zeros(len(names)), np.ones(len(names)))
    with spare_cores() as pool:
        ranking = _Ranking(closed_loop, judge, first, pool)
        found = differential_evolution(
            cost, cube, popsize=members, maxiter=generations, tol=0, polish=False, x0=begin,
            recombination=_RECOMBINATION, seed=goals.seed, callback=note_rivals,
        )  # fmt: skip
        best = found.x
        if found.fun >= _MISSED:
            # A small population can gather too early, at the foot of a narrow ridge. A simplex follows such a ridge.
            rivals.clear()
            inward = np.where(best < 0.5, _SIMPLEX_SIZE, -_SIMPLEX_SIZE)
            simplex = np.vstack([best, best + np.diag(inward)])
            options: Any = {"initial_simplex": simplex, "maxfev": goals.evaluations // 2}
            best = minimize(cost, best, method="Nelder-Mead", bounds=cube, options=options).x
    at_edge = [name for name, share in zip(names, best, strict=True) if not _EDGE < share < 1 - _EDGE]
    return values(best), at_edge
