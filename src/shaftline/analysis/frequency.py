"""A linear system with one input and one output, made ready for evaluation at many frequencies."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from scipy import linalg

from shaftline.model import ModelError
from shaftline.model.types import Array, Complex

from .dead_time import DelayedTransfer, connected, series_dead_time
from .delayed_state_space import Matrices
from .transfer import (
    Transfer,
    around_resonances,
    balanced,
    eigenvalues,
    in_s_plane,
    side_by_side,
    without_hidden_integrators,
)

PER_DECADE = 40
"""The frequencies of a grid in each decade."""
PER_STATE = 8
"""Evenly spaced frequencies of a sampled system, per state. A long dead time has many, and each turns the phase."""
_ROUNDING = 1e-10
"""A response that is this small, relative to its terms, is what is left where they cancel."""
LEAST_DAMPING = 1e-10
"""A pole with a smaller damping ratio may be undamped, as far as rounding lets one tell."""
_FARTHEST_ZERO, _NEAREST_ZERO = 1e6, 1e-12
"""Relative to the largest entry of A. A zero further out is at infinity, and one nearer in is at the origin."""
_BELOW_THE_EDGE = 1 - 1e-12
"""A frequency on the edge between two bands of a multirate loop belongs to the lower."""


class Channel:
    """Balanced matrices, without the integrators that the input does not move or the output does not see.

    A dual PI has such a one: the difference of its two integrators. Other hidden modes stay, and count for stability.
    `period` is zero for a continuous system.

    A `dead_time` in series with the rest stands apart from the matrices. Any other delays, as in an inner loop, are
    exact in `delayed` and in the frequency response, but approximated in the matrices, poles and zeros.
    """

    def __init__(self, system: Any, key: str) -> None:
        model = connected(matrices_of(system, key))
        self.period = self._sample_time = model.period
        series = series_dead_time(model) if model.delays else 0.0
        self.dead_time = series or 0.0
        self.delayed = DelayedTransfer(model) if series is None else None
        if model.delays:
            model = model.approximated() if series is None else model.without_delays()
        # Rates, and not steps, keep their accuracy when the sampling is fast.
        rates = model.A - np.eye(len(model.A)) if self.period else model.A
        self.A, self.B, self.C = without_hidden_integrators(*balanced(rates, model.B, model.C))
        """For a sampled system, A is that of x_(k+1) - x_k."""
        self.hidden_integrators = len(model.A) - len(self.A)
        self.D, self._direct = float(model.D[0, 0]), model.D
        self._transfer = Transfer(self.A, self.B, self.C, model.D)

    def at(self, s: Any) -> Complex:
        """Evaluate the transfer function at points of the s-plane."""
        return np.asarray(self.without_dead_time(s) * np.exp(-self.dead_time * np.asarray(s)))

    def without_dead_time(self, s: Any) -> Complex:
        """Evaluate it without the dead time in series."""
        if self.delayed is None:
            return self.rational(s)
        points = np.atleast_1d(np.asarray(s, dtype=complex))
        values = self.delayed.at(points)[:, 0, 0]
        if not points.all():  # the parts between the delays may integrate, though the whole does not
            values[points == 0] = self.rational(0)[0]
        return values

    def rational(self, s: Any) -> Complex:
        """Evaluate the transfer function of the matrices alone."""
        return self._transfer.at(self._variable(s))[:, 0, 0]

    def is_rounding(self, s: complex) -> bool:
        """Tell whether the value at a point is no more than the rounding of terms that cancel."""
        return bool(abs(self.rational(s)[0]) <= _ROUNDING * self._transfer.size_of_terms(self._variable(s)[0]))

    def poles(self) -> Complex:
        """Return the poles in the s-plane. Those within rounding of the origin are exactly zero."""
        return self._poles

    def closed_poles(self) -> Complex:
        """Compute the poles under negative unit feedback, without the dead time in series."""
        try:
            returned = np.linalg.solve(np.eye(len(self._direct)) + self._direct, self.C)
        except np.linalg.LinAlgError:
            return np.array([np.inf + 0j])
        return in_s_plane(eigenvalues(self.A - self.B @ returned), self._sample_time)

    def zeros(self) -> Complex:
        """Compute the finite zeros, in the s-plane."""
        count = len(self.A)
        pencil = side_by_side(self.A, self.B, self.C, self._direct)
        top, bottom = linalg.eigvals(pencil, np.diag([1.0] * count + [0.0]), homogeneous_eigvals=True)
        size = np.abs(self.A).max(initial=0) or 1.0
        finite = np.abs(top) < _FARTHEST_ZERO * size * np.abs(bottom)
        roots = top[finite] / bottom[finite]
        return in_s_plane(np.where(np.abs(roots) > _NEAREST_ZERO * size, roots, 0j), self.period)

    def grid(self, *more: Complex, decades: float = 2) -> Array:
        """Choose frequencies in rad/s that cover and resolve all poles and zeros, and the roots in `more`."""
        roots = np.concatenate([self.poles(), self.zeros(), *more])
        roots = roots[np.isfinite(roots) & (roots != 0)]
        sizes = np.abs(roots) if len(roots) else np.ones(1)
        high = math.pi / self._sample_time if self.period else sizes.max() * 10**decades
        low = min(sizes.min(), high) / 10**decades
        points = [np.geomspace(low, high, int(PER_DECADE * math.log10(high / low)) + 2), around_resonances(roots)]
        if self.period:
            points.append(np.linspace(0, high, PER_STATE * len(self.A))[1:-1])
        grid = np.concatenate(points)
        return np.unique(grid[(grid >= low) & (grid <= high)])

    def real_frequencies(self) -> list[float]:
        """Return the ends of the frequency range at which the response is real and finite."""
        ends = [0.0] if self.poles().all() else []
        return [*ends, math.pi / self.period] if self.period else ends

    @functools.cached_property
    def _poles(self) -> Complex:
        return in_s_plane(eigenvalues(self.A), self._sample_time)

    def _variable(self, s: Any) -> Complex:
        """Map points of the s-plane to the matrices' own variable: s, or z - 1 for a sampled system."""
        points = np.atleast_1d(np.asarray(s, dtype=complex))
        return np.asarray(np.expm1(points * self._sample_time)) if self.period else points


class LiftedLoop(Channel):
    """A loop with several sample rates, opened where it passes n times in their common period.

    There it is not time-invariant, so it has an n by n matrix over that period. The eigenvalues of this matrix take the
    place of L in Nyquist's criterion, for a change of gain or phase that is alike at all n instants. They are laid out
    along the frequency axis by size: the largest up to half the common rate, the next up to that rate, and so on.
    """

    _NEGLIGIBLE = 1e-4
    """Eigenvalues that stay below this size bear on no margin."""
    _OFFSET = 1e-8
    """Relative. The two sides of an edge between bands are evaluated this far from it."""

    def __init__(self, model: Matrices) -> None:
        super().__init__(model, "loop")
        self._count = model.inputs
        self.period = model.period / self._count
        self._band = math.pi / model.period

    def rational(self, s: Any) -> Complex:
        """Evaluate the eigenvalue that belongs to the band of each point."""
        points = np.atleast_1d(np.asarray(s, dtype=complex))
        bands = np.minimum(np.abs(points.imag) * _BELOW_THE_EDGE // self._band, self._count - 1).astype(int)
        return np.asarray(self._by_size(points)[np.arange(len(points)), bands])

    def zeros(self) -> Complex:
        """Return no zeros, since the eigenvalues are no rational function."""
        return np.zeros(0, dtype=complex)

    def grid(self, *more: Complex, decades: float = 2) -> Array:
        """Mirror the frequencies of the lowest band into each band whose eigenvalue matters."""
        lowest = np.minimum(super().grid(*more, decades=decades), self._band * (1 - self._OFFSET))
        sizes = np.abs(self._by_size(1j * lowest)).max(axis=0)
        bands = range(max(int(np.count_nonzero(sizes > self._NEGLIGIBLE)), 1))
        return np.unique([(k + 1) * self._band - lowest if k % 2 else k * self._band + lowest for k in bands])

    def real_frequencies(self) -> list[float]:
        """Return both sides of each edge between bands, where the matrix is real."""
        edges = self._band * np.arange(1, self._count + 1)
        sides = [*(edges - self._OFFSET * self._band), *(edges[:-1] + self._OFFSET * self._band)]
        return [0.0, *sides] if self.poles().all() else sides

    def _by_size(self, points: Complex) -> Complex:
        values = np.linalg.eigvals(np.nan_to_num(self._transfer.at(self._variable(points)))).astype(complex)
        return np.take_along_axis(values, np.argsort(-np.abs(values), axis=1), axis=1)


def is_stable(poles: Complex) -> bool:
    """Tell whether all poles decay, by more than rounding could account for."""
    return bool(np.all((poles.real < -LEAST_DAMPING * np.abs(poles)) | np.isneginf(poles.real)))


def exact_matrices(system: Any) -> Matrices | None:
    """Return the matrices with their delays if the system is a linear model of ours, and else None."""
    return system if isinstance(system, Matrices) else getattr(system, "_exact", None)


def matrices_of(system: Any, key: str) -> Matrices:
    """Return the matrices of one of our linear models, or of python-control's, with one input and one output."""
    if isinstance(system, Matrices):
        return system
    import control

    if not isinstance(system, control.StateSpace | control.TransferFunction):
        raise ModelError(f"expected a linear model or a transfer function, but got {type(system).__name__}", key)
    if not system.issiso():
        raise ModelError("it must have one input and one output. Pick them, as in model[output, input]", key)
    if exact := exact_matrices(system):
        return exact
    if system.dt is True:
        raise ModelError("a discrete model needs its sample time", key)
    try:
        # With Slycot installed, the default method would cancel an unstable pole against a zero.
        space = control.ss(system, method="scipy") if isinstance(system, control.TransferFunction) else system
    except ValueError as error:
        raise ModelError(str(error), key) from None
    A, B, C, D = (np.asarray(matrix, dtype=float) for matrix in (space.A, space.B, space.C, space.D))
    return Matrices(A, B.reshape(len(A), 1), C.reshape(1, len(A)), D, float(space.dt or 0), [""] * len(A))
