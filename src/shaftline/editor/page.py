"""The editor's page, which is one piece with its scripts and its palette."""

from pathlib import Path

import jinja2

from shaftline.report import schematic
from shaftline.report.scripts import Scripts

from .drawing import palette
from .session import Session

_FOLDER = Path(__file__).parent


def page_of(session: Session) -> str:
    """Return the HTML."""
    scripts = Scripts()
    scripts.run(_FOLDER / "js" / "editor.js")
    scripts.style(_FOLDER / "js" / "editor.css")
    scripts.json("palette", palette(session.types))
    template = jinja2.Environment(autoescape=True).from_string((_FOLDER / "page.html").read_text("utf-8"))
    return template.render(path=session.document.path, scripts=scripts, schematic_style=schematic.style_sheet())
