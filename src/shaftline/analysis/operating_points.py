"""Operating points: a steady state, or a snapshot of a run."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from shaftline.model import Component, Input, ModelError, Option
from shaftline.model.errors import nearest
from shaftline.model.internal import experiment_of
from shaftline.model.parameters import checked_si
from shaftline.model.system import inside
from shaftline.runtime.failures import warn
from shaftline.runtime.held_solver import Placed
from shaftline.runtime.result import UnknownSignalError
from shaftline.runtime.settings import with_defaults
from shaftline.runtime.steady import Request

from .analysis_model import Probed, declaration_of, names_of, start_of

if TYPE_CHECKING:
    from .settling import Settling

_NO_TIME = float("0")
"""The default time of `trim`. It is told from a 0 that a user gives by its identity."""


@dataclass(frozen=True)
class Recipe:
    """How to reach an operating point. Each analysis follows it anew, with the parameters of that moment.

    Attributes:
        time: The time of the snapshot, or that at which a steady state reads its sources. None is the start.
        steady: Whether it is a steady state, and not a snapshot.
        hold: The values that some signals must have, as the user gave them.
        free: The inputs that are solved for, each with its first guess or None.
        settings: Those of the run that leads to the point.
        guess: The signals at an earlier solution, from which the search starts.
        close_backlash: Whether linear models take open backlash as closed.
    """

    time: Any = None
    steady: bool = False
    hold: Mapping[str, Any] = field(default_factory=dict)
    free: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    guess: Mapping[str, float] | None = None
    close_backlash: bool = False

    def probes(self, system: Component) -> dict[str, str]:
        """Return the signals at which it needs a probe, each with the argument that named it."""
        for name in self.free:
            if name in self.hold:
                raise ModelError(f"'{name}' cannot be both held and free", "free")
        return dict.fromkeys(self.given(system), "hold") | dict.fromkeys(self.free, "free")

    def given(self, system: Component) -> list[str]:
        """Return the held signals that are inputs, and so are simply set."""
        return [name for name in self.hold if isinstance(declaration_of(system, name), Input)]

    def with_settings(self, settings: Mapping[str, Any]) -> Recipe:
        """Give a steady state the settings of a run, unless it has its own. Only FMUs need them."""
        if not self.steady or self.settings:
            return self
        return replace(self, time=0.0 if self.time is None else self.time, settings=settings)

    def within(self, experiment: Mapping[str, Any]) -> Recipe:
        """Take what is left open from the settings that came with a model."""
        if not self.steady:
            return replace(self, settings=with_defaults(experiment, self.settings))
        is_open = self.time is None and self.settings.get("start_time") is None
        return replace(self, time=experiment.get("start_time")) if is_open else self

    @contextlib.contextmanager
    def reach(
        self,
        system: Component,
        probed: Probed,
        changes: Mapping[str, Any] | None = None,
        *,
        brief: bool = False,
        linear: bool = True,
    ) -> Iterator[Placed]:
        """Bring a solver to the point. `brief` is as for `find_steady_state`. Only if `linear` are FMUs linearised."""
        changes = changes or {}
        recipe = self.within(experiment_of(system))
        if not self.steady:
            reached = probed.snapshot(recipe._instant(), recipe.settings, changes, linear)
        elif probed.model.flat.externals:
            reached = probed.revisited(recipe.settling(system, probed, changes).settled(linear=linear), changes)
        else:
            reached = probed.steady_state(recipe._instant(), *self._request(system, probed), changes, self.guess, brief)
        with reached as placed:
            placed.closes_play = self.close_backlash
            yield placed

    def settling(self, system: Component, probed: Probed, changes: Mapping[str, Any]) -> Settling:
        """Prepare the search for the steady state of a model with FMUs."""
        from .settling import Settling  # loads FMPy

        request, inputs = self._request(system, probed)
        earlier = {name: self.guess[name] for name in self.free} if self.guess else {}
        return Settling(probed, self._instant(), request, inputs | earlier, changes, self.settings)

    def _instant(self) -> float:
        with inside("at"):
            return start_of(self.settings) if self.time is None else checked_si(self.time, "s", "time")

    def _request(self, system: Component, probed: Probed) -> tuple[Request, dict[str, float | None]]:
        """Return what is asked, and the values of the held inputs with the guesses of the free ones."""
        hold = {name: number(probed, name, value, "hold") for name, value in self.hold.items()}
        free = {name: None if v is None else number(probed, name, v, "free") for name, v in self.free.items()}
        given = {name: hold.pop(name) for name in self.given(system)}
        return Request(hold, list(free), [*given, *free]), {**given, **free}


def number(probed: Probed, signal: str, value: Any, key: str) -> float:
    """Convert a value of a signal to SI. `key` is the argument that gave it."""
    probed.row(signal, key)
    with inside(f"{key}.{signal}"):
        return checked_si(value, probed.units[signal], "value")


class OperatingPoint:
    """The value of every signal at one operating point, in SI. `trim` and `snapshot` return one.

    Read a value as in `point["brake.gap"]`, and iterate over the point to get the names. Pass it as `at` to any
    analysis, which then finds the point anew with the system's present parameters.

    Attributes:
        time: The time of the snapshot, or that at which a steady state read its sources, in seconds.
        stuck: The friction contacts and stops that hold.
        unique: False if other steady states lie next to this one, or if something in it keeps changing. None for a
            snapshot, and for a model with FMUs.
        drifting: The rate of change, per second, of each slow state that is held though it is not steady.
        warnings: What is in doubt about the point, in words.
    """

    def __init__(self, recipe: Recipe, placed: Placed) -> None:
        probed = placed.probed
        self._units = {name: unit for name, unit in probed.units.items() if name in probed.program.signals}
        self._values = {name: placed.value(name) + 0.0 for name in self._units}  # the sum turns -0.0 into 0.0
        self._values |= {name: placed.value(probed.probes[name].passed) for name in recipe.free}
        self._recipe = replace(recipe, guess=self._values)
        self._states = list(probed.program.states)
        self.time: float = placed.time
        self.stuck: list[str] = [probed.extras.contacts[i] for i in placed.stuck()]
        self.unique: bool | None = placed.unique
        self.drifting: dict[str, float] = dict(placed.drifting)
        self.warnings: list[str] = list(placed.doubts)
        self._measured = any(slopes.measured_up_to for slopes in placed.slopes)

    def __getitem__(self, name: str) -> float:
        if name not in self._values:
            raise UnknownSignalError(f"no such signal. {nearest(name, self._values)}", name)
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __repr__(self) -> str:
        return f"<OperatingPoint {self._described()}>"

    def _described(self) -> str:
        return "in a steady state" if self._recipe.steady else f"at {self.time:g} s"

    def unit(self, name: str) -> str:
        """Return a signal's SI unit.

        Args:
            name: The signal's dotted name.

        Returns:
            The unit, such as "rad/s".

        Raises:
            UnknownSignalError: The model has no such signal.
        """
        self[name]  # raises the error for an unknown name
        return self._units[name]


class PointOrigin(NamedTuple):
    """How an operating point was reached.

    Attributes:
        is_steady: Whether it is a steady state, and not a snapshot.
        closes_backlash: Whether linear models take open backlash as closed.
        chosen: The signals that the user held or freed.
        states: The model's states.
        words: "in a steady state", or such as "at 2 s".
    """

    is_steady: bool
    closes_backlash: bool
    chosen: list[str]
    states: list[str]
    words: str


def origin_of_point(point: OperatingPoint) -> PointOrigin:
    """Return how an operating point was reached."""
    recipe = point._recipe
    chosen = [*recipe.hold, *recipe.free]
    return PointOrigin(recipe.steady, recipe.close_backlash, chosen, point._states, point._described())


Where = OperatingPoint | Recipe | float | str | None
"""An operating point; or the time of a snapshot, with None for the start."""


def recipe_of(at: Where, close_backlash: bool = False) -> Recipe:
    """Return the recipe behind an `at` argument."""
    if isinstance(at, OperatingPoint):
        recipe = replace(at._recipe, close_backlash=False)
    elif isinstance(at, Recipe):
        recipe = at
    elif isinstance(at, str) and at.isalpha() and at != "steady":
        raise ModelError(f"expected a time, an operating point or \"steady\", but got '{at}'", "at")
    else:
        recipe = Recipe(steady=True) if at == "steady" else Recipe(at)
    with inside("close_backlash"):
        return replace(recipe, close_backlash=True) if Option("", False).accept(close_backlash) else recipe


def trim(
    system: Component,
    *,
    hold: Mapping[str, Any] | None = None,
    free: str | Iterable[str] | Mapping[str, Any] = (),
    time: float | str = _NO_TIME,
    communication_step: float | str | None = None,
) -> OperatingPoint:
    """Find a steady state, in which shafts may turn at constant speeds.

    Start values serve only as first guesses. A model with FMUs is left to settle in a simulation, so its steady state
    must be a stable one.

    Args:
        system: The system, or a single component.
        hold: The values that some signals must have, as in `{"flywheel.w": "2000 rpm"}`. A held input is cut from its
            source. A slow state, such as a charge or a temperature, is held even if it drifts there.
        free: The inputs that are cut from their sources and solved for. A mapping gives each a first guess.
        time: The instant at which the sources are read, in seconds. For a model from `load_modelica`, the default is
            its `StartTime`.
        communication_step: With FMUs, the seconds between exchanges. By default the FMUs' own, or else 1 ms.

    Returns:
        The operating point.

    Raises:
        ModelError: A name is unknown, or a value has the wrong unit.
        SimulationError: No steady state was found. The message names what keeps changing.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import blocks
        >>> plant = sl.System()
        >>> source = plant.add("source", blocks.Constant(k=3))
        >>> lag = plant.add("lag", blocks.FirstOrder(k=2, T=0.5))
        >>> plant.connect("source.y", "lag.u")
        >>> round(analysis.trim(plant)["lag.y"], 6)
        6.0
        >>> round(analysis.trim(plant, hold={"lag.y": 10}, free="lag.u")["lag.u"], 6)
        5.0
    """
    if not isinstance(hold, Mapping | None):
        raise ModelError('expected a value for each signal, such as {"load.w": "2000 rpm"}', "hold")
    with inside("time"):
        instant = None if time is _NO_TIME else checked_si(time, "s", "time")
    guesses = dict(free) if isinstance(free, Mapping) else dict.fromkeys(names_of(free, "free"))
    settings = {} if communication_step is None else {"communication_step": communication_step}
    point = _find(system, Recipe(instant, True, dict(hold or {}), guesses, settings).within(experiment_of(system)))
    warn(point.warnings)
    return point


def snapshot(system: Component, time: float | str, **settings: Any) -> OperatingPoint:
    """Simulate up to a time, and take the state there as an operating point.

    Args:
        system: The system, or a single component.
        time: The time of the snapshot, in seconds.
        **settings: The settings of `Model.simulate`, such as `tolerance` or `start_time`.

    Returns:
        The operating point.

    Raises:
        ModelError: The time lies before the start, or a setting is wrong.
        SimulationError: The simulation fails before that time.

    Example:
        >>> import shaftline as sl
        >>> from shaftline import analysis
        >>> from shaftline.components import blocks
        >>> plant = sl.System()
        >>> source = plant.add("source", blocks.Constant(k=3))
        >>> lag = plant.add("lag", blocks.FirstOrder(k=2, T=0.5))
        >>> plant.connect("source.y", "lag.u")
        >>> round(analysis.snapshot(plant, "500 ms")["lag.y"], 2)
        3.79
    """
    point = _find(system, Recipe(time, settings=settings))
    warn(point.warnings)
    return point


def _find(system: Component, recipe: Recipe) -> OperatingPoint:
    with recipe.reach(system, Probed(system, recipe.probes(system)), linear=False) as placed:
        placed.doubts += placed.rounding_doubts()
        return OperatingPoint(recipe, placed)
