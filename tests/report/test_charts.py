"""Plots that zoom: what is read off a figure, what thinning keeps, and what a reader sees and does in a browser."""

import base64
import json
import os
import re
import zlib

import numpy as np
import pytest
from matplotlib.figure import Figure

import shaftline as sl
from shaftline.report import scripts
from shaftline.report.document import Document
from shaftline.report.plots.control import draw_bode, draw_nyquist
from shaftline.report.plots.rows import plot_signal, thinned
from shaftline.report.plots.signals import Panel, draw_for_page
from tests.support.browser import PHONE

AWKWARD = '</script><img src="x"> $a$ & ğ'


def stored(figure):
    """The pieces and the notes that a page stores for a figure, with the numbers of each series put in."""
    document = Document("")
    document.figure(figure, "")
    found = dict(re.findall(r'data-name="figure 0( numbers|)">(.*?)</script>', document.html()))
    if not found:
        return [], []
    changes = np.frombuffer(zlib.decompress(base64.b64decode(found[" numbers"])), np.uint8).reshape(8, -1)
    numbers = np.ascontiguousarray(changes.cumsum(axis=1, dtype=np.uint8).T).view("<f8").ravel()
    description = json.loads(found[""])
    for piece in description["pieces"]:
        for panel in piece.get("chart", {}).get("panels", ()):
            for series in panel["series"]:
                series |= {axis: numbers[slice(*series[axis])] for axis in "xy"}
    return description["pieces"], description["notes"]


@pytest.mark.parametrize("seed", range(6))
def test_thinning_keeps_peaks_jumps_and_the_ends_of_gaps(seed):
    random = np.random.default_rng(seed)
    count = random.integers(50_000, 90_000)
    time, values = np.arange(count, dtype=float), random.normal(size=count)
    peak, jump, gap = random.permutation(3) * 10_000 + random.integers(1, 5000, 3)
    values[peak], values[peak + 1], values[peak + 2] = 50, np.nan, -50
    time[jump + 1] = time[jump]
    values[gap : gap + 3000] = np.nan
    x, y = thinned(time, values)
    assert len(x) < 4100
    assert {0, peak, peak + 1, peak + 2, gap - 1, gap + 3000, count - 1} <= set(x)
    assert list(y[x == jump]) == list(values[jump : jump + 2])
    assert np.isnan(y[(x >= gap) & (x < gap + 3000)]).all()


def test_a_bode_plot_keeps_its_scale_its_names_and_its_guides():
    import control

    from shaftline.analysis.stability_margins import Loop

    loops = {"fast": Loop(control.tf([10], [1, 0])), "slow": Loop(control.tf([1], [1, 1, 0]))}
    [piece], notes = stored(draw_bode(Figure(), loops, loops=True))
    gain, phase = piece["chart"]["panels"]
    assert [piece["chart"]["x"][key] for key in ("label", "unit", "log")] == ["frequency", "rad/s", True]
    assert [(series["name"], phase["unit"]) for series in phase["series"]] == [("fast", "°"), ("slow", "°")]
    fast = gain["series"][0]
    assert fast["y"] == pytest.approx(20 * np.log10(10 / fast["x"]), rel=1e-8, abs=1e-12)
    crossover = np.sqrt((np.sqrt(5) - 1) / 2)
    assert [guide["at"] for guide in phase["guides"]] == pytest.approx([10, crossover, -180])
    assert notes == []
    assert [[*piece] for piece in stored(draw_nyquist(Figure(), loops))[0]] == [["cutout"], ["chart"]]


def test_panels_are_grouped_by_their_axis_and_none_is_lost():
    figure = Figure()
    rows = figure.subplots(6)
    for top, bottom, title in zip(rows[::2], rows[1::2], ["time [s]", "time [s]", "speed [rpm]"], strict=True):
        bottom.sharex(top)
        bottom.set_xlabel(title)
        for axes in (top, bottom):
            axes.plot([0, 1], [1, 2])
    assert [len(piece["chart"]["panels"]) for piece in stored(figure)[0]] == [4, 2]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda axes: axes.plot([0, 1, 0], [0, 1, 2]),
        lambda axes: axes.fill_between([0, 1], [0, 1]),
        lambda axes: axes.set_yscale("symlog"),
        lambda axes: axes.set_xticks([0, 1], ["low", "high"]),
        lambda axes: axes.text(0, 0, "a remark"),
        lambda axes: axes.plot([0], [0], "x"),
    ],
)
def test_what_a_chart_cannot_show_stays_a_picture(spoil):
    axes = Figure().subplots()
    axes.plot([0, 1], [0, 1])
    spoil(axes)
    assert stored(axes.figure) == ([], [])


def test_a_million_rows_are_thinned_for_storing_with_a_note_and_a_small_ripple_keeps_its_digits():
    time = np.linspace(0, 1, 1_000_000)
    values = 1e3 + 1e-7 * np.sin(1e3 * time)
    values[765_432] += 1e-6
    axes = Figure().subplots()
    plot_signal(axes, time, values, "V")
    [piece], [note] = stored(axes.figure)
    [series] = piece["chart"]["panels"][0]["series"]
    assert f"from 1,000,000 rows to {len(series['x']):,}" in note
    assert series["x"][series["y"].argmax()] == time[765_432]
    assert (series["y"] == values[np.searchsorted(time, series["x"])]).all()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A page of a run, and its result."""
    result = sl.simulate(sl.load_scenario("clutch_engagement").system, 1.5)
    panels = [Panel(["engine.w", "load.w"], "rpm", AWKWARD, labels=[AWKWARD, "load"]), Panel(["clutch.tau"])]
    document = Document("A run")
    document.figure(draw_for_page(Figure(), result, panels), "Speeds and torque")
    path = tmp_path_factory.mktemp("charts") / "report.html"
    path.write_text(document.html(), encoding="utf-8")
    assert "<script" not in document.html(as_fragment=True)
    return path, result


def point(page, share):
    box = page.locator(".u-over").first.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def number(text):
    return float(re.search(r"-?[\d.]+(e-?\d+)?", text.replace("−", "-"))[0])


def time_at(page, share):
    page.mouse.move(*point(page, share))
    return number(page.inner_text(".chart-place"))


def drag(page, start, end):
    page.mouse.move(*point(page, start))
    page.mouse.down()
    page.mouse.move(*point(page, end), steps=2)
    page.mouse.up()


def test_mouse_and_keys_zoom_pan_and_read_values(report, open_page):
    path, result = report
    page = open_page(path)
    assert time_at(page, 0.1) == pytest.approx(0.15, abs=0.012)
    row = np.abs(result.time - time_at(page, 0.1)).argmin()
    speed, _, torque = page.locator(".chart-value").all_inner_texts()
    assert (speed.split()[-1], torque.split()[-1]) == ("rpm", "N·m")
    expected = [result["engine.w"][row] * 30 / np.pi, result["clutch.tau"][row]]
    assert [number(speed), number(torque)] == pytest.approx(expected, rel=1e-5)
    assert page.inner_text(".chart-title") == page.inner_text(".chart-name") == AWKWARD
    assert page.locator("img").count() == 1

    drag(page, 0.2, 0.4)
    assert [time_at(page, 0.25), time_at(page, 0.75)] == pytest.approx([0.375, 0.525], abs=0.005)
    page.keyboard.down("Shift")
    drag(page, 0.75, 0.25)
    page.keyboard.up("Shift")
    assert time_at(page, 0.25) == pytest.approx(0.525, abs=0.005)
    page.get_by_role("button", name="Back").click()
    assert time_at(page, 0.25) == pytest.approx(0.375, abs=0.005)
    page.mouse.dblclick(*point(page, 0.5))
    assert time_at(page, 0.9) == pytest.approx(1.35, abs=0.012)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    page.wait_for_selector("[aria-label='Show all'][aria-disabled=false]")
    assert time_at(page, 0.1) == pytest.approx(0.75, abs=0.012)

    page.keyboard.press("0")
    time_at(page, 0.99)
    page.keyboard.press("p")
    locking = result.events[-1]
    assert number(page.inner_text(".chart-place")) == pytest.approx(locking.time, rel=1e-5)
    assert page.inner_text(".chart-events") == "clutch locked"
    sides = page.locator(".chart-value").last.inner_text().split("→")
    after = np.searchsorted(result.time, locking.time)
    assert list(map(number, sides)) == pytest.approx(result["clutch.tau"][[after - 1, after]], rel=1e-5)
    for key in ("+", "+", "ArrowRight"):
        page.keyboard.press(key)
    assert number(page.inner_text(".chart-place")) == pytest.approx(locking.time + 0.01 * 1.5 / 4, rel=1e-5)

    page.get_by_role("button", name="load").click()
    assert page.locator(".chart-value").nth(1).inner_text() == ""
    assert not page.is_visible("img")
    page.emulate_media(media="print")
    assert (page.is_visible("img"), page.is_visible(".chart")) == (True, False)


def test_fingers_zoom_and_pan_on_a_phone(report, open_page):
    page = open_page(report[0], viewport=PHONE, has_touch=True, is_mobile=True)
    screen = page.context.new_cdp_session(page)

    def swipe(*positions):
        for kind, shares in zip(["touchStart", "touchMove", "touchMove", "touchEnd"], [*positions, []], strict=True):
            fingers = [dict(zip("xy", point(page, share), strict=True), id=i) for i, share in enumerate(shares)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})

    def tapped(share):
        page.touchscreen.tap(*point(page, share))
        return number(page.inner_text(".chart-place"))

    swipe([0.4, 0.6], [0.3, 0.7], [0.2, 0.8])
    assert tapped(0.8) == pytest.approx(0.9, abs=0.015)
    swipe([0.8], [0.5], [0.2])
    assert tapped(0.2) == pytest.approx(0.9, abs=0.015)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_without_scripts_the_picture_shows(report, open_page):
    page = open_page(report[0], java_script_enabled=False)
    assert page.locator("img").bounding_box()["height"] > 400


# Draws a million rows, and gives the red pixels of each column as [lowest, highest], in shares of the height.
INK = """async ([kind, view]) => {
  const x = Float64Array.from({ length: 1e6 }, (_, i) => i);
  const y = x.map((i) => (kind === "noise" ? Math.sin(i % 1000 * 2.4) : 0));
  if (kind === "jump") { y.fill(10, 500001); x[500001] = 500000; }
  else if (kind === "gap") { y.fill(NaN, 400000, 600000); y[500000] = 10; }
  else if (typeof kind === "number") y.fill(kind).fill(2 * kind, 500000);
  else y[500000] = 10;
  window.chart?.destroy();
  const panels = [{ series: [{ name: "y", y, colour: "#f00" }] }];
  window.chart = new Chart(document.body, { x: { label: "row", values: x }, panels });
  chart.zoom(...view);
  await new Promise(requestAnimationFrame);
  const { offsetLeft, offsetTop, clientWidth: width, clientHeight: height } = document.querySelector(".u-over");
  const { data } = document.querySelector("canvas").getContext("2d").getImageData(offsetLeft, offsetTop, width, height);
  const isRed = (at) => data[at] > data[at + 1] + 60 && data[at + 3] > 60;
  return JSON.stringify(Array.from({ length: width }, (_, column) => {
    const rows = [...Array(height).keys()].filter((row) => isRed(4 * (row * width + column)));
    return rows.length ? [1 - rows.at(-1) / height, 1 - rows[0] / height] : [NaN, NaN];
  }));
}"""


def test_a_spike_a_jump_and_a_gap_in_a_million_rows_show_at_every_zoom(tmp_path, open_page):
    chart = os.path.relpath(scripts.FOLDER.resolve() / "chart.js", tmp_path.resolve())
    (tmp_path / "main.js").write_text(f'import {{ Chart }} from "{chart}";\nwindow.Chart = Chart;\n')
    document = Document("A million rows")
    document.scripts.run(tmp_path / "main.js")
    (tmp_path / "page.html").write_text(document.html(), encoding="utf-8")
    page = open_page(tmp_path / "page.html")
    views = [[500_000 - reach, 500_000 + reach] for reach in (499_999, 31_234, 977, 40)]

    def ink(kind, view):
        """The lowest ink, the highest ink and the place of each column."""
        found = np.array(json.loads(page.evaluate(INK, [kind, view])), dtype=float)
        return found[:, 0], found[:, 1], np.linspace(0, 1, len(found))

    for view in views:
        for kind in ("spike", "noise"):
            _, high, place = ink(kind, view)
            assert np.nanmax(high[abs(place - 0.5) < 0.005]) > 0.93
            assert np.nanmax(high[abs(place - 0.5) > 0.02]) < 0.25
    page.evaluate("chart.reset()")
    x, y = point(page, 0.502)
    page.mouse.move(x, y - 70)
    assert [page.inner_text(".chart-place"), page.inner_text(".chart-value")] == ["row 500000", "10"]

    for view in (views[0], [499_999.5, 500_000.5], [500_000 - 1e-12, 500_000 + 1e-12]):
        low, high, place = ink("jump", view)
        assert np.nanmax(high[place < 0.495]) < 0.07
        assert np.nanmin(low[place > 0.505]) > 0.93
        assert np.nanmax(high - low) > 0.88
    low, _, place = ink("gap", views[0])
    aside = abs(place - 0.5)
    assert np.isnan(low[(aside > 0.005) & (aside < 0.095)]).all()
    assert np.nanmax(low[(aside > 0.105) & (aside < 0.49)]) < 0.07
    assert np.nanmax(low[aside < 0.005]) > 0.9
    for size in (1e-200, 1e200):
        low, high, _ = ink(size, views[0])
        assert (high[10] < 0.07, low[-10] > 0.93) == (True, True)

    square = {"x": {"label": "x", "log": True, "values": [1, 100]}}
    square["panels"] = [{"log": True, "series": [{"name": "x²", "y": [1, 1e4]}]}]
    page.evaluate("(data) => { chart.setData(data); chart.cursor.move(3); }", square)
    assert page.inner_text(".chart-value") == "≈ 9"
