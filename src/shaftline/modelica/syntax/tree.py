"""The syntax tree: what a Modelica file says, before any name is looked up."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from shaftline.modelica.places import Place

Subscripts: TypeAlias = "tuple[Expression, ...]"
Iterators: TypeAlias = "list[tuple[str, Expression | None]]"
"""The `i in 1:n, j` of a loop. A range that is left out follows from the arrays that the name indexes."""


@dataclass(slots=True, eq=False)
class Literal:
    """A number, a string, `true` or `false`."""

    value: bool | int | float | str


@dataclass(slots=True, eq=False)
class Name:
    """A dotted name, each of whose parts may have subscripts. With a leading dot, the first part is empty."""

    parts: tuple[str, ...]
    subscripts: tuple[Subscripts, ...]
    place: Place

    def __str__(self) -> str:
        return ".".join(self.parts)


@dataclass(slots=True, eq=False)
class Call:
    """A call of a function or of a record's constructor. With iterators it is a reduction, as `sum(x[i] for i)`."""

    function: Name
    arguments: list[Expression]
    named: dict[str, Expression]
    iterators: Iterators
    is_partial: bool = False
    """Whether it is `function f(a = 1)`, which gives a function."""


@dataclass(slots=True, eq=False)
class Unary:
    """A sign, or `not`."""

    operator: str
    operand: Expression


@dataclass(slots=True, eq=False)
class Chain:
    """Operations of one precedence, applied from the left. A long sum is thus no deep tree."""

    first: Expression
    rest: list[tuple[str, Expression]]


@dataclass(slots=True, eq=False)
class Choice:
    """An if-expression."""

    branches: list[tuple[Expression, Expression]]
    otherwise: Expression


@dataclass(slots=True, eq=False)
class Range:
    """`start:stop` or `start:step:stop`."""

    start: Expression
    step: Expression | None
    stop: Expression


@dataclass(slots=True, eq=False)
class Braces:
    """`{a, b}`, or with iterators `{a for i in 1:n}`."""

    items: list[Expression]
    iterators: Iterators


@dataclass(slots=True, eq=False)
class Brackets:
    """`[a, b; c, d]`."""

    rows: list[list[Expression]]


@dataclass(slots=True, eq=False)
class Outputs:
    """`(a, , b)`, which takes the outputs of a function."""

    items: list[Expression | None]


@dataclass(slots=True, eq=False)
class Subscripted:
    """`(expression)[i]`."""

    array: Expression
    subscripts: Subscripts
    place: Place


@dataclass(slots=True, eq=False)
class Word:
    """`:` or `end` in a subscript, or `break` as a modifier's value."""

    text: str


Expression: TypeAlias = (
    Literal | Name | Call | Unary | Chain | Choice | Range | Braces | Brackets | Outputs | Subscripted | Word
)


@dataclass(slots=True, eq=False)
class Equals:
    """An equation, or in an algorithm an assignment."""

    left: Expression
    right: Expression
    place: Place


@dataclass(slots=True, eq=False)
class Connect:
    """A `connect`."""

    left: Name
    right: Name
    place: Place


@dataclass(slots=True, eq=False)
class Invocation:
    """A call that stands alone, such as `assert(…)`."""

    call: Call
    place: Place


@dataclass(slots=True, eq=False)
class If:
    """An if-equation or an if-statement."""

    branches: list[tuple[Expression, list[Clause]]]
    otherwise: list[Clause]
    place: Place


@dataclass(slots=True, eq=False)
class When:
    """A `when` with its `elsewhen` branches."""

    branches: list[tuple[Expression, list[Clause]]]
    place: Place


@dataclass(slots=True, eq=False)
class For:
    """A for-loop."""

    iterators: Iterators
    body: list[Clause]
    place: Place


@dataclass(slots=True, eq=False)
class While:
    """A while-loop."""

    condition: Expression
    body: list[Clause]
    place: Place


@dataclass(slots=True, eq=False)
class Jump:
    """`break` or `return`."""

    word: str
    place: Place


Clause: TypeAlias = Equals | Connect | Invocation | If | When | For | While | Jump
"""An equation or a statement."""


@dataclass(slots=True, eq=False)
class Section:
    """An `equation` or `algorithm` section."""

    is_algorithm: bool
    is_initial: bool
    clauses: list[Clause]
    place: Place


@dataclass(slots=True, eq=False)
class Modification:
    """`(arguments) = value`, of which either may be missing."""

    arguments: list[Argument]
    value: Expression | None
    place: Place


@dataclass(slots=True, eq=False)
class Argument:
    """One item of a modification. It modifies the element of that name, or replaces it."""

    name: tuple[str, ...]
    modification: Modification | None
    place: Place
    is_each: bool = False
    is_final: bool = False
    replacement: Component | Class | None = None


@dataclass(slots=True, eq=False)
class Constraint:
    """A `constrainedby` clause."""

    type: Name
    modification: Modification | None


@dataclass(slots=True, eq=False)
class Component:
    """The declaration of one part, variable, parameter or constant."""

    name: str
    type: Name
    prefixes: frozenset[str]
    """Such as "parameter", "flow", "input", "final", "inner", "replaceable" and "protected"."""
    dimensions: Subscripts
    modification: Modification | None
    condition: Expression | None
    description: str
    place: Place
    constraint: Constraint | None = None


@dataclass(slots=True, eq=False)
class Extends:
    """An `extends` clause, or the right side of a short class definition."""

    type: Name
    modification: Modification | None
    place: Place
    is_protected: bool = False
    removals: list[str | Connect] = field(default_factory=list)
    """The elements and connections that `break` leaves out."""


@dataclass(slots=True, eq=False)
class Import:
    """An import of one name, or with an empty alias of all names of a package."""

    alias: str
    path: tuple[str, ...]
    place: Place


@dataclass(slots=True, eq=False)
class Class:
    """A class definition."""

    name: str
    kind: str
    """Such as "model", "connector", "package" or "function"."""
    prefixes: frozenset[str]
    """Such as "partial", "encapsulated", "expandable" and "operator", and those of an element."""
    place: Place
    form: str = "long"
    """One of "long", "short", "enumeration", "extends" (as in `model extends A`) and "der"."""
    description: str = ""
    elements: list[Component | Class | Extends] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    dimensions: Subscripts = ()
    """Those of a short class."""
    literals: tuple[str, ...] = ()
    external: Place | None = None
    external_language: str = ""
    external_name: str = ""
    external_arguments: tuple[str, ...] = ()
    annotations: dict[str, Modification] = field(default_factory=dict)
    """Only those that change the meaning, such as `experiment`."""
    constraint: Constraint | None = None


@dataclass(slots=True, eq=False)
class File:
    """The classes of a file, and the package that its `within` clause names."""

    within: tuple[str, ...] | None
    classes: list[Class]
    digest: str
    """It changes with the text, but not with its comments or its layout."""
