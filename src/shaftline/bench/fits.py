"""The result of a fit, and how its values are put into words."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from shaftline.model import Component, presentation
from shaftline.model.types import Array
from shaftline.runtime.failures import warn

from .verdicts import Specification, Verdict, judge_in_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Axis(NamedTuple):
    """Samples of one quantity, in SI."""

    name: str
    unit: str
    values: Array


class Series(NamedTuple):
    """Measured values `y` over `x`, and the model's. `left_out` are the x and y of samples that were not used."""

    x: Axis
    y: Axis
    fitted: Array = np.empty(0)
    left_out: tuple[Array, Array] | None = None


@dataclass(repr=False, eq=False)
class Fit:
    """The result of a fit, in SI units. The `fit_…` functions return it.

    Attributes:
        title: The kind of fit, in words.
        values: The fitted parameters by name, followed by the figures that are derived from them.
        errors: One standard error for each value. It is infinite if the data do not determine the value, and NaN
            for a figure that has none.
        units: The SI unit of each value.
        correlation: The correlation matrix of the fitted parameters, in the order of `values`.
        warnings: The reasons to doubt the fit. Each was also raised as a `SimulationWarning`.
        component: A component with the fitted values that is ready to simulate, or None if the fit has none.
        verdicts: The outcome of the last call of `judge`.
        notes: Remarks on how the fit was made, such as which samples were left out.

    Example:
        >>> from shaftline import bench
        >>> fit = bench.fit_stiffness([0.01, 0.02, 0.03, 0.04], [1.21, 2.39, 3.61, 4.79])
        >>> round(fit.values["c"]), fit.units["c"], round(fit.rms["torque"], 2)
        (120, 'N*m/rad', 0.01)
    """

    title: str
    values: dict[str, float]
    errors: dict[str, float]
    units: dict[str, str]
    correlation: Array
    warnings: list[str]
    component: Any = None
    verdicts: list[Verdict] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _meanings: dict[str, str] = field(default_factory=dict)
    _series: list[Series] = field(default_factory=list)
    _changes: dict[str, Any] | None = None

    @property
    def residuals(self) -> dict[str, Array]:
        """The measured minus the fitted values, for each measured signal."""
        return {series.y.name: series.y.values - series.fitted for series in self._series}

    @property
    def rms(self) -> dict[str, float]:
        """The root mean square of each signal's residuals."""
        return {name: float(np.sqrt(np.mean(miss**2))) for name, miss in self.residuals.items()}

    @property
    def passed(self) -> bool:
        """Whether every verdict is a pass. It is true if there are none."""
        return all(verdict.passed for verdict in self.verdicts)

    def judge(self, limits: Specification) -> Self:
        """Compare the values with a specification, and set `verdicts`.

        Args:
            limits: The lowest and the highest value by name, such as `{"H1": (1.5, 3.0), "H2": ("24 N*m", None)}`.
                A plain number is in SI units, and None is no limit. Limits on "H1" also hold for "H1_coast",
                unless that has its own.

        Returns:
            The fit itself, so that calls can be chained.

        Raises:
            ModelError: A name is unknown, a limit has the wrong dimension, or the limits are in the wrong order.

        Example:
            >>> from shaftline import bench
            >>> fit = bench.fit_stiffness([0.01, 0.02, 0.03, 0.04], [1.21, 2.39, 3.61, 4.79])
            >>> fit.judge({"c": ("2 N*m/deg", "2.2 N*m/deg")}).passed
            True
        """
        self.verdicts = judge_in_units(self.values, limits, self.units, self.errors)
        return self

    def apply(self, system: Component) -> None:
        """Set a system's parameters to the values that `fit_system` found.

        Args:
            system: The system that was fitted, or another with the same names. It is changed in place.

        Raises:
            ModelError: The system has no parameter of one of the names.
        """
        for name, value in changes_of(self).items():
            system.set(name, value)

    def plot(self, *, ax: Any = None) -> Figure:
        """Plot each measured signal with its fit, above its residuals.

        Args:
            ax: The matplotlib axes to draw into, as a list with one for each panel; by default a new figure.

        Returns:
            A Matplotlib figure.
        """
        return presentation.plot("fit", self, ax=ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the values to fit.json, and a report with the plot to report.html.

        Args:
            folder: Where the files go. It is created if it does not exist.
        """
        presentation.save("fit files", self, folder)

    def __repr__(self) -> str:
        return f"<Fit: {', '.join(f'{name}={value:.6g}' for name, value in self.values.items())}>"

    def __str__(self) -> str:
        width = max(map(len, self.values))
        lines = [f"  {name:{width}}  {value_in_words(self, name)}" for name in self.values]
        for (name, rms), series in zip(self.rms.items(), self._series, strict=True):
            size = with_unit(f"{rms:.3g}", series.y.unit)
            lines.append(f"Residual of {name}: {size} rms over {len(series.fitted)} samples")
        return "\n".join([self.title, *lines, *self.notes, *map(str, self.verdicts)])

    def _announced(self) -> Self:
        """Raise the fit's warnings at the caller of a public function, and return the fit."""
        warn(self.warnings, depth=2)
        return self

    def _add(self, name: str, value: float, unit: str, meaning: str, error: float = math.nan) -> None:
        """Add a figure that follows from the fitted parameters."""
        self.values[name], self.errors[name] = float(value), float(error)
        self.units[name], self._meanings[name] = unit, meaning


USUAL = {"rad": ("deg", 180 / math.pi), "N*m/rad": ("N*m/deg", math.pi / 180), "rad/s": ("rpm", 30 / math.pi)}
"""For some SI units, the unit that is usual at a test bench, and the factor that converts to it."""
_ERROR_DIGITS = 2
"""A standard error is itself uncertain, so it is printed with this many significant digits."""
_EXACT_DIGITS, _MOST_DIGITS = 6, 7
"""The significant digits of a value whose error is zero, and the most that any value gets."""


def series_of(fit: Fit) -> list[Series]:
    """Return the measured signals of a fit, each with the model's values."""
    return fit._series


def meanings_of(fit: Fit) -> dict[str, str]:
    """Return what each of a fit's values is, in words."""
    return fit._meanings


def changes_of(fit: Fit) -> dict[str, Any]:
    """Return the values that `Fit.apply` sets. A table of which only some rows were fitted is whole here."""
    return fit.values if fit._changes is None else fit._changes


def value_in_words(fit: Fit, name: str) -> str:
    """Return a value with its error, and again in degrees or rpm where those are usual."""
    value, error, unit = fit.values[name], fit.errors[name], fit.units[name]
    text = with_unit(_plus_minus(value, error), unit)
    if unit in USUAL:
        other, factor = USUAL[unit]
        text += f" = {_plus_minus(value * factor, error * factor)} {other}"
    return f"{text} (not determined)" if math.isinf(error) else text


def with_unit(text: str, unit: str) -> str:
    """Return a number followed by its unit, if it has one."""
    return text if unit in ("", "1") else f"{text} {unit}"


def _plus_minus(value: float, error: float) -> str:
    """Write a value with its error, both rounded to the same decimal place."""
    if not math.isfinite(error):
        return f"{value:.5g}"
    digits = _EXACT_DIGITS
    if value and error:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + _ERROR_DIGITS
    digits = min(max(digits, _ERROR_DIGITS), _MOST_DIGITS)
    # Going through a float again writes 1200 in place of 1.2e+03.
    rounded_value = float(f"{value:.{digits}g}")
    rounded_error = float(f"{error:.{_ERROR_DIGITS}g}")
    return f"{rounded_value:.{_MOST_DIGITS}g} ± {rounded_error:g}"
