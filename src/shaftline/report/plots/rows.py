"""Draws long signals thinned, and keeps with the figure what a plot that zooms needs beyond the picture."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from shaftline.model.types import Array
from shaftline.runtime.result import Event

MOST_POINTS = 4000
"""Of a line in a picture."""
EVENT_LINE = "_event"
"""The label of a line that marks an event. The underscore keeps it out of legends."""


class Rows(NamedTuple):
    """All rows of a line that was drawn with fewer, and their unit if the axis does not tell it."""

    x: Array
    y: Array
    unit: str | None = None


ROWS_OF_LINES: weakref.WeakKeyDictionary[Any, Rows] = weakref.WeakKeyDictionary()
EVENTS_OF_AXES: weakref.WeakKeyDictionary[Any, list[tuple[float, str]]] = weakref.WeakKeyDictionary()


def plot_signal(axes: Any, time: Array, values: Array, unit: str, style: str = "-", **options: Any) -> Any:
    """Draw a signal as `Axes.plot` does, but thinned. Return its line."""
    (line,) = axes.plot(*thinned(time, values), style, **options)
    ROWS_OF_LINES[line] = Rows(time, values, unit)
    return line


def note_events(axes: Any, events: Iterable[Event], run: str = "") -> None:
    """Name the events that a plot that zooms marks. Those of several runs are told apart by the name of the run."""
    prefix = f"{run}: " if run else ""
    EVENTS_OF_AXES.setdefault(axes, []).extend((each.time, f"{prefix}{each.component} {each.what}") for each in events)


def thinned(time: Array, values: Array, most: int = MOST_POINTS) -> tuple[Array, Array]:
    """Cut a long signal down to about `most` rows, so that no peak, jump or gap is lost."""
    kept = rows_to_keep(time, values, most)
    return (time, values) if len(kept) == len(time) else (time[kept], values[kept])


def rows_to_keep(time: Array, values: Array, most: int) -> npt.NDArray[np.intp]:
    """Return the indices of the ends, of the lowest and highest row of each stretch, and of the rows at jumps and gaps.

    Of very many jumps the largest are kept, and of very many gaps one in each stretch.
    """
    count = len(time)
    if count < 1.5 * most:
        return np.arange(count)
    stride = -(-2 * count // most)
    stretches = np.pad(values, (0, -count % stride), "edge").reshape(-1, stride)
    firsts, is_gap = np.arange(0, count, stride), ~np.isfinite(stretches)
    kept: list[Any] = [[0, count - 1]]
    if is_gap.any():
        kept.append(firsts + np.where(is_gap, np.inf, stretches).argmin(axis=1))
        kept.append(firsts + np.where(is_gap, -np.inf, stretches).argmax(axis=1))
        borders = np.flatnonzero(np.diff(is_gap.ravel()))
        kept += (
            [borders, borders + 1] if len(borders) <= most else [(firsts + is_gap.argmax(axis=1))[is_gap.any(axis=1)]]
        )
    else:
        kept += [firsts + stretches.argmin(axis=1), firsts + stretches.argmax(axis=1)]
    jumps = np.flatnonzero((time[1:] == time[:-1]) & (values[1:] != values[:-1]))
    with np.errstate(invalid="ignore", over="ignore"):
        jumps = jumps[np.argsort(-np.abs(values[jumps + 1] - values[jumps]))[: most // 8]]
    return np.unique(np.minimum(np.concatenate([*kept, jumps, jumps + 1]), count - 1))
