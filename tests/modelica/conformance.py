"""Runs examples of the Modelica Standard Library (MSL) from their text, and compares them with Dymola's results.

    python -m tests.modelica.conformance MSL RESULTS [NAME ...]

MSL is a copy of version 4.0.0, and RESULTS one of the branch v4.0.0 of modelica/MAP-LIB_ReferenceResults.
docs/modelica-library.md gives the rule by which signals are compared.
"""

import argparse
import collections
import csv
import multiprocessing
import re
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import shaftline as sl

FIELDS = {
    "Rotational": "Modelica.Mechanics.Rotational.Examples",
    "Translational": "Modelica.Mechanics.Translational.Examples",
    "Blocks": "Modelica.Blocks.Examples",
    "Analog": "Modelica.Electrical.Analog.Examples",
    "DCMachines": "Modelica.Electrical.Machines.Examples.DCMachines",
    "DCDrives": "Modelica.Electrical.Machines.Examples.ControlledDCDrives",
    "FluxTubes": "Modelica.Magnetic.FluxTubes.Examples",
    "HeatTransfer": "Modelica.Thermal.HeatTransfer.Examples",
}
AGREES, DISAGREES, REFUSED, FAILS, NO_REFERENCE = VERDICTS = ("agrees", "disagrees", "refused", "fails", "no reference")
"""An example is refused before it runs, and fails during the run, by a fault of ours, or by the time limit."""

SHARE_OF_PEAK = 0.002
ROUNDING = 1e-10
"""A difference below this, in the signal's own unit, counts as none. So a signal that is zero but for noise agrees."""
SAME_INSTANT = 1e-9
"""Times that differ by less than this share of the run are one instant."""


class Example(NamedTuple):
    name: str
    """Its field and its name there, such as "Rotational.First"."""
    model: str
    folder: Path


class Outcome(NamedTuple):
    verdict: str
    detail: str


def examples_in(results):
    """The examples of the fields, in their order."""
    return [
        Example(".".join([field, *parts]), ".".join([package, *parts]), record.parent)
        for field, package in FIELDS.items()
        for root in [results.joinpath(*package.split("."))]
        for record in sorted(root.rglob("creation.txt"))
        for parts in [record.parent.relative_to(root).parts]
    ]


def settings_of(example):
    """The times and the tolerance with which the reference was made."""
    text = (example.folder / "creation.txt").read_text("latin-1")
    found = re.findall(r"^(StartTime|StopTime|Interval|Tolerance)=(\S+)", text, re.MULTILINE)
    return {name: float(value) for name, value in found}


def our_name(name):
    """A signal's name here. A part cannot be called `start`, so it gets an underscore."""
    return re.sub(r"(^|\.)start\.", r"\1start_.", name.replace(" ", ""))


def reference_of(example):
    """The reference's columns by name, or None if the folder has none."""
    file = next(example.folder.glob("*.csv"), None)
    if file is None:
        return None
    with file.open(encoding="utf-8", newline="") as lines:
        names = [our_name(name) for name in next(csv.reader(lines))]
        return dict(zip(names, np.loadtxt(lines, delimiter=",", ndmin=2).T, strict=True))


def deviation(times, values, reference_times, reference):
    """The greatest difference as a share of the reference's peak, and the time at which it is.

    `times` are evenly spaced. Within half their spacing of an instant at which the reference jumps, any value between
    those that it takes there counts as right, since no two solvers find an event at quite the same time.
    """
    low = np.interp(times, reference_times, reference)
    high = low.copy()
    peak = np.abs(reference).max()
    reach = (times[1] - times[0]) / 2
    is_instant = np.diff(reference_times) <= SAME_INSTANT * (times[-1] - times[0])
    for row in np.flatnonzero(is_instant & (np.abs(np.diff(reference)) > SHARE_OF_PEAK * peak)):
        near = slice(*np.searchsorted(times, [reference_times[row] - reach, reference_times[row] + reach]))
        low[near] = np.minimum(low[near], reference[row : row + 2].min())
        high[near] = np.maximum(high[near], reference[row : row + 2].max())
    errors = np.nan_to_num(np.maximum(low - values, values - high), nan=np.inf)
    worst = errors.argmax()
    return (0.0 if errors[worst] < ROUNDING else errors[worst] / max(peak, ROUNDING)), times[worst]


def compare(result, reference, start, interval):
    """Judge a run by all the signals of its reference."""
    steps = (result.time - start) / interval
    is_last_of_instant = np.append(np.diff(result.time) > 0, True)
    on_grid = is_last_of_instant & (np.abs(steps - steps.round()) < 1e-6)
    names = [name for name in reference if name != "time"]
    lacking = [name for name in names if name not in result]
    deviations = {
        name: deviation(result.time[on_grid], result[name][on_grid], reference["time"], reference[name])
        for name in names
        if name not in lacking
    }
    ranked = sorted(deviations, key=deviations.get, reverse=True)
    wrong = [name for name in ranked if deviations[name][0] > SHARE_OF_PEAK]
    words = [f"{name} by {100 * deviations[name][0]:.2g} % at {deviations[name][1]:.6g} s" for name in ranked]
    if not wrong and not lacking:
        return Outcome(AGREES, f"{len(names)} signals; the worst is {words[0]}")
    remarks = (
        [f"{len(wrong)} of {len(names)} signals differ: {', '.join(words[: min(len(wrong), 3)])}"] if wrong else []
    )
    remarks += [f"it lacks {', '.join(lacking)}"] if lacking else []
    return Outcome(DISAGREES, "; ".join(remarks))


def judge(example, library):
    """Read, run and compare one example."""
    settings, reference = settings_of(example), reference_of(example)
    try:
        model = sl.build(sl.load_modelica(library / "Modelica", example.model))
        result = model.simulate(
            settings["StopTime"],
            start_time=settings["StartTime"],
            interval=settings["Interval"],
            tolerance=settings["Tolerance"],
            outputs=[name for name in reference or () if name in model.signals],
            progress=False,
        )
    except sl.ModelError as error:
        return Outcome(REFUSED, str(error).replace(f"{library}/", ""))
    except sl.SimulationError as error:
        return Outcome(FAILS, str(error).replace(f"{library}/", ""))
    if reference is None:
        return Outcome(NO_REFERENCE, "it runs to its end")
    return compare(result, reference, settings["StartTime"], settings["Interval"])


def _judge_into(pipe, example, library):
    warnings.simplefilter("ignore")
    pipe.send(judge(example, library))


def judge_in_time(example, library, seconds):
    """Judge an example in a process of its own, so that neither a crash nor a hang ends the whole command."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_judge_into, args=(sender, example, library))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else Outcome(FAILS, f"it takes more than {seconds:g} s")
    except EOFError:
        return Outcome(FAILS, "its process crashed")
    finally:
        process.kill()
        process.join()


def counts_table(outcomes):
    """The number of each verdict by field, as Markdown."""
    counts = collections.defaultdict(collections.Counter)
    for name, outcome in outcomes.items():
        counts[name.partition(".")[0]][outcome.verdict] += 1
    counts["All"] = collections.Counter(outcome.verdict for outcome in outcomes.values())
    rows = [["Field", "Examples", *map(str.capitalize, VERDICTS)], ["---"] * (len(VERDICTS) + 2)]
    rows += [[field, count.total(), *(count[verdict] for verdict in VERDICTS)] for field, count in counts.items()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def main(arguments=None):
    """Print a line for each example, and then the counts. Return 1 if any disagrees or fails."""
    parser = argparse.ArgumentParser(prog="python -m tests.modelica.conformance", description=__doc__.split("\n")[0])
    parser.add_argument("msl", nargs="?", type=Path, help="the folder of MSL 4.0.0, which holds the folder Modelica")
    parser.add_argument("results", nargs="?", type=Path, help="the folder of the reference results")
    parser.add_argument("names", nargs="*", help="run only examples with one of these in their names, as Rotational.F")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each example (default: 120)")
    options = parser.parse_args(arguments)
    for what, folder in (("MSL", options.msl), ("the reference results", options.results)):
        if folder is None or not (folder / "Modelica").is_dir():
            cause = "none was given" if folder is None else f"{folder} holds no folder Modelica"
            print(f"Skipped: this needs a folder with {what}, but {cause}.")
            return 0
    examples = examples_in(options.results)
    if unknown := [name for name in options.names if not any(name in example.name for example in examples)]:
        parser.error(f"no example has '{unknown[0]}' in its name")
    outcomes = {}
    for example in examples:
        if not options.names or any(name in example.name for name in options.names):
            began = time.monotonic()
            verdict, detail = outcomes[example.name] = judge_in_time(example, options.msl, options.limit)
            seconds = time.monotonic() - began
            print(f"{example.name:44} {verdict:12} {seconds:5.1f} s  {' '.join(detail.split())}", flush=True)
    print(f"\n{counts_table(outcomes)}")
    return int(any(outcome.verdict in (DISAGREES, FAILS) for outcome in outcomes.values()))


if __name__ == "__main__":
    sys.exit(main())
