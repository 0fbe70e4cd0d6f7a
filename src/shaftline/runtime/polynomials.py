"""Extremes, roots and areas of the polynomials of a course, from `polynomials.c`.

A study takes figures from thousands of short courses, for which NumPy's calls would cost more than the runs. In every
function, `terms[k, i]` belongs to the k-th power of the share, in piece i.
"""

import ctypes
import functools
from ctypes import c_double, c_ssize_t, c_void_p
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shaftline.model.types import Array

from .native import TERMS, address_of
from .toolchain import load_library, runtime_sources

_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "outlines": (c_ssize_t, [c_ssize_t, c_void_p, c_void_p, c_void_p]),
    "extremes": (None, [c_void_p]),
    "roots": (None, [c_void_p, c_void_p, c_void_p]),
    "one_root": (c_double, [c_double, c_double]),
    "absolute_integral": (c_double, [c_void_p]),
    "square_integral": (c_double, [c_void_p, c_void_p]),
    "trim": (None, [c_ssize_t, c_double, c_double]),
    "trim_all": (None, [c_void_p, c_void_p]),
}
"""The result of each function, and its arguments after the terms and their count."""
_USUAL_POINTS = 3
"""An outline first gets room for this many points a piece: both ends, and one turning point."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(TERMS)
GAUSS_SHARES, GAUSS_WEIGHTS = (1 + _NODES) / 2, _WEIGHTS / 2
"""Gauss–Legendre quadrature over one piece. It is exact for the square of a polynomial."""
_GAUSS_RULE = (c_double * (2 * TERMS))(*GAUSS_SHARES, *GAUSS_WEIGHTS)
_Range = c_double * 2
_Polynomial = c_double * TERMS


@functools.cache
def _library() -> ctypes.CDLL:
    headers = {name: runtime_sources()[name] for name in ("model.h", "runtime.h")}
    library = load_library(headers | {"polynomials.c": Path(__file__).with_suffix(".c").read_text("utf-8")})
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, [c_void_p, c_ssize_t, *arguments]
    return library


def _for_c(array: Array, *shape: int) -> Array:
    """Lay an array out as C reads it, and make sure of its shape."""
    assert array.shape == shape
    return np.ascontiguousarray(array, dtype=np.float64)


def outlines(terms: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """Find where each piece begins, turns and ends. Return the piece, the share and the value of each such point."""
    count = terms.shape[1]
    terms = _for_c(terms, TERMS, count)
    room = _USUAL_POINTS * count
    while True:
        pieces, shares, values = np.empty(room, dtype=np.intp), np.empty(room), np.empty(room)
        places = address_of(pieces), address_of(shares), address_of(values)
        points = _library().outlines(address_of(terms), count, room, *places)
        if points <= room:
            return pieces[:points], shares[:points], values[:points]
        room = points


def extremes(terms: Array) -> tuple[float, float]:
    """Find the lowest and the highest value of all pieces."""
    count, found = terms.shape[1], _Range()
    terms = _for_c(terms, TERMS, count)
    _library().extremes(address_of(terms), count, found)
    return found[0], found[1]


def roots(terms: Array, low: Array, high: Array) -> Array:
    """Find a root of each polynomial between two shares."""
    count = terms.shape[1]
    terms, low, high, shares = _for_c(terms, TERMS, count), _for_c(low, count), _for_c(high, count), np.empty(count)
    _library().roots(address_of(terms), count, address_of(low), address_of(high), address_of(shares))
    return shares


def root(terms: list[float], low: float, high: float) -> float:
    """Find a root of one polynomial between two shares."""
    return float(_library().one_root(_Polynomial(*terms), 1, low, high))


def absolute_integral(terms: Array, edges: Array) -> float:
    """Integrate the magnitude over all pieces, which lie between the `edges`."""
    count = terms.shape[1]
    terms, edges = _for_c(terms, TERMS, count), _for_c(edges, count + 1)
    return float(_library().absolute_integral(address_of(terms), count, address_of(edges)))


def square_integral(terms: Array, edges: Array) -> float:
    """Integrate the square over all pieces, which lie between the `edges`."""
    count = terms.shape[1]
    terms, edges = _for_c(terms, TERMS, count), _for_c(edges, count + 1)
    return float(_library().square_integral(address_of(terms), count, address_of(edges), _GAUSS_RULE))


def trimmed(terms: Array, begin: Array, end: Array) -> Array:
    """Rewrite each polynomial for its part from `begin` to `end`, so that the share runs from 0 to 1 over that."""
    count = terms.shape[1]
    terms, begin, end = _for_c(terms.copy(), TERMS, count), _for_c(begin, count), _for_c(end, count)
    _library().trim_all(address_of(terms), count, address_of(begin), address_of(end))
    return terms


def trimmed_at_ends(terms: Array, first: tuple[float, float], last: tuple[float, float]) -> Array:
    """Do the same for the first and the last polynomial alone, each between its two shares."""
    count = terms.shape[1]
    terms = _for_c(terms.copy(), TERMS, count)
    for piece, shares in {0: first, count - 1: last}.items():
        _library().trim(address_of(terms), count, piece, *shares)
    return terms
