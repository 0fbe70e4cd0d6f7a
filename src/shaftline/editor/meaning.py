"""What one text means, for as long as the files that it names stay as they are."""

from __future__ import annotations

import functools
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from shaftline.model.errors import join, listing
from shaftline.report.schematic import Drawing
from shaftline.runtime.failures import SimulationWarning
from shaftline.scenario.parts import Types
from shaftline.tables.confinement import confined_to

from .drawing import top_level
from .problems import Problem
from .reading import Reading

_NOT_OF_THE_MODEL = ("layout", "live", "title", "description")
"""The keys that change no result."""


class Meaning:
    """A reading, and what follows from it. Each of those is worked out when it is first needed."""

    def __init__(self, text: str, path: Path, types: Types, plugins: tuple[Path, ...]) -> None:
        with confined_to(path.parent) as named, warnings.catch_warnings():
            warnings.simplefilter("ignore", SimulationWarning)  # each result repeats them
            self.reading = Reading(text, path, types, plugins)
        self._files = _stamps(sorted(file for file in named if not file.is_dir()))

    def holds_for(self, text: str) -> bool:
        """Tell whether this is the text, and no base, table or other file that it names has changed since."""
        return text == self.reading.text and _stamps(self._files) == self._files

    @functools.cached_property
    def drawing(self) -> Drawing:
        """The schematic of its top level."""
        return top_level(self.reading)

    @functools.cached_property
    def model(self) -> str:
        """Stands for all that can change a result."""
        tables = self.reading.tables
        if tables is None:
            return self.reading.text
        return repr(({key: tables[key] for key in tables if key not in _NOT_OF_THE_MODEL}, self._files))

    @functools.cached_property
    def false_joints(self) -> list[Problem]:
        """The ports that lie on each other and so look connected, though they are not."""
        net_of = {end: number for number, wire in enumerate(self.drawing.wires) for end in wire.ends}
        at_point = defaultdict(list)
        for name, part in self.drawing.parts.items():
            for port in part.symbol.pins:
                at_point[part.point(port)].append((name, port))
        advice = "lie on each other, but are not connected. Move the parts apart"
        return [
            Problem(f"{listing(join(*end) for end in ends)} {advice}", parts=tuple(name for name, _ in ends))
            for ends in at_point.values()
            if len({net_of.get(end, end) for end in ends}) > 1
        ]


def _stamps(files: Iterable[Path]) -> dict[Path, tuple[int, int] | None]:
    """Give each file's time of change and its size, or None if it is missing."""
    stamps: dict[Path, tuple[int, int] | None] = {}
    for file in files:
        try:
            stamps[file] = file.stat().st_mtime_ns, file.stat().st_size
        except OSError:
            stamps[file] = None
    return stamps
