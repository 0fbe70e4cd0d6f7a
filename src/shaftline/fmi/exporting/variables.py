"""The variables of an exported FMU. One table feeds the XML, the C code and the documentation page."""

import enum
import math
import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from shaftline.compiler.program import ENERGY_NAMES, Dependencies
from shaftline.compiler.values import Values
from shaftline.model import Map, Parameter, Table
from shaftline.model.declarations import Declaration
from shaftline.model.maps import Grid
from shaftline.runtime.native import GUARDS_PER_CONTACT

from ..importing.contents import NEXT_SAMPLE
from .boundary import Boundary

LARGEST = sys.float_info.max
_NOMINAL_SPREAD = 1e3
"""The typical size that an FMU states for a state is within this factor of the state's declared `nominal`."""

Kind = enum.IntEnum("Kind", "TIME INPUT START_VALUE PARAMETER DERIVED OUTPUT RATE GUARD NEXT_EVENT", start=0)
Rule = enum.IntFlag("Rule", "NONZERO INFINITE RISING NOT_FALLING")


@dataclass(eq=False)
class Variable:
    """See `fmu_variable` in c/fmu.h. Its value reference is its place in the table."""

    name: str
    kind: Kind
    index: int
    unit: str = ""
    description: str = ""
    sign: int = 1
    causality: str = "local"
    variability: str = "continuous"
    start: float | None = None
    low: float = -LARGEST
    high: float = LARGEST
    rules: int = 0
    reference: int = 0
    derivative_of: "Variable | None" = None
    jumps: bool = False
    """Whether it is a state that an event may change."""


@dataclass
class VariableTable:
    """All variables, and the lists that make up the model's structure."""

    boundary: Boundary
    values: Values
    variables: list[Variable] = field(default_factory=list)
    states: list[Variable] = field(default_factory=list)
    rates: list[Variable] = field(default_factory=list)
    _knowns: list[list[Variable]] = field(default_factory=list)
    """The variables behind each bit of a dependency mask."""
    _names: set[str] = field(default_factory=set)

    def having(self, causality: str) -> list[Variable]:
        """Return the variables with one causality."""
        return [variable for variable in self.variables if variable.causality == causality]

    def dependencies(self, variable: Variable, *, starting: bool = False) -> list[Variable]:
        """Return the states and inputs that a variable follows from; or at the start, the inputs and parameters."""
        program = self.boundary.program
        masks: Dependencies | None = program.starting if starting else program.running
        assert masks is not None
        lists = {
            Kind.OUTPUT: masks.outputs,
            Kind.RATE: masks.rates,
            Kind.GUARD: masks.guards,
            Kind.DERIVED: masks.derived,
        }
        mask = lists[variable.kind][variable.index]
        if not starting:
            mask &= (1 << (len(program.states) + len(program.inputs))) - 1
        found: list[Variable] = []
        while mask:
            bit = mask.bit_length() - 1
            found += self._knowns[bit]
            mask ^= 1 << bit
        return sorted(found, key=lambda known: known.reference)

    def nominals(self) -> list[float]:
        """Return the states' typical sizes, from which importers take absolute tolerances.

        A declared `nominal` is the smallest size that matters, so the typical size is far above it; unless a parameter
        in the same unit is smaller, as the limits of a controller for a gap of micrometres are.
        """
        smallest: dict[str, float] = {}
        for variable in self.having("parameter"):
            if variable.start and variable.unit not in ("", "1"):
                smallest[variable.unit] = min(abs(variable.start), smallest.get(variable.unit, math.inf))
        sizes = []
        for state, declared in zip(self.states, self.boundary.program.nominal, strict=True):
            size = smallest.get(state.unit, math.inf)
            sizes.append(min(max(size, declared / _NOMINAL_SPREAD), declared * _NOMINAL_SPREAD))
        return sizes

    def add(self, variable: Variable) -> Variable:
        """Give a variable its reference, and a name that no other has."""
        while variable.name in self._names:
            variable.name += "_"
        self._names.add(variable.name)
        variable.reference = len(self.variables)
        self.variables.append(variable)
        return variable


def tabulate(boundary: Boundary, fmi: int) -> VariableTable:
    """List a model's variables: the inputs, the outputs, the parameters, and then the rest."""
    flat, program = boundary.flat, boundary.program
    values = Values(flat)
    table = VariableTable(boundary, values)
    declared = {name: symbol.declaration for symbol, name in flat.names.items()}

    def described(name: str, kind: Kind, index: int) -> Variable:
        meaning = declared[name].description if name in declared else "-1 slipping back, 0 stuck, 1 slipping, 2 open"
        return Variable(name, kind, index, values.units.get(name, ""), meaning)

    def signal(name: str, causality: str) -> Variable:
        variable = described(name, Kind.OUTPUT, program.signals[name][0])
        variable.sign, variable.causality = program.signals[name][1], causality
        variable.variability = "discrete" if program.stepwise[variable.index] else "continuous"
        return table.add(variable)

    inputs = [table.add(described(name, Kind.INPUT, i)) for i, name in enumerate(program.inputs)]
    for variable in inputs:
        variable.causality, variable.start = "input", boundary.starts[variable.name]
    signals = {name: signal(name, "output") for name in boundary.outputs}
    parameters = _parameters(table, declared)
    for i, name in enumerate(program.derived):
        if name.startswith(boundary.cut_off) or name in program.signals:  # it is solved for at the start
            continue
        variable = Variable(name, Kind.DERIVED, i, values.unit_of(name), declared[name].description)
        variable.causality, variable.variability = "calculatedParameter", "tunable"
        table.add(variable)
    hidden = {*signals, *program.inputs, *ENERGY_NAMES}
    signals |= {name: signal(name, "local") for name in program.signals if name not in hidden}

    _add_states(table, signals)
    if boundary.sample_period:
        meaning = "when its next clock ticks, or its next timed event comes"
        table.add(Variable(NEXT_SAMPLE, Kind.NEXT_EVENT, 0, "s", meaning, variability="discrete"))
    if fmi == 3:  # FMI 2 only counts its event indicators
        owners = program.guards + [name for name, _ in program.contacts for _ in range(GUARDS_PER_CONTACT)]
        for i, owner in enumerate(owners):
            table.add(Variable(f"event_indicator[{i + 1}]", Kind.GUARD, i, description=f"event indicator of {owner}"))
    table.add(Variable("time", Kind.TIME, 0, "s", "simulated time", causality="independent"))
    table._knowns = [*([variable] for variable in table.states + inputs), *parameters]
    return table


def _add_states(table: VariableTable, signals: dict[str, Variable]) -> None:
    """List the states and their rates. A state such as der(x) has no variable in the model, so it gets one here."""
    program = table.boundary.program
    orders = [(name.count("der("), name.replace("der(", "").rstrip(")")) for name in program.states]
    for i, (order, base) in enumerate(orders):
        if i in program.reselected:
            orders[i] = 0, f"linkage_state[{program.reselected.index(i) + 1}]"
            meaning = f"{program.states[i]}, or near its dead centre another coordinate"
            table.states.append(table.add(Variable(orders[i][1], Kind.OUTPUT, i, description=meaning)))
            continue
        unnamed = Variable(_derivative_name(base, order), Kind.OUTPUT, i, sign=program.signals[base][1])
        table.states.append(table.add(unnamed) if order else signals[base])
    for i, ((order, base), state) in enumerate(zip(orders, table.states, strict=True)):
        unit = f"({state.unit})/s" if state.unit else ""
        rate = Variable(_derivative_name(base, order + 1), Kind.RATE, i, unit, sign=state.sign)
        rate_is_state = (order + 1, base) in orders
        rate = table.states[orders.index((order + 1, base))] if rate_is_state else table.add(rate)
        rate.derivative_of = state
        state.jumps = program.jumping[i]
        table.rates.append(rate)


def _derivative_name(name: str, order: int) -> str:
    """Return the standard's name for a derivative."""
    return f"der({name})" if order == 1 else f"der({name},{order})"


class _Cell(NamedTuple):
    """One number of a parameter, with its place in the vector of parameters and the rules for its value."""

    name: str
    place: int
    unit: str
    declaration: Parameter
    rules: int = 0


def _parameters(table: VariableTable, declared: dict[str, Declaration]) -> list[list[Variable]]:
    """Add each parameter's variables: one for a number or a constant table, and one for each cell of a longer table."""
    vector = table.values.vector()
    flat = table.boundary.flat
    start_values = {flat.names[symbol] for symbol in flat.starts.values()}
    groups, followed = [], _followed(table.boundary)
    for slot, (name, value, unit, description) in enumerate(table.values.described({})):
        declaration = declared[name]
        cells: list[_Cell]
        is_cut_off = name.startswith(table.boundary.cut_off) and not followed & (1 << slot)
        if is_cut_off or name in table.boundary.program.zeros:
            cells = []
        elif isinstance(declaration, Map) and isinstance(value, Grid):
            cells = _map_cells(name, declaration, value, int(vector[slot]), table.values)
        elif isinstance(declaration, Table) and isinstance(value, tuple):
            x_unit = table.values.unit_of(name, declaration.x.unit)
            cells = _table_cells(name, declaration, len(value), int(vector[slot]), x_unit, unit)
        else:
            assert isinstance(declaration, Parameter)
            cells = [_Cell(name, slot, unit, declaration)]
        group = []
        for label, index, cell_unit, number, rules in cells:
            fixed = name in start_values
            meaning = description if number.description == description else f"{number.description} of: {description}"
            variable = Variable(label, Kind.START_VALUE if fixed else Kind.PARAMETER, index, cell_unit, meaning)
            variable.causality, variable.variability = "parameter", "fixed" if fixed else "tunable"
            variable.start = min(max(float(vector[index]), -LARGEST), LARGEST)
            variable.rules = rules | (Rule.NONZERO if number.nonzero else 0) | (Rule.INFINITE if number.infinite else 0)
            _bound(variable, number)
            group.append(table.add(variable))
        groups.append(group)
    return groups


def _followed(boundary: Boundary) -> int:
    """Return a bit for each parameter from which one is calculated in a part that is not cut off."""
    program, followed = boundary.program, 0
    assert program.starting is not None
    for name, mask in zip(program.derived, program.starting.derived, strict=True):
        if not name.startswith(boundary.cut_off):
            followed |= mask
    return followed >> (len(program.states) + len(program.inputs))


def _table_cells(name: str, kind: Table, rows: int, address: int, x_unit: str, y_unit: str) -> list[_Cell]:
    """List a table's cells. Its rows follow its row count, which is at `address`. A table of one row is a constant."""
    first = address + 1
    if rows == 1:
        return [_Cell(name, first + 1, y_unit, kind.y)]
    order = Rule.NOT_FALLING if kind.jumps else Rule.RISING
    cells = []
    for row in range(rows):
        cells.append(_Cell(f"{name}[{row + 1},1]", first + 2 * row, x_unit, kind.x, order if row else 0))
        cells.append(_Cell(f"{name}[{row + 1},2]", first + 2 * row + 1, y_unit, kind.y))
    return cells


def _map_cells(name: str, kind: Map, grid: Grid, address: int, values: Values) -> list[_Cell]:
    """List a map's cells, numbered as they are written. `Grid.packed` gives their places."""
    height, width = len(grid.body), len(grid.header)
    header = address + 2 + 2 * height
    cells = [(f"{name}[1,{j + 2}]", header + 2 * j, kind.y, j) for j in range(width if width > 1 else 0)]
    for i in range(height):
        row = i + 2 if width > 1 else i + 1  # a header takes the first row
        cells.append((f"{name}[{row},1]", address + 1 + 2 * i, kind.x, i))
        cells += [(f"{name}[{row},{j + 2}]", header + (2 + i) * width + j, kind.z, 0) for j in range(width)]
    return [
        _Cell(label, index, values.unit_of(name, number.unit), number, Rule.RISING if later else 0)
        for label, index, number, later in cells
    ]


def _bound(variable: Variable, parameter: Parameter) -> None:
    """Give a variable its parameter's bounds.

    FMI's bounds may be reached, so one that may not moves in by a hair: from zero, to the least normal number.
    """
    for _, test, limit in parameter.bounds:
        from_below, from_above = test(-math.inf, limit), test(math.inf, limit)
        if from_below == from_above:
            continue
        if not test(limit, limit) or (limit == 0 and parameter.nonzero):
            inwards = math.inf if from_above else -math.inf
            limit = math.nextafter(limit, inwards) if limit else math.copysign(sys.float_info.min, inwards)
        if from_above:
            variable.low = float(limit)
        else:
            variable.high = float(limit)
