"""The text files of Modelica's tables: "#1", and then for each table `double name(rows,columns)` and its numbers."""

import re

from shaftline.model import ModelError

from ..options import Options, chosen_sheet
from .dialect import Plain

_DECLARATION = re.compile(r"^[ \t]*(double|float|int|char)[ \t]+(\w+)[ \t]*\( *(\d+)[ ,]+(\d+) *\)(.*)", re.MULTILINE)
_COMMENT = re.compile(r"#|//")
_HEAD_CHARACTERS = 100_000
"""The first declaration stands within these, even after long comments."""


def is_modelica(text: str) -> bool:
    """Tell whether a text begins as a Modelica table file does."""
    return bool(re.match(r"\s*#1(?!\d)", text) and _DECLARATION.search(text[:_HEAD_CHARACTERS]))


def plain_table(text: str, options: Options) -> Plain:
    """Return one of the file's tables. A row may go on over several lines, and a comment may hold its headings."""
    declarations = list(_DECLARATION.finditer(text))
    ends = [*(each.start() for each in declarations[1:]), len(text)]
    tables = {each[2]: (each, end) for each, end in zip(declarations, ends, strict=True) if each[1] != "char"}
    if not tables:
        raise ModelError("this Modelica file has no table of numbers")
    name = chosen_sheet(options.get("sheet"), list(tables), "table")
    declaration, end = tables[name]
    height, width = int(declaration[3]), int(declaration[4])
    above = text.count("\n", 0, declaration.start())
    lines = [""] * above
    count = 0
    open_row = 0  # the line on which the present row began, and to which all its numbers are moved
    for line in text[declaration.start(5) : end].split("\n"):
        content, *comment = _COMMENT.split(line, maxsplit=1)
        cells = [cell for cell in re.split(r"[\s,;]+", content) if cell]
        is_heading = comment and not cells and not count and re.search(r"[\[(]", comment[0])
        lines.append(f"# {comment[0].replace(',', ' ')}" if is_heading else "")
        in_row = count % max(width, 1)
        if not in_row:
            open_row = len(lines) - 1
        if in_row + len(cells) > width:
            raise ModelError(
                f"this row of the Modelica table {name} has more than {width} numbers", f"line {len(lines)}"
            )
        lines[open_row] += "".join(f" {cell}" for cell in cells)
        count += len(cells)
    if count != height * width:
        cause = f"the Modelica table {name} is declared with {height} rows of {width} numbers, but has {count} numbers"
        raise ModelError(f"{cause}. The file may be cut short", f"line {above + 1}")
    return Plain("\n".join(lines), " ", options.get("header"), ".")
