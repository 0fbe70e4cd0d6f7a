"""Consistent start values.

The user's start values come first. The freedom that they leave goes to defaults, and any that the equations then
determine are checked when the simulation starts.
"""

import functools
from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass, field
from itertools import compress, islice
from typing import Any

import casadi

from shaftline.model.declarations import Quantity
from shaftline.model.expr import Symbol

from .flat import FlatModel
from .graph import SX, ZERO, column, identities, rows_with, sub
from .index import SAFE, VANISHES, VARIES, Residual, Slopes, division_risk, independent, residual_vector
from .initial_problem import (
    StatedEquality,
    assumptions,
    at_start,
    first_value,
    guessed_variable,
    held_unknowns,
    is_zero,
    require_solved,
    unguessed_variable,
)
from .jacobians import in_all_branches, sparse_jacobian
from .lowering import Lowering
from .program import Assumption, StartCheck
from .reselection import Linkage, best_choice, unit_vector
from .solve import Solution
from .start_search import Motion, Search, free_in_all_modes, which_sought
from .unknowns import Key, Unknowns

_GIVEN = 1e4
"""In a linkage, the weight of a coordinate that has a start value. It loses only very near its dead centre."""
_CHOSEN = 4.0
"""The weight of a coordinate that is the default choice. It loses only to one that is clearly better."""
_ANYWHERE = 1e-3
"""A position's start value counts even where the first guesses are a dead centre, as those may be wrong."""


@dataclass
class Start:
    """The start of a model.

    `solution` has the start value of each unknown with a derivative. `rivals` has, for each given value, the other
    given ones that determine it. `chosen` lists the unknowns that take their start values.
    """

    solution: Solution
    rivals: dict[Symbol, list[str]]
    chosen: list[Key]
    held: list[Key] = field(default_factory=list)
    """The old values and the parameters that it solves for besides."""
    spare: list[StatedEquality] = field(default_factory=list)
    """The initial equations that the others leave no freedom for. They are checked."""
    assumed: dict[Key, Assumption] = field(default_factory=dict)
    """The warnings for the unknowns that a Modelica text leaves open."""
    search: Search | None = None
    """What is left to the runtime, as it reaches through friction, play or limits."""

    def checks(self, flat: FlatModel) -> list[StartCheck]:
        """Name the start values and the initial equations that are checked."""
        values = [StartCheck(flat.names[s], rivals, flat.places.get(s, "")) for s, rivals in self.rivals.items()]
        sides = (StartCheck(f"the left side of the equation ({e.place})", [], e.place, True) for e in self.spare)
        return [*values, *sides]


def default_value(key: Key, unknowns: Unknowns, lower: Lowering) -> SX:
    """Return the user's start value for an unknown if there is one, and otherwise the declared one."""
    flat = unknowns.flat
    symbols = unknowns.named.get(key, [])
    for symbol in symbols:
        if symbol in flat.starts:
            return unknowns.aliases[symbol].sign * lower(flat.starts[symbol], flat.names[symbol])
    if (guessed := guessed_variable(key, unknowns)) is not None:
        return unknowns.aliases[guessed].sign * lower(flat.guesses[guessed], flat.names[guessed])
    for symbol in symbols:
        if isinstance(symbol.declaration, Quantity) and symbol.declaration.start:
            return casadi.SX(unknowns.aliases[symbol].sign * symbol.declaration.start)
    return ZERO


def first_guess(key: Key, unknowns: Unknowns, lower: Lowering) -> SX:
    """Return where Newton's method starts for an unknown."""
    return unknowns.guesses[key] if key in unknowns.guesses else default_value(key, unknowns, lower)


def _spread_guesses(slopes: Slopes, given: Collection[Key], lower: Lowering) -> None:
    """Carry start values through rigid links, as from a mass to its flange, so that they pick a linkage's branch."""
    unknowns, (constraints, keys, rows, risk) = lower.unknowns, slopes
    if max(risk, default=SAFE) < VARIES:  # all are linear
        return
    is_fixed = iter(unknowns.which_fixed([entry.value for row in rows for entry in row.values()]))
    is_linear = [all(list(islice(is_fixed, len(row)))) for row in rows]
    known = {key: default_value(key, unknowns, lower) for key in given}
    links = [
        (residual.value, [keys[col] for col in row], row)
        for residual, row in compress(zip(constraints, rows, strict=True), is_linear)
    ]
    for _ in links:
        found = len(known)
        for value, involved, row in links:
            missing = [key for key in involved if key not in known]
            if len(missing) != 1 or len(involved) == 1:
                continue
            values = column([known.get(key, ZERO) for key in involved])
            rest = casadi.substitute(value, unknowns.vector(involved), values)
            if unknowns.is_fixed(rest):
                guess = -rest / row[keys.index(missing[0])].value
                known[missing[0]] = unknowns.guesses[missing[0]] = guess
        if len(known) == found:
            break


def solve_start(
    top: list[Residual],
    slopes: Slopes,
    lower: Lowering,
    written: dict[int, int],
    linkages: list[Linkage],
    stated: list[StatedEquality],
    motion: Motion,
) -> Start:
    """Choose which variables take their start values, and solve the equations for the states.

    `slopes` are those of the constraints. The speed of a point with no inertia starts as a guess, which the runtime
    corrects. The `stated` initial equations go before all start values. Conditions that reach through friction, play or
    limits are left to a search.
    """
    unknowns = lower.unknowns
    flat, constraints = unknowns.flat, slopes.residuals

    given, preset = _by_key(_binding(unknowns), unknowns), _by_key(flat.default_starts, unknowns)
    if given and constraints:
        _spread_guesses(slopes, given, lower)
    keys, residuals = unknowns.lower(), constraints
    if stated or preset or not given.keys() <= set(keys):
        keys, residuals = keys + unknowns.highest(), constraints + top
    held = held_unknowns(lower) if stated or flat.solved else {}
    unknowns.guesses |= {key: first_value(symbol, lower) for key, symbol in held.items()}
    keys, count, equations = [*keys, *held], len(residuals), residuals
    orders, all_stated = dict(unknowns.highest()), stated
    stated, sought, sought_values = _split_off_sought(stated, given, motion, lower)
    everything = at_start([*residuals, *(each.residual for each in stated)], lower) if all_stated else residuals
    residuals = everything[:count]
    if everything is constraints and keys == slopes.keys:
        rows, risk = slopes.rows, slopes.risk
    else:
        rows = sparse_jacobian(residual_vector(everything), unknowns.vector(keys))
        risk = division_risk(rows[: len(constraints)], keys, unknowns)
    if flat.iterates:  # Modelica text may have conditions that exclude each other, and so cannot all count as true.
        rows = in_all_branches(rows)
    massless = {base for base, _ in motion.point_speeds}
    # Who sets one twist means the other twists to be zero; who sets one angle means the other angles.
    given_names = {symbol.name for symbol in flat.starts}

    def preference(wanted: set[Key], col: int) -> tuple[Any, ...]:
        """Rank an unknown as one that takes its start value. Earlier entries count first."""
        key = keys[col]
        base, order = key
        if key in held:
            return key in wanted, held[key] in flat.starts, False, held[key] not in flat.solved, True, -1
        names = [symbol.name for symbol in unknowns.named.get(key, ()) if symbol not in flat.ports]
        guessed = guessed_variable(key, unknowns)
        return (
            key in wanted,
            key in given,
            key in preset,
            order < orders[base],
            base not in massless,
            max(risk[col], VANISHES),
            guessed is not None and not is_zero(flat.guesses[guessed]),
            guessed is not None,
            not given_names.isdisjoint(names),
            bool(names),
            written[base] - order,
            risk[col],
            unknowns.is_deflection(key),
            -base,
        )

    def condition(key: Key) -> Residual:
        """Make the equation that gives an unknown its start value."""
        origin = f"the start value of {unknowns.name(key)}"
        if search and key in search.trials:
            return Residual(sub(unknowns[key], search.trials[key]), origin)
        if key in held:
            return Residual(sub(unknowns[key], unknowns.guesses[key]), origin)
        if key in preset and key not in given:
            return Residual(sub(lower(preset[key], origin), lower(flat.default_starts[preset[key]], origin)), origin)
        value = default_value(key, unknowns, lower)
        return Residual(unknowns[key] if value is ZERO else sub(unknowns[key], value), origin)

    def solved(wanted: set[Key]) -> tuple[list[Key], Solution]:
        """Choose the unknowns that take their start values, the `wanted` ones first, and solve for the others."""
        spare.clear()
        columns = independent(rows, residuals, len(keys), functools.partial(preference, wanted | free), unknowns, spare)
        imposed = [residual for number, residual in enumerate(everything) if number not in spare]
        conditions = {keys[col]: condition(keys[col]) for col in columns}
        choices = _choose_at_run_time(conditions, linkages, given, {*preset, *(search.trials if search else ())}, lower)
        solution = Solution([*imposed, *conditions.values()], keys, unknowns)
        solution.resolve(*choices)
        return list(conditions), solution

    spare: list[int] = []
    free: set[Key] = set()
    search = None
    if sought or sought_values:
        free = free_in_all_modes(equations, all_stated, keys, functools.partial(preference, set()), motion, lower)
        free -= sought_values.keys()
        given = {key: symbol for key, symbol in given.items() if key not in sought_values}
        ranks = [(key in free, key in held or key[1] < orders[key[0]]) for key in keys]
        columns = independent(rows, residuals, len(keys), lambda c: (ranks[c], preference(free, c)), unknowns, spare)
        bound = {*given, *preset, *held, *(key for key in keys if key[0] in massless)}
        search = _search([*sought, *sought_values.values()], [keys[col] for col in columns], free, bound, lower)
        free.update(search.needed if search else ())
    chosen, solution = solved(set())
    with_rates = (key for key in solution.fragile if key[1] < orders.get(key[0], 0))
    if fragile := {key for key in with_rates if not unknowns.is_deflection(key)}:
        # As for the states, an angle must not rest on the twists of parallel paths.
        other_chosen, other_solution = solved(fragile)
        displaced = (set(chosen) - set(other_chosen)) & given.keys()
        if len(other_solution.fragile) < len(solution.fragile) and all(map(unknowns.is_deflection, displaced)):
            chosen, solution = other_chosen, other_solution

    imposed = {given[key] for key in chosen if key in given}
    taken = [key for key in chosen if not (search and key in search.needed)]
    require_solved([held[key] for key in taken if key in held], lower)
    start = Start(solution, _rivals(solution, imposed, unknowns), taken, list(held), search=search)
    start.spare += [stated[row - count] for row in spare] + ([] if search else sought)
    if search:
        met = _by_key(_binding(unknowns), unknowns)
        for key in sought_values:
            del start.rivals[met[key]]
    for key, symbol in held.items():
        if key not in taken and symbol in flat.starts:
            start.spare.append(StatedEquality(unknowns[key], unknowns.guesses[key], flat.places.get(symbol, "")))
    if flat.is_from_modelica:
        assumed = [key for key in taken if key not in given and key not in preset]
        start.assumed = assumptions(assumed, held, given, solution, unknowns)
    return start


def _split_off_sought(
    stated: list[StatedEquality], given: dict[Key, Symbol], motion: Motion, lower: Lowering
) -> tuple[list[StatedEquality], list[StatedEquality], dict[Key, StatedEquality]]:
    """Return the initial equations that are solved symbolically, those left to a search, and such start values."""
    unknowns, flat = lower.unknowns, lower.unknowns.flat
    keys = [key for key in unknowns.highest() if key in given]
    if motion.point_speeds and (stated or keys):
        lows = [key for key in unknowns.lower() if key in given]
        keys += compress(lows, rows_with(motion.solution(unknowns.vector(lows)), motion.set_by_runtime(unknowns)))
    values = {
        key: StatedEquality(lower(symbol, ""), lower(flat.starts[symbol], ""), flat.places[symbol])
        for key in keys
        if (symbol := given[key]) in flat.places
    }
    is_sought = which_sought([*stated, *values.values()], motion, lower)
    kept = [each for each, leaves in zip(stated, is_sought, strict=False) if not leaves]
    return kept, list(compress(stated, is_sought)), dict(compress(values.items(), is_sought[len(stated) :]))


def _search(
    conditions: list[StatedEquality], left_open: list[Key], free: set[Key], bound: set[Key], lower: Lowering
) -> Search | None:
    """Make the search for the unknowns that are `left_open` without its conditions, and are not `free` with them.

    If those cannot meet the conditions, it may vary the free ones too. It never varies those that are `bound` to their
    start values, or of which a warning says that they start at 0.
    """
    needed = [key for key in left_open if key not in free]
    others = [
        key for key in left_open if key in free and key not in bound and unguessed_variable(key, lower.unknowns) is None
    ]
    guesses = {key: first_guess(key, lower.unknowns, lower) for key in needed + others}
    return Search(conditions, guesses, len(needed), lower) if needed else None


def _binding(unknowns: Unknowns) -> list[Symbol]:
    """Return the variables whose own start values are given. That of a stepwise one is for its old value."""
    return [symbol for symbol in unknowns.flat.starts if symbol not in unknowns.flat.stepwise]


def _by_key(symbols: Iterable[Symbol], unknowns: Unknowns) -> dict[Key, Symbol]:
    """Map each unknown to the first of the symbols that is equal to it."""
    found = ((unknowns.aliases.get(symbol), symbol) for symbol in reversed(list(symbols)))
    return {(alias.base, alias.order): symbol for alias, symbol in found if alias and alias.sign}


def _rivals(solution: Solution, imposed: set[Symbol], unknowns: Unknowns) -> dict[Symbol, list[str]]:
    """Name for each given start value those of the `imposed` ones that determine it."""
    flat = unknowns.flat
    sources = {
        unknowns.parameters[flat.starts[symbol]].element_hash(): symbol
        for symbol in imposed
        if flat.starts[symbol] in flat.values
    }
    rivals: dict[Symbol, list[str]] = {}
    for symbol in _binding(unknowns):
        alias = unknowns.aliases.get(symbol)
        if alias:
            key = alias.base, alias.order
            value = solution.of([key]) if key in solution and symbol not in imposed else ZERO
            rivals[symbol] = sorted(flat.names[sources[identity]] for identity in identities(value) & sources.keys())
    return rivals


def _choose_at_run_time(
    conditions: dict[Key, Residual],
    linkages: list[Linkage],
    given: Container[Key],
    preset: Container[Key],
    lower: Lowering,
) -> tuple[list[SX], list[SX]]:
    """Replace the conditions on a linkage's coordinates by ones on those that are furthest from a dead centre.

    Returns symbols that stand for the indices of those, and their values.
    """
    unknowns, symbols, indices = lower.unknowns, [], []
    for linkage in linkages:
        guesses = column([first_guess(key, unknowns, lower) for key in linkage.coordinates])
        for derivative in range(linkage.depth):
            level = linkage.level(derivative)
            chosen = [key for key in level if key in conditions]
            if any(key in preset for key in level):
                continue
            usual = dict.fromkeys(chosen, _CHOSEN)
            weights = [_GIVEN if key in given else usual.get(key, 1.0) for key in level]
            tangent = linkage.tangent
            if not derivative:
                tangent = casadi.substitute(tangent, unknowns.vector(level), guesses)
            if len(chosen) != len(linkage.static) or not (derivative or unknowns.is_fixed(tangent)):
                continue
            indices += best_choice(tangent, len(chosen), weights, 0.0 if derivative else _ANYWHERE)[0]
            offsets = column([sub(unknowns[key], default_value(key, unknowns, lower)) for key in level])
            for key in chosen:
                symbols.append(casadi.SX.sym("index"))
                value = casadi.dot(unit_vector(symbols[-1], len(level)), offsets)
                conditions[key] = conditions[key]._replace(value=value)
    return symbols, indices
