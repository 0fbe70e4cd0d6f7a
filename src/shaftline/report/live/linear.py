"""The linear models of a tuner's page, as functions of the gains.

Each entry of a loop's matrices is a polynomial in the gains, mostly of the first degree in each. So a few
linearisations give its coefficients, and further ones, far from those, prove them. Where they do not, as when the
operating point moves with the gains, the page says that it cannot judge the loop.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from shaftline.analysis.delayed_state_space import Matrices
from shaftline.model import ModelError
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationError
from shaftline.tuning.closed_loop import ClosedLoop
from shaftline.tuning.loops import label

Factors = tuple[float, ...]
"""Each gain over its tuned value."""

_POWERS = (0, 1, -1, 2, -2)
"""The powers of a gain that may occur. Mid-ranging divides by a gain, and a cascade's anti-windup by its square."""
_NODES = (1.0, 2.0, 0.5, 1.5)
"""The factors at which the coefficients are taken."""
_BETWEEN_NODES = 0.7
_MOST_LINEARISATIONS = 1000
_PROOFS, _REACH = 4, 30.0
"""The polynomials are proven at this many sets of gains, each up to this many times larger or smaller."""
_AGREEMENT = 1e-6
"""Of the size of an entry's terms. A phase margin then agrees to some thousandths of a degree."""
_NEGLIGIBLE = 1e-10
"""Of an entry's largest coefficient. Smaller ones are left by the subtractions that give them."""
_ROUNDING = 1e-12
"""An entry that is this small beside the largest of its row, and also of its column, is rounding."""
_OTHERWISE = (
    "its linear model does not follow the gains in a way that the page can work out, as when the operating point moves "
    "with them, or when it has several sample rates"
)


class _NoPolynomialError(Exception):
    """A model cannot be given as a function of the gains. The message says why."""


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
                found.append(entry | _Polynomial(linearise, measured, len(gains)).described())
            except (_NoPolynomialError, SimulationError, ModelError) as error:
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


class _Polynomial:
    """One linear model as a polynomial in the gains: a loop by its measurement, or under "" the whole system."""

    def __init__(self, linearise: Callable[[Factors], Mapping[str, Matrices | None]], key: str, count: int) -> None:
        self._linearise, self._key, self._count = linearise, key, count
        self._tuned = self._model((1.0,) * count)
        if self._tuned.lifted:
            raise _NoPolynomialError("it has several sample rates")
        if key and not (len(self._tuned.A) or self._tuned.D.any()):
            raise _NoPolynomialError("it has no gain at this operating point")
        self._powers = [self._powers_of(gain) for gain in range(count)]
        if math.prod(map(len, self._powers)) > _MOST_LINEARISATIONS:
            raise _NoPolynomialError("it depends on too many gains")
        self._exact = self._fitted(self._powers, approximated=False)
        random = np.random.default_rng(0)
        if not all(self._holds_at(tuple(_REACH ** random.uniform(-1, 1, count))) for _ in range(_PROOFS)):
            raise _NoPolynomialError(_OTHERWISE)

    def described(self) -> dict[str, Any]:
        """Return the part of a `LinearModel` that holds the matrices."""
        delays = [delay.time for delay in self._tuned.delays]
        return {
            "period": self._tuned.period,
            "delays": delays,
            "exact": _sparse(self._exact),
            "rational": _sparse(self._fitted(self._powers, approximated=True)) if delays else None,
            "mayChangeSign": [self._holds_with_other_sign(gain) for gain in range(self._count)],
        }

    def _model(self, factors: Factors) -> Matrices:
        if (model := self._linearise(factors)[self._key]) is None:
            raise _NoPolynomialError("its clocks or its contacts leave it no linear model")
        return model if self._key else model.between([], [])

    def _matrix(self, factors: Factors, approximated: bool = False) -> Array:
        """Return the square matrix over: states | the loop's signal | delays. A sampled one has x_(k+1) - x_k."""
        model, tuned = self._model(factors), self._tuned
        if _form(model) != _form(tuned):
            raise _NoPolynomialError(_OTHERWISE)
        model = model.approximated() if approximated else model
        rates = model.A - np.eye(len(model.A)) if model.period else model.A
        return np.block([[rates, model.B], [model.C, model.D]])

    def _alone(self, gain: int, factor: float) -> Factors:
        return tuple(factor if number == gain else 1.0 for number in range(self._count))

    def _powers_of(self, gain: int) -> tuple[int, ...]:
        """Find the fewest powers of one gain that explain what it does while the others stay."""
        trial = self._alone(gain, _BETWEEN_NODES)
        sizes = range(1, len(_NODES) + 1)
        for powers in (each for size in sizes for each in itertools.combinations(_POWERS, size)):
            alone = [powers if number == gain else (0,) for number in range(self._count)]
            if _agrees(self._fitted(alone, approximated=False), trial, self._matrix(trial)):
                return powers
        raise _NoPolynomialError(_OTHERWISE)

    def _fitted(self, powers: Sequence[tuple[int, ...]], *, approximated: bool) -> dict[tuple[int, ...], Array]:
        """Interpolate on a grid of gains. Return the coefficients of each product of powers."""
        nodes = [_NODES[: len(each)] for each in powers]
        samples = np.array([self._matrix(factors, approximated) for factors in itertools.product(*nodes)])
        table = samples.reshape(*map(len, powers), *samples.shape[1:])
        for axis, (at, each) in enumerate(zip(nodes, powers, strict=True)):
            weights = np.linalg.inv(np.array(at)[:, None] ** np.array(each))
            table = np.moveaxis(np.tensordot(weights, table, (1, axis)), 0, axis)
        terms = table.reshape(samples.shape)
        sizes = np.abs(terms).max(axis=0)
        terms[np.abs(terms) <= _NEGLIGIBLE * sizes + _rounding(sizes)] = 0
        return dict(zip(itertools.product(*powers), terms, strict=True))

    def _holds_at(self, factors: Factors) -> bool:
        """Try the polynomial at some gains. If the operating point is not found with those, try milder ones."""
        try:
            matrix = self._matrix(factors)
        except SimulationError:
            factors = tuple(math.sqrt(math.sqrt(factor)) for factor in factors)
            matrix = self._matrix(factors)
        return _agrees(self._exact, factors, matrix)

    def _holds_with_other_sign(self, gain: int) -> bool:
        factors = self._alone(gain, -_BETWEEN_NODES)
        try:
            return _agrees(self._exact, factors, self._matrix(factors))
        except (_NoPolynomialError, SimulationError, ModelError):
            return False


def _form(model: Matrices) -> tuple[object, ...]:
    """Return all that the page takes to be the same at any gains."""
    return model.states, model.delays, model.period, model.D.shape


def _agrees(polynomial: Mapping[tuple[int, ...], Array], factors: Factors, matrix: Array) -> bool:
    terms = np.array([np.prod(np.power(factors, powers)) * each for powers, each in polynomial.items()])
    sizes = np.abs(terms).sum(axis=0)
    return bool((np.abs(terms.sum(axis=0) - matrix) <= _AGREEMENT * sizes + _rounding(sizes)).all())


def _rounding(sizes: Array) -> Array:
    """For each entry of a matrix whose entries have these sizes, the most that rounding may have left there."""
    return np.asarray(_ROUNDING * np.minimum(sizes.max(axis=0, initial=0), sizes.max(axis=1, initial=0)[:, None]))


def _sparse(polynomial: Mapping[tuple[int, ...], Array]) -> dict[str, Any]:
    """Return the `PolynomialMatrix` of js/live/types.d.ts."""
    terms = [
        {"powers": powers, "places": np.flatnonzero(matrix).tolist(), "values": matrix[matrix != 0].tolist()}
        for powers, matrix in polynomial.items()
        if matrix.any()
    ]
    return {"size": len(next(iter(polynomial.values()))), "terms": terms}
