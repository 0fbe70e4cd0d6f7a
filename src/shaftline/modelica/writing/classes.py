"""Writes the class of each component, parts first."""

import inspect
import itertools
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from shaftline.compiler.flat import Layout
from shaftline.model import Component, Input, Option, Output, Port, System
from shaftline.model.arrays import ArrayOf, array_name, element_name
from shaftline.model.errors import join
from shaftline.model.external import External
from shaftline.model.internal import children_of, declarations_of, declared, stated_ports_of, values_of
from shaftline.model.system import End, ports_of

from ..translation.parts import is_final
from . import diagram
from .connectors import ground_part, variable_names
from .equivalents import equivalent_part
from .expressions import UnsayableError, symbols_under
from .members import declare_members, members_of, start_value
from .scopes import Binding, Document, Matrix, Part, Scope, cells_of, is_table, member_name
from .spelling import description, indented, modification, number
from .statements import write_statements

_LONGEST_OPTION = 40
"""A description lists the options that its class is written for, but for those with a longer text."""


def write_part(component: Component, connected: Collection[str], document: Document) -> None:
    """Find or write the class of a part. `connected` names those of its ports that its system connects."""
    if id(component) in document.parts:  # it has a built-in class
        return
    in_use = {*connected, *stated_ports_of(component)}
    loose = {name: port for name, port in ports_of(component).items() if name not in in_use}
    if isinstance(component, External):
        document.parts[id(component)] = Part("", {array_name(name): name for name in declarations_of(component)})
        return
    if part := equivalent_part(component, connected, document):
        document.parts[id(component)] = part
    else:
        writer = ClassWriter(component, document)
        lines = [_meaning(component), *writer.body([diagram.ICON])]
        part = writer.scope.part
        part.class_name = document.add_class("model", type(component).__name__.strip("_"), lines)
        grounded = [name for name, port in loose.items() if isinstance(port, Port) and port.grounded]
        part.grounded = [name for name in grounded if array_name(name) in part.members]
    part.defaults = {name: float(port.default or 0) for name, port in loose.items() if isinstance(port, Input)}


def _meaning(component: Component) -> str:
    """Write the description of a component's class."""
    summary = (inspect.getdoc(type(component)) or "") if vars(type(component)).get("__doc__") else ""
    summary = "" if type(component) is System else summary.partition("\n")[0].removesuffix(".")
    options = [f"{name} = {values_of(component)[name]}" for name in declared(component, Option)]
    listed = ", ".join(option for option in options if len(option) <= _LONGEST_OPTION and "<" not in option)
    return description(f"{summary} ({listed})".strip() if listed else summary)


def _positions(component: Component, document: Document) -> dict[str, diagram.Point]:
    """Place a component's connectors on its icon. The elements of an array share one place."""
    members = members_of(component, document).items()
    elements = {name: each.element if isinstance(each, ArrayOf) else each for name, each in members}
    return diagram.port_positions(
        {name: each for name, each in elements.items() if isinstance(each, Port | Input | Output)}
    )


class ClassWriter:
    """Writes the class of one component, after those of its parts."""

    def __init__(self, component: Component, document: Document) -> None:
        self.component, self.document = component, document
        self.children = children_of(component)
        self.nets = document.flat.layouts.get(document.paths[id(component)], Layout()).nets
        connected = defaultdict(set)
        for name, port in (end for net in self.nets for end in net.ends):
            connected[name].add(port)
        self.wired = connected[""]
        for name, child in self.children.items():
            write_part(child, connected[name], document)
        self.scope = Scope(document, component)
        self._grounds: dict[tuple[str, float], str] = {}
        """The connector that holds ports at their ground, by the domain and the potential."""
        self._arrays = self._arrays_of_parts()
        self._name_members()

    def body(self, annotations: Sequence[str]) -> list[str]:
        """Write all that stands between the class's first and last line. A part that cannot be written is noted."""
        scope = self.scope
        ports = {name: _positions(child, self.document) for name, child in self.children.items()}
        ports[""] = _positions(self.component, self.document)
        layout = diagram.Diagram(ports, [net.ends for net in self.nets])
        try:
            if self.component is self.document.root:
                self._ground_own_ports()
            declare_members(scope, {port: layout.own_placement(port) for port in ports[""]})
            self._declare_parts(layout)
            self._connect(layout)
            write_statements(scope, self.wired)
        except UnsayableError as error:
            self.document.refusals[str(error)].append(scope.path or type(self.component).__name__)
        entries = [*annotations, *([layout.annotation] if self.children else [])]
        lines = indented(scope.public)
        sections = {
            "protected": scope.protected,
            "initial equation": scope.initial_equations,
            "equation": scope.equations,
        }
        for heading, section in sections.items():
            lines += [heading, *indented(section)] if section else []
        return lines + indented([f"annotation({', '.join(entries)});"] if entries else [])

    def _part(self, name: str) -> Part:
        return self.document.parts[id(self.children[name])]

    def _is_inside(self, value: Any) -> bool:
        """Tell whether this class can name all that a modifier's value reads."""
        return all(map(self.scope.contains, symbols_under(*cells_of(value))))

    def _arrays_of_parts(self) -> dict[str, list[str]]:
        """Find the parts such as "disc[1]" and "disc[2]" that can be one array, as they are alike enough."""
        groups = defaultdict(list)
        for name in self.children:
            groups[array_name(name)].append(name)
        arrays = {}
        for array, names in groups.items():
            elements = [element_name(array, [index + 1]) for index in range(len(names))]
            if set(elements) != set(names) or len({self._part(name).class_name for name in names}) > 1:
                continue
            columns = self._columns(elements).values()
            is_even = all(len(values) == len(names) and len(set(map(_shape, values))) == 1 for values in columns)
            if is_even and all(self._is_inside(values) for values in columns):
                arrays[array] = elements
        return arrays

    def _columns(self, elements: list[str]) -> dict[str, list[Any]]:
        """List the values that some parts have for each modifier. One that does not fix a start value says so."""
        rows = [dict(self._part(name).bindings) for name in elements]
        fixed = [name.removesuffix("fixed") for row in rows for name in row if name.endswith(".fixed")]
        for row, prefix in itertools.product(rows, dict.fromkeys(fixed)):
            if f"{prefix}final start" not in row:
                row.setdefault(f"{prefix}start", 0.0)
            row.setdefault(f"{prefix}fixed", False)
        names = dict.fromkeys(name for row in rows for name in row)
        return {name: [row[name] for row in rows if name in row] for name in names}

    def _name_members(self) -> None:
        scope, members = self.scope, members_of(self.component, self.document)
        single = [name for name in self.children if array_name(name) not in self._arrays]
        names = scope.names.keep([*members, *self._arrays, *single])
        scope.part.members = {name: names[name] for name in members}
        scope.part.parts = {name: names[name] for name in single}
        for array, elements in self._arrays.items():
            scope.part.parts |= {name: names[array] + name.removeprefix(array) for name in elements}
        for name, port in declared(self.component, Port).items():
            for ours, theirs in variable_names(port).items():
                if ours != theirs and array_name(name) in members:
                    scope.part.members[f"{name}.{ours}"] = f"{member_name(scope.part, name)}.{theirs}"
        renamed = [f"{join(scope.path, name)} is {new}" for name, new in names.items() if name != new]
        if renamed:
            self.document.notes["Names that Modelica does not allow here were changed"] += renamed

    def _ground_own_ports(self) -> None:
        """Hold the model's own grounded ports at their ground. They are no connectors, as those would be left free."""
        scope = self.scope
        for name, declaration in declared(self.component, Port).items():
            if not declaration.grounded or name in self.document.flat.omitted:
                continue
            if name != array_name(name):
                raise UnsayableError(f"its port {name} is an element of an array, and is fixed as nothing is connected")
            port = getattr(self.component, name)
            del scope.part.members[name]
            self.document.notes["These ports of the model are held at their ground, and are no connectors"].append(name)
            scope.aliases[port.potential] = scope.declare("Real", port.potential.name)
            scope.equations.append(scope.equation(port.potential, port.ground))
            if name not in self.wired:
                scope.aliases[port.flow] = scope.declare("Real", port.flow.name)

    def _declare_parts(self, layout: diagram.Diagram) -> None:
        scope = self.scope
        for name in self.children:
            part, identifier, array = self._part(name), scope.part.parts[name], array_name(name)
            for start in part.initial:
                scope.initial_equations.append(scope.equation(start.left_side, start_value(start, self.document)))
            modifiers = {}
            if array not in self._arrays:
                for key, value in part.bindings:
                    if self._is_inside(value):
                        modifiers[key] = scope.value_text(value)
                    else:
                        scope.part.bindings.append(Binding(f"{identifier}.{key}", value))
            elif name == self._arrays[array][0]:
                identifier = element_name(array_name(identifier), [len(self._arrays[array])])
                modifiers = self._array_modifiers(self._arrays[array])
            else:
                continue
            declaration = f"{part.class_name} {identifier}{modification(modifiers)}"
            is_complete = all(self._is_inside(value) for _, value in part.bindings)  # no outer class modifies it
            if is_final(self.children[name]) and is_complete:
                declaration = f"final {declaration}"
            scope.public.append(f"{declaration}{diagram.placement(layout.centre(name))};")

    def _array_modifiers(self, elements: list[str]) -> dict[str, str]:
        modifiers = {}
        for name, values in self._columns(elements).items():
            texts = [self.scope.value_text(value) for value in values]
            before, dot, last = name.rpartition(".")
            if len(set(texts)) == 1 and not dot:
                modifiers[f"each {last}"] = texts[0]
            else:
                modifiers[f"{before}{dot}{last}"] = f"{{{', '.join(texts)}}}"
        return modifiers

    def _connect(self, layout: diagram.Diagram) -> None:
        equations = self.scope.equations
        for net in self.nets:
            first, *others = net.ends
            for pair in (
                ((first, other) for other in others) if net.domain == "signal" else itertools.pairwise(net.ends)
            ):
                equations.append(f"connect({', '.join(map(self._connector, pair))}){layout.line(*pair, net.domain)};")
        for name, child in self.children.items():
            for port in self._part(name).grounded:
                equations.append(f"connect({self._connector((name, port))}, {self._ground(getattr(child, port))});")
            for port, default in self._part(name).defaults.items():
                equations.append(f"{self._connector((name, port))} = {number(default)};")

    def _connector(self, end: End) -> str:
        name, port = end
        if name:
            return f"{self.scope.part.parts[name]}.{member_name(self._part(name), port)}"
        if array_name(port) not in self.scope.part.members:
            return self._ground(getattr(self.component, port))
        return member_name(self.scope.part, port)

    def _ground(self, port: Port) -> str:
        """Return a connector that holds a port at its ground, which the class gets when it first needs it."""
        key = port.domain, port.ground
        if key not in self._grounds:
            kind, modifiers, connector = ground_part(port, self.document)
            meaning = "Holds the ports that are not connected otherwise"
            self._grounds[key] = f"{self.scope.declare(kind, f'{port.domain}_ground', meaning, modifiers)}.{connector}"
        return self._grounds[key]


def _shape(value: Any) -> tuple[int, ...]:
    """Return what has to be alike in the values of one modifier, for all elements of an array of parts."""
    if isinstance(value, Matrix | list):
        return len(value.rows if isinstance(value, Matrix) else value), len(cells_of(value))
    return (id(value),) if is_table(value) else ()
