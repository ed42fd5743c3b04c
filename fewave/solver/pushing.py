"""The coarse grid's part in a step of relaxation; `coarse` says what it is for."""

from typing import NamedTuple

import numpy as np

from constitutive.compiled import inlined
from constitutive.lanes import Lanes, load, spread, total
from constitutive.width import WIDTH
from fewave.solver.access import gather, load_pair, scatter_add, store_pair
from fewave.solver.arrays import Slots
from fewave.solver.banded import solve

# Rows in `Pushes.places`: where a slot lies in its cell, from 0 to 1, and whether its x and y may move.
ACROSS, UP, MOVES_X, MOVES_Y, PLACE_SIZE = range(0, 5 * WIDTH, WIDTH)


class Pushes(NamedTuple):
    """Every `interval` steps, the velocities get gain · P (PᵀKP)⁻¹ Pᵀ r, r being the unbalanced forces."""

    interval: int  # 0 for never
    first: int  # the step of this call that gives the first push
    gain: float
    corners: np.ndarray  # (cells, 4) coarse nodes, in the order of `bilinear`
    start: np.ndarray  # (cells + 1,) the packs that hold the slots of each cell
    offsets: np.ndarray  # (packs, WIDTH) twice the slot
    places: np.ndarray  # (packs, rows, WIDTH) float32
    factors: np.ndarray  # of PᵀKP
    force: np.ndarray  # Pᵀ r at the last push
    displacement: np.ndarray  # with which the coarse grid would have balanced it


def _no_pushes() -> Pushes:
    cells = np.zeros((0, 4), np.uint32), np.zeros(1, np.int64)
    slots = np.zeros((0, WIDTH), np.uint32), np.zeros((0, PLACE_SIZE // WIDTH, WIDTH), np.float32)
    return Pushes(0, 0, 0.0, *cells, *slots, np.zeros((0, 1)), np.zeros(0), np.zeros(0))


NO_PUSHES = _no_pushes()


@inlined
def bilinear(x: Lanes, y: Lanes) -> tuple[Lanes, ...]:
    """The weights of a cell's lower left, upper left, lower right and upper right node."""
    return (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y


@inlined
def is_due(pushes: Pushes, now: int) -> bool:
    return pushes.interval > 0 and now % pushes.interval == pushes.first


@inlined
def _weights(pushes: Pushes, pack: int) -> tuple[tuple[Lanes, ...], Lanes, Lanes]:
    """Those of the cell's nodes, and 1 or 0 for whether x and y move."""
    places, at = pushes.places, pack * PLACE_SIZE
    weights = bilinear(load(places, at + ACROSS), load(places, at + UP))
    return weights, load(places, at + MOVES_X), load(places, at + MOVES_Y)


@inlined
def _plus(sums: tuple[Lanes, ...], factor: Lanes, w: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    return sums[0] + factor * w[0], sums[1] + factor * w[1], sums[2] + factor * w[2], sums[3] + factor * w[3]


@inlined
def _restrict(pushes: Pushes, cell: int, forces: np.ndarray) -> None:
    on_x = on_y = (spread(0.0), spread(0.0), spread(0.0), spread(0.0))
    for pack in range(pushes.start[cell], pushes.start[cell + 1]):
        (x, y), (weights, moves_x, moves_y) = gather(forces, 0, pushes.offsets, pack * WIDTH), _weights(pushes, pack)
        on_x, on_y = _plus(on_x, moves_x * x, weights), _plus(on_y, moves_y * y, weights)
    for corner in range(4):
        sum_x, sum_y = load_pair(pushes.force, pushes.corners[cell, corner])
        store_pair(
            pushes.force, pushes.corners[cell, corner], (sum_x + total(on_x[corner]), sum_y + total(on_y[corner]))
        )


@inlined
def _prolong(pushes: Pushes, cell: int, velocities: np.ndarray) -> None:
    corners, coarse = pushes.corners[cell], pushes.displacement
    a, b = load_pair(coarse, corners[0]), load_pair(coarse, corners[1])
    c, d = load_pair(coarse, corners[2]), load_pair(coarse, corners[3])
    for pack in range(pushes.start[cell], pushes.start[cell + 1]):
        w, moves_x, moves_y = _weights(pushes, pack)
        x = pushes.gain * moves_x * (w[0] * a[0] + w[1] * b[0] + w[2] * c[0] + w[3] * d[0])
        y = pushes.gain * moves_y * (w[0] * a[1] + w[1] * b[1] + w[2] * c[1] + w[3] * d[1])
        scatter_add(velocities, 0, pushes.offsets, pack * WIDTH, x, y)


@inlined
def push(pushes: Pushes, slots: Slots) -> None:
    for at in range(len(pushes.force)):
        pushes.force[at] = 0
    for cell in range(len(pushes.corners)):
        _restrict(pushes, cell, slots.force)
    for at in range(len(pushes.force)):
        pushes.displacement[at] = pushes.force[at]
    solve(pushes.factors, pushes.displacement)
    for cell in range(len(pushes.corners)):
        _prolong(pushes, cell, slots.velocity)
