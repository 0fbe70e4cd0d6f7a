"""The commands `linearize`, `tune`, `modes`, `study` and `compare`. Slow imports wait until a command runs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from shaftline.measuring import comparison
from shaftline.model import ModelError, ShaftlineError
from shaftline.report.comparison import ComparisonReport
from shaftline.report.protocol import PAGE_FILE, write
from shaftline.runtime.files import PARTIAL
from shaftline.scenario.assemble import parse_override
from shaftline.scenario.comparing import results_of
from shaftline.scenario.output import require_folder

from .app import (
    At,
    Debug,
    Folder,
    Libraries,
    ModelName,
    Overrides,
    Plugins,
    Source,
    app,
    folder_for,
    load,
    reporting,
    show,
)


@app.command(short_help="Write a scenario's linear model, with margins and plots.")
def linearize(
    context: typer.Context,
    scenario: Source,
    at: At = None,
    out: Folder = None,
    ignore_limits: Annotated[
        bool | None, typer.Option("--ignore-limits/--keep-limits", help="Treat limiters as inactive, or not.")
    ] = None,
    overrides: Overrides = None,
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Write the linear model between the signals of [interface], and its report."""
    with reporting(context, debug, plugins):
        from shaftline.scenario import linearizing

        loaded = load(scenario, overrides, plugins, model, libraries)
        folder = folder_for(loaded, out, "-linear")
        show(linearizing.linearize(loaded, folder, at, ignore_limits), folder)


@app.command(short_help="Find controller gains, and prove them.")
def tune(
    context: typer.Context,
    scenario: Source,
    out: Folder = None,
    live: Annotated[bool, typer.Option("--live", help="Make the report a tuner, with sliders for the gains.")] = False,
    overrides: Overrides = None,
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Find the controller gains that [tune] asks for, and prove them on the nonlinear model."""
    with reporting(context, debug, plugins):
        from shaftline.scenario import tuning
        from shaftline.tuning import TuningError

        loaded = load(scenario, overrides, plugins, model, libraries)
        folder = folder_for(loaded, out, "-tuned")
        try:
            show(tuning.tune(loaded, folder, True, live), folder)
        except TuningError as error:
            attempt = folder / (PARTIAL + PAGE_FILE)
            raise ShaftlineError(f"{scenario}: {error}. The best attempt is in {attempt}") from error


@app.command(short_help="Find resonances, critical speeds and vibratory torques.")
def modes(
    context: typer.Context,
    scenario: Source,
    at: At = None,
    out: Folder = None,
    overrides: Overrides = None,
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Write the natural frequencies and mode shapes; with [modes], also critical speeds and the forced response."""
    with reporting(context, debug, plugins):
        from shaftline.scenario import vibration

        loaded = load(scenario, overrides, plugins, model, libraries)
        folder = folder_for(loaded, out, "-modes")
        show(vibration.modes(loaded, folder, at), folder)


@app.command(short_help="Sweep, rank, tolerance or optimise a design.")
def study(
    context: typer.Context,
    scenario: Source,
    out: Folder = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The number of processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Discard the runs of an unfinished study.")] = False,
    overrides: Overrides = None,
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Do the sweep, sensitivity, Taguchi, tolerance or optimisation study that [study] describes."""
    with reporting(context, debug, plugins):
        from shaftline.design import StudyError
        from shaftline.report.study import TABLE_FILE
        from shaftline.scenario import studying

        loaded = load(scenario, overrides, plugins, model, libraries)
        folder = folder_for(loaded, out, "-study")
        try:
            show(studying.study(loaded, folder, restart, {"workers": workers, "scheduler": scheduler}), folder)
        except StudyError as error:
            kept = "" if error.table is None else f". The runs are in {folder / (PARTIAL + TABLE_FILE)}"
            raise ShaftlineError(f"{scenario}: {error}{kept}") from error
        except KeyboardInterrupt:
            print("The finished runs are saved, and the same command goes on from them.", file=sys.stderr)
            raise


@app.command(short_help="Overlay results, and list their differences.")
def compare(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(metavar="RUN...", help="Output folders of `run`, or scenarios. The first is the reference."),
    ],
    variants: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="NAME=VALUE", help="Also run the last scenario with this value changed."),
    ] = None,
    signals: Annotated[
        list[str] | None, typer.Option("--signal", metavar="NAME", help="A signal to compare; by default all.")
    ] = None,
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Fail if a signal differs by more of its peak than this, as in 0.1%."),
    ] = None,
    out: Folder = None,
    plugins: Plugins = None,
    model: ModelName = None,
    libraries: Libraries = None,
    debug: Debug = False,
) -> None:
    """Plot results over each other, and list how far each signal is from that of the first."""
    with reporting(context, debug, plugins):
        folder = require_folder(out or Path("out", "comparison"))
        changes = [dict([parse_override(text)]) for text in variants or ()]
        results = results_of(sources, changes, plugins or (), model, libraries or ())
        if len(results) < 2:
            raise ModelError("give at least two runs, or one scenario with --vary")
        report = ComparisonReport(comparison.compare(results, signals or None, tolerance=tolerance), title="Comparison")
        write(report, folder)
        show(report, folder)
    if tolerance is not None and not report.comparison.passed:
        raise typer.Exit(1)
