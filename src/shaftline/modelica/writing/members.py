"""Declares a component's parameters, variables and ports."""

from collections.abc import Callable, Container, Iterator, Mapping
from typing import Any

from shaftline.model import (
    Component,
    Deflection,
    Discrete,
    Input,
    Map,
    ModelError,
    Option,
    Output,
    Parameter,
    Port,
    Table,
)
from shaftline.model.arrays import ArrayOf, ParameterArray, element_name
from shaftline.model.declarations import Declaration, Quantity
from shaftline.model.errors import join
from shaftline.model.expr import Equation, Node, Symbol, Value
from shaftline.model.internal import declarations_of, is_default, values_of
from shaftline.model.parameters import REQUIRED, Setting

from ..translation.parts import finals_of
from .connectors import connector_class
from .expressions import is_fixed, symbols_under
from .facts import StartValue
from .scopes import Binding, Document, Scope, as_declared, cells_of
from .spelling import as_final, description, modification, number, string, unit

_USUAL_NOMINAL = Quantity().nominal
_ATTRIBUTE_OF_BOUND = {"above": "min", "at least": "min", "below": "max", "at most": "max"}


def members_of(component: Component, document: Document) -> dict[str, Declaration]:
    """Return what a component's class has to declare. An array stands for its elements, and options are built in."""
    path, declarations = document.paths[id(component)], declarations_of(component)
    arrays = tuple(f"{name}[" for name, each in declarations.items() if isinstance(each, ArrayOf))
    return {
        name: each
        for name, each in declarations.items()
        if not isinstance(each, Option) and not name.startswith(arrays)
        if join(path, name) not in document.flat.omitted
    }


def modifiers_of(component: Component, document: Document) -> Iterator[Binding]:
    """Yield the value of each parameter."""
    for name, declaration in members_of(component, document).items():
        if isinstance(declaration, ParameterArray):
            if 0 not in getattr(component, name).shape:
                yield Binding(
                    name, _by_element(component, name, lambda each: document.value_of(getattr(component, each)))
                )
        elif isinstance(declaration, Setting):
            yield Binding(name, as_declared(declaration, document.value_of(getattr(component, name))))


def _by_element(component: Component, array: str, value: Callable[[str], Any], index: tuple[int, ...] = ()) -> Any:
    """Make nested lists of a value for each element of an array."""
    shape = getattr(component, array).shape
    if len(index) == len(shape):
        return value(element_name(array, index))
    return [_by_element(component, array, value, (*index, i + 1)) for i in range(shape[len(index)])]


def start_value(start: StartValue, document: Document) -> Any:
    """Return a start value as a number or an expression. One that the user gave is held in a parameter of its own."""
    is_given = start.value is document.flat.starts.get(start.variable)
    return document.value_of(start.value) if is_given and isinstance(start.value, Symbol) else start.value


def read_source(block: Component, document: Document) -> Value:
    """Return what a `RealExpression` puts out."""
    return next(each.right for each in document.statements[id(block)] if isinstance(each, Equation))


def declare_members(scope: Scope, placements: Mapping[str, str]) -> None:
    """Declare a component's members in its class, and leave what is particular to the component to modifiers.

    `placements` has the annotation of each connector.
    """
    component, document = scope.component, scope.document
    declarations = members_of(component, document)
    own: dict[str, dict[str, str]] = {name: _attributes(declaration) for name, declaration in declarations.items()}
    for symbol in document.flat.solved:
        if symbol.owner is component:
            own[symbol.name]["fixed"] = "false"
    wanted = [*modifiers_of(component, document), *_start_modifiers(scope, own)]
    for name, declaration in declarations.items():
        if isinstance(declaration, Setting) and (default := _default(declaration, scope)) is not None:
            own[name][""] = scope.value_text(default)
    finals, final_members = finals_of(component), set()
    for name, value in wanted:
        first, rest = _split(name, own)
        symbols = symbols_under(*cells_of(value))
        is_inside = all(map(scope.contains, symbols))
        belongs_in_class = component is document.root or (symbols and (rest == "start" or name in finals))
        if is_inside and belongs_in_class:
            own[first][rest] = scope.value_text(value)
            if name in finals and rest:
                own[first][as_final(rest)] = own[first].pop(rest)
            elif name in finals:
                final_members.add(first)
        elif name in finals:
            scope.part.bindings.append(Binding(as_final(join(scope.part.members[first], rest)), value))
        elif not is_inside or own[first].get(rest) != scope.value_text(value):
            scope.part.bindings.append(Binding(join(scope.part.members[first], rest), value))
    for name, declaration in declarations.items():
        if isinstance(declaration, Input) and component is document.root and declaration.default is not None:
            own[name][""] = number(float(declaration.default))
    order = sorted(declarations, key=lambda name: not isinstance(declarations[name], Setting))
    scope.public[:0] = [
        ("final " if name in final_members else "")
        + _declaration(name, declarations[name], own[name], scope)
        + f"{placements.get(name, '')};"
        for name in order
        if name in scope.part.members
    ]


def _split(name: str, members: Container[str]) -> tuple[str, str]:
    """Split a dotted name into that of a member, which may have dots itself, and the rest."""
    first = name
    while first not in members and "." in first:
        first = first.rpartition(".")[0]
    return first, name[len(first) + 1 :]


def _default(declaration: Setting, scope: Scope) -> Any:
    """Return a parameter's default for its class, or None if it has none that holds for every component."""
    component = scope.component
    if declaration.default is REQUIRED or isinstance(declaration, ArrayOf):
        return None
    if is_default(component, declaration.name):
        value = values_of(component)[declaration.name]
    else:
        try:
            value = declaration.accept(
                declaration.default(component) if callable(declaration.default) else declaration.default
            )
        except ModelError:
            return None
    value = as_declared(declaration, value)
    cells = cells_of(value)
    is_plain = all(isinstance(cell, float | Node) for cell in cells)
    return value if is_plain and all(map(scope.contains, symbols_under(*cells))) else None


def _start_modifiers(scope: Scope, own: Mapping[str, Mapping[str, str]]) -> Iterator[Binding]:
    """Yield the attributes `start` and `fixed`. What those cannot say becomes an initial equation."""
    for start in scope.document.starts[id(scope.component)]:
        variable, value = start.variable, start_value(start, scope.document)
        first, _ = _split(variable.name, own)
        if not start.order and is_fixed(value) and first in own and first in scope.part.members:
            yield Binding(f"{variable.name}.start", value)
            if start.is_fixed:
                yield Binding(f"{variable.name}.fixed", True)
        elif isinstance(variable.declaration, Discrete):
            scope.initial_equations.append(f"pre({scope.text(variable)}) = {scope.text(value)};")
        elif start.is_fixed:
            scope.initial_equations.append(scope.equation(start.left_side, value))


def _attributes(declaration: Declaration) -> dict[str, str]:
    """Return a member's attributes, such as its unit."""
    if isinstance(declaration, ArrayOf):
        found = _attributes(declaration.element)
        return {f"each {name}": value for name, value in found.items() if name != "fixed"}
    found = {}
    if isinstance(declaration, Parameter | Quantity) and (spelt := unit(declaration.unit)):
        found["unit"] = string(spelt)
    if isinstance(declaration, Parameter):
        for words, _, limit in declaration.bounds:
            if attribute := _ATTRIBUTE_OF_BOUND.get(words.rpartition(" ")[0]):
                found[attribute] = number(float(limit))
    if isinstance(declaration, Quantity):
        if declaration.start or isinstance(declaration, Discrete):
            found["start"] = number(float(declaration.start))
        if declaration.nominal != _USUAL_NOMINAL:
            found["nominal"] = number(float(declaration.nominal))
    if isinstance(declaration, Discrete):
        found["fixed"] = "true"
    if isinstance(declaration, Deflection):
        found["stateSelect"] = "StateSelect.prefer"
    return found


def _declaration(name: str, declaration: Declaration, own: dict[str, str], scope: Scope) -> str:
    """Declare one member. `own` has its attributes, and under "" its value."""
    element = declaration.element if isinstance(declaration, ArrayOf) else declaration
    size = ""
    if isinstance(declaration, ArrayOf):
        size = f"[{', '.join(map(str, getattr(scope.component, name).shape))}]"
    elif isinstance(declaration, Table | Map):
        size = "[:, :]" if isinstance(declaration, Map) else "[:, 2]"
    kind = "Real"
    if isinstance(element, Port | Input | Output):
        kind = connector_class(element, name, scope.document)
    elif isinstance(element, Setting | Discrete):
        is_solved = any(each.owner is scope.component and each.name == name for each in scope.document.flat.solved)
        kind = "parameter Real" if isinstance(element, Setting) or is_solved else "discrete Real"
    value = f" = {own.pop('')}" if "" in own else ""
    return f"{kind} {scope.part.members[name]}{size}{modification(own)}{value}{description(_meaning(element))}"


def _meaning(declaration: Declaration) -> str:
    """Return a member's description, with the units that no attribute holds."""
    units = [declaration.unit] if not unit(declaration.unit) else []
    if isinstance(declaration, Table | Map):
        units = [declaration.x.unit, *([declaration.y.unit] if isinstance(declaration, Map) else []), declaration.unit]
    is_known = units and all(each and "[" not in each for each in units)
    return f"{declaration.description} [{', '.join(units)}]".strip() if is_known else declaration.description
