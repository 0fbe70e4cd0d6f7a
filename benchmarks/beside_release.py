"""Times some work beside the first release, which is taken from git."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
RELEASE = "43c8601"
ROUNDS = 7
LIBRARY = ("components", "controllers", "systems", "scenarios")
"""The folders that are installed inside the package."""
CLUTCHES = """
import time, timeit, shaftline as sl
line, speeds = sl.load_scenario("coupled_clutches").system, ["J1.w", "J2.w", "J3.w", "J4.w"]
run = lambda: sl.simulate(line, 1.5, interval=1e-3, outputs=speeds)
print(min(timeit.repeat(run, timer=time.process_time, number=20, repeat=200)) / 20)
"""
COSIMULATION = """
import time, shaftline as sl
scenario = sl.load_scenario("mr_brake_cosimulation")
model = sl.build(scenario.system)
def seconds():
    began = time.perf_counter()
    model.simulate(**scenario.settings, progress=False)
    return time.perf_counter() - began
print(min(seconds() for _ in range(3)))
"""
CAR = """
import sys, time, shaftline as sl
scenario, *cycle = sys.argv[1:]
model = sl.build(sl.load_scenario(scenario, overrides={"driver.trace": cycle[0]} if cycle else {}).system)
def seconds():
    began = time.process_time()
    model.simulate("driver.trace", interval=0.05, outputs=["driver.error"], progress=False)
    return time.process_time() - began
print(min(seconds() for _ in range(2)))
"""
SEARCH = """
import sys, time, shaftline as sl, shaftline.tuning
scenario = sl.load_scenario("mr_brake_goal_tuning", overrides={"tune.goals.evaluations": int(sys.argv[1])})
began = time.perf_counter()
scenario.tune(progress=False)
print(time.perf_counter() - began)
"""
STUDY = """
import sys, tempfile, time
sys.path.append(sys.argv[1])
from shaftline import design
from studies import FACTORS, rig
runs, workers = int(sys.argv[2]), int(sys.argv[3]) or None
subject = rig()
design.sweep(subject, FACTORS, sampling="monte_carlo", samples=1)  # loads SciPy's normal distribution
with tempfile.TemporaryDirectory() as folder:
    began = time.perf_counter()
    running = {"workers": workers, "checkpoint": f"{folder}/runs.jsonl", "progress": False}
    study = design.sweep(subject, FACTORS, sampling="latin_hypercube", samples=runs, **running)
    study.table.to_csv(f"{folder}/table.csv")
    print(time.perf_counter() - began)
    assert not study.table.errors
"""
BUILD = """
import sys
sys.path.append(sys.argv[1])
from scaling import build_time, chain
print(build_time(chain(int(sys.argv[2]))))
"""


def installed_release():
    """The folder in which that release is installed."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not folder.exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
            subprocess.run(["tar", "-x", "-C", source], input=archive.stdout, check=True)
            # Copied, since pip's build would find the old setuptools that the peers' environment sees in .venv.
            package = Path(source, "src", "shaftline")
            for name in LIBRARY:
                Path(source, name).rename(package / name)
            shutil.copytree(package, folder / "shaftline")
    return folder


def printed_by(code, environment, *options):
    arguments = [sys.executable, "-c", code, *options]
    return float(subprocess.run(arguments, env=os.environ | environment, check=True, capture_output=True).stdout)


def clutches(environment):
    """The best CPU time of a warm run of CoupledClutches."""
    return printed_by(CLUTCHES, environment)


def cosimulation(environment):
    """The best wall time of a warm run of mr_brake_cosimulation, with loading its FMU."""
    return printed_by(COSIMULATION, environment)


def manual_car(cycle, environment):
    """The best CPU time of a drive by the release's own manual car, which has no gear losses and counts no fuel."""
    return printed_by(CAR, environment, installed_release() / "shaftline" / "scenarios" / "drive_cycle.toml", *cycle)


def study(runs, workers, environment):
    """The wall time of a study of the dual PI rig, up to its written table. With 0 workers it takes all cores."""
    return printed_by(STUDY, environment, ROOT / "benchmarks", str(runs), str(workers))


def chain_build(inertias, environment):
    """The CPU time of building a chain that is not in the cache, the C compiler's included."""
    return printed_by(BUILD, environment, ROOT / "benchmarks", str(inertias))


def search(evaluations, environment):
    """The wall time of one tuning from Python, with no imports and no report."""
    return printed_by(SEARCH, environment, str(evaluations))


def tuning(environment, *options):
    """The wall time of one tuning."""
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        arguments = [sys.executable, "-m", "shaftline", "tune", "mr_brake_goal_tuning", "--out", out, *options]
        subprocess.run(arguments, env=os.environ | environment, cwd=out, check=True, capture_output=True)
        return time.perf_counter() - began


def compare(seconds, turns=ROUNDS, warm_up=None):
    """Both versions take turns, after one turn each that fills the build cache. `warm_up` is a shorter one for that."""
    compiled = {"PYTHONDONTWRITEBYTECODE": ""}  # pip would have compiled the package
    versions = (compiled, compiled | {"PYTHONPATH": str(installed_release())})
    for version in versions:
        (warm_up or seconds)(version)
    rounds = [[seconds(version) for version in versions] for _ in range(turns)]
    ratios = [now / then for now, then in rounds]
    now, then = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"  {now:.3g} s; {RELEASE} {then:.3g} s  ratio {statistics.median(ratios):.3g}", end="")
    print(f", from {min(ratios):.3g} to {max(ratios):.3g}")
