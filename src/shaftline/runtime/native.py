"""The C runtime as Python sees it. The structures mirror `c/runtime.h`; ctypes releases the GIL in every call."""

import ctypes
import enum
import functools
import platform
import struct
import sys
import threading
import weakref
from collections.abc import Sequence
from ctypes import POINTER, c_double, c_int, c_longlong, c_void_p
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shaftline.model.types import Array

from .toolchain import digest, load_library, runtime_sources

Status = enum.IntEnum(
    "Status",
    "OK NOT_FINITE BAD_RATE DIVERGED STALLED CHATTER UNSETTLED ZENO NO_SOLUTION FIXED_DEMAND DEMAND START_CONFLICT "
    "START_IMPACT JAMMED FRICTION WRONG_SIGN JUMP DELAY_LOOP UNBALANCED NO_START START_UNMET ENDED NO_MEMORY",
    start=0,
)
SavedState: TypeAlias = NDArray[np.uint8]
"""The bytes of a solver's memory."""
METHODS = ("auto", "explicit", "implicit")
GUARDS_PER_CONTACT = 3
TERMS = 5
"""Of the polynomial of each piece of a course."""
_COURSE_ROWS = 7
"""The rows of work space that the C side needs for each signal that it follows."""
_LARGE_SOURCE = 5_000_000
"""In characters. Compiling more takes so long that the user is told."""
WORK_PER_CALL = 5e7
"""In arithmetic operations, roughly. It takes some hundredths of a second."""


class Settings(ctypes.Structure):
    """How a run is solved: `sl_settings` in C."""

    _fields_ = (
        *((name, c_double) for name in ("tolerance", "step", "max_step")),
        *((name, c_int) for name in ("method", "pauses", "frozen")),
    )


_EVENT = struct.Struct("dii")
"""An entry of the log: `sl_event` in C."""
_ACCOUNT_LOG = 80
"""The entries that an account has room for: `SL_ACCOUNT_LOG` in C."""


def address_of(array: NDArray[Any]) -> int:
    """Where a contiguous array's numbers are. For a short run, the time that NumPy takes to say so would count."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return int(array.ctypes.data)


COUNTERS = ("steps", "implicit_steps", "rejected", "evaluations", "events", "jacobians")


class Report(ctypes.Structure):
    """The time, the counts and any failure of a run: `sl_report` in C."""

    _fields_ = (
        *((name, c_double) for name in ("t", "next_time", "a", "b", "switching", "energy_scale", "worst_error")),
        *((name, c_longlong) for name in COUNTERS),
        *((name, c_int) for name in ("status", "index", "worst_state", "overrun")),
        ("undetermined", c_int * 2),
        *((name, c_int) for name in ("due", "logged", "ended")),
        ("log", c_void_p),
        ("x", POINTER(c_double)),
    )

    def counts(self) -> dict[str, int]:
        """Return the counters by name."""
        return {name: getattr(self, name) for name in COUNTERS}


class _Course(ctypes.Structure):
    """The polynomial pieces of the signals that are followed: `sl_course` in C."""

    _fields_ = (
        ("pieces", POINTER(c_double)),
        *((name, c_longlong) for name in ("count", "capacity", "limit")),
        *((name, c_void_p) for name in ("columns", "places", "corner", "peak", "samples")),
        *((name, c_int) for name in ("signals", "corners", "is_plain")),
    )


class Recorder(ctypes.Structure):
    """Where the rows of a run go: `sl_recorder` in C."""

    _fields_ = (
        *((name, c_void_p) for name in ("times", "columns", "values", "course")),
        *((name, c_longlong) for name in ("rows", "filled")),
        ("width", c_int),
        ("step_course", c_void_p),
    )


class NativePlan(ctypes.Structure):
    """What is the same in each of a series of runs: `sl_plan` in C."""

    _fields_ = (
        ("model", c_void_p),
        ("settings", Settings),
        ("recorder", Recorder),
        *((name, c_double) for name in ("start", "stop", "budget")),
        ("saved_size", ctypes.c_size_t),
    )


class Account(ctypes.Structure):
    """What a run in one call leaves: `sl_account` in C. `account_type` adds the fields `energies` and `saved`."""

    _fields_ = (
        ("sim", c_void_p),
        ("filled", c_longlong),
        ("has_started", c_int),
        ("residual", c_double),
        ("report", Report),
        ("log", ctypes.c_ubyte * (_ACCOUNT_LOG * _EVENT.size)),
    )

    def read_log(self) -> list[tuple[float, int, int]]:
        """Return the events: time, source and mode."""
        return list(_EVENT.iter_unpack(bytes(self.log)[: self.report.logged * _EVENT.size]))


@functools.cache
def account_type(energies: int, saved_size: int) -> type[Account]:
    """Return the account that has room for so many energies, and for a saved state of so many bytes."""
    fields = ("energies", c_double * energies), ("saved", ctypes.c_ubyte * saved_size)
    return type("Account", (Account,), {"_fields_": fields})


_SIGNATURES = {
    "sl_create": (c_void_p, [c_void_p, c_void_p, POINTER(Settings)]),
    "sl_destroy": (None, [c_void_p]),
    "sl_get_report": (POINTER(Report), [c_void_p]),
    "sl_free_course": (None, [POINTER(_Course)]),
    "sl_start": (c_int, [c_void_p, c_double]),
    "sl_get_point": (None, [c_void_p, c_void_p]),
    "sl_resume": (c_int, [c_void_p, c_double, c_void_p, c_int]),
    "sl_observe": (c_int, [c_void_p, c_void_p, c_void_p]),
    "sl_differentiate": (c_int, [c_void_p, c_void_p, c_int, c_int, c_void_p, c_int, c_void_p]),
    "sl_run": (c_int, [c_void_p, c_double, c_double, POINTER(Recorder), c_double]),
    "sl_simulate": (c_int, None),  # it takes only references, which are passed twice as fast with no types declared
    "sl_set_inputs": (None, [c_void_p, c_void_p]),
    "sl_update": (c_int, [c_void_p]),
    "sl_peek": (c_int, [c_void_p, c_void_p, c_int, c_void_p]),
    "sl_derived": (None, [c_void_p, c_void_p]),
    "sl_saved_size": (ctypes.c_size_t, [c_void_p]),
    "sl_save": (None, [c_void_p, c_void_p]),
    "sl_restore": (c_int, [c_void_p, c_void_p]),
    "sl_set_accuracy": (None, [c_void_p, c_double, c_double]),
    "sl_energies": (None, [c_void_p, c_void_p]),
}
_lock = threading.Lock()
_loaded: list[ctypes.CDLL] = []


def _runtime() -> ctypes.CDLL:
    with _lock:
        if not _loaded:
            library = load_library(
                runtime_sources(), "Building shaftline's solver. This is done once, and may take a minute."
            )
            for name, (result, arguments) in _SIGNATURES.items():
                function = getattr(library, name)
                function.restype, function.argtypes = result, arguments
            _loaded.append(library)
    return _loaded[0]


@functools.cache
def _runtime_identity() -> str:
    return digest(repr((runtime_sources(), sys.platform, platform.machine())).encode())


class Binary:
    """A model's C code, built and loaded."""

    def __init__(self, source: str) -> None:
        self.runtime = _runtime()
        notice = "Compiling a large model." if len(source) > _LARGE_SOURCE else ""
        self._library = load_library({"model.h": runtime_sources()["model.h"], "model.c": source}, notice)
        self._library.shaftline_model.restype = c_void_p
        self.address: int = self._library.shaftline_model()
        self.identity = _runtime_identity() + digest(source.encode())
        """Equal for two binaries only if a state that one has saved can be restored by the other."""


class Follower:
    """The course of some outputs, which the runtime extends step by step. A recorder takes its `address`.

    `plain` says that each output is a state or changes only at events. No more than `most_values` numbers are kept.
    The course of a run's own recorder also needs the outputs' `places` in a row, and the numbers of their `corners`.
    """

    def __init__(
        self,
        columns: Sequence[int] | NDArray[np.intc],
        plain: bool,
        most_values: int,
        places: Sequence[int] = (),
        corners: Sequence[int] = (),
    ) -> None:
        self._signals = len(columns)
        self._indices = [(c_int * len(indices))(*indices) for indices in (columns, places, corners)]
        self._work = [(c_double * (rows * len(columns)))() for rows in (1, _COURSE_ROWS)]
        self._piece_size = 2 + len(columns) * (TERMS + 1)
        addresses = [*map(ctypes.addressof, self._indices), *map(ctypes.addressof, self._work)]
        limit = most_values // self._piece_size
        self._course = _Course(None, 0, 0, limit, *addresses, len(columns), len(corners), plain)
        self.address = ctypes.addressof(self._course)
        weakref.finalize(self, _runtime().sl_free_course, self._course)

    @property
    def count(self) -> int:
        """The number of pieces."""
        return int(self._course.count)

    @property
    def is_full(self) -> bool:
        """Whether pieces may have been left out for lack of room."""
        return bool(self._course.count >= self._course.limit)

    def pieces(self) -> tuple[Array, Array]:
        """The start of each piece, and the terms of the polynomials by output, power and piece.

        Both have one more piece at the end, of zeros, for the caller to fill in.
        """
        count = self.count
        table = np.zeros((count + 1, self._piece_size))
        ctypes.memmove(address_of(table), self._course.pieces, count * table.strides[0])
        terms = table[:, 2:].reshape(count + 1, self._signals, TERMS + 1)[:, :, :TERMS]
        return table[:, 0], terms.transpose(1, 2, 0)


class Solver:
    """One simulation in the C runtime. Use it in a `with` block. Its methods return a Status.

    Given the `handle` of one that was made from the same arguments, it takes that over.
    """

    def __init__(self, binary: Binary, parameters: Array, settings: Settings, handle: int | None = None) -> None:
        self._c = binary.runtime
        self._parameters = parameters  # the C side only borrows them
        self.handle = handle or self._c.sl_create(binary.address, address_of(parameters), settings)
        if not self.handle:
            raise MemoryError("there is not enough memory for this model")
        self.report: Report = self._c.sl_get_report(self.handle).contents
        self.last_inputs: Array = np.zeros(0)
        """Constant ones, which follow those given to `set_inputs`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        del self.report
        self._c.sl_destroy(self.handle)

    def start(self, time: float) -> int:
        """Initialise from the start values."""
        return int(self._c.sl_start(self.handle, time))

    def point(self, size: int) -> Array:
        """The states, inputs, discrete variables and delayed values."""
        out = np.empty(size)
        self._c.sl_get_point(self.handle, out.ctypes.data)
        return out

    def resume(self, time: float, point: Array | None, *, placing: bool = False) -> int:
        """Initialise from a point, or from the start values. When `placing`, nothing is checked and no clause acts."""
        return int(self._c.sl_resume(self.handle, time, None if point is None else point.ctypes.data, placing))

    def observe(self, point: Array, out: Array) -> int:
        """Move to a point with the modes held, and fill `out` with all that an analysis reads."""
        return int(self._c.sl_observe(self.handle, point.ctypes.data, out.ctypes.data))

    def differentiate(self, directions: Array, unlimited: bool, rows: NDArray[np.intc], out: Array) -> int:
        """Fill each row of `out` with the change of some of those values along a row of `directions`."""
        given = directions.ctypes.data, len(directions), unlimited, rows.ctypes.data, len(rows)
        return int(self._c.sl_differentiate(self.handle, *given, out.ctypes.data))

    def run(self, stop: float, recorder: Recorder | None, slack: float = 0.0) -> int:
        """Advance for some hundredths of a second of computing at most, so that Ctrl-C is heard."""
        return int(self._c.sl_run(self.handle, stop, slack, recorder, WORK_PER_CALL))

    def set_inputs(self, values_and_slopes: Array) -> None:
        """Give the inputs from now on."""
        if len(self.last_inputs):
            values, slopes = np.split(values_and_slopes, 2)
            values_and_slopes = np.concatenate([values, self.last_inputs, slopes, 0 * self.last_inputs])
        self._c.sl_set_inputs(self.handle, values_and_slopes.ctypes.data)

    def update(self) -> int:
        """Act on new inputs and on any waiting event. It may be repeated with other inputs."""
        return int(self._c.sl_update(self.handle))

    def peek(self, columns: NDArray[np.intc]) -> Array:
        """Some outputs, with the newest inputs but no event handled."""
        out = np.empty(len(columns))
        self._c.sl_peek(self.handle, columns.ctypes.data, len(columns), out.ctypes.data)
        return out

    def derived(self, count: int) -> list[float]:
        """The parameters that follow from others."""
        out = (c_double * count)()
        self._c.sl_derived(self.handle, out)
        return out[:]

    def saved_size(self) -> int:
        """The bytes that `save` gives now."""
        return int(self._c.sl_saved_size(self.handle))

    def save(self) -> SavedState:
        """Everything that `restore` needs to come back here."""
        saved = np.empty(self.saved_size(), dtype=np.uint8)
        self._c.sl_save(self.handle, address_of(saved))
        return saved

    def restore(self, saved: SavedState) -> None:
        """Go back to a saved state."""
        if self._c.sl_restore(self.handle, address_of(saved)):
            raise MemoryError("there is not enough memory to go back to this state")

    def set_accuracy(self, tolerance: float, max_step: float) -> None:
        """Change these two settings for the rest of the run."""
        self._c.sl_set_accuracy(self.handle, tolerance, max_step)

    def states(self, count: int) -> Array:
        """The present states."""
        return np.array(self.report.x[:count], dtype=np.float64)

    def read_log(self) -> list[tuple[float, int, int]]:
        """Return the events since `take_log` was last called: time, source and mode."""
        return list(_EVENT.iter_unpack(ctypes.string_at(self.report.log, self.report.logged * _EVENT.size)))

    def take_log(self) -> list[tuple[float, int, int]]:
        """Return the same, and empty the log."""
        entries = self.read_log()
        self.report.logged = 0
        return entries

    def energies(self, count: int) -> list[float]:
        """The energy of each power, then of each store at the start, and now."""
        out = (c_double * count)()
        self._c.sl_energies(self.handle, out)
        return out[:]
