"""Where losses go: the ports that give them off, and their place in the energy balance."""

from collections.abc import Collection

from shaftline.model import Component, HeatPort, System
from shaftline.model.errors import join
from shaftline.model.expr import Statement, Symbol
from shaftline.model.internal import children_of, connections_of, declared
from shaftline.model.ports import is_loss_port
from shaftline.model.statements import Heats
from shaftline.model.system import End

from .connections import merged, port_inputs
from .flat import FlatModel


def omit_unused_loss_ports(component: Component, path: str, connected: Collection[str], flat: FlatModel) -> list[str]:
    """Leave out of the model those of a component's loss ports that nothing uses, and return the others."""
    used = []
    for name, port in declared(component, HeatPort).items():
        if not is_loss_port(port):
            continue
        inputs = [join(path, signal) for signal in port_inputs(port)] if flat.cuts or flat.probes else []
        is_driven = any(signal in flat.cuts or flat.is_probed(signal) for signal in inputs)
        if name in connected or is_driven or _is_used_inside(component, name):
            used.append(name)
        else:
            flat.omitted.add(join(path, name))
    return used


def _is_used_inside(component: Component, name: str) -> bool:
    """Tell whether a system connects its own loss port, or a user's subclass of a part may read its temperature."""
    if isinstance(component, System):
        return any(("", name) in ends for ends in connections_of(component))
    is_users = not type(component).equations.__module__.startswith("shaftline.")
    return is_users and len(declared(component, HeatPort)) == 1


def gathered_losses(system: System, loss_ports: list[str]) -> list[tuple[End, ...]]:
    """Return the connection of a system's loss port to those grounded heat ports of its parts that are loose."""
    if not loss_ports:
        return []
    joined = {end for ends in connections_of(system) for end in ends}
    loose = [
        (part, name)
        for part, child in children_of(system).items()
        for name, port in declared(child, HeatPort).items()
        if port.grounded and (part, name) not in joined
    ]
    return [(("", loss_ports[0]), *loose)] if loose else []


def loss_outlets(component: Component, loss_ports: list[str], statements: list[Statement]) -> list[Heats]:
    """Return the equations of a part's loss ports, but for those that its own statements give."""
    if isinstance(component, System) or not loss_ports:
        return []
    stated = {statement.port.name for statement in statements if isinstance(statement, Heats)}
    return [Heats(getattr(component, name)) for name in loss_ports if name not in stated]


def book_heat(flat: FlatModel) -> None:
    """Book each loss that flows into thermal parts there, and no longer where it arose."""
    for net in merged(joint for joint in flat.joints if isinstance(flat.ports[joint[0]], HeatPort)):
        ports = [flat.ports[potential] for potential in net]
        if all(port.potential in flat.heaters or isinstance(port.owner, System) for port in ports):
            continue
        for port in ports:
            if port.potential in flat.heaters:
                flat.energy.pop(("dissipated", flat.heaters[port.potential]), None)
            if port.potential in flat.grounded:
                account = ("dissipated", _owner(port.potential, flat))
                flat.energy[account] = flat.energy.get(account, 0.0) - port.flow


def _owner(potential: Symbol, flat: FlatModel) -> str:
    """Return the dotted name of the component that has a port's potential."""
    return flat.names[potential].removesuffix(potential.name).rstrip(".")
