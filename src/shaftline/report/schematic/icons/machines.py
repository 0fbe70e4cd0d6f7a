"""Icons of vehicles and their controls, of the ready-made systems, and of imported models."""

import dataclasses

from ..shapes import LEFT, Look, Shapes, block, box, circle, cog, ground, line, path, polygon, text, zigzag
from .drivelines import ROTOR
from .mechanics import GEARS, PLANETARY

_WHEELS = circle(-12, 7, 4.5, "accent") + circle(12, 7, 4.5, "accent")
_CAR = path("M-22 7V-2L-14 -11H4L11 -3L22 -1V7z", "body") + path("M-15 -3L-12 -8H3L7 -3z", "paper") + _WHEELS
_STEERING = circle(0, 0, 13) + circle(0, 0, 3, "body") + path("M-13 0H-3M3 0H13M0 3V13")
_GATE = path("M-9 -10V10M0 -10V10M9 -10V10M-9 0H9") + circle(-9, -10, 2.5, "solid")
_CHASSIS = path("M-13 -11V11M13 -11V11M-13 0H13", "thick") + path(
    "M-19 -15h12v6h-12zM7 -15h12v6h-12zM-19 9h12v6h-12zM7 9h12v6h-12z", "body"
)
_RIG = box(-8, -2, 12, 28) + box(10, -2, 10, 18, "accent") + path("M-19 -2H-14M-2 -2H5", "thick") + ground(10, 8, 16)


def _control(shapes: Shapes, width: int = 32) -> Look:
    return block(shapes, width, names_ports=True)


def _plant(shapes: Shapes, width: int = 48, **sides: tuple[int, int]) -> Look:
    return dataclasses.replace(block(shapes, width, names_ports=True, **sides), role="plant")


def _driver(kind: str) -> Look:
    return dataclasses.replace(_control(_STEERING + text(kind, 0, 20, 8), 36), height=60)


def _car(kind: str) -> Look:
    return dataclasses.replace(_plant(_CAR + text(kind, 0, 20, 9), 56), height=60, first=("throttle",))


def _gearbox(shapes: Shapes) -> Look:
    return Look(box(0, 0, 68, 48, "paper") + shapes, 80, 60)


LIBRARIES = {
    "vehicles": {
        "Body": Look(_CAR, sides={"flange": LEFT}, reach=(15, 4), role="plant"),
        "Tyre": Look(circle(0, 0, 16, "solid") + circle(0, 0, 9, "body") + circle(0, 0, 2) + ground(0, 16, 36), 40),
        "Road": _control(polygon(-14, 9, 14, 9, 14, -8), 40),
        "Driver": _control(_STEERING),
        "IdealDriver": _driver("ideal"),
        "ManualDriver": _driver("manual"),
        "BrakeBlending": _control(polygon(-13, 10, 13, 10, 13, -12) + line(0, -1, 13, -1, style="thin")),
        "ClutchAndLever": _control(_GATE),
        "DualClutchControl": _control(path("M-14 -8H-6L6 8H14M-14 8H-6L6 -8H14")),
        "LaunchClutch": _control(path("M-13 10H-7Q2 10 6 -9H13")),
        "LockUpSchedule": _control(path("M-5 -2V-6A5 5 0 0 1 5 -6V-2") + box(0, 4, 16, 12)),
        "Selector": _control(text("RND", size=10)),
        "ShiftActuator": block(path("M-14 9H-10L-4 -9H5L11 9H14")),
        "ShiftSchedule": _control(path("M-12 11V3L-7 -11M-4 11V3L3 -11M4 11V3L13 -11")),
    },
    "systems": {
        "AutomaticVehicle": _car("automatic"),
        "CVTVehicle": _car("CVT"),
        "DualClutchVehicle": _car("dual clutch"),
        "ManualVehicle": _car("manual"),
        "ElectricCar": _car("electric"),
        "PetrolCar": _car("petrol"),
        "ParallelHybrid": _car("hybrid"),
        "PowerSplitHybrid": _car("power split"),
        "Chassis": _plant(_CHASSIS + circle(-13, 0, 4), flange=LEFT),
        "RigidChassis": _plant(_CHASSIS, flange=LEFT),
        "FourSpeedGearbox": _gearbox(GEARS + text("1–4", 0, 18, 8)),
        "DualClutchGearbox": _gearbox(
            cog(12, 0, 13)
            + path("M-24 -18h3v15h-3zM-18 -18h3v15h-3zM-24 3h3v15h-3zM-18 3h3v15h-3z", "accent")
            + path("M-15 -10H2M-15 10H2")
        ),
        "PlanetaryGearbox": _gearbox(PLANETARY),
        "MRBrakeRig": _plant(_RIG),
        "CVFTRig": _plant(_RIG + text("gap", 11, -16, 7)),
        "PMSMDrive": _plant(circle(0, 0, 17, "body") + text("M", 0, -5, 13) + text("3~", 0, 8, 9), n=LEFT),
        "SteeringColumn": _plant(_STEERING + box(0, 16, 36, 4)),
        "TorsionPendulum": _plant(path("M-14 -14V14", "thick") + zigzag(-14, 6, 0, 5) + box(11, 0, 10, 28)),
        "WindTurbine": _plant(line(0, 0, 0, 19, style="thick") + ROTOR),
    },
    "fmi": {"FMU": _plant(box(0, 0, 34, 20) + text("FMU", size=11), 44)},
}
