"""Modelica's built-in operators, which look like calls: `der`, `pre`, `size`, `String` and the like."""

from __future__ import annotations

import math
import re
from abc import ABC
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from shaftline.model.expr import Expr
from shaftline.modelica.instances import Reference
from shaftline.modelica.places import is_builtin
from shaftline.modelica.syntax import tree

from . import terms, values
from .array_functions import ARRAY_FUNCTIONS, REDUCTIONS, SCALAR_FUNCTIONS, reduced
from .expressions import Expressions
from .limits import MAX_STRING_LENGTH, Fault, unsupported
from .scopes import Body, Context, Variable
from .table_files import read_matrix
from .terms import BOOLEAN, INTEGER, REAL, STRING, Term
from .values import Datum

_UNSUPPORTED = {
    "terminal": "terminal()",
    "spatialDistribution": "spatialDistribution()",
    **dict.fromkeys(["inStream", "actualStream"], "stream variables"),
    **dict.fromkeys(["Clock", "previous", "hold", "subSample", "superSample", "shiftSample"], "clocks"),
    **dict.fromkeys(["backSample", "noClock", "interval", "firstTick"], "clocks"),
    **dict.fromkeys(["transition", "initialState", "activeState", "ticksInState", "timeInState"], "state machines"),
    **dict.fromkeys(
        [f"Connections.{name}" for name in ("branch", "root", "potentialRoot", "isRoot", "rooted")] + ["rooted"],
        "overconstrained connectors",
    ),
}
_NOT_IN_FUNCTIONS = ("der", "pre", "edge", "change", "initial", "sample", "delay", "cardinality")
_NUMBER_FORMAT = re.compile(r"[-+ #0]*\d{0,3}(\.\d{0,3})?[eEfgGdi]")
_DEFAULT_DIGITS = 6


def arguments_of(call: tree.Call, *names: str, required: int | None = None) -> list[Any]:
    """The arguments of a built-in call, in the order of their names. One that is left out is None."""
    given = dict(zip(names, call.arguments, strict=False))
    if len(call.arguments) > len(names):
        raise Fault(f"it takes at most {len(names)} argument(s), but is given {len(call.arguments)}")
    for name, argument in call.named.items():
        if name not in names or name in given:
            raise Fault(f"it has no argument {name}, or that is given twice")
        given[name] = argument
    if missing := [name for name in names[:required] if name not in given]:
        raise Fault(f"its argument {missing[0]} is missing")
    return [given.get(name) for name in names]


def previous(term: Term) -> Term:
    """`pre` of a variable."""
    if term.variability <= terms.PARAMETER:
        return term
    if not isinstance(term.data, Reference):
        raise Fault("its argument must be a variable")
    return Term(term.type, Expr("pre", term.data), terms.DISCRETE)


class Operators(Expressions, ABC):
    """Evaluates the calls of built-in functions and operators."""

    connection_counts: Counter[Body | Variable] | None = None
    """How many connections name each connector. It is None until all connections are made."""

    def builtin(self, name: str, call: tree.Call, context: Context) -> Callable[[], Datum] | None:
        """What evaluates a call, if its name is that of a built-in function."""
        if name in _UNSUPPORTED:
            raise unsupported(_UNSUPPORTED[name])
        if name in _NOT_IN_FUNCTIONS and context.scope and context.scope.body.resolved.kind == "function":
            raise Fault("it cannot be used in a function")
        if name in REDUCTIONS:
            return lambda: self._reduction(name, call, context)
        if name == "array":
            return lambda: self.evaluate(tree.Braces(call.arguments, call.iterators), context)
        if call.iterators:
            return None
        if name in SCALAR_FUNCTIONS or name in ARRAY_FUNCTIONS:
            return lambda: self._function_of_values(name, call, context)
        if name in _OPERATORS and (not name.startswith("shaftline_") or is_builtin(call.function.place)):
            return lambda: _OPERATORS[name](self, call, context)
        return None

    def _values(self, call: tree.Call, context: Context, least: int, most: float) -> list[Datum]:
        if call.named:
            raise Fault("its arguments have no names")
        if not least <= len(call.arguments) <= most:
            count = str(least) if least == most else f"at least {least}" if most == math.inf else f"{least} to {most}"
            raise Fault(f"it takes {count} argument(s), but is given {len(call.arguments)}")
        return [self.evaluate(argument, context) for argument in call.arguments]

    def _function_of_values(self, name: str, call: tree.Call, context: Context) -> Datum:
        count, function = SCALAR_FUNCTIONS.get(name) or ARRAY_FUNCTIONS[name]
        arguments = self._values(call, context, count, count)
        return (
            values.elementwise(SCALAR_FUNCTIONS[name][1], *arguments)
            if name in SCALAR_FUNCTIONS
            else function(*arguments)
        )

    def _reduction(self, name: str, call: tree.Call, context: Context) -> Datum:
        if call.iterators:
            item = call.arguments[0]
            return reduced(name, [self.evaluate(item, inner) for inner in self.rounds(call.iterators, item, context)])
        arguments = self._values(call, context, 1, 2 if name in ("min", "max") else 1)
        if len(arguments) == 2:
            return values.elementwise(lambda a, b: values.scalar(reduced(name, [a, b])), *arguments)
        if not values.shape_of(arguments[0]):
            raise Fault("its argument must be an array")
        return reduced(name, values.items_of(arguments[0]))

    def _size(self, call: tree.Call, context: Context) -> Datum:
        array, dimension = arguments_of(call, "A", "i", required=1)
        member = self.named_member(array, context)
        shape = () if member else values.shape_of(self._shaped(array, context))
        rank = self.rank(member) if member else len(shape)

        def size(axis: int) -> Term:
            return terms.constant(self.size(member, axis)[0] if member else shape[axis])

        if dimension is None:
            sizes: Datum = values.array_of([size(axis) for axis in range(rank)], (rank,))
            return sizes
        number = self.known(self.evaluate(dimension, context), INTEGER)
        if not 1 <= number <= rank:
            raise Fault(f"its argument has {rank} dimension(s), and so no dimension {number}")
        return size(number - 1)

    def _shaped(self, expression: tree.Expression, context: Context) -> Any:
        """Something with the shape of an expression. An array of parts has a shape, though it has no value."""
        if isinstance(expression, tree.Name) and expression.parts[0] not in (*context.indices, "time"):
            found = self.targets(expression, context)
            if values.shape_of(found):
                return found
        return self.evaluate(expression, context)

    def _filled(self, item: Datum, sizes: list[Datum]) -> Datum:
        shape = tuple(self.known(size, INTEGER) for size in sizes)
        whole = shape + values.shape_of(item)
        values.check_shape(whole)
        array: Datum = values.array_of(values.items_of(item) * math.prod(shape), whole)
        return array

    def _fill(self, call: tree.Call, context: Context) -> Datum:
        item, *sizes = self._values(call, context, 2, math.inf)
        return self._filled(item, sizes)

    def _zeros(self, call: tree.Call, context: Context) -> Datum:
        return self._filled(terms.ZERO, self._values(call, context, 1, math.inf))

    def _ones(self, call: tree.Call, context: Context) -> Datum:
        return self._filled(terms.ONE, self._values(call, context, 1, math.inf))

    def _identity(self, call: tree.Call, context: Context) -> Datum:
        return values.identity(self.known(self._values(call, context, 1, 1)[0], INTEGER))

    def _linspace(self, call: tree.Call, context: Context) -> Datum:
        first, last, size = map(values.scalar, self._values(call, context, 3, 3))
        count = self.known(size, INTEGER)
        if count < 2:
            raise Fault("it needs at least 2 points")
        values.check_shape((count,))
        span, steps = terms.subtract(last, first), terms.constant(count - 1)
        offsets = [terms.divide(terms.multiply(span, terms.constant(index)), steps) for index in range(count)]
        array: Datum = values.array_of([terms.add(first, offset) for offset in offsets], (count,))
        return array

    def _cat(self, call: tree.Call, context: Context) -> Datum:
        dimension, *arrays = self._values(call, context, 2, math.inf)
        return values.joined(self.known(dimension, INTEGER) - 1, arrays)

    def _promote(self, call: tree.Call, context: Context) -> Datum:
        array, dimensions = self._values(call, context, 2, 2)
        return values.promoted(array, self.known(dimensions, INTEGER))

    def _unassigned(self, call: tree.Call, context: Context) -> Datum:
        """The one argument, with the variables themselves in it even where an algorithm has set them."""
        with self.flowing(replace(self.flow, assigned={})):
            return self._values(call, context, 1, 1)[0]

    def _der(self, call: tree.Call, context: Context) -> Datum:
        def derivative(term: Term) -> Term:
            if terms.converted(term, REAL).variability <= terms.PARAMETER:
                return terms.constant(0.0)
            if term.type is INTEGER:
                raise Fault("an Integer has no derivative")
            return Term(REAL, Expr("der", term.number), terms.CONTINUOUS)

        return values.elementwise(derivative, self._unassigned(call, context))

    def _pre(self, call: tree.Call, context: Context) -> Datum:
        value: Datum = values.with_leaves(previous, self._unassigned(call, context))
        return value

    def _edge(self, call: tree.Call, context: Context) -> Datum:
        now, before = self._values(call, context, 1, 1)[0], self._pre(call, context)
        return values.elementwise(lambda a, b: terms.both(a, terms.negation(b)), now, before)

    def _change(self, call: tree.Call, context: Context) -> Datum:
        def differs(now: Term, before: Term) -> Term:
            return terms.compared("<>", Term(now.type, now.data, min(now.variability, terms.DISCRETE)), before)

        return values.elementwise(differs, self._values(call, context, 1, 1)[0], self._pre(call, context))

    def _initial(self, call: tree.Call, context: Context) -> Datum:
        arguments_of(call)
        return terms.initial()

    def _parameter(self, expression: tree.Expression, context: Context, what: str) -> Term:
        term = terms.converted(values.scalar(self.evaluate(expression, context)), REAL)
        if term.variability > terms.PARAMETER:
            raise Fault(f"its {what} must follow from parameters and constants alone")
        return term

    def _sample(self, call: tree.Call, context: Context) -> Datum:
        if len(call.arguments) + len(call.named) == 1:
            raise unsupported("clocks")
        start, interval = arguments_of(call, "start", "interval")
        period = self._parameter(interval, context, "interval")
        if period.is_known and period.data <= 0:
            raise Fault("its interval must be above 0")
        node = Expr("sample", self._parameter(start, context, "start").number, period.number)
        return Term(BOOLEAN, node, terms.DISCRETE)

    def _delay(self, call: tree.Call, context: Context) -> Datum:
        signal, delay, longest = arguments_of(call, "expr", "delayTime", "delayMax", required=2)
        if longest and values.scalar(self.evaluate(delay, context)).variability > terms.PARAMETER:
            raise unsupported("a delay time that changes during the simulation")
        dead_time = self._parameter(delay, context, "delay time")
        self.require(terms.compared(">=", dead_time, terms.ZERO), "a delay is negative", "error", call.function.place)
        if longest:
            is_short = terms.compared("<=", dead_time, self._parameter(longest, context, "delayMax"))
            self.require(is_short, "a delay is longer than its delayMax", "error", call.function.place)

        def delayed(term: Term) -> Term:
            if term.variability <= terms.PARAMETER:
                return term
            return Term(term.type, Expr("delay", term.number, dead_time.number), term.variability)

        return values.elementwise(delayed, self.evaluate(signal, context))

    def _no_event(self, call: tree.Call, context: Context) -> Datum:
        value: Datum = values.with_leaves(terms.without_events, self._values(call, context, 1, 1)[0])
        return value

    def _smooth(self, call: tree.Call, context: Context) -> Datum:
        order, value = self._values(call, context, 2, 2)
        terms.converted(values.scalar(order), INTEGER)
        return value

    def _pure(self, call: tree.Call, context: Context) -> Datum:
        return self._values(call, context, 1, 1)[0]

    def _homotopy(self, call: tree.Call, context: Context) -> Datum:
        def blended(actual: Term, simplified: Term) -> Term:
            actual, simplified = terms.converted(actual, REAL), terms.converted(simplified, REAL)
            if actual.variability <= terms.PARAMETER:
                return actual
            return Term(REAL, Expr("homotopy", actual.number, simplified.number), actual.variability)

        operands = [self.evaluate(each, context) for each in arguments_of(call, "actual", "simplified")]
        return values.elementwise(blended, *operands)

    def _cardinality(self, call: tree.Call, context: Context) -> Datum:
        (name,) = arguments_of(call, "c")
        connector = self.targets(name, context) if isinstance(name, tree.Name) else None
        if not isinstance(connector, Body | Variable) or connector.resolved.kind != "connector":
            raise Fault("its argument must be one connector")
        if self.connection_counts is None:
            raise Fault("it cannot decide about connections, sizes or conditional components")
        return terms.constant(self.connection_counts[connector])

    def _instance_name(self, call: tree.Call, context: Context) -> Datum:
        arguments_of(call)
        body = context.scope.body if context.scope else None
        path = body.site.path if body else ""
        while body and body.site.parent:
            body = body.site.parent
        return Term(STRING, ".".join(filter(None, [body.resolved.names[0].rpartition(".")[2] if body else "", path])))

    def _string(self, call: tree.Call, context: Context) -> Datum:
        names = ("value", "minimumLength", "leftJustified", "significantDigits", "format")
        source, *given = arguments_of(call, *names, required=1)
        term = values.scalar(self.evaluate(source, context))
        if not term.is_known and self.flow.is_in_message:
            # The message is written before the value is known, so it names the value.
            return Term(STRING, f"<{source}>" if isinstance(source, tree.Name) else "<value>")
        if term.variability > terms.PARAMETER:
            raise unsupported("strings that change during the simulation")
        defaults = (terms.ZERO, terms.TRUE, terms.constant(_DEFAULT_DIGITS), terms.constant(""))
        width, is_left, digits, style = (
            self.known(self.evaluate(option, context) if option else default, default.type)
            for option, default in zip(given, defaults, strict=True)
        )
        if not (0 <= width <= MAX_STRING_LENGTH and 0 <= digits <= 99) or (
            style and not _NUMBER_FORMAT.fullmatch(style)
        ):
            raise Fault("its length, digits or format are not valid")
        value = self.known(term)
        if term.is_numeric:
            text = f"%{style or (f'.{digits}g' if term.type is REAL else 'd')}" % value
        elif term.type is BOOLEAN:
            text = str(value).lower()
        elif term.type.literals:
            text = term.type.literals[value - 1]
        else:
            raise Fault(f"it cannot take a {term.type}")
        return Term(STRING, text.ljust(width) if is_left else text.rjust(width))

    def _lookup(self, call: tree.Call, context: Context) -> Datum:
        table, argument, extrapolates = self._values(call, context, 3, 3)
        shape = values.shape_of(table)
        if len(shape) != 2 or shape[1] != 2 or not shape[0]:
            raise Fault(f"a table needs two columns and at least one row, but this is {values.worded(shape)}")
        x, cells = values.scalar(argument), [values.scalar(cell) for cell in values.items_of(table)]
        node = Expr("table", x.number, float(self.known(extrapolates)), *(cell.number for cell in cells))
        return Term(REAL, node, max(term.variability for term in (x, *cells)))

    def _with_rates(self, call: tree.Call, context: Context) -> Datum:
        signals = [values.scalar(each).number for each in self._values(call, context, 2, 3)]
        return Term(REAL, Expr("with_rates", *signals), terms.CONTINUOUS)

    def _limited(self, call: tree.Call, context: Context) -> Datum:
        value, unlimited = map(values.scalar, self._values(call, context, 2, 2))
        return Term(REAL, Expr("limited", value.number, unlimited.number), terms.CONTINUOUS)

    def _read_table(self, call: tree.Call, context: Context) -> Datum:
        file, table, delimiter, header_lines = map(self.known, self._values(call, context, 4, 4))
        return read_matrix(file, table, (delimiter, header_lines), self.library, self.caveats, call.function.place)


_OPERATORS: dict[str, Callable[[Operators, tree.Call, Context], Datum]] = {
    "size": Operators._size,
    "fill": Operators._fill,
    "zeros": Operators._zeros,
    "ones": Operators._ones,
    "identity": Operators._identity,
    "linspace": Operators._linspace,
    "cat": Operators._cat,
    "promote": Operators._promote,
    "der": Operators._der,
    "pre": Operators._pre,
    "edge": Operators._edge,
    "change": Operators._change,
    "initial": Operators._initial,
    "sample": Operators._sample,
    "delay": Operators._delay,
    "noEvent": Operators._no_event,
    "smooth": Operators._smooth,
    "pure": Operators._pure,
    "homotopy": Operators._homotopy,
    "cardinality": Operators._cardinality,
    "getInstanceName": Operators._instance_name,
    "String": Operators._string,
    "shaftline_limited": Operators._limited,
    "shaftline_lookup": Operators._lookup,
    "shaftline_with_rates": Operators._with_rates,
    "shaftline_read_table": Operators._read_table,
}
