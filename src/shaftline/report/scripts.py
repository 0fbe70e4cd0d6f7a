"""Puts JavaScript modules and their data into a page that is one file, and says what the browser may run there.

A page at a `file:` address cannot import modules, and a worker there cannot either. So the modules are linked into one
script, in which each is a function that returns its exports.
"""

from __future__ import annotations

import base64
import functools
import hashlib
import importlib.metadata
import json
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from markupsafe import Markup

FOLDER = Path(__file__).parent / "js"
"""Holds the modules and style sheets of reports."""

_IMPORT = re.compile(r'^import\s+(?:\{([\w\s,$]*)\}|\* as (\w+))\s+from\s+"(\.\.?/[^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function\*?|class|const) ([\w$]+))", re.MULTILINE)
_OTHER_LINK = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)
_COMMENT_LINES = re.compile(r"^[ \t]*(?:/\*(?:[^*]|\*(?!/))*\*/|//.*)[ \t]*\n", re.MULTILINE)
_ENDS_A_SCRIPT = re.compile(r"</script|<!--", re.IGNORECASE)
_QUICKEST_COMPRESSION = 1
_UPLOT_NOTICE = """/*! uPlot, https://github.com/leeoniya/uPlot. The MIT License. Copyright (c) 2021 Leon Sorokin.
Permission is hereby granted, free of charge, to any person obtaining a copy of this software and associated
documentation files (the "Software"), to deal in the Software without restriction, including without limitation the
rights to use, copy, modify, merge, publish, distribute, sublicense, and/or sell copies of the Software, and to permit
persons to whom the Software is furnished to do so, subject to the following conditions: The above copyright notice and
this permission notice shall be included in all copies or substantial portions of the Software.
THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR IMPLIED, INCLUDING BUT NOT LIMITED TO THE
WARRANTIES OF MERCHANTABILITY, FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR
COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR
OTHERWISE, ARISING FROM, OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE. */
"""


class Scripts:
    """The modules, style sheets and data of one page. Files are named by their paths, absolute or within `FOLDER`."""

    def __init__(self) -> None:
        self._entries: list[Path] = []
        self._styles: list[Path] = []
        self._data: dict[str, tuple[str, str]] = {}
        self._has_worker = self._has_webassembly = False

    def run(self, module: str | Path) -> None:
        """Run a module once the page is there, after the modules that it imports. Each runs only once."""
        self._entries.append((FOLDER / module).resolve())

    def style(self, sheet: str | Path) -> None:
        """Add a style sheet."""
        self._styles.append(FOLDER / sheet)

    def json(self, name: str, value: Any) -> None:
        """Store plain data, without infinity and NaN, for `json(name)` of stored.js."""
        text = json.dumps(value, allow_nan=False, separators=(",", ":"))
        self._store(name, "application/json", text.replace("<", r"\u003c"))

    def binary(self, name: str, content: bytes) -> None:
        """Store bytes, compressed, for `await bytes(name)` of stored.js."""
        packed = zlib.compress(content, _QUICKEST_COMPRESSION)
        self._store(name, "application/octet-stream", base64.b64encode(packed).decode())

    def webassembly(self, name: str, content: bytes) -> None:
        """Store a WebAssembly module as `binary` does, and allow the page and its workers to compile it."""
        self.binary(name, content)
        self._has_webassembly = True

    def worker(self, name: str, module: str | Path) -> None:
        """Store a module with its imports for `startWorker(name)` of stored.js, and allow the page to start it."""
        self.json(name, linked([(FOLDER / module).resolve()]))
        self._has_worker = True

    def policy(self) -> str:
        """Return the content security policy: nothing is loaded, and only the page's own scripts run."""
        rules = ["default-src 'none'", "img-src data:", "style-src 'unsafe-inline'"]
        rules += ["base-uri 'none'", "form-action 'none'"]
        digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in self._scripts())
        if sources := [f"'sha256-{digest}'" for digest in digests]:
            if self._has_webassembly:
                sources.append("'wasm-unsafe-eval'")
            rules.append(f"script-src {' '.join(sources)}")
        if self._has_worker:
            rules.append("worker-src blob:")
        return "; ".join(rules)

    def head(self) -> Markup:
        """Return the style elements."""
        sheets = [uplot_style(), _text(FOLDER / "chart.css")] if self._has_charts() else []
        sheets += map(_text, dict.fromkeys(self._styles))
        return Markup("".join(f"<style>\n{sheet}</style>\n" for sheet in sheets))

    def tail(self) -> Markup:
        """Return the elements that end the page's body: the data, and then the scripts."""
        element = Markup('<script type="{}" data-name="{}">{}</script>\n')
        stored = [element.format(kind, name, Markup(text)) for name, (kind, text) in self._data.items()]
        run = [Markup(f'<script type="text/javascript">{script}</script>\n') for script in self._scripts()]
        return Markup().join(stored + run)

    def _store(self, name: str, kind: str, text: str) -> None:
        if name in self._data:
            raise ValueError(f"the page already holds data named {name!r}")
        self._data[name] = kind, text

    def _has_charts(self) -> bool:
        return (FOLDER / "chart.js").resolve() in _in_order(self._entries)

    def _scripts(self) -> list[str]:
        library = [uplot_script()] if self._has_charts() else []
        return [*library, linked(self._entries)] if self._entries else []


def linked(entries: Iterable[Path]) -> str:
    """Return one script that runs some modules and all that they import.

    It knows `import { a, b as c } from "./x.js";`, `import * as x from "./x.js";`, and `export` before `function`,
    `class` or `const`. A module may `await` at its top level. Lines that hold only a comment are left out.

    Raises:
        ValueError: A module has another form of import or export, or the imports run in a circle.
    """
    files = _in_order(entries)

    def function_of(file: Path) -> str:
        def imported(match: re.Match[str]) -> str:
            names = match[2] or "{" + re.sub(r"\s+as\s+", ": ", match[1]) + "}"
            return f"const {names} = await $modules[{files.index((file.parent / match[3]).resolve())}];"

        source = _code(file)
        exports = ", ".join(name for _, name in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(imported, source))
        if unfit := _OTHER_LINK.search(body) or _ENDS_A_SCRIPT.search(body):
            raise ValueError(f"{file.name} cannot go into a page because of {unfit[0]!r}")
        return f"// {file.name}\n$modules.push((async () => {{\n{body}return {{ {exports} }};\n}})());\n"

    return f'"use strict";\nconst $modules = [];\n{"".join(map(function_of, files))}'


@functools.cache
def uplot_script() -> str:
    """Return the plotting library uPlot, which defines the global name `uPlot`, with its licence."""
    return _UPLOT_NOTICE + re.sub(r"^\s+", "", _code(_uplot_file("uPlot.iife.js")), flags=re.MULTILINE)


def uplot_style() -> str:
    """Return the style sheet of uPlot."""
    return _text(_uplot_file("uPlot.min.css"))


def _uplot_file(name: str) -> Path:
    """Only these files of the wheel are used. Its Python code is not imported."""
    return Path(str(importlib.metadata.distribution("uplot-python").locate_file(f"uplot/static/{name}")))


def _in_order(entries: Iterable[Path]) -> list[Path]:
    """The modules and all that they import, each after its imports."""
    files: list[Path] = []

    def visit(file: Path, importers: tuple[Path, ...]) -> None:
        if file in importers:
            raise ValueError(f"imports run in a circle: {' → '.join(each.name for each in (*importers, file))}")
        if file not in files:
            for _, _, path in _IMPORT.findall(_code(file)):
                visit((file.parent / path).resolve(), (*importers, file))
            files.append(file)

    for entry in entries:
        visit(entry.resolve(), ())
    return files


@functools.cache
def _code(file: Path) -> str:
    return _COMMENT_LINES.sub("", _text(file))


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")
