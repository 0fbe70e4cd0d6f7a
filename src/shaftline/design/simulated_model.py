"""A system as the subject of a study: its parameters are the inputs, and figures of a run are the responses."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from shaftline.measuring.measure import caveats_of
from shaftline.model import Component, ModelError, Option, ShaftlineError
from shaftline.model.errors import join
from shaftline.model.internal import all_parts, declared, identity_of
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.runtime.compiled_model import Selection
from shaftline.runtime.following import needs_rows
from shaftline.runtime.model import compiled_model
from shaftline.runtime.result import Result
from shaftline.runtime.settings import Run, check_settings, end_of_table, names_a_table, with_defaults
from shaftline.runtime.simulation import run_model

from .algebraic_derivatives import AlgebraicDerivatives
from .execution.fingerprints import fingerprint
from .metrics import Metric
from .studied_model import Slopes, Subject
from .table import Point, Row


class Simulated(Subject):
    """A system as the subject of a study. It is compiled once, with the values that it has now.

    The inputs of the study are the system's parameters, and the start values that it was given, by dotted name. Each
    run simulates it, and takes the metrics as the responses.

    Args:
        system: The system to simulate.
        stop: The end of each run in seconds, or the name of a table over time, to stop at its last row. For a
            model from `load_modelica`, None is the stop time of its `experiment` annotation.
        metrics: What to measure, by the name of the response. Each is the name of a signal, for its final value; a
            table with the keys of a check, as in `{"signal": "load.w", "measure": "overshoot"}` or
            `{"event": "clutch locked"}`; or a function that takes the `Result` and gives a number in SI.
        **settings: Keyword arguments of `simulate`, such as `tolerance`.

    Raises:
        ModelError: The system cannot be compiled, or a metric or a setting is wrong.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import design
        >>> line = sl.load_scenario("clutch_engagement").system
        >>> engagement = design.Simulated(line, stop=2, metrics={"lock": {"event": "clutch locked"}})
        >>> swept = design.sweep(engagement, {"load.J": [0.5, 2], "clutch.fn_max": "3 kN"}, progress=False)
        >>> swept.table["lock"].round(2).tolist()
        [0.47, 0.55]
    """

    def __init__(
        self, system: Component, stop: float | str | None, metrics: Mapping[str, Any], **settings: Any
    ) -> None:
        outputs = settings.pop("outputs", None)
        self._model = model = compiled_model(system)
        end = end_of_table(str(stop), model.values, {}) if names_a_table(stop) else stop
        self._run = check_settings(**with_defaults(model.flat.experiment, {"stop": end, **settings}))
        self._options = set(_options(system))
        if not isinstance(metrics, Mapping) or not metrics:
            raise ModelError('name at least one, as in speed = "load.w"', "metrics")
        self._metrics: dict[str, Metric] = {}
        for name, wanted in metrics.items():
            with inside(f"metrics.{name}"):
                if name in model.parameters:
                    raise ModelError("this is the name of a parameter, so choose another")
                self._metrics[name] = Metric(wanted, model, self._run)
        needed = [signal for metric in self._metrics.values() for signal in metric.signals]
        if any(metric.function for metric in self._metrics.values()):
            needed += model.select(outputs).places
        followed = (name for metric in self._metrics.values() if metric.needs_course for name in metric.signals)
        self._selection = model.select(dict.fromkeys(needed), dict.fromkeys(followed))
        reads_rows = any(metric.function for metric in self._metrics.values())
        self._without_rows: Run | None = None
        """The same run with only its first and last rows, if the others would serve nothing."""
        if not reads_rows and not needs_rows(model, self._run, self._selection):
            self._without_rows = self._run._replace(interval=self._run.stop - self._run.start_time)

    def _present(self, name: str) -> Any:
        """Return the number or the rows that a parameter has now, or None if a run cannot change one of this name."""
        values = self._model.values
        own = values.own_name(name)
        return values.parameters[own] if own in values.parameters else values.bound.get(own)

    def _run_at(self, point: Point, run: Run, selection: Selection) -> Result:
        model = self._model.unbound(point)
        if model is not self._model:
            selection = model.select(selection.places, selection.followed)
        return run_model(model, run, selection, point)

    def _number(self, name: str, value: object) -> float:
        values = self._model.values
        present = self._present(name)
        if present is None:
            why = "this is an option, which changes the equations. Make one study for each of its values"
            raise ModelError(why if name in self._options else values.why_not_a_parameter(name), name)
        if not isinstance(present, float) and len(present) > 1:
            raise ModelError("this is a table, which one number would replace. Vary a factor on it instead", name)
        with inside(name):
            return checked_si(value, values.unit_of(name), "value")

    def _nominal(self, name: str) -> float:
        self._number(name, 0)  # refuses what is no parameter
        value = self._present(name)
        return self._number(name, value if isinstance(value, float) else value[0][1])

    def _units(self) -> dict[str, str]:
        values = self._model.values
        return {name: values.unit_of(name) for name in values.names()} | {
            name: metric.unit for name, metric in self._metrics.items()
        }

    def _shown_units(self) -> dict[str, str]:
        return {name: metric.shown for name, metric in self._metrics.items() if metric.shown}

    def _response_names(self) -> list[str]:
        return list(self._metrics)

    def _evaluate(self, point: Point) -> dict[str, float]:
        return self._outcome(point).responses

    def _slopes(self, point: Point) -> Slopes:
        model, start = self._model, self._run.start_time
        found: Slopes = {}
        # The equations of an FMU are not known, and neither are the derivatives by a name that is not the model's own.
        if model.flat.externals or not point.keys() <= model.values.parameters.keys():
            return found
        for time in {metric.instant for metric in self._metrics.values() if metric.instant is not None}:
            stop = time if time > start else self._run.stop
            result = run_model(model, self._run._replace(stop=stop, interval=stop - start), model.select(None), point)
            values = {name: float(result[name][-1 if time > start else 0]) for name in result}
            derivatives = AlgebraicDerivatives(model.flat, model.values.vector(point), values, time, point)
            for name, metric in self._metrics.items():
                if metric.instant == time and (slopes := derivatives.slopes(metric.signals[0])) is not None:
                    found[name] = {key: slope / metric.per for key, slope in slopes.items()}
        return found

    def _accuracy(self) -> float:
        return float(self._run.native.tolerance)

    def _fingerprint(self) -> str:
        model = self._model
        fmus = [identity_of(part) for part in model.flat.externals.values()]
        metrics = {name: metric.wanted for name, metric in self._metrics.items()}
        return fingerprint(model.program.source, model.parameters, self._run.given, metrics, fmus)

    def _as_given(self) -> Any:
        wanted = {name: metric.wanted for name, metric in sorted(self._metrics.items())}
        metrics = {name: sorted(each.items()) if isinstance(each, Mapping) else each for name, each in wanted.items()}
        return self._model, sorted(self._run.given.items()), metrics

    def _outcome(self, point: Point) -> Row:
        if self._without_rows:
            result = self._run_at(point, self._without_rows, self._selection)
            # A course that was too long to keep is replaced by the rows, which are then needed after all.
            if not caveats_of(result, self._selection.followed):
                return self._measured(result)
        return self._measured(self._run_at(point, self._run, self._selection))

    def _row_from_rows(self, point: Point) -> Row | None:
        if not self._selection.followed:
            return None
        try:
            return self._measured(self._run_at(point, self._run, self._selection._replace(followed=())))
        except ShaftlineError:
            return None

    def _measured(self, result: Result) -> Row:
        responses = {name: metric.of(result) for name, metric in self._metrics.items()}
        absent = (f"{name}: {self._metrics[name].absent}" for name, value in responses.items() if math.isnan(value))
        caveats = dict.fromkeys(caveat for metric in self._metrics.values() for caveat in metric.caveats(result))
        return Row(responses, "; ".join(absent), "; ".join([*result.warnings, *caveats]))


def _options(system: Component) -> Iterable[str]:
    return (join(path, name) for path, part in all_parts(system) for name in declared(part, Option))
