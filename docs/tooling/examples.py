"""Finds the examples on the pages of the manual, and follows a page's steps as a reader would."""

import contextlib
import io
import re
import shlex
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

from typer.testing import CliRunner

import shaftline as sl
from shaftline.cli.app import app

from . import DOCS, ROOT, TOP_PAGES

TUTORIALS = DOCS / "tutorials"
_FENCE = re.compile(r'^( *)```(\w+)(?: title="([^"]+)")?\n(.*?)^\1```$', re.DOTALL | re.MULTILINE)
_PROMISE = re.compile(r"print\(.*\)  # (.*)")


class Block(NamedTuple):
    """A fenced block of code. One with a title is a file that the reader saves under that name."""

    language: str
    title: str
    text: str


def pages() -> list[Path]:
    """List the Markdown files that the site is made from."""
    return [*(ROOT / name for name in TOP_PAGES), *sorted(DOCS.rglob("*.md"))]


def blocks(page: Path) -> list[Block]:
    """List the fenced blocks of a page that name their language."""
    found = _FENCE.findall(page.read_text("utf-8"))
    return [Block(language, title, textwrap.dedent(text)) for _, language, title, text in found]


def promises(block: Block) -> list[str]:
    """List what a block says is printed: the comments after Python's `print` calls, or the lines of a `text` block."""
    return block.text.splitlines() if block.language == "text" else _PROMISE.findall(block.text)


def follow(steps: list[Block]) -> None:
    """Take the steps in order, in the current folder, and check that they print what they promise.

    A block with a title is saved as a file. Python blocks share their variables. Each line of an `sh` block is a
    shaftline command that must succeed. A `text` block quotes what the block before it has printed. Numbers are
    compared to four digits.

    Raises:
        AssertionError: A command fails, or a promised line is not printed.
    """
    variables: dict[str, Any] = {"__name__": "example"}
    printed = ""
    for block in steps:
        if block.title:
            Path(block.title).write_text(block.text, "utf-8")
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(block.text, variables)
            printed = output.getvalue()
        elif block.language == "sh":
            printed = "".join(_run_command(line) for line in block.text.splitlines())
        elif block.language != "text":
            raise AssertionError(f"a {block.language} block needs a title, which names its file:\n{block.text}")
        for line in promises(block):
            assert _rounded(line) in _rounded(printed), f"{line!r} is not in the output:\n{printed}"


def try_scenario(block: Block) -> None:
    """Save a scenario in the current folder, and check that it passes, and that its tuning rules improve it."""
    Path("example.toml").write_text(block.text, "utf-8")
    scenario = sl.load_scenario("example.toml")
    assert scenario.run().passed
    if "[[tune.rules]]" in block.text:
        found = scenario.tune(progress=False)
        assert found.after.iae < found.before.iae


def _run_command(line: str) -> str:
    program, *arguments = shlex.split(line, comments=True)
    assert program == "shaftline", f"only shaftline's own commands can be checked: {line}"
    ended = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert ended.exit_code == 0, f"`{line}` ended with {ended.exit_code}:\n{ended.output}"
    return ended.output


def _rounded(text: str) -> str:
    return re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):.4g}", text)
