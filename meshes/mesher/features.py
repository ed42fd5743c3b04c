"""The lines that the mesh is to follow, sorted into gentle guides, which rows follow, and steep faces."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely

from ..mesh import Floats, length
from ..surface import without_repeats
from ..zones import Zone, zone_at
from .polylines import band_along, corners_of, lone_corners, runs, without_kerbs
from .sizing import Sizing

# Lines steeper than this (50°) are crossed by rows instead of being followed by them.
STEEP = 1.2
# In sizes: the lowest step in the surface that is meshed as a face, and the thinnest layer that gets its own cells.
LOWEST_FACE = 0.4
THINNEST = 0.05


class Kind(IntEnum):
    """What a guide is. Of two that come too close, the later kind gives way."""

    BASE = 0
    SURFACE = 1
    LEVEL = 2
    INCLINED = 3
    OPTIONAL = 4


@dataclass(frozen=True, eq=False)
class Guide:
    """A gentle line from left to right."""

    points: Floats
    kind: Kind

    @property
    def start(self) -> float:
        return float(self.points[0, 0])

    @property
    def end(self) -> float:
        return float(self.points[-1, 0])

    def at(self, x: float | Floats) -> Floats:
        """The line's level at x."""
        return np.asarray(np.interp(x, self.points[:, 0], self.points[:, 1]))


@dataclass(frozen=True, eq=False)
class Face:
    """A steep line from its foot up, with the corners that should become nodes."""

    points: Floats
    corners: Floats
    exposed: bool

    def at(self, y: float | Floats) -> Floats:
        """The line's x at a level."""
        return np.asarray(np.interp(y, self.points[:, 1], self.points[:, 0]))


def _steep_runs(outline: Floats, size: float) -> list[tuple[int, int]]:
    """First and last point of each face of a simplified surface. Ledges too narrow for a cell belong to the face."""
    dx, dy = np.diff(outline, axis=0).T
    sense = np.where(np.abs(dy) > STEEP * dx, np.sign(dy), 0).astype(int)
    for label, start, stop in list(runs(sense))[1:-1]:
        if label == 0 and sense[start - 1] == sense[stop] and dx[start:stop].sum() < 0.5 * size:
            sense[start:stop] = sense[stop]
    steps = [(a, b, abs(dy[a:b].sum()), dx[a:b].sum()) for label, a, b in runs(sense) if label]
    # A short stretch that is barely too steep is roughness, which the rows can follow.
    return [(a, b) for a, b, rise, run in steps if rise - STEEP * run >= LOWEST_FACE * size or rise >= 2 * size]


def _face(points: Floats, corners: Floats, exposed: bool) -> Face:
    upward = points if points[0, 1] < points[-1, 1] else points[::-1]
    levels = np.maximum.accumulate(upward[:, 1]).clip(max=upward[-1, 1])
    return Face(np.column_stack([upward[:, 0], levels]), corners, exposed)


def split_surface(ground: Floats, size: float) -> tuple[list[Guide], list[Face]]:
    """The gentle pieces of the surface and the faces between them.

    The piece above a face runs on, level, to the vertical through its foot; the surplus cells are cut off later.
    """
    kept = np.flatnonzero(corners_of(ground, 0.1 * size) | lone_corners(ground, size))
    pieces, faces, start, lead = [], [], 0, np.empty((0, 2))
    for a, b in _steep_runs(ground[kept], size):
        first, last = ground[kept[a]], ground[kept[b]]
        rising = last[1] > first[1]
        pieces.append(
            np.vstack([lead, ground[start : kept[a] + 1], np.empty((0, 2)) if rising else [last[0], first[1]]])
        )
        start, lead = kept[b], np.array([[first[0], last[1]]] if rising else np.empty((0, 2)))
        faces.append(_face(ground[kept[a] : kept[b] + 1], ground[kept[a : b + 1]], exposed=True))
    pieces.append(np.vstack([lead, ground[start:]]))
    return [Guide(without_kerbs(without_repeats(piece), size), Kind.SURFACE) for piece in pieces], faces


def section_polygon(ground: Floats, base: float) -> shapely.Polygon:
    """The ground between surface and base."""
    return shapely.Polygon(np.vstack([[[ground[0, 0], base], [ground[-1, 0], base]], ground[::-1]]))


def zone_outlines(ground: Floats, base: float, zones: Sequence[Zone]) -> shapely.Geometry:
    """All zones' outlines within the ground, broken where they cross."""
    lines = [zone.outline().exterior for zone in zones if zone.polygon is not None]
    left, right = ground[0, 0], ground[-1, 0]
    lines += [shapely.LineString([[left, zone.below], [right, zone.below]]) for zone in zones if zone.below is not None]
    return shapely.union_all(lines).intersection(section_polygon(ground, base))


def _interfaces(sizing: Sizing, zones: Sequence[Zone]) -> list[Floats]:
    """The polylines that part different zones, except those that merely trace the section's outline."""
    points, line = shapely.get_coordinates(
        shapely.get_parts(zone_outlines(sizing.ground, sizing.base, zones)), return_index=True
    )
    ends = np.stack([points[:-1], points[1:]], axis=1)[line[1:] == line[:-1]]
    ends = ends[length(ends[:, 1] - ends[:, 0]) > 0]
    step, middle = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    aside = 1e-6 * sizing.finest * step[:, ::-1] * [1, -1] / length(step)[:, None]
    parting = zone_at(zones, middle + aside) != zone_at(zones, middle - aside)
    segments = shapely.linestrings(ends[parting])
    if not segments.size:
        return []
    rim = band_along(section_polygon(sizing.ground, sizing.base).exterior, 0.99 * THINNEST * sizing.finest, segments)
    shapely.prepare(rim)
    merged = shapely.line_merge(shapely.multilinestrings(segments[~shapely.contains(rim, segments)]))
    return [shapely.get_coordinates(part) for part in shapely.get_parts(merged)]


def split_interfaces(sizing: Sizing, zones: Sequence[Zone]) -> tuple[list[Guide], list[Face]]:
    """The boundaries between zones as guides and faces."""
    flats, guides, faces = [], [], []
    for line in _interfaces(sizing, zones):
        line = line[corners_of(line, 0.03 * sizing.finest) | lone_corners(line, sizing.finest)]
        dx, dy = np.diff(line, axis=0).T
        steep, flat = np.abs(dy) > STEEP * np.abs(dx), np.abs(dy) < 1e-9 * sizing.finest
        for label, start, stop in runs(np.select([flat, steep], [0, 2 * np.sign(dy)], np.sign(dx)).astype(int)):
            part = line[start : stop + 1]
            if label == 0:
                flats.append((part[0, 1], part[:, 0].min(), part[:, 0].max()))
            elif abs(label) == 2:
                faces.append(_face(part, part, exposed=False))
            else:
                guides.append(Guide(part[::label], Kind.INCLINED))
    return _level_guides(flats, 1e-9 * sizing.finest) + guides, faces


def _level_guides(flats: list[tuple[float, float, float]], rounding: float) -> list[Guide]:
    """Level stretches (y, from x, to x), joined where they touch, from the top down."""
    joined: list[list[float]] = []
    for y, start, end in sorted(flats, key=lambda flat: (-round(flat[0] / rounding / 1000), flat[1])):
        if joined and abs(joined[-1][0] - y) <= rounding and start <= joined[-1][2] + rounding:
            joined[-1][2] = max(end, joined[-1][2])
        else:
            joined.append([y, start, end])
    return [Guide(np.array([[start, y], [end, y]]), Kind.LEVEL) for y, start, end in joined]


def _across_faces(guide: Guide, faces: list[Face], sizing: Sizing) -> Guide:
    """The guide, run on for a cell where it ends on a leaning face, so that its row crosses the face."""
    points = guide.points
    for _ in range(2):
        points = points[::-1]
        (x, y), step, size = points[-1], points[-1] - points[-2], sizing.around(points[-1])
        if any(
            f.points[0, 1] < y + 1e-6 * size and y < f.points[-1, 1] + 1e-6 * size and abs(f.at(y) - x) < 0.1 * size
            for f in faces
        ):
            points = np.vstack([points[:-1], points[-1] + 1.4 * size * step / abs(step[0])])
    return Guide(points, guide.kind)


def find_features(sizing: Sizing, zones: Sequence[Zone], levels: Sequence[float]) -> tuple[list[Guide], list[Face]]:
    """All guides, in the order in which they give way, and all faces, the exposed ones first."""
    left, right = sizing.ground[[0, -1], 0]
    pieces, cliffs = split_surface(sizing.ground, sizing.at_surface)
    interfaces, walls = split_interfaces(sizing, zones)
    faces = cliffs + walls
    return [
        Guide(np.array([[left, sizing.base], [right, sizing.base]]), Kind.BASE),
        *pieces,
        *(_across_faces(guide, faces, sizing) for guide in interfaces),
        *(Guide(np.array([[left, y], [right, y]]), Kind.OPTIONAL) for y in levels),
    ], faces
