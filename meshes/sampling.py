"""Finding the cells in which points lie, and their shape functions there."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from .boundary import edge_keys, free_edges
from .mesh import Floats, Ints, Mesh, MeshError, as_points, cross, length, place, without_unused_nodes

# Natural coordinates of a quadrilateral's corners.
XI, ETA = np.array([-1.0, 1.0, 1.0, -1.0]), np.array([-1.0, -1.0, 1.0, 1.0])
# A point outside the mesh by less than this share of the nearest cell's √area is moved onto it.
REACH = 0.25
INSIDE = -1e-9  # the lowest shape function of a point that counts as inside
MAX_STEPS, CHUNK = 200, 20_000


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


class Locator:
    """Finds many points at once, by walking to each from a nearby cell."""

    def __init__(self, mesh: Mesh) -> None:
        from scipy.spatial import KDTree  # slow to import, and reading a mesh does not need it

        self.mesh = mesh
        self._corners = mesh.cells[:, :3].copy() if mesh.is_triangle.all() else mesh.cells
        start, end = np.roll(self._corners, -1, axis=1), np.roll(self._corners, -2, axis=1)
        # How far a point lies inside each side is linear in x and y. In a triangle these are the shape functions.
        self._centres = mesh.centroids.T.copy()
        (x0, y0), (x1, y1) = (mesh.nodes.T[:, ends.T] - self._centres[:, None] for ends in (start, end))
        self._planes = np.ascontiguousarray([x0 * y1 - x1 * y0, y0 - y1, x1 - x0] / (2 * mesh.areas))

        keys = edge_keys(start, end).ravel()
        order = np.argsort(keys)
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        self._across = np.full(start.shape, -1)
        self._across.flat[order[shared]] = order[shared + 1] // start.shape[1]
        self._across.flat[order[shared + 1]] = order[shared] // start.shape[1]
        self._free = free_edges(mesh)
        self._outline = shapely.STRtree(shapely.linestrings(mesh.nodes[self._free.nodes]))
        self._ground = shapely.build_area(shapely.multilinestrings(self._outline.geometries))
        shapely.prepare(self._ground)

        self._origin, extent = mesh.nodes.min(axis=0), np.ptp(mesh.nodes, axis=0)
        self._pitch = np.sqrt(extent.prod() / np.clip(50_000, len(mesh.cells), 20 * len(mesh.cells)))
        self._last = (extent // self._pitch).astype(int)
        raster = np.moveaxis(np.indices(self._last + 1), 0, -1)
        self._start = KDTree(mesh.centroids, compact_nodes=False).query(self._origin + (raster + 0.5) * self._pitch)[1]

    def find(self, points: Floats) -> tuple[Ints, Floats]:
        """The cell of each point, −1 outside the mesh, and how far inside each of its sides the point lies."""
        column, row = np.nan_to_num((points - self._origin) / self._pitch).clip(0, self._last).astype(int).T
        cells = self._start[column, row]
        sides = self._sides(cells, points)
        walking = np.flatnonzero(sides.min(axis=0) < INSIDE)
        for _ in range(MAX_STEPS):  # cross the side that a point lies farthest beyond, unless that is the outline
            onward = self._across[cells[walking], sides[:, walking].argmin(axis=0)]
            if not (walking := walking[onward >= 0]).size:
                break
            cells[walking] = onward[onward >= 0]
            sides[:, walking] = there = self._sides(cells[walking], points[walking])
            walking = walking[there.min(axis=0) < INSIDE]
        lost = np.flatnonzero(sides.min(axis=0) < INSIDE)
        cells[lost] = -1
        # The outline also stops the walk to a point behind a gap in the ground.
        if lost.size and (hidden := lost[shapely.contains_xy(self._ground, *points[lost].T)]).size:
            near = cells_near(self.mesh, points[hidden], 0)
            cells[hidden] = np.append(near, -1)[containing(outlines(self.mesh, near), points[hidden])]
            sides[:, hidden] = self._sides(cells[hidden], points[hidden])
        return cells, sides

    def locate(self, points: Floats) -> tuple[Ints, Floats]:
        """Each point's cell and its shape functions there. A point outside stands for the nearest point of the mesh."""
        cells, sides = self.find(points)
        if (outside := np.flatnonzero(cells < 0)).size:
            edges = self._free[self._outline.nearest(shapely.points(points[outside]))]
            start, end = self.mesh.nodes[edges.nodes.T]
            share = ((points[outside] - start) * (end - start)).sum(axis=1) / length(end - start).clip(1e-100) ** 2
            points = points.copy()
            cells[outside], points[outside] = edges.cells, start + share.clip(0, 1)[:, None] * (end - start)
            sides[:, outside] = self._sides(edges.cells, points[outside])
        return cells, sides.T if len(sides) == 3 else shape_values(self.mesh, cells, points)

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        """Nodal `values` at (n, 2) points."""
        result = np.empty(len(points))
        for first in range(0, len(points), CHUNK):
            cells, shapes = self.locate(points[first : first + CHUNK])
            result[first : first + CHUNK] = np.einsum("ij,ij->i", shapes, values[self._corners.take(cells, axis=0)])
        return result

    def _sides(self, cells: Ints, points: Floats) -> Floats:
        x, y = points.T - self._centres.take(cells, axis=1)
        at_centre, along_x, along_y = self._planes.take(cells, axis=2)
        return at_centre + along_x * x + along_y * y


def locate(mesh: Mesh, points: ArrayLike) -> tuple[Ints, Floats]:
    """The cell of each point and its shape functions there, (p,) and (p, 4), at a cost that suits a few points.

    A point just outside, as on a surveyed surface that the mesh smooths, stands for the nearest point of the mesh.
    """
    where = as_points(points, "the points")
    reach = REACH * np.sqrt(mesh.areas)
    near = np.union1d(cells_near(mesh, where, reach), [0])
    found, shapes = Locator(Mesh(*without_unused_nodes(mesh.nodes, mesh.cells[near])[:2])).locate(where)
    cells, shapes = near[found], np.pad(shapes, [(0, 0), (0, 4 - shapes.shape[1])])
    if (far := length(np.einsum("pi,pij->pj", shapes, mesh.nodes[mesh.cells[cells]]) - where) > reach[cells]).any():
        raise MeshError(f"the point {place(where[far][0])} lies outside the mesh: move it into the ground")
    return cells, shapes
