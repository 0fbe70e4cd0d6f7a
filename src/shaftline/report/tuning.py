"""The report of a tuning, which sets before beside after: tuned.toml, tuning.json and report.html."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from shaftline.analysis import SineResponse
from shaftline.analysis.stability_margins import Loop
from shaftline.model.units import pretty_unit
from shaftline.tuning import Assessment, Gains, Tuning, Verdict
from shaftline.tuning.assessment import linear_loops_of, trials_of
from shaftline.tuning.loops import label
from shaftline.tuning.tuner import tuned_loops

from .document import Document, blank_figure
from .linear import MEASURED, figure_table, loop_plots, pole_table, sine_table
from .plots.control import draw_bode
from .plots.transients import draw_transients
from .protocol import Report

_MOST_PLOTS = 12


class Sines(NamedTuple):
    """The stepped sines "before" and "after", the linear response with the new gains, and the input's unit."""

    responses: dict[str, SineResponse]
    linear: Loop
    unit: str


class GainRow(NamedTuple):
    """A tuned value, in SI; and after tuning, scaled if the scenario gives scales."""

    name: str
    before: float
    after: float
    unit: str
    scaled: float | None = None


def gain_rows(tuning: Tuning, factors: Mapping[str, float]) -> list[GainRow]:
    """Every tuned parameter, with each PI's Ti after its Ki. `factors` take SI values to scaled ones."""
    old, rows = tuning.before.parameters, []
    proportional = {i: p for loop in tuned_loops(tuning) for p, i in loop.gains}
    for name, value in tuning.parameters.items():
        scaled = value * factors[name] if name in factors else None
        rows.append(GainRow(name, old[name], value, pretty_unit(tuning.units[name]), scaled))
        if p := proportional.get(name):
            owner, _, last = name.rpartition(".")
            rows.append(GainRow(f"{owner}.Ti{last[2:]}", Gains(old[p], old[name]).Ti, tuning.gains[p].Ti, "s"))
    return rows


@dataclasses.dataclass
class TuningReport(Report):
    """A tuning. The files of gains that failed get other names, so that nobody takes them for proven ones.

    Attributes:
        tuning: The gains, with their assessments and verdicts.
        factors: What takes each SI gain to a scaled one, if the scenario gives scales.
        sines: The stepped sines, if the scenario asks for them.
        tuned_scenario: The text of the scenario with the new gains.
        folds_details: Whether the page puts all but the gains and the goals behind a line to click.
    """

    KIND = "tune"
    RECORD_FILE = "tuning.json"

    tuning: Tuning
    factors: Mapping[str, float]
    sines: Sines | None = None
    tuned_scenario: str = ""
    folds_details: bool = False

    def warnings(self) -> list[str]:
        """Return the doubts about the verdicts."""
        return self.tuning.warnings

    def verdict(self) -> tuple[bool, str]:
        """Say whether the gains are stable and meet their goals."""
        if self.error:
            return False, f"{self.error[0].upper()}{self.error[1:]}."
        count = len(self.tuning.verdicts)
        goals = {0: "", 1: " and meet the goal"}.get(count, f" and meet all {count} goals")
        return True, f"The new gains are stable{goals}."

    def lines(self) -> Iterator[str]:
        """Yield the gains, the margins and the transients."""
        tuning, after = self.tuning, self.tuning.after
        yield self.title
        yield f"Gains in {Gains.form}:"
        for row in gain_rows(tuning, self.factors):
            scaled = "" if row.scaled is None else f", scaled {row.scaled:.3g}"
            yield f"  {row.name} = {f'{row.after:.5g} {row.unit}'.strip()}{scaled} (was {row.before:.5g})"
        for where, margins in after.margins.items():
            yield f"Loop through {where}: {margins}"
            if where in after.linear:
                yield f"  Linear step: {after.linear[where]}"
        for where, figures in after.transients.items():
            yield f"Nonlinear, {where}: {figures}"
        if after.transients:
            yield f"Sum of IAE: {after.iae:.5g} (was {tuning.before.iae:.5g})"
        if self.sines:
            responses = self.sines.responses
            for i, frequency in enumerate(responses["after"].omega):
                words = [f"{when} {s.gain[i]:.3g} and {s.phase_deg[i]:.1f}°" for when, s in responses.items()]
                yield f"Stepped sine at {frequency:.4g} rad/s, gain and phase: {', '.join(words)}"
        if count := len(tuning.verdicts):
            yield f"All {count} goals are met" if count > 1 else "The goal is met"

    def record(self) -> dict[str, Any]:
        """Return the gains, both assessments, and the verdicts."""
        tuning = self.tuning
        return {
            "passed": not self.error,
            "error": self.error or None,
            "form": Gains.form,
            "gains": {name: {"Kp": gains.Kp, "Ki": gains.Ki, "Ti": gains.Ti} for name, gains in tuning.gains.items()},
            "units": tuning.units,
            "scaled": {name: tuning.parameters[name] * factor for name, factor in self.factors.items()},
            "before": _assessment_record(tuning.before),
            "after": _assessment_record(tuning.after),
            "goals": [
                dataclasses.asdict(verdict) | {"passed": verdict.passed, "status": verdict.status}
                for verdict in tuning.verdicts
            ],
            "stepped_sine": {
                when: {name: getattr(response, name) for name in ("omega", "gain", "phase_deg")}
                for when, response in (self.sines.responses if self.sines else {}).items()
            },
            "warnings": tuning.warnings,
        }

    def further_files(self) -> dict[str, str]:
        """Return the scenario with the new gains."""
        return {"tuned.toml": self.tuned_scenario}

    def fill(self, page: Document) -> None:
        """Add the gains, the goals, each linear loop, and each run of the nonlinear model."""
        tuning = self.tuning
        page.heading("Gains")
        page.text(f"In {Gains.form}.", small=True)
        header = ["Parameter", "Before", "After", "Unit", *(["After, scaled"] if self.factors else [])]
        page.table(header, [row[: len(header)] for row in gain_rows(tuning, self.factors)])
        if tuning.verdicts:
            page.heading("Goals")
            rows = [(v.passed, v.goal, v.where, _finding(v), v.requirement) for v in tuning.verdicts]
            page.table(["Verdict", "Goal", "Where", "Measured", "Required"], rows)
        with page.folded("Margins and transients") if self.folds_details else contextlib.nullcontext():
            self._add_details(page)

    def _add_details(self, page: Document) -> None:
        tuning = self.tuning
        for number, where in enumerate(tuning.after.margins):
            self._add_linear_loop(page, where, with_plots=number < _MOST_PLOTS)
        if sines := self.sines:
            after = sines.responses["after"]
            page.heading(f"From {after.input} to {after.output}")
            figure = draw_bode(blank_figure(), {"linear, after": sines.linear}, after)
            page.figure(figure, "Stepped sines over the linear response")
            sine_table(page, after, sines.linear, sines.unit, sines.responses.get("before"))
        self._add_cases(page)
        self._add_step_tests(page)
        if len(tuning.after.results) > 1:
            page.text(f"The sum of IAE is {tuning.before.iae:.5g} before, and {tuning.after.iae:.5g} after.")
        for failure in tuning.before.failures:
            page.text(f"With the earlier gains, {failure}.", small=True)

    def _sides(self) -> list[tuple[str, Assessment]]:
        return [("Before", self.tuning.before), ("After", self.tuning.after)]

    def _add_linear_loop(self, page: Document, where: str, *, with_plots: bool) -> None:
        sides = self._sides()
        page.heading(f"The linear loop through {where}")
        page.text("Limiters count as inactive here.", small=True)
        if self.tuning.after.margins[where].measured:
            page.text(MEASURED, small=True)
        figure_table(page, {side: found.margins.get(where) for side, found in sides})
        loops = {side.lower(): loop for side, found in sides if (loop := linear_loops_of(found).get(where))}
        if with_plots:
            loop_plots(page, loops)
        if not loops["after"].has_dead_time:
            page.text("The closed loop's poles:")
            pole_table(page, {side: loop.closed_poles for side, loop in loops.items()})
        page.text("Its response to a step of the set point:")
        figure_table(page, {side: found.linear.get(where) for side, found in sides})

    def _add_cases(self, page: Document) -> None:
        tuning = self.tuning
        for number, (case, result) in enumerate(tuning.after.results.items()):
            page.heading(f"The nonlinear model: {case}" if case else "The nonlinear model")
            if number < _MOST_PLOTS:
                figure = draw_transients(blank_figure(), tuning, result, tuning.before.results.get(case))
                page.figure(figure, "The measurements and the actuators against time")
            for name in dict.fromkeys(loop.measured for loop in tuned_loops(tuning)):
                if (key := label(name, case)) in tuning.after.transients:
                    columns = {f"{name} {side.lower()}": found.transients.get(key) for side, found in self._sides()}
                    figure_table(page, columns)

    def _add_step_tests(self, page: Document) -> None:
        tuning = self.tuning
        for key, trial in trials_of(tuning.after).items():
            if trial.is_step_test:
                earlier = trials_of(tuning.before).get(key)
                page.heading(f"The nonlinear model: {key}")
                figure = draw_transients(blank_figure(), tuning, trial.result, earlier.result if earlier else None)
                page.figure(figure, "The measurement and the actuators against time")
                figure_table(page, {side: found.transients.get(key) for side, found in self._sides()})


def _assessment_record(assessment: Assessment) -> dict[str, Any]:
    groups = {name: getattr(assessment, name) for name in ("margins", "linear", "transients")}
    figures = {name: {key: dataclasses.asdict(item) for key, item in group.items()} for name, group in groups.items()}
    return {"parameters": assessment.parameters, **figures, "iae": assessment.iae, "failures": assessment.failures}


def _finding(verdict: Verdict) -> str:
    return verdict.measured if verdict.judged else f"could not be judged: {verdict.measured}"
