"""Judges gains against goals. A goal is met, missed, or could not be judged, and only the first is a pass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from shaftline.analysis.stability_margins import Margins
from shaftline.model.errors import listing
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.units import pretty_unit
from shaftline.runtime.result import course_of
from shaftline.runtime.step_response import CALM_SHARE, time_in_saturation

from .assessment import Assessment, Trial
from .goals import BEFORE, LOAD_LIMITS, MARGIN_LIMITS, RUN_LIMITS, STEP_LIMITS, Goals, Limit
from .loops import label
from .responses import Cause, Response, Stretch

_ROUNDING = 1e-6
"""A limit that is exceeded by less than this share of itself is met."""
_LEAST_OVERSHOOT = 0.01
"""A miss of the overshoot is a share of its limit, but of at least this. A limit of zero would give it no scale."""
_WORST_MISS = 100.0
"""No miss counts for more than this many times its limit, so that an infinite figure can be ranked and summed."""


@dataclass(frozen=True)
class Verdict:
    """The outcome of one goal in one place. Printed, it is one sentence.

    Attributes:
        goal: The goal in words, such as "phase margin". It is "stability" or "settling" for those faults.
        where: The loop's measurement or the signal, followed by the names of any operating point, case and variant.
        measured: The figure that was found, as a text with its unit. If the goal could not be judged, it says why.
        requirement: The limit as a text, such as "at least 45°".
        miss: By how much the goal is missed, as a share of its limit. It is 0 only if the goal is met.
        by: The distance from the figure to the limit, as a text with its unit. It is negative if there is room to
            spare, and empty if there is no such distance.
        judged: Whether the goal could be judged.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import tuning
        >>> drive = sl.load_scenario("dc_drive").system
        >>> goals = tuning.Goals(phase_margin="30 deg", evaluations=0)
        >>> verdict = tuning.tune(drive, "controller", goals=goals, stop=1).verdicts[0]
        >>> verdict.goal, verdict.requirement, verdict.status
        ('phase margin', 'at least 30°', 'met')
    """

    goal: str
    where: str
    measured: str
    requirement: str
    miss: float
    by: str = ""
    judged: bool = True

    @property
    def passed(self) -> bool:
        """Whether the goal is met."""
        return not self.miss

    @property
    def status(self) -> str:
        """One of "met", "missed" and "could not be judged"."""
        if self.passed:
            return "met"
        return "missed" if self.judged else "could not be judged"

    def __str__(self) -> str:
        if not self.judged:
            return f"{self.goal} of {self.where} could not be judged: {self.measured}"
        by = f", so it misses by {self.by}" if self.by and self.miss else ""
        return f"{self.goal} of {self.where}: {self.measured}, where {self.requirement} is required{by}"


class Judge:
    """Compares the figures of any gains with the goals.

    Args:
        goals: The limits.
        before: The figures of the present gains, which set the limits that are "before".
        units: The SI unit of each signal.
    """

    def __init__(self, goals: Goals, before: Assessment, units: Mapping[str, str]) -> None:
        self._goals = goals
        self._before = before
        self._units = units
        self._earlier = before._trials if before.stable else {}
        """The runs that set the limits which are "before". Unstable gains set none."""

    def all_of(self, found: Assessment) -> list[Verdict]:
        """List every verdict."""
        return [*self.of_margins(found), *self.of_runs(found), *self.without_figures(found)]

    def of_margins(self, found: Assessment) -> Iterator[Verdict]:
        """Judge the linear models. Stability gets a verdict only if it is missed."""
        for where, states in found._growing.items():
            yield Verdict("stability", where, f"unstable outside the loops, in {states}", "a stable system", 1.0)
        for where, margins in found.margins.items():
            if not margins.stable:
                # Faster growth is a larger miss, which leads a search towards stable gains.
                yield Verdict("stability", where, "unstable", "a stable loop", 1 + math.atan(found._growth[where]))
                continue
            for name, limit in MARGIN_LIMITS.items():
                if (given := self._goals._given(name, found._measured[where])) is None:
                    continue
                old = self._before.margins.get(where, Margins(stable=False))
                bound = _margin(old, limit) if given == BEFORE else given * limit.factor
                verdict = _verdict(name, where, _margin(margins, limit), bound, limit)
                if where in found._no_margins:
                    verdict = _unjudged(verdict, found._no_margins[where])
                yield replace(verdict, measured=f"{verdict.measured} (measured)") if margins.measured else verdict

    def of_runs(self, found: Assessment) -> Iterator[Verdict]:
        """Judge the runs of the nonlinear model. Settling at the end gets a verdict only if it is missed."""
        for where, trial in found._trials.items():
            if unrest := trial.response.unrest(pretty_unit(self._units[trial.measured])):
                yield Verdict("settling", where, unrest.words, "a run that settles", 1 + unrest.size)
            yield from self._of_steps_and_loads(where, trial)
            yield from self._of_saturation(where, trial)
        yield from self._of_effort(found)

    def without_figures(self, found: Assessment) -> Iterator[Verdict]:
        """Give a verdict for each goal that no run puts to the test, whatever the gains."""
        if found.failures:
            return
        loops = list(dict.fromkeys(found._measured.values()))
        for name in STEP_LIMITS | LOAD_LIMITS | RUN_LIMITS:
            tested = {
                trial.measured
                for trial in found._trials.values()
                if self._given(name, trial) is not None
                and (name in RUN_LIMITS or _stretches(name, trial) or _obstacle(name, trial.response))
            }
            missing = [loop for loop, keys in self._goals.loops.items() if name in keys and loop not in tested]
            sharing = [loop for loop in loops if name not in self._goals.loops.get(loop, {})]
            if getattr(self._goals, name) is not None and tested.isdisjoint(sharing):
                missing += [loop for loop in sharing if not _is_inner(found, loop)] or sharing
            for loop in missing:
                yield Verdict(_words(name), loop, self._why_untested(name, loop, found), "", _WORST_MISS, judged=False)

    def doubts(self, found: Assessment) -> Iterator[str]:
        """Word the warnings about what the verdicts leave out."""
        has_outer = any(not trial.response.is_inner for trial in found._trials.values())
        for where, trial in found._trials.items():
            response = trial.response
            if not response.stretches[-1].has_target and not (response.is_inner and has_outer):
                yield f"the set point of {where} still moves at the end, so the run cannot show that the loop settles"
            if swinging := response.lasting_oscillation():
                yield (
                    f"{where} oscillates by ±{swinging.amplitude:.3g}{self._shown_unit(trial.measured)} at "
                    f"{swinging.times[-1]:.4g} s, with a period of {swinging.period:.3g} s. That does not decay, and "
                    "its set point does not cause it, so the loop may be unstable there"
                )
            limited = [_words(name) for name in STEP_LIMITS if self._given(name, trial) is not None]
            if limited and response.steps and response.is_cut_short(response.steps[0]):
                yield (
                    f"{where} starts away from its set point, and has not settled by the first step. That start is not "
                    f"fully judged for {listing(limited)}"
                )
        yield from self._loops_left_out(found)
        for where in found.margins:
            least = self._goals._given("gain_margin", found._measured[where])
            if isinstance(least, float) and least < 1:
                yield (
                    f"the goal of {least:g} for the gain margin cannot fail, since every stable loop has at least 1. "
                    'Give a factor such as 2, which lets the gain double or halve, or write "6 dB"'
                )

    def _loops_left_out(self, found: Assessment) -> Iterator[str]:
        """Warn of each loop that has no step for a goal which other loops are judged on."""
        outer_trials = [trial for trial in found._trials.values() if not trial.response.is_inner]
        for name in STEP_LIMITS | LOAD_LIMITS:
            trials = [trial for trial in outer_trials if self._given(name, trial) is not None]
            stepped = sorted({trial.measured for trial in trials if _stretches(name, trial)})
            subject = "set point" if name in STEP_LIMITS else "load"
            for loop in dict.fromkeys(trial.measured for trial in trials):
                if stepped and loop not in stepped:
                    others = listing(stepped)
                    yield f"the {subject} of {loop} never steps, so {_words(name)} is judged only for {others}"

    def _of_steps_and_loads(self, where: str, trial: Trial) -> Iterator[Verdict]:
        """Judge the steps in one run. A goal that is met so far is not judged if a part of the run cannot be."""
        for name, limit in (STEP_LIMITS | LOAD_LIMITS).items():
            given = self._given(name, trial)
            if given is None:
                continue
            verdict = self._of_stretches(name, limit, given, where, trial) if _stretches(name, trial) else None
            obstacle = _obstacle(name, trial.response)
            if obstacle and (verdict is None or verdict.passed):
                requirement = verdict.requirement if verdict else ""
                yield Verdict(_words(name), where, obstacle, requirement, 1.0, judged=False)
            elif verdict:
                yield verdict

    def _of_saturation(self, where: str, trial: Trial) -> Iterator[Verdict]:
        """Judge the time in saturation of one run."""
        for name, limit in RUN_LIMITS.items():
            bound = self._given(name, trial)
            if bound is None:
                continue
            if bound == BEFORE:
                old = self._earlier.get(where)
                bound = _saturation(old) if old else math.inf
            yield _verdict(name, where, _saturation(trial), bound, limit)

    def _of_effort(self, found: Assessment) -> Iterator[Verdict]:
        """Judge the peak of each signal that `effort` names, in each run."""
        for signal, given in self._goals.effort.items():
            for case, result in found.results.items():
                if given != BEFORE:
                    bound = self._in_unit_of(signal, given, f"goals.effort.{signal}")
                elif self._before.stable:
                    bound = course_of(self._before.results[case], signal).peak()
                else:
                    bound = math.inf
                limit = Limit("", "", upper=True, shown=self._shown_unit(signal))
                yield _verdict("effort", label(signal, case), course_of(result, signal).peak(), bound, limit)

    def _given(self, name: str, trial: Trial) -> Any:
        """Return the limit for one run of one loop, or None.

        A step test has only its loop's own limits. Shared limits on loads are for the outer loops, if any is tuned.
        """
        case_trials = (other for other in self._before._trials.values() if not other.is_step_test)
        has_outer = any(not other.response.is_inner for other in case_trials)
        is_spared = trial.is_step_test or (name in LOAD_LIMITS and trial.response.is_inner and has_outer)
        return self._goals._given(name, trial.measured, shared=not is_spared)

    def _of_stretches(self, name: str, limit: Limit, given: Any, where: str, trial: Trial) -> Verdict:
        """Judge one goal on each step of a run, and return the worst verdict."""
        if not limit.unit:
            limit = limit._replace(shown=self._shown_unit(trial.measured))
        if given == BEFORE:
            old = self._earlier.get(where)
            earlier = _stretches(name, old) if old else []
            bound = max((getattr(stretch, limit.figure) for stretch in earlier), default=math.inf)
        else:
            bound = given if limit.unit else self._in_unit_of(trial.measured, given, f"goals.{name}")
        stretches, response = _stretches(name, trial), trial.response
        if name == "overshoot":  # even a start that is cut short can be seen to go too far
            stretches = [s for s in response.steps if not response.is_cut_short(s) or s.overshoot > bound]
        ranked = []
        for stretch in stretches:
            value = getattr(stretch, limit.figure)
            verdict = _verdict(name, where, value, bound, limit)
            if _is_open(stretch, limit, value, bound):
                verdict = _unjudged(
                    verdict, f"the response to {_described(stretch)} is not over {_end(stretch, trial)}"
                )
            elif math.isinf(value) and stretch.is_over:
                lasting = f"{-stretch.error.last:.3g}{self._shown_unit(trial.measured)}"
                verdict = replace(verdict, measured=f"never, as it comes to rest with an error of {lasting}")
            elif len(stretches) > 1:
                verdict = replace(verdict, measured=f"{verdict.measured} after {_described(stretch)}")
            is_missed = verdict.judged and not verdict.passed  # that outranks what could not be judged
            ranked.append(((is_missed, verdict.miss, value), verdict))
        return max(ranked, key=lambda pair: pair[0])[1]

    def _why_untested(self, name: str, loop: str, found: Assessment) -> str:
        """Explain why no run tests a goal for a loop."""
        if _is_inner(found, loop) and name not in LOAD_LIMITS:
            return "its set point comes from an outer loop. Name it in `loops`, with this goal and the size of a `step`"
        if name in STEP_LIMITS:
            return "its set point never steps, and no run starts away from it"
        if not any(trial.measured == loop and not trial.is_step_test for trial in found._trials.values()):
            return "a step of a load is judged on the outer loop"
        if loads := found._loads[loop]:
            return f"{listing(loads)} never steps in a run"
        return "it has no `load`, other than perhaps its own set point"

    def _in_unit_of(self, signal: str, given: Any, key: str) -> float:
        """Convert a limit to a signal's SI unit. An error names the `key`."""
        with inside(key):
            return checked_si(given, self._units[signal], "limit", above=0)

    def _shown_unit(self, signal: str) -> str:
        """Return what is printed after a value of a signal: a space and its unit, or nothing."""
        return f" {pretty_unit(self._units[signal])}".rstrip()


def _stretches(name: str, trial: Trial) -> list[Stretch]:
    """List the stretches of a run that a goal is about."""
    response = trial.response
    if name in LOAD_LIMITS:
        return response.loads
    return [step for step in response.steps if not response.is_cut_short(step)]


def _obstacle(name: str, response: Response) -> str:
    """Say why a goal cannot be judged in some part of a run, or return "" if there is no such part."""
    if name in LOAD_LIMITS and response.masked_loads:
        return (
            f"at {response.masked_loads[0]:.6g} s the load and the set point step together. Part them in time, or give "
            "this loop a `load` of its own in `loops`"
        )
    if name in STEP_LIMITS and response.wanderings:
        start = response.wanderings[0].measured.start
        return f"from {start:.6g} s on, its set point moves but never steps to a new value at which it rests"
    return ""


def _is_open(stretch: Stretch, limit: Limit, value: float, bound: float) -> bool:
    """Tell whether a stretch ends too early to show if its figure keeps the bound."""
    if limit.unit == "s":
        return math.isinf(value) and (1 - CALM_SHARE) * stretch.duration <= bound and not stretch.is_over
    return value <= bound and not stretch.is_over


def _is_inner(found: Assessment, loop: str) -> bool:
    """Tell whether a loop's set point comes from an outer loop."""
    trials = (trial for trial in found._trials.values() if trial.measured == loop and not trial.is_step_test)
    return all(trial.response.is_inner for trial in trials)


def _described(stretch: Stretch) -> str:
    """Name the step that begins a stretch."""
    if stretch.cause is Cause.START:
        return "the start"
    what = {Cause.JUMP: "the step", Cause.RAMP: "the ramp", Cause.LOAD: "the step of load"}[stretch.cause]
    return f"{what} at {stretch.measured.start:.6g} s"


def _end(stretch: Stretch, trial: Trial) -> str:
    """Say what ends a stretch too early, and what to do about it."""
    if stretch is not trial.response.stretches[-1]:
        return f"by the next step, at {stretch.measured.stop:.6g} s. Leave more time between them"
    return f"by the end of the run. Give it a longer {'duration' if trial.is_step_test else 'stop time'}"


def _saturation(trial: Trial) -> float:
    return time_in_saturation(trial.result, trial.result.time[0]) or 0.0


def _margin(margins: Margins, limit: Limit) -> float:
    """Return the margin that a limit is about. For the gain margin, that is the smaller of upward and downward."""
    value: float = getattr(margins, limit.figure)
    return min(value, margins.downward_gain_margin) if limit.figure == "gain_margin" else value


def _words(name: str) -> str:
    return name.replace("_", " ")


def _unjudged(verdict: Verdict, why: str) -> Verdict:
    return replace(verdict, measured=why, miss=1.0, by="", judged=False)


def _verdict(name: str, where: str, value: float, bound: float, limit: Limit) -> Verdict:
    """Compare a figure with its bound, and put the outcome into words."""

    def shown(number: float) -> str:
        return f"{number * limit.shown_factor:.4g}{limit.shown}" if math.isfinite(number) else "infinite"

    excess = value - bound if limit.upper else bound - value
    if value == bound:  # both may be infinite
        excess = 0.0
    size = max(abs(bound), _LEAST_OVERSHOOT if name == "overshoot" else 0.0) or 1.0
    if math.isinf(size):
        miss = float(excess > 0)
    else:
        miss = 0.0 if excess <= _ROUNDING * size else min(excess / size, _WORST_MISS)
    measured = "never within the run" if limit.upper and math.isinf(value) else shown(value)
    requirement = f"{'at most' if limit.upper else 'at least'} {shown(bound)}"
    if limit.upper and math.isinf(bound):
        requirement = "any value (the earlier gains gave no figure)"
    by = shown(excess) if math.isfinite(excess) else ""
    return Verdict(_words(name), where, measured, requirement, float(miss), by)
