"""Linear models, which the default method steps by the series of their exact solution."""

import functools
import math

import numpy as np
import pytest
from scipy.linalg import expm

import shaftline as sl
from shaftline.compiler.flatten import flatten
from shaftline.components import blocks
from shaftline.components import rotational as rot
from shaftline.runtime.model import compiled_model
from shaftline.runtime.programs import translated
from shaftline.runtime.result import course_of
from shaftline.runtime.settings import check_settings
from shaftline.runtime.simulation import run_model
from tests.support.helpers import inertia, system

C, D, OFFSET, HEIGHT, RAMP_START, RAMP_TIME, W_START = 1e4, 0.5, 30, 400, 0.25, 0.5, 3


@functools.cache
def rig():
    """A wheel that rings on a spring, under a torque that is constant, rises evenly, and is constant again."""
    return system(
        "ramp.y drive.tau",
        "drive > wheel > shaft > ground",
        ramp=blocks.Ramp(offset=OFFSET, height=HEIGHT, start_time=RAMP_START, duration=RAMP_TIME),
        drive=rot.Torque(),
        wheel=inertia(1, phi=0, w=W_START),
        shaft=rot.SpringDamper(c=C, d=D),
        ground=rot.Fixed(),
    )


def exact(times):
    """The wheel's angle, its speed and the torque, by the matrix exponential. The last state is the constant 1."""

    def flow(slope, time):
        return expm(np.array([[0, 1, 0, 0], [-C, -D, 1, 0], [0, 0, 0, slope], [0, 0, 0, 0]]) * time)

    def at(time):
        before, during = min(time, RAMP_START), np.clip(time - RAMP_START, 0, RAMP_TIME)
        ramped = flow(HEIGHT / RAMP_TIME, during) @ flow(0, before) @ [0, W_START, OFFSET, 1]
        return flow(0, time - before - during) @ ramped

    return np.array([at(time) for time in times]).T[:3]


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("outputs", [["wheel.w"], ["wheel.w", "wheel.phi"], None])
def test_rows_meet_the_tolerance_in_few_steps(tolerance, outputs):
    result = sl.simulate(rig(), 1, interval=0.007, tolerance=tolerance, outputs=outputs, max_step=1)
    assert result["wheel.w"] == pytest.approx(exact(result.time)[1], abs=W_START * 10 * tolerance)
    assert result.statistics["steps"] < 200  # the explicit method takes 10,000 at the tightest tolerance


@pytest.mark.parametrize("tolerance", [1e-6, 1e-11])
def test_the_energy_totals_are_right_within_the_steps(tolerance):
    result = sl.simulate(rig(), 1, interval=0.003, tolerance=tolerance, max_step=1)
    angle, speed, _ = exact(result.time)
    gained = (speed**2 + C * angle**2 - W_START**2) / 2
    allowed = 10 * tolerance * gained.max()
    assert result["energy.supplied"] - result["energy.dissipated"] == pytest.approx(gained, abs=allowed)
    early = result.time < RAMP_START
    assert result["energy.supplied"][early] == pytest.approx(OFFSET * angle[early], abs=allowed)
    assert result.energy.error < 10 * tolerance


@pytest.mark.parametrize("name", ["wheel.w", "wheel.a"], ids=["a state", "another signal"])
def test_a_course_follows_the_vibration_between_the_rows(name):
    model = compiled_model(rig())
    result = run_model(model, check_settings(stop=1, interval=0.5), model.select([name], followed=[name]), {})
    times = np.linspace(0, 1, 311)
    angle, speed, drive = exact(times)
    expected = speed if name == "wheel.w" else drive - C * angle - D * speed
    assert course_of(result, name).at(times) == pytest.approx(expected, abs=1e-5 * np.abs(expected).max())
    assert result.statistics["steps"] < 200


def test_a_run_goes_on_from_an_earlier_one():
    earlier = sl.simulate(rig(), 0.4, interval=0.01, tolerance=1e-10)
    result = sl.simulate(rig(), 1, continue_from=earlier)
    assert result["wheel.w"] == pytest.approx(exact(result.time)[1], abs=1e-8)


def test_an_undamped_vibration_keeps_its_energy():
    result = sl.simulate(rig(), 100, parameters={"shaft.d": 0, "ramp.offset": 0, "ramp.height": 0})
    assert result["wheel.w"] == pytest.approx(W_START * np.cos(math.sqrt(C) * result.time), abs=1e-4)


def test_a_stiff_linear_model_still_goes_implicit():
    result = sl.simulate(rig(), 1, parameters={"shaft.c": 1e12, "shaft.d": 1e5})
    assert result["wheel.phi"][-1] == pytest.approx((OFFSET + HEIGHT) / 1e12, rel=1e-4)
    assert result.statistics["steps"] < 1000


class Swing(sl.Component):
    """A vibration with one more term."""

    term = sl.Option("the further term", "none", choices=("none", "time", "square", "product", "sine", "quotient"))
    x = sl.Variable(start=1)
    v = sl.Variable(start=0)

    def equations(self):
        x, t = self.x, sl.time
        terms = {
            "none": 0,
            "time": t / 3,
            "square": x * x,
            "product": t * x,
            "sine": sl.sin(t),
            "quotient": 1 / (3 + x),
        }
        yield sl.der(x) == self.v
        yield sl.der(self.v) == -C * x + terms[self.term]


@pytest.mark.parametrize("term", Swing.term.choices)
def test_only_linear_rates_count_as_linear(term):
    assert (".is_linear = 1" in translated(flatten(Swing(term=term))).source) == (term in ("none", "time"))
