"""The whole model. It checks what holds for every command; each command then asks for the keys that it needs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from fewave.base.errors import InputError
from fewave.model.geometry import MeshSettings, Section, Slip, Zone, profile_readings
from fewave.model.layers import Layer, as_written
from fewave.model.material import Material
from fewave.model.motion import Motion
from fewave.model.overrides import with_overrides
from fewave.model.plausibility import LIGHTEST_ROCK, refuse_absurd, with_peak_units, written_warnings
from fewave.model.seepage import Seepage
from fewave.model.settings import (
    Boundaries,
    Construction,
    Damping,
    Lamellae,
    Output,
    Response,
    TimeSettings,
    WaterSettings,
)
from fewave.model.shorthand import anchored, expanded, plain_values, with_layers_read
from fewave.model.stability import Reinforcement, Stability
from fewave.model.table import BadKey, Table, explain, unknown
from fewave.model.units import Acceleration, Count, NotNegative, Point

FORMAT_VERSION = 1
DEFAULT_GRAVITY = 9.81  # m/s²


class Model(Table):
    """A section with its soils and its earthquake, from the keys of a model file. Raises InputError."""

    format_version: Annotated[Count, Field(ge=1)] = FORMAT_VERSION
    title: str = ""
    analysis: Literal["slope", "lamellae", "column"] = "slope"
    gravity: Annotated[Acceleration, NotNegative] = DEFAULT_GRAVITY
    section: Section = Field(default_factory=Section)
    materials: Annotated[dict[str, Material], Field(min_length=1)]
    zones: tuple[Zone, ...] = ()
    mesh: MeshSettings = Field(default_factory=MeshSettings)
    construction: Construction = Field(default_factory=Construction)
    lamellae: Lamellae = Field(default_factory=Lamellae)
    boundaries: Boundaries = Field(default_factory=Boundaries)
    water: WaterSettings = Field(default_factory=WaterSettings)
    damping: Damping = Field(default_factory=Damping)
    response: Response = Field(default_factory=Response)
    motion: Motion | None = None
    time: TimeSettings = Field(default_factory=TimeSettings)
    output: Output = Field(default_factory=Output)
    slips: dict[str, Slip] = Field(default_factory=dict)
    points: dict[str, Point] = Field(default_factory=dict)
    reinforcement: tuple[Reinforcement, ...] = ()
    stability: Stability = Field(default_factory=Stability)
    seepage: Seepage | None = None

    shorthand = ("layers",)
    _source: str = PrivateAttr("model")
    _written: dict[str, Any] | None = PrivateAttr(None)  # unknown for a model that was stored without it
    _profile_readings: dict[str, str] = PrivateAttr(default_factory=dict)

    def __init__(self, **values: Any) -> None:
        self._read(values, Path(), "model")

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]  # pydantic need not call it again

    @classmethod
    def from_values(cls, values: Mapping[str, Any], folder: Path = Path(), source: str = "model") -> "Model":
        """A model whose paths are relative to `folder` and whose messages name `source`."""
        model = cls.__new__(cls)
        model._read(values, folder, source)
        return model

    @classmethod
    def from_stored(
        cls, values: Mapping[str, Any], written: Mapping[str, Any] | None, folder: Path, source: str
    ) -> "Model":
        """The model that gave these `values()` and, if they were kept, these `written()` values."""
        model = cls.__new__(cls)
        model._validate(values, folder, source)
        model._written = plain_values(written)
        return model

    def _read(self, values: Mapping[str, Any], folder: Path, source: str) -> None:
        try:
            written = with_layers_read(plain_values(values), folder)
            tables, layers = expanded(written, folder)
            self._validate(tables, folder, source, layers)
            refuse_absurd(resolved := self.values())
        except BadKey as error:
            raise InputError(f"{source}: {error.key}: {error}") from None
        self._written = anchored(written, resolved)
        self._profile_readings = profile_readings(written.get("section", {}), folder)

    def _validate(self, values: Mapping[str, Any], folder: Path, source: str, layers: Sequence[Layer] = ()) -> None:
        version = values.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"{source}: format_version: {version} is from a newer fewave; upgrade to read it")
        try:
            self.__pydantic_validator__.validate_python(dict(values), self_instance=self, context={"folder": folder})
        except ValidationError as error:
            raise InputError(f"{source}: {as_written(explain(error), layers)}") from None
        self._source = source

    @model_validator(mode="after")
    def _check_references(self) -> "Model":
        named = [(f"zones[{number}].material", zone.material) for number, zone in enumerate(self.zones, 1)]
        for key, name in [*named, *(("construction.fill", name) for name in self.construction.fill)]:
            if name not in self.materials:
                raise BadKey(key, unknown(name, self.materials, "material"))
        if not self.zones and len(self.materials) > 1:
            raise BadKey("zones", "with several materials, add [[zones]] that say where each one lies")
        if self.mesh.file is None:
            for key in ("surface", "base"):
                if getattr(self.section, key) is None:
                    raise BadKey(f"section.{key}", "this value is missing; add it, or give mesh.file")
            for number, zone in enumerate(self.zones, 1):
                if zone.group is not None:
                    raise BadKey(f"zones[{number}].group", "names a group of a mesh file; add mesh.file")
        if "base" in self.points:
            raise BadKey("points.base", "this name is taken by the base motion in the histories; choose another")
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.values() == other.values()

    @property
    def source(self) -> str:
        """The file that the model came from, as messages name it."""
        return self._source

    @property
    def profile_readings(self) -> Mapping[str, str]:
        """For each line of the section that came from a file, by its key: which columns and units were taken."""
        return self._profile_readings

    @property
    def layers(self) -> tuple[Zone, ...]:
        """The zones, those by depth with their polygons. A single material without zones lies everywhere."""
        return self.zones_under(self.section.surface if self.mesh.file is None else None)

    def zones_under(self, surface: Any) -> tuple[Zone, ...]:
        """As `layers`, under the (k, 2) `surface` of a mesh file."""
        zones = self.zones or (Zone(material=next(iter(self.materials))),)
        return zones if surface is None else tuple(piece for zone in zones for piece in zone.draped(surface))

    @property
    def uses_seepage(self) -> bool:
        """Whether the pore pressures at rest come from the seepage solution."""
        if self.water.pore_pressure is not None:
            return self.water.pore_pressure == "seepage"
        return self.seepage is not None and any(material.permeability for material in self.materials.values())

    def error(self, key: str, message: object) -> InputError:
        """The error to raise for a key that a command cannot work with."""
        return InputError(f"{self.source}: {key}: {message}")

    def require(self, *keys: str, purpose: str) -> None:
        """Refuse the model unless every material in use has all of `keys`."""
        for name in dict.fromkeys(zone.material for zone in self.layers):
            for key in keys:
                if getattr(self.materials[name], key) is None:
                    raise self.error(f"materials.{name}.{key}", f"this value is missing; add it, {purpose} needs it")

    def input_warnings(self) -> list[str]:
        """Warnings about values that are possible but probably not meant."""
        found = [
            f"{self.source}: materials.{name}.{key}: {reason}"
            for name, material in self.materials.items()
            for key, reason in material.input_warnings()
        ]
        if (rock := self.boundaries.rock) is not None and rock.density < LIGHTEST_ROCK:
            reason = f"{rock.density:g} kg/m³ is lighter than any rock; was t/m³ or kN/m³ meant?"
            found.append(f"{self.source}: boundaries.rock.density: {reason}")
        if 0 < self.water.bulk_modulus < 1e7:
            found.append(f'{self.source}: water.bulk_modulus is very low. Bare numbers are Pa; water has "2 GPa"')
        if self.seepage is not None and not self.uses_seepage and self.water.pore_pressure is None:
            found.append(f"{self.source}: [seepage] is not used, because no material has a permeability")
        return found + [f"{self.source}: {warning}" for warning in written_warnings(self._written or {}, self.section)]

    def values(self) -> dict[str, Any]:
        """The resolved model as plain values: SI, defaults filled in, paths absolute."""
        return self.model_dump(mode="json", exclude_none=True)

    def written(self) -> dict[str, Any]:
        """The model as it was written, with its presets, layers and units. Paths are absolute, and tables are read."""
        return self.values() if self._written is None else plain_values(self._written)

    def replace(self, overrides: Mapping[str, Any], folder: Path = Path()) -> "Model":
        """The model that would have been written with these dotted keys, as by `--set`.

        None removes a key. New paths are relative to `folder`.
        """
        written = self.written()
        # A preset would put back the intergranular strain that None is to remove.
        overrides = {
            key: False if value is None and key.endswith(".intergranular") else value
            for key, value in overrides.items()
        }
        if self._written is None:  # its peaks were resolved, and must not pass for bare numbers
            written = with_peak_units(written)
        model = Model.from_values(with_overrides(written, overrides, self.source), folder, self.source)
        for key, reading in self._profile_readings.items():
            if getattr(model.section, line := key.removeprefix("section.")) == getattr(self.section, line):
                model._profile_readings.setdefault(key, reading)
        return model
