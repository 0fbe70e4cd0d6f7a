"""Makes the class and the component of one part."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from shaftline.model import Discrete, HeatPort, Option, Port, System
from shaftline.model.arrays import array_name
from shaftline.model.declarations import Declaration
from shaftline.model.derived_tables import DerivedRows
from shaftline.model.event_iteration import SOLVED_SUFFIX
from shaftline.model.expr import Expr, Node, operand
from shaftline.model.internal import declarations_of
from shaftline.model.parameters import Setting

from ..instances import Connector, Instance, Reference, Scalar
from ..places import refusal
from .controllers import Controller, ParallelGains
from .declarations import declare_parameter, declare_variable, kind_of_variable, member_name, narrowed, port_for
from .events import Events
from .library import LibraryBase, library_class
from .parameters import Parameters, binding_of
from .parts import Statements, Translated
from .tables import LONGEST_FORMULA, LOOKUP, TableUse
from .trees import name_of

_MECHANICS = "Modelica.Mechanics."
_ACCELERATIONS = frozenset({"a", "a_a", "a_rel", "a_relfric", "sa"})
"""The variables of MSL's mechanical parts that are accelerations, or follow from one."""


@dataclass
class Plan:
    """What is settled about a whole model before its classes are made."""

    events: Events
    parameters: Parameters
    bases: dict[Instance, LibraryBase] = field(default_factory=dict)
    controllers: dict[Instance, Controller] = field(default_factory=dict)
    tables: dict[Instance, list[TableUse]] = field(default_factory=dict)
    in_tables: set[Scalar] = field(default_factory=set)
    """The parameters that have become the cells of whole tables."""
    members: dict[Scalar, tuple[str, str]] = field(default_factory=dict)
    """The member that each scalar has become, with the variable's name within it if that is a port."""


class PartMaker:
    """Declares the members of one part, and gives them their values."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._plan = instance, plan
        self._base = plan.bases.get(instance)
        self._members: dict[str, Declaration] = {}
        self._own_ports: list[str] = []
        outermost = [each for name, each in instance.connectors.items() if not self._is_nested(name)]
        for connector in outermost:
            self._declare_port(connector)
        signals = {connector.scalars.get("") for connector in outermost}
        for scalar in instance.scalars.values():
            if scalar not in plan.members and scalar not in plan.in_tables:
                self._declare_scalar(scalar, scalar in signals)
        for use in plan.tables.get(instance, ()):
            self._declare_table(use)

    def make_class(self, text: Statements, number: int) -> type[Translated]:
        """Make the part's class. `number` tells it from the other parts of the model's text."""
        instance, parameters = self._instance, self._plan.parameters
        bases: list[type] = [Translated, *([self._base.kind] if self._base else [])]
        controller = self._plan.controllers.get(instance)
        if controller:
            bases.insert(0, ParallelGains)
        is_system = instance.parts or instance.connections or instance.parent is None
        if is_system and not issubclass(bases[-1], System):
            bases.append(System)
        scalars = {member_name(name): scalar for name, scalar in instance.scalars.items()}
        given = {name: scalar for name, scalar in scalars.items() if parameters.is_parameter(scalar)}
        structural = {name for name, each in given.items() if each in parameters.fixed or each.type != "Real"}
        hidden = {name for name, each in given.items() if each.is_final or each.is_protected}
        final_starts = {name for name, each in scalars.items() if each.has_final_start and name not in given}
        starts = (f"start.{name}" for name in scalars if name not in given and name not in final_starts)
        rebindable = {*starts, *(given.keys() - hidden - structural), *(("Kp", "Ki") if controller else ())}
        is_mechanical = any(name.startswith(_MECHANICS) for name in (instance.class_name, *instance.base_names))
        traits = {
            "__module__": Translated.__module__,
            "__doc__": instance.description,
            "_text": text,
            "_number": number,
            "_class_name": instance.class_name,
            "_places": {"": str(instance.place)} | {name: str(scalar.place) for name, scalar in scalars.items()},
            "_is_final": instance.is_final,
            "_final": frozenset(name for name, scalar in given.items() if scalar.is_final),
            "_hidden": frozenset(hidden),
            "_final_starts": frozenset(final_starts),
            "_rebindable": frozenset(rebindable),
            "_dispensable": _ACCELERATIONS if is_mechanical else frozenset(),
            "_structural": frozenset(structural),
            "_own_ports": tuple(self._own_ports),
        }
        members = self._members | traits | (controller.members() if controller else {})
        icon = library_class(instance.icon) if instance.icon else None
        return type(instance.class_name.rpartition(".")[2], tuple(bases), members, icon=icon)

    def values(self, value_of: Callable[[Any], Any], table_named: Callable[[str], Any]) -> dict[str, Any]:
        """Return the values of all parameters, tables and options.

        Args:
            value_of: Gives the value of an expression.
            table_named: Gives what stands for one of the part's own tables in the value of another.
        """
        plan, values = self._plan, {}
        for scalar in self._instance.scalars.values():
            name = member_name(scalar.name)
            is_own = isinstance(self._members.get(name), Setting) and not self._is_library_member(scalar)
            if is_own and not isinstance(self._members[name], Option):
                values[name] = value_of(binding_of(scalar))
        if self._base:
            for name, setting in self._base.settings.items():
                if name not in self._base.tables:
                    values[name] = self._setting(name, setting, value_of)
        for use in plan.tables.get(self._instance, ()):
            if use.matrix:
                values[use.matrix] = [[plan.parameters.number(cell) for cell in row] for row in use.rows]
                if use.member != use.matrix and not use.member.startswith(LOOKUP):
                    values[use.member] = table_named(use.matrix)
                continue
            rows = [(value_of(x), value_of(y)) for x, y in use.rows]
            is_formula = len(rows) <= LONGEST_FORMULA and any(isinstance(cell, Node) for row in rows for cell in row)
            values[use.member] = DerivedRows(rows) if is_formula else rows
        return values

    def _setting(self, name: str, setting: Any, value_of: Callable[[Any], Any]) -> Any:
        """Return the value of one of the library class's settings, or of an entry in it."""
        assert self._base is not None
        parameters, declaration = self._plan.parameters, declarations_of(self._base.kind)[name]
        if isinstance(setting, list):
            return [self._setting(name, entry, value_of) for entry in setting]
        scalar = setting.scalar if isinstance(setting, Reference) else None
        if isinstance(declaration, Option):
            value = parameters.shown(scalar) if scalar else value_of(setting)
            kind = type(declaration.default)
            return kind(value) if kind in (bool, int) and not isinstance(value, str) else value
        is_bound = scalar is not None and parameters.is_parameter(scalar)
        if scalar is None or not is_bound or not self._is_library_member(scalar) or array_name(scalar.name) != name:
            return value_of(setting if isinstance(setting, Node) else operand(setting))
        value = value_of(binding_of(scalar))
        # A plain number could be changed for one run, and that would pass over all else that it has shaped.
        return Expr("add", value, 0.0) if scalar in parameters.fixed else value

    def _is_library_member(self, scalar: Scalar) -> bool:
        return scalar.owner is self._instance and self._base is not None and self._base.declares(scalar.name)

    def _is_nested(self, name: str) -> bool:
        return any(name[:end] in self._instance.connectors for end, letter in enumerate(name) if letter == ".")

    def _declare_port(self, connector: Connector) -> None:
        name = member_name(connector.name)
        if self._base and self._base.declares(name):
            declarations = declarations_of(self._base.kind)
            port = declarations.get(name) or declarations[array_name(name)].element  # type: ignore[attr-defined]
            if not isinstance(port, Port):
                return
            if port.grounded and not isinstance(port, HeatPort):  # In Modelica, a loose support is free to move.
                self._members[name] = type(port)(port.description)
        elif port := port_for(connector):
            self._members[name] = port
            self._own_ports.append(name)
        else:
            return
        self._plan.members |= {scalar: (name, within) for within, scalar in connector.scalars.items()}

    def _declare_scalar(self, scalar: Scalar, is_signal: bool) -> None:
        plan, name = self._plan, member_name(scalar.name)
        plan.members[scalar] = name, ""
        if plan.events.is_held(scalar):
            name += SOLVED_SUFFIX if self._is_library_member(scalar) else ""
            plan.members[scalar] = name, ""
            self._members[name] = declare_variable(scalar, Discrete, plan.parameters)
            return
        if self._base and self._is_library_member(scalar):
            member = declarations_of(self._base.kind).get(name)
            if member and (stricter := narrowed(member, scalar)):
                self._members[name] = stricter
            return
        if plan.parameters.is_parameter(scalar):
            self._members[name] = declare_parameter(scalar, plan.parameters)
            return
        if scalar.type == "String":
            raise refusal(scalar.place, "a String can be a parameter, but not a variable", name_of(scalar))
        kind = kind_of_variable(scalar, is_signal=is_signal)
        self._members[name] = declare_variable(scalar, kind, plan.parameters)

    def _declare_table(self, use: TableUse) -> None:
        declaration = declarations_of(self._base.kind).get(use.member) if self._base else None
        name = use.matrix or use.member
        if declaration is None and not (self._base and self._base.declares(name)):
            self._members.setdefault(name, use.declaration(self._plan.parameters))
        elif declaration is not None and name != use.member:
            self._members[name] = copy.copy(declaration)
