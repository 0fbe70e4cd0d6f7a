"""The pictures of the pages that run their model. They are screenshots, and need Chromium."""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from tooling.screenshots import as_figure

import shaftline as sl

sys.path.append(str(Path(__file__).parents[2]))
from tests.support.browser import Pages, chromium
from tests.support.live_pages import IDLE


def live_tuner() -> Figure:
    """Give the dual PI too much integral action, beside its tuned gains."""
    sl.load_scenario("mr_brake_dual_pi", overrides={"simulate.stop": 2}).tune("out", live=True)
    with chromium() as browser:
        values = "controller.Kp2=-0.005&controller.Ki2=-0.5"
        page = Pages(browser)(Path("out/report.html"), values, viewport={"width": 1240, "height": 735})
        page.wait_for_selector(IDLE)
        return as_figure(page.screenshot())


def live_run() -> Figure:
    """Let a weaker clutch pick up a heavier load, with the time cursor where it slips."""
    sl.load_scenario("clutch_engagement").run("out", live=True)
    with chromium() as browser:
        page = Pages(browser)(Path("out/report.html"), "load.J=2.5&clutch.fn_max=3000")
        page.wait_for_selector(IDLE)
        page.locator("#live-modes input").fill("350")
        page.locator("#live-modes input").blur()
        return as_figure(page.locator("#live").screenshot())
