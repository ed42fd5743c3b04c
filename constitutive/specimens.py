"""Material points outside any mesh, driven by strain."""

import numpy as np

from constitutive.compiled import cached
from constitutive.lanes import store
from constitutive.law import Law, Moduli
from constitutive.registry import advance, constants_of, kind_of
from constitutive.tensor import load_tensor
from constitutive.width import WIDTH

LARGEST_INCREMENT = 1e-3  # longer ones are cut, which keeps the integrator clear of its smallest fraction


@cached
def _strain_packs(
    kind: int, constants: np.ndarray, state: np.ndarray, strains: np.ndarray, cuts: np.ndarray, out: np.ndarray
) -> None:
    """Apply strains[step, pack] in cuts[step] equal parts. out[step, pack] gets the three moduli, then the state."""
    packs, rows, _ = state.shape
    for step in range(len(strains)):
        for pack in range(packs):
            record = step * packs + pack
            strain = (1 / cuts[step]) * load_tensor(strains, record * 4 * WIDTH)
            at = record * out.shape[2] * WIDTH
            for _ in range(cuts[step]):
                moduli = advance(kind, constants, state, pack * rows * WIDTH, strain)
                store(out, at, moduli.shear)
                store(out, at + WIDTH, moduli.constrained)
                store(out, at + 2 * WIDTH, moduli.largest)
            for row in range(out.shape[2] - 3):
                for lane in range(WIDTH):
                    out[step, pack, 3 + row, lane] = state[pack, row, lane]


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
    out = np.empty((len(increments), len(packs), 3 + law.rows, WIDTH))
    _strain_packs(kind_of(law), constants_of(law), packs, to_packs(increments), cuts, out)
    return from_packs(out[:, :, 3:], len(state))


def pack_moduli(law: Law, packs: np.ndarray) -> Moduli:
    """The moduli of (packs, rows, WIDTH) states, one flat array each. The states are left as they are."""
    out = np.empty((1, len(packs), 3, WIDTH))
    at_rest = np.zeros((1, len(packs), 4, WIDTH))
    _strain_packs(kind_of(law), constants_of(law), packs.copy(), at_rest, np.ones(1, np.int64), out)
    return Moduli(*(row.ravel() for row in out[0].swapaxes(0, 1)))


def moduli(law: Law, state: np.ndarray) -> Moduli:
    """The moduli of (points, rows) states."""
    return Moduli(*(values[: len(state)] for values in pack_moduli(law, to_packs(state))))
