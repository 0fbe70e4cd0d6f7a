"""What must hold for a model's equations to be valid: of its parameters, and throughout a run."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import casadi

from shaftline.model.errors import listing
from shaftline.model.parameters import Inertial

from .graph import INFINITY, ONE, SX, ZERO, at_most, both, column, entries, fabs, less
from .lowering import Lowering
from .solve import Solution
from .unknowns import Key

_NEAR_DEAD_CENTRE = 1e-4
"""A run stops where a constraint's squared determinant has fallen to this share of that at the start."""


class Demand(NamedTuple):
    """Something that must be true, and what to say if it is not."""

    truth: SX
    origin: str
    message: str


def stated_demands(lower: Lowering) -> tuple[list[Demand], list[Demand]]:
    """Return what the model demands of its parameters, and what it demands throughout a run."""
    fixed_demands = list(_mass_demands(lower))
    demands: list[Demand] = []
    for requirement, origin in lower.unknowns.flat.requirements:
        demand = Demand(lower(requirement.condition, origin), origin, requirement.message)
        if lower.is_fixed(requirement.condition):
            fixed_demands.append(demand)
        else:
            demands.append(demand)
    for is_valid, origin in lower.samplers:
        demand = Demand(is_valid, origin, "the interval of `sample` must be finite, and above 0")
        (fixed_demands if lower.unknowns.is_fixed(is_valid) else demands).append(demand)
    for delay in lower.delays:
        is_valid = both(at_most(ZERO, delay.time), less(delay.time, INFINITY))
        fixed_demands.append(Demand(is_valid, delay.origin, "the time of a delay must be finite, and at least 0"))
    return fixed_demands, demands


def _mass_demands(lower: Lowering) -> Iterator[Demand]:
    """Demand that no mass goes to zero or leaves it once the model is built, since that makes for other equations."""
    unknowns, names = lower.unknowns, lower.unknowns.flat.names
    advice = "Give the system this value before it is built"
    for_zero, above_zero = (f"the model was built for a value {words}. {advice}" for words in ("of 0", "above 0"))
    masses = [symbol for symbol in names if isinstance(symbol.declaration, Inertial) or symbol in unknowns.zeros]
    values = [lower(symbol, names[symbol]) for symbol in masses]
    for symbol, value, truth in zip(masses, values, entries(less(ZERO, fabs(column(values)))), strict=True):
        if symbol in unknowns.zeros:
            yield Demand(unknowns.parameters[symbol] == 0, names[symbol], for_zero)
        elif not value.is_zero():
            is_known = not unknowns.flat.solved or unknowns.is_fixed(value)
            yield Demand(truth if is_known else ONE, names[symbol], above_zero)


def determinacy_demands(solution: Solution, lower: Lowering, derivatives: list[Key]) -> list[Demand]:
    """Demand that no switch takes an unknown out of its equations, as free play does with a damper's speed."""
    needed = solution.needed_for(derivatives) if solution.varying_pivots else set()
    pivots = [entry for entry in solution.varying_pivots if entry[0] in needed]
    latches = {latch.symbol.element_hash() for latch in lower.latches}
    demands = []
    for key, pivot, origins in compress(pivots, lower.unknowns.which_fixed([entry[1] for entry in pivots], latches)):
        message = (
            f"in their present state, the equations of {listing(origins)} do not determine {lower.unknowns.name(key)}. "
            "Where springs or stops meet within one part, give that point an inertia, or bring it out as a flange. "
            "Give a blocking diode a leak, such as 1e-6 S, and a conducting one a resistance"
        )
        demands.append(Demand(pivot != 0, origins[0], message))
    return demands


def regularity_demands(solution: Solution, lower: Lowering, moved: set[Key]) -> list[Demand]:
    """Demand that no constraint folds back, where states that cannot be `moved` no longer tell the branch."""
    constrained = set(lower.unknowns.lower()) - moved
    demands = []
    for loop in solution.loops:
        if constrained.intersection(loop.keys):
            message = (
                f"its constraint has reached a dead centre, where {listing(map(lower.unknowns.name, loop.keys))} no "
                "longer follows from the states. Write the positions explicitly, as functions of an angle"
            )
            regular = lower.stays_above(casadi.det(loop.jacobian) ** 2, _NEAR_DEAD_CENTRE, loop.origins[0])
            demands.append(Demand(regular, loop.origins[0], message))
    return demands
