"""The built-in mechanical and thermal classes against closed forms, above all where MSL's meaning is not ours."""

import math

import fmpy
import numpy as np
import pytest

import shaftline as sl
from shaftline import analysis, fmi
from tests.support.modelica_text import load_text

TURNING = """
model Turning
  import Modelica.Mechanics.Rotational.Components.*;
  import Modelica.Mechanics.Rotational.Sources.*;
  import Modelica.Thermal.HeatTransfer.Components.HeatCapacitor;
  model Wheel = Inertia(J = 1, phi(fixed = true), w(start = 10, fixed = true));
  Wheel braked, dragged(w(start = -10)), geared, idle, held(w(start = 0));

  Brake brake(mue_pos = [0, 0.5; 1, 0.6], fn_max = 2, useHeatPort = true, f_normalized = 1);
  HeatCapacitor disc(C = 5, T(start = 300, fixed = true));
  Brake open(fn_max = 2, f_normalized = -1);
  QuadraticSpeedDependentTorque drag(tau_nominal = 1, w_nominal = 10);
  ConstantTorque reverse(tau_constant = -1);
  LossyGear gear(ratio = 2, lossTable = [0, 0.8, 0.5, 0, 0]), ideal(ratio = 3);
  ConstantTorque load(tau_constant = -1.6);
  BearingFriction bearing(tau_pos = [0, 1], peak = 1.5);
  Torque push(tau = time);
  discrete Real brokeAway(start = 0, fixed = true);

  Inertia moved(J = 2), filtered(J = 1);
  Move move(u = {1, 2, 3});
  Speed speed(f_crit = 1, w_ref = if time < 1 then 0 else 1);
equation
  connect(braked.flange_b, brake.flange_a);
  connect(brake.heatPort, disc.port);
  connect(idle.flange_b, open.flange_a);
  connect(idle.flange_a, ideal.flange_a);
  connect(drag.flange, dragged.flange_a);
  connect(reverse.flange, dragged.flange_a);
  connect(geared.flange_b, gear.flange_a);
  connect(gear.flange_b, load.flange);
  connect(push.flange, held.flange_a);
  connect(held.flange_b, bearing.flange_a);
  connect(move.flange, moved.flange_a);
  connect(speed.flange, filtered.flange_a);
  when bearing.startForward then
    brokeAway = time;
  end when;
end Turning;
"""

IMPACTS = """
model Impacts
  import Modelica.Mechanics.Translational.Components.*;
  import Modelica.Mechanics.Translational.Sources.*;
  import Modelica.Mechanics.Rotational;
  MassWithStopAndFriction slider(m = 2, L = 0.2, smin = -1, smax = 1.1, F_Coulomb = 1, F_Stribeck = 0, F_prop = 0,
    fexp = 0, useHeatPort = true, s(fixed = true), v(fixed = true));
  ConstantForce push(f_constant = 5);
  Modelica.Thermal.HeatTransfer.Components.HeatCapacitor rail(C = 1, T(start = 300, fixed = true));
  Position press(exact = true, s_ref = -0.2);
  Fixed wall;
  ElastoGap gap(c = 1, d = 0, n = 2, f_ref = 30, s_ref = 0.1);

  Rotational.Sources.Position twist(exact = true, phi_ref = if time < 1 then time else 2 - time);
  Rotational.Components.Fixed frame;
  Rotational.Components.ElastoBacklash capped(c = 10, d = 4, b = 0.2);
  Rotational.Components.ElastoBacklash2 full(c = 10, d = 4, b = 0.2);
equation
  connect(push.flange, slider.flange_a);
  connect(slider.heatPort, rail.port);
  connect(wall.flange, gap.flange_a);
  connect(gap.flange_b, press.flange);
  connect(frame.flange, capped.flange_a);
  connect(frame.flange, full.flange_a);
  connect(twist.flange, capped.flange_b);
  connect(twist.flange, full.flange_b);
end Impacts;
"""

pytestmark = pytest.mark.filterwarnings("ignore:the energy balance")  # The rates of `move` contradict its angle.


@pytest.fixture(scope="module")
def turning():
    return sl.simulate(load_text(TURNING), 2, tolerance=1e-9)


@pytest.fixture(scope="module")
def impacts():
    return sl.simulate(load_text(IMPACTS), 2, tolerance=1e-9)


def test_a_friction_table_goes_on_beyond_its_last_row_and_its_losses_warm_the_disc(turning):
    speed = 15 * np.exp(-0.2 * turning.time) - 5
    assert turning["braked.w"] == pytest.approx(speed, abs=1e-6)
    assert turning["brake.lossPower"] == pytest.approx((1 + 0.2 * speed) * speed, abs=1e-5)
    assert turning["disc.T"] == pytest.approx(300 + (100 - speed**2) / 10, abs=1e-5)


def test_an_open_brake_and_an_ideal_gear_are_free(turning):
    names = ("open.fn", "open.mode", "open.free", "ideal.mode", "ideal.ideal", "idle.w")
    assert [turning[name][-1] for name in names] == pytest.approx([-2, 2, 1, 2, 1, 10])


def test_a_quadratic_load_keeps_its_direction_by_default(turning):
    assert turning["drag.tau"] == pytest.approx(1)
    assert turning["dragged.w"] == pytest.approx(-10)


def test_the_second_column_of_a_loss_table_is_the_efficiency_while_side_a_drives(turning):
    assert turning["geared.a"] == pytest.approx(-1.6 / 2 / 0.8)
    assert turning["gear.tauLoss"] == pytest.approx(0.2)


def test_a_bearing_tells_when_it_breaks_away(turning):
    assert turning["brokeAway"][-1] == pytest.approx(1.5)
    assert [turning.at(name, 1) for name in ("bearing.locked", "bearing.sa")] == pytest.approx([1, 1])
    assert [turning.at(name, 2) for name in ("bearing.locked", "bearing.startForward")] == [0, 0]


def test_move_takes_speed_and_acceleration_from_its_signals(turning):
    names = ("moved.phi", "moved.w", "moved.flange_a.tau")
    assert [turning[name][-1] for name in names] == pytest.approx([1, 2, 6])


def test_a_source_of_speed_has_a_filter_by_default(turning):
    assert turning.at("filtered.w", 1.1) == pytest.approx(1 - math.exp(-0.2 * math.pi), abs=1e-6)


def test_a_stop_holds_the_mass_and_its_impact_makes_no_heat(impacts):
    assert impacts.at("slider.s", 0.5) == pytest.approx(0.25)
    names = ("slider.s", "slider.stopped", "slider.f", "push.f", "rail.T")
    assert [impacts[name][-1] for name in names] == pytest.approx([1, 1, 5, -5, 301])


def test_a_gap_is_given_by_one_point_of_its_curve(impacts):
    assert impacts["gap.f"] == pytest.approx(-120)


def test_only_the_first_backlash_caps_its_damper_and_neither_makes_heat_as_the_flanks_part(impacts):
    assert [impacts.at(name, 0.2) for name in ("capped.tau", "full.tau")] == pytest.approx([2, 5])
    assert [impacts.at(name, 0.2) for name in ("capped.lossPower", "full.lossPower")] == pytest.approx([1, 4])
    assert [impacts.at(name, 1.7) for name in ("capped.tau", "capped.lossPower", "full.lossPower")] == [0, 0, 0]


def test_a_locked_clutch_is_a_constraint_in_the_modes():
    system = load_text("""
    model Line
      import Modelica.Mechanics.Rotational.Components.*;
      Fixed wall;
      Spring shaft(c = 400);
      Inertia first(J = 1), second(J = 3);
      Clutch clutch(fn_max = 10, f_normalized = 1);
    equation
      connect(wall.flange, shaft.flange_a);
      connect(shaft.flange_b, first.flange_a);
      connect(first.flange_b, clutch.flange_a);
      connect(clutch.flange_b, second.flange_a);
    end Line;
    """)
    assert analysis.modes(system).frequencies_hz == pytest.approx([10 / math.tau])


def test_an_exported_brake_keeps_the_commands_that_equations_give(tmp_path):
    system = load_text("""
    model Stop
      import Modelica.Mechanics.Rotational.Components.*;
      Inertia wheel(J = 1, phi(fixed = true), w(start = 10, fixed = true));
      Brake first(fn_max = 2, f_normalized = 1), second(fn_max = 4, f_normalized = 0.5), third(fn_max = 8);
    equation
      connect(second.f_normalized, third.f_normalized);
      connect(wheel.flange_b, first.flange_a);
      connect(first.flange_b, second.flange_a);
      connect(second.flange_b, third.flange_a);
    end Stop;
    """)
    rows = fmpy.simulate_fmu(str(fmi.export(system, tmp_path / "Stop.fmu")), stop_time=1, output=["wheel.w"])
    assert rows["wheel.w"][-1] == pytest.approx(10 - 1 - 1 - 2)
