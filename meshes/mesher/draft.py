"""A mesh under repair, with what ties its nodes to the drawn lines."""

from dataclasses import dataclass, field

import numpy as np

from ..mesh import Floats, Ints, cross, length


@dataclass
class Draft:
    """`lines` gives the guides (from 0) and faces (negative) through a node; `pinned` nodes never move."""

    nodes: Floats
    cells: Ints
    lines: dict[int, set[int]]
    pinned: set[int]
    disturbed: set[int] = field(default_factory=set)

    def lines_along(self, a: int, b: int) -> set[int]:
        """The lines on which both nodes lie."""
        return self.lines.get(a, set()) & self.lines.get(b, set())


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


def distortion(corners: Floats, sizes: Floats) -> Floats:
    """How far each cell is from a square of its size: 1 for that square, and rising steeply as it collapses.

    The mean over the corners of a high power of a shape measure (Knupp 2001) times a size measure.
    """
    ahead, behind = corner_sides(corners)
    area = cross(ahead, behind) / sizes[..., None] ** 2
    squares = ((ahead**2).sum(axis=-1) + (behind**2).sum(axis=-1)) / (2 * sizes[..., None] ** 2)
    # Kept positive, so that a tangled corner is merely very bad and shows the way out (Escobar et al. 2003).
    area = (area + np.sqrt(area**2 + 1e-6)) / 2
    return (((squares + 0.5 + 0.5 * area**2) / (2 * area)) ** 4).mean(axis=-1)
