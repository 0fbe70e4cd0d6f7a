"""Sorts a model's connections into those that become ours, and those that become equations.

The equations are those of the Modelica Language Specification, section 9.2. A connection set holds scalars. Their
potentials are equal, and their flows sum to zero, where a flow of the part that holds the `connect` counts against
those of the parts within it. A flow that nothing around its part connects is zero.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from shaftline.compiler.connections import merged
from shaftline.model import Input, Output, Port
from shaftline.model.declarations import Declaration
from shaftline.model.expr import Value

from ..instances import Connection, Connector, Equality, Instance, Reference, Scalar
from .trees import instances_under


class _Element(NamedTuple):
    """A scalar in a connection set. It is an outside one where the part that holds the `connect` owns it."""

    scalar: Scalar
    is_outside: bool

    def receiving(self) -> int:
        """Rank it from -1, if it sends a signal into the set, to 1, if it receives one."""
        return {"input": 1, "output": -1, "": 0}[self.scalar.causality] * (-1 if self.is_outside else 1)


class _Link(NamedTuple):
    """What one `connect` says of one scalar at each end."""

    ends: tuple[_Element, _Element]
    connection: Connection
    holder: Instance


@dataclass
class Wiring:
    """What the connections of a model come to, for each part that holds some."""

    ours: dict[Instance, dict[Connection, None]] = field(default_factory=lambda: defaultdict(dict))
    """The connections between our own ports and signals, in their order."""
    equations: dict[Instance, list[Equality]] = field(default_factory=lambda: defaultdict(list))
    joined: set[Scalar] = field(default_factory=set)
    """The scalars that a connection of ours joins to something around their parts."""
    stated: set[Scalar] = field(default_factory=set)
    """The scalars that equations join to something around their parts."""


def wire(root: Instance, port_of: Callable[[Connector], Declaration | None]) -> Wiring:
    """Work out all connections. `port_of` gives the port or signal that a connector has become, if any."""
    wiring = Wiring()
    links = [link for holder in instances_under(root) for each in holder.connections for link in _links(each, holder)]
    sets = merged([link.ends for link in links])
    numbers = {element: number for number, elements in enumerate(sets) for element in elements}
    links_of = defaultdict(list)
    for link in links:
        links_of[numbers[link.ends[0]]].append(link)
    for number, elements in enumerate(sets):
        first = links_of[number][0]
        inside = [element.scalar for element in elements if not element.is_outside]
        if len(elements) > 1 and _can_be_ours(links_of[number], port_of):
            wiring.ours[first.holder] |= dict.fromkeys(link.connection for link in links_of[number])
            wiring.joined.update(inside)
        else:
            wiring.equations[first.holder] += _equations(elements, first.connection)
            wiring.stated.update(inside)
    for instance in instances_under(root):
        in_ports = {
            scalar for each in instance.connectors.values() if port_of(each) for scalar in each.scalars.values()
        }
        for scalar in instance.scalars.values():
            if scalar.is_flow and scalar not in in_ports and scalar not in wiring.stated:
                wiring.equations[instance].append(Equality(Reference(scalar), 0.0, scalar.place))
    return wiring


def _links(connection: Connection, holder: Instance) -> list[_Link]:
    """Pair the variables of a connection's two ends. Instantiation has checked that they match."""

    def element(scalar: Scalar) -> _Element:
        around: Instance | None = holder
        while around is not None and around is not scalar.owner:  # An `outer` connector belongs to a part around it.
            around = around.parent
        return _Element(scalar, around is not None)

    pairs = ((left, connection.right.scalars[name]) for name, left in connection.left.scalars.items())
    return [_Link((element(a), element(b)), connection, holder) for a, b in pairs if a.variability != "parameter"]


def _can_be_ours(links: list[_Link], port_of: Callable[[Connector], Declaration | None]) -> bool:
    """Tell whether a set joins ports of one domain, or signals with one source, all within one system."""
    holder = links[0].holder
    connectors = {end for link in links for end in (link.connection.left, link.connection.right)}
    if any(link.holder is not holder or link.ends[0] == link.ends[1] for link in links):
        return False
    if any(holder not in (connector.owner, connector.owner.parent) for connector in connectors):
        return False
    ports = {connector: port_of(connector) for connector in connectors}
    if all(isinstance(port, Port) for port in ports.values()):
        return len({port.domain for port in ports.values() if isinstance(port, Port)}) == 1
    if not all(isinstance(port, Input | Output) for port in ports.values()):
        return False
    return sum(isinstance(port, Input) == (connector.owner is holder) for connector, port in ports.items()) == 1


def _equations(elements: list[_Element], connection: Connection) -> list[Equality]:
    """Write the equations of one connection set."""
    first, *others = (element.scalar for element in elements)
    if not first.is_flow:
        # What receives stands on the left, where an analysis that opens a loop looks for it.
        source = min(elements, key=_Element.receiving).scalar
        receivers = (scalar for scalar in (first, *others) if scalar is not source)
        return [Equality(Reference(scalar), Reference(source), connection.place) for scalar in receivers]
    flows: list[Value] = [-Reference(each.scalar) if each.is_outside else Reference(each.scalar) for each in elements]
    return [Equality(sum(flows[1:], flows[0]), 0.0, connection.place)]
