"""Writes a drawing as SVG, and as data for a page that draws it itself. All text of the user's is escaped."""

import functools
import html
from collections.abc import Collection, Iterator
from importlib import resources
from typing import Any

from markupsafe import Markup

from shaftline.model.errors import join
from shaftline.model.outline import Outline
from shaftline.runtime.escaping import xml_text

from .drawing import Box, Drawing, Part, Pin, Symbol, Wire
from .shapes import Path
from .symbols import symbol_of

DOMAINS = ("rotational", "translational", "electrical", "three-phase", "magnetic", "hydraulic", "thermal", "signal")
"""Those that have a line style. A user's own domain has the class "other"."""
_SMALLEST_SCALE = 0.6
"""On a narrow page, a schematic that would have to shrink further is scrolled instead."""
_ARROW_LENGTH, _ARROW_HALF_WIDTH = 7, 3
_SIGNAL_DOT, _PHYSICAL_DOT = 2.7, 4.3
"""The radii of junctions."""


@functools.cache
def style_sheet() -> Markup:
    """Return the CSS that schematics and icons need."""
    return Markup(resources.files(__package__).joinpath("schematic.css").read_text("utf-8"))


def svg_of(drawing: Drawing, path: str = "", opening: Collection[str] = ()) -> Markup:
    """Return a drawing as an element of a page.

    Args:
        drawing: What `arrange` gave.
        path: The dotted name of the system, which goes before the names of its parts in `data-part`.
        opening: The dotted names of the parts whose insides the page holds too.
    """
    width = drawing.bounds.right - drawing.bounds.left
    label = _escaped(f"Schematic of {path or 'the system'}")
    return Markup(
        f'<svg class="shaftline-svg" role="group" aria-label="{label}" viewBox="{_view(drawing.bounds)}" '
        f'style="max-width:{width:g}px;min-width:{_SMALLEST_SCALE * width:.0f}px">'
        f"{_content(drawing, path, opening)}</svg>"
    )


def svg_file(element: str) -> str:
    """Return what `svg_of` gave as a file of its own, with its styles and a white background."""
    opening, _, content = str(element).partition(">")
    view = opening.rpartition('viewBox="')[2].partition('"')[0]
    _, _, width, height = view.split()
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="shaftline-svg" viewBox="{view}" width="{width}" '
        f'height="{height}" style="background:#fff">\n<style>{style_sheet()}</style>\n{content}\n'
    )


def icon_svg(outline: Outline) -> Markup:
    """Return the icon of a type as an element of its own, as for a palette. It shows no names of ports."""
    if (symbol := symbol_of("", outline, ())).look.names_ports:
        symbol = symbol_of("", outline._replace(ports=()), ())
    left, top, right, bottom = symbol.body
    view = Box(left - 2, top - 2, right + 2, bottom + 2)
    size = f'width="{view.right - view.left:g}" height="{view.bottom - view.top:g}"'
    return Markup(f'<svg class="shaftline-svg" aria-hidden="true" viewBox="{_view(view)}" {size}>{_icon(symbol)}</svg>')


def data_of(drawing: Drawing) -> dict[str, Any]:
    """Return a drawing as data that JSON can hold.

    A part's `x` and `y` are its centre. Its `label`, its ports and its `svg` are measured from there, and are flipped
    already. `svg` holds the icon, the name and an element with `data-port` for each port. A wire's `ends` are named as
    in a scenario, with a signal's source first. Its `svg` holds its `paths`, its junction dots and its arrows.
    """
    return {
        "bounds": drawing.bounds._asdict(),
        "parts": [_part_data(part) for part in drawing.parts.values()],
        "wires": [
            {
                "domain": wire.domain,
                "ends": [join(*end) for end in wire.ends],
                "paths": [[list(point) for point in path] for path in wire.paths],
                "junctions": [list(point) for point in wire.junctions],
                "svg": _wire(wire, drawing),
            }
            for wire in drawing.wires
        ],
    }


def class_of(domain: str) -> str:
    """Return the CSS class of a domain."""
    return domain if domain in DOMAINS else "other"


def _part_data(part: Part) -> dict[str, Any]:
    symbol = part.symbol
    return {
        "name": symbol.name,
        "type": symbol.outline.type_name,
        "x": part.x,
        "y": part.y,
        "flip": symbol.flip,
        "width": 2 * symbol.body.right,
        "height": 2 * symbol.body.bottom,
        "label": symbol.label._asdict(),
        "is_system": symbol.outline.is_system,
        "is_own_port": symbol.is_own_port,
        "ports": [
            {**pin.port._asdict(), "x": pin.x, "y": pin.y, "facing": list(pin.facing), "connected": pin.is_connected}
            for pin in symbol.pins.values()
        ],
        "svg": _symbol(symbol),
    }


def _content(drawing: Drawing, path: str, opening: Collection[str]) -> str:
    elements = [_wire(wire, drawing) for wire in drawing.wires]
    for name, (symbol, x, y) in drawing.parts.items():
        dotted = join(path, name)
        kind = "own-port" if symbol.is_own_port else "part"
        opens, plus = (' data-opens=""', _plus(symbol.body)) if dotted in opening else ("", "")
        mode_y = symbol.body.top - 6 if symbol.label.top > 0 else symbol.body.bottom + 6  # opposite the name
        elements.append(
            f'<g class="{kind}" data-{kind}="{_escaped(dotted)}"{opens} data-mode-y="{mode_y:g}" '
            f'transform="translate({x} {y})">'
            f"<title>{_escaped(f'{name}: {symbol.outline.type_name}')}</title>{_symbol(symbol)}{plus}</g>"
        )
    return "\n".join(elements)


def _plus(body: Box) -> str:
    """The sign of a part that can be opened, on its upper right corner."""
    return f'<path class="plus" d="M{body.right - 7:g} {body.top - 3:g}h10v10h-10zm2.5 5h5m-2.5 -2.5v5"/>'


def _symbol(symbol: Symbol) -> str:
    body, label = symbol.body, symbol.label
    area = f'<path class="area" d="{_rectangle(body)}"/>'
    x, y = (label.left + label.right) / 2, (label.top + label.bottom) / 2
    name = f'<text class="name" x="{x:.1f}" y="{y:g}">{_escaped(symbol.name)}</text>'
    return area + _icon(symbol) + name + "".join(_port(symbol, pin) for pin in symbol.pins.values())


def _icon(symbol: Symbol) -> str:
    """A picture in a frame is never mirrored, since a graph would then say something else."""
    look = symbol.look
    is_mirrored = symbol.flip and not look.is_framed
    paths = "".join(f'<path class="{s.style}" d="{s.data}"/>' for s in look.shapes if isinstance(s, Path))
    texts = "".join(
        f'<text x="{-s.x if is_mirrored else s.x:g}" y="{s.y:g}" font-size="{s.size:g}">{_escaped(s.text)}</text>'
        for s in look.shapes
        if not isinstance(s, Path)
    )
    if look.is_framed:
        frame = f'<path class="frame" d="{_rectangle(symbol.body)}"/>'
        return frame + _transformed(paths + texts, f"translate({symbol.picture_x:.1f})" if symbol.picture_x else "")
    return "".join(_leads(symbol)) + _transformed(paths, "scale(-1 1)" if is_mirrored else "") + texts


def _transformed(elements: str, transform: str) -> str:
    return f'<g transform="{transform}">{elements}</g>' if transform else elements


def _leads(symbol: Symbol) -> Iterator[str]:
    """Yield the lines from the ports to the picture. An optional port has one only while it is connected."""
    reach_x, reach_y = symbol.look.reach
    for pin in symbol.pins.values():
        if pin.is_connected or not pin.port.optional:
            inward = f"H{pin.facing[0] * reach_x:g}" if pin.facing[0] else f"V{pin.facing[1] * reach_y:g}"
            yield f'<path class="lead {class_of(pin.port.domain)}" d="M{pin.x} {pin.y}{inward}"/>'


def _port(symbol: Symbol, pin: Pin) -> str:
    state = "connected" if pin.is_connected else "spare" if pin.port.optional else "loose"
    name = _escaped(pin.port.name)
    mark = (
        f'<circle class="port {class_of(pin.port.domain)} {state}" data-port="{name}" cx="{pin.x}" cy="{pin.y}" '
        f'r="2.5"><title>{name}</title></circle>'
    )
    if not (symbol.look.names_ports and pin.facing[0]):
        return mark
    side = "right" if pin.facing[0] > 0 else "left"
    return f'{mark}<text class="port-name {side} {state}" x="{pin.x - 4 * pin.facing[0]}" y="{pin.y}">{name}</text>'


def _wire(wire: Wire, drawing: Drawing) -> str:
    lines = "".join("M" + " ".join(f"{x} {y}" for x, y in path) for path in wire.paths)
    radius = _SIGNAL_DOT if wire.domain == "signal" else _PHYSICAL_DOT
    marks = [f'<circle class="dot" cx="{x}" cy="{y}" r="{radius}"/>' for x, y in wire.junctions]
    for name, port in wire.ends:
        pin = drawing.parts[name].symbol.pins[port]
        if pin.port.direction == "in":
            (x, y), (out_x, out_y) = drawing.parts[name].point(port), pin.facing
            back_x, back_y = x + _ARROW_LENGTH * out_x, y + _ARROW_LENGTH * out_y
            wide_x, wide_y = _ARROW_HALF_WIDTH * out_y, _ARROW_HALF_WIDTH * out_x
            corners = f"{back_x + wide_x} {back_y + wide_y} {back_x - wide_x} {back_y - wide_y}"
            marks.append(f'<path class="dot" d="M{x} {y} {corners}z"/>')
    title = _escaped(", ".join(join(*end) for end in wire.ends))
    return f'<g class="wire {class_of(wire.domain)}"><title>{title}</title><path d="{lines}"/>{"".join(marks)}</g>'


def _rectangle(box: Box) -> str:
    return f"M{box.left:g} {box.top:g}H{box.right:g}V{box.bottom:g}H{box.left:g}z"


def _view(box: Box) -> str:
    return f"{box.left:g} {box.top:g} {box.right - box.left:g} {box.bottom - box.top:g}"


def _escaped(text: str) -> str:
    return html.escape(xml_text(text))
