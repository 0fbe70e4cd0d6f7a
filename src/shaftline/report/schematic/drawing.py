"""A finished schematic, as geometry. Lengths are in pixels, with x to the right and y downward."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from shaftline.model.outline import Outline, PortOutline

from .shapes import Look

GRID = 10
"""The centres of parts, their ports and all wires lie on multiples of this."""
CLEARANCE = 3
"""The least distance of a wire from a part or a name."""
NAME_SIZE, PORT_NAME_SIZE = 11, 9
"""The sizes of the fonts."""

Point: TypeAlias = tuple[int, int]
End: TypeAlias = tuple[str, str]
"""A part's name and its port's. A system's own port is shown as a part of that name, whose port has the name ""."""


class Box(NamedTuple):
    """A rectangle."""

    left: float
    top: float
    right: float
    bottom: float

    def moved(self, x: float, y: float) -> Box:
        """Return it moved by this much."""
        return Box(self.left + x, self.top + y, self.right + x, self.bottom + y)

    def mirrored(self) -> Box:
        """Return its image about x = 0."""
        return Box(-self.right, self.top, -self.left, self.bottom)


class Pin(NamedTuple):
    """A port on the edge of its part, measured from the part's centre."""

    port: PortOutline
    x: int
    y: int
    facing: Point
    """The direction in which a wire leaves it."""
    is_connected: bool


class Symbol(NamedTuple):
    """A part with its size, its pins and the place of its name, all measured from its centre."""

    name: str
    outline: Outline
    look: Look
    body: Box
    label: Box
    pins: dict[str, Pin]
    picture_x: float = 0
    """The middle of the picture in a frame, which the names of the ports may push aside."""
    is_own_port: bool = False
    flip: bool = False

    def mirrored(self) -> Symbol:
        """Return it with left and right exchanged."""
        pins = {name: pin._replace(x=-pin.x, facing=(-pin.facing[0], pin.facing[1])) for name, pin in self.pins.items()}
        return self._replace(label=self.label.mirrored(), pins=pins, picture_x=-self.picture_x, flip=not self.flip)


class Part(NamedTuple):
    """A symbol in its place."""

    symbol: Symbol
    x: int
    y: int

    @property
    def boxes(self) -> tuple[Box, Box]:
        """What its body and its name cover."""
        return self.symbol.body.moved(self.x, self.y), self.symbol.label.moved(self.x, self.y)

    def point(self, port: str, ahead: int = 0) -> Point:
        """Return the place of a port, or the point that lies `ahead` of it."""
        pin = self.symbol.pins[port]
        return self.x + pin.x + ahead * pin.facing[0], self.y + pin.y + ahead * pin.facing[1]


class Wire(NamedTuple):
    """The lines of one net. Each path begins at a port, and ends at another port or on an earlier path."""

    domain: str
    ends: tuple[End, ...]
    paths: list[list[Point]]
    junctions: list[Point]


class Drawing(NamedTuple):
    """The parts by name, the wires, and the rectangle that holds them all."""

    parts: dict[str, Part]
    wires: list[Wire]
    bounds: Box


def around(boxes: Iterable[Box]) -> Box:
    """Return the smallest rectangle that holds some others."""
    lefts, tops, rights, bottoms = zip(*(list(boxes) or [Box(0, 0, 0, 0)]), strict=True)
    return Box(min(lefts), min(tops), max(rights), max(bottoms))


def text_width(text: str, size: float) -> float:
    """Estimate the width of a text, generously enough for the usual sans-serif fonts."""
    return size * sum(map(_width_in_ems, text))


def _width_in_ems(letter: str) -> float:
    if letter in "mwMW" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.4 if letter in "fijlrt[], ." else 0.76 if letter.isupper() else 0.62
