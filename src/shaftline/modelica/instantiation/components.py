"""Expands the declaration of a component into its variables or bodies, and gives them their values."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shaftline.model.errors import join
from shaftline.model.expr import Value
from shaftline.modelica.instances import Assertion, Instance, Reference, Scalar
from shaftline.modelica.places import Place, is_builtin, refusal
from shaftline.modelica.syntax import tree

from . import terms, values
from .library import Library
from .limits import DECLARATION_WORK, MAX_LEVELS, Fault, Located, unsupported
from .lookup import Lookup, answering
from .modifiers import Binding, Layer, binding_layer, check_final, indexed, layer_of, layers_for
from .parameters import ParameterValues
from .restrictions import CAUSALITIES, PREFIX_GROUPS, VARIABILITIES, check_component
from .scopes import Body, Context, Declaration, Member, Resolved, Site, Stage, Variable
from .terms import Term, Type
from .values import Datum, Record, Shape

_HANDED_DOWN = VARIABILITIES | CAUSALITIES | {"flow", "final", "protected"}
"""The prefixes of a record or a connector that hold for its elements."""
PART_KINDS = ("model", "block", "class")


@dataclass(eq=False)
class Flow:
    """The circumstances in which an expression is evaluated."""

    assertions: list[Assertion]
    """Where the assertions of the functions that it calls go."""
    guard: Term = terms.TRUE
    """The condition under which it is reached."""
    assigned: dict[Any, Any] = field(default_factory=dict)
    """The present value of each variable that the algorithm at hand may set."""
    is_in_when: bool = False
    is_initial: bool = False
    is_in_message: bool = False
    may_overrun: bool = False
    """Whether this is a round of a while-loop that only some values of the variables lead to."""
    decides_parameters: bool = False
    """Whether each condition on parameters must be decided now, so that a loop or a recursion ends."""


class Components(Lookup, ABC):
    """Works out sizes, elements and values, each when it is first needed."""

    def __init__(self, library: Library, settings: Mapping[str, object]) -> None:
        super().__init__(library)
        self.unused_settings = dict(settings)
        self._settings = settings
        self.flow = Flow([])
        self.caveats: list[str] = []
        self.variables: dict[Scalar, Variable] = {}
        self.parameters = ParameterValues(self._evaluable_binding, self.budget)
        self.added_inners: dict[str, Member] = {}
        self._array_members: list[Member] = []

    @abstractmethod
    def evaluate(self, expression: tree.Expression, context: Context) -> Datum:
        """The value of an expression."""

    @abstractmethod
    def index_type(self, expression: tree.Expression, context: Context) -> Type | None:
        """The type that an expression names, if it is Boolean or an enumeration."""

    @contextmanager
    def flowing(self, flow: Flow) -> Iterator[None]:
        """Evaluate in other circumstances for a while."""
        before, self.flow = self.flow, flow
        try:
            yield
        finally:
            self.flow = before

    def flow_of(self, site: Site) -> Flow:
        """The circumstances of a declaration, which do not depend on who asks about it first."""
        if site.is_temporary:
            return self.flow
        return Flow(site.instance.assertions if site.instance else [])

    def known(self, value: Datum, type: Type | None = None) -> Any:
        """The Python value of a scalar that shapes the model."""
        term = values.scalar(value) if type is None else terms.converted(values.scalar(value), type)
        if term.is_known:
            return term.data
        if term.variability > terms.PARAMETER:
            raise Fault("this value shapes the model, so it must follow from parameters and constants alone")
        return terms.typed(term.type, self.parameters.value_of(term.data)).data

    def is_present(self, member: Member) -> bool:
        """Whether a component exists, which a conditional one may not."""
        if member.is_present is None:
            condition = member.syntax.condition if isinstance(member.syntax, tree.Component) else None
            if condition is None:
                return True
            flow = self.flow_of(member.scope.body.site)
            with answering(member, "presence"), Located(member.place, member.path), self.flowing(flow):
                member.is_present = self.known(self.evaluate(condition, Context(member.scope)), terms.BOOLEAN)
        return bool(member.is_present)

    def actual(self, member: Member) -> Member:
        """The member itself, or for an `outer` one the `inner` one. If there is none, the model gets one."""
        if "outer" not in member.prefixes or not isinstance(member.syntax, tree.Component):
            return member
        if "inner" not in member.prefixes and (member.syntax.modification or member.layers):
            raise refusal(member.place, "an outer component cannot be modified", member.path)
        inner = self.inner_of(member) or self.added_inners.get(member.name)
        if inner is None:
            inner = self.added_inners[member.name] = Member(member.name, member.syntax, member.scope, [])
            name = self.declaration(inner).resolved.names[0]
            self.caveats.append(f"{member.place}: {member.name} has no inner declaration, so a default {name} is used")
        if inner.syntax is not member.syntax:
            found = self.declaration(inner)
            self.check_constraint(found.resolved.base, member.syntax.type, member.scope, member.place)
            is_open = any(isinstance(dimension, tree.Word) for dimension in member.syntax.dimensions)
            if self.rank(inner) != self.rank(member) or (not is_open and self.shape(inner) != self.shape(member)):
                raise refusal(member.place, f"its size differs from that of the inner {inner.path}", member.path)
        return inner

    def declaration(self, member: Member) -> Declaration:
        """A component's type, prefixes and modifiers."""
        if member.declaration is None:
            with answering(member, "type"), Located(member.place, member.path):
                member.declaration = self._declared(member)
        return member.declaration

    def _declared(self, member: Member) -> Declaration:
        original = member.syntax
        assert isinstance(original, tree.Component)
        syntax, scope, outer, inner = self.redeclared(original, member.scope, member.layers, member.path)
        if not isinstance(syntax, tree.Component):
            raise refusal(syntax.place, "it is a component, so a class cannot replace it", member.path)
        found = self.find_class(syntax.type, scope)
        resolved = self.resolve(found)
        if syntax is not original or original.constraint:
            wanted = original.constraint.type if original.constraint else original.type
            self.check_constraint(found, wanted, member.scope, syntax.place)
        self.check_later_constraints(found, member.layers, syntax.place)
        layers = [*outer, layer_of(syntax.modification, scope, syntax.place, "final" in syntax.prefixes), *inner]
        check_final(layers, member.path)
        prefixes = syntax.prefixes
        for group in PREFIX_GROUPS:
            prefixes |= group & original.prefixes if not group & prefixes else group & prefixes
            prefixes |= group & resolved.prefixes
        if prefixes >= CAUSALITIES:
            raise Fault("it cannot be both an input and an output")
        if member.is_protected:
            prefixes |= {"protected"}
        if any(layer.is_final for layer in layers):
            prefixes |= {"final"}
        own = Stage(syntax.dimensions, scope, layers)
        if not syntax.dimensions:
            own = Stage(original.dimensions, member.scope, layers)
        description = syntax.description or original.description
        return Declaration(resolved, [own, *resolved.stages], prefixes, syntax.place, description)

    def rank(self, member: Member) -> int:
        """The number of a component's dimensions."""
        return sum(len(stage.dimensions) for stage in self.declaration(member).stages)

    def size(self, member: Member, axis: int) -> tuple[int, Type]:
        """The size of one dimension, and the type of its subscripts. It may depend on the other dimensions."""
        if axis not in member.sizes:
            declaration = self.declaration(member)
            dimension, scope = [(each, stage.scope) for stage in declaration.stages for each in stage.dimensions][axis]
            flow = self.flow_of(member.scope.body.site)
            with answering(member, axis), Located(declaration.place, member.path), self.flowing(flow):
                if isinstance(dimension, tree.Word) and dimension.text == ":":
                    member.sizes[axis] = self._size_of_value(member, axis), terms.INTEGER
                elif type := self.index_type(dimension, Context(scope)):
                    member.sizes[axis] = 2 if type is terms.BOOLEAN else len(type.literals), type
                else:
                    size = self.known(self.evaluate(dimension, Context(scope)), terms.INTEGER)
                    member.sizes[axis] = size, terms.INTEGER
        return member.sizes[axis]

    def _size_of_value(self, member: Member, axis: int) -> int:
        layers = self._with_setting(member.path, member, self.declaration(member).stages[0].layers)
        layer = binding_layer(layers) or binding_layer(
            [each.children["start"] for each in layers if "start" in each.children]
        )
        if layer is None:
            if member.scope.body.site.is_temporary:
                return 0
            raise Fault("its size is left open with ':', but it has no value to take the size from")
        shape = values.shape_of(self.layer_value(layer, member.path))
        if len(shape) != self.rank(member):
            raise refusal(
                layer.place, f"it has {self.rank(member)} dimensions, but is given {values.worded(shape)}", member.path
            )
        return shape[axis]

    def shape(self, member: Member) -> Shape:
        """The sizes of a component."""
        return tuple(self.size(member, axis)[0] for axis in range(self.rank(member)))

    def elements(self, member: Member) -> Any:
        """The variable or body that a component is, or the array of them."""
        if member.elements is None:
            declaration, shape = self.declaration(member), self.shape(member)
            with answering(member, "elements"), Located(declaration.place, member.path):
                values.check_shape(shape)
                check_component(declaration, member.scope.body)
                items = [self._element(member, index, shape) for index in np.ndindex(shape)]
                member.elements = values.array_of(items, shape)
                if shape:
                    self._array_members.append(member)
        return member.elements

    def release(self) -> None:
        """Drop the arrays of elements, once all work is done.

        Each element refers back to its member, and the garbage collector sees no cycle that leads through NumPy.
        """
        for member in self._array_members:
            member.elements = None

    def _element(self, member: Member, index: Shape, shape: Shape) -> Variable | Body:
        declaration = self.declaration(member)
        layers: list[Layer] = []
        for position, stage in enumerate(declaration.stages):
            own = stage.layers if position else self._with_setting(member.path, member, stage.layers)
            skipped = sum(len(outer.dimensions) for outer in declaration.stages[:position])
            layers += indexed(own, index[skipped:], shape[skipped:])
        holder = member.scope.body
        if self.added_inners.get(member.name) is member:
            while holder.site.parent:
                holder = holder.site.parent
        site = self.site_in(holder, member.name, index, declaration.place, declaration.prefixes)
        site.description = declaration.description
        if index:
            layers = self._with_setting(site.path, member, layers)
        element = self.new_element(site, declaration.resolved, layers)
        if isinstance(element, Body) and not site.is_temporary:
            for layer in declaration.stages[0].layers:
                for name, child in layer.children.items():
                    if name in element.members and element.members[name].is_protected:
                        raise refusal(child.place, "it is protected, so it cannot be modified", f"{site.path}.{name}")
        return element

    def site_in(self, holder: Body, name: str, index: Shape, place: Place, prefixes: frozenset[str]) -> Site:
        """The site of a component's element. The index counts from 0."""
        around = holder.site
        if around.level >= MAX_LEVELS:
            raise Fault(f"components lie more than {MAX_LEVELS} levels deep. Does a class contain itself?")
        if index:
            name += f"[{','.join(str(each + 1) for each in index)}]"
        if around.name or around.instance is None:
            prefixes |= around.prefixes & _HANDED_DOWN
        path, local = join(around.path, name), join(around.name, name)
        return Site(path, place, holder, around.instance, local, prefixes, around.is_temporary, around.level + 1)

    def new_element(
        self, site: Site, resolved: Resolved, layers: list[Layer], *, is_call: bool = False
    ) -> Variable | Body:
        """Make a variable or a body. A function is a variable's type, unless it is being called."""
        self.budget.spend(DECLARATION_WORK)
        if type := terms.FUNCTION if resolved.kind == "function" and not is_call else resolved.primitive:
            return self._new_variable(Variable(site, resolved, type, layers))
        if resolved.kind in PART_KINDS and site.instance and site.parent and not site.parent.site.name:
            is_data = resolved.kind == "class" and (site.prefixes & VARIABILITIES or binding_layer(layers))
            if not is_data:
                if layer := binding_layer(layers):
                    raise refusal(layer.place, f"a {resolved.kind} cannot be given a value", site.path)
                site.instance = Instance(site.name, site.instance, site.place, resolved.names[0])
                site.instance.is_builtin = _is_builtin_class(resolved)
                site.name = ""
        body = Body(site, resolved)
        self.fill(body, layers)
        if "equalityConstraint" in body.members:
            raise unsupported("overconstrained connectors")
        if body.is_bus:
            self._open_bus(body)
        return body

    def _open_bus(self, bus: Body) -> None:
        """Make present what has a value. An array of open size is left to the connections, as if undeclared."""
        for member in bus.components:
            assert isinstance(member.syntax, tree.Component)
            has_value = (member.syntax.modification and member.syntax.modification.value) or binding_layer(
                member.layers
            )
            if (has_value or "flow" in member.prefixes) and self.is_present(member):
                self.elements(member)
            elif any(isinstance(dimension, tree.Word) for dimension in member.syntax.dimensions):
                del bus.members[member.name], bus.scopes[0].visible[member.name]

    def _new_variable(self, variable: Variable) -> Variable:
        site, type = variable.site, variable.type
        if site.instance is None or "constant" in site.prefixes:
            return variable
        scalar = Scalar(site.name, site.instance, site.place, type.name, literals=type.literals)  # type: ignore[arg-type]
        variability = terms.CONTINUOUS if type is terms.REAL else terms.DISCRETE
        if "parameter" in site.prefixes or type is terms.STRING:
            scalar.variability, variability = "parameter", terms.PARAMETER
        elif "discrete" in site.prefixes:
            scalar.variability, variability = "discrete", terms.DISCRETE
        variable.scalar, variable.reference = scalar, Term(type, Reference(scalar), variability)
        self.variables[scalar] = variable
        return variable

    def _with_setting(self, path: str, member: Member, layers: list[Layer]) -> list[Layer]:
        """Put the value that the caller has set for a parameter before its other layers."""
        declaration = self.declaration(member)
        prefixes = declaration.prefixes | member.scope.body.site.prefixes
        is_parameter = "parameter" in prefixes and "constant" not in prefixes
        if path not in self._settings or declaration.resolved.primitive is None or not is_parameter:
            return layers
        if "final" in prefixes:
            raise Fault("it is final, so it cannot be set")
        self.unused_settings.pop(path, None)
        value = _setting(self._settings[path], declaration.resolved.primitive)
        return [Layer(declaration.place, Binding(None, None, value)), *layers]

    def layer_value(self, layer: Layer, name: str, *, spreads: bool = False) -> Datum:
        """An element's share of a modifier's value. If it spreads, a scalar serves all elements of an array."""
        binding = layer.binding
        assert binding is not None
        with Located(layer.place, name):
            if binding.value is None:
                assert binding.expression is not None
                with self.flowing(self.flow_of(binding.scope.body.site) if binding.scope else Flow([])):
                    binding.value = self.evaluate(binding.expression, Context(binding.scope))
            value = binding.value
            for selector in layer.selectors:
                if isinstance(selector, str):
                    if not isinstance(value, Record) or selector not in value.fields:
                        raise Fault(f"the value must be a record with the field {selector}")
                    value = value.fields[selector]
                elif isinstance(value, np.ndarray) and value.shape[: len(selector[1])] == selector[1]:
                    value = value[selector[0]]
                elif isinstance(value, np.ndarray) or not spreads:
                    hint = "" if isinstance(value, np.ndarray) else ". A modifier for all elements needs 'each'"
                    given = values.worded(values.shape_of(value))
                    raise Fault(f"the value must be {values.worded(selector[1])}, but it is {given}{hint}")
            return value

    def bound_value(self, variable: Variable) -> Term | None:
        """The value that a variable's declaration or a modifier gives it."""
        if variable.value is None and (layer := binding_layer(variable.layers)):
            site = variable.site
            if variable.is_being_evaluated:
                raise refusal(layer.place, "its value depends on itself", site.path)
            variable.is_being_evaluated = True
            try:
                with Located(layer.place, site.path):
                    value = terms.converted(values.scalar(self.layer_value(layer, site.path)), variable.type)
                    for prefix, highest in (("constant", terms.CONSTANT), ("parameter", terms.PARAMETER)):
                        if prefix in site.prefixes and value.variability > highest and not site.is_temporary:
                            raise Fault(f"the value of a {prefix} cannot depend on anything that changes more often")
                    variable.value = value
            finally:
                variable.is_being_evaluated = False
        return variable.value

    def attribute(self, variable: Variable, name: str, type: Type) -> Term | None:
        """The value of an attribute such as `start`, if it has one."""
        layers = [layer for layer in layers_for(name, variable.layers) if not layer.is_implied]
        if not layers:
            return None
        path = f"{variable.site.path}.{name}"
        check_final(layers, path)
        for layer in layers:
            if layer.children or layer.replacement:
                raise refusal(layer.place, "an attribute can only be given a value", path)
        if (found := binding_layer(layers)) is None:
            return None
        with Located(found.place, path):
            value = terms.converted(values.scalar(self.layer_value(found, path, spreads=True)), type)
            if value.variability > terms.PARAMETER:
                raise Fault("an attribute must follow from parameters and constants alone")
            return value

    def is_fixed(self, variable: Variable) -> bool:
        """The attribute `fixed`."""
        fixed = self.attribute(variable, "fixed", terms.BOOLEAN)
        return "parameter" in variable.site.prefixes if fixed is None else bool(self.known(fixed))

    def parameter_value(self, variable: Variable) -> Term | None:
        """A parameter's binding, or failing that its start value."""
        return self.bound_value(variable) or self.attribute(variable, "start", variable.type)

    def _evaluable_binding(self, scalar: Scalar) -> Value:
        variable = self.variables[scalar]
        if not self.is_fixed(variable):
            raise Fault(f"{variable.site.path} has fixed = false, so its value cannot shape the model")
        if (value := self.parameter_value(variable)) is None:
            raise Fault(f"the parameter {variable.site.path} has no value")
        return value.number


def _setting(value: object, type: Type) -> Datum:
    """A value from Python, as one of a Modelica type."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        array: Datum = values.array_of([_setting(item, type) for item in value], (len(value),))
        return array
    if isinstance(value, str):
        word = value.rpartition(".")[2]
        if type is terms.STRING:
            return Term(type, value)
        if word in type.literals:
            return Term(type, type.literals.index(word) + 1)
        if type is terms.BOOLEAN and value in ("true", "false"):
            return terms.constant(value == "true")
    elif isinstance(value, numbers.Real | np.bool_) and type is not terms.STRING:
        number = float(value)
        allowed = (0, 1) if type is terms.BOOLEAN else range(1, len(type.literals) + 1)
        if (type is terms.REAL and number == number) or (
            number.is_integer() if type is terms.INTEGER else number in allowed
        ):
            return terms.typed(type, number)
    choices = f". Its values are {', '.join(type.literals)}" if type.literals else ""
    raise Fault(f"{value!r} is not a value of type {type}{choices}")


def _is_builtin_class(resolved: Resolved) -> bool:
    """Whether a class is a built-in one under its own name, and not under that of a user's short class."""
    definition = resolved.base.definition
    return definition is not None and is_builtin(definition.syntax.place) and resolved.names[0].startswith("Modelica.")
