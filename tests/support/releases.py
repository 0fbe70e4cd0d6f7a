"""Finds what tests/released keeps of each release, and runs the studies whose checkpoints are among it."""

import contextlib
import io
import runpy
import shutil
import sys
import warnings
from pathlib import Path
from unittest import mock

import pytest

from tests.support.paths import ROOT

RELEASED = ROOT / "tests/released"


def of_every_release(pattern, *, quick=None, may_be_absent=False):
    """List the matching files as parameters. If some are named as `quick`, the others are marked as slow."""
    files = sorted(RELEASED.glob(f"*/{pattern}"))
    assert files or may_be_absent, pattern
    return [
        pytest.param(
            file,
            id=file.relative_to(RELEASED).as_posix(),
            marks=() if quick is None or file.stem in quick else pytest.mark.slow,
        )
        for file in files
    ]


def copy_of_stored(release, folder, *edits):
    """Copy the files that a release has stored. Each edit names one of them, a text in it, and what replaces that."""
    shutil.copytree(RELEASED / release / "stored", folder, dirs_exist_ok=True)
    for edit in edits:
        edited(folder, *edit)
    return Path(folder)


def edited(folder, name, old, new):
    text = Path(folder, name).read_text("utf-8")
    assert old in text
    Path(folder, name).write_text(text.replace(old, new), "utf-8")


def resumed(folder, script="study.py", checkpoint="checkpoint.jsonl"):
    """Run the script of a stored study, and return the study with its warnings."""
    with (
        mock.patch.object(sys, "argv", [script, str(folder / checkpoint)]),
        mock.patch("shaftline.design.execution.runner.Runner._hire"),  # other processes would only take time
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        return runpy.run_path(str(folder / script), run_name="__main__")["swept"]
