"""Puts the user's own lines in the place of those of built-in classes, which the user has never seen."""

from typing import Any

from shaftline.modelica.instances import Instance
from shaftline.modelica.places import Place, is_builtin

from .scopes import Site, Variable


def users_place(site: Site) -> Place:
    """Where the user's text declares something, or else the nearest part around it."""
    while is_builtin(site.place) and site.parent is not None:
        site = site.parent.site
    return site.place


def modified_at(variable: Variable) -> Place:
    """Where the user's text declares a variable; or else modifies it; or else declares the part around it."""
    places = [variable.site.place, *(layer.place for layer in variable.layers)]
    return next((place for place in places if not is_builtin(place)), None) or users_place(variable.site)


def relocate(instance: Instance, around: Place) -> None:
    """Give all that a part has from built-in classes the place of that part, or else the one `around` it."""
    if is_builtin(instance.place):
        instance.place, instance.is_within_builtin = around, True
    branches = [branch for clause in instance.clauses for branch in clause]
    placed: list[Any] = [*instance.connectors.values(), *instance.connections, *instance.assertions, *branches]
    placed += [*instance.equations, *instance.initial_equations]
    placed += [each for branch in branches for each in (*branch.equations, *branch.reinits, *branch.assertions)]
    for each in placed:
        if is_builtin(each.place):
            each.place = instance.place
    for part in instance.parts.values():
        relocate(part, instance.place)
