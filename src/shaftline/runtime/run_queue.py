"""Many runs on all cores, for a caller who has work of its own between them. `run_queue.c` holds the loop.

A thread that came back to Python after each short run would mostly wait for the global interpreter lock. So the caller
alone sets runs up and makes their results, and the other threads stay in C for as long as any run waits.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from ctypes import POINTER, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any, NamedTuple, Self

from .compiled_model import CompiledModel, Selection
from .cores import usable_cores
from .failures import SimulationError
from .native import WORK_PER_CALL, Recorder
from .result import Result
from .settings import Run
from .simulation import Simulation, run_model
from .toolchain import load_library, runtime_sources

_AWAITED_IS_DONE = -1
"""As in C."""
_WAIT_SECONDS = 0.1
"""On Windows, Ctrl-C is heard only between two waits."""


class _Run(ctypes.Structure):
    """`run` in C."""

    _fields_ = (("sim", c_void_p), ("recorder", c_void_p), ("stop", c_double), ("status", c_int), ("is_done", c_int))


class _Queue(ctypes.Structure):
    """`queue` in C."""

    _fields_ = (
        ("advance", c_void_p),
        ("budget", c_double),
        ("runs", POINTER(_Run)),
        *((name, c_int) for name in ("added", "taken", "is_closed")),
    )


@functools.cache
def _library() -> ctypes.CDLL:
    headers = {name: runtime_sources()[name] for name in ("model.h", "runtime.h")}
    library = load_library(headers | {"run_queue.c": Path(__file__).with_suffix(".c").read_text("utf-8")})
    library.add.restype, library.add.argtypes = None, [POINTER(_Queue), c_void_p, POINTER(Recorder), c_double]
    library.work.restype, library.work.argtypes = c_int, [POINTER(_Queue), POINTER(_Run)]
    return library


class Crew(NamedTuple):
    """The threads that work beside the caller's. By default there are none."""

    pool: Executor | None = None
    size: int = 0


@contextlib.contextmanager
def spare_cores() -> Iterator[Crew]:
    """Provide a thread for each core but the caller's."""
    size = usable_cores() - 1
    with ThreadPoolExecutor(max(size, 1), thread_name_prefix="shaftline-runs") as pool:
        yield Crew(pool, size)


class Ticket(NamedTuple):
    """A run in a queue: its parameters, and its number in C, or None if it takes place when it is asked for."""

    changes: Mapping[str, Any]
    number: int | None


class RunQueue:
    """Runs of one model that differ in their parameters, for a `with` block. Any that are left at its end are stopped.

    No result depends on where or when its run takes place. Runs with FMUs take turns on the caller's thread, since an
    FMU may not bear several instances at once.

    Args:
        model: The model.
        run: The settings.
        selection: What is recorded.
        capacity: The most runs that will be added in all.
        crew: The other threads.
    """

    def __init__(self, model: CompiledModel, run: Run, selection: Selection, capacity: int, crew: Crew) -> None:
        self._plan = model, run, selection
        self._crew = Crew() if model.flat.externals else crew
        self._runs = (_Run * capacity)()
        self._queue = _Queue(ctypes.cast(model.binary.runtime.sl_run, c_void_p), WORK_PER_CALL, self._runs)
        self._simulations: dict[int, Simulation] = {}
        self._continued: dict[int, Exception | None] = {}
        """The runs that took more than one slice, each with what ended it if that was not its stop time."""
        self._workers: set[Future[None]] = set()
        self._seats = threading.Semaphore(self._crew.size)
        """A thread holds one while it may read a solver, even if Ctrl-C has kept it out of `_workers`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._queue.is_closed = True
        with contextlib.ExitStack() as stack:
            for _ in range(self._crew.size):
                stack.enter_context(self._seats)
            for simulation in self._simulations.values():
                stack.push(simulation.solver)

    def add(self, changes: Mapping[str, Any]) -> Ticket:
        """Set up a run, and let any free thread begin it.

        Raises:
            ModelError: The parameters or the start values are wrong. `outcome` may raise it instead.
        """
        if not (self._crew.pool and self._crew.size):
            return Ticket(changes, None)
        number = self._queue.added
        assert number < len(self._runs)
        simulation = Simulation(*self._plan, changes, self._stop_if_closed)
        with contextlib.ExitStack() as solver:
            solver.enter_context(simulation.solver)
            try:
                simulation.start()
            except SimulationError:  # it fails again when it is asked for
                return Ticket(changes, None)
            solver.pop_all()
        self._simulations[number] = simulation
        _library().add(self._queue, simulation.solver.handle, simulation.recorder, simulation.run.stop)
        self._forget_idle_workers()
        if len(self._workers) < self._crew.size:
            self._workers.add(self._crew.pool.submit(self._assist))
        return Ticket(changes, number)

    def outcome(self, ticket: Ticket) -> Result | SimulationError:
        """Return a run's result or its failure, once. Until that is there, this thread does runs too."""
        try:
            return run_model(*self._plan, ticket.changes) if ticket.number is None else self._result(ticket.number)
        except SimulationError as error:
            return error

    def _result(self, number: int) -> Result:
        while self._work(self._runs[number]) != _AWAITED_IS_DONE:
            # No run waits, so the thread that has this one comes back when it is done.
            wait(self._workers, _WAIT_SECONDS, FIRST_COMPLETED)
            self._forget_idle_workers()
        simulation = self._simulations.pop(number)
        with simulation.solver:
            if number not in self._continued:
                simulation.end_slice(self._runs[number].status)
            elif error := self._continued.pop(number):
                raise error
            return simulation.result()

    def _assist(self) -> None:
        with self._seats:
            self._work(None)

    def _work(self, awaited: _Run | None) -> int:
        """Do runs until none waits or the `awaited` one is done, and return which of the two it is."""
        while (number := int(_library().work(self._queue, awaited))) >= 0:
            simulation = self._simulations[number]
            self._continued[number] = None
            try:
                simulation.end_slice(self._runs[number].status)
                simulation.advance(simulation.run.stop)
            except Exception as error:  # it is raised where the result is asked for
                self._continued[number] = error
            self._runs[number].is_done = True
        return number

    def _forget_idle_workers(self) -> None:
        for worker in [worker for worker in self._workers if worker.done()]:
            self._workers.remove(worker)
            worker.result()  # raises what went wrong in it

    def _stop_if_closed(self, _: float) -> None:
        if self._queue.is_closed:
            raise CancelledError
