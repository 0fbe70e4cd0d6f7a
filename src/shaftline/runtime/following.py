"""Keeps the courses of some signals during a run. An FMU's signals are known only at the communication points."""

from __future__ import annotations

import weakref

import numpy as np

from shaftline.model.types import Array

from .compiled_model import CompiledModel, Selection
from .course import Course
from .native import Follower
from .result import Result
from .settings import MOST_VALUES, Run


class _Plan:
    """Where each followed signal comes from. All runs with one selection share it.

    Attributes:
        own: The column and the sign of each signal that the solver follows.
        external: For each of the others, the FMU's signal that it is, and the sign.
        driven: Those of the solver's own that follow from an FMU's with no state in between.
        columns: The distinct columns of the solver's own.
        places: Where each of those stands in a row.
        corners: The numbers of the corners that only these outputs have.
        is_plain: Whether each is a state, or changes only at events.
    """

    def __init__(self, model: CompiledModel, selection: Selection) -> None:
        program = model.program
        outside = {program.signals[name][0]: name for name in program.inputs} if model.flat.externals else {}
        self.own: dict[str, tuple[int, int]] = {}
        self.external: dict[str, tuple[str, int]] = {}
        for name in selection.followed:
            column, sign = program.signals.get(name, (None, 1))
            if column is None:
                self.external[name] = name, 1
            elif column in outside and outside[column].rpartition(":")[0] == "":
                self.external[name] = outside[column], sign * program.signals[outside[column]][1]
            else:
                self.own[name] = column, sign
        self.driven = [name for name, (column, _) in self.own.items() if _follows_from_fmus(model, column)]
        places = {column: selection.places[name][0] for name, (column, _) in self.own.items()}
        self.columns, self.places = list(places), list(places.values())
        mask = 0
        for column in self.columns:
            mask |= program.output_corners[column]
        self.corners = [i for i in range(mask.bit_length()) if mask >> i & 1]
        self.is_plain = all(column < len(program.states) or not program.moving[column] for column in self.columns)


_last_plans: weakref.WeakKeyDictionary[CompiledModel, tuple[Selection, _Plan]] = weakref.WeakKeyDictionary()
"""The latest plan of each model. In a series of short runs, making it anew would count."""


class Following:
    """The signals that one run follows. A recorder takes the `address`, and a master calls `note`."""

    def __init__(self, model: CompiledModel, selection: Selection) -> None:
        last = _last_plans.get(model)
        if last is None or last[0] is not selection:
            last = _last_plans[model] = selection, _Plan(model, selection)
        self._plan = plan = last[1]
        self._follower = Follower(plan.columns, plan.is_plain, MOST_VALUES // 4, plan.places, plan.corners)
        self.address = self._follower.address if plan.columns else None
        self.sources = list(dict.fromkeys(source for source, _ in plan.external.values()))
        """The FMUs' signals that a master must note."""
        self._times: Array = np.zeros(0)
        self._points: dict[str, Array] = {}

    def note(self, times: Array, values: Array) -> None:
        """Take the communication points, and a row of values there for each of the `sources`."""
        self._times, self._points = times, dict(zip(self.sources, values, strict=True))

    def courses(self, result: Result) -> dict[str, Course]:
        """The courses of a finished run. Its last row has the values after any event at the stop."""
        plan, found, from_fmu = self._plan, {}, ""
        if plan.external or plan.driven:
            times = np.array(self._times)
            gap = np.diff(times).max(initial=0)
            from_fmu = f"comes from an FMU, so it is known only at points up to {gap:.3g} s apart"
            for name, (source, sign) in plan.external.items():
                found[name] = Course.through(times, sign * np.array(self._points[source]), from_fmu)
        if self._follower.is_full:
            caveat = "is known only at the rows, as the run has too many steps to keep them all"
            return found | {name: Course.through(result.time, result[name], caveat) for name in plan.own}
        if self._follower.count:
            starts, terms = self._follower.pieces()
            edges = np.empty(len(starts) + 1)
            edges[:-1], edges[-2:] = starts, result.time[-1]
            for name, (column, sign) in plan.own.items():
                pieces = np.multiply(terms[plan.columns.index(column)], sign, order="C")
                pieces[0, -1] = result[name][-1]
                found[name] = Course(edges, pieces, from_fmu if name in plan.driven else "")
        return found


def needs_rows(model: CompiledModel, run: Run, selection: Selection) -> bool:
    """Tell whether rows between the start and the stop could show something that the signals' courses miss.

    Rows reveal a narrow feature, or a value that is not finite, between the samples of a course. A signal has neither
    if it is linear in the states wherever no step has to end.
    """
    program = model.program
    if model.flat.externals or program.point_speeds or run.native.step:  # fixed steps ignore corners
        return True
    return not all(
        column < len(program.states) or not program.moving[column] or program.straight[column]
        for column in selection.columns.tolist()
    )


def _follows_from_fmus(model: CompiledModel, column: int) -> bool:
    """Whether an output follows from an FMU's with no state in between, as through a gain or a delay."""
    program, states = model.program, len(model.program.states)
    if not model.flat.externals or column < states or not program.moving[column]:
        return False
    from_fmus = len(program.inputs) - (len(model.flat.probes.inputs) if model.flat.probes else 0)
    sources = program.running.outputs[column] >> states if program.running else 0
    return bool(program.delays or sources % (1 << from_fmus))
