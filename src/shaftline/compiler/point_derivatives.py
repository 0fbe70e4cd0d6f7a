"""Values and derivatives of expression trees at one point, straight from their CasADi form, with no C code.

Conditions are held as they are at the point. NaN stands for a number that is not known.
"""

import bisect
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import casadi
import numpy as np

from shaftline.model import Map, Parameter, Table
from shaftline.model.errors import join
from shaftline.model.expr import Condition, Expr, Node, Symbol, Value
from shaftline.model.functions import MARKS
from shaftline.model.statements import BACKWARD, FORWARD, OPEN
from shaftline.model.types import Array

from .aliases import remove_aliases
from .flat import FlatModel
from .graph import SX, column, entries, identities, sub
from .iteration import IteratingLowering
from .jacobians import jacobian_of
from .lowering import Lowering
from .nodes import AREA, LOAD, SEARCH
from .switching import Lowered
from .unknowns import Key, Unknowns

Column: TypeAlias = Key | str
"""What a slope is taken by: a variable or one of its time derivatives, or by name anything else."""
Row: TypeAlias = dict[Column, float]
"""The slopes of one expression. Those that are zero are left out."""


class LinearizedEquations(NamedTuple):
    """A model's equations at one instant, to first order.

    Attributes:
        rows: The slopes of each equation's residual. An equation with a slope that is not known is left out.
        signals: Each continuous variable by name, as its column and its sign. The sign is 0 if it is always zero.
    """

    rows: list[Row]
    signals: dict[str, tuple[Key, int]]


class _OneSided(IteratingLowering):
    """Gives a minimum or a maximum of two equal values the slope of the first, where CasADi takes the mean of both.

    So a parameter at its bound, as in `maximum(drag, 0)`, has the slope of the only side to which it can move.
    """

    def _operation(self, node: Node) -> Lowered:
        if node.op not in ("fmin", "fmax"):
            return super()._operation(node)
        ordered = node.args if node.op == "fmax" else node.args[::-1]
        return self._lower(Expr("where", Condition("ge", *ordered), *node.args))


def operation_value(op: str, operands: Sequence[float]) -> float:
    """Compute one operation of a tree on numbers, with the meaning that it has in a model's equations."""
    deciding = operands[:1] if op == "where" or op in MARKS else operands
    if any(map(math.isnan, deciding)):
        return math.nan
    return float(_operation(op, len(operands)).call(list(operands))[0])


def gradients(roots: Sequence[Node | float], inputs: Sequence[Node], values: Sequence[float]) -> list[list[float]]:
    """Differentiate each tree by each of the leaves `inputs`, at the point where those have `values`."""
    lower, symbols = _lowering_over(inputs)
    results = column([lower(root, "") for root in roots])
    jacobian = casadi.densify(casadi.jacobian(results, column(symbols)))
    point = {symbol.element_hash(): value for symbol, value in zip(symbols, values, strict=True)}
    by_input = np.reshape(_evaluate(entries(jacobian), point, np.empty(0)), (len(inputs), len(roots)))
    return list(by_input.T.tolist())


def linearize_equations(
    flat: FlatModel, parameters: Array, signals: Mapping[str, float], time: float, wanted: Mapping[str, float]
) -> LinearizedEquations:
    """Differentiate a model's equations at one instant of a run, with the contacts' modes held.

    Args:
        flat: The model.
        parameters: The array of parameters that the run had.
        signals: The value of each signal at that instant, by name.
        time: The instant in seconds.
        wanted: The parameters to differentiate by, with their values. A table or a map among them is a constant.
    """
    slots = {flat.names[symbol]: slot for slot, symbol in enumerate(flat.values)}
    flat = _with_numbers_for_tables(flat, wanted)
    aliases, equations = remove_aliases(flat)
    unknowns = Unknowns(flat, aliases)
    lower = _OneSided(unknowns)
    sides = [(equation.left, equation.right) for equation, _ in equations] + _hold_contacts(lower, flat, signals)
    residuals = [sub(lower(left, ""), lower(right, "")) for left, right in sides]

    by_name = {flat.names[symbol]: value for symbol, value in unknowns.parameters.items()}
    held = column([value for name, value in by_name.items() if name not in wanted])
    residuals += [unknowns.differentiate(residual) for residual in _linear_among(residuals, unknowns, held)]

    point = {unknowns.time.element_hash(): time}
    for name, symbol in by_name.items():
        point[symbol.element_hash()] = wanted.get(name, parameters[slots[name]])
    for variable, alias in aliases.items():
        if alias.sign:
            point[unknowns[alias.base, alias.order].element_hash()] = alias.sign * signals[flat.names[variable]]
    point |= {symbol.element_hash(): signals[flat.names[discrete]] for discrete, symbol in lower.discretes.items()}

    # Discrete variables and delayed values are columns with no equation, so nothing that reaches them is solved for.
    columns: dict[Column, SX] = {key: unknowns[key] for key in unknowns.lower() + unknowns.highest()}
    columns |= {flat.names[discrete]: symbol for discrete, symbol in lower.discretes.items()}
    columns |= {f"delay {number}": delay.value for number, delay in enumerate(lower.delays)}
    columns |= {name: by_name[name] for name in wanted}
    found = {flat.names[variable]: ((alias.base, alias.order), alias.sign) for variable, alias in aliases.items()}
    return LinearizedEquations(_rows(lower, residuals, columns, point, parameters), found)


@functools.cache
def _operation(op: str, count: int) -> Any:
    """Make the CasADi function of an operation with `count` operands."""
    leaves = [Expr("operand") for _ in range(count)]
    lower, symbols = _lowering_over(leaves)
    return casadi.Function("operation", symbols, [casadi.densify(lower(Node(op, *leaves), ""))])


def _lowering_over(leaves: Sequence[Node]) -> tuple[Lowering, list[SX]]:
    """Prepare to lower trees that belong to no model, with a symbol for each of their leaves."""
    lower = _OneSided(Unknowns(FlatModel(), {}))
    symbols = [casadi.SX.sym("x") for _ in leaves]
    for leaf, symbol in zip(leaves, symbols, strict=True):
        lower.define(leaf, symbol)
    return lower, symbols


def _with_numbers_for_tables(flat: FlatModel, wanted: Mapping[str, float]) -> FlatModel:
    """Put a plain parameter in the place of each wanted table or map, since their entries have no derivatives."""
    twin = replace(flat, names=dict(flat.names), values=dict(flat.values), derived=dict(flat.derived))
    for table in flat.values:
        if flat.names[table] in wanted and isinstance(declaration := table.declaration, Table | Map):
            number = Symbol(table.owner, table.name, Parameter(declaration.unit, declaration.description))
            twin.names[number] = flat.names[table]
            twin.values[number] = twin.values.pop(table)
            twin.derived[table] = number
    return twin


def _hold_contacts(lower: Lowering, flat: FlatModel, signals: Mapping[str, float]) -> list[tuple[Value, Value]]:
    """Fix each contact's mode, and give both sides of the equation for the force of each that slips or is open."""
    sides: list[tuple[Value, Value]] = []
    for contact, path in flat.contacts:
        mode = round(signals[join(path, contact.name, "mode")])
        lower.define(contact.mode, casadi.SX(mode))
        forces = {BACKWARD: contact.limits[0], FORWARD: contact.limits[1], OPEN: 0.0}
        if mode in forces and contact.creep is None:
            sides.append((contact.force, forces[mode]))
    return sides


def _linear_among(residuals: list[SX], unknowns: Unknowns, constants: SX) -> list[SX]:
    """Pick the sums of variables with constant factors. Such rigid links hold for the speeds as for the angles."""
    variables = unknowns.vector(unknowns.lower() + unknowns.highest())
    fixed = identities(constants)
    allowed = fixed | identities(variables)
    candidates = [residual for residual in residuals if identities(residual) <= allowed]
    jacobian = jacobian_of(column(candidates), variables)
    slopes = zip(jacobian.sparsity().row(), jacobian.nonzeros(), strict=True)
    curved = {row for row, slope in slopes if not identities(slope) <= fixed}
    return [residual for row, residual in enumerate(candidates) if row not in curved]


def _rows(
    lower: Lowering, residuals: list[SX], columns: Mapping[Column, SX], point: Mapping[int, float], parameters: Array
) -> list[Row]:
    """Evaluate the Jacobian of the residuals. Latches get their values only after it is taken, so they are held."""
    jacobian = jacobian_of(column(residuals), column(list(columns.values())))
    slopes = column(jacobian.nonzeros())
    if lower.latches:
        symbols, updates = [latch.symbol for latch in lower.latches], [latch.update for latch in lower.latches]
        _, (slopes,) = casadi.substitute_inplace(symbols, updates, [slopes], False)
    names = list(columns)
    rows: list[Row] = [{} for _ in residuals]
    values = _evaluate(entries(slopes), point, parameters)
    for row, place, slope in zip(*jacobian.sparsity().get_triplet(), values, strict=True):
        if slope:
            rows[row][names[place]] = slope
    return [row for row in rows if all(map(math.isfinite, row.values()))]


def _evaluate(expressions: Sequence[SX], point: Mapping[int, float], parameters: Array) -> list[float]:
    """Compute expressions at a point, which gives the symbols' values by their hashes.

    CasADi cannot do that alone: it does not know the operations on tables (see `graph.load`), and it would take a
    comparison with an unknown number for false.
    """
    vector = column(expressions)
    symbols = casadi.symvar(vector)
    function = casadi.Function("at_point", [column(symbols)], [vector])
    results = [0.0] * len(expressions)
    work = [0.0] * function.sz_w()
    made_by = [casadi.OP_CONST] * function.sz_w()
    for i in range(function.n_instructions()):
        op, reads, writes = function.instruction_id(i), function.instruction_input(i), function.instruction_output(i)
        if op == casadi.OP_OUTPUT:
            results[writes[1]] = work[reads[0]]
            continue
        if op == casadi.OP_CONST:
            value = function.instruction_constant(i)
        elif op == casadi.OP_INPUT:
            value = point.get(symbols[reads[1]].element_hash(), math.nan)
        elif op == LOAD and made_by[reads[0]] in (SEARCH, AREA):
            value = work[reads[0]]  # it only gives those two a derivative of zero
        else:
            value = _instruction_value(op, [work[read] for read in reads], parameters)
        work[writes[0]] = float(value)
        made_by[writes[0]] = op
    return results


def _instruction_value(op: int, operands: list[float], parameters: Array) -> float:
    """Compute one CasADi instruction. A factor of zero cancels even an infinite or an unknown slope."""
    if op == casadi.OP_MUL and 0 in operands:
        return 0.0
    if op in (casadi.OP_DIV, casadi.OP_IF_ELSE_ZERO) and operands[0] == 0:
        return 0.0
    if any(map(math.isnan, operands)):
        return math.nan
    if op == LOAD:
        return float(parameters[int(operands[0])])
    if op in (SEARCH, AREA):
        address = int(operands[0])
        x, y = parameters[address + 1 :][: 2 * int(parameters[address])].reshape(-1, 2).T
        if op == SEARCH:
            return bisect.bisect_right(x, operands[1])
        rows = int(operands[1]) + 1
        return float(np.trapezoid(y[:rows], x[:rows]))
    return float((casadi.DM.unary if len(operands) == 1 else casadi.DM.binary)(op, *operands))
