import numpy as np
import pytest

from constitutive import PRESETS
from constitutive.laboratory.control import Hold, Specimens
from constitutive.laboratory.programmes import AXIAL, RADIAL, triaxial
from tests.laws import VOID_RATIO, soil_of, state_of

DRAINED = ["drained_triaxial_100kPa_dump27", "drained_triaxial_500kPa_dump"]


def specimen_of(curve):
    return Specimens(curve.law, state_of(curve.law, curve.stress[:1], curve.void_ratio[0], curve.h))


def misfit(computed, expected):
    return np.abs(computed - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("increment", [np.inf, 1e-4, 1e-5, 1e-6])
def test_curve_is_met_whatever_the_increment(curve, increment):
    rows = np.diff(curve.strain, axis=0)
    cuts = np.maximum(np.ceil(np.abs(rows).max(axis=1) / increment), 1).astype(int)
    specimen = specimen_of(curve)
    specimen.strain_by(np.repeat(rows / cuts[:, None], cuts, axis=0)[:, None])
    states = specimen.states[np.append(0, np.cumsum(cuts)), 0]
    assert misfit(states[:, :4], curve.stress) < 0.0025
    assert states[:, VOID_RATIO] == pytest.approx(curve.void_ratio, abs=4e-7)


@pytest.mark.parametrize("curve", DRAINED, indirect=True)
def test_mixed_control_finds_the_lateral_strain(curve):
    specimen = specimen_of(curve)
    specimen.strain_holding((np.diff(curve.strain, axis=0) * AXIAL)[:, None], Hold(RADIAL, RADIAL / 2))
    assert misfit(specimen.stress[:, 0], curve.stress) < 7e-4
    assert misfit(specimen.strain[:, 0, 0], curve.strain[:, 0]) < 1e-4
    assert specimen.stress[:, 0, 0] == pytest.approx(curve.stress[0, 0], rel=1e-5)


@pytest.mark.parametrize("curve", DRAINED, indirect=True)
def test_drained_triaxial_programme_meets_the_curve_on_its_own_steps(curve):
    axial = -curve.strain[:, 1]
    soil = soil_of(curve.law, curve.law.k0, curve.void_ratio[0], curve.h)
    columns = triaxial(soil, -curve.stress[0, 0], axial[-1]).columns
    q, volumetric = (np.interp(axial, columns["axial_strain"], columns[name]) for name in ("q", "volumetric_strain"))
    assert misfit(q, curve.stress[:, 0] - curve.stress[:, 1]) < 0.0015
    assert misfit(volumetric, -curve.strain[:, :3].sum(axis=1)) < 0.0025


@pytest.mark.parametrize("name", PRESETS)
def test_random_path_in_long_increments_meets_the_published_equations(name, drive, published):
    legs = np.random.default_rng(1).normal(scale=1e-4, size=(10, 4))
    stress = np.array([-2e5, -3e5, -1.5e5, 2e4])
    expected = published(PRESETS[name], stress, np.repeat(legs / 200, 200, axis=0), 0.7)[199::200]
    assert misfit(drive(PRESETS[name], stress, legs, 0.7)[:, :4] - stress, expected - stress) < 0.005
