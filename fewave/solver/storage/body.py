"""What the solver is given: elements, their soils, and the nodes on which something acts from outside."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from constitutive.laws.law import Law
from fewave.solver.storage.damping import Damping


@dataclass(frozen=True)
class Soil:
    name: str
    law: Law
    damping: Damping
    constants: Sequence[float] | None = None  # in place of the law's own


@dataclass(frozen=True)
class FreeField:
    """Pairs of a node on a side of the mesh and the node of a free-field column at its level."""

    side_nodes: np.ndarray
    column_nodes: np.ndarray  # the column's left nodes; its right ones are tied to them
    outward: np.ndarray  # −1 on the left side, +1 on the right


@dataclass(frozen=True)
class Body:
    """One-point quadrilaterals, counter-clockwise. A triangle repeats its third node."""

    points: np.ndarray  # (nodes, 2)
    cells: np.ndarray  # (elements, 4)
    owner: np.ndarray  # (nodes,) the node that each one moves with: itself, unless it is tied
    soils: tuple[Soil, ...]
    soil: np.ndarray  # (elements,) position in `soils`
    density: np.ndarray  # (elements,) kg/m³, while shaking
    water_modulus: np.ndarray  # (elements,) Pa, zero where dry
    in_column: np.ndarray  # (elements,) whether its left and right nodes are tied to each other
    rim: np.ndarray  # the nodes that supports, dashpots or added mass may act on
    free_field: FreeField
    corrects_mass: bool = False  # while it shakes; else the mass is lumped
    limits_hourglass: bool = True  # whether the hourglass forces yield with the soil

    def _diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        first, second, third, fourth = self.cells.T
        return self.points[third] - self.points[first], self.points[fourth] - self.points[second]

    @cached_property
    def areas(self) -> np.ndarray:
        rising, falling = self._diagonals()
        return 0.5 * (rising[:, 0] * falling[:, 1] - rising[:, 1] * falling[:, 0])

    @cached_property
    def gradients(self) -> np.ndarray:
        """(elements, 2, 2): the mean ∇N of corners 0 and 1. Corners 2 and 3 have the opposite ones."""
        rising, falling = self._diagonals()
        unscaled = np.stack([-falling[:, 1], falling[:, 0], rising[:, 1], -rising[:, 0]], axis=1)
        return (unscaled.reshape(-1, 2, 2) / (2 * self.areas[:, None, None])).astype(np.float32)

    @property
    def is_triangle(self) -> np.ndarray:
        return self.cells[:, 2] == self.cells[:, 3]

    @property
    def skew(self) -> np.ndarray:
        """(elements, 2): the hourglass mode of the coordinates, zero for a parallelogram."""
        first, second, third, fourth = (self.points[corner] for corner in self.cells.T)
        return first - second + third - fourth

    def midlines(self) -> tuple[np.ndarray, np.ndarray]:
        """(elements, 2) each: the two lines that join the middles of opposite edges."""
        rising, falling = self._diagonals()
        return (rising - falling) / 2, (rising + falling) / 2

    @property
    def heights(self) -> np.ndarray:
        """The size of each element to a wave that comes from below."""
        across, up = self.midlines()
        return self.areas / np.maximum(abs(across[:, 0]), abs(up[:, 0]))

    @cached_property
    def centroids(self) -> np.ndarray:
        """The points whose stress the elements carry: the mean of the corners."""
        total = sum(self.points[corner] for corner in self.cells.T[:3])
        return np.where(self.is_triangle[:, None], total / 3, (total + self.points[self.cells[:, 3]]) / 4)

    @cached_property
    def lumps(self) -> np.ndarray:
        """(elements, 4): ∫N dA, the area that belongs to each corner."""
        lean = np.einsum("eca,ea->ec", self.gradients, self.skew) / 3
        lumps = self.areas[:, None] / 4 * (1 + np.hstack([lean, lean]) * [1, -1, -1, 1])
        lumps[self.is_triangle] = self.areas[self.is_triangle, None] * [1 / 3, 1 / 3, 1 / 6, 1 / 6]
        return lumps.astype(np.float32)

    def to_nodes(self, at_corners: np.ndarray) -> np.ndarray:
        """Sum (elements, 4) values over the elements at each node."""
        return np.bincount(self.cells.ravel(), at_corners.ravel(), len(self.points))

    def to_owners(self, at_nodes: np.ndarray) -> np.ndarray:
        """Give each node the sum over all nodes that move with it."""
        if at_nodes.ndim > 1:
            return np.stack([self.to_owners(column) for column in at_nodes.T], axis=1)
        return np.bincount(self.owner, at_nodes, len(self.points))[self.owner]

    def lump(self, per_area: np.ndarray) -> np.ndarray:
        """Nodal values of a quantity that each element has per unit area, such as its density."""
        return self.to_nodes(self.lumps * per_area[:, None])

    def describe(self, element: int) -> str:
        x, y = self.centroids[element]
        return f"element {element + 1} ({self.soils[self.soil[element]].name}) at x = {x:.1f} m, y = {y:.1f} m"
