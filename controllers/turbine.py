"""The pitch and torque controllers of a variable-speed wind turbine."""

import math
from typing import ClassVar

from shaftline.components.logic import is_on
from shaftline.model import (
    Component,
    Discrete,
    Equations,
    Expr,
    Input,
    Output,
    Parameter,
    System,
    clip,
    every,
    limited,
    maximum,
    require,
    when,
    where,
)
from shaftline.model.control_loops import Loop
from shaftline.model.expr import Value


def _between(value: Expr, low: Value, high: Value) -> Expr:
    return limited(clip(value, low, high), value)


class _PitchSettings(Component):
    period: Parameter = Parameter("s", "sample time", above=0)
    pitch_halving: Parameter = Parameter("rad", "pitch at which the gain is halved", above=0, infinite=True)
    pitch_min: Parameter = Parameter("rad", "smallest pitch", 0)
    pitch_max: Parameter = Parameter("rad", "largest pitch", math.pi / 2)
    pitch_start: Parameter = Parameter("rad", "pitch at the start, by default pitch_min", lambda self: self.pitch_min)

    def _gain(self, pitch: Value) -> Expr:
        gain: Expr = 1 / (1 + pitch / self.pitch_halving)
        return gain


class PitchLaw(_PitchSettings):
    """The proportional-integral (PI) law of `PitchPI`, before its gain is scheduled."""

    u_s = Input("rad/s", "set point")
    u_m = Input("rad/s", "measured speed")
    last = Input("rad", "pitch command before the last sample")
    y = Output("rad", "result")
    Kp: Parameter = Parameter("s", "proportional gain")
    Ki: Parameter = Parameter("1", "integral gain")
    x = Discrete("rad", "integral part of the result")
    held = Discrete("rad", "present result")
    started = Discrete("1", "whether it has taken a sample")

    def equations(self) -> Equations:
        error = self.u_s - self.u_m
        gain = self._gain(self.last)
        summed = where(is_on(self.started), self.x, self.last / gain) + self.period * self.Ki * error
        integral = _between(summed, self.pitch_min / gain, self.pitch_max / gain)
        yield self.y == self.held
        yield when(
            every(self.period),
            self.x.becomes(integral),
            self.held.becomes(self.Kp * error + integral),
            self.started.becomes(1),
        )


class PitchSchedule(_PitchSettings):
    """Scales the result of `PitchLaw` by the scheduled gain, and limits it in size and in rate."""

    u = Input("rad", "result of the PI")
    y = Output("rad", "pitch command")
    last = Output("rad", "pitch command before the last sample")
    rate_max: Parameter = Parameter("rad/s", "fastest change of the pitch", above=0, infinite=True)
    change = Discrete("rad", "pitch command minus pitch_start")
    last_change = Discrete("rad", "the same before the last sample")

    def equations(self) -> Equations:
        clock = every(self.period)
        yield self.y == self.pitch_start + self.change
        yield self.last == self.pitch_start + self.last_change
        yield when(clock, self.last_change.becomes(self.change))
        inside = _between(self._gain(self.last) * self.u, self.pitch_min, self.pitch_max)
        reach = self.rate_max * self.period
        command = _between(inside, self.last - reach, self.last + reach)
        yield when(clock, self.change.becomes(command - self.pitch_start))


class PitchPI(System, _PitchSettings):
    """A sampled, gain-scheduled proportional-integral (PI) controller that holds a turbine's speed by its pitch.

    y = G*(Kp*e + Ki*∫e dt), with e = u_s - u_m, and G = 1/(1 + y/pitch_halving) from the last command. G multiplies
    the whole integral, not its input. So for small changes, the gains act with the factor 1/(1 + 2*y/pitch_halving).

    The integral term and the command each stay between `pitch_min` and `pitch_max`. The integral starts at the value
    that gives `pitch_start`. `tune` designs the gains at zero pitch, Kp and Ki, from an operating point at any pitch.

    Sign convention:
        The error is the set point minus the measurement. A larger pitch lowers the speed, so both gains are negative.

    Typical values:
        On the generator's speed, the 5 MW reference turbine has Kp = -0.01882681 s, Ki = -0.008068634,
        pitch_halving = 0.1099965 rad and rate_max = 8 deg/s.

    Source:
        J. Jonkman, S. Butterfield, W. Musial and G. Scott, Definition of a 5-MW Reference Wind Turbine for Offshore
        System Development, NREL/TP-500-38060, 2009.

    Example:
        >>> from shaftline import controllers
        >>> list(controllers.PitchPI(Kp=-0.0188, Ki=-0.00807, pitch_halving="6.3 deg", period="12.5 ms"))
        ['pi', 'schedule']
    """

    u_s = Input("rad/s", "set point")
    u_m = Input("rad/s", "measured speed")
    y = Output("rad", "pitch command")
    Kp: Parameter = Parameter("s", "proportional gain at zero pitch")
    Ki: Parameter = Parameter("1", "integral gain at zero pitch")
    rate_max: Parameter = Parameter("rad/s", "fastest change of the pitch", math.inf, above=0, infinite=True)

    _loops: ClassVar = (Loop("u_s", "u_m", ("schedule.u",), ("",)),)

    def build(self) -> None:
        names = ("period", "pitch_halving", "pitch_min", "pitch_max", "pitch_start")
        shared = {name: getattr(self, name) for name in names}
        law = self.add("pi", PitchLaw(Kp=self.Kp, Ki=self.Ki, **shared))
        schedule = self.add("schedule", PitchSchedule(rate_max=self.rate_max, **shared))
        self.connect(self.u_s, law.u_s)
        self.connect(self.u_m, law.u_m)
        self.connect(law.y, schedule.u)
        self.connect(schedule.last, law.last)
        self.connect(schedule.y, self.y)

    def equations(self) -> Equations:
        yield require((self.Kp <= 0) & (self.Ki <= 0), "Kp and Ki must be negative, as more pitch lowers the speed")
        yield require(self.pitch_min < self.pitch_max, "pitch_min must be below pitch_max")
        yield require(2 * self.pitch_min > -self.pitch_halving, "pitch_min must be above -pitch_halving/2")
        is_inside = (self.pitch_start >= self.pitch_min) & (self.pitch_start <= self.pitch_max)
        yield require(is_inside, "pitch_start must lie between pitch_min and pitch_max")


class TurbineTorqueLaw(Component):
    """The sampled law for the generator torque of a variable-speed wind turbine.

    The torque is zero below `w_cut_in`. It rises along a line to the curve k*w^2 at `w_optimal`, and follows that
    curve, which keeps the rotor at its best tip-speed ratio. A steep line then leads to the power `P_rated` at
    `w_full`, as in an induction machine with that `slip`. Above `w_full`, and whenever the pitch is at least
    `pitch_full`, the power is constant. The torque is limited in size and in rate.

    Sign convention:
        A positive `tau` brakes the generator.

    Typical values:
        The defaults are those of the 5 MW reference turbine.

    Source:
        J. Jonkman, S. Butterfield, W. Musial and G. Scott, Definition of a 5-MW Reference Wind Turbine for Offshore
        System Development, NREL/TP-500-38060, 2009.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import controllers
        >>> from shaftline.components import blocks
        >>> stand = sl.System()
        >>> law = stand.add("law", controllers.TurbineTorqueLaw(period="12.5 ms"))
        >>> stand.connect(stand.add("speed", blocks.Constant(k=100)).y, law.w)
        >>> print(f"{sl.simulate(stand, 0.1)['law.tau'][-1]:.0f} N m")
        23323 N m
    """

    w = Input("rad/s", "filtered speed of the generator")
    pitch = Input("rad", "pitch command", default=0)
    tau = Output("N*m", "torque command")
    period: Parameter = Parameter("s", "sample time", above=0)
    P_rated: Parameter = Parameter("W", "rated power at the generator's shaft", 5296610, above=0)
    k: Parameter = Parameter("N*m*s^2/rad^2", "torque over speed squared on the optimal curve", 2.332287, above=0)
    w_cut_in: Parameter = Parameter("rad/s", "speed at which the torque sets in", 70.16224, at_least=0)
    w_optimal: Parameter = Parameter("rad/s", "speed at which it joins the optimal curve", 91.21091, above=0)
    w_full: Parameter = Parameter("rad/s", "speed at which it reaches the rated power", 121.6805, above=0)
    slip: Parameter = Parameter("1", "slip at w_full of the line that leads there", 0.1, above=0)
    pitch_full: Parameter = Parameter("rad", "pitch from which the power is constant", math.radians(1), above=0)
    tau_max: Parameter = Parameter("N*m", "largest torque", 47402.91, above=0)
    rate_max: Parameter = Parameter("N*m/s", "fastest change of the torque", 15000, above=0, infinite=True)
    held = Discrete("N*m", "present command")
    started = Discrete("1", "whether it has taken a sample")

    def equations(self) -> Equations:
        is_ordered = (self.w_cut_in < self.w_optimal) & (self.w_optimal < self.w_full)
        yield require(is_ordered, "w_cut_in, w_optimal and w_full must rise in this order")
        yield require(self.k * self.w_full**3 <= self.P_rated, "k*w^2 passes P_rated below w_full. Lower k or w_full")

        onset = clip((self.w - self.w_cut_in) / (self.w_optimal - self.w_cut_in), 0, 1)
        optimal = onset * self.k * maximum(self.w, self.w_optimal) ** 2
        synchronous = self.w_full / (1 + self.slip)
        line = self.P_rated / self.w_full * (self.w - synchronous) / (self.w_full - synchronous)
        is_full = (self.w >= self.w_full) | (self.pitch >= self.pitch_full)
        constant_power = self.P_rated / maximum(self.w, self.P_rated / self.tau_max / 2)  # finite at rest
        wanted = _between(where(is_full, constant_power, maximum(optimal, line)), -math.inf, self.tau_max)

        reach = self.rate_max * self.period
        command = where(is_on(self.started), _between(wanted, self.held - reach, self.held + reach), wanted)
        yield self.tau == self.held
        yield when(every(self.period), self.held.becomes(command), self.started.becomes(1))
