"""A coarse grid that carries a static load through the ground in a few steps, where waves would need thousands.

Relaxation is free to choose its inertia. Beside the nodes' own motion, the ground gets a second one that is bilinear
on a coarse rectangular grid, u = P y, and whose mass is its own stiffness PᵀKP over a squared frequency. Every smooth
shape then swings at that one frequency, however deep the ground is. This is the additive two-level preconditioner,
used as a mass matrix. It changes the way to equilibrium, and not the equations of it.
"""

from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import cached, inlined
from constitutive.simd.width import WIDTH
from fewave.solver.grid import Grid
from fewave.solver.kernels.banded import factorise, new_band, new_vector
from fewave.solver.kernels.coarse_correction import (
    ACROSS,
    MOVES_X,
    MOVES_Y,
    NO_CORRECTION,
    PLACE_SIZE,
    UP,
    CoarseCorrection,
    bilinear,
)
from fewave.solver.storage.body import Body

CELLS_PER_ROOT = 5.0  # coarse cells over the root of the number of elements: solving for them then costs under a step
FEWEST_ACROSS = 4.0  # elements across a coarse cell
LEAST_STIFFNESS = 1e-10  # of a coarse node, against the stiffest
STALE = 0.3  # change of an element's stiffness from which it is assembled anew
X, Y, MODE = range(3)
MOST_NODES = 16  # of the coarse grid that move one element


class Interpolation(NamedTuple):
    """P: where each node lies in the coarse grid."""

    corners: np.ndarray  # (cells, 4) coarse nodes, in the order of `bilinear`
    cell: np.ndarray
    place: np.ndarray  # (nodes, 2) in the cell, from 0 to 1
    free: np.ndarray  # (nodes, 2) whether x and y are


class Springs(NamedTuple):
    """The elements' stiffness: Lamé's constants times the area, and that of the hourglass modes."""

    first: np.ndarray
    shear: np.ndarray
    hourglass: np.ndarray


@inlined
def _coarse_shapes(
    P: Interpolation, corners: np.ndarray, gradients: np.ndarray, nodes: np.ndarray, shapes: np.ndarray
) -> int:
    """Find the coarse `nodes` that move an element, and count them.

    shapes[node, axis] gets the gradient and the hourglass mode that a unit motion of the node along the axis gives.
    """
    count = 0
    for corner in range(4):
        own, sign, mode = corners[corner], 1 - 2 * (corner // 2), 1 - 2 * (corner % 2)
        for which, weight in enumerate(bilinear(np.float64(P.place[own, X]), np.float64(P.place[own, Y]))):
            node, at = P.corners[P.cell[own], which], 0
            while at < count and nodes[at] != node:
                at += 1
            if at == count:
                nodes[at], count = node, count + 1
                for axis in range(2):
                    shapes[at, axis, X] = shapes[at, axis, Y] = shapes[at, axis, MODE] = 0
            for axis in range(2):
                share = weight * P.free[own, axis]
                shapes[at, axis, X] += share * sign * gradients[corner % 2, X]
                shapes[at, axis, Y] += share * sign * gradients[corner % 2, Y]
                shapes[at, axis, MODE] += share * mode
    return count


@cached
def _assemble(
    P: Interpolation,
    cells: np.ndarray,
    gradients: np.ndarray,
    elements: np.ndarray,
    springs: Springs,
    band: np.ndarray,
) -> None:
    """Add PᵀKP of some elements to the lower band of a matrix."""
    nodes, shapes = np.empty(MOST_NODES, np.int64), np.empty((MOST_NODES, 2, 3))
    for number, element in enumerate(elements):
        first, shear, hourglass = springs.first[number], springs.shear[number], springs.hourglass[number]
        count = _coarse_shapes(P, cells[element], gradients[element], nodes, shapes)
        for a in range(count):
            for b in range(count):
                if nodes[a] < nodes[b]:
                    continue
                for i in range(2):
                    for j in range(2):
                        value = first * shapes[a, i, i] * shapes[b, j, j] + shear * shapes[a, i, j] * shapes[b, j, i]
                        if i == j:
                            value += shear * (shapes[a, i, X] * shapes[b, i, X] + shapes[a, i, Y] * shapes[b, i, Y])
                            value += hourglass * shapes[a, i, MODE] * shapes[b, i, MODE]
                        row, column = 2 * nodes[a] + i, 2 * nodes[b] + j
                        if row >= column:
                            band[column, row - column] += value


def load_kernels() -> None:
    """Compile them, or read them from the cache, ahead of the work."""
    P = Interpolation(
        NO_CORRECTION.corners, np.zeros(0, np.int32), np.zeros((0, 2), np.float32), np.zeros((0, 2), bool)
    )
    cells, gradients = np.zeros((0, 4), np.int32), np.zeros((0, 2, 2), np.float32)
    _assemble(P, cells, gradients, np.zeros(0, int), Springs(*np.zeros((3, 0))), NO_CORRECTION.factors)
    factorise(NO_CORRECTION.factors)


def _cell_size(body: Body) -> float:
    areas = body.areas[~body.in_column]
    return float(np.sqrt(areas.sum() / min(CELLS_PER_ROOT * np.sqrt(len(areas)), len(areas) / FEWEST_ACROSS**2)))


def _interpolation(body: Body, held: np.ndarray) -> Interpolation:
    """Each column of the body has a vertical of the grid to itself. Coarse nodes are numbered upwards first."""
    points, size = body.points[body.owner], _cell_size(body)
    in_column = np.zeros(len(points), bool)
    in_column[body.cells[body.in_column]] = True
    strip, place = np.zeros(len(points), np.int32), np.zeros(points.shape, np.float32)
    layer, place[:, Y], layers = _divided(points[:, Y], size)
    strip[~in_column], place[~in_column, X], strips = _divided(points[~in_column, X], size)
    columns, column = np.unique(points[in_column, X], return_inverse=True)
    strip[in_column] = strips + column

    verticals, own_verticals = np.arange(strips + 1), strips + 1 + np.arange(len(columns))
    if (body.owner != np.arange(len(points)))[~in_column].any():  # tied sides: fold the ring, to keep the band narrow
        verticals = np.minimum(2 * verticals, 2 * (strips - verticals) + 1)
    left, right = np.append(verticals[:-1], own_verticals), np.append(verticals[1:], own_verticals)
    lowest = (layers + 1) * np.column_stack([left, left, right, right]) + [0, 1, 0, 1]
    corners = (lowest[:, None] + np.arange(layers)[:, None]).reshape(-1, 4)
    return Interpolation(corners.astype(np.uint32), strip * layers + layer, place, ~held[body.owner])


def _slots_by_cell(P: Interpolation, node_of_slot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first pack of each cell, the (packs, WIDTH) slots, and which of them do more than fill a pack."""
    slots = np.flatnonzero(node_of_slot >= 0).astype(np.uint32)
    cell = P.cell[node_of_slot[slots]]
    counts = np.bincount(cell, minlength=len(P.corners))
    start = np.cumsum([0, *-(-counts // WIDTH)], dtype=np.int64)
    is_real = np.repeat(np.tile([True, False], len(counts)), np.column_stack([counts, -counts % WIDTH]).ravel())
    sorted_slots = slots[np.argsort(cell, kind="stable")]
    return start, sorted_slots[np.cumsum(is_real) - 1].reshape(-1, WIDTH), is_real.reshape(-1, WIDTH)


class CoarseGrid:
    """`held` tells, for each node, whether x and y are."""

    def __init__(self, grid: Grid, held: np.ndarray) -> None:
        self._body, self._P = body, P = grid.body, _interpolation(grid.body, held)
        cells = [P.cell[corner] for corner in body.cells.T]
        self._size, self._cell_of_element = _cell_size(body), cells[0]
        highest, lowest = P.corners.max(axis=1), P.corners.min(axis=1)
        reach = np.max([highest[cell] for cell in cells], axis=0) - np.min([lowest[cell] for cell in cells], axis=0)
        self._band = new_band(2 * (int(highest.max()) + 1), 2 * int(reach.max()) + 1)
        self._springs = np.zeros((len(Springs._fields), len(body.cells)), np.float32)

        start, slots, self._is_real = _slots_by_cell(P, grid.layout.node_of_slot)
        self._nodes = body.owner[grid.layout.node_of_slot[slots]]
        places = np.zeros((len(slots), PLACE_SIZE // WIDTH, WIDTH), np.float32)
        places[:, ACROSS // WIDTH], places[:, UP // WIDTH] = P.place[self._nodes, X], P.place[self._nodes, Y]
        room = np.empty_like(self._band), new_vector(self._band), new_vector(self._band)
        self.correction = CoarseCorrection(0, 0, 0.0, P.corners, start, 2 * slots, places, *room)

    def longest_crossing(self, slowness: np.ndarray) -> float:
        """The time that a wave takes through the slowest cell. Elements without slowness are not there."""
        cell, areas = self._cell_of_element, (slowness > 0) * self._body.areas
        return self._size * float((np.bincount(cell, areas * slowness) / (np.bincount(cell, areas) + 1e-300)).max())

    def let_move(self, moves: np.ndarray) -> None:
        """(nodes, 2): whether the correction moves x and y of each owner."""
        for axis, at in enumerate((MOVES_X, MOVES_Y)):
            self.correction.places[:, at // WIDTH] = moves[:, axis][self._nodes] & self._is_real

    def set_stiffness(self, springs: Springs) -> None:
        """Elements whose springs have hardly changed keep their earlier ones."""
        body, known, factors = self._body, Springs(*self._springs), self.correction.factors
        stiffness, earlier = springs.first + springs.shear, known.first + known.shear
        changed = np.flatnonzero(abs(stiffness - earlier) > STALE * np.minimum(stiffness, earlier))
        new = np.array([each[changed] for each in springs], np.float32)
        change = Springs(
            *(np.subtract(now, before[changed], dtype=float) for now, before in zip(new, known, strict=True))
        )
        _assemble(self._P, body.cells, body.gradients, changed, change, self._band)
        self._springs[:, changed] = new
        factors[:] = self._band
        factors[:, 0] += LEAST_STIFFNESS * factors[:, 0].max()  # for coarse nodes in the air
        factorise(factors)


def _divided(values: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray, int]:
    """For equal cells of about this size: each value's cell, its place in it, and the number of cells."""
    cells = max(round(np.ptp(values) / size), 1)
    place = (values - values.min()) * (cells / np.ptp(values))
    cell = np.minimum(place.astype(np.int32), cells - 1)
    return cell, (place - cell).astype(np.float32), cells
