"""The margins of many sets of gains at once, without linearising the model for each."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shaftline.analysis.dead_time import connected
from shaftline.analysis.delayed_state_space import Matrices
from shaftline.analysis.frequency import Channel
from shaftline.analysis.margin_estimates import estimate_margins

from .assessment import Assessment
from .closed_loop import ClosedLoop
from .gain_polynomials import Coefficients, Factors, GainPolynomial, evaluated
from .loops import label


class _Form(NamedTuple):
    """What loops have in common if their margins can be estimated together."""

    states: int
    period: float
    hidden_integrators: int


class _Loop(NamedTuple):
    """One loop at one place: its key among the margins, its measurement, and its matrices."""

    key: str
    measured: str
    coefficients: Coefficients


class Estimates:
    """Each loop at each place as a polynomial in the parameters that a search varies. A dead time is approximated.

    Args:
        closed_loop: The system.
        values: The values of all parameters that are tuned. None of those that vary is zero.
        names: Those that vary.
        most: The most linearisations that the coefficients of one loop may take.

    Raises:
        NoPolynomialError: A loop is no such polynomial, or too large a one.
        SimulationError: An operating point cannot be reached with some of the values that are tried.
        ModelError: Some of those values are not allowed.
    """

    def __init__(self, closed_loop: ClosedLoop, values: Mapping[str, float], names: Sequence[str], most: int) -> None:
        self._closed_loop, self._values, self._names = closed_loop, values, names
        self._reference = np.array([values[name] for name in names])
        self._loops: dict[_Form, list[_Loop]] = {}
        for place in closed_loop.places:
            self._add_loops(place, most)

    def assess(self, candidates: Sequence[Mapping[str, float]]) -> list[Assessment | None]:
        """Begin an assessment for each set of values, with its margins. It is None where those cannot be estimated."""
        factors = np.array([[values[name] for name in self._names] for values in candidates]) / self._reference
        chosen = np.flatnonzero(factors.all(axis=1)).tolist()  # a gain of zero may take states out of a loop
        found = {number: self._closed_loop.blank(candidates[number]) for number in chosen}
        brief = not self._closed_loop.needs_swept_margins
        try:
            for form, loops in self._loops.items():
                stack = np.concatenate([evaluated(loop.coefficients, factors[chosen]) for loop in loops])
                estimates = estimate_margins(stack, form.period, form.hidden_integrators, brief=brief)
                for (loop, each), estimate in zip(itertools.product(loops, found.values()), estimates, strict=True):
                    each._measured[loop.key] = loop.measured
                    each.margins[loop.key], each._growth[loop.key] = estimate
        except np.linalg.LinAlgError:
            found.clear()
        return [found.get(number) for number in range(len(candidates))]

    def _add_loops(self, place: tuple[str, str], most: int) -> None:
        """Fit the loops at one operating point and variant, which share their linearisations."""

        @functools.cache
        def linearise(factors: Factors) -> dict[str, Matrices]:
            varied = dict(zip(self._names, (self._reference * factors).tolist(), strict=True))
            return self._closed_loop.open_loops(*place, {**self._values, **varied})

        def loop_at(measured: str, factors: Factors) -> Matrices:
            return connected(linearise(factors)[measured])

        for measured in dict.fromkeys(loop.measured for loop in self._closed_loop.loops):
            polynomial = GainPolynomial(functools.partial(loop_at, measured), len(self._names), most)
            model = polynomial.reference.approximated()
            form = _Form(len(model.A), model.period, Channel(model, "loop").hidden_integrators)
            self._loops.setdefault(form, []).append(_Loop(label(measured, *place), measured, polynomial.rational()))
