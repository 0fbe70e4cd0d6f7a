"""Tunes the controllers of a system, and verifies the gains on it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from shaftline.analysis.analysis_model import names_of
from shaftline.analysis.operating_points import Where, recipe_of
from shaftline.model import Component, ModelError, ShaftlineError, presentation
from shaftline.model.errors import join, listing
from shaftline.model.internal import all_parts, control_loops_of, experiment_of
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.units import pretty_unit
from shaftline.runtime.cores import one_blas_thread
from shaftline.runtime.failures import warn
from shaftline.runtime.progress import ProgressDisplay
from shaftline.runtime.settings import check_settings, with_defaults

from .assessment import Assessment
from .closed_loop import ClosedLoop, Conditions
from .designing import coupled_pairs, decoupled, designed
from .goals import Goals
from .loops import DECOUPLER_GAINS, ControlLoop, loops_of
from .rules import Gains, Rule
from .search import search
from .verdicts import Judge, Verdict

_MOST_REASONS = 5
"""An error message spells out this many faults, and only counts the others."""


@dataclass(frozen=True)
class Tuning:
    """The gains that `tune` found, with the figures and the verdicts that verify them.

    Attributes:
        parameters: The new values in SI, by dotted name.
        units: The unit of each of those values.
        gains: The same gains for each PI controller, by the dotted name of its Kp.
        before: How the system performs with its present gains.
        after: How it performs with the new gains.
        verdicts: A verdict for each goal in each place, and one for each loop that is unstable or does not settle.
        warnings: What the verdicts leave out or may have wrong.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import tuning
        >>> drive = sl.load_scenario("dc_drive").system
        >>> found = tuning.tune(drive, "controller", [tuning.MagnitudeOptimum(), tuning.Crossover(w_c=60)])
        >>> found.passed, round(found.parameters["controller.Kp2"], 2), found.units["controller.Kp2"]
        (True, 3.0, 'V/A')
    """

    parameters: dict[str, float]
    gains: dict[str, Gains]
    before: Assessment
    after: Assessment
    verdicts: list[Verdict]
    warnings: list[str]
    _loops: list[ControlLoop]
    _units: dict[str, str]
    units: dict[str, str] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether the system is stable, settles in every run, and meets every goal."""
        return self.after.stable and all(verdict.passed for verdict in self.verdicts)

    def __str__(self) -> str:
        lines = ["passed" if self.passed else "FAILED"]
        for name, value in self.parameters.items():
            lines.append(f"{name} = {value:.5g} {pretty_unit(self.units[name])}".rstrip())
        lines += self.after.failures
        lines += [f"{verdict.status}: {verdict}" if verdict.judged else str(verdict) for verdict in self.verdicts]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return presentation.html("tuning in a notebook", self)

    def apply(self, system: Component) -> None:
        """Give a system the new values.

        Args:
            system: The system that was tuned, or another with the same parameters. It is changed in place.

        Raises:
            ModelError: The system lacks one of the parameters.

        Example:
            >>> import shaftline as sl
            >>> from shaftline import tuning
            >>> drive = sl.load_scenario("dc_drive").system
            >>> found = tuning.tune(drive, "controller", [tuning.MagnitudeOptimum(), tuning.Crossover(w_c=60)])
            >>> found.apply(drive)
            >>> goals = tuning.Goals(phase_margin="55 deg", evaluations=0)
            >>> tuning.tune(drive, "controller", goals=goals, stop=1).before.parameters == found.parameters
            True
        """
        for name, value in self.parameters.items():
            system.set(name, value)


def tuned_loops(tuning: Tuning) -> list[ControlLoop]:
    """Return the loops of the controllers that were tuned, inner ones first."""
    return tuning._loops


def signal_units_of(tuning: Tuning) -> dict[str, str]:
    """Return the SI unit of each signal of the tuned system."""
    return tuning._units


class TuningError(ShaftlineError):
    """The system is unstable, a run does not settle, or a goal is missed or could not be judged.

    Attributes:
        tuning: The best gains that were found, with all their figures and verdicts.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import tuning
        >>> drive = sl.load_scenario("dc_drive").system
        >>> try:
        ...     tuning.tune(drive, "controller", goals=tuning.Goals(rise_time="1 ms", evaluations=0), stop=1)
        ... except tuning.TuningError as error:
        ...     print(error.tuning.verdicts[0].status)
        missed
    """

    def __init__(self, message: str, tuning: Tuning) -> None:
        super().__init__(message)
        self.tuning = tuning

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.tuning)


def tune(
    system: Component,
    controller: str | Iterable[str],
    rules: Rule | Sequence[Rule] = (),
    *,
    goals: Goals | None = None,
    at: Where | Mapping[str, Where] = "steady",
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    decouple: bool = False,
    delay: float | str = 0.0,
    close_backlash: bool = False,
    progress: bool | Callable[[float], object] = True,
    **settings: Any,
) -> Tuning:
    """Find the gains of PI controllers by rules, by goals, or by rules and then goals.

    The gains are verified by the stability margins of the linear model and, if you give a `stop` time, by simulating
    the nonlinear model. The system itself is left as it is: `Tuning.apply` gives it the new gains.

    Args:
        system: The closed loop, with its controllers.
        controller: The dotted name of a controller, or several. In a cascade, name the inner controller first.
        rules: A tuning rule for each loop, with inner loops first, or one rule for all loops.
        goals: The limits that the gains must keep, and how to search for such gains. Goals need a `stop` time.
        at: The operating point, as for `analysis.linearize`, or several by name. Rules design at the first point. The
            two gain sets of a ScheduledDualPI are designed at the first two.
        cases: For each named run of the nonlinear model, the parameters and start values that set it up. The default
            is one run of the system as it is.
        variants: Named sets of parameter changes. All points and cases are tried again under each.
        decouple: Whether to set the decoupler of a CoupledDualPI from the plant's static gains.
        delay: A dead time that the model lacks, in seconds. Every measurement reaches its controller that much later,
            in the rules, the margins and the runs alike.
        close_backlash: Whether the linear models treat each open backlash as if it were in contact.
        progress: Whether a search shows its progress, or a function that is called with the fraction done.
        **settings: The settings of `Model.simulate`, such as `stop` in seconds. Without any, nothing is simulated,
            unless the model is from `load_modelica`, whose `experiment` annotation gives those that are left out.

    Returns:
        The new gains, with the figures and verdicts that verify them.

    Raises:
        TuningError: The system is unstable, a run does not settle, or a goal is missed or could not be judged.
        ModelError: An argument is wrong, or a rule does not suit its plant.
        SimulationError: An operating point at which a rule is to design cannot be reached.

    Example:
        Tune the current loop of a DC drive, and then the speed loop around it.

        >>> import shaftline as sl
        >>> from shaftline import tuning
        >>> drive = sl.load_scenario("dc_drive").system
        >>> rules = [tuning.MagnitudeOptimum(), tuning.Crossover(w_c=60, phase_margin="50 deg")]
        >>> found = tuning.tune(drive, "controller", rules, stop=1)
        >>> round(found.after.margins["controller.u_m1"].phase_margin_deg)
        50
    """
    loops = loops_of(system, names_of(controller, "controller"))
    if not loops:
        candidates = listing(path for path, part in all_parts(system) if path and control_loops_of(part))
        cause = f"name a controller, out of {candidates}" if candidates else "name a controller. The model has none"
        raise ModelError(cause, "controller")
    settings = with_defaults(experiment_of(system), settings)
    if not isinstance(goals, Goals | None):
        raise ModelError('expected tuning.Goals, as in tuning.Goals(overshoot="5 %")', "goals")
    for key, sets in (("cases", cases), ("variants", variants)):
        if not isinstance(sets, Mapping | None):
            raise ModelError('expected changes by name, such as { "heavy": { "load.J": 2 } }', key)
    chosen = _one_for_each(loops, rules, has_goals=goals is not None)
    if goals is not None or settings:
        check_settings(**settings)
    with inside("delay"):
        dead_time = checked_si(delay, "s", "dead time", at_least=0)
    given = at if isinstance(at, Mapping) else {"": at}
    experiment = {name: settings[name] for name in experiment_of(system)}
    points = {name: recipe_of(point, close_backlash).within(experiment) for name, point in given.items()}
    if not points:
        raise ModelError("give at least one operating point", "at")
    gains = [name for loop in loops for pair in loop.gains for name in pair]
    goals = goals or Goals(evaluations=0)
    searched = names_of(goals.parameters, "goals.parameters") or gains
    pairs = coupled_pairs(system, loops) if decouple else []
    decouplers = [join(first.controller, name) for first, _ in pairs for name in DECOUPLER_GAINS]
    conditions = Conditions(points, cases or {}, variants or {}, dead_time, settings)
    closed_loop = ClosedLoop(system, loops, [*gains, *decouplers, *searched], conditions, goals)

    with one_blas_thread():
        before = closed_loop.assess(closed_loop.present)
        values = dict(closed_loop.present)
        judge = Judge(goals, before, closed_loop.signal_units)
        for first, second in pairs:
            values |= decoupled(closed_loop, first, second, values)
        values, doubts = designed(closed_loop, chosen, values)
        after = before if values == closed_loop.present else closed_loop.assess(values)
        if goals.evaluations and not any(judge.without_figures(after)):
            if not goals.parameters:  # a gain of zero is switched off, as the Ki of a proportional controller is
                searched = [name for name in searched if values[name]] or searched
            with ProgressDisplay("Tuning") as display:
                report_progress = display if progress is True else progress or None
                values, at_edge = search(closed_loop, goals, searched, after, judge, report_progress)
            doubts = [f"{name} is at the end of its range, so a wider one may do better" for name in at_edge]
            after = closed_loop.assess(values)
        tuning = _judged(closed_loop, judge, before, after, doubts)
    if not tuning.passed:
        failure = "no gains were found that meet" if chosen or goals.evaluations else "the present gains do not meet"
        raise TuningError(f"{failure} the goals: {_reasons(tuning)}", tuning)
    warn(tuning.warnings)
    return tuning


def _one_for_each(loops: list[ControlLoop], rules: Rule | Sequence[Rule], has_goals: bool) -> list[Rule]:
    """Check the rules, and return one for each loop, or none at all."""
    chosen = list(rules or ()) if isinstance(rules, Iterable | None) and not isinstance(rules, str) else [rules]
    if not all(isinstance(rule, Rule) for rule in chosen):
        raise ModelError("expected a rule such as tuning.SIMC(), or a list of rules", "rules")
    if len(chosen) == 1:
        chosen = chosen * len(loops)
    if not chosen and not has_goals:
        raise ModelError("give a rule, or goals, or both", "rules")
    if chosen and len(chosen) != len(loops):
        names = listing(loop.gains[0][0] for loop in loops)
        raise ModelError(f"expected one rule, or one for each loop: {names}", "rules")
    return chosen


def _judged(closed_loop: ClosedLoop, judge: Judge, before: Assessment, after: Assessment, doubts: list[str]) -> Tuning:
    """Put the new gains together with their verdicts and warnings."""
    values, units = after.parameters, closed_loop.shown_units
    pairs = (pair for loop in closed_loop.loops for pair in loop.gains)
    gains = {kp: Gains(values[kp], values[ki], units[kp], units[ki]) for kp, ki in pairs}
    warnings = list(dict.fromkeys([*after._doubts, *doubts, *judge.doubts(after)]))
    return Tuning(
        values, gains, before, after, judge.all_of(after), warnings, closed_loop.loops, closed_loop.units, units
    )


def _reasons(tuning: Tuning) -> str:
    """Say what failed: first what could not be computed, then instability, then the rest from the worst miss down."""
    failed = [verdict for verdict in tuning.verdicts if not verdict.passed]
    failed.sort(key=lambda verdict: (verdict.goal != "stability", -verdict.miss))
    reasons = [*tuning.after.failures, *map(str, failed)]
    if len(reasons) > _MOST_REASONS:
        reasons[_MOST_REASONS:] = [f"and {len(reasons) - _MOST_REASONS} more"]
    return "; ".join(reasons)
