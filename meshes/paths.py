"""Slip paths: polylines from left to right that begin and end on the ground surface."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .mesh import Floats, MeshError, as_points, length, place
from .surface import as_polyline, levels_beside, without_repeats

# Chords of an arc. They lose 1/CHORDS² of a flat segment's area and 1.7/CHORDS² of a half circle's.
CHORDS = 600
# An end this close to the surface, as a share of the path's extent, is meant to lie on it.
SNAP = 1e-3


def circle_through(a: ArrayLike, b: ArrayLike, radius: float) -> tuple[Floats, float]:
    """Centre and radius of the circle through two points whose centre lies above their chord."""
    left, right = sorted(as_points([a, b], "the points of a circle"), key=lambda point: point[0])  # type: ignore[arg-type]
    chord = right - left
    span = float(length(chord))
    if chord[0] == 0:
        raise MeshError(f"the two points of a slip circle need different x, but are {place(left)} and {place(right)}")
    if not span / 2 * (1 - 1e-12) <= radius < np.inf:
        raise MeshError(
            f"a circle through {place(left)} and {place(right)} needs a radius of at least {span / 2:.6g} m"
        )
    rise = np.sqrt(max(radius**2 - span**2 / 4, 0.0))
    return (left + right) / 2 + rise * np.array([-chord[1], chord[0]]) / span, float(radius)


def circle_path(surface: ArrayLike, centre: ArrayLike, radius: float, ends: ArrayLike | None = None) -> Floats:
    """The lower arc of a circle between its two crossings of the surface.

    `ends`, two points on the circle, limit the arc: a circle through the toe stops there, even if it would run on
    under the ground beyond.
    """
    ground = as_polyline(surface, "the surface")
    middle = as_points([centre], "the centre of the circle")[0]  # type: ignore[arg-type]
    if not 0 < radius < np.inf:
        raise MeshError(f"the radius of a slip circle must be a positive number, not {radius}")
    crossings = _crossing_angles(ground, middle, radius)
    first, last = -np.pi / 2, np.pi / 2
    if ends is not None:
        first, last = _limits(ground, middle, radius, as_points(ends, "the ends of the arc", 2), crossings)
    angles = np.unique(np.r_[first, crossings[(crossings > first) & (crossings < last)], last])
    start, stop = _buried_stretch(
        ground, _on_circle(middle, radius, angles), _on_circle(middle, radius, (angles[1:] + angles[:-1]) / 2), "circle"
    )
    return _snapped(ground, _on_circle(middle, radius, np.linspace(angles[start], angles[stop], CHORDS + 1)), "circle")


def _on_circle(centre: Floats, radius: float, angles: Floats) -> Floats:
    """Points at angles from the lowest point, positive to the right."""
    return centre + radius * np.column_stack([np.sin(angles), -np.cos(angles)])


def _angles(offsets: Floats) -> Floats:
    return np.arctan2(offsets[:, 0], -offsets[:, 1])


def _crossing_angles(ground: Floats, centre: Floats, radius: float) -> Floats:
    """Where the circle crosses the surface or the verticals through its ends."""
    start, step = ground[:-1] - centre, np.diff(ground, axis=0)
    nearest = -(start * step).sum(axis=1) / length(step) ** 2
    with np.errstate(invalid="ignore"):
        half = np.sqrt(radius**2 - length(start + nearest[:, None] * step) ** 2) / length(step)
        sides = np.arcsin((ground[[0, -1], 0] - centre[0]) / radius)
    along = np.stack([nearest - half, nearest + half])
    points = (start + along[..., None] * step)[(along > -1e-9) & (along < 1 + 1e-9)]
    return np.r_[_angles(points), sides[np.isfinite(sides)]]


def _limits(ground: Floats, centre: Floats, radius: float, ends: Floats, crossings: Floats) -> tuple[float, float]:
    tolerance = SNAP * float(length(ends[-1] - ends[0]))
    for end in ends:
        if abs(length(end - centre) - radius) > tolerance:
            raise MeshError(f"the end {place(end)} does not lie on the slip circle")
        if end[1] > centre[1] + tolerance and not _is_above(ground, end):
            raise MeshError(f"the slip circle overhangs at {place(end)}, above its centre: give it a larger radius")
    angles = _angles(ends - centre).clip(-np.pi / 2, np.pi / 2)
    return float(angles.min()), float(angles.max())


def _is_above(ground: Floats, point: Floats) -> bool:
    return bool(point[1] > np.maximum(*levels_beside(ground, point[0])) + SNAP * np.ptp(ground[:, 1]))


def polyline_path(surface: ArrayLike, points: ArrayLike) -> Floats:
    """The part of a polyline that lies in the ground. Ends within 0.1 % of its extent are moved onto the surface."""
    ground, line = as_polyline(surface, "the surface"), as_polyline(points, "the slip path")
    along = np.r_[0, np.cumsum(length(np.diff(line, axis=0)))]
    drawn = shapely.LineString(line)
    crossings = shapely.get_coordinates(drawn.intersection(shapely.LineString(ground)))
    extra = np.r_[
        shapely.line_locate_point(drawn, shapely.points(crossings)), np.interp(ground[[0, -1], 0], line[:, 0], along)
    ]
    extra = extra[np.abs(extra[:, None] - along).min(axis=1) > 1e-10 * along[-1]]
    stops = np.unique(np.r_[along, extra])
    corners = np.column_stack([np.interp(stops, along, values) for values in line.T])
    start, stop = _buried_stretch(ground, corners, (corners[1:] + corners[:-1]) / 2, "path")
    return _snapped(ground, corners[start : stop + 1], "path")


def _buried_stretch(ground: Floats, corners: Floats, middles: Floats, kind: str) -> tuple[int, int]:
    """First and last corner of the one stretch in the ground; no piece between corners crosses the surface."""
    depth = np.minimum(*levels_beside(ground, middles[:, 0])) - middles[:, 1]
    within = (middles[:, 0] >= ground[0, 0]) & (middles[:, 0] <= ground[-1, 0])
    rounding = 1e-9 * np.ptp(ground, axis=0).max()
    if not (within & (depth > rounding)).any():
        raise MeshError(
            f"the slip {kind} misses the ground between {place(corners[0])} and {place(corners[-1])}: "
            "move it so that it cuts the surface twice"
        )
    # A graze, such as a toe circle's rounding error beyond the toe, is no second slip body.
    buried = within & (depth > rounding)
    deep = np.flatnonzero(buried & (depth > 1e-4 * depth[buried].max()))
    start, stop = deep[0], deep[-1] + 1
    in_air = start + np.flatnonzero(depth[start:stop] < -rounding)
    if in_air.size and -depth[in_air].min() < SNAP * length(corners[stop] - corners[start]):
        # A path that just misses the toe dips into the ground before it. The body is the part with the greater fall.
        parts = (start, in_air[0]), (in_air[-1] + 1, stop)
        start, stop = max(parts, key=lambda ends: abs(corners[ends[1], 1] - corners[ends[0], 1]))
    elif in_air.size:
        raise MeshError(
            f"the slip {kind} leaves the ground at {place(corners[in_air[0]].round(3))} and enters it again at "
            f"{place(corners[in_air[-1] + 1].round(3))}: make it deeper, or end it there"
        )
    on_surface = shapely.distance(shapely.LineString(ground), shapely.points(corners)) <= rounding
    while start > 0 and buried[start - 1] and not on_surface[start]:
        start -= 1
    while stop < len(middles) and buried[stop] and not on_surface[stop]:
        stop += 1
    return int(start), int(stop)


def _snapped(ground: Floats, path: Floats, kind: str) -> Floats:
    """The path with both ends on the surface."""
    line, tolerance = shapely.LineString(ground), SNAP * float(length(np.ptp(path, axis=0)))
    path = path.copy()
    for end in (0, -1):
        nearest = shapely.get_coordinates(shapely.shortest_line(line, shapely.Point(path[end])))[0]
        gap = length(nearest - path[end])
        if gap > tolerance and np.abs(ground[[0, -1], 0] - path[end, 0]).min() < 1e-6 * tolerance:
            raise MeshError(
                f"the slip {kind} leaves the section through its side at {place(path[end].round(3))}: "
                "widen the section or shorten the path"
            )
        if gap > tolerance:
            raise MeshError(
                f"the slip {kind} ends inside the ground at {place(path[end].round(3))}, {gap:.3g} m from the surface: "
                f"it must reach the surface, for instance at {place(nearest.round(3))}"
            )
        path[end] = nearest
    path[1:-1, 0] = path[1:-1, 0].clip(path[0, 0], path[-1, 0])
    return without_repeats(path)


def check_inside(path: ArrayLike, base: float, surface: ArrayLike) -> None:
    """Refuse a path that goes below the base or past the sides of the section."""
    line, ground = as_points(path, "the slip path", 2), as_polyline(surface, "the surface")
    rounding = 1e-9 * np.ptp(ground[:, 0])
    if (lowest := line[np.argmin(line[:, 1])])[1] < base - rounding:
        raise MeshError(
            f"the slip path reaches {place(lowest.round(3))}, below the base at {base:g} m: raise it or lower the base"
        )
    if (beyond := (line[:, 0] < ground[0, 0] - rounding) | (line[:, 0] > ground[-1, 0] + rounding)).any():
        raise MeshError(
            f"the slip path reaches {place(line[beyond][0].round(3))}, past the side of the section: "
            "widen the section or shorten the path"
        )
