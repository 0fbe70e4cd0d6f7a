"""Quick estimates of what wires will cost, for many places of a row at once.

A wire is taken to have one corner between the points in front of its ports. Costs are in pixels of wire.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .drawing import GRID, Box, Part

_BEND, _CROSSING, _THROUGH_A_PART = 25, 90, 70
_Array: TypeAlias = NDArray[np.float64]
_Port: TypeAlias = tuple[Part, str]


class Links:
    """The nets that join a row to parts that have their places. Each net is reached at its cheapest port."""

    def __init__(self) -> None:
        self._pairs: list[tuple[float, ...]] = []
        """The points in front of both ports, the directions in which they face, the net, and whether it has a wire."""
        self._firsts: list[int] = []
        self._weights: list[float] = []

    def add(self, net: int, own: _Port, partners: Sequence[_Port], weight: float) -> None:
        """Add a net, with the row's port and some of the ports that have their places."""
        self._firsts.append(len(self._pairs))
        self._weights.append(weight)
        start, leaving = own[0].point(own[1], GRID), own[0].symbol.pins[own[1]].facing
        for part, port in partners:
            facing = part.symbol.pins[port].facing
            self._pairs.append((*start, *part.point(port, GRID), *leaving, *facing, net, len(partners) > 1))

    def aligning_shifts(self) -> _Array:
        """Return the shifts of the row that bring the points in front of two ports together."""
        pairs = np.array(self._pairs, dtype=float)
        return np.asarray(pairs[:, 2:4] - pairs[:, 0:2])

    def plain_cost(self, shifts: _Array) -> _Array:
        """Return the cost of the lengths and the bends, for each shift of the row."""
        return self._total(np.minimum(*self._both_ways(shifts)))

    def full_cost(self, shifts: _Array, bodies: _Array, own_bodies: _Array, wires: _Array) -> _Array:
        """Return the cost with that of what is in the way. Each of `wires` is a rectangle, followed by its net."""
        pairs = np.array(self._pairs, dtype=float)
        starts = pairs[:, 0:2] + shifts[:, None]
        goals = np.broadcast_to(pairs[:, 2:4], starts.shape)
        reach = np.concatenate([np.minimum(starts, goals).min(axis=(0, 1)), np.maximum(starts, goals).max(axis=(0, 1))])
        bodies, wires = bodies[hits(reach, bodies)], wires[hits(reach, wires[:, :4] + [-1, -1, 1, 1])]
        is_foreign = pairs[:, 8, None] != wires[:, 4]
        ways = []
        for cost, is_level_first in zip(self._both_ways(shifts), (True, False), strict=True):
            corners = np.where([is_level_first, not is_level_first], goals, starts)
            for ends in (starts, goals):
                runs = np.concatenate([np.minimum(ends, corners), np.maximum(ends, corners)], axis=2)
                cost += _THROUGH_A_PART * hits(runs, bodies).sum(axis=2)
                cost += _THROUGH_A_PART * hits(runs - np.tile(shifts, 2)[:, None], own_bodies).sum(axis=2)
                cost += _CROSSING * (hits(runs, wires[:, :4]) & is_foreign).sum(axis=2)
            ways.append(cost)
        return self._total(np.minimum(*ways))

    def _both_ways(self, shifts: _Array) -> tuple[_Array, _Array]:
        """Return the plain costs, by shift and pair, of going level and then upright, and of the reverse."""
        x, y, to_x, to_y, out_x, out_y, in_x, in_y, _, is_wired = np.array(self._pairs, dtype=float).T
        dx, dy = to_x - x - shifts[:, :1], to_y - y - shifts[:, 1:]
        level, upright = np.sign(dx), np.sign(dy)
        only_level, only_upright = level * (dy == 0), upright * (dx == 0)
        common = abs(dx) + abs(dy) + _BEND * abs(level * upright)

        def turns(first_x: _Array, first_y: _Array, last_x: _Array, last_y: _Array) -> _Array:
            leaving, arriving = 1 - first_x * out_x - first_y * out_y, 1 + last_x * in_x + last_y * in_y
            arriving = np.where((arriving == 1) & (is_wired > 0), 0, arriving)  # a junction is no bend
            touching = (dx == 0) & (dy == 0)
            return np.asarray(np.where(touching, 1 + out_x * in_x + out_y * in_y, leaving**2 + arriving**2))

        return (
            common + _BEND * turns(level, only_upright, only_level, upright),
            common + _BEND * turns(only_level, upright, level, only_upright),
        )

    def _total(self, costs: _Array) -> _Array:
        return np.asarray((np.minimum.reduceat(costs, self._firsts, axis=1) * self._weights).sum(axis=1))


def hits(boxes: _Array, others: _Array) -> NDArray[np.bool_]:
    """Tell which of `others` each rectangle overlaps. A straight run is a rectangle with no width or no height."""
    left, top, right, bottom = (boxes[..., i, None] for i in range(4))
    return np.asarray((left < others[:, 2]) & (right > others[:, 0]) & (top < others[:, 3]) & (bottom > others[:, 1]))


def sketch(ports: Sequence[_Port]) -> list[Box]:
    """Return the straight runs that are likely to join some ports. Each is joined to the nearest before it."""
    points = [part.point(port, GRID) for part, port in ports]
    runs = []
    for number, (part, port) in enumerate(ports[1:], 1):
        (x, y), facing = points[number], part.symbol.pins[port].facing
        to_x, to_y = min(points[:number], key=lambda point: abs(point[0] - x) + abs(point[1] - y))
        is_level_first = facing[0] * (to_x - x) > 0 or facing[1] * (to_y - y) < 0
        level, upright = (y, to_x) if is_level_first else (to_y, x)
        runs += [Box(min(x, to_x) - 1, level, max(x, to_x) + 1, level)]
        runs += [Box(upright, min(y, to_y), upright, max(y, to_y))] * (y != to_y)
    return runs
