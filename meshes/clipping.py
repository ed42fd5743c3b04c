"""Cutting a mesh along a slip path, which need not follow its cells."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .mesh import Floats, Ints, Mesh, MeshError, cross, length, place
from .sampling import ETA, XI, bilinear, cells_near, containing, outlines, shape_values
from .surface import as_polyline

GAUSS = 1 / np.sqrt(3)
# Six-point rule for a triangle, exact to degree four (Dunavant 1985): area coordinates and weights.
TRIANGLE_POINTS = np.vstack([a + (1 - 3 * a) * np.eye(3) for a in (0.445948490915965, 0.091576213509771)])
TRIANGLE_WEIGHTS = np.repeat([0.223381589678011, 1 / 3 - 0.223381589678011], 3)


@dataclass(frozen=True, eq=False)
class Cut:
    """The body above a slip path, as quadrature rules on the mesh.

    For a nodal field f, ∫ f dA is `(weights * f[mesh.cells[cells]]).sum()`, and ∫ f n ds along the path is
    `(path_shape * f[mesh.cells[path_cells]]).sum(axis=1) @ path_normals`, with n pointing out of the body.
    """

    cells: Ints
    weights: Floats
    path_cells: Ints
    path_shape: Floats
    path_normals: Floats

    @property
    def area(self) -> float:
        """The area of the body [m²]."""
        return float(self.weights.sum())


def cut(mesh: Mesh, path: ArrayLike) -> Cut:
    """Clip the cells to the body that lies above `path` and between its ends."""
    line = as_polyline(path, "the slip path")
    curve = shapely.LineString(line)
    sky = max(mesh.nodes[:, 1].max(), line[:, 1].max()) + curve.length
    pitch = curve.length / 2000
    near = cells_near(mesh, _rim(line, sky, pitch), pitch)
    polygons = outlines(mesh, near)
    body = shapely.make_valid(shapely.Polygon(np.vstack([line, [[line[-1, 0], sky], [line[0, 0], sky]]])))
    shapely.prepare([body, curve])
    crossed = shapely.intersects(body, polygons) & ~shapely.contains_properly(body, polygons)
    x, y = mesh.centroids.T
    whole = (x > line[0, 0]) & (x < line[-1, 0]) & (y > np.interp(x, *line.T))
    whole[near[crossed]] = False
    cells = np.r_[np.flatnonzero(whole), near[crossed]]
    pieces = shapely.intersection(polygons[crossed], body)
    weights = np.vstack([_whole_weights(mesh, np.flatnonzero(whole)), _piece_weights(mesh, near[crossed], pieces)])
    kept = np.flatnonzero(weights.sum(axis=1) > 1e-12 * mesh.areas[cells])
    if kept.size == 0:
        raise MeshError(f"the slip path from {place(line[0])} to {place(line[-1])} has no part of the mesh above it")
    kept = kept[np.argsort(cells[kept])]
    return Cut(cells[kept], weights[kept], *_path_rule(mesh, curve, near[crossed], polygons[crossed]))


def _rim(line: Floats, sky: float, pitch: float) -> Floats:
    """Points at most `pitch` apart along the path and the verticals above its ends."""
    rim = shapely.LineString(np.vstack([[line[0, 0], sky], line, [line[-1, 0], sky]]))
    return shapely.get_coordinates(shapely.segmentize(rim, pitch))


def _whole_weights(mesh: Mesh, cells: Ints) -> Floats:
    """∫ N dA over whole cells. A quadrilateral's Jacobian is bilinear between its values at the corners."""
    corners = mesh.nodes[mesh.cells[cells]]
    jacobians = cross(np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners) / 4
    at_gauss_points = bilinear(GAUSS * XI, GAUSS * ETA)
    weights = jacobians @ (at_gauss_points.T @ at_gauss_points)
    triangle = mesh.is_triangle[cells]
    weights[triangle] = mesh.areas[cells[triangle], None] * [1 / 3, 1 / 3, 1 / 3, 0]
    return weights


def _piece_weights(mesh: Mesh, cells: Ints, pieces: np.ndarray) -> Floats:
    """∫ N dA over a polygonal piece of each cell, by a fan of signed triangles, which also serves concave pieces."""
    parts, owner = shapely.get_parts(pieces, return_index=True)
    solid = shapely.area(parts) > 0
    rings, owner = shapely.get_exterior_ring(parts[solid]), owner[solid]
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edge = np.flatnonzero(ring[1:] == ring[:-1])
    ring = ring[edge]
    fan = np.stack([points[edge[np.searchsorted(ring, ring)]], points[edge], points[edge + 1]], axis=1)
    areas = cross(fan[:, 1] - fan[:, 0], fan[:, 2] - fan[:, 0]) * np.where(shapely.is_ccw(rings), 0.5, -0.5)[ring]
    weights = np.zeros((len(cells), 4))
    for point, weight in zip(TRIANGLE_POINTS, TRIANGLE_WEIGHTS, strict=True):
        np.add.at(weights, owner[ring], weight * areas[:, None] * shape_values(mesh, cells[owner[ring]], point @ fan))
    return weights


def _path_rule(mesh: Mesh, curve: shapely.LineString, cells: Ints, polygons: np.ndarray) -> tuple[Ints, Floats, Floats]:
    """Two Gauss points on each straight piece of the path within one cell."""
    line = shapely.get_coordinates(curve)
    along = np.r_[0, np.cumsum(length(np.diff(line, axis=0)))]
    crossings = shapely.get_coordinates(
        shapely.intersection(curve, shapely.multilinestrings(shapely.boundary(polygons)))
    )
    # Rounding hides the crossings of a path that runs along edges, so the nodes on it are stops too.
    nodes = shapely.points(mesh.nodes[np.unique(mesh.cells[cells])])
    nudge = 1e-9 * curve.length + 1e-14 * np.abs(line).max()
    marks = np.r_[shapely.points(crossings), nodes[shapely.dwithin(curve, nodes, nudge)]]
    stops = np.unique(np.r_[along, shapely.line_locate_point(curve, marks)])
    stops = stops[np.r_[True, np.diff(stops) > 1e-3 * nudge]]
    ends = np.column_stack([np.interp(stops, along, values) for values in line.T])
    middle, half = (ends[1:] + ends[:-1]) / 2, np.diff(ends, axis=0) / 2
    normals = half[:, ::-1] * [1, -1]
    # A piece on an edge belongs to the cell on the body's side of it.
    found = containing(polygons, middle - nudge * normals / length(normals)[:, None])
    inside = found >= 0
    points = (middle[inside, None] + np.array([[-GAUSS], [GAUSS]]) * half[inside, None]).reshape(-1, 2)
    path_cells = np.repeat(cells[found[inside]], 2)
    return path_cells, shape_values(mesh, path_cells, points), np.repeat(normals[inside], 2, axis=0)
