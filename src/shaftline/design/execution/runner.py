"""Runs a subject at many points: here, in other processes, or on a cluster, saving each run as it finishes."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypedDict

import numpy as np

from shaftline.model import ModelError
from shaftline.model.errors import nearest
from shaftline.model.limits import WORKERS, at_most
from shaftline.runtime.cores import usable_cores
from shaftline.runtime.progress import ProgressDisplay

from ..factors import whole
from ..studied_model import StudyError, Subject, require_responses
from ..table import Point, Row, StudyTable
from .checkpoints import Checkpoint
from .workers import Cluster, Process, WorkerDiedError

_BATCH_SECONDS = 0.1
"""The study's own process runs batches of about this length, and shows its progress between them."""
_SENT_SECONDS = 0.5
"""Another worker idles between two batches, so its batches are longer."""
_MOST_IN_BATCH = 500
"""It bounds the runs that are done again, one by one, when a worker dies."""
_LANES_PER_THREAD = 2
"""A lane feeds a cluster one batch at a time. With two, a batch waits while the other runs."""
_MOST_LANES = 256
"""Each lane is a thread of this process."""
_TICK_SECONDS = 1e-9
"""It keeps the rate of runs finite before any has been timed."""
_WORTH_SECONDS = 1.5
"""By default, other processes are started only for a study that takes longer than this."""


class Running(TypedDict, total=False):
    """Where and how any study runs. None of this changes its results.

    Attributes:
        workers: The number of processes; by default one for each core, once the study proves long enough.
        scheduler: The address of a Dask scheduler, or a Client.
        checkpoint: A file that keeps each finished run, and from which a study goes on.
        progress: Whether a long study shows its progress, or a function that takes the fraction done.
    """

    workers: int | None
    scheduler: Any
    checkpoint: str | os.PathLike[str] | None
    progress: bool | Callable[[float], object]


class Runner:
    """Does the runs of one study, inside a `with` block. All of them go into `table`.

    Args:
        subject: What to run.
        shown: The unit that each factor was written in.
        options: Where and how to run.
        expected: The responses that the user named, by the key that names them. A wrong name is refused as soon as a
            run shows it.
    """

    def __init__(
        self,
        subject: Subject,
        shown: Mapping[str, str],
        options: Running,
        expected: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        self._expected = dict(expected or {})
        for key in options:
            if key not in Running.__annotations__:
                raise ModelError(f"there is no such setting. {nearest(key, Running.__annotations__)}", key)
        self.subject, self._options = subject, options
        self.table = StudyTable(subject._units(), subject._shown_units() | dict(shown), subject._response_names() or [])
        workers = options.get("workers")
        self._automatic = workers is None
        self._workers = usable_cores() if workers is None else whole("workers", workers, 1)
        at_most(WORKERS, 1 if workers is None else self._workers, "workers", "workers")
        self._others: list[Process | Cluster] = []
        self._takes_part = True
        self._runs, self._seconds = 0, 0.0
        self._lock = threading.Lock()
        self._posted = threading.Condition(self._lock)
        self._job: _Job | None = None
        self._error: BaseException | None = None
        self._closed, self._doubt = False, ""

    def __enter__(self) -> Self:
        options = self._options
        with contextlib.ExitStack() as stack:
            path, progress = options.get("checkpoint"), options.get("progress", True)
            self._checkpoint = None if path is None else Checkpoint(path, self.subject)
            stack.callback(self._close)
            self._display = stack.enter_context(ProgressDisplay("Studying")) if progress is True else progress or None
            if options.get("scheduler") is not None:
                cluster = Cluster(options["scheduler"], self._packed())
                self._employ([cluster] * min(_LANES_PER_THREAD * cluster.threads, _MOST_LANES), apart=True)
            elif self._checkpoint and self._checkpoint.resumed and (self._automatic or self._workers > 1):
                # It may have been a run that killed this study's last process, so this one keeps out of harm's way.
                self._hire(apart=True)
            elif not self._automatic:
                self._hire()
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def run(self, columns: Mapping[str, Sequence[Any]], done: tuple[float, float] | None = (0, 1)) -> range:
        """Add rows with these inputs to the table, and fill them. `done` is their stretch of the progress, if known."""
        numbers = self.table._extend(columns)
        with self._posted:
            job = self._job = _Job(numbers)
            self._posted.notify_all()
        while not job.finished.is_set():
            if self._error:
                raise self._error
            if self._takes_part and (batch := self._take(job, _BATCH_SECONDS)):
                self._do(job, batch, lambda points: [self.subject._row(point) for point in points])
                if self._automatic and not (self._others or self._doubt) and self._is_long(job):
                    self._hire()
            else:
                job.finished.wait(_BATCH_SECONDS)
            if self._display and done:
                self._display(done[0] + (done[1] - done[0]) * job.filled / len(numbers))
            if self._expected:
                with self._lock:
                    self._check_names(self.table.responses if job.filled > len(self.table._errors) else [])
        self._check_names(self.table.responses)
        return numbers

    def _is_long(self, job: _Job) -> bool:
        """Tell whether the runs so far and those that are left take long enough to start other processes for."""
        if self._seconds <= _BATCH_SECONDS:  # the first run alone says little, as it may have had to load something
            return False
        left = self._seconds / self._runs * (job.numbers.stop - job.next)
        return self._seconds + left > _WORTH_SECONDS

    def _check_names(self, responses: list[str]) -> None:
        while responses and self._expected:
            key, names = self._expected.popitem()
            require_responses(names, responses, key)

    def _packed(self) -> bytes:
        from .serialization import pack

        try:
            return pack(self.subject)
        except Exception as error:
            raise ModelError(f"the model cannot be sent to other processes: {error}") from error

    def _hire(self, *, apart: bool = False) -> None:
        """Start the other processes. With `apart`, this one does no runs itself."""
        count = self._workers if apart else self._workers - 1
        try:
            if count:
                packed = self._packed()
                self._employ([Process(packed) for _ in range(count)], apart=apart)
        except ModelError as error:
            if not self._automatic:
                raise ModelError(f"{error.cause}. One worker needs no sending", "workers") from error
            self._doubt = f"the study ran on one core, because {error}"

    def _close(self) -> None:
        with self._posted:
            self._closed = True
            self._posted.notify_all()
        self.table._doubts += filter(None, [self._doubt, self._checkpoint.doubt if self._checkpoint else ""])
        closers = [threading.Thread(target=other.close) for other in dict.fromkeys(self._others)]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join()
        if self._checkpoint:
            self._checkpoint.close()

    def _take(self, job: _Job, seconds: float) -> dict[int, Point]:
        """Take the next unsaved runs. Batches shrink towards the end, so that all workers finish together."""
        batch: dict[int, Point] = {}
        with self._lock:
            fair = (job.numbers.stop - job.next) / (2 * len(self._others) + 1)
            in_time = seconds * self._runs / (self._seconds + _TICK_SECONDS)
            size = max(min(in_time, fair, self._runs, _MOST_IN_BATCH), 1)
            while len(batch) < int(size) and job.next < job.numbers.stop and not self._closed:
                point = self.table._point(job.next)
                if self._checkpoint and (row := self._checkpoint.saved(point)):
                    self.table._fill(job.next, row)
                    self.table.resumed += 1
                    job.count(1)
                else:
                    batch[job.next] = point
                job.next += 1
        return batch

    def _do(self, job: _Job, batch: dict[int, Point], run: Callable[[list[Point]], list[Row]]) -> None:
        """Run a batch, and enter its rows. If its worker dies, try each run alone, to find the one at fault."""
        points, began = list(batch.values()), time.perf_counter()
        try:
            rows = run(points)
        except WorkerDiedError as error:
            if self._closed:
                return
            if len(batch) > 1:
                for number, point in batch.items():
                    self._do(job, {number: point}, run)
                return
            try:  # the process may have been killed from outside
                rows = run(points)
            except WorkerDiedError:
                rows = [Row({}, str(error))]
        with self._lock:
            if self._closed:
                return
            self._runs += len(rows)
            self._seconds += time.perf_counter() - began
            if self._checkpoint:
                self._checkpoint.add(points, rows)
            for number, row in zip(batch, rows, strict=True):
                self.table._fill(number, row)
            job.count(len(rows))

    def _serve(self, other: Process | Cluster) -> None:
        """Feed one other worker, on a thread of its own, for as long as the study lasts."""
        job, ready = None, False
        try:
            other.start()
            ready = True
            while True:
                with self._posted:
                    while self._job is job and not self._closed:
                        self._posted.wait()
                    job = self._job
                if self._closed or job is None:
                    return
                while batch := self._take(job, _SENT_SECONDS):
                    self._do(job, batch, other.rows)
        except BaseException as error:
            if ready or not self._automatic or isinstance(other, Cluster):
                self._error = self._error or error
            elif not self._closed:
                self._takes_part = True
                self._doubt = f"the study ran on fewer cores, because {error}"

    def _employ(self, others: list[Process | Cluster], *, apart: bool) -> None:
        self._others, self._takes_part = others, not apart
        for other in others:
            threading.Thread(target=self._serve, args=(other,), daemon=True).start()


class _Job:
    """Some rows of the table that are being filled."""

    def __init__(self, numbers: range) -> None:
        self.numbers, self.next, self.filled = numbers, numbers.start, 0
        self.finished = threading.Event()
        self.count(0)

    def count(self, rows: int) -> None:
        """Note that some more rows are filled."""
        self.filled += rows
        if self.filled == len(self.numbers):
            self.finished.set()


def require_some(table: StudyTable) -> None:
    """Fail if no run gave anything."""
    if len(table.errors) == len(table) and all(np.isnan(table[name]).all() for name in table.responses):
        raise StudyError(f"all {len(table):,} runs failed, the first with: {table.errors[0]}", table)


def require_all(table: StudyTable, names: Sequence[str], why: str) -> None:
    """Fail if any run lacks one of these responses."""
    require_some(table)
    lacking = np.flatnonzero(np.isnan([table[name] for name in names]).any(axis=0)).tolist()
    if lacking:
        reason = table.errors.get(lacking[0], "it left a response out")
        raise StudyError(
            f"{why}, but {len(lacking):,} of {len(table):,} failed; the first, run {lacking[0] + 1}, with: {reason}",
            table,
        )
