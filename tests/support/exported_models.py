"""Models that between them use all that the export to Modelica writes. Their values are arbitrary."""

import itertools

import shaftline as sl
from shaftline.components import blocks, electrical, rotational, thermal, translational
from shaftline.controllers import SampledPI


def _chain(system, name, *parts):
    """Add some mechanical parts, and join each to the next."""
    added = [system.add(f"{name}{number}", part) for number, part in enumerate(parts, 1)]
    for left, right in itertools.pairwise(added):
        system.connect(getattr(left, "flange_b", None) or left.flange, getattr(right, "flange_a", None) or right.flange)
    return added


def standard_mechanics():
    """The mechanical parts whose equivalents in the Modelica Standard Library (MSL) need modifiers."""
    r, t, rig = rotational, translational, sl.System()
    wave = rig.add("wave", blocks.Sine(amplitude=3, f=1, phase=0.3, offset=0.5))
    press = rig.add("press", blocks.Pulse(duty=0.3, period=0.7, start_time=0.1))
    housing = rig.add("housing", r.Inertia(J=5))
    plate = rig.add("plate", thermal.HeatCapacitor(C=10))
    rubbing = [[1, 0.5], [3, 0.3]]  # the speeds go beyond both ends

    drive, _, _, clutch, _, gear, *_ = _chain(
        rig, "a", r.Speed(exact=False, f_crit=2), r.SpringDamper(c=50, d=1, phi_rel0=0.1), r.Inertia(J=0.1),
        r.Clutch(fn_max=4, mu=rubbing, peak=1.2), r.Inertia(J=0.2, start={"w": -6}),
        r.LossyGear(ratio=2, eta_mf1=[[0, 0.8], [2, 0.9]], tau_bf1=[[1, 0.01], [4, 0.05]]), r.Inertia(J=0.3),
        r.QuadraticSpeedDependentTorque(tau_nominal=-0.1, w_nominal=2),
    )  # fmt: skip
    rig.connect(wave.y, drive.w_ref)
    rig.connect(press.y, clutch.f_normalized)
    rig.connect(clutch.heat_port, gear.heat_port, plate.port)
    rig.connect(gear.support, housing.flange_a)
    drive, *_ = _chain(
        rig, "b", r.Position(exact=False, f_crit=1), r.Spring(c=20, start={"w_rel": 1}), r.Disc(delta_phi=0.2),
        r.Inertia(J=0.5), r.BearingFriction(tau_pos=rubbing), r.LinearSpeedDependentTorque(tau_nominal=-1, w_nominal=2),
    )  # fmt: skip
    rig.connect(wave.y, drive.phi_ref)
    _chain(
        rig, "c", r.TorqueStep(height=2, offset=-1, start_time=0.5), r.Inertia(J=1), r.OneWayClutch(), r.Inertia(J=1),
        r.ElastoBacklash(c=100, d=1, b=0.1), r.ConstantSpeed(w_fixed=0.2),
    )  # fmt: skip
    drive, *_ = _chain(
        rig, "d", t.Accelerate(start={"v": 1}), t.Spring(c=10, s_rel0=0.3, start={"stretch": 0.1}), t.Rod(L=0.2),
        t.Mass(m=2, L=0.1), t.SupportFriction(f_pos=rubbing), t.QuadraticSpeedDependentForce(f_nominal=-1, v_nominal=1),
    )  # fmt: skip
    rig.connect(wave.y, drive.a_ref)
    *_, drive = _chain(
        rig, "e", t.ForceStep(height=9, offset=-2, start_time=0.5), t.Mass(m=1), t.ElastoGap(c=200, d=1, s_rel0=-0.1),
        t.Speed(),
    )  # fmt: skip
    rig.connect(wave.y, drive.v_ref)
    return rig


def standard_blocks():
    """Blocks and a circuit that have equivalents in MSL."""
    rig = sl.System()
    table = rig.add("table", blocks.TimeTable(table=[[0.2, 1], [0.5, 2], [0.5, -1], [1, 1]], start_time=0.1, offset=1))
    saw = rig.add("saw", blocks.SawTooth(period=0.45, start_time=0.205))
    receivers = {
        "integral": blocks.Integrator(k=2, start={"y": 1}),
        "lag": blocks.FirstOrder(T=0.1, k=2),
        "swing": blocks.SecondOrder(w=9, D=0.3, start={"yd": 2}),
        "slope": blocks.Derivative(T=0.2),
        "limiter": blocks.Limiter(u_max=1.5),
        "play": blocks.DeadZone(u_max=1.5, u_min=0.5),
    }
    rig.connect(table.y, *(rig.add(name, block).u for name, block in receivers.items()))
    total = rig.add("total", blocks.Sum(nin=2, k=[2, -1]))
    rig.connect(saw.y, total.u[1])
    rig.connect(rig.add("reading", blocks.RealExpression(expression="lag.y")).y, total.u[2])
    supply, coil = rig.add("supply", electrical.SignalVoltage()), rig.add("coil", electrical.Inductor(L=0.1))
    load = rig.add("load", electrical.Resistor(R=2))
    rig.connect(total.y, supply.v)
    rig.connect(supply.p, coil.p)
    rig.connect(coil.n, load.p)
    rig.connect(load.n, supply.n, rig.add("ground", electrical.Ground()).p)
    return rig


class Curves(sl.Component):
    """Reads a table and a map in every way, and has the operations that Modelica spells differently."""

    u = sl.Input()
    curve = sl.Table("1", "1", "a curve with a jump", [[-1, 1], [0, 2], [0, -1], [1, 0.5]], jumps=True)
    smooth = sl.Table("1", "1", "a curve", [[-1, 1], [0.5, 2], [1, 0]])
    surface = sl.Map("1", "1", "1", "a map", [[0, -1, 0, 1], [-1, 1, 2, 4], [1, 0, -3, 2]])
    y = sl.ArrayOf(sl.Output(), 9)

    def equations(self):
        u = self.u
        values = [self.curve(u, events=True), self.curve(u, events=True, extrapolate=True), self.smooth(u)]
        values += [self.smooth.integral(u, extrapolate=True), self.surface(u, 2 - 2 * sl.time)]
        values += [round(u) + round(self.smooth(0.5) + 0.5), sl.delay(u, 0.305, before=7), sl.ticks(0.333, 0.105)]
        values += [-((-u) ** 2) - (1 - u) / (2 / (3 + u)) - sl.where((u > 0) ^ ~(u < 1), -1, 2) * -u]
        for output, value in zip(self.y, values, strict=True):
            yield output == value


class Counter(sl.Component):
    """Has clauses that act at the start, that are due at one instant, and that switch each other on and off."""

    u = sl.Input()
    a = sl.Discrete(start=1)
    b = sl.Discrete(start=2)
    never_set = sl.Discrete(start=4)
    level = sl.Variable()

    def equations(self):
        yield sl.der(self.level) == self.never_set
        yield sl.when(self.u > -0.1, self.a.becomes(self.b), self.b.becomes(self.a + 2 * self.b))
        yield sl.when((self.u > -0.1) & (self.a == 1), self.b.becomes(100))
        yield sl.when(self.u > -0.1, self.a.becomes(self.a + self.b))
        yield sl.when(self.level > 1.01, self.level.becomes(-self.a / 100))


class Sled(sl.Component):
    """Has friction that is stronger backward, and friction that holds more than it slides with."""

    u = sl.Input()
    hold = sl.Parameter("1", "static over sliding friction", 1.5)
    v = sl.Variable("m/s", start=0.5)
    runner = sl.Variable("N")
    brake = sl.Variable("N")
    is_stuck = sl.Output()
    w = sl.Variable("m/s")

    def equations(self):
        yield sl.der(self.v) == self.u - self.runner
        yield sl.der(self.w) == self.u - self.brake
        yield sl.contact(self.v, self.runner, (-1.2, 0.7), name="runner")
        size = 0.8 + 0.1 * sl.time
        pad = sl.contact(self.w, self.brake, size, self.hold * size, engaged=sl.time < 1.705, name="pad")
        yield pad
        yield sl.stores((self.v**2 + self.w**2) / 2)
        yield sl.supplies(self.u * (self.v + self.w))
        yield self.is_stuck == sl.where(pad.stuck, 1, 0)


class Chain(sl.System):
    """Discs and springs on a gear whose support is not connected."""

    flange = sl.Flange()
    support = sl.Flange(grounded=True)
    J = sl.Parameter("kg*m^2", 'inertia of all "discs" \\ together', above=0)
    c = sl.Parameter("N*m/rad", "stiffness", lambda self: 100 * self.J)

    def build(self):
        gear = self.add("gear", rotational.IdealGear(ratio=2))
        self.connect(self.flange, gear.flange_a)
        self.connect(self.support, gear.support)
        end = gear.flange_b
        for number in (1, 2, 3):
            disc = self.add(f"disc[{number}]", rotational.Inertia(J=self.J / number))
            spring = self.add(f"spring[{number}]", rotational.SpringDamper(c=self.c, d=0.1))
            self.connect(end, disc.flange_a)
            self.connect(disc.flange_b, spring.flange_a)
            end = spring.flange_b
        self.connect(end, self.add("end", rotational.Fixed()).flange)


def own_parts():
    """Parts of a user's own and of the library that are written as equations."""
    rig = sl.System()
    wave = rig.add("wave", blocks.Sine(amplitude=2, f=0.93))
    parts = {"curves": Curves(), "counter": Counter(), "sled": Sled(), "hold": blocks.ZeroOrderHold(period=0.125)}
    rig.connect(wave.y, *(rig.add(name, part).u for name, part in parts.items()))
    late = rig.add("late", blocks.UnitDelay(period=0.125, start_time=-0.125))
    controller = rig.add("controller", SampledPI(Kp=2, Ki=1, period=0.125, delay=0.0625, y_max=1.5))
    chain, motor = rig.add("chain", Chain(J=0.3, start={"disc[2].w": 1})), rig.add("motor", rotational.Torque())
    speed = rig.add("speed", rotational.SpeedSensor())
    rig.connect(parts["hold"].y, late.u)
    rig.connect(late.y, controller.u_s)
    rig.connect(speed.w, controller.u_m)
    rig.connect(controller.y, motor.tau)
    rig.connect(motor.flange, speed.flange, chain.flange)
    return rig
