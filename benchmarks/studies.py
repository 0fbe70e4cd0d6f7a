"""10,000 runs of the dual PI rig: one core against two, memory, and the same table from Dask. It needs Linux or macOS.

Run `python benchmarks/studies.py` on a quiet machine. Each study has a new process, and Dask listens only on loopback.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import shaftline as sl
from shaftline import design

RUNS, ROUNDS = 10_000, 3
FACTORS = {name: {"tolerance": "20 %"} for name in ("flywheel.J", "brake.mu", "brake.tau_B", "load.tau_constant")}
METRICS = {
    "settling": {"signal": "flywheel.w", "measure": "settling_time", "target": "setpoint.y"},
    "peak_speed": {"signal": "flywheel.w", "measure": "max"},
    "rms_current": {"signal": "brake.i", "measure": "rms"},
}


def rig():
    scenario = sl.load_scenario("mr_brake_dual_pi")
    return design.Simulated(scenario.system, metrics=METRICS, **scenario.settings)


def one_study(runs, folder, victim=None, **running):
    """Print the seconds from the call to the written table, which include starting the workers, and the memory."""
    import psutil

    subject, victims = rig(), [victim] if victim else []
    design.sweep(subject, FACTORS, sampling="monte_carlo", samples=1)  # loads SciPy's normal distribution

    me, sizes = psutil.Process(), {}

    def progress(fraction):
        if (twentieth := int(20 * fraction)) not in sizes:
            sizes[twentieth] = sum(process.memory_info().rss for process in (me, *me.children())) / 1e6
        if victims and fraction > 0.3:
            os.kill(victims.pop(), signal.SIGKILL)

    began = time.perf_counter()
    running |= {"checkpoint": Path(folder, "runs.jsonl"), "progress": progress}
    design.sweep(subject, FACTORS, sampling="latin_hypercube", samples=runs, **running).table.to_csv(f"{folder}/t.csv")
    seconds = time.perf_counter() - began
    assert not victims
    print(json.dumps([seconds, max(sizes.values())]))


def measured(runs=RUNS, **options):
    with tempfile.TemporaryDirectory() as folder:
        given = json.dumps({"runs": runs, "folder": folder, **options})
        seconds, peak = json.loads(subprocess.check_output([sys.executable, __file__, given]))
        return seconds, peak, Path(folder, "t.csv").read_bytes()


def command(workers):
    """The seconds for all of `shaftline study`, with its imports, the translation and the report."""
    import tomli_w

    study = {"method": "latin_hypercube", "samples": RUNS, "factors": FACTORS, "metrics": METRICS}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(tomli_w.dumps({"format": 1, "base": "mr_brake_dual_pi", "study": study}))
        began = time.perf_counter()
        words = [sys.executable, "-m", "shaftline", "study", "s.toml", f"--workers={workers}"]
        subprocess.run(words, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began


def with_threads():
    """How much faster two threads are than one, which is why studies use processes."""
    subject, times = rig(), []
    for count in (1, 2):
        began = time.perf_counter()
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda _: [subject._row({}) for _ in range(100)], range(20)))
        times.append(time.perf_counter() - began)
    return times[0] / times[1]


def main():
    from distributed import LocalCluster

    sys.stdout.reconfigure(line_buffering=True)
    print(f"{os.cpu_count()} cores, with a load average of {os.getloadavg()[0]:.1f} at the start")
    rounds = [[measured(workers=count) for count in (1, 2)] for _ in range(ROUNDS)]
    one, two = (min(results) for results in zip(*rounds, strict=True))
    ratios = ", ".join(f"{a[0] / b[0]:.2f}" for a, b in rounds)
    print(f"{RUNS:,} runs, best of {ROUNDS}: {one[0]:.1f} s in one process, and {two[0]:.1f} s in two")
    print(f"  {one[0] / two[0]:.2f} times faster (by round: {ratios}); the same table: {one[2] == two[2]}")
    alone, both = command(1), command(2)
    print(f"  The whole command: {alone:.1f} s and {both:.1f} s, {alone / both:.2f} times faster")
    print(f"  Two threads in place of two processes: {with_threads():.2f} times faster")
    fewer, more = (measured(runs, workers=2)[1] for runs in (RUNS // 5, 5 * RUNS))
    print(f"Memory of both: {fewer:.0f} MB for a fifth of the runs, {two[1]:.0f} MB, and {more:.0f} MB for five times")
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", silence_logs=50, **quiet) as cluster:
        for words, victim in (("Dask", None), ("Dask, with a worker killed", next(iter(cluster.workers.values())).pid)):
            seconds, _, table = measured(scheduler=cluster.scheduler_address, victim=victim)
            print(f"{words}: {seconds:.1f} s; the same table: {table == one[2]}")


if __name__ == "__main__":
    one_study(**json.loads(sys.argv[1])) if sys.argv[1:] else main()
