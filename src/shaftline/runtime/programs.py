"""Gives the program of a flat model: from this process, from the cache, or by translating it."""

import contextlib
import functools
import pickle
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import shaftline.compiler
import shaftline.model
from shaftline.compiler.dispensable import drop_unused_rates
from shaftline.compiler.flat import FlatModel
from shaftline.compiler.program import Program
from shaftline.model import ModelError
from shaftline.model.internal import places_of

from .files import draft_in, rename
from .native import Binary
from .toolchain import cache_folder, cached_files, digest

_T = TypeVar("_T")
_MOST_LOADED = 32
_SUFFIX = ".program"
_loaded: dict[str, tuple[Program, Binary]] = {}
casadi_lock = threading.RLock()  # CasADi is not safe to use from several threads


def translated(flat: FlatModel, *, exported: bool = False) -> Program:
    """The C code of a flat model, made anew. The model may lose variables, as `_attempted` says."""
    return _attempted(functools.partial(_translated, exported=exported), flat)


def compiled(flat: FlatModel) -> tuple[Program, Binary]:
    """The C code of a flat model, and its machine code. The model may lose variables, as `_attempted` says."""
    return _attempted(_compiled, flat)


def _attempted(make: Callable[[FlatModel], _T], flat: FlatModel) -> _T:
    """If a model fails, take its unused accelerations out and try again. An error in Modelica text gets its line."""
    try:
        return make(flat)
    except ModelError as error:
        if not drop_unused_rates(flat):
            parts = {name.removesuffix(symbol.name): symbol.owner for symbol, name in flat.names.items()}
            part = parts.get(f"{error.key}.")
            if part is None or not (places := places_of(part)) or ", line " in error.cause:
                raise
            raise ModelError(f"{error.cause.removesuffix('.')} ({places['']})", error.key) from None
    return _attempted(make, flat)


def _translated(flat: FlatModel, *, exported: bool = False) -> Program:
    from shaftline.compiler.stages import translate  # loads CasADi, which a model from the cache has no need of

    with casadi_lock:
        return translate(flat, exported=exported)


def _compiled(flat: FlatModel) -> tuple[Program, Binary]:
    key = digest(translator() + flat.fingerprint().encode(errors="backslashreplace"))
    with casadi_lock:
        if key not in _loaded:
            program = _stored(key) or _store(key, _translated(flat))
            _loaded[key] = program, Binary(program.source)
            if len(_loaded) > _MOST_LOADED:
                del _loaded[next(iter(_loaded))]
        return _loaded[key]


@functools.cache
def translator() -> bytes:
    """Stands for the code that translates, so that no other version's programs are used."""
    folders = (Path(package.__path__[0]) for package in (shaftline.compiler, shaftline.model))
    return digest(b"".join(path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))).encode()


def _stored(key: str) -> Program | None:
    for _, content in cached_files(key, _SUFFIX):
        with contextlib.suppress(ValueError):  # a later Python may have written it
            program: Program = pickle.loads(content)
            return program
    return None


def _store(key: str, program: Program) -> Program:
    content, folder = pickle.dumps(program), cache_folder() / key
    with contextlib.suppress(OSError):  # without a cache, the next process translates again
        folder.mkdir(parents=True, exist_ok=True)
        draft = draft_in(folder.parent)
        try:
            draft.write_bytes(content)
            rename(draft, folder / f"{digest(content)}{_SUFFIX}")
        finally:
            draft.unlink(missing_ok=True)
    return program
