"""The picture of the page on reports. It is a screenshot, and needs Chromium."""

import sys
from pathlib import Path

import matplotlib.image
from matplotlib.figure import Figure

import shaftline as sl

sys.path.append(str(Path(__file__).parents[2]))
from tests.support.browser import Pages, chromium

_DOTS_PER_INCH = 110  # as the pictures are saved, so that each pixel stays one pixel


def zoomed_report() -> Figure:
    """Zoom in on the moment at which a clutch locks."""
    sl.load_scenario("clutch_engagement").run("out")
    with chromium() as browser:
        page = Pages(browser)(Path("out/report.html"), viewport={"width": 900, "height": 1200})
        chart = page.locator(".chart").first
        for key in ("n", "n", "+", "+"):
            chart.press(key)
        chart.blur()
        chart.screenshot(path="chart.png")
    pixels = matplotlib.image.imread("chart.png")
    figure = Figure(figsize=(pixels.shape[1] / _DOTS_PER_INCH, pixels.shape[0] / _DOTS_PER_INCH))
    figure.figimage(pixels)
    return figure
