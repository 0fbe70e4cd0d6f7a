"""A model that is written as Modelica and read back gives the results of the original."""

import re

import numpy as np
import pytest

import shaftline as sl
from shaftline.components import blocks, rotational
from shaftline.modelica.writing.exporting import notes_in
from tests.support import exported_models
from tests.support.paths import ROOT

TOLERANCE = 1e-9
SHIPPED = sorted(path.stem for path in (ROOT / "scenarios").glob("*.toml"))
WITH_IMPULSES = {
    *("anti_lock_stop", "locked_wheel_stop", "wet_clutch_fill", "cvft_dual_pi", "solenoid_pull_in"),
    *("drive_cycle", "dual_clutch_vehicle", "vehicle_launch"),
    *(name for name in SHIPPED if name.startswith("synchronizer_")),
}
WITH_AN_FMU = {"mr_brake_cosimulation"}
RATTLE_STOP = 0.1
"""Seconds. The rattle is chaotic, so later even two runs of one model with two tolerances differ."""


def errors_after_reading_back(system, path, *, spare_rows=0, **settings):
    """The largest error of each signal that both models have, over its peak. The worst rows may be spared."""
    settings |= {"tolerance": TOLERANCE}
    original = sl.simulate(system, **settings)
    copy = sl.simulate(sl.load_modelica(sl.export_modelica(system, path, **settings)))
    differing = [note for note in notes_in(path) if "another sign or meaning" in note]
    skipped = re.findall(r"[\w.]+\w", "".join(differing).rpartition(":")[2])
    names = [name for name in original.names if name in copy.names and name not in skipped]
    assert len(names) > 0.75 * len(original.names)
    return {
        name: np.sort(abs(original[name] - copy[name]))[-1 - spare_rows] / max(abs(original[name]).max(), 1e-3)
        for name in names
        if not name.startswith("energy.")
    }


def above(limit, errors):
    return {name: error for name, error in errors.items() if not error < limit}


@pytest.mark.parametrize("make", [exported_models.standard_mechanics, exported_models.standard_blocks])
def test_standard_classes_mean_the_same_with_their_modifiers(make, tmp_path):
    path = tmp_path / "Standard.mo"
    assert not above(1e-6, errors_after_reading_back(make(), path, stop=2, interval=0.01))
    assert len(re.findall(r"^ *model ", path.read_text(), re.MULTILINE)) == 1


def test_classes_of_equations_mean_the_same(tmp_path):
    errors = errors_after_reading_back(exported_models.own_parts(), tmp_path / "Own.mo", stop=2, interval=0.01)
    assert not above(1e-6, errors)
    assert {"counter.b", "curves.y[9]", "sled.is_stuck", "controller.y", "chain.disc[3].w"} <= errors.keys()


@pytest.mark.slow
def test_a_model_that_was_read_is_written_again(tmp_path):
    first = sl.load_modelica(sl.export_modelica(exported_models.standard_blocks(), tmp_path / "First.mo"))
    assert not above(1e-6, errors_after_reading_back(first, tmp_path / "Second.mo", stop=2, interval=0.013))


def test_a_steady_start_is_kept(tmp_path):
    rig = sl.System()
    lag = rig.add("lag", blocks.FirstOrder(T=1))
    drive, wheel = rig.add("drive", rotational.Torque()), rig.add("wheel", rotational.Inertia(J=1))
    fan = rig.add("fan", rotational.QuadraticSpeedDependentTorque(tau_nominal=-2, w_nominal=10))
    rig.connect(rig.add("demand", blocks.Constant(k=8)).y, lag.u)
    rig.connect(lag.y, drive.tau)
    rig.connect(drive.flange, wheel.flange_a, fan.flange)
    copy = sl.load_modelica(sl.export_modelica(rig, tmp_path / "Fan.mo", stop=1, initial="steady"))
    assert sl.simulate(copy)["wheel.w"] == pytest.approx(20, rel=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shaftline.SimulationWarning")
@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_scenario_reads_back_or_is_refused(name, tmp_path):
    scenario, path = sl.load_scenario(name), tmp_path / f"{name}.mo"
    if name in WITH_IMPULSES | WITH_AN_FMU:
        with pytest.raises(sl.ModelError, match="impulses" if name in WITH_IMPULSES else "imported FMU"):
            scenario.export(path)
        return
    settings = {key: value for key, value in scenario.settings.items() if key != "outputs"}
    settings |= {"stop": RATTLE_STOP} if name == "idle_rattle" else {}
    # Where a row falls on an event, rounding decides which side of a jump it shows.
    errors = errors_after_reading_back(scenario.system, path, spare_rows=2, **settings)
    slides_inexactly = any("do not slide exactly" in note for note in notes_in(path))
    assert not above(1e-3 if slides_inexactly else 1e-4, errors)
