"""The command `modes`."""

import typer

from .app import (
    At,
    Debug,
    Folder,
    Overrides,
    Plugins,
    Source,
    app,
    folder_for,
    load,
    reporting,
    show_lines,
    show_warnings,
)


@app.command(short_help="Find resonances, critical speeds and vibratory torques.")
def modes(
    context: typer.Context,
    scenario: Source,
    at: At = None,
    out: Folder = None,
    overrides: Overrides = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Write the natural frequencies and mode shapes; with [modes], also critical speeds and the forced response."""
    with reporting(context, debug, plugins):
        from shaftline.analysis.vibration_plots import RPM
        from shaftline.report.vibration import peaks
        from shaftline.scenario import vibration

        loaded = load(scenario, overrides, plugins)
        folder = folder_for(loaded, out, "-modes")
        found, critical, forced = vibration.modes(loaded, folder, at)
        print(f"{loaded.title}, {found.point._described()}")
        groups = {
            "Stuck": found.point.stuck,
            "Modes": [f"{number}. {mode}" for number, mode in enumerate(found, 1)],
            "Critical speeds": [
                f"{c.speed * RPM:.5g} rpm: order {c.order:g} meets mode {c.mode + 1}" for c in critical
            ],
            "Largest vibration": [
                "{}: {:.4g} {} at {:.5g} rpm, mostly order {:g}".format(*p) for p in (peaks(forced) if forced else ())
            ],
        }
        for heading, lines in groups.items():
            show_lines(heading, lines)
        show_warnings(found.warnings + (forced.warnings if forced else []))
        print(f"Wrote {folder / 'report.html'}, modes.csv{', forced_response.csv' * bool(forced)} and modes.json")
