"""A linear model as a function of the gains, for the search and for a tuner's page.

Each entry of a loop's matrices is a polynomial in the gains, mostly of the first degree in each. So a few
linearisations give its coefficients, and further ones, far from those, prove them. They do not where the operating
point moves with the gains, for example.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from shaftline.analysis.delayed_state_space import Matrices
from shaftline.model import ModelError
from shaftline.model.types import Array
from shaftline.runtime.failures import SimulationError

Factors = tuple[float, ...]
"""Each gain over its reference value."""
Coefficients = dict[tuple[int, ...], Array]
"""The matrix that goes with each product of powers of the factors."""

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
    "its linear model does not follow the gains in a way that can be worked out, as when the operating point moves "
    "with them, or when it has several sample rates"
)


class NoPolynomialError(Exception):
    """A model cannot be given as a function of the gains. The message says why."""


class GainPolynomial:
    """One linear model as a polynomial in the gains. Each gain is given as a factor on a reference value.

    The model is the square matrix over: states | the loop's signal | delays. A sampled one has x_(k+1) - x_k.

    Args:
        linearise: Gives the model at some factors. It is asked for the same ones again, so it should remember.
        count: The number of gains.
        most: The most linearisations that the coefficients may take.

    Attributes:
        reference: The model at the reference values.
        exact: The coefficients of each product of powers, with an input and an output for each delay.

    Raises:
        NoPolynomialError: The model is no such polynomial, or too large a one.
    """

    def __init__(self, linearise: Callable[[Factors], Matrices], count: int, most: int = _MOST_LINEARISATIONS) -> None:
        self._linearise, self._count = linearise, count
        self.reference = linearise((1.0,) * count)
        if self.reference.lifted:
            raise NoPolynomialError("it has several sample rates")
        if self.reference.inputs and not (len(self.reference.A) or self.reference.D.any()):
            raise NoPolynomialError("it has no gain at this operating point")
        self._powers = [self._powers_of(gain) for gain in range(count)]
        if math.prod(map(len, self._powers)) > most:
            raise NoPolynomialError("it depends on too many gains")
        self.exact = self._fitted(self._powers, approximated=False)
        random = np.random.default_rng(0)
        if not all(self._holds_at(tuple(_REACH ** random.uniform(-1, 1, count))) for _ in range(_PROOFS)):
            raise NoPolynomialError(_OTHERWISE)

    def rational(self) -> Coefficients:
        """Return the coefficients with a Padé approximation in place of each delay."""
        return self._fitted(self._powers, approximated=True) if self.reference.delays else self.exact

    def holds_with_other_sign(self, gain: int) -> bool:
        """Tell whether the polynomial is still right when one gain changes its sign."""
        factors = self._alone(gain, -_BETWEEN_NODES)
        try:
            return _agrees(self.exact, factors, self._matrix(factors))
        except (NoPolynomialError, SimulationError, ModelError):
            return False

    def _matrix(self, factors: Factors, approximated: bool = False) -> Array:
        model = self._linearise(factors)
        if _form(model) != _form(self.reference):
            raise NoPolynomialError(_OTHERWISE)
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
        raise NoPolynomialError(_OTHERWISE)

    def _fitted(self, powers: Sequence[tuple[int, ...]], *, approximated: bool) -> Coefficients:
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
        return _agrees(self.exact, factors, matrix)


def evaluated(polynomial: Coefficients, factors: Array) -> Array:
    """Return a stack of matrices, one for each row of factors."""
    products = np.prod(factors[:, None, :] ** np.array(list(polynomial)), axis=2)
    return np.tensordot(products, np.array(list(polynomial.values())), 1)


def _form(model: Matrices) -> tuple[object, ...]:
    """Return all that is taken to be the same at any gains."""
    return model.states, model.delays, model.period, model.D.shape


def _agrees(polynomial: Coefficients, factors: Factors, matrix: Array) -> bool:
    terms = np.array([np.prod(np.power(factors, powers)) * each for powers, each in polynomial.items()])
    sizes = np.abs(terms).sum(axis=0)
    return bool((np.abs(terms.sum(axis=0) - matrix) <= _AGREEMENT * sizes + _rounding(sizes)).all())


def _rounding(sizes: Array) -> Array:
    """For each entry of a matrix whose entries have these sizes, the most that rounding may have left there."""
    return np.asarray(_ROUNDING * np.minimum(sizes.max(axis=0, initial=0), sizes.max(axis=1, initial=0)[:, None]))
