"""What the loops must do, and how far some gains are from it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shaftline.model import ModelError, Option, Parameter, limits
from shaftline.model.system import inside

from .assessment import Assessment, label
from .rules import check_angle, checked

BEFORE = "before"


class _Limit(NamedTuple):
    """A field of Goals. `figure` is the attribute that it bounds, which is `factor` times the field's SI value."""

    unit: str
    figure: str
    upper: bool
    shown: str = ""
    factor: float = 1.0
    shown_factor: float = 1.0


_OF_TRANSIENTS = {
    "overshoot": _Limit("1", "overshoot", True, " %", shown_factor=100),
    "rise_time": _Limit("s", "rise_time", True, " s"),
    "settling_time": _Limit("s", "settling_time", True, " s"),
    "time_in_saturation": _Limit("s", "time_in_saturation", True, " s"),
}
_OF_MARGINS = {
    "phase_margin": _Limit("rad", "phase_margin_deg", False, "°", math.degrees(1)),
    "gain_margin": _Limit("1", "gain_margin", False),
    "delay_margin": _Limit("s", "delay_margin", False, " s"),
    "disk_margin": _Limit("1", "disk_margin", False),
    "sensitivity_peak": _Limit("1", "sensitivity_peak", True),
}


@dataclass(frozen=True)
class Verdict:
    """One goal in one place. `miss` is by how much it is missed, as a share of its limit, and 0 if it is met."""

    goal: str
    where: str
    measured: str
    requirement: str
    miss: float
    by: str = ""

    @property
    def passed(self) -> bool:
        """Whether the goal is met."""
        return not self.miss

    def __str__(self) -> str:
        by = f", so it misses by {self.by}" if self.by and self.miss else ""
        return f"{self.goal} of {self.where}: {self.measured}, where {self.requirement} is required{by}"


@dataclass(frozen=True, kw_only=True)
class Goals:
    """Limits that must hold at every operating point, and in every case and variant. Within them, IAE is minimised.

    A limit may be "before", for no worse than with the present gains. `gain_margin` is a factor, or as in "6 dB", up
    and down. `effort` gives the largest magnitude of some signals, by name.

    `parameters` are those to tune, by default the controllers' gains: names, or a (low, high) for each name. With no
    bounds, each stays within a factor `span` of its start. The search tries about `evaluations` sets; with 0, it only
    judges the start.
    """

    overshoot: Any = None
    rise_time: Any = None
    settling_time: Any = None
    time_in_saturation: Any = None
    phase_margin: Any = None
    gain_margin: Any = None
    delay_margin: Any = None
    disk_margin: Any = None
    sensitivity_peak: Any = None
    effort: Mapping[str, Any] = field(default_factory=dict)
    parameters: Sequence[str] | Mapping[str, Sequence[Any]] = ()
    span: Any = 30.0
    evaluations: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.gain_margin, str) and self.gain_margin.rstrip().endswith("dB"):
            with inside("gain_margin"):
                level = Parameter("1", "gain margin in dB", at_least=0, at_most=200)
                decibels = level.convert(self.gain_margin.rstrip().removesuffix("dB"), "1")
            object.__setattr__(self, "gain_margin", 10 ** (decibels / 20))
        for name, limit in (_OF_TRANSIENTS | _OF_MARGINS).items():
            if getattr(self, name) != BEFORE:
                checked(self, name, limit.unit, name.replace("_", " "), at_least=0)
        if self.phase_margin != BEFORE:
            check_angle(self, "phase_margin")
        if self.overshoot != BEFORE and (self.overshoot or 0) >= 1:
            raise ModelError('a plain number is a fraction of the step. Write percent as "5 %"', "overshoot")
        checked(self, "span", "1", "span", above=1)
        for name in ("evaluations", "seed"):
            with inside(name):
                if Option("", 0).accept(getattr(self, name)) < 0:
                    raise ModelError("it cannot be negative")
        limits.at_most(limits.EVALUATIONS, self.evaluations, "evaluations", "evaluations")
        if not isinstance(self.effort, Mapping):
            raise ModelError('expected a limit for each signal, such as { "brake.i" = "1 A" }', "effort")

    def _unjudged(self, verdicts: Sequence[Verdict]) -> list[str]:
        """The limits that were given, but for which no figure was found."""
        judged = {verdict.goal.replace(" ", "_") for verdict in verdicts}
        return [name for name in _OF_TRANSIENTS | _OF_MARGINS if getattr(self, name) is not None and name not in judged]

    def _of_margins(self, found: Assessment, before: Assessment) -> Iterator[Verdict]:
        for where, margins in found.margins.items():
            if not margins.stable:
                growth = float(found._loops[where].closed_poles.real.max(initial=0))
                yield Verdict("stability", where, "unstable", "a stable loop", 1 + math.atan(max(growth, 0)))
                continue
            for name, limit in _OF_MARGINS.items():
                old, value = (_margin(figures, limit) for figures in (before.margins.get(where), margins))
                yield from self._judge(name, limit, where, value, old)

    def _of_transients(self, found: Assessment, before: Assessment, units: Mapping[str, str]) -> Iterator[Verdict]:
        for where, figures in found.transients.items():
            for name, limit in _OF_TRANSIENTS.items():
                value = getattr(figures, name)
                if value is None and (
                    name == "settling_time" or (name == "rise_time" and figures.overshoot is not None)
                ):
                    value = math.inf
                yield from self._judge(name, limit, where, value, getattr(before.transients.get(where), name, None))
        for signal, given in self.effort.items():
            with inside(f"goals.effort.{signal}"):
                bound = (
                    None if given == BEFORE else Parameter("", "limit", above=0).convert(given, units[signal] or None)
                )
            limit = _Limit("", "", True, f" {units[signal]}".removesuffix(" 1").rstrip())
            for case, result in found.results.items():
                old = np.abs(before.results[case][signal]).max() if case in before.results else math.inf
                yield _verdict("effort", label(signal, case), np.abs(result[signal]).max(), bound or old, limit)

    def _judge(self, name: str, limit: _Limit, where: str, value: float | None, old: float | None) -> Iterator[Verdict]:
        given = getattr(self, name)
        bound = old if given == BEFORE else None if given is None else given * limit.factor
        if value is not None and bound is not None:
            yield _verdict(name.replace("_", " "), where, value, bound, limit)


def _margin(margins: Any, limit: _Limit) -> float | None:
    if margins is None or not margins.stable:
        return None
    value: float = getattr(margins, limit.figure)
    return min(value, margins.downward_gain_margin) if limit.figure == "gain_margin" else value


def _verdict(goal: str, where: str, value: float, bound: float, limit: _Limit) -> Verdict:
    def shown(number: float) -> str:
        return f"{number * limit.shown_factor:.4g}{limit.shown}" if math.isfinite(number) else "infinite"

    excess = 0.0 if value == bound else (value - bound) * (1 if limit.upper else -1)
    size = max(abs(bound), 0.01 * (goal == "overshoot")) or 1.0
    miss = 0.0 if excess <= 1e-6 * size else min(excess / size, 100.0) if math.isfinite(size) else 1.0
    measured = "never within the run" if limit.upper and math.isinf(value) else shown(value)
    requirement = f"{'at most' if limit.upper else 'at least'} {shown(bound)}"
    return Verdict(goal, where, measured, requirement, float(miss), shown(excess) * math.isfinite(excess))
