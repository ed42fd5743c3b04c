"""The partial factors of design codes for overall stability, at the values that the codes recommend."""

from dataclasses import dataclass, fields, replace
from typing import Annotated

from pydantic import Field

from fewave.model.table import Table
from fewave.model.units import Number

Factor = Annotated[Number, Field(ge=1, le=10)]


class PartialFactors(Table):
    """Each replaces the code's."""

    friction: Factor | None = None
    cohesion: Factor | None = None
    su: Factor | None = None
    permanent: Factor | None = None
    variable: Annotated[Number, Field(ge=0, le=10)] | None = None
    effects: Factor | None = None
    resistance: Factor | None = None
    reinforcement: Factor | None = None


@dataclass(frozen=True)
class Combination:
    name: str
    friction: float = 1.0  # divides tan φ′
    cohesion: float = 1.0  # divides c′
    su: float = 1.0  # divides su, the cohesion of a soil without friction, and an undrained envelope
    permanent: float = 1.0  # multiplies all weights, their inertia, water and permanent surcharges
    variable: float = 1.0  # multiplies variable surcharges where they are unfavourable
    effects: float = 1.0  # multiplies what drives the body
    resistance: float = 1.0  # divides what holds it
    reinforcement: float = 1.0  # divides its strength and its pullout
    unconfirmed: tuple[str, ...] = ()  # the factors for which no source was seen

    @property
    def factors(self) -> dict[str, float]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}

    # Weights are left as they are. Multiplying them is the same as dividing every other force.

    @property
    def on_friction(self) -> float:
        return self.effects * self.resistance * self.friction

    def on_cohesion(self, has_friction: bool) -> float:
        return self.effects * self.resistance * self.permanent * (self.cohesion if has_friction else self.su)

    @property
    def on_reinforcement(self) -> float:
        return self.effects * self.resistance * self.permanent * self.reinforcement

    @property
    def on_variable(self) -> float:
        return self.variable / self.permanent

    def with_factors(self, own: PartialFactors) -> "Combination":
        given = own.model_dump(exclude_none=True)
        return replace(self, **given, unconfirmed=tuple(name for name in self.unconfirmed if name not in given))


_STRENGTHS = ("friction", "cohesion", "su")
_DA1_1 = Combination("EN 1997-1, A1 + M1 + R1", permanent=1.35, variable=1.5)
_DA1_2 = Combination("EN 1997-1, A2 + M2 + R1", 1.25, 1.25, 1.4, variable=1.3)

# All combinations of a code must hold.
CODES = {
    "ec7:DA1": (_DA1_1, _DA1_2),
    "ec7:DA1-1": (_DA1_1,),
    "ec7:DA1-2": (_DA1_2,),
    "ec7:DA2": (Combination("EN 1997-1, A1 + M1 + R2", variable=1.5 / 1.35, effects=1.35, resistance=1.1),),
    "ec7:DA3": (replace(_DA1_2, name="EN 1997-1, A2 + M2 + R3"),),
    "ec8": (Combination("EN 1998-5", 1.25, 1.25, 1.4, unconfirmed=(*_STRENGTHS, "variable")),),
    "din1054:BS-P": (
        Combination("DIN 1054, GEO-3, BS-P", 1.25, 1.25, 1.25, variable=1.3, unconfirmed=(*_STRENGTHS, "permanent")),
    ),
    "din1054:BS-T": (
        Combination(
            "DIN 1054, GEO-3, BS-T", 1.15, 1.15, 1.15, variable=1.2, unconfirmed=(*_STRENGTHS, "permanent", "variable")
        ),
    ),
    "din1054:BS-A": (
        Combination("DIN 1054, GEO-3, BS-A", 1.1, 1.1, 1.1, unconfirmed=(*_STRENGTHS, "permanent", "variable")),
    ),
    "din1054:BS-E": (Combination("DIN 1054, GEO-3, BS-E"),),
}
