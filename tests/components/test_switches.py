"""The ideal diode and switches, in circuits that have closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import shaftline as sl
from shaftline.components import blocks, thermal
from shaftline.components import electrical as el
from tests.support.helpers import auto_and_implicit, system

PEAK, OMEGA = 100, math.tau * 50
LEAK = 2e-3
"""Amperes. The default Goff lets this much through at twice the peak voltage."""


def mains(*connections, **parts):
    source = {"wave": blocks.Sine(amplitude=PEAK, f=50), "mains": el.SignalVoltage(), "ground": el.Ground()}
    return system("wave.y mains.v", *connections, **source, **parts)


def instants_of_switching(result, diode):
    return result.time[1:][np.diff(result[f"{diode}.off"]) != 0]


@pytest.fixture(scope="module")
def half_wave():
    parts = {"diode": el.IdealDiode(), "R": el.Resistor(R=10), "L": el.Inductor(L=0.03)}
    return sl.build(mains("mains.p diode.p", "diode.n R.p", "R.n L.p", "L.n mains.n ground.p", **parts))


@auto_and_implicit
def test_a_half_wave_rectifier_conducts_until_its_inductor_is_empty(half_wave, method):
    lag = math.atan2(OMEGA * 0.03, 10)

    def current(angle):
        shape = np.sin(angle - lag) + math.sin(lag) * np.exp(-angle / math.tan(lag))
        return PEAK / math.hypot(10, OMEGA * 0.03) * shape

    extinction = brentq(current, math.pi, math.tau)
    result = half_wave.simulate(0.099, interval=1e-5, method=method)
    angle = OMEGA * result.time % math.tau
    assert result["L.i"] == pytest.approx(np.where(angle < extinction, current(angle), 0), abs=LEAK)
    assert instants_of_switching(result, "diode")[-1] == pytest.approx(0.08 + extinction / OMEGA, abs=1e-5)
    assert result.statistics["events"] <= 10


def test_a_diode_with_no_leak_cannot_block_an_inductor(half_wave):
    with pytest.raises(sl.SimulationError, match=r"diode: .*a leak"):
        half_wave.simulate(0.02, parameters={"diode.Goff": 0})


@auto_and_implicit
@pytest.mark.parametrize("knee", [0, 0.7])
def test_a_bridge_charges_its_capacitor_with_the_ripple_of_the_closed_form(method, knee):
    diodes = {f"d{number}": el.IdealDiode(Vknee=knee, Goff=1e-8) for number in (1, 2, 3, 4)}
    arms = ["mains.p d1.p d3.n", "mains.n d2.p d4.n", "d1.n d2.n R.p C.p", "R.n C.n d3.p d4.p ground.p"]
    bridge = mains(*arms, **diodes, R=el.Resistor(R=100), C=el.Capacitor(C=1e-3))
    result = sl.simulate(bridge, 0.099, interval=1e-6, method=method, outputs=["C.v", "d1.off"])

    def rectified(angle):
        return PEAK * abs(math.sin(angle)) - 2 * knee

    decay = OMEGA * 100 * 1e-3
    blocks_at = brentq(lambda angle: decay * PEAK * math.cos(angle) + rectified(angle), math.pi / 2, 3)

    def above_the_mains(angle):
        return rectified(blocks_at) * math.exp((blocks_at - angle) / decay) - rectified(angle)

    conducts_at = brentq(above_the_mains, math.pi, 1.5 * math.pi)
    settled = result["C.v"][result.time > 0.05]
    assert (settled.min(), settled.max()) == pytest.approx((rectified(conducts_at), PEAK - 2 * knee), abs=2e-3)
    assert len(instants_of_switching(result, "d1")) <= 10


def test_a_six_pulse_bridge_loses_the_voltage_of_its_commutations():
    parts, joints = {}, []
    for phase in range(3):
        parts[f"wave{phase}"] = blocks.Sine(amplitude=PEAK, f=50, phase=phase * math.tau / 3)
        parts |= {f"mains{phase}": el.SignalVoltage(), f"line{phase}": el.Inductor(L=1e-3)}
        parts |= {f"high{phase}": el.IdealDiode(), f"low{phase}": el.IdealDiode()}
        joints += [f"wave{phase}.y mains{phase}.v", f"mains{phase}.p line{phase}.p"]
        joints += [f"line{phase}.n high{phase}.p low{phase}.n"]
    joints += ["mains0.n mains1.n mains2.n", "high0.n high1.n high2.n R.p", "R.n L.p"]
    joints += ["L.n low0.p low1.p low2.p ground.p"]
    bridge = system(*joints, **parts, ground=el.Ground(), R=el.Resistor(R=10), L=el.Inductor(L=1))
    result = sl.simulate(bridge, 1.5, interval=1e-4, outputs=["L.i"])
    smooth = 3 * math.sqrt(3) / math.pi * PEAK / (10 + 3 / math.pi * OMEGA * 1e-3)
    assert result["L.i"][-200:].mean() == pytest.approx(smooth, rel=1e-4)


def test_a_freewheeling_diode_takes_over_the_current_and_its_heat():
    circuit = system(
        "off.y switch.control",
        "supply.p switch.p",
        "switch.n diode.n L.p",
        "L.n R.p",
        "R.n diode.p supply.n ground.p",
        "diode.heat_port case.port",
        off=blocks.Step(start_time=0.01),
        supply=el.ConstantVoltage(V=24),
        switch=el.IdealOpeningSwitch(Ron=0, Goff=1e-8),
        diode=el.IdealDiode(Vknee=0.8, Goff=1e-8),
        L=el.Inductor(L=0.04, start={"i": 6}),
        R=el.Resistor(R=4),
        ground=el.Ground(),
        case=thermal.HeatCapacitor(C=0.01, start={"T": 300}),
    )
    result = sl.simulate(circuit, 0.06, interval=1e-4)
    decay = 6.2 * np.exp(-100 * np.maximum(result.time - 0.01, 0)) - 0.2
    assert result["L.i"] == pytest.approx(np.maximum(decay, 0), abs=1e-4)
    charge = 6 / 100 - 0.2 * math.log(6.2 / 0.2) / 100
    assert 0.01 * (result["case.T"][-1] - 300) == pytest.approx(0.8 * charge, rel=1e-4)
    assert result.energy.error < 1e-5


def buck_converter(load, duty, period, inductance):
    return system(
        "gate.y switch.control",
        "supply.p switch.p",
        "switch.n diode.n L.p",
        "L.n C.p R.p",
        "R.n C.n diode.p supply.n ground.p",
        gate=blocks.Pulse(period=period, duty=duty),
        supply=el.ConstantVoltage(V=48),
        switch=el.IdealClosingSwitch(),
        diode=el.IdealDiode(),
        L=el.Inductor(L=inductance),
        C=el.Capacitor(C=1e-3),
        R=el.Resistor(R=load),
        ground=el.Ground(),
    )


@pytest.mark.parametrize("load", [2, 40], ids=["continuous", "discontinuous"])
def test_a_buck_converter_has_the_ratio_of_its_mode(load):
    duty, period, inductance = 0.4, 5e-5, 1e-4
    ratio = max(duty, 2 / (1 + math.sqrt(1 + 8 * inductance / (load * period * duty**2))))
    buck = buck_converter(load, duty, period, inductance)
    result = sl.simulate(buck, 0.2, interval=period / 5, method="implicit", outputs=["C.v", "L.i"])
    assert result["C.v"][-5:].mean() == pytest.approx(48 * ratio, rel=5e-4)
    assert np.ptp(result["L.i"][-6:]) == pytest.approx(48 * (1 - ratio) * duty * period / inductance, rel=2e-3)
    assert result.statistics["events"] <= 3 * 0.2 / period + 1
    assert result.energy.error < 1e-5


def test_the_default_method_keeps_up_with_a_circuit_that_is_stiff_for_part_of_each_period():
    buck = buck_converter(load=280, duty=0.57, period=5e-5, inductance=1.9e-5)
    leaky = {"C.C": 4e-6, "diode.Goff": 6.6e-4, "switch.Goff": 6.6e-4}
    auto, implicit = (sl.simulate(buck, 0.01, method=method, parameters=leaky) for method in ("auto", "implicit"))
    assert auto["C.v"] == pytest.approx(implicit["C.v"], rel=1e-4)
    assert auto.statistics["steps"] < 2 * implicit.statistics["steps"]
