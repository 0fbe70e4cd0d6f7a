"""What a study varies: something that turns named inputs into named responses."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from shaftline.model import Expr, ModelError, ShaftlineError
from shaftline.model.errors import listing, nearest
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside

from .execution.fingerprints import fingerprint
from .table import Point, Row, StudyTable
from .tracing import Trace

Slopes: TypeAlias = dict[str, dict[str, float]]
"""Derivatives by response and then by input."""
_ROUNDING = 1e-16
"""The relative error of a response that is computed with no solver."""


class StudyError(ShaftlineError):
    """A study was set up rightly, but its runs gave no answer.

    Attributes:
        table: The runs that were done, with the reasons for which they failed; None if it could not run any.

    Example:
        >>> from shaftline import design
        >>> try:
        ...     design.sweep(lambda x: x / 0, {"x": [1, 2]})
        ... except design.StudyError as error:
        ...     print(error.table.errors[0])
        ZeroDivisionError: division by zero
    """

    def __init__(self, message: str, table: StudyTable | None = None) -> None:
        super().__init__(message)
        self.table = table


class Subject:
    """The base of all that can be studied. It must give `_number` and `_evaluate`, and is pickled for the workers."""

    def _number(self, name: str, value: object) -> float:
        """Convert a value of an input to SI. Its bounds are not checked, because it may be a step or a tolerance."""
        raise NotImplementedError

    def _evaluate(self, point: Point) -> dict[str, float]:
        """Compute the responses. This may be called from several threads."""
        raise NotImplementedError

    def _level(self, name: str, value: object) -> Any:
        """Read a level, which is passed on as it is, and so need not be a real number."""
        return self._number(name, value)

    def _nominal(self, name: str) -> float:
        """Give the value that an input has unless a study sets it."""
        raise ModelError("give a value for this", name)

    def _check(self, names: Iterable[str]) -> None:
        """Refuse a set of inputs with which no run can work."""

    def _units(self) -> dict[str, str]:
        """Give the SI units of the inputs and responses, as far as they are known."""
        return {}

    def _shown_units(self) -> dict[str, str]:
        """Give the units in which to show responses, if not SI."""
        return {}

    def _response_names(self) -> list[str] | None:
        """List the responses, if they are known before any run."""
        return None

    def _slopes(self, point: Point) -> Slopes:
        """Compute the exact derivatives of those responses that have them."""
        return {}

    def _accuracy(self) -> float:
        """Give the relative error that a response may have."""
        return _ROUNDING

    def _fingerprint(self) -> str:
        """Make a digest that changes whenever the same inputs could give other responses."""
        return fingerprint(self)

    def _as_given(self) -> Any:
        """Give all that the user has said about it, and nothing that depends on the release; see `model_digest`."""
        return vars(self)

    def _row(self, point: Point) -> Row:
        """Do one run, and give its responses or the reason for its failure."""
        try:
            return self._outcome(point)
        except (Exception, SystemExit) as error:
            return Row({}, str(error) if isinstance(error, ShaftlineError) else f"{type(error).__name__}: {error}")

    def _row_from_rows(self, point: Point) -> Row | None:
        """Do one run as checkpoints of format 1 did, with figures from the recorded rows; None if that is the same."""
        return None

    def _outcome(self, point: Point) -> Row:
        responses = self._evaluate(point)
        wrong = {name: value for name, value in responses.items() if not math.isfinite(value)}
        return Row(responses | dict.fromkeys(wrong, math.nan), "; ".join(f"{n} is {v}" for n, v in wrong.items()))


Studied: TypeAlias = Subject | Callable[..., Any]


class Function(Subject):
    """A function of keyword arguments that gives a number, or numbers by name."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise ModelError(f"expected a function, or a model as design.Simulated(...), but got {function!r:.60}")
        self.function = function
        try:
            arguments = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            arguments = [inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)]
        self._takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
        keywords = [a for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
        self._names = [argument.name for argument in keywords]
        self._defaults = {a.name: a.default for a in keywords if a.default is not a.empty}

    def _number(self, name: str, value: object) -> float:
        self._known(name)
        with inside(name):
            return checked_si(value, "", "value")

    def _level(self, name: str, value: object) -> Any:
        self._known(name)
        value = value.item() if isinstance(value, np.generic) else value
        is_word = isinstance(value, str) and not value.lstrip(" +-−.")[:1].isdigit()
        return value if is_word or isinstance(value, int) else self._number(name, value)

    def _nominal(self, name: str) -> float:
        self._known(name)
        return self._number(name, self._defaults[name]) if name in self._defaults else super()._nominal(name)

    def _check(self, names: Iterable[str]) -> None:
        given = {*names, *self._defaults}
        if missing := [name for name in self._names if name not in given]:
            raise ModelError(f"the function also needs {listing(missing)}. One value keeps an argument fixed")

    def _evaluate(self, point: Point) -> dict[str, float]:
        responses = {}
        for name, value in named(self.function(**point)).items():
            if isinstance(value, Expr):  # shaftline's sin and the like give expressions, even of numbers
                value = Trace().value_of(value)
            is_scalar = getattr(value, "shape", None) == () and np.isrealobj(value) and not hasattr(value, "units")
            if not isinstance(value, numbers.Real) and not is_scalar:
                raise ModelError(f"the function must give real numbers in SI, but {name} is {value!r:.60}")
            responses[name] = float(value)
        return responses

    def _slopes(self, point: Point) -> Slopes:
        trace = Trace()
        traced = {name: trace.input(name, x) if isinstance(x, float) else x for name, x in point.items()}
        try:
            return trace.slopes(named(self.function(**traced)))
        except Exception:  # it does something that only plain numbers can do
            return {}

    def _fingerprint(self) -> str:
        return fingerprint(self.function)

    def _as_given(self) -> Any:
        return self.function

    def _known(self, name: str) -> None:
        if name not in self._names and not self._takes_any:
            raise ModelError(f"the function has no such argument. {nearest(name, self._names)}", name)


def named(result: Any) -> dict[str, Any]:
    """Name the numbers that a function gave. A lone number is called "value"."""
    if hasattr(result, "_asdict"):
        result = result._asdict()
    return {str(name): value for name, value in result.items()} if isinstance(result, Mapping) else {"value": result}


def as_subject(subject: Studied) -> Subject:
    """Wrap a plain function."""
    return subject if isinstance(subject, Subject) else Function(subject)


def require_responses(names: Iterable[str], known: Iterable[str] | None, key: str = "") -> None:
    """Refuse a name that is not among the responses, if those are known."""
    if known is None:
        return
    valid = list(known)
    for name in names:
        if name not in valid:
            raise ModelError(f"there is no response '{name}'. {nearest(name, valid)}", key)
