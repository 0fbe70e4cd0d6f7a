"""How a model from Modelica text starts: fixed values, guesses, initial equations and solved parameters."""

import math

import numpy as np
import pytest

import shaftline as sl
from tests.support.modelica_text import load_text

STARTS = """
model Starts
  parameter Real load = 4;
  parameter Real k(fixed = false, start = 1), t0(fixed = false), twice = 2*k;
  Real steady(start = 7), root(start = -1), x(start = 2, fixed = true), free(start = 3);
  Real a, b(start = 6), c, d(start = 5, fixed = true), branch(start = -3), follows(start = twice, fixed = true);
  discrete Real filtered, held;
  Integer count, ticks(start = 0, fixed = true);
  Boolean on;
initial equation
  der(steady) = 0;
  der(root) = 0;
  der(x) = 0;
  t0 = time + 0.25;
  pre(filtered) = filtered;
  held = steady + 1;
  pre(count) = 5;
  pre(on) = true;
equation
  der(steady) = load - 2*steady;
  der(root) = root^2 - load;
  der(x) = load - k*x^2;
  der(free) = 0;
  der(follows) = 0;
  b = 2*a; der(a) + der(b) = 0;
  d = c + 1; der(c) = 0;
  branch^2 = load + steady;
  on = time < 0 or pre(on) and time < 1.5;
  when {initial(), sample(0, 0.1)} then filtered = 0.9*pre(filtered) + 0.1*steady; end when;
  when time > 1.5 then held = 0; count = pre(count) + 1; end when;
  when sample(t0, 0.5) then ticks = pre(ticks) + 1; end when;
end Starts;
"""


@pytest.mark.parametrize(("load", "x"), [(4, 2), (9, 0.5)])
def test_initial_equations_are_solved_with_the_model(load, x):
    model = sl.build(load_text(STARTS))
    result = model.simulate(1.6, start_time=1, parameters={"load": load, "start.x": x}, interval=0.04)
    expected = {"steady": load / 2, "root": -math.sqrt(load), "x": x, "k": load / x**2, "follows": 2 * load / x**2}
    expected |= {"free": 3, "a": 3, "c": 4, "branch": -math.sqrt(1.5 * load), "filtered": load / 2, "t0": 1.25}
    for name, value in expected.items():
        assert result[name] == pytest.approx(np.full(len(result.time), value), rel=1e-5), name
    ends = {name: list(result[name][[0, -1]]) for name in ("held", "count", "on", "ticks")}
    assert ends == {"held": [pytest.approx(load / 2 + 1), 0], "count": [5, 6], "on": [1, 0], "ticks": [0, 1]}


def test_a_start_value_that_the_user_gives_binds():
    system = load_text(STARTS)
    system.set("start.a", 1)
    assert sl.simulate(system, stop=1)["b"][0] == 2


DRIVES = """
model Drives
  import R = Modelica.Mechanics.Rotational;
  R.Sources.ConstantTorque drive(tau_constant = 10), trim(tau_constant(fixed = false)), push(tau_constant = 3);
  R.Components.Inertia rotor(J = 1, a(start = 0, fixed = true)), trimmed(J = 2, w(start = 5, fixed = true));
  R.Components.Inertia resting(J = 1, phi(start = 0, fixed = true), w(start = 0, fixed = true));
  R.Components.BearingFriction bearing(tau_pos = [0, 2; 1, 2.5]), other(tau_pos = [0, 2; 1, 2.5]);
  R.Components.BearingFriction holding(tau_pos = [0, 4]);
  parameter Real share(fixed = false);
initial equation
  der(trimmed.w) = 0;
  share = holding.tau/4;
equation
  connect(drive.flange, rotor.flange_a); connect(rotor.flange_b, bearing.flange_a);
  connect(trim.flange, trimmed.flange_a); connect(trimmed.flange_b, other.flange_a);
  connect(push.flange, resting.flange_a); connect(resting.flange_b, holding.flange_a);
end Drives;
"""


def test_the_start_is_solved_together_with_friction():
    result = sl.simulate(load_text(DRIVES), stop=1)
    expected = {"rotor.w": 16, "trimmed.w": 5, "other.tau": 4.5, "resting.w": 0, "share": 0.75}
    expected["trim.tau_constant"] = 4.5
    assert not [name for name in result if ":" in name]
    for name, value in expected.items():
        assert result[name][[0, -1]] == pytest.approx([value, value]), name


def test_a_homotopy_leads_to_the_solution_near_the_simplified_one():
    text = "model M Real y(start = 2); equation homotopy(y^3 - y, y + 1.5) = 0.1*time; end M;"
    assert sl.simulate(load_text(text), stop=1)["y"][0] == pytest.approx(-1)


def test_an_over_determined_start_must_agree_with_itself():
    text = """model M
      parameter Real p = 1, q = 1;
      Real x(start = 1, fixed = true);
    initial equation
      x = p;
      2*x = 2*q;
    equation
      der(x) = -x;
    end M;"""
    model = sl.build(load_text(text))
    assert model.simulate(1)["x"][0] == 1
    with pytest.raises(sl.ModelError, match=r"x cannot start at 1.*by which it is 2.*line 3"):
        model.simulate(1, parameters={"p": 2, "q": 2})
    with pytest.raises(sl.ModelError, match=r"line 6: the start is over-determined.* is 2 .* side 4"):
        model.simulate(1, parameters={"q": 2})


def test_an_under_determined_start_is_said():
    with pytest.raises(sl.ModelError, match=r"p: this parameter has fixed=false \(.*line 2\), but no initial"):
        sl.build(load_text("model M\nparameter Real p(fixed = false); Real x = p; end M;"))
    text = "model M\nparameter Real p(fixed = false, start = 2);\nReal x; equation der(x) = p - x; end M;"
    with pytest.warns(sl.SimulationWarning) as warnings:
        result = sl.simulate(load_text(text), stop=1)
    said = " ".join(str(each.message) for each in warnings)
    assert "line 2: p: this parameter has fixed=false" in said
    assert "line 3: x: it has no start value" in said
    assert result["x"][-1] == pytest.approx(2 - 2 / math.e, rel=1e-5)


def test_conditions_that_exclude_each_other_do_not_look_singular():
    text = """
    model Mixing
      parameter Real rate = 2;
      Real port, carried, stored(start = 5, fixed = true), seen(start = 1, fixed = true);
    equation
      -carried = semiLinear(-rate, port, 1);
      carried = semiLinear(rate, port, stored);
      der(stored) = carried - rate*stored;
      seen = port;
    end Mixing;
    """
    assert sl.simulate(load_text(text), stop=1)["stored"][-1] == pytest.approx(1 + 4 * math.exp(-2), rel=1e-5)


def test_a_default_that_hands_a_speed_on_is_said():
    text = """model M
      import R = Modelica.Mechanics.Rotational.Components;
      R.Inertia motor(J = 1, w(start = 100, fixed = true)), load(J = 1);
      R.Damper damper(d = 1);
    equation
      connect(motor.flange_b, damper.flange_a); connect(damper.flange_b, load.flange_a);
    end M;"""
    model = sl.build(load_text(text))
    with pytest.warns(sl.SimulationWarning, match="damper.w_rel: nothing fixes it.*load.w followed from motor.w"):
        assert model.simulate(1)["load.w"][0] == 100
    assert not model.simulate(1, parameters={"motor.start.w": 0}).warnings


def test_an_assertion_among_the_initial_equations_is_checked_at_the_start_only():
    text = """model M
      parameter Real first = 3;
      Real y;
    initial equation
      y = first;
      assert(y > 2, "too low");
    equation
      der(y) = -2;
    end M;"""
    model = sl.build(load_text(text))
    assert model.simulate(1)["y"][-1] == pytest.approx(1)
    with pytest.raises(sl.ModelError, match=r"too low \(.*line 6\)"):
        model.simulate(1, parameters={"first": 1})
