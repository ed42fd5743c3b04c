import math
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import nnls

import fewave
from constitutive import MohrCoulomb, Points
from constitutive.laws.specimens import strain_points

E, NU = 5e8, 0.3
UNIT = np.array([1.0, 1.0, 1.0, 0.0])
SOILS = [
    {"cohesion": 1e4, "friction_angle": 30},
    {"cohesion": 1e4, "friction_angle": 35, "dilation_angle": 35, "tensile_strength": 5e3},
    {"cohesion": 2e4, "friction_angle": 25, "dilation_angle": 10, "tensile_strength": 1e9},
    {"friction_angle": 40, "dilation_angle": 5},
    {"su": 3e4},
    {"su": 3e4, "tensile_strength": 1e9},
]


def matrices(tensors):
    xx, yy, zz, xy = tensors.T
    return np.moveaxis(np.array([[xx, xy, 0 * xx], [xy, yy, 0 * xx], [0 * xx, 0 * xx, zz]]), -1, 0)


def flow_number(angle):
    return math.tan(math.radians(45 + angle / 2)) ** 2


@pytest.mark.parametrize("keys", SOILS)
def test_any_trial_returns_within_all_nine_planes_by_a_flow_along_those_that_it_touches(keys):
    """Koiter's conditions, which have one solution: so the return is exact on faces, edges and corners."""
    law, random = MohrCoulomb(E=E, nu=NU, **keys), np.random.default_rng(0)
    strain = random.uniform(-4e-4, 4e-4, (600, 4)) + random.uniform(-3e-4, 3e-4, (600, 1)) * UNIT
    start = law.resting_state(Points(np.tile(-2e4 * UNIT, (600, 1))))
    stress = strain_points(law, start, strain[None])[0, :, :4]
    change = stress - start[:, :4]
    plastic = matrices(strain - ((1 + NU) * change - NU * np.outer(change @ UNIT, UNIT)) / E)
    _, axes = np.linalg.eigh(matrices(strain))
    stress, plastic = (axes.swapaxes(1, 2) @ each @ axes for each in (matrices(stress), plastic))
    assert abs(stress * (1 - np.eye(3))).max() < 1e-6

    k, m = flow_number(keys.get("friction_angle", 0)), flow_number(keys.get("dilation_angle", 0))
    compressive = 2 * math.sqrt(k) * keys.get("cohesion", keys.get("su", 0))
    tensile = min(keys.get("tensile_strength", 0), compressive / (k - 1) if k > 1.001 else math.inf)
    pairs = [np.eye(3)[list(pair)] for pair in permutations(range(3), 2)]
    normals, flows = (np.array([*(factor * a - b for a, b in pairs), *np.eye(3)]) for factor in (k, m))
    excess = np.einsum("nii->ni", stress) @ normals.T - ([compressive] * 6 + [tensile] * 3)
    assert excess.max() < 1e-6
    touched = excess > -1e-6
    for planes, flow in zip(touched, np.einsum("nii->ni", plastic), strict=True):
        assert nnls(np.vstack([flows[planes], np.zeros(3)]).T, flow)[1] < 1e-12
    assert len({*touched.sum(axis=1)}) >= 3


def test_simple_shear_at_constant_volume_ends_at_the_radius_of_mohrs_circle():
    material = {"model": "mohr-coulomb", "vs": 200, "density": 2000, "cohesion": "10 kPa", "friction_angle": 30}
    test = fewave.element_test(material, np.outer(np.linspace(0, 0.01, 201), [0, 0, 0, 1]), -1e5 * UNIT)
    assert test.stress[1, 3] == pytest.approx(2000 * 200**2 * 1e-4)
    assert test.stress[-1, 3] == pytest.approx(1e4 * math.cos(math.pi / 6) + 1e5 / 2)


def test_su_grows_from_its_level_or_the_top_of_the_soil_and_with_the_overburden():
    level, depth, overburden = np.array([2.0, -3.0]), np.array([1.0, 6.0]), np.array([1e5, 4e5])

    def su(**keys):
        return MohrCoulomb(E=E, su=3e4, **keys).cohesion_at(level, depth, overburden).tolist()

    assert su(su_gradient=2e3, su_level=0) == [3e4, 3.6e4]
    assert su(su_gradient=2e3) == [3.2e4, 4.2e4]
    assert su(su_ratio=0.25) == [3e4, 1e5]


def test_k0_is_brought_within_the_strength():
    law = MohrCoulomb(E=E, nu=0.2, su=2e4)
    stress = law.initial_state(Points(-np.array([[law.k0 * 2e5, 2e5, law.k0 * 2e5, 0]])))[0, :4]
    assert law.k0 == pytest.approx(0.25) and stress.tolist() == [-1.6e5, -2e5, -1.6e5, 0]
