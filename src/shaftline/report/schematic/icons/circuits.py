"""Icons of electrical, magnetic, hydraulic and thermal parts, and of solenoids."""

from typing import Literal

from ..shapes import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    Look,
    Shapes,
    arrow,
    box,
    circle,
    head,
    line,
    path,
    polygon,
    text,
    winding,
    zigzag,
)
from .mechanics import in_line, sensor, source

_ROUND = circle(0, 0, 14)
_VOLTAGE = _ROUND + text("+", 0, -6) + text("−", 0, 6)
_CURRENT = _ROUND + arrow(0, -9, 0, 9)
_GROUND = path("M-11 0H11M-7 4H7M-3 8H3")
_MOTOR = circle(0, 0, 17, "body")
_HINGES = circle(-11, 0, 2) + circle(11, 0, 2)
_SOLENOID = box(0, 0, 36, 26, "paper") + line(-12, 13, 0, -13) + box(10, 0, 22, 7)
_POLES = box(-10, 0, 10, 26) + box(10, 0, 10, 26)
_ORIFICE = path("M-11 -11Q0 0 11 -11M-11 11Q0 0 11 11")
_TANK = path("M-12 -5V7H12V-5")
_CYLINDER = box(-3, 0, 34, 22, "paper") + box(-8, 0, 4, 22, "accent") + box(8, 0, 28, 4)
_THERMOMETER = path("M-2.5 4V-11A2.5 2.5 0 0 1 2.5 -11V4A5 5 0 1 1 -2.5 4z", "paper") + circle(0, 8.3, 2.5, "solid")
_HEAT = (
    box(0, 0, 32, 28, "paper") + path("M-11 -6q4 -4 8 0t8 0h3M-11 6q4 -4 8 0t8 0h3") + head(13, -6, 0) + head(13, 6, 0)
)


def _upright(shapes: Shapes, reach: tuple[float, float] = (10, 10), role: Literal["", "source"] = "source") -> Look:
    """A source or a load, between the upper and the lower rail of a circuit."""
    sides = {"p": TOP, "n": BOTTOM, "heat_port": LEFT}
    offsets = {"n": 0, "heat_port": 10}
    return Look(shapes, 40, reach=reach, sides=sides, offsets=offsets, inputs=LEFT, outputs=RIGHT, role=role)


def _machine(shapes: Shapes) -> Look:
    """The pins are at the left, and the shaft is at the right."""
    return Look(shapes, sides={"n": LEFT}, offsets={"p": -10, "n": 10})


def _flux_path(inside: Shapes) -> Look:
    return Look(box(0, 0, 36, 20) + inside, sides={"flange": TOP})


def _on_top(shapes: Shapes, reach: float = 0) -> Look:
    """A store or a sink, whose only port is above it."""
    return Look(shapes, 40, reach=(0, reach), sides={"port": TOP})


def _supply(inside: Shapes) -> Look:
    return source(_ROUND + polygon(14, 0, 7, -4, 7, 4, style="solid") + inside)


def _seat(spring: Shapes) -> Look:
    return in_line(path("M-1 -9L-10 0L-1 9") + circle(0, 0, 6) + spring, 6)


LIBRARIES = {
    "electrical": {
        "Resistor": in_line(box(0, 0, 32, 12, "paper"), 10, 6),
        "Inductor": in_line(winding(-18, 18), 18),
        "Capacitor": in_line(path("M-3 -12V12M3 -12V12", "thick"), 3),
        "Ground": Look(_GROUND, 40, 20, (0, 0), {"p": TOP}),
        "IdealDiode": in_line(polygon(-8, -9, 8, 0, -8, 9, style="paper") + line(8, -9, 8, 9), 8, 5),
        "IdealClosingSwitch": in_line(line(-11, 0, 9, -11) + _HINGES, 11, 6),
        "IdealOpeningSwitch": in_line(line(-11, 0, 14, -6) + line(11, 0, 11, -8) + _HINGES, 11, 3),
        "ConstantVoltage": _upright(_VOLTAGE),
        "SignalVoltage": _upright(_VOLTAGE),
        "ConstantCurrent": _upright(_CURRENT),
        "SignalCurrent": _upright(_CURRENT),
        "SignalPower": _upright(_ROUND + text("P")),
        "PowerLoad": _upright(box(0, 0, 18, 28, "paper") + text("P"), (8, 10), ""),
        "Battery": _upright(
            path("M-14 -8H14M-14 3H14") + path("M-7 -3H7M-7 8H7", "thick") + text("+", -9, -14, 9), (14, 8)
        ),
        "CurrentSensor": sensor("A"),
        "VoltageSensor": _upright(sensor("V").shapes, role=""),
        "DCMotor": _machine(_MOTOR + text("M", 0, -3, 14) + line(-6, 7, 6, 7) + line(-6, 10, 6, 10, style="dashed")),
        "RotationalEMF": _machine(_MOTOR + text("k·ω", 0, 0, 11)),
        "TractionMotor": Look(
            box(0, 0, 52, 48, "paper") + _MOTOR + text("M", 0, 0, 14),
            height=60,
            sides={"p": LEFT, "n": LEFT},
            offsets={"p": -20, "n": 20},
        ),
        "PermanentMagnetMachine": Look(
            _MOTOR + text("M", 0, -5, 13) + text("3~", 0, 8, 9),
            sides={"d": LEFT, "q": LEFT},
            offsets={"d": -10, "q": 10},
        ),
        "AveragedInverter": Look(
            box(0, 0, 50, 34, "paper") + line(-25, 17, 25, -17, style="thin") + text("=", -13, -7) + text("3~", 13, 7),
            sides={"n": LEFT},
            offsets={"p": -10, "n": 10, "d": -10, "q": 10},
        ),
    },
    "actuators": {
        "Solenoid": _machine(_SOLENOID),
        "LinearSolenoid": _machine(_SOLENOID + line(4, -6, 14, -10, style="thin")),
    },
    "magnetic": {
        "Ground": Look(_GROUND, 40, 20, (0, 0), {"port": TOP}),
        "Coil": Look(
            path("M-14 -10H-8a2.5 2.5 0 0 1 0 5a2.5 2.5 0 0 1 0 5a2.5 2.5 0 0 1 0 5a2.5 2.5 0 0 1 0 5H-14")
            + path("M14 -13H0V13H14V7H6V-7H14z", "body"),
            reach=(14, 10),
            sides={"n": LEFT, "port_p": RIGHT},
            offsets={"p": -10, "n": 10, "port_p": -10, "port_n": 10},
        ),
        "ConstantReluctance": _flux_path(text("Rm", 0, 0, 10)),
        "FluxTube": _flux_path(arrow(-11, 0, 11, 0)),
        "HollowCylinderAxialFlux": _flux_path(path("M-18 -4H18M-18 4H18", "dashed")),
        "HollowCylinderRadialFlux": _flux_path(circle(0, 0, 8) + circle(0, 0, 3.5, "body")),
        "HalfCylinder": _flux_path(path("M-11 6A11 11 0 0 1 11 6z", "paper")),
        "HalfHollowCylinder": _flux_path(path("M-12 6A12 12 0 0 1 12 6H5A5 5 0 0 0 -5 6z", "paper")),
        "QuarterCylinder": _flux_path(path("M-6 6V-7A13 13 0 0 1 7 6z", "paper")),
        "QuarterHollowCylinder": _flux_path(path("M-6 0V-7A13 13 0 0 1 7 6H0A6 6 0 0 0 -6 0z", "paper")),
        "Leakage": _flux_path(path("M-13 6Q0 -16 13 6M-7 6Q0 -4 7 6", "dashed")),
        "AirGap": Look(_POLES + path("M-5 -7H5M-5 0H5M-5 7H5", "dashed"), sides={"flange": TOP}, reach=(10, 13)),
        "LeakageAroundPoles": Look(
            _POLES + path("M-10 -13Q0 -22 10 -13M-10 13Q0 22 10 13", "dashed"), sides={"flange": TOP}, reach=(10, 17)
        ),
        "SlidingAirGap": Look(
            box(6, 0, 28, 8) + path("M20 -14H-18V14H20V8H-12V-8H20z", "body"), sides={"flange": TOP}, reach=(16, 12)
        ),
        "FluxSensor": sensor("Φ"),
    },
    "hydraulic": {
        "Tank": _on_top(_TANK + line(0, 0, 0, 4)),
        "Volume": _on_top(box(0, 2, 28, 22) + text("V", 0, 2)),
        "Accumulator": Look(
            path("M-9 -9A9 9 0 0 1 9 -9V6A9 9 0 0 1 -9 6z", "paper")
            + line(-9, -1, 9, -1)
            + polygon(-3, -11, 3, -11, 0, -5),
            40,
            sides={"port": BOTTOM},
        ),
        "ConstantPressure": _supply(text("p₀", -2, 0, 10)),
        "SignalPressure": _supply(text("p", -2, 0, 11)),
        "ConstantFlow": _supply(text("q₀", -2, 0, 10)),
        "SignalFlow": _supply(text("q", -2, 0, 11)),
        "Orifice": in_line(_ORIFICE, 0, 6),
        "TwoWayValve": in_line(_ORIFICE + arrow(-10, 15, 10, -15), 0, 6),
        "CheckValve": _seat(()),
        "ReliefValve": in_line(
            box(0, 2, 24, 22, "paper")
            + arrow(-9, 6, 9, 6)
            + line(0, -9, -4, -11, 4, -14, -4, -17, 0, -19, style="thin")
        ),
        "ProportionalValve": Look(
            box(-11, 0, 22, 22, "paper")
            + box(11, 0, 22, 22, "paper")
            + arrow(-19, 0, -3, 0)
            + arrow(18, -5, 5, 8)
            + path("M-22 -14H22M-22 14H22", "thin"),
            sides={"supply": LEFT},
        ),
        "Pump": Look(
            circle(0, 0, 15) + polygon(0, -15, -5, -6, 5, -6, style="solid"),
            40,
            sides={"port_a": BOTTOM, "port_b": TOP, "flange": LEFT},
            offsets={"port_a": 0},
        ),
        "Cylinder": Look(_CYLINDER, sides={"port": LEFT}),
        "Piston": Look(_CYLINDER + zigzag(-6, 14, 0, 8), sides={"port": LEFT}),
        "PressureSensor": sensor("p", "port"),
        "FlowSensor": sensor("q"),
    },
    "thermal": {
        "HeatCapacitor": _on_top(path("M-14 -10H14V8Q14 14 8 14H-8Q-14 14 -14 8z", "body") + text("C", 0, 2)),
        "ThermalConductor": in_line(box(0, 0, 34, 18) + text("G")),
        "Convection": in_line(
            box(-12, 0, 8, 32) + path("M-2 15q4 -7 0 -15t0 -15M6 15q4 -7 0 -15t0 -15M14 15q4 -7 0 -15t0 -15", "thin"),
            14,
            15,
        ),
        "FixedTemperature": source(box(0, 0, 32, 32) + _THERMOMETER + text("0", 9, 9, 7)),
        "PrescribedTemperature": source(box(0, 0, 32, 32) + _THERMOMETER),
        "FixedHeatFlow": source(_HEAT + text("0", -11, 10, 7)),
        "PrescribedHeatFlow": source(_HEAT),
        "TemperatureSensor": sensor("T", "port"),
    },
}
