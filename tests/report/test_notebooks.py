"""What a notebook shows, and plots in the user's own axes."""

import re

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from lxml import html

import shaftline as sl
from shaftline import analysis
from shaftline.components import blocks
from shaftline.components import rotational as rot
from tests.support.helpers import inertia, system

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def engagement():
    return sl.load_scenario("clutch_engagement").run().result


def shown(thing):
    """The text that a notebook shows. No style of the fragment reaches the notebook around it."""
    markup = thing._repr_html_()
    assert not re.search("<(html|body|script)", markup)
    selectors = re.findall(r"([^{}]+)\{", markup.partition("<style>")[2].partition("</style>")[0])
    selectors = [selector for selector in selectors if not selector.strip().startswith("@media")]
    assert all(".shaftline" in part for selector in selectors for part in selector.split(","))
    return " ".join(html.fromstring(markup.partition("</style>")[2]).text_content().split()), markup


def test_an_unfinished_system_shows_its_diagram_and_parts():
    line = system("wheel > brake", wheel=inertia(0.25, w=3), brake=rot.Brake(fn_max=9), loose=blocks.Gain(k="2 N*m"))
    text, markup = shown(line)
    assert ("J = 0.25, start.w = 3" in text, "k = 2 N*m" in text, markup.count('class="part"')) == (True, True, 3)
    assert "Parts: 0" in shown(sl.System())[0]


def test_every_type_of_the_library_can_be_shown():
    for name in ("automatic_vehicle", "synchronizer_shift", "engine_run_up"):
        whole = sl.load_scenario(name).system
        assert all(type(whole[part]).__name__ in shown(whole[part])[0] for part in whole)


def test_users_text_stays_text():
    class Odd(sl.Component):
        k = sl.Parameter("1", "<script>alert(1)</script>", 1)

    assert "<script>alert(1)</script>" in shown(Odd())[0]


def test_results_tunings_modes_and_comparisons_show_themselves(engagement):
    text, markup = shown(engagement)
    assert ("locked" in text, "Energy: supplied" in text, markup.count("<img")) == (True, True, 1)
    assert "equal in every row" in shown(sl.compare([engagement, engagement]))[0]
    assert "The new gains are stable" in shown(sl.load_scenario("dc_drive").tune())[0]
    pair = system("a > shaft > b", a=inertia(), shaft=rot.Spring(c=2 * np.pi**2), b=inertia())
    assert re.search(r"2 ?1 ?60", shown(analysis.modes(pair))[0])  # the second mode is at 1 Hz
    assert plt.get_fignums() == []


def test_results_are_drawn_over_each_other_in_the_users_axes(engagement):
    figure, axes = plt.subplots(figsize=(3, 2))
    axes.plot([0, 1], [0, 1], label="measured")
    assert engagement.plot("engine.w", unit="rpm", ax=axes, label="one") is figure
    engagement.plot("engine.w", unit="rpm", ax=axes, label="two")
    assert [text.get_text() for text in axes.get_legend().texts] == ["measured", "one: engine.w", "two: engine.w"]
    assert axes.lines[1].get_ydata() == pytest.approx(engagement["engine.w"] * 30 / np.pi)
    assert (figure.get_size_inches().tolist(), plt.get_fignums()) == ([3, 2], [figure.number])


def test_each_panel_takes_one_of_a_list_of_axes(engagement):
    _, axes = plt.subplots(1, 2)
    engagement.plot("engine.w", "clutch.tau", ax=axes)
    assert [each.get_ylabel() for each in axes] == ["rad/s", "N·m"]
    with pytest.raises(sl.ModelError, match="ax: this plot has 3 panels, but `ax` has 2"):
        sl.compare([engagement, engagement]).plot("engine.w", "load.w", "clutch.tau", ax=axes)
    with pytest.raises(sl.ModelError, match="ax: expected matplotlib axes"):
        engagement.plot("engine.w", ax=axes[0].figure)


def test_the_plots_of_analyses_take_axes_too(engagement):
    pair = system("a > shaft > b", a=inertia(), shaft=rot.Spring(c=2e4), b=inertia())
    figure, axes = plt.subplots(4)
    analysis.spectrum(engagement, "clutch.tau").plot(ax=axes[0])
    analysis.modes(pair).campbell([1, 2], [50, 300], ax=axes[1])
    analysis.modes(pair).plot(ax=axes[2:])
    assert all(each.has_data() for each in axes)
    assert plt.get_fignums() == [figure.number]


def test_axes_that_get_a_second_unit_name_both(engagement):
    _, axes = plt.subplots()
    engagement.plot("engine.w", unit="rpm", ax=axes)
    engagement.plot("load.w", ax=axes, label=0)
    assert axes.get_ylabel() == "rpm, rad/s"
    assert [text.get_text() for text in axes.get_legend().texts] == ["engine.w [rpm]", "0: load.w [rad/s]"]
