"""A run's time span, its threads, its progress bar, and its interruption."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import shaftline as sl
from shaftline.components import blocks
from shaftline.components import rotational as rot
from shaftline.runtime import plan, progress
from tests.support.helpers import inertia, system


def test_a_later_start_time_and_an_uneven_last_row():
    rig = system("step.y drive.tau", "drive > a", step=blocks.Step(start_time=1), drive=rot.Torque(), a=inertia())
    result = sl.simulate(rig, 11, start_time=10, interval=0.3)
    assert result.time == pytest.approx([10, 10.3, 10.6, 10.9, 11])
    assert result["a.w"] == pytest.approx(result.time - 10)


def test_one_model_runs_on_several_threads():
    model = sl.build(system("a > bearing", a=inertia(w=100), bearing=rot.BearingFriction(tau_pos=1)))
    with ThreadPoolExecutor(4) as pool:
        stops = pool.map(
            lambda tau: model.simulate(101, parameters={"bearing.tau_pos": tau}).events[0].time, range(1, 101)
        )
    assert list(stops) == pytest.approx(100 / np.arange(1, 101))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run():
    script = (
        "import signal, shaftline as sl\nfrom shaftline.components import blocks\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it\n"
        "sl.simulate(blocks.Pulse(period=1e-6), 1e6, progress=lambda done: print(done, flush=True))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        assert float(run.stdout.readline()) < 1
        run.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in run.communicate(timeout=60)[1]


def test_only_a_long_run_shows_progress(capsys, monkeypatch):
    sl.simulate(inertia(), 1)
    assert "Simulating" not in capsys.readouterr().err
    monkeypatch.setattr(progress.ProgressDisplay, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress.ProgressDisplay, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(plan, "WORK_PER_CALL", 0)
    sl.simulate(inertia(), 1)
    assert "Simulating: 100%" in capsys.readouterr().err
