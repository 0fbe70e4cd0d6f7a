"""Declares the parts that were read as built-in classes of the Modelica Standard Library (MSL) by those classes again.

A part gets the modifiers that its text gave it, and the values that have been set since. One for which that is not
enough is written as equations, like any other.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, cast

from shaftline.model import Component, Port, Table
from shaftline.model.arrays import array_name, element_name, shape_among
from shaftline.model.errors import join
from shaftline.model.expr import Node, Symbol
from shaftline.model.internal import all_parts, children_of, declarations_of, stated_ports_of

from ..instances import Instance, Scalar
from ..translation.classes import Plan
from ..translation.declarations import member_name, part_name
from ..translation.parts import Translated, changes_of, source_of
from ..translation.translator import Text
from .expressions import UnsayableError, is_fixed
from .members import start_value
from .scopes import Binding, Document, Part, as_declared
from .spelling import as_final, string

_RENAMED_CLASSES = {
    "Modelica.Blocks.Sources.Clock": "Modelica.Blocks.Sources.ContinuousClock",
    "Modelica.Blocks.Tables.CombiTable1D": "Modelica.Blocks.Tables.CombiTable1Dv",
    "Modelica.Blocks.Tables.CombiTable2D": "Modelica.Blocks.Tables.CombiTable2Ds",
    "Modelica.Electrical.Analog.Basic.EMF": "Modelica.Electrical.Analog.Basic.RotationalEMF",
}
"""The names in MSL 3.2, and those in 4.0, which the file is written for."""
_WITHOUT_EFFECT = ("limitsAtInit", "deadZoneAtInit")
"""Parameters that only MSL 3.2 has."""
_OF_LATER_VERSIONS = ("f_ref", "s_ref", "continuous")


def builtin_parts(document: Document) -> dict[int, Part]:
    """Declare all parts that can keep their classes, and the parts within those, by the ids of their components."""
    found: dict[str, dict[int, Part]] = {}
    within: set[int] = set()
    for path, component in all_parts(document.root):
        if path and id(component) not in within and _has_builtin_class(component):
            try:
                found[path] = _declared(cast(Translated, component), document)
            except UnsayableError:
                continue
            within |= found[path].keys()
    # In a class of equations all signals are Real, so its Boolean ones cannot be connected to those of MSL's classes.
    nets = _discrete_nets(document, within)
    while mixed := [net for net in nets if net & found.keys() and net - found.keys()]:
        found = {path: parts for path, parts in found.items() if path not in mixed[0]}
    return {key: part for parts in found.values() for key, part in parts.items()}


def _source(component: Component) -> tuple[Instance, Plan]:
    if not isinstance(component, Translated):
        raise UnsayableError("it has been swapped for another part")
    text, number = source_of(component)
    return cast(Text, text).part(number)


def _has_builtin_class(component: Component) -> bool:
    return isinstance(component, Translated) and _source(component)[0].is_builtin


def _discrete_nets(document: Document, within: set[int]) -> list[set[str]]:
    """List the paths of the parts that each Boolean or Integer signal joins, outside the built-in classes."""
    components = dict(all_parts(document.root))

    def is_discrete(path: str, port: str) -> bool:
        scalar = _source(components[path])[0].scalars.get(port) if isinstance(components[path], Translated) else None
        return scalar is not None and scalar.type != "Real"

    layouts = ((path, layout) for path, layout in document.flat.layouts.items() if id(components[path]) not in within)
    nets = [[(join(path, name), port) for name, port in net.ends] for path, each in layouts for net in each.nets]
    return [{path for path, _ in ends} for ends in nets if any(is_discrete(*end) for end in ends)]


def _declared(component: Translated, document: Document) -> dict[int, Part]:
    """Declare one part, with the modifiers of all the parts within it."""
    instance, declarations = _source(component)[0], declarations_of(component)
    for name in stated_ports_of(component):
        scalar = instance.scalars.get(name)
        if isinstance(declarations[name], Port) or scalar is None or scalar.type != "Real":
            raise UnsayableError("equations stand for its connections")
    parts = {id(inner): _names(inner) for _, inner in all_parts(component)}
    own = parts[id(component)]
    for path, inner in all_parts(component):
        modifiers = _Modifiers(cast(Translated, inner), document, is_outermost=not path)
        own.bindings += [Binding(join(path, name), value) for name, value in modifiers.bindings()]
    if any("[" in name for name, _ in own.bindings):
        raise UnsayableError("it has a value for a single element")
    own.initial = [each for each in document.starts[id(component)] if each.order and each.is_fixed]
    return parts


def _names(component: Component) -> Part:
    """Make a part that has the public names of a class, and no modifiers yet."""
    instance = _source(component)[0]
    parts = {part_name(part): part.name for part in instance.parts.values()}
    if parts.keys() != children_of(component).keys() or not all(
        each.is_within_builtin for each in instance.parts.values()
    ):
        raise UnsayableError("it has other parts than its class")
    public = [each for each in instance.scalars.values() if not each.is_protected and each.type != "enumeration"]
    names = [*instance.connectors, *(scalar.name for scalar in public)]
    members = {member_name(name): name for name in (*names, *map(array_name, names))}
    truths = {member_name(scalar.name) for scalar in public if scalar.type == "Boolean"}
    return Part(_RENAMED_CLASSES.get(instance.class_name, instance.class_name), members, parts=parts, truths=truths)


class _Modifiers:
    """The modifiers of one part's own scalars."""

    def __init__(self, component: Translated, document: Document, *, is_outermost: bool) -> None:
        self._component, self._document, self._is_outermost = component, document, is_outermost
        self._instance, self._plan = _source(component)
        self._changed = changes_of(component)
        self._starts = {start.variable.name: start for start in document.starts[id(component)] if not start.order}

    def bindings(self) -> Iterator[Binding]:
        """Yield the modifiers. An array is written as a whole."""
        arrays: dict[str, list[Scalar]] = defaultdict(list)
        settable = set()
        for scalar in self._instance.scalars.values():
            arrays[array_name(scalar.name) if scalar.name.endswith("]") else scalar.name].append(scalar)
            if not scalar.is_protected:
                settable |= {member_name(array_name(scalar.name)), f"start.{member_name(scalar.name)}"}
        if self._changed - settable:
            raise UnsayableError("a value has been set that its class does not have")
        for name, scalars in arrays.items():
            is_parameter = self._plan.parameters.is_parameter(scalars[0])
            yield from self._parameter(name, scalars) if is_parameter else self._variable(name, scalars)

    def _parameter(self, name: str, scalars: list[Scalar]) -> Iterator[Binding]:
        member = member_name(name)
        if name in _WITHOUT_EFFECT or not (member in self._changed or any(scalar.modified for scalar in scalars)):
            return
        if name in _OF_LATER_VERSIONS or any(scalar.is_protected for scalar in scalars):
            raise UnsayableError("MSL 4.0 takes no such modifier")
        key = as_final(name) if all(scalar.is_final for scalar in scalars) else name
        if isinstance(table := declarations_of(self._component).get(member), Table):
            yield Binding(key, as_declared(table, self._document.value_of(getattr(self._component, member))))
        else:
            yield Binding(key, _nested(name, {scalar.name: self._value(scalar) for scalar in scalars}))

    def _value(self, scalar: Scalar) -> Any:
        parameters = self._plan.parameters
        if scalar.type == "String":
            return string(parameters.shown(scalar))
        if scalar in parameters.fixed:
            return _typed(scalar, parameters.number(scalar.value))
        if scalar in self._plan.in_tables:
            raise UnsayableError("its table has been taken apart")
        return _typed(scalar, self._document.value_of(getattr(self._component, member_name(scalar.name))))

    def _variable(self, name: str, scalars: list[Scalar]) -> Iterator[Binding]:
        if any("value" in scalar.modified and not self._is_input_connector(scalar) for scalar in scalars):
            raise UnsayableError("a modifier gives one of its variables an equation")
        if not any(map(self._needs_start, scalars)):
            return
        starts = {scalar.name: self._start(scalar) for scalar in scalars}
        is_final = all(scalar.has_final_start for scalar in scalars)
        for number, attribute in enumerate(("final start" if is_final else "start", "fixed")):
            yield Binding(f"{name}.{attribute}", _nested(name, {key: pair[number] for key, pair in starts.items()}))

    def _is_input_connector(self, scalar: Scalar) -> bool:
        return scalar.causality == "input" and scalar.name in self._instance.connectors

    def _needs_start(self, scalar: Scalar) -> bool:
        """Tell whether a start value was given, or is one that shaftline imposes and the class does not."""
        name = member_name(scalar.name)
        if scalar.modified - {"value"} or f"start.{name}" in self._changed:
            return True
        is_imposed = name in self._starts and self._starts[name].is_fixed and not scalar.is_fixed
        return is_imposed and self._is_outermost and not scalar.is_protected and scalar.variability != "parameter"

    def _start(self, scalar: Scalar) -> tuple[Any, bool]:
        """Return a variable's start value, and whether it binds."""
        start = self._starts.get(member_name(scalar.name))
        if start is None and scalar.start is None and not scalar.is_fixed:
            return _typed(scalar, 1.0 if scalar.literals else 0.0), False
        if start is None or not is_fixed(start.value) or scalar.variability == "parameter":
            raise UnsayableError("one of its start values is no modifier")
        variable: Symbol = start.variable
        is_binding = start.is_fixed or scalar.is_fixed or variable in self._document.flat.starts
        return _typed(scalar, start_value(start, self._document)), is_binding


def _typed(scalar: Scalar, value: Any) -> Any:
    """Turn a number into a value of a scalar's type."""
    if scalar.type == "Real":
        return value
    if isinstance(value, Node):
        raise UnsayableError("one of its values is no Real, and follows from a parameter that can change")
    if scalar.type == "enumeration":
        return f"{scalar.enumeration}.{scalar.literals[round(value) - 1]}"
    return bool(value) if scalar.type == "Boolean" else str(round(value))


def _nested(name: str, values: dict[str, Any], index: tuple[int, ...] = ()) -> Any:
    """Arrange the values of an array's elements as nested lists. A scalar's value stays as it is."""
    if name in values:
        return values[name]
    shape = shape_among(name, values)
    if len(index) == len(shape):
        return values[element_name(name, index)]
    return [_nested(name, values, (*index, position + 1)) for position in range(shape[len(index)])]
