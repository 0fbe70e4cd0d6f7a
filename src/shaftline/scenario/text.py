"""Reads a TOML file, however an editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from shaftline.model import ModelError, limits
from shaftline.tables.decoding import FileError, decode, read_bytes

# The parser's memory grows with the square of a dotted key's length, so such a key is looked for first.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_KEY = re.compile(rf"(?:^|[{{,\[])(?:{_KEY_PART}){{{limits.NESTING}}}", re.MULTILINE)
_TOO_DEEP = f"its tables or brackets are nested too deeply: the limit is {limits.NESTING} levels"
# What the line at fault, and below it the parser's message, look like after each usual slip.
_SLIPS = [
    (r"^```", "Remove the lines of backticks that came along with the text."),
    (r"[“”„‘’]", 'Use straight quotes (").'),
    (r"\nCannot (overwrite|declare)", "This name is given twice."),
    (r"\\.*\n(Unescaped|Invalid hex)", "Write a path with / between its folders."),
    (r"=\s*-?\d+,\d", "Use a decimal point, not a comma."),
    (r"=\s*-?(\.\d|\d+\.(?!\d))", "A decimal point needs a digit on each side, as in 0.5."),
    (r"=\s*-?[\d.]+ *[*/+:-] *[\d(]", "A scenario does no arithmetic, so write the result."),
    (r"=\s*-?[\d.]++ *(?![eE][-+]?\d)[^\W\d]", 'A number with a unit needs quotes, as in "2000 rpm".'),
    (r"=\s*(True|False)\b", "Write true and false in lower case."),
    (r"=\s*(?!(true|false|inf|nan)\b)[^\W\d].*\nInvalid value", "Text needs quotes."),
    (r"\{[^}]*\n", "A table in { } stands on one line. For several lines, use a header such as [components.engine]."),
    (r"\nUnclosed array", "A comma or a ] is missing, perhaps on the line above."),
]


class ScenarioError(FileError):
    """A scenario or a stored result is wrong. `file` says which."""


def read_text(path: Path) -> str:
    """The file's text, with plain line ends."""
    try:
        return decode(read_bytes(path, limits.SCENARIO_BYTES), path)
    except OSError as error:
        raise ScenarioError(path, f"cannot read the file: {error.strerror}") from None
    except ModelError as error:
        raise ScenarioError(path, error.cause) from None


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables."""
    return tables_in(read_text(path), path)


def tables_in(text: str, path: Path) -> dict[str, Any]:
    """The tables in the text of a file. An error quotes the line at fault."""
    try:
        return parse_toml(text)
    except ModelError as error:
        raise ScenarioError(path, error.cause, error.key) from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        quoted = f" The line reads: {line[:160]}" if line else ""
        raise ScenarioError(path, f"this is not valid TOML: {error}.{_advice(line, str(error))}{quoted}") from None


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in a text, if they are not nested too deeply."""
    if key := _LONG_KEY.search(text):
        raise ModelError(_TOO_DEEP, "line " + str(text.count("\n", 0, key.end()) + 1))
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise ModelError(_TOO_DEEP) from None
    for name, value in tables.items():
        check_nesting(name, value)
    return tables


def check_nesting(name: str, value: Any) -> None:
    """Refuse a dotted name and its value, if together they have too many levels."""
    level = [value]
    for _ in range(name.count("."), limits.NESTING):
        inner = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list))
        if not (level := [item for items in inner for item in items]):
            return
    raise ModelError(_TOO_DEEP, name[:60])


def _advice(line: str, error: str) -> str:
    found = (advice for pattern, advice in _SLIPS if re.search(pattern, f"{line[:1000]}\n{error}"))
    return next((f" {advice}" for advice in found), "")
