"""The expressions of all stages as one graph of numbered nodes, and the C for each operation."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import casadi

from .graph import SX

SELECT, REFRESH, RECALL = -2, -3, -4
"""Operations of our own: a choice of two values; bringing remembered values up to date; and reading one of those."""
LOAD, SEARCH, AREA = casadi.OP_CEIL, casadi.OP_FMOD, casadi.OP_REMAINDER  # see graph.load

_CALLS = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "fabs", "floor")
FORMATS = {getattr(casadi, f"OP_{name.upper()}"): f"{name}({{0}})" for name in _CALLS} | {
    casadi.OP_ADD: "{0} + {1}",
    casadi.OP_SUB: "{0} - {1}",
    casadi.OP_MUL: "{0} * {1}",
    casadi.OP_DIV: "{0} / {1}",
    casadi.OP_NEG: "-{0}",
    casadi.OP_SQ: "{0} * {0}",
    casadi.OP_TWICE: "2.0 * {0}",
    casadi.OP_INV: "1.0 / {0}",
    casadi.OP_POW: "sl_pow({0}, {1})",
    casadi.OP_CONSTPOW: "sl_pow({0}, {1})",
    casadi.OP_ATAN2: "atan2({0}, {1})",
    casadi.OP_FMIN: "sl_min({0}, {1})",
    casadi.OP_FMAX: "sl_max({0}, {1})",
    casadi.OP_SIGN: "(double)(({0} > 0) - ({0} < 0))",
    casadi.OP_LT: "(double)({0} < {1})",
    casadi.OP_LE: "(double)({0} <= {1})",
    casadi.OP_EQ: "(double)({0} == {1})",
    casadi.OP_NE: "(double)({0} != {1})",
    casadi.OP_NOT: "(double)({0} == 0)",
    casadi.OP_AND: "(double)({0} != 0 && {1} != 0)",
    casadi.OP_OR: "(double)({0} != 0 || {1} != 0)",
    casadi.OP_IF_ELSE_ZERO: "{0} != 0 ? {1} : 0.0",
    LOAD: "p[(int){0}]",
    SEARCH: "sl_search(p + (int){0}, {1})",
    AREA: "sl_area(p + (int){0}, (int){1})",
    SELECT: "{0} != 0 ? {1} : {2}",
}
REPEATING = {op for op, text in FORMATS.items() if text.count("{0}") > 1}
_SUMS = {casadi.OP_ADD, casadi.OP_SUB, casadi.OP_NEG, casadi.OP_TWICE}
_PRODUCTS = {casadi.OP_MUL, casadi.OP_SQ}

FIXED, HELD, MOVING, LATE = range(4)
"""How often a value changes: once a run, at events, from point to point, or in the iterations at one point."""
_PACES = {"p": FIXED, "d": HELD, "t": MOVING, "x": MOVING, "u": MOVING}

_NUMBERS_PER_LINE = 16
"""An array is broken into lines of this many entries, since compilers limit a line's length."""

COMPUTE = -1
Step: TypeAlias = tuple[int, int]
"""(node, COMPUTE) computes a node, and (node, place) stores it as a result."""


def number(value: float) -> str:
    """Write a number as a C literal, with brackets around a negative one."""
    if math.isnan(value):
        return "NAN"
    text = "INFINITY" if math.isinf(value) else repr(abs(value))
    return f"(-{text})" if value < 0 else text


def array(kind: str, name: str, items: Sequence[Any]) -> str:
    """Define a constant C array of the type `kind`. Items that are text are written as they are."""
    if not len(items):
        return f"static const {kind} {name}[1];"  # C has no empty arrays

    def literal(item: Any) -> str:
        """Write one entry."""
        if isinstance(item, str):
            return item
        return number(item) if kind == "double" else str(int(item))

    is_plain = kind == "int" and set(map(type, items)) == {int}  # as in the tables, which can hold millions
    texts = list(map(str if is_plain else literal, items))
    lines = (", ".join(texts[i : i + _NUMBERS_PER_LINE]) for i in range(0, len(texts), _NUMBERS_PER_LINE))
    return f"static const {kind} {name}[{len(texts)}] = {{" + ",\n    ".join(lines) + "};"


class Nodes:
    """Each node has an operation, arguments and a pace. `results` has the nodes that each stage gives."""

    def __init__(self, inputs: Mapping[str, SX], stages: Mapping[str, SX]) -> None:
        self.ops: list[int] = []
        self.args: list[tuple[int, ...]] = []
        self.pace: list[int] = []
        self.text: dict[int, str] = {}
        """The C for each node that is read rather than computed."""
        self.results = {name: [0] * stage.numel() for name, stage in stages.items()}
        # Equal subexpressions are merged here. CasADi's own `cse` gives wrong values for some graphs (seen in 3.8.2).
        self._known: dict[tuple[int, tuple[int, ...], str], int] = {}
        outputs = [casadi.densify(stage) for stage in stages.values()]
        self._read(casadi.Function("model", list(inputs.values()), outputs), list(inputs), list(stages))

    def node(self, op: int, args: tuple[int, ...], pace: int, text: str = "") -> int:
        """Return the node that is so made, which may be new."""
        node = self._known.setdefault((op, args, text), len(self.ops))
        if node == len(self.ops):
            self.ops.append(op)
            self.args.append(args)
            self.pace.append(pace)
            if text:
                self.text[node] = text
        return node

    def constant(self, value: float) -> int:
        """Return the node of a number."""
        return self.node(casadi.OP_CONST, (), FIXED, number(value))

    def reads(self, node: int, place: int) -> tuple[int, ...]:
        """Return the operands of a step."""
        return self.args[node] if place == COMPUTE else (node,)

    def order(self, results: Iterable[Step], computes: Callable[[int], bool]) -> list[Step]:
        """Return the steps that give some results. A node that `computes` does not take is left to an earlier stage."""
        order: list[Step] = []
        seen: set[int] = set()
        args = self.args
        for result in results:
            stack = [(result[0], False)]
            while stack:
                node, ready = stack.pop()
                if ready:
                    order.append((node, COMPUTE))
                elif node not in seen:
                    seen.add(node)
                    if args[node] and computes(node):
                        stack.append((node, True))
                        stack += [(arg, False) for arg in reversed(args[node])]
            order.append(result)
        return order

    def degrees(self, stage: str) -> list[float]:
        """Return each result's degree as a polynomial in all that moves between events, or infinity if it is none."""
        degree: list[float] = []
        for op, args, pace in zip(self.ops, self.args, self.pace, strict=True):
            if pace <= HELD:
                degree.append(0)
            elif not args:
                degree.append(1 if pace == MOVING else math.inf)
            elif op in _SUMS:
                degree.append(max(degree[args[0]], degree[args[-1]]))
            elif op in _PRODUCTS:
                degree.append(degree[args[0]] + degree[args[-1]])
            elif op == casadi.OP_DIV and not degree[args[1]]:
                degree.append(degree[args[0]])
            elif op == casadi.OP_IF_ELSE_ZERO and not degree[args[0]]:
                degree.append(degree[args[1]])
            else:
                degree.append(math.inf)
        return [degree[node] for node in self.results[stage]]

    def join_branches(self) -> None:
        """Turn each choice, which CasADi writes as the sum of two halves of which one is zero, into a choice again."""
        ops, args, pace = self.ops, self.args, self.pace
        for node, op in enumerate(ops):
            if op == casadi.OP_ADD and all(ops[half] == casadi.OP_IF_ELSE_ZERO and pace[half] for half in args[node]):
                for first, second in (args[node], args[node][::-1]):
                    (condition, then), (opposite, otherwise) = args[first], args[second]
                    if ops[opposite] == casadi.OP_NOT and args[opposite] == (condition,):
                        ops[node], args[node] = SELECT, (condition, then, otherwise)

    def _read(self, function: Any, inputs: list[str], stages: list[str]) -> None:
        """Make a node of each instruction of a CasADi function, whose inputs and outputs have these names."""
        registers: dict[int, int] = {}
        for k in range(function.n_instructions()):
            op = function.instruction_id(k)
            reads = function.instruction_input(k)
            writes = function.instruction_output(k)
            if op == casadi.OP_OUTPUT:
                self.results[stages[writes[0]]][writes[1]] = registers[reads[0]]
            elif op == casadi.OP_CONST:
                registers[writes[0]] = self.constant(function.instruction_constant(k))
            elif op == casadi.OP_INPUT:
                name = inputs[reads[0]]
                text = "t" if name == "t" else f"{name}[{reads[1]}]"
                registers[writes[0]] = self.node(op, (), _PACES.get(name, LATE), text)
            else:
                registers[writes[0]] = self._operation(op, tuple(map(registers.__getitem__, reads)))

    def _operation(self, op: int, args: tuple[int, ...]) -> int:
        """Return the node of an operation. A division by a parameter becomes a product with its reciprocal."""
        if op == LOAD and self.ops[args[0]] in (SEARCH, AREA):
            return args[0]
        pace = max(self.pace[args[0]], self.pace[args[-1]])
        if op == casadi.OP_DIV and pace != FIXED and self.pace[args[1]] == FIXED:
            op, args = casadi.OP_MUL, (args[0], self.node(casadi.OP_INV, args[1:], FIXED))
        return self.node(op, args, pace)
