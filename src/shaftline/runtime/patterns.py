"""Linear algebra in which a zero stays exactly zero, so that the pattern of a matrix says what acts on what."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftline.model.types import Array, Mask

_ROUNDING = 1e-12
"""A sum that is this small, relative to its terms, is taken as zero."""
TINY = 1e-300
"""Added to a divisor that may be zero. It is too small to change any other value."""


def product(left: Array, right: Array) -> Array:
    """A matrix product in which what cancels is exactly zero."""
    result = left @ right
    if not result.size:
        return result
    return np.where(np.abs(result) > _ROUNDING * (np.abs(left) @ np.abs(right)), result, 0.0)


def minus(left: Array, right: Array) -> Array:
    """A difference in which what cancels is exactly zero."""
    difference = left - right
    return np.where(np.abs(difference) > _ROUNDING * np.abs(left), difference, 0.0)


def around_loops(links: Array) -> Array:
    """The inverse of (1 - links): the effect of each signal on each, once all loops among them are closed.

    Raises:
        numpy.linalg.LinAlgError: a loop has a gain of exactly 1.
    """
    return np.asarray(np.linalg.inv(np.eye(len(links)) - links) * paths(links))


def null_space(matrix: Array, columns: NDArray[np.intp]) -> Array:
    """Orthonormal mixtures of some columns that give zero, to within the rounding of each whole row."""
    sizes = np.abs(matrix).max(axis=1, initial=0)
    part = (matrix[sizes > 0] / sizes[sizes > 0, None])[:, columns]
    part = part[part.any(axis=1)]
    if not part.size:
        return np.eye(len(columns))
    _, values, vectors = np.linalg.svd(part, full_matrices=len(part) < len(columns))
    return np.asarray(vectors[np.count_nonzero(values > 1e-11) :].T)


def reaching(links: Any, ends: Any) -> Mask:
    """All that act on `ends`, those included. `links[i, j]` says that j acts on i."""
    found: Mask = ends.copy()
    new = ends
    while np.count_nonzero(new):
        new = links[new].any(axis=0) & ~found
        found |= new
    return found


def paths(matrix: Array) -> Mask:
    """Where a power of the matrix can have an entry. Elsewhere a function of it has only rounding."""
    found: Mask = (matrix != 0) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        found = found.astype(np.float32) @ found > 0
    return found
