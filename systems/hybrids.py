"""Hybrid cars with rigid drivelines and simple rules for the energy. They are no real car: all values are assumed."""

import math

from shaftline.components import blocks, electrical, engines, rotational
from shaftline.components.logic import is_off, is_on
from shaftline.model import (
    Component,
    Discrete,
    Equations,
    Expr,
    Input,
    Output,
    Parameter,
    Table,
    Variable,
    clip,
    der,
    maximum,
    require,
    when,
)

from .chassis import RigidChassis
from .rigid_cars import RigidCar

_RPM = math.tau / 60

_FULL_LOAD = [[rpm * _RPM, tau] for rpm, tau in ((500, 70), (1000, 100), (2000, 130), (5000, 140), (6500, 110))]
"""Rows of the engine's speed in rad/s and its torque at full load in N*m."""

_DRAG = [[0, 10], [700, 30]]
"""Rows of the engine's speed in rad/s and its drag in N*m."""

_ENGINE_EFFICIENCY = [[0, 0.1], [0.05, 0.24], [0.15, 0.34], [0.3, 0.37], [0.6, 0.36], [1, 0.32]]
"""Rows of the share of rated power, and the engine's efficiency."""

_MOTOR_EFFICIENCY = [[0, 10, 100, 300], [30, 0.75, 0.80, 0.70], [150, 0.85, 0.93, 0.90], [600, 0.82, 0.95, 0.94]]
"""A motor's efficiency, with a row for each speed in rad/s and a column for each torque in N*m."""

_CELL_VOLTAGE = [[0, 3.0], [0.1, 3.45], [0.5, 3.7], [1, 4.18]]
"""Rows of the state of charge, and a cell's open-circuit voltage in volts."""

_LEAST_SPEED = 1.0
"""In rad/s. A power is divided by no lower speed, so that the torque for it stays finite at rest."""


class _Strategy(Component):
    """A hybrid's controller, which steers the state of charge to a target, and knows the engine's curves."""

    tau_demand = Input("N*m", "torque that the pedals ask for at the chassis's flange")
    soc = Input("1", "state of charge")
    w_engine = Input("rad/s", "engine speed")
    tau_engine = Input("N*m", "mean torque of the engine")
    throttle = Output("1", "engine's throttle")
    tau_motor_ref = Output("N*m", "torque to ask of the motor")
    full_load: Table = Table("rad/s", "N*m", "engine torque at full load", above=0)
    drag: Table = Table("rad/s", "N*m", "engine drag", at_least=0)
    soc_target: Parameter = Parameter("1", "state of charge to keep", 0.6, above=0, below=1)
    soc_band: Parameter = Parameter("1", "distance from soc_target that draws the whole of P_charge", 0.1, above=0)
    P_charge: Parameter = Parameter("W", "greatest power by which the engine steers the charge", 10e3, at_least=0)
    on = Discrete("1", "1 while the engine is wanted")

    def _charging_power(self) -> Expr:
        power: Expr = self.P_charge * clip((self.soc_target - self.soc) / self.soc_band, -1, 1)
        return power

    def _throttle_for(self, power: Expr) -> Expr:
        """Compute the throttle at which the engine gives a power at its present speed. It is 0 while that is off."""
        drag = self.drag(self.w_engine)
        torque = power / maximum(self.w_engine, _LEAST_SPEED)
        return self.on * clip((torque + drag) / (self.full_load(self.w_engine) + drag), 0, 1)


class _ParallelStrategy(_Strategy):
    """Couples the engine above a speed. It then carries the demand and the charging, and the motor gives the rest."""

    v = Input("m/s", "vehicle speed")
    tau_motor = Input("N*m", "torque of the motor")
    clutch = Output("1", "clutch command")
    tau_delivered = Output("N*m", "torque of the motor and the engine together")
    v_on: Parameter = Parameter("m/s", "speed above which the engine is coupled", "35 km/h", above=0)
    v_off: Parameter = Parameter("m/s", "speed below which it is uncoupled and stops", "28 km/h", above=0)

    def equations(self) -> Equations:
        from_engine = self.on * self.tau_engine
        yield when(is_off(self.on) & (self.v > self.v_on), self.on.becomes(1), log="called the engine")
        yield when(is_on(self.on) & (self.v < self.v_off), self.on.becomes(0), log="released the engine")
        yield self.clutch == self.on
        yield self.throttle == self._throttle_for(self.tau_demand * self.w_engine + self._charging_power())
        yield self.tau_motor_ref == self.tau_demand - from_engine
        yield self.tau_delivered == self.tau_motor + from_engine
        yield require(self.v_off < self.v_on, "v_off must be below v_on")


class _SplitStrategy(_Strategy):
    """Runs the engine on its operating line. The generator holds its speed, and the motor gives the rest."""

    w_motor = Input("rad/s", "speed of the motor and the ring")
    tau_motor = Input("N*m", "torque of the motor")
    w_generator = Input("rad/s", "speed of the generator")
    tau_generator = Input("N*m", "torque of the generator")
    P_accepted = Input("W", "greatest charging power of the battery")
    tau_generator_ref = Output("N*m", "torque to ask of the generator")
    P_motor_charge = Output("W", "charging power that the generator leaves for the motor")
    tau_delivered = Output("N*m", "torque of the motor and the ring together")
    ratio: Parameter = Parameter("1", "ring teeth over sun teeth", above=0)
    operating_line: Table = Table(
        "W",
        "rad/s",
        "engine speed over its power",
        [[10e3, 1200 * _RPM], [25e3, 2000 * _RPM], [70e3, 5000 * _RPM]],
        above=0,
    )
    P_on: Parameter = Parameter("W", "power above which the engine starts", 8e3, above=0)
    P_off: Parameter = Parameter("W", "power below which it stops", 3e3, above=0)
    T_power: Parameter = Parameter("s", "lag by which the engine's power follows the demand", 1, above=0)
    k_speed: Parameter = Parameter("N*m*s/rad", "generator torque for an error of the engine's speed", 0.3, above=0)
    P_engine = Variable("W", "power that is wanted of the engine", nominal=1e3)

    def equations(self) -> Equations:
        wanted = self.tau_demand * self.w_motor + self._charging_power()
        yield self.T_power * der(self.P_engine) == wanted - self.P_engine
        yield when(is_off(self.on) & (self.P_engine > self.P_on), self.on.becomes(1), log="called the engine")
        yield when(is_on(self.on) & (self.P_engine < self.P_off), self.on.becomes(0), log="released the engine")
        yield self.throttle == self._throttle_for(self.P_engine)

        # The sun takes 1/(1 + ratio) of the engine's torque, and the ring then gets -ratio times the generator's.
        reaction = -self.on * self.tau_engine / (1 + self.ratio)
        speed_error = self.on * self.operating_line(self.P_engine) - self.w_engine
        from_ring = -self.ratio * self.tau_generator
        yield self.tau_generator_ref == reaction + self.k_speed * speed_error
        yield self.tau_motor_ref == self.tau_demand - from_ring
        yield self.tau_delivered == self.tau_motor + from_ring
        yield self.P_motor_charge == self.P_accepted + self.tau_generator * self.w_generator
        yield require(self.P_off < self.P_on, "P_off must be below P_on")


class _Hybrid(RigidCar):
    m: Parameter = Parameter("kg", "mass (assumed)", 1450, above=0)
    full_load: Table = Table("rad/s", "N*m", "engine torque at full load (assumed)", _FULL_LOAD, above=0)
    drag: Table = Table("rad/s", "N*m", "engine drag (assumed)", _DRAG, at_least=0)
    tau_throttle: Parameter = Parameter(
        "N*m", "torque that full throttle asks at the final drive (assumed)", 350, above=0
    )
    P_auxiliary: Parameter = Parameter("W", "power of the auxiliaries (assumed)", 300, at_least=0)

    def _add_drives(self, control: _ParallelStrategy | _SplitStrategy, *others: electrical.TractionMotor) -> None:
        """Add what both hybrids have. The engine's flange, and the motor's charging limit, are left unconnected."""
        engine = self.add("engine", engines.Engine(J=0.15, full_load=self.full_load, drag=self.drag, w_max="6000 rpm"))
        fuel = self.add("fuel", engines.FuelByPower(P_max="75 kW", efficiency=_ENGINE_EFFICIENCY, idle_flow="0.1 g/s"))
        battery = electrical.Battery(
            capacity="10 A*h",
            ocv=_CELL_VOLTAGE,
            R0="1.5 mohm",
            n_series=72,
            soc_min=0.2,
            soc_max=0.9,
            i_charge_max=100,
            start={"soc": 0.6},
        )
        self.add("battery", battery)
        motor = self.add("motor", electrical.TractionMotor(tau_max=350, P_max="60 kW", efficiency=_MOTOR_EFFICIENCY))
        rotor = self.add("rotor", rotational.Inertia(J=0.05))
        chassis = self.add("chassis", RigidChassis(m=self.m, drag_area=0.6, rolling=0.009, ratio=4, efficiency=0.95))
        self.add("control", control)
        self._add_electrics(battery, self.P_auxiliary, motor, *others)
        self._share_road_with(chassis)
        self._add_pedals()
        blending = self._add_blending(chassis)
        pedal = self.add("pedal", blocks.Gain(k=self.tau_throttle))
        self.connect(motor.flange, rotor.flange_a)
        self.connect(rotor.flange_b, chassis.flange)
        self.connect("pedals.throttle", pedal.u)
        self.connect(pedal.y, blending.tau_drive)
        self.connect(blending.tau_ref, control.tau_demand)
        self.connect(control.tau_delivered, blending.tau_motor)
        self.connect(control.tau_motor_ref, motor.tau_ref)
        self.connect(motor.tau, control.tau_motor)
        self.connect(control.throttle, engine.throttle)
        self.connect(battery.soc, control.soc)
        self.connect(engine.w, control.w_engine, fuel.w)
        self.connect(engine.tau, control.tau_engine, fuel.tau)
        self.connect(engine.fuelling, fuel.fuelling)


class ParallelHybrid(_Hybrid):
    """A hybrid whose engine and motor turn one shaft, with a clutch between them. All values are assumed.

    The line is `engine`, `clutch`, `motor` with its `rotor`, and `chassis` (a `RigidChassis`) with one fixed gear.
    Below `control.v_on` the motor drives alone. Above it, the clutch closes and so starts the engine, which then
    carries the demand and steers the `battery` to `control.soc_target`. The motor gives whatever is missing, and brakes
    through `blending`. `fuel` counts the fuel. A long crawl below `control.v_on` runs the battery empty.

    Sign convention:
        A positive `v` is forward, and a positive `grade` rises ahead of the car.

    Example:
        >>> from shaftline import systems
        >>> car = systems.ParallelHybrid(m=1600)
        >>> car.set("control.v_on", "54 km/h")
        >>> round(car["control"].v_on, 1)
        15.0
    """

    def build(self) -> None:
        control = _ParallelStrategy(full_load=self.full_load, drag=self.drag)
        self._add_drives(control)
        clutch = self.add("clutch", rotational.Clutch(fn_max=3000, mu=0.35, cgeo=0.18))
        self.connect("engine.flange", clutch.flange_a)
        self.connect(clutch.flange_b, "rotor.flange_a")
        self.connect(control.clutch, clutch.f_normalized)
        self.connect("chassis.v", control.v)
        self.connect("battery.P_charge_max", "motor.P_charge_max")


class PowerSplitHybrid(_Hybrid):
    """A hybrid whose planetary set splits the engine's power between wheels and generator. All values are assumed.

    The `engine` turns the carrier of `planetary`, and the `generator` its sun. The ring turns with the `motor` and the
    `chassis` (a `RigidChassis`). The engine runs while the demand, with the power that steers the `battery` to
    `control.soc_target`, is above `control.P_on`. The generator starts it, and holds it on `control.operating_line` at
    any road speed. The motor gives whatever is missing, and brakes through `blending`. `fuel` counts the fuel.

    Sign convention:
        A positive `v` is forward, and a positive `grade` rises ahead of the car. While the engine is at rest, the
        generator turns backward.

    Example:
        >>> from shaftline import systems
        >>> systems.PowerSplitHybrid().split_ratio
        2.6
    """

    split_ratio: Parameter = Parameter("1", "ring teeth over sun teeth (assumed)", 2.6, above=1)

    def build(self) -> None:
        control = _SplitStrategy(full_load=self.full_load, drag=self.drag, ratio=self.split_ratio)
        generator = electrical.TractionMotor(tau_max=80, P_max="75 kW", efficiency=_MOTOR_EFFICIENCY)
        self.add("generator", generator)
        self._add_drives(control, generator)
        rotor = self.add("generator_rotor", rotational.Inertia(J=0.02))
        planetary = self.add("planetary", rotational.IdealPlanetary(ratio=self.split_ratio))
        self.connect("engine.flange", planetary.carrier)
        self.connect(generator.flange, rotor.flange_a)
        self.connect(rotor.flange_b, planetary.sun)
        self.connect(planetary.ring, "rotor.flange_a")
        self.connect(control.tau_generator_ref, generator.tau_ref)
        self.connect(generator.tau, control.tau_generator)
        self.connect(generator.w, control.w_generator)
        self.connect("motor.w", control.w_motor)
        self.connect("battery.P_charge_max", control.P_accepted)
        self.connect(control.P_motor_charge, "motor.P_charge_max")
