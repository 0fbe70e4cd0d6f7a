"""Finds the results that `shaftline compare` is given: stored ones, or scenarios that have yet to run."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from shaftline.model import ModelError
from shaftline.modelica.origin import is_modelica
from shaftline.report.run import TABLE_FILE, RunReport
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.result import Result, keep_only

from .catalog import PathLike
from .output import load_result
from .running import run_scenario
from .scenario import load_scenario


def results_of(
    sources: Sequence[str],
    variants: Sequence[Mapping[str, Any]],
    plugins: Iterable[PathLike],
    model: str | None = None,
    libraries: Sequence[PathLike] = (),
) -> dict[str, Result]:
    """Return a result for each source by its name, and one more for each variant of the last source.

    A source is the folder of a run, or a scenario. A variant is the overrides with which that scenario is run again.
    `model` and `libraries` go to the sources that are Modelica text; or, if none is, to the scenarios.
    """
    texts = [source for source in sources if is_modelica(Path(source))] or sources

    def run(source: str, overrides: Mapping[str, Any]) -> Result:
        choice = {"model": model, "libraries": libraries} if source in texts else {}
        return _run(source, overrides=overrides, plugins=plugins, **choice)

    results: dict[str, Result] = {}
    for source in sources:
        folder = _folder_of_run(source)
        name = source if source not in results else f"{source} ({len(results) + 1})"
        results[name] = load_result(folder) if folder else run(source, {})
    if variants and _folder_of_run(sources[-1]):
        raise ModelError(f"this changes a scenario, but {sources[-1]} is a stored result", "--vary")
    for overrides in variants:
        name = ", ".join(f"{key}={value}" for key, value in overrides.items())
        results[name] = run(sources[-1], overrides)
    return results


def _folder_of_run(source: str) -> Path | None:
    path = Path(source)
    if path.name in (TABLE_FILE, RunReport.RECORD_FILE):
        return path.parent
    return path if os.path.isdir(path) and not is_modelica(path) else None


def _run(source: str, **arguments: Any) -> Result:
    try:
        report = run_scenario(load_scenario(source, **arguments), None, True, ())
    except SimulationError as error:
        raise SimulationError(f"{source}: {error}", error.time) from error
    keep_only(report.result, report.columns)  # the signals that it would store
    return report.result
