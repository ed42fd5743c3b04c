"""The coarse grid's part in a step of relaxation; `coarse_grid` says what it is for."""

from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import Lanes, load, spread, total
from constitutive.simd.width import WIDTH
from fewave.solver.kernels.access import gather, load_pair, scatter_add, store_pair
from fewave.solver.kernels.banded import solve
from fewave.solver.storage.arrays import Slots

# Rows in `CoarseCorrection.places`: where a slot lies in its cell, from 0 to 1, and whether its x and y may move.
ACROSS, UP, MOVES_X, MOVES_Y, PLACE_SIZE = range(0, 5 * WIDTH, WIDTH)


class CoarseCorrection(NamedTuple):
    """Every `interval` steps, the velocities get gain · P (PᵀKP)⁻¹ Pᵀ r, r being the unbalanced forces."""

    interval: int  # 0 for never
    first: int  # the step of this call that gives the first correction
    gain: float
    corners: np.ndarray  # (cells, 4) coarse nodes, in the order of `bilinear`
    start: np.ndarray  # (cells + 1,) the packs that hold the slots of each cell
    offsets: np.ndarray  # (packs, WIDTH) twice the slot
    places: np.ndarray  # (packs, rows, WIDTH) float32
    factors: np.ndarray  # of PᵀKP
    force: np.ndarray  # Pᵀ r at the last correction
    displacement: np.ndarray  # with which the coarse grid would have balanced it


def _no_correction() -> CoarseCorrection:
    cells = np.zeros((0, 4), np.uint32), np.zeros(1, np.int64)
    slots = np.zeros((0, WIDTH), np.uint32), np.zeros((0, PLACE_SIZE // WIDTH, WIDTH), np.float32)
    return CoarseCorrection(0, 0, 0.0, *cells, *slots, np.zeros((0, 1)), np.zeros(0), np.zeros(0))


NO_CORRECTION = _no_correction()


@inlined
def bilinear(x: Lanes, y: Lanes) -> tuple[Lanes, ...]:
    """The weights of a cell's lower left, upper left, lower right and upper right node."""
    return (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y


@inlined
def is_due(correction: CoarseCorrection, now: int) -> bool:
    return correction.interval > 0 and now % correction.interval == correction.first


@inlined
def _weights(correction: CoarseCorrection, pack: int) -> tuple[tuple[Lanes, ...], Lanes, Lanes]:
    """Those of the cell's nodes, and 1 or 0 for whether x and y move."""
    places, at = correction.places, pack * PLACE_SIZE
    weights = bilinear(load(places, at + ACROSS), load(places, at + UP))
    return weights, load(places, at + MOVES_X), load(places, at + MOVES_Y)


@inlined
def _plus(sums: tuple[Lanes, ...], factor: Lanes, w: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    return sums[0] + factor * w[0], sums[1] + factor * w[1], sums[2] + factor * w[2], sums[3] + factor * w[3]


@inlined
def _restrict(correction: CoarseCorrection, cell: int, forces: np.ndarray) -> None:
    on_x = on_y = (spread(0.0), spread(0.0), spread(0.0), spread(0.0))
    for pack in range(correction.start[cell], correction.start[cell + 1]):
        (x, y), (weights, moves_x, moves_y) = (
            gather(forces, 0, correction.offsets, pack * WIDTH),
            _weights(correction, pack),
        )
        on_x, on_y = _plus(on_x, moves_x * x, weights), _plus(on_y, moves_y * y, weights)
    for corner in range(4):
        sum_x, sum_y = load_pair(correction.force, correction.corners[cell, corner])
        store_pair(
            correction.force,
            correction.corners[cell, corner],
            (sum_x + total(on_x[corner]), sum_y + total(on_y[corner])),
        )


@inlined
def _prolong(correction: CoarseCorrection, cell: int, velocities: np.ndarray) -> None:
    corners, coarse = correction.corners[cell], correction.displacement
    a, b = load_pair(coarse, corners[0]), load_pair(coarse, corners[1])
    c, d = load_pair(coarse, corners[2]), load_pair(coarse, corners[3])
    for pack in range(correction.start[cell], correction.start[cell + 1]):
        w, moves_x, moves_y = _weights(correction, pack)
        x = correction.gain * moves_x * (w[0] * a[0] + w[1] * b[0] + w[2] * c[0] + w[3] * d[0])
        y = correction.gain * moves_y * (w[0] * a[1] + w[1] * b[1] + w[2] * c[1] + w[3] * d[1])
        scatter_add(velocities, 0, correction.offsets, pack * WIDTH, x, y)


@inlined
def correct_on_coarse_grid(correction: CoarseCorrection, slots: Slots) -> None:
    for at in range(len(correction.force)):
        correction.force[at] = 0
    for cell in range(len(correction.corners)):
        _restrict(correction, cell, slots.force)
    for at in range(len(correction.force)):
        correction.displacement[at] = correction.force[at]
    solve(correction.factors, correction.displacement)
    for cell in range(len(correction.corners)):
        _prolong(correction, cell, slots.velocity)
