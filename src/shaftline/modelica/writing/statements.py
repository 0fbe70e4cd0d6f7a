"""Writes a component's statements as the equations of its class."""

from collections.abc import Collection

from shaftline.compiler.heat import loss_outlets
from shaftline.model import Component, HeatPort, Output, Port, System, Variable
from shaftline.model.errors import join
from shaftline.model.event_iteration import Bound, Guess, InitialEquation, Iterates, SolvedAtStart, Stepwise
from shaftline.model.expr import Equation, Expr, Node, Statement, Symbol, Value, nodes_under
from shaftline.model.internal import declared
from shaftline.model.ports import is_loss_port
from shaftline.model.statements import (
    Contact,
    DrawsSetPower,
    Energy,
    Heats,
    Initially,
    Overload,
    Reads,
    Requirement,
    When,
)

from .events import write_clauses
from .expressions import HAS_OWN_EVENTS, Text, UnsayableError, with_shared_terms
from .friction import contact_equations
from .scopes import Document, Scope
from .spelling import string

_KNOWN = (
    *(Equation, Contact, When, Requirement, Initially, InitialEquation, Guess, SolvedAtStart),
    *(Energy, DrawsSetPower, Overload, Iterates, Stepwise, Bound),
)
"""The statements that are written, or that only serve the energy balance and the solver's messages."""


def statements_of(component: Component, document: Document) -> list[Statement]:
    """List what a component states. A variable that is read by its name, and a loss port, each get an equation."""
    flat, path = document.flat, document.paths[id(component)]
    statements = list(component.equations() or ())
    heat_ports = declared(component, HeatPort).items()
    in_use = [name for name, port in heat_ports if is_loss_port(port) and join(path, name) not in flat.omitted]
    statements += loss_outlets(component, in_use, statements)
    for number, statement in enumerate(statements):
        if isinstance(statement, Reads):
            statements[number] = next(each for each, _ in reversed(flat.equations) if each.left is statement.variable)
        elif isinstance(statement, Heats):
            statements[number] = Equation(statement.port.flow, -_losses(statements))
    return statements


def _losses(statements: list[Statement]) -> Value:
    """Add up the power that a component dissipates."""
    terms = [each.value for each in statements if isinstance(each, Energy) and each.kind == "dissipated"]
    terms += [each.force * each.slip for each in statements if isinstance(each, Contact) and each.creep is None]
    return sum(terms[1:], terms[0]) if terms else 0.0


def roots_of(statement: Statement) -> list[Node | float]:
    """List the expressions of a statement that are written."""
    match statement:
        case Equation() | InitialEquation():
            return [statement.left, statement.right]
        case Contact():
            return [statement.slip, statement.force, statement.engaged, *statement.limits]
        case When():
            return [statement.trigger, *(node for each in statement.assignments for node in (each.target, each.value))]
        case Requirement():
            return [statement.condition]
        case Initially():
            return [statement.variable, statement.value]
    return []


def write_statements(scope: Scope, wired: Collection[str]) -> None:
    """Add a component's statements to its class. `wired` names the own ports that a system connects inside."""
    statements = scope.document.statements[id(scope.component)]
    if any(not isinstance(each, _KNOWN) or (isinstance(each, When) and each.place) for each in statements):
        raise UnsayableError(HAS_OWN_EVENTS)
    stated = [each for each in statements if isinstance(each, Equation)]
    definitions = {id(each.left): each.right for each in stated if isinstance(each.left, Symbol)}
    contacts = [each for each in statements if isinstance(each, Contact)]
    read = set(map(id, nodes_under(*(root for each in statements for root in roots_of(each)))))
    for contact in contacts:
        if id(contact.mode) in read:
            meaning = "-1 slipping backward, 0 stuck, 1 slipping forward, 2 open"
            scope.modes[id(contact.mode)] = scope.declare("Integer", join(contact.name, "mode"), meaning)
    equations = stated + _open_ports(scope.component, len(stated) + len(contacts), wired, scope)
    for contact in contacts:
        friction, mode = contact_equations(contact, scope, definitions)
        equations += friction
        if id(contact.mode) in read:
            equations.append(Equation(contact.mode, mode))

    def named(term: Node) -> Expr:
        name = Text(scope.declare("Real" if isinstance(term, Expr) else "Boolean", "term"))
        scope.equations.append(scope.equation(name, term))
        return name

    sides = with_shared_terms([side for each in equations for side in (each.left, each.right)], named)
    lines = [scope.equation(left, right) for left, right in zip(sides[::2], sides[1::2], strict=True)]
    scope.equations += lines
    write_clauses([each for each in statements if isinstance(each, When)], scope, definitions)
    if any(isinstance(each, Bound) for each in statements):
        scope.note("The min and max of these parts' variables are left out")
    for each in statements:
        if isinstance(each, Requirement):
            scope.equations.append(f"assert({scope.text(each.condition)}, {string(each.message)});")
        elif isinstance(each, InitialEquation):
            scope.initial_equations.append(scope.equation(each.left, each.right))


def _open_ports(component: Component, count: int, wired: Collection[str], scope: Scope) -> list[Equation]:
    """Return the equations of a system's ports that it neither connects inside nor gives an equation of its own."""
    if not isinstance(component, System):
        return []
    omitted = scope.document.flat.omitted
    loose = [name for name in declared(component, Port) if name not in wired and join(scope.path, name) not in omitted]
    others = [name for kind in (Variable, Output) for name in declared(component, kind) if name not in wired]
    return [Equation(getattr(component, name).flow, 0.0) for name in loose] if count <= len(others) else []
