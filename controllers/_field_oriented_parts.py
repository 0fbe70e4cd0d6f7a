"""The stages of field-oriented control. At each sample they act in the order in which they stand here."""

import math

from shaftline.components.electrical.synchronous import THREE_PHASES
from shaftline.model import (
    Component,
    Discrete,
    Equations,
    Expr,
    Input,
    Output,
    Parameter,
    clip,
    every,
    limited,
    maximum,
    minimum,
    require,
    sqrt,
    when,
    where,
)
from shaftline.model.expr import Value

from ._drive_limits import DriveLimits, root

_PATIENCE = 1000
"""Samples at the torque limit without progress, before a warning. That is several settling times of a speed loop."""

_LEAST_PROGRESS = 1e-5
"""The speed makes progress when it has covered this share of its distance from the set point. That takes in
a flywheel which needs hours to run up."""

_ROUNDING = 1e-9
"""Newton metres. A torque below this is rounding."""

_OVERCURRENT = 1.1
"""A current beyond this multiple of its limit is more than the overshoot of a working current loop."""

_DIVERGED = 1e12
"""Volts. Only a current loop that grows without bound commands this much."""


class Stage(Component):
    """A part that acts once in each period."""

    period: Parameter = Parameter("s", "sample time", above=0)


class MachineData(Component):
    """What a controller knows of its machine."""

    pole_pairs: Parameter = Parameter("1", "number of pole pairs", at_least=1)
    L_d: Parameter = Parameter("H", "inductance of the direct axis", above=0)
    L_q: Parameter = Parameter("H", "inductance of the quadrature axis, by default L_d", lambda self: self.L_d, above=0)


class SpeedStage(Stage):
    """The speed's proportional-integral (PI) controller. It is wound back by the torque that the limits hold back."""

    u_s = Input("rad/s", "set point")
    u_m = Input("rad/s", "measured speed")
    excess = Input("N*m", "limited minus unlimited torque")
    y = Output("N*m", "torque before the limits")
    Kp: Parameter = Parameter("N*m*s/rad", "proportional gain")
    Ki: Parameter = Parameter("N*m/rad", "integral gain")
    wp: Parameter = Parameter("1", "weight of the set point in the proportional part")
    Tt: Parameter = Parameter("s", "tracking time; 0 stands for Kp/Ki")
    x = Discrete("N*m", "integral part of the next output")
    held = Discrete("N*m", "present output")

    def equations(self) -> Equations:
        clock = every(self.period)
        yield self.y == self.held
        yield when(clock, self.held.becomes(self.Kp * (self.wp * self.u_s - self.u_m) + self.x))
        tracking_rate = where(self.Tt > 0, 1 / self.Tt, self.Ki / self.Kp)
        rate = self.Ki * (self.u_s - self.u_m) + tracking_rate * self.excess
        yield when(clock, self.x.becomes(self.x + self.period * rate))


class ReferenceStage(Stage, MachineData):
    """Turns a torque into the set points of the two currents, within the limits of current and voltage."""

    tau_ref = Input("N*m", "torque before the limits")
    w = Input("rad/s", "measured speed")
    v_dc = Input("V", "measured supply voltage")
    u_peak = Input("V", "size of the voltage command before its limit")
    i_d_ref = Output("A", "set point of the current in the direct axis")
    i_q_ref = Output("A", "set point of the current in the quadrature axis")
    excess = Output("N*m", "limited minus unlimited torque")
    R: Parameter = Parameter("ohm", "resistance of a phase", at_least=0)
    psi_f: Parameter = Parameter("V*s", "flux linkage of the magnets", above=0)
    i_max: Parameter = Parameter("A", "largest peak current", above=0)
    k_voltage: Parameter = Parameter("1", "share of the largest voltage at which field weakening starts")
    k_weakening: Parameter = Parameter("A/(V*s)", "integral gain of field weakening")
    tau_wanted = Discrete("N*m", "torque that was asked for at the last sample")
    w_e = Discrete("rad/s", "electrical speed at the last sample")
    largest_voltage = Discrete("V", "largest peak voltage of a phase at the last sample")
    i_q_wanted = Discrete("A", "current for that torque, within the most torque at this speed")
    i_q_waiting = Discrete("A", "current in the quadrature axis that waits for a weaker field")
    i_d_lowest = Discrete("A", "current in the direct axis beyond which weakening gains nothing")
    i_d = Discrete("A", "present set point in the direct axis")
    i_q = Discrete("A", "present set point in the quadrature axis")
    i_d_next = Discrete("A", "next set point in the direct axis")

    def equations(self) -> Equations:
        clock = every(self.period)
        # The search for the most torque compares sampled values only, so that the solver need not watch it.
        yield when(
            clock,
            self.tau_wanted.becomes(self.tau_ref),
            self.w_e.becomes(self.pole_pairs * self.w),
            self.largest_voltage.becomes(self.v_dc / math.sqrt(3)),
        )
        threshold = self.k_voltage * self.largest_voltage
        last_threshold = (threshold + self.largest_voltage) / 2
        yield self.i_d_ref == self.i_d
        yield self.i_q_ref == self.i_q
        yield self.excess == self._torque_per_ampere(self.i_d) * self.i_q - self.tau_wanted

        direction = where(self.tau_wanted < 0, -1, 1)
        limits = DriveLimits(self.R, self.L_d, self.L_q, self.psi_f, self.i_max, direction * self.w_e)
        strongest_i_d, strongest_i_q = limits.strongest(last_threshold, maximum(self._best_i_d_at_the_limit(), 0))
        tau_max = self._torque_per_ampere(strongest_i_d) * strongest_i_q
        per_ampere = self._torque_per_ampere(self.i_d_next)
        wanted = clip(self.tau_wanted, -tau_max, tau_max) / per_ampere
        room = root(self.i_max**2 - minimum(self.i_d_next, self._best_i_d_at_the_limit()) ** 2)
        # Until the field is weak enough, i_q has to wait. Set points far beyond the voltage would leave the currents
        # to the inverter's limit, where a salient machine can settle at a torque of the wrong sign.
        within_voltage = limits.i_q_within(self.largest_voltage, self.i_d_next)
        allowed = minimum(room, within_voltage)
        # Weakening gains nothing beyond the i_d of the least voltage with no torque, or that of the most torque.
        # Full braking goes no further than the latter: i_q falls so steeply there that its changes would use up the
        # voltage, and weaken the field until no current is left for the torque. Nor does a machine with L_d above L_q,
        # whose torque falls as it weakens.
        spare_torque = maximum(1 - abs(self.tau_wanted) / maximum(tau_max, _ROUNDING), 0)
        reach = where((limits.w_e < 0) | (self.L_d > self.L_q), spare_torque, 1)
        lowest_i_d = strongest_i_d + reach * minimum(limits.i_d_of_least_voltage() - strongest_i_d, 0)
        yield when(
            clock,
            self.i_q_waiting.becomes(maximum(minimum(abs(wanted), room) - within_voltage, 0)),
            self.i_d_lowest.becomes(lowest_i_d),
            self.i_q_wanted.becomes(wanted),
            self.i_d.becomes(self.i_d_next),
            self.i_q.becomes(limited(clip(wanted, -allowed, allowed), self.tau_wanted / per_ampere)),
        )

        # Field weakening leaves the torque its current, until half of the voltage's reserve is used up too. Without
        # that exception, a drive whose resistance takes much voltage would stall with its inverter at the limit.
        left_by_torque = -root(self.i_max**2 - self.i_q_wanted**2)
        # The voltage that the waiting part of i_q would add counts as asked for.
        asked = self.u_peak + abs(self.w_e) * minimum(self.L_d, self.L_q) * self.i_q_waiting
        weakened = clip(left_by_torque, self._weakened(threshold - asked), self._weakened(last_threshold - asked))
        next_i_d = minimum(maximum(weakened, self.i_d_lowest), self._best_i_d(self.i_q))
        yield when(clock, self.i_d_next.becomes(next_i_d))

    def _weakened(self, spare_voltage: Expr) -> Expr:
        """Return i_d after one step of the integrator that brings the spare voltage to zero."""
        i_d: Expr = self.i_d + self.period * self.k_weakening * spare_voltage
        return i_d

    def _torque_per_ampere(self, i_d: Value) -> Expr:
        """Return the torque over the current in the quadrature axis."""
        ratio: Expr = THREE_PHASES * self.pole_pairs * (self.psi_f + (self.L_d - self.L_q) * i_d)
        return ratio

    def _best_i_d(self, i_q: Expr) -> Expr:
        """Return the i_d that gives the most torque per ampere beside an i_q. The form holds for L_d = L_q too."""
        saliency = self.L_q - self.L_d
        best: Expr = -2 * saliency * i_q**2 / (self.psi_f + sqrt(self.psi_f**2 + 4 * (saliency * i_q) ** 2))
        return best

    def _best_i_d_at_the_limit(self) -> Expr:
        """Return the i_d that gives the most torque from the largest current."""
        saliency = self.L_q - self.L_d
        radical = sqrt(self.psi_f**2 + 8 * (saliency * self.i_max) ** 2)
        best: Expr = -2 * saliency * self.i_max**2 / (self.psi_f + radical)
        return best


class CurrentStage(Stage, MachineData):
    """The proportional-integral (PI) controllers of both currents, with the terms in the speed that decouple them."""

    i_d_ref = Input("A", "set point in the direct axis")
    i_q_ref = Input("A", "set point in the quadrature axis")
    i_d = Input("A", "measured current in the direct axis")
    i_q = Input("A", "measured current in the quadrature axis")
    w = Input("rad/s", "measured speed")
    excess_d = Input("V", "limited minus unlimited command in the direct axis")
    excess_q = Input("V", "limited minus unlimited command in the quadrature axis")
    shortfall_d = Input("V", "applied voltage minus unlimited command in the direct axis")
    shortfall_q = Input("V", "applied voltage minus unlimited command in the quadrature axis")
    y_d = Output("V", "result for the direct axis")
    y_q = Output("V", "result for the quadrature axis")
    Kp: Parameter = Parameter("V/A", "proportional gain in the quadrature axis")
    Ki: Parameter = Parameter("V/A/s", "integral gain in the quadrature axis")
    wp: Parameter = Parameter("1", "weight of the set points in the proportional parts")
    Tt: Parameter = Parameter("s", "tracking time", above=0)
    x_d = Discrete("V", "integral part for the direct axis")
    x_q = Discrete("V", "integral part for the quadrature axis")
    held_d = Discrete("V", "present result for the direct axis")
    held_q = Discrete("V", "present result for the quadrature axis")

    def equations(self) -> Equations:
        clock = every(self.period)
        share_d = self.L_d / self.L_q  # gains in proportion to the inductances give both axes the same response
        yield self.y_d == self.held_d
        yield self.y_q == self.held_q
        yield when(
            clock,
            self.held_d.becomes(share_d * self.Kp * (self.wp * self.i_d_ref - self.i_d) + self.x_d),
            self.held_q.becomes(self.Kp * (self.wp * self.i_q_ref - self.i_q) + self.x_q),
        )
        error_d = share_d * (self.i_d_ref - self.i_d)
        error_q = self.i_q_ref - self.i_q
        w_e = self.pole_pairs * self.w
        coupling_d = w_e * (self.wp * self.Kp * error_d + self.shortfall_d)
        coupling_q = w_e * (self.wp * self.Kp * error_q + self.shortfall_q)
        yield when(
            clock,
            self.x_d.becomes(self.x_d + self.period * (self.Ki * error_d + self.excess_d / self.Tt - coupling_q)),
            self.x_q.becomes(self.x_q + self.period * (self.Ki * error_q + self.excess_q / self.Tt + coupling_d)),
        )


class VoltageStage(Stage):
    """Limits the voltage command, and puts it out one sample later.

    The current controllers' integrators are to track the mean voltage that is applied before and after each sample.
    That differs from the command by the limit and by the delay. The delay's part sums to the last command and half of
    the one before, so it is subtracted here. `CurrentStage` thus stays a plain PI, which the tuning rules can design.
    """

    y_d = Input("V", "result of the current controller of the direct axis")
    y_q = Input("V", "result of the current controller of the quadrature axis")
    v_dc = Input("V", "measured supply voltage")
    u_d = Output("V", "command to the inverter for the direct axis")
    u_q = Output("V", "command to the inverter for the quadrature axis")
    u_peak = Output("V", "size of the command before the limit")
    excess_d = Output("V", "limited minus unlimited command in the direct axis")
    excess_q = Output("V", "limited minus unlimited command in the quadrature axis")
    shortfall_d = Output("V", "applied voltage minus unlimited command in the direct axis")
    shortfall_q = Output("V", "applied voltage minus unlimited command in the quadrature axis")
    Tt: Parameter = Parameter("s", "tracking time", above=0)
    before_d = Discrete("V", "voltage of the direct axis in the last period")
    before_q = Discrete("V", "voltage of the quadrature axis in the last period")
    now_d = Discrete("V", "voltage of the direct axis in this period")
    now_q = Discrete("V", "voltage of the quadrature axis in this period")
    next_d = Discrete("V", "voltage of the direct axis in the next period")
    next_q = Discrete("V", "voltage of the quadrature axis in the next period")
    wanted_d = Discrete("V", "next_d before the limit")
    wanted_q = Discrete("V", "next_q before the limit")

    def equations(self) -> Equations:
        yield self.u_d == self.now_d
        yield self.u_q == self.now_q
        yield self.u_peak == root(self.wanted_d**2 + self.wanted_q**2)
        yield self.excess_d == self.next_d - self.wanted_d
        yield self.excess_q == self.next_q - self.wanted_q
        yield self.shortfall_d == (self.before_d + self.now_d) / 2 - self.wanted_d
        yield self.shortfall_q == (self.before_q + self.now_q) / 2 - self.wanted_q

        # The output stands first, since the supply's voltage may follow it at once, and the other stages read that.
        clock = every(self.period)
        yield when(
            clock,
            self.before_d.becomes(self.now_d),
            self.before_q.becomes(self.now_q),
            self.now_d.becomes(self.next_d),
            self.now_q.becomes(self.next_q),
        )
        wanted_d = self.y_d - self.period / self.Tt * (self.now_d + self.before_d / 2)
        wanted_q = self.y_q - self.period / self.Tt * (self.now_q + self.before_q / 2)
        share = limited(minimum(self.v_dc / root(3 * (wanted_d**2 + wanted_q**2)), 1), 1)
        yield when(
            clock,
            self.wanted_d.becomes(wanted_d),
            self.wanted_q.becomes(wanted_q),
            self.next_d.becomes(share * wanted_d),
            self.next_q.becomes(share * wanted_q),
        )


class MonitorStage(Stage):
    """Warns when the drive cannot do what it is asked. It takes no part in the control."""

    w_ref = Input("rad/s", "speed set point")
    w = Input("rad/s", "measured speed")
    excess = Input("N*m", "limited minus unlimited torque")
    i_d = Input("A", "measured current in the direct axis")
    i_q = Input("A", "measured current in the quadrature axis")
    u_peak = Input("V", "size of the voltage command before its limit")
    i_max: Parameter = Parameter("A", "largest peak current", above=0)
    speed = Discrete("rad/s", "speed at the last sample")
    error = Discrete("rad/s", "set point minus speed at the last sample")
    held_back = Discrete("N*m", "torque that the limits held back at the last sample")
    current = Discrete("A", "peak current at the last sample")
    command = Discrete("V", "size of the voltage command at the last sample")
    w_mark = Discrete("rad/s", "speed at the last progress")
    stuck = Discrete("1", "samples at the torque limit since the last progress")
    overcurrent = Discrete("1", "1 once the current has been well beyond its limit")

    def equations(self) -> Equations:
        clock = every(self.period)
        yield when(
            clock,
            self.speed.becomes(self.w),
            self.error.becomes(self.w_ref - self.w),
            self.held_back.becomes(self.excess),
            self.current.becomes(root(self.i_d**2 + self.i_q**2)),
            self.command.becomes(self.u_peak),
        )
        has_progressed = (self.speed - self.w_mark) * self.error > _LEAST_PROGRESS * self.error**2
        is_well = (abs(self.held_back) < _ROUNDING) | has_progressed
        is_beyond = self.current > _OVERCURRENT * self.i_max
        yield when(
            clock,
            self.w_mark.becomes(where(is_well, self.speed, self.w_mark)),
            self.stuck.becomes(where(is_well, 0, minimum(self.stuck + 1, _PATIENCE))),
            self.overcurrent.becomes(where(is_beyond | (self.overcurrent > 0.5), 1, 0)),
        )
        yield when(
            self.stuck >= _PATIENCE,
            log="warning: the speed does not approach its set point, with all the torque that i_max and the voltage "
            "allow. The load or the set point is too high for this drive",
        )
        yield when(
            self.overcurrent > 0.5,
            log="warning: the current is more than 10 % above i_max. The speed is too high for the supply's voltage, "
            "or the current loop needs a shorter period or other gains",
        )
        yield require(
            self.command < _DIVERGED,
            "the current loop is unstable, with too few samples in each electrical turn. Either the load has run away "
            "with the drive, or this speed needs a shorter period",
        )
