"""Finds where each header, key and value stands in a text that is valid TOML."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

KeyPath: TypeAlias = tuple[str | int, ...]
"""The keys that lead to a value. A number picks from an array, counting from 0."""

_STRING = "|".join(
    [r'"""(?:[^"\\]|\\.|"{1,2}(?!"))*+"{3,5}', r"'''(?:[^']|'{1,2}(?!'))*+'{3,5}", r'"(?:[^"\\]|\\.)*+"', r"'[^']*+'"]
)
_BLANK = re.compile(r"(?:\s++|#[^\n]*+)*+")
_KEY = re.compile(rf"[ \t]*+({_STRING}|[\w-]++)[ \t]*+(\.?)")
_PLAIN_VALUE = re.compile(rf"{_STRING}|[^\s,\]}}#]++(?: (?=\d\d:)[^\s,\]}}#]++)?", re.DOTALL)
"""A text, a number, true or false, or a date, which may have a space before its time."""


class Span(NamedTuple):
    """A stretch of the text."""

    start: int
    end: int


@dataclass(eq=False)
class Item:
    """A section with its header, a key with its value, or an element of an array. The whole file is a section too.

    Attributes:
        path: What it is called in the parsed tables.
        kind: "section", "table" for one in braces, "array", or "plain".
        span: From its first key to the end of its value. That of a section is its header.
        value: Its value alone.
        keys: Where the written keys stand, each by its position in `path`.
        parent: The section, table or array that holds it.
        children: What it holds.
    """

    path: KeyPath
    kind: str
    span: Span
    value: Span
    keys: dict[int, Span] = field(default_factory=dict)
    parent: Item | None = None
    children: list[Item] = field(default_factory=list)

    def with_descendants(self) -> Iterator[Item]:
        """Yield the item and all that it holds, in the order of the text."""
        yield self
        for child in self.children:
            yield from child.with_descendants()


def sections_of(text: str) -> list[Item]:
    """Return what stands above the first header, and then each section."""
    return _Scanner(text).sections()


def after_blanks(text: str, position: int) -> int:
    """Skip spaces, line ends and comments."""
    return _match(_BLANK, text, position).end()


def _match(pattern: re.Pattern[str], text: str, position: int) -> re.Match[str]:
    found = pattern.match(text, position)
    assert found is not None, "the text is valid TOML"
    return found


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._repeats: Counter[KeyPath] = Counter()
        """How often each header in double brackets has come so far."""

    def sections(self) -> list[Item]:
        sections = [Item((), "section", Span(0, 0), Span(0, 0))]
        while self._next_character():
            if self._next_character() == "[":
                sections.append(self._header())
            else:
                self._key_and_value(sections[-1])
        return sections

    def _next_character(self) -> str:
        self._position = after_blanks(self._text, self._position)
        return self._text[self._position : self._position + 1]

    def _dotted_key(self) -> list[tuple[str, Span]]:
        keys, goes_on = [], True
        while goes_on:
            key = _match(_KEY, self._text, self._position)
            name = next(iter(tomllib.loads(f"{key[1]} = 0"))) if key[1][0] in "\"'" else key[1]
            keys.append((name, Span(*key.span(1))))
            self._position, goes_on = key.end(), bool(key[2])
        return keys

    def _header(self) -> Item:
        start = self._position
        brackets = 2 if self._text.startswith("[[", start) else 1
        self._position += brackets
        written = self._dotted_key()
        self._position += brackets
        path: KeyPath = ()
        keys = {}
        for number, (name, span) in enumerate(written, 1):
            keys[len(path)] = span
            path += (name,)
            if brackets == 2 and number == len(written):
                self._repeats[path] += 1
            if path in self._repeats:
                path += (self._repeats[path] - 1,)
        return Item(path, "section", Span(start, self._position), Span(self._position, self._position), keys)

    def _key_and_value(self, parent: Item) -> None:
        start, written = self._position, self._dotted_key()
        self._position += len("=")
        item = self._value(parent, (*parent.path, *(name for name, _ in written)))
        item.span = Span(start, item.value.end)
        item.keys = {position: span for position, (_, span) in enumerate(written, len(parent.path))}

    def _value(self, parent: Item, path: KeyPath) -> Item:
        kind = {"{": "table", "[": "array"}.get(self._next_character(), "plain")
        start = self._position
        item = Item(path, kind, Span(start, start), Span(start, start), parent=parent)
        parent.children.append(item)
        if kind == "plain":
            self._position = _match(_PLAIN_VALUE, self._text, start).end()
        else:
            self._contents(item)
        item.span = item.value = Span(start, self._position)
        return item

    def _contents(self, item: Item) -> None:
        self._position += 1
        while (character := self._next_character()) not in "]}":
            if character == ",":
                self._position += 1
            elif item.kind == "table":
                self._key_and_value(item)
            else:
                self._value(item, (*item.path, len(item.children)))
        self._position += 1
