"""Turns edited text back into bytes, in the way in which its file was saved."""

import difflib
import re
from collections import Counter

from shaftline.tables.decoding import codec_of

_MARK = "\ufeff"
_LINE_END = re.compile(r"(\r\r\n|\r\n|\r|\n)")
_WESTERN = "cp1252"


def bytes_like(original: bytes, original_text: str, text: str) -> bytes:
    """Encode a text as a file was encoded. Each line that is unchanged keeps its very bytes.

    A file in a Windows code page becomes UTF-8 if it gains a letter that the page lacks.

    Args:
        original: The bytes of the file.
        original_text: What they were read as, with plain line ends.
        text: The new text, with plain line ends.
    """
    if text == original_text:
        return original
    codec = codec_of(original)
    errors = "surrogateescape" if codec == "utf-8" else "surrogatepass"
    stored = original.decode(codec, errors)
    pieces = _LINE_END.split(stored.lstrip(_MARK).rstrip("\x1a\0"))
    stored_lines, stored_ends = pieces[0::2], pieces[1::2]
    usual_end = Counter(stored_ends or ["\n"]).most_common(1)[0][0]
    is_code_page = codec == "utf-8" and re.search("[\udc80-\udcff]", stored) is not None

    lines = text.split("\n")
    ends = [usual_end] * len(lines)
    matcher = difflib.SequenceMatcher(None, original_text.split("\n"), lines)
    if is_code_page and not all(map(_fits_code_page, set(lines) - set(original_text.split("\n")))):
        return usual_end.join(lines).encode()
    new_lines = [line.encode(_WESTERN, "replace").decode(codec, errors) if is_code_page else line for line in lines]
    for change, old, old_end, new, new_end in matcher.get_opcodes():
        count = min(old_end - old, new_end - new)
        if change == "equal":
            new_lines[new:new_end] = stored_lines[old:old_end]
        ends[new : new + count] = [*stored_ends, usual_end][old : old + count]
    ends[-1] = ""
    mark = _MARK if stored.startswith(_MARK) else ""
    return (mark + "".join(line + end for line, end in zip(new_lines, ends, strict=True))).encode(codec, errors)


def _fits_code_page(line: str) -> bool:
    """Tell whether a line reads back the same from the Western code page. The reader takes Ð, Ý and Þ for Turkish."""
    return line.encode(_WESTERN, "replace").decode(_WESTERN) == line and not re.search("[ÐÝÞðýþ]", line)
