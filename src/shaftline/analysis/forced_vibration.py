"""The steady vibration of a driveline over speed, order by order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy  # it loads each of its packages on first use

from shaftline.model import Component, ModelError, Port, Table, presentation
from shaftline.model.errors import nearest
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.model.types import Array, Complex
from shaftline.runtime.failures import warn
from shaftline.runtime.result import UnknownSignalError

from .analysis_model import Probed, declaration_of, names_of
from .mechanics import Mechanics
from .modal import Basis, basis_of, damping_ratio, speeds_of
from .operating_points import Where, recipe_of
from .roles import Roles, parts_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NODES = 41
"""The model is evaluated at no more speeds than this, and interpolated between them."""
_RANGE_POINTS = 401
"""The evenly spaced speeds of a range. The speed of each resonance is added to them."""
_HIGHEST_ORDER = 100
"""The most that can be asked for. The engine's cycle is evaluated at too few angles for many more."""
_FAINT_ORDER, _NO_ORDER = 1e-5, 1e-9
"""An engine order is left out if it is below the first share of the strongest, plus the second value."""
_ORDER_DIGITS, _SAME_ORDER = 9, 1e-8
"""Orders are rounded to this many decimals, and are the same within this difference, as gear ratios leave rounding."""
_SPEED_DIGITS = 6
"""The speeds of resonances are rounded to this many decimals, so that those of a complex pair of poles coincide."""
_UNDAMPED = 1e-9
"""A mode with a smaller damping ratio has none."""
_LEAST_POLE = 1e-6
"""Relative to the largest pole. A smaller real or imaginary part is rounding."""
_TRACE_OF_DAMPING = 1e-14
"""Keeps the equations solvable at a speed that lies exactly on an undamped resonance."""
_MOST_PERIODS = 24
"""Orders that do not all repeat within this many periods of the lowest count as having no common period."""
_POINTS_PER_WAVE = 64
"""In each period of the highest order, to find the peaks of the sum within about 0.1 %."""
_MOST_NAMED = 3
"""The number of undamped modes that get a warning."""


class _Applied(NamedTuple):
    """An excitation in SI: the torque or force that it adds to, its order, and its complex amplitude at each speed."""

    port: str
    order: float
    amplitudes: Complex


class _AtSpeed(NamedTuple):
    """The linear model at one speed, with the engine's harmonics in its rates (`forcing`) and outputs (`direct`)."""

    A: Array
    B: Array
    C: Array
    D: Array
    forcing: Complex
    direct: Complex


@dataclass(frozen=True)
class Excitation:
    """A torque or force amplitude*sin(order*angle + phase) on a port, for `forced_response`.

    The angle and the speed are those of the shaft that the response refers to.

    Attributes:
        port: The flange that it acts on, such as "propeller.flange_a".
        order: The number of vibrations in each revolution.
        amplitude: In N*m or N: a number, or rows of [speed in rad/s, amplitude].
        phase: In rad.
        w_nominal: A speed in rad/s. If it is given, the amplitude is multiplied by (speed/w_nominal)**exponent.
        exponent: The power of the speed in that factor.

    Example:
        >>> from shaftline import analysis
        >>> blades = analysis.Excitation("propeller.flange_a", order=4, amplitude=900, w_nominal="120 rpm")
    """

    port: str
    order: Any
    amplitude: Any
    _: KW_ONLY
    phase: Any = 0.0
    w_nominal: Any = None
    exponent: Any = 2.0

    def _resolved(self, system: Component, speeds: Array) -> _Applied:
        """Check the excitation, and convert it to SI at some speeds."""

        def number(name: str, unit: str, **bounds: Any) -> float:
            with inside(name):
                return checked_si(getattr(self, name), unit, name, **bounds)

        port = declaration_of(system, self.port) if isinstance(self.port, str) else None
        if not (isinstance(port, Port) and port.speed_name):
            raise ModelError(f'expected a flange, such as "engine.flange_a", but got {self.port!r}', "port")
        with inside("amplitude"):
            rows = np.array(Table("rad/s", port.flow_unit, "amplitude").accept(self.amplitude))
        sizes = np.interp(speeds, rows[:, 0], rows[:, 1])
        if self.w_nominal is not None:
            sizes *= (speeds / number("w_nominal", "rad/s", above=0)) ** number("exponent", "1", at_least=0)
        order = number("order", "1", above=0)
        phasors = sizes * -1j * np.exp(1j * number("phase", "rad"))  # a sine is the real part of -j*e^(j*angle)
        return _Applied(f"{self.port}.{port.flow_name}", order, phasors)


class ForcedResponse:
    """The steady vibration of some signals over speed, order by order. `forced_response` returns one.

    Attributes:
        names: The signals.
        shaft: The speed signal that speeds and orders refer to.
        speeds: Its speeds in rad/s, ascending.
        orders: The orders that are excited, ascending.
        warnings: What is in doubt about the response, in words.
    """

    def __init__(
        self, shaft: str, speeds: Array, orders: Array, values: Complex, units: dict[str, str], warnings: list[str]
    ) -> None:
        self.shaft, self.speeds, self.orders, self.warnings = shaft, speeds, orders, warnings
        self.names, self._units, self._values = list(units), units, values

    def __repr__(self) -> str:
        return f"<ForcedResponse: {len(self.names)} signals, {len(self.speeds)} speeds, {len(self.orders)} orders>"

    def unit(self, name: str) -> str:
        """Return a signal's SI unit.

        Args:
            name: One of `names`.

        Returns:
            The unit, such as "N*m".

        Raises:
            UnknownSignalError: The signal is not among the outputs.
        """
        self.harmonics(name)  # raises the error for an unknown name
        return self._units[name]

    def harmonics(self, name: str) -> Complex:
        """Return a signal's complex amplitudes.

        Args:
            name: One of `names`.

        Returns:
            A row for each speed and a column for each order, in SI. The signal's vibration is the sum over the orders
            of Re(entry*e^(j*order*angle)).

        Raises:
            UnknownSignalError: The signal is not among the outputs.
        """
        if name not in self._units:
            raise UnknownSignalError(f"this is not among the outputs. {nearest(name, self.names)}", name)
        return self._values[:, :, self.names.index(name)]

    def amplitude(self, name: str, *, order: float | None = None) -> Array:
        """Compute a signal's amplitude at each speed.

        Args:
            name: One of `names`.
            order: One of `orders`. By default all orders count together.

        Returns:
            The amplitudes in SI. That of all orders together is half of the peak-to-peak value.

        Raises:
            UnknownSignalError: The signal is not among the outputs.
            ModelError: Nothing excites that order.
        """
        harmonics = self.harmonics(name)
        if order is not None:
            if not np.isclose(self.orders, order).any():
                raise ModelError(f"nothing excites order {order:g}. The orders are {self.orders.tolist()}", "order")
            return np.abs(harmonics[:, np.isclose(self.orders, order).argmax()])
        ratios = self.orders / self.orders[0]
        periods = next((n for n in range(1, _MOST_PERIODS + 1) if np.allclose(ratios * n, np.round(ratios * n))), None)
        if len(ratios) == 1 or periods is None:  # with no common period, all crests meet sooner or later
            return np.asarray(np.abs(harmonics).sum(axis=1))
        angles = np.linspace(0, math.tau * periods, int(_POINTS_PER_WAVE * periods * ratios[-1]), endpoint=False)
        return np.asarray(np.ptp((harmonics @ np.exp(1j * np.outer(ratios, angles))).real, axis=1) / 2)

    def plot(self, *names: str, ax: Any = None) -> Figure:
        """Draw the amplitudes of some signals against speed, with their largest orders.

        Args:
            *names: The signals. By default they are the most loaded ones.
            ax: The matplotlib axes to draw into, as a list with one for each panel; by default a new figure.

        Returns:
            The Matplotlib figure.
        """
        return presentation.plot("forced response", self, names, ax=ax)


def forced_response(
    system: Component,
    speeds: Any,
    *,
    shaft: str | None = None,
    excitations: Iterable[Excitation] = (),
    outputs: str | Iterable[str] = (),
    damping: Any = 0.0,
    highest_order: float = 12,
    at: Where = None,
    close_backlash: bool = False,
) -> ForcedResponse:
    """Compute the steady vibration that the model's engines and any further excitations cause, over speed.

    The driveline is brought to each speed as a whole, with its gears, clutches and throttle as at the operating point.
    The analysis is linear.

    Args:
        system: The system, or a single component.
        speeds: In rad/s or with units. Two speeds are a range, which is resolved finely and at each resonance. Any
            other number of speeds is taken as it is, except for a speed of zero.
        shaft: The part or the speed signal that speeds and orders refer to. By default it is the engine, or else the
            part that the first excitation acts on.
        excitations: Periodic torques and forces besides those of the engines.
        outputs: The signals. By default they are the torque and the stress of every spring and shaft.
        damping: A damping ratio that is added to every mode, besides the model's own dampers.
        highest_order: The highest of the engines' own orders that counts.
        at: The operating point: one from `trim` or `snapshot`, the time of a snapshot in seconds, or "steady". By
            default it is the start of a simulation.
        close_backlash: Whether to treat each open backlash as if it were in contact.

    Returns:
        The amplitude and phase of each output, at each speed and in each order.

    Raises:
        ModelError: Nothing excites the system, a name is unknown, or `shaft` does not turn with the engine.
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
        >>> ripple = analysis.Excitation("motor.flange_a", order=2, amplitude=10)
        >>> response = analysis.forced_response(line, [10, 100], excitations=[ripple], damping=0.05)
        >>> torque = response.amplitude("shaft.tau")
        >>> round(response.speeds[torque.argmax()]), round(torque.max())
        (50, 80)
    """
    recipe, ratio, wanted = recipe_of(at, close_backlash), damping_ratio(damping), np.array(speeds_of(speeds))
    with inside("highest_order"):
        count = int(2 * checked_si(highest_order, "1", "highest order", at_least=0.5, at_most=_HIGHEST_ORDER))
    given = [excitations] if isinstance(excitations, Excitation) else list(excitations)
    applied = _resolved(given, system, wanted)
    ports = list(dict.fromkeys(each.port for each in applied))
    probed = Probed(system, recipe.probes(system) | dict.fromkeys(ports, "excitations"))
    names = names_of(outputs, "outputs") or _shaft_signals(system, probed)
    with recipe.reach(system, probed) as placed:
        mechanics = Mechanics(placed, ports, names)
        if not given and not mechanics.is_excited:
            why = "nothing excites the system. It needs an engine, or some excitations"
            if mechanics.crank:
                why = f"{mechanics.crank} cannot turn at this operating point. Give it a start speed"
            raise ModelError(why, "excitations")
        signal = _speed_of(shaft or (mechanics.crank or given[0].port).rpartition(".")[0], probed)
        motion, present, basis = mechanics.rigid_motion(signal), placed.value(signal), basis_of(mechanics)
        if motion is None and mechanics.is_excited:
            raise ModelError(f"{signal} does not turn with the engine", "shaft")
        motion = np.zeros(len(mechanics.speeds)) if motion is None else motion
        gearing = mechanics.rate(mechanics.crank or "", motion) if mechanics.is_excited else 0.0
        is_range = len(wanted) == 2
        nodes = np.linspace(wanted[0], wanted[-1], _NODES) if is_range or len(wanted) > _NODES else wanted
        harmonics = count if gearing else 0
        models = [_model(mechanics, (speed - present) * motion, basis, ratio, harmonics) for speed in nodes]
    engine_orders = np.arange(1, harmonics + 1) / 2 * abs(gearing)
    orders = _excited_orders(models, engine_orders, applied)
    if is_range:
        wanted = _resolving(wanted[0], wanted[1], models[len(models) // 2].A, orders)
    wanted = wanted[wanted > 0]
    applied = _resolved(given, system, wanted)
    values = np.zeros((len(wanted), len(orders), len(names)), dtype=complex)
    for i, (speed, model) in enumerate(zip(wanted, _interpolated(nodes, models, wanted), strict=True)):
        for j, order in enumerate(orders):
            inputs = np.zeros(len(ports), dtype=complex)
            for each in applied:
                if abs(each.order - order) < _SAME_ORDER:
                    inputs[ports.index(each.port)] += each.amplitudes[i]
            is_order = np.abs(engine_orders - order) < _SAME_ORDER
            forcing, direct = model.forcing[is_order].sum(axis=0), model.direct[is_order].sum(axis=0)
            if gearing < 0:  # the engine turns against the shaft
                forcing, direct = forcing.conj(), direct.conj()
            s = (_TRACE_OF_DAMPING + 1j) * order * speed
            states = np.linalg.solve(s * np.eye(len(model.A)) - model.A, model.B @ inputs + forcing)
            values[i, j] = model.C @ states + model.D @ inputs + direct
    doubts = placed.doubts + mechanics.doubts + basis.doubts + _undamped(models[0].A, wanted, orders)
    warn(doubts)
    return ForcedResponse(signal, wanted, orders, values, {name: probed.units[name] for name in names}, doubts)


def _excited_orders(models: list[_AtSpeed], engine_orders: Array, applied: list[_Applied]) -> Array:
    """Return the orders in which the engine or an excitation acts, ascending."""
    sizes = np.array([np.abs(model.forcing).max(axis=1, initial=0) for model in models]).max(axis=0)
    present = engine_orders[sizes > _FAINT_ORDER * sizes.max(initial=0) + _NO_ORDER]
    orders = np.unique(np.round([*present, *(each.order for each in applied)], _ORDER_DIGITS))
    if not len(orders):
        why = "the engine has no ripple at this operating point, so nothing excites the system"
        raise ModelError(why, "excitations")
    return orders


def _resolving(low: float, high: float, A: Array, orders: Array) -> Array:
    """Return even speeds over a range, and those at which an order meets a damped mode."""
    poles = np.linalg.eigvals(A)
    resonances = np.outer(np.abs(poles[poles.real < -_UNDAMPED * np.abs(poles)]), 1 / orders).ravel()
    within = resonances[(resonances > low) & (resonances < high)]
    return np.union1d(np.linspace(low, high, _RANGE_POINTS), within.round(_SPEED_DIGITS))


def _interpolated(nodes: Array, models: list[_AtSpeed], speeds: Array) -> Iterator[_AtSpeed]:
    """Yield the model at each speed, by cubic splines through the models at the nodes."""
    parts = [np.array(part) for part in zip(*models, strict=True)]
    splines = [scipy.interpolate.CubicSpline(nodes, part) if len(nodes) > 1 and part.size else None for part in parts]
    for speed in speeds:
        matrices = (part[0] if spline is None else spline(speed) for part, spline in zip(parts, splines, strict=True))
        yield _AtSpeed._make(matrices)


def _resolved(given: Sequence[Excitation], system: Component, speeds: Array) -> list[_Applied]:
    found = []
    for number, excitation in enumerate(given, 1):
        with inside(f"excitations[{number}]"):
            found.append(excitation._resolved(system, speeds))
    return found


def _model(mechanics: Mechanics, faster: Array, basis: Basis, ratio: float, count: int) -> _AtSpeed:
    """Linearise with `faster` added to the speeds, with a modal damping ratio and `count` harmonics of the engine."""
    linear = mechanics.at(faster) if faster.any() else mechanics.linear
    silent = np.zeros((0, len(linear.A)), dtype=complex), np.zeros((0, len(linear.C)), dtype=complex)
    forcing, direct = mechanics.harmonics(faster, count) if count else silent
    return _AtSpeed(basis.damped(mechanics, linear, ratio), linear.B, linear.C, linear.D, forcing, direct)


def _speed_of(shaft: str, probed: Probed) -> str:
    """Return the speed signal that the argument `shaft` stands for."""
    speeds = [name for name, unit in probed.units.items() if unit == "rad/s" and name in probed.program.signals]
    roles = Roles(probed)
    own = roles.speeds(shaft)
    for name in (shaft, *roles.moving_masses(shaft), *(own if len(own) == 1 else [f"{shaft}.w"])):
        if name in speeds:
            return name
    raise ModelError(f"expected a part with one speed, or a speed signal. {nearest(shaft, speeds)}", "shaft")


def _shaft_signals(system: Component, probed: Probed) -> list[str]:
    """Return the default outputs: the load and the stress of each elastic part."""
    roles = Roles(probed)
    names = [name for part in parts_of(system) for name in roles.loads(part)]
    if not names:
        raise ModelError("the system has no springs or shafts, so name the signals that you want", "outputs")
    return names


def _undamped(A: Array, speeds: Array, orders: Array) -> list[str]:
    """Return a warning if the system is unstable, or else for each undamped mode that an order meets."""
    poles = np.linalg.eigvals(A)
    size = np.abs(poles).max(initial=0)
    if (poles.real > _LEAST_POLE * size).any():
        return ["the system is unstable at this operating point, so it has no steady vibration"]
    free = poles[(poles.imag > _LEAST_POLE * size) & (poles.real > -_UNDAMPED * np.abs(poles))].imag
    met = free[((free[:, None] >= orders * speeds[0]) & (free[:, None] <= orders * speeds[-1])).any(axis=1)]
    return [
        f"the mode at {w / math.tau:.5g} Hz has no damping, so its resonance is unbounded. Give `damping`"
        for w in met[:_MOST_NAMED]
    ]
