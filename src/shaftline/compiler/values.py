"""The run-time values of a model's parameters, and the units that its signals take from their connections."""

import functools
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shaftline.model import Map, ModelError, Parameter, Table, units
from shaftline.model.arrays import shape_among, spread
from shaftline.model.declarations import Declaration, Quantity
from shaftline.model.errors import nearest
from shaftline.model.expr import Node, Symbol
from shaftline.model.internal import is_rebindable, places_of
from shaftline.model.maps import Grid
from shaftline.model.parameters import Inertial
from shaftline.model.rewriting import rewritten
from shaftline.model.system import inside, symbols_in

from .connections import merged
from .flat import FlatModel, is_mass

Rows = tuple[tuple[float, ...], ...]
Described = tuple[str, float | Rows, str, str]

_REFERENCE = re.compile(r"\[(\w+)\]")
"""In a unit's template, [u] stands for the unit of the component's signal u."""
_RATIO = re.compile(r"\[(\w+)\]/\[(\w+)\]")


def quotient(top: str, bottom: str) -> str:
    """Return one unit divided by another, as it is shown."""
    return f"{_factor(top)}/{_factor(bottom)}".removesuffix("/1")


def _factor(unit: str) -> str:
    """Put brackets around a unit that needs them to be a factor."""
    return unit if unit.isalnum() or unit.startswith("[") else f"({unit})"


class Values:
    """Every parameter in SI, by dotted name, and the unit of every variable ("" where it is not known)."""

    def __init__(self, flat: FlatModel) -> None:
        self._derived = {flat.names[symbol] for symbol in flat.derived}
        self._symbols = {flat.names[symbol]: symbol for symbol in flat.values}
        self._all = self._symbols | {flat.names[symbol]: symbol for symbol in flat.derived}
        self._slots = {name: slot for slot, name in enumerate(self._symbols)}
        self._aliases = {
            f"{flat.names[variable]}.start": flat.names[start]
            for variable, start in flat.starts.items()
            if places_of(variable.owner) is not None
        }
        """Our names of start values, by those that Modelica gives them."""
        self._flat, self._signal_units = flat, _signal_units(flat)
        self._filled: dict[tuple[str, str], str] = {}
        quantities = flat.variables + flat.discretes
        self.units = {flat.names[v]: v.declaration.unit for v in quantities}
        unsettled = (v for v in quantities if not v.declaration.unit or "[" in v.declaration.unit)
        self.units |= {flat.names[v]: self._unit_of_variable(v) for v in unsettled}
        self.parameters = {name: self._convert(name, flat.values[symbol]) for name, symbol in self._symbols.items()}
        self._vector = _pack(self.parameters)

    def own_name(self, name: str) -> str:
        """Return our name of a parameter. A start value in Modelica text also goes by one such as "wheel.w.start"."""
        return self._aliases.get(name, name)

    @functools.cached_property
    def bound(self) -> dict[str, float]:
        """The present values of the parameters that follow from others, unless a run gives them their own."""
        flat = self._flat
        done: dict[int, tuple[Node, Any]] = {}

        def number(node: Node, _: list[Any]) -> Any:
            """Return the value of a parameter, and None for any other node."""
            if not isinstance(node, Symbol) or not isinstance(node.declaration, Parameter):
                return None
            if node in flat.derived:
                return rewritten(flat.derived[node], number, done)
            return self.parameters.get(flat.names[node])

        offered = (symbol for symbol in flat.derived if is_rebindable(symbol.owner, symbol.name))
        found = {flat.names[symbol]: number(symbol, []) for symbol in offered}
        return {name: value for name, value in found.items() if isinstance(value, float) and not math.isnan(value)}

    def names(self) -> list[str]:
        """List every name by which a run can change something."""
        return [*self.parameters, *self.bound, *self._aliases]

    def bound_among(self, names: Iterable[str]) -> frozenset[str]:
        """Return our names of those of some parameters that are `bound`."""
        derived = (name for name in map(self.own_name, names) if name in self._derived)
        return frozenset(name for name in derived if name in self.bound)

    def vector(self, changes: Mapping[str, Any] | None = None) -> NDArray[np.float64]:
        """Return the array that the generated code reads, with some parameters changed."""
        if not changes:
            return self._vector
        converted = self._converted(changes)
        if any(isinstance(value, tuple) for value in converted.values()):
            return _pack(self.parameters | converted)
        vector = self._vector.copy()
        for name, value in converted.items():
            vector[self._slots[name]] = value
        return vector

    def changed(self, changes: Mapping[str, Any]) -> dict[str, float | Rows]:
        """Return every parameter, with some of them changed."""
        return self.parameters | self._converted(changes)

    def _converted(self, changes: Mapping[str, Any]) -> dict[str, float | Rows]:
        return {name: self._convert(name, value) for name, value in self._by_element(changes).items()}

    def _by_element(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The changes, with those of whole arrays written out for each element."""
        found = {}
        for name, value in changes.items():
            if name in self._symbols or not (shape := shape_among(name, self._all)):
                found[self.own_name(name)] = value
                continue
            try:
                found |= spread(name, value, shape)
            except ModelError as error:
                raise ModelError(f"{error.cause}. Another size needs a new build", name) from None
        return found

    def masses(self, changes: Mapping[str, Any]) -> dict[Symbol, float | Rows]:
        """Return those of the changes that are of a mass or a moment of inertia."""
        changes = self._by_element(changes)
        changed = {name: self._symbols[name] for name in changes if name in self._symbols}
        return {symbol: self._convert(name, changes[name]) for name, symbol in changed.items() if is_mass(symbol)}

    def time_tables(self, changes: Mapping[str, Any]) -> dict[str, Rows]:
        """Return the tables whose first column is a time, with some parameters changed."""
        return {
            name: rows
            for name, rows in self.changed(changes).items()
            if isinstance(rows, tuple) and isinstance(table := self._symbols[name].declaration, Table | Map)
            if self.unit_of(name, table.x.unit) == "s"
        }

    def described(self, changes: Mapping[str, Any]) -> list[Described]:
        """Return each parameter's name, value, unit and meaning, with some of them changed."""
        values = self.changed(changes)
        rows = []
        for name, symbol in self._symbols.items():
            unit = self.shown_unit(name)
            rows.append((name, values[name], "" if "[" in unit else unit, symbol.declaration.description))
        return rows

    def unit_of(self, name: str, template: str | None = None) -> str:
        """Return the unit of any parameter, or that of another template of its component."""
        symbol = self._all[self.own_name(name)]
        return self._unit(symbol, symbol.declaration.unit if template is None else template)

    def shown_unit(self, name: str) -> str:
        """Return the unit to show beside a parameter. A signal whose unit is not known stands in it as [its name]."""
        symbol = self._all[name]

        def unit(reference: re.Match[str]) -> str:
            """Return the unit of the signal that a reference names, or else its dotted name in square brackets."""
            signal = getattr(symbol.owner, reference[1])
            found = _units_of(signal, self._signal_units) or self._units_through_gains.get(signal, [])
            return found[0] if len(found) == 1 else f"[{self._flat.names[signal]}]"

        template = symbol.declaration.unit
        if whole := _REFERENCE.fullmatch(template):
            return unit(whole)
        filled = _REFERENCE.sub(lambda reference: _factor(unit(reference)), template)
        return filled.replace("/1/", "/").removesuffix("/1")

    def likely_units(self) -> dict[str, str]:
        """Return those of the signals that have none of their own, but get one through a block with a gain of 1."""
        found = {self._flat.names[symbol]: units for symbol, units in self._units_through_gains.items()}
        return {name: units[0] for name, units in found.items() if len(units) == 1 and not self.units.get(name)}

    @functools.cached_property
    def _units_through_gains(self) -> dict[Symbol, list[str]]:
        """A block whose gain is 1, as that of a lag is by default, is taken to pass its unit on."""
        passing = [
            [getattr(symbol.owner, name) for name in ends.groups()]
            for symbol, value in self._flat.values.items()
            if (ends := _RATIO.fullmatch(symbol.declaration.unit)) and symbol.name == "k" and value == 1
        ]
        return _signal_units(self._flat, passing)

    def _unit_of_variable(self, variable: Symbol) -> str:
        """Return a variable's declared unit, or else the one that its connections agree on."""
        found = _units_of(variable, self._signal_units)
        return self._unit(variable, variable.declaration.unit) or (found[0] if len(found) == 1 else "")

    def _unit(self, symbol: Symbol, template: str) -> str:
        """Fill in a template with the units of the component's signals. It is empty if one of those is not known."""
        if "[" not in template:
            return template
        if (key := (self._flat.names[symbol], template)) not in self._filled:
            self._filled[key] = self._fill(symbol, template)
        return self._filled[key]

    def _fill(self, symbol: Symbol, template: str) -> str:
        """Do the work of `_unit`."""
        signals = {name: getattr(symbol.owner, name) for name in _REFERENCE.findall(template)}
        known = {name: _units_of(signal, self._signal_units) for name, signal in signals.items()}
        if not all(found and len(found) == 1 for found in known.values()):
            return ""
        whole = _REFERENCE.fullmatch(template)

        def written(match: re.Match[str]) -> str:
            """Write the unit that one reference stands for."""
            unit = "".join(known[match[1]] or ())
            return unit if whole or unit.isalnum() else f"({unit})"

        return _REFERENCE.sub(written, template)

    def _convert(self, name: str, value: Any) -> float | Rows:
        """Convert a parameter's value to SI, and check it against its declaration."""
        if name not in self._symbols:
            raise ModelError(self.why_not_a_parameter(name), name)
        symbol = self._symbols[name]
        declaration = symbol.declaration
        if type(value) is float and type(declaration) in (Parameter, Inertial) and math.isfinite(value):
            assert isinstance(declaration, Parameter)
            if all(test(value, limit) for _, test, limit in declaration.bounds):
                return value  # it is in SI already, as in each run of a study
        with inside(name):
            columns: tuple[str, ...]
            if isinstance(declaration, Map):
                columns = (declaration.x.unit, declaration.y.unit, declaration.unit)
                return declaration.convert(value, *(self._unit(symbol, unit) or None for unit in columns))
            if isinstance(declaration, Table):
                columns = (declaration.x.unit, declaration.unit)
                return declaration.convert(value, *(self._unit(symbol, unit) or None for unit in columns))
            assert isinstance(declaration, Parameter)
            unit = self._unit(symbol, declaration.unit)
            signal = _REFERENCE.fullmatch(declaration.unit)
            if signal and not unit and units.unit_of(value):
                candidates = _units_of(getattr(symbol.owner, signal[1]), self._signal_units)
                candidates = candidates or [units.signal_unit(value)]
                if len({declaration.convert(value, candidate) for candidate in candidates}) > 1:
                    raise ModelError(f"this signal goes to inputs in {' and '.join(candidates)}: use a plain number")
                unit = candidates[0]
            return declaration.convert(value, unit)

    def slot_of(self, name: str) -> int:
        """Return a parameter's place in the vector. That of a table holds the place of its row count."""
        return self._slots[name]

    def declaration_of(self, name: str) -> Declaration:
        """Return the declaration of a parameter that can be changed."""
        return self._all[name].declaration

    def why_not_a_parameter(self, name: str) -> str:
        """Say why nothing of this name can be changed for a run."""
        name = self.own_name(name)
        if name in self._derived:
            if list(symbols_in(self._flat.derived[self._all[name]])):
                return "this parameter follows from others. Change those"
            return "this value is final, or has shaped the model, so a run cannot change it"
        if name in self._flat.options:
            return "its value has shaped the equations, so it can be given only before the model is built"
        if ".start." in f".{name}" or (name.endswith(".start") and name.removesuffix(".start") in self.units):
            return "only a start value that was given before the model was built can be changed"
        own = [known for known in self._symbols if ":" not in known]  # the others belong to probes
        return f"the model has no such parameter. {nearest(name, own)}"


def unit_groups(flat: FlatModel, alike: Sequence[list[Symbol]] = ()) -> list[list[Symbol]]:
    """Group the signals that must have the same unit: by their connections, by their declarations, and by `alike`."""
    links = [*flat.signals, *flat.readings, *alike]
    for symbol in flat.variables + flat.discretes:
        if "[" in symbol.declaration.unit and (like := _REFERENCE.fullmatch(symbol.declaration.unit)):
            links.append([symbol, getattr(symbol.owner, like[1])])
    return merged(links)


def unconverted_signals(flat: FlatModel) -> list[str]:
    """Warn of signals that meet in units of different sizes, such as rpm and rad/s. Only Modelica text has such."""
    if all(places_of(kind) is None for kind in flat.classes):
        return []
    doubts = []
    for group in unit_groups(flat):
        stated = {
            s.declaration.unit: s for s in reversed(group) if s.declaration.unit and "[" not in s.declaration.unit
        }
        for (unit, one), (other_unit, other) in itertools.combinations(sorted(stated.items()), 2):
            if _differ_in_size(unit, other_unit):
                doubts.append(
                    f"{flat.names[one]} is in {unit}, but is connected to {flat.names[other]} in {other_unit}. "
                    "The number passes unconverted, so put a conversion between them"
                )
    return doubts


def _differ_in_size(unit: str, other: str) -> bool:
    """Tell whether two units measure the same quantity, but with other numbers."""
    try:
        offset, factor = units.scale(unit, other)
    except ModelError:
        return False
    return offset != 0 or not math.isclose(factor, 1)


def signals_of_gain(parameter: Symbol) -> list[Symbol]:
    """Return the two signals that a parameter's unit relates, as "[y]/[u]" does; or none if it is no such gain."""
    names = _REFERENCE.findall(parameter.declaration.unit)
    return [getattr(parameter.owner, name) for name in names] if len(names) == 2 else []


def _signal_units(flat: FlatModel, alike: Sequence[list[Symbol]] = ()) -> dict[Symbol, list[str]]:
    """Find for each signal the units declared by the signals that must be like it; failing that, a parameter's."""
    found: dict[Symbol, list[str]] = {}
    for group in unit_groups(flat, alike):
        declared = {symbol.declaration.unit for symbol in group}
        found.update(dict.fromkeys(group, sorted(unit for unit in declared if unit and "[" not in unit)))
    for symbol, value in flat.values.items():
        if isinstance(value, float):
            continue
        declaration = symbol.declaration
        columns = [(declaration.unit, value)]
        if isinstance(declaration, Table):
            columns = [pair for row in value for pair in zip((declaration.x.unit, declaration.unit), row, strict=True)]
        elif isinstance(declaration, Map):
            columns = [] if isinstance(value, Grid) else declaration.cells(value)
        for template, cell in columns:
            if not isinstance(cell, float) and (like := _REFERENCE.fullmatch(template)) and units.unit_of(cell):
                signal = getattr(symbol.owner, like[1])
                known = found.setdefault(signal, [])
                if not known and not signal.declaration.unit.partition("[")[0]:
                    with inside(flat.names[symbol]):
                        known += filter(None, [units.signal_unit(cell)])
    return found


def _units_of(signal: Any, found: Mapping[Symbol, list[str]]) -> list[str]:
    """Return the units that were `found` for a signal, or else the one that it declares. Any other member has none."""
    unit = signal.declaration.unit if isinstance(signal, Symbol) and isinstance(signal.declaration, Quantity) else ""
    return found.get(signal) or ([unit] if unit and "[" not in unit else [])


def _pack(parameters: Mapping[str, float | Rows]) -> NDArray[np.float64]:
    """Return one slot for each parameter. A table's slot holds the index of its row count, which its rows follow."""
    slots: list[float] = []
    tables: list[float] = []
    for value in parameters.values():
        if isinstance(value, tuple):
            slots.append(len(parameters) + len(tables))
            tables += value.packed() if isinstance(value, Grid) else [len(value), *(n for row in value for n in row)]
        else:
            slots.append(value)
    return np.array(slots + tables, dtype=np.float64)
