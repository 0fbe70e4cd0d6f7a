"""The functions that equations are written with."""

from collections.abc import Callable

from .expr import Condition, Expr, Truth, Value, operand
from .expr import condition as as_condition

_Function = Callable[[Value], Expr]

MARKS = ("limited", "free_play", "play_energy", "rising_at_zero", "staircase")
"""The operations that give their first operand. They tell an analysis something about it."""

time = Expr("time")
"""The simulated time in seconds. A comparison of it with parameters is an exact time event."""


def der(value: Value) -> Expr:
    """Take the derivative by time.

    Args:
        value: A variable, or any expression of variables.

    Returns:
        The rate, in the value's unit per second.

    Example:
        >>> import shaftline as sl
        >>> class Coasting(sl.Component):
        ...     w = sl.Variable("rad/s", "speed", start=100)
        ...
        ...     def equations(self):
        ...         yield sl.der(self.w) == -0.1 * self.w
    """
    return Expr("der", operand(value))


def where(condition: Truth, if_true: Value, if_false: Value) -> Expr:
    """Choose one of two values. The solver stops where the condition changes, so the result may jump there.

    Args:
        condition: A comparison, or comparisons combined with `&`, `|` and `~`.
        if_true: The value while the condition holds.
        if_false: The value while it does not.

    Returns:
        The chosen value.

    Example:
        >>> import shaftline as sl
        >>> pulse = sl.where((sl.time > 1) & (sl.time < 2), 10, 0)
    """
    return Expr("where", as_condition(condition), operand(if_true), operand(if_false))


def ticks(period: Value, start_time: Value = 0.0) -> Expr:
    """Count the instants `start_time + k*period` (k = 0, 1, ...) that have come. Each is an exact time event.

    Args:
        period: The time between the instants, in seconds.
        start_time: The first instant, in seconds.

    Returns:
        The count, which is 0 before `start_time` and 1 from then on.

    Example:
        >>> import shaftline as sl
        >>> sawtooth = sl.time - 0.5 * (sl.ticks(0.5) - 1)
    """
    return Expr("ticks", operand(period), operand(start_time))


def delay(value: Value, delay_time: Value, *, before: Value | None = None) -> Expr:
    """Delay a value by a dead time. Jumps and corners come through exactly, as time events.

    Args:
        value: Any expression.
        delay_time: The delay in seconds, at least 0. It is a number, or follows from parameters.
        before: What the value was before the start, as a number or from parameters. By default it is the value at the
            start, as in Modelica.

    Returns:
        The value as it was that long ago. It has no derivative, so write `delay(der(x), T)` for that.

    Example:
        >>> import shaftline as sl
        >>> class Lagging(sl.Component):
        ...     x = sl.Variable("1", "deviation", start=1)
        ...
        ...     def equations(self):
        ...         yield sl.der(self.x) == -sl.delay(self.x, 1)
        >>> round(sl.simulate(Lagging(), stop=2).at("x", 2), 4)
        -0.5
    """
    return Expr("delay", operand(value), operand(delay_time), *(() if before is None else (operand(before),)))


def minimum(a: Value, b: Value) -> Expr:
    """Take the smaller of two values. It needs no event, but the solver ends a step at its corner.

    Args:
        a: One value.
        b: The other, in the same unit.

    Returns:
        The smaller one.

    Example:
        >>> import shaftline as sl
        >>> ramp_to_five = sl.minimum(sl.time, 5)
    """
    return Expr("fmin", operand(a), operand(b))


def maximum(a: Value, b: Value) -> Expr:
    """Take the larger of two values. It needs no event, but the solver ends a step at its corner.

    Args:
        a: One value.
        b: The other, in the same unit.

    Returns:
        The larger one.

    Example:
        >>> import shaftline as sl
        >>> half_wave = sl.maximum(sl.sin(sl.time), 0)
    """
    return Expr("fmax", operand(a), operand(b))


def clip(value: Value, low: Value, high: Value) -> Expr:
    """Keep a value between two limits. It needs no event, but the solver ends a step at each corner.

    Args:
        value: The value.
        low: The lower limit, in the same unit.
        high: The upper limit.

    Returns:
        The value, or the limit that it has passed.

    Example:
        >>> import shaftline as sl
        >>> pedal = sl.clip(sl.time - 1, 0, 1)
    """
    return minimum(maximum(value, low), high)


def limited(value: Value, unlimited: Value) -> Expr:
    """Mark a value as that of a limiter.

    A linearisation reports the limiter where it acts, and with `ignore_limits` takes the slope of `unlimited`.

    Args:
        value: The limited value.
        unlimited: What it would be with no limit.

    Returns:
        The value, unchanged.

    Example:
        >>> import shaftline as sl
        >>> demand = 3 * sl.time
        >>> torque = sl.limited(sl.clip(demand, -10, 10), demand)
    """
    return Expr("limited", operand(value), operand(unlimited))


def free_play(value: Value, is_open: Condition, closed: Value) -> Expr:
    """Mark a value as that of a part with free play, such as a backlash.

    A linearisation warns where the play is open, and with `close_backlash` takes the slopes of `closed` there.

    Args:
        value: The torque, force or signal that the part passes on.
        is_open: Whether the part stands in its play.
        closed: What the value would be in contact. Only its slopes count.

    Returns:
        The value, unchanged.
    """
    return Expr("free_play", operand(value), as_condition(is_open), operand(closed))


def play_energy(energy: Value, is_open: Condition, closed: Value) -> Expr:
    """Mark a stored energy as `free_play` marks a force, so that play which is taken as closed counts in a mode."""
    return Expr("play_energy", operand(energy), as_condition(is_open), operand(closed))


def rising_at_zero(value: Value, argument: Value) -> Expr:
    """Mark a value as the size of `argument`. At zero a linearisation takes the rising side, and no corner."""
    return Expr("rising_at_zero", operand(value), operand(argument))


def staircase(value: Value, unrounded: Value) -> Expr:
    """Mark a value as the rounded form of another, which steady states and linear models take in its place."""
    return Expr("staircase", operand(value), operand(unrounded))


def rounded(value: Value, step: Value) -> Expr:
    """Round to a multiple of `step`, if that is above zero. It is for `when`, and linearisation sees through it."""
    return Expr("rounded", operand(value), operand(step))


def sign(value: Expr) -> Expr:
    """Take the sign of a value, with an event at each change. For dry friction use `contact`, which can stick.

    Args:
        value: An expression.

    Returns:
        -1, 0 or 1.

    Example:
        >>> import shaftline as sl
        >>> square_wave = sl.sign(sl.sin(sl.time))
    """
    return where(value > 0, 1, where(value < 0, -1, 0))


def floor(value: Value) -> Expr:
    """Round down, with an event at each change.

    Args:
        value: The value.

    Returns:
        The largest whole number that is not above it.

    Example:
        >>> import shaftline as sl
        >>> whole_seconds = sl.floor(sl.time)
    """
    return Expr("floor", operand(value))


def ceil(value: Value) -> Expr:
    """Round up, with an event at each change.

    Args:
        value: The value.

    Returns:
        The smallest whole number that is not below it.

    Example:
        >>> import shaftline as sl
        >>> seconds_begun = sl.ceil(sl.time)
    """
    return -floor(-operand(value))


def atan2(y: Value, x: Value) -> Expr:
    """Find the angle of the point (x, y) from the x axis.

    Args:
        y: The second coordinate.
        x: The first coordinate, in the same unit.

    Returns:
        The angle in rad, from -π to π.

    Example:
        >>> import shaftline as sl
        >>> slope_angle = sl.atan2(0.1 * sl.time, 1)
    """
    return Expr("atan2", operand(y), operand(x))


def _unary(name: str, meaning: str, argument: str = "A plain number", result: str = "A plain number") -> _Function:
    def function(value: Value) -> Expr:
        return Expr(name, operand(value))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"""Take the {meaning} of a value in an equation.

    Args:
        value: {argument}.

    Returns:
        {result}.
    """
    return function


sin = _unary("sin", "sine", "An angle in rad")
cos = _unary("cos", "cosine", "An angle in rad")
tan = _unary("tan", "tangent", "An angle in rad")
asin = _unary("asin", "arc sine", "A number from -1 to 1", "An angle in rad, from -π/2 to π/2")
acos = _unary("acos", "arc cosine", "A number from -1 to 1", "An angle in rad, from 0 to π")
atan = _unary("atan", "arc tangent", result="An angle in rad, between -π/2 and π/2")
sinh = _unary("sinh", "hyperbolic sine")
cosh = _unary("cosh", "hyperbolic cosine")
tanh = _unary("tanh", "hyperbolic tangent", result="A number between -1 and 1")
exp = _unary("exp", "exponential")
log = _unary("log", "natural logarithm", "A number above 0")
sqrt = _unary("sqrt", "square root", "A value of at least 0", "The root, in the root of the value's unit")
