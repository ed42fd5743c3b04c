"""The mesh: nodes, four-node cells and named groups."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


class MeshError(ValueError):
    """A geometry, mesh or mesh file that cannot be used. The message names the cause and the remedy."""


def place(point: ArrayLike) -> str:
    """A position as it is written in messages."""
    x, y = np.asarray(point, dtype=float) + 0.0
    return f"({x:.8g}, {y:.8g})"


def as_points(values: ArrayLike, name: str, at_least: int = 0) -> Floats:
    """`values` as a (k, 2) array of finite coordinates."""
    try:
        points = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise MeshError(f"{name} must be a list of [x, y] pairs of numbers") from None
    if points.size == 0:
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise MeshError(f"{name} must be a list of [x, y] pairs of numbers")
    if len(points) < at_least:
        raise MeshError(f"{name} needs at least {at_least} points, but has {len(points)}")
    if not np.isfinite(points).all():
        raise MeshError(f"point {np.argmin(np.isfinite(points).all(axis=1)) + 1} of {name} is not a finite number")
    return points


def cross(a: Floats, b: Floats) -> Floats:
    """The z component of a × b for plane vectors in the last axis."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def length(vectors: Floats) -> Floats:
    """The lengths of plane vectors in the last axis."""
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)


def signed_areas(nodes: Floats, cells: Ints) -> Floats:
    """Cell areas from the diagonals; negative for clockwise cells."""
    a, b, c, d = cells.T
    x, y = nodes.T
    return 0.5 * ((x[c] - x[a]) * (y[d] - y[b]) - (y[c] - y[a]) * (x[d] - x[b]))


def corner_sides(corners: Floats) -> tuple[Floats, Floats]:
    """The edges ahead of and behind each corner of cells (..., 4, 2). A triangle's last corner counts twice."""
    ahead, behind = corners[..., [1, 2, 3, 0], :] - corners, corners[..., [3, 0, 1, 2], :] - corners
    triangle = (ahead[..., 2, :] == 0).all(axis=-1)
    ahead[triangle, 2], behind[triangle, 3] = ahead[triangle, 3], behind[triangle, 2]
    return ahead, behind


def least_sine(corners: Floats) -> Floats:
    """The smallest sine of each cell's angles: 1 for a rectangle, not positive for a tangled cell."""
    ahead, behind = corner_sides(corners)
    return (cross(ahead, behind) / np.maximum(length(ahead) * length(behind), 1e-300)).min(axis=-1)


def with_triangles_last(cells: Ints) -> Ints:
    """The cells, each collapsed one turned in place so that its repeated node comes third and fourth."""
    for corner in (0, 1, 3):
        turn = np.flatnonzero(cells[:, corner] == cells[:, (corner + 1) % 4])
        cells[turn] = np.roll(cells[turn], 2 - corner, axis=1)
    return cells


def without_unused_nodes(nodes: Floats, cells: Ints) -> tuple[Floats, Ints, Ints]:
    """The nodes that cells use, the renumbered cells, and each old node's new index (−1 if dropped)."""
    used = np.zeros(len(nodes), dtype=bool)
    used[cells] = True
    index = np.where(used, np.cumsum(used) - 1, -1)
    return nodes[used], index[cells], index


@dataclass(frozen=True, eq=False)
class Mesh:
    """A plane mesh in metres.

    `cells` holds four node indices each, counter-clockwise; a triangle repeats its third node as the fourth.
    `notices` says what was changed or approximated in making the mesh. `cell_numbers` are a file's own numbers.
    """

    nodes: Floats
    cells: Ints
    cell_groups: dict[str, Ints] = field(default_factory=dict)
    node_groups: dict[str, Ints] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    cell_numbers: Ints | None = None

    def __post_init__(self) -> None:
        nodes = np.ascontiguousarray(as_points(self.nodes, "the nodes", 3))
        cells = np.asarray(self.cells)
        if cells.ndim != 2 or cells.shape[1] != 4 or len(cells) == 0 or cells.dtype.kind not in "iu":
            raise MeshError("the cells must be rows of four node indices; a triangle repeats its third node")
        if cells.min() < 0 or cells.max() >= len(nodes):
            raise MeshError(f"the cells' node indices must lie between 0 and {len(nodes) - 1}")
        object.__setattr__(self, "nodes", nodes)
        object.__setattr__(self, "cells", np.ascontiguousarray(cells, dtype=np.int64))

    @cached_property
    def is_triangle(self) -> Flags:
        """Whether each cell is a triangle."""
        return self.cells[:, 2] == self.cells[:, 3]

    @cached_property
    def areas(self) -> Floats:
        """Cell areas [m²]."""
        return signed_areas(self.nodes, self.cells)

    @cached_property
    def centroids(self) -> Floats:
        """Centres of area, (m, 2)."""
        a, b, c, d = self.cells.T
        share = (signed_areas(self.nodes, self.cells[:, [0, 1, 2, 2]]) / self.areas).clip(0, 1)
        return np.column_stack([(v[a] + v[c] + v[d] + share * (v[b] - v[d])) / 3 for v in self.nodes.T])

    @cached_property
    def heights(self) -> Floats:
        """Area over longest edge, and twice that for triangles [m]: the length that limits the time step."""
        x, y = self.nodes.T
        longest = np.zeros(len(self.cells))
        for corner in range(4):
            start, end = self.cells[:, corner - 1], self.cells[:, corner]
            np.maximum(longest, (x[end] - x[start]) ** 2 + (y[end] - y[start]) ** 2, out=longest)
        return self.areas * (1 + self.is_triangle) / np.sqrt(longest)

    def describe(self, cell: int) -> str:
        """The cell's number (the file's own, else counted from 1) and its position, for messages."""
        number = cell + 1 if self.cell_numbers is None else self.cell_numbers[cell]
        corners = self.nodes[np.unique(self.cells[cell])]
        return f"cell {number} at {place(corners.mean(axis=0).round(3))}"

    def describe_some(self, cells: Ints) -> str:
        """The first three of `cells`, and how many more there are."""
        named = ", ".join(self.describe(int(cell)) for cell in cells[:3])
        return named if len(cells) <= 3 else f"{named} and {len(cells) - 3} more"
