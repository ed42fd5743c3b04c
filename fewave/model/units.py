"""Quantities in model files: a bare number is SI, text carries its unit."""

import math
import re
from functools import partial
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

STANDARD_GRAVITY = 9.80665  # m/s², the unit "g"

UNITS: dict[str, dict[str, float]] = {
    "number": {"%": 0.01},
    "length": {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048},
    "time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600},
    "frequency": {"Hz": 1},
    "angle": {"deg": 1, "°": 1, "rad": 180 / math.pi},
    "speed": {"m/s": 1, "km/s": 1e3, "cm/s": 1e-2, "mm/s": 1e-3, "m/d": 1 / 86400, "ft/s": 0.3048},
    "acceleration": {"m/s2": 1, "cm/s2": 1e-2, "mm/s2": 1e-3, "gal": 1e-2, "Gal": 1e-2, "g": STANDARD_GRAVITY},
    "density": {"kg/m3": 1, "t/m3": 1e3, "g/cm3": 1e3, "Mg/m3": 1e3},
    "stress": {
        **{"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5, "psf": 47.88025898},
        **{"N/m2": 1, "kN/m2": 1e3, "MN/m2": 1e6, "N/mm2": 1e6},
    },
}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


def to_si(value: Any, dimension: str) -> float:
    """The finite value of a number or of text such as "350 MPa", in SI units (angles in degrees)."""
    if isinstance(value, str):
        value = _parse(value, dimension)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"expected a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number; give a real value")
    return float(value)


def _parse(text: str, dimension: str) -> float:
    units = UNITS[dimension]
    match = _QUANTITY.fullmatch(text.replace("−", "-"))
    if match is None:
        raise ValueError(
            f'cannot read {text!r}; write a number, or a number and its unit such as "1 {next(iter(units))}"'
        )
    number, unit = match.groups()
    if re.match(r",\d", unit):
        raise ValueError(f"{text!r} has a decimal comma; write {text.replace(',', '.')!r}")
    unit = unit.replace("²", "2").replace("³", "3").replace("^", "").replace(" ", "")
    if unit and unit not in units:
        raise ValueError(f"{unit!r} is not a unit of {dimension}; use one of {', '.join(units)}")
    return float(number) * units.get(unit, 1)


def _of(dimension: str) -> BeforeValidator:
    return BeforeValidator(partial(to_si, dimension=dimension))


def _whole(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a whole number, not {value!r}")
    return value


Positive = Field(gt=0)
NotNegative = Field(ge=0)

Count = Annotated[int, BeforeValidator(_whole)]
Number = Annotated[float, _of("number")]
Length = Annotated[float, _of("length")]
Time = Annotated[float, _of("time"), Positive]
Frequency = Annotated[float, _of("frequency"), Positive]
Angle = Annotated[float, _of("angle")]
Speed = Annotated[float, _of("speed"), Positive]
Acceleration = Annotated[float, _of("acceleration")]
Density = Annotated[float, _of("density"), Positive]
Stress = Annotated[float, _of("stress")]
Point = tuple[Length, Length]
