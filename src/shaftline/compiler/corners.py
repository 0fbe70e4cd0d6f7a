"""The corners of `abs`, `minimum` and `maximum`, and the onset of each `exp`. The solver ends a step at each.

They need no event, as nothing jumps there. But a step across a corner errs by far more than its error estimate says,
and between its stages it can miss a whole pulse, such as a diode's.
"""

from typing import NamedTuple

import casadi

from .graph import SX, column, entries, identities, is_switch_mark, sub
from .ode import Ode

_ONSET = 10.0
"""An exponential is taken to begin where its argument rises above minus this, at about 5e-5 of its value at zero."""
_CORNERED = {casadi.OP_FABS, casadi.OP_FMIN, casadi.OP_FMAX}
_STEPWISE = {casadi.OP_LT, casadi.OP_LE, casadi.OP_EQ, casadi.OP_NE, casadi.OP_FLOOR, casadi.OP_CEIL, casadi.OP_SIGN}
"""Their results have no slope. They include the reading of a table's cells."""
_STRAIGHT = {casadi.OP_ADD, casadi.OP_SUB, casadi.OP_NEG, casadi.OP_TWICE, *_CORNERED}
"""Between corners, their results are linear in all their operands."""


class Corner(NamedTuple):
    """What changes its sign at a corner, or at the onset of an exponential."""

    gap: SX
    is_onset: bool


class Corners(NamedTuple):
    """The corners of a model.

    Steps always end at those on which the motion, a power, an event or a delay depends. They end at those that only
    outputs have if the run follows the course of such an output.
    """

    always: list[Corner]
    in_outputs: list[Corner]
    masks: list[int]
    """For each output, a mask whose bit i is set if it has the corner `in_outputs[i]`."""
    is_delayed: list[bool]
    """For each of `always`, whether the argument of a delay has it."""
    is_straight: list[bool]
    """For each output, whether it is known to be linear in the states and the time, between corners and events."""


def find_corners(ode: Ode, outputs: SX, moving: SX) -> Corners:
    """Find the corners of the equations, and of some `outputs`. `moving` are the symbols that a step changes."""
    lower = ode.lower
    if not lower.has_corners:
        return Corners([], [], [0] * outputs.numel(), [], [False] * outputs.numel())
    powers = [value for (kind, _), value in ode.energy.items() if kind != "stored"]
    read = [*(guard.argument for guard in lower.guards), *powers]
    arguments = entries(ode.solution(column([delay.argument for delay in lower.delays])))
    roots = entries(column([ode.rates, ode.friction.limits, ode.solution(column(read))]))
    graph = _Graph(ode, identities(moving))
    for root in roots:
        graph.visit(root)
    delayed = 0
    for argument in arguments:
        delayed |= graph.masks[graph.visit(argument)]
    count = len(graph.corners)
    numbers = [graph.visit(output) for output in entries(outputs)]
    masks = [graph.masks[number] >> count for number in numbers]
    corners = list(graph.corners.values())
    is_delayed = [bool(delayed >> i & 1) for i in range(count)]
    is_straight = [number not in graph.curved for number in numbers]
    return Corners(corners[:count], corners[count:], masks, is_delayed, is_straight)


class _Graph:
    """Numbers the nodes of some expressions, with one number for all that are computed alike, and notes the corners."""

    def __init__(self, ode: Ode, moving: set[int]) -> None:
        self.corners: dict[object, Corner] = {}
        """By what they compare, since `minimum` and `maximum` of the same two values share a corner."""
        self.masks: dict[int, int] = {}
        """For each number, a mask of the corners in that node and under it."""
        self.curved: set[int] = set()
        """The nodes that may not be linear in the states and the time, between corners and events."""
        self._ode = ode
        self._straight_symbols = identities(column([ode.unknowns.time, ode.unknowns.vector(ode.states)]))
        self._moving_symbols = moving
        self._moving: set[int] = set()
        self._numbers: dict[int, int] = {}
        self._shapes: dict[tuple[object, ...], int] = {}
        self._bits: dict[object, int] = {}
        # A slip that reaches zero ends a step anyway.
        for slip in entries(ode.friction.terms)[: len(ode.contacts)]:
            self._bits.setdefault(frozenset([self.visit(slip)]), 0)

    def visit(self, root: SX) -> int:
        """Return the number of a node, and note the corners under it."""
        stack = [root]
        while stack:
            node = stack[-1]
            operands = [node.dep(i) for i in range(node.n_dep())]
            if waiting := [operand for operand in operands if operand.element_hash() not in self._numbers]:
                stack += waiting
                continue
            stack.pop()
            identity, op = node.element_hash(), node.op()
            numbers = [self._numbers[operand.element_hash()] for operand in operands]
            if numbers:
                shape: tuple[object, ...] = (op, *numbers)
            else:
                shape = (op, float(node) if node.is_constant() else identity)
            number = self._shapes.setdefault(shape, len(self._shapes))
            self._numbers[identity] = number
            mask = 0
            for each in numbers:
                mask |= self.masks[each]
            if identity in self._moving_symbols or (op not in _STEPWISE and self._moving.intersection(numbers)):
                self._moving.add(number)
                mask |= self._note_corner(node, operands, numbers)
            self.masks[number] = mask
            is_solved_for = identity in self._moving_symbols and identity not in self._straight_symbols
            if is_solved_for or self._bends(op, numbers):
                self.curved.add(number)
        return self._numbers[root.element_hash()]

    def _bends(self, op: int, operands: list[int]) -> bool:
        """Tell whether the result of an operation is curved."""
        if self.curved.intersection(operands):
            return True
        moves = [operand in self._moving for operand in operands]
        if op == casadi.OP_MUL:
            return all(moves)
        if op == casadi.OP_DIV:
            return moves[1]
        if op == casadi.OP_IF_ELSE_ZERO:
            return moves[0]
        return any(moves) and op not in _STRAIGHT

    def _note_corner(self, node: SX, operands: list[SX], numbers: list[int]) -> int:
        """Note the corner of an operation on moving operands. Returns its bit in the masks, or 0 if it has none."""
        key: object
        op = node.op()
        if is_switch_mark(node):
            key = frozenset(numbers[1:])
            corner = Corner(operands[1], is_onset=False)
        elif op in _CORNERED:
            key = frozenset(number for number, operand in zip(numbers, operands, strict=True) if not operand.is_zero())
            corner = Corner(operands[0] if op == casadi.OP_FABS else sub(*operands), is_onset=False)
        elif op == casadi.OP_EXP:
            key = (op, *numbers)
            corner = Corner(operands[0] + _ONSET, is_onset=True)
        elif op == casadi.OP_POW and self._ode.unknowns.is_fixed(operands[0]):
            key = (op, *numbers)
            corner = Corner(operands[1] * casadi.log(casadi.fabs(operands[0])) + _ONSET, is_onset=True)
        else:
            return 0
        if key not in self._bits:
            self._bits[key] = 1 << len(self.corners)
            self.corners[key] = corner
        return self._bits[key]
