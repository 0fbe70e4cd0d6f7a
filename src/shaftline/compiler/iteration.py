"""Lowers what the event iteration of a Modelica model needs: `pre`, `initial`, `sample`, and values held by `when`.

A value that a `when` sets is a latch, whose update reads only old values and other latches. So it comes out the same
in whatever order the latches are brought up to date. Old values are *memories*, which the runtime replaces all at once.
"""

import functools
import itertools
import math

import casadi

from shaftline.model import ModelError
from shaftline.model.expr import Node, Symbol

from . import graph
from .graph import INFINITY, ONE, SX, ZERO, add, both, choose, column, entries, fabs, identities, less, negation, sub
from .lowering import Lowering, Memory
from .solve import Solution
from .switching import COINCIDENT, DISCRETE, MOVING, SOLVED, Lowered
from .unknowns import Unknowns

_STEPPING = 16
"""The flag of a value that has unknowns in it, but only such as change at events alone."""
_PLAIN_TESTS = {"plain_gt": less, "plain_ge": graph.at_most, "plain_eq": graph.equal}
_TESTS = {"gt": less, "ge": graph.at_most}
_LOGICAL = {"and": both, "or": casadi.logic_or, "not": negation}


class IteratingLowering(Lowering):
    """Lowers as its base class does, and the operations of `model/event_iteration.py` too."""

    def __init__(self, unknowns: Unknowns) -> None:
        super().__init__(unknowns)
        aliases, flat = unknowns.aliases, unknowns.flat
        self._stepwise = {aliases[symbol][:2] for symbol in flat.stepwise if symbol in aliases}
        """Each as its base and its order. The integral of a stepwise rate has the same base, and is not stepwise."""
        # An importer may change an input with no event, so comparisons of one keep their guards.
        self._stepwise -= {aliases[symbol][:2] for symbol in flat.inputs if symbol in aliases}
        self._old: dict[int, SX] = {}
        """The memory of each node, by its id."""
        self._latched: dict[int, tuple[SX, SX]] = {}
        """Values that change only at events and their latches, by the values' hashes."""
        self._variables: dict[int, tuple[SX, Symbol]] = {}
        """The stepwise variables, by the hashes of their values."""
        self._gaps: dict[int, list[SX]] = {}
        """For each condition that makes no events, by its id: what changes its sign where the condition changes."""
        self._literal: dict[int, SX] = {}
        """For each condition with a latch in it, by its id: its truth as it would be with no latches."""
        self._undefined: dict[int, dict[int, SX]] = {}
        """For each node, by its id: when each operation in it has no value, by the ids of those."""
        if unknowns.flat.iterates:
            self.initial = casadi.SX.sym("initial")
            self.memories.append(Memory(self.initial, ZERO, "the start", first=1.0))

    def _symbol(self, symbol: Symbol) -> Lowered:
        lowered = super()._symbol(symbol)
        alias = self.unknowns.aliases.get(symbol)
        if alias and alias.sign and alias[:2] in self._stepwise:
            self._variables.setdefault(lowered.value.element_hash(), (lowered.value, symbol))
            return Lowered(lowered.value, _STEPPING)
        return Lowered(lowered.value, SOLVED) if symbol in self.unknowns.flat.solved else lowered

    def _operation(self, node: Node) -> Lowered:
        lowered = self._iterating_operation(node)
        if not self.unknowns.flat.iterates:
            return lowered
        operands = self._operands(node)
        undefined = {key: truth for arg in node.args for key, truth in self._undefined.get(id(arg), {}).items()}
        if (truth := _has_no_value(node.op, operands)) is not None:
            undefined[id(node)] = truth
        if undefined and lowered.varies & MOVING:
            self._undefined[id(node)] = undefined
        if node.op in _TESTS and any(operand.varies & MOVING for operand in operands):
            self._literal[id(node)] = _TESTS[node.op](operands[1].value, operands[0].value)
        elif node.op in _LOGICAL and any(id(arg) in self._literal for arg in node.args):
            truths = [self._literal.get(id(arg), each.value) for arg, each in zip(node.args, operands, strict=True)]
            self._literal[id(node)] = _LOGICAL[node.op](*truths)
        elif node.op == "where" and undefined and id(node.args[0]) in self._literal:
            return Lowered(self._guarded(node, *(operand.value for operand in operands)), lowered.varies)
        return lowered

    def _guarded(self, node: Node, held: SX, if_true: SX, if_false: SX) -> SX:
        """Choose by a condition that may guard a division or a root, as in `if x > 0 then sqrt(x) else 0`.

        A latch differs from its condition at the instant of the switch, and beyond it until the event is found. If the
        latch's branch has no value there, the condition itself chooses.
        """
        literal, chosen = self._literal[id(node.args[0])], held
        read = [s for s in casadi.symvar(literal) if self.unknowns.is_unknown(s)]
        for branch, is_taken in zip(node.args[1:], (held, negation(held)), strict=True):
            if truths := list(self._undefined.get(id(branch), {}).values()):
                undefined = functools.reduce(casadi.logic_or, truths)
                # Other unknowns would be hidden from the sorting of the equations, as a comparison has no slope.
                if identities(column(read)) <= identities(undefined):
                    chosen = choose(both(is_taken, undefined), literal, chosen)
        return choose(chosen, if_true, if_false)

    def _iterating_operation(self, node: Node) -> Lowered:
        match node.op:
            case "initial":
                return Lowered(self.initial, DISCRETE)
            case "pre":
                return self._pre(node.args[0], *self._operands(node))
            case "held":
                value, at_start = self._operands(node)
                latch = self._latch(value.value)
                self.start_forms.append((latch, at_start.value))
                return Lowered(latch, DISCRETE)
            case "ever":
                happened = casadi.SX.sym("ever")
                value = casadi.fmax(happened, self._operands(node)[0].value)
                self.memories.append(Memory(happened, value, self._origin))
                return Lowered(happened, DISCRETE)
            case "homotopy":
                return self._homotopy(*self._operands(node))
            case "sample":
                return self._sample(*self._operands(node))
            case "plain_floor":
                argument = self._settled(self._operands(node)[0])
                gaps = [casadi.sin(math.pi * argument.value)] if argument.varies & MOVING else []
                return self._switched(Lowered(casadi.floor(argument.value), argument.varies), gaps)
            case op if op in _PLAIN_TESTS:
                first, second = map(self._settled, self._operands(node))
                if (first.varies | second.varies) & MOVING:
                    self._gaps[id(node)] = [sub(first.value, second.value)]
                return Lowered(_PLAIN_TESTS[op](second.value, first.value), first.varies | second.varies)
        lowered = super()._operation(node)
        if self._gaps and (gaps := [gap for arg in node.args for gap in self._gaps.get(id(arg), ())]):
            if node.op not in _LOGICAL:
                return self._switched(lowered, gaps)
            self._gaps[id(node)] = list({gap.element_hash(): gap for gap in gaps}.values())
        return lowered

    def _switched(self, lowered: Lowered, gaps: list[SX]) -> Lowered:
        """Mark a value as one that switches with no event, where one of the gaps changes its sign."""
        value = lowered.value
        for gap in gaps:
            self.has_corners = True
            value = add(value, graph.switch_mark(gap))
        return Lowered(value, lowered.varies)

    def _settled(self, operand: Lowered) -> Lowered:
        """Put a latch in the place of unknowns that only step, as a comparison hides them from the sorting."""
        if operand.varies & MOVING or not operand.varies & _STEPPING:
            return operand
        key = operand.value.element_hash()
        if key not in self._latched:
            self._latched[key] = operand.value, self._latch(operand.value)
            if key in self._variables:
                self.latches[-1].variable = self._variables[key][1]
        return Lowered(self._latched[key][1], DISCRETE)

    def _compare(self, first: Lowered, second: Lowered, strict: bool) -> Lowered:
        return super()._compare(self._settled(first), self._settled(second), strict)

    def _whole(self, argument: Lowered, nearest: bool) -> Lowered:
        return super()._whole(self._settled(argument), nearest)

    def _has_come(self, instant: SX, *, at_instant: bool) -> SX:
        """While the start is solved, `time > 0` is still false. It changes in the event that follows at once."""
        has_come = super()._has_come(instant, at_instant=at_instant)
        if at_instant or not self.unknowns.flat.iterates:
            return has_come
        return choose(self.initial, less(instant, self._just_before(ZERO)), has_come)

    def _just_before(self, offset: SX) -> SX:
        """Return the time, made early by a rounding error."""
        time = self.unknowns.time
        return time - COINCIDENT * (fabs(time) + fabs(offset))

    def _pre(self, node: Node | float, operand: Lowered) -> Lowered:
        """Return the memory of a value. Each variable has its own, since each may be given its own start."""
        variable = node if isinstance(node, Symbol) else None
        if operand.varies == SOLVED or not (operand.varies or variable in self.unknowns.aliases or variable is None):
            return operand  # a parameter
        if not isinstance(node, Node):
            return operand
        if id(node) not in self._old:
            self._old[id(node)] = casadi.SX.sym("pre")
            moves = bool(operand.varies & MOVING) and variable not in self.unknowns.flat.stepwise
            self.memories.append(Memory(self._old[id(node)], operand.value, self._origin, variable, moves))
        return Lowered(self._old[id(node)], DISCRETE)

    def _homotopy(self, actual: Lowered, simplified: Lowered) -> Lowered:
        """Blend two values by a share that the runtime raises from 0 to 1 while it solves the start."""
        if self.homotopy is None:
            share = casadi.SX.sym("share")
            self.homotopy = len(self.memories)
            self.memories.append(Memory(share, share, "the start"))
        share = self.memories[self.homotopy].symbol
        blend = share * actual.value + (1 - share) * simplified.value
        value = choose(less(share, ONE), choose(share, blend, simplified.value), actual.value)
        return Lowered(value, actual.varies | simplified.varies | DISCRETE)

    def _sample(self, start: Lowered, period: Lowered) -> Lowered:
        """Return 1 in the first pass at each tick. A tick at the start time comes just after the start is solved."""
        if (start.varies | period.varies) & ~SOLVED:
            raise ModelError("the start and the interval of `sample` must be parameters or numbers", self._origin)
        count = self._ticks(period.value, start.value, self.unknowns.time, self.times)
        earlier = casadi.fmax(-casadi.floor((start.value - self._just_before(start.value)) / period.value), 0)
        counted = casadi.SX.sym("ticks")
        self.memories.append(Memory(counted, choose(self.initial, earlier, count), self._origin))
        self.samplers.append((both(less(ZERO, period.value), less(period.value, INFINITY)), self._origin))
        return Lowered(choose(both(negation(self.initial), less(counted, count)), ONE, ZERO), DISCRETE)


def _has_no_value(op: str, operands: list[Lowered]) -> SX | None:
    """Return the truth of a moving operand being outside an operation's domain, or None if it never is."""
    if not operands or not operands[-1 if op == "div" else 0].varies & MOVING:
        return None
    first, last = operands[0].value, operands[-1].value
    match op:
        case "div":
            return graph.equal(last, ZERO)
        case "sqrt":
            return less(first, ZERO)
        case "log":
            return graph.at_most(first, ZERO)
        case "asin" | "acos":
            return less(ONE, fabs(first))
        case "pow" if not (last.is_constant() and float(last) >= 0 and float(last).is_integer()):
            is_root = both(less(first, ZERO), less(casadi.floor(last), last))
            return casadi.logic_or(is_root, both(graph.equal(first, ZERO), less(last, ZERO)))
    return None


def check_stepwise(lower: Lowering, solution: Solution, moving: SX) -> None:
    """Refuse a discrete variable whose equation makes it follow one of the `moving` symbols."""
    flat = lower.unknowns.flat
    values = solution(column([lower(symbol, flat.names[symbol]) for symbol in flat.stepwise]))
    for symbol in itertools.compress(flat.stepwise, graph.rows_with(values, moving)):
        cause = f"it may change only at events ({flat.stepwise[symbol]}), but its equation changes it all the time"
        raise ModelError(cause, flat.names[symbol])


def iteration_fields(lower: Lowering, solution: Solution) -> dict[str, int | list[int]]:
    """Return the members of the model's C structure that describe its event iteration."""
    moves = [int(memory.moves) for memory in lower.memories]
    return {
        "memories": len(moves),
        "moving_memories": sum(moves),
        "memory_moves": moves,
        "homotopy": 0 if lower.homotopy is None else 1 + lower.homotopy,
        "latch_group": _latch_groups(lower, solution),
    }


def _latch_groups(lower: Lowering, solution: Solution) -> list[int]:
    """Number the comparisons that have guards from 1 up, alike where they depend on each other. Other latches get 0."""
    guarded = {id(guard.comparison.latch) for guard in lower.guards if guard.comparison}
    if not guarded:
        return [0] * len(lower.latches)
    # Each unknown of a nonlinear loop follows from all of the loop's residuals.
    symbols = column([*(latch.symbol for latch in lower.latches), *(loop.guesses for loop in solution.loops)])
    sources = [casadi.sum1(loop.residual) for loop in solution.loops for _ in entries(loop.guesses)]
    updates = column([solution(column([latch.update for latch in lower.latches])), *sources])
    _, order, starts = casadi.jacobian_sparsity(updates, symbols).scc()
    blocks = enumerate(itertools.pairwise(starts), 1)
    numbers = {member: number for number, (first, end) in blocks for member in order[first:end]}
    return [numbers[i] if id(latch) in guarded else 0 for i, latch in enumerate(lower.latches)]
