"""A battery of equivalent-circuit cells."""

import math

from shaftline.model import (
    Equations,
    Expr,
    Output,
    Parameter,
    Table,
    Variable,
    der,
    dissipates,
    initially,
    maximum,
    minimum,
    require,
    sqrt,
    stores,
)
from shaftline.model.maps import last_row_start
from shaftline.model.ports import loss_port
from shaftline.model.statements import Overload

from ..gears.declarations import whole_numbers
from .circuit import TwoPin

_HOUR = 3600.0
"""In seconds. A current of 1 C moves a cell's whole capacity in this time."""

_HEADROOM = 1e-4
"""Charging aims this far below `soc_max`, so that the solver's error cannot carry the state of charge past it."""

_TAPER_TIME = 1.0
"""In seconds. The accepted current would fill the room that is left in this time, so it fades without a jump."""

_SOC_ROUNDING = 1e-9
"""A battery that rests at an end of its range is not beyond it by this much."""

_VOLTAGE_ROUNDING = 1e-9
"""In volts. A cell that an empty capacitor holds at zero is not below a `v_min` of zero by this much."""

_LEAST_RESISTANCE = 1e-9
"""In ohms. It keeps the current that `v_max` allows finite in a cell with no resistance."""


class Battery(TwoPin):
    """A cell, or a pack of equal cells: an open-circuit voltage, a resistance, and two resistor-capacitor (RC) pairs.

    The parameters are those of one cell. With the cell's discharge current j = -i/n_parallel, its voltage is
    v/n_series = e - R0*j, where e = ocv(soc) - R1*j1 - R2*j2. The current in each pair's resistor lags behind:
    T1*dj1/dt = j - j1. The state of charge obeys capacity*d(soc)/dt = -j. A `coulombic_efficiency` below 1 loses
    charge too, by its square root each way. The battery starts at rest, and at `soc_max` unless `start.soc` is given.

    A load of set power could draw either of two currents, and gets the smaller, physical one. A cell can give at most
    e^2/(4*R0). The run ends with a message if such a load asks for more, if the voltage falls below `v_min`, or if
    `soc` leaves the range from `soc_min` to `soc_max`. Any other load, such as a starter motor, may pull the voltage
    further down than the e/2 at which the power peaks.

    `P_charge_max` tells a motor what the pack accepts. It keeps to `i_charge_max` and `v_max`, and fades to zero just
    below `soc_max`. The battery itself limits no current. Its values do not depend on temperature or age.

    Sign convention:
        `v` is the potential of p minus that of n, and `i` flows in at p, so `i` is negative on discharge. `power_out`
        is positive on discharge. `energy_out` is its integral, so charging lowers it.

    Typical values:
        A lithium-ion cell of 50 Ah has an `ocv` of 3.0 to 4.2 V, R0 = 1.5 mohm, R1 = 0.8 mohm with T1 = 10 s, and
        R2 = 1.2 mohm with T2 = 120 s (assumed). With n_series = 96 and n_parallel = 3, the pack holds about 54 kWh.

    Source:
        The Thevenin circuit, as in the package `thevenin` of the US National Renewable Energy Laboratory. Here the
        energy in the capacitors counts as stored, and becomes heat only in the resistors.

    Example:
        >>> import shaftline as sl
        >>> from shaftline.components import electrical
        >>> rig = sl.System()
        >>> cell = rig.add("cell", electrical.Battery(capacity="50 A*h", ocv=[[0, 3.0], [1, 4.2]], R0="1.5 mohm"))
        >>> load = rig.add("load", electrical.PowerLoad(P=400))
        >>> ground = rig.add("ground", electrical.Ground())
        >>> rig.connect(cell.p, load.p)
        >>> rig.connect(cell.n, load.n, ground.p)
        >>> result = sl.simulate(rig, 600)
        >>> print(f"{result['cell.energy_out'][-1]:.0f} J, leaving {result['cell.soc'][-1]:.2f}")
        240000 J, leaving 0.65
    """

    heat_port = loss_port()
    soc = Output("1", "state of charge, from 0 (empty) to 1 (full)")
    P_charge_max = Output("W", "greatest charging power that the pack accepts now")
    capacity: Parameter = Parameter("A*s", "charge of one cell, such as '50 A*h'", above=0)
    ocv: Table = Table("1", "V", "open-circuit voltage of one cell, or its table over the state of charge", above=0)
    R0: Parameter = Parameter("ohm", "series resistance of one cell", 0, at_least=0)
    R1: Parameter = Parameter("ohm", "resistance of the first RC pair", 0, at_least=0)
    T1: Parameter = Parameter("s", "time constant R1*C1 of the first RC pair (assumed)", 10, above=0)
    R2: Parameter = Parameter("ohm", "resistance of the second RC pair", 0, at_least=0)
    T2: Parameter = Parameter("s", "time constant R2*C2 of the second RC pair (assumed)", 120, above=0)
    coulombic_efficiency: Parameter = Parameter(
        "1", "share of the charge put in that comes out again", 1, above=0, at_most=1
    )
    n_series: Parameter = Parameter("1", "number of cells in series", 1, at_least=1)
    n_parallel: Parameter = Parameter("1", "number of cells in parallel", 1, at_least=1)
    soc_min: Parameter = Parameter("1", "state of charge at which it counts as empty", 0, at_least=0, below=1)
    soc_max: Parameter = Parameter("1", "state of charge at which it counts as full", 1, above=0, at_most=1)
    v_min: Parameter = Parameter("V", "lowest voltage of one cell", 0, at_least=0)
    v_max: Parameter = Parameter("V", "highest voltage for charging one cell", math.inf, above=0, infinite=True)
    i_charge_max: Parameter = Parameter(
        "A",
        "highest current for charging one cell; by default 2 C (assumed)",
        lambda self: 2 * self.capacity / _HOUR,
        at_least=0,
    )
    j1 = Variable("A", "discharge current in one cell's R1", nominal=100)
    j2 = Variable("A", "discharge current in one cell's R2", nominal=100)
    power_out = Variable("W", "power that leaves at the terminals")
    energy_out = Variable("J", "net energy that has left at the terminals", nominal=1)

    def equations(self) -> Equations:
        yield from super().equations()
        cells = self.n_series * self.n_parallel
        current = -self.i / self.n_parallel
        ocv = self.ocv(self.soc)
        source = ocv - self.R1 * self.j1 - self.R2 * self.j2
        yield self.v == self.n_series * (source - self.R0 * current)
        yield self.T1 * der(self.j1) == current - self.j1
        yield self.T2 * der(self.j2) == current - self.j2

        one_way = sqrt(self.coulombic_efficiency)
        drain = maximum(current / one_way, current * one_way)
        yield self.capacity * der(self.soc) == -drain
        yield initially(self.soc, self.soc_max)
        yield self.power_out == -self.v * self.i
        yield der(self.energy_out) == self.power_out
        yield self.P_charge_max == cells * self._accepted_power(source)

        in_capacitors = (self.R1 * self.T1 * self.j1**2 + self.R2 * self.T2 * self.j2**2) / 2
        in_resistors = self.R0 * current**2 + self.R1 * self.j1**2 + self.R2 * self.j2**2
        yield stores(cells * (self.capacity * self.ocv.integral(self.soc) + in_capacitors))
        yield dissipates(cells * (in_resistors + ocv * (drain - current)))
        yield from self._requirements()

    def _accepted_power(self, source: Expr) -> Expr:
        """Compute the greatest power with which one cell may be charged, given the voltage behind R0."""
        by_room = self.capacity * (self.soc_max - _HEADROOM - self.soc) / _TAPER_TIME
        resistance = maximum(self.R0, _LEAST_RESISTANCE)
        by_limits = minimum(self.v_max - source, resistance * self.i_charge_max) / resistance
        current = maximum(minimum(by_room, by_limits), 0)
        power: Expr = (source + self.R0 * current) * current
        return power

    def _requirements(self) -> Equations:
        yield from whole_numbers(self, "n_series", "n_parallel")
        yield require(self.soc_min < self.soc_max, "soc_min must be below soc_max")
        yield require(self.v_min < self.v_max, "v_min must be below v_max")
        yield require(
            last_row_start(self.ocv) <= 1, "ocv needs the state of charge from 0 to 1 in its first column, not per cent"
        )
        yield require(self.soc > self.soc_min - _SOC_ROUNDING, "the battery is empty: soc is below soc_min")
        yield require(self.soc < self.soc_max + _SOC_ROUNDING, "the battery is over full: soc is above soc_max")
        yield Overload("the battery is asked for more power than it has. Lower the load or R0, or add cells")
        yield require(
            self.v / self.n_series > self.v_min - _VOLTAGE_ROUNDING, "the voltage of the battery's cells is below v_min"
        )
