"""Modifiers. Those that reach an element are kept as a list of layers, of which the outermost comes first and wins."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeAlias

from shaftline.modelica.places import Place, refusal
from shaftline.modelica.syntax import tree

from .values import Datum, Shape

Selector: TypeAlias = str | tuple[Shape, Shape]
"""The name of a record's field, or an index from 0 with the shape of the array that it is an index of."""


@dataclass(eq=False, slots=True)
class Binding:
    """The `= value` of a modifier. It is evaluated once, even if it is then shared among an array's elements."""

    expression: tree.Expression | None
    scope: Any
    """The `Scope` whose text gives it."""
    value: Datum | None = None


@dataclass(eq=False, slots=True)
class Layer:
    """What one modifier in the text says about one element."""

    place: Place
    binding: Binding | None = None
    children: dict[str, Layer] = field(default_factory=dict)
    is_each: bool = False
    is_final: bool = False
    replacement: tree.Component | tree.Class | None = None
    scope: Any = None
    """The `Scope` in which the replacement is written."""
    selectors: tuple[Selector, ...] = ()
    """They lead from the value as written to this element's share of it."""
    is_implied: bool = False
    """Whether it only follows from the value of a whole record."""


def layer_of(modification: tree.Modification | None, scope: object, place: Place, is_final: bool = False) -> Layer:
    """The layer for a modification that is written in a scope."""
    layer = Layer(modification.place if modification else place, is_final=is_final)
    if modification is None:
        return layer
    if modification.value is not None:
        layer.binding = Binding(modification.value, scope)
    for argument in modification.arguments:
        child = layer_of(argument.modification, scope, argument.place, argument.is_final)
        child.is_each, child.replacement, child.scope = argument.is_each, argument.replacement, scope
        for name in reversed(argument.name[1:]):
            child = Layer(argument.place, children={name: child})
        _insert(layer, argument.name[0], child)
    return layer


def _insert(layer: Layer, name: str, child: Layer) -> None:
    """Add a child. One modification may name an element twice, as in `x.start = 1, x.fixed = true`."""
    present = layer.children.setdefault(name, child)
    if present is child:
        return
    if (present.binding and child.binding) or (present.replacement and child.replacement):
        raise refusal(child.place, "it is modified twice", name)
    if present.is_each != child.is_each:
        each = present if present.is_each else child
        for inner in each.children.values():
            inner.is_each = True
    if child.binding:
        present.binding, present.is_each = child.binding, child.is_each
    elif not present.binding:
        present.is_each &= child.is_each
    present.is_final |= child.is_final
    if child.replacement:
        present.replacement, present.scope = child.replacement, child.scope
    for inner_name, inner in child.children.items():
        _insert(present, inner_name, inner)


def layers_for(name: str, layers: list[Layer]) -> list[Layer]:
    """The layers for one element of a class, from those for the class."""
    found = []
    for layer in layers:
        if layer.binding is not None:
            found.append(Layer(layer.place, layer.binding, selectors=(*layer.selectors, name), is_implied=True))
        if (child := layer.children.get(name)) is not None:
            found.append(replace(child, selectors=layer.selectors) if layer.selectors and not child.is_each else child)
    return found


def renamed(layer: Layer, new_names: dict[str, str]) -> Layer:
    """A layer whose children have their present names in place of former ones."""
    for old, new in new_names.items():
        if old in layer.children and new in layer.children:
            raise refusal(layer.children[old].place, f"it is a former name of {new}, which is modified too", old)
    return replace(layer, children={new_names.get(name, name): child for name, child in layer.children.items()})


def indexed(layers: list[Layer], index: Shape, shape: Shape) -> list[Layer]:
    """The layers for one element of an array, from those for the array."""
    if not shape:
        return layers
    return [
        replace(layer, selectors=(*layer.selectors, (index, shape))) if layer.binding or layer.children else layer
        for layer in layers
    ]


def binding_layer(layers: list[Layer]) -> Layer | None:
    """The layer whose value holds, if any does."""
    for layer in layers:
        if layer.binding is not None:
            expression = layer.binding.expression
            return None if isinstance(expression, tree.Word) and expression.text == "break" else layer
    return None


def check_final(layers: list[Layer], name: str) -> None:
    """Refuse a modifier of something that is final."""
    outer = None
    for layer in layers:
        if layer.is_final and outer is not None:
            raise refusal(outer.place, f"it is final ({layer.place}), so it cannot be modified", name)
        if outer is None and not layer.is_implied and (layer.binding or layer.children or layer.replacement):
            outer = layer


def is_same_text(a: object, b: object) -> bool:
    """Whether two pieces of syntax, or two layers, say the same, wherever they stand."""
    if a is b:
        return True
    if type(a) is not type(b):
        return False
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(is_same_text, a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(is_same_text(a[key], b[key]) for key in a)
    if isinstance(a, Binding) and isinstance(b, Binding):
        return is_same_text(a.expression, b.expression)
    if is_dataclass(a):
        names = [each.name for each in fields(a) if each.name not in ("place", "description", "scope", "annotations")]
        return all(is_same_text(getattr(a, name), getattr(b, name)) for name in names)
    return a == b
