"""While nothing is set, an exported FMU's solver steps across communication points. Its values must not show that."""

import functools
import itertools

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.linalg import expm

import shaftline as sl
from shaftline import controllers
from shaftline.components import blocks
from shaftline.components import rotational as rot
from tests.support.fmus import export, exported, opened
from tests.support.helpers import constant, inertia, system

STEP = 1e-3
POINTS = 2000
DEMANDS = {0: 3.0, 137: -4.0, 138: 6.0, 600: 0.5, 623: 9.0, 1311: -2.0}
"""The input from each of some communication points on."""
ROWS = [[point * STEP, value] for point, value in DEMANDS.items()]
STAIRS = [
    ROWS[0],
    *(row for before, after in itertools.pairwise(ROWS) for row in ([after[0], before[1]], after)),
]


def demanded(*connections, **parts):
    return system(*connections, demand=blocks.TimeTable(table=STAIRS), drive=rot.Torque(), **parts)


def linear():
    parts = {"a": inertia(1, w=10), "shaft": rot.SpringDamper(c=5000, d=1), "b": inertia(1, w=0)}
    return demanded("demand.y drive.tau", "drive > a > shaft > b", **parts)


def rubbing():
    """Its clutch slips and locks several times, and a point with no inertia lies behind it."""
    parts = {"a": inertia(0.1, w=3), "clutch": rot.Clutch(fn_max=8, peak=1.1), "shaft": rot.SpringDamper(c=50, d=1)}
    parts |= {"b": inertia(0.2), "bearing": rot.BearingFriction(tau_pos=1), "on": constant()}
    return demanded(
        "demand.y drive.tau", "on.y clutch.f_normalized", "drive > a > clutch > shaft > b > bearing", **parts
    )


def stiff():
    parts = {"a": inertia(0.01), "shaft": rot.SpringDamper(c=1e8, d=1e5), "b": inertia(1)}
    return demanded(
        "demand.y drive.tau", "drive > a > shaft > b > bearing", bearing=rot.BearingFriction(tau_pos=1), **parts
    )


def sampled_and_late():
    return demanded(
        "demand.y pi.u_s", "sensor.w late.u", "late.y pi.u_m", "pi.y drive.tau",
        "drive > b", "b.flange_b sensor.flange",
        pi=controllers.SampledPI(Kp=2, Ki=3, period=0.05, y_max=12), late=blocks.FixedDelay(delay_time=0.1305),
        b=inertia(), sensor=rot.SpeedSensor(),
    )  # fmt: skip


CASES = {
    linear: ("drive.tau", ["b.w", "shaft.tau"]),
    rubbing: ("drive.tau", ["b.w", "a.w", "shaft.phi_rel"]),
    stiff: ("drive.tau", ["b.w", "b.phi", "a.w"]),
    sampled_and_late: ("pi.u_s", ["b.w", "late.y", "pi.y"]),
}


@functools.cache
def fmu_of(rig):
    demand, outputs = CASES[rig]
    return export(rig(), inputs=[demand], outputs=outputs)


def begin(fmu, stop=POINTS * STEP):
    if fmu.version == 2:
        fmu.setupExperiment(startTime=0, stopTime=stop)
    fmu.enterInitializationMode(**({"stopTime": stop} if fmu.version == 3 else {}))
    fmu.exitInitializationMode()
    return fmu


def rows(fmu, rig, points):
    """The outputs at some points, each taken once the input is set, and followed by a step."""
    demand, outputs = CASES[rig]
    found = []
    for point in points:
        if point in DEMANDS:
            fmu[demand] = DEMANDS[point]
        found.append([fmu[name] for name in outputs])
        fmu.doStep(point * STEP, STEP)
    return np.array(found)


@pytest.mark.parametrize("rig", CASES)
def test_inputs_that_are_set_now_and_then_act_from_their_own_point_on(rig):
    result = sl.simulate(rig(), POINTS * STEP, interval=STEP, tolerance=1e-10)
    expected = np.column_stack([result[name][:-1] for name in CASES[rig][1]])
    with opened(fmu_of(rig)) as fmu:
        fmu[CASES[rig][0]] = DEMANDS[0]
        found = rows(begin(fmu), rig, range(POINTS))
    assert (np.abs(found - expected).max(axis=0) / np.ptp(expected, axis=0)).max() < 2e-5


@pytest.mark.parametrize("rig", CASES)
def test_a_state_that_is_saved_within_a_step_replays_exactly_in_a_new_instance(rig):
    with opened(fmu_of(rig)) as fmu, opened(fmu_of(rig)) as other:
        rows(begin(fmu), rig, range(593))
        state = fmu.getFMUState()
        later = rows(fmu, rig, range(593, 700))
        fmu.setFMUState(state)
        other.setFMUState(other.deserializeFMUState(fmu.serializeFMUState(state)))
        assert rows(fmu, rig, range(593, 700)).tolist() == rows(other, rig, range(593, 700)).tolist() == later.tolist()
        fmu.reset()
        assert rows(begin(fmu), rig, range(9))[0, 0] == 0


def test_a_parameter_changes_at_its_point_and_the_states_stay_as_they_were_read():
    def motion(c):
        """The matrix of the twist and the two speeds."""
        return np.array([[0, -1, 1], [c, -1, 1], [-c, 1, -1]])

    with opened(fmu_of(linear)) as fmu:
        fmu["drive.tau"] = 0
        begin(fmu).trace("b.w", 0, STEP, 507)
        before = fmu["b.w"], fmu["shaft.phi_rel"]
        references = [fmu.references["shaft.tau"]], [fmu.references["shaft.phi_rel"]]
        assert fmu.getDirectionalDerivative(*references, [1]) == pytest.approx([5000])
        fmu["shaft.c"] = 800
        assert (fmu["b.w"], fmu["shaft.phi_rel"]) == before
        there = expm(motion(5000) * 0.507) @ [0, 10, 0]
        expected = [(expm(motion(800) * STEP * k) @ there)[2] for k in range(1, 301)]
        assert fmu.trace("b.w", 0.507, STEP, 300) == pytest.approx(expected, abs=2e-5)


class Sink(sl.Component):
    """Its rate has no value after the time 1."""

    level = sl.Variable("m")

    def equations(self):
        yield sl.der(self.level) == (1 - sl.time) ** 2.5


def test_what_would_fail_beyond_the_point_is_no_error_until_the_run_goes_there():
    with opened(export(Sink(), outputs=["level"])) as fmu:
        assert begin(fmu, stop=5).trace("level", 0, STEP, 999)[-1] == pytest.approx(1 / 3.5, rel=1e-5)
        with pytest.raises(FMICallException):
            fmu.trace("level", 0.999, STEP, 2)


@pytest.mark.parametrize("event_mode", [True, False])
def test_an_event_that_was_found_ahead_returns_early_only_from_the_step_in_which_it_lies(event_mode):
    with opened(exported("clutches", 3), eventModeUsed=event_mode, earlyReturnAllowed=True) as fmu:
        begin(fmu, stop=1.5)
        time, events, needs_event = 0, [], event_mode
        for end in np.linspace(0, 1.5, 1402)[1:]:
            is_early = True
            while is_early:
                if needs_event:
                    fmu.enterEventMode(), fmu.updateDiscreteStates(), fmu.enterStepMode()
                needs_event, _, is_early, reached = fmu.doStep(time, end - time)
                assert time < reached < end if is_early else reached == pytest.approx(end, abs=1e-15)
                assert needs_event == (is_early and event_mode)
                time = reached
                events += [time] if is_early else []
    assert events == pytest.approx([0.4, 0.70962, 0.79166, 0.83111, 0.9, 0.90685, 1.0003, 1.14397, 1.25], abs=2e-4)
