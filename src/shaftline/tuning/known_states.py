"""Spares a search for gains from solving for the same steady states again and again."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from shaftline.analysis.analysis_model import Probed, Settled
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.held_solver import Placed


class _Known(NamedTuple):
    settled: Settled
    values: Array
    drifting: dict[str, float]


class KnownStates:
    """Steady states that were found under some gains. Where the errors are zero, they hold under other gains too.

    Nothing is assumed about that. A state is used again only if every rate and every signal is exactly what it was.
    """

    def __init__(self, probed: Probed) -> None:
        self._probed = probed
        self._known: dict[Hashable, _Known] = {}

    def note(self, key: Hashable, placed: Placed) -> None:
        """Keep the steady state at which a solver stands."""
        settled = Settled(placed.time, placed.point.copy(), [], list(placed.doubts))
        self._known[key] = _Known(settled, placed.values.copy(), placed.drifting)

    def revisit(self, key: Hashable, changes: Mapping[str, Any], stack: contextlib.ExitStack) -> Placed | None:
        """Stand at a state until the `stack` closes. Return None if it is not known, or not steady after `changes`."""
        if (known := self._known.get(key)) is None:
            return None
        try:
            placed = stack.enter_context(self._probed.revisited(known.settled, changes))
        except SimulationError:
            return None
        placed.drifting = known.drifting
        is_same = not placed.solver.report.status and np.array_equal(placed.values, known.values, equal_nan=True)
        return placed if is_same else None
