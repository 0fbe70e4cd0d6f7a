"""A Modelica model in the commands, and as the base or a part of a scenario."""

import json
import math
import re
from pathlib import Path

import fmpy
import numpy as np
import pytest
from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli import commands
from shaftline.components import rotational
from tests.support.scenario_files import write

DRIVES = """
package Drives
  import R = Modelica.Mechanics.Rotational;
  import B = Modelica.Blocks;
  model Line "Two inertias on a shaft"
    parameter Modelica.Units.SI.Torque tau = 4;
    parameter Boolean isDriven = true;
    R.Components.Inertia motor(J = 1), load(J = 1);
    R.Components.Spring shaft(c = 200);
    R.Sources.ConstantTorque drive(tau_constant = tau) if isDriven;
    Parts.Drag drag;
    Real mean = (motor.J * motor.w + load.J * load.w) / (motor.J + load.J);
  equation
    connect(drive.flange, motor.flange_a);
    connect(motor.flange_b, shaft.flange_a);
    connect(shaft.flange_b, load.flange_a);
    connect(load.flange_b, drag.flange);
    annotation(experiment(StopTime = 2, Interval = 0.01));
  end Line;
  model Plant
    B.Interfaces.RealInput tau(unit = "N.m");
    B.Interfaces.RealOutput w(unit = "rad/s");
    parameter Integer order = 1;
    R.Sources.Torque drive;
    R.Components.Inertia wheel(J = 2 * order);
    R.Sensors.SpeedSensor speed;
  equation
    connect(tau, drive.tau);
    connect(drive.flange, wheel.flange_a);
    connect(wheel.flange_b, speed.flange);
    connect(speed.w, w);
  end Plant;
  model Loops
    B.Sources.Step wanted(startTime = 0.1);
    Plant first, second, third;
    expandable connector Bus end Bus;
    Bus bus;
    B.Continuous.LimPID wired(controllerType = B.Types.SimpleController.PI, Ti = 4, yMax = 100, u_s = wanted.y);
    B.Continuous.LimPID limited(controllerType = B.Types.SimpleController.PI, k = 1, Ti = 4, yMax = 100);
    B.Math.Feedback error;
    B.Continuous.PI plain(k = 1, T = 4);
  equation
    connect(wanted.y, limited.u_s);
    connect(first.w, limited.u_m);
    connect(limited.y, first.tau);
    connect(wanted.y, error.u1);
    connect(second.w, error.u2);
    connect(error.y, plain.u);
    connect(plain.y, second.tau);
    connect(third.w, bus.speed);
    connect(bus.speed, wired.u_m);
    third.tau = 2 * wired.y;
    annotation(experiment(StopTime = 5));
  end Loops;
end Drives;
"""
PARTS = """
package Parts
  model Drag
    parameter Real d(unit = "N.m.s/rad") = 0;
    Modelica.Mechanics.Rotational.Interfaces.Flange_a flange;
  equation
    flange.tau = d * der(flange.phi);
  end Drag;
end Parts;
"""
LINE = ("models/Drives.mo", "--model", "Drives.Line", "--library", "models/libraries")
ON_LINE = 'base = "../models/Drives.mo"\n{}\n[modelica]\nmodel = "Drives.Line"\nlibraries = "../models/libraries"\n'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("models/libraries").mkdir(parents=True)
    Path("work").mkdir()
    Path("models/Drives.mo").write_text(DRIVES)
    Path("models/libraries/Parts.mo").write_text(PARTS)


def command(*arguments):
    return CliRunner().invoke(commands.app, list(arguments))


def mean_speed(scenario):
    return float(scenario.run().result["mean"][-1])


def test_run_takes_its_settings_from_the_text_and_records_everything():
    done = command("run", *LINE, "--set", "tau=8 N*m", "--set", "load.J=3 kg*m^2")
    assert done.exit_code == 0, done.output
    result = sl.load_result("out/Line")
    assert len(result.time) == 201
    assert {"shaft.flange_a.tau", "drag.flange.phi"} < set(result.names)
    assert result["mean"][-1] == pytest.approx(4)
    assert "Two inertias on a shaft" in Path("out/Line/report.html").read_text()


def test_set_instantiates_again_for_what_shapes_the_model():
    overrides = {"isDriven": False, "motor.w.start": 2, "simulate.stop": 1}
    scenario = sl.load_scenario("models/Drives.mo", model="Line", libraries="models/libraries", overrides=overrides)
    assert "drive" not in list(scenario.system)
    assert mean_speed(scenario) == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*LINE, "--set", "isDriven=2"), "--set isDriven: expected true or false"),
        ((*LINE, "--set", "tau=2 kg"), "--set tau: 'kg' has the wrong dimension"),
        ((*LINE, "--set", "motor.Jay=2"), "--set motor.Jay: Inertia has no such parameter"),
        ((*LINE, "--set", "moter.J=2"), "--set moter.J: there is no component 'moter'. Did you mean 'motor'?"),
        (LINE[:3], "Error: models/Drives.mo, line 11"),
        (LINE[:1], "choose one with --model"),
        (("models/Drive.mo",), "Did you mean 'models/Drives.mo'?"),
        (("clutch_engagement", "--model", "Line"), "this goes with a Modelica file"),
    ],
)
def test_bad_input_is_named(arguments, words):
    done = command("run", *arguments)
    assert done.exit_code == 2
    assert words in done.output


def test_list_shows_what_can_be_set():
    shown = command("list", "models/Drives.mo", "--model", "Plant").output
    assert re.search(r"shape the model\n +order +1\b", shown)
    assert "simulate.stop" in shown


def test_modes_and_linear_models():
    scenario = sl.load_scenario("models/Drives.mo", model="Line", libraries="models/libraries")
    assert scenario.modes().frequencies_hz[-1] == pytest.approx(20 / math.tau)
    done = command("linearize", "models/Drives.mo", "--model", "Plant", "--set", "order=2")
    assert done.exit_code == 0, done.output
    linear = json.loads(Path("out/Plant-linear/linear.json").read_text())
    assert (np.array(linear["C"]) @ np.array(linear["B"])).item() == pytest.approx(0.25)


def test_an_fmu_has_the_models_own_inputs_outputs_and_parameters():
    done = command("export", "models/Drives.mo", "--model", "Plant")
    assert done.exit_code == 0, done.output
    rows = fmpy.simulate_fmu("Plant.fmu", start_values={"tau": 3}, output=["w"])
    assert (rows["time"][-1], rows["w"][-1]) == pytest.approx((1, 1.5))
    assert command("export", *LINE, "--set", "interface.outputs=mean").exit_code == 0
    rows = fmpy.simulate_fmu("Line.fmu", start_values={"tau": 8, "load.J": 3}, output=["mean"])
    assert rows["mean"][-1] == pytest.approx(4, rel=1e-5)


def test_a_scenario_builds_on_a_model_and_can_be_saved():
    text = ON_LINE.format('connections = [["help.flange", "load.flange_b"]]')
    text += "parameters = { tau = 1 }\n[components]\nmotor = { J = 3 }\n"
    write("work/more.toml", text + 'help = { type = "rotational.ConstantTorque", tau_constant = 5 }')
    scenario = sl.load_scenario("work/more.toml")
    assert mean_speed(scenario) == pytest.approx(3)

    system = sl.load_modelica("models/Drives.mo", "Line", libraries="models/libraries", parameters={"isDriven": False})
    system.connect(system.add("help", rotational.ConstantTorque(tau_constant=6)).flange, "load.flange_b")
    system.set("motor.J", 2)
    system.set("tau", 1)
    saved = sl.load_scenario(sl.save_scenario(system, "work/saved.toml", stop=1))
    assert (mean_speed(saved), saved.system.tau) == pytest.approx((2, 1))


def test_a_model_is_a_part_of_a_scenario_that_can_be_saved():
    write(
        "work/parts.toml",
        """connections = [["demand.y", "plant.tau"]]
        [components]
        demand = { type = "blocks.Constant", k = "6 N*m" }
        plant = { type = "modelica.Model", path = "../models/Drives.mo", model = "Plant", order = 3, wheel.start.w = 1 }
        [simulate]
        stop = 1""",
    )
    scenario = sl.load_scenario("work/parts.toml")
    assert scenario.run().result["plant.w"][-1] == pytest.approx(2)
    saved = sl.load_scenario(sl.save_scenario(scenario.system, "saved.toml", stop=1), overrides={"plant.order": 1})
    assert saved.run().result["plant.w"][-1] == pytest.approx(4)


def test_the_tuner_finds_gains_for_msls_blocks():
    """Around 1/(J*s), poles of the frequency w and the damping 1 need k = 2*J*w and Ti = 2/w."""
    rules = '[tune]\nrules = [{ method = "pole_placement", w_n = 5, zeta = 1 }]'
    write("work/loops.toml", f'base = "../models/Drives.mo"\n[modelica]\nmodel = "Loops"\n{rules}')
    assert sl.load_scenario("work/loops.toml").tune("tuned").passed
    tuned = sl.load_scenario("tuned/tuned.toml").system
    gains = (tuned["limited"].k, tuned["limited"].Ti, tuned["plain"].k, tuned["plain"].T)
    assert gains == pytest.approx((20, 0.4, 20, 0.4), rel=1e-4)
    assert (tuned["wired"].k, tuned["wired"].Ti) == pytest.approx((10, 0.4), rel=1e-4)


def test_a_stepper_feeds_an_input_in_the_place_of_its_equation():
    loops = sl.load_modelica("models/Drives.mo", "Loops")
    with sl.Stepper(loops, 0.5, inputs=["third.tau"]) as stepper:
        stepper.step({"third.tau": 8})
        assert stepper["third.w"] == pytest.approx(2)


STUDY = """
[study]
method = "grid"
factors = { tau = [2, 4], "load.J" = [1, 3] }
metrics = { speed = "mean" }
"""


def test_a_study_runs_in_other_processes():
    write("work/study.toml", ON_LINE.format("") + STUDY)
    table = sl.load_scenario("work/study.toml").study(workers=2, progress=False).table
    np.testing.assert_allclose(table["speed"], 2 * table["tau"] / (1 + table["load.J"]), rtol=1e-5)


def test_an_unfinished_study_notices_that_the_text_has_changed():
    def interrupt(done):
        if done > 0.3:
            raise KeyboardInterrupt

    write("work/study.toml", ON_LINE.format("") + STUDY)
    with pytest.raises(KeyboardInterrupt):
        sl.load_scenario("work/study.toml").study("out", workers=1, progress=interrupt)
    Path("models/libraries/Parts.mo").write_text(PARTS.replace("= d *", "= 2 * d *"))
    with pytest.raises(sl.ModelError, match="the model has changed since"):
        sl.load_scenario("work/study.toml").study("out", workers=1, progress=False)


def test_a_study_refuses_a_factor_that_shapes_the_model():
    write("work/study.toml", ON_LINE.format("") + STUDY.replace("tau = [2, 4]", "isDriven = [0, 1]"))
    with pytest.raises(sl.ModelError, match="isDriven: this is an option"):
        sl.load_scenario("work/study.toml").study(progress=False)
