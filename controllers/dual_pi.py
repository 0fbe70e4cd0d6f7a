"""Structures of two proportional-integral (PI) controllers."""

import math
from typing import ClassVar

from shaftline.components.blocks import Gain
from shaftline.model import Equations, Input, Output, Parameter, require, where
from shaftline.model.control_loops import Loop

from ._law import lower_limit, upper_limit
from ._parts import CoupledSampledPI, Structure


class ParallelDualPI(Structure):
    """Two limited proportional-integral (PI) controllers, `pi1` and `pi2`, that drive two actuators from one error.

    Each has its own integrator and limits. The two can trade against each other, so the steady state depends on the
    path to it.

    Mid-ranging makes it unique. With a finite `T_mid`, the first integrator also gets
    (Ki1/Ki2)*(y2 - y2_preferred)/T_mid, so the first actuator takes over the load as far as its limits allow.

    Sign convention:
        The error is the set point minus the measurement. For an actuator that lowers the measurement, such as a brake's
        current, both gains are negative.

    Typical values:
        In the scaled units of `systems.MRBrakeRig`, the source has Kp1 = 2.33 and Ki1 = 4 for a brake's gap, and
        Kp2 = -2.33 and Ki2 = -12 for its current.

    Source:
        S. O. W. Khafaji, Sensitivity Analysis and Optimal Design of Conventional and Magnetorheological Fluid Brakes,
        PhD dissertation, University of Missouri, 2018, chapters 5 to 7, for the structure without mid-ranging.

    Example:
        >>> from shaftline import controllers
        >>> controller = controllers.ParallelDualPI(
        ...     Kp1=2.33, Ki1=4, y1_min=0.1, y1_max=3, Kp2=-2.33, Ki2=-12, y2_min=0, y2_max=1
        ... )
        >>> list(controller)
        ['pi1', 'pi2']
    """

    u_s = Input("[u_m]", "set point")
    u_m = Input("", "measurement")
    y1 = Output("", "command to the first actuator")
    y2 = Output("", "command to the second actuator")
    Kp1: Parameter = Parameter("[y1]/[u_m]", "proportional gain of the first PI")
    Ki1: Parameter = Parameter("[y1]/[u_m]/s", "integral gain of the first PI")
    y1_max: Parameter = upper_limit("y1")
    y1_min: Parameter = lower_limit("y1")
    Kp2: Parameter = Parameter("[y2]/[u_m]", "proportional gain of the second PI")
    Ki2: Parameter = Parameter("[y2]/[u_m]/s", "integral gain of the second PI")
    y2_max: Parameter = upper_limit("y2")
    y2_min: Parameter = lower_limit("y2")
    y2_preferred: Parameter = Parameter("[y2]", "value to which mid-ranging returns y2", 0)
    T_mid: Parameter = Parameter("s", "time scale of mid-ranging; infinite for none", math.inf, above=0, infinite=True)

    _loops: ClassVar = (Loop("u_s", "u_m", ("y1", "y2"), ("1", "2")),)

    def build(self) -> None:
        handover = where(self.T_mid < math.inf, self.Ki1 / self.Ki2 / self.T_mid, 0)
        first = self._add_pi("pi1", **self._numbered(1), k_track=handover, track_offset=self.y2_preferred)
        second = self._add_pi("pi2", **self._numbered(2))
        self.connect(self.u_s, first.u_s, second.u_s)
        self.connect(self.u_m, first.u_m, second.u_m)
        self.connect(first.y, self.y1)
        self.connect(second.y, self.y2, first.u_track)

    def equations(self) -> Equations:
        yield from super().equations()
        off = self.T_mid >= math.inf
        reachable = (self.y2_preferred >= self.y2_min) & (self.y2_preferred <= self.y2_max)
        yield require(off | (abs(self.Ki1 * self.Ki2) > 0), "mid-ranging needs both Ki1 and Ki2 other than 0")
        yield require(off | reachable, "y2_preferred must lie between y2_min and y2_max")


class CascadePI(Structure):
    """An outer proportional-integral (PI) controller, `pi1`, whose output is the set point of an inner one, `pi2`.

    While the inner one is limited, the outer integrator is wound back, with the inner integral time Kp2/Ki2 as its
    tracking time. `wp` acts on the outer one, and `delay` on the inner one.

    Sign convention:
        Each error is a set point minus its measurement. The inner gains are positive if `y` raises `u_m2`, and the
        outer gains are positive if `u_m2` raises `u_m1`.
    """

    u_s = Input("[u_m1]", "set point of the outer loop")
    u_m1 = Input("", "measurement of the outer loop")
    u_m2 = Input("", "measurement of the inner loop")
    y = Output("", "command to the actuator")
    Kp1: Parameter = Parameter("[u_m2]/[u_m1]", "proportional gain of the outer PI")
    Ki1: Parameter = Parameter("[u_m2]/[u_m1]/s", "integral gain of the outer PI")
    y1_max: Parameter = upper_limit("y1", "u_m2")
    y1_min: Parameter = lower_limit("y1", "u_m2")
    Kp2: Parameter = Parameter("[y]/[u_m2]", "proportional gain of the inner PI")
    Ki2: Parameter = Parameter("[y]/[u_m2]/s", "integral gain of the inner PI")
    y_max: Parameter = upper_limit("y")
    y_min: Parameter = lower_limit("y")

    _loops: ClassVar = (
        Loop("pi2.u_s", "u_m2", ("y",), ("2",), ("pi2.u_s",)),
        Loop("u_s", "u_m1", ("pi2.u_s",), ("1",)),
    )

    def build(self) -> None:
        winding = where(abs(self.Kp2) > 0, abs(self.Ki2 / self.Kp2) / self.Kp2, 0) if self.anti_windup != "none" else 0
        undelayed = {"delay": 0} if self.sampled else {}
        outer = self._add_pi("pi1", **self._numbered(1), k_track=winding, **undelayed)
        inner = self._add_pi("pi2", **self._numbered(2), y_min=self.y_min, y_max=self.y_max, wp=1)
        self.connect(self.u_s, outer.u_s)
        self.connect(self.u_m1, outer.u_m)
        self.connect(outer.y, inner.u_s)
        self.connect(self.u_m2, inner.u_m)
        self.connect(inner.excess, outer.u_track)
        self.connect(inner.y, self.y)


class CoupledDualPI(Structure):
    """Two proportional-integral (PI) loops that disturb each other, with an optional static decoupler.

    If v1 and v2 are what `pi1` and `pi2` ask for, y1 = clip(v1 + d12*v2) and y2 = clip(v2 + d21*v1). For a plant with
    the static gains g, d12 = -g12/g11 and d21 = -g21/g22 decouple it.

    Sign convention:
        Each error is a set point minus its measurement. A loop's gains are positive if its actuator raises its
        measurement. The decoupler's terms are added to the outputs.
    """

    u_s1 = Input("[u_m1]", "set point of the first loop")
    u_m1 = Input("", "measurement of the first loop")
    u_s2 = Input("[u_m2]", "set point of the second loop")
    u_m2 = Input("", "measurement of the second loop")
    y1 = Output("", "command to the first actuator")
    y2 = Output("", "command to the second actuator")
    Kp1: Parameter = Parameter("[y1]/[u_m1]", "proportional gain of the first loop")
    Ki1: Parameter = Parameter("[y1]/[u_m1]/s", "integral gain of the first loop")
    y1_max: Parameter = upper_limit("y1")
    y1_min: Parameter = lower_limit("y1")
    Kp2: Parameter = Parameter("[y2]/[u_m2]", "proportional gain of the second loop")
    Ki2: Parameter = Parameter("[y2]/[u_m2]/s", "integral gain of the second loop")
    y2_max: Parameter = upper_limit("y2")
    y2_min: Parameter = lower_limit("y2")
    d12: Parameter = Parameter("[y1]/[y2]", "decoupler, from the second loop to the first actuator", 0)
    d21: Parameter = Parameter("[y2]/[y1]", "decoupler, from the first loop to the second actuator", 0)

    _loops: ClassVar = (Loop("u_s1", "u_m1", ("y1",), ("1",)), Loop("u_s2", "u_m2", ("y2",), ("2",)))
    _sampled_pi: ClassVar = CoupledSampledPI

    def build(self) -> None:
        for number in (1, 2):
            self._add_pi(f"pi{number}", **self._numbered(number))
        for own, other in ((1, 2), (2, 1)):
            decoupler = self.add(f"decoupler{own}{other}", Gain(k=getattr(self, f"d{own}{other}")))
            self.connect(f"u_s{own}", f"pi{own}.u_s")
            self.connect(f"u_m{own}", f"pi{own}.u_m")
            self.connect(f"pi{own}.y", f"y{own}")
            self.connect(f"pi{other}.own", decoupler.u)
            self.connect(decoupler.y, f"pi{own}.u_ff")


class ScheduledDualPI(Structure):
    """Two sets of proportional-integral (PI) gains for one actuator, blended by a scheduling signal.

    The first set acts where `u_schedule` is `at1`, and the second where it is `at2`. In between they are interpolated
    linearly, and beyond they are held. They share one integrator, of Ki*e, so a change of the gains gives no bump.

    Sign convention:
        The error is the set point minus the measurement. The gains are positive if `y` raises the measurement, and
        negative if it lowers it.
    """

    u_s = Input("[u_m]", "set point")
    u_m = Input("", "measurement")
    u_schedule = Input("", "scheduling signal")
    y = Output("", "command to the actuator")
    at1: Parameter = Parameter("[u_schedule]", "where the first gains act")
    Kp1: Parameter = Parameter("[y]/[u_m]", "first proportional gain")
    Ki1: Parameter = Parameter("[y]/[u_m]/s", "first integral gain")
    at2: Parameter = Parameter("[u_schedule]", "where the second gains act")
    Kp2: Parameter = Parameter("[y]/[u_m]", "second proportional gain")
    Ki2: Parameter = Parameter("[y]/[u_m]/s", "second integral gain")
    y_max: Parameter = upper_limit("y")
    y_min: Parameter = lower_limit("y")

    _loops: ClassVar = (
        Loop("u_s", "u_m", ("y",), ("1",), schedule=("u_schedule", "at1", "at2")),
        Loop("u_s", "u_m", ("y",), ("2",), schedule=("u_schedule", "at1", "at2")),
    )

    def build(self) -> None:
        second = {"Kp_far": self.Kp2, "Ki_far": self.Ki2, "near": self.at1, "far": self.at2, "scheduled": True}
        self._add_pi("pi", **self._numbered(1), **second, y_min=self.y_min, y_max=self.y_max)
        for port in ("u_s", "u_m", "u_schedule", "y"):
            self.connect(port, f"pi.{port}")

    def equations(self) -> Equations:
        yield from super().equations()
        yield require(abs(self.at2 - self.at1) > 0, "at1 and at2 must differ")
