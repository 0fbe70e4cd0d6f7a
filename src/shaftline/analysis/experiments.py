"""Steps and sines on the nonlinear model, about an operating point."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from shaftline.compiler.probes import FREQUENCY, SMOOTH, START
from shaftline.model import Component, ModelError, presentation, units
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array, Complex
from shaftline.runtime.compiled_model import Selection
from shaftline.runtime.failures import warn
from shaftline.runtime.native import Solver
from shaftline.runtime.progress import ProgressDisplay
from shaftline.runtime.result import Result, forget_origin, shift_time, start_courses_at
from shaftline.runtime.settings import check_settings

from .analysis_model import Probed, declaration_of, names_of
from .operating_points import OperatingPoint, Recipe, Where, recipe_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = 128
"""The number of output rows in each period of a sine."""
_MOST_PERIODS = 2048
_FIRST_PERIODS = 16
"""The length of the first run of a sine. It doubles until the answer repeats, up to `_MOST_PERIODS`."""
_REPEATS = 2e-4
"""Relative. The first harmonics of two successive quarters of a run agree this well once the answer is periodic."""
_ROUNDING = 1e-12
"""Relative to a signal's size. A harmonic that changes by less has only rounding in it."""
_LONGEST_PHASE = 0.37
"""In rad of the sine: the solver's longest step. It is no simple share of a period, so no sine is stepped over."""
_STEP_ROWS = 2000
"""The number of output intervals of a step test."""


class Experiment:
    """A system at an operating point, with one input cut from its source. `probed` has a probe at each cut."""

    def __init__(
        self,
        system: Component,
        probed: Probed,
        recipe: Recipe,
        name: str,
        openings: Sequence[str] = (),
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        recipe = recipe.within(probed.model.flat.experiment)
        self._system, self.probed, self._recipe, self._changes = system, probed, recipe, dict(changes or {})
        if name in probed.model.flat.whole_signals():
            raise ModelError(f"'{name}' takes only whole numbers, so nothing can be added to it", "input")
        self.probe, self._name = probed.probes[name], name
        # The energy balance lacks what a probe on a port supplies, and the beginning of a run that is resumed.
        self._balances = not recipe.steady and declaration_of(system, name) is not None
        with recipe.reach(system, probed, changes, linear=False) as placed:
            self._recipe = OperatingPoint(recipe, placed)._recipe
            placed.open([name, *openings])
            self.time, self._point, self.doubts = placed.time, placed.point.copy(), placed.doubts
            self.doubts += [
                f"the source of {other} does not give its value at the operating point, so an offset is added to it, "
                "which moves the limits too. Hold the set point as well, or put it among the openings"
                for other in placed.mismatched
                if other not in (name, *openings)
            ]
        self._point[probed.inputs[SMOOTH]] = 0

    @classmethod
    def of(cls, system: Component, name: str, at: Where, openings: str | Iterable[str]) -> Experiment:
        """Set up an experiment from the arguments of a public function."""
        recipe, cut = recipe_of(at), names_of(openings, "openings")
        probed = Probed(system, recipe.probes(system) | dict.fromkeys(cut, "openings") | {name: "input"})
        return cls(system, probed, recipe, name, cut)

    def size(self, value: Any, key: str) -> float:
        """Convert a change of the input to SI. A change of 2 degC is one of 2 K."""
        zero = f"0 {units.unit_of(value)}" if units.unit_of(value) else 0
        with inside(key):
            given, none = (checked_si(v, self.probed.units[self._name], "value") for v in (value, zero))
        return given - none

    def run(
        self,
        duration: float,
        interval: float,
        outputs: Sequence[str],
        step: float,
        wave: Mapping[str, float],
        *,
        followed: Sequence[str] = (),
        frozen: bool = False,
    ) -> Result:
        """Simulate from the operating point. A steady state is resumed, and the run up to a snapshot is repeated.

        Args:
            duration: How long to run after the operating point, in seconds.
            interval: The time between output rows, in seconds.
            outputs: The signals to record.
            step: What is added to the input, in SI.
            wave: The probe's parameters for a sine, which are its frequency and amplitude. Empty for no sine.
            followed: The signals whose course between the rows is kept.
            frozen: Whether the sources stand still in a run from a steady state.
        """
        probed, recipe, point = self.probed, self._recipe, self._point.copy()
        point[probed.inputs[self.probe.added]] += step
        has_fmus = bool(probed.model.flat.externals)
        if recipe.steady and has_fmus:
            return self._after_settling(duration, interval, probed.model.select(outputs, followed), point, wave)
        own = {} if recipe.steady else recipe.settings
        settings = {"start_time": self.time if recipe.steady else None, **own, "stop": self.time + duration}
        if wave:
            settings["max_step"] = min(check_settings(**settings).native.max_step, _LONGEST_PHASE / wave[FREQUENCY])
        if has_fmus and not {"communication_step", "coupling_tolerance"} & settings.keys():
            settings["communication_step"] = min(interval / 2, check_settings(**settings).interval)
        run = check_settings(**settings)._replace(start_time=self.time, interval=interval)
        run.native.frozen = frozen and recipe.steady
        with probed.running(run, {**self._changes, START: self.time, **wave}, outputs, followed) as simulation:
            solver = simulation.solver
            if recipe.steady:
                simulation.check(solver.resume(self.time, point))
                simulation.advance(run.stop)
            else:
                simulation.run = check_settings(**settings)
                solver.last_inputs = self._probe_inputs(point, solver)
                probed.finish(simulation)
            result = simulation.result(finished=self._balances)
        start_courses_at(result, self.time)
        self.doubts += result.warnings
        forget_origin(result)
        return result

    def _after_settling(
        self, duration: float, interval: float, selection: Selection, point: Array, wave: Mapping[str, float]
    ) -> Result:
        """Go on with the run that settles, since FMUs cannot be put at a point. Its sources stay frozen."""
        recipe, probed = self._recipe, self.probed
        settling = recipe.settling(self._system, probed, self._changes)
        if wave and "communication_step" not in recipe.settings:
            settings = {**recipe.settings, "communication_step": min(interval / 2, settling.step)}
            settling = replace(recipe, settings=settings).settling(self._system, probed, self._changes)
        with settling.at_rest(list(selection.places)) as master:
            simulation, start = master.simulation, master.time
            simulation.record(
                simulation.run._replace(start_time=start, stop=start + duration, interval=interval), selection
            )
            inputs = simulation.solver.last_inputs = self._probe_inputs(point, simulation.solver)
            place = len(inputs) - len(probed.program.states) - len(probed.inputs) + probed.inputs[self.probe.added]
            level = inputs[place]
            master.exchange()
            master.record_from_here()
            while wave and master.time < simulation.run.stop:
                middle = master.time - start + master.step_length / 2
                inputs[place] = level + wave[self.probe.amplitude] * math.sin(wave[FREQUENCY] * middle)
                master.exchange()
                master.step()
            master.finish()
            result = simulation.result(finished=False)
        shift_time(result, self.time - start)
        forget_origin(result)
        self.doubts += result.warnings
        return result

    def _probe_inputs(self, point: Array, solver: Solver) -> Array:
        """Return the entries of a point that are the probes' inputs."""
        return point[: len(self.probed.program.states) + len(self.probed.inputs)][-len(solver.last_inputs) :]


def step_test(
    system: Component,
    input: str,
    size: Any,
    duration: float | str,
    outputs: str | Iterable[str] = (),
    *,
    at: Where = None,
    openings: str | Iterable[str] = (),
) -> Result:
    """Step an input of the nonlinear model from its value at an operating point, and simulate the response.

    Args:
        system: The system, or a single component.
        input: The signal to step, which is cut from its source, or the torque or force on a port.
        size: The height of the step, in the input's SI unit or with a unit of its own.
        duration: How long to simulate after the step, in seconds.
        outputs: The signals to record. By default all are.
        at: The operating point: one from `trim` or `snapshot`, the time of a snapshot in seconds, or "steady". By
            default it is the start of a simulation.
        openings: Further signals that are cut from their sources, and keep their values at the operating point.

    Returns:
        The result, from the time of the operating point on. Its values are absolute, and not deviations.

    Raises:
        ModelError: A name is unknown, or a value has the wrong unit.
        SimulationError: The operating point cannot be reached, or the simulation fails.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import blocks
        >>> plant = sl.System()
        >>> source = plant.add("source", blocks.Constant(k=3))
        >>> lag = plant.add("lag", blocks.FirstOrder(k=2, T=0.5))
        >>> plant.connect("source.y", "lag.u")
        >>> result = analysis.step_test(plant, "lag.u", 1, "5 s", "lag.y", at="steady")
        >>> result["lag.y"][[0, -1]].round(2).tolist()
        [6.0, 8.0]
    """
    experiment = Experiment.of(system, input, at, openings)
    with inside("duration"):
        seconds = checked_si(duration, "s", "duration", above=0)
    probed = experiment.probed
    names = names_of(outputs, "outputs") or [name for name in probed.model.recorded if name in probed.units]
    result = experiment.run(seconds, seconds / _STEP_ROWS, names, experiment.size(size, "size"), {})
    result.warnings = list(dict.fromkeys(experiment.doubts))
    warn(result.warnings)
    return result


@dataclass(frozen=True)
class SineResponse:
    """A frequency response that was measured on the nonlinear model. `stepped_sine` returns one.

    Attributes:
        input: The signal that the sine was added to.
        output: The signal that was measured.
        amplitude: The sine's amplitude, in the input's SI unit.
        omega: The frequencies in rad/s, ascending.
        response: At each frequency, the output's first harmonic divided by the input's, as a complex number.
        distortion: At each frequency, the root mean square of all else in the output, divided by that of its first
            harmonic.
        warnings: What is in doubt about the response, in words.
    """

    input: str
    output: str
    amplitude: float
    omega: Array
    response: Complex
    distortion: Array
    warnings: list[str]

    @property
    def gain(self) -> Array:
        """The ratio of the output's amplitude to the input's, at each frequency."""
        return np.abs(self.response)

    @property
    def phase_deg(self) -> Array:
        """The output's phase lead in degrees, unwrapped from the lowest frequency up."""
        return np.degrees(np.unwrap(np.angle(self.response)))

    def plot(self, *, linear: Any = None, ax: Any = None) -> Figure:
        """Draw a Bode plot of the measured points.

        Args:
            linear: A linear model with one input and one output, whose curve is drawn for comparison.
            ax: The matplotlib axes to draw into, as a list with one for each panel; by default a new figure.

        Returns:
            The Matplotlib figure.
        """
        return presentation.plot("stepped sines", self, linear, ax=ax)


def stepped_sine(
    system: Component,
    input: str,
    output: str,
    omega: Any,
    amplitude: Any,
    *,
    at: Where = None,
    openings: str | Iterable[str] = (),
) -> SineResponse:
    """Measure the frequency response of the nonlinear model, with one sine after another.

    Each sine is added to the input's value at the operating point, and runs until the response repeats.

    Args:
        system: The system, or a single component.
        input: The signal to excite, which is cut from its source, or the torque or force on a port.
        output: The signal to measure.
        omega: One frequency or several, in rad/s or with a unit, as in "4 Hz".
        amplitude: The sine's amplitude, in the input's SI unit or with a unit of its own.
        at: The operating point: one from `trim` or `snapshot`, the time of a snapshot in seconds, or "steady". By
            default it is the start of a simulation.
        openings: Further signals that are cut from their sources, and keep their values at the operating point.

    Returns:
        The gain, phase and distortion at each frequency. A warning names any at which the response did not repeat.

    Raises:
        ModelError: A name is unknown, the amplitude is zero, or no frequency is given.
        SimulationError: The operating point cannot be reached, or a simulation fails.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import blocks
        >>> plant = sl.System()
        >>> source = plant.add("source", blocks.Constant(k=3))
        >>> lag = plant.add("lag", blocks.FirstOrder(k=2, T=0.5))
        >>> plant.connect("source.y", "lag.u")
        >>> sines = analysis.stepped_sine(plant, "lag.u", "lag.y", omega=2, amplitude=0.1, at="steady")
        >>> sines.gain.round(2).tolist(), sines.phase_deg.round().tolist()
        ([1.41], [-45.0])
    """
    experiment = Experiment.of(system, input, at, openings)
    size, doubts = experiment.size(amplitude, "amplitude"), experiment.doubts
    with inside("omega"):
        given = [omega] if isinstance(omega, str) or np.ndim(omega) == 0 else list(omega)
        omegas = np.unique([checked_si(value, "rad/s", "frequency", above=0) for value in given])
    if not size or not len(omegas):
        raise ModelError("a stepped sine needs an amplitude and a frequency", "omega" if size else "amplitude")
    if output not in experiment.probed.units:
        experiment.probed.row(output, "output")
    answers = []
    with ProgressDisplay() as display:
        for each in omegas:
            answer, distortion, repeats = _harmonic(experiment, output, float(each), size)
            answers.append((answer / size, distortion))
            if not repeats:
                doubts.append(f"at {each:.4g} rad/s, {output} did not become periodic within {_MOST_PERIODS} periods")
            display(len(answers) / len(omegas))
    doubts = list(dict.fromkeys(doubts))
    warn(doubts)
    response, distortions = (np.array(column) for column in zip(*answers, strict=True))
    return SineResponse(input, output, size, omegas, response, distortions, doubts)


def _harmonic(experiment: Experiment, output: str, omega: float, amplitude: float) -> tuple[complex, float, bool]:
    """Compare the last quarter of a run with the one before, and run longer until they agree.

    Returns:
        The output's first harmonic, its distortion, and whether the two quarters did agree.
    """
    period, periods = math.tau / omega, _FIRST_PERIODS
    wave = {FREQUENCY: omega, experiment.probe.amplitude: amplitude}
    while True:
        values = experiment.run(periods * period, period / _ROWS, [output], 0.0, wave)[output][:-1]
        quarters = values.reshape(4, -1)[2:]
        angle = math.tau / _ROWS * np.arange(quarters.shape[1])
        # A slow drift, as of an angle, would leak into the sine. The periods' means show it, free of all harmonics.
        means = quarters.reshape(2, -1, _ROWS).mean(axis=2)
        drifts = np.polyfit(np.arange(means.shape[1]), means.T, 1)[0]
        level = quarters - np.outer(drifts, angle / math.tau)
        level -= level.mean(axis=1, keepdims=True)
        before, last = 2j * (level * np.exp(-1j * angle)).mean(axis=1)
        repeats = abs(last - before) <= _REPEATS * abs(last) + _ROUNDING * np.abs(values).max()
        if repeats or periods >= _MOST_PERIODS:
            rest = level[1] - (last * np.exp(1j * angle)).imag
            return complex(last), float(math.sqrt(2) * rest.std() / (abs(last) or 1)), bool(repeats)
        periods *= 2
