"""Implicit pore water in the few small saturated cells that would otherwise set the time step for all.

Their water stiffness K = GᵀG acts at the weighted time of Newmark's method with β = THETA, the rest of the ground by
central differences (Hughes & Liu 1978): (M + THETA Δt² K) Δv = Δt f. For THETA ≥ 1/4, K no longer limits the step.
The scheme stays of second order, conserves momentum and dissipates nothing. By Woodbury's identity it is the explicit
step Δv* followed by a correction:

    (1/(THETA Δt²) + G M⁻¹ Gᵀ) q = G Δv*,      Δv = Δv* − M⁻¹ Gᵀ q.

With corrected mass, M⁻¹ is that of both sweeps, M_L⁻¹ + M_L⁻¹ C M_L⁻¹.
"""

from typing import NamedTuple

import numpy as np

from constitutive.simd.compiled import inlined

THETA = 0.27


class Rows(NamedTuple):
    """A sparse matrix, row by row."""

    start: np.ndarray
    column: np.ndarray
    value: np.ndarray


class Implicit(NamedTuple):
    stages: np.ndarray  # bounds of the rows that are solved together, one stage after the other
    gather: Rows  # G, on the flat slot velocities
    lower: Rows  # of the factors L D Lᵀ, without the diagonal
    inverse_pivots: np.ndarray
    scatter: Rows  # G M⁻¹, to every slot of a node
    compliance: float  # 1/(THETA Δt²)
    rates: np.ndarray  # G v after the last step
    work: np.ndarray
    velocity: np.ndarray  # a flat view of the slots' velocities


def all_explicit() -> Implicit:
    nothing = Rows(np.zeros(1, np.uint32), np.zeros(0, np.uint32), np.zeros(0))
    return Implicit(np.zeros(1, np.int64), nothing, nothing, np.zeros(0), nothing, 0.0, *np.zeros((3, 0)))


@inlined
def _row_times(rows: Rows, row: int, vector: np.ndarray) -> float:
    product = 0.0
    for entry in range(rows.start[row], rows.start[row + 1]):
        product += rows.value[entry] * vector[rows.column[entry]]
    return product


@inlined
def _subtract_row(rows: Rows, row: int, factor: float, vector: np.ndarray) -> None:
    for entry in range(rows.start[row], rows.start[row + 1]):
        vector[rows.column[entry]] -= factor * rows.value[entry]


@inlined
def correct_velocities(implicit: Implicit) -> None:
    velocity, q = implicit.velocity, implicit.work
    for stage in range(len(implicit.stages) - 1):
        first, last = implicit.stages[stage], implicit.stages[stage + 1]
        for row in range(first, last):
            q[row] = (
                _row_times(implicit.gather, row, velocity) - implicit.rates[row] - _row_times(implicit.lower, row, q)
            )
        for row in range(first, last):
            q[row] *= implicit.inverse_pivots[row]
        for row in range(last - 1, first - 1, -1):
            _subtract_row(implicit.lower, row, q[row], q)
            _subtract_row(implicit.scatter, row, q[row], velocity)
            implicit.rates[row] += implicit.compliance * q[row]
