"""The report of a linear model: linear.json and report.html. The report of a tuning shares its sections."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from shaftline.analysis import Margins, OperatingPoint, SineResponse, Transient, transient
from shaftline.analysis.frequency import Channel
from shaftline.analysis.operating_points import origin_of_point
from shaftline.analysis.stability_margins import Loop, margins_in_words
from shaftline.model.errors import listing
from shaftline.model.types import Complex
from shaftline.model.units import pretty_unit
from shaftline.runtime.step_response import transient_in_words

from .document import Cell, Document, blank_figure
from .plots.control import draw_bode, draw_nyquist, draw_pole_zero, draw_step
from .protocol import Report

if TYPE_CHECKING:
    from shaftline.analysis import LinearModel

_MOST_PAIRS = 8
_MOST_STATES = 400
"""The responses of a larger model would take minutes to draw."""
_DEAD_BEAT = 1e-9
"""A sampled pole that is this near to zero is a pure delay, and has no place in the s-plane."""
_ROUNDING = 1e-10
"""Of the largest pole. A smaller one is an integrator."""
_DAMPING_DIGITS = 9
"""So that an undamped pole shows 0, and not its rounding."""
MEASURED = "An FMU's share of this model was measured by experiment, and does not come from its equations."


@dataclass
class LinearReport(Report):
    """A linear model, with the loops opened at some signals, and stepped sines on the nonlinear model."""

    KIND = "linearize"
    RECORD_FILE = "linear.json"

    model: LinearModel
    loops: Mapping[str, LinearModel] = field(default_factory=dict)
    sine: SineResponse | None = None
    description: str = field(
        default="A linear model, in deviations from the operating point and in SI units.", kw_only=True
    )

    def warnings(self) -> list[str]:
        """Return the doubts about the model."""
        return self.model.warnings

    def lines(self) -> Iterator[str]:
        """Yield the model's signals, and what is special about its operating point."""
        model, origin = self.model, origin_of_point(self.model.point)
        yield f"{self.title}, {origin.words}"
        signals = {"States": model.state_names, "Inputs": model.input_names, "Outputs": model.output_names}
        yield from (f"  {heading}: {listing(names) or 'none'}" for heading, names in signals.items())
        remarks = {
            "Stuck": model.stuck,
            self._at_a_limit(): model.limited,
            "Open backlash, but taken as closed" if origin.closes_backlash else "Open backlash": model.open_backlash,
            "Dead time": self._dead_times(),
        }
        yield from (f"  {heading}: {listing(names)}" for heading, names in remarks.items() if names)
        if not model.ninputs:
            yield '  For responses, name some inputs in the scenario: [interface] inputs = ["torque.tau"]'
        if model.dt:
            yield f"  Sampled every {model.dt:g} s"
        if model.measured:
            yield "  An FMU's share of it was measured by experiment"

    def record(self) -> dict[str, Any]:
        """Return the matrices and the operating point."""
        model = self.model
        point, known = model.point, set(model.point)
        names = [name for name in (*model.state_names, *model.input_names, *model.output_names) if name in known]
        return {
            "states": model.state_names,
            "inputs": model.input_names,
            "outputs": model.output_names,
            **{name: (getattr(model, name) + 0.0).tolist() for name in "ABCD"},
            "sample_time": model.dt or 0,
            "time": point.time,
            "operating_point": {name: {"value": point[name], "unit": point.unit(name)} for name in names},
            "stuck": model.stuck,
            "limited": model.limited,
            "limits_ignored": model.limits_ignored,
            "open_backlash": model.open_backlash,
            "backlash_closed": origin_of_point(point).closes_backlash,
            "drifting": point.drifting,
            "delays": model.delays,
            "measured": model.measured,
            "warnings": model.warnings,
        }

    def fill(self, page: Document) -> None:
        """Add the operating point, the poles, the responses and the loops."""
        model = self.model
        operating_point(page, model.point, [*model.input_names, *model.output_names])
        if model.limited:
            page.text(f"{self._at_a_limit()}: {listing(model.limited)}.")
        if model.open_backlash:
            is_closed = origin_of_point(model.point).closes_backlash
            how = "but taken as closed" if is_closed else "so nothing passes through it"
            page.text(f"Backlash or free play that is open here, {how}: {listing(model.open_backlash)}.")
        if model.measured:
            page.text(MEASURED)
        pairs = list(itertools.product(model.output_names, model.input_names)) if model.nstates <= _MOST_STATES else []
        self._add_poles(page, with_zeros=len(pairs) == 1)
        for output, name in pairs[:_MOST_PAIRS]:
            is_measured = self.sine and (self.sine.input, self.sine.output) == (name, output)
            _response(page, model, name, output, self.sine if is_measured else None)
        if (left := model.ninputs * model.noutputs - len(pairs[:_MOST_PAIRS])) > 0:
            page.text(f"Responses left out as too many or too large: {left}.", small=True)
        for name, transfer in self.loops.items():
            page.heading(f"The loop through {name}")
            loop = {"L": Loop(transfer)}
            figure_table(page, {"Value": loop["L"].margins()})
            loop_plots(page, loop)

    def _add_poles(self, page: Document, *, with_zeros: bool) -> None:
        model = self.model
        page.heading("Poles")
        if model.delays:
            page.text(
                f"Dead time: {listing(self._dead_times())}. It is exact in the Bode plots and margins. In the poles "
                "it is a Padé approximation."
            )
        if model.dt:
            page.text(f"The model is sampled every {model.dt:g} s. Its poles are shown in the s-plane.")
        page.text(f"States: {listing(model.state_names, 40) or 'none'}.", small=True)
        poles = _poles(model)
        zeros = Channel(model, "model").zeros() if with_zeros else np.zeros(0, dtype=complex)
        if len(poles):
            page.figure(draw_pole_zero(blank_figure(), poles, zeros), "Poles and zeros in the s-plane")
            pole_table(page, {"Pole": poles})

    def _at_a_limit(self) -> str:
        return "At a limit, but taken as inactive" if self.model.limits_ignored else "At a limit"

    def _dead_times(self) -> list[str]:
        return [f"{seconds:.6g} s in {name}" for name, seconds in self.model.delays.items()]


def _poles(model: LinearModel) -> Complex:
    poles = np.linalg.eigvals(model.A).astype(complex)
    if model.dt:
        poles = np.log(poles[np.abs(poles) > _DEAD_BEAT]) / model.dt
    return np.where(np.abs(poles) > _ROUNDING * np.abs(poles).max(initial=0), poles, 0)


def operating_point(page: Document, point: OperatingPoint, signals: Iterable[str]) -> None:
    """Where the model was linearised."""
    page.heading("Operating point")
    origin = origin_of_point(point)
    if origin.is_steady:
        words = f"A steady state, with the sources at {point.time:g} s."
    else:
        words = f"The state at {point.time:g} s."
    if point.stuck:
        words += f" Stuck, and so rigid: {listing(point.stuck, 20)}."
    for name, rate in point.drifting.items():
        words += f" {name} is held, though it changes by {rate:.4g} a second."
    page.text(words)
    known = set(point)
    names = dict.fromkeys(n for n in (*origin.chosen, *signals, *origin.states) if n in known)
    page.table(["Signal", "Value", "Unit"], [(name, point[name], pretty_unit(point.unit(name))) for name in names])


def pole_table(page: Document, columns: Mapping[str, Complex]) -> None:
    """Each pair once, from the slowest up."""
    header = ["", "Pole [1/s]", "Frequency [rad/s]", "[Hz]", "Damping ratio"]
    rows: list[list[Cell]] = []
    for name, poles in columns.items():
        for pole in sorted(poles[(poles.imag >= 0) & np.isfinite(poles)], key=abs):
            text = f"{pole.real + 0.0:.5g} ± {pole.imag:.5g}j" if pole.imag else f"{pole.real + 0.0:.5g}"
            damping = round(-pole.real / abs(pole), _DAMPING_DIGITS) if pole else None
            rows.append([name, text, abs(pole), abs(pole) / math.tau, damping])
    first = 0 if len(columns) > 1 else 1  # one set of poles needs no column for its name
    page.table(header[first:], [row[first:] for row in rows])


def figure_table(page: Document, columns: Mapping[str, Margins | Transient | None]) -> None:
    """Margins or transient figures, side by side."""
    words = [_in_words(figures) for figures in columns.values()]
    names = dict.fromkeys(name for column in words for name, text in column.items() if text)
    page.table(["", *columns], [[name, *(column.get(name, "") for column in words)] for name in names])


def _in_words(figures: Margins | Transient | None) -> dict[str, str]:
    if figures is None:
        return {}
    return margins_in_words(figures) if isinstance(figures, Margins) else transient_in_words(figures)


def loop_plots(page: Document, loops: Mapping[str, Loop]) -> None:
    """Bode, Nyquist and the sensitivities."""
    loops = {name: loop for name, loop in loops.items() if len(loop.channel.A) or loop.channel.D}
    if loops:
        page.figure(draw_bode(blank_figure(), loops, loops=True), "Bode plot of the loop transfer")
        page.figure(draw_nyquist(blank_figure(), loops), "Nyquist plot, and the sensitivities")


def sine_table(page: Document, sine: SineResponse, linear: Loop, unit: str, before: SineResponse | None = None) -> None:
    """The nonlinear model's response beside the linear one's, and beside an earlier one."""
    page.text(f"Stepped sines with an amplitude of {sine.amplitude:.5g} {pretty_unit(unit)}".strip() + ":")
    expected = linear.at(sine.omega)
    lags = sine.phase_deg + np.angle(expected / np.where(sine.response == 0, 1, sine.response), deg=True)
    columns = {"Frequency [rad/s]": sine.omega, "Gain": sine.gain, "Phase [°]": sine.phase_deg}
    columns |= {"Distortion": sine.distortion, "Linear gain": np.abs(expected), "Linear phase [°]": lags}
    columns |= {"Gain before": before.gain, "Phase before [°]": before.phase_deg} if before else {}
    page.table(list(columns), [[float(f"{value:.4g}") for value in row] for row in zip(*columns.values(), strict=True)])


def _response(page: Document, model: LinearModel, name: str, output: str, sine: SineResponse | None) -> None:
    page.heading(f"From {name} to {output}")
    curve = Loop(model[output, name])
    if not len(curve.channel.A):
        page.text(f"A plain gain of {curve.channel.D:.6g}." if curve.channel.D else "The input has no effect here.")
        if sine is None:
            return
    page.figure(draw_bode(blank_figure(), {"linear": curve}, sine), "Bode plot")
    if sine:
        sine_table(page, sine, curve, model.point.unit(name))
    units = [pretty_unit(model.point.unit(signal)) or "1" for signal in (output, name)]
    page.figure(
        draw_step(blank_figure(), curve.channel, f"{units[0]} for a step of 1 {units[1]}".removesuffix(" 1")),
        "Step response",
    )
    figure_table(page, {"Step response": transient(model[output, name])})
