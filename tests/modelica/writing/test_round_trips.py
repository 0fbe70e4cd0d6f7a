"""A model that is written as Modelica and read back gives the results of the original."""

import re

import numpy as np
import pytest

import shaftline as sl
from shaftline.components import blocks, rotational
from shaftline.modelica.writing.exporting import notes_in
from tests.support import exported_models
from tests.support.modelica_text import load_text
from tests.support.paths import ROOT

TOLERANCE = 1e-9
INSTANT_DIGITS = 9
"""Times that are the same to this many decimals are one instant."""
SHIPPED = sorted(path.stem for path in (ROOT / "scenarios").glob("*.toml"))
WITH_IMPULSES = {
    *("anti_lock_stop", "locked_wheel_stop", "wet_clutch_fill", "cvft_dual_pi", "solenoid_pull_in"),
    *("drive_cycle", "dual_clutch_vehicle", "vehicle_launch"),
    *(name for name in SHIPPED if name.startswith("synchronizer_")),
}
WITH_AN_FMU = {"mr_brake_cosimulation"}
RATTLE_STOP = 0.1
"""Seconds. The rattle is chaotic, so later even two runs of one model with two tolerances differ."""


def errors_after_reading_back(system, path, **settings):
    """The largest error of each signal that both models have, over its peak.

    A row that falls on a logged event does not count, since rounding decides which side of a jump it shows.
    """
    settings |= {"tolerance": TOLERANCE}
    original = sl.simulate(system, **settings)
    copy = sl.simulate(sl.load_modelica(sl.export_modelica(system, path, **settings)))
    differing = [note for note in notes_in(path) if "another sign or meaning" in note]
    skipped = re.findall(r"[\w.]+\w", "".join(differing).rpartition(":")[2])
    names = [name for name in original.names if name in copy.names and name not in skipped]
    assert len(names) > 0.75 * len(original.names)
    rows = ~np.isin(
        original.time.round(INSTANT_DIGITS), np.round([each.time for each in original.events], INSTANT_DIGITS)
    )
    return {
        name: abs(original[name] - copy[name])[rows].max() / max(abs(original[name]).max(), 1e-3)
        for name in names
        if not name.startswith("energy.")
    }


def above(limit, errors):
    return {name: error for name, error in errors.items() if not error < limit}


@pytest.mark.parametrize("make", [exported_models.standard_mechanics, exported_models.standard_blocks])
def test_standard_classes_mean_the_same_with_their_modifiers(make, tmp_path):
    path = tmp_path / "Standard.mo"
    assert not above(1e-6, errors_after_reading_back(make(), path, stop=2, interval=0.01))
    assert len(re.findall(r"^ *model ", path.read_text(), re.MULTILINE)) == 1


def test_classes_of_equations_mean_the_same(tmp_path):
    errors = errors_after_reading_back(exported_models.own_parts(), tmp_path / "Own.mo", stop=2, interval=0.01)
    assert not above(1e-6, errors)
    assert {"counter.b", "curves.y[9]", "sled.is_stuck", "controller.y", "chain.disc[3].w"} <= errors.keys()


@pytest.mark.slow
@pytest.mark.parametrize("make", [exported_models.standard_mechanics, exported_models.standard_blocks])
def test_a_model_that_was_read_is_written_again(make, tmp_path):
    first = sl.load_modelica(sl.export_modelica(make(), tmp_path / "First.mo"))
    assert not above(1e-6, errors_after_reading_back(first, tmp_path / "Second.mo", stop=2, interval=0.013))


def test_a_steady_start_is_kept(tmp_path):
    rig = sl.System()
    lag = rig.add("lag", blocks.FirstOrder(T=1))
    drive, wheel = rig.add("drive", rotational.Torque()), rig.add("wheel", rotational.Inertia(J=1))
    fan = rig.add("fan", rotational.QuadraticSpeedDependentTorque(tau_nominal=-2, w_nominal=10))
    rig.connect(rig.add("demand", blocks.Constant(k=8)).y, lag.u)
    rig.connect(lag.y, drive.tau)
    rig.connect(drive.flange, wheel.flange_a, fan.flange)
    copy = sl.load_modelica(sl.export_modelica(rig, tmp_path / "Fan.mo", stop=1, initial="steady"))
    assert sl.simulate(copy)["wheel.w"] == pytest.approx(20, rel=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shaftline.SimulationWarning")
@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_scenario_reads_back_or_is_refused(name, tmp_path):
    scenario, path = sl.load_scenario(name), tmp_path / f"{name}.mo"
    if name in WITH_IMPULSES | WITH_AN_FMU:
        with pytest.raises(sl.ModelError, match="impulses" if name in WITH_IMPULSES else "imported FMU"):
            scenario.export(path)
        return
    settings = {key: value for key, value in scenario.settings.items() if key != "outputs"}
    settings |= {"stop": RATTLE_STOP} if name == "idle_rattle" else {}
    assert not above(1e-4, errors_after_reading_back(scenario.system, path, **settings))


IMPORTED = """
model Imported
  import Modelica.Mechanics.Rotational.{Components, Sensors, Sources};
  import Modelica.Blocks;
  parameter Real force = 400;
  Blocks.Sources.Clock wanted(offset = 100);
  Blocks.Continuous.LimPID governor(
    controllerType = Blocks.Types.SimpleController.PI, k = 1, Ti = 0.5, yMax = 60, limitsAtInit = false);
  Blocks.Discrete.ZeroOrderHold hold(samplePeriod = 0.05);
  Blocks.Logical.Hysteresis isFast(uLow = 20, uHigh = 30);
  Blocks.Math.BooleanToReal shown(realTrue = 3);
  Blocks.Continuous.TransferFunction lag(b = {2}, a = {0.1, 1});
  Blocks.Sources.RealExpression reading(y = load.w);
  Sources.Torque drive;
  Components.Inertia motor(J = 0.2, w(start = 100, fixed = true)), load(J = 0.5, w(start = 0, fixed = true));
  Sensors.SpeedSensor speed;
  Components.Clutch clutch(fn_max = force, cgeo = 0.2, mue_pos = [0, 0.4; 100, 0.3], f_normalized = min(time, 1));
  Real lamp = if clutch.locked then 2 else 0;
equation
  connect(wanted.y, governor.u_s);
  connect(speed.w, hold.u);
  connect(hold.y, governor.u_m);
  connect(governor.y, drive.tau);
  connect(drive.flange, motor.flange_a);
  connect(speed.flange, motor.flange_b);
  connect(motor.flange_b, clutch.flange_a);
  connect(clutch.flange_b, load.flange_a);
  connect(reading.y, isFast.u);
  connect(isFast.y, shown.u);
  connect(shown.y, lag.u);
end Imported;
"""


def test_builtin_parts_are_written_as_their_classes_with_the_values_set_since(tmp_path):
    model, path = load_text(IMPORTED), tmp_path / "Again.mo"
    for name, value in {"force": 500, "governor.Ki": 3, "clutch.peak": 1.2, "load.w.start": 5, "lag.a[1]": 0.2}.items():
        model.set(name, value)
    errors = errors_after_reading_back(model, path, stop=3, interval=0.013)
    assert not above(1e-6, errors)
    assert {"lamp", "clutch.mode", "lag.y", "governor.I.y"} <= errors.keys()
    text = path.read_text()
    assert re.findall(r"^ +model (\w+)", text, re.MULTILINE) == ["RealExpression"]
    assert "Components.Clutch clutch(" in text
    assert "f_normalized(" not in text
    assert "ContinuousClock wanted(offset = 100)" in text


def test_inputs_from_equations_functions_and_solved_parameters_are_written_again(tmp_path):
    text = """
    model Test
      import Modelica.Blocks.Math.Gain;
      expandable connector Bus end Bus;
      function step input Real x; output Real y; algorithm y := if x > 0.5 then floor(4*x) else 2; end step;
      model Double Modelica.Blocks.Interfaces.RealInput u; Real y = 2*u; end Double;
      parameter Real q(fixed = false), root(fixed = false, start = -1);
      Gain byModifier(k = q, u = time), byEquation(k = root), byBus(k = 3);
      Double own(u = time);
      Bus bus;
      Real stepped = step(time), chosen = noEvent(if time >= 0.3 and time < 0.7 then 1 else 2);
    initial equation
      q = 2;
      root^2 = 9;
    equation
      byEquation.u = own.y;
      connect(byEquation.y, bus.signal);
      connect(bus.signal, byBus.u);
    end Test;"""
    path = tmp_path / "Again.mo"
    errors = errors_after_reading_back(load_text(text), path, stop=1, interval=0.013)
    assert not above(1e-9, errors)
    assert {"byModifier.y", "byBus.y", "stepped", "chosen", "root"} <= errors.keys()
    assert "noEvent(time >= 0.3)" in path.read_text()
    assert "parameter Real q(fixed = false" in path.read_text().replace("start = 0, ", "")


def test_a_file_with_a_sliding_controller_asks_for_a_tolerance_that_resolves_its_yield(tmp_path):
    assert "Tolerance = 1e-09" in " ".join(
        sl.load_scenario("dc_drive").export(tmp_path / "Drive.mo").read_text().split()
    )
