"""Modelica's events: `when`, `pre`, `sample`, `reinit`, `noEvent` and assertions, against closed forms."""

import math

import fmpy
import numpy as np
import pytest

import shaftline as sl
from tests.support.modelica_text import load_text

LOGIC = """
model Logic
  type Gear = enumeration(low, middle, high);
  parameter Real period = 0.25;
  Real x(start = 0, fixed = true);
  Real u = sin(2*3.141592653589793*time);
  discrete Real a(start = 1, fixed = true), b(start = 2, fixed = true), sum(start = 0, fixed = true);
  Real twice(start = 0, fixed = true), seen(start = -1, fixed = true), before(start = -1, fixed = true);
  Integer ticks(start = 0, fixed = true), late(start = 0, fixed = true), never(start = 0, fixed = true);
  Integer first(start = 0, fixed = true), either(start = 0, fixed = true), which(start = 0, fixed = true);
  Integer above(start = 0, fixed = true), from(start = 0, fixed = true), edges(start = 0, fixed = true);
  Integer changes(start = 0, fixed = true), whole = integer(2.5*x), half = div(whole, 2);
  Integer steps(start = 0, fixed = true);
  Real rest = mod(x, 0.4), stepped = if time < 1 then 3 else 7, next(start = 0.1, fixed = true);
  Real delayed = delay(x, 0.5);
  Boolean high(start = false, fixed = true), old, toggle(start = false, fixed = true);
  Gear gear(start = Gear.low, fixed = true);
equation
  der(x) = 1;
  when sample(0, period) then
    twice = 2*sum;
    sum = pre(sum) + x;
    a = pre(b);
    b = pre(a);
    ticks = pre(ticks) + 1;
  end when;
  when sample(0, period) and x > 1.1 then late = pre(late) + 1; end when;
  when x < 5 then never = pre(never) + 1; end when;
  when {initial(), x < 5} then first = pre(first) + 1; end when;
  when {x > 0.3, x > 0.6} then either = pre(either) + 1; end when;
  when time >= 1.5 then which = 1; elsewhen {time >= 0.5, time >= 1.5} then which = 2; end when;
  when time > 0 then above = pre(above) + 1; end when;
  when time >= 0 then from = pre(from) + 1; end when;
  when time >= 1 then seen = stepped; before = pre(stepped); end when;
  when time >= pre(next) then next = 2*pre(next); steps = pre(steps) + 1; end when;
  high = u > 0.5 or pre(high) and u > -0.5;
  old = pre(high);
  toggle = if edge(high) then not pre(toggle) else pre(toggle);
  when edge(high) then edges = pre(edges) + 1; end when;
  when change(whole) then changes = pre(changes) + 1; end when;
  when x > 0.7 then gear = Gear.middle; elsewhen x > 1.7 then gear = Gear.high; end when;
end Logic;
"""
STOP, INTERVAL = 1.89, 0.03
"""No row but the first falls on a tick."""


@pytest.fixture(scope="module")
def logic():
    return sl.simulate(load_text(LOGIC), stop=STOP, interval=INTERVAL)


def test_equations_of_a_when_read_current_values_in_any_order(logic):
    assert logic["ticks"][0] == 1
    assert logic["ticks"][-1] == 8
    assert logic["sum"][-1] == pytest.approx(0.25 * sum(range(8)))
    assert np.array_equal(logic["twice"], 2 * logic["sum"])
    assert np.array_equal(logic["a"], 1 + logic["ticks"] % 2)
    assert np.array_equal(logic["b"], 3 - logic["a"])
    assert logic["late"][-1] == 3


def test_a_when_acts_on_each_rising_condition_and_not_at_the_start(logic):
    last = {name: logic[name][-1] for name in ("never", "first", "either", "above", "from", "gear")}
    assert last == {"never": 0, "first": 1, "either": 2, "above": 1, "from": 0, "gear": 3}
    assert [logic.at("which", time) for time in (0.3, 0.9, 1.8)] == [0, 2, 1]
    assert (logic["seen"][-1], logic["before"][-1]) == (7, 3)
    assert (logic["steps"][-1], logic["next"][-1]) == (5, pytest.approx(3.2))


def test_old_values_outside_a_when_make_hysteresis_and_flip_flops(logic):
    phase = logic.time % 1
    assert np.array_equal(logic["high"], (phase > 1 / 12) & (phase < 7 / 12))
    assert np.array_equal(logic["old"], logic["high"])
    assert np.array_equal(logic["edges"], np.floor(logic.time + 11 / 12))
    assert np.array_equal(logic["toggle"], logic["edges"] % 2)


def test_rounding_and_delay(logic):
    clear = np.abs(logic.time / 0.4 - np.round(logic.time / 0.4)) > 1e-6
    time = logic.time[clear]
    assert np.array_equal(logic["whole"][clear], np.floor(2.5 * time))
    assert np.array_equal(logic["half"], logic["whole"] // 2)
    assert np.array_equal(logic["changes"], logic["whole"])
    assert logic["rest"][clear] == pytest.approx(time % 0.4)
    assert logic["delayed"] == pytest.approx(np.maximum(logic.time - 0.5, 0), abs=1e-9)


def test_the_start_of_a_discrete_variable_and_a_sample_period_are_run_time_values():
    result = sl.build(load_text(LOGIC)).simulate(STOP, parameters={"start.ticks": 10, "period": 0.5})
    assert result["ticks"][-1] == 14


@pytest.mark.parametrize("kind", ["CoSimulation", "ModelExchange"])
@pytest.mark.parametrize("fmi", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_an_fmu_has_the_same_events_and_ends_itself(logic, fmi, kind, tmp_path):
    text = LOGIC.replace("end Logic;", f'when x > {STOP + 0.001} then terminate("done"); end when; end Logic;')
    names = ["ticks", "sum", "late", "never", "first", "either", "above", "before", "steps", "toggle", "gear"]
    path = sl.fmi.export(load_text(text), tmp_path / "logic.fmu", fmi=fmi)
    rows = fmpy.simulate_fmu(str(path), fmi_type=kind, stop_time=3, output_interval=INTERVAL, output=names)
    assert STOP - 1e-9 <= rows["time"][-1] <= STOP + INTERVAL
    assert [rows[name][-1] for name in names] == pytest.approx([logic[name][-1] for name in names])


BALL = """
model Ball
  parameter Real e = 0.5, g = 10, floor = -1, limit = 9, ending = 9;
  Real h(start = 5, fixed = true), v(start = 0, fixed = true), p(start = 1, fixed = true), q(start = 2, fixed = true);
  Real hit(start = 0, fixed = true), rebound(start = 0, fixed = true);
  Boolean flying(start = true, fixed = true), impact = h <= 0;
equation
  der(h) = v;
  der(v) = if flying then -g else 0;
  der(p) = 0;
  der(q) = 0;
  when {h <= 0 and v <= 0, impact} then
    reinit(v, rebound);
    rebound = if edge(impact) then -e*pre(v) else 0;
    flying = rebound > 0;
    hit = v;
    assert(-v < limit + 2, "too hard");
  end when;
  when time > 0.5 then reinit(p, q); end when;
  when time > 0.5 then reinit(q, p); end when;
  assert(h > floor, "too low");
  assert(v > -limit, "rather fast", AssertionLevel.warning);
  when time > ending then terminate("enough"); end when;
end Ball;
"""


@pytest.fixture(scope="module")
def ball():
    return sl.build(load_text(BALL))


def test_resets_act_together_at_the_end_and_a_ball_comes_to_rest(ball):
    result = ball.simulate(4, interval=0.05, parameters={"limit": 20})
    assert result.at("h", 1.5) == pytest.approx(1.25)
    assert result.at("hit", 1.5) == pytest.approx(-10)
    assert (result["p"][-1], result["q"][-1]) == (2, 1)
    assert result.at("flying", 2.95) == 1
    assert result.at("flying", 3.05) == 0
    assert abs(result["h"][-1]) < 1e-9
    assert result["v"][-1] == 0


def test_assertions_name_their_places(ball):
    with pytest.warns(sl.SimulationWarning, match=r"first at 0.9 s: rather fast \(.*line 21\)"):
        ball.simulate(1.5)
    with pytest.raises(sl.SimulationError, match=r"at 1 s.*too hard \(.*line 16\)"):
        ball.simulate(1.5, parameters={"limit": 7})
    with pytest.raises(sl.SimulationError, match=r"at 0.4 s.*too low \(.*line 20\)"):
        ball.simulate(1.5, parameters={"floor": 4.2})


def test_terminate_ends_the_rows_without_an_error(ball):
    result = ball.simulate(4, interval=0.25, parameters={"ending": 0.6})
    assert list(result.time) == [0, 0.25, 0.5, 0.6]
    assert result["h"][-1] == pytest.approx(3.2)
    assert result.events[-1].what.startswith("ended the run: enough")


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_no_event_protects_and_misses_no_pulse(method):
    text = """
    model Tank
      Real h(start = 1, fixed = true), pulse(start = 0, fixed = true), y, z, inverse;
    equation
      der(h) = -noEvent(if h > 0 then sqrt(h) else 0);
      der(pulse) = noEvent(if time > 2.5 and time < 2.501 then 1000 else 0);
      z = noEvent(if y > 0 then 1 else -1);
      y + noEvent(if y > 0 then sqrt(y) else y) = 2 - time;
      inverse = noEvent(if abs(time) > 0 then 1/time else 0);
    end Tank;
    """
    result = sl.simulate(load_text(text), stop=4, interval=0.3, method=method)
    time = result.time
    assert result.statistics["events"] == 0
    assert result["h"] == pytest.approx(np.maximum(1 - time / 2, 0) ** 2, abs=1e-5)
    assert result["pulse"][-1] == pytest.approx(1, rel=1e-3)
    root = np.sqrt(0.25 + np.maximum(2 - time, 0)) - 0.5
    assert result["y"] == pytest.approx(np.where(time < 2, root**2, 1 - time / 2))
    assert np.array_equal(result["z"], np.sign(2 - time))
    assert result["inverse"][0] == 0


def test_ideal_diodes_thyristors_and_a_limited_amplifier():
    text = """
    model Circuits
      model Valve
        parameter Boolean gated = false;
        Real v, i, s;
        Boolean off(start = true, fixed = true), fire = not gated or mod(time, 1) > 0.25 and mod(time, 1) < 0.3;
      equation
        off = s < 0 or pre(off) and not fire;
        v = s*(if off then 1 else 1e-6);
        i = s*(if off then 1e-6 else 1);
      end Valve;
      Real u = sin(2*3.141592653589793*time), plus, minus, load, s, out;
      Valve d1, d2, d3, d4, thyristor(gated = true);
    equation
      d1.v = u - plus; d2.v = -plus; d3.v = minus - u; d4.v = minus;
      d1.i + d2.i = load; d3.i + d4.i = load; plus - minus = load;
      thyristor.v + thyristor.i = u;
      -(3*u + out)/4 = if s < -1 then s + 1 elseif s > 1 then s - 1 else 0;
      out = if s < -1 then -2 elseif s > 1 then 2 else 2*s;
    end Circuits;
    """
    result = sl.simulate(load_text(text), stop=2, interval=0.0123)
    source, phase = np.sin(2 * math.pi * result.time), result.time % 1
    assert result["load"] == pytest.approx(np.abs(source), abs=1e-5)
    assert result["thyristor.i"] == pytest.approx(np.where((phase > 0.25) & (phase < 0.5), source, 0), abs=1e-5)
    assert result["out"] == pytest.approx(np.clip(-3 * source, -2, 2))


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("Real y;\nequation y = pre(x);", r"line 3: x: it changes all the time"),
        ("discrete Real y;\nequation y = 2*x;", r"y: it may change only at events \(.*line 2\)"),
        ("Real y;\nequation y = 2*time;\nwhen x > 1 then reinit(y, 0); end when;", r"line 4.*y is neither"),
    ],
)
def test_what_has_no_meaning_is_refused_by_place(body, words):
    with pytest.raises(sl.ModelError, match=words):
        sl.build(load_text(f"model M Real x(start = 0, fixed = true);\n{body} der(x) = 1; end M;"))


def test_an_iteration_that_never_ends_is_an_error():
    text = "model M Boolean b(start = false, fixed = true); equation b = time > 1 and not pre(b); end M;"
    with pytest.raises(sl.SimulationError, match=r"at 1 s.*chatters"):
        sl.simulate(load_text(text), stop=2)


def test_an_analysis_says_that_it_does_not_see_through_sample():
    text = """
    model Loop
      input Real r;
      output Real x(start = 0, fixed = true);
      discrete Real u(start = 0, fixed = true);
    equation
      der(x) = u - x + r;
      when sample(0, 0.1) then u = -x; end when;
    end Loop;
    """
    with pytest.warns(sl.SimulationWarning, match="sets at each `sample` is taken as constant"):
        sl.analysis.linearize(load_text(text), inputs=["r"], outputs=["x"])


TRIGGER = """
model Trigger
  Real u = 3*sin(2*3.141592653589793*time), plain(start = -1), watched, v;
  Boolean high(start = true);
equation
  plain = noEvent(if 1e4*(u + plain) > 1 then 1 elseif 1e4*(u + plain) < -1 then -1 else 1e4*(u + plain));
  watched = homotopy(if 1e4*(u + watched) > 1 then 1 elseif 1e4*(u + watched) < -1 then -1 else 1e4*(u + watched), -1);
  high = v > 0;
  v = u + (if high then 1 else -1);
end Trigger;
"""


def test_a_loop_with_positive_feedback_keeps_its_branch_until_that_ends():
    result = sl.simulate(load_text(TRIGGER), stop=2, interval=0.001)
    lag = math.asin(1 / 3) / (2 * math.pi)
    is_high = (result.time - lag) % 1 < 0.5
    assert np.array_equal(result["plain"], 2 * is_high - 1)
    assert np.array_equal(result["watched"], 2 * is_high - 1)
    assert np.array_equal(result["high"], is_high | (result.time < lag))


def test_two_when_statements_share_a_variable_and_a_capacitance_of_zero_is_no_state():
    text = """
    model M
      parameter Real C(unit = "F") = 0;
      Real v, charge = 2*C, mark(start = 0, fixed = true);
    equation
      charge*der(v) + v = time;
    algorithm
      when v > pre(mark) + 0.3 then mark := v; end when;
      when time >= 0.7 then mark := 10*mark; end when;
    end M;
    """
    result = sl.simulate(load_text(text), stop=1)
    assert result["v"] == pytest.approx(result.time)
    assert [result.at("mark", time) for time in (0.2, 0.5, 0.65, 1)] == pytest.approx([0, 0.3, 0.6, 6])


def test_a_state_whose_rate_is_discrete_still_makes_events():
    saw = load_text("""
model Saw
  Real x(start = 0, fixed = true);
  discrete Real rate(start = 4, fixed = true);
equation
  der(x) = rate;
  when time > 5 then rate = 1; end when;
  when x > 1 then reinit(x, 0); end when;
end Saw;
""")
    assert sl.simulate(saw, stop=1).at("x", 0.9) == pytest.approx(0.6)


def test_a_when_acts_at_the_start_only_if_initial_is_its_condition_or_one_in_a_list():
    conditions = ["(initial())", "{x > 5, initial()}", "not initial()", "initial() and x < 1", "initial() and true"]
    clauses = "\n".join(f"when {each} then n[{i}] = pre(n[{i}]) + 1; end when;" for i, each in enumerate(conditions, 1))
    text = f"""
    model Starts
      Real x = time; Integer n[5](each start = 0, each fixed = true), atStart[5](each start = 0);
    equation
      {clauses}
      when initial() then atStart = n; end when;
    end Starts;"""
    with pytest.warns(sl.SimulationWarning, match="does not act at the start"):
        result = sl.simulate(load_text(text), 1)
    assert [result[f"atStart[{i}]"][-1] for i in range(1, 6)] == [1, 1, 0, 0, 0]
    assert [result[f"n[{i}]"][-1] for i in range(1, 6)] == [1, 1, 1, 0, 0]
    assert ["line 7" in result.warnings[0], "line 8" in result.warnings[1], len(result.warnings)] == [True, True, 2]


def test_a_variable_beyond_its_min_or_max_gets_a_warning_with_its_place_and_time():
    text = """
    model Bounded
      parameter Real top = 1, twice = 2*top;
      Real x[2](each max = twice, each start = 0, each fixed = true);
      Real level(min = 0) = 2.45 - time;
      Real touching(min = -1, max = 1) = sin(5*time), rounded(min = 0) = -1e-16*time;
    equation
      der(x) = {0.9, 1.1};
    end Bounded;"""
    model = sl.build(load_text(text))
    with pytest.warns(sl.SimulationWarning):
        first, second = model.simulate(3, interval=0.1).warnings
    assert first.startswith("x[2], first at 1.9 s: it is beyond its max of 2, and reaches 3.3 (")
    assert first.endswith("Model.mo, line 3)")
    assert second.startswith("level, first at 2.5 s: it is beyond its min of 0, and reaches -0.55 (")
    assert not model.simulate(2.4, parameters={"top": 1.5}).warnings


def test_a_loop_with_a_sampler_and_a_delay_follows_its_difference_equation():
    text = """
    model Loop
      Real x(start = 1, fixed = true), held(start = 1, fixed = true);
    equation
      when sample(0, 0.01) then held = x; end when;
      der(x) = -20*delay(held, 0.005);
    end Loop;"""
    exact = [1.0, 1.0]
    for _ in range(50):
        exact.append(exact[-1] - 20 * 0.005 * (exact[-2] + exact[-1]))
    assert sl.simulate(load_text(text), 0.5, interval=0.01)["x"] == pytest.approx(exact[1:], abs=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("discrete Real p = if time > 0.5 then 1 else 0; Real v = der(p);", "p: it changes only at events"),
        ("Real p, v = der(p); equation when time > 0.5 then p = 1; end when;", "p: it changes only at events"),
        ("partial package P constant Real k = 1; end P; Real x = P.k;", "P is partial"),
        (
            "model A replaceable model M Real x = 1; end M; M m; end A; extends A; model extends M(x = 2) end M;",
            "`model extends` needs `redeclare`",
        ),
    ],
)
def test_text_whose_result_would_mislead_is_refused(text, cause):
    with pytest.raises(sl.ModelError, match=f"line 1: .*{cause}"):
        sl.simulate(load_text(f"model Test {text} annotation(experiment(StopTime = 1)); end Test;"))
