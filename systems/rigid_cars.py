"""An electric and a petrol car with rigid drivelines, for energy over a drive cycle.

Their published values are the vehicle data of FASTSim, by the US National Renewable Energy Laboratory.
"""

from shaftline.components import blocks, electrical, engines, vehicles
from shaftline.components.logic import is_off
from shaftline.model import (
    Component,
    Discrete,
    Equations,
    Expr,
    Flange,
    Input,
    Output,
    Parameter,
    Variable,
    der,
    maximum,
    minimum,
    require,
    when,
    where,
)
from shaftline.model.statements import WARNING

from .chassis import OnTheRoad, RigidChassis

_ZOE_EFFICIENCY = [
    [0, 0.84], [0.02, 0.86], [0.04, 0.88], [0.06, 0.90], [0.08, 0.91], [0.1, 0.92], [0.2, 0.94], [0.4, 0.95],
    [0.6, 0.95], [0.8, 0.94], [1, 0.93],
]  # fmt: skip
"""Rows of the share of rated power, and the efficiency of the Zoe's motor."""

_FUSION_EFFICIENCY = [
    [0, 0.10], [0.005, 0.12], [0.015, 0.16], [0.04, 0.22], [0.06, 0.28], [0.1, 0.33], [0.14, 0.35], [0.2, 0.36],
    [0.4, 0.35], [0.6, 0.34], [0.8, 0.32], [1, 0.30],
]  # fmt: skip
"""Rows of the share of rated power, and the efficiency of the Fusion's engine."""

_PACK_VOLTAGE = 350.0
"""In volts (assumed). The Zoe's pack is one cell with no resistance, so its voltage affects no energy."""

_LEAST_DISTANCE = 1.0
"""In metres. The consumption is taken over at least this distance, so that it is finite before the car has moved."""

_LEAST_SPEED = 1e-3
"""In rad/s. A power is divided by no lower speed, so that the torque which it allows stays finite at rest."""

_PEDAL_ROUNDING = 1e-6
"""A pedal may be this far beyond its travel without a warning, as after the rounding in a driver's equations."""


class _Pedals(Component):
    """Keeps both pedals within their travel, and warns if a signal asks for more."""

    throttle_ref = Input("1", "throttle that is asked for")
    brake_ref = Input("1", "brake pedal that is asked for")
    throttle = Output("1", "throttle, from 0 to 1")
    brake = Output("1", "brake pedal, from 0 to 1")

    def equations(self) -> Equations:
        for asked, pedal, name in (
            (self.throttle_ref, self.throttle, "throttle"),
            (self.brake_ref, self.brake, "brake"),
        ):
            # At either end the pedal keeps its slope, so that a car can be linearised with a pedal released.
            yield pedal == where(asked < -_PEDAL_ROUNDING, 0, where(asked > 1 + _PEDAL_ROUNDING, 1, asked))
            is_beyond = (asked < -_PEDAL_ROUNDING) | (asked > 1 + _PEDAL_ROUNDING)
            yield when(is_beyond, log=f"{WARNING}{name} is outside the range from 0 to 1, and is limited to it")


class RigidCar(OnTheRoad):
    """A car on a `RigidChassis`, which is its part `chassis`. Its part `pedals` limits both pedals to 0 to 1."""

    throttle = Input("1", "throttle, from 0 to 1", default=0)
    distance = Variable("m", "distance driven since the start of the run")
    s_start = Discrete("m", "position of the body at the start of the run")
    started = Discrete("1", "1 once s_start has been noted")

    def _add_pedals(self) -> None:
        """Add the part `pedals`, from which all other parts take the throttle and the brake."""
        pedals = self.add("pedals", _Pedals())
        self.connect(self.throttle, pedals.throttle_ref)
        self.connect(self.brake, pedals.brake_ref)

    def _add_electrics(self, battery: electrical.Battery, P_auxiliary: Expr, *motors: electrical.TractionMotor) -> None:
        """Add the auxiliary load and a ground, and put them and the motors on the battery."""
        auxiliaries = self.add("auxiliaries", electrical.PowerLoad(P=P_auxiliary))
        ground = self.add("ground", electrical.Ground())
        self.connect(battery.p, auxiliaries.p, *(motor.p for motor in motors))
        self.connect(battery.n, auxiliaries.n, *(motor.n for motor in motors), ground.p)

    def _add_blending(self, chassis: RigidChassis) -> vehicles.BrakeBlending:
        """Put the blending between the brake pedal and the chassis. Its torques are those at the chassis's flange."""
        tau_brake = chassis.f_brake * chassis.radius * chassis.efficiency / chassis.ratio
        blending = self.add("blending", vehicles.BrakeBlending(tau_brake=tau_brake))
        self.connect("pedals.brake", blending.brake)
        self.connect(chassis.v, blending.v)
        self.connect(blending.friction, chassis.brake)
        return blending

    def equations(self) -> Equations:
        position = self["chassis.body"].s
        yield when(is_off(self.started), self.s_start.becomes(position), self.started.becomes(1))
        yield self.distance == position - self.s_start


class _Predictable(RigidCar):
    """A car that tells an `IdealDriver` what its pedals will do."""

    a_coast = Output("m/s^2", "acceleration with neither pedal pressed")
    a_throttle = Output("m/s^2", "acceleration that full throttle adds")
    a_brake = Output("m/s^2", "deceleration that the full brake pedal adds")

    def _predict(self, tau_available: Expr) -> Equations:
        chassis = self["chassis"]
        yield chassis.mass * self.a_coast == -chassis.f_road
        yield chassis.mass * self.a_throttle == tau_available * chassis.ratio * chassis.efficiency / chassis.radius
        yield chassis.mass * self.a_brake == chassis.f_brake

    def _per_distance(self, amount: Expr) -> Expr:
        return amount / maximum(self.distance, _LEAST_DISTANCE)


class ElectricCar(_Predictable):
    """A battery-electric car with one fixed gear and blended brakes. The defaults are those of the 2022 Renault Zoe.

    The parts are `battery`, `auxiliaries`, `motor` (a `TractionMotor`), `blending` and `chassis` (a `RigidChassis`).
    The throttle asks for its share of the torque that the motor has at the present speed. Either kind of driver can
    drive it. The battery starts at a state of charge of 0.98, and is empty at 0.029. It has a constant voltage, and
    returns 97 % of the charge that it takes.

    Sign convention:
        A positive `v` is forward, and a positive `grade` rises ahead of the car.

    Source:
        The vehicle data of FASTSim, by the US National Renewable Energy Laboratory. They have no gear ratio, torque,
        voltage or braking force, so those are assumed. The motor's rotor has no inertia there, and has none here.

    Example:
        >>> from shaftline import systems
        >>> car = systems.ElectricCar(m=1800)
        >>> car.set("motor.P_max", "80 kW")
        >>> list(car)
        ['battery', 'motor', 'chassis', 'auxiliaries', 'ground', 'pedals', 'blending', 'pedal']
    """

    m: Parameter = Parameter("kg", "mass", 1600, above=0)
    battery_energy: Parameter = Parameter("J", "energy of the full battery", "54.66 kWh", above=0)
    P_auxiliary: Parameter = Parameter("W", "power of the auxiliaries", 250, at_least=0)
    consumption = Variable("J/m", "net energy from the battery's terminals over the distance so far")

    def build(self) -> None:
        battery = electrical.Battery(
            capacity=self.battery_energy / _PACK_VOLTAGE,
            ocv=_PACK_VOLTAGE,
            coulombic_efficiency=0.97,
            soc_min=0.029,
            start={"soc": 0.98},
        )
        motor = electrical.TractionMotor(tau_max=245, P_max="100 kW", efficiency_by_power=_ZOE_EFFICIENCY)
        chassis = RigidChassis(
            m=self.m,
            drag_area=0.33 * 2.5121646,
            rolling=0.009,
            ratio=9.3,
            efficiency=0.92,
            radius=0.31045,
            J_wheel=0.815,
        )
        self.add("battery", battery)
        self.add("motor", motor)
        self.add("chassis", chassis)
        self._add_electrics(battery, self.P_auxiliary, motor)
        self._share_road_with(chassis)
        self._add_pedals()
        blending = self._add_blending(chassis)
        pedal = self.add("pedal", blocks.Product())
        self.connect(motor.flange, chassis.flange)
        self.connect("pedals.throttle", pedal.u1)
        self.connect(motor.tau_available, pedal.u2)
        self.connect(pedal.y, blending.tau_drive)
        self.connect(blending.tau_ref, motor.tau_ref)
        self.connect(motor.tau, blending.tau_motor)
        self.connect(battery.P_charge_max, motor.P_charge_max)

    def equations(self) -> Equations:
        yield from super().equations()
        yield from self._predict(self["motor"].tau_available)
        yield self.consumption == self._per_distance(self["battery"].energy_out)


class _PowerPlant(Component):
    """An engine behind an ideal transmission, which can give its whole power at any speed. It never brakes."""

    flange = Flange()
    throttle = Input("1", "throttle, from 0 to 1")
    w = Output("rad/s", "speed")
    tau = Output("N*m", "torque")
    P_max: Parameter = Parameter("W", "greatest power")
    tau_max: Parameter = Parameter("N*m", "greatest torque", above=0)
    tau_available = Variable("N*m", "greatest torque at the present speed")

    def equations(self) -> Equations:
        yield self.w == der(self.flange.phi)
        yield self.tau_available == minimum(self.tau_max, self.P_max / maximum(self.w, _LEAST_SPEED))
        yield self.tau == self.throttle * self.tau_available
        yield self.flange.tau == -self.tau


class PetrolCar(_Predictable):
    """A petrol car that is described by powers alone. The defaults are those of the 2012 Ford Fusion.

    The parts are `engine`, `fuel` (a `FuelByPower`) and `chassis` (a `RigidChassis`). There are no gears to change:
    `engine` gives any power up to P_max - P_auxiliary at the speed of the wheels. It never stops, it feeds the
    auxiliaries throughout, and all braking is by friction.

    Sign convention:
        A positive `v` is forward, and a positive `grade` rises ahead of the car.

    Source:
        The vehicle data of FASTSim, by the US National Renewable Energy Laboratory. The greatest torque and the braking
        force are assumed.

    Example:
        >>> from shaftline import systems
        >>> list(systems.PetrolCar(m=1800))
        ['engine', 'fuel', 'chassis', 'pedals']
    """

    m: Parameter = Parameter("kg", "mass", 1644.27, above=0)
    P_max: Parameter = Parameter("W", "rated power of the engine", "130.5 kW", above=0)
    P_auxiliary: Parameter = Parameter("W", "power of the auxiliaries", 700, at_least=0)
    consumption = Variable("m^3/m", "volume of fuel over the distance so far; 1e-8 is 1 L/100 km")

    def build(self) -> None:
        engine = self.add("engine", _PowerPlant(P_max=self.P_max - self.P_auxiliary, tau_max=3000))
        fuel = engines.FuelByPower(P_max=self.P_max, efficiency=_FUSION_EFFICIENCY, P_auxiliary=self.P_auxiliary)
        chassis = RigidChassis(
            m=self.m, drag_area=0.393 * 2.12, rolling=0.007, ratio=1, efficiency=0.875, radius=0.326, J_wheel=0.82
        )
        self.add("fuel", fuel)
        self.add("chassis", chassis)
        self._share_road_with(chassis)
        self._add_pedals()
        self.connect("pedals.throttle", engine.throttle)
        self.connect("pedals.brake", chassis.brake)
        self.connect(engine.flange, chassis.flange)
        self.connect(engine.w, fuel.w)
        self.connect(engine.tau, fuel.tau)

    def equations(self) -> Equations:
        yield from super().equations()
        yield from self._predict(self["engine"].tau_available)
        yield self.consumption == self._per_distance(self["fuel"].volume)
        yield require(self.P_auxiliary < self.P_max, "P_auxiliary must be below P_max")
