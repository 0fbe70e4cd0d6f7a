"""A Modelica model once it is instantiated: a tree of parts that holds only scalars.

Inheritance, modifiers, redeclarations, conditional parts, `outer` names, arrays, records, loops, functions and
algorithms are all resolved by then. What is left is the input of the translation into a `System`.

Expressions are the engine's own trees, whose leaves are numbers, `time` and `Reference`s. A Boolean is 0 or 1, and
an enumeration counts from 1. So `b = x > 0` is `b == where(x > 0, 1, 0)`, and `if b` tests `b > 0.5`. Beside the
engine's operations, a tree may hold these:

| Node | Modelica |
|---|---|
| `Expr("pre", reference)` | `pre(x)`. `edge` and `change` are written with it |
| `Expr("initial")` | `initial()`, as 0 or 1 |
| `Expr("sample", start, interval)` | `sample(start, interval)`, as 0 or 1 |
| `Expr("with_rates", x, dx, ...)` | In built-in classes only: `x`, whose derivatives are the further operands |
| `Expr("no_event", value)` | `noEvent(value)`, and the body of a function, whose comparisons make no events either |
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from shaftline.model.expr import Condition, Expr, Value

from .places import Place

Setting: TypeAlias = "Value | bool | int | str | list[Setting]"
"""What a built-in class hands to the library part that it stands for. An array is a list, and a matrix one of rows."""


@dataclass(eq=False)
class Scalar:
    """One variable or parameter. Constants are replaced by their values, and so are not among them."""

    name: str
    """Its name within its part, such as "w", "x[2]", "data.J" or "flange_a.phi"."""
    owner: Instance = field(repr=False)
    place: Place
    """Where the user's text declares it. For one of a built-in class, that is where it is modified, or its part."""
    type: Literal["Real", "Integer", "Boolean", "String", "enumeration"] = "Real"
    variability: Literal["parameter", "discrete", "continuous"] = "continuous"
    """As declared, so a Boolean, or a Real that a `when` sets, may still say "continuous"."""
    causality: Literal["", "input", "output"] = ""
    is_flow: bool = False
    is_final: bool = False
    has_final_start: bool = False
    is_protected: bool = False
    is_difference: bool = False
    """Whether its type says `absoluteValue = false`, so that a unit with a zero of its own does not suit it."""
    unit: str = ""
    """In Modelica's spelling, such as "N.m"."""
    description: str = ""
    literals: tuple[str, ...] = ()
    """The names of an enumeration's values."""
    value: Value | str | None = None
    """A parameter's binding. That of a variable is among the equations of the part whose text gives it."""
    value_place: Place | None = None
    """Where the user's text gives a parameter that binding, if it does."""
    start: Value | None = None
    start_level: int | None = None
    """How many parts deep the text stands that gives `start`. It is None where that comes with the scalar's type."""
    is_fixed: bool = False
    """The attribute `fixed`. A parameter has it by default."""
    minimum: Value | None = None
    maximum: Value | None = None
    nominal: Value | None = None
    enumeration: str = ""
    """The full name of its type, if that is an enumeration."""
    modified: frozenset[str] = frozenset()
    """Those of "value", "start" and "fixed" that come from text outside the built-in classes."""
    is_structural: bool = False
    """Whether it is a parameter whose value was used to shape the model, so that a change needs a new instance."""


class Reference(Expr):
    """A scalar in an expression. It may belong to any part of the tree."""

    __slots__ = ("scalar",)

    def __init__(self, scalar: Scalar) -> None:
        super().__init__("reference")
        self.scalar = scalar


@dataclass(eq=False)
class Connector:
    """One connector. An array of them is one for each element, and a nested one is listed beside the one around it."""

    name: str
    """Its name within its part, such as "flange_a" or "u[2]"."""
    owner: Instance = field(repr=False)
    place: Place
    class_name: str
    scalars: dict[str, Scalar]
    """By their names within the connector. A signal, such as a `RealInput`, has one, named ""."""
    is_expandable: bool = False
    """Whether it is a bus. Its scalars are then those that the connections need, and no others."""


@dataclass(eq=False)
class Connection:
    """A `connect` between two connectors with the same scalars. An end that the part itself owns is an outside one."""

    left: Connector
    right: Connector
    place: Place


@dataclass(eq=False)
class Equality:
    """An equation. Within a `when`, the left side is the `Reference` that it sets."""

    left: Value
    right: Value
    place: Place


@dataclass(eq=False)
class Assertion:
    """An `assert`, or a `terminate`, which ends the run without an error once the condition is false."""

    condition: Condition
    message: str
    level: Literal["error", "warning", "terminate"]
    place: Place


@dataclass(eq=False)
class Branch:
    """The `when` or an `elsewhen` of a clause. It acts when any one of its conditions becomes true."""

    conditions: list[Condition]
    equations: list[Equality]
    reinits: list[Equality]
    assertions: list[Assertion]
    place: Place
    acts_at_start: bool = False
    """Whether its condition is written as `initial()` or as `{..., initial(), ...}`."""


@dataclass(eq=False)
class LibraryPart:
    """The part of our library that a built-in class stands for, from its `shaftline_part(...)` call."""

    type_name: str
    """As in a scenario, such as "rotational.Clutch"."""
    settings: dict[str, Setting]
    place: Place


@dataclass(eq=False)
class Instance:
    """The model itself, or one of its parts at any depth."""

    name: str
    """Its name within its parent, such as "disc[4]". That of the model itself is empty."""
    parent: Instance | None = field(repr=False)
    place: Place
    class_name: str
    """The full name of its class."""
    base_names: tuple[str, ...] = ()
    """The full names of all classes that its class extends."""
    description: str = ""
    scalars: dict[str, Scalar] = field(default_factory=dict)
    """With those of its records and connectors."""
    connectors: dict[str, Connector] = field(default_factory=dict)
    parts: dict[str, Instance] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    equations: list[Equality] = field(default_factory=list)
    initial_equations: list[Equality] = field(default_factory=list)
    clauses: list[list[Branch]] = field(default_factory=list)
    """Its `when` clauses, each with its branches in the order of their priority."""
    assertions: list[Assertion] = field(default_factory=list)
    library_part: LibraryPart | None = None
    experiment: dict[str, float] = field(default_factory=dict)
    """The model's `experiment` annotation, such as {"StopTime": 1.5}."""
    is_final: bool = False
    """Whether it is declared final, or lies within a part that is."""
    is_builtin: bool = False
    """Whether its class is a built-in one, and not only extends one."""
    is_within_builtin: bool = False
    """Whether a built-in class declares it. Its place is then that of the user's part around it."""
    icon: str = ""
    """The library type whose icon it has, from a built-in class's `shaftline_icon(...)` call."""
    caveats: list[str] = field(default_factory=list)
    """What was assumed while the model was read, such as a start value for a parameter. Only the model's has any."""
    digests: list[str] = field(default_factory=list)
    """One for each of the user's texts and tables that was read for it. Only the model's has any."""
