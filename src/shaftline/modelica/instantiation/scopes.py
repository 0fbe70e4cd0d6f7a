"""The objects that lookup works on: classes with their modifiers, their members, and the scopes of their text."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from shaftline.modelica.instances import Instance, Scalar
from shaftline.modelica.places import Place
from shaftline.modelica.syntax import tree

from .library import Definition
from .modifiers import Layer
from .terms import Term, Type


@dataclass(eq=False, slots=True)
class Class:
    """A class as a name finds it: its definition, the scope around that, and the modifiers that it has been given."""

    name: str
    definition: Definition | None
    """None for a predefined type."""
    enclosing: Scope | None = None
    primitive: Type | None = None
    outer_layers: list[Layer] = field(default_factory=list)
    inner_layers: list[Layer] = field(default_factory=list)
    """Those of the declarations that it replaces. Its own modifiers win over them."""
    replaced: Class | None = None
    """What `model extends Name` extends."""
    literal: Term | None = None
    """Set if it is in truth one value of an enumeration, which is looked up and imported as a class is."""
    resolved: Resolved | None = None
    contents: Body | None = None
    """Its members, where it is used as a package."""


@dataclass(eq=False, slots=True)
class Stage:
    """The dimensions and modifiers that one declaration or short class adds to a type."""

    dimensions: tree.Subscripts
    scope: Scope | None
    layers: list[Layer]


@dataclass(eq=False, slots=True)
class Resolved:
    """A class with its short definitions followed to the end, which is a long class or a predefined type."""

    names: tuple[str, ...]
    """The names of all classes on the way."""
    kind: str
    prefixes: frozenset[str]
    stages: list[Stage]
    base: Class
    primitive: Type | None
    is_difference: bool = False
    """Whether a class on the way has the annotation `absoluteValue = false`, as a difference of temperatures does."""


@dataclass(eq=False, slots=True)
class Site:
    """Where a variable or an instance of a class lies in the model."""

    path: str
    """Its full dotted name."""
    place: Place
    parent: Body | None = None
    instance: Instance | None = None
    """The part that owns it, or that it is. There is none within packages and calls."""
    name: str = ""
    """Its name within that part."""
    prefixes: frozenset[str] = frozenset()
    """With those that it takes from the records and connectors around it."""
    is_temporary: bool = False
    """Whether it belongs to one call of a function or of a record's constructor."""
    level: int = 0
    description: str = ""


@dataclass(eq=False, slots=True)
class Variable:
    """A scalar component of a predefined type."""

    site: Site
    resolved: Resolved
    type: Type
    layers: list[Layer]
    scalar: Scalar | None = None
    """None if it stands for its value, as a constant does."""
    reference: Term | None = None
    value: Term | None = None
    is_being_evaluated: bool = False
    is_used: bool = False


@dataclass(eq=False, slots=True)
class Body:
    """An instance of a long class, with all that it inherits."""

    site: Site
    resolved: Resolved
    members: dict[str, Member] = field(default_factory=dict)
    """In the order of their declaration."""
    scopes: list[Scope] = field(default_factory=list)
    """One for its class, which comes first, and one for each base class."""
    definitions: set[Definition] = field(default_factory=set)
    """Those of its scopes."""
    sections: list[tuple[tree.Section, Scope]] = field(default_factory=list)
    base_names: list[str] = field(default_factory=list)
    signals: dict[str, dict[tuple[int, ...], Body | Variable]] = field(default_factory=dict)
    """What connections have added to an expandable connector, by name and index."""

    @property
    def is_bus(self) -> bool:
        """Whether it is an expandable connector."""
        return "expandable" in self.resolved.prefixes

    def member(self, name: str) -> Member | None:
        """The member of that name, which may be a former one."""
        return self.members.get(name) or self.scopes[0].visible.get(name)

    @property
    def components(self) -> list[Member]:
        """The members that are not classes."""
        return [member for member in self.members.values() if isinstance(member.syntax, tree.Component)]


@dataclass(eq=False, slots=True)
class Scope:
    """The text of one class within a body. Names in that text are looked up from here."""

    body: Body
    definition: Definition
    enclosing: Scope | None
    local: dict[str, Member] = field(default_factory=dict)
    visible: dict[str, Member] = field(default_factory=dict)
    """The local members and the inherited ones."""


@dataclass(eq=False, slots=True)
class Declaration:
    """A component's declaration once all redeclarations are applied."""

    resolved: Resolved
    stages: list[Stage]
    prefixes: frozenset[str]
    place: Place
    description: str


@dataclass(eq=False, slots=True)
class Member:
    """A named element of a body: a component or a class. What follows from it is worked out when it is needed."""

    name: str
    syntax: tree.Component | tree.Class | None
    """None for a class in a file of its own."""
    scope: Scope
    layers: list[Layer]
    is_protected: bool = False
    found_class: Class | None = None
    declaration: Declaration | None = None
    is_present: bool | None = None
    sizes: dict[int, tuple[int, Type]] = field(default_factory=dict)
    """For each dimension, its size and the type of its subscripts."""
    elements: Any = None
    """A `Variable` or a `Body`, or an array of them."""
    pending: set[object] = field(default_factory=set)
    """The questions about it that are being answered, by which a circular definition is noticed."""

    @property
    def path(self) -> str:
        """Its full dotted name."""
        holder = self.scope.body.site.path
        return f"{holder}.{self.name}" if holder else self.name

    @property
    def prefixes(self) -> frozenset[str]:
        """The prefixes of its original declaration."""
        return self.syntax.prefixes if self.syntax else frozenset()

    @property
    def place(self) -> Place:
        """Where it is declared."""
        return (self.syntax or self.scope.definition.syntax).place


@dataclass(frozen=True, slots=True)
class Context:
    """Where an expression stands."""

    scope: Scope | None
    """None outside of any class."""
    indices: dict[str, Any] = field(default_factory=dict)
    """The values of the loops' variables."""
    end: Term | None = None
    """What `end` means, within a subscript."""
