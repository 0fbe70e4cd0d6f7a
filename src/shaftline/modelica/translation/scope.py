"""What the statements of one translated part are written with."""

from typing import Protocol

from shaftline.model import Component
from shaftline.model.expr import Condition, Equation, Value

from ..instances import Equality, Scalar


class Scope(Protocol):
    """The way from the tree's scalars to the symbols of the components that were made from it."""

    @property
    def component(self) -> Component:
        """The part's own component."""

    def symbol(self, scalar: Scalar) -> Value:
        """Return what stands for a scalar of any part: its symbol, or the number of a parameter that is fixed."""

    def value(self, tree: Value) -> Value:
        """Put symbols in the place of the references in a tree. Operations that the engine lacks stay as they are."""

    def condition(self, tree: Condition) -> Condition:
        """Do the same for a condition."""

    def equation(self, equality: Equality) -> Equation:
        """Do the same for an equation. The result knows its place in the text, for messages."""

    def set_start(self, scalar: Scalar, value: Value) -> bool:
        """Give a variable a start value that binds, as `start.x` does. Return False for one of a physical port."""
