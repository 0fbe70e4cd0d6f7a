"""Published and synthetic measurements for the fits."""

import math

import numpy as np
from scipy.signal import lfilter

DEG = math.pi / 180

# Kalın 2018: the mean of eight runs of an MR brake as its current goes 0 → 1.5 → 0 A, and its sensor's calibration.
CURRENT = np.concatenate([np.arange(16), np.arange(14, -1, -1)]) / 10
TORQUE = np.array([
    0.059, 0.084, 0.309, 0.677, 1.066, 1.549, 1.951, 2.561, 2.978, 3.461, 3.984, 4.417, 4.867, 5.327, 5.750, 6.196,
    6.015, 5.774, 5.459, 5.170, 4.804, 4.387, 3.934, 3.585, 2.861, 2.426, 1.835, 1.339, 0.838, 0.414, 0.203,
])  # fmt: skip
APPLIED = [0, 1.78, 3.87, 5.07, 6.17, 9.46, 6.17, 5.07, 3.87, 1.78, 0]
CW = [0, -1.87, -3.95, -5.13, -6.24, -9.49, -6.22, -5.13, -3.93, -1.85, 0]
CCW = [0, 1.84, 3.93, 5.1, 6.24, 9.55, 6.26, 5.08, 3.93, 1.84, 0]
# Avcı 2022: H1 and H2 of twelve new clutch discs, in N m.
H1 = [1.50, 1.73, 1.50, 1.58, 1.52, 1.64, 1.54, 1.48, 1.65, 1.60, 1.64, 1.55]
H2 = [21.45, 18.48, 18.37, 13.40, 12.25, 11.27, 12.97, 16.40, 14.70, 18.36, 20.06, 16.15]


def noise(seed, size, count, memory=0.0):
    white = np.random.default_rng(seed).normal(0, size * math.sqrt(1 - memory**2), count + 200)
    return lfilter([1], [1, -memory], white)[200:]


def assert_honest(fits, truth):
    """The misses, in standard errors, are as a unit normal's: neither too large nor too small."""
    scores = np.array(
        [[(fit.values[name] - value) / fit.errors[name] for name, value in truth.items()] for fit in fits]
    )
    assert np.abs(scores).max() < 4
    assert 0.7 < np.sqrt(np.mean(scores**2)) < 1.35


TIME = np.arange(1000) / 1000


def sweep(low, high, count=1200):
    """From zero to each end and back, with the direction of each sample."""
    values = np.interp(np.linspace(0, 4, count), range(5), [0, high, 0, low, 0])
    return values, np.sign(np.gradient(values))


DISC = {"S1": 0.8 / DEG, "S2": 15 / DEG, "H1": 2.0, "H2": 18.0, "phi1": 4 * DEG}
DISC |= {"S1_coast": 0.8 / DEG, "S2_coast": 12 / DEG, "H1_coast": 1.7, "H2_coast": 26.0, "phi1_coast": 2.5 * DEG}


def bar(seed, friction=0.0, stop_rate=100.0, angle_noise=0.0):
    """A synthetic record of a bar of 2.11 N m/° with stops at 7°, under a torque of ±25 N m."""
    load, direction = sweep(-25, 25)
    angle = np.clip(load, -14.77, 14.77) / 2.11 + (load - np.clip(load, -14.77, 14.77)) / stop_rate
    return (angle + noise(seed + 99, angle_noise, 1200)) * DEG, load + friction * direction + noise(seed, 0.1, 1200)


def disc(seed, size=0.3, stop=math.inf, third=0.0):
    """A synthetic loop from -14° to 20°."""
    angle, direction = sweep(-14 * DEG, 20 * DEG)
    side = {name: np.where(angle < 0, DISC[f"{name}_coast"], DISC[name]) for name in ("S1", "S2", "H1", "H2", "phi1")}
    depth = np.maximum(abs(angle) - side["phi1"], 0)
    spring = side["S1"] * (abs(angle) - depth) + side["S2"] * depth + 300 / DEG * np.maximum(angle - stop, 0)
    spring += third * np.maximum(angle - 14 * DEG, 0)
    gap = np.where(depth > 0, side["H2"], side["H1"])
    return angle, np.sign(angle) * spring + direction * gap / 2 + noise(seed, size, 1200)


def sine_test(w, seed, harmonic=0.0):
    time = np.linspace(3, 3 + 5.4 * math.tau / w, 700)
    response = 4 / (1 + 0.04j * w)
    output = 5 + 0.25 * np.imag(response * np.exp(1j * w * time)) + harmonic * np.sin(2 * w * time)
    return time, 1.25 + 0.25 * np.sin(w * time) + noise(seed + 99, 0.005, 700), output + noise(seed, 0.05, 700)


def step_response(start):
    return 0.2 - 6 * np.expm1(-np.maximum(TIME - start, 0) / 0.069)
