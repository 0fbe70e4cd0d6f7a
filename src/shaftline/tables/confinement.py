"""Keeps the files that a scenario names within one folder, while it is read on behalf of a page."""

import contextlib
import contextvars
import importlib
import os
from collections.abc import Iterator
from pathlib import Path

from shaftline.model import ModelError

_reach: contextvars.ContextVar[tuple[Path, set[Path]] | None] = contextvars.ContextVar("reach", default=None)


@contextlib.contextmanager
def confined_to(folder: Path) -> Iterator[set[Path]]:
    """Make `require_within_reach` refuse every file outside a folder. Yield the set of those that it lets pass."""
    passed: set[Path] = set()
    token = _reach.set((folder.resolve(), passed))
    try:
        yield passed
    finally:
        _reach.reset(token)


def require_within_reach(path: str | os.PathLike[str], *, may_be_shipped: bool = True) -> None:
    """Refuse a path that leads out of the folder of `confined_to`, also by a link. Without such a folder, all pass.

    The scenarios that come with shaftline may be read from anywhere.
    """
    if (reach := _reach.get()) is None:
        return
    folder, passed = reach
    try:
        target = Path(path).resolve()
    except (OSError, ValueError, RuntimeError):
        raise ModelError(f"{os.fspath(path)!r} is not a valid path") from None
    if not target.is_relative_to(folder) and not (may_be_shipped and target in _shipped_files()):
        written = os.fspath(path).removeprefix(f"{folder}{os.sep}")
        raise ModelError(f"the editor uses only files within the scenario's folder, and {written} leads out of it")
    passed.add(target)


def _shipped_files() -> set[Path]:
    (folder,) = importlib.import_module("shaftline.scenarios").__path__
    return {file.resolve() for file in Path(folder).iterdir()}
