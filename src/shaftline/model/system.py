"""Components joined by connections."""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias, TypeVar, overload

from . import limits
from .arrays import ArrayOf, Elements, array_name, element_name, indices, is_part_name
from .component import Component, symbolic_parameters
from .declarations import Input, Output, Quantity
from .errors import ModelError, join, listing, nearest
from .expr import Symbol, walk
from .external import External
from .ports import Port

_C = TypeVar("_C", bound=Component)
_CONNECTABLE = (Port, Input, Output)
_building = contextvars.ContextVar("building", default=0)

End: TypeAlias = tuple[str, str]
"""One end of a connection: the component's name, empty for the system itself, and the port's name."""


def ports_of(component: Component | type[Component]) -> dict[str, Port | Input | Output]:
    """The declarations of everything that can be connected."""
    members = component._declarations.items()
    return {name: member for name, member in members if isinstance(member, _CONNECTABLE)}


def symbols_in(value: Any) -> Iterator[Symbol]:
    """The symbols in a parameter's value."""
    seen: set[int] = set()
    for node in walk(value, seen):
        seen.add(id(node))
        if isinstance(node, Symbol):
            yield node


@contextlib.contextmanager
def inside(name: str) -> Iterator[None]:
    """Put `name` before the key of any ModelError."""
    try:
        yield
    except ModelError as error:
        raise ModelError(error.cause, join(name, error.key)).with_traceback(error.__traceback__) from None


class System(Component):
    """Components and their connections. A system is a component too, so systems nest.

    Use it as it is, or subclass it, declare ports and parameters, and write `build`. `system["name"]` gives a part,
    also by a dotted name, and iterating gives the names of the parts.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> wheel = line.add("wheel", rotational.Inertia(J=1))
        >>> drive = line.add("drive", rotational.ConstantTorque(tau_constant=10))
        >>> line.connect(drive.flange, wheel.flange_a)
        >>> round(sl.simulate(line, stop=2).at("wheel.w", 2), 6)
        20.0
    """

    _size = 0
    """The number of parts, at any depth."""
    _height = 1
    """The most levels of systems that it has had, with its own."""
    _positions: Mapping[str, Any] = {}
    """Where schematics show its parts, as far as that was given."""

    def build(self) -> None:
        """Add and connect the parts. Here the system's parameters are symbols, to be handed on to the parts."""

    def add(self, name: str, component: _C) -> _C:
        """Add a component.

        Args:
            name: Its name in this system, of letters, digits and underscores. An index may follow, as in "disc[4]".
            component: A component that is part of no system yet.

        Returns:
            The component.

        Raises:
            ModelError: The name is not valid or is in use, or the component has a place already.

        Example:
            >>> import shaftline as sl
            >>> from shaftline.components import rotational
            >>> line = sl.System()
            >>> wheel = line.add("wheel", rotational.Inertia(J=1))
            >>> list(line)
            ['wheel']
        """
        if not is_part_name(name):
            raise ModelError(
                f"{name!r} cannot name a component: use letters, digits and _, and begin with a letter. "
                "An index from 1 may follow, as in disc[4]"
            )
        if name in self._children or array_name(name) in (*self._declarations, "start"):
            raise ModelError("this name is already in use", name)
        return self._adopt(name, component)

    @overload
    def replace(self, name: str, part: _C, /) -> _C: ...
    @overload
    def replace(self, name: str, part: type[_C], /, **values: Any) -> _C: ...
    def replace(self, name: str, part: Any, /, **values: Any) -> Any:
        """Put another part in the place of one, with the same connections.

        Args:
            name: The dotted name of the part to take out.
            part: A component, or a class. A class takes over the parameters and start values that the old part was
                given, where it has one of the same name and unit.
            **values: Parameters for a class.

        Returns:
            The new part.

        Raises:
            ModelError: There is no such part, or the new one lacks a port that is connected.

        Example:
            >>> import shaftline as sl
            >>> from shaftline.components import rotational
            >>> line = sl.System()
            >>> _ = line.add("shaft", rotational.Spring(c=5000))
            >>> line.replace("shaft", rotational.SpringDamper, d=2).c
            5000.0
        """
        first, _, rest = name.partition(".")
        old = self._child(first)
        if rest and not isinstance(old, System):
            raise ModelError(f"'{first}' is not a system, so it has no parts", name)
        with inside(first):
            if isinstance(old, System) and rest:
                return old.replace(rest, part, **values)
            if isinstance(part, type) and issubclass(part, Component):
                part = successor(old, part, values)
            elif values:
                raise ModelError("values go with a class. Give a component its values when it is made")
            if isinstance(part, Component):
                _check_ports(old, part, [*self._connected(first), *sorted(old._stated_ports)])
        if part is not old:
            self._adopt(first, part)
            del self._names[id(old)]
            old._parent = None
            if old._stated_ports:
                part._stated_ports = old._stated_ports
        return part

    def connect(self, *ports: Port | Symbol | str) -> None:
        """Join two or more ports.

        Args:
            *ports: The ports, as objects (`engine.flange_b`) or by name ("engine.flange_b"). Arrays of ports of one
                size are joined element by element.

        Raises:
            ModelError: A port is unknown, or the ports belong to different domains.

        Example:
            >>> import shaftline as sl
            >>> from shaftline.components import rotational
            >>> line = sl.System()
            >>> wheel = line.add("wheel", rotational.Inertia(J=1))
            >>> brake = line.add("brake", rotational.Brake(fn_max=100))
            >>> line.connect(wheel.flange_b, "brake.flange_a")
        """
        ends = [self._end(port) for port in ports]
        shapes = [self._owner(end)._shapes.get(end[1], ()) for end in ends]
        for end, shape in zip(ends, shapes, strict=True):
            if shape != shapes[0]:
                first, other = (
                    f"an array of {' by '.join(map(str, each))}" if each else "a single port"
                    for each in (shapes[0], shape)
                )
                example = element_name(join(*(end if shape else ends[0])), [1] * len(shape or shapes[0]))
                cause = f"cannot connect {join(*ends[0])}, {first}, to {join(*end)}, {other}"
                raise ModelError(f"{cause}. Name one element, as in {example}")
        if not any(shapes):
            self._join(ends)
            return
        for index in indices(shapes[0]):
            self._join([(owner, element_name(name, index)) for owner, name in ends])

    def _join(self, ends: list[End]) -> None:
        if len(set(ends)) < 2:
            raise ModelError("a connection needs at least two different ports")
        kinds = [self._kind(end) for end in ends]
        for end, kind in zip(ends, kinds, strict=True):
            if kind != kinds[0]:
                advice = " A source or a sensor joins the two." if "signal" in (kind, kinds[0]) else ""
                raise ModelError(
                    f"cannot connect the {kinds[0]} port {join(*ends[0])} to the {kind} port {join(*end)}: "
                    f"they belong to different domains.{advice}"
                )
        self._connections.append(tuple(ends))
        self._touch()

    def __getitem__(self, name: str) -> Any:
        """The component with this name, which may be dotted."""
        first, _, rest = name.partition(".")
        child = self._child(first)
        if rest and not isinstance(child, System):
            raise ModelError(f"'{first}' is not a system, so it has no parts", name)
        return child[rest] if rest else child  # type: ignore[index]

    def __iter__(self) -> Iterator[str]:
        """The names of the parts."""
        return iter(self._children)

    def set(self, name: str, value: Any) -> None:
        """Change a parameter or a start value, of the system or of a part.

        Args:
            name: A dotted name, such as "engine.J" or "engine.start.w".
            value: An SI number, a text such as "2000 rpm", or a pint quantity.

        Raises:
            ModelError: There is no such name, or the value does not suit it.

        Example:
            >>> import shaftline as sl
            >>> from shaftline.components import rotational
            >>> line = sl.System()
            >>> wheel = line.add("wheel", rotational.Inertia(J=1))
            >>> line.set("wheel.J", 2.5)
            >>> wheel.J
            2.5
        """
        first, _, rest = name.partition(".")
        if rest and first != "start":
            child = self._child(first)
            with inside(first):
                child.set(rest, value)
        else:
            super().set(name, value)

    def _connected(self, name: str) -> list[str]:
        """The ports of a part that are in use."""
        return list(dict.fromkeys(port for ends in self._connections for owner, port in ends if owner == name))

    def _adopt(self, name: str, component: _C) -> _C:
        if not isinstance(component, Component):
            raise ModelError(f"expected a component, such as Inertia(J=1), but got {component!r}", name)
        around: list[System] = [self]
        while around[-1]._parent is not None:
            around.append(around[-1]._parent)
        if component._parent is not None or component is around[-1]:
            raise ModelError("this component is already part of a system. Make a new one for each place", name)
        growth = parts_in(component) - (parts_in(self._children[name]) if name in self._children else 0)
        height = component._height if isinstance(component, System) else 0
        limits.at_most(limits.PARTS, around[-1]._size + growth, "parts in the model", name)
        limits.at_most(limits.NESTING, len(around) + height, "levels of systems", name)
        for level, system in enumerate(around, 1):
            system._size += growth
            system._height = max(system._height, height + level)
        component._parent = self
        self._children[name] = component
        self._names[id(component)] = name
        self._touch()
        return component

    def _assemble(self) -> None:
        self._children: dict[str, Component] = {}
        self._names: dict[int, str] = {}
        self._connections: list[tuple[End, ...]] = []
        limits.at_most(limits.NESTING, _building.get() + 1, "levels of systems", type(self).__name__)
        token = _building.set(_building.get() + 1)
        try:
            with symbolic_parameters():
                self.build()
        finally:
            _building.reset(token)

    def _set_start(self, name: str, value: Any) -> None:
        first, _, rest = name.partition(".")
        if not rest and not (first in self._children and isinstance(value, Mapping)):
            return super()._set_start(name, value)
        child = self._child(first)
        with inside(first):
            return child._set_starts({rest: value} if rest else value)

    def _child(self, name: str) -> Component:
        if name not in self._children:
            raise ModelError(f"there is no component '{name}'. {nearest(name, self._children)}")
        return self._children[name]

    def _end(self, port: Port | Symbol | str) -> End:
        if isinstance(port, str):
            owner, _, name = port.strip().partition(".") if "." in port else ("", "", port.strip())
            if not owner and name in self._children:
                raise ModelError(f"'{name}' is a component: add its port. {nearest('', ports_of(self._child(name)))}")
        elif isinstance(port, Port | Symbol | Elements) and hasattr(port, "owner"):
            if port.owner is not self and id(port.owner) not in self._names:
                raise ModelError(
                    f"add the {type(port.owner).__name__} to this system before connecting its {port.name}"
                )
            owner, name = self._names.get(id(port.owner), ""), port.name
        else:
            raise ModelError(f"expected a port, such as engine.flange_b, but got {port!r}")
        component = self._child(owner) if owner else self
        declaration = component._declarations.get(name)
        if not isinstance(declaration.element if isinstance(declaration, ArrayOf) else declaration, _CONNECTABLE):
            advice = component._advice_on_index(name) or nearest(name, ports_of(component))
            raise ModelError(f"{owner or 'the system'} ({type(component).__name__}) has no port '{name}'. {advice}")
        return owner, name

    def _owner(self, end: End) -> Component:
        return self._children[end[0]] if end[0] else self

    def _kind(self, end: End) -> str:
        port = self._owner(end)._declarations[end[1]]
        return port.domain if isinstance(port, Port) else "signal"


def parts_in(component: Component) -> int:
    """The number of parts at any depth, with the component itself."""
    return 1 + (component._size if isinstance(component, System) else 0)


def separate_groups(system: System) -> list[list[str]]:
    """The parts with physical ports, in the groups that physical connections make of them."""
    physical = (name for name in system if any(isinstance(port, Port) for port in ports_of(system[name]).values()))
    groups = {name: [name] for name in physical}
    for ends in (ends for ends in system._connections if system._kind(ends[0]) != "signal"):
        joined = sorted((groups[owner] for owner, _ in ends if owner), key=len, reverse=True)
        for group in joined[1:]:
            if groups[group[0]] is not joined[0]:
                joined[0] += group
                groups |= dict.fromkeys(group, joined[0])
    distinct = {id(group): group for group in groups.values()}.values()
    # Equations may join a group to any other.
    return [group for group in distinct if not any(_has_stated_port(system[name]) for name in group)]


def _has_stated_port(part: Component) -> bool:
    return any(isinstance(part._declarations[name], Port) for name in part._stated_ports)


def successor(old: Component, kind: type[_C], values: dict[str, Any]) -> _C:
    """A part of another type, with what the old one was given. An external component's names are not ours."""

    def inherited(given: Mapping[str, Any], heir: Component | type[Component]) -> dict[str, Any]:
        kept = {}
        for name, value in () if isinstance(old, External) or issubclass(kind, External) else given.items():
            theirs, ours = old._declarations[name], heir._declarations.get(name)
            alike = type(ours) is type(theirs) or (isinstance(ours, Quantity) and isinstance(theirs, Quantity))
            if ours and alike and ours.unit == theirs.unit and not any(s.owner is old for s in symbols_in(value)):
                kept[name] = value
        return kept

    parameters = inherited({name: value for name, value in old._values.items() if name not in old._defaulted}, kind)
    part = kind(**parameters | values)
    part._set_starts({name: value for name, value in inherited(old._starts, part).items() if name not in part._starts})
    return part


def _check_ports(old: Component, new: Component, connected: list[str]) -> None:
    def words(port: Port | Input | Output) -> str:
        return f"{port.domain} port" if isinstance(port, Port) else "input" if isinstance(port, Input) else "output"

    theirs, ours = ports_of(old), ports_of(new)
    lacking = [name for name in connected if name not in ours or words(ours[name]) != words(theirs[name])]
    if lacking:
        needed = listing(f"the {words(theirs[name])} '{name}'" for name in lacking)
        has = listing((f"{name} ({words(port)})" for name, port in ours.items()), 12) or "no ports"
        advice = " Say with `ports` which of its signals to use." if isinstance(new, External) else ""
        raise ModelError(
            f"{type(new).__name__} cannot replace {type(old).__name__} here, as it lacks {needed}, "
            f"which {'is' if len(lacking) == 1 else 'are'} connected. It has {has}.{advice}"
        )
