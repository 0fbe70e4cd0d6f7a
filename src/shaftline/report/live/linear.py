"""The linear models of a tuner's page, as polynomials in the gains. Without one, the page cannot judge a loop."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from shaftline.analysis.delayed_state_space import Matrices
from shaftline.model import ModelError
from shaftline.runtime.failures import SimulationError
from shaftline.tuning.closed_loop import ClosedLoop
from shaftline.tuning.gain_polynomials import Coefficients, Factors, GainPolynomial, NoPolynomialError
from shaftline.tuning.loops import label


def linear_models(
    closed_loop: ClosedLoop, variants: Mapping[str, Mapping[str, Any]], tuned: Mapping[str, float], gains: Sequence[str]
) -> list[dict[str, Any]]:
    """Return a `LinearModel` of js/live/types.d.ts for each loop and the whole system, at each point and variant.

    Args:
        closed_loop: The tuned system.
        variants: Named sets of other values. One of them should be empty.
        tuned: The values that the tuning has found, and those of any other sliders.
        gains: Those among them that have a slider. None is zero.
    """
    measurements = dict.fromkeys(loop.measured for loop in closed_loop.loops)
    found = []
    for point, (variant, changes) in itertools.product(list(closed_loop.points), variants.items()):
        linearise = _linearising(closed_loop, point, {**changes, **tuned}, gains)
        for measured in (*measurements, ""):
            entry = {"name": label(measured or "the whole system", point, variant), "isLoop": bool(measured)}
            try:
                found.append(entry | _described(linearise, measured, len(gains)))
            except (NoPolynomialError, SimulationError, ModelError) as error:
                found.append(entry | {"whyUnknown": str(error)})
    return found


def _linearising(
    closed_loop: ClosedLoop, point: str, values: Mapping[str, Any], gains: Sequence[str]
) -> Callable[[Factors], Mapping[str, Matrices | None]]:
    """Return a function that linearises at one operating point, and remembers. All loops there share it."""

    @functools.cache
    def linearise(factors: Factors) -> Mapping[str, Matrices | None]:
        scaled = {name: values[name] * factor for name, factor in zip(gains, factors, strict=True)}
        return closed_loop.linear_models(point, {**values, **scaled})

    return linearise


def _described(linearise: Callable[[Factors], Mapping[str, Matrices | None]], key: str, count: int) -> dict[str, Any]:
    """Return the matrices of a `LinearModel`: those of a loop by its measurement, or under "" of the whole system."""

    def model_at(factors: Factors) -> Matrices:
        if (model := linearise(factors)[key]) is None:
            raise NoPolynomialError("its clocks or its contacts leave it no linear model")
        return model if key else model.between([], [])

    polynomial = GainPolynomial(model_at, count)
    delays = [delay.time for delay in polynomial.reference.delays]
    return {
        "period": polynomial.reference.period,
        "delays": delays,
        "exact": _sparse(polynomial.exact),
        "rational": _sparse(polynomial.rational()) if delays else None,
        "mayChangeSign": [polynomial.holds_with_other_sign(gain) for gain in range(count)],
    }


def _sparse(polynomial: Coefficients) -> dict[str, Any]:
    """Return the `PolynomialMatrix` of js/live/types.d.ts."""
    terms = [
        {"powers": powers, "places": np.flatnonzero(matrix).tolist(), "values": matrix[matrix != 0].tolist()}
        for powers, matrix in polynomial.items()
        if matrix.any()
    ]
    return {"size": len(next(iter(polynomial.values()))), "terms": terms}
