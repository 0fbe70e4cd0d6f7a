"""The equations that a system's connections stand for."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from shaftline.model import Component, Input, ModelError, Output, Port, System, der
from shaftline.model.declarations import Quantity
from shaftline.model.errors import join, listing
from shaftline.model.expr import Equation, Expr, Symbol, Value
from shaftline.model.internal import children_of, connections_of, declarations_of, declared, domain_of, stated_ports_of
from shaftline.model.outline import outline_of, positions_of
from shaftline.model.system import End, ports_of

from .flat import FlatModel, Layout, Net

_T = TypeVar("_T", bound=Hashable)
LOOSE_INPUT = "this input is not connected. Connect a signal source to it"
_NAMED_PORTS = 4
"""A message names no more ports of one connection than this, so that it stays readable."""


def merged(groups: Iterable[Sequence[_T]]) -> list[list[_T]]:
    """Merge the groups that share a member."""
    group_of: dict[_T, list[_T]] = {}
    for members in groups:
        for member in members:
            small, large = group_of.setdefault(member, [member]), group_of[members[0]]
            if small is not large:
                if len(small) > len(large):
                    small, large = large, small
                large += small
                for moved in small:
                    group_of[moved] = large
    return list({id(group): group for group in group_of.values()}.values())


def unconnected_layout_of(system: System) -> Layout:
    """Return what a schematic shows of a system, but for its nets."""
    parts = {name: outline_of(child) for name, child in children_of(system).items()}
    return Layout(parts, [], outline_of(system).ports, dict(positions_of(system)))


def layout_of(system: System) -> Layout:
    """Return what a schematic shows of a system as it stands, even if it is unfinished and could not be built."""
    layout = unconnected_layout_of(system)
    for ends in sorted(map(sorted, merged(connections_of(system)))):
        senders = [(part, port) for part, port in ends if port in _sending_ports(system, part)]
        receivers = [end for end in ends if end not in senders]
        layout.nets.append(Net(domain_of(system, ends[0]), (*senders, *receivers)))
    return layout


def _sending_ports(system: System, part: str) -> Collection[str]:
    """Return the ports that send a signal within a system: a part's outputs, or the system's own inputs."""
    return declared(children_of(system)[part], Output) if part else declared(system, Input)


def connect(system: System, connections: Iterable[Sequence[End]], path: str, flat: FlatModel) -> set[str]:
    """Add the equations of the system's connections and of its parts' loose ports. Returns its own connected ports."""
    sets, owners = sorted(map(sorted, merged(connections))), {**children_of(system), "": system}
    for ends in sets:
        ports = {end: getattr(owners[end[0]], end[1]) for end in ends}
        origin = f"the connection of {listing([join(path, *end) for end in ends], _NAMED_PORTS)}"
        domain = domain_of(system, ends[0])
        if domain == "signal":
            source = _connect_signals(ports, path, origin, flat)
            ends.remove(source)
            ends.insert(0, source)
        else:
            _connect_physical(ports, path, origin, flat)
        flat.layouts[path].nets.append(Net(domain, tuple(ends)))
    joined = {end for ends in sets for end in ends}
    for name, child in sorted(children_of(system).items()):
        if loose := [port for port in ports_of(child) if (name, port) not in joined]:
            close_ports(child, join(path, name), flat, loose)
    return {port for owner, port in joined if not owner}


def _connect_signals(ports: dict[End, Any], path: str, origin: str, flat: FlatModel) -> End:
    """Make each receiver of one connection equal to its source, and return that source."""
    receivers = [end for end, port in ports.items() if isinstance(port.declaration, Input) == bool(end[0])]
    cut = [end for end in receivers if join(path, *end) in flat.cuts]
    if cut and len(receivers) == len(ports):  # inputs that are wired only to each other follow the cut one
        source = cut[0]
        flat.inputs.append(ports[source])
    else:
        source = _source(ports, path)
    flat.signals.append(list(ports.values()))
    # A probe at a system's own port belongs to the connection outside it.
    sent = flat.probed(join(path, *source), ports[source]) if source[0] else ports[source]
    for end, port in ports.items():
        if end == source:
            continue
        name = join(path, *end)
        if name in flat.cuts:
            flat.inputs.append(port)
        else:
            received = flat.probed(name, flat.delayed(name, sent)) if end[0] else sent
            flat.equations.append((Equation(port, received), origin))
    return source


def _connect_physical(ports: dict[End, Any], path: str, origin: str, flat: FlatModel) -> None:
    """Make the potentials of one connection equal, and balance its flows."""
    applied = []
    if flat.probes:
        flows = [join(path, end[0], port.flow.name) for end, port in ports.items() if end[0]]
        applied = [flat.probed(name, 0.0) for name in flows if flat.is_probed(name)]
    *potentials, balance = _physical(ports, applied)
    flat.equations += [(equation, origin) for equation in potentials]
    flat.add_balance(list(ports.values()), balance, origin)
    flat.joints.append([port.potential for port in ports.values()])


def close_ports(component: Component, path: str, flat: FlatModel, names: Iterable[str]) -> None:
    """Add the equations of ports that nothing outside the component is connected to."""
    for name in names:
        if join(path, name) in flat.omitted:
            continue
        port, declaration = getattr(component, name), declarations_of(component)[name]
        if name in stated_ports_of(component):
            signals = port_inputs(port) if isinstance(port, Port) else ()
            if any(join(path, signal) in flat.cuts or flat.is_probed(join(path, signal)) for signal in signals):
                cause = "equations determine this port, and no connection, so it cannot be fed from outside"
                raise ModelError(cause, join(path, name))
            continue
        if isinstance(port, Port):
            if _open_port(port, path, flat):
                continue
            if port.grounded:
                flat.grounded.add(port.potential)
                flat.equations.append((Equation(port.potential, port.ground), path))
            else:
                flat.add_balance([port], Equation(port.flow, 0.0), path, is_loose=True)
        elif isinstance(declaration, Input) and join(path, name) in flat.cuts:
            flat.inputs.append(port)
        elif isinstance(declaration, Input):
            if declaration.default is None and not flat.is_probed(join(path, name)):
                raise ModelError(LOOSE_INPUT, join(path, name))
            flat.equations.append(
                (Equation(port, flat.probed(join(path, name), float(declaration.default or 0))), path)
            )


def port_inputs(port: Port) -> tuple[str, str]:
    """Return the two signals by which a loose port can be driven from outside: its flow, and its speed or potential."""
    return f"{port.name}.{port.flow_name}", f"{port.name}.{port.speed_name or port.potential_name}"


def start_input(port: Port) -> str:
    """Return the name, within its port, of the input that says where a port that is driven by its speed starts."""
    return f"{port.potential_name}_start"


def _open_port(port: Port, path: str, flat: FlatModel) -> bool:
    """Make a loose port a boundary, if one of its inputs is among the cuts."""
    names = [join(path, name) for name in port_inputs(port)]
    by_flow, by_motion = (name in flat.cuts or flat.is_probed(name) for name in names)
    if by_flow and by_motion:
        raise ModelError("a port takes one input, and answers with the other", join(path, port.name))
    if not by_motion and (not by_flow or (port.grounded and flat.probes)):
        return False

    def added(name: str, unit: str, description: str, value: Expr | None) -> Symbol:
        """Add a variable to the port. With no value, it is an input."""
        symbol = Symbol(port.owner, f"{port.name}.{name}", Quantity(unit, description))
        flat.names[symbol] = join(path, symbol.name)
        flat.variables.append(symbol)
        if value is None:
            flat.inputs.append(symbol)
        else:
            flat.equations.append((Equation(symbol, value), path or port.name))
        return symbol

    motion = [port.potential]
    if port.speed_name:
        motion.append(added(port.speed_name, f"{port.potential_unit}/s", "speed", der(port.potential)))
    driven = port.flow if by_flow else motion[-1]
    if flat.probes and by_flow:
        flat.add_balance([port], Equation(driven, flat.probed(names[0], 0.0)), path or port.name)
    elif flat.probes:
        flat.equations.append((Equation(driven, flat.probed(names[1], 0.0)), path or port.name))
    else:
        flat.inputs.append(driven)
    if by_motion and port.speed_name and join(path, port.name, start_input(port)) in flat.cuts:
        meaning = "position, which is read only at the start"
        flat.default_starts[port.potential] = added(start_input(port), port.potential_unit, meaning, None)
    answers = motion if by_flow else [added("reaction", port.flow_unit, "what the port exerts in return", -port.flow)]
    flat.answers += [flat.names[symbol] for symbol in answers]
    return True


def _physical(ports: dict[End, Any], applied: list[Value]) -> Iterator[Equation]:
    """Yield the equations of the potentials, and last that of the flows, which add up to what probes have `applied`."""
    first, *others = ports.values()
    for port in others:
        yield Equation(port.potential, first.potential)
    # A flow into the system's own port leaves this connection.
    flows: list[Expr] = [port.flow if owner else -port.flow for (owner, _), port in ports.items()]
    yield Equation(sum(flows[1:], flows[0]), sum(applied[1:], applied[0]) if applied else 0.0)


def _source(signals: dict[End, Any], path: str) -> End:
    """Find the one end that sends: a part's output, or the system's own input."""
    sources = [end for end, signal in signals.items() if isinstance(signal.declaration, Input) != bool(end[0])]
    names = [join(path, *end) for end in sources or signals]
    if not sources:
        raise ModelError(f"this input is not connected to any output, only to {listing(names[1:])}", names[0])
    if len(sources) > 1:
        raise ModelError(f"two sources are in conflict: {listing(names)} drive the same signal", names[0])
    return sources[0]
