"""The tables of a model, whose cells Modelica holds as single parameters.

A table takes one of three forms:

- A matrix of plain numbers that serves only as a table becomes one `Table`, whose rows and length can change.
- Any other short table keeps its cells as parameters, and a look-up in it is written out as a formula.
- The parameters behind any other long table are fixed.
"""

import itertools
from dataclasses import dataclass
from typing import Any

from shaftline.model import Table
from shaftline.model.arrays import array_name, element_name
from shaftline.model.expr import Expr, Node, nodes_under

from ..instances import Instance, Reference, Scalar
from ..places import refusal
from .parameters import Parameters, binding_of
from .trees import expressions_of, path_of, scalars_in

LOOKUP = "table:"
"""Begins the name of a table that the text looks up, and that is no parameter of its own."""
LONGEST_FORMULA = 32
"""In rows. The time that a formula takes grows with them, and that of a search in a `Table` hardly does."""


@dataclass(eq=False)
class TableUse:
    """A table that a part looks up, under the name of the member that is to hold it."""

    owner: Instance
    member: str
    rows: list[list[Any]]
    matrix: str = ""
    """The name of the owner's parameter that becomes this table as a whole, if there is one."""

    @property
    def cells(self) -> list[Any]:
        """Its cells, row by row."""
        return [cell for row in self.rows for cell in row]

    def declaration(self, parameters: Parameters) -> Table:
        """Declare a table that no library part does."""
        starts = [parameters.number(row[0]) for row in self.rows]
        return Table("", "", "table", jumps=any(first == second for first, second in itertools.pairwise(starts)))


class Cells(Expr):
    """Stands in a look-up for all cells of its table."""

    __slots__ = ("use",)

    def __init__(self, use: TableUse) -> None:
        super().__init__("cells")
        self.use = use


def lookups_of(instance: Instance) -> list[TableUse]:
    """Return the tables that a part's expressions look up. In each look-up, `Cells` take the place of the cells."""
    found: dict[Any, TableUse] = {}
    for node in nodes_under(*expressions_of(instance)):
        if node.op != "table":
            continue
        x, extrapolates, *cells = node.args
        if isinstance(cells[0], Cells):  # The tree has been translated before.
            found[cells[0].use] = cells[0].use
            continue
        key = tuple(cell.scalar if isinstance(cell, Reference) else cell for cell in cells)
        key = tuple(id(cell) if isinstance(cell, Node) else cell for cell in key)
        rows = [list(row) for row in zip(cells[::2], cells[1::2], strict=True)]
        use = found.setdefault(key, TableUse(instance, f"{LOOKUP}{len(found) + 1}", rows))
        node.args = (x, extrapolates, Cells(use))
    return [use for use in found.values() if use.owner is instance]


def settle_tables(uses: list[TableUse], expressions: list[Any], parameters: Parameters) -> set[Scalar]:
    """Choose the form of each table, and return the parameters that have become the cells of whole ones.

    Args:
        uses: All tables of the model.
        expressions: All of its expressions, but for the cells of those tables.
        parameters: Its parameters, of which some more may be fixed.
    """
    for use in uses:
        _check_order(use, parameters)
        use.matrix = _matrix_of(use, parameters)
    singles = set(scalars_in(*expressions, *(cell for use in uses if not use.matrix for cell in use.cells)))
    whole: set[Scalar] = set()
    for use in uses:
        if use.matrix and singles.isdisjoint(cell.scalar for cell in use.cells):
            whole.update(cell.scalar for cell in use.cells)
            continue
        use.matrix = ""
        if len(use.rows) > LONGEST_FORMULA:
            parameters.fix(*use.cells)
    return whole


def _check_order(use: TableUse, parameters: Parameters) -> None:
    """Refuse a table whose first column falls, with the line that gives it."""
    starts = [parameters.number(row[0]) for row in use.rows]
    for number, (before, after) in enumerate(itertools.pairwise(starts), 2):
        if after < before:
            places = (scalar.value_place for scalar in scalars_in(*use.rows[number - 1]))
            cause = f"the first column of a table must rise, but {after:g} follows {before:g} in row {number}"
            raise refusal(next(filter(None, places), use.owner.place), cause, path_of(use.owner))


def _matrix_of(use: TableUse, parameters: Parameters) -> str:
    """Return the name of the owner's matrix of free numbers that a table is, or else ""."""
    if not all(isinstance(cell, Reference) and cell.scalar.owner is use.owner for cell in use.cells):
        return ""
    scalars = [cell.scalar for cell in use.cells]
    name = array_name(scalars[0].name)
    names = [element_name(name, (row + 1, column)) for row in range(len(use.rows)) for column in (1, 2)]
    beyond = (element_name(name, (len(use.rows) + 1, 1)), element_name(name, (1, 3)))
    if [scalar.name for scalar in scalars] != names or any(each in use.owner.scalars for each in beyond):
        return ""
    if any(scalar.minimum is not None or scalar.maximum is not None for scalar in scalars):
        return ""  # Only single parameters can keep bounds of their own.
    is_free = (parameters.is_parameter(scalar) and scalar not in parameters.fixed for scalar in scalars)
    return name if all(is_free) and not any(isinstance(binding_of(scalar), Node) for scalar in scalars) else ""
