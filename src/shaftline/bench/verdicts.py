"""Values against a specification."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from shaftline.model import ModelError, units
from shaftline.model.errors import nearest
from shaftline.model.system import inside

Specification: TypeAlias = Mapping[str, Sequence[float | str | None]]


class Verdict(NamedTuple):
    """A value and its limits, in SI. It is `marginal` if a limit is within two standard errors of it."""

    name: str
    value: float
    low: float
    high: float
    unit: str
    passed: bool
    marginal: bool = False

    def __str__(self) -> str:
        unit = f" {self.unit}" if self.unit not in ("", "1") else ""
        doubt = "; a limit is within two standard errors" * self.marginal
        limits = f"required: {self.low:g} to {self.high:g}{unit}{doubt}"
        return f"{'pass' if self.passed else 'FAIL'}  {self.name}: {self.value:.4g}{unit} ({limits})"


def judge(values: Mapping[str, float], limits: Specification) -> list[Verdict]:
    """A verdict for each of some limits such as {"H1": (1.5, 3.0), "H2": ("24 N*m", None)}.

    The limits themselves pass. `Fit.judge` does the same for fitted values, and checks the limits' units.
    """
    return judge_in_units(values, limits, {}, {})


def judge_in_units(
    values: Mapping[str, float], specification: Specification, si: Mapping[str, str], errors: Mapping[str, float]
) -> list[Verdict]:
    """Limits on a damper's "H1" also hold for "H1_coast", unless that has its own."""
    found = []
    for key, limits in specification.items():
        with inside(key):
            if key not in values:
                raise ModelError(f"there is no such value to judge. {nearest(key, values)}")
            if not isinstance(limits, list | tuple) or len(limits) != 2:
                raise ModelError("give the lowest and the highest value, as in (1.5, 3.0)")
            low, high = (
                side * math.inf if limit is None else units.to_si(limit, si.get(key) or None)
                for side, limit in zip((-1, 1), limits, strict=True)
            )
            if not low <= high:
                raise ModelError(f"the lower limit {low:g} is above the upper one, {high:g}")
        for name in (key, f"{key}_coast"):
            if name == key or (name in values and name not in specification):
                value = float(values[name])
                marginal = min(abs(value - low), abs(value - high)) < 2 * errors.get(name, 0)
                found.append(Verdict(name, value, low, high, si.get(name, ""), low <= value <= high, marginal))
    return found
