"""Searches for gains that meet the goals: by differential evolution, and then by SciPy's Nelder–Mead simplex."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from shaftline.model import ModelError
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.run_queue import spare_cores

from .assessment import Assessment
from .closed_loop import ClosedLoop
from .estimates import Estimates
from .evolution import Best, evolve
from .gain_polynomials import NoPolynomialError
from .goals import Goals
from .ranking import MISSED, Ranking, agree
from .verdicts import Judge

_LEAST_POPULATION, _LEAST_MEMBERS = 16, 6
"""About the smallest population, in all and for each parameter. A small one allows more generations."""
_DIGITS = 5
"""Values are rounded to this many digits before they are tried, so that a report shows the verified ones."""
_SIMPLEX_SIZE = 0.15
"""The length of the first simplex's edges, as a share of each parameter's range."""
_EDGE = 0.01
"""A value within this share of a bound is reported as being at the end of its range."""
_SAMPLES = 4
"""Estimates of the margins are used only if they are right for the start, and for this many random sets of values."""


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


class _Search:
    """Varies shares from 0 to 1, one for each parameter. The arguments are those of `search`."""

    def __init__(
        self,
        ranking: Ranking,
        goals: Goals,
        ranges: Mapping[str, _Range],
        start: Mapping[str, float],
        progress: Callable[[float], object] | None,
    ) -> None:
        self._ranking, self._goals, self._progress = ranking, goals, progress
        self._ranges, self._start = ranges, start
        self._begin = np.clip([each.share(start[name]) for name, each in ranges.items()], 0, 1)
        self._population = max(_LEAST_MEMBERS, _LEAST_POPULATION // len(ranges)) * len(ranges)
        self._generations = max(goals.evaluations // self._population - 1, 1)
        self._tried = 0

    def values(self, shares: Array) -> dict[str, float]:
        """Convert shares to the values of all parameters that are tuned."""
        pairs = zip(self._ranges.items(), shares.tolist(), strict=True)
        return {**self._start, **{name: float(f"{each.value(share):.{_DIGITS}g}") for (name, each), share in pairs}}

    def estimates(self, closed_loop: ClosedLoop) -> Estimates | None:
        """Prepare estimates of the margins. Return None if they would be wrong, or would save no time."""
        if closed_loop.has_fmus:
            return None
        begin = self.values(self._begin)
        reference = begin | {
            name: each.value(1) or each.value(0) for name, each in self._ranges.items() if not begin[name]
        }
        samples = np.random.default_rng(0).random((_SAMPLES, len(self._ranges)))
        try:
            estimates = Estimates(closed_loop, reference, list(self._ranges), self._goals.evaluations // 2)
        except (NoPolynomialError, SimulationError, ModelError):
            return None
        return estimates if self._ranking.bears_out(estimates, [begin, *map(self.values, samples)]) else None

    def best(self) -> Best:
        """Search, and return the best shares with their cost."""
        found = evolve(self._costs, self._begin, self._population, self._generations, self._goals.seed)
        if found.cost < MISSED:
            return found
        # A small population can gather too early, at the foot of a narrow ridge. A simplex follows such a ridge.
        inward = np.where(found.point < 0.5, _SIMPLEX_SIZE, -_SIMPLEX_SIZE)
        simplex = np.vstack([found.point, found.point + np.diag(inward)])
        cube = Bounds(np.zeros(len(inward)), np.ones(len(inward)))
        options: Any = {"initial_simplex": simplex, "maxfev": self._goals.evaluations // 2}
        polished = minimize(self.cost, found.point, method="Nelder-Mead", bounds=cube, options=options)
        return Best(polished.x, polished.fun)

    def cost(self, shares: Array) -> float:
        """Compute the cost of one set of shares."""
        return float(self._costs(shares[None], np.array([math.inf]))[0])

    def _costs(self, trials: Array, rivals: Array) -> Array:
        """Compute a cost for each row of shares."""
        costs = np.empty(len(trials))
        with contextlib.closing(self._ranking.costs([*map(self.values, trials)], rivals.tolist())) as found:
            for number, cost in found:
                costs[number] = cost
                self._tried += 1
                if self._progress:
                    self._progress(min(self._tried / ((self._generations + 1) * self._population), 1))
        return costs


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
    ranges = {name: _range(name, start[name], units[name], goals) for name in names}
    with spare_cores() as crew:
        ranking = Ranking(closed_loop, judge, first, crew)
        searching = _Search(ranking, goals, ranges, start, progress)
        ranking.estimates = searching.estimates(closed_loop)
        best = searching.best()
        if ranking.estimates:
            ranking.estimates = None
            if not agree(searching.cost(best.point), best.cost):  # the estimates have misled the search
                best = searching.best()
    at_edge = [name for name, share in zip(names, best.point, strict=True) if not _EDGE < share < 1 - _EDGE]
    return searching.values(best.point), at_edge
