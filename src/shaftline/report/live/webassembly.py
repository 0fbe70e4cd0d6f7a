"""Compiles a model and the runtime to WebAssembly. The module imports nothing, so it can only compute."""

from pathlib import Path

from shaftline.compiler.program import Program
from shaftline.runtime.toolchain import compile_file, runtime_sources

_TARGET = "wasm32-wasi"
_FLAGS = ["-msimd128", "-mbulk-memory", "-fno-PIC"]
"""Vector instructions and fixed addresses save time, and change no result."""
_STACK_BYTES = 8 * 2**20
"""As on the main thread of a native process."""
_NOTICE = "Building shaftline's solver for the browser. This is done once, and may take a minute."


def compile_for_browser(program: Program) -> bytes:
    """Return the module of a model. It is cached, and so is the runtime that is linked into it."""
    objects = _runtime_objects()
    sources: dict[str, str | bytes] = {"model.h": runtime_sources()["model.h"], "model.c": program.source, **objects}
    linking = ["-mexec-model=reactor", "-s", f"-Wl,-z,stack-size={_STACK_BYTES}"]
    return compile_file(sources, [*_FLAGS, *linking, "model.c", *objects], ".wasm", _TARGET)


def _runtime_objects() -> dict[str, bytes]:
    """Compile each file on its own, since zig cannot merge WebAssembly objects into one."""
    files = {"entry.c": Path(__file__).with_name("entry.c").read_text("utf-8"), **runtime_sources()}
    headers = {name: text for name, text in files.items() if name.endswith(".h")}
    objects: dict[str, bytes] = {}
    for name in (name for name in files if name not in headers):
        notice = "" if objects else _NOTICE
        sources = {**headers, name: files[name]}
        objects[f"{name}.o"] = compile_file(sources, [*_FLAGS, "-c", name], ".o", _TARGET, notice)
    return objects
