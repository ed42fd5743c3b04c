"""Comparing a generated mesh with the drawing, so that nothing is approximated in silence."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..boundary import free_edges
from ..mesh import Mesh, place
from ..zones import Zone, zone_at
from .features import section_polygon
from .sizing import Sizing

# A cell lower than this share of the size is named, and so is a surface or a zone that is missed by more than these.
THIN_CELL = 0.3
SURFACE_ERROR = 0.15
AREA_ERROR = 0.005


def notices(mesh: Mesh, sizing: Sizing, zones: Sequence[Zone]) -> tuple[str, ...]:
    """What a user should know about the mesh."""
    return (*_thin_cells(mesh, sizing), *_missed_surface(mesh, sizing), *_missed_zones(mesh, sizing, zones))


def _thin_cells(mesh: Mesh, sizing: Sizing) -> Iterator[str]:
    lowest = int(np.argmin(mesh.heights))
    if mesh.heights[lowest] < THIN_CELL * sizing.finest:
        yield (
            f"{mesh.describe(lowest)} is only {mesh.heights[lowest]:.3g} m thick, because the mesh follows a thin "
            "layer or a narrow feature there; it shortens the time step. Leave the feature out if it is unimportant"
        )


def _missed_surface(mesh: Mesh, sizing: Sizing) -> Iterator[str]:
    if len(sizing.drawn) == 2:
        return
    edges = shapely.STRtree(shapely.linestrings(mesh.nodes[free_edges(mesh).nodes]))
    _, gaps = edges.query_nearest(shapely.points(sizing.drawn), return_distance=True, all_matches=False)
    worst = np.argmax(gaps / sizing.at(sizing.drawn).clip(sizing.finest))
    if gaps[worst] > SURFACE_ERROR * sizing.around(sizing.drawn[worst]):
        yield (
            f"the mesh misses the surface point {place(sizing.drawn[worst])} by {gaps[worst]:.3g} m, because the "
            "detail is smaller than a cell; a smaller size follows it"
        )


def _missed_zones(mesh: Mesh, sizing: Sizing, zones: Sequence[Zone]) -> Iterator[str]:
    if all(zone.polygon is None and zone.below is None for zone in zones):
        return
    meshed = np.bincount(zone_at(zones, mesh.centroids) + 1, mesh.areas, len(zones) + 1)[1:]
    uncovered = section_polygon(sizing.drawn, sizing.base)
    left, bottom, right, top = uncovered.bounds
    for index, zone in reversed(list(enumerate(zones))):
        level = top if zone.below is None else max(zone.below, bottom)
        region = shapely.box(left, bottom - 1, right, level) if zone.polygon is None else zone.outline()
        drawn, uncovered = uncovered.intersection(region).area, uncovered.difference(region)
        if abs(meshed[index] - drawn) > AREA_ERROR * drawn + 1e-6 * sizing.finest**2:
            yield (
                f"zone {index + 1} has {meshed[index]:.6g} m² in the mesh but {drawn:.6g} m² as drawn, because parts "
                "of its outline are finer than a cell; a smaller size follows it"
            )
