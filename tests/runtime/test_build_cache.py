"""The cache of compiled libraries, and the compiler that fills it."""

import os
import subprocess
import sys

import pytest

import shaftline as sl
from shaftline.runtime import toolchain

SOURCE = {"a.c": '__attribute__((visibility("default"))) int answer(void) { return 42; }'}
LOAD = f"from shaftline.runtime.toolchain import load_library; assert load_library({SOURCE!r}).answer() == 42"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv(
        "ZIG_GLOBAL_CACHE_DIR", os.environ.get("ZIG_GLOBAL_CACHE_DIR", str(toolchain.cache_folder() / "zig"))
    )
    monkeypatch.setenv("SHAFTLINE_CACHE", str(tmp_path / "my cache"))
    return tmp_path / "my cache"


def test_concurrent_builds_need_no_system_compiler_and_a_damaged_library_is_rebuilt(cache):
    def start():
        return subprocess.Popen([sys.executable, "-c", LOAD], env={**os.environ, "PATH": ""})

    assert [process.wait() for process in [start(), start(), start()]] == [0, 0, 0]
    libraries = [path for path in cache.glob("*/*") if path.is_file()]
    assert libraries
    for library in libraries:
        library.write_bytes(library.read_bytes()[:1000])
    assert start().wait() == 0


def test_a_second_load_comes_from_the_cache(cache, monkeypatch):
    toolchain.load_library(SOURCE)
    monkeypatch.setattr(subprocess, "run", None)
    assert toolchain.load_library(SOURCE).answer() == 42


def test_a_cache_that_cannot_be_written_is_bypassed(cache):
    cache.write_text("a file in the way")
    assert toolchain.load_library(SOURCE).answer() == 42


def test_a_missing_compiler_is_named(cache, monkeypatch):
    monkeypatch.setenv("SHAFTLINE_CC", "no-such-compiler")
    with pytest.raises(sl.ShaftlineError, match=r"no-such-compiler.*SHAFTLINE_CC"):
        toolchain.load_library(SOURCE)


@pytest.mark.parametrize("kind", ["SL_HOT", "SL_COLD"])
def test_a_product_is_rounded_before_it_is_added_where_the_processor_could_fuse_them(kind):
    source = f"""#include "model.h"
        {kind} void stage(SL_ARGUMENTS) {{ SL_UNPACK out[0] = x[0] * x[1] + x[2]; }}
        sl_function kept = stage;
    """
    sources = {"model.h": toolchain.runtime_sources()["model.h"], "model.c": source}
    assembly = toolchain.compile_file(sources, ["-S", "model.c"], ".s", "aarch64-linux-gnu")
    assert b"fmul" in assembly
    assert b"fmadd" not in assembly
