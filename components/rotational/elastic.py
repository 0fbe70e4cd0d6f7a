"""Springs, dampers, and elastic contact."""

from shaftline.model import Deflection, Equations, Expr, Parameter, dissipates, free_play, require, stores, when, where
from shaftline.model.functions import play_energy
from shaftline.model.ports import loss_port

from ..laws import one_sided
from .bases import Compliant


class _Elastic(Compliant):
    c: Parameter = Parameter("N*m/rad", "stiffness", at_least=0)
    phi_rel = Deflection("rad", "angle of b minus a")


class Spring(_Elastic):
    """A linear torsion spring: tau = c*(phi_rel - phi_rel0).

    Sign convention:
        `phi_rel` is the angle of b minus that of a. A positive `tau` turns a forward and holds b back, so `tau` is
        negative while a drives b forward.

    Source:
        Modelica Standard Library, `Mechanics.Rotational.Components.Spring`.
    """

    phi_rel0: Parameter = Parameter("rad", "twist at which it is unloaded", 0)

    def equations(self) -> Equations:
        yield from super().equations()
        twist = self.phi_rel - self.phi_rel0
        yield self.tau == self.c * twist
        yield stores(self.c / 2 * twist**2)


class Damper(Compliant):
    """A linear viscous damper: tau = d*w_rel.

    Sign convention:
        `w_rel` is the speed of b minus that of a. A positive `tau` turns a forward and holds b back.

    Source:
        Modelica Standard Library, `Mechanics.Rotational.Components.Damper`.
    """

    heat_port = loss_port()
    d: Parameter = Parameter("N*m*s/rad", "damping", at_least=0)

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.tau == self.d * self.w_rel
        yield dissipates(self.tau * self.w_rel)


class SpringDamper(_Elastic):
    """A linear spring and damper in parallel: tau = c*(phi_rel - phi_rel0) + d*w_rel.

    Sign convention:
        `phi_rel` is the angle of b minus that of a. A positive `tau` turns a forward and holds b back, so `tau` is
        negative while a drives b forward.

    Typical values:
        `systems.Chassis` takes c = 5,200 N*m/rad and d = 20 N*m*s/rad for a car's drive shaft (assumed).

    Source:
        Modelica Standard Library, `Mechanics.Rotational.Components.SpringDamper`.

    Example:
        >>> from shaftline.components import rotational
        >>> shaft = rotational.SpringDamper(c="90 N*m/deg", d=20)
        >>> round(shaft.c)
        5157
    """

    heat_port = loss_port()
    d: Parameter = Parameter("N*m*s/rad", "damping", at_least=0)
    phi_rel0: Parameter = Parameter("rad", "twist at which it is unloaded", 0)

    def equations(self) -> Equations:
        yield from super().equations()
        twist = self.phi_rel - self.phi_rel0
        yield self.tau == self.c * twist + self.d * self.w_rel
        yield stores(self.c / 2 * twist**2)
        yield dissipates(self.d * self.w_rel * self.w_rel)


class _Play(_Elastic):
    heat_port = loss_port()
    d: Parameter = Parameter("N*m*s/rad", "damping in contact", 0, at_least=0)

    _flank = staticmethod(one_sided)

    def _between(self, low: Expr, high: Expr, *, is_backlash: bool = False) -> Equations:
        above = self.phi_rel > high
        below = self.phi_rel < low
        depth = where(above | (high <= low), self.phi_rel - high, where(below, self.phi_rel - low, 0))
        spring = self.c * depth
        damper = self.d * self.w_rel
        forward = above & (high > low)
        backward = below & (high > low)
        flanks = self._flank(forward, spring, damper) - self._flank(backward, -spring, -damper)
        torque = where(high > low, flanks, spring + damper)
        energy = self.c / 2 * depth**2
        if is_backlash:
            is_open = ~(above | below) & (high > low)
            torque = free_play(torque, is_open, self.c * self.phi_rel + damper)
            energy = play_energy(energy, is_open, self.c / 2 * self.phi_rel**2)
        yield self.tau == torque
        yield stores(energy)
        yield dissipates((self.tau - spring) * self.w_rel)
        yield when(forward, log="made contact forward")
        yield when(backward, log="made contact backward")


class ElastoBacklash(_Play):
    """A spring and damper behind free play. In contact it only pushes, and its torque starts from zero.

    The play `b` is the whole width, so contact begins at a twist of b/2 to each side of `phi_rel0`. The damper's torque
    is capped at the spring's.

    Sign convention:
        `phi_rel` is the angle of b minus that of a. A positive `tau` turns a forward and holds b back, so `tau` is
        negative while a drives b forward.

    Source:
        Modelica Standard Library, `Mechanics.Rotational.Components.ElastoBacklash`.
    """

    b: Parameter = Parameter("rad", "total play", at_least=0)
    phi_rel0: Parameter = Parameter("rad", "twist at the middle of the play", 0)

    def equations(self) -> Equations:
        yield from super().equations()
        yield from self._between(self.phi_rel0 - self.b / 2, self.phi_rel0 + self.b / 2, is_backlash=True)


class EndStop(_Play):
    """Elastic stops at both ends of a range of twist. Each only pushes, and its torque starts from zero.

    Sign convention:
        `phi_rel` is the angle of b minus that of a. `tau` is positive at the upper stop, where it holds b back, and
        negative at the lower stop.
    """

    phi_min: Parameter = Parameter("rad", "twist at the lower stop", infinite=True)
    phi_max: Parameter = Parameter("rad", "twist at the upper stop", infinite=True)

    def equations(self) -> Equations:
        yield from super().equations()
        yield from self._between(self.phi_min, self.phi_max)
        yield require(self.phi_min < self.phi_max, "phi_min must be below phi_max")
