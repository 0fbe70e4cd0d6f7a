"""Blocks that switch. A logical signal is 1 for true and 0 for false."""

from shaftline.model import (
    Component,
    Discrete,
    Equations,
    Input,
    Output,
    Parameter,
    Variable,
    der,
    floor,
    free_play,
    initially,
    limited,
    require,
    when,
    where,
)
from shaftline.model.functions import staircase

from ..logic import is_on
from ._bases import SameUnitBlock


class _Band(SameUnitBlock):
    u_max: Parameter = Parameter("[y]", "upper limit", infinite=True)
    u_min: Parameter = Parameter("[y]", "lower limit, by default -u_max", lambda self: -self.u_max, infinite=True)

    def equations(self) -> Equations:
        yield require(self.u_min <= self.u_max, "u_min must not be above u_max")


class Limiter(_Band):
    """The input, kept between two limits.

    Source:
        Modelica Standard Library, `Blocks.Nonlinear.Limiter`.
    """

    limited = Variable("1", "1 while a limit acts, and otherwise 0")

    def equations(self) -> Equations:
        yield from super().equations()
        high = self.u > self.u_max
        low = self.u < self.u_min
        yield self.y == limited(where(high, self.u_max, where(low, self.u_min, self.u)), self.u)
        yield self.limited == where(high | low, 1, 0)
        yield when(high, log="reached its upper limit")
        yield when(low, log="reached its lower limit")


class DeadZone(_Band):
    """Zero between two limits, and the excess beyond them.

    Source:
        Modelica Standard Library, `Blocks.Nonlinear.DeadZone`.
    """

    def equations(self) -> Equations:
        yield from super().equations()
        above = self.u > self.u_max
        outside = above | (self.u < self.u_min) | (self.u_max <= self.u_min)
        excess = where(outside, self.u - where(above, self.u_max, self.u_min), 0)
        yield self.y == free_play(excess, ~outside, self.u)


class VariableLimiter(SameUnitBlock):
    """The input, kept between two limits that are signals.

    Source:
        Modelica Standard Library, `Blocks.Nonlinear.VariableLimiter`.
    """

    limit1 = Input("[y]", "upper limit")
    limit2 = Input("[y]", "lower limit")
    limited = Variable("1", "1 while a limit acts, and otherwise 0")

    def equations(self) -> Equations:
        high = self.u > self.limit1
        low = self.u < self.limit2
        yield self.y == limited(where(high, self.limit1, where(low, self.limit2, self.u)), self.u)
        yield self.limited == where(high | low, 1, 0)
        yield require(self.limit2 <= self.limit1, "the lower limit, limit2, is above the upper one, limit1")


class SlewRateLimiter(SameUnitBlock):
    """Follows its input through the short lag `Td`, at a rate between `Falling` and `Rising`.

    The output starts at the input's value, unless `start.y` is given.

    Source:
        Modelica Standard Library, `Blocks.Nonlinear.SlewRateLimiter`.
    """

    Rising: Parameter = Parameter("[y]/s", "greatest rate of rise", 1, above=0, infinite=True)
    Falling: Parameter = Parameter(
        "[y]/s", "greatest rate of fall, by default -Rising", lambda self: -self.Rising, below=0, infinite=True
    )
    Td: Parameter = Parameter("s", "time constant while no limit acts", 1e-3, above=0)
    limited = Variable("1", "1 while a limit acts, and otherwise 0")

    def equations(self) -> Equations:
        wanted = (self.u - self.y) / self.Td
        high = wanted > self.Rising
        low = wanted < self.Falling
        yield der(self.y) == limited(where(high, self.Rising, where(low, self.Falling, wanted)), wanted)
        yield self.limited == where(high | low, 1, 0)
        yield initially(self.y, self.u)


class Quantizer(SameUnitBlock):
    """Rounds its input to the nearest multiple of `quantum`. A value halfway between two goes away from zero.

    Each step is an event. For a fine resolution, put a `ZeroOrderHold` before it, which limits the events to its
    samples. A steady state and a linear model take it as a gain of 1.

    Source:
        Modelica Standard Library, `Clocked.RealSignals.Sampler.Utilities.Internal.Quantization`, whose resolution
        is (yMax - yMin)/2^bits.
    """

    quantum: Parameter = Parameter("[y]", "size of a step", above=0, difference=True)

    def equations(self) -> Equations:
        steps = floor(abs(self.u) / self.quantum + 0.5)
        yield self.y == staircase(self.quantum * where(self.u < 0, -steps, steps), self.u)


class Hysteresis(Component):
    """Becomes 1 when the input rises above `u_high`, and 0 when it falls below `u_low`.

    Source:
        Modelica Standard Library, `Blocks.Logical.Hysteresis`.
    """

    u = Input("", "input")
    y = Output("1", "output")
    u_low: Parameter = Parameter("[u]", "level at which it switches off")
    u_high: Parameter = Parameter("[u]", "level at which it switches on")
    on = Discrete("1", "present state")

    def equations(self) -> Equations:
        yield self.y == self.on
        yield when(self.u > self.u_high, self.on.becomes(1))
        yield when(self.u < self.u_low, self.on.becomes(0))
        yield require(self.u_low < self.u_high, "u_low must be below u_high")


class Switch(Component):
    """Passes on u1 while the logical signal u2 is true, and otherwise u3.

    Source:
        Modelica Standard Library, `Blocks.Logical.Switch`.
    """

    u1 = Input("[y]", "input for true")
    u2 = Input("1", "selector; true above 0.5")
    u3 = Input("[y]", "input for false")
    y = Output("", "output")

    def equations(self) -> Equations:
        yield self.y == where(is_on(self.u2), self.u1, self.u3)
