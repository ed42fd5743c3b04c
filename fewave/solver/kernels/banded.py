"""Cholesky's method for a band matrix, whose entry (column + k, column) stands in band[column, k].

LAPACK's version cannot be called from within the time loop, and its threads would compete with those of the loop.
"""

import numpy as np

from constitutive.simd.compiled import cached, inlined
from constitutive.simd.lanes import load, spread, store, total
from constitutive.simd.width import WIDTH


def new_band(size: int, reach: int) -> np.ndarray:
    """For entries up to `reach` below the diagonal. Beside the diagonal, each row holds whole vectors."""
    return np.zeros((size, 1 + reach + -reach % WIDTH))


def new_vector(band: np.ndarray) -> np.ndarray:
    """With room for `solve` to run past the end."""
    return np.zeros(sum(band.shape))


@cached
def factorise(band: np.ndarray) -> None:
    """Replace a positive definite matrix by L and D of L D Lᵀ."""
    size, width = band.shape
    for column in range(size):
        for k in range(1, min(width, size - column)):
            ratio, source, target = band[column, k] / band[column, 0], band[column, k:], band[column + k]
            for below in range(width - k):
                target[below] -= ratio * source[below]
            band[column, k] = ratio


@inlined
def solve(factors: np.ndarray, x: np.ndarray) -> None:
    """Replace a right-hand side by the solution."""
    size, width = factors.shape
    for column in range(size):
        known = x[column]
        for k in range(1, width, WIDTH):
            store(x, column + k, load(x, column + k) - known * load(factors, column * width + k))
    for column in range(size - 1, -1, -1):
        below = spread(0.0)
        for k in range(1, width, WIDTH):
            below += load(x, column + k) * load(factors, column * width + k)
        x[column] = x[column] / factors[column, 0] - total(below)
