"""Gives a part its size, the places of its ports, and the place of its name."""

import dataclasses
import math
from collections.abc import Collection, Sequence

from shaftline.model.outline import Outline, PortOutline

from .drawing import GRID, NAME_SIZE, PORT_NAME_SIZE, Box, Pin, Symbol, text_width
from .icons import look_of
from .shapes import BOTTOM, LEFT, RIGHT, TOP, Look, Side, box, polygon

_USUALLY_LEFT = {"flange_a", "flangeR", "flange_wheel", "p", "port_a", "port_p", "solid", "sun"}
_PITCH = 2 * GRID
"""The distance between the ports of a frame."""
_MOST_UNNAMED_PORTS = 3
"""On one side of a frame."""
_LABEL_HEIGHT, _LABEL_GAP = 13, 2
_SIGNAL_PORT = Look(polygon(-10, -6, 3, -6, 10, 0, 3, 6, -10, 6, style="paper"), 20, 20)
_PHYSICAL_PORT = Look(box(0, 0, 12, 12, "paper"), 20, 20, reach=(0, 0))

_Places = dict[str, tuple[Side, int]]


def symbol_of(name: str, outline: Outline, connected: Collection[str]) -> Symbol:
    """Return a part's symbol. Only the place of its name depends on which ports are connected."""
    look = look_of(outline)
    places = None if look.is_framed else _places_on_picture(look, outline.ports)
    if places is None:
        if not look.is_framed:  # a subclass has more ports than the picture has room for
            look = dataclasses.replace(look, is_framed=True, names_ports=True, inputs=LEFT, outputs=RIGHT, sides={})
        return _framed(name, outline, look, connected)
    return _symbol(name, outline, look, (look.width, look.height), places, connected)


def own_port_symbol(port: PortOutline, is_connected: bool) -> Symbol:
    """Return the symbol that stands for a port of the system itself. Inside, an input sends and an output receives."""
    inside = PortOutline("", port.domain, "out" if port.direction == "in" else "in" if port.direction else "")
    side = RIGHT if port.direction == "in" or (not port.direction and port.name in _USUALLY_LEFT) else LEFT
    look = _SIGNAL_PORT if port.direction else _PHYSICAL_PORT
    outline = Outline({"in": "input", "out": "output"}.get(port.direction, f"{port.domain} port"), (inside,))
    symbol = _symbol(port.name, outline, look, (look.width, look.height), {"": (side, 0)}, [""] * is_connected)
    width, outward = symbol.label.right - symbol.label.left, look.width / 2 + _LABEL_GAP
    label = Box(outward, -_LABEL_HEIGHT / 2, outward + width, _LABEL_HEIGHT / 2)
    return symbol._replace(is_own_port=True, label=label if side == LEFT else label.mirrored())


def _by_side(look: Look, ports: Sequence[PortOutline]) -> dict[Side, list[PortOutline]]:
    sides: dict[Side, list[PortOutline]] = {LEFT: [], RIGHT: [], TOP: [], BOTTOM: []}
    for port in sorted(
        ports, key=lambda port: (not port.direction, port.domain == "thermal", port.name not in look.first)
    ):
        if port.name in look.sides:
            side = look.sides[port.name]
        elif port.direction:
            side = look.inputs if port.direction == "in" else look.outputs
        elif port.optional:
            side = BOTTOM
        else:
            is_second = not sides[LEFT] and any(not other.direction for other in sides[RIGHT])
            side = LEFT if port.name in _USUALLY_LEFT or (is_second and look.is_framed) else RIGHT
        sides[side].append(port)
    return sides


def _places_on_picture(look: Look, ports: Sequence[PortOutline]) -> _Places | None:
    """Put the ports around a picture, from the middle of each side outward. Return None if they do not fit."""
    places: _Places = {}
    for side, members in _by_side(look, ports).items():
        half = (look.height if side[0] else look.width) // 2
        taken = [look.offsets.get(port.name) for port in members]
        free = sorted((at for at in range(GRID - half, half, GRID) if at not in taken), key=lambda at: (abs(at), -at))
        if taken.count(None) > len(free):
            return None
        for port, offset in zip(members, taken, strict=True):
            places[port.name] = side, free.pop(0) if offset is None else offset
    return places


def _framed(name: str, outline: Outline, look: Look, connected: Collection[str]) -> Symbol:
    sides = _by_side(look, outline.ports)
    rows = max(len(sides[LEFT]), len(sides[RIGHT]))
    if rows > _MOST_UNNAMED_PORTS:
        look = dataclasses.replace(look, names_ports=True)
    left, right = (
        max((text_width(port.name, PORT_NAME_SIZE) + 4 for port in sides[side] if look.names_ports), default=0)
        for side in (LEFT, RIGHT)
    )
    columns = max(len(sides[TOP]), len(sides[BOTTOM]))
    width = _PITCH * max(math.ceil((look.width + left + right) / _PITCH), columns)
    height = max(look.height, _PITCH * rows)
    places = {
        port.name: (side, _PITCH * i - GRID * (len(members) - 1))
        for side, members in sides.items()
        for i, port in enumerate(members)
    }
    return _symbol(name, outline, look, (width, height), places, connected)._replace(picture_x=(left - right) / 2)


def _symbol(
    name: str, outline: Outline, look: Look, size: tuple[int, int], places: _Places, connected: Collection[str]
) -> Symbol:
    right, bottom = size[0] // 2, size[1] // 2
    pins = {}
    for port in outline.ports:
        side, offset = places[port.name]
        x, y = (side[0] * right, offset) if side[0] else (offset, side[1] * bottom)
        pins[port.name] = Pin(port, x, y, side, port.name in connected)
    body = Box(-right, -bottom, right, bottom)
    return Symbol(name, outline, look, body, _label(name, body, list(pins.values())), pins)


def _label(name: str, body: Box, pins: Sequence[Pin]) -> Box:
    """The name stands below the part, or above it if wires leave below, or else beside those wires."""
    width = text_width(name, NAME_SIZE)
    below, above = ([pin.x for pin in pins if pin.is_connected and pin.facing == side] for side in (BOTTOM, TOP))
    top = body.top - _LABEL_GAP - _LABEL_HEIGHT if below and not above else body.bottom + _LABEL_GAP
    left = max(below) + GRID / 2 if below and above else -width / 2
    return Box(left, top, left + width, top + _LABEL_HEIGHT)
