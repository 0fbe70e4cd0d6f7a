"""What the continuous and the sampled controllers share."""

import math
from typing import Any, ClassVar

from shaftline.model import Component, Equations, Input, Option, Output, Parameter, require, where
from shaftline.model.control_loops import Loop
from shaftline.model.expr import Value


def anti_windup(default: str) -> Option:
    """Declare `anti_windup`."""
    choices = ("clamping", "conditional", "back_calculation", "none")
    return Option("what the integrator does while the output is limited", default, choices=choices)


def tracking_time() -> Parameter:
    """Declare `Tt`."""
    return Parameter("s", "tracking time of back-calculation; 0 stands for Kp/Ki", 0, at_least=0)


def upper_limit(signal: str, unit: str = "") -> Parameter:
    """Declare `<signal>_max`."""
    return Parameter(f"[{unit or signal}]", f"upper limit of {signal}", math.inf, infinite=True)


def lower_limit(signal: str, unit: str = "") -> Parameter:
    """Declare `<signal>_min`."""
    words = f"lower limit of {signal}, by default -{signal}_max"
    return Parameter(f"[{unit or signal}]", words, lambda self: -getattr(self, f"{signal}_max"), infinite=True)


def output_delay() -> Parameter:
    """Declare `delay`."""
    return Parameter("s", "time from a sample to its output, up to one period", 0, at_least=0)


class Law(Component):
    """The ports and gains of a limited PI."""

    u_s = Input("[u_m]", "set point")
    u_m = Input("", "measurement")
    u_ff = Input("[y]", "feed-forward, added before the limits", default=0)
    manual = Input("1", "above 0.5, the output follows u_manual", default=0)
    u_manual = Input("[y]", "output in manual mode", default=0)
    y = Output("", "limited output")
    Kp: Parameter = Parameter("[y]/[u_m]", "proportional gain")
    Ki: Parameter = Parameter("[y]/[u_m]/s", "integral gain, which is Kp/Ti")
    wp: Parameter = Parameter("1", "weight of the set point in the proportional part", 1, at_least=0)
    y_max: Parameter = upper_limit("y")
    y_min: Parameter = lower_limit("y")
    rate_max: Parameter = Parameter("[y]/s", "fastest change of the output", math.inf, above=0, infinite=True)
    anti_windup: Option = anti_windup("clamping")
    Tt: Parameter = tracking_time()

    _loops: ClassVar = (Loop("u_s", "u_m", ("y",), ("",)),)

    def _proportional(self) -> Any:
        return self.Kp * (self.wp * self.u_s - self.u_m)

    def _integrand(self) -> Any:
        return self.Ki * (self.u_s - self.u_m)

    def _tracking_rate(self) -> Value:
        return where(self.Tt > 0, 1 / self.Tt, abs(self.Ki / self.Kp))

    def _requirements(self, tracks: bool) -> Equations:
        yield require(self.y_min < self.y_max, "y_min must be below y_max")
        if tracks:
            yield require((self.Tt > 0) | (abs(self.Kp) > 0), "back-calculation with Kp = 0 needs a tracking time Tt")


class Differentiating(Law):
    """Adds the parameters of a filtered derivative."""

    Kd: Parameter = Parameter("[y]*s/[u_m]", "derivative gain, which is Kp*Td")
    Tf: Parameter = Parameter("s", "time constant of the derivative's filter", 0.01, above=0)
    wd: Parameter = Parameter("1", "weight of the set point in the derivative part", 0, at_least=0)
