"""The part of our library that a built-in class stands for, and the settings that the text gives it."""

import importlib
from collections.abc import Iterable
from typing import Any

from shaftline.model import Component, Map, Option, Table
from shaftline.model.arrays import ArrayOf, array_name, element_name, shape_among
from shaftline.model.internal import declarations_of, declared
from shaftline.model.parameters import Inertial, Setting

from ..instances import Instance, Reference
from ..places import refusal
from .parameters import Parameters
from .tables import TableUse
from .trees import cells_of, path_of

_PACKAGES = {
    "builtin": "shaftline.modelica.builtin.parts",
    "controllers": "shaftline.controllers",
    "systems": "shaftline.systems",
}


def library_class(type_name: str) -> type[Component]:
    """Return the class that a built-in class names, as in "rotational.Clutch"."""
    package, _, name = type_name.rpartition(".")
    kind: type[Component] = getattr(
        importlib.import_module(_PACKAGES.get(package, f"shaftline.components.{package}")), name
    )
    return kind


class LibraryBase:
    """The library class under one translated part.

    Attributes:
        kind: The class.
        settings: Its parameters, tables and options as expressions of the text's parameters, by name.
        tables: Those of the settings that are tables over one argument.
    """

    def __init__(self, instance: Instance) -> None:
        part = instance.library_part
        assert part is not None
        self.kind = library_class(part.type_name)
        self.settings: dict[str, Any] = dict(part.settings)
        declarations = declared(self.kind, Setting)
        for name in declarations:
            same = _parameter_named(name, instance)
            if same is not None and not _are_alike(self.settings.setdefault(name, same), same):
                raise refusal(
                    part.place, f"the class has its own '{name}', so it cannot set another", path_of(instance)
                )
        if unknown := sorted(self.settings.keys() - declarations.keys()):
            raise refusal(part.place, f"{part.type_name} has no setting '{unknown[0]}'", path_of(instance))
        self.tables = {
            name: TableUse(instance, name, rows)
            for name, rows in self.settings.items()
            if isinstance(declarations[name], Table) and isinstance(rows, list)
        }

    def declares(self, name: str) -> bool:
        """Tell whether a scalar or a connector of the text is a member of the library class, or a part of one."""
        declarations = declarations_of(self.kind)
        return name in declarations or isinstance(declarations.get(array_name(name)), ArrayOf)

    def expressions(self) -> Iterable[Any]:
        """Return the single values in the settings, but for the cells of tables."""
        return [cell for name, value in self.settings.items() if name not in self.tables for cell in cells_of(value)]

    def fix_what_shapes_it(self, parameters: Parameters) -> None:
        """Fix the parameters behind options and maps, and behind a mass of zero, with which a body is a rigid link."""
        for name, value in self.settings.items():
            declaration = declarations_of(self.kind)[name]
            is_massless = isinstance(declaration, Inertial) and parameters.number(value) == 0
            if isinstance(declaration, Option | Map) or (is_massless and not _is_plain(value)):
                parameters.fix(*cells_of(value))


def _is_plain(value: Any) -> bool:
    """Tell whether a value is a parameter that holds a number. The compiler itself tells when such a mass is zero."""
    return isinstance(value, Reference) and isinstance(value.scalar.value, float) and value.scalar.unit.startswith("kg")


def _parameter_named(name: str, instance: Instance) -> Any:
    """Return the text's parameter of some name as a reference, or as nested lists of them; or None if it has none."""
    if name in instance.scalars:
        return Reference(instance.scalars[name])
    shape = shape_among(name, instance.scalars)

    def entries(index: tuple[int, ...]) -> Any:
        if len(index) == len(shape):
            return Reference(instance.scalars[element_name(name, index)])
        return [entries((*index, position + 1)) for position in range(shape[len(index)])]

    return entries(()) if shape else None


def _are_alike(first: Any, second: Any) -> bool:
    """Tell whether two settings refer to the same parameters."""
    return [getattr(cell, "scalar", None) for cell in cells_of(first)] == [cell.scalar for cell in cells_of(second)]
