"""How work is spread over the processor's cores, and how the linear algebra libraries are kept from doing so."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _BlasLimit:
    """The limit belongs to the whole process. So the first thread to need it sets it, and the last one lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._lifting = contextlib.ExitStack()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep the libraries of the Basic Linear Algebra Subprograms (BLAS) that are loaded to one thread, for a while.

        On small matrices their threads gain nothing. They wait for work by spinning, which on a busy machine takes the
        cores from the thread that has the work.
        """
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._holders:
                self._lifting.enter_context(threadpool_limits(1, user_api="blas"))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._lifting.close()


one_blas_thread = _BlasLimit().held
