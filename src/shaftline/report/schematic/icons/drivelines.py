"""Icons of gears, belts, clutches, brakes, shafts, flywheels and engines."""

from ..shapes import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    Look,
    Shapes,
    arrow,
    block,
    box,
    circle,
    cog,
    ground,
    line,
    path,
    polygon,
    text,
    winding,
    zigzag,
)
from .mechanics import BRAKE, GEARS, PLATES, in_line, planetary, source

_PULLEYS = circle(-14, 0, 8, "body") + circle(11, 0, 13, "body")
_BELT = "M-15.6 -7.8L8.4 -12.7M-15.6 7.8L8.4 12.7"
_HUBS = circle(-14, 0, 1.5, "solid") + circle(11, 0, 1.5, "solid")
_VARIATOR = _PULLEYS + path(_BELT) + arrow(-12, 16, 14, -17)
_DOGS = path("M-10 -14H0V-8H-4V-3H0V3H-4V8H0V14H-10z", "accent") + path("M10 -14H6V-7H2V-4H6V4H2V7H6V14H10z", "accent")
_CONES = polygon(-11, -14, 0, -8, 0, 8, -11, 14, style="accent") + path("M-5 -15L5 -10V10L-5 15H10V-15z", "body")
_FLUID = box(0, 0, 22, 30, "accent")
_FIELD = winding(-9, 9, -15, 3)
_MR_DISC = _FLUID + box(0, 0, 6, 24, "paper") + _FIELD
_MR_DRUM = _FLUID + box(0, 0, 15, 20, "paper") + _FIELD
_MR_COIL = winding(-16, 16) + line(-16, 5, 16, 5) + text("MR", 0, 13, 8)
_HYSTERESIS = path("M-5 5H0L2 -5H5H0L-2 5", "thin")
_PISTON = path("M-8 -3V-17H8V-3") + box(0, -10, 13, 7) + circle(0, 8, 9, "body") + line(0, -9, 5, 5, 0, 8)
_ENGINE = path("M-20 -6H-13V-11H-6V-15H8V-11H13V-6H20V10H12V15H-8L-13 10H-20z", "body")
_FUEL = path("M0 -13Q10 1 8 6A8.5 8.5 0 0 1 -8 6Q-10 1 0 -13z", "body")
ROTOR = path("M0 0Q-5 -8 0 -18Q3 -8 0 0Q9 0 15.6 9Q5 7 0 0Q-4 8 -15.6 9Q-9 1 0 0z", "body") + circle(0, 0, 2.5)


def _mr_brake(shapes: Shapes) -> Look:
    """The pins of a coil are above."""
    return Look(shapes + ground(0, 15, 24), reach=(3, 15), sides={"p": TOP, "n": TOP}, offsets={"p": -10, "n": 10})


def _variable_gap(films: str) -> Look:
    shapes = _MR_DISC + ground(0, 15, 24) + arrow(25, 11, 13, 11) + text(films, -20, -12, 8)
    offsets = {"actuator": 20, "support": 0, "actuator_support": -20}
    return Look(shapes, reach=(3, 12), sides={"actuator": BOTTOM}, offsets=offsets)


def _engine(inside: Shapes) -> Look:
    return Look(_ENGINE + inside, inputs=LEFT, reach=(15, 8), role="source")


LIBRARIES = {
    "gears": {
        "GearPair": in_line(GEARS),
        "ElasticGearPair": in_line(GEARS + zigzag(-22, -6, -15, 3)),
        "Planetary": planetary(sun=0, carrier=0, ring=-10),
        "DoublePinionPlanetary": planetary("2p", sun=0, carrier=0, ring=-10),
        "SteppedPlanetary": planetary("st", sun=0, carrier=0, ring=-10),
        "Ravigneaux": Look(
            box(0, 0, 44, 56, "paper") + planetary().shapes + text("Rav", 0, -23, 7),
            height=60,
            sides={"small_sun": LEFT, "large_sun": LEFT, "carrier": LEFT},
            offsets={"small_sun": -20, "carrier": 0, "large_sun": 20},
        ),
        "Simpson": Look(
            box(0, 0, 44, 56, "paper") + planetary().shapes + text("Sim", 0, -23, 7),
            height=60,
            sides={"ring": LEFT, "carrier": LEFT},
            offsets={"ring": 0, "sun": -20, "carrier": 20},
        ),
        "Differential": Look(
            circle(0, 0, 18) + path("M-7 -11H7L4 -6H-4zM-7 11H7L4 6H-4zM-11 -7V7L-6 4V-4zM11 -7V7L6 4V-4z", "body"),
            offsets={"left": -10, "right": 10},
        ),
        "WormGear": in_line(
            cog(4, -4, 12)
            + box(-2, 12, 34, 8)
            + path("M-14 16l3 -8M-8 16l3 -8M-2 16l3 -8M4 16l3 -8M10 16l3 -8", "thin"),
            4,
        ),
        "LeadScrew": Look(
            box(-3, 0, 40, 10) + path("M-20 5l3 -10M-14 5l3 -10M-8 5l3 -10M-2 5l3 -10", "thin") + box(11, 0, 14, 22),
            offsets={"supportR": -10, "supportT": 10},
            reach=(10, 4),
        ),
        "UniversalJoint": in_line(path("M-3 -12Q-15 -12 -15 0T-3 12M3 -12Q15 -12 15 0T3 12M-7 -9L7 9M-7 9L7 -9"), 15),
        "DogClutch": in_line(_DOGS, 9, 14),
        "Synchronizer": Look(_CONES, reach=(8, 12), sides={"sleeve": TOP}, offsets={"sleeve": 0}),
        "TimedSynchronizer": in_line(_CONES + text("t", -18, -12, 9), 8, 12),
        "ShiftLever": source(line(0, 14, -7, -10, style="thick") + circle(-8, -12, 5, "body") + ground(0, 14, 16), 4),
    },
    "belts": {
        "BeltDrive": in_line(_PULLEYS + path(_BELT) + _HUBS, 14),
        "ChainDrive": in_line(cog(-14, 0, 7, 8) + cog(11, 0, 12, 12) + path(_BELT, "dashed") + _HUBS, 14),
        "IdealCVT": in_line(_VARIATOR, 14),
        "CVT": in_line(_VARIATOR + text("μ", -22, -14, 9), 14),
    },
    "clutches": {
        "DryClutch": in_line(PLATES + path("M9 -12L13 -4M9 12L13 4"), 4, 15),
        "WetClutch": in_line(
            box(0, 0, 30, 32, "paper")
            + path("M-10 -12h3v24h-3zM-1.5 -12h3v24h-3zM7 -12h3v24h-3z", "accent")
            + path("M-4.2 -16V-5M4.2 -16V-5M-4.2 16V5M4.2 16V5", "thin")
        ),
        "CentrifugalClutch": in_line(
            circle(0, 0, 17) + path("M-11 -7A13 13 0 0 1 11 -7zM-11 7A13 13 0 0 0 11 7z", "accent") + line(0, -7, 0, 7)
        ),
        "ClutchDamper": in_line(box(0, 0, 32, 32, "paper") + zigzag(-16, 16, -7, 5) + box(0, 8, 18, 5, "accent")),
        "DiscSpring": in_line(
            path("M-12 -4L-2 -15L8 -4M-12 4L-2 15L8 4", "thick") + path("M-12 -4V4M8 -4V4M8 0H12"), 12
        ),
        "TorqueConverter": in_line(
            path("M-2 -17A17 17 0 0 0 -2 17z", "accent") + path("M2 -17A17 17 0 0 1 2 17z", "body") + circle(0, 0, 6)
        ),
    },
    "brakes": {
        "DiscBrake": in_line(BRAKE + path("M-2.5 -11h5M-2.5 -7h5", "thin"), 0, 15),
        "DrumBrake": in_line(
            circle(0, 0, 15)
            + path("M-3 -11.6A12 12 0 0 0 -3 11.6zM3 -11.6A12 12 0 0 1 3 11.6z", "accent")
            + ground(0, 15)
        ),
        "BandBrake": in_line(
            circle(0, 0, 11, "accent") + path("M-14 15V0A14 14 0 0 1 14 0V12", "thick") + ground(-12, 15, 12)
        ),
        "EddyCurrentBrake": in_line(
            box(0, 0, 4, 34, "solid")
            + box(-9, 10, 10, 10)
            + box(9, 10, 10, 10)
            + text("N", -9, 10, 8)
            + text("S", 9, 10, 8),
            0,
            15,
        ),
        "MRDiscBrake": _mr_brake(_MR_DISC),
        "MRDrumBrake": _mr_brake(_MR_DRUM),
        "MRMultiGapBrake": _mr_brake(_MR_DRUM + path("M-7 -6H7M-7 -2H7M-7 2H7M-7 6H7", "thin")),
        "MRTableBrake": _mr_brake(_MR_DRUM + line(-5, 6, -1, -2, 5, -6, style="thin")),
        "MRHystereticBrake": _mr_brake(_MR_DRUM + _HYSTERESIS),
        "MRClutch": in_line(_FLUID + box(-4, 0, 4, 24, "paper") + box(4, 0, 4, 24, "paper") + _FIELD, 4, 15),
        "CVFT1h": _variable_gap("1h"),
        "CVFT2h": _variable_gap("2h"),
        "MRCoil": in_line(_MR_COIL, 16, 4),
        "MRHystereticCoil": in_line(_MR_COIL + path("M-21 -7H-17L-15 -16H-11H-15L-18 -7", "thin"), 16, 4),
    },
    "mr_brake": {
        "DrumBrake": _mr_brake(_MR_DRUM),
        "TBrake": _mr_brake(_FLUID + path("M-8 -12H8V-8H2V8H8V12H-8V8H-2V-8H-8z", "paper") + _FIELD),
        "HBrake": _mr_brake(
            _FLUID + path("M-8 -12H8V-8H2V-4H8V4H2V8H8V12H-8V8H-2V4H-8V-4H-2V-8H-8z", "paper") + _FIELD
        ),
    },
    "shafts": {
        "Shaft": in_line(box(0, 0, 48, 12) + path("M-12 -6V6M0 -6V6M12 -6V6", "thin"), 10, 6),
        "TorsionBar": in_line(box(0, 0, 44, 10) + path("M-22 3C-4 3 4 -3 22 -3", "thin"), 10, 5),
    },
    "flywheels": {
        "DiscFlywheel": in_line(
            box(0, 0, 14, 38) + line(-7, -5, 7, -5, style="thin") + line(-7, 5, 7, 5, style="thin"), 4
        ),
        "DualMassFlywheel": in_line(
            box(-14, 0, 9, 36) + box(14, 0, 9, 36) + zigzag(-9, 9, -9, 4) + zigzag(-9, 9, 9, 4), 14
        ),
    },
    "engines": {
        "Engine": _engine(path("M-10 7Q-2 -10 11 -1")),
        "MapEngine": _engine(path("M-10 -4H10M-10 2H10M-10 8H10M-6 -7V11M0 -7V11M6 -7V11", "thin")),
        "Cylinder": Look(_PISTON + path("M-14 0H-10L-8 4M14 0H10L8 4"), 40, reach=(14, 17)),
        "CylinderEngine": in_line(
            _ENGINE + box(-8, 1, 5, 11, "paper") + box(0, 1, 5, 11, "paper") + box(8, 1, 5, 11, "paper")
        ),
        "FuelByMap": block(_FUEL + text("#", 0, 4, 9), 30, names_ports=True),
        "FuelByPower": block(_FUEL + text("η", 0, 3, 9), 30, names_ports=True),
        "WindRotor": Look(ROTOR, 40, reach=(0, 16), sides={"wind": LEFT, "flange": RIGHT}, role="source"),
    },
}
