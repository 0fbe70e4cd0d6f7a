"""What `--live` adds to a tuning."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from shaftline.report.live.linear import linear_models
from shaftline.report.live.model import LiveModel
from shaftline.report.live.reports import why_not_live
from shaftline.report.live.sliders import Parameters, Range
from shaftline.report.plots.signals import Panel
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.model import compiled_model
from shaftline.runtime.settings import check_settings
from shaftline.tuning import Goals, Tuning
from shaftline.tuning.closed_loop import ClosedLoop, Conditions
from shaftline.tuning.loops import ControlLoop, label
from shaftline.tuning.tuner import tuned_loops

from .live import given_ranges, written_units
from .loaded import LoadedScenario

_GAIN_REACH = 30
"""By default the slider of a gain reaches from this many times less than the tuned one to this many times more."""
_DEAD_TIME = "The transient has the tuning's dead time of {:g} s in each measurement. shaftline run leaves that out."


def live_tuning(scenario: LoadedScenario, tuning: Tuning, conditions: Conditions) -> LiveModel | str:
    """Return the model for a tuner's page, or a sentence on why a page cannot run it."""
    system, loops, tuned = scenario.system, tuned_loops(tuning), tuning.parameters
    if fmus := compiled_model(system).flat.externals:
        return why_not_live(list(fmus))
    closed_loop = ClosedLoop(system, loops, list(tuned), conditions, Goals(evaluations=0))
    run = check_settings(**conditions.settings)
    parameters = Parameters(system, closed_loop.model, tuned)
    ranges = given_ranges(scenario, parameters)
    # A gain of zero is switched off. It has no size for a slider, and the linear models lack its integrator.
    gains = [name for loop in loops for pair in loop.gains for name in pair if parameters.saved.get(name)]
    sliders = {name: ranges.get(name) or _range_of_gain(tuned[name]) for name in gains}
    variants = {"": {}, **conditions.variants}
    cases = {
        label(case, variant): {**of_case, **of_variant}
        for (case, of_case), (variant, of_variant) in itertools.product(
            (conditions.cases or {"": {}}).items(), variants.items()
        )
    }
    panels = _transient_panels(scenario, closed_loop.model, loops)
    columns = [name for panel in panels for name in panel.names]
    values = dict(tuned) | {name: parameters.saved[name] for name in ranges}
    linear, warnings = linear_models(closed_loop, variants, tuned, list(sliders)), []
    for name in (name for name in ranges if name not in gains):
        if not values[name]:
            why = "its value is 0"
        elif any(name in changes for changes in cases.values()):
            why = "a case or a variant sets it"
        else:
            names = [*sliders, name]
            wider = linear_models(closed_loop, variants, {**tuned, **{each: values[each] for each in names}}, names)
            if all("whyUnknown" in old or "whyUnknown" not in new for old, new in zip(linear, wider, strict=True)):
                linear, sliders[name] = wider, ranges[name]
                continue
            why = "the page could not make the margins follow it"
        warnings.append(f"[live] names {name}, but the tuner has no slider for it, since {why}")
    notes = [_DEAD_TIME.format(conditions.delay)] if conditions.delay else []
    model, shown_units = closed_loop.model, written_units(scenario)
    return LiveModel(
        model, run, parameters, sliders, shown_units, panels, columns, cases, tuned, linear, notes, warnings
    )


def _range_of_gain(gain: float) -> Range:
    low, high = sorted((gain / _GAIN_REACH, gain * _GAIN_REACH))
    return Range(low, high, is_logarithmic=True)


def _transient_panels(scenario: LoadedScenario, model: CompiledModel, loops: Sequence[ControlLoop]) -> list[Panel]:
    """Plot each measurement with its set point, and each actuator, in the units that the scenario plots them in."""
    signals = compiled_model(scenario.system).program.signals
    plots = [plot for plot in scenario._description.plots if plot.unit]
    shown = {signals[name][0]: plot.unit for plot in plots for name in plot.signals if name in signals}

    def unit_of(*names: str) -> str | None:
        """Equal signals share a column, so a plot of the flywheel's speed also gives the unit of its measurement."""
        known = (name for name in names if name in signals and model.units[name])
        return next(filter(None, (shown.get(signals[name][0]) for name in known)), None)

    setpoints = {loop.measured: loop.setpoint for loop in reversed(loops)}
    actuators = dict.fromkeys(name for loop in loops for name in loop.actuators if name not in setpoints.values())
    panels = [Panel(pair, unit_of(*pair)) for pair in setpoints.items()]
    return panels + [Panel([name], unit_of(name)) for name in actuators]
