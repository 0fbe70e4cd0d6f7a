"""The loops of the controllers that are tuned."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from shaftline.model import Component, ModelError, System
from shaftline.model.errors import join
from shaftline.model.internal import control_loops_of
from shaftline.model.system import inside
from shaftline.modelica.origin import class_name_of

DECOUPLER_GAINS = ("d12", "d21")
"""The parameters of a CoupledDualPI that pass each PI's output on to the other actuator."""


class Schedule(NamedTuple):
    """The signal that blends two sets of gains, and the parameters that say where each set acts alone."""

    signal: str
    first: str
    second: str


class ControlLoop(NamedTuple):
    """One loop of a controller. All names are dotted names in the system.

    Attributes:
        controller: The controller that the loop belongs to.
        setpoint: Its set point.
        measured: Its measurement, which also names the loop.
        actuators: The controller's outputs that act in this loop.
        gains: The names of Kp and Ki for each actuator.
        opened: The signals at which the loops around it are cut while it is designed.
        schedule: How its gains are blended with another set, if they are.
    """

    controller: str
    setpoint: str
    measured: str
    actuators: list[str]
    gains: list[tuple[str, str]]
    opened: list[str]
    schedule: Schedule | None = None


def loops_of(system: Component, controllers: Sequence[str]) -> list[ControlLoop]:
    """List the loops of the named controllers, the inner ones of each first."""
    loops = []
    for path in controllers:
        with inside("controller"):
            part = system[path] if isinstance(system, System) else None
        if not control_loops_of(part):
            cause = f"'{path}' is not one of the controllers of shaftline.controllers"
            if class_name_of(part):
                cause += (
                    ", nor a LimPID with an integrator, or a PI or PID behind a Feedback block, whose gains are free"
                )
            raise ModelError(cause, "controller")
        for loop in control_loops_of(part):
            setpoint, measured = _seen_from(path, loop.setpoint), _seen_from(path, loop.measured)
            actuators = [join(path, name) for name in loop.actuators]
            opened = [join(path, name) for name in loop.opened]
            gains = [(join(path, f"Kp{suffix}"), join(path, f"Ki{suffix}")) for suffix in loop.suffixes]
            schedule = Schedule(*(join(path, name) for name in loop.schedule)) if loop.schedule else None
            loops.append(ControlLoop(path, setpoint, measured, actuators, gains, opened, schedule))
    return loops


def _seen_from(path: str, name: str) -> str:
    """Return the dotted name of a controller's signal. One that begins with "../" belongs to a part beside it."""
    return join(path.rpartition(".")[0], name[3:]) if name.startswith("../") else join(path, name)


def label(*parts: str) -> str:
    """Join a signal's name and the names of an operating point, case or variant into one key."""
    return ", ".join(filter(None, parts))
