"""Column headings: the name, and the unit however it is written."""

import re
import unicodedata

from shaftline.model import ModelError, units

# Each of these is also known in any other case, as "RPM" and "[S]" are.
_COMMON = """s ms us µs min h rad deg ° rpm rad/s deg/s °/s rad/s^2 Hz kHz m mm cm km um µm m/s mm/s km/h mph m/s^2 m/s²
    N kN N*m N·m N.m kN*m kNm N*m/rad Nm/rad Nm/deg A mA V mV kV W kW Pa kPa MPa bar psi K °C degC kg % A/m kA/m mT"""
_ALIASES = {
    "rpm": "1/min min^-1 min-1 min⁻¹ /min u/min r/min rev/min tr/min d/d d/dk dev/dk dev/dak",
    "s": "sec secs second seconds sn saniye",
    "ms": "msec",
    "km/h": "kmh kph kmph km/hr km/sa km_h km_per_h",
    "m/s": "mps m_s m_per_s",
    "mm/s": "mm_s",
    "rad/s": "rad_s radps rad_per_s",
    "deg": "degree degrees derece º °ca °kw",
    "N*m": "n-m n_m n⋅m newton-meters",
    "lbf*ft": "lb-ft ft-lb lbft ftlb ft-lbf lbf-ft",
    "V": "volt volts",
    "A": "amp amps ampere amperes amper",
    "N": "newton newtons",
    "%": "pct percent",
    "1": "- 1 – cycles",
}
_KNOWN = {unit.lower(): unit for unit in _COMMON.split()} | {"n m": "N*m"}
_KNOWN |= {alias: unit for unit, aliases in _ALIASES.items() for alias in aliases.split()}
_SI = """1 s rad rad/s rad/s^2 N*m N*m/rad N*m*s/rad m m/s m/s^2 N N/m N*s/m A V W Pa K kg Hz T A/m ohm H Wb kg*m^2 kg/s
    m^2 m^3 m^3/s Pa*s"""
# pint would read Grad as a gigaradian, PS as a petasiemens, and pu as a mass.
_TWO_MEANINGS = re.compile(r"nm|g|G|C|F|PS|pu|mPa|.*\b(?i:grad)\b.*")
_LOGARITHMIC = re.compile(r"\b(?:dB[a-zA-Z]?|decibels?|Np|nepers?)\b")
_SPEED_NAME = re.compile(r"(?i:rpm|mps|mph|kph|kmh)|.*[a-z](Rpm|RPM|Mps|Mph|Kph|Kmh)")
_BRACKETED = re.compile(r"(.*?)[\s_]*(?:\[(.*)\]|\{(.*)\}|<(.*)>)")
_PARENTHESES = re.compile(r"(.*?)[\s_]*\(((?:[^()]|\([^()]*\))*)\)")
_TIMES = {"t", "time", "times", "timestamp", "datetime", "elapsed", "elapsedtime", "xvalue", "cycsecs", "secs"}
_TIMES |= {"seconds", "zaman", "sure", "zeit", "temps", "tiempo", "tempo"}


def folded(name: str) -> str:
    """What is left of a name without case, accents, spaces and underscores."""
    letters = unicodedata.normalize("NFKD", name.replace("ı", "i")).casefold()
    return "".join(c for c in letters if not (unicodedata.combining(c) or c.isspace() or c in "_\u200b\ufeff"))


def names_time(name: str) -> bool:
    """Whether a column of this name holds the time."""
    return name != "T" and folded(name) in _TIMES


def bare(cell: str) -> str:
    """A cell of a row of units, without its brackets."""
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()", "{}", "<>") else cell


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return bare(cell) != cell or cell.lower() in _KNOWN or cell.lower() == "nm"


def name_and_unit(heading: str) -> tuple[str, str]:
    """From "torque [N*m]", "torque (Nm)", "torque / Nm", "torque in Nm" or "torque_Nm". The unit may be "".

    A speed may also go by its unit, as "rpm" and "cycMps" do.
    """
    heading = " ".join(heading.split())
    if match := _SPEED_NAME.fullmatch(heading):
        return heading, match[1] or heading
    if match := _BRACKETED.fullmatch(heading):
        unit = (match[2] or match[3] or match[4] or "").strip()
        return (heading, "") if unit.isdigit() and match[1] and " " not in heading else (match[1] or heading, unit)
    if match := _PARENTHESES.fullmatch(heading):
        unit = match[2].strip()
        remark = re.fullmatch(r"c?cw|raw|set|ref|\d+|[^\W\d]{4,}[\w ]*", unit, re.IGNORECASE) and not _reads(unit)
        remark = remark and not _TWO_MEANINGS.fullmatch(unit)
        return (heading, "") if remark or unit == "t" else (match[1] or heading, unit)
    for mark in re.finditer(r"\s+in\s+|\s*[/,]\s*|[\s_]+", heading):
        name, unit = heading[: mark.start()], heading[mark.end() :]
        # One letter may as well be an index, as in w_s, torque_m or "sensor A".
        if len(unit) == 1 and mark[0] in " _" and unit not in "%°":
            subject = {"N": "", "V": "", "A": "current|akim|strom|^i$", "m": "pos|dist|disp|^x$", "K": "temp"}.get(unit)
            if not (names_time(name) if unit == "s" else subject is not None and re.search(subject, folded(name))):
                continue
        if name and is_unit(unit) and unit not in ("1", "-") and (unit != "min" or names_time(name)):
            return name, unit
    return heading, ""


def _reads(unit: str) -> bool:
    try:
        return not unit.isdigit() and bool(conversion(unit))
    except ModelError:
        return False


def spelling(written: str) -> str:
    """The usual way to write a unit."""
    if written in _SI.split():  # H is no hour
        return written
    return "N*m" if written in ("Nm", "NM") else _KNOWN.get(written.lower(), written)


def conversion(written: str) -> tuple[str, float, float]:
    """The SI unit for a unit as a file writes it, and the offset and the factor that convert to it."""
    if _TWO_MEANINGS.fullmatch(written):
        examples = "'N*m', 'deg', 'MPa', 'gravity', 'gram', 'degC' or 'metric_horsepower'"
        raise ModelError(f"'{written}' can stand for two units. Write it like {examples}")
    if _LOGARITHMIC.search(written):
        raise ModelError(f"'{written}' is logarithmic, so it does not convert. To keep the numbers, take the unit '1'")
    if " or " in written:
        raise ModelError(f"the file states two units, {written}. Choose one")
    unit = spelling(written)
    if not unit or unit in _SI.split():
        return unit, 0.0, 1.0
    powers, factor, offset = units.in_base_units(unit)
    usual = (si for si in _SI.split() if units.in_base_units(si)[0] == powers)
    composed = "*".join(base if power == 1 else f"{base}^{power:g}" for base, power in powers.items())
    return next(usual, composed) if "Hz" in unit or powers != {"s": -1} else "1/s", offset, factor
