"""The design rules against their textbook results, and the tuner on whole systems."""

import math

import control
import numpy as np
import pytest

import shaftline as sl
from shaftline import analysis, tuning
from shaftline.components import blocks
from shaftline.controllers import PI, CascadePI, CoupledDualPI, SampledPI, ScheduledDualPI
from shaftline.systems import MRBrakeRig
from tests.support.helpers import constant, lagging, system

s = control.tf("s")
W_O, H_O, T_O = 2000 * math.tau / 60, 50e-6, 0.25060


def test_gains_name_their_form():
    (gains,) = tuning.Crossover(w_c=2, phase_margin="60 deg").gains(3 / (s + 2))
    assert str(gains) == "Kp = 0.244, Ki = 1.821, Ti = 0.134 s (parallel form, y = Kp*e + Ki*∫e, with Ti = Kp/Ki)"


@pytest.mark.parametrize("zeta", [0.5, 1, 2])
@pytest.mark.parametrize(("gain", "pole"), [(3, 2), (-3, 2), (3, 0), (3, -2)])
def test_pole_placement_on_a_first_order_plant(gain, pole, zeta):
    (gains,) = tuning.PolePlacement(w_n=5, zeta=zeta).gains(gain / (s + pole))
    assert (gains.Kp, gains.Ki) == pytest.approx(((10 * zeta - pole) / gain, 25 / gain), rel=1e-7)


def test_pole_placement_places_two_poles_of_a_larger_plant():
    plant = 4 / ((s + 1) * (s + 20) * (s + 30))
    (gains,) = tuning.PolePlacement(w_n=2, zeta=0.6).gains(plant)
    assert np.abs(control.feedback(plant * (gains.Kp + gains.Ki / s)).poles() - (-1.2 + 1.6j)).min() < 1e-9


def test_crossover_counts_dead_time_and_says_what_a_pi_can_reach():
    plant = -2 / (s + 1)
    (gains,) = tuning.Crossover(w_c="0.5 Hz", phase_margin="50 deg").gains(plant, delay=0.2)
    found = analysis.margins(plant * (gains.Kp + gains.Ki / s), delay=0.2)
    assert (found.phase_margin_deg, found.phase_margin_at) == pytest.approx((50, math.pi))
    with pytest.raises(sl.ModelError, match=r"lags by 135\.0°.*from -45\.0° to 45\.0°"):
        tuning.Crossover(w_c=1).gains(1 / (s + 1) ** 3)
    with pytest.raises(sl.ModelError, match=r'phase_margin: a plain number is in radians.*"60 deg"'):
        tuning.Crossover(w_c=1, phase_margin=60)


@pytest.mark.parametrize(
    ("plant", "delay", "Kp", "Ti"),
    [  # Skogestad (2003), table 1 and example E1
        (2 / (10 * s + 1), 1, 10 / (2 * 2), 8),
        (0.5 / s, 2, 1 / (0.5 * 4), 16),
        (1 / ((s + 1) * (0.2 * s + 1)), 0, 5.5, 0.8),
        (1 / (s * (s + 1) ** 2), 0, 1 / 3, 12),
    ],
)
def test_simc(plant, delay, Kp, Ti):
    (gains,) = tuning.SIMC().gains(plant, delay=delay)
    assert (gains.Kp, gains.Ti) == pytest.approx((Kp, Ti), rel=1e-6)


def test_the_two_optima_give_their_known_responses():
    plant = 4 / ((2 * s + 1) * (0.01 * s + 1))
    (gains,) = tuning.MagnitudeOptimum().gains(plant)
    closed = control.feedback(plant * (gains.Kp + gains.Ki / s))
    assert (gains.Ti, analysis.transient(closed).overshoot) == pytest.approx((2, math.exp(-math.pi)), rel=1e-4)
    plant = 4 / (s * (0.01 * s + 1))
    (gains,) = tuning.SymmetricOptimum().gains(plant)
    loop = plant * (gains.Kp + gains.Ki / s)
    assert analysis.margins(loop).phase_margin_deg == pytest.approx(math.degrees(math.asin(0.6)))
    assert analysis.transient(control.feedback(loop)).overshoot == pytest.approx(0.434, abs=5e-4)
    with pytest.raises(sl.ModelError, match="integrates"):
        tuning.MagnitudeOptimum().gains(plant)
    with pytest.raises(sl.ModelError, match="rings"):
        tuning.SIMC().gains(1 / (s**2 + 0.1 * s + 1))


def cascade(**settings):
    return system(
        "goal.y pi.u_s", "pi.y inner.u", "inner.y a.u pi.u_m2", "a.y b.u", "b.y c.u", "c.y pi.u_m1",
        goal=constant(), pi=CascadePI(Kp1=1, Ki1=1, Kp2=1, Ki2=1, **settings), inner=blocks.FirstOrder(k=1.5, T=0.5),
        a=blocks.FirstOrder(k=10, T=1), b=blocks.FirstOrder(T=1), c=blocks.FirstOrder(T=1),
    )  # fmt: skip


@pytest.mark.parametrize("sampled", [False, True])
def test_a_cascade_is_designed_from_the_inside_out(sampled):
    line = cascade(**{"sampled": True, "period": 0.02, "delay": 0.01} if sampled else {})
    found = tuning.tune(line, "pi", [tuning.Crossover(w_c=2), tuning.Crossover(w_c=0.2)], stop=80)
    inner, outer = found.gains["pi.Kp2"], found.gains["pi.Kp1"]
    if not sampled:
        assert (inner.Kp, inner.Ti, 10 * outer.Kp, outer.Ti) == pytest.approx((0.244, 0.134, 0.150, 0.716), abs=5e-4)
    for name, crossover in (("pi.u_m2", 2), ("pi.u_m1", 0.2)):
        margins = found.after.margins[name]
        assert (margins.phase_margin_deg, margins.phase_margin_at) == pytest.approx((60, crossover), rel=1e-3)
    assert not found.before.stable
    assert found.after.transients["pi.u_m1"].overshoot == pytest.approx(
        found.after.linear["pi.u_m1"].overshoot, abs=1e-3
    )
    assert line["pi"].Kp1 == 1
    found.apply(line)
    assert line["pi"].Kp1 == outer.Kp


def test_the_published_gains_follow_from_the_rig_whose_gains_are_derived():
    line = system("goal.y rig.w_ref", goal=constant(W_O), rig=MRBrakeRig(Kp=1, start={"flywheel.w": W_O}))
    point = analysis.trim(line, hold={"rig.w": W_O, "rig.brake.i": 0}, free="rig.brake.gap")
    assert point["rig.controller.pi1.x"] == pytest.approx(H_O)
    rule = tuning.PolePlacement(w_n=4 / T_O, zeta=math.sqrt(0.5), split_i=[1, 3])
    found = tuning.tune(line, "rig.controller", rule, at=point).parameters
    scaled = np.multiply(list(found.values()), [W_O / H_O, W_O / H_O * T_O, -W_O, -W_O * T_O])
    assert scaled == pytest.approx([2 * math.sqrt(2) - 0.5, 4, 2 * math.sqrt(2) - 0.5, 12], rel=1e-4)


def test_two_coupled_loops_are_decoupled_and_designed():
    line = system(
        "one.y pi.u_s1", "two.y pi.u_s2", "pi.y1 mix1.u1 mix2.u1", "pi.y2 mix1.u2 mix2.u2", "mix1.y a.u", "mix2.y b.u",
        "a.y pi.u_m1", "b.y pi.u_m2", one=constant(1), two=constant(2),
        mix1=blocks.Add(k2=0.6), mix2=blocks.Add(k1=-0.4),
        a=blocks.FirstOrder(T=1), b=blocks.FirstOrder(T=0.5), pi=CoupledDualPI(Kp1=1, Ki1=1, Kp2=1, Ki2=1),
    )  # fmt: skip
    found = tuning.tune(line, "pi", tuning.PolePlacement(w_n=3, zeta=0.8), decouple=True)
    assert (found.parameters["pi.d12"], found.parameters["pi.d21"]) == pytest.approx((-0.6, 0.4))
    found.apply(line)
    assert np.poly(analysis.linearize(line).A) == pytest.approx(np.polymul([1, 4.8, 9], [1, 4.8, 9]))


def test_each_set_of_scheduled_gains_is_designed_at_its_own_point():
    line = system(
        "goal.y pi.u_s pi.u_schedule", "pi.y square.u1 square.u2", "square.y lag.u", "lag.y pi.u_m",
        goal=constant(1), square=blocks.Product(), lag=blocks.FirstOrder(T=1),
        pi=ScheduledDualPI(at1=1, at2=9, Kp1=1, Ki1=1, Kp2=1, Ki2=1, start={"pi.x": 1}),
    )  # fmt: skip
    points = {
        name: analysis.trim(line, hold={"pi.u_s": v, "pi.u_schedule": v}) for name, v in (("low", 1), ("high", 9))
    }
    found = tuning.tune(line, "pi", tuning.PolePlacement(w_n=2, zeta=1), at=points)
    assert list(found.parameters.values()) == pytest.approx([3 / 2, 4 / 2, 3 / 6, 4 / 6], rel=1e-6)


def test_goals_hold_in_every_case_and_variant():
    line = lagging(SampledPI(Kp=0.2, Ki=0.2, period=0.05, y_max=4))
    goals = tuning.Goals(overshoot="5 %", phase_margin="55 deg", settling_time=6, effort={"pi.y": 3}, evaluations=400)
    settings = {
        "goals": goals,
        "cases": {"one": {}, "two": {"goal.k": 2}},
        "variants": {"slow": {"b.T": 0.4}},
        "stop": 10,
    }
    seen = []
    found = tuning.tune(line, "pi", progress=seen.append, **settings)
    assert (found.after.iae < found.before.iae, seen[-1], seen == sorted(seen)) == (True, 1, True)
    found.apply(line)
    line.set("b.T", 0.4)
    line.set("goal.k", 2)
    result = sl.simulate(line, 10)
    assert (result["c.y"].max() <= 2.1, result["pi.y"].max() <= 3) == (True, True)
    assert analysis.margins(analysis.open_loop(line, "pi.y", at="steady")).phase_margin_deg >= 55


def test_goals_that_cannot_be_met_say_which_and_by_how_much():
    goals = tuning.Goals(settling_time="0.1 s", phase_margin="45 deg", evaluations=100)
    with pytest.raises(
        tuning.TuningError, match=r"settling time of pi\.u_m: [\d.]+ s, where at most 0\.1 s.*misses by"
    ) as caught:
        tuning.tune(lagging(PI(Kp=1, Ki=1)), "pi", goals=goals, stop=10)
    assert caught.value.tuning.after.stable
    assert not caught.value.tuning.passed


def test_unstable_gains_are_never_a_success():
    with pytest.raises(tuning.TuningError, match=r"stability of pi\.u_m, strong: unstable"):
        tuning.tune(lagging(PI(Kp=1, Ki=1)), "pi", tuning.SIMC(tau_c=1e-3), variants={"strong": {"a.k": 20}})
    goals = tuning.Goals(parameters={"pi.Kp": [50, 90]}, evaluations=40)
    with pytest.raises(tuning.TuningError, match="unstable"):
        tuning.tune(lagging(PI(Kp=1, Ki=1)), "pi", goals=goals, stop=5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controller": "pj"}, "controller: there is no component 'pj'"),
        ({"controller": "a"}, "'a' is not one of the controllers"),
        ({"rules": ()}, "give a rule, or goals"),
        ({"goals": tuning.Goals()}, "stop: a run needs a stop time"),
        ({"cases": {"x": {"a.TT": 1}}}, r"cases\.x\.a\.TT: .*Did you mean 'a\.T'"),
        ({"variants": {"x": {"pi.Kp": 1}}}, "being tuned"),
        ({"goals": tuning.Goals(parameters=["pi.kp"]), "stop": 1}, r"Did you mean 'pi\.Kp'"),
        ({"goals": tuning.Goals(effort={"pi.yy": 1}), "stop": 1}, r"goals\.effort.*Did you mean 'pi\.y'"),
        ({"rules": tuning.PolePlacement(1, 1, split_p=[1, 1])}, "split_p: expected 1 share"),
        ({"decouple": True}, "only a CoupledDualPI"),
    ],
)
def test_bad_requests_are_explained(arguments, message):
    with pytest.raises(sl.ModelError, match=message):
        tuning.tune(lagging(PI(Kp=1, Ki=1)), **{"controller": "pi", "rules": tuning.SIMC()} | arguments)


@pytest.mark.parametrize("given", [10, "20 dB", "20dB"])
def test_a_gain_margin_is_a_factor_or_in_decibels(given):
    assert tuning.Goals(gain_margin=given).gain_margin == pytest.approx(10)
