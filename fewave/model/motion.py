"""The tables of the earthquake: where its signal comes from and where it was observed."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from fewave.model.table import BadKey, FilePath, Table, folder_of
from fewave.model.units import Acceleration, Count, Frequency, Length, NotNegative, Number, Positive, Time
from signals import is_named_spectrum

# The keys that belong to each source of a signal.
SOURCES = {
    "spectrum": ("seed", "duration"),
    "file": ("unit", "dt", "component", "duration"),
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
    sine: Frequency | None = None
    ricker: Frequency | None = None
    pga: Annotated[Acceleration, NotNegative] | None = None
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
        for key in self.given("seed", "unit", "dt", "component"):
            if key not in SOURCES[source]:
                raise BadKey(key, f"has no meaning with {source}; remove it")
        if source in ("spectrum", "sine") and self.duration is None:
            raise BadKey("duration", f"this value is missing; {source} needs the signal's length in s")
        return self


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
        return self
