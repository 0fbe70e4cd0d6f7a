"""A simple layout, so that a graphical Modelica tool shows the parts and their connections."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

from shaftline.model import Input, Output, Port
from shaftline.model.declarations import Declaration
from shaftline.model.system import End

from .connectors import is_second

Point = tuple[float, float]

_EDGE = 100
"""Half the width of an icon, in its own coordinates."""
_HALF = 10
"""Half the width of a part in a diagram."""
_PITCH = 50
"""The distance between two parts."""
_COLOURS = {
    "signal": "{0, 0, 127}",
    "electrical": "{0, 0, 255}",
    "thermal": "{191, 0, 0}",
    "translational": "{0, 127, 0}",
}
ICON = (
    "Icon(graphics = {Rectangle(extent = {{-100, -100}, {100, 100}}, fillColor = {255, 255, 255}, "
    'fillPattern = FillPattern.Solid), Text(extent = {{-150, 150}, {150, 110}}, textString = "%name")})'
)


def port_positions(ports: Mapping[str, Declaration]) -> dict[str, Point]:
    """Spread some ports over the edges of an icon, where the Modelica Standard Library has such ports."""
    has_shaft = "flange_a" in ports
    edges: dict[Point, list[str]] = defaultdict(list)
    for name, port in ports.items():
        if isinstance(port, Port) and port.grounded:
            edge = (0, -1)
        elif isinstance(port, Input | Output) and has_shaft:
            edge = (0, 1)
        else:
            edge = (
                (1, 0)
                if isinstance(port, Output) or is_second(name) or name in ("flange", "ring", "flangeT")
                else (-1, 0)
            )
        edges[edge].append(name)
    positions: dict[str, Point] = {}
    for (x, y), names in edges.items():
        for number, name in enumerate(names):
            along = round(_EDGE * (1 - (2 * number + 1) / len(names)))
            positions[name] = (_EDGE * x, along) if x else (along, _EDGE * y)
    return positions


def placement(centre: Point) -> str:
    """Write the annotation of a part or a connector, with the space before it."""
    return f" annotation(Placement(transformation(extent = {_square(centre)})))"


def _square(centre: Point) -> str:
    return _points([(centre[0] - _HALF, centre[1] - _HALF), (centre[0] + _HALF, centre[1] + _HALF)])


def _points(points: Iterable[Point]) -> str:
    return "{" + ", ".join(f"{{{x:g}, {y:g}}}" for x, y in points) + "}"


class Diagram:
    """The places of one system's parts. Each stands in the column beside a part that it is connected to."""

    def __init__(self, ports: Mapping[str, Mapping[str, Point]], nets: Sequence[Sequence[End]]) -> None:
        """`ports` has the positions of each part's ports on its icon, and under "" those of the system's own."""
        self._ports = ports
        self._cells: dict[str, tuple[int, int]] = {}
        nets_of: dict[str, list[tuple[str, Sequence[End]]]] = defaultdict(list)
        for ends in nets:
            for part, port in ends:
                nets_of[part].append((port, ends))
        taken: set[tuple[int, int]] = set()
        for first in filter(None, ports):
            waiting = deque([(first, 0, max((row + 1 for _, row in taken), default=0))])
            while waiting:
                part, column, row = waiting.popleft()
                if part in self._cells:
                    continue
                while (column, row) in taken:
                    row += 1
                self._cells[part] = column, row
                taken.add((column, row))
                for port, ends in nets_of[part]:
                    x, y = ports[part].get(port, (0, 0))
                    step = (round(x / _EDGE), 0) if abs(x) == _EDGE else (-1, -round(y / _EDGE))
                    waiting += [(other, column + step[0], row + step[1]) for other, _ in ends if other]
        columns, rows = zip(*self._cells.values(), strict=True) if self._cells else ((0,), (0,))
        self._middle = (min(columns) + max(columns)) / 2, (min(rows) + max(rows)) / 2
        self._scale = [max(_PITCH * (max(each) - min(each) + 2) / 2 / _EDGE, 1) for each in (columns, rows)]

    def centre(self, part: str) -> Point:
        """Return where a part stands."""
        column, row = self._cells[part]
        return _PITCH * (column - self._middle[0]), _PITCH * (self._middle[1] - row)

    def own_placement(self, port: str) -> str:
        """Write the annotation of one of the system's own connectors, which has a place on its icon too."""
        on_icon, in_diagram = self._ports[""][port], self._point(("", port))
        if on_icon == in_diagram:
            return placement(on_icon)
        places = f"transformation(extent = {_square(in_diagram)}), iconTransformation(extent = {_square(on_icon)})"
        return f" annotation(Placement({places}))"

    def line(self, first: End, second: End, domain: str) -> str:
        """Write the annotation of a connection, with the space before it."""
        start, end = self._point(first), self._point(second)
        middle = (start[0] + end[0]) / 2
        corners = [] if start[1] == end[1] else [(middle, start[1]), (middle, end[1])]
        colour = f", color = {_COLOURS[domain]}" if domain in _COLOURS else ""
        return f" annotation(Line(points = {_points([start, *corners, end])}{colour}))"

    @property
    def annotation(self) -> str:
        """The class's entry for the size of its diagram."""
        x, y = (_EDGE * scale for scale in self._scale)
        return f"Diagram(coordinateSystem(extent = {_points([(-x, -y), (x, y)])}))"

    def _point(self, end: End) -> Point:
        part, port = end
        x, y = self._ports[part].get(port.partition("[")[0], (0, 0))
        if not part:
            return round(x * self._scale[0]), round(y * self._scale[1])
        centre = self.centre(part)
        return centre[0] + x * _HALF / _EDGE, centre[1] + y * _HALF / _EDGE
