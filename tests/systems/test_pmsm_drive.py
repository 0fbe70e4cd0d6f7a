"""The permanent-magnet drive, against closed forms and against runs of motulator 0.5.0 with a position sensor."""

import math

import fmpy
import numpy as np
import pytest

import shaftline as sl
from shaftline import systems
from shaftline.components import blocks, thermal
from shaftline.components import electrical as el
from shaftline.components import rotational as rot
from tests.support.helpers import constant, inertia, system

MACHINE = {"pole_pairs": 3, "R": 3.6, "L_d": 0.036, "L_q": 0.051, "psi_f": 0.545, "J": 0.015}
THRESHOLD = 0.95 * 540 / math.sqrt(3)


@pytest.fixture(scope="module")
def drive():
    return sl.build(sl.load_scenario("pmsm_drive").system)


def run(drive, command, load, stop=1.4, **changes):
    parameters = {"command.height": command, "load_step.height": -load, **changes}
    return drive.simulate(stop, interval=2.5e-4, parameters=parameters)


def figures(result, command):
    """The speeds at 0.25, 0.3 and 0.9 s, the time to 90 %, and the dip under load."""
    time, speed = result.time, result["drive.w"]
    assert speed.max() < command * (1 + 1e-5)
    rise = time[np.argmax(speed > 0.9 * command)] - 0.2
    return np.interp([0.25, 0.3, 0.9], time, speed), rise, command - speed[time > 0.8].min()


def final(result):
    return [result[f"drive.{name}"][-1] for name in ("machine.i_d", "machine.i_q", "inverter.v_peak")]


def test_a_rigid_load_moves_as_in_motulator(drive):
    result = run(drive, 78.54, 14)
    speeds, rise, dip = figures(result, 78.54)
    assert speeds == pytest.approx([55.44, 72.10, 71.07], abs=0.02)
    assert rise == pytest.approx(0.092, abs=5e-4)
    assert dip == pytest.approx(13.87, abs=0.01)
    assert final(result) == pytest.approx([-0.8376, 5.5798, 157.80], rel=5e-5)
    assert result.energy.error < 1e-6


def test_two_masses_move_as_in_motulator():
    line = system(
        "command.y drive.w_ref",
        "supply.p drive.p",
        "supply.n drive.n ground.p",
        "drive > shaft > load > brake",
        "step.y brake.tau",
        command=blocks.Step(height=78.54, start_time=0.2),
        supply=el.ConstantVoltage(V=540),
        ground=el.Ground(),
        drive=systems.PMSMDrive(J=0.005, J_load=0.005),
        shaft=rot.SpringDamper(c=700, d=0.01),
        load=inertia(0.005),
        brake=rot.Torque(),
        step=blocks.Step(height=-14, start_time=0.8),
    )
    result = sl.simulate(line, 1.4, interval=5e-5, outputs=["drive.w", "shaft.phi_rel"])
    speeds, rise, dip = figures(result, 78.54)
    assert speeds == pytest.approx([57.55, 72.46, 67.28], abs=0.02)
    assert rise == pytest.approx(0.092, abs=5e-4)
    assert dip == pytest.approx(21.68, abs=0.02)
    twist = -result["shaft.phi_rel"]
    assert twist.max() == pytest.approx(0.02507, abs=1e-5)  # as it sets off
    twist = twist[result.time > 0.8]
    assert (twist.max(), twist[-1]) == pytest.approx((0.02335, 0.02), abs=1e-5)


def test_with_a_weakened_field_it_holds_its_load_at_the_current_limit(drive):
    """motulator overmodulates, and its table of currents is a polygon inside the circle, so it differs a little."""
    result = run(drive, 314.16, 9.8)
    speeds, rise, dip = figures(result, 314.16)
    assert speeds == pytest.approx([74.73, 150.96, 308.89], rel=0.01)
    assert 0.213 < rise < 0.22
    assert dip == pytest.approx(9.71, abs=0.05)
    assert final(result) == pytest.approx([-8.48, 3.25, 301.8], rel=0.01)
    assert result["drive.machine.i_peak"][-1] == pytest.approx(9.1217, rel=1e-4)
    assert result["drive.w"][-1] == pytest.approx(314.16, abs=0.01)


def test_it_runs_up_with_the_most_torque_of_its_largest_current(drive):
    result = run(drive, 2000, 0, 0.6, **{"drive.J": 15})
    assert final(result)[:2] == pytest.approx([-2.0571, 8.8867], rel=1e-4)
    assert result["drive.machine.tau"][-1] == pytest.approx(23.029, rel=1e-4)


@pytest.mark.parametrize(("speed", "i_d"), [(181.1, 0), (314.16, -6.436), (-314.16, -6.436)])
def test_without_load_it_weakens_just_enough(drive, speed, i_d):
    found = final(run(drive, speed, 0))
    assert found == pytest.approx([i_d, 0, THRESHOLD if i_d else 3 * 0.545 * speed], abs=1e-3)


def test_it_does_not_stall_at_the_voltage_limit_under_nearly_its_largest_torque(drive):
    result = run(drive, 150, 22, 2.4)
    assert (result["drive.w"][-1], final(result)[2]) == pytest.approx((150, THRESHOLD))


def test_equal_inductances_need_no_direct_current(drive):
    result = run(drive, 78.54, 14, **{"drive.L_q": 0.036})
    assert final(result)[:2] == pytest.approx([0, 14 / (1.5 * 3 * 0.545)], abs=1e-4)


def test_an_overhauling_load_feeds_the_supply(drive):
    result = run(drive, 78.54, -14)
    assert 540 * result["supply.i"][-1] == pytest.approx(14 * 78.54 - 1.5 * 3.6 * (0.8376**2 + 5.5798**2), rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drive.pole_pairs": 2.5}, "whole number"),
        ({"supply.V": -540}, "Connect p to the supply's p"),
        ({"drive.period": 1e-3}, "at least one period"),
    ],
)
def test_wrong_values_are_refused(drive, changes, message):
    with pytest.raises(sl.ShaftlineError, match=message):
        run(drive, 78.54, 14, **changes)


def test_a_shorted_machine_brakes_and_heats_as_its_closed_form_says():
    stand = system(
        "supply.p inverter.p",
        "supply.n inverter.n ground.p",
        "inverter.d machine.d",
        "inverter.q machine.q",
        "machine.flange hold.flange",
        "machine.heat_port coolant.port",
        supply=el.ConstantVoltage(V=540),
        ground=el.Ground(),
        inverter=el.AveragedInverter(),
        machine=el.PermanentMagnetMachine(**MACHINE, alpha=0.004),
        hold=rot.ConstantSpeed(w_fixed=50),
        coolant=thermal.FixedTemperature(T="120 degC"),
    )
    result = sl.simulate(stand, 0.5)
    resistance, w_e = 3.6 * 1.4, 150
    i_d, i_q = np.linalg.solve([[resistance, -w_e * 0.051], [w_e * 0.036, resistance]], [0, -w_e * 0.545])
    loss = 1.5 * resistance * (i_d**2 + i_q**2)
    found = [result[f"machine.{name}"][-1] for name in ("i_d", "i_q", "tau", "heat_port.Q_flow")]
    assert found == pytest.approx([i_d, i_q, -loss / 50, -loss], rel=1e-5)
    assert result.energy.error < 1e-5


def test_on_a_soft_supply_it_stalls_against_a_brake_and_then_breaks_away_without_windup():
    line = system(
        "command.y late.u",
        "late.y drive.w_ref",
        "supply.p cable.p",
        "cable.n drive.p",
        "supply.n drive.n ground.p",
        "drive > brake",
        "pedal.y brake.f_normalized",
        command=constant(50),
        late=blocks.FixedDelay(delay_time=0.01),
        supply=el.ConstantVoltage(V=540),
        cable=el.Resistor(R=5),
        ground=el.Ground(),
        drive=systems.PMSMDrive(),
        brake=rot.Brake(fn_max=30, mu=1),
        pedal=blocks.Step(offset=1, height=-0.8, start_time=0.5),
    )
    with pytest.warns(sl.SimulationWarning, match="does not approach its set point"):
        result = sl.simulate(line, 1.2, interval=1e-3)
    assert result["drive.machine.tau"][490] == pytest.approx(23.029, rel=1e-4)
    assert not result["drive.w"][:500].any()
    # With no windup, the integrator holds the stall torque, so at worst the release acts as a linear step of load.
    alpha, time = 4 * math.tau, result.time
    linear = 50 + ((23.029 - 6) / 0.015 * time - 50) * np.exp(-alpha * time)
    assert 50 < result["drive.w"].max() < linear.max()
    assert result["drive.w"][-1] == pytest.approx(50, rel=1e-4)
    assert result.energy.error < 1e-5


def test_tune_designs_both_loops():
    found = sl.load_scenario("pmsm_drive").tune(progress=False)
    assert found.after.margins["drive.controller.i_q, standstill"].phase_margin_deg == pytest.approx(45, abs=0.1)
    # The published speed gains place the same poles, but for an ideal current loop.
    speed = found.gains["drive.controller.Kp_speed"]
    assert (speed.Kp, speed.Ki) == pytest.approx((0.754, 9.475), rel=0.05)


@pytest.mark.slow
def test_its_fmu_gives_the_native_result(drive, tmp_path):
    path = sl.fmi.export(sl.load_scenario("pmsm_drive").system, tmp_path / "drive.fmu", outputs=["drive.w"])
    found = fmpy.simulate_fmu(str(path), stop_time=1, output_interval=0.01)
    assert found["drive.w"] == pytest.approx(drive.simulate(1, interval=0.01)["drive.w"], abs=1e-4)


@pytest.mark.slow
def test_a_steady_start_gives_no_warning_of_overcurrent(drive):
    assert drive.simulate(0.01, initial="steady").warnings == []
