"""The command `study`."""

import sys
from typing import Annotated

import typer

from shaftline.model import ShaftlineError
from shaftline.runtime.files import PARTIAL

from .app import Debug, Folder, Overrides, Plugins, Source, app, folder_for, load, reporting, show_warnings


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
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Do the sweep, sensitivity, Taguchi, tolerance or optimisation study that [study] describes."""
    with reporting(context, debug, plugins):
        from shaftline.design import StudyError
        from shaftline.report.study import FILES

        loaded = load(scenario, overrides, plugins)
        folder = folder_for(loaded, out, "-study")
        try:
            found = loaded.study(folder, restart=restart, workers=workers, scheduler=scheduler)
        except StudyError as error:
            kept = "" if error.table is None else f". The runs are in {folder / (PARTIAL + FILES[0])}"
            raise ShaftlineError(f"{scenario}: {error}{kept}") from error
        except KeyboardInterrupt:
            print("The finished runs are saved, and the same command goes on from them.", file=sys.stderr)
            raise
        print(f"{loaded.title}\n{found}")
        if found.table.resumed:
            print(f"{found.table.resumed:,} of the {len(found.table):,} runs were saved by an earlier attempt")
        show_warnings(found.warnings)
        print(f"Wrote {folder / FILES[2]}, {FILES[0]} and {FILES[1]}")
