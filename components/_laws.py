"""Force laws and declarations that rotational and translational parts share."""

import dataclasses
import math

from shaftline.model import (
    Component,
    Equations,
    Expr,
    Input,
    Option,
    Parameter,
    Table,
    contact,
    der,
    initially,
    require,
    where,
)
from shaftline.model.expr import Condition, Symbol, Value
from shaftline.model.parameters import Curve
from shaftline.model.statements import OPEN, STUCK, Contact


def peak() -> Parameter:
    """The declaration of `peak`."""
    return Parameter("1", "break-away force over sliding force at zero speed", 1, at_least=1)


def friction_coefficient(speed_unit: str) -> Table:
    """The declaration of `mu`."""
    return Table(speed_unit, "1", "friction coefficient, or its table over slip speed", 0.5, at_least=0)


def command(default: float | None = None) -> Input:
    """The declaration of `f_normalized`."""
    return Input("1", "normal force over fn_max; the part is open at zero and below", default=default)


def dry_friction(
    slip: Expr, force: Symbol, size: Value, curve: Curve, peak: Value, engaged: Condition | bool
) -> Contact:
    """Friction of `size*curve(|slip|)`, which holds up to `peak` times its value at rest."""
    return contact(slip, force, size * curve(abs(slip)), peak * size * curve(0), engaged=engaged)


def one_sided(touching: Condition, elastic: Expr, damping: Expr) -> Expr:
    """The push of a spring and damper that can lift off. It starts from zero, and never pulls."""
    # The corners are events, or a step across one errs far beyond its estimate. Out of touch, they cannot occur.
    capped = where(touching, damping, -math.inf) > elastic
    # Where the speed follows from the force, switching straight between the two would never find the branch between.
    released = where(touching & ~capped, damping, math.inf) < -elastic
    return where(touching, elastic + where(capped, elastic, where(released, -elastic, damping)), 0)


def rigid_stops(position: Expr, speed: Expr, force: Symbol, low: Expr, high: Expr, name: str = "") -> Equations:
    """Plastic impacts at both ends of a range of travel."""
    # Rounding lets a part creep by picometres under a long, heavy load, which must not count as leaving its stop.
    mode = Expr("mode")
    resting = abs(mode) < 0.5
    at_low = (position <= low) | (resting & (position <= low + 1e-8))
    at_high = (position >= high) | (resting & (position >= high - 1e-8))
    limits = (where(at_low, -math.inf, 0), where(at_high, math.inf, 0))
    words = {STUCK: "came to rest at a stop", OPEN: "left a stop"}
    stop = contact(speed, force, limits, engaged=at_low | at_high, name=name, log=words)
    yield dataclasses.replace(stop, mode=mode)
    yield require(low < high, "the lower stop must be below the upper stop")
    yield require((position > low - 1e-6) & (position < high + 1e-6), "it is beyond its stops")


class Following(Component):
    """A source of motion that follows its input exactly, or through a filter."""

    exact: Option = Option("follow the input exactly; if false, through a low-pass filter, which allows steps", True)
    f_crit: Parameter = Parameter("Hz", "corner frequency of the filter", 50, above=0)

    def _follow_speed(self, speed: Symbol, reference: Expr) -> Equations:
        if self.exact:
            yield speed == reference
        else:
            yield der(speed) == math.tau * self.f_crit * (reference - speed)
            yield initially(speed, reference)

    def _follow_position(self, position: Symbol, reference: Expr) -> Equations:
        if self.exact:
            yield position == reference
        else:  # a second-order Bessel filter
            corner = math.tau * self.f_crit
            yield 0.6180 * der(der(position)) == corner * (corner * (reference - position) - 1.3617 * der(position))
            yield initially(position, reference)
