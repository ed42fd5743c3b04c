"""Zones: the parts of a section that take one material."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .mesh import Flags, Floats, Ints, Mesh, MeshError, as_points


@dataclass(frozen=True, eq=False)
class Zone:
    """The inside of a `polygon`, all `below` a level [m], or a mesh file's `group`; with none, everywhere."""

    polygon: ArrayLike | None = None
    below: float | None = None
    group: str | int | None = None

    def __post_init__(self) -> None:
        if sum(value is not None for value in (self.polygon, self.below, self.group)) > 1:
            raise MeshError("a zone takes only one of polygon, below and group")
        if self.below is not None and not np.isfinite(self.below):
            raise MeshError(f"a zone's level must be a finite number, not {self.below}")
        if self.polygon is not None and not (outline := self.outline()).is_valid:
            raise MeshError(
                f"a zone's polygon crosses itself or has no area ({shapely.is_valid_reason(outline)}): "
                "list its corners in order round the outline"
            )

    def outline(self) -> shapely.Polygon:
        """The polygon as a shapely geometry; empty for other kinds of zone."""
        return shapely.Polygon(None if self.polygon is None else as_points(self.polygon, "a zone's polygon", 3))

    @cached_property
    def _prepared(self) -> shapely.Polygon:
        shapely.prepare(outline := self.outline())
        return outline

    def covers(self, points: Floats) -> Flags:
        """Whether each point lies in the zone or on its outline. A group has no outline and covers no point."""
        if self.polygon is not None:
            return shapely.intersects_xy(self._prepared, points[:, 0], points[:, 1])
        if self.below is not None:
            return points[:, 1] <= self.below
        return np.full(len(points), self.group is None)


def zone_at(zones: Sequence[Zone], points: ArrayLike) -> Ints:
    """The index of the last zone that covers each point, or −1."""
    where = as_points(points, "the points")
    found = np.full(len(where), -1)
    for index, zone in enumerate(zones):
        found[zone.covers(where)] = index
    return found


def assign_zones(mesh: Mesh, zones: Sequence[Zone]) -> Ints:
    """The index of each cell's zone: the last that covers its centroid or names its group."""
    found = np.full(len(mesh.cells), -1)
    for index, zone in enumerate(zones):
        found[zone.covers(mesh.centroids) if zone.group is None else group(mesh.cell_groups, zone.group, "cells")] = (
            index
        )
    if (bare := np.flatnonzero(found < 0)).size:
        raise MeshError(
            f"no zone gives a material to {mesh.describe_some(bare)}: "
            "extend a zone, or begin with one that has no outline and so covers everything"
        )
    return found


def group(groups: Mapping[str, Ints], name: str | int, members: str) -> Ints:
    """A group by its name or number. Letter case matters only where two names differ in nothing else."""
    if str(name) in groups:
        return groups[str(name)]
    alike = [known for known in groups if known.casefold() == str(name).removeprefix("#").casefold()]
    if len(alike) == 1:
        return groups[alike[0]]
    known = "it has " + ", ".join(map(repr, groups)) if groups else "it has no such groups at all"
    raise MeshError(f"the mesh has no group of {members} called {str(name)!r}; {known}")
