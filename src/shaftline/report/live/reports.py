"""The report of a run with the model in it. Without scripts it reads as the ordinary one."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

from markupsafe import Markup

from shaftline.model.errors import listing

from ..document import Document
from ..run import RunReport
from .model import LiveModel


def why_not_live(fmus: Sequence[str]) -> str:
    """Say why a model with these imported FMUs gets an ordinary report."""
    held = f"the imported FMU{'s' if len(fmus) > 1 else ''} {listing(fmus)}"
    return f"This page has no sliders, because the model holds {held}, and a browser cannot run an FMU's machine code."


@dataclasses.dataclass(kw_only=True)
class LiveRunReport(RunReport):
    """A run whose page runs it again with other values. `live` is the model, or a sentence on why there is none."""

    live: LiveModel | str

    def lines(self) -> Iterator[str]:
        """Yield the lines of a run, and the reason if the page is an ordinary one."""
        yield from super().lines()
        if isinstance(self.live, str):
            yield self.live

    def scope(self) -> str:
        """Say that the verdict and the warnings are those of the saved values."""
        return "" if isinstance(self.live, str) else "Saved run"

    def fill(self, page: Document) -> None:
        """Add the sliders and their plots, and then the saved run."""
        add_live(page, self.live, "The saved run", "values")
        super().fill(page)


def add_live(page: Document, live: LiveModel | str, heading: str, what_changes: str) -> None:
    """Add the sliders and their plots, and a `heading` over the saved results; or say why there are no sliders."""
    if isinstance(live, str):
        page.banner("warning", live)
        return
    live.store(page.scripts)
    page.scripts.style("live/live.css")
    page.scripts.run("live/main.js")
    page.markup(Markup(Path(__file__).with_name("live.html").read_text("utf-8")))
    page.markup(
        Markup('<h2 class="live-saved">{}</h2><p class="note">All that follows belongs to the saved {}. {}</p>').format(
            heading, what_changes, "The sliders do not change it."
        )
    )
