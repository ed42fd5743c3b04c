"""Finding rows: WIDTH quadrilaterals side by side, whose nodes a kernel can fetch as whole vectors.

The corners 0 of a row's elements form a run of WIDTH nodes, and so do their corners 3. Two runs are the same or share
no node, so that every run can be stored in one piece. Only the connections count, not the shapes or the directions.
"""

import numpy as np

from constitutive.simd.compiled import cached, inlined
from constitutive.simd.width import WIDTH

NONE = -1


def find_rows(cells: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """(rows, WIDTH) elements, each row of one `kind`. Elements of kind NONE join no row."""
    cells, nodes = np.asarray(cells, np.int32), int(cells.max()) + 1
    candidates = np.flatnonzero(kind != NONE).astype(np.int32)

    def neighbour(own: tuple[int, int], theirs: tuple[int, int]) -> np.ndarray:
        """Of each element, the one whose corners `theirs` are its corners `own`. A last entry leads NONE to NONE."""
        with_corner = np.full(nodes, NONE, np.int32)
        with_corner[cells[candidates, theirs[0]]] = candidates
        other = with_corner[cells[:, own[0]]]
        fits = (cells[other, theirs[1]] == cells[:, own[1]]) & (kind != NONE)
        return np.append(np.where(fits, other, NONE), NONE).astype(np.int64)

    right, left = neighbour((1, 2), (0, 3)), neighbour((0, 3), (1, 2))
    above, below = neighbour((3, 2), (0, 1)), neighbour((0, 1), (3, 2))
    rows = np.empty((len(cells) // WIDTH + 1, WIDTH), np.int32)
    place = np.full(nodes, NONE, np.int32)
    return rows[: _grow(cells, kind.astype(np.int32), right, left, above, below, place, rows)]


@inlined
def _can_run(cells: np.ndarray, row: np.ndarray, corner: int, place: np.ndarray) -> bool:
    """Whether the row's nodes at a corner are a run already, or all free."""
    first = place[cells[row[0], corner]]
    if first != NONE and first % WIDTH:
        return False
    for lane in range(WIDTH):
        if place[cells[row[lane], corner]] != (NONE if first == NONE else first + lane):
            return False
        for other in range(lane):
            if cells[row[lane], corner] == cells[row[other], corner]:
                return False
        for other in range(WIDTH):
            if cells[row[lane], corner] == cells[row[other], 3 - corner]:
                return False
    return True


@inlined
def _take_row(
    first: int, row: np.ndarray, cells: np.ndarray, kind: np.ndarray, right: np.ndarray, place: np.ndarray
) -> bool:
    """Fill `row` from the element `first` rightwards, if that makes a row, and strike its elements from `kind`."""
    element = first
    for lane in range(WIDTH):
        if element == NONE or kind[element] == NONE or kind[element] != kind[first]:
            return False
        row[lane], element = element, right[element]
    if not (_can_run(cells, row, 0, place) and _can_run(cells, row, 3, place)):
        return False
    for lane in range(WIDTH):
        kind[row[lane]] = NONE
    return True


@cached
def _grow(
    cells: np.ndarray,
    kind: np.ndarray,
    right: np.ndarray,
    left: np.ndarray,
    above: np.ndarray,
    below: np.ndarray,
    place: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Lay rows like tiles, outwards from each seed, and return their number. `place` numbers the nodes of all runs."""
    count = surrounded = placed = 0
    for seed in range(len(cells)):
        starts = (seed, NONE, NONE, NONE)
        while True:
            for first in starts:
                row = rows[count]
                if _take_row(first, row, cells, kind, right, place):
                    count += 1
                    for corner in (0, 3):
                        if place[cells[first, corner]] == NONE:
                            for lane in range(WIDTH):
                                place[cells[row[lane], corner]] = placed + lane
                            placed += WIDTH
            if surrounded == count:
                break
            first = behind = int(rows[surrounded, 0])
            for _ in range(WIDTH):
                behind = left[behind]
            starts = (above[first], below[first], right[rows[surrounded, WIDTH - 1]], behind)
            surrounded += 1
    return count
