"""A page with `initial = "steady"` must start where Python does, or say that it may not."""

import shlex

import pytest

import shaftline as sl
from shaftline.scenario.assemble import parse_override
from tests.support.browser import PHONE
from tests.support.live_pages import IDLE, ask, assert_same_run, downloaded_csv, opened, row_error, simulated

pytestmark = pytest.mark.filterwarnings("ignore::shaftline.SimulationWarning")

ELSEWHERE = "the command line may start elsewhere"
LOOP = """
format = 1
connections = [
  ["goal.y", "pi.u_s"], ["sensor.w", "dead.u"], ["dead.y", "pi.u_m"], ["pi.y", "motor.tau"],
  ["motor.flange", "wheel.flange_a"], ["wheel.flange_b", "drag.flange", "sensor.flange"], ["source.y", "lag.u"],
]
[components]
goal = { type = "blocks.Step", offset = 100, height = 10, start_time = 0.5 }
pi = { type = "controllers.SampledPI", Kp = 1, Ki = 1, wp = 0.7, y_max = 60, period = "10 ms", delay = "2 ms" }
dead = { type = "blocks.FixedDelay", delay_time = "15 ms" }
motor = { type = "rotational.Torque" }
wheel = { type = "rotational.Inertia", J = 0.5 }
drag = { type = "rotational.QuadraticSpeedDependentTorque", tau_nominal = -20, w_nominal = 100 }
sensor = { type = "rotational.SpeedSensor" }
source = { type = "blocks.Constant", k = 1 }
lag = { type = "blocks.FirstOrder", T = 1e5 }
[simulate]
stop = 1
initial = "steady"
"""
TUNED = """
format = 1
connections = [["goal.y", "pi.u_s"], ["late.y", "pi.u_m"], ["pi.y", "plant.u"], ["plant.y", "late.u"]]
[components]
goal = { type = "blocks.Step", offset = 1, height = 1, start_time = 0.5 }
pi = { type = "controllers.PID", Kp = 1, Ki = 1, Kd = 0.05, wp = 0.7 }
plant = { type = "blocks.FirstOrder", T = 0.5 }
late = { type = "blocks.FixedDelay", delay_time = 0.02 }
[simulate]
stop = 8
initial = "steady"
[tune]
rules = [{ method = "crossover", w_c = 4, phase_margin = "60 deg" }]
variants.slow = { "plant.T" = "700 ms" }
cases.big = { "goal.height" = 3 }
[live]
"pi.Kd" = [0, 1]
"plant.k" = [0.1, 10]
"plant.T" = [0.1, 1]
"late.delay_time" = [0.01, 0.1]
"""
SHARED = """
format = 1
connections = [
  ["goal.y", "pi.u_s"], ["sensor.w", "pi.u_m"], ["pi.y1", "first.tau"], ["pi.y2", "second.tau"],
  ["first.flange", "second.flange", "wheel.flange_a"], ["wheel.flange_b", "load.flange", "sensor.flange"],
]
[components]
goal = { type = "blocks.Step", offset = 100, height = 10, start_time = 0.5 }
pi = { type = "controllers.ParallelDualPI", Kp1 = 2, Ki1 = 5, y1_max = 40, Kp2 = 2, Ki2 = 5, y2_max = 40 }
first = { type = "rotational.Torque" }
second = { type = "rotational.Torque" }
wheel = { type = "rotational.Inertia", J = 0.5 }
load = { type = "rotational.ConstantTorque", tau_constant = -30 }
sensor = { type = "rotational.SpeedSensor" }
[simulate]
stop = 3
initial = "steady"
"""
BRAKED = """
format = 1
connections = [
  ["push.flange", "a.flange_a"], ["a.flange_b", "shaft.flange_a"], ["shaft.flange_b", "b.flange_a"],
  ["b.flange_b", "brake.flange_a"], ["pedal.y", "brake.f_normalized"],
]
[components]
push = { type = "rotational.ConstantTorque", tau_constant = 10 }
a = { type = "rotational.Inertia", J = 1 }
shaft = { type = "rotational.SpringDamper", c = 100, d = 1 }
b = { type = "rotational.Inertia", J = 1, start = { phi = 1 } }
brake = { type = "rotational.Brake", fn_max = 1000, cgeo = 0.1 }
pedal = { type = "blocks.Step", offset = 1, height = -1, start_time = 1 }
[simulate]
stop = 2
initial = "steady"
"""


def loaded(folder, text, **options):
    (folder / "scenario.toml").write_text(text, "utf-8")
    return sl.load_scenario(folder / "scenario.toml", **options)


def first_value(page, name):
    header, row = (line.split(",") for line in downloaded_csv(page).splitlines()[:2])
    return float(row[header.index(name)])


def test_the_steady_start_follows_the_values(tmp_path, open_page):
    scenario = loaded(tmp_path, LOOP)
    scenario.run(tmp_path, live=True, progress=False)
    page = opened(open_page, tmp_path)
    for values in ({"pi.Kp": 4}, {"goal.offset": 50, "drag.tau_nominal": -30}, {"lag.T": 1e12, "source.k": 5}):
        assert not assert_same_run(page, scenario, values)["warnings"]
    assert first_value(page, "lag.y") == pytest.approx(5)

    assert_same_run(page, scenario, {"pi.Ki": 0})  # now Kp·(wp·100 − w) = 0.002·w²
    assert first_value(page, "wheel.w") == pytest.approx(((1 + 4 * 0.002 * 70) ** 0.5 - 1) / 0.004)
    assert "leaves out the rounding" in assert_same_run(page, scenario, {"pi.quantum": 0.3})["warnings"][0]

    assert ask(page, {"pi.y_max": 15})["rows"]  # the integrator may stand anywhere behind the limit
    assert ELSEWHERE in page.inner_text("#live-messages")
    assert first_value(page, "wheel.w") == pytest.approx((15 / 0.002) ** 0.5)

    page.evaluate("location.hash = 'pi.period=1e-7&pi.delay=0'")
    page.wait_for_function("() => /^Searching|%$/.test(document.getElementById('live-state').textContent)")


@pytest.mark.slow
def test_a_start_value_and_a_stuck_brake_and_no_steady_state(tmp_path, open_page):
    scenario = loaded(tmp_path, BRAKED)
    scenario.run(tmp_path, live=True, progress=False)
    page = opened(open_page, tmp_path)
    assert_same_run(page, scenario, {"push.tau_constant": 20, "b.start.phi": 2})
    assert first_value(page, "a.phi") == pytest.approx(2 + 20 / 100)
    assert "no steady state was found" in simulated(scenario, {"push.tau_constant": 200})[1]
    assert "no steady state" in ask(page, {"push.tau_constant": 200})["error"]


@pytest.mark.slow
def test_a_steady_state_that_is_not_unique_is_said_to_be_so(tmp_path, open_page):
    scenario = loaded(tmp_path, SHARED)
    scenario.run(tmp_path, live=True, progress=False)
    page = opened(open_page, tmp_path)
    assert not ask(page, {})["warnings"]
    for values in ({"pi.Kp2": 10}, {"pi.Ki1": 25}, {"pi.y1_max": 20}):
        assert ELSEWHERE in ask(page, values)["warnings"][0]
        assert row_error(page, simulated(scenario, values)[0]) <= 1e-9


@pytest.mark.slow
def test_a_tuner_with_other_sliders_and_cases_gives_arguments_for_a_run(tmp_path, open_page):
    scenario = loaded(tmp_path, TUNED)
    tuning = scenario.tune(tmp_path, live=True, progress=False)
    page = opened(open_page, tmp_path, viewport=PHONE)
    assert page.locator(".live-slider .live-name").all_inner_texts() == ["pi.Kp", "pi.Ki", "pi.Kd", "plant.k"]
    warnings = "".join(page.locator("body > .banner.warning").all_inner_texts())
    assert "names plant.T, but the tuner has no slider for it, since a case or a variant sets it" in warnings
    assert "names late.delay_time" in warnings
    assert page.locator("#live-margins .live-table").evaluate("table => table.scrollWidth <= table.clientWidth")

    values = {"pi.Kp": 2.5, "pi.Kd": 0.2, "plant.k": 1.7}
    margins = ask(page, values)["judgements"][0]["margins"]
    changed = loaded(tmp_path, TUNED, overrides=tuning.parameters | values)
    expected = sl.analysis.margins(sl.analysis.open_loop(changed.system, "pi.u_m", at=sl.analysis.trim(changed.system)))
    assert margins["phase"]["value"] == pytest.approx(expected.phase_margin_deg, abs=1e-3)

    page.select_option("#live-case select", index=1)
    page.wait_for_selector(IDLE)
    overrides = dict(map(parse_override, shlex.split(page.input_value("#live-arguments"))[1::2]))
    assert (overrides["plant.T"], overrides["goal.height"]) == ("700 ms", 3)
    assert row_error(page, loaded(tmp_path, TUNED, overrides=overrides).run(progress=False).result) <= 1e-9


@pytest.mark.slow
def test_a_sampled_controller_that_rests_on_its_limit(tmp_path, open_page):
    overrides = {"simulate.initial": "steady", "simulate.stop": 2}
    scenario = loaded(tmp_path, 'format = 1\nbase = "wind_turbine"\n', overrides=overrides)
    scenario.run(tmp_path, live=True, progress=False)
    page, values = opened(open_page, tmp_path), {"wind.offset": 6.27945}
    assert not ask(page, values)["error"]
    assert row_error(page, simulated(scenario, values)[0]) <= 1e-6
