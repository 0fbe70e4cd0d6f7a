"""Turns a file's bytes into text, however an editor or an instrument saved it."""

import codecs
import locale
import logging
import os
import re
import sys
from pathlib import Path
from typing import Any

from shaftline.model import ModelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
"""The byte order marks. Those of UTF-32 come first, since one of them begins like one of UTF-16."""
_PIECE_BYTES = 1 << 20
"""A pipe is read in pieces of this size."""
_ESCAPES = str.maketrans(
    {"\a": "/a", "\b": "/b", "\t": "/t", "\n": "/n", "\v": "/v", "\f": "/f", "\r": "/r", "\0": "/0"}
)
"""For each character that a backslash and a letter make, what the path was meant to have."""
# ĞİŞğış in the Turkish code page. The Western one has Icelandic letters there, and is otherwise all but the same.
_TURKISH = re.compile("[\udcd0\udcdd\udcde\udcf0\udcfd\udcfe]")


class FileError(ModelError):
    """Something in a file is wrong. `file` says which."""

    def __init__(self, file: object, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.file = str(file)

    def __str__(self) -> str:
        return f"{self.file}: {super().__str__()}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.file, self.cause, self.key)


def refuse_escaped_path(path: str | os.PathLike[str]) -> None:
    """Refuse a missing file whose path has a tab or the like, which a backslash between double quotes makes."""
    written = os.fspath(path)
    shown = written.translate(_ESCAPES)
    if shown != written and not os.path.exists(written):
        raise ModelError(
            "a backslash in this path was read as the start of a special character, such as a tab. "
            f"Write the path with / between its folders, as in {shown}"
        )


def read_bytes(path: Path, most: int) -> bytes:
    """Read a file, and refuse it if it has more than `most` bytes. A pipe has no size, so it is read in pieces."""
    size = path.stat().st_size
    pieces: list[bytes] = []
    with path.open("rb") as file:
        read = 0
        while max(size, read) <= most and (piece := file.read(max(size - read, _PIECE_BYTES))):
            pieces.append(piece)
            read += len(piece)
    if max(size, read) > most:
        raise ModelError(f"the file is larger than the limit of {most // 10**6:,} MB")
    return b"".join(pieces)


def codec_of(data: bytes, encoding: str | None = None) -> str:
    """Choose a codec by the first bytes, or else `encoding` or UTF-8. It leaves a byte order mark in the text."""
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or "utf-8")
    if chosen == "utf-8" and 0 in data[:2]:  # UTF-16 without its mark
        chosen = "utf-16-be" if data[0] == 0 else "utf-16-le"
    return chosen


def decode(data: bytes, file: object, encoding: str | None = None, advice: str = "save it as UTF-8") -> str:
    """Return the text, with plain line ends and plain spaces. `advice` says how to correct a guessed code page."""
    chosen = codec_of(data, encoding)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise ModelError(f"unknown encoding '{encoding}'. Write it like 'cp1254' or 'utf-16'", "encoding") from None
    except UnicodeError as error:
        if encoding:
            raise ModelError(f"the file is not in {chosen}", "encoding") from None
        if chosen != "utf-8" or 0 in data:
            raise ModelError("this is not a text file, or it is damaged") from None
        text, page = _with_guessed_code_page(data)
        logging.getLogger("shaftline").warning(
            "%s: line %d is not UTF-8, so such letters were read as %s. If letters look wrong, %s.",
            file, data.count(b"\n", 0, getattr(error, "start", 0)) + 1, page, advice,
        )  # fmt: skip
    # Old programs end a file with Ctrl-Z, and some loggers fill it up with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\xa0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _with_guessed_code_page(data: bytes) -> tuple[str, str]:
    """Decode what is not UTF-8 by the likeliest Windows code page, and return the text and that page.

    The usual code pages agree on digits, °, µ and ², so a wrong guess can spoil only words.
    """
    text = data.decode("utf-8", "surrogateescape")
    page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    if page == "cp1252" and _TURKISH.search(text):
        page = "cp1254"

    def decoded(stray: re.Match[str]) -> str:
        return stray[0].encode("utf-8", "surrogateescape").decode(page, "replace")

    return re.sub("[\udc80-\udcff]+", decoded, text), page
