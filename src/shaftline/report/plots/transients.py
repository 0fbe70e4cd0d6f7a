"""The transients of a tuned loop, over those with the earlier gains."""

from __future__ import annotations

from typing import TYPE_CHECKING

from shaftline.model.units import pretty_unit
from shaftline.runtime.result import Result
from shaftline.tuning import Tuning
from shaftline.tuning.tuner import tuned_loops

from .layout import sized
from .rows import note_events, plot_signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_transients(figure: Figure, tuning: Tuning, after: Result, before: Result | None) -> Figure:
    """Draw a panel for each measurement, with its set point, and one for each actuator."""
    loops = tuned_loops(tuning)
    goals = {loop.measured: loop.setpoint for loop in reversed(loops)}
    names = list(dict.fromkeys([*goals, *(name for loop in loops for name in loop.actuators)]))
    names = [name for name in names if name in after and name not in goals.values()]
    sized(figure, 0.5 + 1.8 * len(names))
    for axes, name in zip(figure.subplots(len(names), sharex=True, squeeze=False)[:, 0], names, strict=True):
        unit = pretty_unit(after.unit(name))
        if goals.get(name) in after:
            plot_signal(axes, after.time, after[goals[name]], unit, "k:", linewidth=1, label="set point")
        plot_signal(axes, after.time, after[name], unit, color="C1", label="after", zorder=3)
        limits = axes.get_ylim()
        if before is not None:
            plot_signal(axes, before.time, before[name], unit, color="C0", linewidth=2.5, alpha=0.6, label="before")
            if not tuning.before.stable:  # its growth would flatten all else
                axes.set_ylim(limits)
        axes.set_title(name, loc="left", fontsize="medium", parse_math=False)
        axes.set_ylabel(unit or "–", parse_math=False)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small", frameon=False)
        axes.grid(alpha=0.3)
        axes.margins(x=0)
    note_events(figure.axes[0], after.events, "" if before is None else "after")
    figure.axes[-1].set_xlabel("time [s]")
    return figure
