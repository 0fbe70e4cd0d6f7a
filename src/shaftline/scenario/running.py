"""A simulation of a scenario, with its checks and its plots."""

from collections.abc import Callable, Iterable

from shaftline.compiler.program import ENERGY_NAMES
from shaftline.model.internal import with_elements
from shaftline.model.system import separate_groups
from shaftline.report.live.reports import LiveRunReport
from shaftline.report.plots.signals import Panel
from shaftline.report.protocol import write
from shaftline.report.run import RunReport
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.failures import SimulationError, SimulationInterrupt, warn
from shaftline.runtime.model import compiled_model
from shaftline.runtime.result import Result
from shaftline.runtime.settings import Run, check_settings
from shaftline.runtime.simulation import run_model

from .assemble import Description
from .catalog import PathLike
from .checks import Check, CheckResult
from .live import check_for_live_page, live_run
from .loaded import LoadedScenario
from .output import checked_formats, require_folder
from .plots import panel_of

_FIRST_INSTANT = 1e-6
"""The share of a run that counts as its start."""


def run_scenario(
    scenario: LoadedScenario,
    out: PathLike | None,
    progress: bool | Callable[[float], object],
    formats: Iterable[str],
    live: bool = False,
) -> RunReport:
    """Do the work of `Scenario.run`."""
    further = checked_formats(formats)
    description, outputs = scenario._description, scenario.settings.get("outputs")
    if outputs is not None:
        outputs = with_elements(scenario.system, [outputs] if isinstance(outputs, str) else outputs)
    with description.locating("simulate"):
        settings = check_settings(**scenario._solver_settings())
    with description.locating():
        model = compiled_model(scenario.system)
    checks, panels = _checks(description, model, settings), _panels(description, model)
    if live:
        check_for_live_page(scenario, out)
    folder = None if out is None else require_folder(out)
    followed = list(dict.fromkeys(name for check in checks for name in check.signals))
    plotted = [name for panel in panels for name in (*panel.names, panel.against) if name and name != "time"]
    recorded = [*model.recorded, *followed] if outputs is None else [*outputs, *followed, *plotted, *ENERGY_NAMES]

    def finish(result: Result, verdicts: list[CheckResult], error: str = "", *, live: bool) -> RunReport:
        columns = list(dict.fromkeys(result.names if outputs is None else outputs))
        report = RunReport(
            result, columns, settings.given, panels, verdicts, further, separate_groups(scenario.system),
            title=scenario.title, description=scenario.description, error=error,
        )  # fmt: skip
        if live:
            report = LiveRunReport(**vars(report), live=live_run(scenario, model, settings, report))
        if folder is not None:
            write(report, folder)
        return report

    try:
        with description.locating():
            result = run_model(model, settings, model.select(recorded, followed), {}, progress, with_ending=True)
    except (SimulationError, SimulationInterrupt) as error:
        if error.result is not None:
            finish(error.result, [], str(error), live=live and isinstance(error, SimulationError))
        raise
    warn(result.warnings, depth=2)
    result.warnings += dict.fromkeys(caveat for check in checks for caveat in check.caveats(result))
    return finish(result, [check.judge(result) for check in checks], live=live)


def try_start(scenario: LoadedScenario) -> None:
    """Raise what a run would raise up to its first instant, without running any further."""
    description, outputs = scenario._description, scenario.settings.get("outputs")
    with description.locating("simulate"):
        settings = check_settings(**scenario._solver_settings())
    with description.locating():
        model = compiled_model(scenario.system)
    _checks(description, model, settings)
    _panels(description, model)
    instant = _FIRST_INSTANT * (settings.stop - settings.start_time)
    with description.locating():
        selection = model.select(outputs and with_elements(scenario.system, outputs))
        run_model(model, settings._replace(stop=settings.start_time + instant, interval=instant), selection, {})


def _checks(description: Description, model: CompiledModel, settings: Run) -> list[Check]:
    checks = []
    for number, section in enumerate(description.file.check, 1):
        with description.locating(f"check[{number}]"):
            checks.append(Check(section, model.units, model.event_names(), settings))
    return checks


def _panels(description: Description, model: CompiledModel) -> list[Panel]:
    panels = []
    for number, plot in enumerate(description.plots, 1):
        with description.locating(f"plot[{number}]"):
            panels.append(panel_of(plot, model.units))
    return panels
