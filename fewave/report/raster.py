"""Fields of a mesh at the pixels of a picture, whose cost hardly depends on the number of cells."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

import meshes
from fewave.section.verticals import pieces_of


class Samples:
    """Points that share a few x. Under the mesh a field keeps its lowest value, and above it its highest."""

    def __init__(self, mesh: meshes.Mesh, x: np.ndarray, y: np.ndarray) -> None:
        left, right = mesh.nodes[:, 0].min(), mesh.nodes[:, 0].max()
        verticals, vertical = np.unique(np.clip(x, left, right - 1e-9 * (right - left)), return_inverse=True)
        vertical, y = np.broadcast_arrays(vertical.reshape(x.shape), y)
        self._pieces = pieces_of(mesh, np.arange(len(mesh.cells)), verticals, np.full(len(verticals), -np.inf))
        piece = self._pieces.holding(vertical, y)
        highest = np.searchsorted(self._pieces.vertical, np.arange(len(verticals))).clip(max=len(self._pieces.cell) - 1)
        self._piece = np.where(piece < 0, highest[vertical], piece)
        top, bottom = (levels[self._piece] for levels in self._pieces.levels.T)
        self._down = ((top - y) / (top - bottom)).clip(0, 1).astype(np.float32)
        self.inside = (piece >= 0) & (y >= bottom)

    def of_cells(self, values: np.ndarray) -> np.ndarray:
        return values[self._pieces.cell][self._piece]

    def of_nodes(self, values: np.ndarray) -> np.ndarray:
        top, bottom = (values[self._pieces.nodes] * self._pieces.shares).sum(axis=2).T.astype(np.float32)
        return top[self._piece] + self._down * (bottom - top)[self._piece]


class Raster(Samples):
    """The whole mesh in `columns` by `rows` pixels."""

    def __init__(self, mesh: meshes.Mesh, columns: int, rows: int) -> None:
        (left, bottom), (right, top) = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
        self._extent = (left, right, bottom, top)
        x, y = np.linspace(left, right, 2 * columns + 1)[1::2], np.linspace(top, bottom, 2 * rows + 1)[1::2]
        super().__init__(mesh, x[None, :], y[:, None])

    def masked(self, pixels: np.ndarray) -> np.ndarray:
        return np.ma.array(pixels, mask=~self.inside)

    def show(self, axes: Axes, pixels: np.ndarray, **style: Any) -> AxesImage:
        return axes.imshow(
            self.masked(pixels), extent=self._extent, interpolation="nearest", interpolation_stage="data", **style
        )
