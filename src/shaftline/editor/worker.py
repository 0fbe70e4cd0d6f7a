"""A process of its own for long work, so that the work can be stopped, and a crash loses no edits."""

from __future__ import annotations

import _thread
import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, TypeAlias, TypeVar

from shaftline.model import ShaftlineError

_T = TypeVar("_T")
Progress: TypeAlias = Callable[[float], object]
"""Takes the fraction done."""

_SECONDS_TO_STOP = 2.0
"""Work that has not given up by then is killed."""
_SECONDS_BETWEEN_REPORTS = 0.05
_START = "from shaftline.editor.worker import serve; serve()"


class StoppedError(ShaftlineError):
    """The work was stopped before it had anything to show."""


class Worker:
    """Does one piece of work at a time. Its process starts when it is first needed, and stays for the next piece."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._is_busy = False
        self._was_stopped = False
        self._turn = threading.Lock()
        self._state = threading.Lock()

    def call(self, work: Callable[[Progress], _T], progress: Progress = lambda fraction: None) -> _T:
        """Do some work that can be pickled, and wait for its result.

        Raises:
            StoppedError: `stop` was called.
            ShaftlineError: The process died.
        """
        with self._turn:
            with self._state:
                process = self._running()
                self._is_busy, self._was_stopped = True, False
                with contextlib.suppress(OSError):  # reading then finds that the process is gone
                    _send(process.stdin, work)
            try:
                while (message := _receive(process.stdout))[0] == "progress":
                    progress(message[1])
            finally:
                with self._state:
                    self._is_busy = False
            if self._was_stopped or message[0] != "result":
                self.close()  # an interrupt may have left anything half done
            if message[0] == "result":
                result: _T = message[1]
                return result
            if self._was_stopped:
                raise StoppedError("it was stopped")
            raise ShaftlineError(f"the process that did the work ended with the code {process.returncode}")

    def stop(self) -> None:
        """Interrupt the work, as Ctrl-C would."""
        with self._state:
            if not self._is_busy or self._process is None:
                return
            self._was_stopped = True
            with contextlib.suppress(OSError):
                _send(self._process.stdin, None)
            timer = threading.Timer(_SECONDS_TO_STOP, self._process.kill)
            timer.daemon = True
            timer.start()

    def close(self) -> None:
        """End the process."""
        with self._state:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    assert pipe is not None
                    pipe.close()

    def _running(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            # With -P, no file in the user's folder is taken for a module. In its own session, it hears no Ctrl-C.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True,
            )  # fmt: skip
        return self._process


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe is not None
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _receive(pipe: IO[bytes] | None) -> tuple[str, Any]:
    assert pipe is not None
    try:
        message: tuple[str, Any] = pickle.load(pipe)
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        return "ended", None
    return message


def serve() -> None:
    """Be the worker's process, until the server goes."""
    requests, answers = os.fdopen(os.dup(sys.stdin.fileno()), "rb"), os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a plugin or an FMU prints must not reach the answers
    signal.signal(signal.SIGINT, signal.default_int_handler)
    waiting: queue.SimpleQueue[Callable[[Progress], object]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    next_report = 0.0

    def report(fraction: float) -> None:
        nonlocal next_report
        if time.monotonic() >= next_report:
            next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            _send(answers, ("progress", fraction))

    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        while True:
            _send(answers, ("result", waiting.get()(report)))
    os._exit(0)


def _listen(requests: IO[bytes], waiting: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            work = pickle.load(requests)
            if work is None:
                _thread.interrupt_main()
            else:
                waiting.put(work)
    finally:
        os._exit(0)
