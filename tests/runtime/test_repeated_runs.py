"""Like runs share a plan. Each still sees every change, is done in full, and has a result of its own."""

import copy
import gc
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pint
import pytest

import shaftline as sl
from shaftline.components import blocks, electrical
from shaftline.components import rotational as rot
from shaftline.model import limits
from shaftline.runtime import plan
from shaftline.runtime.model import compiled_model
from shaftline.runtime.settings import check_settings
from shaftline.runtime.simulation import run_model
from tests.runtime.test_continuing import LOCK_UP, engagement, sampled_loop_with_dead_time
from tests.support.helpers import inertia, system


def driven_wheel():
    """Its speed is the integral of the table, divided by the inertia."""
    demand = blocks.TimeTable(table=[[0, 6], [1, 6]])
    return system("demand.y drive.tau", "drive > wheel", demand=demand, drive=rot.Torque(), wheel=inertia(2))


def last_speed(rig, stop=1, **settings):
    return sl.simulate(rig, stop, outputs=["wheel.w"], **settings)["wheel.w"][-1]


def assert_same(result, expected):
    assert result.names == expected.names
    for name in ("time", *expected):
        assert np.array_equal(result[name], expected[name]), name
    for part in ("events", "energy", "statistics", "warnings"):
        assert getattr(result, part) == getattr(expected, part)


def test_each_change_of_the_system_counts_at_once():
    rig = driven_wheel()
    outer = sl.System()
    outer.add("rig", rig)
    changes = [
        (lambda: None, 3),
        (lambda: rig.set("wheel.J", 3), 2),
        (lambda: setattr(rig["wheel"], "J", 6), 1),
        (lambda: rig["wheel"].set("start.w", 10), 11),
        (lambda: setattr(rig["demand"], "table", [[0, 12], [1, 12]]), 12),
        (lambda: outer.set("rig.demand.table", [[0, 0], [0.5, 36], [1, 0]]), 13),
        (lambda: rig.replace("wheel", inertia(9)), 2),
        (lambda: rig.connect(rig.add("more", inertia(9)).flange_a, "wheel.flange_b"), 1),
    ]
    for change, speed in changes:
        change()
        assert [last_speed(rig), last_speed(rig)] == pytest.approx([speed, speed])
        assert sl.simulate(outer, 1)["rig.wheel.w"][-1] == pytest.approx(speed)


def test_parameters_count_for_their_own_run_even_if_the_same_objects_are_changed_and_given_again():
    rig, rows = driven_wheel(), [[0, 6], [1, 6]]
    changes = {"wheel.J": 1, "demand.table": rows}
    first = sl.simulate(rig, 1, parameters=changes)
    changes["wheel.J"] = 6
    assert last_speed(rig, parameters=changes) == pytest.approx(1)
    assert sl.simulate(rig, 2, continue_from=first)["wheel.w"][-1] == pytest.approx(12)
    rows[1][1] = 18
    assert last_speed(rig, parameters=changes) == pytest.approx(2)
    assert last_speed(rig) == pytest.approx(3)
    assert last_speed(rig, "demand.table", parameters={"demand.table": [[0, 6], [4, 6]]}) == pytest.approx(12)
    assert last_speed(rig, "demand.table") == pytest.approx(3)


def test_settings_and_outputs_that_are_changed_in_place_count_at_once():
    rig, outputs, stop = driven_wheel(), ["wheel.w"], pint.Quantity(1000, "ms")
    assert sl.simulate(rig, stop, outputs=outputs).names == ["wheel.w"]
    outputs[0] = "wheel.phi"
    stop *= 2
    result = sl.simulate(rig, stop, outputs=outputs)
    assert (result.names, result["wheel.phi"][-1]) == (["wheel.phi"], pytest.approx(6))
    assert sl.simulate(rig, 1, outputs=iter(outputs)).names == sl.simulate(rig, 1, outputs="wheel.phi").names == outputs
    assert sl.simulate(rig, 1, outputs=[]).time[-1] == 1


def test_each_setting_reaches_the_run_under_its_own_name():
    model = sl.build(driven_wheel())
    model.simulate(1)
    for name in ("start_time", "interval", "tolerance", "method", "step", "max_step", "initial", "communication_step",
                 "coupling_tolerance", "coupling", "extrapolation", "isolate_fmus", "fmu_timeout"):  # fmt: skip
        with pytest.raises(sl.ModelError) as caught:
            model.simulate(1, **{name: "3 kg"})
        assert caught.value.key == name
    with pytest.raises(sl.ModelError, match="stop"):
        model.simulate(True)  # it equals the 1 of the first run


@pytest.mark.parametrize("work", [plan.WORK_PER_CALL, 2000, 0])
@pytest.mark.parametrize("rig", [engagement, sampled_loop_with_dead_time])
def test_a_result_is_the_same_wherever_the_first_call_of_the_solver_ends(rig, work, monkeypatch):
    monkeypatch.setattr(plan, "WORK_PER_CALL", work)
    model, fractions = sl.build(rig()), []
    inside = compiled_model(model)
    expected = run_model(inside, check_settings(stop=6), inside.select(None), {}, with_ending=True)
    result = model.simulate(6, progress=fractions.append)
    assert fractions[-1] == 1
    assert_same(result, expected)
    assert_same(model.simulate(7, continue_from=result), model.simulate(7, continue_from=expected))


def test_results_share_nothing_and_outlast_their_model():
    model = sl.build(engagement())
    first, second = model.simulate(6), model.simulate(6)
    for name in ("time", "load.w"):
        assert not np.shares_memory(first[name], second[name])
        assert not first[name].flags.writeable
    first.warnings.append("mine")
    first.events.clear()
    first.statistics.clear()
    first.energy.dissipated.clear()
    third, other = model.simulate(6), model.simulate(6, parameters={"clutch.fn_max": 80})
    del model
    gc.collect()
    assert first.events == []
    assert_same(third, second)
    assert (third.warnings, third.energy.dissipated["clutch"]) == ([], pytest.approx(4000))
    assert [third.events[0].time, other.events[0].time] == pytest.approx([LOCK_UP, LOCK_UP / 2])


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))])
def test_a_copy_of_a_result_that_was_never_read_is_whole(twin_of):
    model = sl.build(engagement())
    twin = twin_of(model.simulate(6))
    assert_same(twin, model.simulate(6))
    assert model.simulate(7, continue_from=twin)["load.w"][-1] == pytest.approx(20)


def test_threads_share_plans_and_push_them_out():
    model = sl.build(driven_wheel())
    cases = [(1 + i % 11, 1 + i % 3) for i in range(400)]

    def speed(case):
        stop, J = case
        return model.simulate(stop, parameters={"wheel.J": J} if J != 2 else None).at("wheel.w", stop)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(speed, cases)) == pytest.approx([6 * stop / J for stop, J in cases])


class Leak(sl.Component):
    """It loses stored energy, and owns up to only a share of that."""

    owned = sl.Parameter("1", "share of the loss that it states")
    heat = sl.Variable("J", "stored energy")

    def equations(self):
        yield sl.der(self.heat) == -1
        yield sl.stores(self.heat)
        yield sl.dissipates(self.owned)


def test_each_of_a_series_of_runs_gets_its_own_warnings_and_errors(monkeypatch):
    leak = sl.build(Leak(owned=1, start={"heat": 1}))
    for _ in range(2):
        assert leak.simulate(1, parameters={"owned": 0.9991}).warnings == []
        with pytest.warns(sl.SimulationWarning, match="energy balance is off by 0.11%"):
            assert len(leak.simulate(1, parameters={"owned": 0.9989}).warnings) == 1
    clutch = sl.build(engagement())
    clutch.simulate(6)
    monkeypatch.setattr(limits, "EVENTS", 0)
    with pytest.raises(sl.SimulationError, match="more events than the limit"):
        clutch.simulate(6)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda rig: pickle.loads(pickle.dumps(rig))])
def test_a_system_that_has_run_can_be_copied_and_the_copy_changed(duplicate):
    rig = driven_wheel()
    assert last_speed(rig) == pytest.approx(3)
    twin = duplicate(rig)
    assert last_speed(twin) == pytest.approx(3)
    twin.set("wheel.J", 3)
    twin.set("demand.table", 12)
    assert (last_speed(twin), last_speed(rig)) == pytest.approx((4, 3))
    with pytest.raises(sl.ModelError, match="J"):
        twin.set("wheel.J", -1)


def test_a_result_keeps_the_table_that_it_ran_with_when_the_caller_edits_the_array():
    model, table = sl.build(driven_wheel()), np.array([[0.0, 8.0], [1.0, 8.0]])
    first = model.simulate(1, parameters={"demand.table": table})
    table[:, 1] = 100
    assert model.simulate(2, continue_from=first)["wheel.w"][-1] == pytest.approx(8)


@pytest.mark.parametrize("name", ["demand.CSV", Path("demand")])
def test_the_name_of_a_file_is_refused_as_a_table_with_what_to_do(name):
    with pytest.raises(sl.ModelError, match=r"name of a file.*bench\.read_curve"):
        last_speed(driven_wheel(), parameters={"demand.table": name})
    with pytest.raises(sl.ModelError, match=r"name of a file.*bench\.read_map"):
        electrical.TractionMotor(tau_max=80, P_max="75 kW", efficiency=name)
