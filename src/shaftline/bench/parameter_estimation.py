"""Any system's parameters and start values, fitted to measured time series."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shaftline.model import Component, Expr, ModelError, Parameter, System, Table, units
from shaftline.model.errors import join, nearest
from shaftline.model.internal import (
    declarations_of,
    experiment_of,
    places_of,
    restoring,
    split_at_part,
    starts_of,
    values_of,
)
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationWarning
from shaftline.runtime.model import Model, build, compiled_model
from shaftline.runtime.settings import with_defaults

from .fits import Axis, Fit, Series
from .least_squares import Unknown, between, estimate, samples

_ROW = re.compile(r"(.*)\[(\d+)\]")
"""The name of a value in a table, such as brake.mu[2]."""
_KEYS = ("guess", "min", "max")
_OFF_GRID = 1e-3
"""Samples are on the run's rows if none is further from one than this share of a step."""
_REFINEMENT = 10
"""Otherwise the run has this many rows for each sample, so that interpolating between them costs no accuracy."""
_MOST_ROWS = 10**6
"""A short record that begins late gets no more rows than this."""
_TOLERANCE = 1e-9
"""Slopes are differences between runs, so the runs have to be far more accurate than the fit."""


def fit_system(
    system: Component,
    time: ArrayLike,
    measured: Mapping[str, ArrayLike],
    parameters: Iterable[str] | Mapping[str, Any],
    *,
    inputs: Mapping[str, ArrayLike] | None = None,
    since: float | str | None = None,
    until: float | str | None = None,
    **settings: Any,
) -> Fit:
    """Find the parameters and start values with which a system's signals follow measured ones.

    The search finds a local minimum. It starts from the system's own values, and stays within the declared bounds.

    Args:
        system: The system to fit. It is compiled once, and is not changed.
        time: The times of the samples, in s. They need not be evenly spaced.
        measured: The samples in SI units, by the name of the model's signal.
        parameters: Names such as "wheel.J", "wheel.start.w", or "brake.mu[2]" for the value in a table's second row.
            In a mapping, each name has a first guess, or any of `{"guess": ..., "min": ..., "max": ...}`.
        inputs: Measured signals that drive the system, each by the name of the `blocks.TimeTable` that is to play it.
        since: The time of the first sample that is compared, in s.
        until: The time of the last sample that is compared, in s.
        **settings: Those of `simulate`. Each run starts at `start_time`, by default 0, and stops at the last sample.

    Returns:
        The fitted values under the given names. `Fit.apply` sets them in the system.

    Raises:
        ModelError: A name is unknown, the samples are faulty, or a guess lies outside its bounds.
        SimulationError: The system cannot be simulated with the first guess.

    Example:
        >>> import numpy as np
        >>> from shaftline import bench
        >>> from shaftline.components import blocks
        >>> time = np.linspace(0, 1, 50)
        >>> measured = 3 * np.sin(2 * np.pi * time) + 0.01 * np.sin(900 * time**2)  # synthetic
        >>> fit = bench.fit_system(blocks.Sine(amplitude=1, f=1), time, {"y": measured}, ["amplitude"])
        >>> round(fit.values["amplitude"], 1)
        3.0
    """
    if not measured:
        raise ModelError("name at least one measured signal", "measured")
    (recorded,) = samples(2, time=time)
    rows = between(recorded, since, until)
    times, tables = recorded[rows], {}
    for name, values in (inputs or {}).items():
        if np.shape(values) != recorded.shape:
            raise ModelError("this needs one sample for each time", join("inputs", name))
        tables[name] = np.column_stack([recorded, values])
    entries = dict(parameters) if isinstance(parameters, Mapping) else {name: {} for name in _names(parameters)}
    if not entries:
        raise ModelError("name at least one parameter to fit", "parameters")
    entries = {name: entry if isinstance(entry, Mapping) else {"guess": entry} for name, entry in entries.items()}
    model = _build(system, entries, tables)
    series = []
    for name, values in measured.items():
        if name not in model.signals:
            raise ModelError(f"the model has no signal '{name}'. {nearest(name, model.signals)}", "measured")
        y = samples(2, **{"time": recorded, name: values})[1][rows]
        series.append(Series(Axis("time", "s", times), Axis(name, model.signals[name], y)))
    with inside("parameters"):
        unknowns = [_unknown(model, name, entry) for name, entry in entries.items()]
    settings = with_defaults(experiment_of(system), settings, "start_time", "tolerance")
    stored, run = model.parameters, _settings(times, settings)
    doubts: list[str] = []
    if tables and units.to_si(run.get("start_time") or 0, "s") < 0:
        raise ModelError("a TimeTable plays nothing before 0 s. Shift the times so that the run starts there", "inputs")

    def changes(values: Iterable[float]) -> dict[str, Any]:
        changed: dict[str, Any] = {}
        for name, value in zip(entries, values, strict=True):
            if name not in stored and (row := _ROW.fullmatch(name)):
                table = changed.setdefault(row[1], [list(point) for point in stored[row[1]]])
                table[int(row[2]) - 1][1] = value
            else:
                changed[name] = value
        return changed

    def predict(values: Array) -> list[Array]:
        result = model.simulate(**run, outputs=list(measured), parameters=changes(values.tolist()), progress=False)
        doubts[:] = result.warnings
        return [np.interp(times, result.time, result[name]) for name in measured]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SimulationWarning)  # only those of the last run count
        fit = estimate("Fitted parameters", series, predict, unknowns)
    fit.warnings += doubts
    fit._changes = changes(fit.values.values())
    return fit._announced()


def _names(parameters: Iterable[str]) -> Iterable[str]:
    return [parameters] if isinstance(parameters, str) else parameters


def _build(system: Component, entries: Mapping[str, Mapping[str, Any]], tables: Mapping[str, Array]) -> Model:
    """Build a model in which every entry can be changed, even a start value that was not given. The system stays."""
    with contextlib.ExitStack() as undo:
        for name, rows in tables.items():
            with inside("inputs"):
                owner = system[name] if isinstance(system, System) else system
                if not isinstance(declarations_of(owner).get("table"), Table) or "u" in declarations_of(owner):
                    raise ModelError("a measured input needs a blocks.TimeTable to play it", name)
                undo.enter_context(restoring(owner))
                owner.set("table", rows)
        for name, entry in entries.items():
            path, is_start, key = _split_name(system, name)
            with inside("parameters"):
                owner = system[path] if path and isinstance(system, System) else system
                undo.enter_context(restoring(owner))
                with inside(path):
                    if is_start and key not in starts_of(owner):
                        default = getattr(declarations_of(owner).get(key), "start", 0.0)
                        owner.set(f"start.{key}", entry.get("guess", default))
                    elif not is_start and isinstance(values_of(owner).get(key), Expr):
                        if "guess" not in entry:
                            raise ModelError("this follows from other parameters. Fit those, or give it a guess", key)
                        owner.set(key, entry["guess"])
        return build(system)


def _split_name(system: Component, name: str) -> tuple[str, bool, str]:
    """Split "axle.wheel.start.w" into the part's path, whether it names a start value, and the name within the part."""
    path, part, key = split_at_part(system, name)
    if key in values_of(part) and not key.startswith("start."):  # a parameter's own name may have dots
        return path, False, key
    if key.endswith(".start") and places_of(part) is not None:  # as Modelica names it
        return path, True, key.removesuffix(".start")
    outer, start, rest = f".{name}".rpartition(".start.")
    inner, _, key = (rest if start else name).rpartition(".")
    return join(outer[1:], inner), bool(start), key


def _bounds_of(declaration: Parameter) -> tuple[float, float]:
    """Return the lowest and the highest value that a parameter's declaration allows."""
    low, high = -math.inf, math.inf
    for wording, _, limit in declaration.bounds:
        words = set(wording.split()[:2])
        if words & {"above", "least"}:
            low = max(low, limit)
        if words & {"below", "most"}:
            high = min(high, limit)
    return low, high


def _unknown(model: Model, name: str, entry: Mapping[str, Any]) -> Unknown:
    """Describe one parameter to fit, from its declaration and from the user's guess and bounds in `entry`."""
    row = None if name in model.parameters else _ROW.fullmatch(name)  # an array's element is no row of a table
    key, stored = row[1] if row else compiled_model(model).values.own_name(name), model.parameters
    with inside(name):
        if key not in stored:
            raise ModelError(f"the model has no such parameter. {nearest(key, stored)}")
        for word in entry:
            if word not in _KEYS:
                raise ModelError(f"unknown key. {nearest(word, _KEYS)}", word)
        value, declaration = stored[key], compiled_model(model).values.declaration_of(key)
        if isinstance(declaration, Table):
            number = int(row[2]) if row else 1
            if not 1 <= number <= len(value) or (not row and len(value) > 1):
                raise ModelError(f"this table has {len(value)} rows. Name each that is to be fitted, as in {key}[1]")
            value, declaration = value[number - 1][1], declaration.y
        elif row:
            raise ModelError(f"{key} is a number, not a table")
        assert isinstance(declaration, Parameter)
        unit = compiled_model(model).values.unit_of(key)
        given = {word: units.to_si(entry[word], unit or None) for word in _KEYS if word in entry}
        low, high = _bounds_of(declaration)
        low, high = max(low, given.get("min", low)), min(high, given.get("max", high))
        guess = given.get("guess", min(max(value, low), high))
        if not low < high:
            raise ModelError(f"there is no room between the bounds {low:g} and {high:g}")
        if not (math.isfinite(guess) and low <= guess <= high):
            raise ModelError(f"the first guess must be a finite number from {low:g} to {high:g}, not {guess:g}")
    return Unknown(name, unit, declaration.description, guess, low, high)


def _settings(times: Array, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of each run. Its rows fall on the samples, or are close enough to interpolate."""
    with inside("start_time"):
        start = units.to_si(given.get("start_time") or 0, "s")
    if times[0] < start:
        raise ModelError(f"the samples begin at {times[0]:g} s, before the run starts at {start:g} s", "start_time")
    steps = np.diff(times)
    step = float(np.median(steps[steps > 0]))
    places = (times - start) / step
    if np.abs(places - places.round()).max() > _OFF_GRID:
        step /= _REFINEMENT
    step = max(step, (times[-1] - start) / max(_REFINEMENT * len(times), _MOST_ROWS))
    tolerance = min(units.to_si(given.get("tolerance") or 1, "1"), _TOLERANCE)
    kept = {key: value for key, value in given.items() if key not in ("outputs", "progress")}
    return kept | {"stop": float(times[-1]), "interval": step, "tolerance": tolerance}
