"""The picture of the page on reports. It is a screenshot, and needs Chromium."""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from tooling.screenshots import as_figure

import shaftline as sl

sys.path.append(str(Path(__file__).parents[2]))
from tests.support.browser import Pages, chromium


def zoomed_report() -> Figure:
    """Zoom in on the moment at which a clutch locks."""
    sl.load_scenario("clutch_engagement").run("out")
    with chromium() as browser:
        page = Pages(browser)(Path("out/report.html"), viewport={"width": 900, "height": 1200})
        chart = page.locator(".chart").first
        for key in ("n", "n", "+", "+"):
            chart.press(key)
        chart.blur()
        return as_figure(chart.screenshot())
