"""Changes values in TOML text, and leaves every other character as it is.

The library tomlkit is not used, because it gathers sections such as [[plot]] that a file has in several places, and
cannot rename a key where it stands.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import tomli_w

from .toml_places import Item, KeyPath, Span, after_blanks, sections_of

_Splice: TypeAlias = tuple[int, int, str]
"""The start and the end of a stretch, and the text that takes its place."""

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_INDENT = "  "


@dataclass(frozen=True)
class Verbatim:
    """A value that is TOML text already, so that it keeps the user's spelling."""

    text: str


def written(value: Any) -> str:
    """Write a value as TOML, on one line."""
    if isinstance(value, Verbatim):
        return value.text
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key([key])} = {written(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    return tomli_w.dumps({"value": value}).partition(" = ")[2].rstrip("\n")


def spellings(text: str) -> dict[KeyPath, str]:
    """Return each value as the text spells it."""
    return {path: text[slice(*item.value)] for path, item in _items(text).items() if item.kind != "section"}


def with_values(text: str, values: Mapping[KeyPath, Any]) -> str:
    """Replace or add some values. A new key goes beside its nearest relative, or into a new section at the end."""
    items = _items(text)
    # A table that is written as a section, or by dotted keys, has no single place that could be overwritten.
    parents = {path[:length] for path in items for length in range(1, len(path))}
    sections = {path for path, item in items.items() if item.kind == "section"}
    if scattered := [path for path in values if path in sections or (path in parents and path not in items)]:
        text = without(text, scattered)
        items = _items(text)
    splices: list[_Splice] = []
    additions: dict[Item, dict[KeyPath, Any]] = defaultdict(dict)
    new_sections: dict[KeyPath, dict[KeyPath, Any]] = defaultdict(dict)
    top_names = {child.path[0] for child in items[()].children}
    for path, value in values.items():
        holder = next(items[path[:length]] for length in range(len(path), -1, -1) if path[:length] in items)
        rest = path[len(holder.path) :]
        if not rest or holder.kind in ("plain", "array"):
            splices.append((*holder.value, written(nested({rest: value}) if rest else value)))
        elif not holder.path and len(rest) > 1 and rest[0] not in top_names:
            new_sections[rest[:1]][rest[1:]] = value
        else:
            additions[holder][rest] = value
    for holder, added in additions.items():
        splices += _into_section(text, holder, added) if holder.kind == "section" else _into_table(holder, added)
    text = _spliced(text, splices)
    for name, added in new_sections.items():
        text = _with_section(text, f"[{_key(name)}]", added)
    return text


def with_elements(text: str, path: KeyPath, elements: Iterable[Any]) -> str:
    """Add to the end of an array. A new array of arrays gets a line for each."""
    added, array = list(map(written, elements)), _items(text).get(path)
    if not added:
        return text
    if array is None or not array.children:
        comments = "" if array is None else text[array.value.start + 1 : array.value.end - 1].rstrip()
        lines = "".join(f"{_INDENT}{element},\n" for element in added)
        return with_values(text, {path: Verbatim(f"[{comments}\n{lines}]")})
    last = array.children[-1].span
    comma, line_end = _comma_after(text, last.end), _line_end(text, last.end)
    indent = text[_line_start(text, last.start) : last.start]
    if indent.strip() or line_end >= array.value.end:
        return _spliced(text, [(last.end, last.end, "".join(f", {element}" for element in added))])
    lines = "".join(f"\n{indent}{element}," for element in added)
    if comma is None:
        return _spliced(text, [(last.end, last.end, ","), (line_end, line_end, lines.removesuffix(","))])
    line_end = min(_line_end(text, comma), array.value.end - 1)
    return _spliced(text, [(line_end, line_end, lines)])


def without(text: str, paths: Iterable[KeyPath]) -> str:
    """Remove some values, with all that lies under them. Comments on lines of their own stay."""
    unwanted = set(paths)

    def is_unwanted(item: Item) -> bool:
        return any(item.path[:length] in unwanted for length in range(1, len(item.path) + 1))

    splices = []
    pending = sections_of(text)
    while pending:
        holder = pending.pop()
        gone = list(filter(is_unwanted, holder.children))
        pending += [child for child in holder.children if child.children and not is_unwanted(child)]
        if holder.kind != "section":
            splices += _out_of_brackets(text, holder, set(gone))
            continue
        splices += [(*_whole_lines(text, child.span), "") for child in gone]
        if is_unwanted(holder):
            start, end = _whole_lines(text, holder.span)
            has_blank_line_above = text.endswith("\n\n", 0, start)
            splices.append((start - 1 if has_blank_line_above else start, end, ""))
    return _spliced(text, splices)


def with_keys_renamed(text: str, names: Mapping[KeyPath, str]) -> str:
    """Give the last key of each path another name, wherever it is written."""
    splices = [
        (*span, _key([names[item.path[: position + 1]]]))
        for item in _items(text).values()
        for position, span in item.keys.items()
        if item.path[: position + 1] in names
    ]
    return _spliced(text, splices)


def with_entry(text: str, path: KeyPath, table: Mapping[str, Any]) -> str:
    """Add a table to a list of them, such as [[plot]]."""
    if path in _items(text):
        return with_elements(text, path, [table])
    return _with_section(text, f"[[{_key(path)}]]", {(key,): value for key, value in table.items()})


def with_section(text: str, path: KeyPath, table: Mapping[str, Any]) -> str:
    """Add a section that the text lacks."""
    return _with_section(text, f"[{_key(path)}]", {(key,): value for key, value in table.items()})


def _items(text: str) -> dict[KeyPath, Item]:
    return {item.path: item for section in sections_of(text) for item in section.with_descendants()}


def _key(names: Iterable[str | int]) -> str:
    return ".".join(name if _BARE_KEY.fullmatch(name) else written(name) for name in map(str, names))


def _lines(values: Mapping[KeyPath, Any]) -> list[str]:
    return [f"{_key(path)} = {written(value)}" for path, value in values.items()]


def nested(values: Mapping[KeyPath, Any]) -> dict[str | int, Any]:
    """Turn paths into tables within tables."""
    tables: dict[str | int, Any] = {}
    for (*outer, last), value in values.items():
        table = tables
        for key in outer:
            table = table.setdefault(key, {})
        table[last] = value
    return tables


def _with_section(text: str, header: str, values: Mapping[KeyPath, Any]) -> str:
    gap = "" if not text or text.endswith("\n\n") else "\n" if text.endswith("\n") else "\n\n"
    return text + gap + "".join(f"{line}\n" for line in (header, *_lines(values)))


def _into_section(text: str, section: Item, values: Mapping[KeyPath, Any]) -> list[_Splice]:
    last_of_its_name = {child.path[len(section.path)]: child for child in section.children}
    last = section.children[-1] if section.children else section
    splices = []
    for path, line in zip(values, _lines(values), strict=True):
        above = last_of_its_name.get(path[0], last)
        if above.span == (0, 0):
            splices.append((0, 0, f"{line}\n"))
            continue
        indent = text[_line_start(text, above.span.start) : above.span.start]
        line_end = _line_end(text, above.span.end)
        splices.append((line_end, line_end, f"\n{indent}{line}"))
    return splices


def _into_table(table: Item, values: Mapping[KeyPath, Any]) -> list[_Splice]:
    if not table.children:
        return [(*table.value, written(nested(values)))]
    begun = {child.path[len(table.path)] for child in table.children}
    dotted = {path: value for path, value in values.items() if path[0] in begun}
    tables = nested({path: value for path, value in values.items() if path not in dotted})
    pairs = _lines(dotted | {(key,): value for key, value in tables.items()})
    end = table.children[-1].span.end
    return [(end, end, "".join(f", {pair}" for pair in pairs))]


def _out_of_brackets(text: str, holder: Item, gone: set[Item]) -> list[_Splice]:
    """Remove children of an array or of a table in braces, each with one comma."""
    splices = []
    kept = [child for child in holder.children if child not in gone]
    if gone and not kept and "\n" not in text[slice(*holder.value)]:
        return [(holder.value.start + 1, holder.value.end - 1, "")]
    for child in gone:
        start, end = child.span
        comma = _comma_after(text, end)
        if comma is not None and "\n" in text[end:comma]:
            splices.append((comma, comma + 1, ""))
        elif comma is not None:
            end = comma + 1
        is_alone = not text[_line_start(text, start) : start].strip() and after_blanks(text, end) > _line_end(text, end)
        if is_alone:
            splices.append((*_whole_lines(text, Span(start, end)), ""))
        elif comma is None:
            splices.append((start, end, ""))
        else:
            splices.append((start, len(text) - len(text[end:].lstrip(" ")), ""))
    # A table may not end with a comma, and an array that did not still does not.
    last = holder.children[-1]
    if kept and last in gone and _comma_after(text, last.span.end) is None:
        comma = _comma_after(text, kept[-1].span.end)
        assert comma is not None
        behind = text[comma + 1 :].lstrip(" ")
        splices.append((comma, comma + 1 if behind.startswith("#") else len(text) - len(behind), ""))
    return splices


def _comma_after(text: str, position: int) -> int | None:
    position = after_blanks(text, position)
    return position if text.startswith(",", position) else None


def _line_start(text: str, position: int) -> int:
    return text.rfind("\n", 0, position) + 1


def _line_end(text: str, position: int) -> int:
    end = text.find("\n", position)
    return len(text) if end < 0 else end


def _whole_lines(text: str, span: Span) -> Span:
    return Span(_line_start(text, span.start), _line_end(text, span.end) + 1)


def _spliced(text: str, splices: Iterable[_Splice]) -> str:
    """Apply some replacements. Insertions at one place keep their order, and removals may overlap."""
    pieces, done = [], 0
    for start, end, new in sorted(splices, key=lambda splice: splice[:2]):
        pieces += [text[done:start], new]
        done = max(done, end)
    return "".join([*pieces, text[done:]])
