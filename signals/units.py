"""Units: one table, read strictly where people type a quantity and leniently where a file names its unit."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

from signals.errors import SignalError, quote

GRAVITY = 9.80665  # m/s², the unit "g"
_FOOT, _PSF = 0.3048, 47.88025898
_LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": _FOOT, "in": 0.0254, "µm": 1e-6, "nm": 1e-9}

# The value of each unit in SI, but of angles in degrees.
UNITS: dict[str, dict[str, float]] = {
    "number": {"%": 0.01},
    "length": _LENGTHS | {"dm": 0.1, "yd": 3 * _FOOT, "ftUS": 1200 / 3937},
    "time": {"s": 1, "ms": 1e-3, "µs": 1e-6, "min": 60, "h": 3600},
    "frequency": {"Hz": 1, "1/s": 1, "rad/s": 1 / (2 * math.pi)},
    "angle": {"deg": 1, "°": 1, "rad": 180 / math.pi},
    "speed": {f"{name}/s": factor for name, factor in _LENGTHS.items()} | {"m/d": 1 / 86400},
    "acceleration": {f"{name}/s2": factor for name, factor in _LENGTHS.items()}
    | {"g": GRAVITY, "mg": GRAVITY / 1000, "%g": GRAVITY / 100, "gal": 1e-2, "Gal": 1e-2},
    "density": {"kg/m3": 1, "t/m3": 1e3, "g/cm3": 1e3, "Mg/m3": 1e3},
    "unit_weight": {"N/m3": 1, "kN/m3": 1e3, "pcf": _PSF / _FOOT},
    "stress": {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5, "psf": _PSF}
    | {"N/m2": 1, "kN/m2": 1e3, "MN/m2": 1e6, "N/mm2": 1e6},
    "stress_gradient": {"Pa/m": 1, "kPa/m": 1e3, "MPa/m": 1e6, "kN/m3": 1e3, "psf/ft": _PSF / _FOOT},
    "force_per_length": {"N/m": 1, "kN/m": 1e3, "MN/m": 1e6},
}

_SIGNS = str.maketrans(
    {"²": "2", "³": "3", "¹": "1", "⁶": "6", "⁻": "-", "−": "-", "μ": "µ", "’": "'"} | dict.fromkeys("^*·")
)
_SPELLINGS = {
    r"squared": "2",
    r"^milli-?": "m",
    r"^[cz]enti": "c",
    r"^kilo(?=met)": "k",
    r"^(?:%|percent|prozent)(?:of|von)?-?g$": "%g",
    r"seconds?|sekunden?|secs?|sek": "s",
    r"met(?:er[sn]?|r[eo]s?)": "m",
    r"yards?": "yd",
    r"(?<=[^_])per(?=s)": "/",
    r"feet|foot|fu(?:ß|ss)": "ft",
    r"inch(?:es)?": "in",
    r"^u\.?s\.?-?(?:survey)?-?ft|^(?:survey|s)ft|^ft-?us$": "ftUS",
    r"^um": "µm",
    r"(?:^(g)'s|^(gal)s)$": r"\1\2",
    r"(?:/s/s|/ss|s-2|ps2|_per_s2|_s2|_s_s)$": "/s2",
    r"(?:s-1|_s)$": "/s",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def _symbol(text: str) -> str:
    """A unit as `UNITS` spells it."""
    text = "".join(text.translate(_SIGNS).split()).rstrip(".")
    for pattern, symbol in _SPELLINGS.items():
        text = re.sub(pattern, symbol, text)
    return text


def unit_factor(unit: str, dimension: str) -> float:
    """The value in SI of a unit of one of the dimensions in `UNITS`. Capitals count: mPa is not MPa."""
    units = UNITS[dimension]
    if (symbol := _symbol(unit)) not in units:
        raise SignalError(
            f"{quote(unit)} is not a unit of {dimension.replace('_', ' ')}; use one of {', '.join(units)}"
        )
    return units[symbol]


def to_si(value: object, dimension: str) -> float:
    """The finite value of a number or of text such as "350 MPa", in SI units (angles in degrees)."""
    if isinstance(value, str):
        if not (match := _QUANTITY.fullmatch(value.replace("−", "-"))):
            example = f'"1 {next(iter(UNITS[dimension]))}"'
            raise SignalError(f"cannot read {value!r}; write a number, or a number and its unit such as {example}")
        if re.match(r",\d", match[2]):
            raise SignalError(f"{value!r} has a decimal comma; write {value.replace(',', '.')!r}")
        value = float(match[1]) * (unit_factor(match[2], dimension) if match[2] else 1)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise SignalError(f"expected a number, not {value!r}")
    if not math.isfinite(value):
        raise SignalError(f"{value} is not a finite number; give a real value")
    return float(value)


@dataclass(frozen=True)
class Unit:
    quantity: str  # "acceleration", "velocity", "displacement" (any length), "time" or "frequency"
    factor: float  # to SI


_OF_RECORDS = {
    symbol.lower(): Unit({"speed": "velocity", "length": "displacement"}.get(dimension, dimension), factor)
    for dimension in ("acceleration", "speed", "length", "time", "frequency")
    for symbol, factor in UNITS[dimension].items()
    if symbol != "h"  # in a heading it is a height
}


@lru_cache(4096)
def parse_unit(text: str) -> Unit | None:
    """The unit of motion or time that the whole of `text` spells, in any case.

    It may be a multiple: "0.001 g", "10^-3 g", "1/100 g" or "g/10". "g x 1000" is none, since it is used both ways.
    """
    if len(text) > 60:
        return None
    text, multiple = text.strip().lower(), 1.0
    if _symbol(text).lower() in _OF_RECORDS:
        pass
    elif found := re.fullmatch(r"10 ?(?:\^|\*\*|(?=[-−⁻]))[({]?([-−⁻+]?[\d¹²³⁶]{1,2})[)}]?[ *·]*(?:of )?(\D.*)", text):
        multiple, text = 10.0 ** int(found[1].translate(_SIGNS)), found[2]
    elif found := re.fullmatch(r"1/(10+) *(?:of )?(\D.*)|(.+)/ ?(10+)", text):
        multiple, text = 1 / int(found[1] or found[4]), found[2] or found[3]
    elif found := re.fullmatch(r"((?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)[ *·]*(\D.*)", text):
        # "1,000 g" may be one or a thousand.
        multiple, text = 0 if re.fullmatch(r"[1-9]\d*,\d{3}", found[1]) else float(found[1].replace(",", ".")), found[2]
    unit = _OF_RECORDS.get(_symbol(text).lower())
    return Unit(unit.quantity, unit.factor * multiple) if unit and 0 < multiple < math.inf else None


def acceleration_factor(text: str) -> float:
    """The value in m/s² of an acceleration unit that a user gave."""
    unit = parse_unit(text)
    if unit is None or unit.quantity != "acceleration":
        raise SignalError(
            f"{quote(text)} is no unit of acceleration; use g, m/s2, cm/s2, gal, mm/s2, ft/s2, in/s2, "
            "or a multiple such as '0.001 g'"
        )
    return unit.factor
