"""A mesh under repair, with what ties its nodes to the drawn lines."""

from dataclasses import dataclass, field

import numpy as np

from ..mesh import Flags, Floats, Ints, corner_sides, cross, least_sine, length


@dataclass
class Draft:
    """`lines` gives the guides (from 0) and faces (negative) through a node.

    `landmarks` are the nodes at the drawing's corners and on the sides, `pinned` adds those fitted to a face, and
    `disturbed` are those whose cells have been changed.
    """

    nodes: Floats
    cells: Ints
    lines: dict[int, set[int]]
    landmarks: set[int] = field(default_factory=set)
    pinned: set[int] = field(default_factory=set)
    disturbed: set[int] = field(default_factory=set)

    def lines_along(self, a: int, b: int) -> set[int]:
        """The lines on which both nodes lie."""
        return self.lines.get(a, set()) & self.lines.get(b, set())

    def try_move(self, node: int, target: Floats) -> bool:
        """Move a node, unless it is pinned or a cell would become tangled."""
        around = self.cells[(self.cells == node).any(axis=1)]
        corners = self.nodes[around]
        before = least_sine(corners)
        corners[around == node] = target
        gaps = length(corners[around != node] - target)
        if (
            node in self.pinned
            or gaps.min() < 0.01 * gaps.max()
            or (least_sine(corners) < np.minimum(0.1, before / 2)).any()
        ):
            return False
        self.nodes[node] = target
        self.disturbed.add(node)
        return True

    def touching(self, nodes: Ints) -> Flags:
        """Which cells have one of the nodes."""
        chosen = np.zeros(len(self.nodes), dtype=bool)
        chosen[nodes] = True
        return np.asarray(chosen[self.cells].any(axis=1))


def height(corners: Floats) -> Floats:
    """Each cell's height as `Mesh.heights` defines it."""
    edges = length(corners[..., [1, 2, 3, 0], :] - corners)
    area = cross(corners[..., 2, :] - corners[..., 0, :], corners[..., 3, :] - corners[..., 1, :]) / 2
    return area * (1 + (edges[..., 2] == 0)) / edges.max(axis=-1)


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
