"""Places at which an analysis can open a connection, or add a signal of its own.

From the time `START` on, a probe passes on `(1 - opened)*source + added + amplitude*sin(FREQUENCY*(time - START))`. All
of these are run-time values, so one build serves for the closed loop, for every opening, and for stepped sines.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

from shaftline.model import Component, Parameter, sin, time, where
from shaftline.model.declarations import Quantity
from shaftline.model.expr import Equation, Symbol, Value

START, FREQUENCY, SMOOTH, CLOSED = "probes:start", "probes:frequency", "probes:smooth", "probes:closed"


class Host(Protocol):
    """The parts of a flat model that probes add to."""

    names: dict[Symbol, str]
    variables: list[Symbol]
    values: dict[Symbol, Any]
    equations: list[tuple[Equation, str]]


class Probe(NamedTuple):
    """The names of a probe's parts. `returned` is what its source sends, or None if it has none."""

    opened: str
    added: str
    amplitude: str
    passed: str
    returned: str | None


class Probes:
    """The probes of one model. `placed` has those of the names `wanted` that were found.

    Two inputs act at 1: `smooth` switches all rounding off, and `closed` gives open play the energy of contact.
    """

    def __init__(self, flat: Host, root: Component, wanted: Iterable[str]) -> None:
        self._flat, self._root = flat, root
        self.wanted = frozenset(wanted)
        self.placed: dict[str, Probe] = {}
        self.names: set[str] = set()
        """Of everything that the probes add to the model."""
        self._start, self._frequency = self._parameter(START), self._parameter(FREQUENCY)
        self.smooth, self.closed = self._variable(SMOOTH), self._variable(CLOSED)
        self.switches = (self.smooth, self.closed)
        self.inputs = list(self.switches)

    def insert(self, name: str, source: Value, *, is_stepwise: bool = False) -> Symbol:
        """Place a probe that is fed with `source`, and return what it passes on. A stepwise signal takes no sine."""
        returned = self._flat.names[source] if isinstance(source, Symbol) else None
        probe = Probe(f"{name}:opened", f"{name}:added", f"{name}:amplitude", f"{name}:passed", returned)
        self.placed[name] = probe
        opened, added, passed = map(self._variable, (probe.opened, probe.added, probe.passed))
        self.inputs += [opened, added]
        wave = self._parameter(probe.amplitude) * sin(self._frequency * (time - self._start))
        fed = (1 - opened) * source + added
        value = where(time >= self._start, fed if is_stepwise else fed + wave, source)
        self._flat.equations.append((Equation(passed, value), name))
        return passed

    def _variable(self, name: str) -> Symbol:
        """Add a variable to the model."""
        symbol = self._named(Symbol(self._root, name, Quantity()))
        self._flat.variables.append(symbol)
        return symbol

    def _parameter(self, name: str) -> Symbol:
        """Add a parameter to the model, with the value zero."""
        symbol = self._named(Symbol(self._root, name, Parameter("", "setting of a probe")))
        self._flat.values[symbol] = 0.0
        return symbol

    def _named(self, symbol: Symbol) -> Symbol:
        """Enter a symbol's name in the model, and among those of the probes."""
        self._flat.names[symbol] = symbol.name
        self.names.add(symbol.name)
        return symbol
