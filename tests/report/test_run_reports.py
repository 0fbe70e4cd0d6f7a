"""The report of a run: its text, its diagrams and its plots."""

import html.parser
import itertools
import re

import matplotlib
import pytest
from matplotlib.figure import Figure

import shaftline as sl
from shaftline.components import rotational as rot
from shaftline.report.plots.signals import Panel, draw_for_page
from tests.support.helpers import inertia, system

matplotlib.use("agg")


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    nasty = '</title><script>alert("x")</script> & $\\frac{ */ {{ 7*7 }} ğ'

    class Part(sl.Component):
        x = sl.Variable(nasty, nasty)
        k = sl.Parameter("1", nasty, 1)

        def equations(self):
            yield sl.der(self.x) == self.k
            yield sl.when(self.x > 0.5, log=nasty)

    Part.__name__ = nasty
    sl.write_report(sl.simulate(system(şaft=Part(), a=inertia(w=1)), 1), tmp_path / "r.html", title=nasty)
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert page.text.count(nasty) == 5  # title, heading, diagram, event, parameter
    assert "şaft" in page.text
    assert not {"link", "iframe"} & {tag for tag, _ in page.tags}
    assert ("script", {}) not in page.tags  # ours all have a type
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 2
    assert all(source.startswith("data:") for source in sources)


def test_a_report_unfolds_the_first_diagram_that_shows_the_driveline(tmp_path):
    def unfolded(whole):
        sl.write_report(sl.simulate(whole, 1), tmp_path / "r.html")
        return re.findall("<details open><summary>Inside (.*)</summary>", (tmp_path / "r.html").read_text("utf-8"))

    assert unfolded(system(car=system("a > b", a=inertia(), b=rot.Damper(d=1)))) == ["car"]
    assert unfolded(system("c > d", c=inertia(), d=inertia(), car=system("a > b", a=inertia(), b=inertia()))) == []


@pytest.mark.parametrize("speed", [1, -123456, 0.00025, 1e-9])
@pytest.mark.parametrize("name", ["a", "intermediate_shaft_of_the_gearbox", "a" * 70])
def test_the_labels_of_a_report_lie_inside_its_picture_and_apart(speed, name):
    result = sl.simulate(system(**{name: inertia(w=speed)}), 1)
    panels = [Panel([f"{name}.w"], title="Speed"), Panel([f"{name}.w"], against=f"{name}.phi"), Panel([f"{name}.phi"])]
    figure = draw_for_page(Figure(), result, panels)
    figure.draw_without_rendering()
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(upper.y0 >= lower.y1 for upper, lower in itertools.pairwise(boxes))
    for axes in figure.axes:
        assert axes.bbox.width > 5 * figure.dpi
        unit = axes.yaxis.label.get_window_extent()
        assert not any(unit.overlaps(tick.get_window_extent()) for tick in axes.get_yticklabels())
