"""Estimates of the margins of many loops at once, against closed forms and against the margins themselves."""

import dataclasses
import math

import control
import numpy as np
import pytest

from shaftline import analysis
from shaftline.analysis.margin_estimates import estimate_margins

s = control.tf("s")
FIGURES = (
    "phase_margin_deg", "phase_margin_at", "delay_margin", "gain_margin", "downward_gain_margin", "disk_margin",
    "sensitivity_peak",
)  # fmt: skip


def estimated(loop, gains, hidden=0):
    A, B, C, D = control.ssdata(loop)
    rates = A - np.eye(len(A)) if loop.dt else A
    stack = np.array([np.block([[rates, B], [gain * C, gain * D]]) for gain in gains]).reshape(
        -1, len(A) + 1, len(A) + 1
    )
    return estimate_margins(stack, loop.dt or 0.0, hidden, brief=False)


def test_three_equal_lags_have_their_closed_forms():
    weak, middling, strong = estimated(1 / (s + 1) ** 3, [0.5, 2**1.5, 27])
    assert (weak.margins.phase_margin_deg, weak.margins.phase_margin_at) == (math.inf, None)
    assert weak.margins.gain_margin == pytest.approx(16)
    found = middling.margins
    assert (found.phase_margin_deg, found.phase_margin_at, found.delay_margin) == pytest.approx((45, 1, math.pi / 4))
    assert (strong.margins.stable, strong.growth, weak.growth) == (False, pytest.approx(0.5), 0)


def test_a_stack_may_be_empty_or_have_no_stable_loop():
    assert estimated(1 / (s + 1), []) == []
    assert [each.growth for each in estimated(1 / (s - 1), [0.25, 0.5])] == pytest.approx([0.75, 0.5])


def test_the_second_integrator_of_a_dual_pi_is_no_instability():
    both = control.ss(1 / s) + control.ss(1 / s)
    ((found, _),) = estimated(both * control.ss(1 / (s + 1)), [math.sqrt(0.5)], hidden=1)
    assert (found.stable, found.phase_margin_deg) == (True, pytest.approx(45))


@pytest.mark.parametrize("period", [0, 0.02])
@pytest.mark.parametrize(
    "loop",
    [
        (s**2 + 0.5 * s + 0.05) / s**3,
        2 / (s - 1),
        (s + 2) / s**2 * (s**2 + 0.02 * s + 100) / (s**2 + 0.03 * s + 225),
        (s + 1) / s / (s + 0.1) * 400 / (s**2 + 0.2 * s + 400),
        (1 - s) / (1 + s) * (s + 3) / (4 * s),
    ],
    ids=["conditionally stable", "unstable plant", "notch and peak", "resonance", "direct path"],
)
def test_estimates_agree_with_the_margins(loop, period):
    loop = control.ss(loop).sample(period) if period else control.ss(loop)
    gains = np.geomspace(0.013, 70, 9)
    for gain, (found, _) in zip(gains, estimated(loop, gains), strict=True):
        true, found = dataclasses.asdict(analysis.margins(gain * loop)), dataclasses.asdict(found)
        assert found["stable"] == true["stable"]
        for name in FIGURES:
            if name.endswith("gain_margin") and min(found[name], true[name]) > 1000:  # beyond any goal
                continue
            assert (found[name] or 0) == pytest.approx(true[name] or 0, rel=1e-4), (gain, name)
