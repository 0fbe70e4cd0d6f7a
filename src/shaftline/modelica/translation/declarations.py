"""The members that a part's scalars and connectors become."""

import copy
import math
import re
from typing import Any

import numpy as np

from shaftline.model import (
    Flange,
    HeatPort,
    HydraulicPort,
    Input,
    LinearFlange,
    MagneticPort,
    ModelError,
    Option,
    Output,
    Parameter,
    Pin,
    Port,
    System,
    Variable,
    units,
)
from shaftline.model.component import RESERVED
from shaftline.model.declarations import Declaration, Quantity
from shaftline.model.expr import Node

from ..instances import Connector, Instance, Scalar
from ..places import refusal
from .parameters import Parameters
from .parts import Translated
from .units import our_unit

_PORTS = {
    (kind.potential_name, kind.flow_name): kind
    for kind in (Flange, LinearFlange, Pin, HeatPort, MagneticPort, HydraulicPort)
}
_TAKEN = frozenset({*RESERVED, *dir(System()), *dir(Translated), *Translated.__annotations__})
_SMALL = Quantity().nominal
"""The share of a variable's nominal value below which its error is controlled absolutely."""


class Fixed(Option):
    """A parameter whose number stands in the equations, so that another value needs a new translation."""

    def __init__(self, scalar: Scalar, value: Any) -> None:
        super().__init__(_in_a_sentence(scalar.description), value)
        self.unit = our_unit(scalar.unit)


class _InUnknownUnit(Parameter):
    """A parameter in a unit that we cannot convert to."""

    def __init__(self, text: str, description: str, **bounds: Any) -> None:
        super().__init__("", description, **bounds)
        self.text = text

    def convert(self, value: Any, unit: str | None) -> float:
        """Take only a plain number, as one with a unit would silently be taken to SI."""
        if units.unit_of(value):
            raise ModelError(f"its unit '{self.text}' is not one that shaftline can convert to. Give a plain number")
        return super().convert(value, unit)


class _WholeStart(Parameter):
    """The start value of a Boolean, an Integer or an enumeration. It also takes the number that a result shows."""

    is_whole = True

    def __init__(self, scalar: Scalar) -> None:
        super().__init__("", "start value", **_numeric_bounds(scalar))
        self._is_boolean, self._literals = scalar.type == "Boolean", scalar.literals

    def convert(self, value: Any, unit: str | None) -> float:
        """Take only a value of the variable's type."""
        if self._literals:
            word = value.rpartition(".")[2] if isinstance(value, str) else None
            if word in self._literals:
                value = self._literals.index(word) + 1
            elif isinstance(value, bool) or value not in range(1, len(self._literals) + 1):
                raise ModelError(f"{value!r} is not one of the choices: {', '.join(self._literals)}")
        elif self._is_boolean:
            if not isinstance(value, int | float | np.generic) or value not in (0, 1):
                raise ModelError(f"expected true or false, but got {value!r}")
            value = float(value)
        number = super().convert(value, "1")
        if not number.is_integer():
            raise ModelError(f"expected a whole number, but got {value!r}")
        return number


def member_name(name: str) -> str:
    """Return the name of a scalar's member. It gets an underscore if it is one that every component has."""
    return f"{name}_" if name in _TAKEN else name


def part_name(instance: Instance) -> str:
    """Return the name of a part in its system. A dot in it would be taken for a path, and "start" for start values."""
    return "start_" if instance.name == "start" else instance.name.replace(".", "_")


def check_names(instance: Instance) -> None:
    """Refuse a part in which two names have become the same."""
    named: list[tuple[str, Scalar | Instance]] = [(member_name(name), each) for name, each in instance.scalars.items()]
    named += [(part_name(part), part) for part in instance.parts.values()]
    taken: dict[str, str] = {}
    for name, thing in named:
        if taken.setdefault(name, thing.name) != thing.name:
            cause = f"shaftline names both this and {taken[name]} '{name}', so rename one of them"
            raise refusal(thing.place, cause, thing.name)


def port_for(connector: Connector) -> Port | None:
    """Declare the port of ours that has the same variables as a connector, if there is one."""
    scalars = sorted(connector.scalars.items(), key=lambda item: item[1].is_flow)
    kind = _PORTS.get(tuple(name for name, _ in scalars))  # type: ignore[arg-type]
    if kind is None or connector.is_expandable or [scalar.is_flow for _, scalar in scalars] != [False, True]:
        return None
    for (_, scalar), unit in zip(scalars, (kind.potential_unit, kind.flow_unit), strict=True):
        is_plain = (scalar.type, scalar.variability, scalar.causality) == ("Real", "continuous", "")
        if not is_plain or (scalar.unit and our_unit(scalar.unit) != unit):
            return None
    return kind()


def declare_parameter(scalar: Scalar, parameters: Parameters) -> Declaration:
    """Declare a parameter, as a run-time value unless it is fixed."""
    return Fixed(scalar, parameters.shown(scalar)) if scalar in parameters.fixed else real_parameter(scalar)


def real_parameter(scalar: Scalar) -> Parameter:
    """Declare a run-time value. Bounds that follow from other parameters are left to be checked when a run starts."""
    bounds = _numeric_bounds(scalar)
    description = _in_a_sentence(scalar.description) or "value"
    unit = our_unit(scalar.unit)
    if scalar.unit and not unit:
        return _InUnknownUnit(scalar.unit, description, infinite=True, **bounds)
    return Parameter(unit, description, infinite=True, difference=scalar.is_difference, **bounds)


def _numeric_bounds(scalar: Scalar) -> dict[str, Any]:
    limits = {"at_least": scalar.minimum, "at_most": scalar.maximum}
    return {name: limit for name, limit in limits.items() if not isinstance(limit, Node)}


def narrowed(member: Declaration, scalar: Scalar) -> Declaration | None:
    """Return a copy of a library part's member with the rules that the text adds to it, or None if it adds none."""
    if isinstance(member, Quantity) and (rule := _start_rule(scalar)):
        member = copy.copy(member)
        member._start_rule = rule
        return member
    if not isinstance(member, Parameter):
        return None
    known = [(test, limit) for _, test, limit in member.bounds]
    added = [bound for bound in real_parameter(scalar).bounds if bound[1:] not in known]
    if not added:
        return None
    member = copy.copy(member)
    member.bounds = [*member.bounds, *added]
    return member


def _start_rule(scalar: Scalar) -> Parameter | None:
    """Declare what a variable's start value has to be, unless any number in its unit will do."""
    if scalar.type != "Real":
        return _WholeStart(scalar)
    unit = our_unit(scalar.unit)
    if scalar.unit and not unit:
        return _InUnknownUnit(scalar.unit, "start value")
    return Parameter(unit, "start value", difference=True) if scalar.is_difference else None


def declare_variable(scalar: Scalar, kind: type[Quantity], parameters: Parameters) -> Quantity:
    """Declare a variable, a signal or a discrete variable."""
    declaration = _quantity(scalar, kind, parameters)
    if rule := _start_rule(scalar):
        declaration._start_rule = rule
    return declaration


def _quantity(scalar: Scalar, kind: type[Quantity], parameters: Parameters) -> Quantity:
    unit, description = our_unit(scalar.unit), scalar.description
    start = math.nan if scalar.start is None else parameters.number(scalar.start)
    if kind is Input:
        return Input(
            unit,
            description,
            default=start if scalar.owner.parent is None and isinstance(scalar.start, float) else None,
        )
    nominal = 1.0 if scalar.nominal is None else abs(parameters.number(scalar.nominal))
    return kind(
        unit,
        description,
        start=start if math.isfinite(start) else 0.0,
        nominal=_SMALL * (nominal if 0 < nominal < math.inf else 1.0),
    )


def kind_of_variable(scalar: Scalar, *, is_signal: bool) -> type[Quantity]:
    """Tell what a variable becomes. The model's own inputs and outputs are signals even if they are no connectors."""
    is_outermost = scalar.owner.parent is None
    if scalar.causality == "output" and (is_signal or (is_outermost and not scalar.is_protected)):
        return Output
    if scalar.causality == "input" and not scalar.is_protected and (is_signal or is_outermost):
        return Input
    return Variable


def _in_a_sentence(description: str) -> str:
    """Begin a description with a small letter, unless its first word may be a symbol or an abbreviation."""
    return re.sub(r"^(A |[A-Z](?=[a-z]{2}))", lambda start: start[0].lower(), description)
