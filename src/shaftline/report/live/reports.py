"""The report of a run with the model in it. Without scripts it reads as the ordinary one."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import ClassVar

from markupsafe import Markup

from shaftline.model.errors import listing

from ..document import Document
from ..protocol import Report
from ..run import RunReport
from .model import LiveModel


def why_not_live(fmus: Sequence[str]) -> str:
    """Say why a model with these imported FMUs gets an ordinary report."""
    held = f"the imported FMU{'s' if len(fmus) > 1 else ''} {listing(fmus)}"
    return f"This page has no sliders, because the model holds {held}, and a browser cannot run an FMU's machine code."


@dataclasses.dataclass(kw_only=True)
class LiveReport(Report):
    """Puts sliders above the page of the next base class. `live` is the model, or a sentence on why there is none."""

    SAVED: ClassVar[str]
    """What the saved results are of."""

    live: LiveModel | str

    def lines(self) -> Iterator[str]:
        """Yield the usual lines, and the reason if the page is an ordinary one."""
        yield from super().lines()  # type: ignore[safe-super]
        if isinstance(self.live, str):
            yield self.live

    def warnings(self) -> list[str]:
        """Return the usual warnings, and those about the sliders."""
        usual = super().warnings()  # type: ignore[safe-super]
        return [*usual, *(() if isinstance(self.live, str) else self.live.warnings)]

    def scope(self) -> str:
        """Say that the verdict and the warnings belong to the saved values."""
        return "" if isinstance(self.live, str) else f"Saved {self.SAVED}"

    def fill(self, page: Document) -> None:
        """Add the sliders and their plots, and then the saved results."""
        if isinstance(self.live, str):
            page.banner("warning", self.live)
        else:
            self.live.store(page.scripts)
            page.scripts.style("live/live.css")
            page.scripts.run("live/main.js")
            page.markup(Markup(Path(__file__).with_name("live.html").read_text("utf-8")))
            page.markup(Markup('<h2 class="live-saved">The saved {}</h2>').format(self.SAVED))
            page.text("All that follows belongs to the saved values. The sliders do not change it.", small=True)
        super().fill(page)  # type: ignore[safe-super]


@dataclasses.dataclass(kw_only=True)
class LiveRunReport(LiveReport, RunReport):
    """A run whose page runs it again with other values."""

    SAVED = "run"
