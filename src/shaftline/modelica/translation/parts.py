"""The base of every component that was translated from Modelica."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Protocol

from shaftline.model import Component, Equations, ModelError, Option, Port, System, Table, supplies
from shaftline.model.arrays import ArrayOf, array_name, as_tuples, shape_among, shape_of, spread
from shaftline.model.declarations import Quantity
from shaftline.model.errors import join, nearest
from shaftline.model.expr import Statement
from shaftline.model.internal import (
    all_parts,
    children_of,
    connections_of,
    declarations_of,
    declared,
    split_at_part,
    stated_ports_of,
    values_of,
)
from shaftline.model.statements import Contact, Energy

from ..origin import Origin

_NEW_INSTANCE = "Give it to `load_modelica`, as in parameters={name: value}, or to --set"


class Statements(Protocol):
    """What the text of a whole model states."""

    @property
    def content(self) -> bytes:
        """Bytes that change whenever the model does."""

    def statements(self, number: int, component: Component) -> Iterable[Statement]:
        """Give the statements of one part, in the symbols of its component and of those around it."""


class Translated(Component):
    """A part, or a whole model, that was read from Modelica text. Each has a class of its own."""

    _text: ClassVar[Statements]
    _number: ClassVar[int]
    """Which of the text's parts it is."""
    _class_name: ClassVar[str] = ""
    """The full name of its Modelica class."""
    _is_final: ClassVar[bool] = False
    """Whether nothing in it may be changed."""
    _final: ClassVar[frozenset[str]] = frozenset()
    """The parameters that no one may change."""
    _final_starts: ClassVar[frozenset[str]] = frozenset()
    """The variables whose start values no one may change."""
    _structural: ClassVar[frozenset[str]] = frozenset()
    """The parameters whose change needs a new translation."""
    _hidden: ClassVar[frozenset[str]] = frozenset()
    """The parameters that are final or protected."""
    _own_ports: ClassVar[tuple[str, ...]] = ()
    """The physical ports that the text declares, and that no library part does."""
    _has_own_physics = False
    """Whether it has equations, so that energy may enter or leave in the system itself, and not only in its parts."""
    _origin: Origin
    """Only the whole model has one."""
    _is_made = False
    _changed: frozenset[str] = frozenset()
    """The values that have been set since it was made. A start value is named as in "start.w"."""

    def equations(self) -> Equations:
        """State the equations of the library part that this stands for, if any, and then those of the text."""
        inherited = list(super().equations())
        yield from inherited
        yield from self._text.statements(self._number, self)
        yield from self._sources_of_energy(inherited)

    def set(self, name: str, value: Any) -> None:
        """Change a parameter or a start value. That of `w` is "start.w", or as in Modelica, "w.start"."""
        variable = name.removesuffix(".start")
        if variable != name and self._has(variable):
            self._set_starts({variable: value})
        elif self._has(name) or any(each.startswith(f"{name.partition('.')[0]}.") for each in self._declarations):
            Component.set(self, name, value)
        elif isinstance(self, System) and "." in name and (first := name.partition(".")[0]) not in (*self, "start"):
            raise ModelError(f"there is no component '{first}'. {nearest(first, self)}", name)
        else:
            super().set(name, value)

    def _has(self, name: str) -> bool:
        """Tell whether a name is that of a member, of a whole array of them, or of a cell in a table."""
        return bool(
            name in self._declarations
            or isinstance(self._declarations.get(array_name(name)), Table)
            or shape_among(name, self._declarations)
        )

    def _set_value(self, name: str, value: Any) -> None:
        if not self._is_made:
            super()._set_value(name, value)
            return
        names = _changed_by(self, name)
        self._changed |= {array_name(name)}
        if not self._final.isdisjoint(names):
            raise ModelError("this parameter is final, so it cannot be changed", name)
        if needs_new_instance(self, name, value):
            what = "its value" if not self._structural.isdisjoint(names) else "its size"
            raise ModelError(f"{what} shapes the model, so it cannot change once that is made. {_NEW_INSTANCE}", name)
        if name not in self._declarations and isinstance(self._declarations.get(array_name(name)), Table):
            self._set_cell(name, value)
        elif not isinstance(self._declarations.get(name), ArrayOf) and (shape := shape_among(name, self._declarations)):
            entries = spread(name, value, shape)
            for element, entry in entries.items():  # Nothing is changed unless all of it can be.
                self._check(element, entry)
            for element, entry in entries.items():
                super()._set_value(element, entry)
        else:
            super()._set_value(name, value)

    def _check(self, name: str, value: Any) -> None:
        accept = getattr(self._declarations[name], "accept", None)
        try:
            if accept:
                accept(value)
        except ModelError as error:
            raise ModelError(error.cause, name) from None

    def _set_cell(self, name: str, value: Any) -> None:
        """Change one cell of a table, such as "mu_pos[1,2]"."""
        table = array_name(name)
        rows = self._values[table]
        cells = spread(table, rows, (len(rows), 2)) if isinstance(rows, tuple) else {}
        if name not in cells:
            raise ModelError(f"the table has no such cell. It has {len(cells) // 2} rows of 2", name)
        values = list((cells | {name: value}).values())
        super()._set_value(table, list(zip(values[::2], values[1::2], strict=True)))

    def _set_start(self, name: str, value: Any) -> None:
        if self._is_made and name in self._final_starts:
            raise ModelError("this start value is final, so it cannot be changed", join("start", name))
        if name in self._declarations:
            Component._set_start(self, name, value)
            self._changed |= {f"start.{name}"} if self._is_made else set()
        elif shape := shape_among(name, declared(self, Quantity)):
            self._set_starts(spread(name, value, shape))
        else:
            super()._set_start(name, value)

    def _sources_of_energy(self, inherited: list[Statement]) -> Iterable[Statement]:
        """Book as supplied whatever the text's equations put out, as Modelica says nothing about energy.

        A plain component that books nothing is taken for such a source anyway.
        """
        if isinstance(self, System) and self._has_own_physics:
            yield from (supplies(-getattr(self, name).power()) for name in self._own_ports)
            joined = {end for ends in connections_of(self) for end in ends}
            for name, part in children_of(self).items():
                in_use = (
                    port for port in declared(part, Port) if (name, port) in joined or port in stated_ports_of(part)
                )
                yield from (supplies(getattr(part, port).power()) for port in in_use)
        elif any(isinstance(each, Energy) or (isinstance(each, Contact) and each.creep is None) for each in inherited):
            yield from (supplies(-getattr(self, name).power()) for name in self._own_ports)


def shaping_values(system: Component) -> Iterator[tuple[str, Any, str, str]]:
    """Yield the name, value, unit and meaning of each single value that shapes a translated model, and is not final."""
    for path, part in all_parts(system):
        offered = part._structural - part._hidden if isinstance(part, Translated) else frozenset()
        for name, option in declared(part, Option).items():
            if name in offered and name == array_name(name):
                yield join(path, name), values_of(part)[name], option.unit, option.description


def changes_of(part: Translated) -> frozenset[str]:
    """Return the names of the values that have been set since a part was made, such as "J", "k" and "start.w"."""
    return part._changed


def finals_of(part: Component) -> frozenset[str]:
    """Return the names of the values that a part's text has made final, such as "J", "k" and "w.start"."""
    if not isinstance(part, Translated):
        return frozenset()
    return frozenset({*map(array_name, part._final), *part._final, *(f"{name}.start" for name in part._final_starts)})


def is_final(part: Component) -> bool:
    """Tell whether a whole part is final, or lies in one that is."""
    return isinstance(part, Translated) and part._is_final


def source_of(part: Translated) -> tuple[Statements, int]:
    """Return the text that a part was made from, and the part's number in that."""
    return part._text, part._number


def text_of(kind: type) -> bytes:
    """Return bytes that stand for the text that a class was translated from. They are empty for any other class."""
    return kind._text.content if issubclass(kind, Translated) and kind is not Translated else b""


def _changed_by(part: Translated, name: str) -> list[str]:
    """Return the names that a change concerns: its own, and those of its elements."""
    return [name, *(each for each in declarations_of(part) if array_name(each) == name)]


def needs_new_instance(component: Component, name: str, value: Any) -> bool:
    """Tell whether giving a value to a parameter, by its dotted name, would change the shape of a translated model."""
    _, part, rest = split_at_part(component, name)
    if not isinstance(part, Translated):
        return False
    if not part._structural.isdisjoint(_changed_by(part, rest)):
        return True
    shape = shape_among(rest, declarations_of(part))
    return bool(shape) and shape_of(as_tuples(value)) not in (shape, ())
