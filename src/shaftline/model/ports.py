"""Physical ports. A connection equates their potentials, and sums their flows to zero."""

from __future__ import annotations

import copy
import functools
from typing import TYPE_CHECKING, Any, ClassVar, Self

from .declarations import Declaration, Quantity
from .expr import Expr, Symbol
from .functions import der

if TYPE_CHECKING:
    from .component import Component

ROOM_TEMPERATURE = 293.15


@functools.cache
def _quantity(unit: str) -> Quantity:
    """Return the declaration that all potentials and flows of one unit share."""
    return Quantity(unit)


class Port(Declaration):
    """The base of a physical domain. Subclass it to add a domain, and set the class attributes.

    A connection equates the potentials of its ports, and sums their flows to zero. A flow is positive into the
    component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it stands at the potential `ground` while nothing is connected. Otherwise it then has no flow.

    Attributes:
        domain: The domain's name, for messages. Only ports of one domain can be connected.
        potential_name: The name of the potential, such as "phi".
        potential_unit: Its SI unit.
        flow_name: The name of the flow, such as "tau".
        flow_unit: Its SI unit.
        potential: The potential, in equations.
        flow: The flow, in equations.
    """

    domain: ClassVar[str]
    potential_name: ClassVar[str]
    potential_unit: ClassVar[str]
    flow_name: ClassVar[str]
    flow_unit: ClassVar[str]
    hint: ClassVar[str]
    """What usually helps when the equations leave this domain's potential open."""
    speed_name: ClassVar[str] = ""
    """In a mechanical domain, the name of the potential's rate."""
    ground: ClassVar[float] = 0.0

    owner: Component
    potential: Symbol
    flow: Symbol

    def __init__(self, description: str = "", *, grounded: bool = False) -> None:
        super().__init__("", description)
        self.grounded = grounded

    def __get__(self, component: Any, owner: type) -> Self:
        if component is None:
            return self
        port = component.__dict__[self.name] = copy.copy(self)
        port.owner = component
        port.potential = Symbol(component, f"{self.name}.{self.potential_name}", _quantity(self.potential_unit))
        port.flow = Symbol(component, f"{self.name}.{self.flow_name}", _quantity(self.flow_unit))
        setattr(port, self.potential_name, port.potential)
        setattr(port, self.flow_name, port.flow)
        return port

    def power(self) -> Expr:
        """Return the power that enters the component here.

        Returns:
            The power in watts, as an expression.
        """
        return self.flow * der(self.potential)


class Flange(Port):
    """A shaft end, with its angle `phi` in rad, and the torque `tau` in N·m that acts on the component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it stands still while nothing is connected. Otherwise it then has no torque.

    Example:
        >>> import shaftline as sl
        >>> class Drag(sl.Component):
        ...     flange = sl.Flange()
        ...
        ...     def equations(self):
        ...         yield self.flange.tau == 0.02 * sl.der(self.flange.phi)
    """

    domain = "rotational"
    potential_name, potential_unit, flow_name, flow_unit = "phi", "rad", "tau", "N*m"
    hint = "A shaft needs an inertia, or something that prescribes its motion."
    speed_name = "w"
    phi: Symbol
    tau: Symbol


class LinearFlange(Port):
    """A point on a line, with its position `s` in m, and the force `f` in N that acts on the component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it stands still while nothing is connected. Otherwise it then has no force.

    Example:
        >>> import shaftline as sl
        >>> class Weight(sl.Component):
        ...     flange = sl.LinearFlange()
        ...
        ...     def equations(self):
        ...         yield self.flange.f == 9.81
    """

    domain = "translational"
    potential_name, potential_unit, flow_name, flow_unit = "s", "m", "f", "N"
    hint = "A moving point needs a mass, or something that prescribes its motion."
    speed_name = "v"
    s: Symbol
    f: Symbol


class Pin(Port):
    """An electrical terminal, with its potential `v` in V, and the current `i` in A into the component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it stands at 0 V while nothing is connected. Otherwise it then has no current.

    Example:
        >>> import shaftline as sl
        >>> class Leak(sl.Component):
        ...     p = sl.Pin()
        ...
        ...     def equations(self):
        ...         yield self.p.i == 1e-6 * self.p.v
    """

    domain = "electrical"
    potential_name, potential_unit, flow_name, flow_unit = "v", "V", "i", "A"
    hint = "Every circuit needs a ground."
    v: Symbol
    i: Symbol

    def power(self) -> Expr:
        """Return the power that enters the component here.

        Returns:
            The power in watts, as an expression.
        """
        return self.v * self.i


class HeatPort(Port):
    """A surface, with its temperature `T` in K, and the heat flow `Q_flow` in W into the component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it stands at 20 °C while nothing is connected. Otherwise it then has no heat flow.

    Example:
        >>> import shaftline as sl
        >>> class Heater(sl.Component):
        ...     port = sl.HeatPort()
        ...
        ...     def equations(self):
        ...         yield self.port.Q_flow == -500
    """

    domain = "thermal"
    potential_name, potential_unit, flow_name, flow_unit = "T", "K", "Q_flow", "W"
    hint = "Heat needs somewhere to go: a heat capacitor, or a fixed temperature."
    ground = ROOM_TEMPERATURE
    _takes_losses = False
    T: Symbol
    Q_flow: Symbol

    def power(self) -> Expr:
        """Return the power that enters the component here.

        Returns:
            The power in watts, as an expression.
        """
        return self.Q_flow


def loss_port(losses: str = "the losses") -> HeatPort:
    """Declare a heat port that gives off all of a part's losses, and that costs nothing while it is unconnected.

    It needs no equation. Like a conditional port in Modelica, it is left out of a model that does not use it. On a
    system, it joins those grounded heat ports of the parts that are not connected otherwise.

    Args:
        losses: What it gives off, in a few words.

    Returns:
        The port.
    """
    port = HeatPort(f"gives off {losses}; optional", grounded=True)
    port._takes_losses = True
    return port


def is_loss_port(declaration: object) -> bool:
    """Tell whether a declaration was made by `loss_port`."""
    return isinstance(declaration, HeatPort) and declaration._takes_losses


class MagneticPort(Port):
    """The end of a flux tube, with its magnetic potential `V_m` in A, and the flux `Phi` in Wb into the component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it stands at zero potential while nothing is connected. Otherwise it then has no flux.

    Example:
        >>> import shaftline as sl
        >>> class Leakage(sl.Component):
        ...     port = sl.MagneticPort()
        ...
        ...     def equations(self):
        ...         yield self.port.Phi == 1e-8 * self.port.V_m
    """

    domain = "magnetic"
    potential_name, potential_unit, flow_name, flow_unit = "V_m", "A", "Phi", "Wb"
    hint = "Every magnetic circuit needs a magnetic ground."
    V_m: Symbol
    Phi: Symbol

    def power(self) -> Expr:
        """Return the power that enters the component here.

        Returns:
            The power in watts, as an expression.
        """
        return self.V_m * der(self.Phi)


class HydraulicPort(Port):
    """The end of an oil line, with its gauge pressure `p` in Pa, and the volume flow `q` in m³/s into the component.

    Args:
        description: What it is, in a few words.
        grounded: Whether it drains to the tank, at p = 0, while nothing is connected. Otherwise it is then plugged.

    Example:
        >>> import shaftline as sl
        >>> class Seepage(sl.Component):
        ...     port = sl.HydraulicPort()
        ...
        ...     def equations(self):
        ...         yield self.port.q == 1e-12 * self.port.p
    """

    domain = "hydraulic"
    potential_name, potential_unit, flow_name, flow_unit = "p", "Pa", "q", "m^3/s"
    hint = "Oil needs somewhere to go: a tank, a source of pressure, or a volume."
    p: Symbol
    q: Symbol

    def power(self) -> Expr:
        """Return the power that enters the component here.

        Returns:
            The power in watts, as an expression.
        """
        return self.p * self.q
