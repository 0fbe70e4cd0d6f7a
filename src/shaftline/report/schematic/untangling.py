"""Exchanges the places of signal ports on one side of a part, so that their wires do not cross in front of it."""

import itertools
import math
from collections.abc import Mapping, Sequence

from shaftline.compiler.flat import Net

from .drawing import End, Part, Pin, Point, Wire
from .shapes import BOTTOM, LEFT, RIGHT, TOP, Side

_APPROACH = 80
"""A partner that stands at right angles counts as this much farther back, since its wire comes from there."""


def untangled(parts: Mapping[str, Part], nets: Sequence[Net]) -> dict[str, Part]:
    """Return the parts with their ports in a better order. Where only its place tells a port, it stays, as in u1/u2."""
    found = dict(parts)
    net_at = {end: net for net in nets if net.domain == "signal" for end in net.ends}
    for name, part in parts.items():
        if _has_movable_ports(part):
            for side in (LEFT, RIGHT, TOP, BOTTOM):
                found[name] = _sorted_side(found[name], side, found, net_at)
    return found


def uncrossed(parts: Mapping[str, Part], one: Wire, other: Wire) -> dict[str, Part] | None:
    """Exchange the ports of two signals that meet on one side of a part, or return None if they meet nowhere."""
    if one.domain == other.domain == "signal":
        for (name, port), (other_name, other_port) in itertools.product(one.ends, other.ends):
            part = parts[name]
            if name == other_name and _has_movable_ports(part):
                a, b = part.symbol.pins[port], part.symbol.pins[other_port]
                if a.facing == b.facing:
                    moved = {port: a._replace(x=b.x, y=b.y), other_port: b._replace(x=a.x, y=a.y)}
                    return {**parts, name: part._replace(symbol=part.symbol._replace(pins=part.symbol.pins | moved))}
    return None


def _has_movable_ports(part: Part) -> bool:
    return part.symbol.look.names_ports or not part.symbol.look.is_framed


def _sorted_side(part: Part, side: Side, parts: Mapping[str, Part], net_at: Mapping[End, Net]) -> Part:
    """Give the ports the order in which their partners lie around the side. One with a straight wire stays."""
    name, along = part.symbol.name, 1 if side[0] else 0
    pins = [pin for port, pin in part.symbol.pins.items() if pin.facing == side and (name, port) in net_at]
    if len(pins) < 2:
        return part
    bearings: dict[Pin, float] = {}
    for pin in pins:
        own = part.point(pin.port.name)
        ends = [end for end in net_at[name, pin.port.name].ends if end != (name, pin.port.name)]
        owner, port = min(ends, key=lambda end: math.dist(parts[end[0]].point(end[1]), own))
        opposition = -_towards(side, parts[owner].symbol.pins[port].facing)
        partner = parts[owner].point(port, 0 if opposition else -_APPROACH)
        ahead, aside = _towards(side, partner) - _towards(side, own), partner[along] - (part.x, part.y)[along]
        if ahead < 0 < opposition:  # feedback goes round both parts, and keeps its order
            bearings[pin] = math.copysign(math.pi, aside) + math.atan(aside)
        elif ahead < 0 or partner[along] != own[along]:
            bearings[pin] = math.atan2(aside, ahead)
    places = sorted((pin.x, pin.y) for pin in bearings)
    order = sorted(bearings, key=bearings.__getitem__)
    moved = {pin.port.name: pin._replace(x=x, y=y) for pin, (x, y) in zip(order, places, strict=True)}
    return part._replace(symbol=part.symbol._replace(pins=part.symbol.pins | moved))


def _towards(side: Side, point: Point) -> int:
    return side[0] * point[0] + side[1] * point[1]
