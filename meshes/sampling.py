"""Finding the cells in which points lie, and their shape functions there."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .mesh import Floats, Ints, Mesh, MeshError, as_points, cross, place

# Natural coordinates of a quadrilateral's corners.
XI, ETA = np.array([-1.0, 1.0, 1.0, -1.0]), np.array([-1.0, -1.0, 1.0, 1.0])
# A point outside the mesh by less than this share of the nearest cell's √area is moved onto it.
REACH = 0.25


def bilinear(xi: Floats, eta: Floats) -> Floats:
    """The four shape functions at natural coordinates, (p, 4)."""
    return (1 + xi[:, None] * XI) * (1 + eta[:, None] * ETA) / 4


def shape_values(mesh: Mesh, cells: Ints, points: Floats) -> Floats:
    """Shape functions of `cells` at `points`, (p, 4). A triangle's fourth value is zero."""
    corners = mesh.nodes[mesh.cells[cells]] - points[:, None]
    triangle = mesh.is_triangle[cells]
    values = np.zeros((len(cells), 4))
    opposite = cross(corners[triangle][:, [1, 2, 0]], corners[triangle][:, [2, 0, 1]])
    values[triangle, :3] = opposite / opposite.sum(axis=1, keepdims=True)
    values[~triangle] = bilinear(*_natural_origin(corners[~triangle]))
    return values


def _natural_origin(corners: Floats) -> tuple[Floats, Floats]:
    """Solve centre + ξ·along + η·across + ξη·twist = 0 for the root with a positive Jacobian."""
    centre, along, across, twist = (np.einsum("i,pij->pj", w / 4, corners) for w in (XI * XI, XI, ETA, XI * ETA))
    a, b, c = cross(along, twist), cross(centre, twist) + cross(along, across), cross(centre, across)
    root = np.sqrt(np.maximum(b * b - 4 * a * c, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        xi = np.where(b > 0, -2 * c / (b + root), (root - b) / (2 * a))
    direction = across + xi[:, None] * twist
    return xi, -((centre + xi[:, None] * along) * direction).sum(axis=1) / (direction**2).sum(axis=1)


def cells_near(mesh: Mesh, points: Floats, margin: float | Floats) -> Ints:
    """All cells within `margin` of a point, and some more: a coarse raster of the points rules the others out."""
    raster, spans = 512, []
    marked = np.zeros((raster + 1, raster + 1), dtype=np.int32)
    spots = []
    for values, wanted in zip(mesh.nodes.T, points.T, strict=True):
        origin, pitch = values.min(), np.ptp(values) / raster
        corners = values[mesh.cells.T]
        low, high, spot = (
            ((v - origin) / pitch).clip(0, raster - 1).astype(np.int16)
            for v in (corners.min(axis=0) - margin, corners.max(axis=0) + margin, wanted)
        )
        spans += [low, high + 1]
        spots.append(spot + 1)
    marked[spots[0], spots[1]] = 1
    total = marked.cumsum(axis=0).cumsum(axis=1)
    left, right, bottom, top = spans
    return np.flatnonzero(total[right, top] - total[left, top] - total[right, bottom] + total[left, bottom])


def outlines(mesh: Mesh, cells: Ints) -> np.ndarray:
    """The cells as shapely polygons."""
    return shapely.polygons(mesh.nodes[mesh.cells[cells]])


def containing(polygons: np.ndarray, points: Floats) -> Ints:
    """The index of a polygon in or on which each point lies, or −1."""
    point, polygon = shapely.STRtree(polygons).query(shapely.points(points))
    hit = shapely.intersects_xy(polygons[polygon], *points[point].T)
    found = np.full(len(points), -1)
    found[point[hit]] = polygon[hit]
    return found


def locate(mesh: Mesh, points: ArrayLike) -> tuple[Ints, Floats]:
    """The cell of each point and its shape functions there, (p,) and (p, 4).

    A point just outside, as on a surveyed surface that the mesh smooths, stands for the nearest point of the mesh.
    """
    where = as_points(points, "the points").copy()
    reach = REACH * np.sqrt(mesh.areas)
    near = cells_near(mesh, where, reach)
    if near.size == 0:
        near = np.zeros(1, dtype=int)
    polygons = outlines(mesh, near)
    found = containing(polygons, where)
    if (outside := np.flatnonzero(found < 0)).size:
        strays = shapely.points(where[outside])
        found[outside] = shapely.STRtree(polygons).nearest(strays)
        links = shapely.shortest_line(polygons[found[outside]], strays)
        if (far := shapely.length(links) > reach[near[found[outside]]]).any():
            raise MeshError(f"the point {place(where[outside[far][0]])} lies outside the mesh: move it into the ground")
        where[outside] = shapely.get_coordinates(links)[::2]
    return near[found], shape_values(mesh, near[found], where)
