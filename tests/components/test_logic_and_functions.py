"""Mathematical functions, logic, timers, limiters and the table over two inputs, against closed forms."""

import math

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy.interpolate import RegularGridInterpolator

import shaftline as sl
from shaftline import analysis
from shaftline.components import blocks
from shaftline.components import rotational as rot
from tests.support.helpers import constant, inertia, system

T = np.arange(201) / 100
A = 0.9 * np.sin(2 * np.pi * T + 0.1)
B = 0.1 + 0.8 * np.sin(6 * np.pi * T + 1)
POSITIVE = 1 + 0.5 * np.sin(2 * np.pi * T)
ROWS, COLUMNS = [-0.5, 0, 0.6], [-0.2, 0.3, 0.4, 0.7]
CELLS = [[1, 2, 7, 4], [0, -3, 2, 2], [5, 1, 1, 9]]
TABLE = [[0, *COLUMNS], *([x, *row] for x, row in zip(ROWS, CELLS, strict=True))]
SURFACE = RegularGridInterpolator((ROWS, COLUMNS), CELLS, bounds_error=False, fill_value=None)

CASES = {
    "sign": (blocks.Sign(), "a", np.sign(A)),
    "sqrt": (blocks.Sqrt(), "positive", np.sqrt(POSITIVE)),
    "sin": (blocks.Sin(), "a", np.sin(A)),
    "cos": (blocks.Cos(), "a", np.cos(A)),
    "tan": (blocks.Tan(), "a", np.tan(A)),
    "asin": (blocks.Asin(), "a", np.arcsin(A)),
    "acos": (blocks.Acos(), "a", np.arccos(A)),
    "atan": (blocks.Atan(), "a", np.arctan(A)),
    "atan2": (blocks.Atan2(), "a b", np.arctan2(A, B)),
    "sinh": (blocks.Sinh(), "a", np.sinh(A)),
    "cosh": (blocks.Cosh(), "a", np.cosh(A)),
    "tanh": (blocks.Tanh(), "a", np.tanh(A)),
    "exp": (blocks.Exp(), "a", np.exp(A)),
    "log": (blocks.Log(), "positive", np.log(POSITIVE)),
    "log10": (blocks.Log10(), "positive", np.log10(POSITIVE)),
    "power": (blocks.Power(base=3), "a", 3**A),
    "cube": (blocks.Exponentiation(exponent=3), "a", A**3),
    "root": (blocks.Exponentiation(exponent=1.5), "positive", POSITIVE**1.5),
    "both": (blocks.And(), "a b", (A > 0.5) & (B > 0.5)),
    "either": (blocks.Or(), "a b", (A > 0.5) | (B > 0.5)),
    "xor": (blocks.Xor(), "a b", (A > 0.5) ^ (B > 0.5)),
    "nand": (blocks.Nand(), "a b", ~((A > 0.5) & (B > 0.5))),
    "nor": (blocks.Nor(), "a b", ~((A > 0.5) | (B > 0.5))),
    "inverse": (blocks.Not(), "a", A <= 0.5),
    "less": (blocks.Less(), "a b", A < B),
    "less_on_a_tie": (blocks.Less(), "a a", T < 0),
    "at_most": (blocks.LessEqual(), "a b", A <= B),
    "at_most_on_a_tie": (blocks.LessEqual(), "a a", T >= 0),
    "at_least": (blocks.GreaterEqual(), "a b", A >= B),
    "at_least_on_a_tie": (blocks.GreaterEqual(), "a a", T >= 0),
    "above_level": (blocks.GreaterThreshold(threshold=1), "step", T >= 1),
    "from_level": (blocks.GreaterEqualThreshold(threshold=2), "step", T >= 1),
    "below_level": (blocks.LessThreshold(threshold=2), "step", T < 1),
    "up_to_level": (blocks.LessEqualThreshold(threshold=1), "step", T < 1),
    "quantizer": (blocks.Quantizer(quantum=0.25), "a", np.round(A / 0.25) * 0.25),
    "table": (blocks.Table2D(table=TABLE), "a b", SURFACE((np.clip(A, -0.5, 0.6), np.clip(B, -0.2, 0.7)))),
    "extended_table": (blocks.Table2D(table=TABLE, extrapolate=True), "a b", SURFACE((A, B))),
}


@pytest.fixture(scope="module")
def together():
    """All cases in one model, so that they cost one build."""
    links = []
    for name, (_, sources, _) in CASES.items():
        ports = ("u1", "u2") if " " in sources else ("u",)
        links += [f"{source}.y {name}.{port}" for source, port in zip(sources.split(), ports, strict=True)]
    line = system(
        *links,
        a=blocks.Sine(amplitude=0.9, f=1, phase=0.1),
        b=blocks.Sine(amplitude=0.8, f=3, phase=1, offset=0.1),
        positive=blocks.Sine(amplitude=0.5, f=1, offset=1),
        step=blocks.Step(offset=1, start_time=1),
        **{name: block for name, (block, _, _) in CASES.items()},
    )
    return sl.build(line)


def test_each_block_gives_its_function(together):
    result = together.simulate(2, interval=0.01)
    for name, (_, _, expected) in CASES.items():
        assert result[f"{name}.y"] == pytest.approx(1.0 * expected, abs=1e-9), name


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"positive.amplitude": 2}, "(log|sqrt|root).*its input (must be above zero|is negative)"),
        ({"a.amplitude": 1.1}, "its input must lie between -1 and 1"),
        ({"cube.exponent": 2.5}, "cube.*exponent is no whole number"),
    ],
)
def test_an_input_outside_the_domain_ends_the_run(together, changes, message):
    with pytest.raises(sl.SimulationError, match=message):
        together.simulate(2, parameters=changes)


def test_timers_count_from_the_last_rise_and_a_flip_flop_remembers():
    line = system(
        "pulse.y timer.u late.u", "timer.y long.u", "long.y alarm.S", "late.y memory.S", "reset.y memory.R alarm.R",
        pulse=blocks.Pulse(period=0.8, duty=0.5, start_time=0.205),
        reset=blocks.Pulse(period=9, duty=0.1, start_time=0.705),
        timer=blocks.Timer(),
        late=blocks.OnDelay(delay_time=0.3),
        long=blocks.GreaterThreshold(threshold="450 ms"),
        alarm=blocks.RSFlipFlop(),
        memory=blocks.RSFlipFlop(),
    )  # fmt: skip
    result = sl.simulate(line, 2, interval=0.01)
    elapsed = (T - 0.205) % 0.8
    is_on = elapsed < 0.4
    assert result["timer.y"] == pytest.approx(elapsed * is_on, abs=1e-12)
    assert result["late.y"].tolist() == (is_on & (elapsed > 0.3)).tolist()
    assert result["memory.Q"].tolist() == ((T > 0.505) & (T < 0.705)).tolist()  # the second pulse meets the reset
    assert (result["memory.QI"] == 1 - result["memory.Q"]).all()
    assert not result["alarm.Q"].any()  # at a rise, the timer never shows the time since the rise before


def test_an_operating_point_lies_after_a_delayed_switch():
    line = system(
        "on.y late.u", "late.y lag.u", on=constant(), late=blocks.OnDelay(delay_time=2), lag=blocks.FirstOrder(T=1)
    )
    assert analysis.trim(line)["lag.y"] == pytest.approx(1)


def test_a_flip_flop_waits_for_the_first_sample():
    line = system(
        "high.y sampler.u", "sampler.y low.u", "low.y alarm.S", "never.y alarm.R",
        high=constant(5), never=constant(0), sampler=blocks.ZeroOrderHold(period=0.1),
        low=blocks.LessThreshold(threshold=1), alarm=blocks.RSFlipFlop(),
    )  # fmt: skip
    assert not sl.simulate(line, 1)["alarm.Q"].any()


def limited_drive():
    return system(
        "demand.y slew.u", "slew.y limiter.u", "top.y limiter.limit1", "bottom.y limiter.limit2",
        "limiter.y steps.u", "steps.y map.u1", "speed.w map.u2", "map.y motor.tau", "motor > wheel > speed",
        demand=blocks.TimeTable(table=[[0.5, 1], [0.5, 3], [1.5, 3], [1.5, 0]]),
        slew=blocks.SlewRateLimiter(Rising=4, Falling=-10, Td=1e-4),
        top=constant(2.5), bottom=constant(0.5), limiter=blocks.VariableLimiter(),
        steps=blocks.Quantizer(quantum=0.5),
        map=blocks.Table2D(table=[[0, "0 rpm", "600 rpm"], [0, 0, 0], [4, "0.04 kN*m", "20 N*m"]]),
        motor=rot.Torque(), wheel=inertia(), speed=rot.SpeedSensor(),
    )  # fmt: skip


def test_limiters_and_a_map_with_units_natively_and_as_an_fmu(tmp_path):
    line = limited_drive()
    result = sl.simulate(line, 2, interval=0.01)
    ramps = np.interp(T, [0.5, 1, 1.5, 1.8], [1, 3, 3, 0])
    assert result["slew.y"] == pytest.approx(ramps, abs=10 * 1e-4)
    assert result["limiter.y"] == pytest.approx(np.clip(ramps, 0.5, 2.5), abs=10 * 1e-4)
    assert result.at("slew.limited", 0.7) == 1
    assert result["map.y"] == pytest.approx(result["steps.y"] * (10 - 5 * result["wheel.w"] / (20 * math.pi)))
    path = sl.fmi.export(line, tmp_path / "drive.fmu", outputs=["wheel.w"])
    assert validate_fmu(str(path)) == []
    found = fmpy.simulate_fmu(str(path), stop_time=2, output_interval=0.01)
    assert found["wheel.w"] == pytest.approx(result["wheel.w"], abs=1e-4)
    units = {variable.name: variable.unit for variable in fmpy.read_model_description(str(path)).modelVariables}
    assert units["map.table[1,2]"] == "rad/s"
    with pytest.raises(sl.ModelError, match=r"map\.table: row 1: 'kg' has the wrong dimension"):
        sl.simulate(line, 1, parameters={"map.table": [[0, 0, "1 kg"], [0, 0, 0]]})


def test_a_linear_model_sees_through_a_quantizer():
    line = limited_drive()
    model = analysis.linearize(line, "demand.y", "map.y", at=analysis.snapshot(line, 1e-3))
    assert model(1j) == pytest.approx(10 / (1 + 1e-4j) * 1j / (1j + 5 / (20 * math.pi)), rel=1e-3)


def test_a_narrow_ridge_in_a_map_counts():
    ridge = [[0, 0, 1], [0.4, 0, 0], [0.40001, 1e5, 1e5], [0.40002, 0, 0]]
    line = system(
        "clock.y map.u1 map.u2", "map.y area.u",
        clock=blocks.Clock(), map=blocks.Table2D(table=ridge), area=blocks.Integrator(),
    )  # fmt: skip
    assert sl.simulate(line, 1)["area.y"][-1] == pytest.approx(1)
