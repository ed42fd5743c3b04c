"""Units as files and people spell them."""

import math
import re
from dataclasses import dataclass

from signals.errors import SignalError, quote

GRAVITY = 9.80665  # m/s², the g of all record formats


@dataclass(frozen=True)
class Unit:
    quantity: str  # "acceleration", "velocity", "displacement" (any length), "time" or "frequency"
    factor: float  # to SI


_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 1e-3, "µm": 1e-6, "um": 1e-6, "nm": 1e-9, "km": 1e3, "ft": 0.3048}
_LENGTHS |= {"in": 0.0254, "inch": 0.0254}
_GRAVITIES = {"g": GRAVITY, "g's": GRAVITY, "mg": GRAVITY / 1000, "%g": GRAVITY / 100, "gal": 0.01, "gals": 0.01}
_UNITS = {
    **{name: Unit("acceleration", factor) for name, factor in _GRAVITIES.items()},
    **{
        length + per: Unit("acceleration", factor)
        for length, factor in _LENGTHS.items()
        for per in ("/s2", "/s/s", "/ss", "s-2", "ps2", "_s2", "_s_s", "_per_s2")
    },
    **{length + per: Unit("velocity", factor) for length, factor in _LENGTHS.items() for per in ("/s", "s-1", "_s")},
    **{length: Unit("displacement", factor) for length, factor in _LENGTHS.items()},
    "s": Unit("time", 1.0),
    "ms": Unit("time", 1e-3),
    "µs": Unit("time", 1e-6),
    "min": Unit("time", 60.0),
    "hz": Unit("frequency", 1.0),
    "1/s": Unit("frequency", 1.0),
    "rad/s": Unit("frequency", 1 / (2 * math.pi)),
}
_SPELLING = str.maketrans({"²": "2", "¹": "1", "⁻": "-", "−": "-", "μ": "µ", "’": "'"} | dict.fromkeys("^*·"))
_MULTIPLE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(.+)")


def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of `text` spells, or None. It may be a multiple, such as "0.001 g"."""
    if len(text) > 60:
        return None
    name = "".join(text.lower().translate(_SPELLING).split()).rstrip(".")
    name = re.sub(r"seconds?|sekunden?|secs?|sek", "s", name)
    if name in _UNITS:
        return _UNITS[name]
    multiple = _MULTIPLE.fullmatch(name) if "^" not in text.split("/")[0] else None
    if multiple and multiple[2] in _UNITS and 0 < float(multiple[1]) < math.inf:
        unit = _UNITS[multiple[2]]
        return Unit(unit.quantity, unit.factor * float(multiple[1]))
    return None


def acceleration_factor(text: str) -> float:
    """The value in m/s² of an acceleration unit that a user gave."""
    unit = parse_unit(text)
    if unit is None or unit.quantity != "acceleration":
        raise SignalError(
            f"{quote(text)} is no unit of acceleration; use g, m/s2, cm/s2, gal, mm/s2, ft/s2, in/s2, "
            "or a multiple such as '0.001 g'"
        )
    return unit.factor
