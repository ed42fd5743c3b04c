"""The tables `[stability]` and `[[reinforcement]]`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from fewave.model.table import BadKey, FilePath, Table, unknown
from fewave.model.units import (
    Acceleration,
    Count,
    ForcePerLength,
    Length,
    NotNegative,
    Number,
    Point,
    Positive,
    Stress,
    to_si,
)

METHODS = ("fellenius", "bishop", "spencer", "borowicka", "froehlich", "moeller", "krey", "vischer", "prater")
ANY_SHAPE = ("spencer", "borowicka", "moeller", "krey")  # the methods that are not tied to one shape of surface

Span = Annotated[tuple[Length, Length], AfterValidator(lambda ends: tuple(sorted(ends)))]
Share = Annotated[Number, Field(ge=0, le=1)]


class Reinforcement(Table):
    """A row of anchors or nails, or a geogrid. Forces are for each metre of the slope's length."""

    line: tuple[Point, Point]
    strength: Annotated[ForcePerLength, Positive]
    pullout: Annotated[Stress, Positive] | None = None  # for each metre of `line` behind the slip surface
    direction: Literal["axial", "tangent"] = "axial"
    mode: Literal["active", "passive"] = "passive"

    @field_validator("line")
    @classmethod
    def _has_a_length(cls, ends: tuple[Point, Point]) -> tuple[Point, Point]:
        if ends[0] == ends[1]:
            raise ValueError("has no length; give its two ends, as in line = [[12, 8], [30, 4]]")
        return ends

    @field_validator("pullout", mode="before")
    @classmethod
    def _force_per_length(cls, value: Any) -> Any:
        """Offices write it as kN/m as often as kN/m²."""
        if isinstance(value, str) and value.rstrip().endswith("/m"):
            return to_si(value.rstrip().replace("/m/m", "/m"), "force_per_length")
        return value


class Surcharge(Table):
    """A vertical pressure on the ground between two x. It has no inertia."""

    x: Span
    pressure: Annotated[Stress, NotNegative]


class TensionCrack(Table):
    depth: Annotated[Length, Positive]
    water: Share = 0.0  # the part of its depth that is filled


class Region(Table):
    """Where trial surfaces may lie."""

    toe: Span | None = None
    head: Span | None = None
    lowest: Length | None = None
    min_depth: Annotated[Length, NotNegative] = 0.0
    towards: Literal["left", "right"] | None = None


class Stability(Table):
    methods: Annotated[tuple[str, ...], Field(min_length=1)] = ("bishop", "spencer")
    search: Literal["circles", "polylines", "none"] = "circles"
    region: Region = Field(default_factory=Region)
    slices: Annotated[Count, Field(ge=5, le=2000)] = 50
    kh: float | Literal["rule", "run"] | None = None  # without it: from the run if there is one, else 0
    kv: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    kv_direction: Literal["both", "down", "up"] = "both"
    pga: Annotated[Acceleration, NotNegative] | None = None  # at the surface, for the rule
    crest: Length | None = None  # its x, for the rule
    result: FilePath | None = None
    surcharges: tuple[Surcharge, ...] = ()
    tension_crack: TensionCrack | None = None
    lake_drop: Annotated[Length, NotNegative] = 0.0
    pu_reading: Literal["A", "B", "B'"] = "B"
    pu_below_water: Share | None = None
    pu_fall: Share = 0.7
    sliding: Literal["one-way", "two-way"] = "one-way"
    displacement_limit: Annotated[Length, Positive] = 1.0

    @field_validator("methods", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("methods")
    @classmethod
    def _known_methods(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in METHODS:
                raise ValueError(unknown(name, METHODS, "method"))
        return tuple(dict.fromkeys(names))

    @field_validator("search", mode="before")
    @classmethod
    def _false_is_none(cls, value: Any) -> Any:
        return "none" if value is False else value

    @field_validator("kh", mode="before")
    @classmethod
    def _number_or_source(cls, value: Any) -> Any:
        if value is None or (isinstance(value, str) and value in ("rule", "run")):
            return value
        try:
            kh = to_si(value, "number")
        except ValueError:
            raise ValueError(f'expected a fraction of g such as 0.1, or "rule", or "run", not {value!r:.60}') from None
        if kh < 0:
            raise ValueError(f"must not be negative: it acts out of the slope, whichever way that faces; write {-kh:g}")
        return kh

    @model_validator(mode="after")
    def _polylines_have_a_method(self) -> "Stability":
        if self.search == "polylines" and not set(self.methods) & set(ANY_SHAPE):
            raise BadKey("search", f"polylines need a method for any shape; add one of {', '.join(ANY_SHAPE)}")
        return self
