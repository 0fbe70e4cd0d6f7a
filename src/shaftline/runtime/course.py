"""A signal at every instant of a run, and not only at its rows. Extremes, crossings and integrals are taken from this.

It needs no SciPy, so that a study's workers start quickly.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftline.model.types import Array

from . import polynomials
from .native import TERMS
from .polynomials import GAUSS_SHARES, GAUSS_WEIGHTS

_POWERS = np.arange(TERMS)
_CONSTANT_TERM = _POWERS == 0
_LEAST_JUMP = 1e-9
"""A step from one piece to the next is rounding if it is below this share of the signal's largest magnitude."""
_SAME_INSTANT = 4e-15
"""Two times that differ by less than this share are the same, as they are for the solver."""
_TINY = 1e-300
"""Stands in for the length of a piece that has none, to avoid dividing by zero."""


class Outline(NamedTuple):
    """Both ends of each piece of a course, and its turning points, in order.

    From one point to the next the signal is monotonic, so the extremes are among these points.

    Attributes:
        pieces: The index of the piece in which each point lies.
        shares: How far through its piece each point lies, from 0 to 1.
        values: The signal's value at each point.
    """

    pieces: NDArray[np.intp]
    shares: Array
    values: Array


class Course:
    """A signal as one polynomial for each piece of time.

    A polynomial's variable is the *share* of its piece, which runs from 0 at its beginning to 1 at its end. The signal
    may jump from one piece to the next, and at a jump it has the value after it. So a course that ends at a jump has a
    last piece of no length.

    Attributes:
        edges: The instants at which the pieces begin, and then the end of the last one, in seconds.
        terms: The coefficients. `terms[k, i]` belongs to the k-th power of the share, in piece i.
        start: The first instant.
        stop: The last instant.
        caveat: How the course may differ from the true signal, or "" if it is the solver's own.
    """

    def __init__(self, edges: Array, terms: Array, caveat: str = "") -> None:
        self.edges = edges
        self.terms = terms
        self.caveat = caveat
        self.start: float = float(edges[0])
        self.stop: float = float(edges[-1])

    @classmethod
    def through(cls, times: Array, values: Array, caveat: str = "") -> Course:
        """Make a course of straight lines between some points."""
        terms = np.zeros((TERMS, len(times)))
        terms[0] = values
        terms[1, :-1] = np.diff(values)
        return cls(np.append(times, times[-1]), terms, caveat)

    @property
    def first(self) -> float:
        """The value at the start."""
        return float(self.terms[0, 0])

    @property
    def last(self) -> float:
        """The value at the stop."""
        return float(functools.reduce(operator.add, self.terms[:, -1].tolist()))  # in order, as the outline sums them

    def __neg__(self) -> Course:
        return Course(self.edges, 0.0 - self.terms, self.caveat)

    def __sub__(self, other: Course | float) -> Course:
        if not isinstance(other, Course):
            return Course(self.edges, self.terms - other * _CONSTANT_TERM[:, None], self.caveat)
        first, second = aligned([self, other])
        return Course(first.edges, first.terms - second.terms, self.caveat or other.caveat)

    def at(self, times: Any) -> Array:
        """Evaluate the signal at some instants."""
        times = np.atleast_1d(np.asarray(times, dtype=np.float64))
        pieces = self._pieces_at(times)
        return _evaluated(self.terms[:, pieces], self._shares(pieces, times))

    def on(self, edges: Array) -> Course:
        """Divide the same signal at other edges. Between their ends, those must include all of its own."""
        pieces = self._pieces_at(edges[:-1])
        begin, end = self._shares(pieces, edges[:-1]), self._shares(pieces, edges[1:])
        return Course(edges, polynomials.trimmed(self.terms[:, pieces], begin, end), self.caveat)

    def between(self, start: float, stop: float, *, closed: bool = True) -> Course:
        """Cut out the part from one instant to another. Unless it is `closed`, a jump at `stop` is left out."""
        if closed and start <= self.start and stop >= self.stop:
            return self
        first = max(int(self.edges[:-1].searchsorted(start + _time_tolerance(start), side="right")) - 1, 0)
        last = max(int(self.edges.searchsorted(stop - _time_tolerance(stop), side="left")) - 1, first)
        last = min(last, self.terms.shape[1] - 1)
        edges = self.edges[first : last + 2].copy()
        terms = self.terms[:, first : last + 1]
        if edges[0] < start or edges[-1] > stop:  # the first and the last piece are cut
            terms = polynomials.trimmed_at_ends(terms, self._part(first, start, stop), self._part(last, start, stop))
        else:
            terms = terms.copy()
        edges[0], edges[-1] = start, stop
        if not closed:
            return Course(edges, terms, self.caveat)
        last_piece = self.at(stop) * _CONSTANT_TERM  # it has no length, and holds the value after any jump
        return Course(np.append(edges, stop), np.column_stack([terms, last_piece]), self.caveat)

    def refined(self, longest: float) -> Course:
        """Divide the same signal into pieces that are no longer than `longest` seconds."""
        grid = np.arange(self.start, self.stop, longest)
        return self.on(np.append(np.union1d(self.edges, grid), self.stop))

    @functools.cached_property
    def outline(self) -> Outline:
        """The points at which each piece begins, turns and ends."""
        return Outline(*polynomials.outlines(self.terms))

    def times_of(self, pieces: Any, shares: Any) -> Array:
        """Convert some shares of some pieces to instants."""
        return np.asarray(self.edges[pieces] + shares * (self.edges[pieces + 1] - self.edges[pieces]))

    def range(self) -> tuple[float, float]:
        """Return the lowest and the highest value."""
        return self._range

    @functools.cached_property
    def _range(self) -> tuple[float, float]:
        return polynomials.extremes(self.terms)

    def peak(self) -> float:
        """Return the largest magnitude."""
        return max(map(abs, self.range()))

    def crossings(self, after: NDArray[np.intp], levels: Any) -> Array:
        """Find when the signal passes some levels, each between the outline's point `after` and the next one."""
        return self.times_of(self.outline.pieces[after], self._crossing_shares(after, levels))

    def crossing(self, after: int, level: float) -> float:
        """Do the same for one level, which is far quicker."""
        pieces, shares, _ = self.outline
        piece, following = pieces[after : after + 2].tolist()
        terms = self.terms[:, piece].tolist()
        terms[0] -= level
        share = polynomials.root(terms, shares[after], shares[after + 1] if piece == following else 1.0)
        begin, end = self.edges[piece : piece + 2].tolist()
        return float(begin + share * (end - begin))

    def jumps(self) -> Array:
        """Find the instants at which the signal jumps, other than at its stop."""
        if self.range()[0] == self.range()[1]:
            return np.zeros(0)
        steps = np.abs(self.terms[0, 1:] - self.terms[:, :-1].sum(axis=0))
        times = self.edges[1:-1][steps > _LEAST_JUMP * np.abs(self.terms[0]).max()]
        return np.unique(times[times < self.stop - _time_tolerance(self.stop)])

    def integral(self) -> float:
        """Integrate the signal over the whole time."""
        return float((1 / (_POWERS + 1)) @ self.terms @ np.diff(self.edges))

    def absolute_integral(self) -> float:
        """Integrate the signal's magnitude over the whole time."""
        return polynomials.absolute_integral(self.terms, self.edges)

    def square_integral(self) -> float:
        """Integrate the signal's square over the whole time."""
        return polynomials.square_integral(self.terms, self.edges)

    def quadrature(self) -> tuple[Array, Array, Array]:
        """Sample the signal for Gauss–Legendre quadrature in each piece.

        Returns:
            The instants, the values there, and the weights. The weighted sum of the squared values is their exact
            integral.
        """
        lengths = np.diff(self.edges)
        times = self.edges[:-1, None] + lengths[:, None] * GAUSS_SHARES
        values = self.terms.T @ GAUSS_SHARES ** _POWERS[:, None]
        return times.ravel(), values.ravel(), np.outer(lengths, GAUSS_WEIGHTS).ravel()

    def _crossing_shares(self, after: NDArray[np.intp], levels: Any) -> Array:
        """Do the work of `crossings`, in shares. From one piece to the next, the crossing is the jump between them."""
        pieces, shares, _ = self.outline
        terms = self.terms[:, pieces[after]]
        terms[0] -= levels
        ends = np.where(pieces[after] == pieces[after + 1], shares[after + 1], 1.0)
        return polynomials.roots(terms, shares[after], ends)

    def _part(self, piece: int, start: float, stop: float) -> tuple[float, float]:
        """Return the shares between which one piece lies within two instants."""
        begin, end = self.edges[piece : piece + 2].tolist()
        length = max(end - begin, _TINY)
        return min(max(start - begin, 0.0) / length, 1.0), max(min(stop, end) - begin, 0.0) / length

    def _pieces_at(self, times: Array) -> NDArray[np.intp]:
        """Find the piece in which each instant lies. At an edge, that is the later piece."""
        return np.asarray(
            np.maximum(np.searchsorted(self.edges[:-1], times + _time_tolerance(times), side="right") - 1, 0)
        )

    def _shares(self, pieces: NDArray[np.intp], times: Array) -> Array:
        """Convert instants to shares of their pieces."""
        lengths = self.edges[pieces + 1] - self.edges[pieces]
        return np.clip((times - self.edges[pieces]) / np.maximum(lengths, _TINY), 0, 1)


def aligned(courses: Sequence[Course]) -> list[Course]:
    """Give some courses over the same time the same edges, so that their terms can be combined."""
    edges = courses[0].edges
    if all(course.edges is edges or np.array_equal(course.edges, edges) for course in courses):
        return list(courses)
    is_closed = edges[-1] == edges[-2]
    edges = functools.reduce(np.union1d, (course.edges for course in courses))
    return [course.on(np.append(edges, edges[-1]) if is_closed else edges) for course in courses]


def _time_tolerance(time: Any) -> Any:
    """Return how close another instant must be to count as the same."""
    return _SAME_INSTANT * abs(time)


def _evaluated(terms: Array, shares: Array) -> Array:
    """Evaluate each polynomial at its share, by Horner's scheme."""
    values = terms[-1].copy()
    for term in terms[-2::-1]:
        values *= shares
        values += term
    return np.asarray(values)
