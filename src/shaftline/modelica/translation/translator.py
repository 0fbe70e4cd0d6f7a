"""Makes the components of a whole model, gives them their values, and connects them."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, Literal, cast

from shaftline.model import Component, Input, ModelError, Output, Port, System, require, where
from shaftline.model.declarations import Declaration
from shaftline.model.derived_tables import DerivedRows
from shaftline.model.errors import join
from shaftline.model.event_iteration import Bound
from shaftline.model.expr import Condition, Equation, Expr, Node, PlacedEquation, Statement, Symbol, Value
from shaftline.model.internal import adopt, children_of, declarations_of, parent_of, set_caveats, state_ports
from shaftline.model.parameters import Setting
from shaftline.model.rewriting import rewritten

from ..instances import Connector, Equality, Instance, Reference, Scalar
from ..places import refusal
from .classes import PartMaker, Plan
from .connections import Wiring, wire
from .controllers import controller_of
from .declarations import check_names, member_name, part_name
from .events import Events
from .library import LibraryBase
from .parameters import Parameters
from .parts import Translated
from .pickling import tree_from_bytes, tree_to_bytes
from .tables import lookups_of, settle_tables
from .trees import expressions_of, instances_under, path_of
from .vanishing import vanishing_terms

_WITH_LOSSES = {f"Modelica.Mechanics.Rotational.{name}" for name in ("Mapped.Losses", "Components.Gearbox")}
"""The built-in classes whose heat port is that of a library part, which gives off its losses whatever is connected."""


def translate(root: Instance) -> System:
    """Turn an instantiated model into a system.

    Raises:
        ModelError: A value is out of its bounds, or the text has something that the engine cannot run.
    """
    return _Translator(root, Text(root)).system


class Text:
    """The statements of a model. Its classes keep it, as those are written anew for each build.

    It goes to another process as its tree alone, and is translated again there only if a model is built there.
    """

    def __init__(self, tree: Instance | bytes) -> None:
        self._tree = tree
        self.translator: _Translator | None = None

    @functools.cached_property
    def content(self) -> bytes:
        """The tree as bytes, which change whenever the model does."""
        return self._tree if isinstance(self._tree, bytes) else tree_to_bytes(self._tree)

    def statements(self, number: int, component: Component) -> Iterator[Statement]:
        """Yield what the text of one part states, in the symbols of a component that was made from it."""
        translator = self._translated()
        return translator.statements(translator.instances[number], component)

    def part(self, number: int) -> tuple[Instance, Plan]:
        """Return one part of the tree, and what was settled about the whole model."""
        translator = self._translated()
        return translator.instances[number], translator.plan

    def _translated(self) -> "_Translator":
        return self.translator or _Translator(tree_from_bytes(self.content), self)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Text, (self.content,)


class _Translator:
    """Makes a model's components."""

    def __init__(self, root: Instance, text: Text) -> None:
        text.translator = self
        instances = self.instances = list(instances_under(root))
        self.plan = _plan(root, instances)
        makers = {instance: PartMaker(instance, self.plan) for instance in instances}
        self._components = {
            instance: self._make(instance, makers[instance], makers[instance].make_class(text, number))
            for number, instance in enumerate(instances)
        }
        self.system = cast(System, self._components[root])
        set_caveats(self.system, root.caveats)
        for instance in instances[1:]:
            assert instance.parent is not None
            adopt(cast(System, self._components[instance.parent]), part_name(instance), self._components[instance])
        self._connect(root)
        scopes = {instance: _Scope(self.plan, instance, self._components[instance]) for instance in instances}
        for tables_only in (True, False):  # A look-up in a value is written out from the table's cells.
            for instance in instances:
                self._bind(instance, makers[instance], scopes[instance], tables_only=tables_only)
        for instance in instances:
            self.plan.events.set_starts(instance, scopes[instance])
        for component in self._components.values():
            component._is_made = True
        del self._components

    def _make(self, instance: Instance, maker: PartMaker, kind: type[Translated]) -> Translated:
        """Make a part's component. Its values still hold references in the place of symbols."""
        parameters = self.plan.parameters
        done: dict[int, tuple[Node, Any]] = {}

        def number(node: Node, _: list[Any]) -> float | None:
            is_fixed = isinstance(node, Reference) and node.scalar in parameters.fixed
            return parameters.number(node) if is_fixed else None

        with _placed(instance):
            return kind(**maker.values(lambda tree: rewritten(tree, number, done), lambda name: Expr("table")))

    def _bind(self, instance: Instance, maker: PartMaker, scope: "_Scope", *, tables_only: bool) -> None:
        """Give a part's parameters the values that follow from other parameters."""
        component = self._components[instance]
        value_of = scope.binding if not tables_only else functools.partial(scope.binding, has_lookups=False)
        for name, value in maker.values(value_of, scope.member).items():
            if isinstance(value, DerivedRows) or (_is_symbolic(value) and not tables_only):
                with _placed(instance):
                    component._set_value(name, value)

    def _connect(self, root: Instance) -> None:
        """Make the connections that can be ours, and keep the equations of the others."""
        wiring = wire(root, self._port_of)
        self._equations = wiring.equations
        for holder, connections in wiring.ours.items():
            for connection in connections:
                ends = (connection.left, connection.right)
                ports = (getattr(self._components[end.owner], member_name(end.name)) for end in ends)
                cast(System, self._components[holder]).connect(*ports)
        for instance, component in self._components.items():
            stated = set()
            for connector in instance.connectors.values():
                port, scalars = self._port_of(connector), connector.scalars.values()
                is_loose_input = isinstance(port, Input) and instance.parent and wiring.joined.isdisjoint(scalars)
                if is_loose_input or (isinstance(port, Port) and not wiring.stated.isdisjoint(scalars)):
                    stated.add(member_name(connector.name))
            _require_heat_sink(instance, wiring)
            state_ports(component, stated)
            component._has_own_physics = bool(instance.equations or wiring.equations[instance] or instance.clauses)

    def _port_of(self, connector: Connector) -> Declaration | None:
        """Return the port or the signal that a connector has become, if any."""
        member = declarations_of(self._components[connector.owner]).get(member_name(connector.name))
        return member if isinstance(member, Port | Input | Output) else None

    def statements(self, instance: Instance, component: Component) -> Iterator[Statement]:
        """Yield what a part's text states, in the symbols of its component and of those around it."""
        scope = _Scope(self.plan, instance, component)
        yield from self.plan.events.statements(instance, scope)
        yield from map(scope.equation, self._equations[instance])
        for scalar in instance.scalars.values():
            if self.plan.parameters.is_parameter(scalar) and scalar not in self.plan.in_tables:
                yield from _bounds(scalar, scope)
            elif scalar.variability != "parameter":
                yield from _variable_bounds(scalar, scope)


def _plan(root: Instance, instances: list[Instance]) -> Plan:
    """Settle which parameters are fixed, and the form of each table."""
    events = Events(root)
    plan = Plan(events, Parameters(root, events.is_held))
    expressions: list[Any] = []
    for instance in instances:
        check_names(instance)
        plan.tables[instance] = lookups_of(instance)
        expressions += expressions_of(instance)
        if instance.library_part:
            base = plan.bases[instance] = LibraryBase(instance)
            base.fix_what_shapes_it(plan.parameters)
            plan.tables[instance][:0] = base.tables.values()
            expressions += base.expressions()
    events.leave_out(vanishing_terms(instances, plan.parameters))
    plan.in_tables = settle_tables([use for uses in plan.tables.values() for use in uses], expressions, plan.parameters)
    plan.parameters.settle()
    controllers = ((instance, controller_of(instance, plan.parameters)) for instance in instances)
    plan.controllers = {instance: controller for instance, controller in controllers if controller}
    return plan


def _require_heat_sink(instance: Instance, wiring: Wiring) -> None:
    """Refuse a mechanical part whose losses are to leave through a port that nothing is connected to."""
    port = instance.connectors.get("heatPort")
    if not port or not instance.parent or _WITH_LOSSES.isdisjoint((instance.class_name, *instance.base_names)):
        return
    if all(scalar not in wiring.joined and scalar not in wiring.stated for scalar in port.scalars.values()):
        cause = "useHeatPort is true, but this port is not connected, so the heat has nowhere to go"
        raise refusal(instance.place, cause, join(path_of(instance), port.name))


def _bounds(scalar: Scalar, scope: "_Scope") -> Iterator[Statement]:
    """Check those bounds of a parameter that follow from other parameters."""
    for words, bound in (("min", scalar.minimum), ("max", scalar.maximum)):
        if isinstance(bound, Node):
            sides = (Reference(scalar), bound) if words == "min" else (bound, Reference(scalar))
            message = f"{scalar.name} is beyond its {words} ({scalar.place})"
            yield require(scope.condition(Condition("ge", *sides)), message)


def _variable_bounds(scalar: Scalar, scope: "_Scope") -> Iterator[Statement]:
    """State the `min` and `max` of a variable."""
    limits: dict[Literal["min", "max"], Value | None] = {"min": scalar.minimum, "max": scalar.maximum}
    for attribute, limit in limits.items():
        if limit is not None and isinstance(symbol := scope.symbol(scalar), Symbol):
            yield Bound(symbol, attribute, scope.binding(limit), str(scalar.place))


def _is_symbolic(value: Any) -> bool:
    return any(map(_is_symbolic, value)) if isinstance(value, list | tuple) else isinstance(value, Node)


@contextlib.contextmanager
def _placed(instance: Instance) -> Iterator[None]:
    """Put the file, the line and the part's name before the message of any error."""
    try:
        yield
    except ModelError as error:
        if not error.key:
            raise
        scalar = instance.scalars.get(error.key.removeprefix("start."))
        place = (scalar.value_place or scalar.place) if scalar else instance.place
        raise refusal(place, error.cause, join(path_of(instance), error.key)) from None


class _Scope:
    """Finds the symbols of scalars from one component. It goes by names, so it finds copies and new parts too."""

    def __init__(self, plan: Plan, instance: Instance, component: Component) -> None:
        self.component = component
        self._plan, self._instance = plan, instance
        self._done: dict[int, tuple[Node, Any]] = {}

    def symbol(self, scalar: Scalar) -> Value:
        if scalar in self._plan.parameters.fixed:
            return self._plan.parameters.number(Reference(scalar))
        name, within = self._plan.members[scalar]
        member = self.member(name, scalar.owner)
        controller = self._plan.controllers.get(scalar.owner)
        if controller and scalar in (controller.gain, controller.integral_time):
            return controller.stand_in(scalar, member, *(self.member(gain, scalar.owner) for gain in ("Kp", "Ki")))
        return cast(Symbol, getattr(member, within) if within else member)

    def member(self, name: str, owner: Instance | None = None) -> Any:
        """Return a member of a part, by default of this one, as equations see it."""
        owner = owner or self._instance
        component = self._component_of(owner)
        declaration = declarations_of(component).get(name)
        if declaration is None:
            cause = f"the text uses {join(path_of(owner), name)}, which the part that has replaced its own lacks"
            raise refusal(self._instance.place, cause)
        return declaration.symbol(component) if isinstance(declaration, Setting) else getattr(component, name)

    def value(self, tree: Value) -> Value:
        return cast(Value, rewritten(tree, self._replacement, self._done))

    def condition(self, tree: Condition) -> Condition:
        return cast(Condition, rewritten(tree, self._replacement, self._done))

    def binding(self, tree: Any, *, has_lookups: bool = True) -> Any:
        """Return the value of a parameter, in which nothing makes events."""

        def replacement(node: Node, operands: list[Any]) -> Any:
            if node.op == "table" and not has_lookups:
                return node
            return operands[0] if node.op == "no_event" else self._replacement(node, operands)

        return rewritten(tree, replacement, {})

    def equation(self, equality: Equality) -> Equation:
        return PlacedEquation(self.value(equality.left), self.value(equality.right), str(equality.place))

    def set_start(self, scalar: Scalar, value: Value) -> bool:
        name, within = self._plan.members[scalar]
        if within:
            return False
        component = cast(Translated, self._component_of(scalar.owner))
        if scalar.has_final_start and not isinstance(value, Node):
            value = Expr("add", value, 0.0)  # A plain number could be changed for one run.
        with _placed(scalar.owner):
            component._set_start(name, value)
        return True

    def _replacement(self, node: Node, operands: list[Any]) -> Any:
        if isinstance(node, Reference):
            return self.symbol(node.scalar)
        if node.op != "table":
            return None
        use = operands[2].use
        table = self.member(use.matrix or use.member, use.owner)
        x, extrapolates = operands[:2]
        if isinstance(extrapolates, Expr):
            return where(extrapolates > 0, table(x, extrapolate=True), table(x, extrapolate=False))
        return table(x, extrapolate=bool(extrapolates))

    def _component_of(self, instance: Instance) -> Component:
        """Go up from this component to the model itself, and down to a part."""
        if instance is self._instance:
            return self.component
        if instance.parent is not None:
            return children_of(self._component_of(instance.parent))[part_name(instance)]
        component, part = self.component, self._instance
        while part.parent is not None:
            component, part = cast(Component, parent_of(component)), part.parent
        return component
