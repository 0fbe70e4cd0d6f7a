"""Writes expression graphs as C. No text of the user's reaches the source: only indices and numbers do.

C compilers need time that grows faster than a function's length, so each stage is cut into short functions.
Whatever depends on parameters alone is computed once, by `prepare`. Long stages that seldom run become tables.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

from .graph import SX
from .loops import Plan, in_loops
from .nodes import COMPUTE, FIXED, FORMATS, HELD, MOVING, RECALL, REFRESH, REPEATING, SEARCH, Nodes, Step
from .sharing import EVERY_POINT, memories, once_a_point
from .tabulated import Tables

_OPERATIONS_PER_FUNCTION = 150
"""The length of the pieces that a stage is cut into, to keep the time of compiling in proportion to its length."""
_LONGEST_UNCUT = 3 * _OPERATIONS_PER_FUNCTION
"""A stage up to this long stays whole, since values that pass between pieces go through memory."""
_LONGEST_INLINE = 200
"""A value whose C has this many characters gets a variable, which bounds how deeply expressions are nested."""
_SMALL_MODEL = 3000
"""Up to this many operations, everything is optimised; beyond, only what runs in every step."""
_LONGEST_RARE = 100
"""A stage that runs about once in a simulation becomes a table if it has more operations than this."""
_LONGEST_COLD = 5000
"""The same for any other stage that does not run in every step."""

_LANES = 4
"""Rows in k start at multiples of this, where vector instructions read them fastest."""
_NO_VALUE = (REFRESH, RECALL)
"""Operations whose results need no passing on."""
_Computes: TypeAlias = Callable[[int], bool]


class _Kept:
    """The array k, in which `prepare`, `hold` and `common` leave values for later stages, each those of one pace."""

    def __init__(self, nodes: Nodes) -> None:
        self.size = 0
        self.results: dict[int, list[Step]] = {FIXED: [], HELD: [], MOVING: []}
        self._nodes = nodes
        self._rows: dict[tuple[int, ...], int] = {}
        self._places: dict[int, int] = {}
        """Those of the nodes that were asked for alone."""

    def free_place(self) -> int:
        """Take the next place in k."""
        self.size += 1
        return self.size - 1

    def in_a_row(self, nodes: Sequence[int]) -> int:
        """Return the first of consecutive places that hold these nodes, which are taken if they are new."""
        row = tuple(nodes)
        if row not in self._rows:
            if len(row) > _LANES:
                self.size += -self.size % _LANES
            self._rows[row] = self.size
            for node in row:
                self.results[self._nodes.pace[node]].append((node, self.free_place()))
        return self._rows[row]

    def fixed(self, nodes: list[int]) -> list[int]:
        """Return a place for each of some distinct nodes that depend on parameters alone."""
        new = [node for node in nodes if node not in self._places]
        taken = list(zip(new, range(self.size, self.size + len(new)), strict=True))
        self.size += len(new)
        self.results[FIXED] += taken
        self._places.update(taken)
        return list(map(self._places.__getitem__, nodes))

    def text(self, node: int) -> str:
        """Return the C that reads a node: an input, a number, or its place in k."""
        if node in self._nodes.text:
            return self._nodes.text[node]
        if node not in self._places:
            self._places[node] = self.free_place()
            self.results[self._nodes.pace[node]].append((node, self._places[node]))
        return f"k[{self._places[node]}]"

    def bank(self, node: int) -> str:
        """Return the array in that C."""
        return self._nodes.text.get(node, "k").partition("[")[0]


class Writer:
    """Writes the stages. After `functions`, it knows the sizes of the work arrays."""

    def __init__(self, inputs: Mapping[str, SX], stages: Mapping[str, SX]) -> None:
        self.constants = self.scratch = self.cost = 0
        self._nodes = Nodes(inputs, stages)
        self._kept = _Kept(self._nodes)
        self._tables = Tables(self._nodes, self._kept.fixed)
        self._small = len(self._nodes.ops) <= _SMALL_MODEL
        self._refreshes: dict[int, tuple[str, str, int]] = {}
        """For each node that refreshes a memory: its macro, the function that it calls, and the key's place in k."""

    def held(self, name: str) -> int:
        """Leave a stage that changes only at events to `hold`. Returns where its results start in k."""
        return self._kept.in_a_row(self._nodes.results.pop(name))

    def has_linear_rates(self, states: int) -> bool:
        """Tell whether the states' rates are linear between events, and the rest of that stage at most quadratic."""
        degrees = self._nodes.degrees("rates")
        return max(degrees[:states], default=0) <= 1 and max(degrees) <= 2

    def functions(self, hot: Collection[str], rare: Collection[str], states: int) -> str:
        """Write the C functions `prepare`, `hold` and `common`, and one for each stage.

        Args:
            hot: The stages that run in every step.
            rare: The stages that run about once in a simulation.
            states: The number of states.
        """
        nodes, pace = self._nodes, self._nodes.pace
        parts, located = [], [name for name in EVERY_POINT if name in nodes.results]
        for name, results in nodes.results.items():
            if name in EVERY_POINT:
                continue
            computed = nodes.needed(results, HELD)
            length = len(computed) + len(results)
            if name in hot:
                self.cost += length
            if name not in hot and length > (_LONGEST_RARE if name in rare else _LONGEST_COLD):
                parts.append(self._tables.function(name, computed, results, range(len(results))))
            elif name == "output":
                located.append(name)
            else:
                order = nodes.order(self._results(name), lambda node: pace[node] != FIXED)
                parts.append(self._function(name, Plan(list(order), {}, 0), optimise=self._small or name in hot))

        parts += self._every_point(located, states)
        parts.append(self._prepare())
        if self._tables.used:
            parts.insert(0, self._tables.interpreter())
        self.constants, self.scratch = self._kept.size, max(self.scratch, self._tables.scratch)
        return "\n".join(parts)

    def _results(self, name: str) -> list[Step]:
        """Return the steps that store a stage's results."""
        return list(zip(self._nodes.results[name], itertools.count()))

    def _every_point(self, names: list[str], states: int) -> list[str]:
        """Write the stages that run at every point, the functions that spare them work, and others that gain by it."""
        nodes, pace, kept = self._nodes, self._nodes.pace, self._kept.results

        def computed() -> dict[str, set[int]]:
            """Find the nodes that each stage of every point has to compute."""
            return {name: set(nodes.needed(nodes.results[name], MOVING)) for name in names if name in EVERY_POINT}

        def stage(name: str, results: list[Step], computes: _Computes) -> str:
            """Write one stage, with its like statements in loops."""
            order = nodes.order(results, computes)
            self.cost += len(order)
            return self._function(name, in_loops(nodes, order, self._kept), optimise=self._small or name != "output")

        nodes.join_branches()
        needed = computed()
        parts = self._remember(set().union(*needed.values()), states)
        common = once_a_point(nodes, computed() if parts else needed)
        parts += [stage(name, self._results(name), lambda n: pace[n] > HELD and n not in common) for name in names]
        parts.append(stage("common", kept[MOVING], lambda node: pace[node] > HELD))
        hold = nodes.order(kept[HELD], lambda node: pace[node] == HELD)
        return [*parts, self._function("hold", Plan(list(hold), {}, 0), optimise=True)]

    def _remember(self, computed: set[int], states: int) -> list[str]:
        """Write a function for each memory. The stages call it only if its key has changed; `hold` clears the key."""
        nodes, kept = self._nodes, self._kept
        found = memories(nodes, computed, states)
        if not found:
            return []
        key_of = {member: key for key, members in found.items() for member in (key, *members)}
        read = {arg for node in computed for arg in nodes.args[node] if key_of.get(arg) != key_of.get(node)}
        read.update(*(nodes.results.get(name, ()) for name in EVERY_POINT))
        parts: list[str] = []
        for key, members in found.items():
            # The row of a table is kept with its two ends, so that no search is needed while it stays the same.
            looks_up = nodes.ops[key] == SEARCH and key not in read and nodes.pace[nodes.args[key][0]] <= HELD
            places = [kept.free_place() for _ in range(3 if looks_up else 1)]
            name, last = f"remember{len(parts)}", places[0]
            kept.results[HELD] += [(nodes.constant(math.nan), place) for place in places]
            results = [(node, kept.free_place()) for node in sorted(members & read)]
            plan = Plan(list(nodes.order(results, members.__contains__)), {key: f"k[{last}]"}, 0)
            parts.append(self._function(name, plan, optimise=True, whole=True))
            refresh = nodes.node(REFRESH, nodes.args[key] if looks_up else (key,), nodes.pace[key])
            self._refreshes[refresh] = "SL_LOOK_UP" if looks_up else "SL_REFRESH", name, last
            for node, place in results:
                nodes.ops[node], nodes.args[node], nodes.text[node] = RECALL, (refresh,), f"k[{place}]"
        return parts

    def _prepare(self) -> str:
        """Write the function that computes all that the stages have left to it, as a table if that is much."""
        steps = self._kept.results[FIXED]
        results, places = [node for node, _ in steps], [place for _, place in steps]
        computed = self._nodes.needed(results, FIXED)
        if len(computed) + len(results) > _LONGEST_RARE:
            return self._tables.function("prepare", computed, results, places)
        return self._function(
            "prepare", Plan(list(self._nodes.order(steps, lambda _: True)), {}, 0), optimise=self._small
        )

    def _function(self, name: str, plan: Plan, *, optimise: bool, whole: bool = False) -> str:
        """Write a plan as a C function. Unless it is to stay `whole`, a long one calls its pieces in turn."""
        nodes, items = self._nodes, plan.items
        size = len(items) + 1 if whole or len(items) <= _LONGEST_UNCUT else _OPERATIONS_PER_FUNCTION
        steps = [(i // size, *item) for i, item in enumerate(items) if not isinstance(item, str)]
        home = {node: piece for piece, node, place in steps if place == COMPUTE and nodes.ops[node] not in _NO_VALUE}
        uses: Counter[int] = Counter()
        shared, scratch = dict(plan.places), plan.scratch
        for piece, node, place in steps:
            for arg in nodes.reads(node, place):
                uses[arg] += 2 if place == COMPUTE and nodes.ops[node] in (*REPEATING, REFRESH) else 1
                if home.get(arg, piece) != piece and arg not in shared:
                    shared[arg] = f"w[{scratch}]"
                    scratch += 1
        self.scratch = max(self.scratch, scratch)

        bodies = [self._body(items[i : i + size], uses, shared) for i in range(0, max(1, len(items)), size)]
        kind = "SL_HOT" if optimise else "SL_COLD"
        if len(bodies) == 1:
            return f"{kind} void {name}(SL_ARGUMENTS) {bodies[0]}"
        pieces = [f"{kind} void {name}_{i}(SL_ARGUMENTS) {body}" for i, body in enumerate(bodies)]
        calls = [f"    {name}_{i}(at, out);" for i in range(len(bodies))]
        return "\n".join([*pieces, f"{kind} void {name}(SL_ARGUMENTS) {{", *calls, "}"])

    def _body(self, items: Sequence[Step | str], uses: Mapping[int, int], shared: Mapping[int, str]) -> str:
        """Write one piece of a function. `shared` has the places of the values that pass between pieces."""
        nodes, lines = self._nodes, []
        local: dict[int, str] = {}
        for item in items:
            if isinstance(item, str):
                lines.append(item)
                continue
            node, place = item
            op = nodes.ops[node]
            if op == RECALL and place == COMPUTE:
                continue
            operands = [local.get(arg) or shared.get(arg) or self._kept.text(arg) for arg in nodes.reads(node, place)]
            if place != COMPUTE:
                lines.append(f"out[{place}] = {operands[0]};")
            elif op == REFRESH:
                macro, function, last = self._refreshes[node]
                lines.append(f"{macro}({function}, {last}, {', '.join(operands)});")
            else:
                text = FORMATS[op].format(*operands)
                if len(text) < _LONGEST_INLINE and uses[node] == 1 and node not in shared:
                    local[node] = f"({text})"  # a value used once needs no variable, which the compiler is quicker for
                else:
                    local[node] = f"a{node}"
                    value = f"{shared[node]} = {text}" if node in shared else text
                    lines.append(f"const double a{node} = {value};")
        return "\n    ".join(["{", "SL_UNPACK", *lines]) + "\n}"
