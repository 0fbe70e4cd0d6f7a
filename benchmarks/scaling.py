"""How build time, step cost and memory grow with a model's size: `python benchmarks/scaling.py [--full]`.

Each build has a process of its own, and starts with no model in the cache. The runs of all sizes are then timed in
turns. Times are CPU time, the C compiler's included.
"""

import argparse
import functools
import itertools
import json
import os
import resource
import subprocess
import sys
import tempfile
from unittest import mock

from timing import best_times

import shaftline as sl
from shaftline.components import blocks, rotational
from shaftline.runtime.toolchain import cache_folder


def chain(count, stiff=False):
    """Inertias on springs. With `stiff`, the middle spring and its damper are 1e8 and 1e4 times the others."""
    system = sl.System()
    last = system.add("J0", rotational.Inertia(J=1, start={"w": 10}))
    for i in range(1, count):
        c, d = (1e12, 1e4) if stiff and i == count // 2 else (1e4, 1)
        shaft = system.add(f"shaft{i}", rotational.SpringDamper(c=c, d=d))
        system.connect(last.flange_b, shaft.flange_a)
        last = system.add(f"J{i}", rotational.Inertia(J=1))
        system.connect(shaft.flange_b, last.flange_a)
    return system


def springs(count):
    """Springs in series between two inertias, with none between each other."""
    system = sl.System()
    last = system.add("J0", rotational.Inertia(J=1, start={"w": 10}))
    for i in range(count):
        spring = system.add(f"spring{i}", rotational.Spring(c=1e4 + i))
        system.connect(last.flange_b, spring.flange_a)
        last = spring
    system.connect(last.flange_b, system.add("J1", rotational.Inertia(J=1)).flange_a)
    return system


def clutches(count):
    """Clutches in a row between inertias of different speeds, which lock one after another."""
    system = sl.System()
    pedal = system.add("pedal", blocks.Ramp(duration=0.1))
    last = system.add("J0", rotational.Inertia(J=1, start={"w": 10}))
    for i in range(1, count + 1):
        clutch = system.add(f"clutch{i}", rotational.Clutch(fn_max=4000 + 10 * i))
        system.connect(pedal.y, clutch.f_normalized)
        system.connect(last.flange_b, clutch.flange_a)
        last = system.add(f"J{i}", rotational.Inertia(J=1, start={"w": 7 * i % 11 + i / 100}))
        system.connect(clutch.flange_b, last.flange_a)
    return system


def cpu():
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def megabytes(who):
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def run(model, method="auto"):
    return model.simulate(1, interval=0.01, outputs=["J0.w"], method=method, progress=False)


def build_time(system):
    """The time to build a system with an empty cache, once the solver is loaded."""
    sl.build(chain(2))
    os.environ.setdefault("ZIG_GLOBAL_CACHE_DIR", str(cache_folder() / "zig"))
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache,
        mock.patch.dict(os.environ, SHAFTLINE_CACHE=cache),
    ):
        sl.build(chain(4))  # loads CasADi, unless that has happened
        began = cpu()
        sl.build(system)
        return cpu() - began


def measure(kind, count):
    """The build time and the peak memory of one case, in this process. The toolchain is warmed first."""
    sl.build(chain(2))
    idle = megabytes(resource.RUSAGE_SELF)
    system = chain(count) if kind == "chain" else clutches(count)
    began = cpu()
    model = sl.build(system)
    seconds = cpu() - began
    run(model)
    if kind == "chain":
        run(sl.build(chain(count, stiff=True)))
    memory, compiler = megabytes(resource.RUSAGE_SELF) - idle, megabytes(resource.RUSAGE_CHILDREN)
    return {"build, s": seconds, "memory, MB": memory, "compiler's memory, MB": compiler}


def builds(kind, counts):
    """Each figure of `measure`, for each size."""
    commands = ([sys.executable, __file__, "--case", kind, str(count)] for count in counts)
    cases = [json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout) for command in commands]
    return {name: [case[name] for case in cases] for name in cases[0]}


def microseconds(systems, counter, method="auto"):
    """The time of a run of 1 s over its steps or its events, for each system."""
    runs = [functools.partial(run, sl.build(system), method) for system in systems]
    return 1e6 * best_times(*runs) / [each().statistics[counter] for each in runs]


def show(title, counts, rows):
    print(f"{title:24}" + "".join(f"{count:>10}{'':8}" for count in counts))
    for name, values in rows.items():
        ratios = ["", *(f" ({after / before:.1f}x)" for before, after in itertools.pairwise(values))]
        cells = (f"{value:10.4g}{ratio:8}" for value, ratio in zip(values, ratios, strict=True))
        print(f"  {name:22}" + "".join(cells), flush=True)


def main(full=False):
    """Print the rows. `full` adds the chain of 10,000, which takes minutes."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        os.environ.setdefault("ZIG_GLOBAL_CACHE_DIR", str(cache_folder() / "zig"))
        os.environ["SHAFTLINE_CACHE"] = cache
        # Linux passes a process's peak memory on to its children, so these come before this process holds any model.
        sizes, counts = [100, 1000, 10000] if full else [100, 1000], [25, 50]
        chains, rows = builds("chain", sizes), builds("clutches", counts)
        chains["step, µs"] = microseconds(map(chain, sizes), "steps", "explicit")
        chains["stiff step, µs"] = microseconds((chain(size, stiff=True) for size in sizes), "steps")
        show("Inertias in a chain", sizes, chains)
        show("Clutches in a row", counts, rows | {"event, µs": microseconds(map(clutches, counts), "events")})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="add the chain of 10,000, which takes minutes")
    parser.add_argument("--case", nargs=2, metavar=("KIND", "SIZE"), help="measure one case, and print it as JSON")
    parser.add_argument("--springs", action="store_true", help="measure only the builds of springs in series")
    options = parser.parse_args()
    if options.case:
        print(json.dumps(measure(options.case[0], int(options.case[1]))))
    elif options.springs:
        counts = [250, 500, 1000, 2000]
        show("Springs in series", counts, {"build, s": [build_time(springs(count)) for count in counts]})
    else:
        main(options.full)
