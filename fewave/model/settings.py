"""The tables that say how the ground is built, bounded, damped and recorded."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from fewave.model.table import BadKey, Table
from fewave.model.units import Count, Density, Frequency, NotNegative, Number, Point, Speed, Stress, Time

STRAIN_RATIO = 0.65


class Construction(Table):
    method: Literal["gravity", "excavate", "excavate-and-fill"] = "gravity"
    fill: tuple[str, ...] = ()
    lifts: Annotated[Count, Field(ge=1, le=1000)] = 10

    @model_validator(mode="after")
    def _fill_is_named(self) -> "Construction":
        if self.method == "excavate-and-fill" and not self.fill:
            raise BadKey("fill", 'this value is missing; name the materials that are placed, as in fill = ["dump"]')
        return self


class Lamellae(Table):
    count: Annotated[Count, Field(ge=1, le=10_000)] = 17
    foot: Literal["bedrock", "slip"] = "bedrock"


class Rock(Table):
    density: Density
    vs: Speed
    nu: Annotated[Number, Field(gt=-1, lt=0.5)] = 0.25


class Boundaries(Table):
    base: Literal["rigid", "compliant"] = "rigid"
    rock: Rock | None = None
    sides: Literal["free-field", "tied", "shear"] = "free-field"

    @model_validator(mode="after")
    def _rock_is_given(self) -> "Boundaries":
        if self.base == "compliant" and self.rock is None:
            raise BadKey("rock", "a compliant base needs it, as in rock = { density = 2400, vs = 1200, nu = 0.25 }")
        return self


class WaterSettings(Table):
    bulk_modulus: Annotated[Stress, NotNegative] = 2e9
    divide_by_porosity: bool = False
    added_mass: bool = False
    pore_pressure: Literal["hydrostatic", "seepage"] | None = None


class Damping(Table):
    """How each material's `damping` ratio is realised."""

    model: Literal["maxwell", "rayleigh"] = "maxwell"
    reference_frequency: Frequency = 3.0  # Maxwell: where the soil has its nominal stiffness
    frequencies: tuple[Frequency, Frequency] | None = None  # Rayleigh: where the ratio is met

    @model_validator(mode="after")
    def _rayleigh_has_frequencies(self) -> "Damping":
        if self.model == "rayleigh" and self.frequencies is None:
            raise BadKey("frequencies", "Rayleigh damping needs the two at which it is met, as in frequencies = [1, 5]")
        if self.model == "maxwell" and self.frequencies is not None:
            raise BadKey("frequencies", 'belongs to model = "rayleigh"; set that or remove it')
        return self


class Response(Table):
    """How soil that is given by modulus and damping curves is shaken."""

    method: Literal["nonlinear", "equivalent-linear", "linear"] = "nonlinear"
    strain_ratio: Annotated[Number, Field(gt=0, le=1)] = STRAIN_RATIO  # the effective strain over the peak

    @model_validator(mode="after")
    def _ratio_is_used(self) -> "Response":
        if self.method != "equivalent-linear" and self.strain_ratio != STRAIN_RATIO:
            raise BadKey("strain_ratio", 'belongs to method = "equivalent-linear"; set that or remove it')
        return self


class TimeSettings(Table):
    duration: Time | None = None
    output_interval: Time = 0.005
    checkpoint_interval: Time = 60.0
    max_step: Time | None = None


class Output(Table):
    report: bool = True
    chi_map: bool = True  # keep the accelerations that further slip bodies need
    chi_region: tuple[Point, Point] | None = None  # two opposite corners of the part to keep
    snapshot_interval: Time | None = None
