"""Runs that share the cores give what single runs give."""

import threading

import numpy as np
import pytest

import shaftline as sl
from shaftline.controllers import PI
from shaftline.runtime import run_queue
from shaftline.runtime.model import compiled_model
from shaftline.runtime.result import course_of
from shaftline.runtime.settings import check_settings
from shaftline.runtime.simulation import Simulation, run_model
from tests.support.helpers import lagging


class Escaping(sl.Component):
    """From a start above 1 it reaches infinity in a finite time, and from one below it decays."""

    x = sl.Variable("1", "state")

    def equations(self):
        yield sl.der(self.x) == self.x**2 - self.x


@pytest.fixture
def crew(monkeypatch):
    monkeypatch.setattr(run_queue, "usable_cores", lambda: 4)
    with run_queue.spare_cores() as crew:
        yield crew


def plan(system, signal, **settings):
    model = compiled_model(system)
    return model, check_settings(**settings), model.select([signal], [signal])


@pytest.mark.parametrize("work_per_call", [run_queue.WORK_PER_CALL, 1000], ids=["in one slice", "in several"])
def test_each_run_gives_the_same_bits_as_alone(monkeypatch, crew, work_per_call):
    monkeypatch.setattr(run_queue, "WORK_PER_CALL", work_per_call)
    clutches = plan(sl.load_scenario("coupled_clutches").system, "J2.w", stop=1.5)
    changes = [{"J2.J": J} for J in np.linspace(0.5, 2, 60)]
    with run_queue.RunQueue(*clutches, len(changes), crew) as queue:
        tickets = [queue.add(each) for each in changes]
        results = [queue.outcome(ticket) for ticket in reversed(tickets)][::-1]
    for each, result in zip(changes, results, strict=True):
        alone = run_model(*clutches, each)
        assert (result.events, result.statistics) == (alone.events, alone.statistics)
        assert np.array_equal(result["J2.w"], alone["J2.w"])
        assert np.array_equal(course_of(result, "J2.w").terms, course_of(alone, "J2.w").terms)


@pytest.mark.parametrize("work_per_call", [run_queue.WORK_PER_CALL, 10], ids=["in one slice", "in several"])
def test_a_run_that_fails_spoils_no_other(monkeypatch, crew, work_per_call):
    monkeypatch.setattr(run_queue, "WORK_PER_CALL", work_per_call)
    with run_queue.RunQueue(*plan(Escaping(start={"x": 0.5}), "x", stop=2), 3, crew) as queue:
        escaping, at_once = queue.add({"start.x": 2}), queue.add({"start.x": 1e200})
        with pytest.raises(sl.ModelError, match=r"start\.y"):
            queue.add({"start.y": 1})
        decaying = queue.add({})
        assert queue.outcome(escaping).time == pytest.approx(np.log(2), abs=1e-3)
        assert queue.outcome(at_once).time == 0
        assert queue.outcome(decaying)["x"][-1] == pytest.approx(1 / (1 + np.exp(2)), rel=1e-5)


def test_a_run_can_start_steady(crew):
    with run_queue.RunQueue(*plan(lagging(PI(Kp=1, Ki=1)), "c.y", stop=1, initial="steady"), 2, crew) as queue:
        tickets = [queue.add({"goal.k": level}) for level in (2, 3)]
        assert [queue.outcome(ticket)["c.y"].min() for ticket in tickets] == pytest.approx([2, 3])


def test_runs_that_are_no_longer_needed_are_stopped(monkeypatch, crew):
    def advance(simulation, stop):
        has_begun.set()
        usual(simulation, stop)

    usual, has_begun = Simulation.advance, threading.Event()
    monkeypatch.setattr(Simulation, "advance", advance)
    endless = plan(Escaping(start={"x": 0.5}), "x", stop=1e6, max_step=1e-6)
    with run_queue.RunQueue(*endless[:2], endless[0].select(["x"]), 5, crew) as queue:
        for _ in range(5):
            queue.add({})
        assert has_begun.wait(60)
    crew.pool.shutdown()  # this would take days
    assert 1 <= queue._queue.taken <= crew.size
