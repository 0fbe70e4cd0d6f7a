"""From a plain description of a system to its drawing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from shaftline.compiler.connections import merged
from shaftline.compiler.flat import Layout, Net
from shaftline.model.outline import Outline, PortOutline, Position

from .drafts import best_draft
from .drawing import GRID, Box, Drawing, around
from .symbols import own_port_symbol, symbol_of


def describe(
    parts: Mapping[str, Outline],
    connections: Iterable[Sequence[str]],
    *,
    ports: Iterable[PortOutline] = (),
    positions: Mapping[str, Position] | None = None,
) -> Layout:
    """Describe a system that may be unfinished.

    Args:
        parts: The outline of each part, by name.
        connections: Lists of ports, as in a scenario: "engine.flange", or a bare name for one of `ports`. The name of
            an array stands for its elements. A port that does not exist is left out, since it cannot be drawn.
        ports: Those of the system itself.
        positions: Those of any of the parts.
    """
    own = tuple(ports)
    known = {f"{name}.{port.name}": (name, port) for name, outline in parts.items() for port in outline.ports}
    known |= {port.name: ("", port) for port in own}
    elements = defaultdict(list)
    for name in known:
        if name.endswith("]"):
            elements[name.rpartition("[")[0]].append(name)
    groups: list[Sequence[str]] = []
    for names in connections:
        groups += zip(*(elements.get(name, [name]) for name in names if name in known or name in elements))  # noqa: B905
    nets = []
    for group in merged(groups):
        ends = sorted((known[name] for name in group), key=lambda end: end[1].direction != ("out" if end[0] else "in"))
        if len(ends) > 1:
            nets.append(Net(ends[0][1].domain, tuple((owner, port.name) for owner, port in ends)))
    return Layout(dict(parts), nets, own, dict(positions or {}))


def arrange(layout: Layout, *, all_own_ports: bool = False) -> Drawing:
    """Place the parts that have no position, and route the wires. Given positions are rounded to the grid.

    The system's own ports are shown if they are connected, or with `all_own_ports`.
    """
    nets = [
        Net(net.domain, tuple((owner, port) if owner else (port, "") for owner, port in net.ends))
        for net in layout.nets
    ]
    connected = defaultdict(set)
    for name, port in (end for net in nets for end in net.ends):
        connected[name].add(port)
    symbols = {name: symbol_of(name, outline, connected[name]) for name, outline in layout.parts.items()}
    for own in layout.ports:
        if connected[own.name] or all_own_ports:
            symbols[own.name] = own_port_symbol(own, bool(connected[own.name]))
    parts, wires = best_draft(symbols, nets, layout.positions)
    corners = [Box(x, y, x, y) for wire in wires for path in wire.paths for x, y in path]
    left, top, right, bottom = around([*(box for part in parts.values() for box in part.boxes), *corners])
    return Drawing(parts, wires, Box(round(left) - GRID, round(top) - GRID, round(right) + GRID, round(bottom) + GRID))
