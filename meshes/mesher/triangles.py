"""Parting triangles from each other and from the faces: in clusters they lock when undrained."""

from collections.abc import Iterator

import numpy as np

from ..boundary import edge_keys
from ..mesh import Ints
from .draft import Draft, distortion, least_sine
from .stations import Plan

Cell = tuple[int, ...]


def _edges(cell: Cell) -> Iterator[tuple[int, int]]:
    return zip(cell, cell[1:] + cell[:1], strict=True)


def _padded(cells: list[Cell]) -> Ints:
    return np.array([cell + cell[-1:] * (4 - len(cell)) for cell in cells], dtype=int).reshape(-1, 4)


def part_triangles(draft: Draft, plan: Plan) -> None:
    """Join neighbouring triangles into a quadrilateral, or move one a cell away; likewise move them off the faces."""
    triangles = draft.cells[draft.cells[:, 2] == draft.cells[:, 3], :3]
    keys = edge_keys(triangles, np.roll(triangles, -1, axis=1))
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    on_faces = [node for node, lines in draft.lines.items() if min(lines) < 0]
    suspect = (counts[which].reshape(-1, 3) > 1).any(axis=1) | np.isin(triangles, [*draft.disturbed, *on_faces]).any(
        axis=1
    )
    if not suspect.any():
        return
    near = draft.touching(draft.cells[draft.touching(triangles[suspect])])
    patch = _Patch(draft, plan, [tuple(dict.fromkeys(cell)) for cell in draft.cells[near].tolist()])
    for repair in (patch.join, patch.shift, patch.join):
        for cell in sorted({cell for cell in patch.owner.values() if len(cell) == 3}):
            if patch.owner.get(cell[:2]) == cell:
                repair(cell)
    draft.cells = np.vstack([draft.cells[~near], _padded(sorted(set(patch.owner.values())))])


class _Patch:
    """Cells as tuples of three or four nodes, found by their directed edges."""

    def __init__(self, draft: Draft, plan: Plan, cells: list[Cell]) -> None:
        self.draft, self.plan = draft, plan
        self.owner: dict[Cell, Cell] = {edge: cell for cell in cells for edge in _edges(cell)}

    def _replace(self, old: list[Cell], new: list[Cell]) -> None:
        for cell in old:
            for edge in _edges(cell):
                del self.owner[edge]
        self.owner.update({edge: cell for cell in new for edge in _edges(cell)})
        self.draft.disturbed.update(*new)

    def _unions(self, triangle: Cell, corners: int) -> Iterator[tuple[Cell, Cell]]:
        """Each neighbour with that many corners that lies behind no drawn line, and the ring round both cells."""
        for k, (a, b) in enumerate(_edges(triangle)):
            other = self.owner.get((b, a), ())
            if len(other) == corners and not self.draft.lines_along(a, b):
                start = other.index(a)
                yield other, (*other[start:], *other[:start], triangle[k - 1])

    def _badness(self, cells: list[Cell]) -> float:
        corners = self.draft.nodes[_padded(cells)]
        if least_sine(corners).min() < 0.15:
            return np.inf
        return float(distortion(corners, self.plan.sizing.eased(corners.mean(axis=1))).max())

    def _is_misplaced(self, triangle: Cell, ignoring: Cell = ()) -> bool:
        """Whether a triangle has an edge on another triangle or on a face."""
        for a, b in _edges(triangle):
            other = self.owner.get((b, a), ())
            if (len(other) == 3 and other != ignoring) or min(self.draft.lines_along(a, b), default=0) < 0:
                return True
        return False

    def _choose(self, options: list[tuple[list[Cell], list[Cell]]]) -> None:
        """Make the best of some replacements (old, new), unless it gives much worse cells."""
        rated = [(self._badness(new), old, new) for old, new in options]
        if rated and (best := min(rated))[0] < np.inf and best[0] < max(60, 2 * self._badness(best[1])):
            self._replace(best[1], best[2])

    def join(self, triangle: Cell) -> None:
        self._choose([([triangle, other], [ring]) for other, ring in self._unions(triangle, 3)])

    def shift(self, triangle: Cell) -> None:
        """Cut the pentagon of the triangle and a quadrilateral beside it in another way."""
        if not self._is_misplaced(triangle):
            return
        options = []
        for other, ring in self._unions(triangle, 4):
            for k in range(5):
                turned = ring[k:] + ring[:k]
                if turned[1] != ring[4] and not self._is_misplaced(turned[:3], ignoring=triangle):
                    options.append(([triangle, other], [turned[:3], (*turned[2:], turned[0])]))
        self._choose(options)
