"""A model as the rest of shaftline sees it: its equations, its values, its machine code and its signals."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shaftline.compiler.flat import FlatModel
from shaftline.compiler.program import ENERGY_NAMES
from shaftline.compiler.values import Values
from shaftline.model import ModelError, Output, Port
from shaftline.model.arrays import elements_among
from shaftline.model.errors import join, nearest
from shaftline.model.internal import declared, internal_signals_of
from shaftline.model.snapshots import Snapshot

from .programs import compiled


class Selection(NamedTuple):
    """The outputs to record, and where each name then stands in a row, with its sign.

    The course of those that are `followed` is kept too, for every instant between the rows.
    """

    columns: NDArray[np.intc]
    places: dict[str, tuple[int, int]]
    followed: tuple[str, ...] = ()


class CompiledModel:
    """A flat model with its machine code. Users get it wrapped in a `Model`.

    Attributes:
        flat: The equations and the declarations.
        values: The parameters' values, and the conversion of changes to them.
        program: The generated C, with the names of its states, inputs and outputs.
        binary: The loaded machine code.
        units: The SI unit of every signal that can be recorded, by name.
        recorded: The signals that are recorded by default.
        snapshot: The system as it was when `build` made this from it.
    """

    snapshot: Snapshot | None = None

    def __init__(self, flat: FlatModel) -> None:
        self.flat = flat
        self.values = Values(flat)
        count = len(flat.variables)
        self.program, self.binary = compiled(flat)
        if len(flat.variables) < count:
            self.values = Values(flat)
        self._unbound: dict[frozenset[str], CompiledModel] = {}
        self.is_library_only = all(kind.__module__.startswith("shaftline.") for kind in flat.classes)
        self.units = {name: self.values.units.get(name, "1") for name in self.program.signals}
        self.units |= dict.fromkeys(ENERGY_NAMES, "J")
        self.recorded = list(self.units)
        for path, external in flat.externals.items():
            internals = {join(path, name): unit for name, unit in internal_signals_of(external).items()}
            self.units |= internals
            # An FMU that stands for a physical part, or has no outputs, would otherwise show nothing of itself.
            if declared(external, Port) or not declared(external, Output):
                self.recorded += internals
        self._last_selection: tuple[tuple[str, ...] | None, Selection] | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """The SI value of everything that a run can change, by name."""
        return dict(self.values.parameters)

    @functools.cached_property
    def for_analysis(self) -> CompiledModel:
        """The same model, built with the derivatives that the search for a steady state needs."""
        return CompiledModel(self.flat.for_analysis())

    def unbound(self, names: Iterable[str]) -> CompiledModel:
        """Return this model; or, if Modelica text binds some of these parameters to others, one where it does not."""
        bound = self.values.bound_among(names)
        if bound and bound not in self._unbound:
            flat = self.flat
            freed = {
                symbol: self.values.bound[name] for symbol in flat.derived if (name := flat.names[symbol]) in bound
            }
            derived = {symbol: value for symbol, value in flat.derived.items() if symbol not in freed}
            self._unbound[bound] = CompiledModel(dataclasses.replace(flat, values=flat.values | freed, derived=derived))
        return self._unbound[bound] if bound else self

    def suited_to(self, changes: Mapping[str, Any]) -> CompiledModel:
        """Return this model; or one that is built for changes which unbind a parameter, or take a mass to or from 0."""
        if (unbound := self.unbound(changes)) is not self:
            return unbound.suited_to(changes)
        flat, masses = self.flat, self.values.masses(changes)
        if all(value != 0 and flat.names[symbol] not in self.program.zeros for symbol, value in masses.items()):
            return self
        twin = dataclasses.replace(flat, values=flat.values | masses)
        return self if twin.zero_masses() == flat.zero_masses() else CompiledModel(twin)

    def doubts_before(self, changes: Mapping[str, Any]) -> list[str]:
        """List the warnings that are known before a run with some parameters changed."""
        return [*self.flat.caveats, *self.start_warnings(changes)]

    def start_warnings(self, changes: Mapping[str, Any]) -> list[str]:
        """Say what a Modelica text leaves open at the start, with some parameters changed."""
        if not self.program.assumptions:
            return []
        values, assumptions = self.values.changed(changes), self.program.assumptions
        matters = (not starts or any(values.get(name) != 0 for name in starts) for _, starts in assumptions)
        return [assumption.words for assumption in itertools.compress(assumptions, matters)]

    def select(self, outputs: Iterable[str] | None, followed: Iterable[str] = ()) -> Selection:
        """Choose the signals to record. Some of them may also be `followed` between the rows, to take figures from."""
        if isinstance(outputs, str):
            outputs = [outputs]
        names = None if outputs is None else tuple(outputs)
        last = self._last_selection
        if last is None or last[0] != names:
            last = self._last_selection = names, self._selection_of(self.recorded if names is None else names)
        return last[1]._replace(followed=tuple(followed)) if followed else last[1]

    def event_names(self) -> list[str]:
        """List all that the event log can say, without the times."""
        contacts = [f"{name} {what}" for name, words in self.program.contacts for what in words.values()]
        return contacts + [f"{name} {what}" for name, what in self.program.clauses if what]

    def _with_elements(self, name: str) -> list[str]:
        """Return the signal itself, or the elements of an array."""
        is_signal = name in self.units or not isinstance(name, str)
        return [name] if is_signal else elements_among(name, self.units) or [name]

    def _selection_of(self, names: Iterable[str]) -> Selection:
        columns: dict[int | str, int] = {}
        places = {}
        for name in (signal for given in names for signal in self._with_elements(given)):
            if name not in self.units:
                raise ModelError(f"the model has no signal '{name}'. {nearest(name, self.units)}", "outputs")
            column, sign = self.program.signals.get(name, (name, 1))
            places[name] = columns.setdefault(column, len(columns)), sign
        # An external component's internal signal gets the last output, which is zero, until the master fills it in.
        indices = [len(self.program.outputs) - 1 if isinstance(column, str) else column for column in columns]
        return Selection(np.array(indices, dtype=np.intc), places)
