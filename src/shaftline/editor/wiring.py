"""Which ports may be joined."""

from collections.abc import Iterable, Sequence

from shaftline.compiler.connections import merged
from shaftline.model import Input, Output, Port
from shaftline.model.errors import join
from shaftline.model.system import ports_of

from .reading import Reading


def all_ports(reading: Reading) -> dict[str, Port | Input | Output]:
    """Return the ports of all top-level parts, by dotted name."""
    known = ((name, part.declarer) for name, part in reading.parts.items())
    return {join(name, port): kind for name, part in known if part is not None for port, kind in ports_of(part).items()}


def nets_of(connections: Iterable[Sequence[str]]) -> list[list[str]]:
    """Merge the connections that share a port."""
    return merged([[port.strip() for port in ends] for ends in connections])


def fitting_ports(reading: Reading, port: str) -> list[str]:
    """List the ports that a port may be joined to: those of its domain, and for a signal so that one end sends."""
    ports = all_ports(reading)
    if port not in ports:
        return []
    nets = nets_of(reading.connections)
    net_of = {name: net for net in nets for name in net}
    driven = {name for net in nets if any(isinstance(ports.get(end), Output) for end in net) for name in net}
    driven |= {name for name, kind in ports.items() if isinstance(kind, Output)}
    own, joined = ports[port], set(net_of.get(port, [port]))

    def fits(name: str, other: Port | Input | Output) -> bool:
        if isinstance(own, Port):
            return isinstance(other, Port) and other.domain == own.domain
        return not isinstance(other, Port) and (port in driven) != (name in driven)

    return [name for name, other in ports.items() if name not in joined and fits(name, other)]
