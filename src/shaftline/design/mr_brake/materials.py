"""Steel and MR fluid, as curves with straight lines between their rows."""

from __future__ import annotations

import functools
import math
import os
from typing import Any

import numpy as np

from shaftline.model import ModelError, Table, units
from shaftline.model.internal import table_rows
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array

MU_0 = 4e-7 * math.pi
"""The permeability of a vacuum, in H/m."""
STEEL_DENSITY = 7870
FLUID_DENSITY = 3000
"""Both are defaults in kg/m³, and count only in the mass and the inertia."""
_LEAST_DENSITY = 100
"""In kg/m³. A smaller number was meant in g/cm³."""
_NEARLY_SATURATED = 20
"""A B–H curve that ends with a slope below this many times that of a vacuum has little more to give."""
_MOST_PERMEABLE_STEEL, _MOST_PERMEABLE_FLUID = 2e5, 100
"""Relative permeabilities. Plain numbers that give more were probably meant in kA/m or in mT."""
_LEAST_PERMEABLE = 0.99
"""A relative permeability: that of a vacuum, less the rounding of a data sheet."""
_MOST_POLARIZATION = 5
"""In T. It is about twice the saturation of any iron alloy."""
_LEAST_TOP_FIELD, _LEAST_TOP_STRESS = 2000, 500
"""In A/m and Pa. A yield curve of plain numbers that ends below these was probably meant in kA/m or T, or in kPa."""


class Magnetization:
    """A B–H curve, read as H over B. Beyond its last row the material is saturated, so B rises as in a vacuum."""

    def __init__(self, h: Array, b: Array) -> None:
        self.h, self.b = h, b
        self._slopes = np.append(np.diff(h) / np.diff(b), 1 / MU_0)

    def __call__(self, b: Array) -> tuple[Array, Array]:
        """Give H and dH/dB at flux densities of zero or more."""
        row = np.searchsorted(self.b, b, side="right") - 1
        return self.h[row] + self._slopes[row] * (b - self.b[row]), self._slopes[row]

    @property
    def ends_saturated(self) -> bool:
        """Whether carrying on as in a vacuum is a fair guess."""
        return bool(self._slopes[-2] * MU_0 * _NEARLY_SATURATED > 1)


class Steel:
    """Soft magnetic steel with no hysteresis.

    Args:
        bh: Rows of [H, B] in A/m and T, or a file of them. With units, the columns may come in either order. Straight
            lines join the rows, from the origin on. Beyond the last row, B rises as in a vacuum.
        density: The density in kg/m³, for the mass and the inertia.
        name: What reports call it; by default the file's name.

    Attributes:
        stand_in: Whether this is the steel that a design takes when it is given none.

    Raises:
        ModelError: The curve cannot be read, does not rise, or is not plausible for steel.

    Example:
        >>> from shaftline.design import mr_brake
        >>> rows = [[200, 0.6], [600, 1.2], [3e3, 1.6], [30e3, 2.0], [300e3, 2.45]]  # synthetic
        >>> mr_brake.Steel(rows, name="my steel").density
        7870.0
    """

    def __init__(self, bh: Any, *, density: float | str = STEEL_DENSITY, name: str | None = None) -> None:
        with inside("bh"):
            self._curve = _magnetization(bh, most=_MOST_PERMEABLE_STEEL)
        with inside("density"):
            self.density = checked_si(density, "kg/m^3", "density", at_least=_LEAST_DENSITY)
        self.name = _name(name, bh)
        self.stand_in = False

    def _as_given(self) -> Any:
        """Give what tells it from another steel in every release, for a study's checkpoint."""
        return None if self.stand_in else (self._curve.h, self._curve.b, self.density)


class Fluid:
    """A magnetorheological (MR) fluid that shears as a Bingham plastic.

    Args:
        bh: Rows of [H, B] in A/m and T, or a file of them. With units, the columns may come in either order.
        yield_stress: Rows of [H, stress] in A/m and Pa, or a file of them. If the first column is given in T, the
            stress is taken over B. Beyond the last row, it stays as it is there.
        viscosity: The viscosity with no field, in Pa·s.
        density: The density in kg/m³, for the mass.
        name: What reports call it; by default the name of the file of yield stresses.

    Attributes:
        stand_in: Whether this is the fluid that a design takes when it is given none.

    Raises:
        ModelError: A curve cannot be read, or is not plausible for an MR fluid.

    Example:
        >>> from shaftline.design import mr_brake
        >>> fluid = mr_brake.Fluid(  # synthetic rows
        ...     bh=[["50 kA/m", 0.33], ["150 kA/m", 0.7], ["300 kA/m", 1.0]],
        ...     yield_stress=[["50 kA/m", "15 kPa"], ["150 kA/m", "38 kPa"], ["300 kA/m", "48 kPa"]],
        ...     viscosity="100 mPa*s",
        ... )
        >>> fluid.viscosity
        0.1
    """

    def __init__(
        self,
        bh: Any,
        yield_stress: Any,
        *,
        viscosity: float | str,
        density: float | str = FLUID_DENSITY,
        name: str | None = None,
    ) -> None:
        with inside("bh"):
            self._curve = _magnetization(bh, most=_MOST_PERMEABLE_FLUID)
        with inside("yield_stress"):
            self._fields, self._stresses, self._over_b = _yield_curve(yield_stress)
        with inside("viscosity"):
            self.viscosity = checked_si(viscosity, "Pa*s", "viscosity", at_least=0)
        with inside("density"):
            self.density = checked_si(density, "kg/m^3", "density", at_least=_LEAST_DENSITY)
        self.name = _name(name, yield_stress)
        self.stand_in = False

    def _as_given(self) -> Any:
        """Give what tells it from another fluid in every release, for a study's checkpoint."""
        curves = self._curve.h, self._curve.b, self._fields, self._stresses, self._over_b
        return None if self.stand_in else (curves, self.viscosity, self.density)

    def _stress(self, b: Array) -> tuple[Array, Array]:
        """Give the yield stress at each flux density, and whether that lies beyond the curve, whose end is held."""
        field = b if self._over_b else self._curve(b)[0]
        return np.interp(field, self._fields, self._stresses), field > self._fields[-1]


def stand_in_steel_curve() -> tuple[Array, Array]:
    """Give H and B of the Modelica Standard Library's fit to AISI 1008, until its slope is that of a vacuum."""
    b = np.linspace(0, 3, 601)
    mu_initial, b_at_mu_max, c_a, c_b, n = 200, 1.17, 8100, 2.59, 10
    x = b / b_at_mu_max
    h = b / (MU_0 * (1 + (mu_initial - 1 + c_a * x) / (1 + c_b * x + x**n)))
    end = np.argmax(b - MU_0 * h) + 1
    return h[:end], b[:end]


def stand_in_fluid_curves() -> tuple[Array, Array, Array]:
    """Give H, B and the yield stress of a hydrocarbon fluid with 32 % iron by volume, after Carlson's correlation."""
    iron = 0.32
    h = np.append(0, np.geomspace(200, 2e6, 400))
    b = 1.91 * iron**1.133 * (1 - np.exp(-10.97 * MU_0 * h)) + MU_0 * h
    stress = 271_700 * iron**1.5239 * np.tanh(6.33e-6 * h)
    return h, b, stress


@functools.cache
def stand_in_steel() -> Steel:
    """Make the steel of a design that is given none."""
    name = "stand-in steel (the Modelica Standard Library's AISI 1008 fit)"
    steel = Steel(np.column_stack(stand_in_steel_curve()), name=name)
    steel.stand_in = True
    return steel


@functools.cache
def stand_in_fluid() -> Fluid:
    """Make the fluid of a design that is given none. No data have checked it."""
    h, b, stress = stand_in_fluid_curves()
    name = "stand-in fluid (a generic correlation for 32 % iron, not checked against a data sheet)"
    fluid = Fluid(np.column_stack([h, b]), np.column_stack([h, stress]), viscosity=0.1, name=name)
    fluid.stand_in = True
    return fluid


def _name(name: object, curve: object) -> str:
    if name is not None and not isinstance(name, str):
        raise ModelError(f"expected text, but got {name!r}", "name")
    return name or (os.path.basename(curve) if isinstance(curve, str | os.PathLike) else "own curves")


def _rows(value: Any) -> tuple[tuple[Any, Any], ...]:
    if isinstance(value, str | os.PathLike):
        from shaftline.tables.curves import read_curve

        try:
            value = read_curve(value)
        except ModelError as error:
            raise ModelError(str(error)) from None
    rows = table_rows(value)
    if len(rows) < 2:
        raise ModelError("a curve needs two rows or more")
    return rows


def _column_unit(rows: tuple[tuple[Any, Any], ...], column: int) -> str:
    return next((unit for row in rows if (unit := units.unit_of(row[column]))), "")


def _in_tesla(unit: str) -> bool:
    return bool(unit) and units.in_base_units(unit)[0] == units.in_base_units("T")[0]


def _columns(rows: tuple[tuple[Any, Any], ...], x_unit: str, unit: str, meaning: str) -> tuple[Array, Array]:
    """Convert the columns to SI. A curve that starts above zero is drawn back to the origin."""
    points = Table(x_unit, unit, meaning, at_least=0).convert(rows, x_unit, unit)
    if points[0][0] < 0:
        raise ModelError("row 1: the field must not be negative. Give the first quadrant only")
    x, y = np.array(points if points[0][0] == 0 else ((0.0, 0.0), *points)).T
    return x, y


def _magnetization(value: Any, most: float) -> Magnetization:
    """Read a B–H curve. With plain numbers, a relative permeability above `most` shows that a unit is missing."""
    rows = _rows(value)
    if _in_tesla(_column_unit(rows, 0)):
        rows = tuple((h, b) for b, h in rows)
    h, b = _columns(rows, "A/m", "T", "flux density")
    advice = "Plain numbers are H in A/m and then B in T; give the units if they are others"
    if b[0] != 0:
        raise ModelError("row 1: B must be 0 where H is 0. Give the initial curve, not a branch of the loop")
    if len(flat := np.flatnonzero(np.diff(b) <= 0)):
        raise ModelError(f"B must rise with H, but does not at H = {h[flat[0] + 1]:g} A/m")
    relative = b[1:] / (MU_0 * h[1:])
    doubtful = (relative < _LEAST_PERMEABLE) | (b[1:] - MU_0 * h[1:] > _MOST_POLARIZATION)
    if not _column_unit(rows, 0):
        doubtful |= relative > most
    if len(rows_at_fault := np.flatnonzero(doubtful) + 1):
        row = rows_at_fault[0]
        raise ModelError(f"{b[row]:g} T at {h[row]:g} A/m is not plausible for this material. {advice}")
    return Magnetization(h, b)


def _yield_curve(value: Any) -> tuple[Array, Array, bool]:
    rows = _rows(value)
    over_b = _in_tesla(_column_unit(rows, 0))
    field, stress = _columns(rows, "T" if over_b else "A/m", "Pa", "yield stress")
    field_is_low = field[-1] < _LEAST_TOP_FIELD and not _column_unit(rows, 0)
    stress_is_low = stress.max() < _LEAST_TOP_STRESS and not _column_unit(rows, 1)
    if field_is_low or stress_is_low:
        raise ModelError(
            f"{stress[-1]:g} Pa at {field[-1]:g} {'T' if over_b else 'A/m'} is not plausible for an MR fluid. "
            "Plain numbers are H in A/m and then the stress in Pa; give the units if they are others"
        )
    return field, stress, over_b
