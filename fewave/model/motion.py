"""The tables of the earthquake: where its signal comes from and where it was observed."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from fewave.model.table import BadKey, FilePath, Table, folder_of
from fewave.model.units import Acceleration, Count, Frequency, Length, NotNegative, Number, Positive, Time
from signals import SignalError, Spectrum, design_spectrum, is_named_spectrum

# The keys that belong to each source of a signal.
SOURCES = {
    "spectrum": ("seed", "duration"),
    "file": ("unit", "dt", "component", "layout", "quantity", "duration"),
    "sine": ("duration",),
    "ricker": ("duration",),
}


class Component(Table):
    """One direction of the motion."""

    spectrum: str | None = None
    seed: Annotated[Count, NotNegative] | None = None
    duration: Time | None = None
    file: FilePath | None = None
    unit: str | None = None
    dt: Time | None = None
    component: str | None = None
    layout: Literal["rows", "columns"] | None = None
    quantity: Literal["acceleration"] | None = None
    sine: Frequency | None = None
    ricker: Frequency | None = None
    pga: Annotated[Acceleration, NotNegative] | None = None
    soil_factor: bool = False
    reverse: bool = False
    correct_baseline: bool = False
    resample: Time | None = None

    @field_validator("component", mode="before")
    @classmethod
    def _numbered_component(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value

    @field_validator("spectrum")
    @classmethod
    def _table_beside_the_model(cls, name: str | None, info: ValidationInfo) -> str | None:
        if name is None or is_named_spectrum(name):
            return name
        path = (folder_of(info) / Path(name).expanduser()).absolute()
        return str(path) if path.is_file() else name

    @model_validator(mode="after")
    def _one_source(self) -> "Component":
        sources = self.given(*SOURCES)
        if len(sources) != 1:
            raise ValueError(f"give exactly one of {', '.join(SOURCES)}" + (f", not {sources}" if sources else ""))
        source = sources[0]
        for key in self.given("seed", "unit", "dt", "component", "layout", "quantity"):
            if key not in SOURCES[source]:
                raise BadKey(key, f"has no meaning with {source}; remove it")
        if source in ("spectrum", "sine") and self.duration is None:
            raise BadKey("duration", f"this value is missing; {source} needs the signal's length in s")
        try:
            spectrum = self.built_in
        except SignalError as error:
            raise BadKey("spectrum", str(error)) from None
        if self.soil_factor and (spectrum is None or spectrum.soil_factor is None):
            raise BadKey(
                "soil_factor", "it needs a spectrum that has one, as those of Eurocode 8 and DIN 4149; remove it"
            )
        if self.soil_factor and self.pga is None:
            raise BadKey("soil_factor", "it multiplies pga, the design ground acceleration a_g on rock; give that")
        return self

    @property
    def built_in(self) -> Spectrum | None:
        return design_spectrum(self.spectrum) if self.spectrum and is_named_spectrum(self.spectrum) else None

    @property
    def peak(self) -> float | None:
        """`pga` [m/s²], times the soil factor if that is asked for."""
        return self.built_in.with_soil_factor(self.pga) if self.soil_factor and self.built_in else self.pga

    @property
    def record_options(self) -> dict[str, Any]:
        """For `signals.read_record`."""
        return {key: getattr(self, key) for key in SOURCES["file"] if key != "duration"}


class Motion(Component):
    """The horizontal motion, with an optional vertical component."""

    base_pga: Annotated[Acceleration, Positive] | None = None
    location: Literal["within", "outcrop", "surface"] = "within"
    x: Length | None = None  # the column through which a surface motion is deconvolved
    cutoff: Frequency | None = None
    max_gain: Annotated[Number, Field(ge=1)] = 10.0
    vertical: Component | None = None

    @model_validator(mode="after")
    def _one_peak(self) -> "Motion":
        if self.pga is not None and self.base_pga is not None:
            raise BadKey("base_pga", "give either pga or base_pga, not both")
        if self.location != "surface":
            for key in self.given("x", "cutoff"):
                raise BadKey(key, 'belongs to the deconvolution; set location = "surface" or remove it')
        if self.built_in and self.built_in.vertical_ratio:
            raise BadKey("spectrum", f"{self.spectrum} is a vertical spectrum; put it under [motion.vertical]")
        return self

    @property
    def vertical_share(self) -> float | None:
        """The vertical peak over the horizontal one, for a code's vertical spectrum that has no `pga` of its own."""
        spectrum = self.vertical.built_in if self.vertical and self.vertical.pga is None else None
        if spectrum is None or spectrum.vertical_ratio is None:
            return None
        horizontal_factor = (self.built_in and self.built_in.soil_factor) or 1
        return spectrum.vertical_ratio * (spectrum.soil_factor or 1) / horizontal_factor

    @property
    def code_values(self) -> dict[str, float] | None:
        """a_g [m/s²], the code's S and the peak [m/s²] that is used, if a code's spectrum and `pga` are given."""
        return self.built_in.code_values(self.peak) if self.built_in else None

    @property
    def warnings(self) -> list[str]:
        if self.location == "surface" or not (self.built_in and self.built_in.on_soil):
            return []
        return [
            f"motion.spectrum: {self.built_in.name} describes the surface of soil, but is applied at the bedrock, "
            "which counts the soil twice. Take a spectrum for rock, such as ec8:1:A or din4149:A-R, "
            'or set location = "surface"'
        ]
