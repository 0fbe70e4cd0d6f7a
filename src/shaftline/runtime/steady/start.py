"""The point from which a run with `initial="steady"` starts. The start values that the user gave are held."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from shaftline.compiler.probes import SMOOTH
from shaftline.model.types import Array

from ..compiled_model import CompiledModel
from ..failures import SimulationError
from ..held_solver import Instrumented, Placed
from ..native import Settings, Solver
from .conditions import Conditions, Request
from .search import find_steady_state

_TOLERANCE = 1e-6
"""That of the runs which give the search its first guesses."""


class SteadyStart(NamedTuple):
    """The outcome of a search, in the model for analysis. Its solver is closed.

    Attributes:
        conditions: What was to be met. Its `placed` has the point, and the warnings about it.
        places_of_run: The entries of that point which make up a point of the model itself.
        error: Why no steady state was found, or None if one was.
    """

    conditions: Conditions
    places_of_run: list[int]
    error: SimulationError | None

    @property
    def warnings(self) -> list[str]:
        """The doubts about the steady state."""
        return self.conditions.placed.doubts + self.conditions.placed.rounding_doubts()


def steady_start(model: CompiledModel, changes: Mapping[str, Any], time: float) -> tuple[Array, list[str]]:
    """Find the steady state that keeps the given start values.

    Args:
        model: The model, which must be able to start from its start values.
        changes: The parameters and start values that this run changes.
        time: The start time, at which the sources are read.

    Returns:
        The point from which to resume, and any warnings about it.

    Raises:
        SimulationError: No steady state was found.
    """
    found = search_steady_start(model, changes, time)
    if found.error:
        raise found.error
    return found.conditions.placed.point[found.places_of_run], found.warnings


def search_steady_start(model: CompiledModel, changes: Mapping[str, Any], time: float) -> SteadyStart:
    """Search as `steady_start` does. A search that fails is returned too."""
    twin = Instrumented(model.for_analysis)
    flat, program = twin.model.flat, twin.program
    settings = Settings(tolerance=_TOLERANCE, max_step=math.inf, frozen=True)
    with Solver(twin.model.binary, twin.model.values.vector(changes), settings) as solver:
        solver.last_inputs = np.array([name == SMOOTH for name in program.inputs], dtype=np.float64)
        solver.set_inputs(np.zeros(0))
        solver.resume(time, None, placing=True)
        placed = Placed(twin, solver, time)
        clocked = {
            twin.knowns[place] for _, places in twin.extras.clauses for place in places if place in twin.discretes
        }
        unclocked = {flat.names[symbol] for symbol in flat.discretes} - clocked
        unclocked |= {flat.names[symbol] for symbol in flat.stepwise}
        given = [flat.names[symbol] for symbol in flat.starts if flat.names[symbol] not in unclocked]
        hold = {name: placed.value(name) for name in given}
        places = [*map(program.states.index, model.program.states), *range(twin.discretes.start, len(twin.knowns))]
        try:
            return SteadyStart(_keeping(placed, hold, clocked), places, None)
        except SimulationError as error:
            return SteadyStart(Conditions(placed, Request(hold, holds_start=True)), places, error)


def _keeping(placed: Placed, hold: Mapping[str, float], clocked: set[str]) -> Conditions:
    """Find a steady state that keeps some start values, if need be without those of the `clocked` variables."""
    start = placed.point
    try:
        return find_steady_state(placed, Request(hold, holds_start=True))
    except SimulationError:
        # Such a start value is often a controller's first guess, which its first sample overwrites.
        if not (dropped := sorted(clocked & hold.keys())):
            raise
    placed.place(start)
    conditions = find_steady_state(placed, Request({n: hold[n] for n in hold if n not in dropped}, holds_start=True))
    placed.doubts += [f"{name} cannot keep its start value in a steady state, so it was set" for name in dropped]
    return conditions
