"""A system that is built once, and then tried with one set of gains after another."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shaftline.analysis.analysis_model import Probed, Settled, loosened
from shaftline.analysis.delayed_state_space import Matrices
from shaftline.analysis.discretization import NotSampledError
from shaftline.analysis.experiments import Experiment
from shaftline.analysis.instability import growing_states, whole_system
from shaftline.analysis.linear_equations import Derived, derive
from shaftline.analysis.linear_models import has_gain, loop_at, why_no_gain
from shaftline.analysis.operating_points import OperatingPoint, Recipe, recipe_of
from shaftline.analysis.stability_margins import Loop
from shaftline.analysis.step_metrics import transient
from shaftline.compiler.flatten import flatten
from shaftline.model import Component, ModelError
from shaftline.model.errors import join, listing, nearest
from shaftline.model.system import inside
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.held_solver import Placed
from shaftline.runtime.result import Result, course_of, courses_of
from shaftline.runtime.run_queue import Crew, RunQueue, Ticket
from shaftline.runtime.settings import Run, check_settings
from shaftline.runtime.step_response import jumps_of, limit_flags, time_in_saturation

from .assessment import Assessment, Trial
from .goals import Goals
from .known_states import KnownStates
from .loops import DECOUPLER_GAINS, ControlLoop, label
from .responses import Loading, Response, Standard, steps_of

_STEP_TEST_LENGTH = 50
"""The default duration of a step test, in seconds, is this divided by the loop's crossover frequency in rad/s."""
_STEP_TEST_ROWS = 1000
"""The number of output intervals in a step test. They serve its plot."""
_GENTLER = 0.1
"""If a plant with FMUs does not settle under the present gains, it is tried again with this share of them."""
_SWEPT_MARGINS = ("gain_margin", "disk_margin", "sensitivity_peak")
"""These take longer to compute than the phase and delay margins. A search leaves them out unless a goal needs them."""
_LEAST_EXCHANGES = 1000
"""With FMUs, the interval is the default communication step. It is shortened to give at least this many in a run."""


class Conditions(NamedTuple):
    """Where gains are tried. The fields are the arguments of `tune`, where `points` is called `at`."""

    points: Mapping[str, Recipe]
    cases: Mapping[str, Mapping[str, Any]]
    variants: Mapping[str, Mapping[str, Any]]
    delay: float
    settings: Mapping[str, Any]


class ClosedLoop:
    """A system on which any values of some parameters can be tried, without building it again.

    Any dead time is built in where each loop's measurement arrives at its controller.

    Args:
        system: The closed loop.
        loops: The loops of its controllers.
        names: The parameters that are tuned.
        conditions: The operating points, cases and variants, and the settings of the runs.
        goals: These decide which signals are recorded, and which margins and step tests are needed.
    """

    def __init__(
        self, system: Component, loops: list[ControlLoop], names: Sequence[str], conditions: Conditions, goals: Goals
    ) -> None:
        self._system = system
        self._goals = goals
        self.loops = loops
        self.delay = conditions.delay
        self._variants = {"": {}, **conditions.variants}
        self.needs_swept_margins = any(map(goals._has_limit, _SWEPT_MARGINS))
        self._distinct = {loop.measured: loop for loop in loops}
        """One loop for each measurement. The two gain sets of a scheduled controller share theirs."""
        self._inner = {loop.measured for loop in loops if loop.opened}
        """The loops whose set point comes from an outer loop."""
        self._settled: dict[object, Settled] = {}
        signals = [name for loop in loops for name in (loop.setpoint, loop.measured, *loop.actuators)]
        openings = [name for loop in loops for name in loop.opened]
        probes = dict.fromkeys([*signals, *openings], "controller")
        dead_times = dict.fromkeys(self._distinct, self.delay)
        for recipe in conditions.points.values():
            probes |= recipe.probes(system)
        self._probed = Probed(system, probes, dead_times=dead_times)
        self.values = self._probed.parameters()
        """All parameters of the system, in SI."""
        self.present = {name: self._number(name) for name in names}
        """The present values of the parameters that are tuned."""
        if self.present.keys() - self._probed.model.parameters.keys():  # some are not yet run-time values
            self._probed = Probed(system, probes, self.present, dead_times)
        self._known_states = KnownStates(self._probed)
        gains = {name for loop in loops for pair in loop.gains for name in pair}
        self._tunes_only_gains = self.present.keys() <= gains and not self._probed.model.flat.iterates
        """Any other parameter, and any initial equation, might set a discrete variable at the start."""
        self._model = CompiledModel(loosened(flatten(system, dead_times=dead_times), self.present))
        self.has_fmus = bool(self._model.flat.externals)
        self._run = self._checked(conditions.settings)
        self.points = {
            name: recipe.with_settings(self._run.given) if self._run and self.has_fmus else recipe
            for name, recipe in conditions.points.items()
        }
        self._check_names(conditions)
        pairs = itertools.product((conditions.cases or {"": {}}).items(), self._variants.items())
        self._cases = {label(case, variant): {**first, **second} for (case, first), (variant, second) in pairs}
        """The changes of each run, by its case and variant."""
        self._flags = limit_flags(self._model.units)
        self._loads = {measured: self._loads_on(loop) for measured, loop in self._distinct.items()}
        self._all_loads = [name for loads in self._loads.values() for name in loads]
        self._outputs = list(dict.fromkeys([*signals, *self._flags, *goals.effort, *goals.load, *self._all_loads]))

    @property
    def model(self) -> CompiledModel:
        """The model of the nonlinear runs."""
        return self._model

    @property
    def units(self) -> dict[str, str]:
        """The SI units of the signals and the tuned parameters, with "" where the model does not fix one."""
        return self._model.units | {name: self._model.values.unit_of(name) for name in self.present}

    @property
    def signal_units(self) -> dict[str, str]:
        """The units of the signals, as far as they follow from the model or from its blocks with a gain of 1."""
        return self._model.units | self._model.values.likely_units()

    @property
    def shown_units(self) -> dict[str, str]:
        """The units of the tuned parameters, as they are printed."""
        return {name: self._model.values.shown_unit(name) for name in self.present}

    def plant(
        self,
        point: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        openings: Sequence[str],
        parameters: Mapping[str, float],
    ) -> Matrices:
        """Linearise from some actuators to some measurements, without the added dead time."""
        sources = [self._probed.model.flat.undelayed.get(name, name) for name in outputs]
        with self._reach(point, parameters) as placed:
            return derive(placed, inputs, sources, openings, True, brief=True).reduced()

    def limited_at(self, point: str, parameters: Mapping[str, float]) -> list[str]:
        """Return the parts that are at a limit at an operating point."""
        with self._reach(point, parameters) as placed:
            return derive(placed, [], [], [], True, brief=True).limited

    def value_at(self, point: str, signal: str, parameters: Mapping[str, float]) -> float:
        """Return a signal's value at an operating point."""
        with self._reach(point, parameters) as placed:
            return placed.value(signal)

    def linear_models(self, point: str, changes: Mapping[str, Any]) -> dict[str, Matrices | None]:
        """Linearise each loop, opened as for its margins, by its measurement; and under "" the whole closed system.

        The whole system is None if it has no linear model.
        """
        with self._reach(point, changes, brief=True) as placed:
            models: dict[str, Matrices | None] = {"": None}
            models |= {name: _opened(placed, loop, brief=True)[0] for name, loop in self._distinct.items()}
            with contextlib.suppress(ModelError):
                models[""] = whole_system(placed)
            return models

    def open_loops(self, point: str, variant: str, parameters: Mapping[str, float]) -> dict[str, Matrices]:
        """Linearise each loop, opened as for its margins, by its measurement."""
        with self._reach(point, {**self._variants[variant], **parameters}, brief=True) as placed:
            return {name: _opened(placed, loop, brief=True)[0] for name, loop in self._distinct.items()}

    @property
    def run_count(self) -> int:
        """The number of runs for one set of values."""
        return len(self._cases)

    @property
    def places(self) -> list[tuple[str, str]]:
        """Each operating point with each variant, by their names."""
        return list(itertools.product(self.points, self._variants))

    def blank(self, parameters: Mapping[str, float]) -> Assessment:
        """Begin the assessment of some values, with no figures yet."""
        return Assessment(dict(parameters), _loads=self._loads)

    def assess(self, parameters: Mapping[str, float]) -> Assessment:
        """Compute all figures of some values: the margins, the linear step responses and the runs."""
        found = self.blank(parameters)
        for point, variant in self.places:
            self.linearise(found, point, variant, thorough=True)
        if self._run:
            with self.queue(1, Crew(), thorough=True) as queue:
                self.add_runs(found, queue, self.begin_runs(queue, parameters))
        self.add_step_tests(found)
        for key, trial in found._trials.items():
            saturation = time_in_saturation(trial.result, trial.result.time[0])
            found.transients[key] = trial.response.transient(saturation)
        return found

    def linearise(self, found: Assessment, point: str, variant: str, *, thorough: bool = False) -> None:
        """Add the margins at one place; if `thorough`, also step responses, hidden instability and all warnings."""
        try:
            with self._reach(point, {**self._variants[variant], **found.parameters}, brief=not thorough) as placed:
                found._doubts += placed.doubts
                keys = {label(name, point, variant): loop for name, loop in self._distinct.items()}
                for key, loop in keys.items():
                    self._add_margins(found, key, loop, placed, thorough)
                if thorough and all(found.margins[key].stable for key in keys):
                    self._check_whole_system(found, label("the whole system", point, variant), placed)
        except SimulationError as error:
            found.failures.append(f"{label('the operating point', point, variant)}: {error}")

    def queue(self, sets: int, crew: Crew, *, thorough: bool = False) -> RunQueue:
        """Make a queue for the runs of some sets of values. Unless `thorough`, they record only what the goals need."""
        assert self._run is not None
        run, outputs = self._run, self._outputs
        loops = [loop for loop in self._distinct.values() if not loop.opened]
        followed = [*(name for loop in loops for name in (loop.measured, loop.setpoint)), *self._goals.effort]
        followed += self._all_loads
        if thorough or self._goals._has_limit("time_in_saturation"):
            followed += self._flags
        if not thorough and not self.has_fmus:
            run, outputs = run._replace(interval=run.stop - run.start_time), followed
        selection = self._model.select(dict.fromkeys(outputs), dict.fromkeys(followed))
        return RunQueue(self._model, run, selection, sets * self.run_count, crew)

    def begin_runs(self, queue: RunQueue, parameters: Mapping[str, float]) -> dict[str, Ticket]:
        """Add a run for each case and variant to a queue."""
        return {key: queue.add({**changes, **parameters}) for key, changes in self._cases.items()}

    def add_runs(self, found: Assessment, queue: RunQueue, tickets: Mapping[str, Ticket]) -> None:
        """Finish those runs, and add them to `found`, which has its margins already."""
        loops = [loop for loop in self._distinct.values() if not loop.opened]
        for key, ticket in tickets.items():
            result = queue.outcome(ticket)
            if isinstance(result, SimulationError):
                found.failures.append(f"{key or 'the run'}: {result}")
                continue
            found.results[key] = result
            found._doubts += result.warnings
            found._doubts += [f"{name} {course.caveat}" for name, course in courses_of(result).items() if course.caveat]
            for loop in loops:
                response = self._response(loop, result, found)
                found._trials[label(loop.measured, key)] = Trial(loop.measured, response, result)
                found._iae[loop.measured] = found._iae.get(loop.measured, 0.0) + response.iae

    def add_step_tests(self, found: Assessment) -> None:
        """Step each set point that has a `step` goal, from each operating point and with the outer loops open."""
        if self._run is None:
            return
        tested = {name: keys for name, keys in self._goals.loops.items() if "step" in keys}
        for (name, keys), point, variant in itertools.product(tested.items(), self.points, self._variants):
            if (margins := found.margins.get(label(name, point, variant))) is None:
                continue
            loop, key = self._distinct[name], label(name, "step test", point, variant)
            if "duration" in keys:
                duration = keys["duration"]
            elif margins.phase_margin_at:
                duration = _STEP_TEST_LENGTH / margins.phase_margin_at
            else:
                duration = self._run.stop - self._run.start_time
            changes = {**self._variants[variant], **found.parameters}
            outputs = list(dict.fromkeys([loop.measured, loop.setpoint, *loop.actuators, *self._flags]))
            try:
                test = Experiment(self._system, self._probed, self.points[point], loop.setpoint, changes=changes)
                if not (step := test.size(keys["step"], f"goals.loops.{name}.step")):
                    raise ModelError("a step cannot be zero", f"goals.loops.{name}.step")
                result = test.run(
                    duration, duration / _STEP_TEST_ROWS, outputs, step, {}, followed=outputs, frozen=True
                )
            except SimulationError as error:
                found.failures.append(f"{key}: {error}")
                continue
            courses = course_of(result, loop.measured), course_of(result, loop.setpoint)
            # With the outer loop open, its plant drifts away and may leave the inner loop a lasting error.
            response = Response(*courses, np.zeros(0), Standard(self._goals.band, allows_offset=True), Loading())
            found._trials[key] = Trial(name, response, result, is_step_test=True)

    @contextlib.contextmanager
    def _reach(self, point: str, changes: Mapping[str, Any], *, brief: bool = False) -> Iterator[Placed]:
        """Bring the model to an operating point, with some parameters changed, and keep it there for a while."""
        recipe = self.points[point]
        if self.has_fmus and recipe.steady:
            with self._probed.revisited(self._settle(point, changes), changes) as placed:
                placed.closes_play = recipe.close_backlash
                yield placed
            return
        key = point, repr({name: value for name, value in changes.items() if name not in self.present})
        may_recur = brief and recipe.steady and self._tunes_only_gains
        with contextlib.ExitStack() as stack:
            if may_recur and (known := self._known_states.revisit(key, changes, stack)):
                known.closes_play = recipe.close_backlash
                yield known
                return
            placed = stack.enter_context(recipe.reach(self._system, self._probed, changes, brief=brief))
            if recipe.steady and recipe.guess is None:  # later searches start from this steady state
                self.points[point] = recipe_of(OperatingPoint(recipe, placed), recipe.close_backlash)
            if may_recur:
                self._known_states.note(key, placed)
            yield placed

    def _settle(self, point: str, changes: Mapping[str, Any]) -> Settled:
        """Find the steady state of a system with FMUs by simulation, or reuse one that was found before.

        Under integral action the steady state is the same for all gains, so the FMUs are measured only once. For the
        same reason, gains that do not let the system settle may be replaced by gentler ones.
        """
        recipe = self.points[point]
        pairs = [pair for loop in self.loops for pair in loop.gains]
        gains, decouplers = {}, set()
        if all(changes[ki] for _, ki in pairs):
            gains = {name: changes[name] for pair in pairs for name in pair}
            decouplers = {join(loop.controller, name) for loop in self.loops for name in DECOUPLER_GAINS}
        key = point, repr({name: value for name, value in changes.items() if name not in {*gains, *decouplers}})
        if key not in self._settled:
            try:
                settled = recipe.settling(self._system, self._probed, changes).settled(linear=True)
            except SimulationError:
                if not gains or recipe.free:
                    raise
                gentler = {name: _GENTLER * value for name, value in gains.items()}
                settled = recipe.settling(self._system, self._probed, {**changes, **gentler}).settled(linear=True)
            self._settled[key] = settled
        return self._settled[key]

    def _add_margins(self, found: Assessment, key: str, loop: ControlLoop, placed: Placed, thorough: bool) -> None:
        """Add one loop's margins at one operating point to `found`, and if `thorough` its linear step response."""
        matrices, derived = _opened(placed, loop, brief=not thorough)
        # Where an FMU's response was measured by experiment, it is known only up to some frequency.
        known_up_to = min((slopes.measured_up_to for slopes in placed.slopes if slopes.measured_up_to), default=0.0)
        open_loop = Loop(matrices, measured=bool(known_up_to))
        found._loops[key] = open_loop
        found._measured[key] = loop.measured
        found.margins[key] = open_loop.margins(brief=not (thorough or self.needs_swept_margins))
        if not found.margins[key].stable:
            found._growth[key] = float(open_loop.closed_poles.real.max(initial=0))
        if not (len(open_loop.channel.A) or open_loop.channel.D):
            no_gain = f"has no gain at this operating point{why_no_gain(derived)}"
            found._no_margins[key] = f"the loop {no_gain}"
            found._doubts.append(f"the loop through {key} {no_gain}")
        elif known_up_to and abs(open_loop.at(known_up_to)[0]) > 1:
            found.failures.append(
                f"the loop through {key} reaches beyond {known_up_to:.3g} rad/s, up to which its FMU was measured. "
                "Shorten communication_step"
            )
        if not thorough:
            return
        found._doubts += derived.doubts
        closed = derive(placed, [loop.setpoint], [loop.measured], loop.opened, True, brief=True)
        found.linear[key] = transient(closed.reduced(), target=1)
        # If a change of the set point comes back to its own source, an outer loop supplies it.
        source = placed.probed.probes[loop.setpoint].returned
        if source and has_gain(derive(placed, [loop.setpoint], [source], [], True, brief=True).reduced()):
            self._inner.add(loop.measured)

    @staticmethod
    def _check_whole_system(found: Assessment, where: str, placed: Placed) -> None:
        """Look for unstable modes that no measurement sees or no actuator moves. No loop's margins show those."""
        try:
            if states := growing_states(placed):
                found._growing[where] = listing(states)
        except ModelError as error:
            found._doubts.append(f"outside the loops, the stability of {where} is not known: {error.cause}")

    def _loads_on(self, loop: ControlLoop) -> list[str]:
        """List the loads of one loop. Its own set point is none of them, under whichever name it is given."""
        names = self._goals._given("load", loop.measured)
        columns = self._model.select([loop.setpoint, *names]).places
        return [name for name in names if columns[name][0] != columns[loop.setpoint][0]]

    def _response(self, loop: ControlLoop, result: Result, found: Assessment) -> Response:
        """Divide one loop's run at the steps of its set point and its loads."""
        alike = (other for other in self.loops if other.measured == loop.measured)
        has_no_integral = not any(found.parameters[ki] for other in alike for _, ki in other.gains)
        own_margins = [margins for key, margins in found.margins.items() if found._measured[key] == loop.measured]
        crossover = max((margins.phase_margin_at or 0.0 for margins in own_margins), default=0.0)
        reaction = 1 / crossover if crossover else 0.0
        loads = {name: course_of(result, name) for name in self._loads[loop.measured]}
        steps = {time for name, load in loads.items() for time in steps_of(load, jumps_of(result, name), reaction)}
        acts_from_the_start = any(load.first or load.terms[1:, 0].any() for load in loads.values())
        loading = Loading(sorted(steps), acts_from_the_start)
        jumps = None if loop.measured in self._inner else jumps_of(result, loop.setpoint)
        measured, setpoint = course_of(result, loop.measured), course_of(result, loop.setpoint)
        standard = Standard(self._goals.band, has_no_integral, reaction)
        return Response(measured, setpoint, jumps, standard, loading, self.delay)

    def _checked(self, settings: Mapping[str, Any]) -> Run | None:
        """Check the settings of the runs. Without a stop time there are no runs, and this returns None."""
        if "stop" not in settings:
            return None
        run = check_settings(**settings)
        longest = (run.stop - run.start_time) / _LEAST_EXCHANGES
        is_coarse = self.has_fmus and run.interval > longest and "communication_step" not in run.given
        return check_settings(**{**settings, "interval": longest}) if is_coarse else run

    def _check_names(self, conditions: Conditions) -> None:
        """Check that the goals, cases and variants name only loops, signals and parameters that exist."""
        signals = self._model.units
        named_signals = {"effort": list(self._goals.effort), "load": self._goals.load}
        for measured, keys in self._goals.loops.items():
            if measured not in self._distinct:
                advice = f"A loop goes by its measurement: {listing(self._distinct)}"
                raise ModelError(f"'{measured}' is none of the loops that are tuned. {advice}", "goals.loops")
            named_signals[f"loops.{measured}.load"] = keys.get("load", ())
        for key, names in named_signals.items():
            for name in names:
                if name not in signals:
                    raise ModelError(f"the model has no signal '{name}'. {nearest(name, signals)}", f"goals.{key}")
        for key, sets in (("cases", conditions.cases), ("variants", conditions.variants)):
            for name, changes in sets.items():
                with inside(join(key, name)):
                    if not isinstance(changes, Mapping):
                        raise ModelError('expected values by name, such as { "load.J" = 2 }')
                    self._model.values.vector(changes)
                    for changed in changes:
                        if changed in self.present:
                            raise ModelError("this is being tuned, so it cannot be set here", changed)

    def _number(self, name: str) -> float:
        """Return the present value of a parameter that is to be tuned, or say why it cannot be."""
        if not isinstance(self.values.get(name), float):
            if name in self.values:
                cause = "a table cannot be tuned"
            else:
                cause = self._probed.model.values.why_not_a_parameter(name)
            raise ModelError(cause, join("goals.parameters", name))
        return float(self.values[name])


def _opened(placed: Placed, loop: ControlLoop, brief: bool) -> tuple[Matrices, Derived]:
    """Linearise a loop that is opened at its measurement.

    A loop with a clock in it has margins only at a sampled signal. So a continuous controller is opened at its output
    if that is sampled, or else with a sampled outer loop open.
    """
    places = [loop.measured, *loop.actuators] if len(loop.actuators) == 1 else [loop.measured]
    for signal in places:
        with contextlib.suppress(NotSampledError):
            return loop_at(placed, signal, loop.opened, True, brief=brief)
    try:
        return loop_at(placed, loop.measured, [loop.setpoint], True, brief=brief)
    except NotSampledError:
        why = f"{loop.controller} is continuous, but its loop has a sampled part within it, so it has no margins"
        raise ModelError(f"{why}. Give it that part's period", "controller") from None
