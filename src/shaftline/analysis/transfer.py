"""Evaluates a state-space model at many frequencies, and prepares its matrices for that."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from shaftline.model.types import Array, Complex, Mask
from shaftline.runtime.patterns import TINY

_ROUNDING = 1e-14
"""Relative to the largest entry of a matrix. A smaller row or singular value is zero."""
_UNSEEN = 1e-11
"""With the rows of A and C scaled to 1, a direction with a smaller singular value is a hidden integrator."""
_DEADBEAT = 1e-9
"""A sampled pole this close to z = 0 lies at minus infinity in the s-plane."""
_SHARP, _NARROWEST = 0.3, 1e-7
"""A root with less damping than the first has a peak to resolve. An undamped one counts as having the second."""
AROUND_A_PEAK = np.sinh(np.linspace(-4, 4, 24))
"""Offsets from a peak in units of its half-width: dense at the top, and reaching 27 half-widths out."""


class Transfer:
    """The transfer function C*(s - A)^-1*B + D. With A in Schur form, each frequency takes one back substitution."""

    def __init__(self, A: Array, B: Array, C: Array, D: Array) -> None:
        schur: Any = linalg.schur(A, output="complex") if len(A) else (A, A)
        self._triangle, turn = schur
        self._into, self._out, self._direct = turn.conj().T @ B, C @ turn, D
        self.eigenvalues: Complex = self._triangle.diagonal().astype(complex)

    def at(self, points: Complex) -> Complex:
        """Evaluate it at some points. The values are indexed by point, output and input."""
        with np.errstate(all="ignore"):
            values = (self._out @ self._states(points)).reshape(len(self._out), len(points), self._into.shape[1])
            return np.asarray(values.transpose(1, 0, 2) + self._direct)

    def size_of_terms(self, point: complex) -> float:
        """Add up the magnitudes of the terms of a value. A value that is far smaller is only their rounding."""
        with np.errstate(all="ignore"):
            terms = np.abs(self._out) @ np.abs(self._states(np.array([point])))
            return float(terms.sum() + np.abs(self._direct).sum())

    def _states(self, points: Complex) -> Complex:
        count, inputs = self._into.shape
        if len(points) == 1 and count and (points[0] != self.eigenvalues).all():  # as a search for a crossing asks
            return np.asarray(blas.ztrsm(1, points[0] * np.eye(count) - self._triangle, self._into))
        states = np.zeros((count, len(points) * inputs), dtype=complex)
        into, gaps = np.tile(self._into, len(points)), np.repeat(points, inputs) - self.eigenvalues[:, None]
        for i in reversed(range(count)):
            states[i] = (into[i] + self._triangle[i, i + 1 :] @ states[i + 1 :]) / gaps[i]
        return states


def side_by_side(A: Array, B: Array, C: Array, D: Array) -> Array:
    """Join four matrices into [[A, B], [C, D]]. On small ones, `np.block` takes five times as long."""
    return np.concatenate([np.concatenate([A, B], axis=1), np.concatenate([C, D], axis=1)])


def balanced(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """Scale the states so that the matrices' entries are of like size. The transfer function stays the same."""
    if not len(A):
        return A, B, C
    into, out = np.abs(B).max(axis=1, keepdims=True, initial=0), np.abs(C).max(axis=0, keepdims=True, initial=0)
    whole = side_by_side(A - np.diag(A.diagonal()), into, out, np.zeros((1, 1)))
    with np.errstate(invalid="ignore"):  # SciPy casts its scales to integers, for a permutation that is not used here
        scales = linalg.matrix_balance(whole, permute=False, separate=True)[1][0]
    scales = scales[:-1] / scales[-1]
    return A / scales[:, None] * scales, B / scales[:, None], C * scales


def without_hidden_integrators(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """Remove the integrators that no input moves or no output sees."""
    while True:
        before = len(A)
        A, B, C = _without_unseen_integrators(A, B, C)
        At, Ct, Bt = _without_unseen_integrators(A.T, C.T, B.T)
        A, B, C = At.T, Bt.T, Ct.T
        if len(A) == before:
            return A, B, C


def _without_unseen_integrators(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    if not len(A):
        return A, B, C
    stacked = np.vstack([A, C])
    sizes = np.abs(stacked).max(axis=1, keepdims=True)
    live = sizes > _ROUNDING * sizes[: len(A)].max()  # a row of A may be only rounding
    live[len(A) :] = True
    _, values, vectors = np.linalg.svd(stacked / np.maximum(sizes, TINY) * live)
    basis = vectors[values > _UNSEEN]
    return (A, B, C) if len(basis) == len(A) else (basis @ A @ basis.T, basis @ B, C @ basis.T)


def eigenvalues(matrix: Array) -> Complex:
    """Compute the eigenvalues of a matrix. Those within rounding of zero are exactly zero."""
    roots = []
    size = np.abs(matrix).max(initial=0)
    while len(matrix):  # a chain of integrators would scatter, so they are taken out one by one
        _, values, vectors = np.linalg.svd(matrix)
        if values[-1] > _ROUNDING * size:
            break
        roots.append(0j)
        matrix = vectors[:-1] @ matrix @ vectors[:-1].T
    return np.concatenate([roots, np.linalg.eigvals(matrix)]).astype(complex)


def in_s_plane(roots: Complex, period: float) -> Complex:
    """Map roots to the s-plane. For a sampled system, they are given as values of z - 1."""
    if not period:
        return roots
    with np.errstate(all="ignore"):
        return np.where(np.abs(1 + roots) > _DEADBEAT, np.log(1 + roots) / period, -np.inf)


def around_resonances(roots: Complex) -> Array:
    """Choose frequencies that resolve the peak or the notch of each lightly damped root."""
    sharp = roots[is_sharp(roots)]
    return np.asarray(sharp.imag[:, None] + widths_of(sharp)[:, None] * AROUND_A_PEAK).ravel()


def is_sharp(roots: Complex) -> Mask:
    """Tell which roots are lightly damped. Of each pair, only the upper one counts."""
    return np.asarray((roots.imag > 0) & (np.abs(roots.real) < _SHARP * roots.imag))


def widths_of(roots: Complex) -> Array:
    """Return the half-width of the peak or the notch of each root, in rad/s."""
    return np.asarray(np.maximum(np.abs(roots.real), _NARROWEST * roots.imag))
