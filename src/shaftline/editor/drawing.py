"""The schematic of a scenario that is being edited, and the palette of types."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from shaftline.compiler.connections import layout_of
from shaftline.model import ModelError, System
from shaftline.modelica.origin import PART_TYPE
from shaftline.report import schematic
from shaftline.report.schematic import Drawing, Outline, Position
from shaftline.scenario.parts import Types

from .forms import MODELICA_SUMMARY, part_at, summary_of
from .reading import Reading


def top_level(reading: Reading, positions: Mapping[str, Position] | None = None) -> Drawing:
    """Lay out the scenario's own parts. `positions` replace those of its [layout] section."""
    outlines = {
        name: Outline(part.type_name) if part.declarer is None else schematic.outline_of(part.declarer)
        for name, part in reading.parts.items()
    }
    connections = [[port.strip() for port in ports] for ports in reading.connections]
    given = reading.description.positions if positions is None else positions
    return schematic.arrange(schematic.describe(outlines, connections, positions=given))


def inside_of(reading: Reading, name: str) -> Drawing:
    """Lay out a nested system.

    Raises:
        ModelError: There is no such system.
    """
    system = part_at(reading, name)
    if not isinstance(system, System):
        raise ModelError(f"'{name}' is not a system, so it has no parts")
    return schematic.arrange(layout_of(system), all_own_ports=True)


def positions_in(drawing: Drawing) -> dict[str, Position]:
    """Return where each part is shown."""
    return {name: Position(part.x, part.y, part.symbol.flip) for name, part in drawing.parts.items()}


def palette(types: Types) -> list[dict[str, Any]]:
    """Describe each type, with the user's own first."""
    ordered = sorted(types.items(), key=lambda entry: entry[1].__module__.startswith("shaftline."))
    entries = [(name, summary_of(kind), schematic.outline_of(kind)) for name, kind in ordered]
    entries.append((PART_TYPE, MODELICA_SUMMARY, Outline(PART_TYPE)))
    return [{"type": name, "summary": words, "icon": schematic.icon_svg(outline)} for name, words, outline in entries]
