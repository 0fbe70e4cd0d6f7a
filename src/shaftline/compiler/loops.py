"""Gathers the like statements of a stage into loops, which compile at once and run on vector instructions.

A statement is a tree of operations whose inner values nothing else reads. Statements are alike if their trees differ
only in the indices of their operands, and they stand equally far from the stage's inputs, so that none needs another.
"""

import itertools
import operator
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from .nodes import COMPUTE, FORMATS, HELD, RECALL, REFRESH, REPEATING, Nodes, Step, array

_LARGEST_TREE = 40
"""A statement ends at this many operations, which bounds how deeply its C is nested."""
_SHORTEST_RUN = 12
"""The fewest like statements whose indices go up evenly that make a loop. Fewer gain nothing from vectors."""
_SHORTEST_LIST = 100
"""The fewest other like statements that make a loop. It reads its indices from tables, so it pays only in long code."""


class Operands(Protocol):
    """Where the values are that a stage does not compute."""

    def text(self, node: int) -> str:
        """Return the C that reads one of them."""

    def bank(self, node: int) -> str:
        """Return the array in that C."""

    def in_a_row(self, nodes: Sequence[int]) -> int:
        """Return the first of consecutive places in k, for values that change equally seldom."""


class Plan(NamedTuple):
    """A stage as steps and loops. `places` has the C of values that pass to or from a loop, or between two."""

    items: list[Step | str]
    places: dict[int, str]
    scratch: int


class _Statement(NamedTuple):
    """A tree of operations. Its result goes to `place` among the stage's results, unless that is COMPUTE."""

    node: int
    place: int
    shape: Any
    """A tuple of an operation and its arguments' shapes; or for an operand, its array or its pace."""
    operands: list[int]
    steps: list[Step]


def in_loops(nodes: Nodes, order: list[Step], outside: Operands) -> Plan:
    """Plan the same work as `order`, with the same rounding, in loops where that is possible."""
    return _Planner(nodes, outside).plan(order)


class _Planner:
    """Plans one stage, and gives its intermediate values their places in the scratch array `w`."""

    def __init__(self, nodes: Nodes, outside: Operands) -> None:
        self._nodes, self._outside = nodes, outside
        self._banks: dict[int, str] = {}
        """The array of each statement's value."""
        self._indices: dict[int, int] = {}
        self._scratch = 0

    def plan(self, order: list[Step]) -> Plan:
        """Arrange the work in turns, each of plain statements and then loops.

        Plain statements keep their order, and each waits for as few loops as it must.
        """
        statements = list(self._statements(order))
        first_turn_with: dict[int, int] = {}
        turn_of: dict[Step, int] = {}
        loops: dict[int, list[str]] = {}
        places: dict[int, str] = {}
        for group in _like_groups(statements):
            for members, loop in self._split(group):
                turn = max([first_turn_with.get(operand, 0) for member in members for operand in member.operands])
                computed = [member.node for member in members if member.steps[0][1] == COMPUTE]
                if loop:
                    loops.setdefault(turn, []).append(loop)
                    first_turn_with |= dict.fromkeys(computed, turn + 1)
                    places |= {node: f"{self._banks[node]}[{self._indices[node]}]" for node in computed}
                else:
                    turn_of[members[0].node, members[0].place] = turn
                    first_turn_with |= dict.fromkeys(computed, turn)
        if not loops:
            return Plan(list(order), {}, 0)
        turns: list[list[Step | str]] = [[] for _ in range(max(loops) + 2)]
        for statement in statements:
            if (statement.node, statement.place) in turn_of:
                turns[turn_of[statement.node, statement.place]] += statement.steps
        places |= {node: f"w[{index}]" for node, index in self._indices.items() if self._banks[node] == "w"}
        items = [item for turn, steps in enumerate(turns) for item in (*steps, *loops.get(turn, ()))]
        return Plan(items, places, self._scratch)

    def _statements(self, order: list[Step]) -> Iterator[_Statement]:
        """Cut the steps into statements. A tree ends at a result, at a value that is read twice, or when it is full."""
        ops, args, banks = self._nodes.ops, self._nodes.args, self._banks
        computed = [node for node, place in order if place == COMPUTE]
        uses = Counter(itertools.chain.from_iterable(map(args.__getitem__, computed)))
        uses.update(arg for node in computed if ops[node] in REPEATING for arg in args[node])
        stored = {node: place for node, place in reversed(order) if place != COMPUTE}
        inner: dict[int, tuple[Any, list[int], list[Step]]] = {}
        for step in order:
            node, place = step
            if place != COMPUTE:
                if banks.get(node) != "out" or place != stored[node]:
                    yield _Statement(node, place, self._kind(node), [node], [step])
                continue
            shape: list[Any] = [ops[node]]
            operands: list[int] = []
            steps: list[Step] = []
            for arg in args[node]:
                if tree := inner.pop(arg, None):
                    inner_shape, inner_operands, inner_steps = tree
                    shape.append(inner_shape)
                    operands += inner_operands
                    steps += inner_steps
                else:
                    shape.append(banks.get(arg) or self._kind(arg))
                    operands.append(arg)
            steps.append(step)
            if shape[0] in (REFRESH, RECALL):
                banks[node] = "k"
                yield _Statement(node, COMPUTE, node, operands, steps)
            elif node in stored:
                banks[node], self._indices[node] = "out", stored[node]
                yield _Statement(node, stored[node], tuple(shape), operands, [*steps, (node, stored[node])])
            elif uses[node] > 1 or len(steps) >= _LARGEST_TREE:
                banks[node] = "w"
                yield _Statement(node, COMPUTE, tuple(shape), operands, steps)
            else:
                inner[node] = tuple(shape), operands, steps

    def _kind(self, node: int) -> str | int:
        """Return the array that an operand is read from; or its pace, if it changes at events at most."""
        pace = self._nodes.pace[node]
        return self._banks.get(node) or (pace if pace <= HELD else self._outside.bank(node))

    def _index(self, node: int) -> int:
        """Return an operand's index in its array. One in `w` gets its place when it is first asked for."""
        if node not in self._indices:
            if self._banks.get(node) != "w":
                return int(self._outside.text(node).partition("[")[2][:-1] or 0)
            self._indices[node] = self._scratch
            self._scratch += 1
        return self._indices[node]

    def _split(self, group: list[_Statement]) -> Iterator[tuple[list[_Statement], str]]:
        """Yield like statements as loops with their C, and the rest one by one, with none."""
        rest = group
        if len(group) >= _SHORTEST_RUN:
            moving = [j for j, node in enumerate(group[0].operands) if self._nodes.pace[node] > HELD]
            columns = [[self._index(member.operands[j]) for member in group] for j in moving]
            found = sorted(zip((member.place for member in group), *columns, range(len(group)), strict=True))
            group = [group[row[-1]] for row in found]
            rows = [
                (self._index(member.node) if member.place == COMPUTE else member.place, *row[1:-1])
                for member, row in zip(group, found, strict=True)
            ]
            odd, first = [], 0
            while first < len(rows):
                end = _end_of_run(rows, first)
                if end - first >= _SHORTEST_RUN:
                    yield group[first:end], self._loop(group[first:end], rows[first:end])
                else:
                    odd.append(first)
                    end = first + 1
                first = end
            rest = [group[i] for i in odd]
            if len(rest) >= _SHORTEST_LIST:
                yield rest, self._loop(rest, [rows[i] for i in odd])
                return
        yield from (([member], "") for member in rest)

    def _loop(self, members: list[_Statement], rows: list[tuple[int, ...]]) -> str:
        """Write one loop. Each row has the index of a member's result, and then those of its moving operands."""
        tables: dict[tuple[int, ...], str] = {}

        def element(bank: str, indices: tuple[int, ...]) -> str:
            """Write the entry of an array that round i uses: by a stride if there is one, or else by a table."""
            stride = indices[1] - indices[0]
            if set(map(operator.sub, indices[1:], indices)) != {stride}:
                table = tables.setdefault(indices, f"index{len(tables)}")
                return f"{bank}[{table}[i]]"
            if bank == "t":
                return "t"
            offset = "i" if stride == 1 else f"{stride} * i"
            return f"{bank}[{indices[0]} + {offset}]"

        columns = zip(*rows, strict=True)
        target = element("w" if members[0].place == COMPUTE else "out", next(columns))
        operands = []
        for column in zip(*(member.operands for member in members), strict=True):
            if isinstance(kind := self._kind(column[0]), str):
                operands.append(element(kind, next(columns)))
            elif len(set(column)) == 1:
                operands.append(self._outside.text(column[0]))
            else:
                operands.append(f"k[{self._outside.in_a_row(column)} + i]")
        value = _formula(members[0].shape, iter(operands).__next__)
        loop = f"SL_INDEPENDENT for (int i = 0; i < {len(members)}; i++) {target} = {value};"
        if not tables:
            return loop
        return "\n    ".join(["{", *(array("int", name, indices) for indices, name in tables.items()), loop, "}"])


def _like_groups(statements: list[_Statement]) -> list[list[_Statement]]:
    """Group the statements that have one shape and stand equally far from the inputs, with the nearest first."""
    levels: dict[int, int] = {}
    groups: dict[tuple[int, bool, Any], list[_Statement]] = {}
    at_inputs = itertools.repeat(0)
    for statement in statements:
        level = 1 + max(map(levels.get, statement.operands, at_inputs))
        if statement.steps[0][1] == COMPUTE:
            levels[statement.node] = level
        groups.setdefault((level, statement.place == COMPUTE, statement.shape), []).append(statement)
    return [groups[key] for key in sorted(groups, key=lambda key: key[0])]


def _end_of_run(rows: Sequence[tuple[int, ...]], first: int) -> int:
    """Return the end of the rows from `first` on in which every index goes up evenly."""

    def stride(i: int) -> list[int]:
        """Return how far each index goes up from the row before row i."""
        return list(map(operator.sub, rows[i], rows[i - 1]))

    end = min(first + 2, len(rows))
    even = stride(end - 1)
    while end < len(rows) and stride(end) == even:
        end += 1
    return end


def _formula(shape: Any, next_operand: Callable[[], str]) -> str:
    """Write the C of a statement's shape, taking its operands in order."""
    if not isinstance(shape, tuple):
        return next_operand()
    return f"({FORMATS[shape[0]].format(*[_formula(arg, next_operand) for arg in shape[1:]])})"
