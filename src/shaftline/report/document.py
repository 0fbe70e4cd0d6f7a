"""A self-contained HTML page of headings, text, tables and figures. The template escapes all text."""

from __future__ import annotations

import base64
import contextlib
import importlib.metadata
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from shaftline.runtime.escaping import xml_text

from .charts import store_charts
from .scripts import Scripts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 300
"""Of one table. The files beside the page hold all rows."""
_MOST_TABLE_ROWS_IN_A_CELL = 6

Cell: TypeAlias = str | float | bool | tuple[Any, ...] | None
"""A bool shows as pass or FAIL, a tuple as the rows of a table parameter, and None as an empty cell."""


class Document:
    """A page that is put together from the top down. `footnote` stands in its footer.

    `scripts` takes its modules, style sheets and data. A fragment for a notebook has none of them.
    """

    def __init__(self, title: str, description: str = "") -> None:
        self._title, self._description = title, description
        self._blocks: list[dict[str, Any]] = []
        self.footnote = ""
        self.scripts = Scripts()

    def heading(self, text: str) -> None:
        """Begin a section."""
        self._add("heading", text=text)

    def text(self, text: str, *, small: bool = False) -> None:
        """Add a paragraph, unless the text is empty."""
        if text:
            self._add("text", text=text, style="note" if small else "")

    def banner(self, kind: Literal["pass", "fail", "warning"], text: str) -> None:
        """Add a coloured verdict."""
        self._add("text", text=text, style=f"banner {kind}")

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        *,
        total: Sequence[Cell] = (),
        right_aligned: Collection[int] = (),
    ) -> None:
        """Add a table, with a last row `total` if one is given.

        Columns with numbers are aligned to the right, and so are those whose index is in `right_aligned`.
        """
        every = list(rows)
        columns = [
            (name, i in right_aligned or any(not isinstance(row[i], str | bool | None) for row in every))
            for i, name in enumerate(header)
        ]
        self._add("table", columns=columns, rows=every[:MOST_ROWS], total=total)
        if len(every) > MOST_ROWS:
            self.text(f"These are the first {MOST_ROWS} of {len(every)}.", small=True)

    def figure(self, figure: Figure, shows: str, *, zooms: bool = True) -> None:
        """Add a plot, and the words that stand in for it. Where scripts run, those of its panels zoom that can."""
        address, name = embedded(figure), f"figure {len(self._blocks)}"
        has_charts = zooms and store_charts(figure, self.scripts, name)
        self._add("figure", address=address, shows=shows, charts=name if has_charts else "")

    def markup(self, markup: str) -> None:
        """Add elements for a script to work on. They must be a `markupsafe.Markup`, or they show as text."""
        self._add("markup", markup=markup)

    @contextlib.contextmanager
    def folded(self, summary: str, *, is_open: bool = False) -> Iterator[None]:
        """Put what the block adds behind a line that the reader can click."""
        self._add("fold", summary=summary, is_open=is_open)
        yield
        self._add("end of fold")

    def html(self, *, as_fragment: bool = False) -> str:
        """Return the finished page; or a fragment for a notebook, whose styles touch nothing around it."""
        import jinja2

        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        environment.filters["number"] = _number
        return environment.get_template("page.html").render(
            title=self._title,
            description=self._description,
            blocks=self._blocks,
            as_fragment=as_fragment,
            footnote=self.footnote,
            scripts=self.scripts,
            version=importlib.metadata.version("shaftline"),
        )

    def _add(self, kind: str, **content: Any) -> None:
        self._blocks.append({"kind": kind, **content})


def blank_figure() -> Figure:
    """Return a figure for a page. Unlike one of pyplot's, it opens no window and needs no closing."""
    from matplotlib.figure import Figure

    return Figure()


def embedded(figure: Figure) -> str:
    """Return the address of an image that holds its own data."""
    import matplotlib
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.text import Text

    for label in figure.findobj(Text):
        text = xml_text(label.get_text())
        formula = label.get_parse_math() and not text.startswith(r"$\mathdefault")  # as on a logarithmic axis
        label.set_text(re.sub(r"(?<!\\)\$", r"\\$", text) if formula else text)
    image, canvas, dpi = io.StringIO(), figure.canvas, figure.dpi
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "shaftline"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        svg_canvas: Any = FigureCanvasSVG(figure)
        svg_canvas.print_svg(image, metadata={"Date": None})  # `savefig` would draw it twice
    figure.set_canvas(canvas)
    figure.set_dpi(dpi)
    return f"data:image/svg+xml;base64,{base64.b64encode(xml_text(image.getvalue()).encode()).decode()}"


def _number(value: Any) -> str:
    if value is None:
        return ""
    if not isinstance(value, tuple):
        return f"{value + 0.0:.6g}"  # adding zero turns -0 into 0
    if len(value) == 1:  # a table with one row is a constant
        return _number(value[0][1])
    rows = [f"[{', '.join(f'{cell:.6g}' for cell in row)}]" for row in value[:_MOST_TABLE_ROWS_IN_A_CELL]]
    if len(value) > len(rows):
        rows.append(f"… {len(value)} rows")
    return ", ".join(rows)
