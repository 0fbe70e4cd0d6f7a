"""What a set of gains does: margins at each operating point, and transients of the nonlinear model in each case."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from shaftline.analysis.stability_margins import Loop, Margins
from shaftline.runtime.result import Result
from shaftline.runtime.step_response import Transient

from .responses import Response


class Trial(NamedTuple):
    """One loop in one run. The run is one of the cases, or else a step test of that loop alone."""

    measured: str
    response: Response
    result: Result
    is_step_test: bool = False


@dataclass
class Assessment:
    """How one set of gains performs. `tune` makes one for the gains before tuning, and one for those after it.

    A key of `margins`, `linear` and `transients` is the loop's measurement, followed by the names of any operating
    point, case and variant, as in "pi.u_m, fast, heavy".

    Attributes:
        parameters: The values that were tried, in SI, by dotted name.
        margins: The stability margins of each loop at each operating point, with no limiter active.
        linear: The figures of the same linear model's response to a step of the set point.
        transients: The figures of each loop in each run of the nonlinear model. Each is the worst over all steps.
        results: Those runs, by case and variant. The key is "" if there are none of either.
        failures: What could not be computed, such as an operating point that was not found or a run that stopped.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import tuning
        >>> drive = sl.load_scenario("dc_drive").system
        >>> found = tuning.tune(drive, "controller", goals=tuning.Goals(evaluations=0), stop=1)
        >>> found.after.stable, sorted(found.after.margins)
        (True, ['controller.u_m1', 'controller.u_m2'])
    """

    parameters: dict[str, float]
    margins: dict[str, Margins] = field(default_factory=dict)
    linear: dict[str, Transient] = field(default_factory=dict)
    transients: dict[str, Transient] = field(default_factory=dict)
    results: dict[str, Result] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    _loops: dict[str, Loop] = field(default_factory=dict, repr=False)
    """The open loop behind each entry of `margins`."""
    _iae: dict[str, float] = field(default_factory=dict, repr=False)
    """For each measurement, the integral of the absolute error over all runs."""
    _doubts: list[str] = field(default_factory=list, repr=False)
    """The warnings of the operating points, the linear models and the runs."""
    _measured: dict[str, str] = field(default_factory=dict, repr=False)
    """The measurement that each key of `margins` belongs to."""
    _no_margins: dict[str, str] = field(default_factory=dict, repr=False)
    """For each loop whose margins mean nothing, the reason."""
    _growth: dict[str, float] = field(default_factory=dict, repr=False)
    """For each loop that is unstable, the largest real part of its closed poles in 1/s, or 0 if that is negative."""
    _growing: dict[str, str] = field(default_factory=dict, repr=False)
    """For each operating point at which a mode outside the loops is unstable: the states that grow."""
    _trials: dict[str, Trial] = field(default_factory=dict, repr=False)
    """The run behind each entry of `transients`."""
    _loads: dict[str, list[str]] = field(default_factory=dict, repr=False)
    """For each measurement, the signals that are loads of its loop."""

    @property
    def iae(self) -> float:
        """The integral of the absolute error (IAE), summed over the outer loops and all cases and variants."""
        return sum(self._iae.values())

    @property
    def stable(self) -> bool:
        """Whether every loop and the whole linear system are stable, and everything could be computed."""
        return not (self.failures or self._growing) and all(margins.stable for margins in self.margins.values())


def linear_loops_of(assessment: Assessment) -> dict[str, Loop]:
    """Return the loop transfer behind each entry of `margins`."""
    return assessment._loops


def trials_of(assessment: Assessment) -> dict[str, Trial]:
    """Return the run behind each entry of `transients`."""
    return assessment._trials
