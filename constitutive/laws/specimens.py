"""Material points outside any mesh, driven by strain."""

import numpy as np

from constitutive.laws.kernel import advance_packs, kernel_of
from constitutive.laws.law import Law, Moduli
from constitutive.simd.compiled import cached
from constitutive.simd.width import WIDTH

LARGEST_INCREMENT = 1e-3  # longer ones are cut, which keeps the integrator clear of its smallest fraction


@cached
def _strain_packs(
    kernel: int,
    constants: np.ndarray,
    state: np.ndarray,
    strains: np.ndarray,
    repeats: np.ndarray,
    moduli: np.ndarray,
    history: np.ndarray,
) -> None:
    """Apply each of the `strains` so many times. `history` gets the flat state after each, if it has rows."""
    packs, flat = len(state), state.reshape(-1)
    for step in range(len(strains)):
        for _ in range(repeats[step]):
            advance_packs(kernel, constants, state, 0, state.size // packs, strains[step], moduli, packs)
        for at in range(history.shape[1]):
            history[step, at] = flat[at]


def _strain(law: Law, packs: np.ndarray, strains: np.ndarray, repeats: np.ndarray, history: np.ndarray) -> np.ndarray:
    """Changes the `packs`, and returns their (packs, 4, WIDTH) moduli before the last increment."""
    moduli = np.empty((len(packs), len(Moduli._fields), WIDTH))
    _strain_packs(kernel_of(law), np.array(law.constants(), float), packs, strains, repeats, moduli, history)
    return moduli


def to_packs(values: np.ndarray) -> np.ndarray:
    """(..., points, rows) as (..., packs, rows, WIDTH). The last point fills the last pack."""
    padding = [(0, 0)] * (values.ndim - 2) + [(0, -values.shape[-2] % WIDTH), (0, 0)]
    padded = np.pad(values, padding, mode="edge")
    return np.ascontiguousarray(padded.reshape(*values.shape[:-2], -1, WIDTH, values.shape[-1]).swapaxes(-1, -2), float)


def from_packs(packs: np.ndarray, points: int) -> np.ndarray:
    return packs.swapaxes(-1, -2).reshape(*packs.shape[:-3], -1, packs.shape[-2])[..., :points, :]


def strain_points(law: Law, state: np.ndarray, increments: np.ndarray) -> np.ndarray:
    """The (steps, points, rows) states that a (points, rows) state goes through under (steps, points, 4) strain."""
    cuts = np.maximum(np.ceil(np.abs(increments).max(axis=(1, 2)) / LARGEST_INCREMENT), 1).astype(np.int64)
    packs = to_packs(state)
    history = np.empty((len(increments), packs.size))
    _strain(law, packs, to_packs(increments / cuts[:, None, None]), cuts, history)
    return from_packs(history.reshape(-1, *packs.shape), len(state))


def pack_moduli(law: Law, packs: np.ndarray) -> Moduli:
    """The moduli of (packs, rows, WIDTH) states, one flat array each. The states are left as they are."""
    at_rest = np.zeros((1, len(packs), 4, WIDTH))
    found = _strain(law, packs.copy(), at_rest, np.ones(1, np.int64), np.empty((1, 0)))
    return Moduli(*(row.ravel() for row in found.swapaxes(0, 1)))


def moduli(law: Law, state: np.ndarray) -> Moduli:
    """The moduli of (points, rows) states."""
    return Moduli(*(values[: len(state)] for values in pack_moduli(law, to_packs(state))))
