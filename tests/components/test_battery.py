"""The battery and the loads of set power. The cell is assumed, and its figures were checked with NREL's `thevenin`."""

import math

import numpy as np
import pytest

import shaftline as sl
from shaftline.components import blocks, electrical, thermal
from tests.support.helpers import system

SOC = [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
OCV = [3.00, 3.30, 3.45, 3.55, 3.61, 3.65, 3.70, 3.78, 3.87, 3.96, 4.06, 4.18]
CELL = {"capacity": "50 A*h", "ocv": np.c_[SOC, OCV], "R0": 1.5e-3, "R1": 0.8e-3, "T1": 10, "R2": 1.2e-3, "T2": 120}
AIR = 293.15
WATT_HOUR = 3600


@pytest.fixture(scope="module")
def tester():
    """A cooled cell with a current, a power and a constant load side by side. All three are zero."""
    rig = system(
        "cell.p amps.p watts.p lamp.p", "cell.n amps.n watts.n lamp.n ground.p", "current.y amps.i", "power.y watts.P",
        "cell.heat_port mass.port cooling.port_a", "cooling.port_b air.port",
        cell=electrical.Battery(**CELL), amps=electrical.SignalCurrent(), watts=electrical.SignalPower(),
        lamp=electrical.PowerLoad(P=0), ground=electrical.Ground(), current=blocks.TimeTable(table=0),
        power=blocks.TimeTable(table=0), mass=thermal.HeatCapacitor(C=900, start={"T": AIR}),
        cooling=thermal.ThermalConductor(G=0.5), air=thermal.FixedTemperature(T=AIR),
    )  # fmt: skip
    rig.set("cell.start.soc", 1)
    return sl.build(rig)


def failure(model, stop, parameters, message):
    with pytest.raises(sl.SimulationError, match=message) as caught:
        model.simulate(stop, parameters=parameters, interval=0.05, tolerance=1e-8)
    return caught.value


def test_a_pulse_follows_the_closed_form(tester):
    pulse = {"cell.start.soc": 0.8, "current.table": [[0, 100], [60, 100], [60, 0]]}
    result = tester.simulate(600, parameters=pulse, interval=1, tolerance=1e-9)
    volts = {0: 3.81, 10: 3.744836, 60: 3.802982, 120: 3.901164, 600: 3.929475}
    assert [result.at("cell.v", time) for time in volts] == pytest.approx(list(volts.values()), abs=1e-6)
    assert result.at("cell.soc", 60) == pytest.approx(0.766667, abs=1e-6)
    assert result.at("cell.energy_out", 60) == pytest.approx(22216.4, abs=0.05)
    assert [result.at("mass.T", time) - AIR for time in (60, 600)] == pytest.approx([1.425, 1.183], abs=1e-3)

    energy = tester.simulate(60, parameters=pulse, tolerance=1e-9).energy
    assert energy.stored["cell"] == pytest.approx(-23670.0 + 151.3, abs=0.1)
    assert abs(energy.residual) < 0.01


@pytest.mark.parametrize(
    ("load", "time", "soc", "watt_hours", "warming"),
    [({"current.table": 50}, 3495.0, 0.02917, 173.40, 14.89), ({"lamp.P": 400}, 1349.95, 0.11206, 149.99, 51.40)],
)
def test_a_discharge_ends_at_the_lowest_voltage(tester, load, time, soc, watt_hours, warming):
    error = failure(tester, 4000, load | {"cell.v_min": 3}, "cell: the voltage .* is below v_min")
    assert error.time == pytest.approx(time, abs=0.02)
    assert error.result["cell.soc"][-1] == pytest.approx(soc, abs=5e-5)
    assert error.result["cell.energy_out"][-1] / WATT_HOUR == pytest.approx(watt_hours, abs=0.01)
    assert error.result["mass.T"][-1] - AIR == pytest.approx(warming, abs=0.01)


def test_a_pack_scales_its_cell(tester):
    pack = {"cell.n_series": 96, "cell.n_parallel": 3}
    result = tester.simulate(1, parameters=pack | {"cell.start.soc": 0.5, "current.table": 100})
    assert result["cell.v"][0] == pytest.approx(355.2 - 0.048 * 100)
    lossless = pack | {"cell.R0": 0, "cell.R1": 0, "cell.R2": 0, "lamp.P": 1e5}
    error = failure(tester, 4000, lossless, "cell: the battery is empty")
    assert error.time * 1e5 / WATT_HOUR == pytest.approx(288 * 186.29, rel=5e-5)


def test_charging_a_full_battery_ends_the_run(tester):
    charging = {"cell.start.soc": 0.8, "cell.soc_max": 0.9, "current.table": -50}
    assert failure(tester, 1000, charging, "cell: the battery is over full").time == pytest.approx(360)


@pytest.mark.parametrize(("before", "after"), [(0, 0.99), (0.99, 0.01), (-20, 0.99), (0.99, -20)])
def test_a_load_of_set_power_takes_the_physical_root_after_any_step(tester, before, after):
    most = 3.7**2 / (4 * 1.5e-3)
    steps = [[0, before * most], [1, before * most], [1, after * most]]
    steady = {"cell.ocv": 3.7, "cell.R1": 0, "cell.R2": 0, "cell.start.soc": 0.5, "power.table": steps}
    current = 3.7 * (1 - math.sqrt(1 - after)) / (2 * 1.5e-3)
    assert -tester.simulate(2, parameters=steady)["cell.i"][-1] == pytest.approx(current)


@pytest.mark.parametrize(("power", "time"), [([[0, 0], [1, 4e3]], 3.7**2 / 6e-3 / 4e3), ([[1, 0], [1, 8e3]], 1)])
def test_too_much_power_ends_the_run(tester, power, time):
    steady = {"cell.ocv": 3.7, "cell.R1": 0, "cell.R2": 0, "power.table": power}
    error = failure(tester, 2, steady, "cell: the battery is asked for more power than it has")
    assert error.time == pytest.approx(time, rel=2e-4)


def test_far_too_much_power_takes_all_voltage_from_the_load(tester):
    error = failure(tester, 2, {"power.table": [[1, 0], [1, 1e6]]}, "the battery .*is asked for more power than it has")
    assert error.time == pytest.approx(1)


def test_a_round_trip_loses_its_share_of_the_charge(tester):
    there_and_back = {
        "cell.coulombic_efficiency": 0.81,
        "cell.start.soc": 0.5,
        "current.table": [[100, -50], [100, 50]],
    }
    result = tester.simulate(181, parameters=there_and_back)
    assert result["cell.soc"][-1] == pytest.approx(0.5)
    assert abs(result.energy.residual) < 0.1


@pytest.mark.parametrize(
    ("limits", "power"),
    [({}, (3.7 + 0.15) * 100), ({"cell.v_max": 3.73}, 3.73 * 20), ({"cell.soc_max": 0.5}, 0)],
)
def test_what_it_accepts_keeps_to_its_limits(tester, limits, power):
    result = tester.simulate(1, parameters=limits | {"cell.start.soc": 0.5})
    assert result["cell.P_charge_max"][0] == pytest.approx(power)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"cell.n_series": 1.5}, "n_series must be a whole number"),
        ({"cell.soc_min": 0.6, "cell.soc_max": 0.5}, "soc_min must be below soc_max"),
        ({"cell.ocv": [[0, 3], [100, 4.2]]}, "not per cent"),
        ({"cell.start.soc": 80}, "over full"),
        ({"cell.capacity": "50 kWh"}, "capacity"),
    ],
)
def test_wrong_parameters_are_refused(tester, wrong, message):
    with pytest.raises(sl.ModelError, match=message):
        tester.simulate(1, parameters=wrong)


def test_loads_behind_a_resistor_take_the_higher_voltage_and_refuse_a_negative_one():
    rig = system(
        "supply.p cable.p", "cable.n a.p b.p", "supply.n a.n b.n ground.p",
        supply=electrical.ConstantVoltage(V=10), cable=electrical.Resistor(R=1), ground=electrical.Ground(),
        a=electrical.PowerLoad(P=6), b=electrical.PowerLoad(P=10),
    )  # fmt: skip
    model = sl.build(rig)
    assert model.simulate(1)["a.v"] == pytest.approx(8)
    with pytest.raises(sl.ModelError, match="p and n are swapped"):
        model.simulate(1, parameters={"supply.V": -10})
    with pytest.raises(sl.ShaftlineError, match="power"):
        model.simulate(1, parameters={"a.P": 16})
