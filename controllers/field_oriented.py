"""Speed control of a permanent-magnet synchronous machine."""

from typing import ClassVar

from shaftline.model import Equations, Input, Output, Parameter, System, require
from shaftline.model.control_loops import Loop

from ._field_oriented_parts import (
    CurrentStage,
    MachineData,
    MonitorStage,
    ReferenceStage,
    SpeedStage,
    Stage,
    VoltageStage,
)

_TRACKING_PERIODS = 4
"""The default tracking time of the current loops, in samples. It suits a bandwidth of a 25th of the sampling rate."""


class FieldOrientedPI(System, Stage, MachineData):
    """Sampled, cascaded proportional-integral (PI) control of a permanent-magnet synchronous machine's speed.

    Its part `speed` asks for a torque. `reference` limits that to what the current and the voltage allow, and picks
    the currents that give the most torque per ampere. Where the voltage command passes k_voltage*v_dc/√3, an integrator
    weakens the field. At the current limit, it waits until half of the remaining voltage is used up too. `current` has
    a PI for each axis, and `voltage` limits their command and delays it by one sample. Both loops are wound back by
    what their limits hold back. `monitor` warns if the speed stays away from its set point at the torque limit, or if
    the current gets out of control.

    The current gains are those of the quadrature (q) axis. The direct (d) axis gets L_d/L_q times as much. `tune`
    designs the current loop first, and then the speed loop.

    Sign convention:
        All gains are positive. Currents flow into the machine, and a positive `i_q` raises `w`.

    Typical values:
        For a speed bandwidth a and an inertia J, Kp_speed = 2*a*J, Ki_speed = a^2*J and Tt_speed = 1/a. For a current
        bandwidth b, Kp_current = 2*b*L_q, Ki_current = b^2*L_q and Tt_current = 1/b. With the set-point weights of 0.5,
        each loop then follows its set point like a first-order lag.

    Source:
        The current-vector control of motulator 0.5.0, by Aalto University, with a position sensor. Its tables of
        currents are computed at each sample here, and the limits of torque and current count the resistance.

    Example:
        >>> from shaftline import controllers
        >>> controller = controllers.FieldOrientedPI(
        ...     pole_pairs=3, R=3.6, L_d="36 mH", L_q="51 mH", psi_f=0.545, i_max=9.12, period="250 us",
        ...     Kp_speed=0.754, Ki_speed=9.475, Kp_current=128.2, Ki_current=80536, k_weakening=7.407,
        ... )  # fmt: skip
        >>> list(controller)
        ['speed', 'reference', 'current', 'voltage', 'monitor']
    """

    w_ref = Input("rad/s", "speed set point")
    w = Input("rad/s", "measured speed of the shaft")
    i_d = Input("A", "measured current in the direct axis")
    i_q = Input("A", "measured current in the quadrature axis")
    v_dc = Input("V", "measured supply voltage of the inverter")
    u_d = Output("V", "voltage command for the direct axis")
    u_q = Output("V", "voltage command for the quadrature axis")
    R: Parameter = Parameter("ohm", "resistance of a phase", at_least=0)
    psi_f: Parameter = Parameter("V*s", "peak flux linkage of a phase with the magnets", above=0)
    i_max: Parameter = Parameter("A", "largest peak current of a phase", above=0)
    Kp_speed: Parameter = Parameter("N*m*s/rad", "proportional gain of the speed", above=0)
    Ki_speed: Parameter = Parameter("N*m/rad", "integral gain of the speed", at_least=0)
    wp_speed: Parameter = Parameter("1", "weight of the speed's set point in its proportional part", 0.5, at_least=0)
    Tt_speed: Parameter = Parameter("s", "tracking time of the speed loop; 0 stands for Kp/Ki", 0, at_least=0)
    Kp_current: Parameter = Parameter("V/A", "proportional gain of the current", above=0)
    Ki_current: Parameter = Parameter("V/A/s", "integral gain of the current", at_least=0)
    wp_current: Parameter = Parameter("1", "weight of the currents' set points likewise", 0.5, at_least=0)
    Tt_current: Parameter = Parameter(
        "s",
        "tracking time of the current loops, by default four periods",
        lambda self: _TRACKING_PERIODS * self.period,
        above=0,
    )
    k_voltage: Parameter = Parameter("1", "share of v_dc/√3 at which field weakening starts", 0.95, above=0, at_most=1)
    k_weakening: Parameter = Parameter("A/(V*s)", "integral gain of field weakening", above=0)

    # The current loop is designed with both of its set points held, since field weakening is an outer loop too.
    _loops: ClassVar = (
        Loop("current.i_q_ref", "i_q", ("current.y_q",), ("_current",), ("current.i_d_ref", "current.i_q_ref")),
        Loop("w_ref", "w", ("reference.tau_ref",), ("_speed",)),
    )

    def build(self) -> None:
        machine = {"period": self.period, "pole_pairs": self.pole_pairs, "L_d": self.L_d, "L_q": self.L_q}
        speed_gains = {"Kp": self.Kp_speed, "Ki": self.Ki_speed, "wp": self.wp_speed, "Tt": self.Tt_speed}
        current_gains = {"Kp": self.Kp_current, "Ki": self.Ki_current, "wp": self.wp_current, "Tt": self.Tt_current}
        weakening = {"k_voltage": self.k_voltage, "k_weakening": self.k_weakening}
        speed = self.add("speed", SpeedStage(period=self.period, **speed_gains))
        limits = {"R": self.R, "psi_f": self.psi_f, "i_max": self.i_max}
        reference = self.add("reference", ReferenceStage(**limits, **machine, **weakening))
        current = self.add("current", CurrentStage(**machine, **current_gains))
        voltage = self.add("voltage", VoltageStage(period=self.period, Tt=self.Tt_current))
        monitor = self.add("monitor", MonitorStage(period=self.period, i_max=self.i_max))
        self.connect(self.w_ref, speed.u_s, monitor.w_ref)
        self.connect(self.w, speed.u_m, reference.w, current.w, monitor.w)
        self.connect(self.v_dc, reference.v_dc, voltage.v_dc)
        self.connect(speed.y, reference.tau_ref)
        self.connect(reference.excess, speed.excess, monitor.excess)
        self.connect(voltage.u_peak, reference.u_peak, monitor.u_peak)
        for axis in ("d", "q"):
            self.connect(f"i_{axis}", f"current.i_{axis}", f"monitor.i_{axis}")
            self.connect(f"reference.i_{axis}_ref", f"current.i_{axis}_ref")
            self.connect(f"current.y_{axis}", f"voltage.y_{axis}")
            self.connect(f"voltage.excess_{axis}", f"current.excess_{axis}")
            self.connect(f"voltage.shortfall_{axis}", f"current.shortfall_{axis}")
            self.connect(f"voltage.u_{axis}", f"u_{axis}")

    def equations(self) -> Equations:
        yield require(self.Tt_current >= self.period, "Tt_current must be at least one period. Sample faster")
