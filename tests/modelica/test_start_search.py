"""Starts of Modelica models that are solved through friction, play and limits, against closed forms."""

import functools
import itertools
import math

import fmpy
import pytest

import shaftline as sl
from tests.support.modelica_text import load_text


def driveline(declarations, conditions, chain, equations=""):
    """Write a model in which a torque `T` drives the parts of `chain`. Its conditions stand in line 3."""
    flanges = [("drive.flange", f"{chain[0]}.flange_a")]
    flanges += [(f"{a}.flange_b", f"{b}.flange{'' if b == 'wall' else '_a'}") for a, b in itertools.pairwise(chain)]
    return f"""model M import Modelica.Mechanics.Rotational.{{Components, Sources}}; import Modelica.Blocks;
      parameter Real T = 1; Sources.ConstantTorque drive(tau_constant = T); {" ".join(declarations.split())}
      initial equation {conditions}
      equation {" ".join(f"connect({a}, {b});" for a, b in flanges)} {equations} end M;"""


LOAD = "Components.Inertia load(J = 4); Components.Damper drag(d = 0.5); Components.Fixed wall;"
STEADY = "der(motor.w) = 0; der(load.w) = 0;"
MODELS = {
    "clutch": driveline(
        LOAD
        + """parameter Real rise = 0.05; Components.Inertia motor(J = 1, w(start = 50));
        Components.Clutch clutch(fn_max = 4, f_normalized = 1, mu_pos = [0, 0.5; 1, 0.5 + rise], w_rel(start = -7));""",
        STEADY,
        ["motor", "clutch", "load", "drag", "wall"],
    ),
    "locked": driveline(
        LOAD
        + """Components.Inertia motor(J = 1);
        Components.Clutch clutch(fn_max = 4, f_normalized = 1, w_rel(fixed = true));""",
        "der(motor.w) = 0;",
        ["motor", "clutch", "load", "drag", "wall"],
    ),
    "no inertia": driveline(
        LOAD
        + """Components.Inertia motor(J = 1); Components.Clutch clutch(fn_max = 4, f_normalized = 1);
        Components.SpringDamper shaft(c = 100, d = 1, w_rel(fixed = true));""",
        STEADY,
        ["motor", "clutch", "shaft", "load", "drag", "wall"],
    ),
    "bearing": driveline(
        "Components.Inertia motor(J = 1, w(start = 5)); Components.BearingFriction bearing(tau_pos = [0, 2; 1, 2.5]);",
        "der(motor.w) = 0;",
        ["motor", "bearing"],
    ),
    "gear": driveline(
        LOAD
        + """Components.Inertia motor(J = 1), wheel(J = 0.1);
        Components.LossyGear gear(ratio = 3, lossTable = [0, 0.8, 0.7, 0.2, 0.3]);
        Components.ElastoBacklash play(c = 1e5, d = 10, b = 0.01, w_rel(fixed = true));""",
        STEADY,
        ["motor", "gear", "wheel", "play", "load", "drag", "wall"],
    ),
    "governed": driveline(
        """Components.Inertia motor(J = 1); Components.Brake brake(fn_max = 4);
        Blocks.Continuous.LimPID pi(controllerType = Blocks.Types.SimpleController.PI, k = -1, Ti = 1, yMax = 1,
          yMin = 0, initType = Blocks.Types.Init.SteadyState, u_s = 3, u_m = motor.w);""",
        "der(motor.w) = 0;",
        ["motor", "brake"],
        "connect(pi.y, brake.f_normalized);",
    ),
    "sized": driveline(
        """parameter Real speed = 3, guess = 0, F(fixed = false, start = guess);
        Components.Inertia motor(J = 2, w(start = speed, fixed = true), a(start = -1, fixed = true));
        Components.Brake brake(fn_max = 4, f_normalized = F^2 - 1);""",
        "",
        ["motor", "brake"],
    ),
    "holding": driveline(
        """parameter Real F(fixed = false, start = -3); Components.Inertia motor(J = 1, w(start = 0, fixed = true));
        Components.Brake brake(fn_max = 4, f_normalized = F);""",
        "der(motor.w) = 0;",
        ["motor", "brake"],
    ),
    "limits": """model M parameter Real T = 1; Real x(start = 30), y;
      initial equation der(x) = 0; der(y) = 0;
      equation der(x) = T - (if x > 2 then 2 elseif x < -2 then -2 else x);
        der(y) = T - (if y > 1 then y - 1 elseif y < -1 then y + 1 else 0); end M;""",
}


@functools.cache
def built(name):
    return sl.build(load_text(MODELS[name]))


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("clutch", {"T": 1}, {"motor.w": 2, "load.w": 2, "clutch.locked": 1}),
        ("clutch", {"T": 0}, {"motor.w": 0, "load.w": 0}),
        ("clutch", {"T": 3}, {"motor.w": 6 + (3 / 4 - 0.5) / 0.05, "load.w": 6}),
        ("clutch", {"T": -3}, {"motor.w": -6 - (3 / 4 - 0.5) / 0.05, "load.w": -6}),
        ("locked", {"T": 1.5}, {"motor.w": 3, "load.w": 3}),
        ("no inertia", {"T": 1}, {"motor.w": 2, "load.w": 2, "shaft.phi_rel": -0.01}),
        ("bearing", {"T": 10}, {"motor.w": 16}),
        ("bearing", {"T": -10}, {"motor.w": -16}),
        ("bearing", {"T": 1}, {"motor.w": 0, "bearing.tau": 1}),
        ("gear", {"T": 1}, {"load.w": 3 * (0.8 - 0.2) / 0.5, "play.phi_rel": -0.005 - 1.8e-5}),
        ("gear", {"T": -100}, {"load.w": -3 * (80 - 0.2) / 0.5, "play.phi_rel": 0.005 + 239.4e-5}),
        ("governed", {"T": 1}, {"motor.w": 3, "pi.y": 0.5}),
        ("governed", {"T": 1.99}, {"motor.w": 3, "pi.y": 0.995}),
        ("sized", {"T": 4, "guess": 0.5}, {"F": 2, "motor.a": -1}),
        ("sized", {"T": 4, "guess": -5}, {"F": -2, "motor.a": -1}),
        ("limits", {"T": -1.5}, {"x": -1.5, "y": -2.5}),
    ],
)
def test_the_start_is_found_in_whichever_mode_it_lies(name, parameters, expected):
    result = built(name).simulate(0.5, parameters=parameters)
    for signal, value in expected.items():
        assert result[signal][[0, -1]] == pytest.approx([value, value], rel=1e-7, abs=1e-10), signal
    assert not result.warnings


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("clutch", {"T": 3, "rise": 0}), ("locked", {"T": 3}), ("governed", {"T": 3}), ("no inertia", {"T": 3})],
)
def test_a_load_that_friction_cannot_carry_has_no_steady_start(name, parameters):
    with pytest.raises(sl.ModelError, match=r"line \d+: no start was found that meets this condition"):
        built(name).simulate(0.5, parameters=parameters)


def test_the_condition_that_is_missed_is_named():
    with pytest.raises(sl.ModelError, match=r"line 2: no start .* of x and y.* left side is 1 and its right side 0"):
        built("limits").simulate(0.5, parameters={"T": 3})


@pytest.mark.parametrize(
    ("name", "parameters", "unknown"),
    [
        ("clutch", {"T": 2, "rise": 0}, "clutch.w_rel"),
        ("gear", {"T": 0}, "play.phi_rel"),
        ("holding", {"T": 1}, "F"),
        ("limits", {"T": 0}, "y"),
    ],
)
def test_a_start_with_no_single_solution_is_said(name, parameters, unknown):
    with pytest.warns(sl.SimulationWarning, match=f"{unknown}, first at 0 s: the start has no single solution"):
        built(name).simulate(0.5, parameters=parameters)


def test_an_if_guards_a_division_or_a_root_at_the_instant_of_its_switch():
    text = """model M
      Real energy = time^2, mean = if time > 0 then energy/time else 0;
      Real sinc = if time <= 0 then 1 else sin(time)/time, late = if time > 0.3 then log(time - 0.3) else 0;
      Real rising(start = 0, fixed = true), inverse = if rising > 0 then 1/rising else 0;
      Real falling(start = 0.25, fixed = true), area(start = 0, fixed = true);
      Real both = if falling > 0 and time > 0 then falling^1.5/time else 0;
    equation
      der(rising) = 1; der(falling) = -1;
      der(area) = if falling > 0 then sqrt(falling) else 0;
    end M;"""
    result = sl.simulate(load_text(text), stop=0.5, interval=0.05, tolerance=1e-9)
    ends = {"mean": (0, 0.5), "sinc": (1, 2 * math.sin(0.5)), "late": (0, math.log(0.2)), "inverse": (0, 2)}
    for name, values in (ends | {"area": (0, 1 / 12), "both": (0, 0)}).items():
        assert result[name][[0, -1]] == pytest.approx(values, rel=1e-5), name


def test_a_root_that_its_if_does_not_guard_still_fails():
    text = "model M Real x = 0.25 - time, y = if x > -1 then sqrt(x) else 0; end M;"
    with pytest.raises(sl.SimulationError, match="y is infinite or not a number"):
        sl.simulate(load_text(text), stop=0.5)


@pytest.mark.slow
def test_an_fmu_finds_the_same_start(tmp_path):
    path = sl.fmi.export(load_text(MODELS["governed"]), tmp_path / "governed.fmu")
    rows = fmpy.simulate_fmu(str(path), stop_time=0.5, start_values={"T": 1.5}, output=["motor.w", "pi.y"])
    assert [rows[name][row] for name in ("motor.w", "pi.y") for row in (0, -1)] == pytest.approx([3, 3, 0.75, 0.75])


def test_a_linear_model_is_taken_at_that_start():
    text = MODELS["bearing"].replace("T = 1;", "T = 10; input Real u(start = 0); Sources.Torque extra(tau = u);")
    text = text.replace(" end M;", "connect(extra.flange, motor.flange_a); end M;")
    linear = sl.analysis.linearize(load_text(text), "u", "motor.w")
    assert linear(1j) == pytest.approx(1 / (1j + 0.5))
