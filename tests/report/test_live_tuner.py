"""`shaftline tune --live`: the margins of a page in Chromium must be those of `margins`, at any gains."""

import numpy as np
import pytest

import shaftline as sl
from shaftline import analysis
from shaftline.scenario.linearizing import recipe_for
from shaftline.tuning import TuningError
from shaftline.tuning.tuner import tuned_loops
from tests.support.live_pages import (
    ask,
    assert_same_margins,
    assert_same_run,
    chosen_values,
    opened,
    row_error,
    simulated,
    slider,
)

pytestmark = pytest.mark.filterwarnings("ignore::shaftline.SimulationWarning")

PLANT = """
set = { type = "blocks.Step", height = 1.5, offset = 0.5, start_time = 0.5 }
first = { type = "blocks.FirstOrder", T = 0.1 }
second = { type = "blocks.FirstOrder", T = 0.4 }
late = { type = "blocks.FixedDelay", delay_time = 0.033 }
"""
GAINS = "Kp1 = 1.5, Ki1 = 3, Kp2 = 0.8, Ki2 = 4"
SAMPLED = "sampled = true, period = 0.02, delay = 0.005"
SINGLE = "set.y pi.u_s; pi.y late.u; late.y first.u; first.y second.u; second.y pi.u_m"
CASCADE = "set.y pi.u_s; second.y pi.u_m1; first.y pi.u_m2 second.u; pi.y late.u; late.y first.u"
PARALLEL = "set.y pi.u_s; second.y pi.u_m; pi.y1 first.u; first.y sum.u1; pi.y2 late.u; late.y sum.u2; sum.y second.u"
COUPLED = (
    "set.y pi.u_s1 pi.u_s2; first.y pi.u_m1 sum.u1; second.y pi.u_m2; pi.y1 late.u; late.y first.u; pi.y2 sum.u2; "
    "sum.y second.u"
)
LOOPS = {
    "single": ('"controllers.PI", Kp = 2, Ki = 4', SINGLE),
    "derivative": ('"controllers.PID", Kp = 2, Ki = 4, Kd = 0.1', SINGLE),
    "sampled single": ('"controllers.SampledPI", Kp = 2, Ki = 4, period = 0.02, delay = 0.005', SINGLE),
    "cascade": (f'"controllers.CascadePI", {GAINS}', CASCADE),
    "sampled cascade": (f'"controllers.CascadePI", {GAINS}, {SAMPLED}', CASCADE),
    "mid-ranging": (f'"controllers.ParallelDualPI", {GAINS}, T_mid = 2', PARALLEL),
    "sampled parallel": (f'"controllers.ParallelDualPI", {GAINS}, {SAMPLED}', PARALLEL),
    "coupled": (f'"controllers.CoupledDualPI", {GAINS}, d12 = 0.2, d21 = -0.7', COUPLED),
    "sampled coupled": (f'"controllers.CoupledDualPI", {GAINS}, d12 = 0.2, d21 = -0.7, {SAMPLED}', COUPLED),
}


def scenario_with(folder, controller, wiring, parts="", tune=""):
    """A scenario whose tuning only judges the gains that it has."""
    connections = [each.split() for each in wiring.split(";")]
    parts += '\nsum = { type = "blocks.Add" }' if "sum." in wiring else ""
    text = f"format = 1\nconnections = {connections}\n[components]\npi = {{ type = {controller} }}{PLANT}{parts}\n"
    (folder / "loop.toml").write_text(f"{text}[simulate]\nstop = 8\n[tune]\n{tune}\ngoals.evaluations = 0\n", "utf-8")
    return sl.load_scenario(folder / "loop.toml")


def tuner(scenario, folder, open_page):
    """Return the tuning and its page. Gains that fail get a page too."""
    try:
        return scenario.tune(folder, live=True, progress=False), opened(open_page, folder)
    except TuningError as error:
        return error.tuning, opened(open_page, folder, name="partial-report.html")


def margins_with(scenario, tuning, values, delay=0):
    """The margins of each loop at each operating point, in the order of the page."""
    for name, value in (tuning.parameters | values).items():
        scenario.system.set(name, value)
    sections = scenario._description.sections
    found = []
    for point in list(sections["tune"].points.values()) or [sections.get("operating_point")]:
        at = recipe_for(scenario, point, default="steady")
        for loop in {loop.measured: loop for loop in tuned_loops(tuning)}.values():
            cut = analysis.open_loop(scenario.system, loop.measured, at=at, openings=loop.opened, ignore_limits=True)
            found.append(analysis.margins(cut, delay=delay))
        found.append(None)  # the place of the whole system
    return found


def compare_at_random_gains(scenario, tuning, page, count, delay=0, reach=20):
    """Return how many of the sets of gains were stable."""
    random, stable = np.random.default_rng(1), 0
    gains = page.eval_on_selector_all(".live-slider", "rows => rows.map((row) => row.dataset.name)")
    gains = [name for name in gains if name in tuning.parameters]
    for _ in range(count):
        values = {name: float(tuning.parameters[name] * reach ** random.uniform(-1, 1)) for name in gains}
        judgements = ask(page, values)["judgements"]
        expected = margins_with(scenario, tuning, values, delay)
        for judgement, margins in zip(judgements, expected, strict=True):
            if margins:
                assert_same_margins(judgement, margins)
        is_stable = all(margins.stable for margins in expected if margins)
        assert page.inner_text("#live-margins .banner").startswith("Stable" if is_stable else "Unstable")
        stable += is_stable
    return stable


def test_the_dual_pi_rig_follows_its_sliders(tmp_path, open_page):
    scenario = sl.load_scenario("mr_brake_dual_pi")
    scenario.settings["outputs"] = None
    tuning, page = tuner(scenario, tmp_path, open_page)
    assert (tmp_path / "report.html").stat().st_size < 1.5e6
    for name, key in (("Kp1", "PageUp"), ("Ki1", "PageDown"), ("Kp2", "PageDown"), ("Ki2", "PageUp")):
        slider(page, f"controller.{name}").press(key)
    values = chosen_values(page)
    assert all(values[name] != value for name, value in tuning.parameters.items())
    assert row_error(page, simulated(scenario, values)[0]) <= 1e-9
    assert f"{margins_with(scenario, tuning, values)[0].phase_margin_deg:.1f}° at" in page.inner_text("#live-margins")
    assert compare_at_random_gains(scenario, tuning, page, 5) == 5

    # With the wrong sign of an integral gain the curve still crosses over with a fine phase margin.
    wrong = {"controller.Ki2": 0.1}
    assert not margins_with(scenario, tuning, wrong)[0].stable
    assert ask(page, wrong)["judgements"][0] == {"isStable": False}
    assert page.inner_text("#live-margins .banner").startswith("Unstable")
    ask(page, {"flywheel.J": 1})
    assert "only the values that have a slider" in page.inner_text("#live-address-problems")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "sampled cascade" else pytest.mark.slow) for name in LOOPS]
)
def test_margins_agree_with_sampling_dead_time_and_other_loops(name, tmp_path, open_page):
    scenario = scenario_with(tmp_path, *LOOPS[name])
    tuning, page = tuner(scenario, tmp_path, open_page)
    assert_same_run(page, scenario, {gain: 0.7 * value for gain, value in tuning.parameters.items()})
    assert 0 < compare_at_random_gains(scenario, tuning, page, 12) < 12


@pytest.mark.slow
def test_the_dead_time_of_a_tuning_counts_and_a_gain_can_be_switched_off(tmp_path, open_page):
    scenario = scenario_with(tmp_path, *LOOPS["single"], tune='delay = "50 ms"')
    tuning, page = tuner(scenario, tmp_path, open_page)
    assert 0 < compare_at_random_gains(scenario, tuning, page, 8, delay=0.05) < 8
    for values in ({"pi.Ki": 0}, {"pi.Kp": 0}, {"pi.Ki": -1e-6}, {"pi.Ki": 0, "pi.Kp": -0.5}):
        assert_same_margins(ask(page, values)["judgements"][0], margins_with(scenario, tuning, values, 0.05)[0])
    assert "may settle elsewhere" in page.inner_text("#live-margins")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dc_drive", "cvft_dual_pi", "mr_brake_goal_tuning", "pmsm_drive", "wind_turbine"])
def test_the_shipped_tunings_agree_at_every_operating_point(name, tmp_path, open_page):
    scenario = sl.load_scenario(name)
    tuning, page = tuner(scenario, tmp_path, open_page)
    assert compare_at_random_gains(scenario, tuning, page, 4, reach=3)
    for number, case in enumerate(tuning.after.results):
        ask(page, {})
        if len(tuning.after.results) > 1:
            page.select_option("#live-case select", index=number)
        chosen_values(page)
        assert row_error(page, tuning.after.results[case]) <= 1e-4  # that run has other steps, as it keeps courses


@pytest.mark.slow
def test_a_mode_that_grows_outside_the_loop_shows_as_unstable(tmp_path, open_page):
    controller, wiring = LOOPS["single"]
    aside = 'aside = { type = "blocks.TransferFunction", b = [1], a = [1, -0.1] }'
    _, page = tuner(scenario_with(tmp_path, controller, f"{wiring} aside.u", aside), tmp_path, open_page)
    loop, whole = ask(page, {"pi.Kp": 1})["judgements"]
    assert (loop["isStable"], whole["isStable"]) == (True, False)
    assert page.inner_text("#live-margins .banner").startswith("Unstable")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("controller", "wiring", "part"),
    [
        (  # without integral action, the operating point of a nonlinear plant moves with the gain
            '"controllers.PI", Kp = 2, Ki = 0',
            SINGLE.replace("first.y second.u", "first.y square.u1 square.u2; square.y second.u"),
            'square = { type = "blocks.Product" }',
        ),
        (
            LOOPS["sampled single"][0],
            SINGLE.replace("first.y second.u", "first.y slow.u; slow.y second.u"),
            'slow = { type = "blocks.ZeroOrderHold", period = 0.06 }',
        ),
    ],
    ids=["moving point", "two rates"],
)
def test_what_the_page_cannot_judge_it_says(controller, wiring, part, tmp_path, open_page):
    _, page = tuner(scenario_with(tmp_path, controller, wiring, part), tmp_path, open_page)
    answer = ask(page, {"pi.Kp": 1})
    assert answer["judgements"][0]["isStable"] is None
    assert answer["rows"]
    assert "This page cannot judge the loop through pi.u_m" in page.inner_text("#live-margins")
    assert "Stable" not in page.inner_text("#live-margins")
