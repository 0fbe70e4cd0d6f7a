"""Finds the points with no inertia whose motion the runtime must work out, and opens the model's equations there.

Between springs and dampers, the equations give such a point's motion once and for all. Next to friction or play, they
give it in another way in each mode. So the point gets a speed among the states, as a body has, and the sum of the
forces on it becomes a result. The runtime makes that vanish; see `runtime/c/massless.c`.
"""

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import casadi

from shaftline.model import Input, ModelError, Output, der
from shaftline.model.declarations import Quantity
from shaftline.model.expr import Equation, Expr, Node, Symbol, Value, condition, nodes_under, replaced
from shaftline.model.parameters import Inertial
from shaftline.model.statements import Contact

from .contacts import LEAST_STATE, Declared
from .flat import Balance, FlatModel
from .graph import INFINITY, ONE, SX, ZERO, both, choose, column, depends, equal, fabs, less, negation, rows_with, sub
from .index import Residual, independent, reduce_index, residual_vector
from .jacobians import sparse_jacobian
from .lowering import Lowering
from .solve import Solution
from .unknowns import Key

_DEEPEST = 20
"""Levels of a derived parameter that are searched for a zero. The limit ends a circular definition."""
_DRIVES_LOSSES, _HAS_FRICTION, _SWITCHES, _HAS_ZERO = range(4)
"""Why a connection may stand for a motion with no inertia, from the best reason on. See `ranked_balances`."""
_HYSTERESIS = 1e-10
"""Relative to the terms of a comparison. It is far above the rounding of a balance, and far below any tolerance."""


class Point(NamedTuple):
    """A connection whose forces need not balance. It is named after one of its ports."""

    balance: Balance
    name: str
    position: Symbol
    net_force: Symbol


def _zeroed_by(value: Value, flat: FlatModel, zeros: set[Symbol], depth: int = _DEEPEST) -> set[Symbol]:
    """Return those of the `zeros` that make a parameter's expression zero, whatever the other parameters are."""
    if isinstance(value, Symbol) and value in zeros:
        return {value}
    if not isinstance(value, Node) or not depth:
        return set()
    operands = [flat.derived.get(value, 1.0)] if isinstance(value, Symbol) else value.args
    causes = [_zeroed_by(operand, flat, zeros, depth - 1) for operand in operands]  # type: ignore[arg-type]
    if value.op == "mul" or (value.op in ("add", "sub") and all(causes)):
        return set().union(*causes)
    return causes[0] if isinstance(value, Symbol) or value.op in ("div", "neg") else set()


def rigid_links(flat: FlatModel) -> set[Symbol]:
    """Return the parameters that give a body no mass, or no moment of inertia."""
    zeros = set(flat.zero_masses())
    bodies = (symbol for symbol in flat.names if isinstance(symbol.declaration, Inertial)) if zeros else ()
    return {zero for symbol in bodies for zero in _zeroed_by(symbol, flat, zeros)}


def ranked_balances(flat: FlatModel) -> list[Balance]:
    """Return the connections at parts that switch, or have no mass or no damping.

    A loose port is left out, as friction on one is most likely a forgotten connection.

    Those that best stand for a motion come first. The net force of a gear with losses is taken on the side of its first
    port. There it does not enter the losses, which for a self-locking gear would turn it round.
    """
    zeros = {*flat.zero_masses(), *flat.zero_dampers()}
    zeroed = [symbol for symbol in (*zeros, *flat.derived) if zeros and _zeroed_by(symbol, flat, zeros)]
    ranks = {id(symbol.owner): _HAS_ZERO for symbol in zeroed}
    for equation, _ in flat.equations:
        nodes = nodes_under(equation.left, equation.right)
        if any(node.op == "where" for node in nodes):
            ranks |= {id(node.owner): _SWITCHES for node in nodes if isinstance(node, Symbol)}
    ranks |= {id(contact.force.owner): _HAS_FRICTION for contact, _ in flat.contacts if contact.creep is None}
    driving = set()
    for contact, _ in flat.contacts:
        if any(node is contact.force for node in nodes_under(*contact.limits)):
            driving.add(next((id(port) for port in flat.ports.values() if port.owner is contact.force.owner), 0))

    def rank(balance: Balance) -> float:
        """Return the best reason of any of a connection's ports, or infinity if none has one."""
        if any(id(port) in driving for port in balance.ports):
            return _DRIVES_LOSSES
        return min(ranks.get(id(port.owner), math.inf) for port in balance.ports)

    return sorted((balance for balance in flat.balances if not balance.is_loose and rank(balance) < math.inf), key=rank)


def opened(flat: FlatModel, balances: Sequence[Balance]) -> tuple[FlatModel, list[Point]]:
    """Return the model with a net force left over at these connections."""
    twin = dataclasses.replace(flat, names=dict(flat.names), variables=list(flat.variables))
    points, replacements = [], {}
    for balance in balances:
        port = balance.ports[0]
        name = flat.names[port.potential].removesuffix(f".{port.potential_name}")
        net_force = Symbol(port.owner, f"{port.name}:net_force", Quantity(port.flow_unit))
        twin.names[net_force] = f"the net force on {name}"
        twin.variables.append(net_force)
        replacements[id(balance.equation)] = Equation(balance.equation.left + net_force, balance.equation.right)
        points.append(Point(balance, name, port.potential, net_force))
    twin.equations = [(replacements.get(id(equation), equation), origin) for equation, origin in flat.equations]
    return twin, points


def without_inertia(
    lower: Lowering, residuals: list[Residual], points: list[Point], ranked: list[Balance]
) -> list[Balance]:
    """Find those of the `ranked` connections that can accelerate with no force: one for each such motion.

    Every connection is among the `points`. With a mass at each, the constraints can be found in the usual way. The
    motions are what the equations leave open once those masses are taken away again.
    """
    unknowns, mass = lower.unknowns, casadi.SX.sym("mass")
    unknowns.holds_knowns = True
    inertia = []
    for point in points:
        net_force = lower(point.net_force, point.name)
        acceleration = lower(der(der(point.position)), point.name)
        inertia.append(Residual(sub(net_force, mass * acceleration), point.name))
    top, _ = reduce_index(residuals + inertia, unknowns)
    keys = unknowns.highest()
    rows = sparse_jacobian(casadi.substitute(residual_vector(top), mass, ZERO), unknowns.vector(keys))
    first: dict[int, int] = {}
    for place, balance in enumerate(ranked):
        first.setdefault(unknowns.aliases[balance.ports[0].potential].base, place)

    def preference(col: int) -> tuple[float]:
        """Prefer the unknowns of the connections that are ranked first."""
        return (-first.get(keys[col][0], math.inf),)

    free = (keys[col][0] for col in independent(rows, None, len(keys), preference, unknowns))
    return [ranked[place] for place in sorted(first[base] for base in free if base in first)]


def sliding_limit(contact: Contact, side: int, lower: Lowering, origin: str) -> SX:
    """Return a contact's limit while it slips to one side, continued past zero slip with the slope that it has there.

    The speed of a point may follow from that slope. It must pass through zero for the contact to be seen to stop.
    """
    limit, slip = contact.limits[side > 0], contact.slip
    nodes = nodes_under(limit)
    if not any(node is slip for node in nodes):
        return lower(limit, origin)
    magnitudes = [id(node) for node in nodes if node.op == "fabs" and node.args[0] is slip]

    def at(speed: Value) -> SX:
        """Lower the limit at a speed of slip to this side."""
        return lower(replaced(limit, {id(slip): side * speed, **dict.fromkeys(magnitudes, speed)}), origin)

    is_past = less(side * lower(slip, origin), ZERO)
    return choose(is_past, 2 * at(0.0) - at(-side * slip), at(side * slip))


def speed_of(point: Point, lower: Lowering) -> Key:
    """Return the unknown that is a point's speed, or its negative."""
    alias = lower.unknowns.aliases[point.position]
    return alias.base, alias.order + 1


def declare_points(points: list[Point], lower: Lowering) -> tuple[list[Declared], list[Residual]]:
    """Return each point as a contact whose force is its acceleration, and the equations that say so."""
    declared, residuals = [], []
    for point in points:
        base, order = speed_of(point, lower)
        acceleration, limits = casadi.SX.sym("acceleration"), [-INFINITY, INFINITY] * 2
        contact = Contact(0.0, point.net_force, (-math.inf, math.inf) * 2, condition(True), "", {}, None, Expr("mode"))
        net_force = lower.unknowns.aliases[point.position].sign * lower(point.net_force, point.name)
        mode, engaged = casadi.SX.sym("mode"), casadi.SX(1)
        lower.unknowns.forces[acceleration.element_hash()] = point.name
        declared.append(Declared(point.name, contact, acceleration, mode, ZERO, limits, engaged, net_force))
        residuals.append(Residual(sub(lower.unknowns[base, order + 1], acceleration), point.name))
    return declared, residuals


def widen_comparisons(solution: Solution, lower: Lowering, balanced: SX) -> None:
    """Give hysteresis to the comparisons of the `balanced` states, for the rounding that the balance leaves in them.

    An unloaded point may stay on the very edge of a backlash for any time, and must not keep switching it.
    """
    for guard in lower.guards:
        if guard.comparison is None:
            continue
        gap = solution(guard.comparison.gap)
        if not depends(gap, balanced):
            continue
        latch, strict = guard.comparison.latch, guard.comparison.strict
        slopes = casadi.fabs(casadi.jacobian(gap, balanced))
        width = _HYSTERESIS * casadi.densify(casadi.mtimes(slopes, casadi.fabs(balanced) + LEAST_STATE))
        # A signal that is clipped to exactly zero has no slope there, and so no hysteresis.
        is_zero = equal(gap, ZERO)
        ends = latch.symbol if strict else negation(latch.symbol)
        is_reached = both(is_zero, equal(width, ZERO)) if strict else is_zero
        is_kept = both(less(fabs(gap), width), negation(is_reached))
        latch.update = choose(is_kept, latch.symbol, latch.update)
        guard.band += width
        guard.gap = choose(both(is_reached, ends), -guard.band, choose(latch.symbol, gap, -gap) + guard.band)
        guard.sign, guard.offset, guard.at_zero = ONE, ZERO, ZERO


def unknown_accelerations(solution: Solution, lower: Lowering, points: list[Declared], needed: SX) -> set[Key]:
    """Find the unknowns that follow from the points' accelerations, which the runtime does not work out.

    Raises:
        ModelError: a port of a block, or something that is `needed`, is among them.
    """
    unknowns, accelerations = lower.unknowns, column([point.force for point in points])
    values = solution.of(solution.order)
    keys = {key for key, follows in zip(solution.order, rows_with(values, accelerations), strict=True) if follows}
    readers: Collection[Symbol] = [
        symbol
        for key in keys
        for symbol in unknowns.named.get(key, ())
        if isinstance(symbol.declaration, Input | Output)
    ]
    for point in points:
        ports = [s for s in readers if depends(solution(lower(s, point.name)), point.force)]
        if ports or depends(needed, point.force):
            reader = min(unknowns.flat.names[symbol] for symbol in ports) if ports else "the model"
            raise ModelError(
                f"{reader} needs the acceleration of this point, which has no inertia, so that its speed jumps. "
                "Give it its inertia or its mass",
                point.name,
            )
    return keys
