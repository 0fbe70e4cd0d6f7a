"""The variables and signals that a component class declares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self, overload

from .expr import Symbol

if TYPE_CHECKING:
    from .component import Component


class Declaration:
    """A named member of a component class.

    A unit is an SI unit such as "N*m". In "[y]" or "[y]/[u]/s", a name in square brackets stands for the unit of that
    signal of the component, which is taken from whatever the signal is connected to.
    """

    def __init__(self, unit: str = "", description: str = "") -> None:
        self.unit = unit
        self.description = description
        self.name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name


class Quantity(Declaration):
    """A member that changes with time."""

    _start_rule: Any = None
    """The `Parameter` that reads and checks a start value, if not any number in its unit will do."""

    def __init__(self, unit: str = "", description: str = "", *, start: float = 0.0, nominal: float = 1e-3) -> None:
        super().__init__(unit, description)
        self.start = start
        self.nominal = nominal

    @overload
    def __get__(self, component: None, owner: type) -> Self: ...
    @overload
    def __get__(self, component: Component, owner: type) -> Symbol: ...
    def __get__(self, component: Any, owner: type) -> Self | Symbol:
        if component is None:
            return self
        symbol = component.__dict__[self.name] = Symbol(component, self.name, self)
        return symbol


class Variable(Quantity):
    """An unknown of a component, which needs one equation.

    Args:
        unit: The SI unit, such as "N*m". In "[u]/s", a name in square brackets stands for the unit of that signal of
            the component, which is taken from whatever the signal is connected to.
        description: What it is, in a few words.
        start: The default start value, in SI. Where the value is found by iteration, it is the first guess.
        nominal: The magnitude below which the error is controlled absolutely, and no longer relatively.

    Example:
        >>> import shaftline as sl
        >>> class Decay(sl.Component):
        ...     x = sl.Variable("m", "distance", start=1)
        ...
        ...     def equations(self):
        ...         yield sl.der(self.x) == -self.x
        >>> round(sl.simulate(Decay(), stop=1).at("x", 1), 4)
        0.3679
    """


class Deflection(Variable):
    """A small difference between two positions that may grow large, such as the twist of a shaft.

    It is integrated directly wherever possible, so it stays accurate however far the shaft has turned.

    Args:
        unit: The SI unit, "rad" or "m".
        description: What it is, in a few words.

    Example:
        >>> import shaftline as sl
        >>> class Shaft(sl.Component):
        ...     twist = sl.Deflection("rad", "angle of one end against the other")
    """

    def __init__(self, unit: str = "", description: str = "") -> None:
        super().__init__(unit, description, nominal=1e-6)


class CrankAngle(Variable):
    """An angle with which a component's torque repeats, after two turns at most.

    Vibration analysis averages the model over that cycle, and takes the torque's orders as the excitation.

    Args:
        unit: The SI unit, "rad".
        description: What it is, in a few words.
        start: The default start value, in rad.
        nominal: The magnitude below which the error is controlled absolutely, and no longer relatively.

    Example:
        >>> import shaftline as sl
        >>> class Compressor(sl.Component):
        ...     angle = sl.CrankAngle("rad", "angle from top dead centre")
    """


class Discrete(Quantity):
    """A variable that keeps its value between events. `when` sets it, so it needs no equation.

    Args:
        unit: The SI unit, such as "N*m". In "[u]/s", a name in square brackets stands for the unit of that signal of
            the component, which is taken from whatever the signal is connected to.
        description: What it is, in a few words.
        start: The value before the first event, in SI.
        nominal: Its typical least magnitude.

    Example:
        >>> import shaftline as sl
        >>> class Counter(sl.Component):
        ...     count = sl.Discrete("1", "number of samples so far")
        ...
        ...     def equations(self):
        ...         yield sl.when(sl.every(0.1), self.count.becomes(self.count + 1))
    """


class Output(Quantity):
    """A signal that a component sends. It needs one equation.

    Args:
        unit: The SI unit, such as "N*m". In "[u]/s", a name in square brackets stands for the unit of that signal of
            the component, which is taken from whatever the signal is connected to.
        description: What it is, in a few words.
        start: The default start value, in SI. Where the value is found by iteration, it is the first guess.
        nominal: The magnitude below which the error is controlled absolutely, and no longer relatively.

    Example:
        >>> import shaftline as sl
        >>> class Doubler(sl.Component):
        ...     u = sl.Input()
        ...     y = sl.Output("[u]", "twice the input")
        ...
        ...     def equations(self):
        ...         yield self.y == 2 * self.u
    """


class Input(Quantity):
    """A signal that a component receives.

    Args:
        unit: The SI unit, such as "N*m". In "[u]/s", a name in square brackets stands for the unit of that signal of
            the component, which is taken from whatever the signal is connected to.
        description: What it is, in a few words.
        default: Its value in SI while nothing is connected. Without one, it has to be connected.

    Example:
        >>> import shaftline as sl
        >>> class Valve(sl.Component):
        ...     opening = sl.Input("1", "share of the full area", default=1)
    """

    def __init__(self, unit: str = "", description: str = "", *, default: float | None = None) -> None:
        super().__init__(unit, description)
        self.default = default
