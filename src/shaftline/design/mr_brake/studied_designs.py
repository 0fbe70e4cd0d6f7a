"""Brake designs as the subject of a study."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import join, listing, nearest
from shaftline.model.system import inside

from ..studied_model import Subject
from ..table import Point, Row
from .dimensions import si
from .geometry import THINNEST, BrakeGeometry
from .performance import UNITS, Performance, Solver, field_solver, solve_brake

OPERATING = {"current": "A", "speed": "rad/s"}
_PER_FILM = {"torque": "N*m", "flux_density": "T"}
_LEAST_ROOM = 2 * THINNEST
"""In m. A search keeps this much for every part, so that its trial steps do not make one vanish."""
_ROUNDING = 1e-12
"""In m. This allowance keeps a wall of exactly the least width, whatever its rounding."""


class Brakes(Subject):
    """Designs by name, each with its solver. A lone one may have the empty name.

    The inputs are the current, the speed, and dimensions such as "name.radius". One run solves the one design whose
    dimensions it sets. The responses are those of `Performance`.
    """

    def __init__(
        self, designs: Mapping[str, tuple[BrakeGeometry, Solver]], current: object, speed: object, wall: object = 0
    ) -> None:
        self.designs = {name: design for name, (design, _) in designs.items()}
        self.solvers = {name: solver for name, (_, solver) in designs.items()}
        self.operating = {"current": si("current", current, "A"), "speed": si("speed", speed, "rad/s")}
        self.wall = si("wall", wall, "m", at_least=0)
        for design, solver in designs.values():
            field_solver(design, solver, 1)  # a wrong name or a missing extra is no reason for every run to fail

    def _number(self, name: str, value: object) -> float:
        return si(name, value, self._unit(name))

    def _nominal(self, name: str) -> float:
        self._unit(name)
        if name in OPERATING:
            return self.operating[name]
        owner, _, dimension = name.rpartition(".")
        design = self.designs[owner]
        return design._turns() if dimension == "turns" else float(design._values[dimension])

    def _check(self, names: Iterable[str]) -> None:
        self.owner(names)

    def _units(self) -> dict[str, str]:
        units = OPERATING | UNITS
        for owner, design in self.designs.items():
            units |= {join(owner, name): dimension.unit for name, dimension in design._declarations.items()}
            films = [block.name for block in design._section().blocks if block.material == "fluid"]
            units |= {f"{kind}.{name}": unit for kind, unit in _PER_FILM.items() for name in films}
        return units

    def _as_given(self) -> Any:
        return self.designs, self.solvers, self.operating

    def _evaluate(self, point: Point) -> dict[str, float]:
        return self._outcome(point).responses

    def solved(self, owner: str, point: Point, solver: Solver | None = None) -> Performance:
        """Solve the design `owner` with the inputs of one run."""
        values = self.operating | point
        current, speed = values.pop("current"), values.pop("speed")
        with inside(owner):
            design = self.designs[owner].replace(**_dimensions(values))
        return solve_brake(design, current, speed, solver or self.solvers[owner])

    def owner(self, names: Iterable[str]) -> str:
        """Name the design that these inputs belong to."""
        owners = list(dict.fromkeys(name.rpartition(".")[0] for name in names if name not in OPERATING))
        owners = owners or list(self.designs)
        if len(owners) > 1:
            raise ModelError(f"this study takes the dimensions of one brake, out of {listing(owners)}", "factors")
        return owners[0]

    def margins(self, more: Callable[..., Any] | None = None) -> Callable[..., Any]:
        """Make the constraints that keep a design possible and its walls thick enough, with `more` of the user's."""

        def margins(**point: float) -> Any:
            design = self.designs[self.owner(point)]._unchecked(_dimensions(point))
            least_wall = max(self.wall, _LEAST_ROOM)
            found = [m.room - (least_wall if m.wall else _LEAST_ROOM) + _ROUNDING for m in design._margins()]
            if design.turns is not None:
                found.append(design._most_turns() - design.turns)
            own = [] if more is None else more(**point)
            own = np.atleast_1d(list(own.values()) if isinstance(own, Mapping) else own)
            return own if own.dtype.kind not in "fiu" else np.append(found, own)  # the optimiser refuses the former

        return margins

    def _outcome(self, point: Point) -> Row:
        found = self.solved(self.owner(point), point)
        responses = {name: value for name, value in found.responses.items() if name not in point}
        return Row(responses, warning="; ".join(found.warnings))

    def _unit(self, name: str) -> str:
        if name in OPERATING:
            return OPERATING[name]
        inputs = {
            join(owner, n): d.unit for owner, design in self.designs.items() for n, d in design._declarations.items()
        }
        if name not in inputs:
            raise ModelError(f"there is no such dimension. {nearest(name, [*inputs, *OPERATING])}", name)
        return inputs[name]


def _dimensions(point: Point) -> Point:
    return {name.rpartition(".")[2]: value for name, value in point.items() if name not in OPERATING}
