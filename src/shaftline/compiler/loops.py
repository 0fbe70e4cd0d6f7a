"""Gathers the like statements of a stage into loops, which compile at once and run on vector instructions.

A statement is a tree of operations whose inner values nothing else reads. Statements are alike if their trees differ
only in the indices of their operands, and they stand equally far from the stage's inputs, so that none needs another.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from .nodes import COMPUTE, FORMATS, HELD, RECALL, REFRESH, REPEATING, Nodes, Step, array

_LARGEST_TREE = 40
_SHORTEST_RUN = 12
"""Of statements whose indices go up evenly."""
_SHORTEST_LIST = 100
"""Of other like statements. Their loop reads its indices from tables, which pays only where the code would be long."""


class Operands(Protocol):
    """Where the values are that a stage does not compute."""

    def text(self, node: int) -> str:
        """The C for one."""

    def bank(self, node: int) -> str:
        """The array in that C."""

    def in_a_row(self, nodes: Sequence[int]) -> int:
        """The first of consecutive places in k, for some that change equally seldom."""


class Plan(NamedTuple):
    """A stage as steps and loops. `places` has the C of values that pass to or from a loop, or between two."""

    items: list[Step | str]
    places: dict[int, str]
    scratch: int


class _Statement(NamedTuple):
    node: int
    place: int
    shape: Any
    """A tuple of an operation and its arguments' shapes; or for an operand, its array or its pace."""
    operands: tuple[int, ...]
    steps: list[Step]


def in_loops(nodes: Nodes, order: list[Step], outside: Operands) -> Plan:
    """The same work as `order`, with the same rounding."""
    return _Planner(nodes, outside).plan(order)


class _Planner:
    def __init__(self, nodes: Nodes, outside: Operands) -> None:
        self._nodes, self._outside = nodes, outside
        self._banks: dict[int, str] = {}
        """The array of each statement's value."""
        self._indices: dict[int, int] = {}
        self._scratch = 0

    def plan(self, order: list[Step]) -> Plan:
        statements = list(self._statements(order))
        levels: dict[int, int] = {}
        groups: dict[tuple[int, bool, Any], list[_Statement]] = {}
        for statement in statements:
            level = 1 + max(levels.get(operand, 0) for operand in statement.operands)
            if statement.steps[0][1] == COMPUTE:
                levels[statement.node] = level
            groups.setdefault((level, statement.place == COMPUTE, statement.shape), []).append(statement)

        # Plain statements keep their order, and each waits for as few loops as it must.
        ready: dict[int, int] = {}
        rounds: dict[Step, int] = {}
        loops: dict[int, list[str]] = {}
        places: dict[int, str] = {}
        for key in sorted(groups, key=lambda key: key[0]):
            for members, text in self._split(groups[key]):
                turn = max(ready.get(operand, 0) for member in members for operand in member.operands)
                for member in members:
                    if member.steps[0][1] == COMPUTE:
                        ready[member.node] = turn + bool(text)
                        if text:
                            places[member.node] = f"{self._banks[member.node]}[{self._indices[member.node]}]"
                if text:
                    loops.setdefault(turn, []).append(text)
                else:
                    rounds[members[0][:2]] = turn
        if not loops:
            return Plan(list(order), {}, 0)
        turns: list[list[Step | str]] = [[] for _ in range(max(loops) + 2)]
        for statement in statements:
            if statement[:2] in rounds:
                turns[rounds[statement[:2]]] += statement.steps
        places |= {node: f"w[{index}]" for node, index in self._indices.items() if self._banks[node] == "w"}
        return Plan(
            [item for i, steps in enumerate(turns) for item in (*steps, *loops.get(i, ()))], places, self._scratch
        )

    def _statements(self, order: list[Step]) -> Iterator[_Statement]:
        nodes = self._nodes
        uses: Counter[int] = Counter()
        stored: dict[int, int] = {}
        for node, place in order:
            for arg in nodes.reads(node, place):
                uses[arg] += 2 if place != COMPUTE or nodes.ops[node] in REPEATING else 1
            if place != COMPUTE:
                stored.setdefault(node, place)
        inner: dict[int, _Statement] = {}
        for node, place in order:
            if place != COMPUTE:
                if node not in self._banks or self._banks[node] != "out" or place != stored[node]:
                    yield _Statement(node, place, self._kind(node), (node,), [(node, place)])
                continue
            op, shapes = nodes.ops[node], []
            operands: list[int] = []
            steps: list[Step] = []
            for arg in nodes.args[node]:
                tree = inner.pop(arg, None)
                shapes.append(tree.shape if tree else self._kind(arg))
                operands += tree.operands if tree else (arg,)
                steps += tree.steps if tree else ()
            steps.append((node, COMPUTE))
            if op in (REFRESH, RECALL):
                self._banks[node] = "k"
                yield _Statement(node, COMPUTE, node, tuple(operands), steps)
            elif node in stored:
                self._banks[node], self._indices[node] = "out", stored[node]
                yield _Statement(node, stored[node], (op, *shapes), tuple(operands), [*steps, (node, stored[node])])
            elif uses[node] > 1 or len(steps) >= _LARGEST_TREE:
                self._banks[node] = "w"
                yield _Statement(node, COMPUTE, (op, *shapes), tuple(operands), steps)
            else:
                inner[node] = _Statement(node, COMPUTE, (op, *shapes), tuple(operands), steps)

    def _kind(self, node: int) -> str | int:
        pace = self._nodes.pace[node]
        return self._banks.get(node) or (pace if pace <= HELD else self._outside.bank(node))

    def _index(self, node: int) -> int:
        if node not in self._indices:
            if self._banks.get(node) != "w":
                return int(self._outside.text(node).partition("[")[2][:-1] or 0)
            self._indices[node], self._scratch = self._scratch, self._scratch + 1
        return self._indices[node]

    def _split(self, group: list[_Statement]) -> Iterator[tuple[list[_Statement], str]]:
        """Like statements as loops with their C, and the rest one by one, with none."""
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
        """Each row has the index of a member's result, and then those of its moving operands."""
        tables: dict[tuple[int, ...], str] = {}

        def element(bank: str, indices: tuple[int, ...]) -> str:
            stride = indices[1] - indices[0]
            if all(index == indices[0] + stride * i for i, index in enumerate(indices)):
                return "t" if bank == "t" else f"{bank}[{indices[0]} + {stride} * i]".replace(" 1 * i", " i")
            return f"{bank}[{tables.setdefault(indices, f'index{len(tables)}')}[i]]"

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


def _end_of_run(rows: Sequence[tuple[int, ...]], first: int) -> int:
    """The end of the rows from `first` on in which every index goes up evenly."""

    def stride(i: int) -> list[int]:
        return [b - a for a, b in zip(rows[i - 1], rows[i], strict=True)]

    end = min(first + 2, len(rows))
    even = stride(end - 1)
    while end < len(rows) and stride(end) == even:
        end += 1
    return end


def _formula(shape: Any, next_operand: Callable[[], str]) -> str:
    if not isinstance(shape, tuple):
        return next_operand()
    return f"({FORMATS[shape[0]].format(*[_formula(arg, next_operand) for arg in shape[1:]])})"
