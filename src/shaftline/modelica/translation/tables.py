"""The tables of a model, whose cells Modelica holds as single parameters.

A table takes one of three forms:

- A matrix of plain numbers that serves only as a table becomes one `Table`, whose rows and length can change.
- Any other short table keeps its cells as parameters, and a look-up in it is written out as a formula.
- The parameters behind any other long table are fixed.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from shaftline.model import Table
from shaftline.model.arrays import array_name, element_name
from shaftline.model.expr import Node, nodes_under

from ..instances import Instance, Reference, Scalar
from .parameters import Parameters, binding_of
from .trees import cells_of, expressions_of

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
        return cells_of(self.rows)

    def declaration(self, parameters: Parameters) -> Table:
        """Declare a table that no library part does."""
        starts = [parameters.number(row[0]) for row in self.rows]
        return Table("", "", "table", jumps=any(first == second for first, second in itertools.pairwise(starts)))


def lookups_of(instance: Instance) -> dict[int, TableUse]:
    """Return the look-ups in a part's expressions, by the ids of their nodes."""
    found = (node for node in nodes_under(*expressions_of(instance)) if node.op == "table")
    return {
        id(node): TableUse(instance, f"table:{number}", [list(row) for row in _pairs(node.args[2:])])
        for number, node in enumerate(found, 1)
    }


def settle_tables(uses: list[TableUse], expressions: list[Any], parameters: Parameters) -> set[Scalar]:
    """Choose the form of each table, and return the parameters that have become the cells of whole ones.

    Args:
        uses: All tables of the model.
        expressions: All of its expressions, but for the cells of those tables that are settings of library parts.
        parameters: Its parameters, of which some more may be fixed.
    """
    for use in uses:
        use.matrix = _matrix_of(use, parameters)
    used_singly = [each for each in expressions if isinstance(each, Reference)]
    for node in nodes_under(*expressions):
        used_singly += [arg for arg in node.args[: 2 if node.op == "table" else None] if isinstance(arg, Reference)]
    used_singly += [cell for use in uses if not use.matrix for cell in use.cells if isinstance(cell, Reference)]
    singles = {reference.scalar for reference in used_singly}
    whole: set[Scalar] = set()
    for use in uses:
        if use.matrix and singles.isdisjoint(cell.scalar for cell in use.cells):
            whole.update(cell.scalar for cell in use.cells)
            continue
        use.matrix = ""
        if len(use.rows) > LONGEST_FORMULA:
            parameters.fix(*use.cells)
    return whole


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
    is_free = (parameters.is_parameter(scalar) and scalar not in parameters.fixed for scalar in scalars)
    return name if all(is_free) and not any(isinstance(binding_of(scalar), Node) for scalar in scalars) else ""


def _pairs(cells: tuple[Any, ...]) -> Iterator[tuple[Any, Any]]:
    return zip(cells[::2], cells[1::2], strict=True)
