"""Telling the corners of a drawn line from detail that is smaller than a cell."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import shapely

from ..mesh import Flags, Floats, Ints, cross, length
from ..surface import without_repeats

# Buffering a line in one piece takes time and memory with the square of the points that lie within the reach.
WHOLE_POINTS, PIECE_POINTS = 2000, 32


def band_along(line: shapely.LineString, reach: float, near: np.ndarray) -> shapely.Geometry:
    """The places within `reach` of a line, at least around the geometries `near`."""
    points = shapely.get_coordinates(line)
    if len(points) <= WHOLE_POINTS:
        return line.buffer(reach)
    starts = range(0, len(points) - 1, PIECE_POINTS)
    pieces = np.array([shapely.LineString(points[first : first + PIECE_POINTS + 2]) for first in starts])
    needed = np.unique(shapely.STRtree(near).query(pieces, "dwithin", 2 * reach)[0])
    return shapely.union_all([piece.buffer(reach) for piece in pieces[needed]])


def corners_of(line: Floats, tolerance: float) -> Flags:
    """Which points the Douglas-Peucker simplification keeps."""
    numbered = shapely.LineString(np.column_stack([line, np.arange(len(line))]))
    kept = shapely.get_coordinates(numbered.simplify(tolerance, preserve_topology=False), include_z=True)[:, 2]
    return np.isin(np.arange(len(line)), [0, *kept, len(line) - 1])


def lone_corners(line: Floats, size: float) -> Flags:
    """Which points are bends with room for a cell on both sides: drawn on purpose, however slight."""
    steps = np.diff(line, axis=0)
    spans = length(steps)
    bent = np.abs(cross(steps[:-1], steps[1:])) > 1e-9 * spans[:-1] * spans[1:]
    return np.r_[False, bent & (np.minimum(spans[:-1], spans[1:]) >= 1.5 * size), False]


def runs(labels: Ints | Flags) -> Iterator[tuple[int, int, int]]:
    """Label, first index and stop index of each run of equal labels."""
    start = 0
    for label, members in groupby(labels.tolist()):
        stop = start + len(list(members))
        yield label, start, stop
        start = stop


def without_roughness(ground: Floats, size: float) -> Floats:
    """The surface with each zigzag that is finer than a cell replaced by its means over the width of a cell."""
    kept = np.flatnonzero(corners_of(ground, 0.1 * size))
    dx, dy = np.diff(ground[kept], axis=0).T
    parts, done = [], 0
    for rough, a, b in runs((dx < 0.7 * size) & (np.abs(dy) < 2 * size)):
        x, y = ground[kept[a] : kept[b] + 1].T
        if rough and b - a >= 4 and x[-1] - x[0] >= size:
            edges = np.linspace(x[0], x[-1], int((x[-1] - x[0]) / size) + 1)
            fine = np.linspace(edges[:-1], edges[1:], 65)
            means = np.interp((fine[1:] + fine[:-1]) / 2, x, y).mean(axis=0)
            parts += [ground[done : kept[a] + 1], np.column_stack([(edges[1:] + edges[:-1]) / 2, means])]
            done = kept[b]
    return np.vstack([*parts, ground[done:]])


def without_kerbs(line: Floats, size: float) -> Floats:
    """The line with each vertical step turned into a ramp of at most one cell, which keeps the area under it."""
    ramped = line.copy()
    for k in np.flatnonzero(np.diff(line[:, 0]) == 0):
        if 0 < k < len(line) - 2:
            half = min(size, line[k, 0] - line[k - 1, 0], line[k + 2, 0] - line[k, 0]) / 2
            x = line[k, 0] + np.array([-half, half])
            ramped[k : k + 2] = np.column_stack([x, np.interp(x, *line.T)]) if half > 0 else line[k : k + 2]
    return without_repeats(ramped)
