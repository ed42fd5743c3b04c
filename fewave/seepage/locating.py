"""Interpolating in triangles at many points at once."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from fewave.seepage.triangles import Triangles

_INSIDE = -1e-9  # the lowest shape function of a point that counts as inside
_MAX_STEPS = 200
_CHUNK = 50_000


class Locator:
    """Walks from a nearby triangle towards each point. A point outside stands for a place on the outline beside it."""

    def __init__(self, mesh: Triangles) -> None:
        self._corners, self._centroids = mesh.corners, mesh.centroids
        self._along_x, self._along_y = mesh.shape_gradients
        one, other = mesh.edges.sides.T
        across = np.empty(mesh.corners.size, dtype=np.int64)
        across[one], across[other] = other // 3, one // 3
        across[one[one == other]] = -1
        self._across = across.reshape(-1, 3)
        self._outer = one[one == other] // 3
        self._outline = shapely.STRtree(shapely.linestrings(mesh.nodes[mesh.edges.ends[one == other]]))
        self._origin, extent = mesh.nodes.min(axis=0), np.ptp(mesh.nodes, axis=0)
        self._pitch = np.sqrt(extent.prod() / max(len(mesh.corners), 50_000))
        self._last = (extent // self._pitch).astype(int)
        raster = np.moveaxis(np.indices(self._last + 1), 0, -1)
        self._start = KDTree(mesh.centroids, compact_nodes=False).query(self._origin + (raster + 0.5) * self._pitch)[1]

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Nodal `values` at (n, 2) points."""
        result = np.empty(len(points))
        for first in range(0, len(points), _CHUNK):
            triangle, shapes = self.locate(points[first : first + _CHUNK])
            result[first : first + _CHUNK] = np.einsum("ij,ij->i", shapes, values[self._corners[triangle]])
        return result

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's triangle and the three shape functions there."""
        column, row = np.nan_to_num((points - self._origin) / self._pitch).clip(0, self._last).astype(int).T
        triangle, shapes = self._walk(self._start[column, row], points)
        if (lost := np.flatnonzero(shapes.min(axis=1) < _INSIDE)).size:  # outside, or across a gap in the ground
            nearest = self._outline.nearest(shapely.points(points[lost]))
            triangle[lost], shapes[lost] = self._walk(self._outer[nearest], points[lost])
            shapes[lost] = shapes[lost].clip(0) / shapes[lost].clip(0).sum(axis=1, keepdims=True)
        return triangle, shapes

    def _walk(self, triangle: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cross the side that a point lies farthest beyond, until it is inside or that side is the outline."""
        shapes = self._shapes(triangle, points)
        walking = np.flatnonzero(shapes.min(axis=1) < _INSIDE)
        for _ in range(_MAX_STEPS):
            onward = self._across[triangle[walking], shapes[walking].argmin(axis=1)]
            walking = walking[onward >= 0]
            if not walking.size:
                break
            triangle[walking] = onward[onward >= 0]
            shapes[walking] = self._shapes(triangle[walking], points[walking])
            walking = walking[shapes[walking].min(axis=1) < _INSIDE]
        return triangle, shapes

    def _shapes(self, triangle: np.ndarray, points: np.ndarray) -> np.ndarray:
        offset = points - self._centroids[triangle]
        return 1 / 3 + self._along_x[triangle] * offset[:, :1] + self._along_y[triangle] * offset[:, 1:]
