"""Splits Modelica text into tokens, and steps through them."""

import codecs
import re
from itertools import accumulate
from typing import NoReturn

from shaftline.model.errors import ModelError
from shaftline.modelica.places import Place

MAX_NESTING = 60
"""How deep brackets, clauses and classes may lie within each other. MSL needs 17."""
SHOWN_WIDTH = 160
"""How much of a line a syntax error shows."""

KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        """algorithm and annotation block break class connect connector constant constrainedby der discrete each else
        elseif elsewhen encapsulated end enumeration equation expandable extends external false final flow for function
        if import impure in initial inner input loop model not operator or outer output package parameter partial
        protected public pure record redeclare replaceable return stream then true type when while within""",
    )
)
END_OF_FILE = ""

# A comment, string or quoted name that is never closed takes the rest of the text, so that no text is scanned twice.
_TOKEN = re.compile(
    r"""((?:\s++|//[^\n]*+|/\*.*?\*/)*+)
    ([A-Za-z_]\w*+|[(),;{}\[\]]|\d++(?:\.\d*+)?(?:[eE][-+]?\d++)?|\.\d++(?:[eE][-+]?\d++)?
    |"(?:[^"\\]++|\\.)*+"|'(?:[^'\\\n]++|\\.)++'|(?:/\*|["']).*+|:=|[=<>]=|<>|\.[-+*/^]|.|\Z)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_CLOSED = re.compile(r""""(?:[^"\\]++|\\.)*+"|'(?:[^'\\\n]++|\\.)++'""", re.DOTALL)
_UNCLOSED = {"/*": "comment", '"': "string", "'": "quoted name"}
_ESCAPES = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"} | {c: c for c in "'\"?\\"}
_NAME_STARTS = frozenset("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_'")


def decoded(content: bytes) -> str:
    """The text of a file in UTF-8 or Latin-1, or in UTF-16 with a byte order mark."""
    try:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        return content.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def is_name(token: str) -> bool:
    """Whether a token is an identifier, plain or quoted."""
    return token[:1] in _NAME_STARTS and token not in KEYWORDS


class Tokens:
    """The tokens of a text, and a position among them."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.file = file
        found: list[tuple[str, str]] = _TOKEN.findall(self.text)
        self.tokens = [token for _, token in found] + [END_OF_FILE] * 2
        self.last_lines = list(accumulate([(gap + token).count("\n") for gap, token in found] + [0, 0], initial=1))
        self.position = 0
        self.token = self.tokens[0]
        self.depth = 0
        self._check_last_token()

    def _check_last_token(self) -> None:
        last = max(self.tokens.index(END_OF_FILE) - 1, 0)
        for opening, what in _UNCLOSED.items():
            if self.tokens[last].startswith(opening) and not _CLOSED.fullmatch(self.tokens[last]):
                self.move_to(last)
                self.fail(f"this {what} is never closed")

    def place(self) -> Place:
        """Where the current token starts."""
        return Place(self.file, self.last_lines[self.position + 1] - self.token.count("\n"))

    def move_to(self, position: int) -> None:
        """Make another token the current one."""
        self.position = position
        self.token = self.tokens[position]

    def take(self) -> str:
        """Give the current token, and go on to the next."""
        token = self.token
        if token:
            self.position += 1
            self.token = self.tokens[self.position]
        return token

    def following(self) -> str:
        """The token after the current one."""
        return self.tokens[self.position + 1]

    def accept(self, token: str) -> bool:
        """Take the current token if it is this one."""
        if self.token != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        """Take the current token, which must be this one."""
        if not self.accept(token):
            self.unexpected(f"'{token}'")

    def identifier(self) -> str:
        """Take a name."""
        if not is_name(self.token):
            self.unexpected("a name")
        return self.take()

    def string(self) -> str:
        """Take a string, and give its text."""
        if not self.token.startswith('"'):
            self.unexpected("a string")
        text = self.take()[1:-1]
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), text) if "\\" in text else text

    def descend(self) -> None:
        """Count one more level of nesting. The caller lowers `depth` again."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"the text is nested more than {MAX_NESTING} levels deep")

    def unexpected(self, wanted: str) -> NoReturn:
        """Refuse the current token."""
        found = repr(self.token[:40]) if self.token else "the end of the file"
        if self.token in KEYWORDS:
            found = f"the keyword {found}"
        is_after_line = wanted == "';'" and self.position and self.place().line > self.last_lines[self.position]
        if is_after_line:
            self.move_to(self.position - 1)
            self.fail(f"expected ';' at the end of this line, but found {found}")
        self.fail(f"expected {wanted}, but found {found}")

    def fail(self, cause: str) -> NoReturn:
        """Raise a syntax error that shows the current line."""
        if not self.token and self.position:
            self.move_to(self.position - 1)
        place = self.place()
        line = self.text.split("\n")[place.line - 1].strip()
        shown = "".join(letter if letter.isprintable() else " " for letter in line[:SHOWN_WIDTH])
        raise ModelError(f"{place}: syntax error: {cause}\n    {shown}{'…' if len(line) > SHOWN_WIDTH else ''}")
