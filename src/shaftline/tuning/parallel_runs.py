"""The runs of one set of gains, which other cores begin while this thread works out the margins."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from typing import Self, TypeAlias

from shaftline.runtime.cores import usable_cores
from shaftline.runtime.failures import SimulationError
from shaftline.runtime.result import Result

_WAIT_SECONDS = 0.1
"""On Windows, Ctrl-C is heard only between two waits."""
PlannedRun: TypeAlias = Callable[[Callable[[float], object]], Result]
"""A run that has yet to begin. It takes a function, which it calls with its progress every so often."""


@contextlib.contextmanager
def spare_cores() -> Iterator[Executor | None]:
    """Provide a thread for each core but the caller's, or None if there is no such core."""
    if (count := usable_cores() - 1) < 1:
        yield None
        return
    with ThreadPoolExecutor(count, thread_name_prefix="shaftline-tuning") as pool:
        yield pool


class ParallelRuns:
    """Some runs by name, for a `with` block. Those that have not finished when it ends are stopped.

    The solver releases Python's global interpreter lock, so threads are enough. No run depends on where it takes place.

    Args:
        runs: The runs.
        pool: The threads that begin them at once. With None, they wait for `outcomes`.
    """

    def __init__(self, runs: Mapping[str, PlannedRun], pool: Executor | None) -> None:
        self._is_abandoned = False
        self._tasks = {key: functools.partial(self._outcome, run) for key, run in runs.items()}
        self._futures = {key: pool.submit(task) for key, task in self._tasks.items()} if pool else {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for future in self._futures.values():
            future.cancel()
        self._is_abandoned = True

    def outcomes(self) -> dict[str, Result | SimulationError]:
        """Do the runs that no other thread has begun, and wait for the rest. Return each result or failure in order."""
        # The pool takes its runs from the front, so this thread takes them from the back.
        keys = reversed(self._tasks) if self._futures else self._tasks
        own = {key: self._tasks[key]() for key in keys if not self._futures or self._futures[key].cancel()}
        others = [future for key, future in self._futures.items() if key not in own]
        while others:
            others = list(wait(others, _WAIT_SECONDS).not_done)
        return {key: own[key] if key in own else self._futures[key].result() for key in self._tasks}

    def _outcome(self, run: PlannedRun) -> Result | SimulationError:
        try:
            return run(self._stop_if_abandoned)
        except SimulationError as error:
            return error

    def _stop_if_abandoned(self, _: float) -> None:
        if self._is_abandoned:
            raise CancelledError
