"""What a Modelica text says about its run and its values holds however the model is used."""

import math
import zipfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

import shaftline as sl
from shaftline import analysis, bench, design, tuning
from shaftline.cli.app import app

IMPORTS = "import R = Modelica.Mechanics.Rotational; import B = Modelica.Blocks;"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(body, **parameters):
    """The body begins in line 2."""
    Path("M.mo").write_text(f"model M {IMPORTS}\n{body}\nend M;", "utf-8")
    return sl.load_modelica("M.mo", parameters=parameters)


def command(*arguments):
    outcome = CliRunner().invoke(app, list(arguments))
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


LATE = """parameter Real k = 1; input Real u(start = 0); output Real y = x; Real x(start = 1, fixed = true);
equation der(x) = k - time*x + u;
annotation(experiment(StartTime = 5, StopTime = 6, Interval = 0.25, Tolerance = 1e-9));"""


def test_a_setting_replaces_only_its_own_entry_of_the_experiment():
    system = load(LATE, k=0)
    assert sl.simulate(system, stop=5.5).time.tolist() == [5, 5.25, 5.5]
    assert sl.simulate(system, interval=1, start_time=None).time.tolist() == [5, 6]
    assert sl.build(system).simulate(start_time=5.5).time.tolist() == [5.5, 5.75, 6]
    with sl.Stepper(system, 0.1, outputs=["x"]) as stepper:
        assert stepper.time == 5
    swept = design.sweep(design.Simulated(system, 5.5, {"end": "x"}), {"k": [0]}, progress=False)
    assert swept.table["end"][0] == pytest.approx(math.exp((5**2 - 5.5**2) / 2), rel=1e-7)
    text = sl.export_modelica(system, "Back.mo", stop=7).read_text()
    assert "StartTime = 5, StopTime = 7, Interval = 0.25" in text


def test_analyses_start_at_the_start_time():
    system = load(LATE)
    assert analysis.linearize(system, "u", "y").A[0, 0] == pytest.approx(-5)
    assert analysis.linearize(system, "u", "y", at="steady").A[0, 0] == pytest.approx(-5)
    assert analysis.trim(system)["x"] == pytest.approx(1 / 5)
    assert analysis.trim(system, time=2)["x"] == pytest.approx(1 / 2)
    system.set("k", 0)
    assert analysis.snapshot(system, 5.5)["x"] == pytest.approx(math.exp((5**2 - 5.5**2) / 2), rel=1e-7)


def test_a_fit_starts_at_the_start_time_and_takes_modelica_names():
    times = [5, 5.1, 5.2, 5.3]
    measured = {"x": [3 * math.exp((5**2 - t**2) / 2) for t in times]}
    fit = bench.fit_system(load(LATE, k=0), times, measured, ["x.start"])
    assert fit.values["x.start"] == pytest.approx(3, rel=1e-5)


def test_a_difference_of_temperatures_takes_no_celsius():
    system = load("""type Rise = Real(unit = "K") annotation(absoluteValue = false);
        parameter Modelica.Units.SI.TemperatureDifference dT = 5; parameter Rise rise = 1;
        parameter Modelica.Units.SI.Temperature T = 300;
        Rise x(start = 0, fixed = true); equation der(x) = dT + rise + T;""")
    for name in ("dT", "rise", "x.start"):
        with pytest.raises(sl.ModelError, match="difference of temperatures"):
            system.set(name, "10 degC")
        system.set(name, "10 K")
    system.set("T", "10 degC")
    assert (system.dT, system.T) == (10, pytest.approx(283.15))


BOUNDED = """parameter Integer n(min = 1) = 1;
R.Components.Inertia i(J(min = 1, max = 5) = 2); B.Math.Gain g(k(max = 5) = 2, u = n);
R.Components.Brake b(fn_max(max = 5) = 2, f_normalized = 0, mu_pos(each max = 5) = [0, 0.5]);
equation connect(i.flange_b, b.flange_a);"""


@pytest.mark.parametrize(
    ("name", "value"), [("i.J", 6), ("i.J", 0.5), ("g.k", 6), ("b.fn_max", 6), ("b.mu_pos", [[0, 6]]), ("n", 0)]
)
def test_bounds_hold_for_the_parameters_of_built_in_parts(name, value):
    with pytest.raises(sl.ModelError, match=r"must be at (most 5|least 1)"):
        load(BOUNDED, **{name: value})


def test_a_value_beyond_its_bound_names_its_line_and_can_be_replaced():
    text = "model A parameter Real k(min = 0) = 1; end A;\nA a(\nk = -1);\nR.Components.Inertia i(J(min = 5) = 2);"
    with pytest.raises(sl.ModelError, match=r"M.mo, line 4: a.k: the value must be at least 0, not -1"):
        load(text)
    with pytest.raises(sl.ModelError, match=r"M.mo, line 5: i.J: the value must be at least 5, not 2"):
        load(text, **{"a.k": 1})
    assert load(text, **{"a.k": 1, "i.J": 7})["i"].J == 7


def test_the_start_value_of_a_discrete_variable_has_its_type():
    system = load("""type Mode = enumeration(Off, Low, High);
        Integer n(start = 1, fixed = true, max = 5); Boolean b(start = false, fixed = true);
        Mode m(start = Mode.Low, fixed = true);
        equation when time > 2 then n = 2; b = false; m = Mode.Off; end when;""")
    model = sl.build(system)
    for name, value in [("n", 2.5), ("n", 6), ("n", True), ("b", 5), ("b", "yes"), ("m", 7), ("m", "Top"), ("m", 1.5)]:
        with pytest.raises(sl.ModelError, match=name):
            system.set(f"{name}.start", value)
        with pytest.raises(sl.ModelError, match=name):
            model.simulate(parameters={f"{name}.start": value})
    result = model.simulate(parameters={"n.start": 4, "b.start": True, "m.start": "Mode.High"})
    assert [result[name][-1] for name in "nbm"] == [4, 1, 3]


def test_what_is_final_stays():
    system = load("""model A parameter Real k = 1; Real x(final start = 1, fixed = true); equation der(x) = k; end A;
        A a; final A b; R.Components.Inertia i(J = 1, w(final start = 1, fixed = true));""")
    model = sl.build(system)
    for name in ("a.x.start", "a.start.x", "b.k", "i.w.start"):
        with pytest.raises(sl.ModelError, match="final"):
            system.set(name, 3)
        with pytest.raises(sl.ModelError, match=r"final|shaped"):
            model.simulate(parameters={name: 3})
    assert model.simulate(parameters={"a.k": 2})["a.x"][-1] == pytest.approx(3)


def test_a_state_with_no_start_value_is_told_unless_it_is_an_idle_position():
    system = load("""Real x; Real angle(unit = "rad"); R.Components.Inertia i(J = 1);
        equation der(x) = 1; der(angle) = 1;""")
    with pytest.warns(sl.SimulationWarning):
        (warning,) = sl.simulate(system).warnings
    assert "line 2: x: it has no start value" in warning


def test_a_signal_that_passes_between_rpm_and_si_is_told():
    from shaftline.components import rotational

    line = sl.System()
    line.add(
        "part", load('B.Interfaces.RealInput n(unit = "rev/min"); B.Interfaces.RealOutput y(unit = "rev/min") = n;')
    )
    line.add("wheel", rotational.Inertia(J=1))
    line.add("sensor", rotational.SpeedSensor())
    line.add("drive", rotational.Speed(exact=False))
    line.add("load", rotational.Inertia(J=1))
    line.connect("wheel.flange_a", "sensor.flange")
    line.connect("load.flange_a", "drive.flange")
    line.connect("sensor.w", "part.n")
    line.connect("part.y", "drive.w_ref")
    with pytest.warns(sl.SimulationWarning):
        said = " ".join(sl.simulate(line, stop=1).warnings)
    assert "sensor.w is in rad/s, but is connected to part.n in rpm" in said
    assert "drive.w_ref is in rad/s, but is connected to part.y in rpm" in said


ON_SHAFT = "R.Components.Inertia i(J = 1);\n{} equation connect(i.flange_a, p.flange_a);"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (ON_SHAFT.format("R.Components.Damper p(d = 1, useHeatPort = true);"), "p.heatPort: useHeatPort is true"),
        (ON_SHAFT.format("R.Components.Gearbox p(useHeatPort = true);"), "p.heatPort: useHeatPort is true"),
        (ON_SHAFT.format("R.Components.BearingFriction p(useSupport = true);"), "p.support"),
        ("\nB.Sources.CombiTimeTable c(table = [0, 0; 1, 1; 0.5, 2]);", "0.5 follows 1 in row 3"),
        ('\nB.Sources.CombiTimeTable c(tableOnFile = true, tableName = "a", fileName = "none.txt");', "none.txt"),
        (
            "\nB.Sources.Constant a(k = 1), b(k = 2); B.Math.Abs g; equation connect(a.y, g.u); connect(b.y, g.u);",
            "b.y",
        ),
        (
            "R.Components.Inertia a(J = 1, w(start = 1, fixed = true)); R.Components.IdealGear g(ratio = 2);\n"
            "R.Components.Inertia b(J = 1, w(start = 0, fixed = true));\n"
            "equation connect(a.flange_b, g.flange_a); connect(g.flange_b, b.flange_a);",
            "b.w cannot start",
        ),
    ],
)
def test_a_fault_at_a_built_in_part_names_the_users_line(body, words):
    with pytest.raises(sl.ModelError) as caught:
        sl.simulate(load(body))
    assert words in str(caught.value)
    assert "M.mo, line 3" in str(caught.value)
    assert "builtin" not in str(caught.value)
    assert "shaftline_" not in str(caught.value)


def test_a_damper_takes_its_speed_from_outside():
    system = load("""B.Interfaces.RealInput u; output Real y = i.w; R.Sources.Speed drive(exact = true);
        R.Components.SpringDamper s(c = 100, d = 2); R.Components.Inertia i(J = 1);
        equation connect(u, drive.w_ref); connect(drive.flange, s.flange_a); connect(s.flange_b, i.flange_a);""")
    assert analysis.linearize(system, "u", "y")(3j) == pytest.approx((6j + 100) / (-9 + 6j + 100))


def test_a_clutch_at_the_flange_of_an_fmu_takes_its_speed_and_the_fmu_has_the_experiment():
    load("""R.Interfaces.Flange_a a; R.Components.Clutch c(fn_max = 1, f_normalized = 1);
        R.Components.SpringDamper s(c = 100, d = 2); R.Components.Inertia i(J = 1), j(J = 1);
        equation connect(a, c.flange_a); connect(c.flange_b, i.flange_a);
        connect(i.flange_b, s.flange_a); connect(s.flange_b, j.flange_a);
        annotation(experiment(StartTime = 5, StopTime = 6));""")
    with zipfile.ZipFile(sl.fmi.export(sl.load_modelica("M.mo"), "m.fmu", stop=8)) as archive:
        description = archive.read("modelDescription.xml").decode()
    assert 'name="a.w"' in description
    assert 'startTime="5' in description
    assert 'stopTime="8' in description


def test_a_linear_model_holds_whole_inputs():
    system = load("""B.Interfaces.RealInput u(start = 0); B.Interfaces.BooleanInput on(start = true);
        B.Interfaces.IntegerInput gear(start = 2); output Real x(start = 0, fixed = true);
        parameter Real r[2] = {3, 7}; Integer shifts(start = 0, fixed = true);
        equation der(x) = if on then r[gear]*u - x else 0;
        when change(gear) then shifts = pre(shifts) + 1; end when;""")
    with pytest.warns(sl.SimulationWarning, match="is held at"):
        model = analysis.linearize(system, ["u", "on", "gear"], "x")
    assert model.input_labels == ["u"]
    assert model.dcgain() == pytest.approx(7)
    assert "on takes only whole numbers, so it is held at 1" in command("linearize", "M.mo")


def test_a_study_takes_the_names_that_set_takes():
    system = load("""parameter Real Jm = 2; parameter Real w0 = 10; R.Sources.ConstantTorque t(tau_constant = 4);
        R.Components.Inertia i(J = Jm, w(start = w0, fixed = true), phi(start = 0, fixed = true));
        equation connect(t.flange, i.flange_a);""")
    subject = design.Simulated(system, None, {"end": "i.w"})

    def ends(factors):
        return design.sweep(subject, factors, progress=False).table["end"].tolist()

    assert ends({"i.J": [1, 4], "i.w.start": 20, "i.phi.start": 1}) == pytest.approx([24, 21])
    assert ends({"Jm": [1, 4]}) == pytest.approx([14, 11])  # The binding is back.
    assert sl.simulate(system, parameters={"i.J": 8})["i.w"][-1] == pytest.approx(10.5)
    with pytest.raises(sl.ModelError, match="only a start value that was given before"):
        ends({"i.a.start": [1, 2]})
    assert ["i.J", "2"] in [line.split()[:2] for line in command("list", "M.mo").splitlines()]


def test_compare_chooses_a_model():
    models = "".join(f"model {name} parameter Real k = 1; Real x = k*time; end {name};" for name in "AB")
    Path("P.mo").write_text(f"package P {models} end P;")
    assert "k=2" in command("compare", "P.mo", "--model", "B", "--vary", "k=2")


def test_a_nested_controller_is_offered_for_tuning():
    system = load("model Unit B.Continuous.LimPID pid(yMax = 1, u_s = 1, u_m = 0); end Unit; Unit unit;")
    with pytest.raises(sl.ModelError, match=r"name a controller, out of unit\.pid"):
        tuning.tune(system, [], tuning.SIMC())
