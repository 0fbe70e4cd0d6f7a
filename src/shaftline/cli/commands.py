"""The commands `run`, `export`, `list` and `new`."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from shaftline import fmi
from shaftline.embedded.exporting import export_c
from shaftline.fmi.binaries import choose_platforms
from shaftline.fmi.ssp import SUFFIXES
from shaftline.model.errors import ModelError, listing
from shaftline.model.system import inside
from shaftline.modelica.writing.exporting import export_modelica, notes_in
from shaftline.report.run import TABLE_FILE
from shaftline.runtime.failures import SimulationError, SimulationInterrupt
from shaftline.runtime.files import PARTIAL
from shaftline.scenario.assemble import parse_override
from shaftline.scenario.catalog import component_types, find_type
from shaftline.scenario.parts import make_component
from shaftline.scenario.running import run_scenario
from shaftline.scenario.scenario import new_scenario

from .app import Debug, Folder, Libraries, ModelName, Overrides, Plugins, Source, app, folder_for, load, reporting, show
from .listing import describe


@app.command()
def run(
    context: typer.Context,
    scenario: Source,
    out: Folder = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="mat|mdf", help="Also write the result in Dymola's layout, or as ASAM MDF."),
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Put the model into the report, with sliders.")] = False,
    overrides: Overrides = None,
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Simulate a scenario, and write its results and report."""
    with reporting(context, debug, plugins):
        loaded = load(scenario, overrides, plugins, model, libraries)
        folder = folder_for(loaded, out)
        try:
            report = run_scenario(loaded, folder, True, formats or (), live)
        except (SimulationError, SimulationInterrupt) as error:
            kept = "" if error.result is None else f". The results so far are in {folder / (PARTIAL + TABLE_FILE)}"
            raise type(error)(f"{scenario}: {error}{kept}") from error
        show(report, folder)
    if failed := sum(not check.passed for check in report.checks):
        print(f"{failed} of {len(report.checks)} checks failed", file=sys.stderr)
        raise typer.Exit(1)


@app.command()
def export(
    context: typer.Context,
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario, or a component type such as controllers.PI.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The .fmu, .ssp, .c or .mo file to write; by default SCENARIO.fmu."),
    ] = None,
    part: Annotated[str | None, typer.Option(metavar="NAME", help="Write only this part of the scenario.")] = None,
    precision: Annotated[
        Literal["float", "double"], typer.Option(metavar="float|double", help="The type of the numbers in C code.")
    ] = "double",
    version: Annotated[
        Literal["2", "3", "2.0", "3.0"], typer.Option("--fmi", metavar="2|3", help="The version of FMI.")
    ] = "2",
    platforms: Annotated[
        list[str] | None,
        typer.Option(
            "--platform", metavar="NAME", help="linux, linux-arm64, windows, macos or all; by default this one."
        ),
    ] = None,
    overrides: Overrides = None,
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Write an FMU that needs no Python, a system of FMUs, a sampled controller as plain C, or a Modelica model."""
    with reporting(context, debug, plugins):
        changes, types = dict(map(parse_override, overrides or ())), component_types(plugins or ())
        with inside("--platform"):
            chosen = choose_platforms(platforms)
        options: dict[str, Any] = {"fmi": int(version[0]), "platforms": chosen}
        if source in types and part is not None:
            raise ModelError("this picks a part of a scenario, but a component type was given", "--part")
        if source in types:
            settings = {key[9:]: changes.pop(key) for key in list(changes) if key.startswith("simulate.")}
            with inside(source):
                component = make_component(changes | {"type": source}, types, lambda _: Path())
            if out is not None and out.suffix.lower() == ".c":
                with inside(source):
                    path = export_c(component, out, precision=precision)
            elif out is not None and out.suffix.lower() == ".mo":
                with inside(source):
                    path = export_modelica(component, out, **settings)
            else:
                path = fmi.export(component, out or f"{source.rpartition('.')[2]}.fmu", **options, **settings)
        else:
            if (
                not os.path.exists(source)
                and not source.lower().endswith((".toml", ".mo", *SUFFIXES))
                and "." in source
            ):
                find_type(source, types)
            scenario = load(source, overrides, plugins, model, libraries)
            path = scenario.export(out or f"{part or scenario.name}.fmu", part=part, precision=precision, **options)
        contents = {
            ".c": f"C99 in {precision}, with {path.with_suffix('.h').name}",
            ".mo": "Modelica, for version 4.0 of the Modelica Standard Library",
            ".ssp": f"SSP 1.0, with its own FMU in FMI {version[0]}.0 for {listing(chosen)}",
            ".fmu": f"FMI {version[0]}.0, Model Exchange and Co-Simulation, for {listing(chosen)}",
        }
        print(f"Wrote {path}: {contents[path.suffix.lower()]}")
        for note in notes_in(path) if path.suffix.lower() == ".mo" else ():
            print(note)


@app.command("list")
def list_(
    context: typer.Context,
    name: Annotated[
        str,
        typer.Argument(metavar="[NAME]", help="'scenarios', 'components', a library, a type, a scenario or an FMU."),
    ] = "",
    model: ModelName = None,
    libraries: Libraries = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """List the scenarios and component types, or show one in full."""
    with reporting(context, debug, plugins):
        print(describe(name, plugins or [], model, libraries))


@app.command()
def new(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to write.")],
    template: Annotated[str, typer.Option("--from", metavar="SCENARIO", help="What to copy.")] = "clutch_engagement",
    debug: Debug = False,
) -> None:
    """Write a working scenario to start from."""
    with reporting(context, debug):
        path = new_scenario(file, template)
        print(f"Wrote {path}. Run it with: shaftline run {path}")
