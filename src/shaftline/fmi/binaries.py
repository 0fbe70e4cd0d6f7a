"""Cross-compiles an FMU's sources with zig."""

import importlib.util
import os
import platform
import struct
import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from shaftline.model import ModelError
from shaftline.model.errors import nearest
from shaftline.runtime.toolchain import compile_file, runtime_sources


class Target(NamedTuple):
    """A zig target, and the FMI 3 folder and suffix of its binary."""

    triple: str
    folder: str
    suffix: str


PLATFORMS = {
    "linux": [Target("x86_64-linux-gnu.2.17", "x86_64-linux", ".so")],
    "linux-arm64": [Target("aarch64-linux-gnu.2.17", "aarch64-linux", ".so")],
    "windows": [Target("x86_64-windows-gnu", "x86_64-windows", ".dll")],
    "macos": [
        Target("x86_64-macos.11.0", "x86_64-darwin", ".dylib"),
        Target("aarch64-macos.11.0", "aarch64-darwin", ".dylib"),
    ],
}
FMI2_FOLDERS = {"x86_64-linux": "linux64", "x86_64-windows": "win64", "x86_64-darwin": "darwin64"}
"""Other platforms have the same folder in both versions."""
_ALIASES = {target.folder: name for name, targets in PLATFORMS.items() for target in targets}
_ALIASES |= {old: _ALIASES[new] for new, old in FMI2_FOLDERS.items()}
_FEWEST_STATES_FOR_AVX2 = 12
"""A smaller model has no loops long enough to gain from vectors, so it is spared a second copy."""
_UNIVERSAL_MAGIC = 0xCAFEBABE
_MACH_O_ALIGNMENT = 14
"""Each library in a universal file starts at a multiple of 2 to this power, the page size of Apple silicon."""


def choose_platforms(asked: Iterable[str] | None) -> list[str]:
    """Return the platforms for names such as "windows", "win64" or "all". The default is this machine's."""
    names = [
        part.strip().lower()
        for name in ([asked] if isinstance(asked, str) else asked or ())
        for part in name.split(",")
    ]
    if not names:
        arm = platform.machine().lower() in ("aarch64", "arm64")
        names = [{"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux-arm64" if arm else "linux")]
    for name in names:
        if name not in (*PLATFORMS, *_ALIASES, "all"):
            raise ModelError(f"unknown platform '{name}'. {nearest(name, [*PLATFORMS, 'all'])}")
    return [name for name in PLATFORMS if "all" in names or name in (_ALIASES.get(other, other) for other in names)]


def fmi_headers(fmi: int) -> dict[str, str]:
    """Read the standard's headers from FMPy. They serve the build and are not shipped: importers have their own."""
    spec = importlib.util.find_spec("fmpy")
    assert spec is not None
    assert spec.origin is not None
    return {path.name: path.read_text("utf-8") for path in Path(spec.origin).with_name("c-code").glob(f"fmi{fmi}*.h")}


def build_binaries(
    sources: Mapping[str, str], fmi: int, identifier: str, platforms: list[str], states: int
) -> dict[str, bytes]:
    """Compile the binaries of a model with so many states, and return them by their paths in the archive."""
    built = {target: _link(sources, fmi, target, states) for name in platforms for target in PLATFORMS[name]}
    if fmi == 2 and "macos" in platforms:  # most importers look only in darwin64, on either processor
        built[PLATFORMS["macos"][0]] = _universal([built[target] for target in PLATFORMS["macos"]])
    folders = FMI2_FOLDERS if fmi == 2 else {}
    return {f"binaries/{folders.get(t.folder, t.folder)}/{identifier}{t.suffix}": data for t, data in built.items()}


def _link(sources: Mapping[str, str], fmi: int, target: Target, states: int) -> bytes:
    """Build one library. Each file is compiled on its own, so later exports take the runtime from the cache.

    For x86-64 a larger model and the runtime are compiled again with AVX2, and `exporting/c/processor.c` chooses.
    """
    headers = fmi_headers(fmi) | {name: text for name, text in sources.items() if name.endswith(".h")}
    notice = f"Preparing the compiler for {target.folder}. This is done once, and may take a few minutes."
    compile_file({"probe.c": "int probe;\n"}, ["-shared", "probe.c", "-lm"], target.suffix, target.triple, notice)

    def compiled(arguments: list[str]) -> bytes:
        name = arguments[-1]
        return compile_file(headers | {name: sources[name]}, ["-c", *arguments], ".o", target.triple)

    names = [name for name in sources if name.endswith(".c")]
    jobs = {f"{name}.o": [name] for name in names}
    if target.triple.startswith("x86_64") and states >= _FEWEST_STATES_FOR_AVX2:
        jobs["processor.c.o"].insert(0, "-DFMU_HAS_AVX2_COPY")
        copied = (name for name in names if name == "model.c" or name in runtime_sources())
        jobs |= {f"avx2_{name}.o": ["-mavx2", "-DFMU_IS_AVX2_COPY", name] for name in copied}
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = dict(zip(jobs, pool.map(compiled, jobs.values()), strict=True))
    return compile_file(objects, ["-shared", "-s", *objects, "-lm"], target.suffix, target.triple)


def _universal(libraries: list[bytes]) -> bytes:
    """Pack one library for each processor into a universal Mach-O file."""
    page = 1 << _MACH_O_ALIGNMENT
    header, body = struct.pack(">II", _UNIVERSAL_MAGIC, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % page)
        processor, subtype = struct.unpack_from("<II", library, 4)  # they follow the library's own magic number
        header += struct.pack(">5I", processor, subtype, page + len(body), len(library), _MACH_O_ALIGNMENT)
        body += library
    return header.ljust(page, b"\0") + body
