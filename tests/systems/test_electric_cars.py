"""The electric, petrol and hybrid cars, against a backward calculation from FASTSim's vehicle data."""

import fmpy
import numpy as np
import pytest

import shaftline as sl
from shaftline.analysis import trim
from tests.support.paths import reference_file

MOTOR = (
    [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.2, 0.4, 0.6, 0.8, 1],
    [0.84, 0.86, 0.88, 0.90, 0.91, 0.92, 0.94, 0.95, 0.95, 0.94, 0.93],
)
ENGINE = (
    [0, 0.005, 0.015, 0.04, 0.06, 0.1, 0.14, 0.2, 0.4, 0.6, 0.8, 1],
    [0.10, 0.12, 0.16, 0.22, 0.28, 0.33, 0.35, 0.36, 0.35, 0.34, 0.32, 0.30],
)
STEP = 0.005
TRACES = {
    "hard": [[0, 0], [2, 0], [5, 11], [12, 22], [40, 36], [70, 36], [82, 0], [84, 0]],
    "long stops": [[0, 0], [900, 0], [910, 10], [920, 0], [4000, 0], [4010, 8], [4020, 0], [4600, 0]],
    "flying start": [[0, 28], [60, 33], [120, 25]],
    "crawl": [[0, 0], [20, 0.02], [21, 0], [22, 0.5], [23, 0], [24, 0.5], [60, 0]],
}


def wheel_power(trace, m, drag_area, rolling, wheel, radius):
    times, speeds = np.transpose(trace)
    edges = np.interp(np.arange(0, times[-1] + STEP / 2, STEP), times, speeds)
    v = (edges[1:] + edges[:-1]) / 2
    return v, ((m + 4 * wheel / radius**2) * np.diff(edges) / STEP + 0.6 * drag_area * v**2 + rolling * m * 9.81) * v


def zoe_energy(trace, m=1600):
    v, power = wheel_power(trace, m, 0.33 * 2.5121646, 0.009, 0.815, 0.31045)
    share = 0.98 / (1 + 500 * np.exp(-0.99 * (2.2369 * v + 1)))
    shaft = np.where(power > 0, power / 0.92, np.maximum(share * power * 0.92, -1e5))
    efficiency = np.interp(abs(shaft) / 1e5, *MOTOR)
    return STEP * np.sum(np.where(shaft > 0, shaft / efficiency, shaft * efficiency) + 250)


def fusion_energy(trace):
    _, power = wheel_power(trace, 1644.27, 0.393 * 2.12, 0.007, 0.82, 0.326)
    shaft = np.maximum(power, 0) / 0.875 + 700
    return STEP * np.sum(shaft / np.interp(shaft / 130.5e3, *ENGINE))


def run(name, trace, **overrides):
    outcome = sl.load_scenario(name, overrides={"driver.trace": trace} | overrides).run(progress=False)
    assert outcome.passed, [str(check) for check in outcome.checks]
    return outcome.result


@pytest.fixture(scope="module")
def zoe():
    return sl.build(sl.load_scenario("electric_car", overrides={"car.battery.i_charge_max": 400}).system)


@pytest.mark.parametrize("name", TRACES)
def test_both_cars_meet_the_backward_calculation(name):
    trace = TRACES[name]
    electric = run("electric_car", trace)
    assert electric["car.battery.energy_out"][-1] == pytest.approx(zoe_energy(trace), rel=1e-4)
    assert abs(electric["driver.error"]).max() < 1e-6
    assert not electric.warnings
    assert run("petrol_car", trace)["car.fuel.energy"][-1] == pytest.approx(fusion_energy(trace), rel=1e-4)


def test_the_published_cars_on_the_urban_cycle():
    cycle = str(reference_file("drive_cycles/udds.csv"))
    electric = run("electric_car", cycle)
    from_store = (0.98 - electric["car.battery.soc"][-1]) * 54660
    assert electric["car.distance"][-1] == pytest.approx(11990.4, abs=0.05)
    assert electric["car.consumption"][-1] / 3.6 == pytest.approx(112.55, abs=0.01)
    assert from_store / 11.9904 == pytest.approx(115.61, abs=0.01)
    petrol = run("petrol_car", cycle)
    assert petrol["car.fuel.energy"][-1] == pytest.approx(26364e3, abs=1e3)
    assert petrol["car.consumption"][-1] * 1e8 == pytest.approx(6.860, abs=1e-3)


def test_the_driver_knows_a_heavier_car():
    trace = [[0, 0], [10, 15], [20, 15], [30, 0]]
    result = run("electric_car", trace, **{"car.m": 2400})
    assert result["car.battery.energy_out"][-1] == pytest.approx(zoe_energy(trace, m=2400), rel=1e-4)


@pytest.mark.filterwarnings("ignore:driver")
def test_beyond_its_power_the_car_does_its_best_and_warns():
    result = run("electric_car", [[0, 0], [5, 70], [300, 70], [301, 0], [330, 0], [340, 10], [350, 10]])
    speed = result.at("car.v", 300)
    assert (0.6 * 0.33 * 2.5121646 * speed**2 + 0.009 * 1600 * 9.81) * speed == pytest.approx(92e3, rel=1e-4)
    assert result.at("car.battery.power_out", 299) == pytest.approx(1e5 / 0.93 + 250)
    assert result["car.v"][-1] == pytest.approx(10)
    assert [text.split(": ")[-1] for text in result.warnings] == ["the vehicle cannot follow the trace"]


@pytest.mark.parametrize(
    ("limit", "most"),
    [({}, 1e5), ({"car.motor.P_max": 4e4}, 4e4), ({"car.battery.i_charge_max": 20}, 7e3)],
    ids=["rating", "smaller motor", "battery"],
)
def test_the_friction_brakes_make_up_for_every_limit(zoe, limit, most):
    stop = {"driver.trace": [[0, 30], [5, 0], [6, 0]]} | limit
    result = zoe.simulate(6, parameters=stop)
    assert result["car.motor.power_shaft"].min() == pytest.approx(-most, rel=1e-4)
    assert abs(result["driver.error"]).max() < 1e-6


def test_a_full_battery_takes_nothing_from_braking(zoe):
    result = zoe.simulate(20, parameters={"driver.trace": [[0, 30], [20, 0]], "car.battery.start.soc": 1})
    assert result["car.battery.energy_out"][-1] == pytest.approx(250 * 20, abs=10)
    assert abs(result["driver.error"]).max() < 1e-6


def test_an_empty_battery_ends_the_run(zoe):
    cruise = [[0, 30], [1e4, 30]]
    with pytest.raises(sl.SimulationError, match=r"car\.battery: the battery is empty") as caught:
        zoe.simulate(1e4, parameters={"driver.trace": cruise})
    usable = 54.66 * 3.6e6 * (0.98 - 0.029) * 0.97**0.5
    assert caught.value.time == pytest.approx(usable / zoe_energy([[0, 30], [1, 30]]), rel=1e-5)


def test_on_a_mountain_road_in_the_wind_it_holds_still_and_never_overcharges(tmp_path):
    (tmp_path / "hills.toml").write_text(
        """format = 1
        base = "electric_car"
        connections = [["car.v", "road.v"], ["road.grade", "car.grade"], ["wind.y", "car.headwind"]]
        [components]
        road = { type = "vehicles.Road", profile = [[100, 0.2], [150, -0.1]] }
        wind = { type = "blocks.Constant", k = 8 }
        driver.trace = [[0, 0], [5, 0], [15, 10], [600, 10], [610, 0], [620, 0]]
        """,
        encoding="utf-8",
    )
    result = sl.simulate(sl.load_scenario(tmp_path / "hills.toml").system, 620)
    assert abs(result["driver.error"]).max() < 1e-6
    assert 0.9998 < result["car.battery.soc"][-1] < 1


def test_it_has_a_steady_cruise_once_its_charge_is_held():
    car = sl.load_scenario("electric_car", overrides={"driver.trace": [[0, 20], [100, 20]]}).system
    with pytest.warns(sl.SimulationWarning, match="energy_out keeps changing"):
        point = trim(car, hold={"car.battery.soc": 0.5})
    assert point["car.battery.power_out"] == pytest.approx(zoe_energy([[0, 20], [1, 20]]))


def test_the_electric_car_runs_as_an_fmu(tmp_path):
    scenario = sl.load_scenario("electric_car")
    rows = fmpy.simulate_fmu(str(scenario.export(tmp_path / "car.fmu")), output_interval=1)
    assert rows["car.battery.energy_out"][-1] == pytest.approx(zoe_energy(scenario.system["driver"].trace), rel=1e-4)


def test_the_parallel_hybrid_ends_up_running_on_fuel_alone():
    car = sl.load_scenario("parallel_hybrid").system
    result = sl.build(car).simulate(2000, parameters={"driver.trace": [[0, 0], [20, 25]]})
    at_wheels = (0.009 * 1450 * 9.81 + 0.36 * 25**2) * 25
    motor_efficiency = np.interp(25 / 0.3 * 4, [150, 600], [0.85, 0.82])
    power = at_wheels / 0.95 + 300 / motor_efficiency
    fuel_power = power / np.interp(power / 75e3, [0.05, 0.15], [0.24, 0.34])
    assert result["car.fuel.m_flow"][-1] * car["car.fuel"].heating_value == pytest.approx(fuel_power, rel=1e-5)


def test_the_power_split_divides_the_torque_by_its_teeth():
    model = sl.build(sl.load_scenario("power_split_hybrid").system)
    result = model.simulate(2000, parameters={"driver.trace": [[0, 0], [20, 25]]})
    engine, generator, motor = (result[f"car.{part}.tau"][-1] for part in ("engine", "generator", "motor"))
    assert generator == pytest.approx(-engine / 3.6, rel=1e-5)
    assert motor + engine * 2.6 / 3.6 == pytest.approx(353.02 * 0.3 / 3.8, rel=1e-4)
    assert abs(result["car.battery.power_out"][-1]) < 0.1


@pytest.mark.filterwarnings("ignore:driver")
def test_the_generator_holds_the_engine_at_full_throttle():
    model = sl.build(sl.load_scenario("power_split_hybrid").system)
    result = model.simulate(60, parameters={"driver.trace": [[0, 0], [10, 40]]})
    rpm = result["car.engine.w"] * 30 / np.pi
    assert 5000 < rpm.max() < 5800, "it reaches the top of its operating line, and stays clear of its rev limiter"
