"""What `--live` adds to a run, and the scenario's [live] section."""

from __future__ import annotations

from collections.abc import Mapping

from shaftline.model import ModelError, units
from shaftline.model.errors import join
from shaftline.report.live.model import LiveModel
from shaftline.report.live.reports import why_not_live
from shaftline.report.live.sliders import RANGE_KEYS, Parameters, Range
from shaftline.report.live.webassembly import compile_for_browser
from shaftline.report.run import RunReport
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.model import compiled_model
from shaftline.runtime.settings import Run, check_settings

from .assemble import dotted
from .catalog import PathLike
from .loaded import LoadedScenario


def check_for_live_page(scenario: LoadedScenario, out: PathLike | None) -> None:
    """Raise any error in [live] or in the build for the browser, so that it does not come after a long run."""
    if out is None:
        raise ModelError("a live page is a file, so give a folder for it", "out")
    with scenario._description.locating("simulate"):
        check_settings(**scenario._solver_settings())
    with scenario._description.locating():
        model = compiled_model(scenario.system)
    if not model.flat.externals:
        given_ranges(scenario, Parameters(scenario.system, model, {}))
        compile_for_browser(model.program)


def live_run(scenario: LoadedScenario, model: CompiledModel, run: Run, report: RunReport) -> LiveModel | str:
    """Return the model for the page of a run, or a sentence on why a page cannot run it."""
    if model.flat.externals:
        return why_not_live(list(model.flat.externals))
    parameters = Parameters(scenario.system, model, {})
    sliders: Mapping[str, Range | None] = given_ranges(scenario, parameters) or dict.fromkeys(parameters.offered())
    return LiveModel(model, run, parameters, sliders, written_units(scenario), report.plotted(), report.columns)


def given_ranges(scenario: LoadedScenario, parameters: Parameters) -> dict[str, Range]:
    """Read the scenario's [live] section, which may be missing."""
    section = scenario._description.sections.get("live")
    entries = dotted(section.model_dump(), whole=RANGE_KEYS) if section else ()
    with scenario._description.locating("live"):
        return {name: parameters.checked_range(name, given) for name, given in entries}


def written_units(scenario: LoadedScenario) -> dict[str, str]:
    """Return the unit of each parameter whose value the scenario gives with one. Other texts are options or names."""
    numbers = compiled_model(scenario.system).parameters
    tables = scenario._description.components.items()
    given = ((join(part, key), value) for part, table in tables for key, value in table.items())
    return {name: units.unit_of(value) for name, value in given if name in numbers and isinstance(value, str)}
