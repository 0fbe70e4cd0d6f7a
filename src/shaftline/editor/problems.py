"""What is wrong with a scenario, and which parts it concerns."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from shaftline.model import ModelError
from shaftline.tables.decoding import FileError

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\[[\d,]+\])?")


@dataclass(frozen=True)
class Problem:
    """One message.

    Attributes:
        message: The words of the command line, without the name of the scenario's own file.
        key: The full key at fault, such as "components.wheel.J", or "" where there is none.
        parts: The top-level parts at which to show it.
        line: The line at fault in a text that is not valid TOML, or else 0.
    """

    message: str
    key: str = ""
    parts: tuple[str, ...] = ()
    line: int = 0


def problem_of(error: Exception, path: Path, parts: Collection[str] = ()) -> Problem:
    """Describe an error. It concerns the part that its key names, or else those that its words name."""
    message, key = str(error), error.key if isinstance(error, ModelError) else ""
    if isinstance(error, FileError):
        message = message.removeprefix(f"{path}: ")
    owner = key.removeprefix("components.").partition(".")[0]
    # A part may be called "shaft" or "brake", so a bare word counts only at the start of a clause.
    named = (
        name[0]
        for name in _NAME.finditer(message)
        if re.match(r"\.\w", message[name.end() :]) or not name.start() or message[: name.start()].endswith(": ")
    )
    concerned = [owner] if key.startswith("components.") and owner in parts else [n for n in named if n in parts]
    line = re.search(r"not valid TOML: .*?\(at line (\d+)", message)
    return Problem(message, key, tuple(dict.fromkeys(concerned)), int(line[1]) if line else 0)
