"""Calls functions, by running their algorithms on the arguments' symbolic values, and constructs records."""

from __future__ import annotations

import math
from abc import ABC
from dataclasses import replace

import numpy as np

from shaftline.model.errors import ModelError, nearest
from shaftline.modelica.places import Place
from shaftline.modelica.syntax import tree

from . import terms, values
from .array_functions import SCALAR_FUNCTIONS
from .limits import MAX_CALL_DEPTH, Fault, Located, unsupported
from .modifiers import Binding, Layer, binding_layer
from .scopes import Body, Class, Context, Member, Scope, Site, Variable
from .statements import Statements
from .terms import Term
from .values import Datum, Record

_ERROR_FUNCTION = "ModelicaError"
"""The external function behind MSL's `Streams.error`, which is an assertion that fails."""


def _makes_events(scope: Scope) -> bool:
    """Whether the comparisons of a function make events, as those of equations do."""
    annotation = scope.definition.syntax.annotations.get("GenerateEvents")
    return annotation is not None and isinstance(annotation.value, tree.Literal) and annotation.value.value is True


class Calls(Statements, ABC):
    """Evaluates all calls."""

    callers: tuple[object, ...] = ()
    """The definitions of the functions that are running."""

    def call(self, call: tree.Call, context: Context) -> list[Datum]:
        """The outputs of a call."""
        name = call.function
        with Located(name.place, str(name)):
            is_shadowed = len(name.parts) == 1 and self._is_own_function(name.parts[0], context)
            if not is_shadowed and (builtin := self.builtin(str(name).lstrip("."), call, context)):
                return [builtin()]
            if call.iterators:
                raise Fault("only sum, product, min, max and array can take 'for'")
            function, bound = self._function(name, context)
            named = {key: self.evaluate(argument, context) for key, argument in call.named.items()}
            if call.is_partial:
                return [Term(terms.FUNCTION, (function, bound | named))]
            if repeated := bound.keys() & named.keys():
                raise Fault(f"its argument {min(repeated)} is given twice")
            arguments = [self.evaluate(argument, context) for argument in call.arguments]
            resolved = self.resolve(function)
            if resolved.primitive and resolved.primitive.literals and len(arguments) == 1 and not named:
                return [
                    values.elementwise(lambda number: self._literal(resolved.primitive, number, name.place), *arguments)
                ]
            if resolved.kind not in ("function", "record") or resolved.primitive:
                raise Fault(f"it is a {resolved.kind}, so it cannot be called")
            if "operator" in resolved.prefixes:
                raise unsupported(f"operator records, such as {function.name}")
            if "partial" in resolved.prefixes:
                raise Fault(f"{function.name} is partial, so it cannot be called")
            return self._vectorised(function, self._by_name(function, arguments, named, bound), name.place)

    def _is_own_function(self, name: str, context: Context) -> bool:
        """Whether the text defines a function that hides a built-in one."""
        scope = context.scope
        while scope is not None:
            member = scope.visible.get(name)
            if member and not isinstance(member.syntax, tree.Component):
                return True
            if any(clause.alias == name for text in scope.definition.texts for clause in text.imports):
                return True
            scope = None if "encapsulated" in scope.definition.syntax.prefixes else scope.enclosing
        return not self.library.within and name in self.library.given_names

    def _function(self, name: tree.Name, context: Context) -> tuple[Class, dict[str, Datum]]:
        """The class that is called, and the arguments that it has been given already."""
        found, position = self.start_of(name, context)
        if isinstance(found, Class):
            return found, {}
        while isinstance(found, Member) and isinstance(found.syntax, tree.Component):
            holder = self.picked_elements(found, name.subscripts[position], context)
            position += 1
            if position == len(name.parts):
                if isinstance(holder, Variable) and holder.type is terms.FUNCTION:
                    function: tuple[Class, dict[str, Datum]] = values.scalar(self.read(holder, name.place)).data
                    return function
                break
            member = holder.member(name.parts[position]) if isinstance(holder, Body) else None
            if member is None or member.is_protected:
                break
            if not isinstance(member.syntax, tree.Component):
                inner: Member | Class = member
                for part in name.parts[position + 1 :]:
                    inner = self.member_of(self.as_class(inner), part)
                return self.as_class(inner), {}
            found = member
        raise Fault("it is not a function")

    def _literal(self, type: terms.Type | None, number: Term, place: Place) -> Term:
        assert type is not None
        number, count = terms.converted(number, terms.INTEGER), terms.constant(len(type.literals))
        is_in_range = terms.both(terms.compared(">=", number, terms.ONE), terms.compared("<=", number, count))
        self.require(is_in_range, f"the enumeration {type} has no value of this number", "error", place)
        if number.is_known:
            return Term(type, min(max(number.data, 1), count.data))
        return Term(type, number.data, number.variability)

    def _inputs(self, body: Body) -> list[Member]:
        if body.resolved.kind == "function":
            return [member for member in body.components if "input" in self.declaration(member).prefixes]
        found = []
        for member in body.components:
            declaration = self.declaration(member)
            is_settled = declaration.prefixes & {"constant", "final"} and binding_layer(declaration.stages[0].layers)
            if not member.is_protected and not is_settled:
                found.append(member)
        return found

    def _by_name(
        self, function: Class, arguments: list[Datum], named: dict[str, Datum], bound: dict[str, Datum]
    ) -> dict[str, Datum]:
        inputs = {member.name: member for member in self._inputs(self.contents(function))}
        free = [name for name in inputs if name not in bound]
        if len(arguments) > len(free):
            raise Fault(f"it takes at most {len(free)} argument(s), but is given {len(arguments)}")
        given = dict(zip(free, arguments, strict=False))
        for name, value in (named | bound).items():
            if name not in inputs:
                raise Fault(f"it has no argument {name}. {nearest(name, inputs)}")
            if name in given:
                raise Fault(f"its argument {name} is given twice")
            given[name] = value
        for name, member in inputs.items():
            declaration = self.declaration(member)
            is_plain = declaration.resolved.primitive or declaration.resolved.kind == "function"
            if name not in given and is_plain and not binding_layer(declaration.stages[0].layers):
                raise Fault(f"its argument {name} is missing")
        return given

    def _vectorised(self, function: Class, given: dict[str, Datum], place: Place) -> list[Datum]:
        """Call a function once, or for each element of those arguments that have more dimensions than it takes."""
        members = self.contents(function).members
        surplus = {}
        for name, value in given.items():
            shape, rank = values.shape_of(value), self.rank(members[name])
            if len(shape) < rank:
                raise Fault(f"its argument {name} needs {rank} dimension(s), but is given {values.worded(shape)}")
            if len(shape) > rank:
                surplus[name] = shape[: len(shape) - rank]
        if not surplus:
            return self._called(function, given, place)
        shape = next(iter(surplus.values()))
        if any(other != shape for other in surplus.values()):
            raise Fault("it is applied to each element of some arrays, but their sizes differ")
        results = []
        for index in np.ndindex(shape):
            outputs = self._called(function, given | {name: np.asarray(given[name])[index] for name in surplus}, place)
            if len(outputs) != 1:
                raise Fault("only a function with one output can be applied to each element of an array")
            results += outputs
        return [values.array_of(results, shape)]

    def _called(self, function: Class, given: dict[str, Datum], place: Place) -> list[Datum]:
        resolved = self.resolve(function)
        if len(self.callers) >= MAX_CALL_DEPTH:
            cause = "A recursion must end by the values of parameters and constants"
            raise Fault(f"calls are nested more than {MAX_CALL_DEPTH} deep. {cause}")
        is_recursive = resolved.base.definition in self.callers
        flow = replace(self.flow, assigned={}, decides_parameters=self.flow.decides_parameters or is_recursive)
        arguments = Layer(place, children={name: Layer(place, Binding(None, None, given[name])) for name in given})
        layers = [arguments, *(layer for stage in resolved.stages for layer in stage.layers)]
        before, self.callers = self.callers, (*self.callers, resolved.base.definition)
        try:
            with self.flowing(flow):
                body = self.new_element(Site(function.name, place, is_temporary=True), resolved, layers, is_call=True)
                assert isinstance(body, Body)
                if resolved.kind == "record":
                    return [self._checked(body, place)]
                return self._run(body, place)
        except ModelError as error:
            if before or str(error).startswith(f"{place}:") or ", in the call in " in str(error):
                raise
            raise ModelError(f"{error}, in the call in {place}") from None
        finally:
            self.callers = before

    def check_empty(self, member: Member) -> None:
        """Refuse a value for an empty array that is not empty. Other arrays are checked through their elements."""
        shape = self.shape(member)
        if not math.prod(shape) and (layer := binding_layer(self.declaration(member).stages[0].layers)):
            given = values.shape_of(self.layer_value(layer, member.path))
            if math.prod(given):
                with Located(layer.place, member.path):
                    raise Fault(f"the value must be {values.worded(shape)}, but it is {values.worded(given)}")

    def _checked(self, record: Body, place: Place) -> Record:
        for member in record.components:
            self.check_empty(member)
        value = self.read(record, place)
        assert isinstance(value, Record)
        return value

    def _run(self, body: Body, place: Place) -> list[Datum]:
        outputs = self._prepare(body)
        sections = body.sections
        for scope in body.scopes:
            if scope.definition.syntax.external:
                return self._external(scope.definition.syntax, body, place)
        if len(sections) > 1 or any(not section.is_algorithm or section.is_initial for section, _ in sections):
            raise Fault("a function can have only one algorithm section, and no equations")
        self.flow.assigned |= {"return": terms.FALSE, "entry": self.flow.guard}
        for section, scope in sections:
            self.execute(section.clauses, Context(scope))
        results = [self.read(self.elements(member), place) for member in outputs]
        if any(map(_makes_events, body.scopes)):
            return results
        return [values.with_leaves(terms.without_events, result) for result in results]

    def _prepare(self, body: Body) -> list[Member]:
        """Check a function's arguments, and give its other variables their first values. Give its outputs."""
        outputs, first_values = [], {}
        for member in body.components:
            prefixes = self.declaration(member).prefixes
            if member.is_protected == bool(prefixes & {"input", "output"}) and "constant" not in prefixes:
                with Located(member.place, member.path):
                    raise Fault("the inputs and outputs of a function must be public, and all else protected")
            self.check_empty(member)
            for variable in self.variables_in(self.elements(member)):
                value = self.bound_value(variable)
                if not prefixes & {"input", "constant", "parameter"}:
                    first_values[variable] = value
            if "output" in prefixes:
                outputs.append(member)
        self.flow.assigned.update(first_values)
        return outputs

    def _external(self, syntax: tree.Class, body: Body, place: Place) -> list[Datum]:
        """Only the elementary functions, which MSL declares as external, are known. No outside code is ever run."""
        count, function = SCALAR_FUNCTIONS.get(syntax.external_name, (None, None))
        is_standard = syntax.external_language == "builtin" or body.site.path.startswith("Modelica.")
        if is_standard and (function or syntax.external_name == _ERROR_FUNCTION):
            inputs = {member.name: self.read(self.elements(member), place) for member in self._inputs(body)}
            arguments = [values.scalar(inputs[name]) for name in syntax.external_arguments or inputs if name in inputs]
            if function and len(arguments) == count:
                return [function(*arguments)]
            if not function and len(arguments) == 1:
                self.require(terms.FALSE, str(arguments[0].data), "error", place)
                return []
        raise unsupported(f"external functions, such as {body.site.path} ({syntax.external})")
