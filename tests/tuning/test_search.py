"""The search for gains, and that none of its shortcuts changes them."""

import math
import threading

import numpy as np
import pytest
import threadpoolctl

import shaftline as sl
from shaftline import tuning
from shaftline.components import blocks, rotational
from shaftline.controllers import PI, SampledPI
from shaftline.runtime import run_queue
from shaftline.tuning import estimates, evolution, search
from shaftline.tuning.known_states import KnownStates
from shaftline.tuning.ranking import Ranking
from tests.support import random_loops
from tests.support.fmus import export
from tests.support.helpers import constant, inertia, lagging, system

# Where a short search ends is a matter of chance.
pytestmark = pytest.mark.filterwarnings("ignore:.* is at the end of its range")


def two_cases(evaluations):
    return {
        "goals": tuning.Goals(phase_margin="60 deg", overshoot="5 %", evaluations=evaluations),
        "cases": {"one": {}, "two": {"goal.k": 2}},
        "variants": {"slow": {"b.T": 0.4}},
        "stop": 10,
    }


def sampled():
    return lagging(SampledPI(Kp=0.2, Ki=0.2, period=0.05, y_max=4))


def tuned(line, **arguments):
    try:
        return tuning.tune(line, "pi", progress=False, **arguments)
    except tuning.TuningError as error:
        return error.tuning


@pytest.fixture
def searches(monkeypatch):
    """Whether each search that has begun had estimates of the margins."""
    best, seen = search._Search.best, []
    monkeypatch.setattr(search._Search, "best", lambda it: seen.append(bool(it._ranking.estimates)) or best(it))
    return seen


@pytest.fixture(scope="module")
def plainly_found():
    """The gains of a search on one core, with no shortcut."""
    costs = Ranking.costs
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run_queue, "usable_cores", lambda: 1)
        patch.setattr(Ranking, "costs", lambda ranking, values, _: costs(ranking, values, [math.inf] * len(values)))
        patch.setattr(KnownStates, "revisit", lambda *_: None)
        patch.setattr(search._Search, "estimates", lambda *_: None)
        found = tuning.tune(sampled(), "pi", **two_cases(64))
    assert found.after.iae < found.before.iae
    return found.parameters


def test_evolution_finds_a_minimum_on_a_constraint_within_its_budget():
    def costs(points, rivals):
        tried.extend(points)
        x, y, z = points.T
        found = np.where(x + y > 1, 1e6 + x + y, (x - 0.9) ** 2 + (y - 0.5) ** 2 + 100 * (z - x) ** 2)
        return np.where(found > rivals, math.inf, found)

    tried = []
    best = evolution.evolve(costs, np.full(3, 0.25), population=18, generations=60, seed=0)
    assert (*best.point, best.cost) == pytest.approx((0.7, 0.3, 0.7, 0.08), abs=1e-3)
    assert (len(tried), np.min(tried) >= 0, np.max(tried) <= 1) == (18 * 61, True, True)


@pytest.mark.parametrize("cores", [1, 4])
def test_the_search_finds_the_same_gains_on_any_cores_and_without_its_shortcuts(
    monkeypatch, plainly_found, searches, cores
):
    monkeypatch.setattr(run_queue, "usable_cores", lambda: cores)
    assert tuning.tune(sampled(), "pi", **two_cases(64)).parameters == plainly_found
    assert searches == [True]


def test_wrong_estimates_of_the_margins_are_found_out_before_the_search_or_after_it(monkeypatch, searches):
    def gains():
        goals = tuning.Goals(phase_margin="60 deg", evaluations=48)
        return tuning.tune(sampled(), "pi", goals=goals, stop=30, progress=False).parameters

    right, evaluated = gains(), estimates.evaluated
    monkeypatch.setattr(estimates, "evaluated", lambda polynomial, factors: evaluated(polynomial, factors / 100))
    assert (gains(), searches) == (right, [True, False])
    monkeypatch.setattr(Ranking, "bears_out", lambda *_: True)
    assert (gains(), searches[2:]) == (right, [True, False])


def test_estimates_serve_a_drive_with_friction_a_limit_and_dead_time(searches):
    line = system(
        "goal.y pi.u_s", "pi.y motor.tau", "motor.flange wheel.flange_a", "wheel.flange_b bearing.flange_a",
        "bearing.flange_b sensor.flange", "sensor.w pi.u_m", goal=constant(10), pi=PI(Kp=1, Ki=1, y_max=20),
        motor=rotational.Torque(), wheel=inertia(), bearing=rotational.BearingFriction(tau_pos=[[0, 1], [20, 2]]),
        sensor=rotational.SpeedSensor(),
    )  # fmt: skip
    goals = tuning.Goals(phase_margin="55 deg", gain_margin=3, sensitivity_peak=1.6, evaluations=64)
    assert (tuned(line, goals=goals, delay=0.05, stop=15).passed, searches) == (True, [True])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shaftline.SimulationWarning")
@pytest.mark.parametrize("seed", range(0, 24, 5))
def test_estimates_serve_each_controller_on_a_plant_of_the_user(monkeypatch, searches, seed):
    case = random_loops.generate(seed)
    goals = tuning.Goals(phase_margin="40 deg", gain_margin=2, disk_margin=0.4, delay_margin=0.02, evaluations=200)
    arguments = {"goals": goals, "delay": case.added_delay, "stop": random_loops.STOP}
    monkeypatch.setattr(
        search, "evolve", lambda costs, start, size, _, seed: evolution.evolve(costs, start, size, 2, seed)
    )
    monkeypatch.setattr(search, "MISSED", math.inf)  # no simplex
    quick = tuned(random_loops.assemble(case), **arguments)
    monkeypatch.setattr(search._Search, "estimates", lambda *_: None)
    assert tuned(random_loops.assemble(case), **arguments).parameters == quick.parameters
    assert searches == [True, False]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*comes from an FMU")
def test_a_plant_that_is_an_fmu_gets_the_gains_of_the_open_one(searches):
    plant = system("u.y a.u", "a.y b.u", u=constant(0), a=blocks.FirstOrder(T=1), b=blocks.FirstOrder(T=0.2))
    fmu = sl.fmi.FMU(export(plant, inputs=["a.u"], outputs=["b.y"]))
    line = system("goal.y pi.u_s", "pi.y plant.a.u", "plant.b.y pi.u_m", goal=constant(), pi=PI(Kp=1, Ki=1), plant=fmu)
    settings = {"goals": tuning.Goals(phase_margin="65 deg", evaluations=32, span=3), "stop": 10}
    found = tuned(line, **settings)
    parts = {"goal": constant(), "pi": PI(Kp=1, Ki=1), "a": blocks.FirstOrder(T=1), "b": blocks.FirstOrder(T=0.2)}
    right = tuned(system("goal.y pi.u_s", "pi.y a.u", "a.y b.u", "b.y pi.u_m", **parts), **settings)
    assert (found.passed, found.parameters, searches[0]) == (True, right.parameters, False)


class Paddle(sl.Component):
    """Its drag rises with the square of its speed."""

    u, y = sl.Input("1", "drive"), sl.Output("1", "speed")

    def equations(self):
        yield sl.der(self.y) == self.u - self.y - self.y**2


def test_margins_are_computed_where_the_operating_point_moves_with_the_gains(searches):
    line = system(
        "goal.y pi.u_s", "pi.y lag.u", "lag.y paddle.u", "paddle.y pi.u_m", goal=constant(), pi=PI(Kp=2, Ki=0),
        lag=blocks.FirstOrder(T=0.2), paddle=Paddle(),
    )  # fmt: skip
    found = tuned(line, goals=tuning.Goals(phase_margin="60 deg", evaluations=80), stop=10)
    assert (found.passed, searches) == (True, [False])
    assert 60 <= found.after.margins["pi.u_m"].phase_margin_deg < 63


def test_a_gain_may_start_at_zero_and_a_part_may_refuse_some_values(searches):
    ranges = {"pi.Kp": [0, 5], "pi.Ki": [0.1, 5], "c.T": [-0.01, 0.3]}
    goals = tuning.Goals(phase_margin="50 deg", parameters=ranges, evaluations=108)
    found = tuned(lagging(PI(Kp=0, Ki=0.3)), goals=goals, stop=30)
    assert (found.passed, found.after.iae < found.before.iae, found.parameters["c.T"] > 0) == (True, True, True)
    assert len(searches) == 1


def test_a_steady_state_that_depends_on_the_gains_is_found_anew(monkeypatch):
    revisit, found = KnownStates.revisit, []
    monkeypatch.setattr(KnownStates, "revisit", lambda *given: found.append(revisit(*given)) or found[-1])
    monkeypatch.setattr(search._Search, "estimates", lambda *_: None)
    line = lagging(SampledPI(Kp=0.2, Ki=0, period=0.05, y_max=4))
    tuning.tune(line, "pi", goals=tuning.Goals(evaluations=32, span=3), stop=30)
    assert len(found) >= 32
    assert sum(placed is not None for placed in found) <= 2  # a trial may repeat the one before it


def test_an_interrupted_search_leaves_no_threads_and_restores_those_of_blas(monkeypatch):
    def blas_threads():
        return {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}

    def interrupt(fraction):
        during.update(blas_threads())
        if fraction > 0.1:
            raise KeyboardInterrupt

    monkeypatch.setattr(run_queue, "usable_cores", lambda: 3)
    line, during = sampled(), set()
    with threadpoolctl.threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        with pytest.raises(KeyboardInterrupt):
            tuning.tune(line, "pi", progress=interrupt, **two_cases(64))
        assert (during <= {1}, blas_threads()) == (True, before)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("shaftline-runs")]
