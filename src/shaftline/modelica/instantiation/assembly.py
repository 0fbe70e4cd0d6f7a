"""Walks through all components of a model, and fills the tree of instances."""

from __future__ import annotations

import graphlib

from shaftline.model.errors import ModelError, listing, nearest
from shaftline.model.expr import Node, Value, nodes_under
from shaftline.modelica.instances import Equality, Instance, Reference, Scalar
from shaftline.modelica.places import Place, is_builtin, refusal
from shaftline.modelica.syntax import tree

from . import terms, values
from .components import Flow
from .connections import Connections, Element, is_connector
from .equations import Equations
from .limits import Fault, Located, unsupported
from .modifiers import binding_layer, layers_for
from .relocation import modified_at, relocate, users_place
from .scopes import Body, Class, Context, Member, Site, Variable
from .terms import BOOLEAN, REAL, STRING

_COMMON_ATTRIBUTES = {"quantity": STRING, "start": None, "fixed": BOOLEAN}
_ORDERED_ATTRIBUTES = _COMMON_ATTRIBUTES | {"min": None, "max": None}
_ATTRIBUTES: dict[str, dict[str, terms.Type | None]] = {
    "Real": _ORDERED_ATTRIBUTES
    | {"unit": STRING, "displayUnit": STRING, "nominal": None, "unbounded": BOOLEAN, "stateSelect": terms.STATE_SELECT},
    "Integer": _ORDERED_ATTRIBUTES,
    "enumeration": _ORDERED_ATTRIBUTES,
    "Boolean": _COMMON_ATTRIBUTES,
    "String": _COMMON_ATTRIBUTES,
}
"""The attributes of each predefined type, with their types. None stands for that of the variable."""
_EXPERIMENT_SETTINGS = ("StartTime", "StopTime", "Interval", "Tolerance")


class Assembly:
    """Instantiates one model."""

    def __init__(self, evaluator: Equations) -> None:
        self._evaluator = evaluator
        self._connections = Connections(evaluator)
        self._bodies: list[Body] = []
        self._elements: dict[Element, None] = {}
        self._done: set[Element] = set()
        self._parameters: list[Variable] = []

    def instance_of(self, model: Class) -> Instance:
        """The tree for a class."""
        evaluator = self._evaluator
        assert model.definition is not None
        place = model.definition.syntax.place
        root = Instance("", None, place, model.name)
        with Located(place, model.name):
            resolved = evaluator.resolve(model)
            if resolved.kind not in ("model", "block", "class") or resolved.primitive:
                raise Fault(f"it is a {resolved.kind}, but only a model or a block can be simulated")
            if "partial" in resolved.prefixes:
                raise Fault("it is partial, so it cannot be simulated")
            if any(stage.dimensions for stage in resolved.stages):
                raise Fault("it is an array of models, so it cannot be simulated")
            layers = [layer for stage in resolved.stages for layer in stage.layers]
            body = evaluator.new_element(Site("", place, instance=root), resolved, layers)
            assert isinstance(body, Body)
            self._expand(body)
            self._add_missing_inners()
            self._connect_all()
            self._fill_all()
            self._check_parameters()
            root.experiment = self._experiment(model, body)
        self._check_settings()
        relocate(root, place)
        root.caveats = list(dict.fromkeys(evaluator.caveats))
        return root

    def _expand(self, element: Element) -> None:
        """Note a component and all within it. What a bus holds is known only once all connections are made."""
        if element in self._elements:
            return
        self._elements[element] = None
        if isinstance(element, Variable):
            return
        self._bodies.append(element)
        site = element.site
        if site.instance and not site.name:
            site.instance.is_final = _is_final(site)
            site.instance.base_names = tuple(dict.fromkeys(element.base_names))
            site.instance.description = site.description or element.scopes[0].definition.syntax.description
            if site.instance.parent:
                site.instance.parent.parts[site.instance.name] = site.instance
        if element.sections and element.resolved.kind in ("record", "connector"):
            raise refusal(element.sections[0][0].place, f"a {element.resolved.kind} cannot have equations", site.path)
        for scope in element.scopes:
            if external := scope.definition.syntax.external:
                raise refusal(external, "only a function can be external", scope.definition.name)
        for member in [] if element.is_bus else element.components:
            if self._evaluator.is_present(member):
                with Located(member.place, member.path):
                    if "outer" in member.prefixes:
                        self._evaluator.actual(member)
                    if "outer" not in member.prefixes or "inner" in member.prefixes:
                        self._expand_member(member)

    def _expand_member(self, member: Member) -> None:
        for element in values.items_of(self._evaluator.elements(member)):
            self._expand(element)
        self._evaluator.check_empty(member)

    def _add_missing_inners(self) -> None:
        done = 0
        while done < len(self._evaluator.added_inners):
            self._expand_member(list(self._evaluator.added_inners.values())[done])
            done += 1

    def _connect_all(self) -> None:
        for body in self._bodies:
            instance = body.site.instance
            assert instance is not None
            for section, scope in body.sections:
                if not section.is_algorithm and not section.is_initial:
                    with Located(users_place(body.site), body.site.path), self._evaluator.flowing(Flow([])):
                        self._connect(section.clauses, Context(scope), instance)
        self._connections.spread_signals()
        self._evaluator.connection_counts = self._connections.counts

    def _connect(self, clauses: list[tree.Clause], context: Context, instance: Instance) -> None:
        for clause in filter(_has_connect, clauses):
            with Located(clause.place):
                if isinstance(clause, tree.Connect):
                    self._connections.connect(clause, context, instance)
                elif isinstance(clause, tree.If):
                    taken = self._evaluator.taken_branch(clause, context)
                    if taken is None:
                        raise Fault("the condition of an if with a connect must follow from parameters and constants")
                    self._connect(taken, context, instance)
                elif isinstance(clause, tree.For):
                    for inner in self._evaluator.rounds(clause.iterators, clause.body, context):
                        self._connect(clause.body, inner, instance)

    def _fill_all(self) -> None:
        """Fill in variables and equations. These may use more of a bus's signals, so it goes on until none is new."""
        while True:
            for body in self._bodies:
                for *_, element in list(self._connections.contents(body)) if body.is_bus else []:
                    self._expand(element)
            waiting = [element for element in self._elements if element not in self._done]
            if not waiting:
                break
            self._done.update(waiting)
            for variable in (each for each in waiting if isinstance(each, Variable)):
                with Located(users_place(variable.site), variable.site.path):
                    self._fill(variable)
            for body in (each for each in waiting if isinstance(each, Body)):
                if body.site.instance:
                    for section, scope in body.sections:
                        with Located(users_place(body.site), body.site.path):
                            self._evaluator.add_section(section, scope, body.site.instance)
            self._connections.spread_signals()
        for element in self._elements:
            if is_connector(element):
                self._connections.connector(element)
        self._connections.finish()

    def _attributes(self, variable: Variable) -> dict[str, terms.Term]:
        types = _ATTRIBUTES[variable.type.name]
        found = {}
        for name, child in {name: each for layer in variable.layers for name, each in layer.children.items()}.items():
            if name not in types:
                cause = f"a {variable.type} has no attribute {name}. {nearest(name, types)}"
                raise refusal(child.place, cause, variable.site.path)
            if value := self._evaluator.attribute(variable, name, types[name] or variable.type):
                found[name] = value
        return found

    def _fill(self, variable: Variable) -> None:
        evaluator, site, scalar = self._evaluator, variable.site, variable.scalar
        attributes = self._attributes(variable)
        if scalar is None:
            if binding_layer(variable.layers):
                evaluator.bound_value(variable)
            return
        scalar.owner.scalars[scalar.name] = scalar
        prefixes = site.prefixes
        is_on_bus = site.parent is not None and site.parent.is_bus
        scalar.causality = (
            "" if is_on_bus else "input" if "input" in prefixes else "output" if "output" in prefixes else ""
        )
        scalar.place = modified_at(variable)
        scalar.is_flow, scalar.is_final = "flow" in prefixes, _is_final(site)
        scalar.has_final_start = scalar.is_final or any(each.is_final for each in layers_for("start", variable.layers))
        scalar.is_difference = variable.resolved.is_difference
        scalar.is_protected, scalar.description = "protected" in prefixes, site.description
        scalar.is_fixed = evaluator.is_fixed(variable)
        if "unit" in attributes:
            scalar.unit = attributes["unit"].data
        if variable.type is not STRING:
            scalar.start, scalar.minimum, scalar.maximum, scalar.nominal = (
                attributes[name].number if name in attributes else None for name in ("start", "min", "max", "nominal")
            )
        scalar.enumeration, scalar.modified = variable.type.title, _modified(variable)
        scalar.start_level = _start_level(variable) if scalar.start is not None else None
        value, layer = evaluator.bound_value(variable), binding_layer(variable.layers)
        if scalar.variability == "parameter":
            scalar.value_place = layer.place if layer and not is_builtin(layer.place) else None
            self._fill_parameter(variable, scalar, value or (attributes.get("start") if scalar.is_fixed else None))
        elif value and layer and layer.binding:
            if scalar.causality == "input" and scalar.owner.parent is None:  # It no longer comes from outside.
                scalar.causality = ""
            author = layer.binding.scope.body.site.instance if layer.binding.scope else None
            assert variable.reference is not None
            (author or scalar.owner).equations.append(Equality(variable.reference.number, value.number, layer.place))

    def _fill_parameter(self, variable: Variable, scalar: Scalar, value: terms.Term | None) -> None:
        self._parameters.append(variable)
        if value is None:
            if "parameter" not in variable.site.prefixes:
                raise unsupported("String variables that equations set")
            return
        scalar.value = value.data if variable.type is STRING else value.number
        scalar.is_fixed |= variable.type is STRING

    def _check_parameters(self) -> None:
        """Refuse parameters that are used with no value, or that depend on themselves."""
        needs: dict[Node, list[Node]] = {}
        bindings: list[Value] = []
        for variable in self._parameters:
            scalar, site = variable.scalar, variable.site
            assert scalar is not None
            assert variable.reference is not None
            if not scalar.is_fixed:
                continue
            if scalar.value is None:
                if variable.is_used or scalar.owner.library_part:
                    owner = _asking_place(scalar, site)
                    raise refusal(owner, "this parameter has no value, and no start value either", site.path)
                del scalar.owner.scalars[scalar.name]
                self._evaluator.caveats.append(f"{site.place}: {site.path} has no value and no use, so it is left out")
            elif variable.value is None:
                where = _asking_place(scalar, site)
                shown = f" {scalar.value:g}" if isinstance(scalar.value, float) else ""
                self._evaluator.caveats.append(f"{where}: {site.path} has no value, so its start value{shown} is used")
            if isinstance(scalar.value, Node):
                needs[variable.reference.data] = [scalar.value]
                bindings.append(scalar.value)
        for node in nodes_under(*bindings):
            needs.setdefault(node, [each for each in node.args if isinstance(each, Node)])
        try:
            graphlib.TopologicalSorter({id(node): map(id, others) for node, others in needs.items()}).prepare()
        except graphlib.CycleError as error:
            circle = [each.scalar for each in needs if id(each) in error.args[1] and isinstance(each, Reference)]
            names = listing(self._evaluator.variables[each].site.path for each in circle)
            raise refusal(circle[0].place, "the value depends on itself", names) from None

    def _check_settings(self) -> None:
        paths = [variable.site.path for variable in self._parameters]
        for name in self._evaluator.unused_settings:
            raise ModelError(f"the model has no parameter of this name. {nearest(name, paths)}", name)

    def _experiment(self, model: Class, body: Body) -> dict[str, float]:
        """The settings of the model's own annotation, or else of the nearest base class that has one."""
        assert model.definition is not None
        texts = [model.definition.syntax, *(scope.definition.syntax for scope in body.scopes)]
        annotation = next((text.annotations["experiment"] for text in texts if "experiment" in text.annotations), None)
        found = {}
        for argument in annotation.arguments if annotation else []:
            name, modification = argument.name[0], argument.modification
            if name in _EXPERIMENT_SETTINGS and modification and modification.value:
                with Located(argument.place, name):
                    value = self._evaluator.evaluate(modification.value, Context(body.scopes[0]))
                    found[name] = self._evaluator.known(value, REAL)
        return found


def _modified(variable: Variable) -> frozenset[str]:
    """What text outside the built-in classes says about a variable."""
    layers = {"value": variable.layers} | {
        name: [each for each in layers_for(name, variable.layers) if not each.is_implied] for name in ("start", "fixed")
    }
    found = ((name, binding_layer(each)) for name, each in layers.items())
    return frozenset(name for name, layer in found if layer and not is_builtin(layer.place))


def _asking_place(parameter: Scalar, site: Site) -> Place:
    """Where a parameter's value is missing: at its part, or for one of the model itself, at its own line."""
    return users_place(site.parent.site if parameter.owner.parent and site.parent else site)


def _is_final(site: Site) -> bool:
    """Whether something is final, or lies within a part that is."""
    return "final" in site.prefixes or (site.parent is not None and _is_final(site.parent.site))


def _start_level(variable: Variable) -> int | None:
    """How many parts deep the modifier stands that gives a start value, or None if the variable's type gives it."""
    of_type = [layer for stage in variable.resolved.stages for layer in stage.layers]
    given, inherited = (
        binding_layer([layer for layer in layers_for("start", layers) if not layer.is_implied])
        for layers in (variable.layers, of_type)
    )
    if not given or not given.binding or not given.binding.scope:
        return None
    is_inherited = inherited and inherited.binding and inherited.binding.expression is given.binding.expression
    return None if is_inherited else given.binding.scope.body.site.level


def _has_connect(clause: tree.Clause) -> bool:
    if isinstance(clause, tree.If):
        return any(map(_has_connect, [*clause.otherwise, *(each for _, body in clause.branches for each in body)]))
    return any(map(_has_connect, clause.body)) if isinstance(clause, tree.For) else isinstance(clause, tree.Connect)
