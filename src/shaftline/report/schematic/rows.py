"""Strings parts into rows, in which each is joined to the next by a straight level line."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from shaftline.compiler.flat import Net

from .drawing import GRID, End, Part, Pin, Symbol, around
from .shapes import LEFT, RIGHT, TOP

_DEEPEST_LOOK = 12
"""How many parts deep a branch is followed, to tell the main line from a side line."""
_SPACE_BETWEEN_NAMES = 8


def rows_of(symbols: Mapping[str, Symbol], nets: Sequence[Net], free: Sequence[str]) -> list[list[Part]]:
    """Return the parts named in `free` as rows, each from left to right and with its first part at the origin."""
    chains = _Chains(symbols, nets, free)
    physical = [net for net in nets if net.domain != "signal"]
    for is_branching, may_flip in itertools.product((False, True), repeat=2):
        for net in physical:
            if (len(net.ends) > 2) == is_branching:
                chains.link_shaft(net, may_flip)
    chains.link_signals()
    return [chains.spaced(chain) for chain in {id(chain): chain for chain in chains.chain_of.values()}.values()]


def is_physical(symbol: Symbol) -> bool:
    """Tell whether anything but signals is connected to a part."""
    return any(pin.is_connected and pin.port.domain != "signal" for pin in symbol.pins.values())


def hangs(symbol: Symbol) -> bool:
    """Tell whether a part has its only port on top, as a housing, a ground or a tank has."""
    return [pin.facing for pin in symbol.pins.values()] == [TOP]


def wires_at(symbol: Symbol, side: tuple[int, int]) -> int:
    """Count the connected ports on one side of a part."""
    return sum(pin.is_connected and pin.facing == side for pin in symbol.pins.values())


class _Chains:
    """The rows as lists of names, while they are joined end to end."""

    def __init__(self, symbols: Mapping[str, Symbol], nets: Sequence[Net], free: Sequence[str]) -> None:
        self.symbols, self.nets = dict(symbols), nets
        self.chain_of = {name: [name] for name in free}
        self.links: dict[frozenset[str], tuple[Net, dict[str, str]]] = {}
        """For two neighbours, their net and the port of each."""
        self.linked: set[Net] = set()
        self.nets_of: dict[str, list[Net]] = defaultdict(list)
        for net in nets:
            for name, _ in net.ends:
                self.nets_of[name].append(net)

    def link_shaft(self, net: Net, may_flip: bool) -> None:
        """Put the two most important ends of a physical net in line."""
        ends = [end for end in net.ends if self._is_open(end)]
        if net in self.linked or len(ends) < 2 or self._is_grounded(net):
            return
        if len(net.ends) > 2:
            ends = [end for end in ends if self.symbols[end[0]].look.role != "sensor"]
            ends.sort(key=lambda end: -self._depth(end[0], net))
        for a, b in itertools.combinations(ends, 2):
            if self.chain_of[a[0]] is self.chain_of[b[0]]:
                continue
            if self._pin(a).facing == self._pin(b).facing:
                chain = min((self.chain_of[b[0]], self.chain_of[a[0]]), key=self._reluctance)
                if not may_flip or (len(net.ends) > 2 and sum(is_physical(self.symbols[n]) for n in chain) > 1):
                    continue
                for name in chain:
                    self.symbols[name] = self.symbols[name].mirrored()
                chain.reverse()
            self._join(net, a, b)
            return

    def link_signals(self) -> None:
        """Put outputs in line with inputs. Of all signal parts, only a lone source joins the row of a shaft."""
        in_shafts = {name for name, chain in self.chain_of.items() if len(chain) > 1}
        for net, a, b in sorted(self._signal_pairs(), key=lambda pair: self._signal_rank(*pair)):
            if net in self.linked or not (self._is_open(a) and self._is_open(b)):
                continue
            sending, receiving = self.chain_of[a[0]], self.chain_of[b[0]]
            if sending is receiving or self._pin(a).facing == self._pin(b).facing:
                continue
            if in_shafts & {a[0], b[0]}:
                if len(net.ends) > 2 or min(len(self.nets_of[a[0]]), len(self.nets_of[b[0]])) > 1:
                    continue
            elif all(any(is_physical(self.symbols[name]) for name in chain) for chain in (sending, receiving)):
                continue
            self._join(net, a, b)

    def spaced(self, chain: Sequence[str]) -> list[Part]:
        """Return a row, with room between its parts for their names, for junctions and for other wires."""
        row = [Part(self.symbols[chain[0]], 0, 0)]
        for name in chain[1:]:
            last, symbol = row[-1], self.symbols[name]
            net, ports = self.links[frozenset((last.symbol.name, name))]
            y = last.point(ports[last.symbol.name])[1] - symbol.pins[ports[name]].y
            others = wires_at(last.symbol, RIGHT) + wires_at(symbol, LEFT) - 2
            gap = GRID * (2 + (net.domain == "signal") + 2 * (len(net.ends) > 2) + others + bool(others))
            gap += max(self._own_port_width(last.symbol, RIGHT, net), self._own_port_width(symbol, LEFT, net))
            x = last.boxes[0].right + gap - symbol.body.left
            spare = _SPACE_BETWEEN_NAMES + (2 * GRID if others or len(net.ends) > 2 else 0)
            x = max(x, around(last.boxes).right + spare - around((symbol.body, symbol.label)).left)
            row.append(Part(symbol, GRID * math.ceil(x / GRID), y))
        return row

    def _own_port_width(self, symbol: Symbol, side: tuple[int, int], link: Net) -> int:
        """Return the room that the system's own ports need in front of one side of a part."""
        nets = [net for net in self.nets_of[symbol.name] if net != link and len(net.ends) == 2]
        ends = [(own, other) for net in nets for own, other in (net.ends, net.ends[::-1]) if own[0] == symbol.name]
        partners = [self.symbols[other[0]] for own, other in ends if self._pin(own).facing == side]
        boxes = [around((each.body, each.label)) for each in partners if each.is_own_port]
        return max((math.ceil(box.right - box.left) + 2 * GRID for box in boxes), default=0)

    def _pin(self, end: End) -> Pin:
        return self.symbols[end[0]].pins[end[1]]

    def _is_grounded(self, net: Net) -> bool:
        """Such a net is no part of a row, since a line through the housing would pass for a shaft."""
        return any(hangs(self.symbols[name]) for name, _ in net.ends)

    def _is_open(self, end: End) -> bool:
        """Tell whether a port points outward from an end of its row."""
        chain, facing = self.chain_of.get(end[0]), self._pin(end).facing
        return chain is not None and facing in (LEFT, RIGHT) and chain[0 if facing == LEFT else -1] == end[0]

    def _join(self, net: Net, a: End, b: End) -> None:
        left, right = (a, b) if self._pin(a).facing == RIGHT else (b, a)
        chain = self.chain_of[left[0]] + self.chain_of[right[0]]
        self.chain_of |= dict.fromkeys(chain, chain)
        self.links[frozenset((a[0], b[0]))] = net, dict((a, b))
        self.linked.add(net)

    def _reluctance(self, chain: Sequence[str]) -> tuple[int, bool, bool]:
        """Of two rows, the shorter one is flipped, and rather not one with a large block, or else with a source."""
        looks = [self.symbols[name].look for name in chain]
        return len(chain), any(look.names_ports for look in looks), any(look.role == "source" for look in looks)

    def _depth(self, name: str, without: Net) -> int:
        """Count the steps to the farthest part that lies behind one end of a net."""
        seen, front = {owner for owner, _ in without.ends}, {name}
        for depth in range(_DEEPEST_LOOK):
            nets = [net for part in front for net in self.nets_of[part] if net.domain not in ("signal", "thermal")]
            nets = [net for net in nets if not self._is_grounded(net)]
            front = {owner for net in nets for owner, _ in net.ends} - seen
            if not front:
                return depth
            seen |= front
        return _DEEPEST_LOOK

    def _signal_pairs(self) -> Iterator[tuple[Net, End, End]]:
        for net in self.nets:
            if net.domain == "signal":
                yield from ((net, net.ends[0], receiver) for receiver in net.ends[1:])

    def _signal_rank(self, net: Net, a: End, b: End) -> tuple[bool, bool, int, int]:
        """Feedback comes last. Before it come the system's own ports, which fit in anywhere, and lower inputs."""
        sender, receiver = self.symbols[a[0]], self.symbols[b[0]]
        is_feedback = sender.look.role == "plant" or is_physical(sender)
        return is_feedback, sender.is_own_port or receiver.is_own_port, len(net.ends), self._pin(b).y
