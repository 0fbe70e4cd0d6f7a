"""Routes wires on the grid: level and upright, around parts and names, with few bends and few crossings.

Each point of the grid has one cost for passing it on the level, and one for passing it upright. Nothing is forbidden,
only very dear, so there is a route even among parts that overlap. The search finds the cheapest straight runs along all
rows at once, then along all columns, and so on, which allows one more bend each time.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaftline.compiler.flat import Net

from .drawing import CLEARANCE, GRID, Box, End, Part, Point, Wire

_STEP, _NEAR_A_PART, _BEND, _CROSSING, _BLOCKED, _UNREACHED = 2, 1, 7, 30, 10_000, 2**40
_MARGINS = (7, 30)
"""How many lines of the grid a search looks beyond its ends: at first, and if it finds no clear way."""
_MOST_RUNS = 10
_MOST_NETS_TO_IMPROVE = 60
_LEVEL, _UPRIGHT = 0, 1

_Costs: TypeAlias = NDArray[np.int64]


def route(parts: Mapping[str, Part], nets: Sequence[Net]) -> list[Wire]:
    """Return a wire for each net. Physical ones come first, and short ones before long ones."""
    if not nets:
        return []
    grid = _Grid(parts)
    for net in nets:
        grid.reserve(net, 1)

    def span(index: int) -> int:
        xs, ys = zip(*(parts[name].point(port) for name, port in nets[index].ends), strict=True)
        return int(max(xs) - min(xs) + max(ys) - min(ys))

    passes = 2 if len(nets) <= _MOST_NETS_TO_IMPROVE else 1  # the second time, each knows the others of its kind
    order = sorted(sorted(range(len(nets)), key=span) * passes, key=lambda index: nets[index].domain == "signal")
    trees: dict[int, list[list[Point]]] = {}
    for index in order:
        grid.reserve(nets[index], -1)
        grid.occupy(trees.get(index, []), -1)
        trees[index] = grid.tree(nets[index])
        grid.occupy(trees[index], 1)
        grid.reserve(nets[index], 1)
    return [grid.wire(net, trees[index]) for index, net in enumerate(nets)]


class _Grid:
    """The costs, by direction, column and row. Wide empty stretches are left out, so far-off parts cost no time."""

    def __init__(self, parts: Mapping[str, Part]) -> None:
        self.parts = parts
        boxes = [box for part in parts.values() for box in part.boxes]
        self.xs = _lines([(box.left, box.right) for box in boxes])
        self.ys = _lines([(box.top, box.bottom) for box in boxes])
        self.column = {x: i for i, x in enumerate(self.xs)}
        self.row = {y: i for i, y in enumerate(self.ys)}
        self.costs = np.full((2, len(self.xs), len(self.ys)), _STEP, dtype=np.int32)
        for part in parts.values():
            self._within(part.boxes[0], GRID)[...] += _NEAR_A_PART
        for box in boxes:
            self._within(box, CLEARANCE)[...] = _BLOCKED

    def _within(self, box: Box, margin: int) -> NDArray[np.int32]:
        left, top = (-int((margin - edge) // GRID) * GRID for edge in (box.left, box.top))
        right, bottom = (int((edge + margin) // GRID) * GRID for edge in (box.right, box.bottom))
        return self.costs[:, self.column[left] : self.column[right] + 1, self.row[top] : self.row[bottom] + 1]

    def cell(self, end: End, ahead: int = GRID) -> Point:
        """Return the column and the row of the point in front of a port."""
        x, y = self.parts[end[0]].point(end[1], ahead)
        return self.column[x], self.row[y]

    def direction(self, end: End) -> int:
        """Return the direction in which a wire leaves a port."""
        return _LEVEL if self.parts[end[0]].symbol.pins[end[1]].facing[0] else _UPRIGHT

    def reserve(self, net: Net, sign: int) -> None:
        """Keep other wires from blocking the way to a net's ports, or with the sign -1 undo that."""
        for end in net.ends:
            (x, y), direction = self.cell(end), self.direction(end)
            self.costs[direction, x, y] += sign * _BLOCKED
            self.costs[1 - direction, x, y] += sign * _CROSSING

    def occupy(self, paths: Sequence[Sequence[Point]], sign: int) -> None:
        """Make it dear to cross some paths and dearer to run along them, or with the sign -1 undo that."""
        for (x, y), (to_x, to_y) in (run for path in paths for run in itertools.pairwise(path)):
            run = self.costs[:, min(x, to_x) : max(x, to_x) + 1, min(y, to_y) : max(y, to_y) + 1]
            direction = _LEVEL if y == to_y else _UPRIGHT
            run[direction] += sign * _BLOCKED
            run[1 - direction] += sign * _CROSSING

    def tree(self, net: Net) -> list[list[Point]]:
        """Join the ports one by one, each time the nearest. A shaft begins with its straightest piece."""
        cells = {end: self.cell(end) for end in net.ends}
        root = net.ends[0]
        if net.domain != "signal" and len(cells) > 2:
            root = min(net.ends, key=lambda end: min(_distance(cells[end], cells[o]) for o in cells if o != end))
        goals = {cells[root]: 0}
        distances = {end: _distance(cell, cells[root]) for end, cell in cells.items() if end != root}
        paths: list[list[Point]] = []
        while distances:
            end = min(distances, key=distances.__getitem__)
            del distances[end]
            path = self._search(cells[end], self.direction(end), goals, None if paths else self.direction(root))
            passed = _cells_of(path)
            path = passed[: 1 + next(i for i, cell in enumerate(passed) if cell in goals)]  # it ends at first touch
            goals |= dict.fromkeys(path, 0)
            goals |= {cells[end]: _BEND, cells[root]: _BEND}  # a dot right beside a port is hard to read
            paths.append(_straightened([self.cell(end, 0), *path, *([] if paths else [self.cell(root, 0)])]))
            for other, distance in distances.items():
                distances[other] = min(distance, *(_distance(cells[other], corner) for corner in paths[-1]))
        return paths

    def _search(self, start: Point, direction: int, goals: Mapping[Point, int], arrival: int | None) -> list[Point]:
        """Return the corners of the cheapest path from a cell to any of the goals, each of which has its own cost."""
        x, y = start
        near_x, near_y = nearest = min(goals, key=lambda goal: abs(goal[0] - x) + abs(goal[1] - y))
        left, right, top, bottom = min(x, near_x), max(x, near_x), min(y, near_y), max(y, near_y)
        is_in_line = y == near_y if direction == _LEVEL else x == near_x
        if is_in_line and self.costs[direction, left : right + 1, top : bottom + 1].max() < _CROSSING:
            return [start, nearest]
        cells, prices = np.array(list(goals)), np.array(list(goals.values()))
        for margin in _MARGINS:
            corner = np.array([max(left - margin, 0), max(top - margin, 0)])
            window = self.costs[:, corner[0] : right + margin + 1, corner[1] : bottom + margin + 1].astype(np.int64)
            ends = np.full(window.shape, _UNREACHED)
            inside = ((cells >= corner) & (cells - corner < window.shape[1:])).all(axis=1)
            ends[:, cells[inside, 0] - corner[0], cells[inside, 1] - corner[1]] = prices[inside]
            if arrival is not None:
                ends[1 - arrival] += _BEND
            cost, path = _cheapest(window, (x - corner[0], y - corner[1]), direction, ends)
            if cost < _BLOCKED:
                break
        return [(int(column + corner[0]), int(row + corner[1])) for column, row in path]

    def wire(self, net: Net, tree: Sequence[Sequence[Point]]) -> Wire:
        """Return a net's paths in pixels."""
        paths = [[(self.xs[column], self.ys[row]) for column, row in path] for path in tree]
        return Wire(net.domain, net.ends, paths, list(dict.fromkeys(path[-1] for path in paths[1:])))


def _cheapest(costs: _Costs, start: Point, direction: int, ends: _Costs) -> tuple[int, list[Point]]:
    """Return the cost and the corners of the best path. `ends` holds the cost of ending at a cell, by direction."""
    after = [np.cumsum(costs[axis], axis=axis) for axis in (_LEVEL, _UPRIGHT)]
    before = [after[axis] - costs[axis] for axis in (_LEVEL, _UPRIGHT)]
    entries = np.full(costs.shape[1:], _UNREACHED)
    entries[start] = 0
    runs: list[tuple[int, _Costs]] = []
    best, last_run, goal = _UNREACHED, 0, 0
    for number in range(_MOST_RUNS):
        axis = (direction + number) % 2
        runs.append((axis, entries))
        backward = (slice(None),) * axis + (slice(None, None, -1),)
        totals = np.minimum.accumulate(entries - after[axis], axis) + after[axis]
        returning = np.minimum.accumulate((entries + before[axis])[backward], axis)[backward] - before[axis]
        np.minimum(totals, returning, out=totals)
        finished = totals + ends[axis]
        if (cost := int(finished.min())) < best:
            best, last_run, goal = cost, number, int(finished.argmin())
        if best < _BLOCKED and number >= max(last_run + 2, 4):
            break
        entries = totals + costs[1 - axis] + _BEND
    cell = list(divmod(goal, costs.shape[2]))
    path = [(cell[0], cell[1])]
    for axis, entries in reversed(runs[: last_run + 1]):
        line, at = (slice(None), cell[1]) if axis == _LEVEL else (cell[0], slice(None)), cell[axis]
        along = np.maximum(after[axis][line][at] - after[axis][line], before[axis][line] - before[axis][line][at])
        cell[axis] = int((entries[line] + along).argmin())
        path.append((cell[0], cell[1]))
    return best, path[::-1]


def _lines(spans: Sequence[tuple[float, float]]) -> list[int]:
    """Return the lines of the grid that lie within or near any of the spans."""
    ranges = {(int(low // GRID) - _MARGINS[0], int(high // GRID) + _MARGINS[0] + 1) for low, high in spans}
    return [GRID * line for line in sorted({line for low, high in ranges for line in range(low, high)})]


def _distance(a: Point, b: Point) -> int:
    """A difference in height counts double, so that what lies in line comes first."""
    return abs(a[0] - b[0]) + 2 * abs(a[1] - b[1])


def _cells_of(path: Sequence[Point]) -> list[Point]:
    """Return all cells from the first corner to the last, in order."""
    cells = [path[0]]
    for (x, y), (to_x, to_y) in itertools.pairwise(path):
        right, down = (to_x > x) - (to_x < x), (to_y > y) - (to_y < y)
        cells += [(x + i * right, y + i * down) for i in range(1, abs(to_x - x) + abs(to_y - y) + 1)]
    return cells


def _straightened(path: Sequence[Point]) -> list[Point]:
    """Return a path without the points at which it does not turn."""
    corners = [path[0]]
    for point, following in itertools.pairwise(path[1:]):
        if not any(corners[-1][axis] == point[axis] == following[axis] for axis in (0, 1)):
            corners.append(point)
    return [*corners, path[-1]]
