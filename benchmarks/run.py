"""Times shaftline and its peers in turn on the same models. Run it with `make bench`; see docs/benchmarks.md."""

import argparse
import functools
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # everything is compared on one core

import beside_release
import cosimulation
import dragging
import drive_cycles
import electric_car
import exported_chain
import live_pages
import modelica
import numpy as np
import pmsm
import zooming
from peers import clutches_scipy, models
from scaling import chain as chain_of
from timing import best_times

import shaftline as sl
from shaftline.runtime.toolchain import cache_folder

HERE = Path(__file__).parent
SHORT_SEARCH = ("--set", "tune.goals.evaluations=120")
TOLERANCES = [float(f"{digit}e-{power}") for power in range(3, 14) for digit in (7, 5, 3, 2, 1)]


def set_up(name, peer):
    """A peer's run, or None with the reason printed."""
    try:
        return peer()
    except ImportError as error:
        print(f"  {name:19}missing: {error}")
    return None


def compare(system, stop, outputs, reference, peers):
    """Each peer beside us at its tolerance, and at the loosest one at which our error is no larger than its own."""

    def ours(tolerance):
        return sl.simulate(system, stop, interval=1e-3, outputs=outputs, tolerance=tolerance)

    @functools.cache
    def our_error(tolerance):
        return np.abs(np.array(list(map(ours(tolerance).__getitem__, outputs))) - reference).max()

    print(f"  Errors in rad/s. Ours is {our_error(models.TOLERANCE):.1e} at the peers' tolerance.")
    print(
        f"  {'':19}{'error':>8}{'ms':>9} |{'our ms':>8}{'ratio':>7} | at no larger error: tolerance, error, ms, ratio"
    )
    for name, peer in peers.items():
        if not (run := set_up(name, peer)):
            continue
        error = np.abs(run() - reference).max()
        matched = next((tolerance for tolerance in TOLERANCES if our_error(tolerance) <= error), None)
        runs = (functools.partial(ours, tolerance) for tolerance in (models.TOLERANCE, matched))
        theirs, same, equal = 1e3 * best_times(run, *runs)
        at_error = matched and f"{matched:.0e} {our_error(matched):8.1e} {equal:8.3f} {theirs / equal:7.2f}"
        print(f"  {name:19}{error:8.1e}{theirs:9.2f} |{same:8.3f}{theirs / same:7.2f} | {at_error or 'not reached'}")


def clutches(_):
    print("CoupledClutches, 1.5 s, four speeds every 1 ms, warm. Target: 100 times either.")
    reference = clutches_scipy.simulate(1e-12, models.CLUTCH_TIMES)
    peers = {"SciPy with events": models.scipy_clutches, "rumoca": models.rumoca_clutches}
    compare(sl.load_scenario("coupled_clutches").system, 1.5, ["J1.w", "J2.w", "J3.w", "J4.w"], reference, peers)
    print("  Beside the first release. Target: no slower.")
    beside_release.compare(beside_release.clutches)


def chain(_):
    print("Chain of 100 inertias, 1 s, all speeds every 1 ms, warm. Targets: 3 times OpenTorsion, 0.9 times C.")
    peers = {"CasADi CVODES": models.cvodes_chain, "OpenTorsion": models.opentorsion_chain}
    peers |= {"SciPy RK45": models.scipy_chain, "hand-written C": models.c_chain}
    compare(chain_of(models.BODIES), 1, [f"J{i}.w" for i in range(models.BODIES)], models.exact_chain(), peers)


def python(*arguments, **environment):
    """The wall time of a new process, and what it prints."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, cwd=HERE, check=True, stdout=subprocess.PIPE
    )
    return time.perf_counter() - began, done.stdout


def build(_):
    print("Building that chain, up to its first rows, with the toolchain warm. Target: faster than rumoca.")
    code = (
        "import run, timeit; run.sl.build(run.sl.load_scenario('coupled_clutches').system);"
        "print(timeit.timeit(lambda: run.sl.simulate(run.chain_of(run.models.BODIES), 1e-3, interval=1e-3),"
        "number=1))"
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        zig = os.environ.get("ZIG_GLOBAL_CACHE_DIR", str(cache_folder() / "zig"))
        ours = float(python("-c", code, SHAFTLINE_CACHE=cache, ZIG_GLOBAL_CACHE_DIR=zig)[1])
    print(f"  {'shaftline':19}{ours:.2f} s")
    if run := set_up("rumoca", models.rumoca_build):
        theirs = timeit.timeit(run, number=1)
        print(f"  {'rumoca':19}{theirs:.2f} s  ratio {theirs / ours:.2f}")


def text(options):
    print("CoupledClutches from its Modelica text, whole process. Target: 10 times pymoca's flattening alone.")
    modelica.main(options.msl)


def scaling(_):
    subprocess.run([sys.executable, HERE / "scaling.py"], check=True)


def vehicles(options):
    print("Vehicles. Target: the manual one, drive_cycle, over a WLTC at 1,000 times real time.")
    drive_cycles.main(options.cycle)


def car(options):
    print("The first release's manual car, on the first --cycle or its own trace. Target: 0.5 times that release.")
    beside_release.compare(functools.partial(beside_release.manual_car, options.cycle[:1]))


def exported(_):
    print("An exported FMU of a chain of 120, 1 s, by the number of communication steps. Target: 25 times SciPy.")
    exported_chain.main()


def electric(_):
    print("electric_car over the UDDS, warm. Target: no slower than FASTSim 3.")
    electric_car.main()


def drive(_):
    print("pmsm_drive, 1.4 s, six signals at every sample, warm. Target: 200 times motulator.")
    pmsm.main()


def tuning(_):
    print("`shaftline tune mr_brake_goal_tuning`, whole process. Target: 0.25 times the first release.")
    beside_release.compare(beside_release.tuning, 3, lambda version: beside_release.tuning(version, *SHORT_SEARCH))


def search(_):
    print("The same tuning from Python, with no imports and no report. Target: 0.25 times the first release.")
    whole, short = (functools.partial(beside_release.search, evaluations) for evaluations in (1000, 120))
    beside_release.compare(whole, 3, short)


def study(_):
    print("A study of 10,000 runs of mr_brake_dual_pi, in wall time. Target: 0.5 times the first release.")
    for words, workers in (("In one process:", 1), ("On all cores:", 0)):
        print(f"  {words}")
        whole, short = (functools.partial(beside_release.study, runs, workers) for runs in (10_000, 2))
        beside_release.compare(whole, 3, short)


def inertias(_):
    print("Building a chain of 10,000 inertias, in CPU time. Target: 0.33 times the first release.")
    whole, short = (functools.partial(beside_release.chain_build, count) for count in (10_000, 3))
    beside_release.compare(whole, 2, short)


def springs(_):
    print("Building springs in series, in CPU time. Target: linear, so that twice the springs take twice the time.")
    subprocess.run([sys.executable, HERE / "scaling.py", "--springs"], check=True)


def fmus(_):
    print("A communication step of two FMUs in a loop. Target: at most 0.2 times a bare FMPy loop.")
    cosimulation.main()
    print("mr_brake_cosimulation, warm. Target: at most 0.05 times the first release.")
    beside_release.compare(beside_release.cosimulation)


def command(_):
    print("`shaftline run mr_brake_dual_pi`, cached, whole process. Target: at most 1.5 times the floor.")
    with tempfile.TemporaryDirectory() as out:
        floor = "import sys, numpy, casadi, matplotlib.pyplot as p; p.plot([0, 1]); p.savefig(sys.argv[1])"
        commands = ("-m", "shaftline", "run", "mr_brake_dual_pi", "--out", out), ("-c", floor, f"{out}/floor.png")
        cached = {"MPLBACKEND": "agg", "PYTHONDONTWRITEBYTECODE": ""}  # pip would have compiled the package
        ours, least = np.min([[python(*each, **cached)[0] for each in commands] for _ in range(5)], axis=0)
    print(
        f"  {ours:.2f} s; importing numpy, casadi and pyplot and saving a plot {least:.2f} s  ratio {ours / least:.2f}"
    )


def editor(_):
    print("The editor with 200 parts. Target: dragging keeps up with a screen of 60 Hz.")
    dragging.main()


def plots(_):
    print("Plots that zoom. Target: a million rows are drawn within a frame at 30 Hz.")
    zooming.main()


def live(_):
    print("Pages that run their model. Targets: at most twice the native run; for the dual PI one frame and 1.5 MB.")
    live_pages.main()


if __name__ == "__main__":
    benchmarks = (
        clutches,
        chain,
        build,
        text,
        command,
        tuning,
        search,
        study,
        fmus,
        exported,
        vehicles,
        car,
        electric,
        drive,
        plots,
        live,
        editor,
        inertias,
        springs,
        scaling,
    )
    parts = {part.__name__: part for part in benchmarks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--cycle", nargs="+", type=os.path.abspath, default=[], help="drive cycles, as CSV files")
    parser.add_argument("--msl", type=os.path.abspath, help="the folder `Modelica` of the Modelica Standard Library")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    for name in options.only:
        parts[name](options)
        print()
