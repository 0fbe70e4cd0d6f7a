"""What a controller tells the tuner about itself."""

from typing import NamedTuple


class Loop(NamedTuple):
    """One loop of a controller. All names are relative to the controller, and "../" leads to a part beside it."""

    setpoint: str
    measured: str
    actuators: tuple[str, ...]
    suffixes: tuple[str, ...]
    """For each actuator, what follows "Kp" and "Ki" in the names of its gains."""
    opened: tuple[str, ...] = ()
    """Where the loops around it are opened while it is designed. Such a loop has no set point from outside."""
    schedule: tuple[str, ...] = ()
    """If its gains are blended: the scheduling signal, and the parameters at which the two sets act alone."""
