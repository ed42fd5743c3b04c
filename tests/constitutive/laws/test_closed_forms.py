import math
from dataclasses import replace

import numpy as np
import pytest

from constitutive import PRESETS, Elastic, Hypoelastic
from constitutive.laws.specimens import moduli, strain_points
from tests.laws import GAP, INTERGRANULAR, VOID_RATIO, state_of

UNIT, SHEAR = np.array([1.0, 1.0, 1.0, 0.0]), np.array([0.0, 0.0, 0.0, 1.0])
AT_REST = np.array([-5e4, -1e5, -5e4, 0.0])
HYPOELASTIC = Hypoelastic(0.01, 30.7, p_t=0)
LAWS = {"elastic": Elastic(5e7, 0.3), "hypoelastic": HYPOELASTIC, **PRESETS}


def plain(name):
    return replace(PRESETS[name], intergranular=None, p_t=0)


def bauer(law, pressure):
    return np.exp(-((3 * pressure / law.hs) ** law.n))


def test_elastic_law_inverts_hookes_compliance(drive):
    E, nu = 5e7, 0.3
    increments = np.random.default_rng(0).normal(scale=1e-3, size=(20, 4))
    stress = drive(Elastic(E, nu), AT_REST, increments) - AT_REST
    strain = ((1 + nu) * stress - nu * np.outer(stress @ UNIT, UNIT)) / E
    assert strain == pytest.approx(np.cumsum(increments, axis=0), abs=1e-15)


@pytest.mark.parametrize("p", [1e4, 5e6])
def test_hypoelastic_moduli_are_proportional_to_the_pressure(p, drive):
    sheared, squeezed = drive(HYPOELASTIC, -p * UNIT, [[0.5e-8 * SHEAR, -1e-8 / 3 * UNIT]])[0]
    assert sheared[3] / 1e-8 == pytest.approx(50 * p, rel=5e-7)
    assert (-squeezed[0] - p) / 1e-8 == pytest.approx(132.4 * p, rel=4e-5)


@pytest.mark.parametrize("steps", [1, 1000])
def test_hypoelastic_isotropic_compression_is_exponential(steps, drive):
    law = replace(HYPOELASTIC, p_t=1e3)
    pressure = -drive(law, -1e4 * UNIT, np.tile(-0.01 / steps * UNIT, (steps, 1)))[-1, 0]
    assert pressure + 1e3 == pytest.approx(11e3 * math.exp(0.03 * 100 * (1 / 3 + law.a**2 / 9)), rel=4e-4)


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("direction", [(0.5, -1, 0.5, 0), (-0.5, 1, -0.5, 0), (0, 0, 0, 1)])
def test_long_shearing_ends_on_the_matsuoka_nakai_cone_of_phi_c_at_ec(name, direction, drive):
    law = replace(PRESETS[name], p_t=0)
    void_ratio = law.ec0 * bauer(law, 3e5)
    xx, yy, zz, xy = -drive(law, -1e5 * UNIT, [5 * np.array(direction)], void_ratio)[0, :GAP]
    principal = np.linalg.eigvalsh([[xx, xy, 0], [xy, yy, 0], [0, 0, zz]])
    tan_phi = math.sqrt((principal.sum() * (1 / principal).sum() - 9) / 8)
    assert math.degrees(math.atan(tan_phi)) == pytest.approx(law.phi_c, abs=2e-4)
    assert principal.mean() == pytest.approx(3e5, rel=0.005)


@pytest.mark.parametrize("name", PRESETS)
def test_loosest_state_follows_bauers_line(name, drive):
    law = plain(name)
    states = drive(law, -1e4 * UNIT, np.tile(-1e-3 * UNIT, (30, 1)), law.ei0 * bauer(law, 1e4))
    assert -states[-1, 0] > 3e5
    assert states[:, VOID_RATIO] == pytest.approx(law.ei0 * bauer(law, -states[:, 0]), abs=1e-5)


@pytest.mark.parametrize("name", ["karlsruhe-sand", "hochstetten-sand"])
def test_intergranular_strain_gains_mR_on_reversal_and_mT_on_a_turn(name, drive):
    law, down, turn = replace(PRESETS[name], p_t=0), np.array([0, -1e-10, 0, 0]), 1e-10 * SHEAR

    def response(law, strain, h=None):
        return drive(law, AT_REST, [strain], 0.7, h)[0, :GAP] - AT_REST

    def L(strain):
        return (response(plain(name), strain) - response(plain(name), -strain)) / 2

    close = {"rel": 2e-5, "abs": 2e-8}
    assert response(law, down) == pytest.approx(response(plain(name), down), **close)
    assert response(law, -down) == pytest.approx(5 * L(-down), **close)
    assert response(law, turn) == pytest.approx(2 * L(turn), **close)
    assert response(law, down, h=(0, 0, 0, 0)) == pytest.approx(5 * L(down), **close)


def rotated(tensors, angle):
    xx, yy, zz, xy = np.moveaxis(tensors, -1, 0)
    turned = ((xx - yy) / 2 + 1j * xy) * np.exp(2j * angle)
    return np.stack([(xx + yy) / 2 + turned.real, (xx + yy) / 2 - turned.real, zz, turned.imag], axis=-1)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("swelling", [0, 2e-4], ids=["closed", "gaping"])
def test_rotating_the_frame_rotates_the_result(name, swelling, drive):
    increments = np.random.default_rng(2).normal(scale=1e-4, size=(100, 4)) + swelling * np.array([1, 2, 1, 0])
    h = np.array([2e-5, -6e-5, 0, 3e-5])
    first = drive(LAWS[name], AT_REST, increments, 0.7, h)
    second = drive(LAWS[name], rotated(AT_REST, 0.7), rotated(increments, 0.7), 0.7, rotated(h, 0.7))
    for start, tolerance in ((0, 0.1), (GAP, 1e-8), (INTERGRANULAR, 4e-8)):  # the rates are in single precision
        if name in PRESETS or start < {"elastic": GAP, "hypoelastic": VOID_RATIO}[name]:
            rows = slice(start, start + 4)
            assert second[:, rows] == pytest.approx(rotated(first[:, rows], 0.7), abs=tolerance)


@pytest.mark.parametrize("name", LAWS)
def test_a_point_does_not_feel_its_neighbours(name, drive):
    increments = np.random.default_rng(3).normal(size=(60, 11, 4)) * np.geomspace(1e-6, 1e-4, 11)[:, None]
    increments[:, ::3] += 4e-4 * UNIT
    together = drive(LAWS[name], AT_REST, increments)
    for point in range(11):
        assert np.array_equal(drive(LAWS[name], AT_REST, increments[:, point]), together[:, point])


@pytest.mark.parametrize("name", LAWS)
def test_moduli_are_those_of_the_response(name, drive):
    law, h = LAWS[name], (0, 0, 0, 0)
    stated = moduli(law, state_of(law, AT_REST[None], 0.7, h))
    sheared, squeezed = drive(law, AT_REST, [[0.5e-10 * SHEAR, (0, -1e-10, 0, 0)]], 0.7, h)[0, :, :GAP] - AT_REST
    assert sheared[3] / 1e-10 == pytest.approx(stated.shear[0], rel=1e-6)
    assert -squeezed[1] / 1e-10 == pytest.approx(stated.constrained[0], rel=1e-6)


@pytest.mark.parametrize("law", [*LAWS.values(), plain("rhenish-dump")], ids=[*LAWS, "no-intergranular-strain"])
def test_largest_modulus_bounds_the_response_to_any_plane_strain(law, drive):
    random, metric = np.random.default_rng(4), np.array([1, 1, 0, 2])
    states = drive(law, AT_REST, random.normal(scale=3e-4, size=(10, 400, 4)) * [1, 1, 0, 1], 0.7)[-1]
    probes = random.normal(scale=1e-10, size=(400, 4)) * [1, 1, 0, 1]
    states, probes = (values[states[:, :3].max(axis=1) < -3e3] for values in (states, probes))
    change = strain_points(law, states, probes[None])[0, :, :GAP] - states[:, :GAP]
    shares = (change * probes) @ metric / (probes**2 @ metric) / moduli(law, states).largest
    assert 0.6 < shares.max() <= 1.001
