"""The command `fit`: a scenario's [fit] section, or one of the bench tests."""

import contextlib
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from shaftline import bench
from shaftline.bench.verdicts import judge_in_units
from shaftline.model import ModelError
from shaftline.model.system import inside
from shaftline.model.units import unit_of
from shaftline.report.fit import FitReport
from shaftline.report.protocol import write
from shaftline.scenario.assemble import parse_override
from shaftline.scenario.fitting import fit_scenario
from shaftline.scenario.output import require_folder
from shaftline.scenario.scenario import load_scenario
from shaftline.tables.table import refuse_unread_unit

from .app import Debug, Folder, Libraries, ModelName, Overrides, Plugins, Source, app, folder_for, reporting, show
from .columns import Columns, Read, Since, Units, Until, hinting, pick, read_options, window


class _Tests(TyperGroup):
    """Takes a first word that names no test for a scenario."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        known = not args or args[0] in (*self.commands, "--help")
        return super().parse_args(ctx, args if known else ["scenario", *args])


tests = typer.Typer(cls=_Tests, no_args_is_help=True, rich_markup_mode=None, subcommand_metavar="SCENARIO | TEST FILE")
app.add_typer(tests, name="fit", help="Fit a scenario, or the model of a bench test, to measured data.")

File = Annotated[
    Path, typer.Argument(metavar="FILE", help="The measurements: CSV or other text, xlsx, MATLAB, MDF or TDMS.")
]
Limits = Annotated[
    list[str] | None, typer.Option("--spec", metavar="NAME=LOW..HIGH", help="Limits on a value, as in H2=24..50.")
]
Stop = Annotated[
    str | None,
    typer.Option(metavar="ANGLE", help="The twist at the stop, as in 7deg; by default it is found. inf for none."),
]
_TWIST = {"angle": "rad", "torque": "N*m"}


def _specification(limits: Iterable[str] | None) -> dict[str, list[str | None]]:
    specification = {}
    for text in limits or ():
        if not (match := re.fullmatch(r"([^=]+)=(.*?)\.\.(.*)", text)):
            raise ModelError("write it as name=low..high, such as H2=24..50 or H2=24..", f"--spec {text}")
        specification[match[1].strip()] = [limit.strip() or None for limit in match.group(2, 3)]
    return specification


@contextlib.contextmanager
def _test(context: typer.Context, file: Path) -> Iterator[list[bench.Fit]]:
    """What the tests share: the errors, and the verdicts, files and exit code of the fit that is put into the list."""
    options = context.params
    made: list[bench.Fit] = []
    with reporting(context, options["debug"]), hinting():
        folder = require_folder(options["out"] or Path("out", f"{file.stem.strip('.')}-{context.info_name}"))
        specification = _specification(options["limits"])
        yield made
        with inside("--spec"):
            fit = made[0].judge(specification)
        is_of_several_files = context.info_name == "sine" and "corner" in fit.values
        if not is_of_several_files:
            fit.title += f": {file.name}"
        report = FitReport(fit, title=fit.title)
        write(report, folder)
        show(report, folder)
    if not fit.passed:
        raise typer.Exit(1)


@tests.command()
def scenario(
    context: typer.Context,
    scenario: Source,
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="The measurements, in place of [fit] data.")] = None,
    out: Folder = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
    model: ModelName = None,
    libraries: Libraries = None,
    debug: Debug = False,
) -> None:
    """Parameters and start values, as [fit] asks. The word 'scenario' may be left out."""
    with reporting(context, debug, plugins):
        changes = dict(map(parse_override, overrides or ())) | ({"fit.data.file": str(data)} if data else {})
        loaded = load_scenario(
            scenario, overrides=changes, plugins=plugins or (), model=model, libraries=libraries or ()
        )
        folder = folder_for(loaded, out, "-fit")
        show(fit_scenario(loaded, folder), folder)


@tests.command()
def stiffness(
    context: typer.Context, file: File, stop: Stop = None,
    diameter: Annotated[str | None, typer.Option(metavar="LENGTH", help="The bar's, as in 6.8mm.")] = None,
    length: Annotated[str | None, typer.Option("--length", metavar="LENGTH", help="With it, G is found.")] = None,
    columns: Columns = None, units: Units = None, read: Read = None, limits: Limits = None, out: Folder = None,
    debug: Debug = False,
) -> None:  # fmt: skip
    """Torsional stiffness through the origin. Columns: angle, torque."""
    with _test(context, file) as made:
        table = pick(file, _TWIST, columns, units, read)
        made.append(bench.fit_stiffness(table[1], table[2], stop=stop, diameter=diameter, length=length))


@tests.command()
def damper(
    context: typer.Context, file: File, stages: Annotated[int, typer.Option(help="The number of stages.")] = 2,
    stop: Stop = None, columns: Columns = None, units: Units = None, read: Read = None, limits: Limits = None,
    out: Folder = None, debug: Debug = False,
) -> None:  # fmt: skip
    """A clutch damper's rates and hysteresis. Columns: angle, torque."""
    with _test(context, file) as made:
        table = pick(file, _TWIST, columns, units, read)
        made.append(bench.fit_damper(table[1], table[2], stages=stages, stop=stop))


@tests.command()
def step(
    context: typer.Context, file: File, since: Since = None, until: Until = None, columns: Columns = None,
    units: Units = None, read: Read = None, limits: Limits = None, out: Folder = None, debug: Debug = False,
) -> None:  # fmt: skip
    """A time constant. Columns: time, input (optional), output."""
    with _test(context, file) as made:
        table = pick(file, {"time": "s", "input?": "", "output": ""}, columns, units, read)
        time, *inputs, output = window(table, since, until)
        labels = {"unit": table.unit(len(table.names)), "input_unit": table.unit(2)}
        made.append(bench.fit_step(time, output, *inputs, **labels))


@tests.command()
def sine(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One file for each frequency.")],
    since: Since = None, until: Until = None, columns: Columns = None, units: Units = None, read: Read = None,
    limits: Limits = None, out: Folder = None, debug: Debug = False,
) -> None:  # fmt: skip
    """Gain and phase; from several files, a lag. Columns: time, input, output."""
    with _test(context, files[0]) as made:
        fits = []
        for file in files:
            table = pick(file, {"time": "s", "input": "", "output": ""}, columns, units, read)
            with inside(str(file)):
                fits.append(bench.fit_sine(*window(table, since, until), input_unit=table.unit(2), unit=table.unit(3)))
        made.append(bench.fit_lag(fits) if fits[1:] else fits[0])


@tests.command()
def calibration(
    context: typer.Context, file: File,
    budget: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A term of the uncertainty, as in weights=0.05.")
    ] = None,
    columns: Columns = None, units: Units = None, read: Read = None, limits: Limits = None, out: Folder = None,
    debug: Debug = False,
) -> None:  # fmt: skip
    """A sensor's line and uncertainty. Columns: applied value, readings."""
    with _test(context, file) as made:
        table = pick(file, {"applied": "", "reading+": ""}, columns, units, read)
        readings = {name: table.column(i, table.unit(2)) for i, name in enumerate(table.names[1:], 2)}
        if any("=" not in term for term in budget or ()):
            raise ModelError("write each term as name=value, such as weights=0.05", "--budget")
        terms, reading = dict(map(parse_override, budget or ())), readings if len(readings) > 1 else table[2]
        made.append(
            bench.fit_calibration(table[1], reading, budget=terms, unit=table.unit(1), reading_unit=table.unit(2))
        )


@tests.command("mr-brake")
def mr_brake(
    context: typer.Context, file: File,
    time_constant: Annotated[
        str | None, typer.Option(metavar="TIME", help="That of the torque after a step of current, as in 69ms.")
    ] = None,
    columns: Columns = None, units: Units = None, read: Read = None, limits: Limits = None, out: Folder = None,
    debug: Debug = False,
) -> None:  # fmt: skip
    """An MR brake's hysteresis. Columns: current, torques (which are averaged)."""
    with _test(context, file) as made:
        table = pick(file, {"current": "A", "torque+": "N*m"}, columns, units, read)
        runs = [table[i + 1] for i in range(1, len(table.names))]
        made.append(bench.fit_mr_brake(table[1], runs, time_constant=time_constant))


@tests.command()
def friction(
    context: typer.Context, file: File, since: Since = None, until: Until = None, columns: Columns = None,
    units: Units = None, read: Read = None, limits: Limits = None, out: Folder = None, debug: Debug = False,
) -> None:  # fmt: skip
    """A linear damper's friction and damping. Columns: time, position, force."""
    with _test(context, file) as made:
        table = pick(file, {"time": "s", "position": "m", "force": "N"}, columns, units, read)
        made.append(bench.fit_friction(*window(table, since, until)))


@tests.command()
def verdicts(
    context: typer.Context, file: File, limits: Limits = None, read: Read = None, debug: Debug = False
) -> None:
    """Judge each row of a table. --spec names its columns."""
    with reporting(context, debug), hinting():
        if not (specification := _specification(limits)):
            raise ModelError("give the limits on at least one column, such as --spec H2=24..50")
        table = bench.read_table(file, **read_options(read) | {"columns": list(specification)})
        for name, bounds in specification.items():
            if any(bound is not None and unit_of(bound) for bound in bounds):
                refuse_unread_unit(table, name)
        failed, units = 0, {name: table.unit(name) for name in specification}
        for row, line in enumerate(table.lines):
            with inside("--spec"):
                found = judge_in_units({name: table[name][row] for name in units}, specification, units, {})
            failed += not all(verdict.passed for verdict in found)
            print(f"line {line:<4}", "   ".join(map(str, found)))
    if failed:
        print(f"{failed} of {len(table)} rows are out of specification", file=sys.stderr)
        raise typer.Exit(1)
