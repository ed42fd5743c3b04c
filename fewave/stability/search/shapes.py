"""The kernels that shape trial surfaces from their genes, in the sliding frame."""

import math
from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined

# A straight line that a trial surface may touch but not cross: y = level + gradient · x.
FLOOR = np.dtype([("level", float), ("gradient", float)])
LEAST_DEPTH = 0.01  # of an arc, as a gene
STEEPEST_TOE, SHARPEST_BEND = math.radians(45), math.radians(70)  # of a polyline
ABOVE_FLOOR = 1e-5  # of a surface's length: what keeps a polyline in the layer above its floor


class Profile(NamedTuple):
    """The ground surface by the distance along it, so that a surface can end on a vertical face."""

    distance: np.ndarray
    x: np.ndarray
    y: np.ndarray
    toes: tuple[float, float]  # the distances between which toes and heads may lie
    heads: tuple[float, float]
    lowest: float  # the level that no surface may pass
    rounding: float


@inlined
def _point_at(profile: Profile, distance: float) -> tuple[float, float]:
    before, after = 0, len(profile.distance) - 1
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (middle, after) if profile.distance[middle] <= distance else (before, middle)
    share = (distance - profile.distance[before]) / (profile.distance[after] - profile.distance[before])
    x, y = profile.x[before], profile.y[before]
    return x + share * (profile.x[after] - x), y + share * (profile.y[after] - y)


@inlined
def _ends(profile: Profile, genes: np.ndarray) -> tuple[tuple[float, float], tuple[float, float]]:
    """The toe and the head, after moving their genes into the region."""
    genes[0] = min(max(genes[0], profile.toes[0]), profile.toes[1])
    genes[1] = min(max(genes[1], profile.heads[0]), profile.heads[1])
    return _point_at(profile, genes[0]), _point_at(profile, genes[1])


@inlined
def _can_span(profile: Profile, toe_x: float, toe_y: float, head_x: float, head_y: float) -> bool:
    return head_x - toe_x > 1e4 * profile.rounding and head_y >= toe_y - profile.rounding and toe_y >= profile.lowest


@inlined
def _touching_angle(x: float, y: float, half_chord: float, tilt: float, level: float, gradient: float) -> float:
    """Half the opening angle of the arc that touches a floor; (x, y) is the middle of its chord, inclined by `tilt`."""
    height, tilt = (y - level - gradient * x) / math.hypot(1.0, gradient), tilt - math.atan(gradient)
    if height < half_chord * abs(math.sin(tilt)) * (1 - 1e-9):  # one end lies below this floor
        return math.inf
    along = half_chord * math.cos(tilt)
    return math.atan2(height, along) + math.acos(min(half_chord / math.hypot(height, along), 1.0))


@cached
def trial_arcs(profile: Profile, genes: np.ndarray, floors: np.ndarray, chords: int) -> tuple[np.ndarray, np.ndarray]:
    """Circles from rows of: distance of the toe, distance of the head, depth.

    Depth 0 is the chord. Depth 1 touches the lowest level or the row's floor, or is vertical at the head. Genes beyond
    their limits are moved onto them.
    """
    paths, circles = np.empty((len(genes), chords + 1, 2)), np.full((len(genes), 3), np.nan)
    for number in range(len(genes)):
        row, floor, path = genes[number], floors[number], paths[number]
        (toe_x, toe_y), (head_x, head_y) = _ends(profile, row)
        depth = row[2] = min(max(row[2], LEAST_DEPTH), 1.0)
        x, y, half_chord = (toe_x + head_x) / 2, (toe_y + head_y) / 2, math.hypot(head_x - toe_x, head_y - toe_y) / 2
        tilt = math.atan2(head_y - toe_y, head_x - toe_x)
        on_base = _touching_angle(x, y, half_chord, tilt, profile.lowest, 0.0)
        on_floor = _touching_angle(x, y, half_chord, tilt, floor.level, floor.gradient)
        omega = depth * min(math.pi / 2 - tilt, on_base, on_floor)
        if not (_can_span(profile, toe_x, toe_y, head_x, head_y) and omega > 1e-4):
            path[:] = np.nan
            continue
        radius, rise = half_chord / math.sin(omega), half_chord / math.tan(omega)
        centre_x, centre_y = x - rise * math.sin(tilt), y + rise * math.cos(tilt)
        circles[number] = centre_x, centre_y, radius
        sin, cos = math.sin(2 * omega / chords), math.cos(2 * omega / chords)
        spoke_x, spoke_y = toe_x - centre_x, toe_y - centre_y
        for corner in range(chords):
            path[corner, 0], path[corner, 1] = centre_x + spoke_x, centre_y + spoke_y
            spoke_x, spoke_y = spoke_x * cos - spoke_y * sin, spoke_x * sin + spoke_y * cos
        path[chords, 0], path[chords, 1] = head_x, head_y
    return paths, circles


@inlined
def _pull_onto_lower_hull(path: np.ndarray) -> None:
    """Lower every corner at which the path bends downward."""
    start = 0
    while start < len(path) - 1:
        end, lowest = start + 1, math.inf
        for corner in range(start + 1, len(path)):
            gradient = (path[corner, 1] - path[start, 1]) / (path[corner, 0] - path[start, 0])
            if gradient < lowest:
                end, lowest = corner, gradient
        for corner in range(start + 1, end):
            path[corner, 1] = path[start, 1] + lowest * (path[corner, 0] - path[start, 0])
        start = end


@inlined
def _can_move(path: np.ndarray) -> bool:
    """Some methods find low factors for bodies that are wedged in, with a steep toe or a sharp keel."""
    last = 0.0
    for corner in range(len(path) - 1):
        alpha = math.atan2(path[corner + 1, 1] - path[corner, 1], path[corner + 1, 0] - path[corner, 0])
        if alpha < -STEEPEST_TOE or (corner > 0 and alpha - last > SHARPEST_BEND):
            return False
        last = alpha
    return True


@cached
def trial_polylines(profile: Profile, genes: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Bowl-shaped polylines from rows of: distance of the toe, distance of the head, then x and y of each corner.

    Corners that are out of order, below the floor or bent the wrong way are moved, in `genes` too.
    """
    corners = genes.shape[1] // 2 + 1
    paths = np.full((len(genes), corners, 2), np.nan)
    for number in range(len(genes)):
        row, floor, path = genes[number], floors[number], paths[number]
        (toe_x, toe_y), (head_x, head_y) = _ends(profile, row)
        if not _can_span(profile, toe_x, toe_y, head_x, head_y):
            continue
        path[0, 0], path[0, 1], path[-1, 0], path[-1, 1] = toe_x, toe_y, head_x, head_y
        gap = (head_x - toe_x) / (20 * corners)
        for corner in range(1, corners - 1):
            x = min(max(row[2 * corner], path[corner - 1, 0] + gap), head_x - gap * (corners - 1 - corner))
            on_floor = floor.level + floor.gradient * x + ABOVE_FLOOR * (head_x - toe_x)
            path[corner, 0], path[corner, 1] = x, max(row[2 * corner + 1], on_floor, profile.lowest)
        _pull_onto_lower_hull(path)
        for corner in range(1, corners - 1):
            row[2 * corner], row[2 * corner + 1] = path[corner, 0], path[corner, 1]
        if not _can_move(path):
            path[:] = np.nan
    return paths
