import numpy as np
import pytest
from numba import njit

from constitutive.laws.specimens import from_packs, to_packs
from constitutive.simd.elementary import exp_up_to_one, two_powers
from constitutive.simd.lanes import any_of, load, maximum, minimum, sqrt, store, total, where
from constitutive.simd.tensor import determinant, dot, has_positive_part, load_tensor, positive_part, store_tensor
from constitutive.simd.width import CACHE_LINE, WIDTH, aligned_zeros


@njit
def functions(x, out):
    for at in range(0, len(x), WIDTH):
        value = load(x, at)
        store(out[0], at, exp_up_to_one(value))
        store(out[1], at, two_powers(value, 0.3, 2.0, 3.0)[0] * two_powers(3.0, 2.0, value, -0.1)[1])
        store(out[2], at, where((value > 1) & ~(value >= 4.0), sqrt(value), 2 - abs(-value) / 4))
        store(out[3], at, minimum(maximum(value, -1.0), 1.0))
        store(out[4], at, total(value))
        store(out[5], at, 1.0 if any_of(value < 0.0) else 0.0)


@njit
def tensor_functions(packs, parts, scalars):
    for pack in range(len(packs)):
        tensor = load_tensor(packs[pack], 0)
        store_tensor(parts[pack], 0, positive_part(tensor))
        store(scalars[pack], 0, where(has_positive_part(tensor), 1.0, 0.0))
        store(scalars[pack], WIDTH, determinant(tensor))
        store(scalars[pack], 2 * WIDTH, dot(tensor, tensor))


def on_lanes(x):
    out = np.empty((6, len(x)))
    functions(x, out)
    return out


def test_exp_meets_numpy():
    x = np.linspace(0, 1, 8000)
    assert np.abs(on_lanes(x)[0] / np.exp(x) - 1).max() < 1e-6


def test_power_meets_numpy():
    x = np.concatenate([np.geomspace(1e-12, 1e12, 8000), np.linspace(0.5, 2, 8000)])
    assert np.abs(on_lanes(x)[1] / x**0.2 - 1).max() < 3e-6


def test_arithmetic_masks_and_reductions_meet_numpy():
    x = np.random.default_rng(0).normal(3, 2, 20 * WIDTH)
    x[5] = np.nan
    _, _, chosen, clipped, sums, any_negative = on_lanes(x)
    np.testing.assert_allclose(chosen, np.where((x > 1) & (x < 4), np.sqrt(np.abs(x)), 2 - np.abs(x) / 4))
    np.testing.assert_array_equal(clipped, np.clip(x, -1, 1))
    np.testing.assert_allclose(sums[::WIDTH], x.reshape(-1, WIDTH).sum(axis=1))
    np.testing.assert_array_equal(any_negative[::WIDTH], (x < 0).reshape(-1, WIDTH).any(axis=1))


def matrices(tensors):
    xx, yy, zz, xy = tensors.T
    return np.moveaxis([[xx, xy, 0 * xx], [xy, yy, 0 * xx], [0 * xx, 0 * xx, zz]], -1, 0)


def test_tensor_functions_meet_numpys_eigenvalues():
    special = [(0, 0, 0, 0), (1, 1, 1, 0), (-1, -1, -1, 0), (0, 0, 0, 1), (0, -1, 0, 0)]
    tensors = np.concatenate([np.random.default_rng(1).normal(size=(500, 4)), special])
    packs = to_packs(tensors)
    parts, scalars = np.empty_like(packs), np.empty((len(packs), 3, WIDTH))
    tensor_functions(packs, parts, scalars)
    values, axes = np.linalg.eigh(matrices(tensors))
    expected = (axes * np.maximum(values, 0)[:, None]) @ axes.swapaxes(1, 2)
    assert matrices(from_packs(parts, len(tensors))) == pytest.approx(expected, abs=1e-14)
    invariants = np.column_stack([values.max(axis=1) > 0, values.prod(axis=1), (values**2).sum(axis=1)])
    assert from_packs(scalars, len(tensors)) == pytest.approx(invariants)


def test_aligned_zeros_start_on_a_cache_line():
    assert all(aligned_zeros((size, 3)).ctypes.data % CACHE_LINE == 0 for size in range(1, 20))
