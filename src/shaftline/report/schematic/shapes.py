"""The vocabulary that icons are built from. The origin is an icon's centre, and y runs downward."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

Style: TypeAlias = Literal["line", "thin", "thick", "dashed", "body", "paper", "solid", "accent"]
"""The first four are strokes. "body" is filled grey, "paper" white, "solid" dark, and "accent" shows a part's mode."""
Side: TypeAlias = tuple[int, int]
LEFT, RIGHT, TOP, BOTTOM = (-1, 0), (1, 0), (0, -1), (0, 1)


class Path(NamedTuple):
    """Lines, in the notation of SVG."""

    data: str
    style: Style


class Text(NamedTuple):
    """A text around a point. It stays readable in a flipped part."""

    text: str
    x: float = 0
    y: float = 0
    size: float = 12


Shapes: TypeAlias = tuple[Path | Text, ...]


@dataclass(frozen=True)
class Look:
    """An icon, and where its ports go.

    Attributes:
        shapes: The picture.
        width: That of the picture. It is a multiple of 20, as is the height.
        height: That of the picture.
        reach: How far from the centre the lines from the ports end: those from the sides, and those from above and
            below. They pass under the picture.
        sides: The side of each port that is not on its usual one.
        offsets: The distance of some ports from the middle of their side. The others take free places.
        first: Ports that come before the others of their side.
        inputs: The side of the signal inputs.
        outputs: The side of the signal outputs.
        is_framed: Whether the picture stands in a frame, which grows with the number of ports.
        names_ports: Whether the frame shows the names of the ports.
        role: A "source" is best at the left, a "sensor" beside the shaft, and the outputs of a "plant" feed back.
    """

    shapes: Shapes
    width: int = 60
    height: int = 40
    reach: tuple[float, float] = (10, 10)
    sides: Mapping[str, Side] = field(default_factory=dict)
    offsets: Mapping[str, int] = field(default_factory=dict)
    first: tuple[str, ...] = ()
    inputs: Side = TOP
    outputs: Side = TOP
    is_framed: bool = False
    names_ports: bool = False
    role: Literal["", "source", "sensor", "plant"] = ""


def block(shapes: Shapes, width: int = 40, *, names_ports: bool = False, **sides: Side) -> Look:
    """A picture in a frame, with the inputs at the left and the outputs at the right."""
    return Look(shapes, width, sides=sides, inputs=LEFT, outputs=RIGHT, is_framed=True, names_ports=names_ports)


def path(data: str, style: Style = "line") -> Shapes:
    """Any lines and curves."""
    return (Path(data, style),)


def line(*coordinates: float, style: Style = "line") -> Shapes:
    """Straight lines through the points x, y, x, y and so on."""
    return path("M" + " ".join(f"{round(value, 1) + 0.0:g}" for value in coordinates), style)


def polygon(*coordinates: float, style: Style = "body") -> Shapes:
    """A closed `line`."""
    return path("M" + " ".join(f"{round(value, 1) + 0.0:g}" for value in coordinates) + "z", style)


def box(x: float, y: float, width: float, height: float, style: Style = "body") -> Shapes:
    """A rectangle around a point."""
    return path(f"M{x - width / 2:g} {y - height / 2:g}h{width:g}v{height:g}h{-width:g}z", style)


def circle(x: float, y: float, radius: float, style: Style = "paper") -> Shapes:
    """A circle around a point."""
    half = f"a{radius:g} {radius:g} 0 1 0"
    return path(f"M{x - radius:g} {y:g}{half} {2 * radius:g} 0{half} {-2 * radius:g} 0z", style)


def text(words: str, x: float = 0, y: float = 0, size: float = 12) -> Shapes:
    """A text around a point."""
    return (Text(words, x, y, size),)


def head(x: float, y: float, degrees: float, length: float = 6) -> Shapes:
    """The head of an arrow with its tip at a point. At 0 degrees it points right, and at 90 down."""
    along_x, along_y = length * math.cos(math.radians(degrees)), length * math.sin(math.radians(degrees))
    base_x, base_y, spread = x - along_x, y - along_y, 0.4
    corner = (base_x - spread * along_y, base_y + spread * along_x)
    return polygon(x, y, *corner, base_x + spread * along_y, base_y - spread * along_x, style="solid")


def arrow(x: float, y: float, to_x: float, to_y: float) -> Shapes:
    """A straight arrow."""
    return line(x, y, to_x, to_y, style="thin") + head(to_x, to_y, math.degrees(math.atan2(to_y - y, to_x - x)), 5)


def zigzag(left: float, right: float, y: float = 0, height: float = 7) -> Shapes:
    """A spring."""
    peaks = 6
    step = (right - left) / peaks
    points = [value for i in range(peaks) for value in (left + step * (i + 0.5), y - height * (-1) ** i)]
    return line(left, y, *points, right, y)


def winding(left: float, right: float, y: float = 0, turns: int = 4) -> Shapes:
    """A coil, as a row of arcs."""
    radius = (right - left) / turns / 2
    return path(f"M{left:g} {y:g}" + f"a{radius:g} {radius:g} 0 0 1 {2 * radius:g} 0" * turns)


def ground(x: float, y: float, width: float = 20) -> Shapes:
    """The housing: a level line with hatching below it."""
    strokes = "".join(f"M{x - width / 2 + 4 * i:g} {y:g}l-3 4" for i in range(1, int(width / 4) + 1))
    return line(x - width / 2, y, x + width / 2, y) + path(strokes, "thin")


def cog(x: float, y: float, radius: float, teeth: int = 10) -> Shapes:
    """A toothed wheel, seen along its axis."""
    corners = [(0.0, -1.5), (0.15, 1.5), (0.45, 1.5), (0.6, -1.5)]
    polar = [(math.tau * (i + at) / teeth, radius + rise) for i in range(teeth) for at, rise in corners]
    return polygon(*(value for angle, r in polar for value in (x + r * math.cos(angle), y + r * math.sin(angle))))
