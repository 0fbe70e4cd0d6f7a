"""What a schematic needs to know of a part, as plain data that holds no class of the user's."""

import weakref
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from .component import Component
from .declarations import Input, Output
from .icon import Icon
from .ports import Port
from .system import System, ports_of

_FOLDERS_OF_LIBRARIES = ("components", "design")


class PortOutline(NamedTuple):
    """A port. Its domain is "signal" or a physical one, and only a signal has a direction."""

    name: str
    domain: str
    direction: Literal["in", "out", ""] = ""
    optional: bool = False
    """Whether it is usual to leave it unconnected, as with an output, a support or a heat port."""


class Outline(NamedTuple):
    """A part as it is seen from outside."""

    type_name: str
    ports: tuple[PortOutline, ...] = ()
    icons: tuple[str | Icon, ...] = ()
    """The user's own icons and the names of library types, such as "rotational.Inertia". The first known one counts."""
    is_system: bool = False


class Position(NamedTuple):
    """The centre of a part in a schematic, with y downward, and whether its left and right are exchanged."""

    x: float
    y: float
    flip: bool = False


_outlines: weakref.WeakKeyDictionary[type[Component], Outline] = weakref.WeakKeyDictionary()


def outline_of(part: Component | type[Component]) -> Outline:
    """Return the outline of a component, or of a type. A type lacks the ports that follow from values."""
    kind = part if isinstance(part, type) else type(part)
    if kind not in _outlines:
        _outlines[kind] = Outline(kind.__name__, _ports(kind), tuple(_icons(kind)), issubclass(kind, System))
    outline = _outlines[kind]
    if part._declarations is not kind._declarations:
        outline = outline._replace(ports=_ports(part))
    if (like := part._icon) is not kind._icon and isinstance(like, type):
        outline = outline._replace(icons=(*_icons(like), *outline.icons))
    return outline


def borrow_icon(component: Component, like: type[Component]) -> None:
    """Let one component show the icon of a type that it does not derive from."""
    component._icon = like


def positions_of(system: System) -> Mapping[str, Position]:
    """Return the positions that were given for a system's parts."""
    return system._positions


def set_positions(system: System, positions: Mapping[str, Position]) -> None:
    """Say where schematics show some of a system's parts."""
    system._positions = dict(positions)
    system._touch()


def _ports(part: Component | type[Component]) -> tuple[PortOutline, ...]:
    return tuple(_port(name, port) for name, port in ports_of(part).items())


def _port(name: str, port: Port | Input | Output) -> PortOutline:
    if isinstance(port, Port):
        return PortOutline(name, port.domain, optional=port.grounded)
    if isinstance(port, Input):
        return PortOutline(name, "signal", "in", optional=port.default is not None)
    return PortOutline(name, "signal", "out", optional=True)


def _icons(kind: type[Component]) -> Iterator[str | Icon]:
    for base in kind.__mro__:
        declared = vars(base).get("_icon")
        if isinstance(declared, Icon):
            yield declared
        elif declared is not None:
            yield from _icons(declared)
        package, *folders = base.__module__.split(".")
        library = [folder for folder in folders if folder not in _FOLDERS_OF_LIBRARIES]
        if package == "shaftline" and library and not base.__name__.startswith("_"):
            yield f"{library[0]}.{base.__name__}"
