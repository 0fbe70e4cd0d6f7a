"""Numbers with units on their way in. Everything past this module is an SI float.

pint takes an angle for a plain number, and so would turn 50 Hz into 50 rad/s. Here the angle is counted like a
dimension, and a hertz is one turn a second wherever it stands for an angular speed.
"""

import functools
import math
import numbers
import re
from typing import Any

from .errors import ModelError

_PLAIN_NUMBERS = (float, int, numbers.Real)
"""The first two are real too, and much quicker to test for."""
_NUMBER = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b))\s*(.*?)\s*", re.DOTALL)
_POWER = re.compile(r"(?:\^|\*\*)\s*(?:[-+]?\d{1,2}(?:\.\d+)?|\([-+]?\d{1,2}(?:\.\d+)?\))(?!\s*(?:[\d^.]|\*\*))")
_PLAIN_UNIT = re.compile(r"(?:1\s*(?=/))?(?:[^\W\d]|[\s*/()%°·⁻])+")
# pint reads Nm as a yarn count, and does not know the other run-together forms found on data sheets.
_SPELLINGS = {
    "Nm": "N*m",
    "kNm": "kN*m",
    "mNm": "mN*m",
    "Nmm": "N*mm",
    "daNm": "daN*m",
    "cNm": "cN*m",
    "Ncm": "N*cm",
    "Nms": "N*m*s",
    "Ns": "N*s",
    "kgm": "kg*m",
}
_SPELLINGS |= {"Vs": "V*s", "Pas": "Pa*s", "mPas": "mPa*s", "rev": "revolution", "RPM": "rpm", "Ohm": "ohm"}
# pint would take dB for a linear scale, Grad for a gigaradian, PS for a petasiemens, and pu for a mass.
_MISREAD = re.compile(r"\b(?:dB[a-zA-Z]?|decibels?|Np|nepers?|[Gg]rad|PS|pu)\b")
_LONGEST_UNIT = 200
"""In characters. No real unit is longer, and pint's parser is slow on long texts."""
_SIGNAL_UNITS = ("1", "rad", "rad/s", "rad/s^2", "N*m", "m", "m/s", "m/s^2", "N", "V", "A", "W", "K", "Pa", "s", "kg")
# Loading pint takes longer than most runs do, so the everyday conversions are kept here: the SI unit, and the factor.
_PREFIXES = {"": 1.0, "M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6}
_EVERYDAY = {
    prefix + unit: (unit, factor)
    for unit in ("m", "s", "rad", "N", "N*m", "N*m/rad", "N/m", "Pa", "Pa*s", "A", "V", "ohm", "H", "W", "J", "Hz")
    for prefix, factor in _PREFIXES.items()
}
_EVERYDAY |= {unit: (unit, 1.0) for unit in ("1", "rad/s", "m/s", "kg", "kg*m^2", "K")}
_EVERYDAY |= {"rpm": ("rad/s", math.tau / 60), "deg": ("rad", math.pi / 180), "km/h": ("m/s", 1000 / 3600)}
_EVERYDAY |= {"%": ("1", 0.01), "g": ("kg", 1e-3), "bar": ("Pa", 1e5), "N/mm": ("N/m", 1e3)}


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def unit_of(value: object) -> str:
    """The unit that `value` names, as "3 rpm" and pint quantities do, or "" for a plain number."""
    return _split(value)[1]


def to_si(value: object, unit: str | None) -> float:
    """`value` as a float in the SI unit `unit`. With None, any dimension is accepted."""
    magnitude, given = _split(value)
    if not given or given == unit:
        return magnitude
    offset, factor = _conversion(given, unit)
    return offset + factor * magnitude


def scale(unit: str, si_unit: str) -> tuple[float, float]:
    """The offset and the factor that take a magnitude in `unit` to `si_unit`, which is "" if it is not known."""
    return _conversion(unit, si_unit or None)


@functools.lru_cache(maxsize=1024)
def in_base_units(unit: str) -> tuple[dict[str, float], float, float]:
    """The powers of the SI base units and the radian in a unit, and the factor and offset that convert to them."""
    one = _registry().Quantity(1.0, _parse(unit)).to_base_units()
    offset, factor = _conversion(unit, None)
    return {format(_registry().Unit(name), "~"): power for name, power in one.unit_items()}, factor, offset


def everyday(unit: str) -> tuple[str, float] | None:
    """The SI unit and the factor of a unit that is known without loading pint."""
    return _EVERYDAY.get(unit)


def is_spelt_out(word: str) -> bool:
    """Whether a word is the full name of a unit, such as "slugs" or "degree_Celsius", and no abbreviation."""
    try:
        name = _registry().get_name(word)
    except Exception:  # pint raises errors of its own
        return False
    return "_" in word or name in (word, word.removesuffix("s"))


def signal_unit(value: object) -> str:
    """The SI unit of a signal of which nothing is known but one value, or "" if it is not a usual one."""
    given = _split(value)[1]
    if given in _EVERYDAY and _EVERYDAY[given][0] in _SIGNAL_UNITS:
        return _EVERYDAY[given][0]
    source = _parse(given)
    angle = _count(source)[0]
    if angle == 0 and source.dimensionality == _parse("Hz").dimensionality:
        raise ModelError(
            f"'{given}' could count turns or radians, and the connections do not tell which is needed. "
            "Write 'rpm', 'rad/s' or a plain number"
        )
    usual = (unit for unit in _SIGNAL_UNITS if _parse(unit).dimensionality == source.dimensionality)
    return next((unit for unit in usual if _count(_parse(unit))[0] == angle), "")


def _split(value: Any) -> tuple[float, str]:
    if isinstance(value, str):
        match = _NUMBER.fullmatch(value.replace("−", "-"))
        if not match:
            raise ModelError(f"{value!r} is not a number with a unit, such as '2000 rpm'")
        if re.match(r"[,.'_\d]", match[2]) and not re.match(r"1\s*/", match[2]):
            raise ModelError(f"cannot read the number in {value!r}. Use a decimal point, and no thousands separator")
        return float(match[1]), match[2]
    if isinstance(value, _PLAIN_NUMBERS) and not isinstance(value, bool):
        try:
            return float(value), ""
        except OverflowError:
            raise ModelError("the number is too large") from None
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return _split(value.magnitude)[0], format(value.units, "D")
    raise ModelError(f"expected a number, or a number with a unit such as '2000 rpm', but got {value!r}")


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> Any:
    if text == "1":
        return _registry().dimensionless
    spelt = re.sub(r"(?<=[A-Za-z])(-?[1-4])\b", r"^\1", text)
    spelt = re.sub(r"(?<=[A-Za-z])[.⋅](?=[A-Za-z])", "*", spelt)
    spelt = re.sub(r"[A-Za-z]+", lambda word: _SPELLINGS.get(word[0], word[0]), spelt)
    spelt = f"1{spelt}" if spelt.startswith("/") else spelt
    if re.search(r"/\s*[^\s*/·()]+(?:\s+|\s*·\s*)[^\W\d]", spelt):
        raise ModelError(f"the unit '{text}' can be read in two ways. Put brackets around all that it divides by")
    if misread := _MISREAD.search(spelt):
        advice = "Write a plain number, or a unit such as 'deg', 'kW' or '%'"
        raise ModelError(f"'{misread[0]}' is logarithmic, or can stand for two units. {advice}")
    if len(spelt) > _LONGEST_UNIT or not _PLAIN_UNIT.fullmatch(_POWER.sub("", spelt)):
        raise ModelError(f"cannot read the unit '{text}'. Write it like 'N*m/rad' or 'kg*m^2'")
    try:
        return _registry().parse_units(spelt)
    except Exception:  # pint's parser raises anything from TokenError to AssertionError
        raise ModelError(f"unknown unit '{text}'. Write it like 'rpm', 'N*m/rad' or 'kg*m^2'") from None


def _count(unit: Any) -> tuple[float, float]:
    """The powers of angle and of hertz in a unit."""
    one = _registry().Quantity(1.0, unit)
    hertz = sum(power for name, power in one.unit_items() if name.endswith("hertz"))
    return dict(one.to_root_units().unit_items()).get("radian", 0), hertz


@functools.lru_cache(maxsize=1024)
def _conversion(given: str, wanted: str | None) -> tuple[float, float]:
    """The offset and factor that take a magnitude from one unit to the other."""
    if given in _EVERYDAY and wanted in (None, _EVERYDAY[given][0]):
        return 0.0, _EVERYDAY[given][1]
    quantity = _registry().Quantity
    source = _parse(given)
    zero, one = quantity(0.0, source).to_base_units(), quantity(1.0, source).to_base_units()
    factor = float(one.magnitude - zero.magnitude)
    if wanted is not None:
        target = _registry().parse_units(wanted)
        if target.dimensionality != source.dimensionality:
            raise _mismatch(given, wanted)
        origin, step = (float(quantity(each, target).to_base_units().magnitude) for each in (0.0, 1.0))
        factor *= math.tau ** _turns(source, target, given, wanted) / (step - origin)
        return (float(zero.magnitude) - origin) / (step - origin), factor
    return float(zero.magnitude), factor


def _turns(source: Any, target: Any, given: str, wanted: str) -> float:
    """The power of 2π that makes the angles of two units agree."""
    (angle, hertz), (wanted_angle, wanted_hertz) = _count(source), _count(target)
    if angle + hertz == wanted_angle + wanted_hertz:
        return hertz - wanted_hertz
    if angle == wanted_angle == 0:  # Hz and 1/s
        return 0
    if angle == hertz == 0 and wanted_angle < 0:  # SI leaves out "per radian", as in N*m*s
        return 0
    if wanted == "rad/s":
        raise ModelError(f"'{given}' could count turns or radians. Write 'rpm', 'Hz' or 'rad/s'")
    raise _mismatch(given, wanted)


def _mismatch(given: str, wanted: str) -> ModelError:
    expected = "a plain number" if wanted == "1" else f"a value in {wanted}, or a unit that converts to it"
    return ModelError(f"'{given}' has the wrong dimension: expected {expected}")


def pretty_unit(unit: str) -> str:
    """Return a unit as it is printed."""
    return "" if unit == "1" else unit.replace("*", "·").replace("^2", "²").replace("^3", "³").replace("ohm", "Ω")
