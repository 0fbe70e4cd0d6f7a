"""Signals against time, or against another signal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from shaftline.model import units
from shaftline.model.system import inside
from shaftline.model.types import Array
from shaftline.model.units import pretty_unit
from shaftline.runtime.result import Result

from .layout import LEGEND_ROWS, PAGE_WIDTH, GivenAxes, legend_columns, place_legend, sized
from .rows import EVENT_LINE, ROWS_OF_LINES, Rows, note_events, plot_signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_MARKED_EVENTS = 40
_MOST_UNNAMED = 24
_DIGIT, _TITLE = 0.089, 0.28
"""In inches: the width of a tick label's digit, and the room for a title."""


class Panel(NamedTuple):
    """Signals that share an axis, and the unit to show them in, if not SI. `against` replaces the time."""

    names: Sequence[str]
    unit: str | None = None
    title: str = ""
    against: str | None = None
    against_unit: str | None = None
    labels: Sequence[str] = ()
    """The legend's words for each signal, in place of its name."""
    draw: Callable[[Any, Result], None] | None = None
    """Fills the axes itself."""


def panels(result: Result, names: Sequence[str | Sequence[str]], unit: str | None = None) -> list[Panel]:
    """A panel for each list of names, and one for each unit among the single names."""
    if not names:
        names = main_signals({name: result.unit(name) for name in result})
    by_unit: dict[str, list[str]] = {}
    found: list[Panel] = []
    for name in names:
        if not isinstance(name, str):
            found.append(Panel(name, unit))
        elif group := by_unit.get(key := result.unit(name) or name):
            group.append(name)
        else:
            found.append(Panel(by_unit.setdefault(key, [name]), unit))
    return found


def main_signals(signal_units: dict[str, str]) -> list[str]:
    """All signals if they are few. Otherwise the speeds, torques, forces and currents of the top-level parts."""
    if len(signal_units) <= _MOST_UNNAMED:
        return list(signal_units)
    shallow = [name for name in signal_units if name.count(".") <= 1 and not name.startswith("energy.")]
    main = [name for name in signal_units if name.rpartition(".")[2] in ("w", "v", "tau", "f", "i")]
    # A part that gives its speed or its load another name is known by the units.
    shown = {name.rpartition(".")[0] for name in main}
    others = (name for name in shallow if name.rpartition(".")[0] not in shown)
    main += [name for name in others if signal_units[name] in ("rad/s", "m/s", "N*m", "N", "A") and name not in main]
    main = [name for name in main if name in shallow] or main
    return (main or shallow or list(signal_units))[:_MOST_UNNAMED]


def draw_result(
    figure: Figure, result: Result, names: Sequence[str | Sequence[str]], unit: str | None, label: str
) -> Figure:
    """Draw the plot of `Result.plot`."""
    found = panels(result, names, unit)
    if isinstance(figure, GivenAxes) and len(figure.axes) == 1:
        found = [Panel([name for panel in found for name in panel.names], unit)]
    if label not in ("", None):
        found = [panel._replace(labels=[f"{label}: {name}" for name in panel.names]) for panel in found]
    return draw(figure, result, found)


def draw_for_page(figure: Figure, result: Result, panels: Sequence[Panel]) -> Figure:
    """Draw the panels with a layout that is fixed, and so quicker to save."""
    draw(figure, result, panels)
    if not any(panel.draw for panel in panels):
        _set_margins(figure)
    return figure


def draw(figure: Figure, result: Result, panels: Sequence[Panel]) -> Figure:
    """Fill a figure with the panels, one above the other. Thin vertical lines mark the events."""
    heights = [3.2 if panel.draw else 4.2 if panel.against else 2.3 for panel in panels]
    legend = max((legend_width(panel.labels or panel.names) for panel in panels), default=0)
    sized(figure, 0.6 + sum(heights), max(PAGE_WIDTH, 6.3 + legend))
    rows = figure.subplots(len(panels), 1, height_ratios=heights, squeeze=False)[:, 0]
    timed = [axes for axes, panel in zip(rows, panels, strict=True) if not (panel.against or panel.draw)]
    for axes in () if isinstance(figure, GivenAxes) else timed[1:]:
        axes.sharex(timed[0])
    if timed:
        note_events(timed[0], result.events)
    for axes, panel, below in zip(rows, panels, [*panels[1:], None], strict=True):
        if panel.draw:
            panel.draw(axes, result)
            continue
        x = in_unit(result, panel.against, panel.against_unit) if panel.against else result.time
        shown = list(dict.fromkeys(pretty_unit(panel.unit or result.unit(name)) for name in panel.names))
        shown = _with_earlier_units(axes, shown)
        lines, labels = [], []
        for number, name in enumerate(panel.names):
            style = ("-", "--", ":")[number // 10 % 3]
            y = in_unit(result, name, panel.unit)
            own_unit = pretty_unit(panel.unit or result.unit(name))
            if panel.against:
                lines += axes.plot(x, y, style, linewidth=1.4)
                ROWS_OF_LINES[lines[-1]] = Rows(x, y, own_unit)
            else:
                lines.append(plot_signal(axes, x, y, own_unit, style, linewidth=1.4))
            label = panel.labels[number] if panel.labels else name
            labels.append(f"{label} [{own_unit or '–'}]" if len(shown) > 1 else label)
        for event in result.events if len(result.events) <= MOST_MARKED_EVENTS and not panel.against else ():
            axes.axvline(event.time, color="0.75", linewidth=0.6, zorder=0, label=EVENT_LINE)
        axes.set_ylabel(", ".join(unit or "–" for unit in shown), parse_math=False)
        axes.set_title(panel.title, loc="left", fontsize="medium", parse_math=False)
        place_legend(figure, axes, lines, labels)
        axes.grid(alpha=0.3, axis="both" if panel.against else "y")
        if panel.against:
            unit = pretty_unit(panel.against_unit or result.unit(panel.against)) or "–"
            axes.set_xlabel(f"{panel.against} [{unit}]", parse_math=False)
            continue
        axes.margins(x=0)
        if below is None or below.against or below.draw:
            axes.set_xlabel("time [s]")
    return figure


def _with_earlier_units(axes: Any, shown: list[str]) -> list[str]:
    """Add the units of what the axes hold already. If those differ, the earlier lines get theirs into the legend."""
    lines = axes.get_legend_handles_labels()[0]
    if not (lines and axes.get_ylabel()):
        return shown
    earlier = ["" if unit == "–" else unit for unit in axes.get_ylabel().split(", ")]
    every = list(dict.fromkeys([*earlier, *shown]))
    if len(earlier) == 1 and len(every) > 1:
        for line in lines:
            line.set_label(f"{line.get_label()} [{earlier[0] or '–'}]")
    return every


def legend_width(labels: Sequence[str]) -> float:
    """In inches, roughly."""
    return legend_columns(labels) * (0.65 + 0.072 * max(map(len, labels), default=0))


def in_unit(result: Result, name: str, unit: str | None) -> Array:
    """A signal converted from SI."""
    if unit is None:
        return result[name]
    own = result.unit(name)
    with inside(name):
        zero, factor = units.scale(unit, own)
    return (result[name] - zero) / factor


def _set_margins(figure: Figure) -> None:
    """Lay out a column of plots by the lengths of their labels.

    Matplotlib's own layout takes longer than most runs, so it is left only the unusual ones.
    """
    width, height = figure.get_size_inches()
    formatters = {axes: axes.yaxis.get_major_formatter() for axes in figure.axes}
    ticks = [text for axes, formatter in formatters.items() for text in formatter.format_ticks([*axes.get_yticks()])]
    legends = [[text.get_text() for text in legend.texts] for axes in figure.axes if (legend := axes.get_legend())]
    left = 0.42 + _DIGIT * max(map(len, ticks))
    right = max(map(legend_width, legends))
    crowded = left + right > width / 2 or max(map(len, legends)) > LEGEND_ROWS
    if crowded or any(formatter.get_offset() for formatter in formatters.values()):
        return
    figure.set_layout_engine(None)
    span, below = width - left - right, [0.52 if axes.get_xlabel() else 0.3 for axes in figure.axes]
    shares = [axes.get_position().height for axes in figure.axes]
    room, top = height - sum(below) - _TITLE * len(below), height
    for axes, share, margin in zip(figure.axes, shares, below, strict=True):
        tall = room * share / sum(shares)
        top -= _TITLE + tall + margin
        axes.set_position((left / width, (top + margin) / height, span / width, tall / height))
        axes.yaxis.set_label_coords((0.24 - left) / span, 0.5)
        axes.set_title(axes.get_title("left"), loc="left", y=1, fontsize="medium")  # spares a search for its place
