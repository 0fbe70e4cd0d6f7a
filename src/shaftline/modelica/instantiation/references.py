"""Resolves component references, with their subscripts, and reads the values of what they name."""

from __future__ import annotations

from abc import ABC
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shaftline.model.errors import nearest
from shaftline.model.functions import time
from shaftline.modelica.instances import Assertion
from shaftline.modelica.places import Place
from shaftline.modelica.syntax import tree

from . import terms, values
from .components import Components
from .limits import Fault, Located
from .restrictions import check_complete
from .scopes import Body, Class, Context, Member, Variable
from .terms import Term, Type
from .values import Datum, Record, Shape


class Absent(Fault):
    """A name leads to a conditional component that is switched off."""


class Overrun(Exception):
    """A subscript is out of range, in a round of a loop that the simulation may never reach."""


@dataclass(eq=False)
class Alternatives:
    """What a subscript picks if its value changes during the simulation: the options, each with its condition."""

    options: list[tuple[Term, Any]]


@dataclass(eq=False)
class PartlySet:
    """The value of a function's variable that only some branches have set."""

    value: Term
    is_set: Term


class References(Components, ABC):
    """Follows dotted names through classes, components and arrays."""

    def start_of(self, name: tree.Name, context: Context) -> tuple[Member | Class | Term, int]:
        """Follow a name through classes, up to its first component. Give that, and its position in the name."""
        position = 0 if name.parts[0] else 1
        found = self.find_start(name.parts, context.scope)
        while isinstance(found, Class) or not isinstance(found.syntax, tree.Component):
            holder = self.as_class(found)
            if name.subscripts[position]:
                raise Fault(f"{holder.name} is a class, so it cannot have subscripts")
            position += 1
            if position == len(name.parts):
                return holder.literal or holder, position
            found = self.member_of(holder, name.parts[position])
            if isinstance(found, Member) and isinstance(found.syntax, tree.Component):
                check_complete(self.resolve(holder))
        return found, position

    def targets(self, name: tree.Name, context: Context) -> Any:
        """The variable or body that a name means, or an array of them."""
        found, position = self.start_of(name, context)
        if not isinstance(found, Member) or name.parts[0] in context.indices:
            raise Fault("a variable or a component is needed here")
        return self.follow(found, name, position, context)

    def follow(self, member: Member, name: tree.Name, position: int, context: Context) -> Any:
        """Go on from the component that a part of a name means."""
        found = self.picked_elements(member, name.subscripts[position], context)
        for part, subscripts in zip(name.parts[position + 1 :], name.subscripts[position + 1 :], strict=True):
            found = self.within(found, part, subscripts, context)
        return found

    def picked_elements(self, member: Member, subscripts: tree.Subscripts, context: Context) -> Any:
        """The elements of a component that some subscripts pick."""
        if not self.is_present(member) or not self.is_present(member := self.actual(member)):
            raise Absent(f"{member.path} does not exist, since it is conditional and switched off")
        elements = self.elements(member)
        if not subscripts:
            return elements
        return self.picked(
            elements, subscripts, context, [self.size(member, axis)[1] for axis in range(self.rank(member))]
        )

    def within(self, holder: Any, part: str, subscripts: tree.Subscripts, context: Context) -> Any:
        """A component of a body, or that of each body in an array."""
        if isinstance(holder, np.ndarray):
            self.budget.spend(holder.size)
            return values.mapped(lambda item: self.within(item, part, subscripts, context), holder)
        if isinstance(holder, Alternatives):
            return Alternatives([(test, self.within(item, part, subscripts, context)) for test, item in holder.options])
        if isinstance(holder, Body) and part in holder.signals:
            return self._signal(holder, part, subscripts, context)
        return self.picked_elements(self.component_of(holder, part), subscripts, context)

    def component_of(self, holder: Body | Variable, name: str) -> Member:
        """The public component of a body that has a name."""
        if isinstance(holder, Variable):
            raise Fault(f"{holder.site.path} is of type {holder.type}, so it has no element {name}")
        member = holder.member(name)
        if member is None and holder.is_bus:
            raise Fault(f"nothing connects a signal {name} to the expandable connector {holder.site.path}")
        if member is None or not isinstance(member.syntax, tree.Component):
            hint = nearest(name, [each.name for each in holder.components if not each.is_protected])
            raise Fault(f"{holder.site.path} ({holder.resolved.names[0]}) has no component {name}. {hint}")
        if member.is_protected:
            raise Fault(f"{member.path} is protected, so only its own class can use it")
        return member

    def _signal(self, bus: Body, name: str, subscripts: tree.Subscripts, context: Context) -> Any:
        signals = bus.signals[name]
        shape = tuple(max(sizes) + 1 for sizes in zip(*signals, strict=True))
        values.check_shape(shape)
        self.budget.spend(int(np.prod(shape)))
        found = self.picked(
            values.array_of([signals.get(each) for each in np.ndindex(shape)], shape), subscripts, context
        )
        if any(item is None for item in values.items_of(found)):
            raise Fault(f"nothing is connected to some of these elements of {bus.site.path}.{name}")
        return found

    def picked(self, array: Any, subscripts: tree.Subscripts, context: Context, types: list[Type] | None = None) -> Any:
        """Apply subscripts to an array. `types` are those that its dimensions take."""
        shape = values.shape_of(array)
        if len(subscripts) > len(shape):
            raise Fault(f"it is {values.worded(shape)}, so it cannot have {len(subscripts)} subscript(s)")
        indices: list[Any] = []
        for axis, subscript in enumerate(subscripts):
            type = types[axis] if types else None
            if isinstance(subscript, tree.Word) and subscript.text == ":":
                indices.append(list(range(shape[axis])))
                continue
            last = terms.TRUE if type is terms.BOOLEAN else Term(type or terms.INTEGER, shape[axis])
            index = self.evaluate(subscript, Context(context.scope, context.indices, last))
            if isinstance(index, np.ndarray):
                if index.ndim > 1:
                    raise Fault("a subscript must be a scalar or a vector")
                indices.append([self._offset(item, shape[axis], type) for item in index])
            elif values.scalar(index).variability > terms.PARAMETER:
                indices.append(_ordinal(values.scalar(index), type))
            else:
                indices.append(self._offset(index, shape[axis], type))
        return self._taken(array, indices)

    def _offset(self, index: Datum, size: int, type: Type | None) -> int:
        number: int = self.known(_ordinal(values.scalar(index), type))
        if not 1 <= number <= size:
            cause = f"the subscript {number} is out of range, since this dimension has the size {size}"
            raise Overrun(cause) if self.flow.may_overrun else Fault(cause)
        return number - 1

    def _taken(self, array: Any, indices: list[Any]) -> Any:
        if all(isinstance(index, int) for index in indices):
            return array[tuple(indices)] if indices else array
        for axis, index in enumerate(indices):
            if isinstance(index, Term):
                if not array.shape[axis]:
                    raise Fault("an empty array has no element to pick")
                self.budget.spend(array.shape[axis])
                options = [
                    (
                        terms.compared("==", index, terms.constant(offset + 1)),
                        self._taken(array, [*indices[:axis], offset, *indices[axis + 1 :]]),
                    )
                    for offset in range(array.shape[axis])
                ]
                return Alternatives(options)
        lists = [[index] if isinstance(index, int) else index for index in indices]
        shape: Shape = (*(len(index) for index in indices if isinstance(index, list)), *array.shape[len(indices) :])
        values.check_shape(shape)
        return array[np.ix_(*(np.array(each, dtype=int) for each in lists))].reshape(shape)

    def name_value(self, name: tree.Name, context: Context) -> Datum:
        """The value that a name has in an expression."""
        with Located(name.place, str(name)):
            first = name.parts[0]
            if first in context.indices:
                value = self.picked(context.indices[first], name.subscripts[0], context)
                for part, subscripts in zip(name.parts[1:], name.subscripts[1:], strict=True):
                    if not isinstance(value, Record) or part not in value.fields:
                        raise Fault(f"the loop's variable has no field {part}")
                    value = self.picked(value.fields[part], subscripts, context)
                return self.read(value, name.place)
            if name.parts == ("time",) and not (context.scope and "time" in context.scope.visible):
                if not context.scope or context.scope.body.resolved.kind in ("function", "record", "connector"):
                    raise Fault("only models and blocks know the time")
                return self.read(
                    self.picked(Term(terms.REAL, time, terms.CONTINUOUS), name.subscripts[0], context), name.place
                )
            found, position = self.start_of(name, context)
            if isinstance(found, Class):
                if self.resolve(found).kind != "function":
                    raise Fault("it is a class, so it has no value")
                return Term(terms.FUNCTION, (found, {}))
            return (
                found if isinstance(found, Term) else self.read(self.follow(found, name, position, context), name.place)
            )

    def read(self, found: Any, place: Place) -> Datum:
        """The value of a variable, a record or an array. Values pass through."""
        if isinstance(found, Variable):
            return self._variable_value(found, place)
        if isinstance(found, np.ndarray):
            array: Datum = values.mapped(lambda item: self.read(item, place), found)
            return array
        if isinstance(found, Body):
            if found.resolved.kind in ("model", "block") or found.is_bus:
                raise Fault(f"{found.site.path} is a {found.resolved.kind}, so it has no value")
            members = [member for member in found.components if self.is_present(member)]
            self.budget.spend(len(members))
            fields = {member.name: self.read(self.elements(self.actual(member)), place) for member in members}
            return Record(found.resolved.names[0], fields)
        if isinstance(found, Alternatives):
            self.require_one_of(found, place)
            value = self.read(found.options[-1][1], place)
            for test, option in reversed(found.options[:-1]):
                value = values.chosen(test, self.read(option, place), value)
            return value
        assert isinstance(found, Term | Record)
        return found

    def require_one_of(self, found: Alternatives, place: Place) -> None:
        """Assert that a subscript which changes stays in its range."""
        is_in_range = terms.FALSE
        for test, _ in found.options:
            is_in_range = terms.either(is_in_range, test)
        self.require(is_in_range, f"a subscript is out of its range 1:{len(found.options)}", "error", place)

    def _variable_value(self, variable: Variable, place: Place) -> Term:
        site = variable.site
        variable.is_used = True
        if variable in self.flow.assigned:
            value: Term | PartlySet | None = self.flow.assigned[variable]
            if isinstance(value, PartlySet):
                self.require(value.is_set, f"{site.path} is used before it has a value", "error", place)
                return value.value
        elif variable.scalar and variable.type is terms.STRING:
            variable.scalar.is_structural = True
            value = self.parameter_value(variable)
        else:
            value = variable.reference or self.bound_value(variable)
        if value is None:
            raise Fault(f"{site.path} is used, but it has no value")
        return value

    def require(self, test: Term, message: str, level: Any, place: Place) -> None:
        """Assert something, wherever the expression or statement at hand is reached."""
        flow = self.flow
        test = terms.either(terms.negation(flow.guard), test)
        if test.data is True:
            return
        if test.data is False and level == "error" and not flow.is_in_when:
            raise Fault(f"an assertion fails: {message}")
        if flow.is_initial and test.variability > terms.PARAMETER:
            test = terms.either(terms.negation(terms.initial()), test)
        flow.assertions.append(Assertion(test.condition, message, level, place))

    def guarded(self, test: Term) -> AbstractContextManager[None]:
        """A `with` block for what is only reached under a condition."""
        return self.flowing(replace(self.flow, guard=terms.both(self.flow.guard, test), may_overrun=False))

    def index_type(self, expression: tree.Expression, context: Context) -> Type | None:
        """The type that an expression names, if it is Boolean or an enumeration."""
        if not isinstance(expression, tree.Name) or expression.parts[0] in (*context.indices, "time"):
            return None
        with Located(expression.place, str(expression)):
            found, _ = self.start_of(expression, context)
            type = self.resolve(found).primitive if isinstance(found, Class) else None
        return type if type and (type is terms.BOOLEAN or type.literals) else None

    def named_member(self, expression: tree.Expression, context: Context) -> Member | None:
        """The component that an expression names as a whole, if it does so without passing through an array."""
        if not isinstance(expression, tree.Name) or any(expression.subscripts):
            return None
        if expression.parts[0] in (*context.indices, "time"):
            return None
        with Located(expression.place, str(expression)):
            found, position = self.start_of(expression, context)
            if not isinstance(found, Member):
                return None
            for part in expression.parts[position + 1 :]:
                holder = self.picked_elements(found, (), context)
                if not isinstance(holder, Body) or holder.is_bus:
                    return None
                found = self.component_of(holder, part)
            return self.actual(found) if self.is_present(found) else None


def _ordinal(index: Term, type: Type | None) -> Term:
    """A subscript as an Integer from 1."""
    if index.type != (type or index.type) or index.type in (terms.REAL, terms.STRING, terms.FUNCTION):
        raise Fault(f"this subscript must be of type {type or terms.INTEGER}, not {index.type}")
    if index.type is terms.BOOLEAN:
        return terms.chosen(index, terms.constant(2), terms.ONE)
    return Term(terms.INTEGER, index.data, index.variability)
