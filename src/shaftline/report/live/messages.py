"""Every message that a page may have to give, worded by Python beforehand. js/live/format.js fills in the numbers.

A template is in the syntax of `str.format`.
"""

from __future__ import annotations

import math
import operator
from types import SimpleNamespace
from typing import Any, Self, cast

from shaftline.model import ModelError, Parameter, limits
from shaftline.model.statements import WARNING
from shaftline.runtime import doubts
from shaftline.runtime.compiled_model import CompiledModel
from shaftline.runtime.failures import cause, start_error, subjects
from shaftline.runtime.native import Report, Status
from shaftline.runtime.settings import Run

_OPENING, _CLOSING = "\ud800", "\ud801"
"""They stand for the braces of a field while users' own braces are escaped. No well-formed text holds them."""
_TINY = 1e-300
_TESTS: dict[object, str] = {
    operator.gt: "above",
    operator.ge: "at least",
    operator.lt: "below",
    operator.le: "at most",
}


class _Field(float):
    """A number that leaves a named field wherever it is formatted."""

    name: str

    def __new__(cls, name: str, value: float) -> Self:
        field = super().__new__(cls, value)
        field.name = name
        return field

    def __add__(self, zero: float) -> Self:
        return self

    def __format__(self, specification: str) -> str:
        return f"{_OPENING}{self.name}:{specification}{_CLOSING}"


def _template(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}").replace(_OPENING, "{").replace(_CLOSING, "}")


def failure_messages(model: CompiledModel, run: Run) -> dict[int, list[dict[str, str]]]:
    """Word each failure of the solver, by its status and its index.

    Each has its `cause`. It may also have other words for a `tiny` value, and for a failure at the `start`.
    """
    program, names, is_fixed = model.program, subjects(model.program), bool(run.native.step)

    def worded(status: Status, index: int) -> dict[str, str]:
        def report(size: float) -> Report:
            return cast(Report, SimpleNamespace(status=status, index=index, a=_Field("a", size), b=_Field("b", size)))

        words = {"cause": cause(program, model.units, report(1), is_fixed, names)}
        if (tiny := cause(program, model.units, report(_TINY), is_fixed, names)) != words["cause"]:
            words["tiny"] = tiny
        if error := start_error(program, model.units, report(1)):
            words["start"] = str(error)
        return {key: _template(text) for key, text in words.items()}

    return {int(status): [worded(status, index) for index in range(len(each))] for status, each in names.items()}


def run_messages(run: Run) -> dict[str, Any]:
    """Return the words for a run that stops or is doubtful, and the thresholds at which they apply."""
    return {
        "stopped": doubts.STOPPED,
        "mostEvents": limits.EVENTS,
        "tooManyEvents": doubts.TOO_MANY_EVENTS.format(limit=limits.EVENTS),
        "mostLogged": doubts.MOST_LOGGED,
        "fullLog": doubts.FULL_LOG.format(limit=doubts.MOST_LOGGED),
        "warningPrefix": WARNING,
        "loggedWarning": doubts.LOGGED_WARNING,
        "toleratedStepError": doubts.TOLERATED_STEP_ERROR,
        "longStep": doubts.LONG_STEP,
        "overrun": doubts.OVERRUN,
        "sharedLoad": doubts.SHARED_LOAD,
        "toleratedEnergyError": doubts.tolerated_energy_error(run.native.tolerance),
        "energyError": doubts.ENERGY_ERROR,
    }


def bounds_of(name: str, declaration: Parameter) -> list[dict[str, Any]]:
    """List what a parameter's value has to be, each with the message for one that is not."""

    def refusal(value: float) -> str:
        try:
            declaration.convert(value, None)
        except ModelError as error:
            words = str(ModelError(error.cause, name)).removesuffix(str(value))
            return _template(words) + "{value}"
        raise AssertionError(f"{name} accepts {value}")

    bounds = [] if declaration.infinite else [{"test": "finite", "limit": 0.0, "message": refusal(math.inf)}]
    for _, test, limit in declaration.bounds:
        outward = -math.inf if test is operator.ge else math.inf
        beyond = math.nextafter(limit, outward) if test(limit, limit) else limit
        if math.isfinite(limit):
            bounds.append({"test": _TESTS.get(test, "other than"), "limit": limit, "message": refusal(float(beyond))})
    return bounds
