"""Index reduction: finds the constraints among the equations, and chooses the states.

The constraints come from the method of Pantelides (1988): equations that over-determine the highest derivatives are
differentiated until each has one of its own. The states come from the method of dummy derivatives, by Mattsson and
Söderlind (1993): elimination on the constraints' Jacobian picks the variables that the constraints give, and their
derivatives become plain unknowns.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import listing

from .counting import mismatch
from .graph import SX, cancelled, column, entries, pick
from .jacobians import Entry, places_in, sparse_jacobian
from .unknowns import Key, MasslessError, Unknowns

_MOST_DIFFERENTIATIONS = 12
"""Mechanical constraints need two rounds. Equations that need more than this many repeat each other."""
_PIVOT_RATIO = 2
"""A row takes over as the pivot if its entry is this many times larger, or entries could overflow along a chain."""

SAFE, VANISHES, VARIES, VARIES_WITH_ANGLE = range(4)
"""The risks of dividing by an entry, from the least up. See `division_risk`."""


class Residual(NamedTuple):
    """An expression that is zero, and the component or connection that says so."""

    value: SX
    origin: str


class Slopes(NamedTuple):
    """Some residuals, their Jacobian by the unknowns `keys`, and for each of those the risk of solving for it."""

    residuals: list[Residual]
    keys: list[Key]
    rows: list[dict[int, Entry]]
    risk: list[int]


def slopes_of(residuals: list[Residual], keys: list[Key], unknowns: Unknowns) -> Slopes:
    """Differentiate some residuals by some unknowns."""
    rows = sparse_jacobian(residual_vector(residuals), unknowns.vector(keys))
    return Slopes(residuals, keys, rows, division_risk(rows, keys, unknowns))


def residual_vector(residuals: Sequence[Residual]) -> SX:
    """Return the residuals as one vector."""
    return column([residual.value for residual in residuals])


def reduce_index(residuals: list[Residual], unknowns: Unknowns) -> tuple[list[Residual], list[Residual]]:
    """Differentiate equations by Pantelides' method, until they determine the highest derivatives.

    Returns:
        Those equations, and the constraints that were differentiated for them.

    Raises:
        ModelError: If no differentiation would give the equations one solution.
    """
    if not residuals:
        return [], []
    top, vector = list(residuals), residual_vector(residuals)
    incidence = _checked_incidence(residuals, vector, unknowns)
    constraints: list[Residual] = []
    for _ in range(_MOST_DIFFERENTIATIONS):
        surplus, _ = mismatch(incidence)
        if not surplus:
            return _without_stand_ins(top, unknowns), _without_stand_ins(constraints, unknowns)
        constraints += [top[row] for row in surplus]
        rates = casadi.densify(unknowns.differentiate(pick(vector, surplus)))
        vector.nz[surplus] = rates
        for row, rate in zip(surplus, entries(rates), strict=True):
            top[row] = Residual(rate, top[row].origin)
        incidence = casadi.jacobian_sparsity(vector, unknowns.vector(unknowns.highest()))
    raise dependent([top[row] for row in surplus], [], unknowns)


def _without_stand_ins(residuals: list[Residual], unknowns: Unknowns) -> list[Residual]:
    if not unknowns.stand_ins:
        return residuals
    return [Residual(unknowns.without_stand_ins(value), origin) for value, origin in residuals]


def choose_states(
    constraints: Slopes, unknowns: Unknowns, written: dict[int, int], wanted: Collection[Key] = ()
) -> list[Key]:
    """Choose the unknowns to integrate, by the method of dummy derivatives. The constraints give the rest.

    Those that a `when` sets, or that prescribe a motion with its rates, come first, and then the `wanted` ones.
    `written` is each base's highest order of derivative before the reduction.
    """
    residuals, keys, rows, risk = constraints
    forced = unknowns.reset() | unknowns.behind_stand_ins()

    def preference(col: int) -> tuple[Any, ...]:
        """Rank an unknown as a state. Earlier entries count first, and larger ones are preferred."""
        key = keys[col]
        base, order = key
        return (
            key in forced,
            key in wanted,
            max(risk[col], VANISHES),  # a state is not solved for, so no varying entry is divided by
            unknowns.is_deflection(key),  # a twist stays accurate while the angles grow
            risk[col],
            written[base] - order,  # a variable whose derivative the equations were written with
            -base,
        )

    return [keys[col] for col in independent(rows, residuals, len(keys), preference, unknowns)]


def division_risk(rows: list[dict[int, Entry]], keys: list[Key], unknowns: Unknowns) -> list[int]:
    """Rate how unsafe it is to solve the constraints for each unknown, which divides by its entries.

    An entry may vanish for some parameters, or vary during a run, or vary with an angle as at a dead centre.
    """
    risk = [SAFE] * len(keys)
    for row in rows:
        for col, entry in row.items():
            if entry.value.is_constant() or unknowns.is_nonzero(entry.value):
                continue
            is_angle = any(symbol.declaration.unit == "rad" for symbol in unknowns.named[keys[col][0], 0])
            if unknowns.is_fixed(entry.value):
                risk[col] = max(risk[col], VANISHES)
            else:
                risk[col] = max(risk[col], VARIES_WITH_ANGLE if is_angle else VARIES)
    return risk


def independent(
    rows: list[dict[int, Entry]],
    residuals: list[Residual] | None,
    width: int,
    preference: Callable[[int], tuple[Any, ...]],
    unknowns: Unknowns,
    spare: list[int] | None = None,
) -> list[int]:
    """Find the most preferred columns that can be chosen freely, so that the rows determine all the others.

    It is Gaussian elimination on the entries' values at an arbitrary point, which pivots on the least preferred column
    first. Rows that repeat each other are an error in the words of their `residuals`. A row beyond those is passed
    over, and its number is added to `spare`.
    """
    rank = {col: place for place, col in enumerate(sorted(range(width), key=preference))}
    pivots: dict[int, tuple[dict[int, float], int]] = {}
    for number, row_entries in enumerate(rows):
        row = {rank[col]: entry.generic for col, entry in row_entries.items()}
        involved = [number]
        while row and (lead := min(row)) in pivots:
            other, source = pivots[lead]
            involved.append(source)
            if abs(row[lead]) > _PIVOT_RATIO * abs(other[lead]):
                pivots[lead] = row, number
                row, other = other, row
            factor = row[lead] / other[lead]
            for place, value in other.items():
                row[place] = cancelled(row.get(place, 0.0), factor * value)
                if not row[place]:
                    del row[place]
        if row:
            pivots[min(row)] = row, number
        elif residuals is not None and number < len(residuals):
            raise dependent([residuals[i] for i in involved], [], unknowns)
        elif spare is not None:
            spare.append(number)
    return [col for col in range(width) if rank[col] not in pivots]


def origins_of(residuals: Iterable[Residual]) -> list[str]:
    """Return where the equations come from, with components before connections."""
    return sorted((residual.origin for residual in residuals), key=lambda origin: " " in origin)


def dependent(residuals: Sequence[Residual], keys: Sequence[Key], unknowns: Unknowns) -> ModelError:
    """Return the error for equations that are right in number, but do not have one solution."""
    origins = origins_of(residuals)
    undetermined = f", so nothing determines {listing(map(unknowns.name, keys), most=5)}" if keys else ""
    return ModelError(
        f"the equations of {listing(origins)} repeat or contradict each other{undetermined}. "
        f"Look for a missing connection, or a rigid loop.{unknowns.hints(keys)}",
        origins[0],
    )


def _checked_incidence(residuals: list[Residual], vector: SX, unknowns: Unknowns) -> casadi.Sparsity:
    """Return which residuals read which highest derivatives. Refuse a model that no differentiation could solve."""
    highest = unknowns.highest()
    keys, shape = highest + unknowns.lower(), (len(residuals), len(highest))
    place = {base: col for col, (base, _) in enumerate(highest)}
    rows, cols = places_in(casadi.jacobian_sparsity(vector, unknowns.vector(keys)))
    bases = np.array([place[base] for base, _ in keys], np.int64)[cols]
    by_base = casadi.Sparsity.triplet(*shape, rows.tolist(), bases.tolist())
    surplus, lacking = mismatch(by_base)
    if surplus:
        starts, read = by_base.get_crs()
        twice = [unknowns.name((highest[col][0], 0)) for row in surplus for col in read[starts[row] : starts[row + 1]]]
        lacking_keys = [(highest[col][0], 0) for col in lacking]
        raise _structure_error([residuals[row] for row in surplus], twice, lacking_keys, unknowns)
    is_highest = cols < len(highest)
    return casadi.Sparsity.triplet(*shape, rows[is_highest].tolist(), cols[is_highest].tolist())


def _structure_error(
    surplus: list[Residual], twice: list[str], lacking_keys: list[Key], unknowns: Unknowns
) -> ModelError:
    """Make the error for equations that fix some variables twice, and leave others undetermined."""
    flat = unknowns.flat
    origins = origins_of(surplus)
    symbols = [symbol for key in lacking_keys for symbol in unknowns.named[key]]
    potentials = [symbol for symbol in symbols if symbol in flat.ports and flat.ports[symbol].potential is symbol]
    undetermined = f"nothing determines {listing((flat.names[symbol] for symbol in potentials or symbols), most=6)}"
    found = casadi.symvar(residual_vector(surplus))
    contacts = sorted(filter(None, (unknowns.forces.get(symbol.element_hash()) for symbol in found)))
    if contacts and potentials:
        cause = (
            f"the friction in {listing(contacts)} acts on a loose end, so {undetermined}. "
            "Look for a missing connection."
        )
        return MasslessError(cause + unknowns.hints(lacking_keys), contacts[0])
    if twice:
        cause = (
            f"the equations of {listing(origins)} fix {listing(twice, most=4)} more than once, while {undetermined}. "
            "Look for two sources in conflict, or a missing connection."
        )
    else:
        cause = f"{undetermined}. Look for a missing connection, or a closed loop, at {listing(origins)}."
    return ModelError(cause + unknowns.hints(lacking_keys), origins[0] if " " not in origins[0] else "")
