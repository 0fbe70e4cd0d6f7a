"""Fuel consumption, wind, and a grade over distance."""

import math

import pytest

import shaftline as sl
from shaftline.components import engines, translational, vehicles
from shaftline.components import rotational as rot
from tests.support.helpers import constant, system

IDLE_FLOW = 1.5e-4


@pytest.fixture(scope="module")
def dynamometer():
    meters = {
        "by_power": engines.FuelByPower(P_max=1e5, efficiency=[[0, 0.1], [1, 0.5]], heating_value=4e7, density=800),
        "by_flow": engines.FuelByMap(flow=[[0, 0, 200], [0, 0, 0], [400, 0, 8e-3]]),
        "by_bsfc": engines.FuelByMap(bsfc="250 g/kWh"),
    }
    for meter in meters.values():
        meter.set("idle_flow", IDLE_FLOW)
    wires = [" ".join(f"{part}.{signal}" for part in ("engine", *meters)) for signal in ("w", "tau", "fuelling")]
    engine = engines.Engine(J=0.1, full_load=200, drag=20, w_idle=80)
    parts = {"engine": engine, "dyno": rot.ConstantSpeed(w_fixed=300), "pedal": constant(), **meters}
    return sl.build(system("engine > dyno", "pedal.y engine.throttle", *wires, **parts))


def test_fuel_under_load_in_mass_energy_and_volume(dynamometer):
    result = dynamometer.simulate(10, parameters={"pedal.k": 0.5})
    power = (100 - 10) * 300
    energy = 10 * power / (0.1 + 0.4 * power / 1e5)
    assert result["by_power.energy"][-1] == pytest.approx(energy)
    assert result["by_power.mass"][-1] == pytest.approx(energy / 4e7)
    assert result["by_power.volume"][-1] == pytest.approx(energy / 4e7 / 800)
    assert result["by_flow.mass"][-1] == pytest.approx(10 * 1e-7 * power)
    assert result["by_bsfc.mass"][-1] == pytest.approx(10 * 0.25 * power / 3.6e6)


@pytest.mark.parametrize(("w", "flow"), [(80, IDLE_FLOW), (300, 0), (0, 0)], ids=["idle", "overrun", "stalled"])
def test_fuel_with_the_throttle_closed(dynamometer, w, flow):
    result = dynamometer.simulate(10, parameters={"pedal.k": 0, "dyno.w_fixed": w})
    for meter in ("by_power", "by_flow", "by_bsfc"):
        assert result[f"{meter}.mass"][-1] == pytest.approx(10 * flow)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"by_flow.flow": 0}, "give one of the maps"),
        ({"by_flow.bsfc": "250 g/kWh"}, "give only one"),
        ({"by_bsfc.bsfc": 250}, "State its unit"),
        ({"by_power.efficiency": [[0, 0.1], [100, 0.3]]}, "share of P_max"),
    ],
)
def test_wrong_maps_are_refused(dynamometer, wrong, message):
    with pytest.raises(sl.ModelError, match=message):
        dynamometer.simulate(1, parameters=wrong)


@pytest.fixture(scope="module")
def coaster():
    rig = system(
        "push.flange body.flange", "body.v road.v", "road.grade body.grade", "wind.y body.headwind",
        body=vehicles.Body(m=1000, start={"v": 20}), push=translational.ConstantForce(f_constant=0),
        road=vehicles.Road(profile=0), wind=constant(0),
    )  # fmt: skip
    return sl.build(rig)


@pytest.mark.parametrize("foot", [5000, 6100])
def test_a_short_hill_takes_its_height_from_the_speed(coaster, foot):
    hill = [[foot, 0], [foot, 0.2], [foot + 10, 0.2], [foot + 10, 0]]
    result = coaster.simulate(1000, parameters={"road.profile": hill}, interval=100)
    in_each_rounded_step = 0.01 * (math.hypot(1, 0.2) - 1) / 0.2
    height = 9.99 * math.sin(math.atan(0.2)) + 2 * in_each_rounded_step
    assert result["body.altitude"][-1] == pytest.approx(height)
    assert result["body.v"][-1] == pytest.approx(math.sqrt(20**2 - 2 * 9.81 * height))


@pytest.mark.parametrize(("headwind", "force"), [(10, 540), (-30, 0)])
def test_the_final_speed_counts_against_the_air(coaster, headwind, force):
    given = {"body.drag_area": 1, "body.m": 1, "wind.k": headwind, "push.f_constant": force, "body.start.v": 0}
    result = coaster.simulate(1000, parameters=given)
    assert result["body.v"][-1] == pytest.approx(math.sqrt(force / 0.6) - headwind, abs=2e-3)
    assert result.energy.error < 1e-5


def test_a_grade_in_per_cent_without_its_unit_is_refused():
    with pytest.raises(sl.ModelError, match="profile"):
        vehicles.Road(profile=[[0, 0], [100, 6]])
