"""Fields of a mesh at the pixels of a picture, whose cost hardly depends on the number of cells."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

import meshes
from fewave.section.verticals import pieces_of


class Raster:
    """The whole mesh in `columns` by `rows` pixels. Each column is a vertical through the cells."""

    def __init__(self, mesh: meshes.Mesh, columns: int, rows: int) -> None:
        (left, bottom), (right, top) = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
        self._extent = (left, right, bottom, top)
        x, y = np.linspace(left, right, 2 * columns + 1)[1::2], np.linspace(top, bottom, 2 * rows + 1)[1::2, None]
        self._pieces = pieces_of(mesh, np.arange(len(mesh.cells)), x, np.full(columns, -np.inf))
        piece = self._pieces.holding(np.arange(columns), y)
        self._piece = piece.clip(0)
        upper, lower = (levels[self._piece] for levels in self._pieces.levels.T)
        self._down = ((upper - y) / (upper - lower)).clip(0, 1).astype(np.float32)
        self.inside = (piece >= 0) & (y >= lower)

    def of_cells(self, values: np.ndarray) -> np.ndarray:
        return values[self._pieces.cell][self._piece]

    def of_nodes(self, values: np.ndarray) -> np.ndarray:
        top, bottom = (values[self._pieces.nodes] * self._pieces.shares).sum(axis=2).T.astype(np.float32)
        return top[self._piece] + self._down * (bottom - top)[self._piece]

    def masked(self, pixels: np.ndarray) -> np.ndarray:
        return np.ma.array(pixels, mask=~self.inside)

    def show(self, axes: Axes, pixels: np.ndarray, **style: Any) -> AxesImage:
        return axes.imshow(
            self.masked(pixels), extent=self._extent, interpolation="nearest", interpolation_stage="data", **style
        )
