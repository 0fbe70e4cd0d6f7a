"""Checks and metrics come from the solution itself, so the interval between the rows does not change them."""

import json
import math

import numpy as np
import pytest

import shaftline as sl
from shaftline import design
from shaftline.components import blocks
from shaftline.runtime.course import Course
from tests.support.helpers import constant, system

DAMPING, SPEED = 0.3, 40.0
OVERSHOOT = math.exp(-math.pi * DAMPING / math.sqrt(1 - DAMPING**2))
SCENARIO = """format = 1
connections = [["step.y", "ring.u"], ["wave.y", "size.u"], ["size.y", "top.u"]]
[components]
step = { type = "blocks.Step", start_time = 0.13 }
ring = { type = "blocks.SecondOrder", w = 40, D = 0.3 }
wave = { type = "blocks.Sine", amplitude = 2, f = 10 }
size = { type = "blocks.Abs" }
top = { type = "blocks.Limiter", u_max = 1.5 }
blip = { type = "blocks.TimeTable", table = [[0.31, 0], [0.31, 7], [0.3101, 7], [0.3101, 0]] }
"""
RIGHT = {
    'signal = "ring.y"\nmeasure = "max"': 1 + OVERSHOOT,
    'signal = "wave.y"\nmeasure = "peak_to_peak"': 4,
    'signal = "wave.y"\nmeasure = "rms"': math.sqrt(2),
    'signal = "wave.y"\nmeasure = "frequency"': 10,
    'signal = "wave.y"\nmeasure = "amplitude"\nfrequency = 10': 2,
    'signal = "wave.y"\nat = 0.0123': 2 * math.sin(0.246 * math.pi),
    'signal = "size.y"\nmeasure = "mean"': 4 / math.pi,
    'signal = "top.y"\nmeasure = "max"': 1.5,
    'signal = "blip.y"\nmeasure = "max"': 7,
    'signal = "blip.y"\nmeasure = "mean"': 7e-4 / 2,
}


@pytest.mark.parametrize("interval", [0.01, 1])
def test_checks_do_not_depend_on_the_rows(tmp_path, interval):
    checks = "".join(f"[[check]]\n{keys}\nmax = 1.2\n" for keys in RIGHT)
    (tmp_path / "a.toml").write_text(f"{SCENARIO}[simulate]\nstop = 2\ninterval = {interval}\n{checks}")
    found = sl.load_scenario(tmp_path / "a.toml").run().checks
    assert [check.value for check in found] == pytest.approx(list(RIGHT.values()), rel=2e-5)
    assert [check.passed for check in found] == [value <= 1.2 for value in RIGHT.values()]


def stepped(interval):
    line = system(
        "step.y ring.u lag.u", step=blocks.Step(start_time=0.13), ring=blocks.SecondOrder(w=SPEED, D=DAMPING),
        lag=blocks.FirstOrder(T=0.05), unused=constant(),
    )  # fmt: skip
    metrics = {
        name: {"signal": "lag.y", "measure": name, "target": "step.y"} for name in ("rise_time", "settling_time", "iae")
    }
    metrics["overshoot"] = {"signal": "ring.y", "measure": "overshoot", "target": "step.y"}
    return design.Simulated(line, stop=2, interval=interval, metrics=metrics)


@pytest.mark.parametrize("interval", [0.01, 1])
def test_metrics_do_not_depend_on_the_rows(interval):
    table = design.sweep(stepped(interval), {"lag.T": [0.05]}, progress=False).table
    right = {"rise_time": 0.05 * math.log(9), "settling_time": 0.05 * math.log(50), "iae": 0.05, "overshoot": OVERSHOOT}
    assert {name: table[name][0] for name in right} == pytest.approx(right, rel=1e-4)


def test_runs_that_were_saved_with_figures_from_the_rows_resume_with_a_warning(tmp_path):
    subject, path = stepped(0.05), tmp_path / "runs.jsonl"
    design.sweep(subject, {"lag.T": [0.05]}, checkpoint=path, progress=False)
    _, run = map(json.loads, path.read_text().splitlines())
    del run["format"]
    run["responses"] = subject._row_from_rows(run["inputs"]).responses
    path.write_text(f"{json.dumps({'format': 1, 'checkpoint_of': ''})}\n{json.dumps(run)}\n")
    with pytest.warns(sl.SimulationWarning, match="saved in format 1|do not tell") as caught:
        assert design.sweep(subject, {"lag.T": [0.05, 0.1]}, checkpoint=path, progress=False).table.resumed == 1
    assert "saved in format 1" in str(caught[-1].message)


def test_a_check_on_an_fmus_output_says_that_it_knows_only_points(tmp_path):
    sl.fmi.export(blocks.SecondOrder(w=SPEED, D=DAMPING), tmp_path / "ring.fmu")
    text = SCENARIO.replace('"blocks.SecondOrder", w = 40, D = 0.3', '"fmi.FMU", path = "ring.fmu"')
    (tmp_path / "a.toml").write_text(f'{text}[simulate]\nstop = 1\n[[check]]\nsignal = "ring.y"\nmax = 2\n')
    (caveat,) = (text for text in sl.load_scenario(tmp_path / "a.toml").run().result.warnings if "FMU" in text)
    assert caveat.startswith("ring.y comes from an FMU, so it is known only at points up to 0.001 s apart")


@pytest.mark.parametrize(("instant", "is_between"), [(0.3, False), (0.3005, True)])
def test_an_fmus_output_at_an_instant_is_doubted_only_between_its_points(tmp_path, instant, is_between):
    sl.fmi.export(blocks.SecondOrder(w=SPEED, D=DAMPING), tmp_path / "ring.fmu")
    text = SCENARIO.replace('"blocks.SecondOrder", w = 40, D = 0.3', '"fmi.FMU", path = "ring.fmu"')
    check = f'[[check]]\nsignal = "ring.y"\nat = {instant}\nmax = 2\n'
    (tmp_path / "a.toml").write_text(f"{text}[simulate]\nstop = 1\n{check}")
    warnings = sl.load_scenario(tmp_path / "a.toml").run().result.warnings
    assert any("known only at points" in warning for warning in warnings) == is_between


@pytest.mark.parametrize("seed", range(5))
def test_the_figures_of_a_course_are_those_of_its_polynomials(seed):
    random = np.random.default_rng(seed)
    course = Course(np.cumsum(random.uniform(0.1, 1, 21)), random.normal(size=(5, 20)))
    times = np.linspace(course.start, course.stop, 400_001)
    values = course.at(times)
    assert course.range() == pytest.approx((values.min(), values.max()), abs=5e-3)
    assert course.absolute_integral() == pytest.approx(np.trapezoid(np.abs(values), times), rel=1e-4)
    assert course.square_integral() == pytest.approx(np.trapezoid(values**2, times), rel=1e-4)
    part = course.between(times[12_345], times[234_567])
    assert part.integral() == pytest.approx(np.trapezoid(values[12_345:234_568], times[12_345:234_568]), abs=1e-3)


class Shapes(sl.Component):
    x = sl.Variable("1", "a state that grows as the time does")
    clipped = sl.Output("1", "linear between its corners")
    spike = sl.Output("1", "a narrow peak with no corner")

    def equations(self):
        yield sl.der(self.x) == 1
        yield self.clipped == sl.maximum(2 - 1e4 * abs(self.x - 0.7), 0)
        yield self.spike == 1 / (1 + (1e3 * (self.x - 0.3005)) ** 8)


def test_a_study_leaves_out_the_rows_only_where_they_can_show_nothing():
    shapes = system(shapes=Shapes(start={"x": 0}))
    for signal, peak, needs_rows in (("shapes.clipped", 2, False), ("shapes.spike", 1, True)):
        subject = design.Simulated(
            shapes, stop=1, interval=1e-3, metrics={"peak": {"signal": signal, "measure": "max"}}
        )
        assert (subject._without_rows is None) == needs_rows
        table = design.sweep(subject, {"shapes.start.x": [0, 0.1]}, progress=False).table
        assert table["peak"] == pytest.approx([peak, peak], abs=1e-4)
