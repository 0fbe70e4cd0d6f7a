"""Schematics: icons, automatic layout, routing, and the result as data and as SVG.

`arrange(describe(parts, connections, positions=...))` gives a `Drawing`, and `svg_of` and `data_of` write it out. The
description is plain data, so the model may be unfinished. `outline_of` gives a part's outline from a component or from
its class, and an `Outline` can be written by hand for a type that is unknown.
"""

from shaftline.model.outline import Outline, PortOutline, Position, outline_of

from .arranging import arrange, describe
from .drawing import GRID, Drawing
from .svg import data_of, icon_svg, style_sheet, svg_file, svg_of

__all__ = [
    "GRID",
    "Drawing",
    "Outline",
    "PortOutline",
    "Position",
    "arrange",
    "data_of",
    "describe",
    "icon_svg",
    "outline_of",
    "style_sheet",
    "svg_file",
    "svg_of",
]
