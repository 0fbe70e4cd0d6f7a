"""Figures that are taken from a signal's course. Each gives None where the signal does not allow it."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from shaftline.model import ModelError
from shaftline.runtime.native import Array

_CLEAR = 0.1
"""The share of its largest swing by which a signal must get clear of its mean, for a crossing to count."""


def frequency(times: Array, values: Array, mean: float) -> float | None:
    """Whole periods over the time that they take, from one crossing of the mean to a later one the same way."""
    swing = values - mean
    size = np.abs(swing).max()
    if size <= 1e-12 * abs(mean):
        return None
    clear = np.flatnonzero(np.abs(swing) > _CLEAR * size)
    arrivals = clear[1:][np.diff(np.sign(swing[clear])) != 0]
    crossings = np.flatnonzero(np.diff(swing > 0))
    rows = crossings[np.searchsorted(crossings, arrivals) - 1]
    instants = times[rows] + (times[rows + 1] - times[rows]) * swing[rows] / (swing[rows] - swing[rows + 1])
    if len(instants) < 3:
        return None
    return float(1 / np.mean(instants[2:] - instants[:-2]))


def loop(x: Array, y: Array, low: float, high: float) -> tuple[float | None, float | None]:
    """The slope of y over x between two values of x, and how far y is higher while x rises than while it falls.

    Both branches are fitted together as parallel lines. Each stretch between rows counts by its length in x, so that
    neither rests nor the speed of the cycle have any weight.
    """
    inner = (x >= low) & (x <= high)
    steps = np.diff(x) * (inner[:-1] & inner[1:])
    kept = np.abs(steps) > 1e-12 * np.abs(x[1:])
    # A stretch that holds a reversal is on neither branch.
    way = np.sign(np.diff(x))
    kept[1:] &= way[1:] * way[:-1] >= 0
    kept[:-1] &= way[1:] * way[:-1] >= 0
    if kept.sum() < 2:
        return None, None
    x_mid, y_mid = (((signal[:-1] + signal[1:]) / 2)[kept] for signal in (x, y))
    root, rising = np.sqrt(np.abs(steps[kept])), steps[kept] > 0
    both = bool(rising.any() and not rising.all())
    centred, span = x_mid - x_mid.mean(), np.ptp(x_mid) or 1.0
    terms = np.column_stack([centred / span, np.ones_like(x_mid), *[rising] * both])
    fitted, _, rank, _ = np.linalg.lstsq(terms * root[:, None], y_mid * root, rcond=None)
    if rank < terms.shape[1]:
        return None, None
    return float(fitted[0] / span), float(fitted[2]) if both else None


def critical_speed(record: Mapping[str, Array], order: float, low: float, high: float) -> float | None:
    """The speed between two at which an order of the "signal" peaks. None if it only rises or falls there."""
    from shaftline.analysis.spectra import order_tracks

    try:
        tracks = order_tracks(record, "signal", "speed", order)
    except ModelError:
        return None
    track = tracks.amplitudes[order]
    inside = np.flatnonzero((tracks.speeds >= low) & (tracks.speeds <= high) & np.isfinite(track))
    if not len(inside) or track[inside].argmax() in (0, len(inside) - 1):
        return None
    within = dataclasses.replace(tracks, speeds=tracks.speeds[inside], amplitudes={order: track[inside]})
    return within.peak(order=order)[0]
