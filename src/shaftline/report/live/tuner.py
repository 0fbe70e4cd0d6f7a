"""The report of a tuning, with a tuner in its page. It stands apart, so that a run need not import the tuning."""

import dataclasses

from ..tuning import TuningReport
from .reports import LiveReport


@dataclasses.dataclass(kw_only=True)
class LiveTuningReport(LiveReport, TuningReport):
    """A tuning whose page is a tuner."""

    SAVED = "tuning"
