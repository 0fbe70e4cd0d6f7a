"""Reads the charts that zoom off a matplotlib figure, so that each plot is written only once.

A panel becomes a chart if a chart can show all that it holds: lines against a rising x, dots, and straight guides.
Any other panel, such as a Nyquist curve or a colour map, stays a cutout of the picture. A grid of small panels is meant
to be seen at a glance, and stays a picture as a whole. js/chart_data.d.ts describes a chart, and js/figures.js reads
what is stored here.
"""

from __future__ import annotations

import math
import re
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from shaftline.model.types import Array

from .plots.rows import EVENT_LINE, EVENTS_OF_AXES, MOST_POINTS, ROWS_OF_LINES, Rows, thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .scripts import Scripts

MOST_STORED_POINTS = 200_000
"""Of all thinned lines of a figure together, which then take about 1 MB. Twice as many are stored without thinning."""
MOST_STORED_EVENTS = 5000

_KEPT_DIGITS = 8
_DROPPED_BITS = 24
"""Of the 52 in a value's mantissa. The others hold `_KEPT_DIGITS`."""
_LEAST_ROUNDED_SPREAD = 1e-3
"""A signal that varies by less than this share of its size is stored with all its digits."""
_PIXELS_PER_POINT = 1.25
_PIXELS_PER_INCH = 90
_LEAST_HEIGHT, _MOST_HEIGHT = 130, 380
_DASHES = {"-": [], "--": [3.7, 1.6], "-.": [6.4, 1.6, 1, 1.6], ":": [1, 1.65]}
"""In widths of the line, as in matplotlib."""
_DOT_SIZES = {"None": 0, "": 0, "o": 1, ".": 0.5}
"""The diameter of each marker that a chart can draw, as a share of its nominal size."""
_CUTOUT_MARGIN = 3
"""In pixels of the figure."""


def store_charts(figure: Figure, scripts: Scripts, name: str) -> bool:
    """Store a figure's charts in a page, and return whether it has any. The figure must have been laid out."""
    colour_bars = {bar for axes in figure.axes for bar in _colour_bars(axes)}
    panels = [axes for axes in figure.axes if axes not in colour_bars]
    zooming = [axes for axes in panels if _can_zoom(axes)]
    is_grid = len(panels) > 2 and any(axes.get_position().x0 > panels[0].get_position().x1 for axes in panels)
    if not zooming or is_grid or figure.subfigs or figure.texts:
        return False
    reader = _Reader(sum(len(_curves(axes)) for axes in zooming))
    pieces = []
    for axes in panels:
        group = [each for each in zooming if _x_axis(each) == _x_axis(axes)]
        if axes not in zooming:
            pieces.append({"cutout": _cutout(axes)})
        elif axes is group[0]:
            pieces.append({"chart": reader.chart(group)})
    scripts.json(name, {"pieces": pieces, "notes": reader.notes()})
    scripts.binary(f"{name} numbers", packed(np.concatenate(reader.columns)))
    scripts.run("figures.js")
    return True


def packed(numbers: Array) -> bytes:
    """Arrange numbers to compress well: all first bytes, then all second ones, each as its change from the last."""
    planes = numbers.astype("<f8").view(np.uint8).reshape(-1, 8).T
    return bytes(np.diff(planes, axis=1, prepend=np.uint8(0)).tobytes())


class _Reader:
    """Describes the charts of a figure with so many curves, and gathers their numbers in `columns`."""

    def __init__(self, curves: int) -> None:
        self.columns: list[Array] = []
        self._most_rows = max(MOST_STORED_POINTS // curves, MOST_POINTS)
        self._thinned: list[tuple[int, int]] = []
        self._events_left_out = 0

    def chart(self, group: list[Any]) -> dict[str, Any]:
        """Describe panels that share their horizontal axis."""
        title, limits, scale = _x_axis(group[0])
        x = {**_label_and_unit(title), "log": scale == "log", "range": limits}
        names = {_look(line): name for axes in group for line in _curves(axes) if (name := _name(line))}
        chart = {"x": x, "panels": [self._panel(axes, names) for axes in group]}
        if events := sorted(
            (each for axes in group for each in EVENTS_OF_AXES.get(axes, ())), key=lambda each: each[0]
        ):
            chart["events"] = [{"at": at, "name": name} for at, name in events[:MOST_STORED_EVENTS]]
            self._events_left_out += max(len(events) - MOST_STORED_EVENTS, 0)
        return chart

    def notes(self) -> list[str]:
        """Say what was left out."""
        notes = []
        if self._thinned:
            rows, kept = max(self._thinned)
            notes.append(
                f"To keep this page small, long signals were thinned, the longest from {rows:,} rows to {kept:,}. The "
                "lowest and the highest value of each stretch were kept, so no spike is lost, but a deep zoom does "
                "not show the true shape."
            )
        if self._events_left_out:
            notes.append(f"The first {MOST_STORED_EVENTS:,} events are marked, and {self._events_left_out:,} are not.")
        return notes

    def _panel(self, axes: Any, names: dict[tuple[str, str], str]) -> dict[str, Any]:
        """A line without a name takes that of a line which looks the same in another panel, as in a Bode plot."""
        heading = _label_and_unit(axes.get_ylabel())
        curves = _curves(axes)
        is_named_elsewhere = len({_look(line) for line in curves}) == len(names)
        inches = axes.get_position().height * axes.figure.get_figheight()
        series = []
        for line in curves:
            inherited = names.get(_look(line)) if is_named_elsewhere else None
            series.append(self._series(line, _name(line) or inherited or heading["label"] or "value"))
        return {
            **heading,
            "title": axes.get_title("left") or axes.get_title(),
            "log": axes.get_yscale() == "log",
            "range": axes.get_ylim(),
            "height": round(min(max(_PIXELS_PER_INCH * inches + 40, _LEAST_HEIGHT), _MOST_HEIGHT)),
            "series": series,
            "guides": [guide for line in axes.lines if (guide := _guide(line))],
        }

    def _series(self, line: Any, name: str) -> dict[str, Any]:
        x, y, unit = _rows(line)
        series = {"name": name, **_pen(line), "layer": line.get_zorder(), "steps": line.get_drawstyle() != "default"}
        if diameter := _DOT_SIZES[line.get_marker()] * line.get_markersize():
            series["dots"] = (diameter + line.get_markeredgewidth()) * _PIXELS_PER_POINT
            series["hollow"] = line.get_fillstyle() == "none"
        if unit is not None:
            series |= {"unit": unit, "name": name.removesuffix(f" [{unit or '–'}]")}
        if (count := len(x)) > 2 * self._most_rows:
            x, y = thinned(x, y, self._most_rows)
            self._thinned.append((count, len(x)))
        finite = y[np.isfinite(y)]
        if len(finite) and finite.max() / 2 - finite.min() / 2 > _LEAST_ROUNDED_SPREAD / 2 * np.abs(finite).max():
            y = _rounded(y)
            series["digits"] = _KEPT_DIGITS
        return {**series, "x": self._stored(x), "y": self._stored(y)}

    def _stored(self, column: Array) -> tuple[int, int]:
        """Return where a column begins and ends among the numbers. Equal ones, such as the times, are stored once."""
        start = 0
        for earlier in self.columns:
            if len(earlier) == len(column) and (earlier == column).all():
                break
            start += len(earlier)
        else:
            self.columns.append(column)
        return start, start + len(column)


def _rounded(values: Array) -> Array:
    bits = np.ascontiguousarray(values).view(np.uint64)
    rounded = ((bits + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float64)
    return np.where(np.isfinite(rounded) & np.isfinite(values), rounded, values)


def _can_zoom(axes: Any) -> bool:
    from matplotlib.ticker import LogFormatter, ScalarFormatter, StrMethodFormatter

    if axes.collections or axes.patches or axes.images or axes.artists or axes.get_aspect() != "auto":
        return False
    for axis in (axes.xaxis, axes.yaxis):
        has_numbers = isinstance(axis.get_major_formatter(), ScalarFormatter | LogFormatter | StrMethodFormatter)
        if not has_numbers or axis.get_scale() not in ("linear", "log") or axis.get_inverted():
            return False
    names_of_guides = {guide["name"] for line in axes.lines if (guide := _guide(line))}
    if any(text.get_text() not in names_of_guides for text in axes.texts):
        return False
    curves = _curves(axes)
    return any(len(line.get_xdata()) for line in curves) and all(map(_can_draw, curves))


def _x_axis(axes: Any) -> tuple[str, tuple[float, float], str]:
    """The title, the limits and the scale. Of panels that share an axis, often only the lowest has the title."""
    title = max(each.get_xlabel() for each in axes.get_shared_x_axes().get_siblings(axes))
    return title, axes.get_xlim(), axes.get_xscale()


def _can_draw(line: Any) -> bool:
    is_plain = line.get_marker() in _DOT_SIZES and line.get_drawstyle() in ("default", "steps-post")
    if not is_plain or line.get_transform() != line.axes.transData:
        return False
    x = _rows(line).x
    return bool(np.isfinite(x).all() and (x[1:] >= x[:-1]).all())


def _curves(axes: Any) -> list[Any]:
    return [line for line in axes.lines if not _direction(line)]


def _rows(line: Any) -> Rows:
    """All rows of a line. Dots are put in order, and a gap that has no x gets that of the row before it."""
    x, y, unit = ROWS_OF_LINES.get(line) or Rows(line.get_xdata(orig=False), line.get_ydata(orig=False))
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if not (has_x := np.isfinite(x)).all():
        rows = np.maximum.accumulate(np.where(has_x, np.arange(len(x)), has_x.argmax()))
        x, y = x[rows], np.where(has_x, y, np.nan)
    if line.get_linestyle() == "None":
        order = np.argsort(x, kind="stable")
        x, y = x[order], y[order]
    return Rows(x, y, unit)


def _direction(line: Any) -> str:
    """The axis on which a line of `axvline` or `axhline` has its place, and an empty text for any other line."""
    transform, axes = line.get_transform(), line.axes
    return "x" if transform is axes.get_xaxis_transform() else "y" if transform is axes.get_yaxis_transform() else ""


def _guide(line: Any) -> dict[str, Any] | None:
    """A note at the height of a horizontal guide is its name."""
    axis = _direction(line)
    if not axis or line.get_label() == EVENT_LINE:
        return None
    at = float((line.get_xdata() if axis == "x" else line.get_ydata())[0])
    notes = (text.get_text() for text in line.axes.texts if axis == "y" and getattr(text, "xy", (0, None))[1] == at)
    return {"axis": axis, "at": at, "name": next(notes, _name(line)), **_pen(line)} if math.isfinite(at) else None


def _pen(line: Any) -> dict[str, Any]:
    from matplotlib.colors import to_hex, to_rgba

    style = line.get_linestyle()
    width = line.get_linewidth() * _PIXELS_PER_POINT if style in _DASHES else 0
    colour = to_hex(to_rgba(line.get_color(), line.get_alpha()), keep_alpha=True)
    return {"colour": colour, "width": width, "dash": [round(width * each, 1) for each in _DASHES.get(style, ())]}


def _look(line: Any) -> tuple[str, str]:
    return _pen(line)["colour"], line.get_linestyle()


def _name(line: Any) -> str:
    label = str(line.get_label())
    return "" if re.fullmatch(r"_child\d+", label) else label


def _label_and_unit(title: str) -> dict[str, str]:
    """Split a title such as "time [s]"."""
    found = re.fullmatch(r"(.*) \[([^\[\]]*)\]", title, re.DOTALL)
    return {"label": found[1], "unit": found[2].strip("–")} if found else {"label": title, "unit": ""}


def _colour_bars(axes: Any) -> list[Any]:
    return [shape.colorbar.ax for shape in axes.collections if shape.colorbar]


def _cutout(axes: Any) -> dict[str, float]:
    """Where a panel lies in the picture, with its labels and its colour bar."""
    from matplotlib.transforms import Bbox

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        box = Bbox.union([each.get_tightbbox() for each in (axes, *_colour_bars(axes))]).padded(_CUTOUT_MARGIN)
    left, bottom, width, height = box.transformed(axes.figure.transFigure.inverted()).bounds
    return {
        "left": left,
        "top": 1 - bottom - height,
        "width": width,
        "height": height,
        "aspect": box.width / box.height,
    }
