"""Spectra, waterfalls and order tracks, of simulated or measured signals."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy  # it loads each of its packages on first use

from shaftline.model import ModelError, presentation, units
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationWarning
from shaftline.runtime.patterns import TINY

from .modal import orders_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SPECTRA, _MOST_TRACK_POINTS = 400, 2000
"""The stretches of a waterfall, and of an order track, overlap less if there would be more of them than this."""
_OVERLAPS = 4
"""Otherwise each stretch starts a quarter of its length after the last."""
_FEWEST_STRETCHES = 4
"""By default, a stretch of a waterfall is at most a quarter of the record."""
_FEWEST_ROWS = 16
_FEWEST_ANGLES = 64
_SPECTRUM_PADDING, _WATERFALL_PADDING = 8, 4
"""A record is padded with zeros to this many times its length, or a peak between two lines would lose height."""
_EVEN = 1e-3
"""Times that are within this share of an interval of an even grid need no resampling."""
_ROUNDING = 1e-9
_HIGHEST_PHASE = 0.8 * math.pi
"""In rad from row to row. Nearer to the sampling limit, an order's amplitude is not reliable."""
_SPLINE_DEGREE = 7
"""A lower degree loses amplitude near the sampling limit."""
_GAP = 4
"""A step that is this many times the usual one is a gap."""
_MUCH_MISSING, _MANY_REPEATED = 0.01, 0.1
"""The share of the time in gaps, and that of the rows with a repeated time, which are worth a warning."""


@dataclass(frozen=True)
class _OfSignal:
    name: str
    unit: str

    def plot(self, *, ax: Any = None) -> Figure:
        """Draw the amplitudes.

        Args:
            ax: The matplotlib axes to draw into; by default a new figure.

        Returns:
            The Matplotlib figure.
        """
        return presentation.plot("vibration in a signal", self, ax=ax)


@dataclass(frozen=True)
class Spectrum(_OfSignal):
    """An amplitude spectrum, in which a sine shows as a peak as high as its amplitude. `spectrum` returns one.

    Attributes:
        name: The signal.
        unit: Its unit, or "" if the data gives none.
        frequencies_hz: Evenly spaced frequencies, in Hz.
        amplitudes: The amplitude at each of them.
    """

    frequencies_hz: Array
    amplitudes: Array


@dataclass(frozen=True)
class Waterfall(_OfSignal):
    """A spectrum for each stretch of a run-up or run-down. `waterfall` returns one.

    Attributes:
        name: The signal.
        unit: Its unit, or "" if the data gives none.
        speeds: The mean speed of each stretch in rad/s, in the order of time.
        frequencies_hz: Evenly spaced frequencies, in Hz.
        amplitudes: A row for each speed, and a column for each frequency.
    """

    speeds: Array
    frequencies_hz: Array
    amplitudes: Array


@dataclass(frozen=True)
class OrderTracks(_OfSignal):
    """The vibration of a signal against speed, order by order. `order_tracks` returns one.

    Attributes:
        name: The signal.
        unit: Its unit, or "" if the data gives none.
        speeds: The mean speed of each stretch in rad/s, in the order of time.
        amplitudes: For each order, its amplitude at each speed. It is NaN where the rows are too far apart to show it.
        rms: At each speed, the root mean square of the whole signal about its trend.
    """

    speeds: Array
    amplitudes: dict[float, Array]
    rms: Array

    def peak(self, *, order: float | None = None) -> tuple[float, float]:
        """Find where the vibration is largest.

        Args:
            order: One of the tracked orders. By default the root mean square of the whole signal counts.

        Returns:
            The speed in rad/s, and the value there. Both are interpolated between the stretches.

        Raises:
            ModelError: That order was not tracked.
        """
        if order is not None and order not in self.amplitudes:
            raise ModelError(f"order {order:g} was not tracked", "order")
        values = self.rms if order is None else self.amplitudes[order]
        i = int(np.nanargmax(values))
        near = slice(i - 1, i + 2)
        if 0 < i < len(values) - 1 and np.isfinite(values[near]).all() and np.prod(np.diff(self.speeds[near])) > 0:
            # The top of the parabola through the largest value and its two neighbours.
            a, b, c = np.polyfit(self.speeds[near] - self.speeds[i], values[near], 2)
            if a < 0:
                return float(self.speeds[i] - b / (2 * a)), float(c - b * b / (4 * a))
        return float(self.speeds[i]), float(values[i])


def _window(data: Any, name: str, since: Any, until: Any) -> tuple[Array, Array, str]:
    """Return a signal's times and values between two times, and its unit."""
    time = np.asarray(data.time if hasattr(data, "unit") else data["time"], dtype=float)
    values = np.asarray(data[name], dtype=float)
    chosen = np.ones(len(time), dtype=bool)
    for key, limit, side in (("since", since, 1), ("until", until, -1)):
        if limit is not None:
            with inside(key):
                chosen &= side * (time - checked_si(limit, "s", "time")) >= 0
    count = chosen.sum()
    chosen[:-1] &= np.diff(time) != 0  # other simulators write the instant of an event twice
    if values.shape != time.shape or not np.isfinite(values[chosen]).all() or not (np.diff(time) >= 0).all():
        raise ModelError("it needs a finite value for each time, and the times must rise", name)
    if chosen.sum() < _FEWEST_ROWS:
        raise ModelError(
            f"there are only {chosen.sum()} rows in this time, and at least {_FEWEST_ROWS} are needed", name
        )
    if (repeated := count - chosen.sum()) > _MANY_REPEATED * count:
        message = (
            f"{repeated:,} of the {count:,} rows of {name} have the time of the next row, and are not used. That is "
            "right for a simulator's events. If the clock is only coarser than the samples, the frequencies are wrong"
        )
        warnings.warn(message, SimulationWarning, stacklevel=3)
    return *_without_gaps(time[chosen], values[chosen], name), data.unit(name) if hasattr(data, "unit") else ""


def _without_gaps(time: Array, values: Array, name: str) -> tuple[Array, Array]:
    """Add samples on a straight line across each gap. A spline would swing far out there."""
    steps = np.diff(time)
    usual = np.median(steps)
    gaps = np.flatnonzero(steps > _GAP * usual)
    if (missing := steps[gaps].sum() / steps.sum()) > _MUCH_MISSING:
        message = (
            f"{name} has no samples for {missing:.0%} of the time, most of all after {time[steps.argmax()]:g} s. "
            "Straight lines fill in, so the amplitudes are off. Choose a whole stretch with since and until"
        )
        warnings.warn(message, SimulationWarning, stacklevel=4)
    bridges = (np.linspace(time[i], time[i + 1], round(steps[i] / usual) + 1)[1:-1] for i in gaps)
    filled = np.sort(np.concatenate([time, *bridges]))
    return filled, np.interp(filled, time, values)


def _speed(data: Any, name: str, since: Any, until: Any) -> Array:
    """Return a speed signal between two times, in rad/s."""
    _, values, unit = _window(data, name, since, until)
    with inside(name):
        if hasattr(data, "column") and not unit:
            raise ModelError(
                "this column has no unit, so it could be rpm or rad/s. Give its unit when reading the file"
            )
        return values * (units.scale(unit, "rad/s")[1] if unit else 1)


def _evenly(time: Array, *signals: Array) -> tuple[float, list[Array]]:
    """Resample some signals at even times. Return the interval, and the signals."""
    interval = float(np.median(np.diff(time)))
    even = time[0] + interval * np.arange(int((time[-1] - time[0]) / interval * (1 + _ROUNDING)) + 1)
    if len(even) == len(time) and np.abs(even - time).max() < _EVEN * interval:
        return interval, list(signals)
    return interval, [scipy.interpolate.CubicSpline(time, values)(even) for values in signals]


def _amplitudes(values: Array, interval: float, padding: int) -> tuple[Array, Array]:
    """Compute frequencies and amplitudes along the last axis, with a Hann window and padding with zeros."""
    window, size = scipy.signal.windows.hann(values.shape[-1], sym=False), padding * values.shape[-1]
    lines = np.fft.rfft(scipy.signal.detrend(values) * window, size) * 2 / window.sum()
    return np.arange(lines.shape[-1]) / (size * interval), np.abs(lines)


def spectrum(data: Any, signal: str, *, since: Any = None, until: Any = None) -> Spectrum:
    """Compute the amplitude spectrum of a signal about its linear trend, with a Hann window.

    Args:
        data: The `Result` of a simulation, a table from `shaftline.bench.read_table`, or a mapping of arrays in SI that
            includes "time".
        signal: The name of the signal to analyse.
        since: The time from which rows count, in seconds. By default it is the first.
        until: The time up to which rows count, in seconds. By default it is the last.

    Returns:
        The amplitudes against frequency.

    Raises:
        ModelError: There are fewer than 16 rows, a value is not finite, or the times do not rise.

    Example:
        >>> import numpy as np
        >>> from shaftline import analysis
        >>> time = np.arange(0, 2, 0.001)
        >>> found = analysis.spectrum({"time": time, "torque": 3 * np.sin(2 * np.pi * 50 * time)}, "torque")
        >>> round(found.frequencies_hz[found.amplitudes.argmax()]), round(found.amplitudes.max())
        (50, 3)
    """
    time, values, unit = _window(data, signal, since, until)
    interval, (values,) = _evenly(time, values)
    return Spectrum(signal, unit, *_amplitudes(values, interval, _SPECTRUM_PADDING))


def waterfall(
    data: Any, signal: str, speed: str, *, duration: Any = None, since: Any = None, until: Any = None
) -> Waterfall:
    """Compute the spectra of overlapping stretches of a run-up or run-down.

    Args:
        data: The `Result` of a simulation, a table from `shaftline.bench.read_table`, or a mapping of arrays in SI that
            includes "time".
        signal: The name of the signal to analyse.
        speed: The name of the shaft's speed. Choose a signal that has little ripple of its own.
        duration: The length of a stretch, in seconds. By default it is the time in which order 2 moves by one line of
            the spectrum, but at most a quarter of the record.
        since: The time from which rows count, in seconds. By default it is the first.
        until: The time up to which rows count, in seconds. By default it is the last.

    Returns:
        The amplitudes against speed and frequency.

    Raises:
        ModelError: The data is not fit for `spectrum`, or `duration` is longer than the record.

    Example:
        >>> import numpy as np
        >>> from shaftline import analysis
        >>> time = np.arange(0, 10, 0.001)
        >>> speed, angle = 100 + 10 * time, 100 * time + 5 * time**2
        >>> run_up = {"time": time, "speed": speed, "torque": 3 * np.sin(2 * angle)}
        >>> found = analysis.waterfall(run_up, "torque", "speed", duration=1)
        >>> round(found.speeds[0]), round(found.frequencies_hz[found.amplitudes[0].argmax()], 1).item()
        (105, 33.5)
    """
    time, values, unit = _window(data, signal, since, until)
    interval, (values, speeds) = _evenly(time, values, _speed(data, speed, since, until))
    sweep = np.ptp(speeds) / math.pi / (time[-1] - time[0])  # of order 2, in Hz per second
    with inside("duration"):
        seconds = 1 / math.sqrt(sweep + TINY) if duration is None else checked_si(duration, "s", "duration", above=0)
        length = max(round(seconds / interval), _FEWEST_ROWS)
        if duration is None:
            length = min(length, len(values) // _FEWEST_STRETCHES)
        if length > len(values):
            raise ModelError("this is longer than the record")
    hop = max(length // _OVERLAPS, (len(values) - length) // _MOST_SPECTRA, 1)
    stretches, turning = (np.lib.stride_tricks.sliding_window_view(v, length)[::hop] for v in (values, speeds))
    return Waterfall(signal, unit, turning.mean(axis=1), *_amplitudes(stretches, interval, _WATERFALL_PADDING))


def order_tracks(
    data: Any,
    signal: str,
    speed: str,
    orders: Any = (),
    *,
    revolutions: int = 8,
    since: Any = None,
    until: Any = None,
) -> OrderTracks:
    """Track the amplitudes of some orders of a signal, and its root mean square, against speed.

    The signal is resampled at even steps of the shaft's angle, in overlapping stretches.

    Args:
        data: The `Result` of a simulation, a table from `shaftline.bench.read_table`, or a mapping of arrays in SI that
            includes "time".
        signal: The name of the signal to analyse.
        speed: The name of the shaft's speed. Choose a signal that has little ripple of its own.
        orders: One order or several, each as the number of vibrations in a revolution.
        revolutions: The length of a stretch. Orders that are at least 2/revolutions apart are told apart.
        since: The time from which rows count, in seconds. By default it is the first.
        until: The time up to which rows count, in seconds. By default it is the last.

    Returns:
        The amplitudes against speed.

    Raises:
        ModelError: The data is not fit for `spectrum`, the shaft makes too few revolutions, or the rows are too far
            apart for an order.

    Example:
        >>> import numpy as np
        >>> from shaftline import analysis
        >>> time = np.arange(0, 10, 0.001)
        >>> speed, angle = 100 + 10 * time, 100 * time + 5 * time**2
        >>> run_up = {"time": time, "speed": speed, "torque": 3 * np.sin(2 * angle)}
        >>> tracks = analysis.order_tracks(run_up, "torque", "speed", orders=[1, 2])
        >>> [round(tracks.amplitudes[order].max()) for order in (1, 2)]
        [0, 3]
    """
    time, values, unit = _window(data, signal, since, until)
    speeds = _speed(data, speed, since, until)
    with inside("revolutions"):
        span = math.tau * checked_si(revolutions, "1", "number of revolutions", at_least=1)
    wanted = np.array(orders_of(orders) if np.size(orders) else [])
    angle = scipy.integrate.cumulative_trapezoid(np.abs(speeds), time, initial=0)
    if angle[-1] < span:
        raise ModelError(
            f"it makes {angle[-1] / math.tau:.3g} revolutions, and a stretch needs {span / math.tau:g}", speed
        )
    rows = []
    for mean, interval, samples in _by_angle(time, values, angle, span):
        turned = np.linspace(0, span, len(samples), endpoint=False)
        window, samples = scipy.signal.windows.hann(len(samples), sym=False), scipy.signal.detrend(samples)
        found = np.abs(np.exp(-1j * np.outer(wanted, turned)) @ (samples * window)) * 2 / window.sum()
        rms = math.sqrt(np.average(samples**2, weights=window))
        rows.append([mean, rms, *np.where(wanted * mean * interval < _HIGHEST_PHASE, found, np.nan)])
    means, levels, *tracks = np.array(rows).T
    for order, track in zip(wanted, tracks, strict=True):
        if np.isnan(track).all():
            raise ModelError(f"the rows are too far apart for order {order:g}. Record at a shorter interval", "orders")
    return OrderTracks(signal, unit, means, dict(zip(wanted.tolist(), tracks, strict=True)), levels)


def _by_angle(time: Array, values: Array, angle: Array, span: float) -> Iterator[tuple[float, float, Array]]:
    """Yield for each stretch its mean speed, the interval of its rows, and the signal at even angles."""
    keeps_turning = (np.diff(angle) > 0).all()
    instant = scipy.interpolate.CubicSpline(angle, time) if keeps_turning else lambda a: np.interp(a, angle, time)
    curve = scipy.interpolate.make_interp_spline(time, values, k=_SPLINE_DEGREE)
    hop = max(span / _OVERLAPS, (angle[-1] - span) / _MOST_TRACK_POINTS)
    for start in np.arange(0, angle[-1] - span + _ROUNDING, hop):
        first, last = np.interp([start, start + span], angle, time)
        count = int(np.diff(np.searchsorted(time, [first, last]))[0])
        # More samples than rows, so that resampling folds nothing back.
        angles = start + np.linspace(0, span, max(2 * count, _FEWEST_ANGLES), endpoint=False)
        instants = np.clip(instant(angles), first, last)
        yield span / (last - first), (last - first) / max(count, 1), curve(instants)
