"""Estimates the margins of many loops of one size at once, for a search that has to rank thousands.

On a small loop, `stability_margins.Loop` spends its time on calling NumPy, and not on arithmetic. Here each call serves
all loops. Their responses come from their poles alone, since

    1 + L(s) = (1 + D) * product of (s - closed pole) / (s - open pole).

That takes none of the care with rounding, hidden modes and dead time that a verdict needs, so none may rest on it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaftline.model.types import Array, Complex, Mask

from .frequency import PER_DECADE, PER_STATE, is_stable
from .stability_margins import Margins
from .transfer import AROUND_A_PEAK, in_s_plane, is_sharp, widths_of

_Rows: TypeAlias = NDArray[np.intp]
_Function: TypeAlias = Callable[[Complex], Array]
"""Of the values of L."""

_BEYOND_THE_POLES = 100
"""The grid resolves frequencies up to this factor below and above the poles."""
_TO_THE_LIMIT = 1000
"""One more point, further out by this factor, stands for a frequency of zero or of infinity."""
_INTEGRATOR = 1e-4
"""An open pole below this share of the slowest closed one counts as lying at zero."""
_NEARLY_REAL = 1e-3
"""In rad. At the ends of the grid, a value this close to the negative real axis lies on it."""
_LEAST_GAIN = 1e-9
"""A smaller loop gain is rounding."""
_SHARES, _ZOOMS = np.linspace(0, 1, 17), 2
"""A crossing or a peak is sought at these shares of its interval, which is narrowed this many times."""


class Estimate(NamedTuple):
    """The margins of one loop, and the largest real part of its closed poles in 1/s, or 0 if that is negative."""

    margins: Margins
    growth: float


def estimate_margins(loops: Array, period: float, hidden: int, *, brief: bool) -> list[Estimate]:
    """Estimate the margins of loops that have one input, one output and no dead time.

    Args:
        loops: A stack of the matrices [[A, B], [C, D]]. For sampled loops, A is that of x_(k+1) - x_k.
        period: Their sample time in seconds, or zero.
        hidden: How many integrators of each loop its input does not move or its output does not see.
        brief: Whether to estimate only stability and the margins of phase and delay. The complementary peak and the
            frequencies of the gain margins are always left out.

    Raises:
        numpy.linalg.LinAlgError: An entry is not finite, or a loop has D = -1.
    """
    A, B, C, D = loops[:, :-1, :-1], loops[:, :-1, -1:], loops[:, -1:, :-1], loops[:, -1:, -1:]
    with np.errstate(all="ignore"):
        closed = np.linalg.eigvals(A - B @ C / (1 + D)).astype(complex)
        closed = np.take_along_axis(closed, np.abs(closed).argsort(axis=1), axis=1)
        poles = in_s_plane(closed[:, hidden:], period)
        stable = np.array([is_stable(each) for each in poles], dtype=bool)
        margins = iter(_Stack(A[stable], D[stable, 0], closed[stable], period, hidden).margins(brief))
    return [
        Estimate(next(margins) if is_so else Margins(stable=False), growth)
        for is_so, growth in zip(stable, poles.real.max(axis=1, initial=0).tolist(), strict=True)
    ]


class _Stack:
    """The frequency responses of stable loops. Each array has a row for each loop."""

    def __init__(self, A: Array, D: Array, closed: Complex, period: float, hidden: int) -> None:
        self._open, self._closed = np.linalg.eigvals(A).astype(complex), closed
        self._direct, self._period = D, period
        self._all = np.arange(len(A))
        self._grid = self._frequencies(in_s_plane(closed[:, hidden:], period))
        self._values = self._at(self._all, self._grid)

    def margins(self, brief: bool) -> list[Margins]:
        """Estimate the margins of each loop."""
        rows, crossovers, values = self._crossings(lambda L: np.abs(L) - 1)
        lags = np.angle(-values) % math.tau
        phases = np.degrees(np.minimum(lags, math.tau - lags))
        figures = {"phase_margin_deg": self._least(rows, phases), "delay_margin": self._least(rows, lags / crossovers)}
        if not self._period:
            figures["delay_margin"][np.abs(self._direct[:, 0]) >= 1] = 0
        if not brief:
            figures["gain_margin"], figures["downward_gain_margin"] = self._gain_margins()
            figures["disk_margin"] = 1 / self._peaks(lambda L: np.abs(1 / (1 + L) - 0.5))
            figures["sensitivity_peak"] = self._peaks(lambda L: np.abs(1 / (1 + L)))
        is_least = phases == figures["phase_margin_deg"][rows]
        at = dict(zip(rows[is_least].tolist(), crossovers[is_least].tolist(), strict=True))
        return [
            Margins(True, phase_margin_at=at.get(row), **{name: each[row].item() for name, each in figures.items()})
            for row in self._all.tolist()
        ]

    def _frequencies(self, closed: Complex) -> Array:
        """Choose ascending frequencies as `Channel.grid` does. Where a zero matters, a closed pole is near it."""
        roots = np.hstack([closed, in_s_plane(self._open, self._period)])
        sizes = np.abs(roots)
        if self._period:
            high = np.full(len(roots), math.pi / self._period)
        else:
            high = _BEYOND_THE_POLES * sizes.max(axis=1, initial=1)
        counts = sizes > _INTEGRATOR * np.abs(closed).min(axis=1, initial=math.inf, keepdims=True)
        low = np.minimum(sizes.min(axis=1, initial=math.inf, where=counts), high) / _BEYOND_THE_POLES
        count = int(PER_DECADE * np.log10(high / low).max(initial=0)) + 2
        # Each row has as many peaks as the one with the most. Its other roots fill the places, and do no harm.
        sharp = is_sharp(roots)
        peaks = np.take_along_axis(roots, np.argsort(~sharp, axis=1), axis=1)[:, : sharp.sum(axis=1).max(initial=0)]
        around = (peak.imag[:, None] + widths_of(peak)[:, None] * AROUND_A_PEAK for peak in peaks.T)
        points = [np.geomspace(low, high, count, axis=1), *around]
        if self._period:
            points.append(np.linspace(low, high, PER_STATE * self._open.shape[1], axis=1))
        inner = np.sort(np.clip(np.nan_to_num(np.hstack(points)), low[:, None], high[:, None]), axis=1)
        return np.column_stack([low / _TO_THE_LIMIT, inner, high if self._period else high * _TO_THE_LIMIT])

    def _at(self, rows: _Rows, frequencies: Array) -> Complex:
        """Evaluate L of some loops, each at a row of frequencies in rad/s."""
        points = np.expm1(1j * self._period * frequencies) if self._period else 1j * frequencies
        values = (1 + self._direct[rows]) * np.ones_like(points)
        for closed, opened in zip(self._closed[rows].T, self._open[rows].T, strict=True):
            values *= (points - closed[:, None]) / (points - opened[:, None])
        return np.asarray(values - 1)

    def _crossings(self, function: _Function, allowed: Mask | bool = True) -> tuple[_Rows, Array, Complex]:
        """Find the roots of a function in the `allowed` intervals. Return each one's loop, frequency and value of L."""
        levels = function(self._values)
        rows, before = np.nonzero(np.diff(levels > 0) & allowed)
        ends, levels = _pairs(self._grid[rows], before), _pairs(levels[rows], before)
        for _ in range(_ZOOMS):
            points = ends[:, :1] + np.diff(ends) * _SHARES
            levels = function(self._at(rows, points))
            before = np.diff(levels > 0).argmax(axis=1)
            ends, levels = _pairs(points, before), _pairs(levels, before)
        roots = ends[:, :1] + np.diff(ends) * np.clip(np.nan_to_num(-levels[:, :1] / np.diff(levels)), 0, 1)
        return rows, roots[:, 0], self._at(rows, roots)[:, 0]

    def _gain_margins(self) -> tuple[Array, Array]:
        """Find the upward and the downward gain margins."""
        left = self._values.real < -_LEAST_GAIN
        rows, _, values = self._crossings(np.imag, left[:, :-1] & left[:, 1:])
        rows = np.concatenate([rows, self._all, self._all])
        values = np.concatenate([values, self._values[:, 0], self._values[:, -1]])
        gains = np.where(np.abs(values.imag) < -_NEARLY_REAL * values.real, -values.real, 0)
        up, down = (gains > _LEAST_GAIN) & (gains < 1), gains > 1
        return self._least(rows[up], 1 / gains[up]), self._least(rows[down], gains[down])

    def _peaks(self, function: _Function) -> Array:
        """Find the largest value of a function for each loop."""
        points, sizes = self._grid, np.nan_to_num(function(self._values))
        peaks = sizes.max(axis=1)
        for _ in range(_ZOOMS + 1):
            top = points[self._all, sizes.argmax(axis=1)][:, None]
            below = np.where(points < top, points, points[:, :1]).max(axis=1, keepdims=True)
            above = np.where(points > top, points, points[:, -1:]).min(axis=1, keepdims=True)
            points = below + (above - below) * _SHARES
            sizes = np.nan_to_num(function(self._at(self._all, points)))
            peaks = np.maximum(peaks, sizes.max(axis=1))
        return np.asarray(peaks)

    def _least(self, rows: _Rows, figures: Array) -> Array:
        """Return the smallest of each loop's figures, or infinity for a loop with none."""
        least = np.full(len(self._all), math.inf)
        np.minimum.at(least, rows, figures)
        return least


def _pairs(table: Array, columns: _Rows) -> Array:
    """Take from each row the entry in its column, and the next one."""
    return np.take_along_axis(table, columns[:, None] + np.arange(2), axis=1)
