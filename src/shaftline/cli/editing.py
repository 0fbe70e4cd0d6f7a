"""The command `edit`."""

from pathlib import Path
from typing import Annotated

import typer

from shaftline.editor import launching

from .app import Debug, Plugins, app, reporting


@app.command()
def edit(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A scenario file. One that does not exist starts empty.")
    ],
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address of the page.")] = False,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Draw a scenario in your browser, and run, tune and export it there."""
    with reporting(context, debug, plugins):
        launching.edit(file, plugins=plugins or (), browser=not no_browser)
