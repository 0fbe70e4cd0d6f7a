"""The report of a tuning, with a tuner in its page."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from ..document import Document
from ..tuning import TuningReport
from .model import LiveModel
from .reports import add_live


@dataclasses.dataclass(kw_only=True)
class LiveTuningReport(TuningReport):
    """A tuning whose page is a tuner. `live` is the model, or a sentence on why there is none."""

    live: LiveModel | str

    def lines(self) -> Iterator[str]:
        """Yield the lines of a tuning, and the reason if the page is an ordinary one."""
        yield from super().lines()
        if isinstance(self.live, str):
            yield self.live

    def scope(self) -> str:
        """Say that the verdict and the warnings are those of the saved gains."""
        return "" if isinstance(self.live, str) else "Saved tuning"

    def fill(self, page: Document) -> None:
        """Add the tuner, and then the saved tuning."""
        add_live(page, self.live, "The saved tuning", "gains")
        super().fill(page)
