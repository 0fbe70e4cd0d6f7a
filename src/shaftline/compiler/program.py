"""The compiler's product: C source, and the names behind its indices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

ENERGY_NAMES = ("energy.stored", "energy.supplied", "energy.dissipated")
"""The signals that every model has besides its variables."""


class StartCheck(NamedTuple):
    """A start value given by the user, and the other given ones that already determine it."""

    name: str
    rivals: list[str]
    place: str = ""
    """Where a Modelica text gives it."""
    is_equation: bool = False
    """Whether it is an initial equation, and no start value."""


class Assumption(NamedTuple):
    """The warning for what a Modelica text leaves open at the start. It is not needed if all `starts` are zero."""

    words: str
    starts: tuple[str, ...] = ()


class Dependencies(NamedTuple):
    """What each result follows from, at events too. Bit i of a mask is entry i of: states, inputs, parameters."""

    outputs: list[int]
    rates: list[int]
    guards: list[int]
    derived: list[int]


class Extras(NamedTuple):
    """What a model for analysis adds.

    A point is: states | inputs | discretes | delayed values. A direction has a shift of each limiter's value after
    those. The results are: rates | outputs | slips | limiters' excesses | the values of the clauses | the delays'
    arguments | each clause's period and start | the delays' times.
    """

    discretes: list[str]
    contacts: list[str]
    """The physical ones."""
    limiters: list[str]
    is_play: list[bool]
    """For each limiter, whether it is the free play of a part."""
    clauses: list[tuple[str, list[int]]]
    """Those on clocks, in the order in which they act, with their targets' places in a point."""
    samplers: list[str]
    """The parts from Modelica text that use `sample`. An analysis takes what they hold as constant."""
    choices: dict[int, tuple[int, list[str]]]
    """For each state that is chosen again: the place of its index in a point, and the names to pick from."""


@dataclass(frozen=True)
class Program:
    """A compiled model. Each list runs parallel to an array of the same name in `runtime/c/model.h`."""

    source: str
    signals: dict[str, tuple[int, int]]
    """For each name, its column among the outputs, and the sign to apply."""
    outputs: list[str]
    states: list[str]
    reselected: list[int]
    """The states that stand for one coordinate or another. They are named after the one that they are by default."""
    nominal: list[float]
    cyclic: list[bool]
    """Whether no rate depends on the state, as with the angle of a free shaft."""
    powers: list[str]
    """The components that supply power, of which there are `supplies`, and then those that dissipate power."""
    supplies: int
    stores: list[str]
    latches: list[str]
    guards: list[str]
    contacts: list[tuple[str, Mapping[int, str]]]
    """The name of each friction contact, and the event log's words for its modes."""
    clauses: list[tuple[str, str]]
    """The component of each `when`, and its words for the event log."""
    fixed_demands: list[tuple[str, str]]
    """The component and the message of each `require` on parameters alone, which is checked before the run."""
    demands: list[tuple[str, str]]
    """The same for those that are watched during the run."""
    watched: list[str]
    """The prescribed motions that must not jump, because the model needs their derivatives."""
    checks: list[StartCheck]
    unmet: list[str]
    """For each condition that the start is searched for, what to say if it cannot be met."""
    loops: list[tuple[list[str], list[str]]]
    """The unknowns and the origins of each."""
    overloads: list[str]
    """For each loop, what its supply says if a load of set power leaves it with no solution. It may be empty."""
    inputs: list[str]
    derived: list[str]
    """The parameters that follow from others."""
    delays: list[str]
    moving: list[bool]
    """For each output, whether it can change between events."""
    output_corners: list[int]
    """For each output, a mask of its corners among those that only outputs have."""
    straight: list[bool]
    """For each output, whether it is known to be linear in the states and the time, between corners and events."""
    stepwise: list[bool]
    """For each output, whether it changes, but only at events."""
    running: Dependencies | None
    starting: Dependencies | None
    """Both are worked out only for a model with cuts or external components, or one that is exported."""
    extras: Extras | None
    point_speeds: list[int]
    """The states that are the speeds of points with no inertia. The runtime sets them, so they hold no memory."""
    shows_point_speed: list[bool]
    """For each output, whether it has one of those speeds in it."""
    jumping: list[bool]
    """For each state, whether an event may change it."""
    memories: list[str]
    """The component of each old value of the event iteration."""
    assumptions: list[Assumption]
    """What a Modelica text leaves open at the start, and what was assumed for it."""
    zeros: list[str]
    """The masses that the equations were built without, so that they must stay zero."""
