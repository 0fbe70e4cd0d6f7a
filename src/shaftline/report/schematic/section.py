"""The schematics of a system and of those nested in it, as a section of a page."""

from collections.abc import Iterable, Mapping

from markupsafe import Markup

from shaftline.compiler.flat import Layout

from ..document import Document
from .arranging import arrange
from .svg import DOMAINS, class_of, style_sheet, svg_of

MOST_PARTS = 120
"""A system with more parts to place is not drawn, as no one could read it."""
MOST_PARTS_IN_ALL, MOST_SCHEMATICS = 400, 30
"""Of one page. They keep the report of a large model small and quick."""
_MOST_PORTS, _MOST_PORTS_OF_A_PART = 2000, 100
"""Of one system, whose parts may have long arrays of them."""

_DIAGRAM = Markup('<div class="diagram" data-system="{}">{}</div>\n')
_FOLD = Markup("<details{}><summary>Inside {}</summary>\n{}</details>\n")
_KEY = Markup(
    '<span class="key"><svg class="shaftline-svg" aria-hidden="true" width="28" height="8">'
    '<path class="lead {}" d="M0 4H28"/></svg> {}</span> '
)


def add_schematics(page: Document, layouts: Mapping[str, Layout]) -> None:
    """Add the schematics of systems, by dotted name. Nested ones are folded away, until a script takes them over."""
    filled = {name: layout for name, layout in layouts.items() if layout.parts}
    if drawn := _chosen(filled):
        physical = (name for name, layout in drawn.items() if any(net.domain != "signal" for net in layout.nets))
        unfolded, elements = next(physical, ""), []
        for name, layout in drawn.items():
            diagram = _DIAGRAM.format(name, svg_of(arrange(layout), name, opening=drawn))
            elements.append(_FOLD.format(" open" * (name == unfolded), name, diagram) if name else diagram)
        section = Markup('<style>\n{}</style>\n<div class="schematics">\n{}{}</div>')
        page.markup(section.format(style_sheet(), Markup().join(elements), _key(drawn.values())))
        if len(drawn) > 1:
            page.scripts.run("schematic.js")
    if len(drawn) < len(filled):
        page.text(f"Schematics left out as too large or too many: {len(filled) - len(drawn)}.", small=True)


def _chosen(layouts: Mapping[str, Layout]) -> dict[str, Layout]:
    """Return those that the page has room for. The outer systems are served first."""
    names, room = set[str](), MOST_PARTS_IN_ALL
    for name in sorted(layouts, key=lambda name: (bool(name), name.count("."))):
        layout = layouts[name]
        is_legible = len(layout.parts.keys() - layout.positions.keys()) <= MOST_PARTS
        ports = [len(part.ports) for part in layout.parts.values()]
        has_few_ports = sum(ports) <= _MOST_PORTS and max(ports) <= _MOST_PORTS_OF_A_PART
        if is_legible and has_few_ports and len(layout.parts) <= room and len(names) < MOST_SCHEMATICS:
            names.add(name)
            room -= len(layout.parts)
    return {name: layout for name, layout in layouts.items() if name in names}


def _key(layouts: Iterable[Layout]) -> Markup:
    used = {net.domain for layout in layouts for net in layout.nets}
    domains = [domain for domain in DOMAINS if domain in used] + sorted(used - set(DOMAINS))
    return Markup('<p class="note">{}</p>').format(Markup().join(_KEY.format(class_of(each), each) for each in domains))
