"""A scenario's [tune] section."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from shaftline import analysis, tuning
from shaftline.analysis.operating_points import Recipe
from shaftline.analysis.stability_margins import Loop
from shaftline.model import ModelError, System
from shaftline.model.errors import nearest
from shaftline.model.internal import children_of, control_loops_of, restoring, split_at_part
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.report.live.tuner import LiveTuningReport
from shaftline.report.protocol import write
from shaftline.report.tuning import Sines, TuningReport
from shaftline.tuning.closed_loop import Conditions
from shaftline.tuning.tuner import signal_units_of, tuned_loops

from .assemble import dotted
from .catalog import PathLike
from .linearizing import KEYS, recipe_for, sine_of
from .live import check_for_live_page
from .live_tuner import live_tuning
from .loaded import LoadedScenario
from .output import require_folder
from .schema import TuneSection, made
from .writing import scenario_text

RULES: dict[str, Any] = {
    "pole_placement": tuning.PolePlacement,
    "crossover": tuning.Crossover,
    "simc": tuning.SIMC,
    "magnitude_optimum": tuning.MagnitudeOptimum,
    "symmetric_optimum": tuning.SymmetricOptimum,
}


def tune(
    scenario: LoadedScenario, out: PathLike | None, progress: bool | Callable[[float], object], live: bool = False
) -> TuningReport:
    """Do the work of `Scenario.tune`."""
    description, system = scenario._description, scenario.system
    section: TuneSection = scenario._required_section("tune", example="mr_brake_dual_pi")
    if live:
        check_for_live_page(scenario, out)
    folder = None if out is None else require_folder(out)
    given = {name: recipe_for(scenario, point, default="steady") for name, point in section.points.items()}
    points = given or {"": recipe_for(scenario, description.sections.get("operating_point"), default="steady")}
    keys = KEYS | dict.fromkeys(TuneSection.model_fields, "tune")
    if given:
        keys |= dict.fromkeys(("at", "hold", "free"), "tune.points")
    with description.locating(sections=keys):
        arguments = _arguments(section, system) | scenario._solver_settings()
        failure = None
        try:
            found = tuning.tune(system, **arguments, at=points, progress=progress)
        except tuning.TuningError as error:
            found, failure = error.tuning, error
        factors = _factors(found, dict(dotted(section.scale)))
        sine = None if failure or folder is None else _sines(scenario, found, next(iter(points.values())))
    report = TuningReport(found, factors, sine, title=scenario.title, error=str(failure or ""))
    if live:
        dead_time = checked_si(section.delay, "s", "dead time")
        conditions = Conditions(
            points, arguments["cases"], arguments["variants"], dead_time, scenario._solver_settings()
        )
        report = LiveTuningReport(**vars(report), live=live_tuning(scenario, found, conditions))
    if folder is not None:
        report.tuned_scenario = scenario_text(scenario, found.parameters, folder, found.units)
        write(report, folder)
    if failure:
        raise failure
    return report


def _arguments(section: TuneSection, system: System) -> dict[str, Any]:
    rules = []
    for number, table in enumerate(section.rules, 1):
        with inside(f"rules[{number}]"):
            method = table.get("method")
            if not isinstance(method, str) or method not in RULES:
                raise ModelError(f"{'unknown' if method else 'missing'} method. {nearest(method, RULES)}", "method")
            rules.append(made(RULES[method], {key: value for key, value in table.items() if key != "method"}))
    goals = None
    if section.goals is not None:
        tables = {key: dict(dotted(value)) for key, value in section.goals.items() if isinstance(value, Mapping)}
        with inside("goals"):
            goals = made(tuning.Goals, section.goals | tables)
    controller = section.controller or [name for name, part in children_of(system).items() if control_loops_of(part)]
    sets = {key: {n: dict(dotted(c)) for n, c in getattr(section, key).items()} for key in ("cases", "variants")}
    return {
        "controller": controller,
        "rules": rules,
        "goals": goals,
        "decouple": section.decouple,
        "delay": section.delay,
        **sets,
    }


def _factors(found: tuning.Tuning, scale: Mapping[str, Any]) -> dict[str, float]:
    """Scaled gains take scaled errors to scaled outputs, in scaled time."""
    units = {"time": "s"} | {
        name: signal_units_of(found)[name] for loop in tuned_loops(found) for name in (loop.measured, *loop.actuators)
    }
    sizes = {}
    for name, value in scale.items():
        with inside(f"scale.{name}"):
            if name not in units:
                raise ModelError(f"expected time, a measurement or an actuator. {nearest(name, units)}")
            sizes[name] = checked_si(value, units[name], "scale", nonzero=True)
    factors = {}
    for loop in tuned_loops(found) if scale else ():
        for actuator, (p, i) in zip(loop.actuators, loop.gains, strict=True):
            factors[p] = sizes.get(loop.measured, 1.0) / sizes.get(actuator, 1.0)
            factors[i] = factors[p] * sizes.get("time", 1.0)
    return factors


@contextlib.contextmanager
def _applied(system: System, values: Mapping[str, float]) -> Iterator[None]:
    """The system with other values, for a while."""
    with contextlib.ExitStack() as undo:
        for name, value in values.items():
            if ".start." not in name:
                undo.enter_context(restoring(split_at_part(system, name)[1]))
                system.set(name, value)
        yield


def _sines(scenario: LoadedScenario, found: tuning.Tuning, at: Recipe) -> Sines | None:
    system = scenario.system
    with _applied(system, found.parameters):
        after = sine_of(scenario, system, at)
        if after is None:
            return None
        model = analysis.linearize(system, after.input, after.output, at=at, ignore_limits=True)
    found.warnings.extend(after.warnings)
    before = sine_of(scenario, system, at) if found.before.stable else None
    responses = {"after": after} if before is None else {"before": before, "after": after}
    return Sines(responses, Loop(model), model.point.unit(after.input))
