"""Sets of named dimensions, checked like a component's parameters, but plain numbers and fixed once given."""

from __future__ import annotations

from typing import Any, ClassVar, Self

from shaftline.model import ModelError, Parameter
from shaftline.model.errors import nearest
from shaftline.model.parameters import REQUIRED, checked_si


class Dimension(Parameter):
    """A parameter that never reads as a symbol. One whose default is None may be left out."""

    def __get__(self, component: Any, owner: type) -> Any:
        return self if component is None else component._values[self.name]


class Dimensioned:
    """An object that takes its class's dimensions as keyword arguments, and never changes."""

    _declarations: ClassVar[dict[str, Dimension]] = {}
    _others: ClassVar[tuple[str, ...]] = ()
    """Keyword arguments that are not numbers."""

    def __init_subclass__(cls) -> None:
        members = {name: member for base in reversed(cls.__mro__) for name, member in vars(base).items()}
        cls._declarations = {name: member for name, member in members.items() if isinstance(member, Dimension)}

    def __init__(self, **values: Any) -> None:
        for name in values:
            self._declared(name)
        self._values: dict[str, Any] = {}
        for name, dimension in self._declarations.items():
            value = values.get(name, dimension.default)
            if value is REQUIRED:
                raise ModelError(f"{type(self).__name__} needs a value here: the {dimension.description}", name)
            try:
                optional = value is None and dimension.default is None
                self._values[name] = None if optional else dimension.convert(value, dimension.unit)
            except ModelError as error:
                raise ModelError(error.cause, name) from None

    def replace(self, **changes: Any) -> Self:
        """Make a design like this one, with some values changed.

        Args:
            **changes: New dimensions, in SI or with units, or another `steel` or `fluid`.

        Returns:
            The new design. This one stays as it is.

        Raises:
            ModelError: A name is unknown, or the new design cannot be built.

        Example:
            >>> from shaftline.design import mr_brake
            >>> drum = mr_brake.DrumBrake(
            ...     radius="40 mm", height="30.5 mm", rotor_width="25 mm",
            ...     coil_width="7.1 mm", coil_height_inner="6 mm", coil_height_outer="19.5 mm",
            ... )
            >>> drum.replace(gap="0.4 mm").gap, drum.gap
            (0.0004, 0.0005)
        """
        return type(self)(**self._values | {name: getattr(self, name) for name in self._others} | changes)

    def _as_given(self) -> Any:
        """Give what tells it from another design in every release: all but its defaults."""
        given = {}
        for name, dimension in sorted(self._declarations.items()):
            has_default = dimension.default is not REQUIRED and dimension.default is not None
            if self._values[name] != (dimension.convert(dimension.default, dimension.unit) if has_default else None):
                given[name] = self._values[name]
        return given, [getattr(self, name) for name in self._others]

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a design does not change: replace({name}=...) gives a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self._values.items() if value is not None)
        return f"{type(self).__name__}({values})"

    @classmethod
    def _declared(cls, name: str) -> Dimension:
        if name not in cls._declarations:
            advice = nearest(name, [*cls._declarations, *cls._others])
            raise ModelError(f"{cls.__name__} has no such dimension. {advice}", name)
        return cls._declarations[name]


def si(name: str, value: object, unit: str, **bounds: Any) -> float:
    """Convert the argument `name` to SI, and check it. An error has that name as its key."""
    try:
        return checked_si(value, unit, name.replace("_", " "), **bounds)
    except ModelError as error:
        raise ModelError(error.cause, name) from None
