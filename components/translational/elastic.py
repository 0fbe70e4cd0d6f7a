"""Springs, dampers, and elastic contact."""

from shaftline.model import Deflection, Equations, Expr, Parameter, dissipates, maximum, stores, when, where
from shaftline.model.ports import loss_port

from ..laws import one_sided
from .bases import Compliant


class _Elastic(Compliant):
    c: Parameter = Parameter("N/m", "stiffness", at_least=0)
    s_rel0: Parameter = Parameter("m", "length at which it is unloaded", 0)
    stretch = Deflection("m", "length beyond the unloaded length")

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.stretch == self.s_rel - self.s_rel0


class Spring(_Elastic):
    """A linear spring: f = c*(s_rel - s_rel0).

    Sign convention:
        `s_rel` is the position of b minus that of a. `f` is positive in tension, when it pulls a forward and holds b
        back.

    Source:
        Modelica Standard Library, `Mechanics.Translational.Components.Spring`.
    """

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.f == self.c * self.stretch
        yield stores(self.c / 2 * self.stretch**2)


class Damper(Compliant):
    """A linear viscous damper: f = d*v_rel.

    Sign convention:
        `v_rel` is the speed of b minus that of a. A positive `f` pulls a forward and holds b back.

    Source:
        Modelica Standard Library, `Mechanics.Translational.Components.Damper`.
    """

    heat_port = loss_port()
    d: Parameter = Parameter("N*s/m", "damping", at_least=0)

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.f == self.d * self.v_rel
        yield dissipates(self.f * self.v_rel)


class SpringDamper(_Elastic):
    """A linear spring and damper in parallel: f = c*(s_rel - s_rel0) + d*v_rel.

    Sign convention:
        `s_rel` is the position of b minus that of a. `f` is positive in tension, when it pulls a forward and holds b
        back.

    Source:
        Modelica Standard Library, `Mechanics.Translational.Components.SpringDamper`.

    Example:
        >>> from shaftline.components import translational
        >>> mount = translational.SpringDamper(c="200 N/mm", d=500)
        >>> round(mount.c)
        200000
    """

    heat_port = loss_port()
    d: Parameter = Parameter("N*s/m", "damping", at_least=0)

    def equations(self) -> Equations:
        yield from super().equations()
        yield self.f == self.c * self.stretch + self.d * self.v_rel
        yield stores(self.c / 2 * self.stretch**2)
        yield dissipates(self.d * self.v_rel * self.v_rel)


class ElastoGap(_Elastic):
    """An elastic end stop, which acts while its length is below `s_rel0`. It only pushes, from zero force.

    Sign convention:
        `s_rel` is the position of b minus that of a. `f` counts tension as positive, so it is negative in contact.

    Typical values:
        n = 1 for a linear stop, and 1.5 for the Hertzian contact of two spheres.

    Source:
        Modelica Standard Library, `Mechanics.Translational.Components.ElastoGap`.
    """

    heat_port = loss_port()
    c: Parameter = Parameter("N/m", "stiffness; the force at a depth of p metres is c*p^n", at_least=0)
    d: Parameter = Parameter("N*s/m", "damping in contact", 0, at_least=0)
    n: Parameter = Parameter("1", "exponent of the depth", 1, at_least=1)

    def equations(self) -> Equations:
        yield from super().equations()
        touching = self.stretch < 0
        depth = where(touching, maximum(-self.stretch, 0), 0)
        spring = self._spring_force(depth)
        yield self.f == -one_sided(touching, spring, -self.d * self.v_rel)
        yield stores(spring * depth / (self.n + 1))
        yield dissipates((self.f + spring) * self.v_rel)
        yield when(touching, log="made contact")

    def _spring_force(self, depth: Expr) -> Expr:
        force: Expr = self.c * depth**self.n
        return force
