"""The expressions of all stages as one graph of numbered nodes, and the C for each operation."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import casadi

from .graph import SX, stacked

SELECT, REFRESH, RECALL = -2, -3, -4
"""Operations of our own: a choice of two values; bringing remembered values up to date; and reading one of those."""
LOAD, SEARCH, AREA = casadi.OP_CEIL, casadi.OP_FMOD, casadi.OP_REMAINDER  # see graph.load
_INPUT, _OUTPUT, _CONSTANT, _DIVISION = casadi.OP_INPUT, casadi.OP_OUTPUT, casadi.OP_CONST, casadi.OP_DIV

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
_DEGREES = {FIXED: 0, HELD: 0, MOVING: 1, LATE: math.inf}
"""The degree of an input of each pace, as a polynomial in all that moves between events."""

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

    is_plain = kind == "int" and set(map(type, items)) == {int}  # as in the longest arrays
    texts = list(map(str if is_plain else literal, items))
    lines = (", ".join(texts[i : i + _NUMBERS_PER_LINE]) for i in range(0, len(texts), _NUMBERS_PER_LINE))
    return f"static const {kind} {name}[{len(texts)}] = {{" + ",\n    ".join(lines) + "};"


class Nodes:
    """Each node has an operation, arguments and a pace, and a higher number than its arguments.

    `results` has the nodes that each stage gives.
    """

    def __init__(self, inputs: Mapping[str, SX], stages: Mapping[str, SX]) -> None:
        self.ops: list[int] = []
        self.args: list[tuple[int, ...]] = []
        self.pace: list[int] = []
        self.text: dict[int, str] = {}
        """The C for each node that is read rather than computed."""
        self.results: dict[str, list[int]] = {}
        # Equal subexpressions are merged here. CasADi's own `cse` gives wrong values for some graphs (seen in 3.8.2).
        self._known: dict[int, dict[tuple[int, ...] | str, int]] = defaultdict(dict)
        self._read(inputs, stages)

    def node(self, op: int, args: tuple[int, ...], pace: int, text: str = "") -> int:
        """Return the node that is so made, which may be new."""
        new = len(self.ops)
        node = self._known[op].setdefault(text or args, new)
        if node == new:
            self.ops.append(op)
            self.args.append(args)
            self.pace.append(pace)
            if text:
                self.text[node] = text
        return node

    def constant(self, value: float) -> int:
        """Return the node of a number."""
        return self.node(_CONSTANT, (), FIXED, number(value))

    def reads(self, node: int, place: int) -> tuple[int, ...]:
        """Return the operands of a step."""
        return self.args[node] if place == COMPUTE else (node,)

    def order(self, results: Iterable[Step], computes: Callable[[int], bool]) -> list[Step]:
        """Return the steps that give some results. A node that `computes` does not take is left to an earlier stage."""
        order: list[Step] = []
        seen: set[int] = set()
        args = self.args
        for result in results:
            stack = [result[0]]
            while stack:
                node = stack.pop()
                if node < 0:  # the complement of a node whose arguments are done
                    order.append((~node, COMPUTE))
                elif node not in seen:
                    seen.add(node)
                    if args[node] and computes(node):
                        stack.append(~node)
                        stack += reversed(args[node])
            order.append(result)
        return order

    def needed(self, results: Iterable[int], slowest: int) -> list[int]:
        """Return in order the nodes that are computed for some results. Those of a pace below `slowest` are known."""
        args, pace = self.args, self.pace
        found, is_seen = [], bytearray(len(args))
        stack = list(results)
        while stack:
            node = stack.pop()
            if not is_seen[node]:
                is_seen[node] = True
                if pace[node] >= slowest and (operands := args[node]):
                    found.append(node)
                    stack += operands
        return sorted(found)

    def degrees(self, stage: str) -> list[float]:
        """Return each result's degree as a polynomial in all that moves between events, or infinity if it is none."""
        results, pace = self.results[stage], self.pace
        degree: list[float] = list(map(_DEGREES.__getitem__, pace))
        for node in self.needed(results, MOVING):
            op, args = self.ops[node], self.args[node]
            first, last = degree[args[0]], degree[args[-1]]
            if op in _SUMS:
                degree[node] = first if first > last else last
            elif op in _PRODUCTS:
                degree[node] = first + last
            elif op == casadi.OP_DIV and not last:
                degree[node] = first
            elif op == casadi.OP_IF_ELSE_ZERO and not first:
                degree[node] = last
            else:
                degree[node] = math.inf
        return [degree[node] for node in results]

    def join_branches(self) -> None:
        """Turn each choice, which CasADi writes as the sum of two halves of which one is zero, into a choice again."""
        ops, args, pace = self.ops, self.args, self.pace
        if casadi.OP_IF_ELSE_ZERO not in ops:
            return
        for node, op in enumerate(ops):
            if op == casadi.OP_ADD and all(ops[half] == casadi.OP_IF_ELSE_ZERO and pace[half] for half in args[node]):
                for first, second in (args[node], args[node][::-1]):
                    (condition, then), (opposite, otherwise) = args[first], args[second]
                    if ops[opposite] == casadi.OP_NOT and args[opposite] == (condition,):
                        ops[node], args[node] = SELECT, (condition, then, otherwise)

    def _read(self, inputs: Mapping[str, SX], stages: Mapping[str, SX]) -> None:
        """Make a node of each instruction of the CasADi function that gives all stages.

        Its registers are not used again, so they count up from 0, and its results come in order. That spares the call
        which asks an instruction for its target.
        """
        outputs = [stacked([casadi.densify(stage) for stage in stages.values()])]
        function = casadi.Function("model", list(inputs.values()), outputs, {"live_variables": False})
        names, ops, args, pace, known = list(inputs), self.ops, self.args, self.pace, self._known
        registers: list[int] = []
        results: list[int] = []
        op_of, operands_of = function.instruction_id, function.instruction_input
        for k in range(function.n_instructions()):
            op, reads = op_of(k), operands_of(k)
            if op == _OUTPUT:
                results.append(registers[reads[0]])
                continue
            if op == _INPUT:
                node = self._input(names[reads[0]], reads[1])
            elif op == _CONSTANT:
                node = self.constant(function.instruction_constant(k))
            elif op == _DIVISION or len(reads) == 1:
                node = self._operation(op, tuple(map(registers.__getitem__, reads)))
            else:  # as `node` does, which is spared a call for most of the instructions
                first, second = operands = registers[reads[0]], registers[reads[1]]
                node = known[op].setdefault(operands, len(ops))
                if node == len(ops):
                    ops.append(op)
                    args.append(operands)
                    pace.append(pace[first] if pace[first] > pace[second] else pace[second])
            registers.append(node)
        known.clear()  # it is large, and the few nodes that come later need not be merged with these
        last = function.instruction_output(function.n_instructions() - 1)
        assert (last[-1], function.sz_w()) == (len(results) - 1, len(registers)), "CasADi orders its work otherwise"
        in_turn = iter(results)
        self.results = {name: list(itertools.islice(in_turn, stage.numel())) for name, stage in stages.items()}

    def _input(self, name: str, index: int) -> int:
        """Return a new node that reads an entry of one of the inputs."""
        self.text[len(self.ops)] = "t" if name == "t" else f"{name}[{index}]"
        self.ops.append(_INPUT)
        self.args.append(())
        self.pace.append(_PACES.get(name, LATE))
        return len(self.ops) - 1

    def _operation(self, op: int, args: tuple[int, ...]) -> int:
        """Return the node of an operation. A division by a parameter becomes a product with its reciprocal."""
        if op == LOAD and self.ops[args[0]] in (SEARCH, AREA):
            return args[0]
        pace = max(self.pace[args[0]], self.pace[args[-1]])
        if op == _DIVISION and pace != FIXED and self.pace[args[1]] == FIXED:
            op, args = casadi.OP_MUL, (args[0], self.node(casadi.OP_INV, args[1:], FIXED))
        return self.node(op, args, pace)
