"""How a translated part starts, by section 8.6 of the Modelica Language Specification.

A start value binds only with `fixed=true`. It then becomes one of ours, which a run can change. Any other is a guess.
"""

from collections.abc import Callable, Container, Iterator

from shaftline.model.event_iteration import Guess, InitialEquation, SolvedAtStart
from shaftline.model.expr import Statement, Symbol, Value

from ..instances import Instance, Scalar
from ..places import refusal
from .scope import Scope
from .trees import name_of, scalars_in


def is_solved(scalar: Scalar) -> bool:
    """Tell whether a scalar is a parameter that the initial equations determine."""
    return scalar.variability == "parameter" and not scalar.is_fixed


def set_starts(instance: Instance, scope: Scope) -> list[Scalar]:
    """Give a part's variables the start values that bind. Returns those that cannot take one, as a port's cannot."""
    fixed = (scalar for scalar in instance.scalars.values() if scalar.variability != "parameter" and scalar.is_fixed)
    return [scalar for scalar in fixed if not scope.set_start(scalar, _start(scalar, scope))]


def statements(
    instance: Instance, scope: Scope, plain: Callable[[Value], Value], unset: Container[Scalar]
) -> Iterator[Statement]:
    """Yield a part's guesses, its parameters that are solved for, and its initial equations.

    Args:
        instance: The part.
        scope: The way to its symbols.
        plain: Rewrites a tree so that it makes no events.
        unset: The variables whose start values bind, but have not been set. They get initial equations.
    """
    for scalar in instance.scalars.values():
        if scalar.variability == "parameter" and scalar.is_fixed:
            continue
        symbol, place = scope.symbol(scalar), str(scalar.place)
        if not isinstance(symbol, Symbol):
            continue
        if scalar.start is not None or scalar.type == "enumeration":
            yield Guess(symbol, _start(scalar, scope), place, scalar.start_level)
        elif scalar.is_fixed or instance.library_part is None:
            yield Guess(symbol, None, place)
        if is_solved(scalar):
            yield SolvedAtStart(symbol, place)
            if scalar.value is not None and not isinstance(scalar.value, str):
                yield InitialEquation(symbol, scope.value(plain(scalar.value)), place)
        elif scalar in unset:
            yield InitialEquation(symbol, _start(scalar, scope), place)
    for equality in instance.initial_equations:
        left, right = (scope.value(plain(side)) for side in (equality.left, equality.right))
        yield InitialEquation(left, right, str(equality.place))


def _start(scalar: Scalar, scope: Scope) -> Value:
    """Return a scalar's start value. By default that is zero, false, or an enumeration's first value."""
    if scalar.start is None:
        return 1.0 if scalar.type == "enumeration" else 0.0
    for source in scalars_in(scalar.start):
        if source.variability != "parameter":
            cause = f"a start value can follow from parameters, but not from the variable {name_of(source)}"
            raise refusal(scalar.place, cause, name_of(scalar))
    return scope.value(scalar.start)
