"""Bode, Nyquist and pole–zero plots, and step responses."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from shaftline.analysis import SineResponse
from shaftline.analysis.frequency import Channel, is_stable
from shaftline.analysis.stability_margins import Loop
from shaftline.analysis.step_metrics import step_response
from shaftline.model.types import Array, Complex

from .layout import sized

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GUIDE: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "zorder": 1}
_SHOWN_LAG = 30
"""In rad: a plot of a loop with dead time ends where that alone turns the phase so far."""


def _frequencies(loops: Mapping[str, Loop], closed: bool, more: Any = ()) -> Array:
    roots = [np.asarray(more, dtype=complex), *(loop.closed_poles for loop in loops.values() if closed)]
    grids = [loop.channel.grid(*roots, decades=1.2) for loop in loops.values()]
    for i, loop in enumerate(loops.values()):
        if loop.has_dead_time:  # beyond a few turns of the phase there are only the poles of its approximation
            end = _SHOWN_LAG / loop.lag
            grids[i] = np.union1d(grids[i][grids[i] < end], np.geomspace(min(grids[i][0], end / 1e3), end, 600))
    return np.unique(np.concatenate(grids)) if grids else np.zeros(0)


def _below_nyquist(loop: Loop, grid: Array) -> Array:
    return grid[grid * loop.channel.period <= math.pi]


def _phase(loop: Loop, grid: Array) -> Array:
    """Unwrapped, and beginning near where the integrators put it."""
    phase = np.unwrap(np.angle(loop.channel.without_dead_time(1j * grid)))
    expected = math.pi / 2 * (np.count_nonzero(loop.channel.zeros() == 0) - np.count_nonzero(loop.channel.poles() == 0))
    phase -= math.tau * np.ceil((phase[0] - expected - 0.75 * math.pi) / math.tau)
    return np.degrees(phase - grid * loop.delay)


def _decibels(values: Complex) -> Array:
    return np.asarray(20 * np.log10(np.maximum(np.abs(values), 1e-300)))


def draw_bode(
    figure: Figure, curves: Mapping[str, Loop], points: SineResponse | None = None, *, loops: bool = False
) -> Figure:
    """Gain and phase. For `loops`, the crossovers are marked."""
    gain, phase = sized(figure, 4.6).subplots(2, 1, sharex=True)
    whole = _frequencies(curves, loops, () if points is None else points.omega)
    reference = None
    for name, curve in curves.items():
        grid = _below_nyquist(curve, whole)
        angles = _phase(curve, grid)
        (line,) = gain.semilogx(grid, _decibels(curve.at(grid)), label=name)
        shown = angles > angles[0] - 720 if curve.lag else np.ones(len(grid), dtype=bool)
        phase.semilogx(grid[shown], angles[shown])
        reference = grid, angles
        if loops and (crossover := curve.margins().phase_margin_at):
            for axes in (gain, phase):
                axes.axvline(crossover, color=line.get_color(), linestyle=":", linewidth=1)
    if points is not None:
        angles = points.phase_deg
        if reference is not None:
            angles = angles + 360 * np.round((np.interp(points.omega, *reference) - angles) / 360)
        style: dict[str, Any] = {"marker": "o", "linestyle": "", "color": "C3", "markersize": 5}
        gain.semilogx(points.omega, _decibels(points.response), label="nonlinear, by stepped sines", **style)
        phase.semilogx(points.omega, angles, **style)
    if loops:
        gain.axhline(0, **_GUIDE)
        phase.axhline(-180, **_GUIDE)
    for axes, label in ((gain, "gain [dB]"), (phase, "phase [°]")):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3, which="both")
        axes.margins(x=0.01)
    phase.set_xlabel("frequency [rad/s]")
    if loops:
        _label_decades(phase)
    _legend(gain)
    return figure


def draw_nyquist(figure: Figure, loops: Mapping[str, Loop]) -> Figure:
    """The Nyquist curves near -1, beside the sensitivities."""
    plane, peaks = sized(figure, 3.8).subplots(1, 2, width_ratios=(2, 3))
    whole = _frequencies(loops, closed=True)
    for name, loop in loops.items():
        values = loop.at(loop.frequencies)
        values = np.where(np.abs(values) < 1e3, values, np.nan)
        (line,) = plane.plot(values.real, values.imag)
        plane.plot(values.real, -values.imag, color=line.get_color(), linestyle=":", linewidth=0.8)
        grid = _below_nyquist(loop, whole)
        sensitivity = 1 / (1 + loop.at(grid))
        peaks.semilogx(grid, _decibels(sensitivity), color=line.get_color(), label=f"S, {name}")
        peaks.semilogx(grid, _decibels(1 - sensitivity), "--", color=line.get_color(), label=f"T, {name}")
    circle = np.exp(1j * np.linspace(0, math.tau, 200))
    plane.plot(circle.real, circle.imag, **_GUIDE)
    plane.plot(-1, 0, "+", color="C3", markersize=12)
    plane.set(xlim=(-3, 1.5), ylim=(-2.25, 2.25), xlabel="real part of L", ylabel="imaginary part of L", aspect="equal")
    peaks.set(xlabel="frequency [rad/s]", ylabel="sensitivity [dB]", ylim=(-40, max(peaks.get_ylim()[1], 6)))
    _label_decades(peaks)
    for axes in (plane, peaks):
        axes.grid(alpha=0.3)
    _legend(peaks)
    return figure


def draw_pole_zero(figure: Figure, poles: Complex, zeros: Complex) -> Figure:
    """The s-plane. Roots of very different sizes get logarithmic axes."""
    axes = sized(figure, 3.6).subplots()
    poles, zeros = poles[np.isfinite(poles)], zeros[np.isfinite(zeros)]
    axes.plot(poles.real, poles.imag, "x", markersize=8, label="poles")
    if len(zeros):
        axes.plot(zeros.real, zeros.imag, "o", fillstyle="none", markersize=8, label="zeros")
    roots = np.concatenate([poles, zeros])
    largest = np.abs(roots).max(initial=0) or 1.0
    for parts, scale, limits in (
        (roots.real, axes.set_xscale, axes.set_xlim),
        (roots.imag, axes.set_yscale, axes.set_ylim),
    ):
        sizes = np.abs(parts[np.abs(parts) > 1e-9 * largest])
        if len(sizes) and sizes.max() > 100 * sizes.min():
            scale("symlog", linthresh=10 ** math.floor(math.log10(sizes.min())))
        elif not len(sizes):
            limits(-largest, largest)
    axes.axhline(0, **_GUIDE)
    axes.axvline(0, **_GUIDE)
    axes.set(xlabel="real part [1/s]", ylabel="imaginary part [rad/s]")
    axes.grid(alpha=0.3)
    _legend(axes)
    return figure


def draw_step(figure: Figure, channel: Channel, label: str) -> Figure:
    """The unit step response, until it has settled or its growth shows."""
    axes, poles = sized(figure, 2.4).subplots(), channel.poles()
    sizes = np.abs(poles[np.isfinite(poles) & (poles != 0)])
    duration = None
    if not is_stable(poles):
        duration = min(20 / sizes.min(initial=np.inf) or 10.0, 5 / poles.real.max(initial=1e-300, where=poles.real > 0))
    time, values = step_response(channel, duration)
    moving = np.flatnonzero(np.abs(values - values[-1]) > 3e-3 * np.ptp(values))
    shown = time <= 1.3 * time[moving[-1] + 1] if len(moving) else time >= 0
    axes.plot(time[shown], values[shown], drawstyle="steps-post" if channel.period else "default")
    axes.set_xlabel("time [s]")
    axes.set_ylabel(label, parse_math=False)
    axes.grid(alpha=0.3)
    axes.margins(x=0)
    return figure


def _label_decades(axes: Any) -> None:
    """Label a frequency axis that spans decades with plain numbers. Setting powers of ten as formulas is slow."""
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def _legend(axes: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize="small", framealpha=0.7).get_texts():
            text.set_parse_math(False)


def draw_loop(figure: Figure, loop: Loop) -> Figure:
    """Draw the Bode plot, the Nyquist plot and the sensitivities of a loop, under its margins."""
    upper, lower = sized(figure, 9).subfigures(2, 1, height_ratios=(5, 4))
    draw_bode(upper, {"L": loop}, loops=True)
    draw_nyquist(lower, {"L": loop})
    figure.suptitle(textwrap.fill(str(loop.margins()), 120), fontsize="small")
    return figure


def draw_sines(figure: Figure, sines: SineResponse, linear: Any) -> Figure:
    """Draw a Bode plot of stepped sines, over the curve of a linear model unless that is None."""
    return draw_bode(figure, {} if linear is None else {"linear": Loop(linear)}, sines)
