"""The statements of a translated part: its equations, clauses, assertions and start values."""

from collections.abc import Iterator

from shaftline.model import require
from shaftline.model.declarations import Declaration
from shaftline.model.expr import Statement

from ..instances import Instance, Scalar
from ..places import refusal
from .scope import Scope


class Events:
    """What changes only at events in one model, and how the model starts."""

    def __init__(self, root: Instance) -> None:
        self._root = root

    def is_held(self, scalar: Scalar) -> bool:
        """Tell whether a scalar is a `Discrete`, which needs no equation. The binding of such a parameter is not set."""
        return False

    def declarations(self, instance: Instance) -> dict[str, Declaration]:
        """Return further members that a part's statements need. A name with a colon is hidden from the user."""
        return {}

    def set_starts(self, instance: Instance, scope: Scope) -> None:
        """Give a part's variables their start values. This runs once, when all components have been made."""
        for scalar in instance.scalars.values():
            if scalar.variability != "parameter" and scalar.is_fixed:
                start = 0.0 if scalar.start is None else scope.value(scalar.start)
                if not scope.set_start(scalar, start):
                    raise refusal(scalar.place, "a variable of a port cannot have a fixed start value", scalar.name)

    def statements(self, instance: Instance, scope: Scope) -> Iterator[Statement]:
        """Yield all of a part's statements but those of its connections. This runs each time that a model is built."""
        for clause in instance.clauses:
            raise refusal(clause[0].place, "`when` cannot be translated")
        for equality in instance.initial_equations:
            raise refusal(equality.place, "an initial equation cannot be translated")
        yield from map(scope.equation, instance.equations)
        for assertion in instance.assertions:
            if assertion.level != "error":
                raise refusal(assertion.place, "only an assertion that is an error can be translated")
            yield require(scope.condition(assertion.condition), f"{assertion.message} ({assertion.place})")
