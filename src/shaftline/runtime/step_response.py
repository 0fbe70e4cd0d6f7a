"""The figures of a step response. This needs no SciPy, so that a study's workers start quickly."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from shaftline.model import ModelError
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array

from .course import Course, aligned
from .result import Result, course_of

SETTLING_BAND = 0.02
"""The share of a step within which a signal has settled, unless the user gives another."""
CALM_SHARE = 0.1
"""A signal has settled only if it stays within its band for at least this last share of the time."""
LEAST_STEP = 0.05
"""A change that is less than this share of the largest error is no step. The signal then answers a disturbance."""
ROUNDING = 1e-9
"""A value below this share of a signal's size is what rounding has left of zero."""
_RISE = (0.1, 0.9)
"""The shares of a step between which the rise time is taken."""
_JUMP_RATIO = 100
"""Where only points of a signal are known, a change is a jump if it is this many times the sum of its neighbours."""


@dataclass(frozen=True)
class Transient:
    """The figures of a step response. Times count from the step, and a figure that does not exist is None.

    Attributes:
        rise_time: The time from 10 % to 90 % of the step, in seconds.
        overshoot: How far the signal passes its target, as a share of the step.
        settling_time: The time until the signal stays within its band, in seconds. It is None unless the signal stays
            there for at least the last tenth of the record.
        steady_error: The target minus the final value, in the signal's unit.
        iae: The integral of the absolute error (IAE), in the signal's unit times seconds.
        time_in_saturation: How long any limiter was active, in seconds.

    Example:
        >>> import control
        >>> from shaftline import analysis
        >>> figures = analysis.transient(control.tf([1], [1, 1, 1]))
        >>> round(figures.overshoot, 3), round(figures.rise_time, 2)
        (0.163, 1.64)
    """

    rise_time: float | None = None
    overshoot: float | None = None
    settling_time: float | None = None
    steady_error: float | None = None
    iae: float | None = None
    time_in_saturation: float | None = None

    def __str__(self) -> str:
        phrases = {name: f"{name} {words}" for name, words in self._described().items() if words}
        if self.settling_time is None:
            phrases["settling time"] = "it does not settle"
        return "; ".join(phrases.values())

    def _described(self) -> dict[str, str]:
        def shown(value: float | None, unit: str = "") -> str:
            return "" if value is None else f"{value + 0.0:.4g}{unit}"

        return {
            "rise time": shown(self.rise_time, " s"),
            "overshoot": "" if self.overshoot is None else f"{100 * self.overshoot:.3g} %",
            "settling time": shown(self.settling_time, " s") or "does not settle",
            "steady error": shown(self.steady_error),
            "IAE": shown(self.iae),
            "time in saturation": shown(self.time_in_saturation, " s"),
        }


def of_result(
    response: Result, signal: str, target: Any, since: float | str | None, band: float, only: str = ""
) -> Transient:
    """Measure the step response of a signal in a result. `analysis.transient` and `measure_step` explain the rest."""
    values = course_of(response, signal)
    # A text is a signal's name unless it begins with a number, as "1000 rpm" does.
    named = isinstance(target, str) and (target in response or not target.lstrip(" +-.")[:1].isdigit())
    level = None if named else in_si(target, response.unit(signal), "target")
    start = in_si(since, "s", "since")
    if start is None:
        jumps = jumps_of(response, target) if named else np.zeros(0)
        start = float(jumps[-1]) if len(jumps) else values.start
    if not values.start <= start < values.stop:
        raise ModelError(f"{start:g} s is outside the recorded time", "since")
    goal: Course | float = values.last if level is None else level
    if named:
        goal = course_of(response, target)
        low, high = goal.range()
        goal = low if low == high else goal.between(start, values.stop, closed=False)  # a constant is quicker
    values = values.between(start, values.stop, closed=False)
    saturation = time_in_saturation(response, start) if only in ("", "time_in_saturation") else None
    return measure_step(values, values.first, goal, target is not None, band, saturation, only)


def in_si(value: Any, unit: str, key: str) -> float | None:
    """Convert a value to SI, unless it is None. An error names the `key`."""
    if value is None:
        return None
    with inside(key):
        return checked_si(value, unit, "value")


def jumps_of(result: Result, name: str) -> Array:
    """Find when a signal jumps. Where only points of it are known, a jump is a change far above its neighbours."""
    course = course_of(result, name)
    if not course.caveat:
        return course.jumps()
    changes = np.abs(np.diff(course.terms[0]))
    padded = np.pad(changes, 1)
    neighbours = padded[:-3] + padded[2:-1]
    jumps = np.flatnonzero(changes[:-1] > _JUMP_RATIO * neighbours + ROUNDING * np.ptp(course.terms[0]))
    return course.edges[jumps + 1]


def limit_flags(signals: Iterable[str]) -> list[str]:
    """Pick the signals that are 1 while a limiter is active."""
    return [name for name in signals if name.rpartition(".")[2] == "limited"]


def time_in_saturation(result: Result, since: float) -> float | None:
    """Sum the seconds from `since` on in which any recorded limiter is active. It is None if none is recorded."""
    if not (names := limit_flags(result)):
        return None
    courses = [course_of(result, name) for name in names]
    flags = aligned([course.between(since, course.stop) for course in courses])
    # A flag is constant in each piece, or a straight line if it is known only at the rows.
    means = np.max([flag.terms[0] + flag.terms[1] / 2 for flag in flags], axis=0)
    return float(means @ np.diff(flags[0].edges))


def measure_step(
    values: Course,
    initial: float,
    goal: Course | float,
    targeted: bool,
    band: float,
    saturation: float | None,
    only: str = "",
) -> Transient:
    """Compute the figures of a response to a step at its start.

    Args:
        values: The response.
        initial: Its value before the step.
        goal: The set point that it is to reach, as a signal or as a value.
        targeted: Whether the user gave that goal. If not, it is only the last value, and there is no steady error.
        band: How close to the goal counts as settled, as a share of the step.
        saturation: The time in saturation, in seconds, which is passed on.
        only: The name of the one figure that is needed, so that others may be left out; by default all are.

    Returns:
        The figures. A response without a target that does not settle has none but the time in saturation.
    """
    final = goal.last if isinstance(goal, Course) else goal
    step, largest = final - initial, largest_error(values, final)
    is_step = abs(step) > LEAST_STEP * largest
    settling = settling_time(values, final, band * (abs(step) if is_step else largest))
    if settling is None and not targeted:
        return Transient(time_in_saturation=saturation)
    error = final - values.last if abs(final - values.last) > ROUNDING * largest else 0.0
    return Transient(
        rise_time=rise_time(values, initial, final) if is_step and only in ("", "rise_time") else None,
        overshoot=overshoot(values, initial, final) if is_step else None,
        settling_time=settling,
        steady_error=error if targeted else None,
        iae=(values - goal).absolute_integral() if only in ("", "iae") else None,
        time_in_saturation=saturation,
    )


def largest_error(values: Course, final: float) -> float:
    """Return the largest distance of a signal from a value."""
    low, high = values.range()
    return max(high - final, final - low)


def overshoot(values: Course, initial: float, final: float) -> float:
    """Return how far a signal passes its final value, as a share of the step."""
    low, high = values.range()
    farthest = high if final > initial else low
    return max((farthest - final) / (final - initial), 0.0)


def rise_time(values: Course, initial: float, final: float) -> float | None:
    """Return the time from 10 % to 90 % of a step, or None if the signal does not get so far."""
    progress = (values.outline.values - initial) / (final - initial)
    times = []
    for share in _RISE:
        first = int((progress >= share).argmax())  # the first point of the outline beyond this level
        if not progress[first] >= share:
            return None
        times.append(values.crossing(first - 1, initial + share * (final - initial)) if first else values.start)
    return times[1] - times[0]


def last_time_outside(values: Course, final: float, width: float) -> float:
    """Return the time, from the start, after which a signal stays within `width` of its final value."""
    errors = values.outline.values - final
    outside = (np.abs(errors) > width).nonzero()[0]
    if not len(outside):
        return 0.0
    last = int(outside[-1])
    if last == len(errors) - 1:
        return values.stop - values.start
    return values.crossing(last, final + math.copysign(width, errors[last])) - values.start


def settling_time(values: Course, final: float, width: float) -> float | None:
    """Return `last_time_outside`, or None unless the signal then stays inside for the last tenth of the time."""
    time = last_time_outside(values, final, width)
    return time if time <= (1 - CALM_SHARE) * (values.stop - values.start) else None


def transient_in_words(transient: Transient) -> dict[str, str]:
    """Return each figure as it is printed, by its name. One that does not apply is empty."""
    return transient._described()
