"""Changes of the drawing: its parts, their places and their connections. Each returns the new text.

Once the user has changed the drawing, every part's place is written down, so that no other part jumps.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from shaftline.compiler.connections import merged
from shaftline.model import Component, ModelError, Output, System
from shaftline.model.arrays import array_name
from shaftline.model.errors import listing
from shaftline.modelica.origin import PART_TYPE
from shaftline.report.schematic import GRID, Position
from shaftline.scenario.assemble import dotted
from shaftline.scenario.catalog import find_type
from shaftline.scenario.text import parse_toml

from . import toml_edits
from .drawing import positions_in, top_level
from .keys import path_of, value_at
from .reading import Reading
from .references import mentions_of, with_part_renamed
from .toml_edits import Verbatim
from .toml_places import KeyPath
from .wiring import all_ports, fitting_ports, nets_of

_WORD_START = re.compile(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_GAP_BELOW_ORIGINALS = 6 * GRID


class PartEdits:
    """The edits of one text.

    Attributes:
        new_names: The parts that the last edit has made.
    """

    def __init__(self, reading: Reading, shown: Mapping[str, Position]) -> None:
        self._reading, self._shown = reading, shown
        self._tables = reading.tables or {}
        self.new_names: list[str] = []

    def add(self, type_name: str, x: float, y: float) -> str:
        """Place a new part, which is named after its type."""
        words = "model" if type_name == PART_TYPE else find_type(type_name, self._reading.types).__name__
        name = self._new_name(_WORD_START.sub("_", words).lower())
        text = toml_edits.with_values(self._reading.text, {("components", name): {"type": type_name}})
        return self._placed(text, {name: Position(x, y)})

    def duplicate(self, names: Sequence[str]) -> str:
        """Copy some parts, with the connections among them, to below where they are."""
        self._require(names)
        copies = {name: self._new_name(array_name(name)) for name in names}
        spelt = toml_edits.spellings(self._reading.text)
        values: dict[KeyPath, Any] = {("components", new): self._entry_of(old, spelt) for old, new in copies.items()}
        text = toml_edits.with_values(self._reading.text, values)
        ends = ([port.partition(".") for port in net] for net in nets_of(self._reading.connections))
        nets = ([f"{copies[part]}.{port}" for part, _, port in net if part in copies] for net in ends)
        text = toml_edits.with_elements(text, ("connections",), [net for net in nets if len(net) > 1])
        heights = [self._shown[name].y for name in names]
        shift = max(heights) - min(heights) + _GAP_BELOW_ORIGINALS
        places = {copy: self._shown[name]._replace(y=self._shown[name].y + shift) for name, copy in copies.items()}
        return self._placed(text, places)

    def delete(self, names: Sequence[str], ports: Collection[str] = ()) -> str:
        """Remove some parts, and take some ports out of their connections. What else was joined there stays joined."""
        self._require(names, own=True)

        def is_gone(port: str) -> bool:
            return port.strip() in ports or port.strip().partition(".")[0] in names

        own = self._tables.get("connections")
        inherited = self._reading.connections[: len(self._reading.connections) - len(own or ())]
        if kept := [port for ends in inherited for port in ends if is_gone(port)]:
            raise ModelError(f"the base connects {listing(kept)}, so change that in the base's own file")
        if whole := sorted(set(ports) - {port.strip() for ends in self._reading.connections for port in ends}):
            raise ModelError(f"{listing(whole)} is connected as part of an array, so change that in the text")
        text = self._placed(self._reading.text, {})
        text = toml_edits.without(text, mentions_of(parse_toml(text), names, is_gone))
        left = [*inherited, *parse_toml(text).get("connections", [])]
        return toml_edits.with_elements(text, ("connections",), _bridges(self._reading.connections, left, is_gone))

    def rename(self, old: str, new: str) -> str:
        """Give a part another name, wherever the file names it."""
        self._require([old], own=True)
        if new != old and new in self._reading.parts:
            raise ModelError("this name is already in use", new)
        System().add(new, Component())  # refuses what cannot be a name
        return with_part_renamed(self._reading.text, self._tables, old, new)

    def connect(self, first: str, second: str) -> str:
        """Join two ports."""
        if second not in fitting_ports(self._reading, first):
            raise ModelError(f"{first} cannot be connected to {second}")
        ports = all_ports(self._reading)
        ends = sorted((first, second), key=lambda name: not isinstance(ports[name], Output))
        return self._placed(toml_edits.with_elements(self._reading.text, ("connections",), [ends]), {})

    def move(self, names: Sequence[str], x: float, y: float) -> str:
        """Move some parts by a distance."""
        self._require(names)
        places = {name: self._shown[name] for name in names}
        return self._placed(self._reading.text, {n: at._replace(x=at.x + x, y=at.y + y) for n, at in places.items()})

    def flip(self, names: Sequence[str]) -> str:
        """Exchange left and right of some parts, taken as a group."""
        self._require(names)
        places = {name: self._shown[name] for name in names}
        ends = min(at.x for at in places.values()) + max(at.x for at in places.values())
        return self._placed(
            self._reading.text, {n: Position(ends - at.x, at.y, not at.flip) for n, at in places.items()}
        )

    def arrange(self) -> str:
        """Lay out all parts automatically."""
        return self._placed(self._reading.text, positions_in(top_level(self._reading, {})))

    def _require(self, names: Sequence[str], *, own: bool = False) -> None:
        for name in names:
            if name not in self._reading.parts:
                raise ModelError(f"there is no component '{name}'")
            if own and self._reading.parts[name].is_inherited:
                raise ModelError(f"'{name}' comes from the base, so delete or rename it in the base's own file")

    def _new_name(self, stem: str) -> str:
        """Take a name that no part has, with a number at its end if need be."""
        numbered = (f"{stem.rstrip('0123456789')}{number}" for number in itertools.count(2))
        taken = {*self._reading.parts, *self.new_names, "start"}
        self.new_names.append(next(name for name in itertools.chain([stem], numbered) if name not in taken))
        return self.new_names[-1]

    def _entry_of(self, name: str, spelt: Mapping[KeyPath, str]) -> Any:
        """Return all that a part is given, spelt as it is in the file where that is in one piece."""
        values, own = self._reading.description.components[name], value_at(self._tables, ("components", name))
        if "type" not in values:
            raise ModelError(f"'{name}' comes from an imported base, and cannot be copied")
        is_in_one_piece = ("components", name) in spelt and dict(dotted(own)) == values
        if is_in_one_piece:
            return Verbatim(spelt["components", name])
        paths = {key: path_of(self._tables, f"components.{name}.{key}") for key in values}
        spellings = {key: Verbatim(spelt[path]) for key, path in paths.items() if path in spelt}
        return toml_edits.nested({tuple(key.split(".")): value for key, value in (values | spellings).items()})

    def _placed(self, text: str, changed: Mapping[str, Position]) -> str:
        """Write down each position that the file and its base do not give yet."""
        values: dict[KeyPath, Any] = {}
        for name, at in {**self._shown, **changed}.items():
            at = Position(round(at.x / GRID) * GRID, round(at.y / GRID) * GRID, at.flip)
            given = self._reading.description.positions.get(name)
            if given is None or (name in changed and at != given):
                values["layout", name] = {"x": at.x, "y": at.y} | ({"flip": True} if at.flip else {})
        return toml_edits.with_values(text, values) if values else text


def _bridges(
    before: Sequence[Sequence[str]], after: Sequence[Sequence[str]], is_gone: Callable[[str], bool]
) -> list[list[str]]:
    """Find the connections that join again what was joined only through a port that is gone."""
    bridges = []
    for net in nets_of(before):
        if any(map(is_gone, net)):
            staying = [port for port in net if not is_gone(port)]
            links = [ends for ends in nets_of(after) if ends[0] in staying]
            pieces = merged([*([port] for port in staying), *links])
            if len(pieces) > 1:
                bridges.append([piece[0] for piece in pieces])
    return bridges
