"""What a part that was read from Modelica text states besides equations. None of it is public.

Such a model has an *event iteration*. Its discrete variables have equations, like all others, and those may read the
value that a variable had before. At an event the equations are solved with the old values, then all old values are
replaced at once, and so on until nothing changes.
"""

from dataclasses import dataclass
from typing import Literal

from .expr import Condition, Expr, Statement, Symbol, Value

PLAIN = {op: f"plain_{op}" for op in ("gt", "ge", "eq", "floor")}
"""For each operation that makes events, the one that makes none."""


@dataclass(frozen=True, eq=False)
class Iterates(Statement):
    """Gives the whole model the event iteration. Any part that uses the rest of this module has to yield it."""


@dataclass(frozen=True, eq=False)
class Stepwise(Statement):
    """Says that a variable changes only at events. Its start value is that of `pre(variable)`."""

    variable: Symbol
    place: str


@dataclass(frozen=True, eq=False)
class Guess(Statement):
    """A start value that does not bind. Newton's method starts there, and so does a state that nothing else fixes.

    A `value` of None says that the text gives none, which is reported if one is needed.
    """

    variable: Symbol
    value: Value | None
    place: str
    level: int | None = None
    """How many parts deep it was given. None is for one that came with the variable's type, which counts least."""


@dataclass(frozen=True, eq=False)
class Bound(Statement):
    """The `min` or the `max` of a variable. It has no effect on a run, but a row beyond it gets a warning."""

    variable: Symbol
    attribute: Literal["min", "max"]
    value: Value
    """It follows from parameters alone."""
    place: str


@dataclass(frozen=True, eq=False)
class InitialEquation(Statement):
    """Two values that are equal at the start."""

    left: Value
    right: Value
    place: str


SOLVED_SUFFIX = ":solved"
"""Ends the name of the `Discrete` behind a library part's parameter that is solved for. Results leave it out."""


@dataclass(frozen=True, eq=False)
class SolvedAtStart(Statement):
    """Says that a `Discrete` is a parameter whose value follows from the initial equations."""

    variable: Symbol
    place: str


def pre(value: Value) -> Expr:
    """Return the value before the present pass of the event iteration."""
    return Expr("pre", value)


def initial() -> Expr:
    """Return 1 while the start is being solved, and 0 from then on."""
    return Expr("initial")


def held(value: Value, at_start: Value) -> Expr:
    """Take a value at each event, and hold it until the next. `at_start` is what it comes to while `initial()` is 1."""
    return Expr("held", value, at_start)


def ever(condition: Condition) -> Condition:
    """Tell whether a condition has held in any pass of the event iteration so far."""
    return Expr("ever", condition) > 0.5
