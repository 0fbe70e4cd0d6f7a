"""The parameters that a page can change, the range of a slider for each, and why the others stay as they are."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from shaftline.compiler.flat import is_mass
from shaftline.model import Component, ModelError, Option, Parameter, Table, units
from shaftline.model.errors import join, nearest
from shaftline.model.internal import all_parts, control_loops_of, declared, is_default, is_rebindable
from shaftline.model.system import inside, symbols_in
from shaftline.runtime.compiled_model import CompiledModel

from .messages import bounds_of

RANGE_KEYS = ("min", "max", "unit", "scale")
_SCALES = Option("spacing of the slider", "linear", choices=("linear", "log"))
_MOST_OFFERED = 6
"""Of the sliders that nobody asked for. More would not be in view together with the plots."""
_REACH = 10
"""By default a slider reaches from this many times less than its value to this many times more."""
_LOGARITHMIC_FROM = 10
"""A range is logarithmic by default if one end is at least this many times the other."""
_KELVINS = 100
"""By default the slider of a temperature reaches this far to either side."""
_FIRST_VALUE = 2
"""In the vector, a table has its row count and its first x before its first value."""
_REBUILD = "so the model has to be built again. Change it in the scenario, or with --set"
_ZERO_MASS = f"a mass or an inertia of 0 makes for other equations than one above 0, {_REBUILD}"
_OPTION = f"this option shapes the equations, {_REBUILD}"
_TABLE = "a table of several values cannot be changed on this page"
_FREED = ", or give it a value of its own in the scenario or with --set, which frees it for a slider"
UNKNOWN_START = "only a start value that the scenario gives can be changed. Give it there, or with --set"
_NO_DESCRIPTION = "value"
"""What messages call a Modelica parameter that has no description."""


class Range(NamedTuple):
    """The ends of a slider in SI, whether it is logarithmic, and the unit that it shows if that is not SI."""

    low: float
    high: float
    is_logarithmic: bool
    unit: str = ""


class Parameters:
    """The parameters of a model, sorted by whether a page can change them.

    Args:
        system: What the model was built from.
        model: The model.
        changes: Values that take the place of the model's own, as tuned gains do.

    Attributes:
        saved: The SI value of each parameter that can be changed. A table of one row counts as a number.
        refusals: For each of the others, the reason.
    """

    def __init__(self, system: Component, model: CompiledModel, changes: Mapping[str, float]) -> None:
        self._system, self._values = system, model.values
        flat = model.flat
        self._symbols = {flat.names[symbol]: symbol for symbol in flat.values if ":" not in flat.names[symbol]}
        self.saved: dict[str, float] = {}
        self.refusals = {
            join(path, name): _OPTION for path, part in all_parts(system) for name in declared(part, Option)
        }
        for symbol, expression in flat.derived.items():
            name = flat.names[symbol]
            may_be_given = is_default(symbol.owner, symbol.name) or is_rebindable(symbol.owner, symbol.name)
            advice = _FREED if may_be_given and list(symbols_in(expression)) else ""
            self.refusals[name] = model.values.why_not_a_parameter(name) + advice
        aliases = (name for name in model.values.names() if model.values.own_name(name) != name)
        self.refusals |= {alias: f"this page calls it {model.values.own_name(alias)}" for alias in aliases}
        values = model.values.changed(changes)
        for name, symbol in self._symbols.items():
            value = values[name]
            if isinstance(value, tuple) and (len(value) > 1 or not isinstance(symbol.declaration, Table)):
                self.refusals[name] = _TABLE
            elif name in model.program.zeros:
                self.refusals[name] = _ZERO_MASS
            else:
                self.saved[name] = value[0][1] if isinstance(value, tuple) else value

    def offered(self) -> list[str]:
        """Choose sliders: the gains first, and then one value of each part in turn, from those that were given."""
        gains = [
            join(path, f"{gain}{suffix}")
            for path, part in all_parts(self._system)
            for loop in control_loops_of(part)
            for suffix in loop.suffixes
            for gain in ("Kp", "Ki")
        ]
        turns: dict[int, int] = {}
        ranks = {}
        for name, value in self.saved.items():
            symbol = self._symbols[name]
            if value and math.isfinite(value):
                turn = turns[id(symbol.owner)] = turns.get(id(symbol.owner), 0) + 1
                is_left_alone = is_default(symbol.owner, symbol.name)
                ranks[name] = (name not in gains, is_left_alone, name.count("."), not is_mass(symbol), turn)
        chosen = sorted(ranks, key=ranks.__getitem__)[:_MOST_OFFERED]
        return [name for name in self.saved if name in chosen]

    def checked_range(self, name: str, given: Any) -> Range:
        """Read one entry of [live]: `[min, max]`, or a table with the `RANGE_KEYS`."""
        if name not in self.saved:
            raise ModelError(self.refusals.get(name) or self._values.why_not_a_parameter(name), name)
        with inside(name):
            if isinstance(given, list) and len(given) == 2:
                given = dict(zip(RANGE_KEYS, given, strict=False))
            if not isinstance(given, Mapping):
                raise ModelError('expected a range, such as ["1 kN", "8 kN"] or { min = 0.1, max = 10, scale = "log" }')
            for key in given.keys() - RANGE_KEYS:
                raise ModelError(f"unknown key. {nearest(key, RANGE_KEYS)}", key)
            low, high = (self._end(name, given, key) for key in ("min", "max"))
            if low >= high:
                raise ModelError(f"the range must rise, but goes from {given['min']} to {given['max']}")
            with inside("unit"):
                written = units.unit_of(given["max"]) or units.unit_of(given["min"])
                unit = Option("unit to show", "").accept(given.get("unit", written))
                units.scale(unit or self._values.unit_of(name) or "1", self._values.unit_of(name))
            is_wide = low * high > 0 and max(high / low, low / high) >= _LOGARITHMIC_FROM
            with inside("scale"):
                is_logarithmic = _SCALES.accept(given["scale"]) == "log" if "scale" in given else is_wide
                if is_logarithmic and low * high <= 0:
                    raise ModelError("a logarithmic slider cannot reach or pass 0")
        return Range(low, high, is_logarithmic, unit)

    def described(self, name: str, given: Range | None, written_unit: str) -> dict[str, Any]:
        """Return the `Parameter` of js/live/types.d.ts. `written_unit` is the one that its value was given in."""
        values, symbol = self._values, self._symbols[name]
        bounds = bounds_of(name, self._declaration(name))
        if is_mass(symbol) and self.saved[name]:
            bounds.append({"test": "other than", "limit": 0.0, "message": f"{{name}}: {_ZERO_MASS}"})
        unit = (given and given.unit) or written_unit
        zero, factor = units.scale(unit, values.unit_of(name)) if unit else (0.0, 1.0)
        low, high, is_logarithmic, _ = given or self._default_range(name, bounds, factor)
        slot = values.slot_of(name)
        return {
            "name": name,
            "meaning": "" if symbol.declaration.description == _NO_DESCRIPTION else symbol.declaration.description,
            "slot": slot,
            "offset": _FIRST_VALUE if isinstance(symbol.declaration, Table) else None,
            "unit": units.pretty_unit(unit or ("" if "[" in values.shown_unit(name) else values.shown_unit(name))),
            "zero": zero,
            "factor": factor,
            "range": {"low": low, "high": high, "isLogarithmic": is_logarithmic},
            "bounds": bounds,
        }

    def unknown_name(self) -> str:
        """Return the words for a name that is no parameter at all, without a suggestion."""
        return self._values.why_not_a_parameter("").partition(". ")[0]

    def _declaration(self, name: str) -> Parameter:
        declaration = self._symbols[name].declaration
        number = declaration.y if isinstance(declaration, Table) else declaration
        assert isinstance(number, Parameter)
        return number

    def _end(self, name: str, given: Mapping[str, Any], key: str) -> float:
        """Convert one end of a range to SI, and check it as the parameter's value."""
        if key not in given:
            raise ModelError("this key is missing", key)
        try:
            units.unit_of(given[key])  # a list would pass for the rows of a table
            value = self._values.changed({name: given[key]})[name]
        except ModelError as error:
            raise ModelError(error.cause, key) from None
        number = value[0][1] if isinstance(value, tuple) else value
        if not math.isfinite(number):
            raise ModelError("the end of a slider must be finite", key)
        if is_mass(self._symbols[name]) and self.saved[name] and not number:
            raise ModelError(_ZERO_MASS, key)
        return number

    def _default_range(self, name: str, bounds: list[dict[str, Any]], factor: float) -> Range:
        """Choose a range around the value, within its bounds. `factor` is the size of the unit that is shown."""
        value = self.saved[name]
        least = max((each["limit"] for each in bounds if each["test"] in ("above", "at least")), default=-math.inf)
        most = min((each["limit"] for each in bounds if each["test"] in ("below", "at most")), default=math.inf)
        if math.isfinite(most - least):
            low, high, is_logarithmic = least, most, False
        elif not value or math.isinf(value):
            low, high, is_logarithmic = -abs(factor), abs(factor), False
        elif self._values.unit_of(name) == "K" and value > _KELVINS:
            low, high, is_logarithmic = value - _KELVINS, value + _KELVINS, False
        else:
            low, high = sorted((value / _REACH, value * _REACH))
            is_logarithmic = True
        low, high = max(low, least), min(high, most)
        return Range(low, high, is_logarithmic) if low < high else Range(low, low + abs(factor), False)
