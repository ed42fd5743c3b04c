"""The lab on soil from site data, against the closed forms of its laws."""

import math

import numpy as np
import pytest

import fewave
from fewave.base.text import write_csv
from fewave.jobs.lab import run_lab
from fewave.lab.schedule import TESTS

FILL = {"model": "mohr-coulomb", "E": 4e7, "nu": 0.3, "cohesion": 1e4, "friction_angle": 30, "dilation_angle": 10}
CLAY = {"model": "iwan", "vs": 180, "nu": 0.3, "unit_weight": "18.6 kN/m3", "plasticity_index": 15}


def figures(material, test, **options):
    return run_lab(material, test, **options).tests[test][0]


def test_mohr_coulomb_fails_and_dilates_as_its_angles_say():
    compression, extension = (figures(FILL, "drained-triaxial", extension=way) for way in (False, True))
    unconfined = 2 * 1e4 * math.sqrt(3)
    assert compression.peak_q == pytest.approx(2e5 + unconfined, rel=1e-5)
    assert extension.peak_q == pytest.approx((1e5 - unconfined) / 3 - 1e5, rel=1e-5)
    elastic, sine = compression.peak_q / 4e7, math.sin(math.radians(10))
    expected = 0.4 * elastic - (0.1 - elastic) * 2 * sine / (1 - sine)
    assert compression.final_volumetric_strain == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("keys", [{}, {"su_level": -30}])
def test_specimen_has_the_speed_and_the_strength_of_its_depth(keys):
    clay = CLAY | {"vs": [[0, 100], [20, 300]], "su": 2e4, "su_gradient": "2 kPa/m", **keys}
    result = run_lab(clay, ["undrained-triaxial", "curves"], depth="10 m", drained=False, cycles=1)
    assert result.tests["undrained-triaxial"][0].peak_q == pytest.approx(2 * 4e4)
    assert result.tests.curves[0].small_strain_modulus == pytest.approx(18600 / 9.81 * 200**2)
    assert result.warnings == []
    assert "--depth" in run_lab(clay, "undrained-triaxial").warnings[0]


def test_iwan_curves_stand_beside_their_targets():
    """The hyperbola and the damping that Masing's rules give it."""
    clay = {"model": "iwan", "g_max": 6e7, "nu": 0.3, "curves": "hyperbolic", "reference_strain": 1e-3, "damping": 0.02}
    columns = run_lab(clay, "curves", cycles=1).columns["curves"][0]
    x = columns["amplitude"] / 1e-3
    masing = 4 / np.pi * (1 + 1 / x) * (1 - np.log1p(x) / x) - 2 / np.pi
    assert columns["modulus_ratio_target"] == pytest.approx(1 / (1 + x))
    assert columns["damping_ratio_target"] == pytest.approx(0.02 + masing, abs=1e-4)
    assert columns["modulus_ratio"] == pytest.approx(1 / (1 + x), abs=0.02)
    assert columns["damping_ratio"] == pytest.approx(0.02 + masing, abs=0.02)


@pytest.mark.parametrize("material", [FILL, CLAY | {"friction_angle": 28}], ids=["mohr-coulomb", "iwan"])
def test_every_test_runs_and_none_claims_liquefaction(material):
    result = run_lab(material, cycles=1)
    assert list(result.tests) == list(TESTS)
    assert ["nothing of liquefaction" in text for text in result.warnings] == [True]


def test_a_start_beyond_the_strength_is_refused():
    for stress in ([-1e4, -2e5, -1e4, 0], [-1e5, -1e5, -1e5, 9e4]):
        with pytest.raises(fewave.InputError, match="beyond the strength"):
            fewave.element_test(FILL, np.zeros((2, 4)), stress)
    assert fewave.element_test(FILL, np.zeros((2, 4)), [-1e5, -2e5, -1e5, 0]).stress[-1, 1] == -2e5


@pytest.mark.parametrize("kind", ["undrained-triaxial", "curves"])
def test_iwan_soil_meets_its_own_test(kind, tmp_path):
    clay = CLAY | {"su": 6e4}
    columns = run_lab(clay, kind).columns[kind][0]
    write_csv(tmp_path / "own.csv", list(columns), np.column_stack(list(columns.values())))
    assert run_lab(clay, measured=tmp_path / "own.csv", pressure=1e5).measured.own.misfit < 0.003
