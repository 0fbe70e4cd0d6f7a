"""Icons of the basic rotational and translational parts. Shafts and rods are seen from the side."""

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
    cog,
    ground,
    head,
    line,
    path,
    polygon,
    text,
    zigzag,
)

PLATES = box(-4, 0, 4, 30, "accent") + box(4, 0, 4, 30, "accent")
"""The two halves of a clutch."""
WHEEL = box(0, 0, 24, 34) + line(-12, -11, 12, -11, style="thin") + line(-12, 11, 12, 11, style="thin")
GEARS = cog(-10, 0, 7.5, 7) + cog(7, 0, 12, 11) + circle(-10, 0, 1.5, "solid") + circle(7, 0, 1.5, "solid")
CALIPER = path("M-9 4V15H9V4") + box(-5.5, 7.5, 4, 9, "accent") + box(5.5, 7.5, 4, 9, "accent")
BRAKE = box(0, -2, 5, 26) + CALIPER + ground(0, 15)
PLANETARY = (
    circle(0, 0, 18, "body")
    + circle(0, 0, 15)
    + circle(0, 0, 5, "body")
    + circle(0, -10, 5)
    + circle(8.7, 5, 5)
    + circle(-8.7, 5, 5)
)
_TURNING = path("M-9.2 -9.2A13 13 0 1 1 -9.2 9.2") + head(-12, 5, 240)
_PUSHING = polygon(-18, -8, 6, -8, 6, -14, 19, 0, 6, 14, 6, 8, -18, 8, style="paper")
_DIAL = circle(0, 0, 12) + path("M-8 -3A8.5 8.5 0 0 1 8 -3", "thin") + line(0, -2, 4, -9, style="thin")
_MASS = box(0, 0, 34, 22)
_CURVES = {
    "Linear": line(-6, 5, 6, -5),
    "Quadratic": path("M-6 5Q4 5 6 -6"),
    "Inverse": path("M-5 -6Q-4 4 6 5"),
    "Step": line(-6, 4, 0, 4, 0, -4, 6, -4),
}


def in_line(shapes: Shapes, reach_x: float = 10, reach_y: float = 10) -> Look:
    """A part between two flanges or pins."""
    return Look(shapes, reach=(reach_x, reach_y))


def source(shapes: Shapes, reach: float = 12) -> Look:
    """A part that takes a signal at its left, and acts at its right."""
    return Look(shapes, 40, reach=(reach, 8), inputs=LEFT, role="source")


def sensor(quantity: str, *ports: str) -> Look:
    """A dial that reads one port, and sends to the right. With no port named, it goes in line and sends upward."""
    shapes = _DIAL + text(quantity, 0, 4, 10 if len(quantity) < 3 else 7)
    if not ports:
        return Look(shapes, 40, reach=(10, 5))
    return Look(shapes, 40, sides=dict.fromkeys(ports, LEFT), outputs=RIGHT, role="sensor")


def dashpot(y: float = 0, height: float = 8) -> Shapes:
    """A damper, from x = -14 to 14."""
    cup = line(8, y - height, -7, y - height, -7, y + height, 8, y + height) + line(-14, y, -7, y)
    return cup + line(1, y - height + 2.5, 1, y + height - 2.5, style="thick") + line(1, y, 14, y)


def side_by_side(upper: Shapes, lower: Shapes) -> Shapes:
    """Two elements in parallel, at y = -9 and 9."""
    return path("M-14 -9H-17V9H-14M14 -9H17V9H14") + upper + lower


def planetary(mark: str = "", **offsets: int) -> Look:
    """A planetary set. Ports named with a sun are at the left."""
    sides = {name: LEFT if "sun" in name else RIGHT for name in offsets}
    return Look(PLANETARY + (text(mark, -22, -15, 8) if mark else ()), sides=sides, offsets=offsets)


def _turning(inside: Shapes) -> Look:
    return source(circle(0, 0, 17) + _TURNING + inside, 16)


def _pushing(inside: Shapes) -> Look:
    return source(_PUSHING + inside)


def _adaptor(taken: str, side: tuple[int, int]) -> Look:
    """The flange is on one side, and the signals are above and below."""
    shapes = box(0, 0, 32, 28, "paper") + arrow(-10, -8, 10, -8) + text(taken, 0, 0, 10) + arrow(10, 9, -10, 9)
    return Look(shapes, 40, sides={"flange": side}, inputs=TOP, outputs=BOTTOM)


SPRING_DAMPER = side_by_side(zigzag(-14, 14, -9, 5), dashpot(9, 6))
_SHARED = {
    "Spring": in_line(zigzag(-18, 18), 18),
    "Damper": in_line(dashpot(), 14, 8),
    "SpringDamper": in_line(SPRING_DAMPER, 17, 15),
    "HardStop": in_line(path("M12 -3V-12H-12V12H12V3", "thick") + box(0, 0, 4, 16, "accent") + line(0, 0, 12, 0), 12),
    "Fixed": Look(ground(0, 0, 24), 40, 20, (0, 0), {"flange": TOP}),
    "PowerSensor": sensor("P"),
    "MultiSensor": sensor("all"),
    "RelAccSensor": sensor("Δa"),
    "AccSensor": sensor("a", "flange"),
}
_ROTATIONAL = {
    "Inertia": in_line(WHEEL + text("J")),
    "Flywheel": in_line(box(0, 0, 8, 30) + box(0, -13, 22, 10) + box(0, 13, 22, 10), 2),
    "Disc": in_line(box(0, 0, 8, 28) + line(-4, -7, 4, -3, style="thin"), 2),
    "Clutch": in_line(PLATES, 4, 15),
    "OneWayClutch": in_line(
        circle(0, 0, 15, "body") + polygon(-6, -8, 7, 0, -6, 8, style="accent") + line(8, -8, 8, 8)
    ),
    "Brake": in_line(BRAKE, 0, 15),
    "BearingFriction": in_line(box(0, -7, 22, 6, "accent") + box(0, 7, 22, 6, "accent") + ground(0, 10, 28), 0),
    "ElastoBacklash": in_line(zigzag(-22, -2, 0, 6) + path("M16 -4V-10H-2V10H16V4M22 0H7M7 -6V6"), 22),
    "EndStop": in_line(
        path("M18 -3V-12H-18V12H18V3M0 -8V8M0 0H18") + zigzag(-18, -7, -5, 3) + zigzag(7, 18, -6, 3), 18
    ),
    "IdealGear": in_line(GEARS),
    "LossyGear": in_line(GEARS + text("η", -16, -15, 10)),
    "Gearbox": in_line(box(0, 0, 46, 34, "paper") + GEARS),
    "IdealPlanetary": planetary(sun=0, carrier=0, ring=-10),
    "IdealGearR2T": Look(
        box(4, 12, 40, 5) + cog(-4, -2, 11) + circle(-4, -2, 1.5, "solid") + line(24, 0, 24, 10),
        reach=(12, 12),
        offsets={"supportR": -10, "supportT": 10},
    ),
    "IdealRollingWheel": Look(
        circle(0, 0, 15, "body") + circle(0, 0, 3) + ground(0, 15, 36), offsets={"supportR": -10, "supportT": 10}
    ),
    "Torque": _turning(text("τ")),
    "Torque2": in_line(circle(0, 0, 17) + _TURNING + text("±τ", 0, 0, 10)),
    "ConstantTorque": _turning(text("τ₀", 0, 0, 11)),
    "TorqueStep": _turning(_CURVES["Step"]),
    "Speed": _turning(text("ω")),
    "ConstantSpeed": _turning(text("ω₀", 0, 0, 11)),
    "Position": _turning(text("φ")),
    "Accelerate": _turning(text("α")),
    **{f"{law}SpeedDependentTorque": _turning(_CURVES[law]) for law in ("Linear", "Quadratic", "Inverse")},
    "AngleSensor": sensor("φ", "flange"),
    "SpeedSensor": sensor("ω", "flange"),
    "TorqueSensor": sensor("τ"),
    "RelAngleSensor": sensor("Δφ"),
    "RelSpeedSensor": sensor("Δω"),
    "MotionInAdaptor": _adaptor("ω", RIGHT),
    "TorqueInAdaptor": _adaptor("τ", LEFT),
}
_TRANSLATIONAL = {
    "Mass": in_line(_MASS + text("m")),
    "MassWithStopAndFriction": in_line(
        box(0, 0, 28, 22, "accent") + text("m") + path("M-22 5V11M22 5V11") + ground(0, 11, 44)
    ),
    "Rod": in_line(box(0, 0, 40, 7), 10, 3),
    "Brake": in_line(box(0, -6, 24, 6, "accent") + box(0, 6, 24, 6, "accent") + head(0, -9, 90) + ground(0, 9, 28), 0),
    "SupportFriction": in_line(box(0, 0, 26, 12, "accent") + ground(0, 6, 36), 10, 6),
    "FrictionDamper": in_line(
        side_by_side(path("M-14 -9H-9V-6H8M14 -9H4") + box(0, -10, 9, 6, "accent"), dashpot(9, 6)), 17, 15
    ),
    "ElastoGap": in_line(zigzag(-20, 6) + path("M6 -10V10M13 -10V10", "thick") + line(13, 0, 20, 0), 20),
    "EddyCurrentForce": Look(
        box(0, -9, 18, 8) + box(0, 9, 18, 8) + box(0, 0, 34, 4, "solid") + text("N", 0, -9, 7) + text("S", 0, 9, 7),
        40,
        sides={"flange": LEFT},
    ),
    "RollingResistance": Look(
        circle(0, 0, 13, "body") + arrow(7, 0, -8, 0) + ground(0, 13, 32), 40, sides={"flange": LEFT}, reach=(10, 6)
    ),
    "Force": _pushing(text("f")),
    "Force2": in_line(_PUSHING + text("±f"), 10, 8),
    "ConstantForce": _pushing(text("f₀")),
    "ForceStep": _pushing(_CURVES["Step"]),
    "Speed": _pushing(text("v")),
    "ConstantSpeed": _pushing(text("v₀")),
    "Position": _pushing(text("s")),
    "Accelerate": _pushing(text("a")),
    **{f"{law}SpeedDependentForce": _pushing(_CURVES[law]) for law in ("Linear", "Quadratic", "Inverse")},
    "PositionSensor": sensor("s", "flange"),
    "SpeedSensor": sensor("v", "flange"),
    "ForceSensor": sensor("f"),
    "RelPositionSensor": sensor("Δs"),
    "RelSpeedSensor": sensor("Δv"),
    "MotionInAdaptor": _adaptor("v", RIGHT),
    "ForceInAdaptor": _adaptor("f", LEFT),
}
LIBRARIES = {"rotational": _SHARED | _ROTATIONAL, "translational": _SHARED | _TRANSLATIONAL}
