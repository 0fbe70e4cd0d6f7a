"""Several results over each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from shaftline.measuring.comparison import Comparison
from shaftline.model.units import pretty_unit

from .layout import place_legend, sized
from .rows import note_events, plot_signal
from .signals import in_unit, main_signals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6
_STYLES = ("-", "--", "-.", ":")
"""A line that lies on another stays visible if it has another style."""


def draw_comparison(figure: Figure, comparison: Comparison, names: Sequence[str], unit: str | None) -> Figure:
    """Draw a panel for each signal, with a line for each result. With no names, take those that differ most."""
    names = names or _most_different(comparison)
    reference = next(iter(comparison.results.values()))
    rows = sized(figure, 0.6 + 2.0 * len(names)).subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(rows, names, strict=True):
        lines, shown = [], pretty_unit(unit or reference.unit(name))
        for number, result in enumerate(comparison.results.values()):
            style = _STYLES[number % len(_STYLES)]
            lines.append(plot_signal(axes, result.time, in_unit(result, name, unit), shown, style, linewidth=1.4))
        place_legend(figure, axes, lines, list(comparison.results))
        axes.set_title(name, loc="left", fontsize="medium", parse_math=False)
        axes.set_ylabel(shown or "–", parse_math=False)
        axes.grid(alpha=0.3)
        axes.margins(x=0)
    for run, result in comparison.results.items():
        note_events(rows[0], result.events, run)
    rows[-1].set_xlabel("time [s]")
    return figure


def _most_different(comparison: Comparison) -> list[str]:
    """Choose among the main signals. Of several that differ alike, as those of one shaft do, one is enough."""
    reference = next(iter(comparison.results.values()))
    main = set(main_signals({name: reference.unit(name) for name in comparison.signals}))
    chosen: dict[tuple[float, float], str] = {}
    for difference in comparison.differences:
        if difference.signal in main and difference.signal not in chosen.values():
            size = (abs(difference.largest), abs(float(reference[difference.signal].sum())))
            chosen.setdefault(size, difference.signal)
    return list(chosen.values())[:_MOST_PANELS]
