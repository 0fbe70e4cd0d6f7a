"""A system with its hierarchy removed: plain lists of variables and statements, under dotted names."""

import array
import hashlib
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from shaftline.model.declarations import Declaration, Quantity
from shaftline.model.event_iteration import Bound, InitialEquation
from shaftline.model.expr import Equation, Node, Symbol, Value
from shaftline.model.external import External
from shaftline.model.functions import delay
from shaftline.model.internal import is_whole
from shaftline.model.outline import Outline, PortOutline, Position
from shaftline.model.parameters import Parameter
from shaftline.model.ports import Port
from shaftline.model.statements import Contact, Reads, Requirement, When

from .probes import Probes

_TREES_AT_ONCE = 500
"""So many trees are read together. They fit into the cache of the processor, which all would not."""


@dataclass(frozen=True)
class Net:
    """Ports that are joined, as (component, port) pairs. A signal's source comes first."""

    domain: str
    ends: tuple[tuple[str, str], ...]


@dataclass
class Layout:
    """What a schematic shows of one system: its parts, its nets, its own ports, and the positions that were given."""

    parts: dict[str, Outline] = field(default_factory=dict)
    nets: list[Net] = field(default_factory=list)
    ports: tuple[PortOutline, ...] = ()
    positions: dict[str, Position] = field(default_factory=dict)


class Balance(NamedTuple):
    """The ports of one mechanical connection, or a loose one. The equation's left side sums the forces on them."""

    ports: list[Port]
    equation: Equation
    is_loose: bool = False


@dataclass
class FlatModel:
    """The variables, parameters and statements of a whole system.

    Each statement comes with its origin: the dotted name of its component, or the words for its connection.
    """

    names: dict[Symbol, str] = field(default_factory=dict)
    variables: list[Symbol] = field(default_factory=list)
    discretes: list[Symbol] = field(default_factory=list)
    ports: dict[Symbol, Port] = field(default_factory=dict)
    """The port of each potential and flow."""
    joints: list[list[Symbol]] = field(default_factory=list)
    """The potentials of each connection of physical ports."""
    balances: list[Balance] = field(default_factory=list)
    grounded: set[Symbol] = field(default_factory=set)
    """The potentials that are held at their ground, as nothing outside is connected."""
    heaters: dict[Symbol, str] = field(default_factory=dict)
    """The temperature of each port that gives off a component's losses, and that component."""
    omitted: set[str] = field(default_factory=set)
    """The dotted names of the loss ports that are left out, as nothing uses them."""
    signals: list[list[Symbol]] = field(default_factory=list)
    """The sets of connected signals."""
    readings: list[list[Symbol]] = field(default_factory=list)
    """The pairs of a signal and the variable that it reads by name."""
    cuts: frozenset[str] = frozenset()
    """The names that are to be fed from outside, in place of their connections."""
    inputs: list[Symbol] = field(default_factory=list)
    """The variables that are fed from outside: the cuts, and the outputs of external components."""
    answers: list[str] = field(default_factory=list)
    """The signals with which the ports among the cuts answer."""
    externals: dict[str, External] = field(default_factory=dict)
    probes: Probes | None = None
    """Only in a model that is built for analysis. Their inputs come last."""
    dead_times: dict[str, float] = field(default_factory=dict)
    """The inputs that are to receive their signals late, each by this many seconds."""
    undelayed: dict[str, str] = field(default_factory=dict)
    """The source of each of those inputs."""

    values: dict[Symbol, Any] = field(default_factory=dict)
    """The parameters, start values among them, that have a value of their own."""
    options: set[str] = field(default_factory=set)
    """The dotted names of the settings that have shaped the equations."""
    derived: dict[Symbol, Value] = field(default_factory=dict)
    """The parameters that follow from others."""
    starts: dict[Symbol, Symbol] = field(default_factory=dict)
    """The parameter that holds each start value given by the user."""
    default_starts: dict[Symbol, Value] = field(default_factory=dict)

    iterates: bool = False
    """Whether it has the event iteration of Modelica. This and the next five are from `model/event_iteration.py`."""
    stepwise: dict[Symbol, str] = field(default_factory=dict)
    """The variables that have equations but change only at events, with their places in the text."""
    solved: dict[Symbol, str] = field(default_factory=dict)
    """The discrete variables that stand for parameters which are solved for at the start, with their places."""
    guess_levels: dict[Symbol, int] = field(default_factory=dict)
    """How many parts deep each guess was given, unless it came with the variable's type."""
    guesses: dict[Symbol, Value] = field(default_factory=dict)
    places: dict[Symbol, str] = field(default_factory=dict)
    """Where the text declares each variable that may need a start value."""
    initial_equations: list[tuple[InitialEquation, str]] = field(default_factory=list)

    equations: list[tuple[Equation, str]] = field(default_factory=list)
    contacts: list[tuple[Contact, str]] = field(default_factory=list)
    clauses: list[tuple[When, str]] = field(default_factory=list)
    requirements: list[tuple[Requirement, str]] = field(default_factory=list)
    bounds: list[Bound] = field(default_factory=list)
    """They are checked after a run, so the generated code does not depend on them."""
    set_powers: list[str] = field(default_factory=list)
    """The loads of set power."""
    overloads: dict[str, str] = field(default_factory=dict)
    """For each supply that has them, its words for when such loads ask too much of it."""
    reads: list[tuple[Reads, str]] = field(default_factory=list)
    """Each becomes an equation once all names are known."""
    energy: dict[tuple[str, str], Value] = field(default_factory=dict)
    """By (kind, component): the "stored" energy, and the "supplied" and "dissipated" power."""

    layouts: dict[str, Layout] = field(default_factory=dict)
    classes: set[type] = field(default_factory=set)
    caveats: list[str] = field(default_factory=list)
    experiment: dict[str, float] = field(default_factory=dict)
    """The settings of a run that came with the model."""

    @property
    def is_from_modelica(self) -> bool:
        """Whether the model has variables that were imported from Modelica text, whose rules then hold."""
        return bool(self.places)

    def add_balance(self, ports: list[Port], equation: Equation, origin: str, *, is_loose: bool = False) -> None:
        """Add the equation that sums the flows into some ports."""
        self.equations.append((equation, origin))
        if ports[0].speed_name:
            self.balances.append(Balance(ports, equation, is_loose))

    def zero_masses(self) -> list[Symbol]:
        """Return the masses and moments of inertia whose value is zero."""
        return [symbol for symbol, value in self.values.items() if is_mass(symbol) and value == 0]

    def zero_dampers(self) -> list[Symbol]:
        """Return the damping constants whose value is zero."""
        units = ("N*m*s/rad", "N*s/m")
        return [symbol for symbol, value in self.values.items() if symbol.declaration.unit in units and value == 0]

    def part_of(self, contact: str) -> str:
        """Return the part that a contact belongs to. A contact has its part's name, or one more word after that."""
        owner, _, last = contact.rpartition(".")
        layout = self.layouts.get(owner)
        return contact if layout and last in layout.parts else owner

    def has_set_power(self, origins: list[str]) -> bool:
        """Return whether one of these components is a load of set power."""
        return any(origin in self.set_powers for origin in origins)

    def overload_among(self, origins: list[str]) -> str:
        """Return the name and the words of a supply that feeds a load of set power among these components, or ""."""
        supplies = [origin for origin in origins if origin in self.overloads]
        if not supplies or not self.has_set_power(origins):
            return ""
        return f"{supplies[0]}: {self.overloads[supplies[0]]}"

    def is_probed(self, name: str) -> bool:
        """Tell whether an analysis wants a probe at this signal."""
        return self.probes is not None and name in self.probes.wanted

    def probed(self, name: str, source: Value) -> Value:
        """Return what passes from `source` at the signal `name`."""
        if self.probes is None or not self.is_probed(name):
            return source
        return self.probes.insert(name, source, is_stepwise=name in self.whole_signals())

    def whole_signals(self) -> set[str]:
        """Return the Booleans, Integers and enumerations of Modelica text, which cannot change by a little."""
        return {self.names[symbol] for symbol in self.stepwise if is_whole(symbol.declaration)}

    def delayed(self, name: str, source: Value) -> Value:
        """Return what arrives from `source` at the input `name`.

        A dead time is a parameter, so one build serves for all its values.
        """
        if not self.dead_times.get(name) or not isinstance(source, Symbol):
            return source
        late = Symbol(source.owner, f"{name}:delayed", Quantity())
        time = Symbol(source.owner, f"{name}:dead_time", Parameter("s", "dead time that the tuning adds"))
        self.names |= {late: late.name, time: time.name}
        self.undelayed[name] = self.names[source]
        self.variables.append(late)
        self.values[time] = self.dead_times[name]
        self.equations.append((Equation(late, delay(source, time)), name))
        return late

    def time_stamps(self, *, of_mode_logic: bool = True) -> set[str]:
        """Return the variables in seconds that a `when` sets from the time. A timer counts from such a one.

        `of_mode_logic` says whether those count that `when_settled` sets, as in a state machine.
        """
        clauses = (clause for clause, _ in self.clauses if of_mode_logic or not clause.waits)
        assignments = (assignment for clause in clauses for assignment in clause.assignments)
        in_seconds = (assignment for assignment in assignments if assignment.target.declaration.unit == "s")
        return {self.names[each.target] for each in in_seconds if _follows_time(each.value)}

    def for_analysis(self) -> "FlatModel":
        """Return the same model with no probes, but with all that an analysis reads."""
        twin = replace(self, names=dict(self.names), variables=list(self.variables), values=dict(self.values))
        twin.probes = Probes(twin, next(iter(self.names)).owner, ())
        twin.inputs = [*self.inputs, *twin.probes.inputs]
        return twin

    def fingerprint(self) -> str:
        """Return what the generated code depends on, as a text that is alike in all processes.

        Models that differ only in the values of their parameters share it.
        """
        declarations = [symbol.declaration for symbol in self.names]
        kinds = {kind: i for i, kind in enumerate(dict.fromkeys(declarations))}
        shape: list[Any] = [bool(self.cuts), bool(self.externals), self.probes is None, *map(_traits, kinds)]
        shape += [list(self.names.values()), list(map(kinds.get, declarations))]
        shape.append(bytes(map(self.ports.__contains__, self.names)).hex())
        shape += [[origin for _, origin in self.equations], list(self.energy)]
        trees: list[Node | float] = [side for equation, _ in self.equations for side in (equation.left, equation.right)]
        trees += self.energy.values()

        def note(label: Any, *roots: Node | float) -> None:
            """Add a labelled statement to the shape."""
            shape.append((label, len(roots)))
            trees.extend(roots)

        for contact, origin in self.contacts:
            label = (origin, contact.name, contact.creep, *contact.log.items())
            note(label, contact.slip, contact.force, contact.engaged, contact.mode, *contact.limits)
        for clause, origin in self.clauses:
            assigned = (node for each in clause.assignments for node in (each.target, each.value))
            note(
                (origin, clause.log, clause.waits, clause.is_deferred, clause.ends_run, clause.place),
                clause.trigger,
                *assigned,
            )
        shape += [self.set_powers, list(self.overloads.items())]
        for requirement, origin in self.requirements:
            note((origin, requirement.message), requirement.condition)
        for symbol, value in (*self.derived.items(), *self.default_starts.items()):
            note("=", symbol, value)
        for symbol, value in self.guesses.items():
            note(("guess", self.guess_levels.get(symbol)), symbol, value)
        for stated, origin in self.initial_equations:
            note((origin, stated.place), stated.left, stated.right)
        shape.append(self.iterates)
        for places in (self.stepwise, self.solved, self.places):
            shape.append([(self.names[symbol], place) for symbol, place in places.items()])
        note("inputs", *self.inputs)
        note("zero", *self.zero_masses(), *self.zero_dampers())
        return repr([shape, _digest_of(trees, self.names)])


def is_mass(symbol: Symbol) -> bool:
    """Tell whether a parameter is a mass or a moment of inertia."""
    return symbol.declaration.unit in ("kg", "kg*m^2")


def _follows_time(value: Node | float) -> bool:
    """Tell whether a value is the time, plus or minus something that is not."""
    if not isinstance(value, Node):
        return False
    if value.op in ("add", "sub"):
        first, second = map(_follows_time, value.args)
        return first != second and (first or value.op == "add")
    return value.op == "time"


def _digest_of(trees: list[Node | float], symbols: Iterable[Symbol]) -> str:
    """Hash some trees level by level, as the numbers of their nodes. The `symbols` have the first numbers.

    After each level come its new nodes, each as its operation and its count of operands, or as its value.
    """
    numbers: dict[Node | float, int] = dict(zip(symbols, itertools.count()))
    digest = hashlib.sha256()
    for first in range(0, len(trees), _TREES_AT_ONCE):
        level = trees[first : first + _TREES_AT_ONCE]
        while level:
            before = len(numbers)
            numbered = [numbers.setdefault(node, len(numbers)) for node in level]
            new = list(itertools.islice(reversed(numbers), len(numbers) - before))
            operands = [node.args for node in new if isinstance(node, Node)]
            digest.update(array.array("q", [*numbered, *map(len, operands)]))
            digest.update(" ".join([node.op if isinstance(node, Node) else repr(node) for node in new]).encode())
            level = list(itertools.chain.from_iterable(operands))
    return digest.hexdigest()


def _traits(declaration: Declaration) -> list[Any]:
    """Return what a declaration tells the compiler. Defaults and bounds reach it as values, requirements and flags."""
    traits: list[Any] = [kind.__qualname__ for kind in type(declaration).__mro__]
    for name, value in vars(declaration).items():
        if name not in ("default", "bounds", "description"):
            traits.append((name, _traits(value) if isinstance(value, Declaration) else value))
    return traits
