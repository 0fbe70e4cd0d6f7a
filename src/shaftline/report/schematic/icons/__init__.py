"""The icon of every type of the library, by the name that a scenario gives the type."""

import dataclasses

from shaftline.model.icon import Icon
from shaftline.model.outline import Outline

from ..drawing import text_width
from ..shapes import Look, Shapes, block, box, circle, line, path, text
from . import circuits, drivelines, machines, mechanics, signals

LOOKS: dict[str, Look] = {
    f"{library}.{name}": look
    for module in (circuits, drivelines, machines, mechanics, signals)
    for library, looks in module.LIBRARIES.items()
    for name, look in looks.items()
}
_SYSTEM = path("M-8 -6H0V6H8", "thin") + box(-9, -6, 10, 9) + box(9, 6, 10, 9)
_TYPE_SIZE, _LONGEST_TYPE = 9, 16


def look_of(outline: Outline) -> Look:
    """Return a part's own icon, or that of its nearest base that has one, or else a plain frame."""
    for icon in outline.icons:
        if isinstance(icon, Icon):
            return block(_shapes_of(icon), _width_for(icon.text, 12, least=44), names_ports=True)
        if icon in LOOKS:
            return LOOKS[icon]
    if outline.is_system:
        return dataclasses.replace(block(_SYSTEM, names_ports=True), role="plant")
    name = outline.type_name.lstrip("_")
    shown = name if len(name) <= _LONGEST_TYPE else f"{name[: _LONGEST_TYPE - 1]}…"
    return block(text(shown, size=_TYPE_SIZE), _width_for(shown, _TYPE_SIZE, least=20), names_ports=True)


def _width_for(words: str, size: float, least: int) -> int:
    return max(least, round(text_width(words, size)) + 10)


def _shapes_of(icon: Icon) -> Shapes:
    """A user's y runs upward, as in a graph. The picture shrinks a little, to stay clear of the frame."""
    scale, shapes = 0.9, Shapes()
    for x, y, radius in icon.circles:
        shapes += circle(round(scale * x, 1), round(-scale * y, 1), round(scale * radius, 1), "line")
    for points in icon.lines:
        coordinates = (value for x, y in points for value in (scale * x, -scale * y))
        shapes += line(*coordinates, style="body" if points[0] == points[-1] else "line")
    return shapes + (text(icon.text) if icon.text else ())
