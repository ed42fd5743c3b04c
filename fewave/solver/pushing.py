"""The coarse grid's part in a step of relaxation; `coarse` says what it is for."""

from typing import NamedTuple

import numpy as np

from constitutive.compiled import inlined
from fewave.solver.access import load_pair, store_pair
from fewave.solver.arrays import Slots
from fewave.solver.banded import solve


class Pushes(NamedTuple):
    """Every `interval` steps, the velocities get gain · P (PᵀKP)⁻¹ Pᵀ r, r being the unbalanced forces."""

    interval: int  # 0 for never
    first: int  # the step of this call that gives the first push
    gain: float
    corners: np.ndarray  # (cells, 4) coarse nodes, in the order of `bilinear`
    start: np.ndarray  # (cells + 1,) into the next three
    slot: np.ndarray
    place: np.ndarray  # (entries, 2) in the cell, from 0 to 1
    moves: np.ndarray  # (entries, 2) whether x and y may
    factors: np.ndarray  # of PᵀKP
    force: np.ndarray  # Pᵀ r at the last push
    displacement: np.ndarray  # with which the coarse grid would have balanced it


def _no_pushes() -> Pushes:
    cells = np.zeros((0, 4), np.uint32), np.zeros(1, np.uint32)
    slots = np.zeros(0, np.uint32), np.zeros((0, 2), np.float32), np.zeros((0, 2), bool)
    return Pushes(0, 0, 0.0, *cells, *slots, np.zeros((0, 1)), np.zeros(0), np.zeros(0))


NO_PUSHES = _no_pushes()


@inlined
def bilinear(across: float, up: float) -> tuple[float, float, float, float]:
    """The weights of a cell's lower left, upper left, lower right and upper right node."""
    x, y = np.float64(across), np.float64(up)
    return (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y


@inlined
def is_due(pushes: Pushes, now: int) -> bool:
    return pushes.interval > 0 and now % pushes.interval == pushes.first


@inlined
def _restrict(pushes: Pushes, cell: int, forces: np.ndarray) -> None:
    on_x = on_y = (0.0, 0.0, 0.0, 0.0)
    for entry in range(pushes.start[cell], pushes.start[cell + 1]):
        (x, y), weights = (
            load_pair(forces, pushes.slot[entry]),
            bilinear(pushes.place[entry, 0], pushes.place[entry, 1]),
        )
        on_x = _plus(on_x, x if pushes.moves[entry, 0] else 0.0, weights)
        on_y = _plus(on_y, y if pushes.moves[entry, 1] else 0.0, weights)
    for corner in range(4):
        x, y = load_pair(pushes.force, pushes.corners[cell, corner])
        store_pair(pushes.force, pushes.corners[cell, corner], (x + on_x[corner], y + on_y[corner]))


@inlined
def _plus(sums: tuple[float, ...], factor: float, w: tuple[float, ...]) -> tuple[float, float, float, float]:
    return sums[0] + factor * w[0], sums[1] + factor * w[1], sums[2] + factor * w[2], sums[3] + factor * w[3]


@inlined
def _prolong(pushes: Pushes, cell: int, velocities: np.ndarray) -> None:
    corners, coarse = pushes.corners[cell], pushes.displacement
    a, b = load_pair(coarse, corners[0]), load_pair(coarse, corners[1])
    c, d = load_pair(coarse, corners[2]), load_pair(coarse, corners[3])
    for entry in range(pushes.start[cell], pushes.start[cell + 1]):
        (x, y), w = load_pair(velocities, pushes.slot[entry]), bilinear(pushes.place[entry, 0], pushes.place[entry, 1])
        along_x = pushes.gain * (w[0] * a[0] + w[1] * b[0] + w[2] * c[0] + w[3] * d[0])
        along_y = pushes.gain * (w[0] * a[1] + w[1] * b[1] + w[2] * c[1] + w[3] * d[1])
        after = x + (along_x if pushes.moves[entry, 0] else 0.0), y + (along_y if pushes.moves[entry, 1] else 0.0)
        store_pair(velocities, pushes.slot[entry], after)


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
