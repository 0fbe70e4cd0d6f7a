"""Natural frequencies, damping, mode shapes and critical speeds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import linear_sum_assignment

from shaftline.model import Component, ModelError, presentation
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.runtime.failures import warn
from shaftline.runtime.patterns import TINY

from .analysis_model import Probed
from .mechanics import Linear, Mechanics
from .operating_points import OperatingPoint, Where, recipe_of
from .roles import Roles, parts_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_SHARE = 0.005
"""A smaller share of the strain energy would be printed as 0 %."""
_SHOWN_SHIFT = 0.02
"""The damped frequency is printed if it differs from the undamped one by more than this share."""
_ROUNDING = 1e-13
"""Relative to the largest. A smaller square of a frequency is zero, so its mode is rigid."""
_BEYOND_ROUNDING = 1e3
"""A square that is negative or complex by this many times the rounding is truly so."""
_REAL = 1e-6
"""Relative. An eigenvalue with a smaller imaginary part is real."""
_SMALL_TWIST = 1e-4
"""In rad or m: the amplitude at which strain energies are taken, so that a nonlinear spring keeps its slope."""
_AS_LARGE = 0.999999
"""Amplitudes this close to the largest tie with it. The first is then scaled to +1, whatever the rounding."""
_LEAST_SHARE = 1e-9
"""A part with less of the strain energy is not listed."""
_DIGITS = 12
"""Amplitudes and damping ratios are rounded to this many decimals, so that a zero is exactly zero."""
_LEAST_LIKENESS = 0.1
"""A pole that is less like a mode than this is not its pole. The mode is then overdamped."""


@dataclass(frozen=True)
class Mode:
    """One natural vibration of a system.

    Attributes:
        frequency_hz: The natural frequency with no damping, in Hz.
        damped_frequency_hz: The frequency with damping, controllers and circuits, in Hz. It is zero if the mode is
            overdamped.
        damping_ratio: The share of critical damping. It is None for a rigid mode, unless a controller makes that ring.
        rigid: Whether the mode twists nothing, so that its frequency is zero.
        shape: The amplitude of each part that has inertia, at the part's own speed. The largest is 1.
        strain_energy: Each spring's share of the strain energy, the largest first.
    """

    frequency_hz: float
    damped_frequency_hz: float
    damping_ratio: float | None
    rigid: bool
    shape: dict[str, float]
    strain_energy: dict[str, float]

    def __str__(self) -> str:
        if self.rigid:
            return "0 Hz, rigid body"
        largest = list(self.strain_energy.items())[:2]
        shares = [f"{share:.0%} in {name}" for name, share in largest if share >= _SHOWN_SHARE]
        strain = f", strain energy {' and '.join(shares)}" if shares else ""
        differs = self.damped_frequency_hz > 0 and abs(self.damped_frequency_hz / self.frequency_hz - 1) > _SHOWN_SHIFT
        damped = f" ({self.damped_frequency_hz:.4g} Hz damped)" if differs else ""
        return f"{self.frequency_hz:.6g} Hz{damped}, damping ratio {self.damping_ratio or 0:.3g}{strain}"


class CriticalSpeed(NamedTuple):
    """A speed at which an order of a shaft's rotation meets a natural frequency.

    Attributes:
        speed: The shaft's speed, in rad/s.
        order: The number of vibrations in each revolution.
        mode: The index of the mode in its `Modes`.
        frequency_hz: The mode's undamped frequency, in Hz.
    """

    speed: float
    order: float
    mode: int
    frequency_hz: float


class Modes(Sequence[Mode]):
    """The modes of a system, as a sequence of `Mode` from the slowest up. `modes` returns one.

    Attributes:
        point: The operating point.
        warnings: What is in doubt about the modes, in words.
    """

    def __init__(self, found: list[Mode], point: OperatingPoint, warnings: list[str], excited: bool) -> None:
        self._modes, self.point, self.warnings, self._excited = found, point, warnings, excited

    def __getitem__(self, index: Any) -> Any:
        return self._modes[index]

    def __len__(self) -> int:
        return len(self._modes)

    def __repr__(self) -> str:
        return "\n".join(map(str, self))

    @property
    def frequencies_hz(self) -> Array:
        """The undamped frequencies in Hz, without the rigid-body modes."""
        return np.array([mode.frequency_hz for mode in self if not mode.rigid])

    def critical_speeds(self, orders: Any, speeds: Any = None) -> list[CriticalSpeed]:
        """Find the speeds at which some orders of a shaft's rotation meet the undamped frequencies.

        Args:
            orders: One order or several, each as the number of vibrations in a revolution.
            speeds: The lowest and the highest speed of interest, in rad/s or with units. By default there is no limit.

        Returns:
            The critical speeds, ascending.
        """
        within = (0, math.inf) if speeds is None else speeds_of(speeds)
        crossings = (
            CriticalSpeed(math.tau * mode.frequency_hz / order, order, index, mode.frequency_hz)
            for order in orders_of(orders)
            for index, mode in enumerate(self)
            if mode.frequency_hz > 0
        )
        return sorted(crossing for crossing in crossings if within[0] <= crossing.speed <= within[-1])

    def _repr_html_(self) -> str:
        return presentation.html("modes in a notebook", self)

    def plot(self, *, count: int = 6, ax: Any = None) -> Figure:
        """Draw the shapes and strain energies of the slowest modes that are not rigid.

        Args:
            count: The largest number of modes to draw.
            ax: The matplotlib axes to draw into, as a list with one for each panel; by default a new figure.

        Returns:
            The Matplotlib figure.
        """
        return presentation.plot("mode shapes", self, count, ax=ax)

    def campbell(self, orders: Any, speeds: Any, *, ax: Any = None) -> Figure:
        """Draw the Campbell diagram: frequencies and orders against speed, with the critical speeds marked.

        Args:
            orders: One order or several, each as the number of vibrations in a revolution.
            speeds: The lowest and the highest speed, in rad/s or with units.
            ax: The matplotlib axes to draw into; by default a new figure.

        Returns:
            The Matplotlib figure.
        """
        return presentation.plot("Campbell diagram", self, orders_of(orders), speeds_of(speeds), ax=ax)


def is_excited(modes: Modes) -> bool:
    """Tell whether an engine turns at the operating point of these modes."""
    return modes._excited


def _numbers(values: Any, key: str, unit: str, description: str, **bounds: float) -> list[float]:
    """Convert one value or several to SI, and sort them without repeats."""
    with inside(key):
        many = isinstance(values, Iterable) and not isinstance(values, str) and getattr(values, "shape", None) != ()
        found = sorted({checked_si(value, unit, description, **bounds) for value in (values if many else [values])})
        if not found:
            raise ModelError(f"give at least one {description}")
    return found


def orders_of(orders: Any) -> list[float]:
    """Read the argument `orders`, which is one order or several, as an ascending list."""
    return _numbers(orders, "orders", "1", "order", above=0)


def speeds_of(speeds: Any) -> list[float]:
    """Read the argument `speeds` as an ascending list in rad/s."""
    return _numbers(speeds, "speeds", "rad/s", "speed", at_least=0)


class Basis(NamedTuple):
    """The undamped modes. Each column of `vectors` has the speeds, and of `twists` the positions."""

    omegas: Array
    vectors: Array
    twists: Array
    doubts: list[str]

    def damped(self, mechanics: Mechanics, linear: Linear, ratio: float) -> Array:
        """Return the state matrix A, with a damping ratio added to every mode."""
        A = linear.A.copy()
        if ratio:
            added = np.linalg.solve(self.vectors.T, (self.vectors * 2 * ratio * self.omegas).T).T
            A[np.ix_(mechanics.speeds, mechanics.speeds)] -= added
        return A


def basis_of(mechanics: Mechanics) -> Basis:
    """Solve the eigenproblem of the undamped driveline."""
    matrix, travel = mechanics.stiffness(mechanics.linear)
    squares, vectors = np.linalg.eig(matrix)
    noise = _ROUNDING * np.abs(squares).max(initial=0)
    doubts = []
    if (squares.real < -_BEYOND_ROUNDING * noise).any():
        doubts.append(
            "a stiffness is negative at this point, so a mode diverges. It is listed with a frequency of zero"
        )
    if (np.abs(squares.imag) > _REAL * np.abs(squares) + _BEYOND_ROUNDING * noise).any():
        doubts.append("some forces are not those of springs, so the undamped frequencies are only approximate")
    vectors = np.where(squares.imag < 0, vectors.imag, vectors.real)  # equal frequencies may come as a complex pair
    order = np.argsort(squares.real)
    omegas = np.sqrt(np.where(squares.real > noise, squares.real, 0))[order]
    vectors = vectors[:, order] / np.abs(vectors[:, order]).max(axis=0, initial=0)
    if (count := int(np.count_nonzero(omegas == 0))) > 1 and not doubts:
        vectors[:, :count] = _separated(np.linalg.svd(matrix)[2][-count:].T)
    return Basis(omegas, vectors, travel @ vectors, doubts)


def _separated(vectors: Array) -> Array:
    """Mix some rigid motions so that each leaves as much of the driveline at rest as it can."""
    pivots = np.sort(qr(vectors.T, pivoting=True)[2][: vectors.shape[1]])
    return np.asarray(vectors @ np.linalg.inv(vectors[pivots]))


def damping_ratio(value: Any) -> float:
    """Read the argument `damping`."""
    with inside("damping"):
        return checked_si(value, "1", "modal damping ratio", at_least=0, below=1)


def _motion_signals(system: Component, probed: Probed) -> dict[str, str]:
    """Return the signal behind each name in a mode shape: a speed, or the position of a part that names none."""
    roles, stores = Roles(probed), set(probed.program.stores)
    found: dict[str, str] = {}
    for part in (part for part in parts_of(system) if part in stores):
        names = roles.moving_masses(part) or list(filter(None, [roles.position(part)]))
        found |= {part or names[0]: names[0]} if len(names) == 1 else {name: name for name in names}
    return found


def modes(system: Component, *, at: Where = None, damping: Any = 0.0, close_backlash: bool = False) -> Modes:
    """Compute the natural frequencies, damping ratios and mode shapes of a system.

    Its gears, clutches and friction contacts are as at the operating point. An engine is averaged over its cycle.

    Args:
        system: The system, or a single component.
        at: The operating point: one from `trim` or `snapshot`, the time of a snapshot in seconds, or "steady". By
            default it is the start of a simulation.
        damping: A damping ratio that is added to every mode, besides the model's own dampers.
        close_backlash: Whether to treat each open backlash as if it were in contact.

    Returns:
        The modes from the slowest up, with the rigid-body modes among them.

    Raises:
        ModelError: No inertia is free to move at the operating point.
        SimulationError: The operating point cannot be reached.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import rotational
        >>> line = sl.System()
        >>> motor = line.add("motor", rotational.Inertia(J=1))
        >>> shaft = line.add("shaft", rotational.Spring(c=8000))
        >>> load = line.add("load", rotational.Inertia(J=4))
        >>> line.connect("motor.flange_b", "shaft.flange_a")
        >>> line.connect("shaft.flange_b", "load.flange_a")
        >>> found = analysis.modes(line)
        >>> found.frequencies_hz.round(2).tolist(), found[1].shape
        ([15.92], {'motor': 1.0, 'load': -0.25})
        >>> round(found.critical_speeds(orders=2)[0].speed, 1)
        50.0
    """
    recipe, ratio = recipe_of(at, close_backlash), damping_ratio(damping)
    probed = Probed(system, recipe.probes(system))
    signals = _motion_signals(system, probed)
    with recipe.reach(system, probed) as placed:
        point = OperatingPoint(recipe, placed)
        mechanics = Mechanics(placed, (), list(signals.values()))
        if not len(mechanics.speeds):
            held = f", since {' and '.join(mechanics.stuck)} is stuck" if mechanics.stuck else ""
            raise ModelError(f"no inertia is free to move at this operating point{held}, so there are no modes")
        basis = basis_of(mechanics)
        kinetic = np.array([mechanics.energies(mechanics.speeds, vector) for vector in basis.vectors.T])
        strain = [
            mechanics.energies(mechanics.positions, _SMALL_TWIST * twist / (np.abs(twist).max(initial=0) or 1))
            for twist in basis.twists.T
        ]
    names, shapes = _shapes(probed, signals, mechanics, basis, kinetic)
    figures = _damped(mechanics, basis, ratio, kinetic.sum(axis=1))
    found = [
        Mode(
            frequency_hz=float(omega / math.tau),
            damped_frequency_hz=damped / math.tau,
            damping_ratio=zeta,
            rigid=not omega,
            shape=_normalised(names, shape),
            strain_energy=_shares(probed.program.stores, energies) if omega else {},
        )
        for omega, shape, energies, (damped, zeta) in zip(basis.omegas, shapes.T, strain, figures, strict=True)
    ]
    result = Modes(found, point, point.warnings + mechanics.doubts + basis.doubts, mechanics.is_excited)
    warn(result.warnings)
    return result


def _shapes(
    probed: Probed, signals: dict[str, str], mechanics: Mechanics, basis: Basis, kinetic: Array
) -> tuple[list[str], Array]:
    """Return the names of the parts that have inertia, and their amplitudes with a column for each mode."""
    heavy = {part for part, energy in zip(probed.program.stores, kinetic.sum(axis=0), strict=True) if energy}
    moving = [i for i, name in enumerate(signals) if name in heavy or signals[name].rpartition(".")[0] in heavy]
    if not moving:
        return [mechanics.states[i] for i in mechanics.speeds], basis.vectors
    seen = mechanics.linear.C
    is_position = np.array([probed.units[name] in ("rad", "m") for name in signals.values()])
    rates = np.where(is_position[:, None], seen[:, mechanics.positions] @ mechanics.travel, seen[:, mechanics.speeds])
    return [list(signals)[i] for i in moving], rates[moving] @ basis.vectors


def _normalised(names: list[str], shape: Array) -> dict[str, float]:
    """Scale a mode shape so that its largest amplitude is +1."""
    largest = shape[np.flatnonzero(np.abs(shape) >= _AS_LARGE * np.abs(shape).max())[0]] or 1
    return {name: _rounded(value / largest) for name, value in zip(names, shape, strict=True)}


def _shares(parts: list[str], energies: Array) -> dict[str, float]:
    """Return each part's share of the energy, the largest first."""
    shares = sorted(zip(parts, energies / (energies.sum() or 1), strict=True), key=lambda item: -item[1])
    return {name: float(share) for name, share in shares if share > _LEAST_SHARE}


def _rounded(value: float) -> float:
    return float(round(value, _DIGITS)) + 0.0  # the sum turns -0.0 into 0.0


def _damped(mechanics: Mechanics, basis: Basis, ratio: float, masses: Array) -> list[tuple[float, float | None]]:
    """Find each mode's damped frequency and damping ratio, from the pole whose motion is most like the mode."""
    A, speeds = basis.damped(mechanics, mechanics.linear, ratio), mechanics.speeds
    own = -np.diag(np.linalg.solve(basis.vectors, A[np.ix_(speeds, speeds)] @ basis.vectors))
    figures = [
        (0.0, float(decay / (2 * omega)) if omega else None) for decay, omega in zip(own, basis.omegas, strict=True)
    ]
    poles, motions = np.linalg.eig(A)
    ringing = poles.imag > _REAL * np.abs(poles).max()
    poles = poles[ringing]
    # How like a mode a pole is: the share of the pole's kinetic energy that lies in that mode.
    coordinates = np.linalg.solve(basis.vectors, motions[speeds][:, ringing])
    weights = np.abs(coordinates) ** 2 * np.where(masses > 0, masses, 1)[:, None]
    weights /= np.maximum(weights.sum(axis=0), TINY)
    # Of two poles that move alike, as a shaft's and its controller's may, the nearer one is the mode's.
    ratios = np.abs(poles) / np.where(basis.omegas, basis.omegas, 1)[:, None]
    distances = np.where((basis.omegas > 0)[:, None], np.abs(np.log(ratios)), 0.0)
    scores = weights / (1 + distances)
    for mode, pole in zip(*linear_sum_assignment(scores, maximize=True), strict=True):
        if scores[mode, pole] > _LEAST_LIKENESS:
            figures[mode] = float(poles[pole].imag), _rounded(-poles[pole].real / abs(poles[pole]))
    return figures
