"""The icon that a user's part declares. It holds only numbers and plain text, so no markup can come through it."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from .errors import ModelError

HALF_SIZE = 20
"""An icon's coordinates run from minus this to this."""
LONGEST_TEXT = 8


@dataclass(frozen=True, kw_only=True)
class Icon:
    """A small picture for a part of your own, which schematics show in a frame with the part's ports.

    Give it in the head of the class. Both x and y run from -20 to 20, with x to the right and y upward.

    Args:
        lines: Lines, each a list of points (x, y). A line that ends where it began is filled.
        circles: Circles, each as (x, y, radius).
        text: Up to 8 characters for the middle, such as a formula.

    Raises:
        ModelError: A shape is malformed or lies outside the icon, or the text is too long.

    Example:
        >>> import shaftline as sl
        >>> blades = sl.Icon(lines=[[(-12, -6), (12, 6), (12, -6), (-12, 6), (-12, -6)]], circles=[(0, 0, 16)])
        >>> class Fan(sl.Component, icon=blades):
        ...     flange = sl.Flange()
    """

    lines: Sequence[Sequence[Sequence[float]]] = ()
    circles: Sequence[Sequence[float]] = ()
    text: str = ""

    def __post_init__(self) -> None:
        try:
            lines = tuple(tuple((_number(x), _number(y)) for x, y in line) for line in self.lines)
        except (TypeError, ValueError):
            raise ModelError("give a list of lines, as in [[(-10, 0), (10, 0)]]", "lines") from None
        try:
            circles = tuple((_number(x), _number(y), _number(radius)) for x, y, radius in self.circles)
        except (TypeError, ValueError):
            raise ModelError("give a list of circles, as in [(0, 0, 15)]", "circles") from None
        if not all(len(line) > 1 and all(abs(c) <= HALF_SIZE for point in line for c in point) for line in lines):
            raise ModelError(f"a line needs two or more points, from -{HALF_SIZE} to {HALF_SIZE}", "lines")
        if not all(radius > 0 and abs(c) + radius <= HALF_SIZE for *centre, radius in circles for c in centre):
            raise ModelError(f"a circle needs a radius above 0, and must lie within ±{HALF_SIZE}", "circles")
        if not isinstance(self.text, str) or len(self.text) > LONGEST_TEXT:
            raise ModelError(f"give a text of at most {LONGEST_TEXT} characters", "text")
        object.__setattr__(self, "lines", lines)
        object.__setattr__(self, "circles", circles)


def _number(value: object) -> float:
    if not isinstance(value, numbers.Real):
        raise TypeError(value)
    return float(value)
