"""A Modelica model becomes an ordinary system: its names, connections, parameters, tables and balance."""

import copy
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import shaftline as sl
from shaftline.components import blocks, rotational
from shaftline.design.execution.fingerprints import fingerprint
from shaftline.design.execution.serialization import pack
from shaftline.model.internal import connections_of
from shaftline.modelica.translation.units import our_unit

ROTATIONAL = "import R = Modelica.Mechanics.Rotational;"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, model=None, **parameters):
    Path("Test.mo").write_text(text, "utf-8")
    return sl.load_modelica("Test.mo", model, parameters=parameters)


def end(result, name):
    return float(result[name][-1])


CONNECTIONS = f"""
package P
  {ROTATIONAL}
  connector Shaft "Has the variables of our flange"
    Real phi;
    flow Real tau;
  end Shaft;
  connector Pipe "Matches no port of ours"
    Real level;
    flow Real rate;
  end Pipe;
  connector Plug
    Shaft shaft;
    Pipe pipe;
  end Plug;
  model Drag
    Shaft flange;
  equation
    flange.tau = 2 * der(flange.phi);
  end Drag;
  model Tank
    parameter Real area = 1;
    Pipe port;
  equation
    area * der(port.level) = port.rate;
  end Tank;
  model Valve
    Pipe a, b;
  equation
    a.rate + b.rate = 0;
    a.rate = a.level - b.level;
  end Valve;
  model Boxed "Its connector is an outside one here, and an inside one around it"
    Plug plug;
    Tank tank(port(level(start = 0, fixed = true)));
    R.Components.Inertia wheel(J = 1);
  equation
    connect(plug.pipe, tank.port);
    connect(plug.shaft, wheel.flange_a);
  end Boxed;
  model Test
    record Data
      parameter Real J = 4;
    end Data;
    parameter Data data;
    R.Components.Inertia disc[2](each J = data.J / 2);
    Drag 'the drag';
    Tank full(port(level(start = 1, fixed = true))), sealed(port(level(start = 3, fixed = true)));
    Valve valve;
    Boxed box;
    R.Sources.Torque byEquation, byModifier(tau = 1);
    Real start(start = 1, fixed = true) "Has a name that every component has";
  initial equation
    disc[1].w = 1;
  equation
    connect(disc[1].flange_b, disc[2].flange_a);
    connect(disc[2].flange_b, 'the drag'.flange);
    connect(full.port, valve.a);
    connect(valve.b, box.plug.pipe);
    connect(byEquation.flange, box.plug.shaft);
    connect(byModifier.flange, box.plug.shaft);
    byEquation.tau = -box.wheel.w;
    der(start) = -start;
  end Test;
end P;
"""


def test_connections_names_and_equations_across_parts():
    system = load(CONNECTIONS, "P.Test")
    result = sl.simulate(system, 1, tolerance=1e-9)
    assert end(result, "disc[2].w") == pytest.approx(math.exp(-0.5))
    assert end(result, "'the drag'.flange.tau") == pytest.approx(2 * math.exp(-0.5))
    assert end(result, "full.port.level") == pytest.approx((1 + math.exp(-2)) / 2)
    assert end(result, "box.plug.pipe.rate") == pytest.approx(math.exp(-2))
    assert end(result, "sealed.port.level") == 3
    assert end(result, "box.wheel.w") == pytest.approx(1 - math.exp(-1))
    assert end(result, "start_") == pytest.approx(math.exp(-1))
    assert result.energy.error < 1e-7
    assert not result.warnings

    assert isinstance(system["disc[1]"], rotational.Inertia)
    assert (("disc[2]", "flange_b"), ("'the drag'", "flange")) in connections_of(system)

    system.set("data.J", 2)
    system.set("full.port.level.start", 2)
    result = sl.simulate(system, 1, tolerance=1e-9)
    assert end(result, "disc[2].w") == pytest.approx(math.exp(-1))
    assert end(result, "full.port.level") == pytest.approx(1 + math.exp(-2))


def test_a_copy_and_a_pickled_model_stand_alone():
    system = load(CONNECTIONS, "P.Test")
    for other in (copy.deepcopy(system), pickle.loads(pack(system))):
        other.set("data.J", 2)
        assert end(sl.simulate(other, 1), "disc[2].w") == pytest.approx(math.exp(-1), rel=1e-5)
    assert end(sl.simulate(system, 1), "disc[2].w") == pytest.approx(math.exp(-0.5), rel=1e-5)


def test_a_fingerprint_follows_the_equations():
    same, again = (fingerprint(load(CONNECTIONS, "P.Test")) for _ in range(2))
    assert same == again != fingerprint(load(CONNECTIONS.replace("= 2 * der", "= 3 * der"), "P.Test"))


def test_a_bus_carries_signals_between_parts():
    system = load("""
    model Test
      expandable connector Bus end Bus;
      model Sender
        Bus bus;
        Modelica.Blocks.Sources.Ramp ramp(height = 4, duration = 2);
      equation
        connect(ramp.y, bus.speed);
      end Sender;
      model Receiver
        Bus bus;
        Modelica.Blocks.Continuous.Integrator sum;
      equation
        connect(bus.speed, sum.u);
      end Receiver;
      Sender sender;
      Receiver receiver;
    equation
      connect(sender.bus, receiver.bus);
    end Test;""")
    result = sl.simulate(system)
    assert (end(result, "receiver.bus.speed"), end(result, "receiver.sum.y")) == pytest.approx((2, 1))


def test_of_equal_variables_the_start_value_that_was_given_furthest_out_counts():
    result = sl.simulate(
        load("""
    model Test
      type Level = Real(start = 1);
      model Tank
        Level inflow;
        Real level(start = 2);
      equation
        der(level) = 0;
        inflow = level;
      end Tank;
      model Gauge
        input Real reading(start = 5);
      end Gauge;
      Level shown = plain.level;
      Tank plain, modified(level(start = 3));
      Gauge a(reading = modified.level);
    end Test;""")
    )
    assert (end(result, "shown"), end(result, "a.reading")) == (2, 3)


def test_a_comparison_with_a_tiny_margin_changes_when_its_value_comes_to_rest():
    text = """
    model Test
      parameter Real eps = 1e-15, top = 0.5;
      Real x(start = 0, fixed = true), margin(start = 1e-15, fixed = true);
      Real y = min(x, top), excess = x - y, moving = time + excess;
      Boolean isLimited[:] = {
        abs(excess) > 1e-15, abs(excess) > eps, eps <= abs(excess), abs(excess) - eps > 0, not -excess > -2*eps,
        not excess < Modelica.Constants.eps, abs(excess) > margin, y > top - eps, y + eps > top, moving > time + eps};
    equation
      der(x) = 2 * (1 - time);
      when time > 5 then margin = 1; end when;
    end Test;"""
    model = sl.build(load(text))
    for eps in (1e-15, 1e-13, 1e-3):
        result = model.simulate(2, interval=0.5, parameters={"eps": eps})
        assert [result[f"isLimited[{i}]"].tolist() for i in range(1, 11)] == [[0, 1, 1, 1, 0]] * 10


def test_a_body_of_no_inertia_is_a_link_and_a_loose_support_is_free():
    text = f"""
    model Test
      {ROTATIONAL}
      parameter Real none = 0;
      R.Sources.ConstantTorque drive(tau_constant = 6);
      R.Components.Inertia plain(J = 0), derived(J = 2 * none), load(J = 3), idle(J = 1);
      R.Components.IdealGear gear(ratio = 2, useSupport = true);
      R.Components.Inertia output_(J = 1);
    equation
      connect(drive.flange, plain.flange_a);
      connect(plain.flange_b, derived.flange_a);
      connect(derived.flange_b, load.flange_a);
      connect(load.flange_b, gear.flange_a);
      connect(gear.flange_b, output_.flange_a);
    end Test;"""
    result = sl.simulate(load(text))
    assert (end(result, "load.w"), end(result, "output_.w")) == pytest.approx((2, 0))
    assert end(sl.simulate(load(text, none=1.5)), "load.w") == pytest.approx(1)


PARAMETERS = f"""
model Test
  {ROTATIONAL}
  type Mode = enumeration(slow, fast);
  parameter Integer n = 2;
  parameter Boolean isOn = true;
  parameter Mode mode = Mode.slow;
  parameter Real weights[:] = {{1, 2}};
  parameter Real share(min = 0, max = 1) = 0.5 "Share of the load";
  parameter Real below(max = share) = 0.1;
  parameter Real warm(unit = "degC") = 20;
  parameter Real speed(unit = "rev/min") = 60;
  parameter Real odd(unit = "furlong") = 1;
  final parameter Real sealed = 3;
  R.Components.Inertia disc[n](each J = 1);
  Real sum_ = sum(weights) * share + n + (if isOn then 10 else 0) + (if mode == Mode.fast then 100 else 0);
  annotation(experiment(StartTime = 1, StopTime = 3, Interval = 0.5));
end Test;
"""


def test_parameters_stay_run_time_values_in_their_own_units():
    system = load(PARAMETERS)
    for name, value in {"disc[2].J": "2000 g*m^2", "warm": "303.15 K", "speed": "2 Hz", "weights": [3, 5]}.items():
        system.set(name, value)
    assert (system["disc[2]"].J, system.warm, system.speed) == pytest.approx((2, 30, 120))
    result = sl.simulate(system)
    assert result.time.tolist() == [1, 1.5, 2, 2.5, 3]
    assert end(result, "sum_") == 16
    assert end(sl.build(system).simulate(parameters={"share": 1, "weights[2]": 7}), "sum_") == 22
    with pytest.raises(sl.ModelError, match=r"below is beyond its max \(Test.mo, line 10\)"):
        sl.build(system).simulate(parameters={"share": 0})


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("share", 2, "the share of the load must be at most 1"),
        ("sealed", 1, "is final"),
        ("odd", "2 m", "'furlong' is not one that shaftline can convert to"),
        ("disc[1].J", "2 kg", "wrong dimension"),
        ("n", 3, "shapes the model.*load_modelica"),
        ("isOn", False, "shapes the model"),
        ("mode", "fast", "shapes the model"),
        ("weights", [1, 2, 3], "its size shapes the model"),
        ("weights", [1, "2 parsnips"], "unknown unit"),
        ("shar", 1, "Did you mean 'share'"),
    ],
)
def test_a_made_system_refuses_what_it_cannot_honour(name, value, words):
    system = load(PARAMETERS)
    with pytest.raises(sl.ModelError, match=words):
        system.set(name, value)
    assert getattr(system, "weights[1]") == 1


def test_what_shapes_a_model_is_given_when_it_is_read():
    system = load(PARAMETERS, n=3, isOn=False, mode="fast", weights=[2, 2, 4], **{"disc[3].J": "5 kg*m^2"})
    assert system["disc[3]"].J == 5
    assert end(sl.simulate(system), "sum_") == 107


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"n": 2.5}, "n: expected a whole number"),
        ({"isOn": 1}, "isOn: expected true or false"),
        ({"mode": "quick"}, "not one of the choices: slow, fast"),
        ({"sealed": 1}, "final"),
    ],
)
def test_a_wrong_value_that_would_shape_the_model_is_refused(parameters, words):
    with pytest.raises(sl.ModelError, match=words):
        load(PARAMETERS, **parameters)


def test_a_parameter_with_no_value_can_be_given_one():
    text = 'model Test parameter Real T(unit = "s"); parameter Real k(start = 2); Real y = k * T; end Test;'
    assert end(sl.simulate(load(text, T="500 ms", k=4)), "y") == 2
    with pytest.warns(sl.SimulationWarning, match="k has no value"):
        assert end(sl.simulate(load(text, T=1)), "y") == 2


TABLES = f"""
model Test
  {ROTATIONAL}
  model Coasting
    parameter Real drag[:, 2] = [0, 1];
    R.Components.Inertia wheel(J = 1, w(start = 10, fixed = true));
    R.Components.BearingFriction bearing(tau_pos = drag);
  equation
    connect(wheel.flange_b, bearing.flange_a);
  end Coasting;
  parameter Real slope = 1;
  Coasting derived(drag = [0, 0; 1, slope]);
  R.Components.Inertia wheel(J = 1, w(start = 10, fixed = true));
  R.Components.Brake brake(mu_pos = [0, 0.5], fn_max = 4, f_normalized = 1);
  Modelica.Blocks.Sources.TimeTable steps(table = [0, 0; 0.5, slope; 0.5, 3; 2, 3]);
equation
  connect(wheel.flange_b, brake.flange_a);
end Test;
"""


def test_tables_follow_their_parameters_and_can_be_set_whole():
    system = load(TABLES)
    result = sl.simulate(system, 1, tolerance=1e-9)
    assert (end(result, "wheel.w"), end(result, "derived.wheel.w")) == pytest.approx((8, 10 / math.e))
    assert (result.at("steps.y", 0.25), result.at("steps.y", 0.75)) == pytest.approx((0.5, 3))

    changes = {"slope": 2, "brake.mu_pos": [[0, 0], [10, 2.5], [20, 5]]}
    result = sl.build(system).simulate(1, parameters=changes, tolerance=1e-9)
    assert (end(result, "wheel.w"), end(result, "derived.wheel.w")) == pytest.approx((10 / math.e, 10 / math.e**2))
    assert result.at("steps.y", 0.25) == pytest.approx(1)

    system.set("brake.mu_pos[1,2]", 0.25)
    assert end(sl.simulate(system, 1), "wheel.w") == pytest.approx(9)
    with pytest.raises(sl.ModelError, match="must be at least 0"):
        sl.build(system).simulate(1, parameters={"slope": -1})


def test_the_parameters_behind_a_long_table_shape_the_model():
    text = """
    model Test
      parameter Real gain = 1;
      Modelica.Blocks.Sources.TimeTable line(table = [linspace(0, 1, 50), gain * linspace(0, 1, 50)]);
    end Test;"""
    with pytest.raises(sl.ModelError, match="shapes the model"):
        load(text).set("gain", 2)
    result = sl.simulate(load(text, gain=2))
    np.testing.assert_allclose(result["line.y"], 2 * result.time, atol=1e-12)


def test_a_model_with_inputs_is_a_part_like_ours():
    lag = load("""
    block Lag
      input Real u;
      input Real gain = 2 "With a binding, it is no input";
      output Real y(start = 0, fixed = true);
    equation
      der(y) = gain * u - y;
    end Lag;""")
    with pytest.raises(sl.ModelError, match="u: this input is not connected"):
        sl.simulate(lag)
    system = sl.System()
    system.connect(system.add("step", blocks.Constant(k=1)).y, system.add("lag", lag).u)
    assert end(sl.simulate(system, 1), "lag.y") == pytest.approx(2 - 2 / math.e, rel=1e-5)


def test_a_part_can_be_replaced_by_one_of_ours():
    system = load(CONNECTIONS, "P.Test")
    system.replace("box.wheel", rotational.Inertia(J=2))
    assert end(sl.simulate(system, 1), "box.wheel.w") == pytest.approx(1 - math.exp(-0.5), rel=1e-5)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("Real x;\nReal y;\nequation\nder(x) = 1;", r"1 equation too few.* y \(Test.mo, line 3\)"),
        ("Real x;\nequation\nder(x) = 1;\nx = 2;", "1 equation too many. Look at Test.mo, line 4; Test.mo, line 5"),
        ("\nModelica.Blocks.Math.Gain gain(k = 2);", "Test.mo, line 3: gain.u: this input is not connected"),
        ("Real set = 1;\nReal set_ = 2;", "Test.mo, line 3: set_: shaftline names both"),
        (f"{ROTATIONAL}\nR.Components.Inertia disc(J = -1);", "Test.mo, line 3: disc.J: .* at least 0"),
    ],
)
def test_a_model_that_cannot_run_is_refused_with_file_and_line(body, words):
    with pytest.raises(sl.ModelError, match=words):
        sl.simulate(load(f"model Test\n{body}\nend Test;"))


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("kg.m2", "kg*m^2"),
        ("N.m.s/rad", "N*m*s/rad"),
        ("W/(m2.K)", "W/(m^2*K)"),
        ("s-1", "s^-1"),
        ("1/K", "1/K"),
        ("kOhm", "kohm"),
        ("[x]", ""),
        ("pu", ""),
        ("m/s/s", ""),
    ],
)
def test_units_are_spelt_our_way_or_left_out(theirs, ours):
    assert our_unit(theirs) == ours
