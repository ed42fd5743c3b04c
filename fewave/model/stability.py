"""The tables `[stability]` and `[[reinforcement]]`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from fewave.model.codes import CODES, Combination, PartialFactors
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

REDUCTION = "strength-reduction"
METHODS = (
    *("fellenius", "bishop", "spencer", "morgenstern-price", "janbu", "borowicka", "froehlich", "moeller", "krey"),
    *("vischer", "prater", REDUCTION),
)
OWN_SURFACE = ("prater", REDUCTION)  # the methods that judge no given surface
ANY_SHAPE = ("spencer", "morgenstern-price", "janbu", "borowicka", "moeller", "krey")
STAGED = ("bishop", "spencer", "morgenstern-price", "janbu", "krey")  # their normal forces balance each slice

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
    """A vertical pressure on the ground between two x, straight between its ends. It has no inertia."""

    x: tuple[Length, Length]
    pressure: Annotated[Stress, NotNegative] | tuple[Stress, Stress]
    permanent: bool = False  # for partial factors

    @field_validator("pressure", mode="before")
    @classmethod
    def _one_or_two(cls, value: Any) -> Any:
        is_pair = isinstance(value, list | tuple)
        pressures = [to_si(each, "stress") for each in (value if is_pair else [value])]
        if min(pressures, default=0) < 0 or len(pressures) != 1 + is_pair:
            raise ValueError(f"expected a pressure that is not negative, or one for each end of x, not {value!r:.60}")
        return pressures if is_pair else pressures[0]

    @model_validator(mode="after")
    def _left_to_right(self) -> "Surcharge":
        if self.x[0] <= self.x[1]:
            return self
        pressure = self.pressure[::-1] if isinstance(self.pressure, tuple) else self.pressure
        return self.model_copy(update={"x": self.x[::-1], "pressure": pressure})

    @property
    def at_ends(self) -> tuple[float, float]:
        return self.pressure if isinstance(self.pressure, tuple) else (self.pressure, self.pressure)


class StagedDrawdown(Table):
    water_level: Length  # of the lake after it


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


def _by_level(rows: Any) -> list[tuple[float, float]]:
    if len(rows) < 2 or not all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        raise ValueError(
            "a coefficient that varies with height needs rows of a level and kh, as in [[0, 0.1], [9, 0.2]]"
        )
    table = sorted((to_si(level, "length"), to_si(kh, "number")) for level, kh in rows)
    if min(kh for _, kh in table) < 0 or len({level for level, _ in table}) < len(table):
        raise ValueError("needs different levels, and coefficients that are not negative")
    return table


class Stability(Table):
    methods: Annotated[tuple[str, ...], Field(min_length=1)] = ("bishop", "spencer")
    search: Literal["auto", "circles", "polylines", "none"] = "auto"
    region: Region = Field(default_factory=Region)
    slices: Annotated[Count, Field(ge=5, le=2000)] = 50
    # Without kh: from the run if there is one, else 0. Rows are a level and the coefficient there.
    kh: float | Literal["rule", "run"] | tuple[tuple[float, float], ...] | None = None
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
    magnitude: Annotated[Number, Field(ge=3, le=10)] | None = None  # for one of the estimates of the displacement
    required_static_factor: Annotated[Number, Field(ge=1, le=10)] | None = None
    code: str | None = None
    partial_factors: PartialFactors | None = None
    cohesion_share: Annotated[Number, Field(gt=0, le=1)] = 1.0  # k of Borowicka's eq. 1
    staged_drawdown: StagedDrawdown | None = None

    @property
    def combinations(self) -> list[Combination]:
        """Of partial factors; none without a code or factors of the user's."""
        if self.code is None and self.partial_factors is None:
            return []
        of_code = (Combination("own factors"),) if self.code is None else CODES[self.code]
        return [each.with_factors(self.partial_factors or PartialFactors()) for each in of_code]

    @field_validator("code")
    @classmethod
    def _known_code(cls, name: str | None) -> str | None:
        by_lower = {code.lower(): code for code in CODES}
        if name is not None and name.lower() not in by_lower:
            raise ValueError(f"unknown code {name!r}; use one of {', '.join(CODES)}, or give partial_factors alone")
        return name and by_lower[name.lower()]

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
        if isinstance(value, list | tuple):
            return _by_level(value)
        try:
            kh = to_si(value, "number")
        except ValueError:
            raise ValueError(f'expected a fraction of g such as 0.1, or "rule", or "run", not {value!r:.60}') from None
        if kh < 0:
            raise ValueError(f"must not be negative: it acts out of the slope, whichever way that faces; write {-kh:g}")
        return kh

    @model_validator(mode="after")
    def _methods_fit(self) -> "Stability":
        if self.search == "polylines" and not set(self.methods) & set(ANY_SHAPE):
            raise BadKey("search", f"polylines need a method for any shape; add one of {', '.join(ANY_SHAPE)}")
        if self.staged_drawdown is not None and (unfit := [name for name in self.methods if name not in STAGED]):
            raise BadKey("methods", f"{unfit[0]} cannot follow a staged_drawdown; use {', '.join(STAGED)}")
        if self.cohesion_share != 1 and not {"borowicka", "froehlich"} & set(self.methods):
            raise BadKey(
                "cohesion_share", "belongs to borowicka and froehlich; for others use partial_factors.cohesion"
            )
        return self
