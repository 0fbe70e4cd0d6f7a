"""What the initial equations of a Modelica model add to its start: more equations, and more unknowns.

The further unknowns are the old values of discrete variables, and the parameters that are solved for. Comparisons count
as known, and the runtime solves the start again and again until they agree with it. See also `start_search.py`.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import casadi

from shaftline.model import ModelError
from shaftline.model.errors import listing
from shaftline.model.expr import Symbol, Value

from .graph import ONE, SX, entries, sub
from .index import Residual, residual_vector
from .lowering import Lowering
from .program import Assumption
from .solve import Solution
from .unknowns import Key, Unknowns


class StatedEquality(NamedTuple):
    """The two sides of an initial equation, and its place in the text."""

    left: SX
    right: SX
    place: str

    @property
    def residual(self) -> Residual:
        """The difference of the sides."""
        return Residual(sub(self.left, self.right), f"the initial equation ({self.place})")


def lower_initial_equations(lower: Lowering) -> list[StatedEquality]:
    """Write the initial equations in the model's unknowns."""
    flat = lower.unknowns.flat
    return [StatedEquality(lower(e.left, part), lower(e.right, part), e.place) for e, part in flat.initial_equations]


def held_unknowns(lower: Lowering) -> dict[Key, Symbol]:
    """Make unknowns of the solved parameters and of the old values. Returns the variable that each belongs to."""
    unknowns, flat = lower.unknowns, lower.unknowns.flat
    found = {unknowns.add_held(lower.discretes[symbol], flat.names[symbol]): symbol for symbol in flat.solved}
    for memory in lower.memories:
        if memory.variable is not None and not memory.moves:
            found[unknowns.add_held(memory.symbol, f"pre({flat.names[memory.variable]})")] = memory.variable
    return found


def first_value(variable: Symbol, lower: Lowering) -> SX:
    """Return the start value of a discrete variable: its own if it has one, and otherwise that of one equal to it."""
    unknowns, flat = lower.unknowns, lower.unknowns.flat
    alias = unknowns.aliases.get(variable)
    named = unknowns.named.get((alias.base, alias.order), ()) if alias else ()
    for symbol in (variable, *(other for other in named if unknowns.aliases[other] == alias)):
        for values in (flat.starts, flat.guesses):
            if symbol in values:
                return lower(values[symbol], flat.names[symbol])
    return casadi.SX(getattr(variable.declaration, "start", 0.0))


def at_start(residuals: list[Residual], lower: Lowering) -> list[Residual]:
    """Write equations as they are at the start, where what a `when` sets is its old value."""
    pairs = [(lower.initial, ONE), *lower.start_forms]
    symbols, values = [symbol for symbol, _ in pairs], [value for _, value in pairs]
    # Inner latches were lowered first, so each value is free of the symbols after it.
    (vector,) = casadi.substitute_inplace(symbols, values, [residual_vector(residuals)], False)[1]
    return [old._replace(value=new) for old, new in zip(residuals, entries(vector), strict=True)]


def require_solved(free: list[Symbol], lower: Lowering) -> None:
    """Refuse a parameter with `fixed=false` that is among the `free` unknowns, unless it has a start value to take."""
    flat = lower.unknowns.flat
    for symbol in free:
        if symbol in flat.solved and symbol not in flat.guesses and symbol not in flat.starts:
            raise ModelError(
                f"this parameter has fixed=false ({flat.solved[symbol]}), but no initial equation determines it",
                flat.names[symbol],
            )


def guessed_variable(key: Key, unknowns: Unknowns) -> Symbol | None:
    """Of the variables equal to an unknown, return the one whose guess counts.

    That is one that is not zero, and that was given furthest out, as section 8.6.2 of Modelica's specification asks.
    """
    flat = unknowns.flat
    if not flat.guesses:
        return None
    symbols = (symbol for symbol in unknowns.named.get(key, ()) if symbol in flat.guesses)
    return min(
        symbols, key=lambda each: (is_zero(flat.guesses[each]), flat.guess_levels.get(each, math.inf)), default=None
    )


def unguessed_variable(key: Key, unknowns: Unknowns) -> Symbol | None:
    """Return a variable equal to an unknown, if all of those are of the user's own text, and none has a start value."""
    flat = unknowns.flat
    symbols = [symbol for symbol in unknowns.named.get(key, ()) if symbol not in flat.ports]
    is_open = symbols and all(symbol in flat.places for symbol in symbols) and guessed_variable(key, unknowns) is None
    return symbols[0] if is_open else None


def is_zero(value: Value) -> bool:
    """Tell whether a value is the number zero."""
    return isinstance(value, float) and value == 0


def worth_telling(assumed: dict[Key, Assumption], cyclic: Iterable[Key], unknowns: Unknowns) -> list[Assumption]:
    """Leave out the warnings for angles and positions that are `cyclic`: nothing depends on where those start."""
    named = {key: unknowns.named.get(key, ()) for key in cyclic if key in assumed}
    positions = {key for key, symbols in named.items() if any(s.declaration.unit in ("rad", "m") for s in symbols)}
    return [assumption for key, assumption in assumed.items() if key not in positions]


def assumptions(
    free: list[Key], held: dict[Key, Symbol], given: dict[Key, Symbol], solution: Solution, unknowns: Unknowns
) -> dict[Key, Assumption]:
    """Word the warnings for the `free` unknowns, which nothing fixes. One that takes its start value needs none."""
    flat, warnings = unknowns.flat, {}
    guessed = {key: symbol for key in free if (symbol := guessed_variable(key, unknowns)) is not None}
    for key in free:
        if key in held and held[key] in flat.solved and held[key] not in flat.starts:
            cause = "this parameter has fixed=false, but no initial equation determines it, so it took its start value"
            warnings[key] = Assumption(f"{flat.solved[held[key]]}: {unknowns.name(key)}: {cause}")
        elif (symbol := unguessed_variable(key, unknowns)) is not None:
            cause = "it has no start value, and no initial equation determines it, so it started at 0"
            warnings[key] = Assumption(f"{flat.places[symbol]}: {flat.names[symbol]}: {cause}")
    # A clutch whose slip starts at zero by default hands a fixed speed on to its other side, which few users expect.
    speeds = [key for key in unknowns.lower() if unknowns.is_speed(key) and unknowns.named.get(key)]
    for speed in speeds if guessed and given else ():
        if speed in given or speed in free or guessed_variable(speed, unknowns) is not None:
            continue
        sources = solution.needed_for([speed])
        fixed = [given[key] for key in sorted(sources & given.keys())]
        for key in sorted(sources & guessed.keys()) if fixed else ():
            words = (
                f"{flat.places[guessed[key]]}: {flat.names[guessed[key]]}: nothing fixes it, so it took its start "
                f"value, and {unknowns.name(speed)} followed from {listing(flat.names[symbol] for symbol in fixed)}. "
                "Give one of the first two a start value with fixed=true"
            )
            warnings.setdefault(key, Assumption(words, tuple(flat.names[flat.starts[symbol]] for symbol in fixed)))
    return warnings
