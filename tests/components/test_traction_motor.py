"""The traction motor, on a dynamometer and with a battery."""

import fmpy
import numpy as np
import pytest

import shaftline as sl
from shaftline.analysis import linearize
from shaftline.components import blocks, electrical
from shaftline.components import rotational as rot
from tests.support.helpers import constant, inertia, log_of, system

MAP = [[0, 0, 200], [0, 0.7, 0.8], [400, 0.9, 1.0]]
"""The efficiency is 0.7 + (|w| + |tau|)/2000."""


@pytest.fixture(scope="module")
def dynamometer():
    rig = system(
        "supply.p motor.p", "supply.n motor.n ground.p", "motor.flange dyno.flange", "demand.y motor.tau_ref",
        "accepted.y motor.P_charge_max",
        supply=electrical.ConstantVoltage(V=400), ground=electrical.Ground(), dyno=rot.ConstantSpeed(w_fixed=0),
        motor=electrical.TractionMotor(tau_max=200, P_max=4e4, efficiency=MAP, efficiency_braking=MAP),
        demand=constant(), accepted=constant(1e6),
    )  # fmt: skip
    model = sl.build(rig)

    def measure(w, tau_ref, more=None):
        result = model.simulate(1, parameters={"dyno.w_fixed": w, "demand.k": tau_ref} | (more or {}))
        assert result.energy.error < 1e-9
        return result["motor.tau"][-1], 400 * result["motor.i"][-1]

    return measure


@pytest.mark.parametrize("sense", [1, -1])
def test_it_drives_and_brakes_in_both_directions_by_its_map(dynamometer, sense):
    assert dynamometer(sense * 100, sense * 60) == pytest.approx((sense * 60, 6000 / 0.78))
    assert dynamometer(sense * 100, -sense * 60) == pytest.approx((-sense * 60, -6000 * 0.78))
    own_map = {"motor.efficiency_braking": 0.5}
    assert dynamometer(sense * 100, -sense * 60, own_map) == pytest.approx((-sense * 60, -3000))


def test_efficiency_over_power_and_the_loss_at_rest(dynamometer):
    by_power = {"motor.efficiency": 1, "motor.efficiency_by_power": [[0, 0.8], [1, 1]]}
    assert dynamometer(100, 100, by_power)[1] == pytest.approx(1e4 / 0.85)
    assert dynamometer(0, 100, {"motor.k_copper": 0.05})[1] == pytest.approx(500)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(("w", "limit"), [(0, 200), (100, 200), (-100, 200), (500, 80), (-500, 80)])
def test_it_keeps_to_its_torque_and_its_power(dynamometer, w, limit, sense):
    assert dynamometer(w, sense * 1000)[0] == pytest.approx(sense * limit)


@pytest.mark.parametrize("sense", [1, -1])
def test_what_the_battery_accepts_limits_only_braking(dynamometer, sense):
    assert dynamometer(sense * 100, -sense * 150, {"accepted.k": 5e3})[0] == pytest.approx(-sense * 50, rel=1e-4)
    for w in (0, 100):
        assert dynamometer(sense * w, sense * 150, {"accepted.k": 0})[0] == pytest.approx(sense * 150)


@pytest.mark.parametrize("efficiency", [95, 0, [[0, -100, 100], [0, 0.9, 0.9]], [[-100, 0.9], [100, 0.9]]])
def test_a_map_in_per_cent_or_with_negative_axes_is_refused(efficiency):
    with pytest.raises(sl.ModelError, match="efficiency"):
        electrical.TractionMotor(tau_max=1, P_max=1, efficiency=efficiency)


def hoist():
    """A battery and a motor turn a drum against dry friction, on a demand that comes late."""
    return system(
        "pack.p motor.p fan.p", "pack.n motor.n fan.n ground.p", "motor > drum > bearing", "demand.y late.u",
        "late.y motor.tau_ref", "pack.P_charge_max motor.P_charge_max",
        pack=electrical.Battery(capacity=3600, ocv=[[0, 40], [1, 50]], R0=0.05, i_charge_max=50, start={"soc": 0.5}),
        motor=electrical.TractionMotor(tau_max=20, P_max=2e3, efficiency=0.9), fan=electrical.PowerLoad(P=50),
        ground=electrical.Ground(), drum=inertia(0.5), bearing=rot.BearingFriction(tau_pos=5),
        demand=blocks.TimeTable(table=[[0, 15], [2, 15], [2, -4]]), late=blocks.FixedDelay(delay_time=0.1),
    )  # fmt: skip


def test_with_friction_and_dead_time_it_meets_the_closed_form_natively_and_as_an_fmu(tmp_path):
    result = sl.simulate(hoist(), 6, interval=0.1)
    top = 2.1 * (15 - 5) / 0.5
    braking_time = top * 0.5 / (4 + 5)
    energy = 15 * top / 2 * 2.1 / 0.9 - 4 * top / 2 * braking_time * 0.9 + 50 * 6
    assert log_of(result)[-1] == ("bearing", "locked")
    assert result.events[-1].time == pytest.approx(2.1 + braking_time)
    assert result["pack.energy_out"][-1] == pytest.approx(energy, rel=1e-5)
    path = sl.fmi.export(hoist(), tmp_path / "hoist.fmu", outputs=["pack.energy_out"])
    rows = fmpy.simulate_fmu(str(path), stop_time=6, output_interval=0.1)
    assert rows["pack.energy_out"][-1] == pytest.approx(energy, rel=1e-5)


def test_it_linearises_with_the_battery():
    linear = linearize(hoist(), inputs=["late.y"], outputs=["pack.power_out"], at=1)
    assert np.ravel(linear.D) == pytest.approx([20 / 0.9])
