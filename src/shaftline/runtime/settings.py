"""The settings of one run, checked."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from shaftline.compiler.values import Values
from shaftline.model import ModelError, Option, Parameter
from shaftline.model.arrays import is_part_name
from shaftline.model.errors import nearest
from shaftline.model.types import Array

from .native import METHODS, Settings

DECLARED: dict[str, Parameter | Option] = {
    "stop": Parameter("s", "stop time"),
    "start_time": Parameter("s", "start time"),
    "interval": Parameter("s", "output interval", above=0),
    "tolerance": Parameter("1", "tolerance", at_least=1e-13, at_most=0.1),
    "step": Parameter("s", "fixed step", above=0),
    "max_step": Parameter("s", "longest step", above=0),
    "method": Option("integrator", "auto", choices=METHODS),
    "initial": Option("initialisation", "start", choices=("start", "steady")),
    "communication_step": Parameter("s", "communication step", above=0),
    "coupling_tolerance": Parameter("1", "coupling tolerance", at_least=1e-10, at_most=0.1),
    "coupling": Option("order of stepping", "gauss_seidel", choices=("gauss_seidel", "jacobi")),
    "extrapolation": Option("order of extrapolation", 1, choices=(0, 1)),
    "isolate_fmus": Option("whether the FMUs run in a process of their own", False),
    "fmu_timeout": Parameter("s", "longest time that a call of an FMU may take", above=0),
}
MOST_VALUES = 500_000_000
"""The most numbers that a result may hold: 4 GB."""
_DEFAULT_TOLERANCE = 1e-6
_DEFAULT_ROWS = 1000
_FEWEST_STEPS = 50.371
"""The default longest step is the run divided by this. An odd number keeps it out of step with any signal.

An exported FMU has the same number, as FEWEST_STEPS.
"""
_ROUNDING = 1e-12
"""Two times that differ by less, relatively, are the same."""
_WHOLE_RATE = 1e-13
"""A rate of rows that is this near to a whole number, relatively, is taken to be one."""
MOST_KEPT_TIMES = 100_000
_last_times: dict[tuple[float, float, float], Array] = {}
"""The output times of the last run, if they are few. In a series of short runs, making them anew would count."""


class Run(NamedTuple):
    """When a run starts and stops, and how it is solved."""

    start_time: float
    stop: float
    interval: float
    steady: bool
    native: Settings
    given: dict[str, Any]
    """The settings that were not left at their defaults."""

    def times(self, width: int) -> Array:
        """The output times: even steps from the start, and the stop."""
        count = (self.stop - self.start_time) / self.interval
        if (count + 2) * (width + 1) > MOST_VALUES:
            raise ModelError(
                f"{count:.3g} rows of {width} signals are more than the {MOST_VALUES:,} values that a result may hold. "
                "Use a longer interval, or fewer outputs",
                "interval",
            )
        key = (self.start_time, self.stop, self.interval)
        if (times := _last_times.get(key)) is None:
            times = self.grid(self.interval, np.arange(self.steps(self.interval) + 1, dtype=np.float64))
            times.flags.writeable = False
            _last_times.clear()
            if len(times) <= MOST_KEPT_TIMES:
                _last_times[key] = times
        return times

    def steps(self, interval: float) -> int:
        """How many steps of this length, the last perhaps shorter, reach the stop."""
        return max(math.ceil((self.stop - self.start_time) / interval * (1 - _ROUNDING)), 1)

    def grid(self, interval: float, steps: Array) -> Array:
        """The times after some numbers of even steps, in ascending order. The last step ends at the stop."""
        rate = 1 / interval
        # Dividing by a whole rate gives 0.3 where multiplying by the interval gives 0.30000000000000004.
        times = steps / round(rate) if abs(rate - round(rate)) < _WHOLE_RATE * rate else steps * interval
        times += self.start_time
        if steps[-1] >= self.steps(interval):
            times[-1] = self.stop
        return times


def names_a_table(stop: Any) -> bool:
    """Whether a stop time is given as a name, such as "driver.trace"."""
    return isinstance(stop, str) and all(map(is_part_name, stop.split("."))) and stop not in ("inf", "nan")


def end_of_table(name: str, values: Values, changes: Mapping[str, Any]) -> float:
    """The last time in a table over time, as a stop time."""
    tables = values.time_tables(changes)
    if name not in tables:
        raise ModelError(f"this is no time, and there is no table over time '{name}'. {nearest(name, tables)}", "stop")
    return tables[name][-1][0]


def with_defaults(defaults: Mapping[str, Any], given: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Fill in the settings that are left out, or are None, from those that came with a model; only `names`, if any."""
    taken = {name: value for name, value in defaults.items() if given.get(name) is None and name in (names or defaults)}
    return {**given, **taken}


def check_settings(**given: Any) -> Run:
    """The settings in SI. None leaves one at its default."""
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in DECLARED:
            raise ModelError(f"there is no such setting. {nearest(name, DECLARED)}", name)
        try:
            if value is not None:
                values[name] = DECLARED[name].accept(value)
        except ModelError as error:
            raise ModelError(error.cause, name) from None
    if "stop" not in values:
        raise ModelError("a run needs a stop time", "stop")
    start, stop = values.get("start_time", 0.0), values["stop"]
    if not stop - start > _ROUNDING * abs(start):
        raise ModelError(f"the stop time must be later than the start at {start:g} s, not {stop:g} s", "stop")
    span = stop - start
    longest = values.get("max_step", span / _FEWEST_STEPS)
    method = METHODS.index(values.get("method", "auto"))
    native = Settings(values.get("tolerance", _DEFAULT_TOLERANCE), values.get("step", 0.0), longest, method)
    interval = values.get("interval", span / _DEFAULT_ROWS)
    return Run(start, stop, interval, values.get("initial") == "steady", native, values)
