"""Jobs that go on in the background while the user edits."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from shaftline.model import ShaftlineError

from .jobs import Answer, Job
from .problems import Problem
from .worker import StoppedError, Worker


@dataclass
class Task:
    """A job, from its start on.

    Attributes:
        job: The work.
        number: Tells it from every other task.
        model: Stands for the model that it was given, so that an answer is known to be out of date.
        fraction: How much is done, if the work says so.
        answer: What came of it, once it has ended.
    """

    job: Job
    number: int
    model: str
    fraction: float | None = None
    answer: Answer | None = None


class Activity:
    """Does tasks one after the other. Of those that wait, only the newest is done."""

    def __init__(self) -> None:
        self.latest: Task | None = None
        self._worker = Worker()
        self._queue = ThreadPoolExecutor(max_workers=1)

    @property
    def is_busy(self) -> bool:
        """Whether the latest task has yet to end."""
        return self.latest is not None and self.latest.answer is None

    def start(self, task: Task) -> None:
        """Begin a task as soon as the one before it has ended."""
        self.latest = task
        self._queue.submit(self._do, task)

    def stop(self) -> None:
        """Interrupt the task that is running."""
        self._worker.stop()

    def close(self) -> None:
        """End all work."""
        self.latest = None
        self._worker.close()
        self._queue.shutdown()
        self._worker.close()  # a task may have been just about to start it

    def _do(self, task: Task) -> None:
        def note(fraction: float) -> None:
            task.fraction = fraction

        if task is not self.latest:
            return
        try:
            task.answer = self._worker.call(task.job, note)
        except StoppedError:
            task.answer = Answer(was_stopped=True)
        except ShaftlineError as error:
            task.answer = Answer(Problem(str(error)))
