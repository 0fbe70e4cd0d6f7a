"""`shaftline run --live`: a page in Chromium must give what `simulate` gives, and say what it says."""

import shlex
from urllib.parse import quote

import pytest
from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli.app import app
from shaftline.scenario.assemble import parse_override
from shaftline.scenario.catalog import shipped_scenarios
from tests.support.browser import PHONE
from tests.support.helpers import log_of
from tests.support.live_pages import (
    IDLE,
    ask,
    assert_same_run,
    chosen_values,
    difference,
    downloaded_csv,
    opened,
    row_error,
    simulated,
    slider,
    table_of,
    type_in,
)

TOLERANCE = 1e-6
"""The solver's. Where a model calls the mathematics library, the browser's rounds differently, and steps differ."""
MARKUP = "<img src=x onerror=alert(1)></script>{a}"
PLUGIN = f'''
import shaftline as sl

class Trouble(sl.Component):
    x = sl.Variable("m", start=1)
    y = sl.Variable("m")
    growth = sl.Parameter("1/(m*s)", "{MARKUP}", 0, at_least=0)
    sink = sl.Parameter("m/s", "rate of sinking", 0.1, below=50)
    ceiling = sl.Parameter("m", "highest start", 2)
    floor = sl.Parameter("m", "lowest place", -1)
    leak = sl.Parameter("J/m", "energy from nowhere", 0)
    twice = sl.Parameter("m/s", "twice the rate", lambda self: 2 * self.sink, above=-1)

    def equations(self):
        yield sl.der(self.x) == self.growth * self.x**2 - self.twice / 2
        yield self.y == sl.sqrt(self.x)
        yield sl.stores(self.leak * self.x)
        yield sl.require(self.ceiling > 1, "the ceiling {MARKUP} is too low")
        yield sl.require(self.x > self.floor, "it fell through the floor")
        yield sl.when(self.x < 0.5, log="warning: it is low")
'''
MIXED = """
format = 1
connections = [
  ["noise.y", "sum.u1"], ["trace.y", "sum.u2"], ["sum.y", "pi.u_s"], ["pi.y", "late.u"], ["late.y", "plant.u"],
  ["plant.y", "pi.u_m"], ["pi.y", "bank.u"],
]
[components]
noise = { type = "blocks.NormalNoise", period = 0.01, seed = 3, sigma = 0.1 }
trace = { type = "blocks.TimeTable", table = [[0, 0], [0.5, 1], [1, 1], [1, 0.2]] }
sum = { type = "blocks.Add" }
pi = { type = "controllers.SampledPI", Kp = 1, Ki = 4, y_max = 1.2, period = 0.02, quantum = 0.01 }
late = { type = "blocks.FixedDelay", delay_time = "30 ms" }
plant = { type = "blocks.FirstOrder", T = 0.2 }
bank = { type = "blocks.TransferFunction", b = [1], a = [0.1, 1] }
own = { type = "Trouble", start = { x = 1 } }
[simulate]
stop = 2
outputs = ["plant.y", "pi.y", "own.y", "bank.y"]
"""
STEADY = """
format = 1
base = "dc_drive"
[simulate]
initial = "steady"
"""
BALL = """
model Ball
  parameter Real g(unit="m/s2", min=0) = 9.81 "gravity";
  parameter Real h0(unit="m") = 1;
  Real h(unit="m", start=h0, fixed=true);
  Real v(unit="m/s", start=0, fixed=true);
equation
  der(h) = v;
  der(v) = -g;
  when h < 0 then
    terminate("it landed");
  end when;
  annotation(experiment(StopTime=2));
end Ball;
"""


def live(tmp_path_factory, source, **options):
    """Write a scenario's live page, and return the scenario and the folder."""
    folder = tmp_path_factory.mktemp("live")
    if "\n" in source:
        (folder / "scenario.toml").write_text(source, "utf-8")
        source = folder / "scenario.toml"
    scenario = sl.load_scenario(source, **options)
    scenario.run(folder, live=True, progress=False)
    return scenario, folder


@pytest.fixture(scope="module")
def clutch(tmp_path_factory):
    return live(tmp_path_factory, "clutch_engagement")


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    plugin = tmp_path_factory.mktemp("plugin") / "trouble.py"
    plugin.write_text(PLUGIN, "utf-8")
    return live(tmp_path_factory, MIXED, plugins=[plugin])


def test_sliders_move_by_keyboard_and_the_run_follows(clutch, open_page):
    scenario, folder = clutch
    page = opened(open_page, folder)
    assert downloaded_csv(page) == (folder / "result.csv").read_text("utf-8")
    for key in ("PageDown", "ArrowLeft", "ArrowLeft"):
        slider(page, "clutch.fn_max").press(key)
    slider(page, "clutch.mu").press("End")
    type_in(page, "pedal.duration", "450")
    values = chosen_values(page)
    assert values["clutch.fn_max"] < 4000
    assert (values["clutch.mu"], values["pedal.duration"]) == (0.5, 0.45)
    result, _ = simulated(scenario, values)
    assert row_error(page, result) <= 1e-9
    assert f"{result.events[-1].time:.6f}\tclutch\tlocked" in page.inner_text("#live-events")

    page.wait_for_function("() => location.hash.includes('pedal.duration=0.45')")
    assert chosen_values(opened(open_page, folder, page.url.partition("#")[2], viewport=PHONE)) == values
    page.click("#live-reset")
    assert chosen_values(page) == {}


def test_the_time_cursor_shows_the_modes_on_the_schematic(clutch, open_page):
    page = opened(open_page, clutch[1], "load.J=2.5&clutch.fn_max=3000")
    part, time = page.locator('#live [data-part="clutch"]'), page.locator("#live-modes input")
    assert part.get_attribute("data-mode") == "open"
    time.press("PageUp")
    assert part.get_attribute("data-mode") == "slipping"
    page.locator("#live-events button").last.click()  # the instant of locking lies between two rows
    assert part.get_attribute("data-mode") == "locked"
    assert page.inner_text(".live-saved + p + .banner") == "Saved run: 2 of 2 checks passed."


def test_what_is_wrong_in_the_address_or_a_field_is_said_and_not_used(clutch, open_page):
    scenario, folder = clutch
    page = opened(open_page, folder, f"load.J=-1&engine.J=0&drive.k=0x10&{quote(MARKUP)}=1&clutch.cgeo=0.2&%=")
    problems = page.locator("#live-address-problems li").all_inner_texts()
    assert len(problems) == 5
    assert simulated(scenario, {"load.J": -1})[1] in problems[0]
    assert "has to be built again" in problems[1]
    assert "but got '0x10'" in problems[2]
    assert f"{MARKUP}: the model has no such parameter" in problems[3]
    type_in(page, "clutch.mu", "-0.5")
    type_in(page, "load.J", "1,5")
    refusals = "".join(page.locator(".live-problem").all_inner_texts())
    assert simulated(scenario, {"clutch.mu": -0.5})[1] in refusals
    assert "but got '1,5'" in refusals
    assert chosen_values(page) == {"clutch.cgeo": 0.2}

    page.evaluate("location.hash = 'engine.start.w=100'")
    page.wait_for_selector('.live-slider[data-name="engine.start.w"]')
    assert row_error(page, simulated(scenario, chosen_values(page))[0]) <= 1e-9


def test_without_scripts_it_is_the_saved_report(clutch, open_page):
    page = open_page(clutch[1] / "report.html", java_script_enabled=False)
    assert page.locator("#live").is_hidden()
    assert page.locator("#live-needs").is_visible()
    assert page.locator("img").first.is_visible()


def test_the_vehicle_launch_follows_its_sliders(tmp_path_factory, open_page):
    scenario, folder = live(tmp_path_factory, "vehicle_launch")
    page = opened(open_page, folder)
    slider(page, "slip_pi.Ki").press("PageUp")
    slider(page, "pedal.height").press("PageUp")
    values = chosen_values(page)
    assert len(values) == 2
    assert_same_run(page, scenario, values, within=TOLERANCE)


def test_noise_tables_sampling_and_dead_time_run_as_in_python(mixed, open_page):
    scenario, folder = mixed
    page = opened(open_page, folder)
    assert_same_run(page, scenario, {"noise.seed": 11, "pi.period": 0.013, "late.delay_time": 0.071, "pi.y_max": 0.9})
    page.fill("#live-search input", "bank.a")
    page.locator("#live-search button").first.click()
    page.keyboard.press("PageUp")
    page.wait_for_selector(IDLE)
    arguments = page.input_value("#live-arguments")
    assert "--set 'bank.a[1]=" in arguments
    changed = sl.load_scenario(
        folder / "scenario.toml",
        overrides=dict(map(parse_override, shlex.split(arguments)[1::2])),
        plugins=[module.__file__ for module in scenario._plugins.values()],
    )
    assert row_error(page, changed.run(progress=False).result) <= 1e-9
    refused = {
        "own.twice": "frees it",
        "anti_windup": "option",
        "trace.table": "table",
        "plant.start.y": "scenario gives",
    }
    for name, why in refused.items():
        page.fill("#live-search input", name)
        assert why in page.inner_text("#live-search li")
        assert not page.locator("#live-search button").count()


def test_failures_and_warnings_have_the_words_of_python(mixed, open_page):
    scenario, folder = mixed
    page = opened(open_page, folder)
    expected = {
        "own.growth": (1, "diverges"),
        "own.sink": (1, "not a number"),
        "own.floor": (0.9, "fell through the floor"),
        "own.ceiling": (0.5, MARKUP),
    }
    for name, (value, words) in expected.items():
        assert words in assert_same_run(page, scenario, {name: value})["error"]
        assert words in page.inner_text("#live-messages")
    assert "follows from say otherwise" in assert_same_run(page, scenario, {"own.sink": -1})["error"]
    assert page.inner_text("#live-messages").startswith("These values give no run")
    assert not page.inner_text("#live-events")
    ask(page, {"plant.start.y": 1})
    assert "only a start value that the scenario gives" in page.inner_text("#live-address-problems")
    low, energy = assert_same_run(page, scenario, {"own.sink": 0.4, "own.leak": 3})["warnings"]
    assert "it is low" in low
    assert "energy balance is off" in energy
    for values in ({"own.sink": 50}, {"own.growth": -1e-7}, {"own.floor": float("inf")}):
        ask(page, values)
        assert simulated(scenario, values)[1] in page.inner_text("#live-address-problems")


def test_a_newer_value_cancels_a_slow_run(mixed, open_page):
    page = opened(open_page, mixed[1])
    page.evaluate("location.hash = 'pi.period=1e-8'")
    page.wait_for_function("() => document.getElementById('live-state').textContent.endsWith('%')")
    assert page.locator("#live-csv").is_disabled()
    assert_same_run(page, mixed[0], {"pi.period": 0.05})


@pytest.mark.slow
def test_a_steady_start_is_found_again(tmp_path_factory, open_page):
    scenario, folder = live(tmp_path_factory, STEADY)
    page = opened(open_page, folder)
    assert_same_run(page, scenario, {"load.J": 0.1, "controller.Ki1": 200, "load_step.height": -5}, within=TOLERANCE)
    for values in ({"setpoint.k": 157}, {"motor.k": 0.801}, {"load_step.offset": -0.01}):
        assert_same_run(page, scenario, values, within=TOLERANCE)


@pytest.mark.slow
def test_a_failed_run_and_a_fixed_step_get_live_pages_too(tmp_path, open_page):
    scenario = sl.load_scenario("dc_drive", overrides={"simulate.step": "20 ms"})
    with pytest.raises(sl.SimulationError):
        scenario.run(tmp_path, live=True)
    page = opened(open_page, tmp_path, name="partial-report.html")
    slower = {"converter.T": 0.008, "filter.T": 0.008, "controller.Kp2": 0.3, "controller.Ki2": 9}
    assert "fixed step" in assert_same_run(page, scenario, {})["error"]
    assert "fixed step" in assert_same_run(page, scenario, slower)["warnings"][0]


@pytest.mark.slow
def test_a_modelica_model_that_ends_its_own_run(tmp_path, open_page):
    (tmp_path / "Ball.mo").write_text(BALL, "utf-8")
    scenario = sl.load_scenario(tmp_path / "Ball.mo")
    scenario.run(tmp_path, live=True, progress=False)
    page = opened(open_page, tmp_path)
    assert page.locator(".live-slider .live-name").all_inner_texts() == ["g", "h0"]
    assert page.locator(".live-slider .live-note").all_text_contents() == ["gravity", ""]
    assert_same_run(page, scenario, {"g": 1.62, "h0": 2})
    last_time = float(downloaded_csv(page).splitlines()[-1].partition(",")[0])
    assert last_time == pytest.approx((2 * 2 / 1.62) ** 0.5)


@pytest.mark.slow
def test_a_model_with_an_fmu_gets_an_ordinary_report(tmp_path):
    outcome = CliRunner().invoke(app, ["run", "mr_brake_cosimulation", "--live", "--out", str(tmp_path)])
    text = (tmp_path / "report.html").read_text("utf-8")
    assert outcome.exit_code == 0
    assert "holds the imported FMU" in outcome.output
    assert "holds the imported FMU" in text
    assert 'id="live"' not in text


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(shipped_scenarios().keys() - {"mr_brake_cosimulation"}))
def test_every_shipped_scenario_runs_alike_in_webassembly(name, tmp_path, open_page):
    """Errors of single steps add up. Two runs with other steps may each be off by that sum, which a finer run shows."""
    scenario = sl.load_scenario(name)
    if "stop" not in scenario.settings:
        pytest.skip("it is no simulation")
    scenario.run(tmp_path, live=True, progress=False)
    page = opened(open_page, tmp_path)
    assert page.locator(".live-slider").count()
    tolerance = float(scenario.settings.get("tolerance", TOLERANCE))
    native, fine = (simulated(scenario, {}, tolerance=share * tolerance)[0] for share in (1, 0.01))
    names = downloaded_csv(page).partition("\n")[0].split(",")
    own_error = difference(table_of(native, names), table_of(fine, names))
    print(f"{name}: the page differs by {row_error(page, native):.1e}, and a finer run by {own_error:.1e}")
    within = max(tolerance, 2 * own_error)
    if log_of(fine) == log_of(native):
        assert_same_run(page, scenario, {}, within)
    else:  # the order of its events depends on the steps, as in a rattle
        assert row_error(page, native) <= within


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('"load.j" = [1, 2]', "live.load.j: the model has no such parameter. Did you mean 'load.J'"),
        ("load.J = 2", "live.load.J: expected a range"),
        ("load.J = [2, 1]", "live.load.J: the range must rise"),
        ("load.J = [0, 1]", "live.load.J.min: a mass or an inertia of 0"),
        ("load.J = [-1, 1]", "live.load.J.min: the moment of inertia must be at least 0, not -1"),
        ('load.J = [1, "2 kg"]', "live.load.J.max: 'kg' has the wrong dimension"),
        ("load.J = { min = 1 }", "live.load.J.max: this key is missing"),
        ("load.J = { min = 1, max = 2, step = 1 }", "live.load.J.step: unknown key"),
        ('load.J = { min = 1, max = 2, unit = "rpm" }', "live.load.J.unit: 'rpm' has the wrong dimension"),
        ('drive.k = { min = 0, max = 2, scale = "log" }', "live.drive.k.scale: a logarithmic slider cannot reach"),
        ("clutch.mu = [[0, 1], [1, 2]]", "live.clutch.mu.min: expected a number"),
    ],
)
def test_a_wrong_live_section_is_refused_before_the_run(entry, message, tmp_path):
    file = tmp_path / "wrong.toml"
    file.write_text(f'format = 1\nbase = "clutch_engagement"\n[live]\n{entry}\n', "utf-8")
    outcome = CliRunner().invoke(app, ["run", str(file), "--live", "--out", str(tmp_path / "out")])
    assert outcome.exit_code == 2
    assert message in outcome.output
    assert not (tmp_path / "out").exists()


def test_a_live_page_needs_a_folder():
    with pytest.raises(sl.ModelError, match="give a folder"):
        sl.load_scenario("clutch_engagement").run(live=True)


def test_a_plot_against_another_signal_is_said_to_show_against_time(open_page, tmp_path):
    loop = '[[plot]]\ntitle = "Slip"\nsignals = ["clutch.tau"]\nagainst = "clutch.w_rel"\n'
    (tmp_path / "a.toml").write_text(f'format = 1\nbase = "clutch_engagement"\n{loop}{loop}')
    sl.load_scenario(tmp_path / "a.toml").run(tmp_path / "out", live=True, progress=False)
    words = opened(open_page, tmp_path / "out").inner_text("#live-chart")
    assert "The sliders move only plots against time" in words
    assert "Against time, in place of “Slip”" in words
    assert words.count("clutch.w_rel") == 1
