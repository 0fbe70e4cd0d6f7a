"""Scalar values with their Modelica types, and the operations on them. Constants are folded as they arise."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from shaftline.model.expr import Condition, Expr, Node, Value, condition

from .limits import MAX_INTEGER, MAX_STRING_LENGTH, Fault

CONSTANT, PARAMETER, DISCRETE, CONTINUOUS = range(4)
"""How often a value may change. That of an expression is the highest of its operands'."""


@dataclass(frozen=True)
class Type:
    """A predefined type or an enumeration. Enumerations with the same literals are the same type."""

    name: str
    literals: tuple[str, ...] = ()
    title: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.title or self.name


REAL, INTEGER, BOOLEAN, STRING, FUNCTION = map(Type, ["Real", "Integer", "Boolean", "String", "function"])
STATE_SELECT = Type("enumeration", ("never", "avoid", "default", "prefer", "always"), "StateSelect")
ASSERTION_LEVEL = Type("enumeration", ("warning", "error"), "AssertionLevel")


class Term:
    """A scalar. Its data is a Python value if it is known, and a tree if not. A Boolean's may be a condition."""

    __slots__ = ("data", "type", "variability")

    def __init__(self, type: Type, data: Any, variability: int = CONSTANT) -> None:
        self.type = type
        self.data = data
        self.variability = variability

    @property
    def is_known(self) -> bool:
        """Whether it is a plain value."""
        return not isinstance(self.data, Node)

    @property
    def is_numeric(self) -> bool:
        """Whether it is a Real or an Integer."""
        return self.type is REAL or self.type is INTEGER

    @property
    def number(self) -> Value:
        """It as an operand of the engine's expressions."""
        if isinstance(self.data, Condition):
            return Expr("where", self.data, 1.0, 0.0)
        if self.type is STRING or self.type is FUNCTION:
            raise Fault(f"a number is needed here, not a {self.type}")
        return self.data if isinstance(self.data, Expr) else float(self.data)

    @property
    def condition(self) -> Condition:
        """A Boolean as one of the engine's conditions."""
        return Condition("gt", self.data, 0.5) if isinstance(self.data, Expr) else condition(self.data)


TRUE, FALSE = Term(BOOLEAN, True), Term(BOOLEAN, False)
ZERO, ONE = Term(INTEGER, 0), Term(INTEGER, 1)

ELEMENTARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt")
_MEANINGS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in (*ELEMENTARY, "atan2", "pow", "floor")},
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "gt", "ge", "eq")},
    "div": operator.truediv,
    "fabs": abs,
    "fmin": min,
    "fmax": max,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "not": operator.not_,
    "no_event": lambda value: value,
}


def computed(operation: str, *operands: Any) -> Any:
    """Apply one of the engine's operations to numbers."""
    if operation not in _MEANINGS:
        raise Fault("this value must be known before the simulation starts, but it is not")
    try:
        result = _MEANINGS[operation](*operands)
    except ZeroDivisionError:
        raise Fault("this divides by zero") from None
    except (ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise Fault(f"{operation}({', '.join(f'{operand:g}' for operand in operands)}) has no finite value")
    return result


def constant(value: bool | int | float | str) -> Term:
    """The term for a Python value."""
    if isinstance(value, bool):
        return TRUE if value else FALSE
    if isinstance(value, int):
        return Term(INTEGER, value)
    return Term(STRING if isinstance(value, str) else REAL, value)


def initial() -> Term:
    """`initial()`."""
    return Term(BOOLEAN, Expr("initial"), DISCRETE)


def typed(type: Type, number: float) -> Term:
    """The constant of a type that a number stands for."""
    if type is BOOLEAN:
        return constant(number > 0.5)
    if type is not REAL and abs(number) > MAX_INTEGER:
        raise Fault(f"{number:g} is too large for an Integer")
    return Term(type, float(number) if type is REAL else round(number))


def converted(term: Term, type: Type) -> Term:
    """A term as the value of a variable of that type. Only an Integer converts, and only to a Real."""
    if term.type == type:
        return term
    if type is REAL and term.type is INTEGER:
        return Term(REAL, float(term.data) if term.is_known else term.data, term.variability)
    raise Fault(f"a value of type {type} is needed here, but this one is of type {term.type}")


def common_type(a: Type, b: Type) -> Type:
    """The type of a value that may be either of two."""
    if a == b:
        return a
    if {a, b} == {REAL, INTEGER}:
        return REAL
    raise Fault(f"the types {a} and {b} do not match")


def applied(operation: str, *operands: Term, type: Type | None = None) -> Term:
    """Apply a numeric operation. The result is an Integer if all operands are, unless a type is given."""
    for operand in operands:
        if not operand.is_numeric:
            raise Fault(f"a number is needed here, but this value is of type {operand.type}")
    if type is None:
        type = INTEGER if all(operand.type is INTEGER for operand in operands) else REAL
    if all(operand.is_known for operand in operands):
        try:
            result = computed(operation, *[operand.data for operand in operands])
        except Fault:
            pass  # It may stand in a branch that is never taken, so the evaluator judges it.
        else:
            return typed(type, result)
    node = Expr(operation, *[operand.number for operand in operands])
    return Term(type, node, max(operand.variability for operand in operands))


def _is(term: Term, number: int) -> bool:
    return term.is_numeric and term.is_known and bool(term.data == number)


def add(a: Term, b: Term) -> Term:
    """A sum, or two strings joined."""
    if a.type is STRING and b.type is STRING:
        if len(a.data) + len(b.data) > MAX_STRING_LENGTH:
            raise Fault(f"a string may have at most {MAX_STRING_LENGTH:,} letters")
        return Term(STRING, a.data + b.data)
    if _is(a, 0) or _is(b, 0):
        return converted(b if _is(a, 0) else a, common_type(a.type, b.type))
    return applied("add", a, b)


def subtract(a: Term, b: Term) -> Term:
    """A difference."""
    return converted(a, common_type(a.type, b.type)) if _is(b, 0) else applied("sub", a, b)


def multiply(a: Term, b: Term) -> Term:
    """A product. Factors 0 and 1 are folded, which keeps products of sparse matrices sparse."""
    for factor, other in ((a, b), (b, a)):
        if _is(factor, 1) or (_is(factor, 0) and other.variability > CONSTANT):
            return converted(other if factor.data else factor, common_type(a.type, b.type))
    return applied("mul", a, b)


def divide(a: Term, b: Term) -> Term:
    """A quotient, which is always a Real."""
    return applied("div", a, b, type=REAL)


def power(a: Term, b: Term) -> Term:
    """A power, which is always a Real."""
    return converted(a, REAL) if _is(b, 1) else applied("pow", a, b, type=REAL)


def negative(a: Term) -> Term:
    """The value with the other sign."""
    return applied("neg", a)


def negation(a: Term) -> Term:
    """`not a`."""
    if converted(a, BOOLEAN).is_known:
        return constant(not a.data)
    return Term(BOOLEAN, a.data.args[0] if a.data.op == "not" else Condition("not", a.condition), a.variability)


def _are_opposite(a: Term, b: Term) -> bool:
    return any(x.data.op == "not" and x.data.args[0] is y.data for x, y in ((a, b), (b, a)))


def _logical(operation: str, decisive: bool, a: Term, b: Term) -> Term:
    for one, other in ((converted(a, BOOLEAN), converted(b, BOOLEAN)), (b, a)):
        if one.is_known:
            return one if one.data == decisive else other
    if _are_opposite(a, b):
        return constant(decisive)
    return Term(BOOLEAN, Condition(operation, a.condition, b.condition), max(a.variability, b.variability))


def both(a: Term, b: Term) -> Term:
    """`a and b`."""
    return _logical("and", False, a, b)


def either(a: Term, b: Term) -> Term:
    """`a or b`."""
    return _logical("or", True, a, b)


def compared(relation: str, a: Term, b: Term) -> Term:
    """A comparison, by its Modelica operator."""
    type = common_type(a.type, b.type)
    if type is FUNCTION:
        raise Fault("functions cannot be compared")
    if relation == "<>":
        return negation(compared("==", a, b))
    if relation in ("<", "<="):
        a, b = b, a
    operation = "eq" if relation == "==" else "ge" if relation.endswith("=") else "gt"
    if a.is_known and b.is_known:
        return constant(_MEANINGS[operation](a.data, b.data))
    variability = max(a.variability, b.variability)
    if operation == "eq" and variability == CONTINUOUS:  # The engine's equality is for values that change at events.
        return both(compared(">=", a, b), compared("<=", a, b))
    return Term(BOOLEAN, Condition(operation, a.number, b.number), min(variability, DISCRETE))


def without_events(term: Term) -> Term:
    """`noEvent` of a scalar."""
    if term.variability <= PARAMETER or term.is_known or not term.data.args:
        return term
    return Term(term.type, Expr("no_event", term.number), term.variability)


def chosen(test: Term, a: Term, b: Term) -> Term:
    """`if test then a else b`."""
    type = common_type(a.type, b.type)
    if test.is_known or a.data is b.data or (a.is_known and b.is_known and a.data == b.data):
        return converted(b if test.data is False else a, type)
    if type is STRING or type is FUNCTION:
        raise Fault(f"shaftline does not support a {type} that changes during the simulation")
    if type is BOOLEAN and a.is_known:
        return either(test, b) if a.data else both(negation(test), b)
    if type is BOOLEAN and b.is_known:
        return either(negation(test), a) if b.data else both(test, a)
    variability = max(test.variability, a.variability, b.variability)
    return Term(type, Expr("where", test.condition, a.number, b.number), variability)
