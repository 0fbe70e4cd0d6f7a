"""How Modelica spells names, strings, numbers and units."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping

KEYWORDS = frozenset(
    "algorithm and annotation block break class connect connector constant constrainedby der discrete each else "  # noqa: SIM905
    "elseif elsewhen encapsulated end enumeration equation expandable extends external false final flow for function "
    "if import impure in initial inner input loop model not operator or outer output package parameter partial "
    "protected public pure record redeclare replaceable return stream then true type when while within".split()
)
_BUILT_IN = frozenset(
    "Modelica Real Integer Boolean String AssertionLevel StateSelect time pre reinit sample "  # noqa: SIM905
    "assert size sum abs min max floor ceil sqrt sin cos tan asin acos atan atan2 sinh cosh tanh exp log".split()
)
"""The names that the written text relies on. A member of such a name would hide them."""
WIDTH = 120
INDENT = "  "
_LARGEST_INTEGER = 10_000
"""Larger whole numbers get a decimal point, so that no product of two overflows Modelica's Integer."""
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_UNIT_FACTOR = re.compile(r"([A-Za-z]+|1)(?:\^(-?\d+))?")
_WORD = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^\s"])+')
"""What a line cannot be broken within: text with no space, other than in its strings."""


class Names:
    """The identifiers of one class."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._reserved = {*KEYWORDS, *_BUILT_IN, *reserved}
        self.taken = set(self._reserved)

    def keep(self, names: Iterable[str]) -> dict[str, str]:
        """Give each name an identifier. Those that Modelica allows stay as they are."""
        wanted = list(dict.fromkeys(names))
        kept = {name: name for name in wanted if _plain(name) == name and name not in self.taken}
        self.taken |= kept.keys()
        return {name: kept.get(name) or self.fresh(name) for name in wanted}

    def fresh(self, name: str) -> str:
        """Make an identifier that is like a name, and is not in use."""
        found = stem = _plain(name)
        if stem in self._reserved:
            found = f"{stem}_"
        number = 1
        while found in self.taken:
            number += 1
            found = f"{stem}_{number}"
        self.taken.add(found)
        return found


def _plain(name: str) -> str:
    """Reduce a name to ASCII letters, digits and underscores."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name.removesuffix("]")):
        if letter.isascii():
            letters.append(letter if letter.isalnum() else "_")
        elif unicodedata.name(letter, "").startswith("GREEK"):
            letters.append(unicodedata.name(letter).split()[-1].lower())
        elif not unicodedata.combining(letter):
            letters.append(f"u{ord(letter):x}")
    plain = "".join(letters)
    return plain if re.match("[A-Za-z_]", plain) else f"_{plain}"


def string(text: str) -> str:
    """Write a string literal."""
    escaped = "".join(_ESCAPES.get(letter, letter if letter.isprintable() else " ") for letter in text)
    return f'"{escaped}"'


def description(text: str) -> str:
    """Write the description that follows a declaration, with the space before it. Tools render one in <html>."""
    return f" {string(' ' + text if text.lower().startswith('<html') else text)}" if text else ""


def comment(text: str) -> list[str]:
    """Write some text as lines of comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, WIDTH, initial_indent="// ", subsequent_indent="//   ")


def number(value: float) -> str:
    """Write a number, with all its digits."""
    if math.isinf(value):
        return "Modelica.Constants.inf" if value > 0 else "-Modelica.Constants.inf"
    return str(int(value)) if abs(value) < _LARGEST_INTEGER and value == int(value) else repr(float(value))


def unit(ours: str) -> str:
    """Write a unit such as "kg*m^2" as "kg.m2". Return "" for one that Modelica's grammar of units does not have."""
    above, *below = ours.replace(" ", "").split("/")
    if any("*" in each and not each.startswith("(") for each in below):
        return ""
    sides = []
    for side in ([above], below):
        factors = [_UNIT_FACTOR.fullmatch(factor) for each in side for factor in each.strip("()").split("*")]
        if not all(factors):
            return ""
        sides.append([f"{found[1].replace('ohm', 'Ohm')}{found[2] or ''}" for found in factors if found])
    top, bottom = (".".join(side) for side in sides)
    return top if not bottom else f"{top}/{bottom}" if len(sides[1]) == 1 else f"{top}/({bottom})"


def modification(entries: Mapping[str, str]) -> str:
    """Write values by dotted name as a nested modification, so that {"w.start": "1"} gives (w(start = 1))."""
    nested: dict[str, dict[str, str]] = {}
    for name, value in entries.items():
        first, _, rest = name.partition(".")
        nested.setdefault(first, {})[rest] = value
    written = []
    for name, inner in nested.items():
        binding = f" = {inner.pop('')}" if "" in inner else ""
        written.append(f"{name}{modification(inner)}{binding}")
    return f"({', '.join(written)})" if written else ""


def as_final(name: str) -> str:
    """Mark the dotted name of a modifier as final, so that "w.start" gives w(final start = ...)."""
    before, dot, last = name.rpartition(".")
    return f"{before}{dot}final {last}"


def indented(statements: Iterable[str]) -> list[str]:
    """Indent some lines by one level."""
    return [f"{INDENT}{line}" if line else "" for line in statements]


def wrapped(line: str) -> list[str]:
    """Break a long line between its words. Strings and comments stay whole."""
    if len(line) <= WIDTH or line.lstrip().startswith("//"):
        return [line]
    margin = line[: len(line) - len(line.lstrip())]
    code, keyword, annotation = line.rpartition(" annotation(")
    if code.strip() and annotation.startswith(("Placement(", "Line(")) and '"' not in annotation:
        return [*wrapped(code), f"{margin}{INDENT}{keyword.lstrip()}{annotation}"]
    first, *words = _WORD.findall(line)
    lines = [margin + first]
    for word in words:
        if len(lines[-1]) + 1 + len(word) > WIDTH:
            lines.append(f"{margin}{2 * INDENT}{word}")
        else:
            lines[-1] += f" {word}"
    return lines
