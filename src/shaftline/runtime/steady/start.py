"""The point from which a run with `initial="steady"` starts. The start values that the user gave are held."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from shaftline.compiler.probes import SMOOTH
from shaftline.model.types import Array

from ..compiled_model import CompiledModel
from ..failures import SimulationError
from ..held_solver import Instrumented, Placed
from ..native import Settings, Solver
from .conditions import Request
from .search import find_steady_state

_TOLERANCE = 1e-6
"""That of the runs which give the search its first guesses."""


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
    point, _, doubts = steady_points(model, changes, time)
    return point, doubts


def steady_points(model: CompiledModel, changes: Mapping[str, Any], time: float) -> tuple[Array, Array, list[str]]:
    """Do as `steady_start` does. Between its two results, also return the point of the model for analysis."""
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
        hold, start = {name: placed.value(name) for name in given}, placed.point
        try:
            find_steady_state(placed, Request(hold, holds_start=True))
        except SimulationError:
            # Such a start value is often a controller's first guess, which its first sample overwrites.
            if not (dropped := sorted(clocked & hold.keys())):
                raise
            placed.place(start)
            find_steady_state(placed, Request({n: hold[n] for n in hold if n not in dropped}, holds_start=True))
            placed.doubts += [
                f"{name} cannot keep its start value in a steady state, so it was set" for name in dropped
            ]
    states = [placed.point[program.states.index(name)] for name in model.program.states]
    point = np.array([*states, *placed.point[twin.discretes.start :]])
    return point, placed.point, placed.doubts + placed.rounding_doubts()
