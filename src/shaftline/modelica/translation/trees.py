"""Walks over the tree of parts, and over the expressions in it."""

from collections.abc import Iterator
from typing import Any

from shaftline.model.errors import join
from shaftline.model.expr import Node, nodes_under

from ..instances import Instance, Reference, Scalar, Setting


def instances_under(instance: Instance) -> Iterator[Instance]:
    """Yield a part, and then its parts at any depth."""
    yield instance
    for part in instance.parts.values():
        yield from instances_under(part)


def path_of(instance: Instance) -> str:
    """Return a part's dotted name. That of the model itself is empty."""
    return join(path_of(instance.parent), instance.name) if instance.parent else ""


def name_of(scalar: Scalar) -> str:
    """Return a scalar's dotted name."""
    return join(path_of(scalar.owner), scalar.name)


def scalars_in(*trees: Any) -> list[Scalar]:
    """Return the scalars that some expressions refer to."""
    return [node.scalar for node in nodes_under(*trees) if isinstance(node, Reference)]


def cells_of(setting: Setting) -> list[Any]:
    """Return the single values of nested lists, row by row."""
    return [cell for entry in setting for cell in cells_of(entry)] if isinstance(setting, list) else [setting]


def expressions_of(instance: Instance) -> list[Node]:
    """Return all of a part's own expressions, but for the settings of its library part."""
    found: list[Any] = [each for s in instance.scalars.values() for each in (s.value, s.start, s.minimum, s.maximum)]
    branches = [branch for clause in instance.clauses for branch in clause]
    equalities = [*instance.equations, *instance.initial_equations]
    equalities += [each for branch in branches for each in (*branch.equations, *branch.reinits)]
    found += [side for each in equalities for side in (each.left, each.right)]
    found += [each for branch in branches for each in branch.conditions]
    assertions = [*instance.assertions, *(each for branch in branches for each in branch.assertions)]
    found += [each.condition for each in assertions]
    return [each for each in found if isinstance(each, Node)]
