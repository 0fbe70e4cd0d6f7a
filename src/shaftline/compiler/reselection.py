"""States that are chosen again during a run, where a nonlinear constraint ties some coordinates together.

No fixed choice may serve: the x of a pendulum says little about its y near the horizontal. So each state of such a
linkage is "the coordinate with this index", and a clause picks other indices when the present ones near a dead centre.
This is known as dynamic state selection.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi

from .clauses import Clause
from .graph import ONE, SX, ZERO, choose, column, entries, equal, identities, less
from .index import Residual, residual_vector
from .lowering import Lowering
from .solve import Solution
from .unknowns import Key, Unknowns

_MOST_COORDINATES = 24
"""The choice is written out symbolically, which grows with the cube of this."""
_SWITCH_AT = 0.25
"""The states are chosen again when they are this much worse than the best. For a pendulum, that is at 63°."""
_TINY = 1e-300
"""This is added to a divisor, so that a direction which is already projected out gives zero and not NaN."""


@dataclass
class Linkage:
    """Coordinates whose constraints leave some freedom. `static` has the indices of those that were chosen as states.

    Each coordinate has `depth` derivatives, the last of which is no state. `tangent` projects on the free motions.
    """

    coordinates: list[Key]
    static: list[int]
    depth: int
    tangent: SX
    origin: str

    def level(self, derivative: int) -> list[Key]:
        """Return the coordinates' derivatives of one order."""
        return [(base, order + derivative) for base, order in self.coordinates]


def find_linkages(solution: Solution, constraints: list[Residual], states: list[Key], lower: Lowering) -> list[Linkage]:
    """Find the linkages whose states can be chosen again. Any other keeps its own, and stops at its dead centres."""
    if not solution.loops:
        return []
    unknowns, chosen = lower.unknowns, set(states)
    state_of = {unknowns[key].element_hash(): key for key in states}
    constrained = set(unknowns.lower())
    groups: list[tuple[set[Key], str]] = []
    for loop in (loop for loop in solution.loops if constrained.intersection(loop.keys)):
        sources = {key: identities(solution.of([key])) & state_of.keys() for key in solution.needed_for(loop.keys)}
        keys = {key for key, found in sources.items() if found}
        keys |= {state_of[identity] for found in sources.values() for identity in found}
        joined = keys.union(*(other for other, _ in groups if other & keys))
        groups = [*(group for group in groups if not group[0] & keys), (joined, loop.origins[0])]
    found = (_linkage(sorted(keys), origin, solution, constraints, chosen, unknowns) for keys, origin in groups if keys)
    return [linkage for linkage in found if linkage]


def _linkage(
    keys: list[Key], origin: str, solution: Solution, constraints: list[Residual], states: set[Key], unknowns: Unknowns
) -> Linkage | None:
    """Make a linkage of some coordinates, or return None if they cannot stand in for each other as states."""
    highest = dict(unknowns.highest())
    depth, *others = {highest[base] - order for base, order in keys}
    if others or not depth or len(keys) > _MOST_COORDINATES:
        return None
    static = [i for i, key in enumerate(keys) if key in states]
    levels = [{(base, order + k) for base, order in keys} for k in range(depth)]
    if any(len(level & states) != len(static) or level & unknowns.reset() for level in levels):
        return None
    own, known = identities(unknowns.vector(keys)), identities(unknowns.vector(solution.needed_for(keys)))
    every = identities(unknowns.vector([*unknowns.lower(), *unknowns.highest()]))
    rows = []
    for constraint in constraints:
        used = identities(constraint.value) & every
        if used & own and used <= known:
            rows.append(constraint)
    if len(rows) + len(static) != len(keys):
        return None
    tangent = casadi.densify(casadi.SX.eye(len(keys)))
    for normal in casadi.horzsplit(casadi.jacobian(residual_vector(rows), unknowns.vector(keys)).T):
        tangent = _without(tangent, normal)[0]
    return Linkage(keys, static, depth, tangent, origin)


def _without(projector: SX, direction: SX) -> tuple[SX, SX]:
    """Return the projector on those of its motions that have no part along a direction; and how much of that it had."""
    image = casadi.mtimes(projector, direction)
    size = casadi.dot(direction, image)
    return casadi.densify(projector - casadi.mtimes(image, image.T) / (size + _TINY)), size


def unit_vector(index: SX, size: int) -> SX:
    """Make a vector with a 1 at a place that is known only at run time."""
    return column([equal(index, casadi.SX(i)) for i in range(size)])


def best_choice(tangent: SX, count: int, weights: Sequence[float], floor: float = 0.0) -> tuple[list[SX], SX]:
    """Pick the coordinates one by one, each the best to follow the motions that those before it leave.

    It is elimination with diagonal pivoting on the projector `tangent`, with the comparisons left to run time. A
    coordinate's weight makes it more welcome. With a `floor`, that holds even where it does not move at all.

    Returns:
        The coordinates' indices, and their quality as `_quality` gives it.
    """
    indices, total = [], ONE
    taken = casadi.SX.zeros(len(weights))
    for _ in range(count):
        index, best = ZERO, -ONE
        for i, weight in enumerate(weights):
            score = choose(taken[i], -ONE, weight * (tangent[i, i] + floor))
            index = choose(less(best, score), casadi.SX(i), index)
            best = casadi.fmax(best, score)
        tangent, size = _without(tangent, unit_vector(index, len(weights)))
        indices.append(index)
        taken = taken + unit_vector(index, len(weights))
        total = total * size
    return indices, total


def _quality(tangent: SX, indices: Sequence[SX]) -> SX:
    """Return the squared volume that some coordinates span on the free motions. It is zero at their dead centre."""
    total = ONE
    for index in indices:
        tangent, size = _without(tangent, unit_vector(index, tangent.size1()))
        total *= size
    return total


class Reselection:
    """The states of one linkage, with their equations and the clause that chooses them again."""

    def __init__(self, linkage: Linkage, lower: Lowering) -> None:
        unknowns, size = lower.unknowns, len(linkage.coordinates)
        self.linkage = linkage
        self._unknowns = unknowns
        self.indices = [lower.add_index(f"{unknowns.name(linkage.coordinates[i])}:index", i) for i in linkage.static]
        bases = [unknowns.add_base([linkage.level(k)[i] for k in range(linkage.depth + 1)]) for i in linkage.static]
        self.states = [(base, k) for k in range(linkage.depth) for base in bases]
        picked = self._picked(self.indices, linkage.depth + 1)
        keys = [(base, k) for k in range(linkage.depth + 1) for base in bases]
        self.equations = [
            Residual(unknowns[key] - value, linkage.origin) for key, value in zip(keys, picked, strict=True)
        ]

        # The clause that chooses again, when the present indices have become much worse than the best.
        best, quality = best_choice(linkage.tangent, len(bases), [1.0] * size)
        trigger = lower.exceeds(_SWITCH_AT * quality, _quality(linkage.tangent, self.indices), linkage.origin)
        targets = [*self.indices, *entries(unknowns.vector(self.states))]
        values = column([*best, *self._picked(best, linkage.depth)])
        self.clause = Clause(linkage.origin, "", trigger, targets, values, self.states, [], relabels=True)

        # The choice at the start, which is the default one unless that is poor.
        static = [casadi.SX(i) for i in linkage.static]
        is_poor = less(_quality(linkage.tangent, static), _SWITCH_AT * quality)
        self.first_indices = [choose(is_poor, *pair) for pair in zip(best, static, strict=True)]
        self.first_states = self._picked(self.first_indices, linkage.depth)

    def _picked(self, indices: Sequence[SX], levels: int) -> list[SX]:
        """Return the coordinates with these indices, and then their derivatives, for so many levels in all."""
        vectors = (self._unknowns.vector(self.linkage.level(k)) for k in range(levels))
        return [casadi.dot(unit_vector(index, vector.numel()), vector) for vector in vectors for index in indices]
