"""Symbolic values: the trees that a component's equations build, and that the compiler reads."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from .errors import ModelError

if TYPE_CHECKING:
    from .component import Component
    from .declarations import Declaration

NUMPY_MEANINGS: dict[str, Callable[..., Any]] = {}
"""What each of NumPy's functions means for symbolic values. The module `numpy_functions` fills it."""

_NO_TRUTH = (
    "a symbolic value is not known until the simulation runs, so `if`, `and`, `or`, `not`, `min` and `max` cannot "
    "test it. Use where(condition, a, b), the operators &, | and ~, or minimum and maximum"
)


class _Symbolic:
    """Takes over NumPy's functions."""

    __slots__ = ()

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **keywords: Any) -> Any:
        name = function.__name__ if method == "__call__" else f"{function.__name__}.{method}"
        return _by_numpy_name(name, arguments, keywords)

    def __array_function__(self, function: Any, types: Any, arguments: tuple[Any, ...], keywords: Any) -> Any:
        return _by_numpy_name(function.__name__, arguments, keywords)

    def __bool__(self) -> NoReturn:
        raise ModelError(_NO_TRUTH)


def _by_numpy_name(name: str, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> Any:
    """Apply the NumPy function of that name, of whose arguments at least one is symbolic."""
    if name not in NUMPY_MEANINGS:
        raise ModelError(f"an equation cannot use np.{name}. Write it with arithmetic, where, sin, exp and the like")
    meaning = NUMPY_MEANINGS[name]
    for keyword in keywords:
        if keyword not in getattr(getattr(meaning, "__code__", None), "co_varnames", ()):
            raise ModelError(f"an equation cannot use np.{name} with the argument '{keyword}'")
    plain = [argument.item() if getattr(argument, "shape", None) == () else argument for argument in arguments]
    return meaning(*plain, **keywords)


class _Truth(_Symbolic):
    """What can be combined with `&`, `|`, `^` and `~`."""

    __slots__ = ()

    def __and__(self, other: Any) -> Condition:
        return Condition("and", condition(self), condition(other))

    def __or__(self, other: Any) -> Condition:
        return Condition("or", condition(self), condition(other))

    def __xor__(self, other: Any) -> Condition:
        return Condition("and", self | other, ~(self & other))

    def __invert__(self) -> Condition:
        return Condition("not", condition(self))

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def _as_number(self, other: object = None) -> NoReturn:
        raise ModelError("a condition is not a number. Write where(condition, 1, 0)")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __neg__ = _as_number


class Node(_Symbolic):
    """An operation and its operands. Numbers stand in the tree as plain floats."""

    __slots__ = ("args", "op")

    def __init__(self, op: str, *args: Node | float) -> None:
        self.op = op
        self.args = args


class Condition(_Truth, Node):
    """A comparison of symbolic values. Each change of its truth is an event, which the solver locates."""

    __slots__ = ()


class Expr(Node):
    """A symbolic number. Arithmetic gives expressions, and a comparison gives a condition.

    `==` gives an equation, which also serves as a condition between values that change only at events.
    """

    __slots__ = ()
    __hash__ = object.__hash__

    def __add__(self, other: Value) -> Expr:
        return Expr("add", self, operand(other))

    def __radd__(self, other: Value) -> Expr:
        return Expr("add", operand(other), self)

    def __sub__(self, other: Value) -> Expr:
        return Expr("sub", self, operand(other))

    def __rsub__(self, other: Value) -> Expr:
        return Expr("sub", operand(other), self)

    def __mul__(self, other: Value) -> Expr:
        return Expr("mul", self, operand(other))

    def __rmul__(self, other: Value) -> Expr:
        return Expr("mul", operand(other), self)

    def __truediv__(self, other: Value) -> Expr:
        return Expr("div", self, operand(other))

    def __rtruediv__(self, other: Value) -> Expr:
        return Expr("div", operand(other), self)

    def __pow__(self, other: Value) -> Expr:
        return Expr("pow", self, operand(other))

    def __rpow__(self, other: Value) -> Expr:
        return Expr("pow", operand(other), self)

    def __neg__(self) -> Expr:
        return Expr("neg", self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return Expr("fabs", self)

    def __gt__(self, other: Value) -> Condition:
        return Condition("gt", self, operand(other))

    def __ge__(self, other: Value) -> Condition:
        return Condition("ge", self, operand(other))

    def __lt__(self, other: Value) -> Condition:
        return Condition("gt", operand(other), self)

    def __le__(self, other: Value) -> Condition:
        return Condition("ge", operand(other), self)

    def __eq__(self, other: Value) -> Equation:  # type: ignore[override]
        return Equation(self, operand(other))

    def __ne__(self, other: Value) -> Condition:  # type: ignore[override]
        return ~(self == other)

    def __floor__(self) -> Expr:
        return Expr("floor", self)

    def __ceil__(self) -> Expr:
        return -Expr("floor", -self)

    def __trunc__(self) -> Expr:
        return Expr("where", self < 0, self.__ceil__(), self.__floor__())

    def __round__(self, digits: int = 0) -> Expr:
        return Expr("round", self * 10.0**digits) / 10.0**digits if digits else Expr("round", self)

    def __floordiv__(self, other: Value) -> Expr:
        return Expr("floor", self / other)

    def __rfloordiv__(self, other: Value) -> Expr:
        return Expr("floor", operand(other) / self)

    def __mod__(self, other: Value) -> Expr:
        return self - self // other * other

    def __rmod__(self, other: Value) -> Expr:
        return operand(other) - operand(other) // self * self

    def __divmod__(self, other: Value) -> tuple[Expr, Expr]:
        return self // other, self % other

    def __rdivmod__(self, other: Value) -> tuple[Expr, Expr]:
        return operand(other) // self, operand(other) % self

    def _as_truth(self, other: object = None) -> NoReturn:
        raise ModelError("&, | and ~ combine conditions, and bind tighter than they do. Write (a > 0) & (b < 1)")

    __and__ = __rand__ = __or__ = __ror__ = __xor__ = __rxor__ = __invert__ = _as_truth

    def __int__(self) -> NoReturn:
        raise ModelError("a symbolic value is not a Python number. Use floor or round")

    def __float__(self) -> NoReturn:
        raise ModelError("a symbolic value is not a Python number. Take sin, exp and the like from shaftline or NumPy")


Value: TypeAlias = Expr | float


class Symbol(Expr):
    """One declared quantity of one component: a variable, a signal or a parameter."""

    __slots__ = ("declaration", "name", "owner")

    def __init__(self, owner: Component, name: str, declaration: Declaration) -> None:
        super().__init__("symbol")
        self.owner = owner
        self.name = name
        self.declaration = declaration

    def becomes(self, value: Value) -> Assignment:
        """Give a discrete variable or a state a new value, as an argument of `when`.

        Args:
            value: The new value, in SI. It is computed from the values just before the event.

        Returns:
            The assignment.
        """
        return Assignment(self, operand(value))

    def __repr__(self) -> str:
        return f"<{type(self.owner).__name__}.{self.name}>"


class Statement:
    """Something that `equations` may yield."""

    __slots__ = ()


class Equation(_Truth, Statement):
    """Two values that are equal at all times; or in a condition, whether they are equal."""

    __slots__ = ("left", "right")

    def __init__(self, left: Value, right: Value) -> None:
        self.left = left
        self.right = right


class PlacedEquation(Equation):
    """An equation that was read from text, and the words for where it stands there."""

    __slots__ = ("place",)

    def __init__(self, left: Value, right: Value, place: str) -> None:
        super().__init__(left, right)
        self.place = place


Truth: TypeAlias = Condition | Equation


class Assignment:
    """A variable and the value that it takes at an event."""

    __slots__ = ("target", "value")

    def __init__(self, target: Symbol, value: Value) -> None:
        self.target = target
        self.value = value


def operand(value: Any) -> Value:
    """Return a value as part of an expression, or raise a ModelError if it cannot be one."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, float | int | numbers.Real):
        return float(value)
    if isinstance(value, _Truth):
        value._as_number()
    raise ModelError(f"an equation takes variables, parameters and SI numbers, not {type(value).__name__} {value!r}")


def condition(value: Any) -> Condition:
    """Return a value as part of a condition, or raise a ModelError if it cannot be one."""
    if isinstance(value, Condition):
        return value
    if isinstance(value, Equation):
        return Condition("eq", value.left, value.right)
    if isinstance(value, bool) or (getattr(value, "dtype", None) == "bool" and not value.shape):
        return Condition("ge" if value else "gt", 0.0, 0.0)
    raise ModelError("a condition is a comparison, such as `self.w > 0` or `self.gear == 2`")


def nodes_under(*roots: Node | float) -> list[Node]:
    """Each node of some trees once, operands first."""
    found: dict[int, Node] = {}
    for root in roots:
        for node in walk(root, found):
            found[id(node)] = node
    return list(found.values())


def replaced(root: Node | float, replacements: Mapping[int, Node | float]) -> Node | float:
    """The tree with other values in the place of some nodes, which are given by their ids."""
    new = dict(replacements)
    for node in nodes_under(root):
        if id(node) not in new and any(id(arg) in new for arg in node.args):
            new[id(node)] = type(node)(node.op, *(new.get(id(arg), arg) for arg in node.args))
    return new.get(id(root), root)


def walk(root: Node | float, seen: Any) -> Iterator[Node]:
    """The nodes under `root` whose id is not in `seen`, operands first. The caller adds each to `seen`."""
    stack = [root] if isinstance(root, Node) else []
    while stack:
        node = stack[-1]
        if id(node) in seen:
            stack.pop()
            continue
        for arg in node.args:
            if isinstance(arg, Node) and id(arg) not in seen:
                stack.append(arg)
        if stack[-1] is node:
            yield stack.pop()
