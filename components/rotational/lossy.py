"""A gear whose loss follows its load, and which can stick."""

from collections.abc import Mapping

from shaftline.model import (
    Component,
    Equations,
    Expr,
    Flange,
    Parameter,
    System,
    Table,
    Variable,
    contact,
    der,
    maximum,
    minimum,
)
from shaftline.model.expr import Value
from shaftline.model.ports import loss_port
from shaftline.model.statements import BACKWARD, FORWARD, STUCK

from .bases import support
from .elastic import ElastoBacklash

TURNING = {BACKWARD: "started turning backward", STUCK: "locked", FORWARD: "started turning forward"}
"""The event log's words for a gear."""


def loss_limits(load: Expr, eta: tuple[Expr, Expr], bearing: tuple[Value, Value] = (0, 0)) -> tuple[Expr, Expr]:
    """Compute the torques that a mesh loses on side a.

    Args:
        load: The torque that is left for side b, as seen from a, in N*m. In terms of that, the loss is well defined
            for a self-locking mesh too.
        eta: The efficiency while a drives, and that while b drives.
        bearing: The bearing friction while a drives, and that while b drives, in N*m.

    Returns:
        The loss while it turns backward, and that while it turns forward, in N*m.
    """
    driving = (1 / eta[0] - 1) * load
    driven = (eta[1] - 1) * load
    drags = bearing[0] / eta[0], bearing[1] * abs(eta[1])
    backward = minimum(driving - drags[0], driven - drags[1])
    forward = maximum(driving + drags[0], driven + drags[1])
    return backward, forward


class Meshing(Component):
    """Two shafts in a fixed ratio against their housing, with the loss `tau_loss` on side a."""

    flange_a = Flange()
    flange_b = Flange()
    support = support()
    heat_port = loss_port()
    w_a = Variable("rad/s", "speed of a relative to the housing")
    tau_loss = Variable("N*m", "torque that friction takes from side a")

    def _turn(self, ratio: Expr) -> Equations:
        yield self.flange_a.phi - self.support.phi == ratio * (self.flange_b.phi - self.support.phi)
        yield self.w_a == der(self.flange_a.phi) - der(self.support.phi)
        yield ratio * (self.flange_a.tau - self.tau_loss) + self.flange_b.tau == 0
        yield self.flange_a.tau + self.flange_b.tau + self.support.tau == 0

    def _lose(self, eta: tuple[Expr, Expr], bearing: tuple[Value, Value], log: Mapping[int, str]) -> Equations:
        """Each pair holds the value for a driving, then that for b driving."""
        driving = (1 - eta[0]) * self.flange_a.tau
        driven = (1 - 1 / eta[1]) * self.flange_a.tau
        forward = maximum(driving + bearing[0], driven + bearing[1])
        backward = minimum(driving - bearing[0], driven - bearing[1])
        yield contact(self.w_a, self.tau_loss, (backward, forward), log=log)


class _LossTable(Component):
    """A ratio, and its losses over the speed of side a."""

    ratio: Parameter = Parameter("1", "speed of a over speed of b", nonzero=True)
    eta_mf1: Table = Table("rad/s", "1", "mesh efficiency while a drives", 1, above=0, at_most=1)
    eta_mf2: Table = Table("rad/s", "1", "mesh efficiency while b drives", lambda self: self.eta_mf1, at_most=1)
    tau_bf1: Table = Table("rad/s", "N*m", "bearing friction while a drives", 0, at_least=0)
    tau_bf2: Table = Table("rad/s", "N*m", "bearing friction while b drives", lambda self: self.tau_bf1, at_least=0)


class LossyGear(_LossTable, Meshing):
    """A fixed ratio with mesh efficiency and bearing friction, which sticks while its load cannot overcome them.

    With T the torque on flange a, side b gets ratio*(T - tau_loss). While a turns forward, tau_loss is the larger of
    (1 - eta_mf1)*T + tau_bf1 and (1 - 1/eta_mf2)*T + tau_bf2; backward, it is the mirror image. At rest it takes any
    value between the two. So a load L on b is held by any T from eta_mf2*L/ratio to L/(eta_mf1*ratio).

    The four tables are read at |w_a|. With eta_mf2 at 0 or less the gear is self-locking: no load on b moves it, and a
    must push with -eta_mf2*L/ratio to lower one. Bearing friction then adds |eta_mf2|*tau_bf2 to that.

    Sign convention:
        The ratio counts as in `IdealGear`. While the gear turns, `tau_loss` has the sign of `w_a`.

    Source:
        Modelica Standard Library, `Mechanics.Rotational.Components.LossyGear`. The four tables are the columns of its
        `lossTable`.
    """

    def equations(self) -> Equations:
        eta, bearing = self._losses_at(abs(self.w_a))
        yield from self._turn(self.ratio)
        limits = loss_limits(self.flange_a.tau - self.tau_loss, eta, bearing)
        yield contact(self.w_a, self.tau_loss, limits, log=TURNING)

    def _losses_at(self, speed: Expr) -> tuple[tuple[Expr, Expr], tuple[Expr, Expr]]:
        """Look up the two efficiencies and the two bearing frictions."""
        return (self.eta_mf1(speed), self.eta_mf2(speed)), (self.tau_bf1(speed), self.tau_bf2(speed))


class Gearbox(_LossTable, System):
    """A gear with losses, elasticity and backlash: a `LossyGear`, followed by an `ElastoBacklash` on side b.

    The parts are `lossy_gear` and `elasto_backlash`. It has no inertia, so connect one to each side.

    Sign convention:
        The ratio counts as in `IdealGear`. `c`, `d` and `b` are measured at shaft b.

    Source:
        Modelica Standard Library, `Mechanics.Rotational.Components.Gearbox`. The four tables are the columns of its
        `lossTable`.

    Example:
        >>> from shaftline.components import rotational
        >>> list(rotational.Gearbox(ratio=100, eta_mf1=0.85, c=2e4, d=10, b="0.1 deg"))
        ['lossy_gear', 'elasto_backlash']
    """

    flange_a = Flange()
    flange_b = Flange()
    support = support()
    heat_port = loss_port()
    c: Parameter = Parameter("N*m/rad", "stiffness", above=0)
    d: Parameter = Parameter("N*m*s/rad", "damping in contact", 0, at_least=0)
    b: Parameter = Parameter("rad", "total play", 0, at_least=0)

    def build(self) -> None:
        losses = {name: getattr(self, name) for name in ("eta_mf1", "eta_mf2", "tau_bf1", "tau_bf2")}
        gear = self.add("lossy_gear", LossyGear(ratio=self.ratio, **losses))
        play = self.add("elasto_backlash", ElastoBacklash(c=self.c, d=self.d, b=self.b))
        self.connect(self.flange_a, gear.flange_a)
        self.connect(self.support, gear.support)
        self.connect(gear.flange_b, play.flange_a)
        self.connect(play.flange_b, self.flange_b)
