"""Modelica's spelling of units, such as "N.m/rad", turned into ours."""

import functools
import re

_FACTOR = re.compile(r"([A-Za-z]+)([+-]?\d)?")
_PREFIXES = ("", "G", "M", "k", "h", "d", "c", "m", "u", "n", "p")
_SCALABLE = "m g s A K mol cd rad sr Hz N Pa J W C V F S Wb T H lm lx bar l L"
_SYMBOLS = {prefix + symbol: prefix + symbol for prefix in _PREFIXES for symbol in _SCALABLE.split()}
_SYMBOLS |= {f"{prefix}Ohm": f"{prefix}ohm" for prefix in _PREFIXES}
_SYMBOLS |= {symbol: symbol for symbol in ("min", "h", "deg", "rpm", "Wh", "kWh", "Ah")} | {"rev": "revolution"}
_WHOLE = {"1": "1", "%": "%", "degC": "degC", "degF": "degF", "rev/min": "rpm", "1/min": "rpm"}
"""Units that stand only by themselves. Modelica's libraries write "1/min" for revolutions per minute."""


@functools.lru_cache(maxsize=1024)
def our_unit(text: str) -> str:
    """Return a unit as we spell it. It is empty if there is none, or if we do not know it."""
    if text in _WHOLE:
        return _WHOLE[text]
    top, slash, bottom = text.partition("/")
    above = "1" if top == "1" else _product(top)
    if not slash:
        return above
    below = _product(bottom)
    if not above or not below:
        return ""
    return f"{above}/({below})" if "*" in below else f"{above}/{below}"


def _product(text: str) -> str:
    """Spell factors that are joined by dots, and that may stand in brackets."""
    factors = []
    for factor in (text[1:-1] if text.startswith("(") and text.endswith(")") else text).split("."):
        match = _FACTOR.fullmatch(factor)
        if not match or match[1] not in _SYMBOLS:
            return ""
        factors.append(_SYMBOLS[match[1]] + (f"^{int(match[2])}" if match[2] else ""))
    return "*".join(factors)
