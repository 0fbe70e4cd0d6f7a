"""What the writer knows of a whole model, and of the class that it is writing for one part."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from shaftline.compiler.flat import FlatModel
from shaftline.compiler.values import Values
from shaftline.model import Component, Map, Table
from shaftline.model.arrays import array_name
from shaftline.model.declarations import Declaration
from shaftline.model.expr import Node, Statement, Symbol
from shaftline.model.internal import all_parts, name_of, parent_of
from shaftline.model.parameters import Setting, derived_rows

from .expressions import UnsayableError, written
from .facts import Facts, StartValue
from .spelling import Names, description

_TICK_ROUNDING = 1e-6
"""The share of a period by which a tool's instant may be early, and still count as the tick."""


class Matrix(NamedTuple):
    """The value of a table or a map."""

    rows: Sequence[Sequence[Any]]


class Binding(NamedTuple):
    """A modifier: the dotted name of what it sets, and its value.

    The value is a number, an expression, a Boolean, a `Matrix`, a list of values for an array, or Modelica text.
    """

    name: str
    value: Any


@dataclass
class Part:
    """A component, as the class around it declares it."""

    class_name: str
    members: dict[str, str]
    """The identifier of each of its members."""
    bindings: list[Binding] = field(default_factory=list)
    """Its modifiers. Each is written in the nearest class that can name all that its value reads."""
    grounded: list[str] = field(default_factory=list)
    """Its ports that the class around it has to hold at their ground."""
    initial: list[StartValue] = field(default_factory=list)
    """The start values that no modifier can say, and for which the class around it has initial equations."""
    defaults: dict[str, float] = field(default_factory=dict)
    """The value of each input that is not connected."""
    parts: dict[str, str] = field(default_factory=dict)
    """The identifier of each of its own parts."""
    truths: set[str] = field(default_factory=set)
    """Its members that are Boolean in its class, while the model has them as 0 or 1."""


class Document:
    """The state of one file while it is written."""

    def __init__(self, root: Component, flat: FlatModel, start_time: float) -> None:
        self.root, self.flat, self.start_time = root, flat, start_time
        self.values = Values(flat)
        self.facts = Facts(flat)
        self.paths = {id(part): path for path, part in all_parts(root)}
        self.reserved: set[str] = set()
        """The names that no member may have, beside those that Modelica reserves."""
        self.class_names = Names()
        self.statements: dict[int, list[Statement]] = {}
        self.starts: dict[int, list[StartValue]] = defaultdict(list)
        self.read_from_outside: dict[int, set[str]] = defaultdict(set)
        """For each component, the names of the members that others' equations or parameters read."""
        self.parts: dict[int, Part] = {}
        self.classes: dict[tuple[str, ...], str] = {}
        """The name of each class, by its kind, the name that it was to have, and its lines."""
        self.support: dict[str, str] = {}
        """The name of each class of `support` that is in use."""
        self.notes: dict[str, list[str]] = defaultdict(list)
        """What the reader of the file has to know, each with the names that it is about."""
        self.refusals: dict[str, list[str]] = defaultdict(list)
        """Each reason why something cannot be written, with the parts that it holds for."""

    def add_class(self, kind: str, name: str, lines: Sequence[str]) -> str:
        """Add a class, unless the file has the same one, and return its name. The first line is its description."""
        key = (kind, name, *lines)
        if key not in self.classes:
            self.classes[key] = self.class_names.fresh(name)
        return self.classes[key]

    def value_of(self, parameter: Symbol) -> Any:
        """Return a parameter's own value in SI, or the expression that it follows from."""
        if parameter not in self.flat.names:  # a table whose cells follow from parameters
            return tuple(derived_rows(parameter) or ())
        derived = self.flat.derived.get(parameter)
        return self.values.parameters[self.flat.names[parameter]] if derived is None else derived

    def resolved(self, value: Any) -> Any:
        """Follow a parameter to its source, and return the value of that."""
        while isinstance(value, Symbol) and (value in self.flat.values or value in self.flat.derived):
            value = self.value_of(value)
        return value


class Scope:
    """The class of one component, as far as it is written. It is the `Context` of that class's expressions."""

    def __init__(self, document: Document, component: Component) -> None:
        self.document, self.component, self.start_time = document, component, document.start_time
        self.path = document.paths[id(component)]
        self.names = Names(document.reserved)
        self.part = document.parts[id(component)] = Part("", {})
        self.public: list[str] = []
        self.protected: list[str] = []
        self.initial_equations: list[str] = []
        self.equations: list[str] = []
        self.aliases: dict[Symbol, str] = {}
        """The names of the variables that are not written as members, or that belong to other parts."""
        self.modes: dict[int, str] = {}
        """The name of each contact's mode that is read, by the id of its node."""
        self._counts: dict[tuple[str, str], str] = {}
        self._rates: dict[str, str] = {}
        self._index = ""

    def text(self, value: Node | float) -> str:
        """Write an expression."""
        return written(value, self)

    def equation(self, left: Node | float, right: Node | float) -> str:
        """Write an equation."""
        return f"{written(left, self, is_left_side=True)} = {self.text(right)};"

    def declare(self, kind: str, name: str, meaning: str = "", modifiers: str = "") -> str:
        """Add a protected member, and return its identifier."""
        identifier = self.names.fresh(name)
        self.protected.append(f"{kind} {identifier}{modifiers}{description(meaning)};")
        return identifier

    def note(self, text: str) -> None:
        """Tell the reader of the file something about this part."""
        self.document.notes[text].append(self.path or type(self.component).__name__)

    def contains(self, symbol: Symbol) -> bool:
        """Tell whether a symbol belongs to this component, or to one of its parts."""
        owner: Component | None = symbol.owner
        while owner is not None and owner is not self.component:
            owner = parent_of(owner)
        return owner is not None

    def reference(self, symbol: Symbol) -> str:
        """Return the name of a variable or a parameter. One from outside becomes a member, which a modifier binds."""
        if symbol in self.aliases:
            return self.aliases[symbol]
        if not self.contains(symbol):
            return self._imported(symbol)
        owner, parts = symbol.owner, self.document.parts
        names = [member_name(parts[id(owner)], symbol.name)]
        while owner is not self.component and (parent := parent_of(owner)) is not None:
            names.insert(0, parts[id(parent)].parts[name_of(owner)])
            owner = parent
        is_truth = symbol.name in parts[id(symbol.owner)].truths
        return f"(if {'.'.join(names)} then 1 else 0)" if is_truth else ".".join(names)

    def _imported(self, symbol: Symbol) -> str:
        kind = "parameter" if isinstance(symbol.declaration, Setting) else "input"
        size = "[:, :]" if isinstance(symbol.declaration, Table | Map) else ""
        identifier = self.aliases[symbol] = self.names.fresh(symbol.name)
        self.public.append(f"{kind} Real {identifier}{size}{description(symbol.declaration.description)};")
        self.part.bindings.append(Binding(identifier, symbol))
        return identifier

    def mode(self, node: Node) -> str:
        """Return the name of a contact's mode."""
        if id(node) not in self.modes:
            raise UnsayableError("it reads the mode of another part's friction")
        return self.modes[id(node)]

    def function(self, name: str) -> str:
        """Return the name of one of the classes of `support`, which the file then holds."""
        if name not in self.document.support:
            self.document.support[name] = self.document.class_names.fresh(name)
        return self.document.support[name]

    def count_of_ticks(self, period: str, start: str) -> str:
        """Return the name of a variable that counts a clock's ticks."""
        if (period, start) not in self._counts:
            name = self._counts[period, start] = self.declare("discrete Real", "ticks", "Number of ticks so far")
            count = f"max(floor((time - ({start}))/({period}) + {_TICK_ROUNDING}) + 1, 0)"
            self.equations += [f"when {{initial(), sample({start}, {period})}} then", f"  {name} = {count};"]
            self.equations.append("end when;")
        return self._counts[period, start]

    def rate(self, derivative: str) -> str:
        """Return the name of a variable that is equal to a derivative."""
        if derivative not in self._rates:
            self._rates[derivative] = self.declare("Real", "rate")
            self.equations.append(f"{self._rates[derivative]} = {derivative};")
        return self._rates[derivative]

    def index(self) -> str:
        """Return a name for the index of a sum."""
        self._index = self._index or self.names.fresh("row")
        return self._index

    def value_text(self, value: Any) -> str:
        """Write the value of a `Binding`."""
        match value:
            case bool():
                return "true" if value else "false"
            case str():
                return value
            case Matrix():
                return f"[{'; '.join(', '.join(map(self.text, row)) for row in value.rows)}]"
            case list():
                return f"{{{', '.join(map(self.value_text, value))}}}"
        return self.text(value)


def member_name(part: Part, name: str) -> str:
    """Return what a part's class calls one of its members, such as "x[2]" or "flange_a.phi"."""
    if name in part.members:
        return part.members[name]
    first, dot, rest = name.partition(".")
    array = array_name(first)
    if array not in part.members:
        raise UnsayableError(f"it reads '{name}', which is not a member of the written class")
    return f"{part.members[array]}{first.removeprefix(array)}{dot}{rest}"


def cells_of(value: Any) -> list[Any]:
    """List the numbers and expressions in the value of a `Binding`."""
    if isinstance(value, Matrix):
        return [cell for row in value.rows for cell in row]
    return [cell for entry in value for cell in cells_of(entry)] if isinstance(value, list) else [value]


def as_declared(declaration: Declaration, value: Any) -> Any:
    """Return a parameter's value for a `Binding`. That of a table is a matrix, even if one number was given."""
    if not isinstance(declaration, Table | Map) or is_table(value):
        return value
    return Matrix(value if isinstance(value, tuple) else [(0.0, value)])


def is_table(value: Any) -> bool:
    """Tell whether a value is the symbol of a table or a map."""
    return isinstance(value, Symbol) and isinstance(value.declaration, Table | Map)
