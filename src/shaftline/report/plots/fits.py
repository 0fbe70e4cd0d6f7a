"""Measured signals with their fits, above the residuals."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shaftline.bench.fits import USUAL, Axis, Fit, series_of
from shaftline.model.types import Array
from shaftline.model.units import pretty_unit

from .layout import sized
from .rows import ROWS_OF_LINES, Rows, rows_to_keep

_MOST_POINTS = 3000
_MOST_PEAKS = 400


def draw_fit(figure: Figure, fit: Fit) -> Figure:
    """Fill a figure with each signal and its fit, above its residuals."""
    count = len(series_of(fit))
    sized(figure, 4.6 if count == 1 else 3.6 * count)
    rows = figure.subplots(2 * count, 1, height_ratios=[2.5, 1] * count)
    for series, top, bottom in zip(series_of(fit), rows[::2], rows[1::2], strict=True):
        (x_label, x_factor), (y_label, y_factor) = _shown(series.x), _shown(series.y)
        x, y, fitted = series.x.values * x_factor, series.y.values * y_factor, series.fitted * y_factor
        dots: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 7 if len(x) < 200 else 2.5}
        dots["rasterized"] = len(x) > 500
        _plot_sample(top, x, y, label="measured", **dots)
        few = _sample(x, fitted)
        (line,) = top.plot(*_broken(x[few], fitted[few]), linewidth=1.2, label="fitted")
        ROWS_OF_LINES[line] = Rows(*_broken(x, fitted))
        if series.left_out and len(series.left_out[0]):
            others = series.left_out[0] * x_factor, series.left_out[1] * y_factor
            _plot_sample(top, *others, color="0.7", zorder=0, label="left out", **dots)
        top.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
        top.set_ylabel(y_label, parse_math=False)
        top.tick_params(labelbottom=False, which="both")
        bottom.sharex(top)
        bottom.axhline(0, color="0.5", linewidth=0.8)
        _plot_sample(bottom, x, y - fitted, **dots)
        bottom.set_ylabel(_shown(series.y._replace(name="residual"))[0], parse_math=False)
        bottom.set_xlabel(x_label, parse_math=False)
        top.set_xscale("log" if series.x.unit == "Hz" and x.min() > 0 else "linear")
        for axes in (top, bottom):
            axes.grid(alpha=0.3)
    return figure


def _sample(x: Array, y: Array) -> Any:
    """The indices of an even sample of the rows, which shows their scatter, and of the peaks among the others."""
    return np.union1d(np.arange(0, len(x), len(x) // _MOST_POINTS + 1), rows_to_keep(x, y, _MOST_PEAKS))


def _plot_sample(axes: Any, x: Array, y: Array, **style: Any) -> None:
    few = _sample(x, y)
    (line,) = axes.plot(x[few], y[few], **style)
    ROWS_OF_LINES[line] = Rows(x, y)


def _shown(axis: Axis) -> tuple[str, float]:
    unit, factor = USUAL.get(axis.unit, (axis.unit, 1.0))
    printed = pretty_unit(unit)
    return f"{axis.name} [{printed}]" if printed else axis.name, factor


def _broken(x: Array, y: Array) -> tuple[Array, Array]:
    """A line that does not bridge the stretches that were left out."""
    steps = np.diff(x) / (np.ptp(x) or 1)
    if (steps <= 0).any():  # against a rising x, such as the time, a steep rise is no gap
        steps = np.hypot(steps, np.diff(y) / (np.ptp(y) or 1))
    jumps = np.flatnonzero(steps > 5 * np.percentile(steps, 95)) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
