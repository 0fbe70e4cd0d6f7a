"""What a component states besides equations: events, friction contacts, energy, and conditions of validity."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from .errors import ModelError
from .expr import Assignment, Condition, Expr, Statement, Symbol, Truth, Value, operand
from .expr import condition as as_condition
from .functions import ticks, where
from .ports import HeatPort

Equations: TypeAlias = Iterable[Statement]

BACKWARD, STUCK, FORWARD, OPEN = -1, 0, 1, 2
"""A contact's modes, numbered as in the Modelica Standard Library."""

WARNING = "warning: "
"""An entry of the event log that begins with this is also a warning of the result."""

_FRICTION_WORDS = {
    BACKWARD: "started slipping backward",
    STUCK: "locked",
    FORWARD: "started slipping forward",
    OPEN: "opened",
}


@dataclass(frozen=True, eq=False)
class Clock:
    """Evenly spaced instants, made by `every`."""

    count: Expr


@dataclass(frozen=True, eq=False)
class When(Statement):
    """Made by `when`. It acts each time that `trigger` rises."""

    trigger: Expr
    assignments: tuple[Assignment, ...]
    log: str
    waits: bool = False
    """Whether it was made by `when_settled`."""
    is_deferred: bool = False
    """Whether it acts at the end of each pass of the event iteration in which `trigger` is 1, as `reinit` does."""
    ends_run: bool = False
    place: str = ""
    """Where a Modelica text states it."""


@dataclass(frozen=True, eq=False)
class Energy(Statement):
    """Made by `stores`, `dissipates`, `supplies` and `lossless`."""

    kind: Literal["stored", "dissipated", "supplied"]
    value: Value


@dataclass(frozen=True, eq=False)
class Heats(Statement):
    """Made by `heats`."""

    port: HeatPort


@dataclass(frozen=True, eq=False)
class DrawsSetPower(Statement):
    """Marks a load of set power, whose algebraic loop has two solutions or none.

    At each event the search of that loop starts again from zero, from where the load must lead it to the physical one.
    """


@dataclass(frozen=True, eq=False)
class Overload(Statement):
    """Gives a supply's words for when its algebraic loop with a load of set power has no solution."""

    message: str


@dataclass(frozen=True, eq=False)
class Requirement(Statement):
    """Made by `require`."""

    condition: Condition
    message: str


@dataclass(frozen=True, eq=False)
class Initially(Statement):
    """Made by `initially`."""

    variable: Symbol
    value: Value


@dataclass(frozen=True, eq=False)
class Reads(Statement):
    """The equation that `variable` is the signal with a dotted name, seen from the system around the component.

    `key` is the setting that holds the name.
    """

    variable: Symbol
    name: str
    key: str


@dataclass(frozen=True, eq=False)
class Contact(Statement):
    """Made by `contact`. `mode` is -1 while it slips backward, 0 stuck, 1 slipping forward, and 2 open."""

    slip: Value
    force: Symbol
    limits: tuple[Value, Value, Value, Value]
    engaged: Condition
    name: str
    log: Mapping[int, str]
    creep: float | None
    mode: Expr

    @property
    def stuck(self) -> Condition:
        """True while the contact holds."""
        return abs(self.mode) < 0.5

    @property
    def forward(self) -> Condition:
        """True while it slips forward."""
        return abs(self.mode - FORWARD) < 0.5

    @property
    def backward(self) -> Condition:
        """True while it slips backward."""
        return self.mode < -0.5


def every(period: Value, start_time: Value = 0.0) -> Clock:
    """Make a clock for `when`, which ticks at `start_time + k*period` (k = 0, 1, ...).

    Args:
        period: The time between ticks, in seconds.
        start_time: The first tick, in seconds.

    Returns:
        The clock.

    Example:
        >>> import shaftline as sl
        >>> class Sampler(sl.Component):
        ...     u = sl.Input()
        ...     held = sl.Discrete("[u]")
        ...
        ...     def equations(self):
        ...         yield sl.when(sl.every(0.01), self.held.becomes(self.u))
    """
    return Clock(ticks(period, start_time))


def when(trigger: Truth | Clock, *assignments: Assignment, log: str = "") -> When:
    """Assign new values each time that a condition becomes true, or a clock ticks.

    A condition that is true at the start counts as becoming true. All values of one `when` are computed before any is
    assigned. Those that act at the same instant do so in the order of signal flow, and within a component as written.

    Args:
        trigger: A condition, or a clock from `every`.
        *assignments: New values of discrete variables or states, each written as `variable.becomes(value)`.
        log: The words that go into the event log each time. Without them, nothing is logged. If they begin with
            "warning: ", the result also gets the rest as a warning, with the first time at which it happened.

    Returns:
        The statement, for `equations` to yield.

    Raises:
        ModelError: An argument after the trigger is no assignment.

    Example:
        >>> import shaftline as sl
        >>> class Tank(sl.Component):
        ...     level = sl.Variable("m", "height of the fill")
        ...
        ...     def equations(self):
        ...         yield sl.der(self.level) == 0.5
        ...         yield sl.when(self.level > 1, self.level.becomes(0), log="emptied")
        >>> print(sl.simulate(Tank(), stop=3).events[0].what)
        emptied
    """
    if not all(isinstance(assignment, Assignment) for assignment in assignments):
        raise ModelError("`when` takes assignments, such as `self.y.becomes(self.u)`")
    return When(trigger.count if isinstance(trigger, Clock) else where(trigger, 1, 0), assignments, log)


def when_settled(trigger: Truth, *assignments: Assignment, log: str = "") -> When:
    """Make a `when` that waits for the clauses which change its condition at the same instant, such as a sampler's.

    So it never acts on a value that is about to be replaced. Where those clauses in turn read what this one sets, they
    get the value from before the instant.
    """
    return replace(when(trigger, *assignments, log=log), waits=True)


def contact(
    slip: Value,
    force: Symbol,
    sliding: Value | tuple[Value, Value],
    holding: Value | tuple[Value, Value] | None = None,
    *,
    engaged: Truth | bool = True,
    name: str = "",
    log: Mapping[int, str] = _FRICTION_WORDS,
    creep: float | None = None,
) -> Contact:
    """Declare exact stick-slip friction. It counts as the equation for `force`.

    While the slip is not zero, the force has its sign and the size `sliding`. At zero slip, the force is whatever keeps
    that so, up to `holding`. The product of force and slip is booked as dissipated.

    Each limit is a size, or a pair (negative limit, positive limit). It may depend on the force, and it may be
    infinite: a contact that engages against an infinite limit stops in an impact.

    Args:
        slip: The relative speed, in rad/s or m/s.
        force: The variable that is the friction torque or force, in N·m or N.
        sliding: The limit while it slips.
        holding: The limit while it sticks; by default the same.
        engaged: While this is false, the contact is open and has no force.
        name: What tells apart several contacts of one component.
        log: The event log's words for each mode: -1 slipping backward, 0 stuck, 1 slipping forward, and 2 open.
        creep: Marks a contact between signals, which has no energy. Where its slip follows a force directly, so that
            it cannot be held at exactly zero, it yields instead with `force = slip/creep` between its limits.

    Returns:
        The statement, for `equations` to yield. Its `mode`, `stuck`, `forward` and `backward` serve other equations.

    Raises:
        ModelError: The force is not one of the component's variables.

    Example:
        >>> import shaftline as sl
        >>> class Sled(sl.Component):
        ...     v = sl.Variable("m/s", "speed", start=3)
        ...     friction = sl.Variable("N", "force on a sled of 1 kg")
        ...
        ...     def equations(self):
        ...         yield sl.der(self.v) == -self.friction
        ...         yield sl.contact(self.v, self.friction, sliding=2)
        ...         yield sl.stores(self.v**2 / 2)
        >>> event = sl.simulate(Sled(), stop=2).events[-1]
        >>> event.what, round(event.time, 6)
        ('locked', 1.5)
    """
    if not isinstance(force, Symbol):
        raise ModelError("the force of a contact must be one of the component's variables")
    limits = (*_pair(sliding), *_pair(sliding if holding is None else holding))
    return Contact(operand(slip), force, limits, as_condition(engaged), name, log, creep, Expr("mode"))


def _pair(limit: Value | tuple[Value, Value]) -> tuple[Value, Value]:
    return (operand(limit[0]), operand(limit[1])) if isinstance(limit, tuple) else (-operand(limit), operand(limit))


def stores(energy: Value) -> Energy:
    """Tell the energy balance how much energy a component holds.

    Args:
        energy: The energy in joules.

    Returns:
        The statement, for `equations` to yield.

    Example:
        >>> import shaftline as sl
        >>> class Spring(sl.Component):
        ...     flange = sl.Flange()
        ...
        ...     def equations(self):
        ...         yield self.flange.tau == 100 * self.flange.phi
        ...         yield sl.stores(100 * self.flange.phi**2 / 2)
    """
    return Energy("stored", operand(energy))


def dissipates(power: Value) -> Energy:
    """Tell the energy balance how much power a component turns into heat, other than through its contacts.

    Args:
        power: The power in watts.

    Returns:
        The statement, for `equations` to yield.

    Example:
        >>> import shaftline as sl
        >>> class Drag(sl.Component):
        ...     flange = sl.Flange()
        ...
        ...     def equations(self):
        ...         yield self.flange.tau == 0.02 * sl.der(self.flange.phi)
        ...         yield sl.dissipates(self.flange.power())
    """
    return Energy("dissipated", operand(power))


def heats(port: HeatPort) -> Heats:
    """Let all that a component dissipates, in its contacts too, leave through a port. It is the port's equation.

    Where the heat reaches thermal parts, the energy balance books it there, and no longer as dissipated here.

    Args:
        port: One of the component's heat ports.

    Returns:
        The statement, for `equations` to yield.

    Raises:
        ModelError: It is no heat port.

    Example:
        >>> import shaftline as sl
        >>> class Drag(sl.Component):
        ...     flange = sl.Flange()
        ...     heatPort = sl.HeatPort(grounded=True)
        ...
        ...     def equations(self):
        ...         yield self.flange.tau == 0.02 * sl.der(self.flange.phi)
        ...         yield sl.dissipates(self.flange.power())
        ...         yield sl.heats(self.heatPort)
    """
    if not isinstance(port, HeatPort):
        raise ModelError("`heats` takes one of the component's heat ports")
    return Heats(port)


def supplies(power: Value) -> Energy:
    """Tell the energy balance how much power a component draws from outside, as from fuel.

    Only a component that also stores or dissipates needs this.

    Args:
        power: The power in watts.

    Returns:
        The statement, for `equations` to yield.

    Example:
        >>> import shaftline as sl
        >>> class Turbine(sl.Component):
        ...     flange = sl.Flange()
        ...
        ...     def equations(self):
        ...         yield self.flange.tau == -0.9 * 50
        ...         yield sl.supplies(50 * sl.der(self.flange.phi))
        ...         yield sl.dissipates(0.1 * 50 * sl.der(self.flange.phi))
    """
    return Energy("supplied", operand(power))


def lossless() -> Energy:
    """Tell the energy balance that a component passes on all the energy that it takes in.

    A component that says nothing about energy is taken for a source: the work at its ports is booked as supplied.

    Returns:
        The statement, for `equations` to yield.

    Example:
        >>> import shaftline as sl
        >>> class Reverser(sl.Component):
        ...     a = sl.Flange()
        ...     b = sl.Flange()
        ...
        ...     def equations(self):
        ...         yield self.a.phi == -self.b.phi
        ...         yield self.a.tau == self.b.tau
        ...         yield sl.lossless()
    """
    return stores(0)


def require(condition: Truth, message: str) -> Requirement:
    """Stop with a message as soon as a condition is false.

    A condition on parameters alone is checked before the run, and raises a ModelError. Any other ends the run with a
    SimulationError.

    Args:
        condition: What has to hold.
        message: What the error says, after the component's name.

    Returns:
        The statement, for `equations` to yield.

    Example:
        >>> import shaftline as sl
        >>> class Tank(sl.Component):
        ...     level = sl.Variable("m", "height of the fill", start=1)
        ...
        ...     def equations(self):
        ...         yield sl.der(self.level) == -0.1
        ...         yield sl.require(self.level >= 0, "the tank is empty")
    """
    return Requirement(as_condition(condition), message)


def initially(variable: Symbol, value: Value) -> Initially:
    """Give a variable a default start value that follows from parameters or other variables.

    Args:
        variable: One of the component's variables.
        value: Its value at the start, in SI, unless the user gives another. For a `Discrete`, it may follow only
            from parameters.

    Returns:
        The statement, for `equations` to yield.

    Example:
        >>> import shaftline as sl
        >>> class Lag(sl.Component):
        ...     u = sl.Input()
        ...     y = sl.Output("[u]")
        ...
        ...     def equations(self):
        ...         yield sl.der(self.y) == self.u - self.y
        ...         yield sl.initially(self.y, self.u)
    """
    return Initially(variable, operand(value))
