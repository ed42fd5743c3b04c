"""The tables that say where things are: section, zones, mesh and slip paths."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from fewave.model.table import BadKey, FilePath, Table, folder_of, path_as_text, unknown
from fewave.model.units import Frequency, Length, NotNegative, Number, Point, Positive, Time, to_si
from signals import read_survey
from signals.units import unit_factor


def _left_to_right(points: tuple[Point, ...]) -> tuple[Point, ...]:
    if len(points) < 2 or points[0][0] == points[-1][0]:
        raise ValueError("needs at least two points [x, y] at different x")
    ordered = points if points[0][0] < points[-1][0] else points[::-1]
    for before, after in pairwise(ordered):
        if after[0] < before[0]:
            raise ValueError(f"turns back at ({after[0]:g}, {after[1]:g}); list the points from left to right")
    return ordered


Polyline = Annotated[tuple[Point, ...], AfterValidator(_left_to_right)]


def _names_file(value: Any) -> bool:
    try:
        to_si(value, "length")
    except ValueError:
        return isinstance(value, str | Mapping)
    return False


def _survey(value: Any, key: str | None, folder: Path) -> tuple[list[list[float]], str]:
    """The points of a file, given by its name or as { file, columns, unit, layer }, and how they were read."""
    options = dict(value) if isinstance(value, Mapping) else {"file": value}
    kinds: dict[str, Any] = {"file": str | Path, "columns": list | tuple, "unit": str | list | tuple, "layer": str}
    for name in {**options, "file": None}:
        if name not in kinds:
            raise ValueError(unknown(name, kinds))
        if not isinstance(options.get(name), kinds[name]):
            raise ValueError(f'{name} is missing or mistyped; write {{ file = "a.csv", columns = [1, 2], unit = "m" }}')
    path = folder / options.pop("file")
    profile = read_survey(path, water=key == "piezometric_line", **options)
    return profile.points.tolist(), f"{path.name}: {len(profile.points)} points, {profile.reading}"


def profile_readings(section: Mapping[str, Any], folder: Path) -> dict[str, str]:
    """For each key of a section as written that names a file: how that is read."""
    keys = [key for key in ("surface", "piezometric_line") if _names_file(section.get(key))]
    return {f"section.{key}": _survey(section[key], key, folder)[1] for key in keys}


class Section(Table):
    """`surface` is a polyline, the name of a table that holds one, or a single level for a column."""

    shorthand = ("slope",)

    surface: Polyline | None = None
    base: Length | None = None
    water_level: Length | None = None
    piezometric_line: Polyline | None = None

    @field_validator("surface", "piezometric_line", mode="before")
    @classmethod
    def _level_or_file(cls, value: Any, info: ValidationInfo) -> Any:
        if _names_file(value := path_as_text(value)):
            return _survey(value, info.field_name, folder_of(info))[0]
        if value is None or isinstance(value, list | tuple | np.ndarray):
            return value
        level = to_si(value, "length")
        return [[0.0, level], [1.0, level]]

    @model_validator(mode="after")
    def _base_below_surface(self) -> "Section":
        if self.surface is not None and self.base is not None:
            levels = [y for _, y in self.surface]
            if self.base > min(levels) or self.base >= max(levels):
                raise BadKey("base", f"{self.base:g} must lie below the surface, whose lowest level is {min(levels):g}")
        return self


class Zone(Table):
    material: str
    polygon: Annotated[tuple[Point, ...], Field(min_length=3)] | None = None
    below: Length | None = None
    depth: tuple[Annotated[Length, NotNegative], Length] | None = None  # from and to, below the ground surface
    group: str | None = None

    @field_validator("group", mode="before")
    @classmethod
    def _numbered_group(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int) else value

    @model_validator(mode="after")
    def _one_outline(self) -> "Zone":
        outlines = self.given("polygon", "below", "depth", "group")
        if len(outlines) > 1:
            raise BadKey(outlines[1], f"give either {outlines[0]} or {outlines[1]}, not both")
        if self.depth is not None and self.depth[1] <= self.depth[0]:
            raise BadKey("depth", "runs from the top of the zone to its bottom, positive downwards, as in [0, 12]")
        return self

    def draped(self, surface: Sequence[Sequence[float]]) -> list["Zone"]:
        """A zone by depth with its polygon under this surface; one for each stretch between vertical steps."""
        if self.depth is None or self.polygon is not None:
            return [self]
        line, (top, bottom) = np.array(surface), self.depth
        stretches = np.split(line, np.flatnonzero(np.diff(line[:, 0]) == 0) + 1)
        # A top at the surface is lifted clear of it, so that rounding leaves no sliver uncovered.
        outlines = [np.vstack([each - [0, top or -bottom], each[::-1] - [0, bottom]]) for each in stretches]
        return [
            self.model_copy(update={"polygon": tuple(map(tuple, outline.tolist()))})
            for outline in outlines
            if len(outline) > 2
        ]


class MeshSettings(Table):
    """With `max_frequency`, `size` is the largest size allowed."""

    size: Annotated[Length, Positive] | None = None
    max_frequency: Frequency | None = None
    elements_per_wavelength: Annotated[Number, Field(ge=4)] = 8.0
    max_delay: Time = 0.015
    mass: Literal["corrected", "lumped"] | None = None  # by default that of the run's scheme
    file: FilePath | None = None
    unit: str | None = None  # of the file's coordinates
    base_group: str | None = None
    side_groups: tuple[str, ...] | None = None
    surface_group: str | None = None

    @field_validator("unit")
    @classmethod
    def _is_length(cls, unit: str | None) -> str | None:
        return unit if unit is None or unit_factor(unit, "length") else None

    @model_validator(mode="after")
    def _file_or_size(self) -> "MeshSettings":
        if self.file is not None:
            for key in self.given("size", "max_frequency"):
                raise BadKey(key, "has no effect on a mesh that is read from a file; remove one of the two")
        else:
            for key in self.given("unit", "base_group", "side_groups", "surface_group"):
                raise BadKey(key, "belongs to a mesh file; add file or remove it")
        return self


class Slip(Table):
    shorthand = ("behind_crest", "thickness")

    through: tuple[Point, Point] | None = None
    centre: Point | None = None
    radius: Annotated[Length, Positive] | None = None
    polyline: Polyline | None = None
    level: Length | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> "Slip":
        shapes = self.given("through", "centre", "polyline", "level")
        if len(shapes) != 1:
            raise ValueError("give exactly one of: through and radius, centre and radius, polyline, level")
        is_circle = shapes[0] in ("through", "centre")
        if is_circle and self.radius is None:
            raise BadKey("radius", f"this value is missing; {shapes[0]} needs it")
        if not is_circle and self.radius is not None:
            raise BadKey("radius", f"has no meaning with {shapes[0]}; remove it")
        return self
