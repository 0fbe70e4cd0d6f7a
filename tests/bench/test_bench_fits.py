"""The bench tests' fits, against published figures, and against synthetic data made from closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import shaftline as sl
from shaftline import bench
from shaftline.components import blocks, electrical
from shaftline.components import rotational as rot
from shaftline.components import translational as lin
from tests.support.bench_data import (
    APPLIED,
    CCW,
    CURRENT,
    CW,
    DEG,
    DISC,
    H1,
    H2,
    TIME,
    TORQUE,
    assert_honest,
    bar,
    disc,
    noise,
    sine_test,
    step_response,
    sweep,
)
from tests.support.helpers import system
from tests.support.paths import reference_file

SPECIFICATION = {"H1": (1.5, 3.0), "H2": ("24 N*m", "50 N*m")}


def brake_rig(brake, table):
    parts = {"brake": brake, "motor": rot.ConstantSpeed(w_fixed="40 rpm"), "demand": blocks.TimeTable(table=table)}
    parts |= {"supply": electrical.SignalCurrent(), "ground": electrical.Ground()}
    return system("motor > brake", "demand.y supply.i", "supply.n brake.p", "supply.p brake.n ground.p", **parts)


def test_the_fitted_mr_brake_follows_both_branches_and_has_the_measured_time_constant():
    fit = bench.fit_mr_brake(CURRENT, TORQUE, time_constant="69 ms")
    assert len(fit.correlation) == 6
    assert not fit.warnings
    rig = brake_rig(fit.component, [[k + end, i] for k, i in enumerate(CURRENT) for end in (0, 1)])
    torque = sl.simulate(rig, 31, interval=1)["brake.tau"][1:]
    for branch in (slice(16), slice(15, None)):
        assert np.sqrt(np.mean((torque - TORQUE)[branch] ** 2)) < 0.1
    assert torque[[0, -1]] == pytest.approx([0.06, 0.20], abs=0.05)
    rig.set("demand.table", 1.5)
    step = sl.simulate(rig, 2, interval="1 ms")
    rise = (step["brake.tau"] - step["brake.tau"][0]) / np.ptp(step["brake.tau"])
    assert step.at("brake.i", 0.001) == 1.5
    assert np.interp(0.069, step.time, rise) == pytest.approx(1 - 1 / math.e, abs=1e-3)


def test_the_mr_brake_fitted_to_half_of_the_runs_predicts_the_others():
    table = bench.read_table(reference_file("bench/mr_brake_hysteresis.csv"))
    runs = np.array([table[name] for name in table.names[1:]])
    assert runs.mean(axis=0) == pytest.approx(TORQUE, abs=6e-4)
    fit = bench.fit_mr_brake(table["current"], runs[::2])
    predicted = runs[::2].mean(axis=0) - fit.residuals["torque"]
    assert np.sqrt(np.mean((predicted - runs[1::2].mean(axis=0)) ** 2)) < 0.1


def test_the_calibration_lines_and_the_budget():
    budget = {"a": 0.05, "b": "100 mNm", "c": 0.025, "d": 0.02, "e": 0.001}
    fit = bench.fit_calibration(APPLIED, {"cw": CW, "ccw": CCW}, budget=budget)
    found = [fit.values[f"{way}.{name}"] for way in ("cw", "ccw") for name in ("slope", "offset")]
    assert found == pytest.approx([-0.9973, -0.0410, 0.9924, -0.0178], abs=5e-5)
    assert fit.values["uncertainty"] == pytest.approx(0.116, abs=5e-4)
    textbook = np.sqrt(np.diag(np.polyfit(CW, APPLIED, 1, cov=True)[1]))
    assert [fit.errors["cw.slope"], fit.errors["cw.offset"]] == pytest.approx(textbook, rel=1e-6)
    rig = system("volts.y line.u", volts=blocks.Constant(k=12), line=bench.fit_calibration(APPLIED, CCW).component)
    assert sl.simulate(rig, 1)["line.y"][-1] == pytest.approx(0.9924 * 12 - 0.0178, abs=1e-3)


def test_the_total_uncertainty_adds_the_larger_scatter_to_the_budget():
    """The applied values miss the line through each set of readings by a pattern that no line can take up."""
    readings = np.arange(4.0)
    applied = 2 * readings + 0.6 * np.array([1, -1, -1, 1])
    fit = bench.fit_calibration(applied, {"exact": applied / 2, "rough": readings}, budget={"a": 0.3, "b": 0.4})
    variance = 4 * 0.6**2 / 2  # four readings leave two degrees of freedom
    assert fit.values["exact.scatter"] == pytest.approx(0, abs=1e-9)
    assert fit.values["rough.scatter"] == pytest.approx(math.sqrt(variance))
    assert fit.values["uncertainty"] == pytest.approx(0.5)
    assert fit.values["total_uncertainty"] == pytest.approx(math.sqrt(0.5**2 + variance))


def test_one_of_the_twelve_discs_fails_h1_and_all_fail_h2():
    verdicts = [bench.judge({"H1": h1, "H2": h2}, SPECIFICATION) for h1, h2 in zip(H1, H2, strict=True)]
    assert [first.value for first, _ in verdicts if not first.passed] == [1.48]
    assert not any(second.passed for _, second in verdicts)


def test_stiffness_follows_the_published_formulas():
    angle, torque = bar(0, friction=0.3)
    fit = bench.fit_stiffness(angle, torque, stop="7 deg", diameter="6.8 mm", length="138.8 mm")
    x, y = angle[abs(angle) <= 7 * DEG], torque[abs(angle) <= 7 * DEG]
    k = x @ y / (x @ x)
    assert fit.values["c"] == pytest.approx(k, rel=1e-12)
    assert fit.errors["c"] == pytest.approx(math.sqrt(np.sum((y - k * x) ** 2) / (len(x) - 1) / (x @ x)))
    assert fit.values["G"] == pytest.approx(79.98e9, rel=3e-3)
    rig = system(
        "base > bar",
        "bar.flange_b turn.flange",
        base=rot.Fixed(),
        bar=fit.component,
        turn=rot.ConstantSpeed(w_fixed=0.1),
    )
    assert sl.simulate(rig, 1)["bar.tau"][-1] == pytest.approx(0.1 * k)


@pytest.mark.parametrize("options", [{}, {"stop_rate": 10}, {"stop_rate": 1e9, "angle_noise": 0.01}])
def test_the_stops_are_found(options):
    fits = [bench.fit_stiffness(*bar(seed, **options)) for seed in range(20)]
    assert_honest(fits, {"c": 2.11 / DEG})
    assert [fit.values["phi_stop"] / DEG for fit in fits] == pytest.approx([7] * 20, abs=0.05)
    assert not any(fit.warnings for fit in fits)


@pytest.mark.filterwarnings("ignore:.*a line through the origin")
def test_stiffness_without_stops_keeps_every_sample_and_a_bent_line_is_reported():
    angle, direction = sweep(-0.1, 0.1)
    for seed in range(5):
        fit = bench.fit_stiffness(angle, 120 * angle + 0.3 * direction + noise(seed, 0.2, 1200))
        assert len(fit.residuals["torque"]) == 1200
    assert "do not lie on a line" in bench.fit_stiffness(*bar(0), stop=math.inf).warnings[-1]
    with pytest.raises(sl.ModelError, match="write '7 deg'"):
        bench.fit_stiffness(*bar(0), stop=7)


def test_a_damper_comes_back_from_its_loop_with_a_verdict():
    fits = [bench.fit_damper(*disc(seed)) for seed in range(6)]
    assert_honest(fits, DISC)
    assert not any(fit.warnings for fit in fits)
    fit = fits[0].judge(SPECIFICATION)
    assert {v.name: v.passed for v in fit.verdicts} == {"H1": True, "H1_coast": True, "H2": False, "H2_coast": True}
    assert not fit.passed
    assert fit.judge({"H1": (2.0, None)}).verdicts[0].marginal


def test_the_fitted_damper_retraces_the_loop_up_to_its_stop():
    angle, torque = disc(0, size=0, stop=19 * DEG)
    fit = bench.fit_damper(angle, torque)
    assert {name: fit.values[name] for name in DISC} == pytest.approx(DISC, rel=1e-4)
    assert fit.values["phi2"] == pytest.approx(19 * DEG, rel=2e-3)
    speeds = [[k + end, w * DEG] for k, w in enumerate([20, -20, -14, 14]) for end in (0, 1)]
    parts = {"w": blocks.TimeTable(table=speeds), "turn": rot.Speed(), "disc": fit.component, "base": rot.Fixed()}
    result = sl.simulate(system("w.y turn.w_ref", "turn > disc > base", **parts), 4, interval=4 / 1199)
    assert np.percentile(abs(result["disc.tau_drive"] - torque), 95) < 0.05


def test_a_coarsely_sampled_loop_still_has_its_corners():
    fit = bench.fit_damper(*(values[::7] for values in disc(0, size=0)))
    assert {name: fit.values[name] for name in DISC} == pytest.approx(DISC, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*(at its bound|more than 2 stages)")
def test_a_missing_stage_is_reported_and_found_when_asked_for():
    loop = disc(0, third=10 / DEG)
    assert "drive side seems to have more than 2 stages" in bench.fit_damper(*loop).warnings[-1]
    fit = bench.fit_damper(*(values[:600] for values in loop), stages=3)
    assert [fit.values[name] for name in ("S3", "phi2")] == pytest.approx([25 / DEG, 14 * DEG], rel=0.01)
    assert fit.values["S3"] == fit.component.S3
    with pytest.raises(sl.ModelError, match="both loading and unloading"):
        bench.fit_damper(*(values[:300] for values in loop))


@pytest.mark.parametrize("memory", [0, 0.9])
def test_a_time_constant_has_honest_errors_also_in_correlated_noise(memory):
    clean, current = step_response(0.2125), 1.5 * (TIME >= 0.2)
    fits = [bench.fit_step(TIME, clean + noise(seed, 0.1, 1000, memory), current) for seed in range(20)]
    assert_honest(fits, {"T": 0.069, "k": 4, "offset": 0.2, "start_time": 0.2125})
    assert all(bool(fit.notes) == bool(memory) for fit in fits)
    assert fits[0].values["delay"] == pytest.approx(0.0125, abs=3 * fits[0].errors["delay"])
    assert fits[0].values["T"] == fits[0].component.T


@pytest.mark.filterwarnings("ignore:.*three time constants")
def test_a_step_record_may_begin_with_the_step_or_end_early():
    fit = bench.fit_step(TIME + 500, -step_response(0))
    assert (fit.values["T"], fit.values["start_time"], fit.warnings) == (pytest.approx(0.069), 500, [])
    assert "ends within three time constants" in bench.fit_step(TIME, step_response(0.9)).warnings[-1]


def test_gain_and_phase_and_the_lag_through_them():
    truth = {"gain": 4 / math.sqrt(2), "phase": -math.pi / 4, "frequency": 25 / math.tau}
    assert_honest([bench.fit_sine(*sine_test(25, seed)) for seed in range(15)], truth)
    fit = bench.fit_sine(*sine_test(25, 0, harmonic=0.15), frequency="25 rad/s")
    assert {name: fit.values[name] for name in truth} == pytest.approx(truth, rel=0.01)
    lag = bench.fit_lag(bench.fit_sine(*sine_test(w, w)) for w in (50, 5, 10, 20, 30))
    assert (lag.component.k, lag.component.T) == pytest.approx((4, 0.04), rel=0.01)
    assert lag.values["corner"] == pytest.approx(25 / math.tau, abs=3 * lag.errors["corner"])


DAMPER = {"f_c": 60, "d": 800, "s_turn": 4e-4, "c": 900, "f_0": -3}


def test_friction_and_damping_come_back_from_synthetic_data():
    time = np.arange(2000) / 500
    position, speed = 0.012 * np.sin(5 * time), lambda t: 0.06 * np.cos(5 * t)
    z = solve_ivp(lambda t, z: (speed(t) - z * abs(speed(t))) / 4e-4, (0, 4), [0.3], t_eval=time, rtol=1e-8).y[0]
    force = 60 * z + 800 * speed(time) + 900 * position - 3
    for memory in (0, 0.9):
        fits = [bench.fit_friction(time, position, force + noise(seed, 5, 2000, memory)) for seed in range(10)]
        assert_honest(fits, DAMPER)
    part = bench.fit_friction(time, position, force).component
    wave = blocks.Sine(amplitude=0.06, f="5 rad/s", phase="90 deg")
    rig = system("base > part > move", "wave.y move.v_ref", base=lin.Fixed(), part=part, move=lin.Speed(), wave=wave)
    result = sl.simulate(rig, time[-1], interval=0.002)
    assert result["part.f"] == pytest.approx(force, abs=0.1)
    lost = np.sum(60 * abs(speed(time)) * z**2 + 800 * speed(time) ** 2) / 500
    assert result["energy.dissipated"][-1] == pytest.approx(lost, rel=2e-3)


def test_the_measured_mr_damper_fitted_to_one_half_predicts_the_other():
    table = bench.read_table(
        reference_file("mr_damper/run4.1_0V.csv"), units={"displacement": "mm", "velocity": "mm/s"}
    )
    time, position, force = table.time, table["displacement"], table["force"]
    fit = bench.fit_friction(time[:1500], position[:1500], force[:1500])
    speeds = np.diff(position) / np.diff(time)
    steps = blocks.TimeTable(table=[[t, v] for k, v in enumerate(speeds) for t in time[k : k + 2]])
    move = lin.Speed(start={"s": position[0]})
    rig = system("base > part > move", "v.y move.v_ref", base=lin.Fixed(), part=fit.component, move=move, v=steps)
    miss = (sl.simulate(rig, 30, interval=0.01)["part.f"] - force)[1500:]
    assert np.sqrt(np.mean(miss**2)) < 0.1 * np.std(force)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bench.fit_step(TIME, TIME[1:]), "output: this has 999 samples"),
        (lambda: bench.fit_step(TIME[::-1], TIME), "time: it runs backwards at sample 2"),
        (lambda: bench.fit_step(TIME, 0 * TIME), "output: it never changes"),
        (lambda: bench.fit_step(TIME, step_response(0.2), np.sin(20 * TIME)), "input: this is not one step"),
        (lambda: bench.fit_stiffness([0, 1, 2], [0, 1, math.nan]), "torque: sample 3 is not a finite"),
        (lambda: bench.fit_stiffness([0, 1, 2], [0, -1, -2]), "Change the sign"),
        (lambda: bench.fit_sine(TIME, TIME, TIME, frequency=0.3), "needs a whole period"),
        (lambda: bench.fit_mr_brake(CURRENT[:16], TORQUE[:16]), "rise and to fall"),
        (lambda: bench.fit_friction(TIME, TIME, TIME**2), "damper|both ways"),
        (lambda: bench.fit_calibration(APPLIED, CW, budget={"arm": "1 mm"}), "budget.arm: .*wrong dimension"),
        (lambda: bench.judge({"H1": 2}, {"h1": (1, 3)}), "Did you mean 'H1'"),
        (lambda: bench.judge({"H1": 2}, {"H1": (3, 1)}), "above the upper"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sl.ModelError, match=message):
        call()


def test_a_value_with_no_standard_error_is_never_marginal():
    (verdict,) = bench.judge({"H1": 1.501}, {"H1": (1.5, 3.0)})
    assert (verdict.passed, verdict.marginal) == (True, False)
