"""Keeps the files that a scenario names within one folder, while it is read on behalf of a page."""

import contextlib
import contextvars
import importlib
import os
from collections.abc import Iterator
from pathlib import Path

from shaftline.model import ModelError

_folder: contextvars.ContextVar[Path | None] = contextvars.ContextVar("folder", default=None)


@contextlib.contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Make `require_within_reach` refuse every file outside a folder."""
    token = _folder.set(folder.resolve())
    try:
        yield
    finally:
        _folder.reset(token)


def require_within_reach(path: str | os.PathLike[str], *, may_be_shipped: bool = True) -> None:
    """Refuse a path that leads out of the folder of `confined_to`, also by a link. Without such a folder, all pass.

    The scenarios that come with shaftline may be read from anywhere.
    """
    folder = _folder.get()
    if folder is None:
        return
    try:
        target = Path(path).resolve()
    except (OSError, ValueError, RuntimeError):
        raise ModelError(f"{os.fspath(path)!r} is not a valid path") from None
    if not target.is_relative_to(folder) and not (may_be_shipped and target in _shipped_files()):
        raise ModelError(f"the editor uses only files within the scenario's folder, and {target.name} lies outside it")


def _shipped_files() -> set[Path]:
    (folder,) = importlib.import_module("shaftline.scenarios").__path__
    return {file.resolve() for file in Path(folder).iterdir()}
