"""One number from a simulation: any measure that a check can take, a figure of a step response, or the user's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from shaftline.measuring.measure import OF_EVENTS, OF_SIGNALS, Measure, Wanted, caveats_of, read_number
from shaftline.model import ModelError, units
from shaftline.model.errors import nearest
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.result import Result
from shaftline.runtime.settings import Run
from shaftline.runtime.step_response import SETTLING_BAND, limit_flags, of_result

_OF_STEPS = {
    "rise_time": "it makes no step, or does not reach 90 % of it",
    "overshoot": "it makes no step, or does not settle",
    "settling_time": "it does not settle",
    "steady_error": "it has no value",
    "iae": "it does not settle",
    "time_in_saturation": "it has no value",
}
"""The figures of a step response, each with the reason that is given when a run has none."""
_RENAMED = {"from": "since", "to": "until"}
"""The fields of `Wanted` whose keys in a table have other names."""
_KEY_OF_FIELD = {field: key for key, field in _RENAMED.items()}
_KEYS = [*(_KEY_OF_FIELD.get(field, field) for field in Wanted._fields), "target", "band", "per", "unit"]


class Metric:
    """One response of a simulated model.

    Attributes:
        wanted: What the user wrote.
        function: The user's function of the result, if it is one.
        signals: The signals that must be recorded for it.
        instant: The time in seconds, if it is the value of its one signal at that time.
        unit: Its SI unit, or "" if that is not known.
        shown: The unit for plots and reports, if the user gave one.
        absent: The reason to give when a run has no such value.
        per: The reference value that it is divided by.
    """

    def __init__(self, wanted: Any, model: CompiledModel, run: Run) -> None:
        self.wanted = wanted
        self.function: Callable[[Result], Any] | None = wanted if callable(wanted) else None
        self.signals: list[str] = []
        self.instant: float | None = None
        self.unit = self.shown = ""
        self.absent = "it is not a finite number"
        self.per = 1.0
        self._step: dict[str, Any] = {}
        self._ends = (run.start_time, run.stop)
        if self.function:
            return
        table = {"signal": wanted} if isinstance(wanted, str) else wanted
        if not isinstance(table, Mapping):
            raise ModelError('expected a signal\'s name, or a table such as { signal = "load.w", measure = "max" }')
        for key, value in table.items():
            if key not in _KEYS:
                raise ModelError(f"unknown key. {nearest(key, _KEYS)}", key)
            if key in ("signal", "event", "measure", "against", "unit") and not isinstance(value, str):
                raise ModelError(f"expected text in quotes, but got {value!r}", key)
        self._read(table, model, run)
        if "per" in table:
            with inside("per"):
                self.per = checked_si(table["per"], self.unit, "reference value", nonzero=True)
            self.unit = "1"
        if "unit" in table:
            self.shown = table["unit"]
            with inside("unit"):
                units.scale(self.shown, self.unit)

    def of(self, result: Result) -> float:
        """Measure a run. The value is NaN if the run has none."""
        if self.function:
            value = self.function(result)
        elif self._step:
            value = getattr(of_result(result, self.signals[0], **self._step), self._figure)
        else:
            value = next(iter(self._measure.values(result)), None)
        return float(value) / self.per if value is not None and math.isfinite(value) else math.nan

    @property
    def needs_course(self) -> bool:
        """Whether its signals must be followed between the rows. The first and the last row are exact as they are."""
        return not self.function and self.instant not in self._ends

    def caveats(self, result: Result) -> list[str]:
        """Say why the value may not be that of the true solution."""
        if self.function:
            return []
        return caveats_of(result, self.signals) if self._step else self._measure.caveats(result)

    def _read(self, table: Mapping[str, Any], model: CompiledModel, run: Run) -> None:
        given = {_RENAMED.get(key, key): value for key, value in table.items()}
        given = {key: value for key, value in given.items() if key in Wanted._fields}
        known = [*OF_SIGNALS[1:], *_OF_STEPS] if "signal" in table else OF_EVENTS
        self._figure = table.get("measure", "")
        if self._figure and self._figure not in known:
            raise ModelError(f"unknown measure '{self._figure}'. {nearest(self._figure, known)}", "measure")
        is_step = self._figure in _OF_STEPS
        for key in ("at", "to"):
            if key in table and is_step:
                raise ModelError("this does not go with a step response's figures", key)
        for key in ("target", "band"):
            if key in table and not is_step:
                raise ModelError("this goes only with a step response's figures", key)
        if is_step or not (self._figure or {"at", "event"} & table.keys()):
            given["measure"] = "final"
        self._measure = measure = Measure(Wanted(**given), model.units, model.event_names(), run)
        self.signals, self.unit, self.absent = measure.signals, measure.unit, measure.absent
        if is_step:
            self._read_step(table, model)
        else:
            self.instant = measure.instant

    def _read_step(self, table: Mapping[str, Any], model: CompiledModel) -> None:
        target, figure = table.get("target"), self._figure
        if isinstance(target, str) and not target.lstrip(" +-.")[:1].isdigit():
            if target not in model.units:
                raise ModelError(f"the model has no signal '{target}'. {nearest(target, model.units)}", "target")
            self.signals.append(target)
        elif target is not None:
            target = read_number("target", target, self.unit)
        elif figure == "steady_error":
            raise ModelError("a steady error needs a target: a value, or the name of a signal", "target")
        if figure == "time_in_saturation":
            limiters = limit_flags(model.units)
            if not limiters:
                raise ModelError("the model has no controller with limits", "measure")
            self.signals += limiters
        with inside("band"):
            band = checked_si(table.get("band", SETTLING_BAND), "1", "settling band", above=0, below=1)
        since = read_number("from", table["from"], "s") if "from" in table else None
        self._step = {"target": target, "since": since, "band": band, "only": figure}
        self.absent = _OF_STEPS[figure]
        self.unit = {"overshoot": "1", "steady_error": self.unit, "iae": _times_seconds(self.unit)}.get(figure, "s")


def _times_seconds(unit: str) -> str:
    """Give the unit of a signal's integral over time, or "" if the signal's own is not known."""
    if not unit:
        return ""
    if unit == "1":
        return "s"
    return unit.removesuffix("/s") if unit.endswith("/s") else f"{unit}*s"
