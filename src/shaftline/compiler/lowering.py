"""Turns the model's trees into CasADi expressions. Comparisons, clocks and tables become latches and guards."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi

from shaftline.model import Map, ModelError, Table
from shaftline.model.expr import Node, Symbol, walk
from shaftline.model.functions import MARKS
from shaftline.model.internal import declarations_of
from shaftline.model.ports import is_loss_port

from . import graph
from .graph import INFINITY, ONE, SX, ZERO, add, choose, fabs, less, load, sub
from .switching import CONTINUOUS, DISCRETE, MOVING, SOLVED, TIME, Lowered, Switching
from .unknowns import Unknowns

_UNARY = (
    "neg",
    "fabs",
    "not",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "sqrt",
)
BINARY = ("add", "sub", "mul", "div", "pow", "fmin", "fmax", "atan2", "and", "or")
CODES = {op: getattr(casadi, f"OP_{op.upper()}") for op in _UNARY + BINARY}

_WITH_CORNERS = ("fabs", "fmin", "fmax", "exp")

_NEXT_TO_ZERO = 1e-7
"""In SI. It exceeds the offsets at which a linearisation looks for corners, yet a user would call it zero."""


class Memory(NamedTuple):
    """An old value of the event iteration, what replaces it after each pass, and the component that it belongs to."""

    symbol: SX
    value: SX
    origin: str
    variable: Symbol | None = None
    """The variable whose old value it is. Its start value is the first one."""
    moves: bool = False
    """Whether the value changes between events too. It is then taken on arrival at each."""
    first: SX = 0.0


@dataclass
class Limiter:
    """For analysis: a zero that is added to a limited value, and how far the unlimited one is beyond it.

    Free play counts as one too. Its unlimited value is that in contact.
    """

    shift: SX
    excess: SX
    origin: str
    is_play: bool


@dataclass
class Delay:
    """The symbols of a delayed value and of its slope, which the runtime sets from the history of the argument."""

    value: SX
    slope: SX
    argument: SX
    time: SX
    before: SX
    """NaN stands for the argument's value at the start."""
    origin: str


class Lowering(Switching):
    """Lowers trees one by one, and collects the latches, guards and time events that they need."""

    def __init__(self, unknowns: Unknowns) -> None:
        super().__init__(unknowns)
        self.discretes = {symbol: casadi.SX.sym("d") for symbol in unknowns.flat.discretes}
        self.limiters: list[Limiter] = []
        self.delays: list[Delay] = []
        self.has_corners = False
        self.equalities: list[tuple[SX, str]] = []
        """The difference that each `==` compares with zero, and its origin."""
        self.indices: dict[str, tuple[SX, int]] = {}
        """Discrete variables that say which coordinate a state is, by name, each with its default."""
        self.memories: list[Memory] = []
        self.initial: SX = ZERO
        """The memory that is 1 while the start is solved. This and the next three come from `IteratingLowering`."""
        self.start_forms: list[tuple[SX, SX]] = []
        """The latch of each value that a `when` holds, and what it comes to at the start."""
        self.samplers: list[tuple[SX, str]] = []
        """For each `sample`, whether its interval is valid, and its origin."""
        self.homotopy: int | None = None
        """The number of the memory that blends simplified equations into the real ones at the start."""
        self._done: dict[int, Lowered] = {}
        self._kept: list[Node] = []  # ids are only unique among live objects
        self._deriving: set[int] = set()
        self._rows_reached: dict[tuple[int, int], SX] = {}
        """For each table and argument that has been looked up, the number of rows that the argument has reached."""

    def __call__(self, root: Node | float, origin: str) -> SX:
        """Lower a tree. `origin` is the component that its latches, guards and errors are to name."""
        self._origin = origin
        return self._lower(root).value

    def is_fixed(self, root: Node) -> bool:
        """Tell whether a tree that has been lowered depends on nothing but parameters."""
        return not self._done[id(root)].varies

    def define(self, node: Node, value: SX) -> None:
        """Give a contact's mode its expression."""
        self._done[id(node)] = Lowered(value, DISCRETE)

    def add_index(self, name: str, default: int) -> SX:
        """Add a discrete variable to `indices`, and return its symbol."""
        self.indices[name] = casadi.SX.sym("d"), default
        return self.indices[name][0]

    @property
    def discrete_symbols(self) -> list[SX]:
        """The model's discrete variables, and then the indices and the memories."""
        indices = (symbol for symbol, _ in self.indices.values())
        return [*self.discretes.values(), *indices, *(memory.symbol for memory in self.memories)]

    def _lower(self, root: Node | float) -> Lowered:
        """Lower each node of a tree that has not been lowered yet, after its operands."""
        if not isinstance(root, Node):
            return Lowered(casadi.SX(root), 0)
        if id(root) in self._done:
            return self._done[id(root)]
        self._kept.append(root)
        for node in walk(root, self._done):
            self._done[id(node)] = self._symbol(node) if isinstance(node, Symbol) else self._operation(node)
        return self._done[id(root)]

    def _symbol(self, symbol: Symbol) -> Lowered:
        """Lower a variable to its unknown, and a parameter to its symbol or to the expression that it follows from."""
        unknowns = self.unknowns
        if alias := unknowns.aliases.get(symbol):
            if not alias.sign:
                return Lowered(ZERO, 0)
            value = unknowns[alias.base, alias.order]
            return Lowered(value if alias.sign > 0 else graph.neg(value), CONTINUOUS)
        if symbol in self.discretes:
            return Lowered(self.discretes[symbol], DISCRETE)
        if symbol in unknowns.parameters:
            return Lowered(ZERO if symbol in unknowns.zeros else unknowns.parameters[symbol], 0)
        if symbol not in unknowns.flat.derived:
            if is_loss_port(declarations_of(symbol.owner).get(symbol.name.partition(".")[0])):
                raise ModelError(f"it uses {symbol!r}, but that port exists only while it is connected", self._origin)
            raise ModelError(f"it uses {symbol!r}, whose component is not part of this system", self._origin)
        name = unknowns.flat.names[symbol]
        if id(symbol) in self._deriving:
            raise ModelError("this parameter is derived from itself", name)
        self._deriving.add(id(symbol))
        derived = self._lower(unknowns.flat.derived[symbol])
        if derived.varies & ~SOLVED:
            raise ModelError("a parameter can follow from other parameters, but not from variables or time", name)
        return derived

    def _operands(self, node: Node) -> list[Lowered]:
        """Return an operation's operands, which have been lowered."""
        return [self._done[id(arg)] if isinstance(arg, Node) else Lowered(casadi.SX(arg), 0) for arg in node.args]

    def _operation(self, node: Node) -> Lowered:
        """Lower an operation whose operands have been lowered."""
        args = self._operands(node)
        values = [arg.value for arg in args]
        varies = 0
        for arg in args:
            varies |= arg.varies
        match node.op:
            case op if op in CODES:
                if op == "pow":  # with a moving exponent, it is an exponential
                    self.has_corners |= bool(args[1].varies & MOVING)
                elif op in _WITH_CORNERS:
                    self.has_corners |= bool(varies & MOVING)
                apply = casadi.SX.unary if len(args) == 1 else casadi.SX.binary
                return Lowered(apply(CODES[op], *values), varies)
            case "eq":
                self.equalities.append((sub(*values), self._origin))
                at_least, at_most = self._compare(args[0], args[1], False), self._compare(args[1], args[0], False)
                return Lowered(graph.both(at_least.value, at_most.value), at_least.varies)
            case "floor" | "round":
                return self._whole(args[0], nearest=node.op == "round")
            case "time":
                return Lowered(self.unknowns.time, TIME)
            case "der":
                return self._derivative(node.args[0], args[0])
            case "with_rates":
                return Lowered(self.unknowns.with_rates(*values), CONTINUOUS)
            case "where":
                return Lowered(choose(*values), varies)
            case "gt" | "ge":
                return self._compare(args[0], args[1], node.op == "gt")
            case "ticks":
                if varies & ~SOLVED:
                    raise ModelError("the period and start of a clock must be parameters or numbers", self._origin)
                return Lowered(self._ticks(values[0], values[1], self.unknowns.time, self.times), DISCRETE)
            case "delay":
                return self._delay(*args)
            case op if op in MARKS:
                return self._marked(op, values, varies) if self.unknowns.flat.probes else args[0]
            case "rounded":
                return self._rounded(values[0], values[1], varies)
            case "lookup":
                return self._lookup(node.args[0], args[0], args[1], bool(node.args[2]), bool(node.args[3]))
            case "lookup2" if self._source(node.args[0]) is Map:
                return Lowered(self._lookup2(*args), varies)
            case "lookup2":
                return self._lookup(node.args[0], args[0], args[1], False, False)
            case "area":
                return Lowered(self._area(*values) if self._source(node.args[0]) else values[1] * values[2], varies)
            case "row_count":
                return Lowered(load(values[0]) if self._source(node.args[0]) else ONE, 0)
            case "column_start":
                is_map = self._source(node.args[0]) is Map
                return Lowered(_axis(_second_axis(values[0]), values[1]) if is_map else ZERO, 0)
            case "row_start":
                return Lowered(_axis(values[0], values[1]) if self._source(node.args[0]) else ZERO, varies)
        raise ModelError("it uses the mode of a contact that it does not yield", self._origin)

    def _derivative(self, node: Node | float, arg: Lowered) -> Lowered:
        """Lower `der`. That of a variable is a further unknown, and any other follows by the chain rule."""
        if not arg.varies & MOVING:
            if arg.varies & ~SOLVED:
                raise ModelError("a discrete variable has no derivative", self._origin)
            return Lowered(ZERO, 0)
        if isinstance(node, Symbol):
            base, order, sign = self.unknowns.aliases[node]
            value = self.unknowns[base, order + 1]
            return Lowered(value if sign > 0 else graph.neg(value), CONTINUOUS)
        return Lowered(casadi.densify(self.unknowns.differentiate(arg.value)), arg.varies)

    def _delay(self, argument: Lowered, *settings: Lowered) -> Lowered:
        """Lower `delay` to a symbol that the runtime sets. The settings are its time and its value before the start."""
        if any(setting.varies for setting in settings):
            cause = "the time of a delay, and its value before the start, must be parameters or numbers"
            raise ModelError(cause, self._origin)
        value, slope = casadi.SX.sym("delayed"), casadi.SX.sym("slope")
        before = settings[1].value if settings[1:] else casadi.SX(math.nan)
        self.unknowns.delayed[value.element_hash()] = self._origin
        self.delays.append(Delay(value, slope, argument.value, settings[0].value, before, self._origin))
        return Lowered(value, CONTINUOUS)

    def _marked(self, mark: str, values: list[SX], varies: int) -> Lowered:
        """Lower a value that is marked as limited or as free play, so that an analysis can switch that off."""
        probes, value, other = self.unknowns.flat.probes, values[0], values[-1]
        assert probes is not None
        if mark == "rising_at_zero":
            at_zero = graph.both(self._symbol(probes.smooth).value, less(fabs(other), casadi.SX(_NEXT_TO_ZERO)))
            return Lowered(choose(at_zero, other, value), varies | CONTINUOUS)
        if mark == "staircase":
            return Lowered(choose(self._symbol(probes.smooth).value, other, value), varies | CONTINUOUS)
        if mark == "play_energy":
            closes = graph.both(self._symbol(probes.closed).value, values[1])
            return Lowered(choose(closes, other, value), varies | CONTINUOUS)
        is_play = mark == "free_play"
        excess = choose(values[1], sub(other, value), ZERO) if is_play else sub(other, value)
        self.limiters.append(Limiter(self._latch(ZERO), excess, self._origin, is_play))
        return Lowered(add(value, self.limiters[-1].shift), varies | DISCRETE)

    def _rounded(self, value: SX, step: SX, varies: int) -> Lowered:
        """Round a value to a multiple of `step`, if that is above zero. An analysis can switch this off."""
        nearest = choose(less(ZERO, step), casadi.floor(value / step + 0.5) * step, value)
        probes = self.unknowns.flat.probes
        return Lowered(choose(self._symbol(probes.smooth).value, value, nearest) if probes else nearest, varies)

    def _source(self, curve: Any) -> type | None:
        """Return Table or Map for a parameter that comes from one of those, and None for a number."""
        while isinstance(curve, Symbol) and curve in self.unknowns.flat.derived:
            curve = self.unknowns.flat.derived[curve]
        declaration = curve.declaration if isinstance(curve, Symbol) else None
        return next((kind for kind in (Table, Map) if isinstance(declaration, kind)), None)

    def _lookup(self, curve: Any, table: Lowered, argument: Lowered, events: bool, extrapolate: bool) -> Lowered:
        """Interpolate linearly in a table.

        Over time, or if the table asks for `events`, the row is a latch, so that no step crosses a corner of the table.
        """
        if self._source(curve) is Map:
            raise ModelError("a map over two arguments cannot stand in for a table", self._origin)
        if self._source(curve) is None:
            return table  # a number was handed to the table
        address, x = table.value, argument.value
        size = load(address)

        def point(index: SX, offset: int) -> SX:
            """Read a cell of the nearest row that the table has: its x at offset 1, and its y at offset 2."""
            return load(address + offset + 2 * casadi.fmin(casadi.fmax(index, 0), size - 1))

        varies = argument.varies
        if self._slope_in_time(x, varies) == 1:
            shift = casadi.substitute(x, self.unknowns.time, ZERO)
            count = self._latch(graph.search(address, self._now(shift) + shift))
            self.times.append(choose(less(count, size), point(count, 1) - shift, INFINITY))
        elif varies & TIME or (events and varies & CONTINUOUS):
            count = self._held_row(address, x)
        else:
            count = graph.search(address, x)
        self._rows_reached[address.element_hash(), x.element_hash()] = count
        if extrapolate:
            count = casadi.fmin(casadi.fmax(count, 1), size - 1)
        x0, y0, x1, y1 = point(count - 1, 1), point(count - 1, 2), point(count, 1), point(count, 2)
        return Lowered(y0 + choose(less(x0, x1), (y1 - y0) / (x1 - x0), ZERO) * (x - x0), varies)

    def _area(self, address: SX, x: SX, y: SX) -> SX:
        """The area under a table from its first row to the point (x, y) on it, which may lie beyond either end.

        It takes the row from the look-up that gave y. If that is a latch, the area then has no kink before the event.
        """
        row = casadi.fmax(self._rows_reached[address.element_hash(), x.element_hash()] - 1, 0)
        return graph.area(address, row) + (x - _axis(address, row)) * (load(address + 2 + 2 * row) + y) / 2

    def _held_row(self, address: SX, x: SX) -> SX:
        """The number of a table's rows that x has reached, as a latch."""
        count = self._latch(graph.search(address, x))
        self._guard(choose(less(ZERO, count), x - _axis(address, count - 1), ONE), x, x)
        self._guard(choose(less(count, load(address)), _axis(address, count) - x, ONE), x, x)
        return count

    def _lookup2(self, table: Lowered, x: Lowered, y: Lowered, extrapolate: Lowered | None = None) -> SX:
        """The value of a map. Only a look-up with events says whether it extrapolates."""

        def between(axis: SX, argument: Lowered) -> tuple[SX, SX, SX]:
            has_events = extrapolate is not None and argument.varies & (CONTINUOUS | TIME)
            value, last = argument.value, load(axis) - 1
            count = self._held_row(axis, value) if has_events else graph.search(axis, value)
            # A value on the last point takes the slope before it, so that full throttle can be linearised.
            low = casadi.fmax(casadi.fmin(count, last) - 1, 0)
            start, end = _axis(axis, low), _axis(axis, low + 1)
            if extrapolate is None:
                value = choose(less(value, start), start, choose(less(end, value), end, value))
            elif not float(extrapolate.value):
                is_beyond = graph.both(less(last, count), less(end, value))
                value = choose(less(count, ONE), start, choose(is_beyond, end, value))
            return low, casadi.fmin(low + 1, last), choose(less(start, end), (value - start) / (end - start), ZERO)

        second = _second_axis(table.value)
        width = load(second)
        cells = second + 1 + 2 * width
        (*rows, down), (*columns, across) = between(table.value, x), between(second, y)
        corners = [[load(cells + row * width + column) for column in columns] for row in rows]
        upper, lower = (left + across * (right - left) for left, right in corners)
        return upper + down * (lower - upper)


def _second_axis(address: SX) -> SX:
    """Return the address of a map's columns, which follow its rows. See `Grid.packed`."""
    return address + 1 + 2 * load(address)


def _axis(address: SX, index: SX) -> SX:
    """Return the first cell of a table's row, or of the nearest row that it has."""
    return load(address + 1 + 2 * casadi.fmin(casadi.fmax(index, 0), load(address) - 1))
