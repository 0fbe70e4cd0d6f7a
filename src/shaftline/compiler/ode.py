"""The model as an explicit hybrid ODE: the compiler's passes, run in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, cast

import casadi

from shaftline.model import ModelError
from shaftline.model.expr import Equation, Expr, Symbol, Value, nodes_under, replaced
from shaftline.model.statements import BACKWARD, FORWARD

from .aliases import remove_aliases
from .bulk_lowering import lower_in_bulk
from .clauses import Clause, in_signal_order, lower_clauses, not_assignable
from .contacts import LIMITS, Declared, Friction, YieldingNeededError, declare_contacts, friction_terms
from .demands import Demand, determinacy_demands, regularity_demands, stated_demands
from .flat import Balance, FlatModel
from .graph import (
    SX,
    column,
    depends,
    entries,
    identities,
    rows_with,
    sub,
)
from .index import Residual, Slopes, choose_states, reduce_index, slopes_of
from .initial_problem import lower_initial_equations
from .iteration import IteratingLowering
from .lowering import Lowering
from .massless import (
    Point,
    declare_points,
    opened,
    ranked_balances,
    rigid_links,
    sliding_limit,
    speed_of,
    unknown_accelerations,
    widen_comparisons,
    without_inertia,
)
from .reselection import Reselection, find_linkages
from .solve import Loop, Solution
from .start import Start, solve_start
from .start_search import Motion
from .unknowns import Key, MasslessError, Unknowns


@dataclass
class Ode:
    """`rates`, `friction`, `start` and the clauses are explicit; `solution` makes any other expression so."""

    unknowns: Unknowns
    lower: Lowering
    solution: Solution
    states: list[Key]
    rates: SX
    contacts: list[Declared]
    friction: Friction
    clauses: list[Clause]
    start: Start
    energy: dict[tuple[str, str], SX]
    fixed_demands: list[Demand]
    """Those that the parameters alone decide."""
    demands: list[Demand]
    watched: list[Key]
    """Unknowns that must not jump, because the motion depends on their derivatives."""
    reselections: list[Reselection]
    may_lose_unknowns: bool
    """Whether a switch can leave something undetermined that the motion depends on."""
    points: list[Point]
    """Those with no inertia that the runtime balances. They are also the last of the contacts."""
    point_speeds: list[Key]
    hidden: set[Key]
    """The unknowns that follow from those points' accelerations."""

    @property
    def loops(self) -> list[Loop]:
        """The nonlinear loops: first those of the start, then those of the run."""
        return self.start.solution.loops + self.solution.loops

    def value(self, symbol: Symbol) -> SX:
        """Write a variable or a parameter in the model's unknowns."""
        return self.lower(symbol, self.unknowns.flat.names[symbol])


class _Setting(NamedTuple):
    """What the equations are built with."""

    zeros: set[Symbol]
    """Masses that are zero for good."""
    massless: Sequence[Balance] = ()
    """The connections that stand for the motions with no inertia."""


def to_ode(flat: FlatModel) -> Ode:
    """Reduce and solve the equations of a flat model.

    A value whose rates are given counts as known. If it is itself to be solved for, its rates are worked out instead.
    """
    try:
        return _with_or_without_points(flat)
    except ModelError:
        sides = (side for equation, _ in flat.equations for side in (equation.left, equation.right))
        values = {id(node): node.args[0] for node in nodes_under(*sides) if node.op == "with_rates"}
        if not values:
            raise
    plain = [(Equation(*(cast(Value, replaced(s, values)) for s in (e.left, e.right))), at) for e, at in flat.equations]
    return _with_or_without_points(replace(flat, equations=plain))


def _with_or_without_points(flat: FlatModel) -> Ode:
    """Build the ODE, with points of no inertia only if it needs them.

    The equations are first taken as they stand. Only if that fails, or could leave something undetermined in some mode,
    are the points with no inertia looked for and left to the runtime.
    """
    links, zeros = rigid_links(flat), set(flat.zero_masses())
    plain: Ode | ModelError | None = None
    if not links:
        try:
            plain = _with_creep(flat, _Setting(set()))
        except ModelError as error:
            plain = error
    if isinstance(plain, Ode):
        may_divide_by_zero = plain.solution.conditions and (zeros or flat.zero_dampers())
        if not (plain.may_lose_unknowns or may_divide_by_zero):
            return plain
    try:
        if massless := _massless(flat, zeros):
            return _with_creep(flat, _Setting(zeros, massless))
    except ModelError:
        if plain is None or isinstance(plain, MasslessError):
            raise
    if isinstance(plain, ModelError):
        raise plain
    return plain or _with_creep(flat, _Setting(links))


def _massless(flat: FlatModel, zeros: set[Symbol]) -> list[Balance]:
    """Find the connections that stand for the motions with no inertia, by a trial with all connections opened."""
    if not (ranked := ranked_balances(flat)):
        return []
    trial, points = opened(flat, flat.balances)
    lower, _, residuals = _equations(trial, zeros, set())
    return without_inertia(lower, residuals, points, ranked)


def _with_creep(flat: FlatModel, setting: _Setting) -> Ode:
    """Build the ODE, again and again, until all the contacts between signals that must creep do so."""
    creeping: set[str] = set()
    while True:
        try:
            return _to_ode(flat, setting, creeping)
        except YieldingNeededError as needed:
            creeping |= needed.names


def _equations(
    flat: FlatModel, zeros: set[Symbol], creeping: set[str]
) -> tuple[Lowering, list[Declared], list[Residual]]:
    """Remove the aliases, and write the contacts, the other equations and the inputs as residuals."""
    aliases, equations = remove_aliases(flat)
    lower = IteratingLowering(Unknowns(flat, aliases, zeros))
    contacts, residuals = declare_contacts(lower, creeping)
    in_bulk = lower_in_bulk(lower, [Expr("sub", e.left, e.right) for e, _ in equations])
    residuals += [
        Residual(sub(lower(e.left, origin), lower(e.right, origin)) if value is None else value, origin)
        for (e, origin), value in zip(equations, in_bulk, strict=True)
    ]
    for symbol, value in zip(flat.inputs, entries(lower.unknowns.inputs), strict=True):
        residuals.append(Residual(sub(lower(symbol, ""), value), f"the input {flat.names[symbol]}"))
    return lower, contacts, residuals


def _to_ode(flat: FlatModel, setting: _Setting, creeping: set[str]) -> Ode:
    """Run the passes once."""
    # Lower all that the model states. Anything lowered may bring new derivatives into use, so this comes first.
    flat, points = opened(flat, setting.massless) if setting.massless else (flat, [])
    lower, contacts, residuals = _equations(flat, setting.zeros, creeping)
    unknowns = lower.unknowns
    if points:
        for each in contacts:
            each.limits[:2] = (sliding_limit(each.contact, side, lower, each.name) for side in (BACKWARD, FORWARD))
    declared_points, accelerations = declare_points(points, lower)
    contacts += declared_points
    residuals += accelerations
    speeds = [speed_of(point, lower) for point in points]
    clauses = lower_clauses(lower)
    written = dict(unknowns.highest())
    energy = _energies(lower)
    for variable, value in flat.default_starts.items():
        lower(value, flat.names[variable])
    stated = lower_initial_equations(lower)
    fixed_demands, demands = stated_demands(lower)
    _offer_deflections(unknowns)

    # Choose the states, and solve for all else.
    top, constraints = reduce_index(residuals, unknowns)
    slopes = slopes_of(constraints, unknowns.lower(), unknowns)
    states, solution = _solved(top, slopes, unknowns, written, bool(contacts), set(speeds))
    linkages = find_linkages(solution, constraints, states, lower)
    moved = {key for linkage in linkages for k in range(linkage.depth) for key in linkage.level(k)}
    start = solve_start(top, slopes, lower, written, linkages, stated, Motion(states, solution, contacts, speeds))
    if start.search:
        clauses += start.search.warnings()
    reselections = [Reselection(linkage, lower) for linkage in linkages]
    if reselections:
        states = _with_reselected(states, moved, reselections, unknowns)
        extended = [*top, *constraints, *(equation for each in reselections for equation in each.equations)]
        solution = _solution(extended, states, unknowns, bool(contacts))
        clauses += [each.clause for each in reselections]
    for point, speed in zip(points, speeds, strict=True):
        if speed not in states:
            raise ModelError("this point of a linkage has no inertia. Give it its inertia or its mass", point.name)

    # Write what the runtime needs in terms of the states.
    derivatives = [(base, order + 1) for base, order in states]
    rates = solution.of(derivatives)
    friction = friction_terms(contacts, solution, lower, unknowns.vector(states), rates)
    fixed_demands += [Demand(*condition) for condition in solution.conditions + start.solution.conditions]
    determinacy = determinacy_demands(solution, lower, derivatives)
    demands += regularity_demands(solution, lower, moved) + determinacy
    ode = Ode(
        unknowns=unknowns,
        lower=lower,
        solution=solution,
        states=states,
        rates=rates,
        contacts=contacts,
        friction=friction,
        clauses=_explicit_clauses(clauses, states, solution, lower, contacts, friction),
        start=start,
        energy=energy,
        fixed_demands=fixed_demands,
        demands=demands,
        watched=_watched(solution, derivatives, lower, contacts),
        reselections=reselections,
        may_lose_unknowns=bool(determinacy),
        points=points,
        point_speeds=speeds,
        hidden=set(),
    )
    if points:
        _allow_for_points(ode, declared_points)
    return ode


def _energies(lower: Lowering) -> dict[tuple[str, str], SX]:
    """Lower the stored energies and the powers, and leave out those that are zero."""
    stated = lower.unknowns.flat.energy
    in_bulk = zip(stated.items(), lower_in_bulk(lower, list(stated.values())), strict=True)
    values = {key: lower(tree, key[1]) if value is None else value for (key, tree), value in in_bulk}
    return {key: value for key, value in values.items() if not value.is_zero()}


def _offer_deflections(unknowns: Unknowns) -> None:
    """Bring the derivative of each twist or stretch into use, since only an unknown that has one can be a state."""
    unknowns.use_all((base, order + 1) for base, order in unknowns.deflections)


def _with_reselected(
    states: list[Key], moved: set[Key], reselections: list[Reselection], unknowns: Unknowns
) -> list[Key]:
    """Replace the states that are `moved` by those that are chosen again, each by its own stand-in if it has one."""
    replacing = {unknowns.stands_for[key]: key for each in reselections for key in each.states}
    others = iter(key for key in replacing.values() if unknowns.stands_for[key] not in states)
    return [(replacing.get(key) or next(others)) if key in moved else key for key in states]


def _explicit_clauses(
    clauses: list[Clause],
    states: list[Key],
    solution: Solution,
    lower: Lowering,
    contacts: list[Declared],
    friction: Friction,
) -> list[Clause]:
    """Write the clauses' values in terms of the states, and put the clauses in the order in which they act."""
    if not clauses:
        return []
    chosen = set(states)
    for clause in clauses:
        clause.values = solution(clause.values)
        if clause.waits:
            clause.awaited = solution(clause.trigger)
        for key in clause.resets:
            if key not in chosen:
                raise not_assignable(lower.unknowns.name(key), clause.origin)
    updates = entries(solution(column([latch.update for latch in lower.latches])))
    sources = {latch.symbol.element_hash(): update for latch, update in zip(lower.latches, updates, strict=True)}
    for i, contact in enumerate(contacts):
        sources[contact.force.element_hash()] = friction.limits[LIMITS * i : LIMITS * (i + 1)]
    return in_signal_order(clauses, column(lower.discrete_symbols), sources)


def _allow_for_points(ode: Ode, declared_points: list[Declared]) -> None:
    """Adapt an ODE to its points with no inertia, whose speeds and positions the runtime will change.

    Comparisons of those get hysteresis, start values that follow from the speeds are not checked, and what follows
    from the accelerations is hidden.
    """
    unknowns, lower, solution = ode.unknowns, ode.lower, ode.solution
    speeds = unknowns.vector(ode.point_speeds)
    moving = compress(ode.states, rows_with(ode.rates, speeds))
    positions = [key for key in moving if not unknowns.is_speed(key)]
    widen_comparisons(solution, lower, unknowns.vector([*ode.point_speeds, *positions]))
    ode.start.rivals = {
        symbol: rivals
        for symbol, rivals in ode.start.rivals.items()
        if not depends(solution(lower(symbol, "")), speeds)
    }
    changes = [rate for key, rate in zip(ode.states, entries(ode.rates), strict=True) if key not in ode.point_speeds]
    read = [
        *(latch.update for latch in lower.latches),
        *ode.energy.values(),
        *(point.net_force for point in declared_points),
    ]
    assigned = [clause.values for clause in ode.clauses]
    needed = column([*changes, ode.friction.limits, solution(column(read)), *assigned])
    ode.hidden = unknown_accelerations(solution, lower, declared_points, needed)


def _solved(
    top: list[Residual],
    constraints: Slopes,
    unknowns: Unknowns,
    written: dict[int, int],
    has_contacts: bool,
    speeds: set[Key],
) -> tuple[list[Key], Solution]:
    """Return the states, which include the `speeds`, and all else in terms of them.

    The twists of two geared paths in parallel would tell the angle of the whole line, but not if the ratios are equal.
    So an angle that rests on such a difference becomes a state itself.
    """
    states = choose_states(constraints, unknowns, written, speeds)
    solution = _solution(top + constraints.residuals, states, unknowns, has_contacts)
    while fragile := solution.fragile.intersection(unknowns.lower()):
        kept = {key for key in states if not unknowns.is_deflection(key)}
        other_states = choose_states(constraints, unknowns, written, kept | fragile)
        if other_states == states:
            break
        other = _solution(top + constraints.residuals, other_states, unknowns, has_contacts)
        if len(other.fragile) >= len(solution.fragile):
            break
        states, solution = other_states, other
    return states, solution


def _solution(equations: list[Residual], states: list[Key], unknowns: Unknowns, has_contacts: bool) -> Solution:
    """Solve for all unknowns but the states. The terms of friction need second derivatives of nonlinear loops."""
    chosen = set(states)
    algebraic = [key for key in unknowns.lower() + unknowns.highest() if key not in chosen]
    return Solution(equations, algebraic, unknowns, newton_steps=2 if has_contacts else 1)


def _watched(solution: Solution, derivatives: list[Key], lower: Lowering, contacts: list[Declared]) -> list[Key]:
    """Find the unknowns that a switch could make jump, though the motion depends on their derivatives."""
    switches = [*(latch.symbol for latch in lower.latches), *lower.discretes.values(), *(c.mode for c in contacts)]
    switches += [memory.symbol for memory in lower.memories]
    if not switches:
        return []
    needed = solution.needed_for(derivatives)
    keys = [(base, order) for base, order in solution.order if (base, order + 1) in needed]
    values = solution.of(keys)
    if not identities(values) & identities(column(switches)):
        return []
    return [keys[row] for row in sorted(set(casadi.jacobian_sparsity(values, column(switches)).row()))]
