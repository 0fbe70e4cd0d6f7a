"""What all commands share. Exit codes: 0 for success, 1 when a simulation or a check fails, 2 for bad input."""

import atexit
import contextlib
import gc
import importlib.metadata
import io
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from shaftline.model import ModelError
from shaftline.model.errors import explanation, listing
from shaftline.model.external import COMMAND
from shaftline.report.protocol import Report
from shaftline.runtime.failures import SimulationWarning
from shaftline.scenario.assemble import parse_override
from shaftline.scenario.catalog import plugin_error
from shaftline.scenario.scenario import Scenario, load_scenario

from .terminal import PlainStream

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A Python file of your own components; it is run."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a value, as in engine.J=0.3 or simulate.stop=5."),
]
Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, the name of a shipped scenario, or a Modelica file.")
]
ModelName = Annotated[
    str | None, typer.Option("--model", metavar="NAME", help="Which model of a Modelica file, as in Drives.Test.")
]
Libraries = Annotated[
    list[Path] | None, typer.Option("--library", metavar="FOLDER", help="Further Modelica packages that it uses.")
]
Folder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The output folder; by default under out/.")]
At = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="The time of a snapshot, or 'steady'; by default as in [operating_point]."),
]


def load(
    source: str,
    overrides: list[str] | None,
    plugins: list[Path] | None,
    model: str | None = None,
    libraries: list[Path] | None = None,
) -> Scenario:
    """The scenario that a command's arguments describe."""
    changes = dict(map(parse_override, overrides or ()))
    return load_scenario(source, overrides=changes, plugins=plugins or (), model=model, libraries=libraries or ())


def folder_for(scenario: Scenario, out: Path | None, suffix: str = "") -> Path:
    """Where a command writes."""
    return out or Path("out", (scenario.name.strip(".") or "scenario") + suffix)


def show(report: Report, folder: Path) -> None:
    """Print a report's summary and warnings, and the names of its files, which are in `folder` already."""
    for line in report.lines():
        print(line)
    for warning in dict.fromkeys(report.warnings()):
        print(f"Warning: {warning}", file=sys.stderr)
    page, *others = report.file_names()
    print(f"Wrote {listing([str(folder / page), *others])}")


@contextlib.contextmanager
def reporting(context: typer.Context, debug: bool, plugins: list[Path] | None = None) -> Iterator[None]:
    """Turn an exception into one message and an exit code."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SimulationWarning)  # each command prints them, without a source line
            yield
    except KeyboardInterrupt as interrupt:
        print(f"Interrupted: {interrupt}" if interrupt.args else "Interrupted.", file=sys.stderr)
        raise typer.Exit(130) from None
    except BrokenPipeError:
        raise
    except Exception as raised:
        if debug or context.obj:
            import traceback

            traceback.print_exc()
        error = plugin_error(raised, plugins or ()) or raised
        print(f"Error: {explanation(error)}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, ModelError) else 1) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"shaftline {importlib.metadata.version('shaftline')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    debug: Debug = False,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Simulate drivelines, with exact friction."""
    context.obj = debug


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may lack some of the user's letters
    sys.stdout, sys.stderr = (stream and PlainStream(stream) for stream in (sys.stdout, sys.stderr))
    # Most of what a command allocates is modules, which no search for cycles can free, least of all the one at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    COMMAND.set()
    app(prog_name="shaftline")
