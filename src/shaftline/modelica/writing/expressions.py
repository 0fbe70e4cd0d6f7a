"""Writes the engine's expression trees in Modelica's syntax."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from shaftline.model import Map, Table
from shaftline.model.event_iteration import PLAIN
from shaftline.model.expr import Condition, Expr, Node, Symbol, Value, nodes_under, replaced
from shaftline.model.functions import MARKS
from shaftline.model.parameters import Setting

from .spelling import number

_IF, _OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER, _PRIMARY = range(9)
"""How tightly each kind of expression binds."""
_INFIX = {
    "or": (" or ", _OR),
    "and": (" and ", _AND),
    "add": (" + ", _SUM),
    "sub": (" - ", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
}
_RELATIONS = {"gt": (">", "<"), "ge": (">=", "<=")}
_FUNCTIONS = {"fabs": "abs", "fmin": "min", "fmax": "max"} | {
    name: name
    for name in "sin cos tan asin acos atan atan2 sinh cosh tanh exp log sqrt floor der".split()  # noqa: SIM905
}
_WITH_EVENTS = {plain: op for op, plain in PLAIN.items()}
"""For each operation that makes no events, the one that does."""
_MAY_FAIL = ("div", "pow", "sqrt", "log", "asin", "acos")
"""The operations that a Modelica tool stops at, if an argument is out of range."""
_SHARED_SIZE = 8
"""A term with this many operations gets a name, if it is used more than once."""
_LONGEST = 200_000
"""The most characters of one expression. Terms that cannot be named are repeated, which may grow without bound."""
HAS_OWN_EVENTS = "it was read from Modelica text and uses the event iteration of that language, so use that text"


class UnsayableError(Exception):
    """A part cannot be written in Modelica. The message says why."""


class Text(Expr):
    """A leaf that is written already, such as `pre(x)`."""

    __slots__ = ("text",)

    def __init__(self, text: str) -> None:
        super().__init__("text")
        self.text = text


class Context(Protocol):
    """The class in which an expression stands."""

    start_time: float

    def reference(self, symbol: Symbol) -> str:
        """Return the name of a variable or a parameter."""

    def mode(self, node: Node) -> str:
        """Return the name of a contact's mode."""

    def function(self, name: str) -> str:
        """Return the name of one of the classes of `support`, which the file then holds."""

    def count_of_ticks(self, period: str, start: str) -> str:
        """Return the name of a variable that counts a clock's ticks."""

    def rate(self, derivative: str) -> str:
        """Return the name of a variable that is equal to a derivative."""

    def index(self) -> str:
        """Return a name for the index of a sum."""


class _Written(NamedTuple):
    text: str
    binding: int = _PRIMARY

    def within(self, least: int) -> str:
        """Return the text, in brackets if it binds less tightly than its place needs."""
        return self.text if self.binding >= least else f"({self.text})"


def written(root: Node | float, context: Context, *, is_left_side: bool = False) -> str:
    """Write an expression or a condition."""
    done: dict[int, _Written] = {}

    def operand(value: Node | float) -> _Written:
        if isinstance(value, Node):
            return done[id(value)]
        if math.isnan(value):
            raise UnsayableError("its equations hold a value that is not a number")
        return _Written(number(value), _SUM if value < 0 else _PRIMARY)

    (root,) = simplified(root)
    nodes = nodes_under(root)
    differentiated = set(map(id, nodes_under(*(node.args[0] for node in nodes if node.op == "der"))))
    for node in nodes:
        done[id(node)] = _operation(node, [operand(arg) for arg in node.args], context)
        if node.op == "der" and id(node) in differentiated:  # OpenModelica does not take der(der(x))
            done[id(node)] = _Written(context.rate(done[id(node)].text))
        if len(done[id(node)].text) > _LONGEST:
            raise UnsayableError(f"one of its expressions would be longer than {_LONGEST:,} characters")
    return operand(root).within(_OR if is_left_side else _IF)


def _operation(node: Node, args: list[_Written], context: Context) -> _Written:
    """Write one node, whose operands have been written."""
    match node.op:
        case "symbol" if isinstance(node, Symbol):
            return _Written(context.reference(node))
        case "mode":
            return _Written(context.mode(node))
        case "text" if isinstance(node, Text):
            return _Written(node.text)
        case "time":
            return _Written("time")
        case op if op in _INFIX:
            sign, binding = _INFIX[op]
            return _Written(f"{args[0].within(binding)}{sign}{args[1].within(binding + 1)}", binding)
        case op if op in _FUNCTIONS:
            return _call(_FUNCTIONS[op], *args)
        case op if op in _WITH_EVENTS:
            return _call("noEvent", _operation(Node(_WITH_EVENTS[op], *node.args), args, context))
        case "neg":
            return _Written(f"-{args[0].within(_PRODUCT)}", _SUM)
        case "not":
            return _Written(f"not {args[0].within(_PRIMARY)}", _NOT)
        case "pow":
            return _Written(f"{args[0].within(_PRIMARY)}^{args[1].within(_PRIMARY)}", _POWER)
        case "gt" | "ge":
            return _relation(node, args)
        case "eq":  # Modelica has no == for Reals
            left, right = (arg.within(_SUM) for arg in args)
            return _Written(f"{left} >= {right} and {left} <= {right}", _AND)
        case "where":
            rest = f"else{args[2].text}" if args[2].binding == _IF else f"else {args[2].text}"
            return _Written(f"if {args[0].within(_OR)} then {args[1].within(_OR)} {rest}", _IF)
        case "round":  # a half goes to the even neighbour
            value = args[0].within(_SUM)
            return _Written(f"floor(({value} + 0.5)/2) + ceil(({value} - 0.5)/2)", _SUM)
        case "rounded":
            step = args[1].within(_POWER)
            nearest = f"floor({args[0].within(_PRODUCT)}/{step} + 0.5)*{step}"
            return _Written(f"if {step} > 0 then {nearest} else {args[0].within(_OR)}", _IF)
        case "ticks":
            return _Written(context.count_of_ticks(args[0].text, args[1].text))
        case "delay":
            late = _call("delay", *args[:2])
            if not args[2:]:
                return late
            end = args[1].within(_SUM) + (f" + ({number(context.start_time)})" if context.start_time else "")
            return _Written(f"if time < {end} then {args[2].within(_OR)} else {late.text}", _IF)
        case "pre" | "held" | "initial" | "sample":
            raise UnsayableError(HAS_OWN_EVENTS)
    return _table_operation(node, args, context)


def _relation(node: Node, args: list[_Written]) -> _Written:
    """Write a comparison, with what varies on the left."""
    left, right = node.args
    if not isinstance(left, Node) and not isinstance(right, Node):
        return _Written("true" if left > right or (node.op == "ge" and left == right) else "false")
    is_turned = not isinstance(left, Node) or (is_fixed(left) and not is_fixed(right))
    first, second = reversed(args) if is_turned else args
    return _Written(f"{first.within(_SUM)} {_RELATIONS[node.op][is_turned]} {second.within(_SUM)}", _RELATION)


def _table_operation(node: Node, args: list[_Written], context: Context) -> _Written:
    """Write an operation on a table or a map, which is a matrix with the same rows."""
    source = node.args[0] if node.args else None
    if not isinstance(source, Symbol) or not isinstance(source.declaration, Table | Map):
        raise UnsayableError(f"it uses the operation '{node.op}', for which there is no Modelica text")
    table = args[0].text
    match node.op:
        case "lookup":
            _, x, has_events, extrapolates = node.args
            extends = _Written("true" if extrapolates else "false")
            if is_fixed(x) or not (has_events or any(each.op == "time" for each in nodes_under(x))):
                return _call(context.function("interpolate"), *args[:2], extends)
            # Comparisons make events only outside functions.
            row, value = context.index(), args[1].within(_SUM)
            reached = f"sum(if {value} >= {table}[{row}, 1] then 1 else 0 for {row} in 1:size({table}, 1))"
            return _call(context.function("interpolateFrom"), *args[:2], _Written(reached), extends)
        case "lookup2":
            extends = _Written("true" if node.args[3:] and node.args[3] else "false")
            return _call(context.function("interpolateMap"), *args[:3], extends)
        case "area":
            return _call(context.function("areaUnder"), *args)
        case "row_count":
            return _call(context.function("rowCount"), *args)
        case "row_start":
            return _call(context.function("firstCell"), *args)
        case "column_start":
            column = f"size({table}, 2)" if node.args[1] else "2"
            return _Written(f"if size({table}, 2) > 2 then {table}[1, {column}] else 0", _IF)
    raise UnsayableError(f"it uses the operation '{node.op}', for which there is no Modelica text")


def _call(function: str, *args: _Written) -> _Written:
    return _Written(f"{function}({', '.join(arg.text for arg in args)})")


def is_fixed(value: Node | float) -> bool:
    """Tell whether a value follows from parameters alone."""
    return not any(map(_varies, nodes_under(value)))


def _varies(node: Node) -> bool:
    """Tell whether a node changes during a run, whatever its operands do."""
    if isinstance(node, Symbol):
        return not isinstance(node.declaration, Setting)
    return not node.args or node.op in ("ticks", "delay")


def symbols_under(*roots: Node | float) -> list[Symbol]:
    """List the variables and parameters of some trees."""
    return [node for node in nodes_under(*roots) if isinstance(node, Symbol)]


def substituted(roots: Iterable[Node | float], replacements: Mapping[int, Node | float]) -> list[Any]:
    """Put other values in the place of some nodes, which are given by their ids. What the trees share stays shared."""
    bundle = replaced(Node("bundle", *roots), replacements)
    assert isinstance(bundle, Node)
    return list(bundle.args)


def rebuilt(roots: Sequence[Node | float], change: Callable[[Node, Node], Node | float]) -> list[Any]:
    """Pass each node of some trees through `change`, operands first. It also gets the node with its new operands."""
    new: dict[int, Node | float] = {}
    for node in nodes_under(*roots):
        args = [new.get(id(arg), arg) for arg in node.args]
        is_same = all(arg is old for arg, old in zip(args, node.args, strict=True))
        new[id(node)] = change(node, node if is_same else type(node)(node.op, *args))
    return [new.get(id(root), root) for root in roots]


def simplified(*roots: Node | float) -> list[Any]:
    """Remove the operations that only tell an analysis something, and those with a 0 or a 1 that change nothing."""
    return rebuilt(roots, lambda _, node: _simplest(node))


def _simplest(node: Node) -> Node | float:
    if node.op in MARKS:
        return node.args[0]
    # A symbolic value cannot be compared, so it stands as None.
    match node.op, *(None if isinstance(arg, Node) else arg for arg in node.args):
        case ("mul", 0, _) | ("mul", _, 0) | ("fabs", 0):
            return 0.0
        case ("mul", 1, _) | ("add", 0, _):
            return node.args[1]
        case ("mul" | "div", _, 1) | ("add" | "sub", _, 0):
            return node.args[0]
        case ("sub", 0, _) | ("neg", _):
            last = node.args[-1]
            if not isinstance(last, Node):
                return 0.0 - last
            return last.args[0] if last.op == "neg" else node if node.op == "neg" else Expr("neg", last)
    return node


def with_shared_terms(roots: Sequence[Node | float], name: Callable[[Node], Value | Condition]) -> list[Any]:
    """Replace each large term that is used several times by what `name` returns for it.

    A named term is always computed. So one that may fail stays in place, unless it was always computed before.
    """
    roots = simplified(*roots)
    nodes = nodes_under(*roots)
    uses = Counter(id(arg) for node in nodes for arg in node.args) + Counter(map(id, roots))
    always = set(map(id, roots))
    for node in reversed(nodes):
        if id(node) in always:
            always.update(map(id, node.args[:1] if node.op == "where" else node.args))
    sizes: dict[int, int] = {}
    varying: set[int] = set()
    risky: set[int] = set()
    plain: set[int] = set()
    """The conditions that change with no event, which a Boolean variable cannot do."""

    def change(old: Node, node: Node) -> Node | float:
        operands = set(map(id, old.args))
        if _varies(old) or operands & varying:
            varying.add(id(old))
        if _may_fail(old) or operands & risky:
            risky.add(id(old))
        if isinstance(old, Condition) and (old.op in _WITH_EVENTS or operands & plain):
            plain.add(id(old))
        own_size = _SHARED_SIZE if old.op in ("round", "rounded") else bool(old.args)
        sizes[id(old)] = own_size + sum(sizes.get(id(arg), 0) for arg in old.args)
        is_safe = (id(old) in always or id(old) not in risky) and id(old) not in plain
        if uses[id(old)] < 2 or sizes[id(old)] < _SHARED_SIZE or id(old) not in varying or not is_safe:
            return node
        sizes[id(old)] = 0
        risky.discard(id(old))
        return name(node)

    return rebuilt(roots, change)


def _may_fail(node: Node) -> bool:
    """Tell whether an operation has arguments for which it is not defined."""
    if node.op not in _MAY_FAIL:
        return False
    last = node.args[-1]
    if node.op == "pow":
        return isinstance(last, Node) or last < 0 or last != int(last)
    is_nonzero = getattr(last.declaration, "nonzero", False) if isinstance(last, Symbol) else not isinstance(last, Node)
    return not (node.op == "div" and is_nonzero)
