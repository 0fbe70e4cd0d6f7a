"""Finds a place for each row of parts.

The largest row comes first. Each further row goes where its wires to those before it are cheapest, by an estimate of
their lengths, bends and crossings. Then each row is taken up and put down again, now that it knows all the others.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaftline.compiler.connections import merged
from shaftline.compiler.flat import Net
from shaftline.model.outline import Position

from .drawing import CLEARANCE, GRID, Box, Part, Symbol, around
from .estimates import Links, hits, sketch
from .rows import hangs, is_physical, rows_of, wires_at
from .shapes import BOTTOM, LEFT, RIGHT, TOP

_Row: TypeAlias = list[Part]
_Array: TypeAlias = NDArray[np.float64]

# Costs are given as the length of wire, in pixels, that is as bad.
_FLIPPED_SHAFT, _FLIPPED_BLOCK, _SIGNALS_BELOW, _GROUND_ABOVE = 50, 25, 30, 250
_ON_A_SIGNAL, _ON_A_SHAFT = 60, 500
_PHYSICAL_WEIGHT = 2.0
_MAIN_BLOCK = 10
"""How much worse it is to flip a large block, or a port of the system, than a small block."""
_SHIFTS = np.array([0, 10, 20, 30, 40, 60, 80, 100, 130, 160, 200, 250, 320])
"""The distances from a port at which a row is tried."""
_SHORTLIST = 90
"""How many places are examined for crossings."""
_MOST_PARTNERS = 6
"""Of the ports of one net, those that a row may be placed by."""
_PASSES, _MOST_ROWS_TO_IMPROVE = 2, 40
_PAGE_WIDTH, _GROUP_GAP = 900, 30


def place(
    symbols: Mapping[str, Symbol], nets: Sequence[Net], given: Mapping[str, Position], attempt: int = 0
) -> dict[str, Part]:
    """Return every part in its place. Groups that nothing joins to a given part go below, side by side.

    Each later attempt takes the rows in another order, which is the same every time. It keeps the largest row, and
    those with large blocks, facing forward.
    """
    fixed = [
        Part(symbols[name].mirrored() if at.flip else symbols[name], _on_grid(at.x), _on_grid(at.y))
        for name, at in given.items()
        if name in symbols
    ]
    parts = {part.symbol.name: part for part in fixed}
    if len(parts) < len(symbols):
        rows = rows_of(symbols, nets, sorted(name for name in symbols if name not in parts))
        groups = merged([*([name] for name in symbols), *([name for name, _ in net.ends] for net in nets), list(parts)])
        group_of = {name: number for number, group in enumerate(groups) for name in group}
        members = defaultdict(list)
        for row in rows:
            members[group_of[row[0].symbol.name]].append(row)
        if fixed:
            parts = _Sheet(nets, fixed, attempt).filled(members.pop(group_of[fixed[0].symbol.name], []))
        loose = [list(_Sheet(nets, [], attempt).filled(group).values()) for group in members.values()]
        parts |= {part.symbol.name: part for part in _shelved(loose, list(parts.values()))}
    return {name: parts[name] for name in symbols}


class _Sheet:
    """The parts that have a place so far, with a sketch of the wires between them."""

    def __init__(self, nets: Sequence[Net], fixed: _Row, attempt: int) -> None:
        self.nets, self.attempt = nets, attempt
        self.nets_of: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for index, net in enumerate(nets):
            for name, port in net.ends:
                self.nets_of[name].append((index, port))
        self.parts: dict[str, Part] = {}
        self.rooms: dict[str, Box] = {}
        self.bodies: dict[str, list[Box]] = {}
        self.sketches: dict[int, list[Box]] = {}
        self.main_row: _Row = []
        self._put(fixed)

    def filled(self, rows: Sequence[_Row]) -> dict[str, Part]:
        """Place the rows, and return all parts."""
        waiting, done = sorted(rows, key=_importance, reverse=True), []
        self.main_row = waiting[0] if waiting else []
        if self.attempt:
            waiting[1:] = random.Random(self.attempt).sample(waiting[1:], len(waiting[1:]))
        while waiting:
            row = max(waiting, key=self._attachment)
            waiting.remove(row)
            self._put(self._best_place(row) if self.parts else row)
            done.append(row)
        for row in done * (_PASSES if 1 < len(done) <= _MOST_ROWS_TO_IMPROVE else 0):
            present = [self.parts.pop(part.symbol.name) for part in row]
            for part in row:
                del self.rooms[part.symbol.name], self.bodies[part.symbol.name]
            self._redraw(row)
            self._put(self._best_place(row, present))
        return self.parts

    def _put(self, row: _Row) -> None:
        for part in row:
            self.parts[part.symbol.name], self.rooms[part.symbol.name] = part, _room(part)
            self.bodies[part.symbol.name] = _obstacles(part)
        self._redraw(row)

    def _redraw(self, row: _Row) -> None:
        for index in {index for part in row for index, _ in self.nets_of[part.symbol.name]}:
            self.sketches[index] = sketch(self._placed_ends(index))

    def _placed_ends(self, index: int) -> list[tuple[Part, str]]:
        return [(self.parts[name], port) for name, port in self.nets[index].ends if name in self.parts]

    def _attachment(self, row: _Row) -> tuple[bool, bool, bool]:
        """Shafts come before signals, and the system's own ports last."""
        joined = [index for part in row for index, _ in self.nets_of[part.symbol.name] if index in self.sketches]
        by_shaft = any(self.nets[index].domain != "signal" for index in joined)
        return bool(joined), not all(part.symbol.is_own_port for part in row), by_shaft

    def _best_place(self, row: _Row, present: _Row | None = None) -> _Row:
        mirrored = [Part(part.symbol.mirrored(), -part.x, part.y) for part in row]
        ways = [row, mirrored]
        if self.attempt and (row is self.main_row or any(part.symbol.look.names_ports for part in row)):
            ways = [min(ways, key=lambda way: sum(flip_cost(part.symbol) for part in way))]
        return min((self._tried(each, present) for each in ways), key=lambda found: found[0])[1]

    def _links(self, row: _Row) -> Links:
        links = Links()
        own = {index: (part, port) for part in row for index, port in self.nets_of[part.symbol.name]}
        for index, end in own.items():
            if partners := self._placed_ends(index):
                weight = 1.0 if self.nets[index].domain in ("signal", "thermal") else _PHYSICAL_WEIGHT
                links.add(index, end, partners[:1] + partners[1:][1 - _MOST_PARTNERS :], weight)
        return links

    def _tried(self, row: _Row, present: _Row | None) -> tuple[float, _Row]:
        """Return the cost of the best place for a row that faces as it is given, and the row in that place."""
        links, rooms = self._links(row), np.array(list(self.rooms.values()))
        own_rooms = np.array([_room(part) for part in row])
        xs, ys = (_candidates(aligned) for aligned in links.aligning_shifts().T)
        ys = np.append(ys, [_on_grid(rooms[:, 3].max() - own_rooms[:, 1].min()) + GRID])  # below all, there is room
        if present:
            xs, ys = np.union1d(xs, [present[0].x - row[0].x]), np.union1d(ys, [present[0].y - row[0].y])
        columns, lines = np.nonzero(_is_free(own_rooms, rooms, xs, ys))
        shifts = np.stack([xs[columns], ys[lines]], axis=1)
        leaning = self._leaning(row, shifts, links)
        shortlist = np.argsort(links.plain_cost(shifts) + leaning, kind="stable")[:_SHORTLIST]
        if present:
            stays = np.flatnonzero((shifts == (present[0].x - row[0].x, present[0].y - row[0].y)).all(axis=1))
            shortlist = np.append(stays, shortlist)
        shifts = shifts[shortlist]
        wires = np.array([(*run, index) for index, runs in self.sketches.items() for run in runs]).reshape(-1, 5)
        bodies = np.array([box for boxes in self.bodies.values() for box in boxes])
        own_bodies = np.array([box for part in row for box in _obstacles(part)])
        costs = links.full_cost(shifts, bodies, own_bodies, wires) + leaning[shortlist]
        prices = [_ON_A_SIGNAL if self.nets[int(index)].domain == "signal" else _ON_A_SHAFT for index in wires[:, 4]]
        costs += (hits(own_bodies + np.tile(shifts, 2)[:, None], wires[:, :4]).sum(axis=1) * prices).sum(axis=1)
        x, y = shifts[costs.argmin()]
        return costs.min(), [Part(part.symbol, part.x + int(x), part.y + int(y)) for part in row]

    def _leaning(self, row: _Row, shifts: _Array, links: Links) -> _Array:
        """Return what speaks against each place apart from the wires: flipped parts, low signals and high grounds."""
        costs = np.full(len(shifts), float(sum(flip_cost(part.symbol) for part in row)))
        if hangs(row[0].symbol):
            costs += _GROUND_ABOVE * (shifts[:, 1] < links.aligning_shifts()[:, 1].max())
        shafts = [part.y for part in self.parts.values() if is_physical(part.symbol)]
        if shafts and all(not is_physical(part.symbol) or part.symbol.look.role == "sensor" for part in row):
            costs += _SIGNALS_BELOW * (shifts[:, 1] >= min(shafts)) * (not row[0].symbol.is_own_port)
        return costs


def flip_cost(symbol: Symbol) -> float:
    """Return how bad it is that a part is flipped, or 0 if it is not."""
    if not symbol.flip:
        return 0
    if not is_physical(symbol):
        return _FLIPPED_BLOCK * (_MAIN_BLOCK if symbol.is_own_port or symbol.look.names_ports else 1)
    is_in_line = wires_at(symbol, LEFT) and wires_at(symbol, RIGHT) and symbol.look.role != "sensor"
    return _FLIPPED_SHAFT if is_in_line or symbol.look.role == "source" else 1


def _importance(row: _Row) -> tuple[int, int]:
    return sum(is_physical(part.symbol) for part in row), sum(len(part.symbol.pins) for part in row)


def _obstacles(part: Part) -> list[Box]:
    """Return what wires keep clear of."""
    return [Box(b.left - CLEARANCE, b.top - CLEARANCE, b.right + CLEARANCE, b.bottom + CLEARANCE) for b in part.boxes]


def _room(part: Part) -> Box:
    """Return what a part needs for itself, its name, and the wires that leave it."""
    body, label = part.boxes
    if part.symbol.is_own_port:  # they are low enough to stand in front of neighbouring ports
        return around([Box(body.left - _channel(1), body.top, body.right + _channel(1), body.bottom), label])
    left, top, right, bottom = (_channel(wires_at(part.symbol, side)) for side in (LEFT, TOP, RIGHT, BOTTOM))
    wired = Box(body.left - left, body.top - top, body.right + right, body.bottom + bottom)
    return around([wired, Box(label.left - 5, label.top - 5, label.right + 5, label.bottom + 5)])


def _channel(wires: int) -> float:
    """Return the room beside a part for some wires. The points in front of two parts' ports never coincide."""
    return GRID * (1 + 0.75 * wires)


def _candidates(aligned: _Array) -> _Array:
    """Return the shifts along one axis that are tried, around those that put a port in line with its partner."""
    centres = np.unique([aligned.min(), _on_grid(float(np.median(aligned))), aligned.max()])
    return np.union1d(aligned, centres[:, None] + np.concatenate([_SHIFTS, -_SHIFTS]))


def _is_free(own: _Array, others: _Array, xs: _Array, ys: _Array) -> NDArray[np.bool_]:
    """Tell for each shift in x and in y whether no rectangle of a row overlaps another."""
    lows = (others[:, None, :2] - own[:, 2:]).reshape(-1, 2)
    highs = (others[:, None, 2:] - own[:, :2]).reshape(-1, 2)
    in_x, in_y = ((at[:, None] > lows[:, i]) & (at[:, None] < highs[:, i]) for i, at in enumerate((xs, ys)))
    return np.asarray(in_x.astype(np.float32) @ in_y.T.astype(np.float32) == 0)


def _shelved(groups: Sequence[_Row], above: _Row) -> Iterable[Part]:
    """Put groups side by side in lines, like words on a page, below some parts that stay where they are."""
    used = around(map(_room, above))
    x, top, bottom = used.left, used.bottom + _GROUP_GAP * bool(above), used.bottom
    for group in sorted(groups, key=len, reverse=True):
        box = around(map(_room, group))
        if x > used.left and x - used.left + box.right - box.left > _PAGE_WIDTH:
            x, top = used.left, bottom + _GROUP_GAP
        right, down = _on_grid(x - box.left), _on_grid(top - box.top)
        yield from (Part(part.symbol, part.x + right, part.y + down) for part in group)
        x, bottom = box.right + right + _GROUP_GAP, max(bottom, box.bottom + down)


def _on_grid(value: float) -> int:
    return GRID * round(value / GRID)
