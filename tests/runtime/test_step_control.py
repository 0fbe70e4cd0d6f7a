"""Faults of the step control that long runs of whole vehicles bring out."""

import numpy as np
import pytest

import shaftline as sl
from shaftline.components import blocks
from shaftline.components import rotational as rot
from shaftline.runtime.model import compiled_model
from tests.support.helpers import constant, inertia, log_of, system


class Kinked(sl.Component):
    flange = sl.Flange()
    corner = sl.Parameter("s", "time from which the torque rises faster", 1)

    def equations(self):
        yield -self.flange.tau == sl.time + 100 * sl.maximum(sl.time - self.corner, 0)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-6])
def test_a_corner_just_after_breakaway_is_not_taken_for_chatter(tolerance):
    parts = {"drive": Kinked(), "a": inertia(w=300), "clutch": rot.Clutch(fn_max=0.5, mu=1), "b": inertia(w=300)}
    model = sl.build(system("drive > a > clutch > b", "on.y clutch.f_normalized", on=constant(), **parts))
    for corner in (1.0001, 1.001, 1.003, 1.01):
        result = model.simulate(2, method="implicit", tolerance=tolerance, parameters={"drive.corner": corner})
        assert log_of(result) == [("clutch", "started slipping backward")]
        assert result["b.w"][-1] == pytest.approx(300.75, rel=tolerance)


def test_a_run_can_end_where_a_table_does():
    model = sl.build(system(source=blocks.TimeTable(table=[[0, 0], [7, 1]]), curve=blocks.Constant(k=1)))
    assert model.simulate("source.table").time[-1] == 7
    assert model.simulate("source.table", parameters={"source.table": np.array([[0, 0], [90, 1]])}).time[-1] == 90
    with pytest.raises(sl.ModelError, match=r"stop.*no table over time 'source.tabel'.*source.table"):
        model.simulate("source.tabel")
    with pytest.raises(sl.ModelError, match=r"stop.*no table over time 'curve.k'"):
        model.simulate("curve.k")


def test_a_comparison_of_a_stepping_signal_switches_without_a_guard():
    line = system("step.y compare.u1", step=blocks.Step(offset=-1, height=2, start_time=1), compare=blocks.Greater())
    model = sl.build(line)
    assert not compiled_model(model).program.guards
    assert model.simulate(2, interval=0.4)["compare.y"].tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(("damping_ratio", "reach"), [(0, 0.95), (0.01, 0.95), (0.3, 2), (3, 3)])
def test_the_fastest_mode_limits_an_explicit_step_by_its_damping(damping_ratio, reach):
    # A shaft that is twisted too little for the error control to notice, on steps too short for the implicit method.
    shaft = rot.SpringDamper(c=1e6, d=2e3 * damping_ratio, start={"phi_rel": 1e-15})
    line = system("ground.flange shaft.flange_a", "shaft > mass", ground=rot.Fixed(), shaft=shaft, mass=inertia())
    fastest = np.abs(np.roots([1, 2e3 * damping_ratio, 1e6])).max()
    stop = 200 * reach / fastest
    result = sl.simulate(line, stop, max_step=1.5 * reach / fastest)
    assert result.statistics["implicit_steps"] == 0
    assert 190 < result.statistics["steps"] < 250  # the eigenvalue is only estimated
    assert result["energy.stored"][-1] <= result["energy.stored"][0]
