"""Compiles C into shared libraries, and keeps them by content hash."""

import atexit
import contextlib
import ctypes
import functools
import hashlib
import logging
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np
import platformdirs

from shaftline.model import ShaftlineError

from .files import draft_in, rename

_T = TypeVar("_T")
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
# No fused multiply-add, so that every platform rounds alike.
_FLAGS = [
    "-std=c99",
    "-O2",
    "-g0",
    "-fvisibility=hidden",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fomit-frame-pointer",
]


class BuildError(ShaftlineError):
    """The C compiler is missing, or failed."""


@functools.cache
def runtime_sources() -> dict[str, str]:
    """The runtime's C files by name."""
    folder = Path(__file__).with_name("c")
    return {path.name: path.read_text("utf-8") for path in sorted(folder.iterdir()) if path.suffix in (".c", ".h")}


def cache_folder() -> Path:
    """Where translated models and built libraries are kept. Deleting it loses nothing but time."""
    return Path(os.environ.get("SHAFTLINE_CACHE") or platformdirs.user_cache_dir("shaftline", False)).absolute()


def load_library(sources: Mapping[str, str], notice: str = "") -> ctypes.CDLL:
    """Load the library built from `sources`. If it has to be built first, `notice` tells the user so."""
    arguments = [*_FLAGS, "-shared", *(name for name in sources if name.endswith(".c")), "-lm"]
    if _has_avx2() and not os.environ.get("SHAFTLINE_CC"):
        arguments.append("-mavx2")  # this changes no result, and is part of the key, as a cache may be shared
    return _produce(sources, arguments, _SUFFIX, "", notice, lambda path: ctypes.CDLL(str(path)))


@functools.cache
def _has_avx2() -> bool:
    extensions = np.show_config(mode="dicts").get("SIMD Extensions", {})
    return not {"AVX2", "X86_V3"}.isdisjoint([*extensions.get("baseline", ()), *extensions.get("found", ())])


def compile_file(
    sources: Mapping[str, str | bytes],
    arguments: list[str],
    suffix: str,
    target: str,
    notice: str = "",
    *,
    is_foreign: bool = False,
) -> bytes:
    """What the compiler makes of `sources`, for a target such as "x86_64-windows-gnu", or "" for this machine.

    Sources that are foreign are not held to C99.
    """
    flags = [flag for flag in _FLAGS if not (is_foreign and flag.startswith("-std"))]
    return _produce(sources, [*flags, *arguments], suffix, target, notice, Path.read_bytes)


def _produce(
    sources: Mapping[str, str | bytes],
    arguments: list[str],
    suffix: str,
    target: str,
    notice: str,
    use: Callable[[Path], _T],
) -> _T:
    windows = "windows" in target if target else sys.platform == "win32"
    flags = [*([] if windows else ["-fPIC"]), *arguments]
    machine = target or [sys.platform, platform.machine(), os.environ.get("SHAFTLINE_CC")]
    contents = sorted((name, digest(_as_bytes(content))) for name, content in sources.items())
    key = digest(repr([machine, flags, contents]).encode())
    for path, _ in cached_files(key, suffix):
        with contextlib.suppress(OSError):
            return use(path)
    if notice:
        logging.getLogger("shaftline").warning(notice)
    command = _compiler(target) + flags
    try:
        return use(_build(command, sources, cache_folder() / key, suffix))
    except (OSError, BuildError) as first:  # the cache is read-only, full or damaged, or libraries cannot run from it
        try:
            made = use(_build(command, sources, spare_folder() / key, suffix))
        except OSError as error:
            raise BuildError(f"cannot build the model: {error}. Set SHAFTLINE_CACHE to a writable folder") from error
        if isinstance(first, BuildError):  # the sources are sound, so the compiler's own cache is not
            shutil.rmtree(cache_folder() / "zig", ignore_errors=True)
        return made


def cached_files(key: str, suffix: str) -> list[tuple[Path, bytes]]:
    """The whole files under a key. Each is named after its digest, as a damaged one could crash the process."""
    found = []
    with contextlib.suppress(OSError):
        for path in (cache_folder() / key).glob(f"*{suffix}"):
            with contextlib.suppress(OSError):
                found.append((path, path.read_bytes()))
    return [(path, content) for path, content in found if digest(content) == path.stem]


def digest(content: bytes) -> str:
    """A name for some content."""
    return hashlib.sha256(content).hexdigest()[:24]


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _compiler(target: str) -> list[str]:
    if not target and (override := os.environ.get("SHAFTLINE_CC")):
        return [override] if os.path.isfile(override) else shlex.split(override, posix=os.name != "nt")
    # Home folders are often shared between machines, so nothing that is not in the key is tuned to this processor.
    return [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", *(["-target", target] if target else [])]


@functools.cache
def spare_folder() -> Path:
    """A temporary folder that lasts as long as this process."""
    folder = tempfile.mkdtemp(prefix="shaftline-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@contextlib.contextmanager
def _scratch_in(folder: Path) -> Iterator[str]:
    scratch = draft_in(folder)
    scratch.mkdir()
    try:
        yield str(scratch)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _build(command: list[str], sources: Mapping[str, str | bytes], folder: Path, suffix: str) -> Path:
    """Build aside and rename into place, so that concurrent or killed builds leave nothing half-written."""
    folder.mkdir(parents=True, exist_ok=True)
    with _scratch_in(folder.parent) as scratch:
        for name, content in sources.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(_as_bytes(content))
        built = Path(scratch, f"built{suffix}")
        environment = {"ZIG_GLOBAL_CACHE_DIR": str(folder.parent / "zig"), **os.environ, "ZIG_LOCAL_CACHE_DIR": scratch}
        try:
            run = subprocess.run(
                [*command, "-o", built.name],
                cwd=scratch,
                env=environment,
                capture_output=True,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise BuildError(
                f"cannot run the C compiler '{command[0]}': {error.strerror}. Check SHAFTLINE_CC"
            ) from None
        if run.returncode or not built.exists():
            raise BuildError(f"the C compiler failed ({shlex.join(command[:4])}):\n{run.stderr[-2000:].strip()}")
        target = folder / f"{digest(built.read_bytes())}{suffix}"
        try:
            built.replace(target)
        except PermissionError:  # on Windows, another process has the same library loaded
            if not target.exists():
                rename(built, target)
    return target
