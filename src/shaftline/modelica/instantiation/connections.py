"""Connections, and the signals that they add to expandable connectors."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from shaftline.model.errors import listing
from shaftline.modelica.instances import Connection, Connector, Instance
from shaftline.modelica.places import Place
from shaftline.modelica.syntax import tree

from . import terms, values
from .calls import Calls
from .components import Flow
from .limits import Fault, Located
from .references import Absent
from .scopes import Body, Context, Member, Variable

Element: TypeAlias = Body | Variable


@dataclass(eq=False)
class _Link:
    left: Element
    right: Element
    owner: Instance
    place: Place


@dataclass(eq=False)
class _NewSignal:
    """An end of a connection that an expandable connector does not declare."""

    bus: Body
    name: tree.Name
    position: int
    """That of the first part of the name that is not declared."""


def is_connector(element: Element) -> bool:
    """Whether a component is a connector. All components of an expandable connector count as such."""
    parent = element.site.parent
    return element.resolved.kind == "connector" or (parent is not None and parent.is_bus)


class Connections:
    """Collects the connections of a whole model, since those of one part may add to another's expandable connector."""

    def __init__(self, evaluator: Calls) -> None:
        self._evaluator = evaluator
        self._links: list[_Link] = []
        self._connectors: dict[Element, Connector] = {}
        self._waiting: list[tuple[tree.Connect, Context, Instance]] = []
        self.counts: Counter[Element] = Counter()

    def connect(self, clause: tree.Connect, context: Context, owner: Instance, *, may_wait: bool = True) -> None:
        """Take in one `connect`. One that names a component which is switched off is dropped, as Modelica says."""
        ends = [self._end(name, context) for name in (clause.left, clause.right)]
        if any(end is None for end in ends):
            return
        new = [end for end in ends if isinstance(end, _NewSignal)]
        if new and may_wait and (len(new) == 2 or new[0].position + 1 < len(new[0].name.parts)):
            self._waiting.append((clause, context, owner))
            return
        if len(new) == 2:
            raise Fault(f"neither {clause.left} nor {clause.right} is declared or connected elsewhere")
        for side, end in enumerate(ends):
            if isinstance(end, _NewSignal):
                ends[side] = self._added(end, ends[1 - side], context)
        shapes = [values.shape_of(end) for end in ends]
        if shapes[0] != shapes[1]:
            raise Fault(
                f"{clause.left} is {values.worded(shapes[0])}, but {clause.right} is {values.worded(shapes[1])}"
            )
        for left, right in zip(*map(values.items_of, ends), strict=True):
            for name, element in ((clause.left, left), (clause.right, right)):
                if not isinstance(element, Body | Variable):
                    raise Fault(f"the subscripts of {name} must follow from parameters and constants alone")
                if not is_connector(element) and not (element.site.parent and is_connector(element.site.parent)):
                    raise Fault(f"{name} is not a connector")
                self.counts[element] += 1
            if _is_bus(left) != _is_bus(right):
                raise Fault("an expandable connector can only be connected to another one")
            self._links.append(_Link(left, right, owner, clause.place))

    def _end(self, name: tree.Name, context: Context) -> Any:
        evaluator = self._evaluator
        with Located(name.place, str(name)):
            member, position = evaluator.start_of(name, context)
            if not isinstance(member, Member) or member.scope.body.site.instance is None:
                raise Fault("it is not a connector")
            try:
                found = evaluator.picked_elements(member, name.subscripts[position], context)
                for index in range(position + 1, len(name.parts)):
                    part, subscripts = name.parts[index], name.subscripts[index]
                    if index > position + 1 and any(map(_is_part, values.items_of(found))):
                        raise Fault("a connect can only reach the connectors of this class and of its own parts")
                    if _is_bus(found) and not found.member(part) and (part not in found.signals or subscripts):
                        return _NewSignal(found, name, index)
                    found = evaluator.within(found, part, subscripts, context)
            except Absent:
                return None
            return found

    def _added(self, end: _NewSignal, other: Any, context: Context) -> Any:
        """Give a bus the signal that a name asks for, of the type and size of the connection's other end."""
        bus, name = end.bus, end.name
        for position in range(end.position, len(name.parts) - 1):
            indices = self._indices(name.subscripts[position], None, context)
            inner = self._signal(bus, name.parts[position], indices[0], bus, name.place)
            if not isinstance(inner, Body) or not inner.is_bus:
                raise Fault(f"{inner.site.path} is not an expandable connector")
            bus = inner
        shape = values.shape_of(other)
        indices = self._indices(name.subscripts[-1], shape, context)
        templates = values.items_of(other)
        if len(indices) != len(templates) or not all(isinstance(each, Body | Variable) for each in templates):
            raise Fault(f"the size of {name} does not match that of the other connector")
        signals = [
            self._signal(bus, name.parts[-1], index, template, name.place)
            for index, template in zip(indices, templates, strict=True)
        ]
        return values.array_of(signals, shape)

    def _indices(self, subscripts: tree.Subscripts, shape: values.Shape | None, context: Context) -> list[values.Shape]:
        """The indices from 0 that some subscripts mean, where the other end has a shape."""
        sizes, axes = list(shape or ()), []
        for subscript in subscripts:
            if isinstance(subscript, tree.Word) and sizes:
                axes.append(list(range(sizes.pop(0))))
                continue
            value = self._evaluator.evaluate(subscript, context)
            axes.append([self._evaluator.known(item, terms.INTEGER) - 1 for item in values.items_of(value)])
            if min(axes[-1], default=-1) < 0:
                raise Fault("a subscript must be at least 1")
            sizes = sizes[len(values.shape_of(value)) :]
        axes += [list(range(size)) for size in sizes]
        counts = tuple(map(len, axes))
        values.check_shape(counts)
        return [tuple(axis[each] for axis, each in zip(axes, index, strict=True)) for index in np.ndindex(counts)]

    def _signal(self, bus: Body, name: str, index: values.Shape, like: Element, place: Place) -> Element:
        """A component of a bus. If the bus lacks it, it gets one like another."""
        evaluator = self._evaluator
        if member := bus.member(name):
            elements = evaluator.picked_elements(evaluator.component_of(bus, name), (), Context(member.scope))
            shape = values.shape_of(elements)
            if len(index) != len(shape) or any(each >= size for each, size in zip(index, shape, strict=True)):
                raise Fault(f"{member.path} is {values.worded(shape)}, which does not match what is connected to it")
            element: Element = elements[index] if index else elements
            return element
        signals = bus.signals.setdefault(name, {})
        if index not in signals:
            if signals and len(next(iter(signals))) != len(index):
                raise Fault(f"{bus.site.path}.{name} is connected with different numbers of dimensions")
            site = evaluator.site_in(bus, name, index, place, like.site.prefixes & {"flow"})
            layers = [layer for stage in like.resolved.stages if not stage.dimensions for layer in stage.layers]
            signals[index] = evaluator.new_element(site, like.resolved, layers)
        return signals[index]

    def contents(self, body: Body) -> Iterator[tuple[str, values.Shape, Element]]:
        """The components of a connector, by name and index. Of those that a bus declares, only the used ones count."""
        evaluator = self._evaluator
        for member in body.components:
            if member.elements is not None or (not body.is_bus and evaluator.is_present(member)):
                elements = evaluator.elements(member)
                indices = np.ndindex(values.shape_of(elements))
                yield from ((member.name, *each) for each in zip(indices, values.items_of(elements), strict=True))
        for name, signals in body.signals.items():
            yield from ((name, *each) for each in signals.items())

    def spread_signals(self) -> None:
        """Make the connections that had to wait, and give connected buses all of each other's signals."""
        self._spread()
        while self._waiting:
            clause, context, owner = self._waiting.pop(0)
            with Located(clause.place):
                self.connect(clause, context, owner, may_wait=False)
            self._spread()

    def _spread(self) -> None:
        links = [link for link in self._links if _is_bus(link.left)]
        count = -1
        while count < len(self._evaluator.variables):
            count = len(self._evaluator.variables)
            for link in links:
                with Located(link.place):
                    self._share(link.left, link.right, link.place)
                    self._share(link.right, link.left, link.place)

    def _share(self, source: Element, target: Element, place: Place) -> None:
        if not (isinstance(source, Body) and source.is_bus and isinstance(target, Body) and target.is_bus):
            return
        for name, index, element in list(self.contents(source)):
            self._evaluator.budget.spend(1)
            self._share(element, self._signal(target, name, index, element, place), place)

    def _variables(self, element: Element) -> dict[str, Variable]:
        if isinstance(element, Variable):
            return {"": element}
        self._evaluator.budget.spend(len(element.members))
        skipped = len(element.site.name) + 1
        found = [variable for *_, item in self.contents(element) for variable in self._variables(item).values()]
        return {variable.site.name[skipped:]: variable for variable in found}

    def connector(self, element: Element) -> Connector:
        """The connector for a component, which its part then lists."""
        if element not in self._connectors:
            site = element.site
            assert site.instance is not None
            variables = self._variables(element).items()
            scalars = {name: each.scalar for name, each in variables if each.scalar and not _is_parameter(each)}
            connector = Connector(
                site.name, site.instance, site.place, element.resolved.names[0], scalars, _is_bus(element)
            )
            self._connectors[element] = site.instance.connectors[site.name] = connector
        return self._connectors[element]

    def finish(self) -> None:
        """Check that the ends of each connection match, and give it to the part whose text makes it."""
        for link in self._links:
            names = f"{link.left.site.path} and {link.right.site.path}"
            with Located(link.place, names), self._evaluator.flowing(Flow(link.owner.assertions)):
                left, right = self._variables(link.left), self._variables(link.right)
                if left.keys() != right.keys():
                    words = [listing(filter(None, side)) or "a plain signal" for side in (left, right)]
                    raise Fault(f"they cannot be connected: one has {words[0]}, and the other {words[1]}")
                for name, variable in left.items():
                    self._check_pair(variable, right[name], link.place)
                link.owner.connections.append(
                    Connection(self.connector(link.left), self.connector(link.right), link.place)
                )

    def _check_pair(self, a: Variable, b: Variable, place: Place) -> None:
        names = f"{a.site.path} and {b.site.path}"
        if a.type != b.type:
            raise Fault(f"{names} are of the types {a.type} and {b.type}, so they cannot be connected")
        if ("flow" in a.site.prefixes) != ("flow" in b.site.prefixes):
            raise Fault(f"only one of {names} is a flow, so they cannot be connected")
        if _is_parameter(a) != _is_parameter(b):
            raise Fault(f"only one of {names} is a parameter or a constant, so they cannot be connected")
        if _is_parameter(a):
            first, second = (values.scalar(self._evaluator.read(each, place)) for each in (a, b))
            self._evaluator.require(terms.compared("==", first, second), f"{names} must be equal", "error", place)


def _is_bus(element: object) -> bool:
    return isinstance(element, Body) and element.is_bus


def _is_part(element: object) -> bool:
    return isinstance(element, Body) and not element.site.name


def _is_parameter(variable: Variable) -> bool:
    return variable.scalar is None or variable.scalar.variability == "parameter"
