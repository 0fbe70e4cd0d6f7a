"""Parts of our library, adapted to the names and meanings that the Modelica Standard Library (MSL) gives them.

The built-in text names one as in `shaftline_part("builtin.Clutch")`.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

from shaftline.components import blocks, rotational, translational
from shaftline.model import (
    Component,
    Equations,
    Expr,
    Parameter,
    Table,
    Variable,
    dissipates,
    supplies,
    where,
)
from shaftline.model.expr import Equation, Value
from shaftline.model.parameters import Curve
from shaftline.model.ports import loss_port
from shaftline.model.statements import FORWARD, OPEN, Contact, Energy, Heats, Initially

if TYPE_CHECKING:
    from shaftline.model.expr import Condition


class _ExtendedCurve(Curve):
    __slots__ = ()

    def __call__(self, x: Value, *, events: bool = False, extrapolate: bool = True) -> Expr:
        return super().__call__(x, events=events, extrapolate=extrapolate)


class _ExtendedTable(Table):
    """A table that goes on with its last slope beyond its ends, as MSL's friction tables do."""

    _curve_type = _ExtendedCurve


class _Lossy(Component):
    """Gives off its losses through `heatPort`, and does not feel that port's temperature."""

    heat_port: Any = None
    heatPort = loss_port()


class _Rubbing(_Lossy):
    """Declares the state of its friction contact as variables, so that equations can read it."""

    mode = Variable("1", "-1 slipping backward, 0 stuck, 1 slipping forward, 2 open")
    locked = Variable("1", "1 while it sticks")
    free = Variable("1", "1 while it is open")

    def equations(self) -> Equations:
        for statement in super().equations():
            if isinstance(statement, Contact) and not statement.name:
                yield self._adapted(statement)
                yield self.mode == statement.mode
                yield self.locked == where(statement.stuck, 1, 0)
                yield self.free == where(statement.mode > (FORWARD + OPEN) / 2, 1, 0)
            else:
                yield statement

    def _adapted(self, friction: Contact) -> Contact:
        return friction


class _Pressed(_Rubbing):
    """A clutch or brake whose normal force `fn` follows the command below zero too."""

    heat_port: Any = property(lambda self: self.heatPort)
    fade: Any = None
    fn: Any
    fn_max: Any
    f_normalized: Any

    def equations(self) -> Equations:
        for statement in super().equations():
            if isinstance(statement, Equation) and statement.left is self.fn:
                yield self.fn == self.fn_max * self.f_normalized
            elif not isinstance(statement, Heats):
                yield statement

    def _fade(self) -> Any:
        return 1


class Damper(_Lossy, rotational.Damper):
    """MSL's rotational damper."""


class SpringDamper(_Lossy, rotational.SpringDamper):
    """MSL's rotational spring and damper."""


class ElastoBacklash(_Lossy, rotational.ElastoBacklash):
    """MSL's backlash. What the spring holds as the flanks part is lost, but MSL does not count it as heat."""

    lossPower = Variable("W", "power that becomes heat")

    def equations(self) -> Equations:
        """State the library part's equations, with MSL's share of the losses as heat."""
        for statement in super().equations():
            if isinstance(statement, Energy) and statement.kind == "dissipated":
                has_parted = (self.b > 0) & (abs(self.tau) <= 0)
                yield self.lossPower == where(has_parted, 0, statement.value)
                yield dissipates(self.lossPower)
                yield supplies(self.lossPower - statement.value)
            else:
                yield statement


class ElastoBacklash2(ElastoBacklash):
    """MSL's backlash whose damper acts in full from the moment of impact."""

    @staticmethod
    def _flank(touching: Condition, elastic: Expr, damping: Expr) -> Expr:
        return where(touching & (elastic + damping > 0), elastic + damping, 0)


class BearingFriction(_Rubbing, rotational.BearingFriction):
    """MSL's bearing friction."""

    tau_pos: Table = _ExtendedTable("rad/s", "N*m", "sliding torque over speed", at_least=0)


class Brake(_Pressed, rotational.Brake):
    """MSL's rotational brake."""

    mu: Table = _ExtendedTable("rad/s", "1", "friction coefficient over speed", at_least=0)


class Clutch(_Pressed, rotational.Clutch):
    """MSL's clutch."""

    mu: Table = _ExtendedTable("rad/s", "1", "friction coefficient over slip speed", at_least=0)


class OneWayClutch(_Rubbing, rotational.OneWayClutch):
    """MSL's clutch with a freewheel."""

    mu: Table = _ExtendedTable("rad/s", "1", "friction coefficient over slip speed", at_least=0)


class LossyGear(_Rubbing, rotational.LossyGear):
    """MSL's lossy gear, which never sticks if it has no losses."""

    eta_1: Table = _ExtendedTable("rad/s", "1", "mesh efficiency while a drives", above=0, at_most=1)
    eta_2: Table = _ExtendedTable("rad/s", "1", "mesh efficiency while b drives", at_most=1)
    bearing_1: Table = _ExtendedTable("rad/s", "N*m", "bearing friction while a drives")
    bearing_2: Table = _ExtendedTable("rad/s", "N*m", "bearing friction while b drives")
    losses: Parameter = Parameter("1", "above zero if there are any losses", at_least=0)
    # In MSL, these four are the values at the present speed.
    eta_mf1: Any = Variable("1", "mesh efficiency while a drives")
    eta_mf2: Any = Variable("1", "mesh efficiency while b drives")
    tau_bf1: Any = Variable("N*m", "bearing friction while a drives")
    tau_bf2: Any = Variable("N*m", "bearing friction while b drives")

    def equations(self) -> Equations:
        """State the library part's equations, and look up the losses."""
        yield from super().equations()
        speed = abs(self.w_a)
        yield self.eta_mf1 == self.eta_1(speed)
        yield self.eta_mf2 == self.eta_2(speed)
        yield self.tau_bf1 == abs(self.bearing_1(speed))
        yield self.tau_bf2 == abs(self.bearing_2(speed))

    def _losses_at(self, speed: Expr) -> tuple[tuple[Expr, Expr], tuple[Expr, Expr]]:
        return (self.eta_1(speed), self.eta_2(speed)), (abs(self.bearing_1(speed)), abs(self.bearing_2(speed)))

    def _adapted(self, friction: Contact) -> Contact:
        return dataclasses.replace(friction, engaged=self.losses > 0)


class LinearDamper(_Lossy, translational.Damper):
    """MSL's translational damper."""


class LinearSpringDamper(_Lossy, translational.SpringDamper):
    """MSL's translational spring and damper."""


class ElastoGap(_Lossy, translational.ElastoGap):
    """MSL's elastic contact, whose stiffness is given by one point of its curve."""

    f_ref: Parameter = Parameter("N", "spring force at the depth s_ref", at_least=0)
    s_ref: Parameter = Parameter("m", "depth at which the spring force is f_ref", above=0)

    def _spring_force(self, depth: Expr) -> Expr:
        force: Expr = self.f_ref * (depth / self.s_ref) ** self.n
        return force


class SupportFriction(_Rubbing, translational.SupportFriction):
    """MSL's friction in a guide."""

    f_pos: Table = _ExtendedTable("m/s", "N", "sliding force over speed", at_least=0)


class LinearBrake(_Pressed, translational.Brake):
    """MSL's translational brake."""

    mu: Table = _ExtendedTable("m/s", "1", "friction coefficient over speed", at_least=0)


class MassWithStopAndFriction(_Rubbing, translational.MassWithStopAndFriction):
    """MSL's mass between stops, whose force `f` includes that of a stop."""

    f_friction = Variable("N", "friction force that holds the mass back")
    stopped = Variable("1", "-1 at the lower stop, 1 at the upper stop, and 0 between them")

    def equations(self) -> Equations:
        """State the library part's equations, with the friction force under a name of its own."""
        for statement in super().equations():
            yield statement
            if isinstance(statement, Contact) and statement.name:
                side = where(2 * self.s > self.smin + self.smax, 1, -1)
                yield self.stopped == where(statement.engaged, side, 0)
                # What an impact takes is lost, but MSL does not count it as heat.
                yield dissipates(-statement.force * statement.slip)
                yield supplies(-statement.force * statement.slip)
        yield self.f == self.f_friction + self.f_stop

    def _adapted(self, friction: Contact) -> Contact:
        has_friction = self.F_Coulomb + self.F_Stribeck + self.F_prop > 0
        return dataclasses.replace(friction, force=self.f_friction, engaged=has_friction)

    def _net_force(self) -> Expr:
        return self.flange_a.f + self.flange_b.f - self.f_friction - self.f_stop


class SlewRateLimiter(blocks.SlewRateLimiter):
    """MSL's rate limiter, whose start is given by the text's initial equations."""

    def equations(self) -> Equations:
        """State the library part's equations, without its default start."""
        return [statement for statement in super().equations() if not isinstance(statement, Initially)]


class _Counted(Component):
    """A periodic source that ends after a number of periods."""

    nperiod: Parameter = Parameter("1", "number of periods; below zero, there is no end", -1)
    period: Any

    def _shape(self, elapsed: Expr) -> Any:
        is_on = (self.nperiod < 0) | (elapsed < self.nperiod * self.period)
        return where(is_on, self._pulse(elapsed), 0)

    def _pulse(self, elapsed: Expr) -> Any:
        return super()._shape(elapsed)  # type: ignore[misc]


class Pulse(_Counted, blocks.Pulse):
    """MSL's rectangular pulses."""


class SawTooth(_Counted, blocks.SawTooth):
    """MSL's saw tooth."""


class Trapezoid(_Counted, blocks.Pulse):
    """MSL's pulses with sloping flanks."""

    duty: Any = None
    rising: Parameter = Parameter("s", "duration of the rise", at_least=0)
    width: Parameter = Parameter("s", "duration of the top", at_least=0)
    falling: Parameter = Parameter("s", "duration of the fall", at_least=0)

    def _pulse(self, elapsed: Expr) -> Any:
        into = self._into_period(elapsed)
        end = self.rising + self.width + self.falling
        after_top = where(into < end, (end - into) / self.falling, 0)
        after_rise = where(into < self.rising + self.width, 1, after_top)
        return self.amplitude * where((into < self.rising) & (self.rising > 0), into / self.rising, after_rise)
