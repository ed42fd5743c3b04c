"""The types of quantities in model files: a bare number is SI, text carries its unit."""

from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from signals.units import GRAVITY
from signals.units import to_si as to_si

STANDARD_GRAVITY = GRAVITY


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
UnitWeight = Annotated[float, _of("unit_weight"), Positive]
StressGradient = Annotated[float, _of("stress_gradient")]
ForcePerLength = Annotated[float, _of("force_per_length")]
Point = tuple[Length, Length]
