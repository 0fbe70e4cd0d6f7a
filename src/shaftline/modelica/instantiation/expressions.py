"""Evaluates expressions to values. Parameters and variables stay symbolic in them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from shaftline.model.errors import ModelError
from shaftline.modelica.syntax import tree

from . import terms, values
from .limits import MAX_DIMENSIONS, MAX_EVALUATION_DEPTH, MAX_ITERATIONS, Fault
from .references import Overrun, References
from .scopes import Context
from .terms import Term, Type
from .values import Datum

_Result = TypeVar("_Result")
_ELEMENTWISE = {
    "+": terms.add,
    "-": terms.subtract,
    "*": terms.multiply,
    "/": terms.divide,
    "^": terms.power,
    "and": terms.both,
    "or": terms.either,
}
_RANGE_ROUNDING = 1e-12
"""By this share of its length, a range of Reals may fall short of its last value and still hold it."""


class Expressions(References, ABC):
    """Evaluates everything but calls."""

    depth = 0

    @abstractmethod
    def call(self, call: tree.Call, context: Context) -> list[Datum]:
        """The outputs of a call."""

    def descend(self) -> None:
        """Count a step, and one more level of nesting. The caller lowers `depth` again."""
        self.depth += 1
        self.budget.spend(1)
        if self.depth > MAX_EVALUATION_DEPTH:
            raise Fault(f"more than {MAX_EVALUATION_DEPTH} expressions and statements wait for each other here")

    def evaluate(self, expression: tree.Expression, context: Context) -> Datum:
        """The value of an expression."""
        try:
            self.descend()
            value = self._evaluated(expression, context)
        finally:
            self.depth -= 1
        if isinstance(value, np.ndarray):
            self.budget.spend(value.size)
        if not isinstance(expression, tree.Name) and self.flow.guard.is_known:
            for item in values.items_of(value):
                if isinstance(item, Term) and item.variability == terms.CONSTANT and not item.is_known:
                    self.known(item)  # It could not be folded, as 1/0 cannot, and this says why.
        return value

    def _evaluated(self, expression: tree.Expression, context: Context) -> Datum:
        match expression:
            case tree.Name():
                return self.name_value(expression, context)
            case tree.Literal():
                return terms.constant(expression.value)
            case tree.Chain():
                return self._chain(expression, context)
            case tree.Call():
                if outputs := self.call(expression, context):
                    return outputs[0]
                raise Fault(f"{expression.function} has no output, so it cannot stand in an expression")
            case tree.Unary():
                operations = {"not": terms.negation, "-": terms.negative, "+": lambda a: terms.multiply(terms.ONE, a)}
                return values.elementwise(operations[expression.operator], self.evaluate(expression.operand, context))
            case tree.Choice():
                return self._choice(expression, 0, context)
            case tree.Range():
                return self._range(expression, context)
            case tree.Braces() if expression.iterators:
                return self.comprehension(expression.items[0], expression.iterators, context)
            case tree.Braces():
                items = [self.evaluate(item, context) for item in expression.items]
                return values.uniform(values.array_of(items, (len(items),)))
            case tree.Brackets():
                rows = [[self.evaluate(item, context) for item in row] for row in expression.rows]
                rank = max(2, *(len(values.shape_of(item)) for row in rows for item in row))
                return values.joined(
                    0, [values.joined(1, [values.promoted(item, rank) for item in row]) for row in rows]
                )
            case tree.Subscripted():
                picked = self.picked(self.evaluate(expression.array, context), expression.subscripts, context)
                return self.read(picked, expression.place)
            case tree.Word(text="end") if context.end:
                return context.end
            case tree.Word():
                raise Fault(f"'{expression.text}' cannot stand here")
        raise Fault("a list in parentheses can only take the outputs of a function, as in (a, b) = f(x)")

    def _chain(self, chain: tree.Chain, context: Context) -> Datum:
        value = self.evaluate(chain.first, context)
        for operator, operand in chain.rest:
            try:
                other = self.evaluate(operand, context)
            except (Fault, ModelError, Overrun):
                # Functions rely on tests such as `i <= n and x[i] > 0`, whose first half settles them.
                is_logic = operator in ("and", "or") and isinstance(value, Term) and value.type is terms.BOOLEAN
                is_in_function = context.scope is not None and context.scope.body.site.is_temporary
                if is_logic and is_in_function and self.decision(values.scalar(value)) is (operator == "or"):
                    return terms.constant(operator == "or")
                raise
            value = self._operation(operator, value, other)
            if isinstance(value, np.ndarray):
                self.budget.spend(value.size)
        return value

    def _operation(self, operator: str, a: Datum, b: Datum) -> Datum:
        if operator == "*":
            return values.product(a, b, self.budget)
        if operator == "^" and isinstance(a, np.ndarray):
            exponent = self.known(b, terms.INTEGER)
            if a.ndim != 2 or a.shape[0] != a.shape[1] or not 0 <= exponent <= MAX_ITERATIONS:
                raise Fault("only a square matrix has powers, and only whole ones from 0. For each element's, write .^")
            result = values.identity(len(a))
            for _ in range(exponent):
                self.budget.spend(1)
                result = values.product(result, a, self.budget)
            return result
        if operator in ("/", "^"):
            values.scalar(b)
        if function := _ELEMENTWISE.get(operator.lstrip(".")):
            return values.elementwise(function, a, b, spreads=operator not in ("+", "-", "and", "or"))
        return terms.compared(operator, values.scalar(a), values.scalar(b))

    def test(self, expression: tree.Expression, context: Context) -> Term:
        """The value of a condition."""
        return terms.converted(values.scalar(self.evaluate(expression, context)), terms.BOOLEAN)

    def branch(self, test: Term, decided: Callable[[bool], _Result], undecided: Callable[[], _Result]) -> _Result:
        """Take one branch if the condition can be decided, and both if not.

        A condition on Real parameters stays open, so that they can change without a new instance. It is decided only if
        the branches cannot both stand, as when their sizes differ.
        """
        if test.is_known:
            return decided(test.data)
        if test.variability > terms.PARAMETER:
            return undecided()
        if not self.flow.decides_parameters and self.parameters.is_adjustable(test.data):
            try:
                return undecided()
            except (Fault, ModelError):
                if self.decision(test) is None:
                    raise
        decision = self.decision(test)
        return undecided() if decision is None else decided(decision)

    def decision(self, test: Term) -> bool | None:
        """The truth of a condition, if it follows from parameters that have values."""
        try:
            return bool(self.known(test))
        except Fault:
            return None

    def _choice(self, choice: tree.Choice, position: int, context: Context) -> Datum:
        """The value of an if-expression from one of its branches on."""
        if position == len(choice.branches):
            return self.evaluate(choice.otherwise, context)
        condition, result = choice.branches[position]
        test = self.test(condition, context)

        def decided(holds: bool) -> Datum:
            return self.evaluate(result, context) if holds else self._choice(choice, position + 1, context)

        def undecided() -> Datum:
            with self.guarded(test):
                first = decided(True)
            with self.guarded(terms.negation(test)):
                return values.chosen(test, first, decided(False))

        try:
            self.descend()
            return self.branch(test, decided, undecided)
        finally:
            self.depth -= 1

    def _range(self, expression: tree.Range, context: Context) -> Datum:
        start, stop = (values.scalar(self.evaluate(each, context)) for each in (expression.start, expression.stop))
        step = values.scalar(self.evaluate(expression.step, context)) if expression.step else terms.ONE
        type = terms.common_type(start.type, stop.type)
        if type in (terms.STRING, terms.FUNCTION) or (expression.step and not start.is_numeric):
            raise Fault(f"this range cannot be of type {type}")
        if start.is_numeric:
            type = terms.common_type(type, step.type)
        first, last, stride = self.known(start), self.known(stop), self.known(step)
        if stride == 0:
            raise Fault("the step of a range cannot be 0")
        steps = (last - first) / stride * (1 + _RANGE_ROUNDING if type is terms.REAL else 1)
        count = math.floor(min(max(steps, -1), 1e18)) + 1
        values.check_shape((count,))
        array: Datum = values.array_of([terms.typed(type, first + index * stride) for index in range(count)], (count,))
        return array

    def loop_values(self, name: str, expression: tree.Expression | None, body: object, context: Context) -> list[Any]:
        """The values that a loop's variable takes."""
        if expression is None:
            return self._implicit_range(name, body, context)
        if type := self.index_type(expression, context):
            return _all_of(type, len(type.literals))
        vector = self.evaluate(expression, context)
        if not isinstance(vector, np.ndarray) or vector.ndim != 1:
            raise Fault(f"the range of {name} must be a vector, not {values.worded(values.shape_of(vector))}")
        return list(vector)

    def _implicit_range(self, name: str, body: object, context: Context) -> list[Any]:
        found = set()
        for use in (each for each in self.pieces_of(body) if isinstance(each, tree.Name)):
            for position, subscripts in enumerate(use.subscripts):
                for axis, subscript in enumerate(subscripts):
                    if isinstance(subscript, tree.Name) and subscript.parts == (name,):
                        array = tree.Name(use.parts[: position + 1], ((),) * (position + 1), use.place)
                        member = self.named_member(array, context)
                        if member and axis < self.rank(member):
                            found.add(self.size(member, axis))
        if len(found) != 1:
            raise Fault(f"{name} has no range, so it must be a subscript of arrays that all have one size")
        size, type = found.pop()
        values.check_shape((size,))
        return _all_of(type, size)

    def pieces_of(self, syntax: object) -> list[object]:
        """All pieces of some syntax, the last first."""
        pieces: list[object] = []
        stack = [syntax]
        while stack:
            piece = stack.pop()
            if isinstance(piece, list | tuple):
                stack += piece
            elif isinstance(piece, dict):
                stack += piece.values()
            elif is_dataclass(piece):
                pieces.append(piece)
                stack += [getattr(piece, each.name) for each in fields(piece) if each.name != "place"]
        self.budget.spend(len(pieces))
        return pieces

    def rounds(self, iterators: tree.Iterators, body: object, context: Context) -> Iterator[Context]:
        """The context of each round of a loop. The first variable changes slowest."""
        if not iterators:
            yield context
            return
        if len(iterators) > MAX_DIMENSIONS:
            raise Fault(f"a loop may have at most {MAX_DIMENSIONS} variables")
        name, expression = iterators[0]
        for value in self.loop_values(name, expression, body, context):
            self.budget.spend(1)
            yield from self.rounds(
                iterators[1:], body, Context(context.scope, context.indices | {name: value}, context.end)
            )

    def comprehension(self, item: tree.Expression, iterators: tree.Iterators, context: Context) -> Datum:
        """`{item for i in …, j in …}`, whose first dimension is that of the last variable."""
        if not iterators:
            return self.evaluate(item, context)
        items = [
            self.comprehension(item, iterators[:-1], inner) for inner in self.rounds(iterators[-1:], item, context)
        ]
        return values.uniform(values.array_of(items, (len(items),)))


def _all_of(type: Type, size: int) -> list[Term]:
    if type is terms.BOOLEAN:
        return [terms.FALSE, terms.TRUE]
    return [Term(type, number + 1) for number in range(size)]
