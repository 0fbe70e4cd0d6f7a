"""What a run gives back."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from shaftline.model import ModelError, presentation, units
from shaftline.model.errors import nearest
from shaftline.model.types import Array

from .course import Course
from .energy import EnergyBalance
from .files import replacing
from .native import SavedState
from .result_formats import Rows, write_csv, write_mat, write_mdf

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from shaftline.compiler.flat import Layout
    from shaftline.compiler.values import Described

_T = TypeVar("_T")
_ROUNDING = 1e-12
"""A time that lies outside the run by no more than rounding is on its edge."""


class Event(NamedTuple):
    """An entry of the event log. It prints as "clutch1 locked at 0.79166 s".

    Attributes:
        time: When it happened, in seconds.
        component: The dotted name of the part.
        what: What happened, such as "locked".
    """

    time: float
    component: str
    what: str

    def __str__(self) -> str:
        return f"{self.component} {self.what} at {self.time:.6g} s"


class Origin(NamedTuple):
    """What a report shows of the model behind a result."""

    layouts: Mapping[str, Layout]
    parameters: Callable[[], list[Described]]
    """They are worked out only if a report asks for them."""

    def __reduce__(self) -> tuple[Any, ...]:
        """The model's parts stay behind. A user's class may not exist in the process that gets the result."""
        return Origin, (self.layouts, functools.partial(list, self.parameters()))


class Ending(NamedTuple):
    """All that is needed to go on from the end of a run.

    Attributes:
        time: The end, in seconds.
        solver_state: The solver's memory there.
        model_identity: That of the binary which it belongs to.
        settings: The settings that the user gave.
        changes: The parameters that were changed for this run only.
        parameter_vector: All parameters, as the solver had them.
        parameters: Gives them by name, for the message of an error.
    """

    time: float
    solver_state: SavedState
    model_identity: str
    settings: Mapping[str, Any]
    changes: Mapping[str, Any]
    parameter_vector: Array
    parameters: Callable[[], Mapping[str, Any]]

    def __reduce__(self) -> tuple[Any, ...]:
        """The model's parts stay behind, as they do for an `Origin`."""
        in_si = dict(self.parameters())
        changes = {name: in_si[name] for name in self.changes}
        return Ending, tuple(self._replace(changes=changes, parameters=functools.partial(dict, in_si)))


class Parts(Protocol):
    """Makes the parts of a result that few callers read. For a short run, making them all takes as long as solving."""

    def time(self) -> Array:
        """Make the times of the rows, as an array that cannot be written to."""

    def events(self) -> list[Event]:
        """Make the event log."""

    def energy(self) -> EnergyBalance:
        """Make the energy balance."""

    def statistics(self) -> dict[str, int]:
        """Make the solver's counts."""

    def origin(self) -> Origin:
        """Make what a report shows of the model."""

    def ending(self) -> Ending:
        """Make what is needed to go on."""


class _Deferred(Generic[_T]):
    """An attribute that a result asks its `Parts` for at first use, unless it has been set."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type) -> _T:
        if result is None:
            return cast(_T, self)
        made = getattr(result._parts, self._name.lstrip("_"))()
        return cast(_T, vars(result).setdefault(self._name, made))  # two threads get the same object

    if TYPE_CHECKING:

        def __set__(self, result: Result, value: _T) -> None: ...


class UnknownSignalError(ModelError, KeyError):
    """A name that is not among a result's signals."""

    __str__ = ModelError.__str__


class Result:
    """The signals of a run, in SI and by dotted name, as in `result["engine.w"]`.

    A row that falls on an event holds the values just after it. Iterating gives the names of the signals.

    Attributes:
        time: The time of each row, in seconds.
        events: The event log.
        energy: The energy balance.
        warnings: Any doubts about the accuracy.
        statistics: The solver's counts, such as "steps".

    Example:
        >>> import shaftline as sl
        >>> result = sl.load_scenario("clutch_engagement").run().result
        >>> result.events[-1].what
        'locked'
        >>> len(result["engine.w"]) == len(result.time)
        True
    """

    time = _Deferred[Array]()
    events = _Deferred[list[Event]]()
    energy = _Deferred[EnergyBalance]()
    statistics = _Deferred[dict[str, int]]()
    _origin = _Deferred[Origin | None]()
    _ending = _Deferred[Ending | None]()
    _parts: Parts

    def __init__(
        self,
        time: Array,
        values: Array,
        columns: Mapping[str, tuple[int, int]],
        units: Mapping[str, str],
        events: list[Event],
        energy: EnergyBalance,
        statistics: dict[str, int],
        warnings: list[str],
    ) -> None:
        time.flags.writeable = values.flags.writeable = False  # equal signals share their memory
        self.time = time
        self.events = events
        self.energy = energy
        self.statistics = statistics
        self.warnings = warnings
        self._values, self._columns, self._units = values, columns, units
        self._origin = self._ending = None
        self._courses: dict[str, Course] = {}

    def __getstate__(self) -> dict[str, Any]:
        deferred = (name for name, member in vars(Result).items() if isinstance(member, _Deferred))
        state = {name: getattr(self, name) for name in deferred} | vars(self)
        state.pop("_parts", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_origin": None, "_ending": None} | state)
        self.time.flags.writeable = self._values.flags.writeable = False

    @property
    def names(self) -> list[str]:
        """The recorded signals."""
        return list(self._columns)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Array:
        if not isinstance(name, str):
            raise UnknownSignalError(f'a signal goes by its dotted name, as in result["engine.w"], and not by {name!r}')
        if name == "time" and name not in self._columns:
            return self.time
        column, sign = self._place(name)
        return self._values[:, column] if sign > 0 else 0.0 - self._values[:, column]

    def __repr__(self) -> str:
        return f"<Result: {len(self._columns)} signals, {len(self.time)} rows, {len(self.events)} events>"

    def _repr_html_(self) -> str:
        return presentation.html("result in a notebook", self)

    def unit(self, name: str) -> str:
        """Look up the unit of a signal.

        Args:
            name: The signal's dotted name.

        Returns:
            Its SI unit: "1" for a plain number, and "" where it is not known.

        Raises:
            ModelError: There is no such signal, or it was not recorded.

        Example:
            >>> import shaftline as sl
            >>> result = sl.load_scenario("clutch_engagement").run().result
            >>> result.unit("engine.w")
            'rad/s'
        """
        self._place(name)
        return self._units.get(name, "")

    def at(self, name: str, time: float | str) -> float:
        """Interpolate a signal linearly between the rows.

        Args:
            name: The signal's dotted name.
            time: The time, in seconds or as a text with a unit.

        Returns:
            The value, in SI.

        Raises:
            ModelError: The signal was not recorded, or the time is outside the run.

        Example:
            >>> import shaftline as sl
            >>> result = sl.load_scenario("clutch_engagement").run().result
            >>> result.at("engine.w", "100 ms") == result.at("engine.w", 0.1)
            True
        """
        seconds = units.to_si(time, "s")
        if not len(self.time) or not self.time[0] - _ROUNDING <= seconds <= self.time[-1] + _ROUNDING * abs(
            self.time[-1]
        ):
            raise ModelError(f"{seconds:g} s is outside the recorded time", name)
        return float(np.interp(seconds, self.time, self[name]))

    def plot(self, *names: str | Sequence[str], unit: str | None = None, ax: Any = None, label: str = "") -> Figure:
        """Plot signals against time. Thin upright lines mark the events.

        Args:
            *names: The signals; by default the main ones. Those with the same unit share a panel, and a list of names
                gets a panel of its own.
            unit: The unit to show them in, such as "rpm"; by default SI.
            ax: The matplotlib axes to draw all signals into, or a list with one for each panel. Without it, a new
                figure is made.
            label: Stands before each name in the legend, to tell results apart that share the axes.

        Returns:
            The matplotlib figure.

        Raises:
            ModelError: A signal was not recorded, or cannot be shown in that unit.

        Example:
            >>> import shaftline as sl
            >>> result = sl.load_scenario("clutch_engagement").run().result
            >>> result.plot("engine.w", unit="rpm").savefig("speed.png")
        """
        return presentation.plot("signals", self, names, unit, label, ax=ax)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the header `time,engine.w,…` and the rows, in SI.

        Args:
            path: The file to write. An earlier one is replaced only once the new one is complete.

        Example:
            >>> import shaftline as sl
            >>> result = sl.load_scenario("clutch_engagement").run().result
            >>> result.to_csv("engagement.csv")
        """
        with replacing(path) as (file,):
            write_csv(rows_of(self, self.names), file)

    def to_mat(self, path: str | os.PathLike[str]) -> None:
        """Write a MATLAB file in the layout of Dymola's and OpenModelica's results, with the signals in SI.

        Args:
            path: The file to write. An earlier one is replaced only once the new one is complete.

        Example:
            >>> import shaftline as sl
            >>> result = sl.load_scenario("clutch_engagement").run().result
            >>> result.to_mat("engagement.mat")
        """
        with replacing(path) as (file,):
            write_mat(rows_of(self, self.names), file)

    def to_mdf(self, path: str | os.PathLike[str]) -> None:
        """Write a file in ASAM's Measurement Data Format (MDF) 4, with the signals in SI.

        Args:
            path: The file to write. An earlier one is replaced only once the new one is complete.

        Raises:
            ModelError: The extra `mdf` is not installed.
        """
        with replacing(path) as (file,):
            write_mdf(rows_of(self, self.names), file)

    def to_pandas(self) -> DataFrame:
        """Convert the signals to a pandas data frame.

        Returns:
            A frame that is indexed by time, with the signals' units in `attrs["units"]`.

        Raises:
            ImportError: pandas is not installed.
        """
        try:
            import pandas as pd
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        frame = pd.DataFrame({name: self[name] for name in self}, index=pd.Index(self.time, name="time"))
        frame.attrs["units"] = {name: self.unit(name) for name in self}
        return frame

    def _place(self, name: str) -> tuple[int, int]:
        if name not in self._columns:
            known = name in self._units
            advice = "Add it to the outputs." if known else nearest(name, self._columns)
            raise UnknownSignalError(f"{'this signal was not recorded' if known else 'no such signal'}. {advice}", name)
        return self._columns[name]


def deferred_result(
    values: Array, columns: Mapping[str, tuple[int, int]], units: Mapping[str, str], warnings: list[str], parts: Parts
) -> Result:
    """Return a result that has its signals and its warnings, and takes the rest from `parts` when that is read."""
    values.setflags(write=False)
    result = Result.__new__(Result)
    result._values, result._columns, result._units = values, columns, units
    result.warnings, result._courses, result._parts = warnings, {}, parts
    return result


def course_of(result: Result, name: str) -> Course:
    """Return a signal at every instant: as the solver had it if it was followed, and else as lines between the rows."""
    if name in result._courses:
        return result._courses[name]
    return Course.through(result.time, result[name], "" if name == "time" else "is known only at the rows")


def courses_of(result: Result) -> Mapping[str, Course]:
    """Return the signals that were followed, by name."""
    return result._courses


def origin_of(result: Result) -> Origin | None:
    """Return what is known of the model behind a result. One that was read from a file has nothing."""
    return result._origin


def forget_origin(result: Result, *, keep_diagram: bool = False) -> None:
    """Keep a report from showing the model behind a result, as when it has probes that the user did not draw."""
    result._origin = Origin(result._origin.layouts, list) if keep_diagram and result._origin else None


def ending_of(result: Result) -> Ending | None:
    """Return what is needed to go on from the end of a run, if that was kept."""
    return result._ending


def put_before(result: Result, earlier: Result) -> None:
    """Give a continued run the rows, the events and the warnings of the run that it went on from."""
    first = 1 if len(result.time) else 0  # its first row is the earlier one's last
    before = np.empty((len(earlier.time), result._values.shape[1]))
    for name, (column, sign) in result._columns.items():
        before[:, column] = sign * earlier[name]
    result.time = np.concatenate([earlier.time, result.time[first:]])
    result._values = np.concatenate([before, result._values[first:]])
    result.time.flags.writeable = result._values.flags.writeable = False
    result.events = [*earlier.events, *result.events]
    result.warnings = list(dict.fromkeys([*earlier.warnings, *result.warnings]))


def keep_only(result: Result, names: Sequence[str]) -> None:
    """Drop all other signals from a result. It cannot be continued after that."""
    result._columns, result._ending = {name: result._place(name) for name in names}, None


def start_courses_at(result: Result, time: float) -> None:
    """Cut off what the courses hold of the run before a time."""
    result._courses = {name: course.between(time, course.stop) for name, course in result._courses.items()}


def shift_time(result: Result, shift: float) -> None:
    """Move the rows, the events and the courses later by some seconds."""
    result.time = result.time + shift
    result.events = [event._replace(time=event.time + shift) for event in result.events]
    result._courses = {
        name: Course(course.edges + shift, course.terms, course.caveat) for name, course in result._courses.items()
    }


def rows_of(result: Result, names: Sequence[str]) -> Rows:
    """Return some signals in the form that the writers of files take. The values are not copied."""
    places = {name: result._place(name) for name in names}
    return Rows(result.time, result._values, places, {name: result.unit(name) for name in names})
