"""A figure to take from a run, for a check or for a study. It is checked for sense before the run."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from shaftline.model import ModelError, units
from shaftline.model.errors import nearest
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.runtime.result import Result, course_of
from shaftline.runtime.settings import Run

from . import measures

OF_SIGNALS = (
    "all", "initial", "final", "min", "max", "peak_to_peak", "mean", "rms", "amplitude", "phase", "frequency", "slope",
    "gap", "critical_speed",
)  # fmt: skip
OF_EVENTS = ("time", "count")
_UNITS = {"time": "s", "count": "1", "phase": "rad", "frequency": "Hz", "critical_speed": "rad/s"}
_ABSENT = {
    "frequency": "it does not swing through a whole period",
    "critical_speed": "the run shows no peak of that order",
    "slope": "it does not move through the range",
    "gap": "it does not go through the range both ways",
}
"""Why a run may have no value for each of these measures."""
_OF_DIFFERENCES = ("peak_to_peak", "gap", "slope", "amplitude")
"""The measures whose limits have no offset in their unit: for them, 2 degC is 2 K."""
_LEAST_PERIODS = 0.999
"""A sine is fitted over at least one period. The slack allows for a frequency or a time that was rounded."""
_MOST_PERIODS = 1_000_000
"""The fit takes some dozens of points for each period, so more would exhaust the memory."""
_SAME_INSTANT = 1e-9
"""Two times that differ by less than this share of the run are the same."""


class Wanted(NamedTuple):
    """What to measure, as the user gave it. `since` and `until` are the keys `from` and `to`."""

    signal: str | None = None
    event: str | None = None
    measure: str | None = None
    at: Any = None
    since: Any = None
    until: Any = None
    frequency: Any = None
    against: str | None = None
    between: Any = None
    order: Any = None


class Measure:
    """One figure of a signal or of an event, checked against the model and ready to be taken from any run of it.

    Args:
        section: What to measure.
        signals: The SI unit of each of the model's signals.
        events: The entries that the model's event log can hold.
        run: The settings of the run.

    Attributes:
        kind: The name of the measure, such as "rms".
        signal: The signal that is measured, or None for an event.
        against: The signal that serves as the axis, if the measure has one.
        signals: The signals that must be recorded and followed between the rows.
        unit: The SI unit of the figure.
        is_difference: Whether the figure is a difference of two values, so that its unit has no offset.
        instant: The time in seconds, if the figure is the signal's value at one time.
        absent: Why a run may have no value for it.

    Raises:
        ModelError: A name does not exist, or the keys do not go together.
    """

    def __init__(self, section: Wanted, signals: Mapping[str, str], events: list[str], run: Run) -> None:
        self.signal, self._event, self.against = section.signal, section.event, section.against
        if (self.signal is None) == (self._event is None):
            raise ModelError("give either `signal` or `event`")
        if self.signal is not None and self.signal not in signals:
            raise ModelError(f"the model has no signal '{self.signal}'. {nearest(self.signal, signals)}", "signal")
        if self._event is not None and self._event not in events:
            raise ModelError(f"the model has no event '{self._event}'. {nearest(self._event, events)}", "event")
        known = OF_SIGNALS if self.signal else OF_EVENTS
        self.kind = section.measure or known[0]
        if self.kind not in known:
            raise ModelError(f"unknown measure '{self.kind}'. {nearest(self.kind, known)}", "measure")
        self._read_times(section, run)
        self.unit = _UNITS.get(self.kind) or signals[self.signal or ""]
        self._read_axis(section, signals)
        self.signals = [name for name in (self.signal, self.against) if name and name in signals]
        self.absent = _ABSENT.get(self.kind, "it never happened")
        self.instant: float | None = None
        if self.kind == "initial" or section.at is not None:
            self.instant = self._since
        elif self.kind == "final":
            self.instant = self._until

    def values(self, result: Result) -> Array:
        """Take the figure from a run. That gives one value or none, or for "all" the lowest and the highest."""
        if self.signal is None:
            return self._of_event(result)
        if self.instant is not None:
            return course_of(result, self.signal).at(self.instant)
        return self._of_signal(result, self.signal)

    def caveats(self, result: Result) -> list[str]:
        """Say why the value may not be that of the true solution."""
        if self.instant is not None and self.signal:
            edges = course_of(result, self.signal).edges
            if np.abs(edges - self.instant).min() <= _SAME_INSTANT * (edges[-1] - edges[0]):
                return []
        return caveats_of(result, self.signals)

    def _read_times(self, section: Wanted, run: Run) -> None:
        """Check the keys `at`, `from`, `to` and `frequency`, and store them in SI."""

        def time(key: str, value: object, default: float) -> float:
            seconds = default if value is None else read_number(key, value, "s")
            slack = _SAME_INSTANT * (run.stop - run.start_time)
            if not run.start_time - slack <= seconds <= run.stop + slack:
                raise ModelError(f"{seconds:g} s is outside the run, {run.start_time:g} s to {run.stop:g} s", key)
            return seconds

        if section.at is None:
            self._since = time("from", section.since, run.start_time)
            self._until = time("to", section.until, run.stop)
            if self._since >= self._until:
                raise ModelError("`from` must be before `to`, or before the end of the run", "from")
        elif self._event or any(other is not None for other in (section.measure, section.since, section.until)):
            raise ModelError(
                "`at` takes one value of a signal, so it goes with no `event`, `measure`, `from` or `to`", "at"
            )
        else:
            self._since = self._until = time("at", section.at, 0)
        if (section.frequency is None) == (self.kind in ("amplitude", "phase")):
            raise ModelError("`frequency` and the measures 'amplitude' and 'phase' need each other", "frequency")
        self._frequency = 0.0 if section.frequency is None else read_number("frequency", section.frequency, "Hz")
        periods = self._frequency * (self._until - self._since)
        if section.frequency is not None and not _LEAST_PERIODS <= periods <= _MOST_PERIODS:
            raise ModelError(f"the window must hold a whole period, and at most {_MOST_PERIODS:,}", "frequency")

    def _read_axis(self, section: Wanted, signals: Mapping[str, str]) -> None:
        """Check the keys `against`, `between` and `order`, and store them in SI."""
        self._between = (-math.inf, math.inf)
        self.is_difference = self.kind in _OF_DIFFERENCES
        if (self.against is None) == (self.kind in ("slope", "gap", "critical_speed")):
            raise ModelError(
                "`against` and the measures 'slope', 'gap' and 'critical_speed' need each other", "against"
            )
        if (section.order is None) == (self.kind == "critical_speed"):
            raise ModelError("`order` and the measure 'critical_speed' need each other", "order")
        with inside("order"):
            self._order = checked_si(1 if section.order is None else section.order, "1", "order", above=0)
        if self.against is None:
            if section.between is not None:
                raise ModelError(
                    "`between` is a range of the signal `against`. For times, use `from` and `to`", "between"
                )
            return
        axes = {"time": "s", **signals}
        if self.against not in axes:
            raise ModelError(f"the model has no signal '{self.against}'. {nearest(self.against, axes)}", "against")
        unit = axes[self.against]
        if self.kind == "critical_speed" and unit != "rad/s":
            raise ModelError("expected the speed of a shaft", "against")
        if section.between is not None:
            given = section.between if isinstance(section.between, list | tuple) else ()
            ends = sorted(read_number("between", end, unit) for end in given)
            if len(ends) != 2 or ends[0] == ends[1]:
                raise ModelError('expected two different values, such as ["2 deg", "5 deg"]', "between")
            self._between = (ends[0], ends[1])
        if self.kind == "slope" and unit != "1":
            divisor = unit if unit.isalpha() else f"({unit})"
            self.unit = f"{self.unit}/{divisor}" if unit and self.unit else ""

    def _of_event(self, result: Result) -> Array:
        """Count the events within the window, or take the time of the first."""
        matching = (event.time for event in result.events if f"{event.component} {event.what}" == self._event)
        times = [time for time in matching if self._since <= time <= self._until]
        return np.array([len(times)] if self.kind == "count" else times[:1], dtype=float)

    def _of_signal(self, result: Result, name: str) -> Array:
        """Take the figure from a signal's course within the window."""
        whole = course_of(result, name)
        course = whole.between(max(self._since, whole.start), min(self._until, whole.stop))
        span = course.stop - course.start
        value: float | None
        match self.kind:
            case "all":
                return np.array(course.range())
            case "min":
                value = course.range()[0]
            case "max":
                value = course.range()[1]
            case "peak_to_peak":
                value = np.ptp(course.range())
            case "mean":
                value = course.integral() / span
            case "rms":
                value = math.sqrt(course.square_integral() / span)
            case "amplitude" | "phase":
                amplitude, phase = measures.sine(course, self._frequency)
                value = phase if self.kind == "phase" else amplitude
            case "frequency":
                mean = course.integral() / span
                value = measures.frequency(*measures.with_crossings(course, mean), mean)
            case "slope" | "gap":
                times = measures.fine_times(course)
                axis = times if self.against == "time" else course_of(result, self.against or "").at(times)
                slope, gap = measures.loop(axis, course.at(times), *self._between)
                value = gap if self.kind == "gap" else slope
            case _:  # "critical_speed"
                speed = course_of(result, self.against or "").between(course.start, course.stop)
                value = measures.critical_speed(course, speed, self._order, *self._between)
        return np.array([] if value is None else [value])


def caveats_of(result: Result, names: Iterable[str]) -> list[str]:
    """Word a warning for each of some signals that is not known at every instant."""
    return [
        f"{name} {caveat}. Figures of it are taken from straight lines between those, and can miss a peak"
        for name in names
        if (caveat := course_of(result, name).caveat)
    ]


def read_number(key: str, value: object, unit: str, difference: bool = False) -> float:
    """Convert the value of a key to the SI `unit`. As a `difference`, 2 degC is 2 K."""
    with inside(key):
        if not unit and units.unit_of(value):
            units.signal_unit(value)  # this refuses a unit such as Hz, which could count turns or radians
        zero = units.to_si(f"0 {units.unit_of(value)}", unit or None) if difference else 0
        return checked_si(value, unit, "value") - zero
