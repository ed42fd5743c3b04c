from dataclasses import replace

import numpy as np
import pytest

from constitutive import PRESETS, Hypoelastic
from tests.laws import GAP, INTERGRANULAR, VOID_RATIO

UNIT = np.array([1.0, 1.0, 1.0, 0.0])
DUMP = PRESETS["rhenish-dump"]
SANDS = {**PRESETS, "no-intergranular-strain": replace(DUMP, intergranular=None)}
GRANULAR = {**SANDS, "hypoelastic": Hypoelastic(0.01, 30.7)}
OPENINGS = 0.03 * np.array(
    [UNIT / 3, (0, 1, 0, 0), (1, 0, 0, 0), (0.5, 0.5, 0, 0), (0.5, 0.5, 0, 0.5), (0.2, 0.8, 0, 0.3)]
)


def pressure(states):
    return -states[..., :GAP] @ UNIT / 3


def major(tensors):
    xx, yy, zz, xy = np.moveaxis(tensors[..., :4], -1, 0)
    return np.maximum(zz, (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))


def norm(tensors):
    return np.sqrt(tensors**2 @ [1, 1, 1, 2])


def there_and_back(strain, steps, cycles=1):
    return np.concatenate([[strain / steps] * steps, [-strain / steps] * steps] * cycles)


@pytest.mark.parametrize("name", GRANULAR)
def test_expansion_ends_at_the_floor_and_the_rest_is_gap(name, drive):
    law = GRANULAR[name]
    opened, wider = drive(law, -1e4 * UNIT, [0.02 * UNIT, 0.01 * UNIT])
    assert opened[:GAP] == pytest.approx((law.p_t - law.floor) * UNIT, abs=1)
    assert wider[:GAP] == pytest.approx(opened[:GAP], abs=1)
    assert (wider - opened)[GAP:VOID_RATIO] == pytest.approx(0.01 * UNIT, abs=1e-5)


@pytest.mark.parametrize("name", GRANULAR)
def test_width_of_a_gap_leaves_no_trace(name, drive):
    narrow, wide = (drive(GRANULAR[name], -1e4 * UNIT, there_and_back(size * UNIT, 50))[-1] for size in (0.02, 0.1))
    assert wide[:GAP] == pytest.approx(narrow[:GAP], rel=0.01, abs=10)
    assert not wide[GAP:VOID_RATIO].any()


@pytest.mark.parametrize("name", SANDS)
@pytest.mark.parametrize("steps", [1, 100])
def test_opening_and_closing_pumps_no_stress(name, steps, drive):
    """Programs that forget the gap end the first cycle near 2000 kPa. The law's own hysteresis gives up to 33 kPa."""
    states = drive(SANDS[name], -1e4 * UNIT, there_and_back(OPENINGS, steps, cycles=30))
    closed = pressure(states[2 * steps - 1 :: 2 * steps])
    assert closed.max() < 4e4
    assert closed[10:].max() < 1e4
    assert closed[-1].max() < 2e3
    assert major(states).max() < SANDS[name].p_t


@pytest.mark.parametrize("name", SANDS)
def test_shear_across_an_open_gap_leaves_no_trace(name, drive):
    def closed(shear):
        legs = np.array([(0, 0.03, 0, 0), (0, 0, 0, shear), (0, 0, 0, -shear), (0, -0.03, 0, 0)])
        return drive(SANDS[name], -1e4 * UNIT, np.repeat(legs / 200, 200, axis=0))[-1, :GAP]

    assert closed(0.01) == pytest.approx(closed(0), rel=0.01, abs=20)


def test_hypoelastic_soil_returns_to_its_stress_after_opening(drive):
    states = drive(GRANULAR["hypoelastic"], -1e4 * UNIT, there_and_back(OPENINGS, 100, cycles=30))
    assert pressure(states[199::200]) == pytest.approx(1e4, rel=0.03)


@pytest.mark.parametrize("name", ["karlsruhe-sand", "rhenish-dump"])
def test_stress_after_closing_is_the_published_laws_on_the_skeletons_path(name, drive, published):
    law = PRESETS[name]
    states = drive(law, -1e4 * UNIT, there_and_back(0.01 * UNIT, 500))
    skeleton = 0.01 - states[499, GAP:VOID_RATIO] @ UNIT / 3
    expected = published(law, -1e4 * UNIT, there_and_back(skeleton * UNIT, 500))[-1]
    assert pressure(states[-1]) == pytest.approx(pressure(expected), rel=0.2)


@pytest.mark.parametrize("name", GRANULAR)
def test_soil_without_shift_is_loaded_from_zero_stress(name, drive):
    law, squeeze = replace(GRANULAR[name], p_t=0), np.tile([0, -1e-3, 0, 0], (60, 1))
    states = drive(law, 0 * UNIT, squeeze)
    assert (np.diff(pressure(states)) > -1e-9).all()
    assert pressure(states[-1]) > 1e4
    assert not states[-1, GAP:VOID_RATIO].any()


@pytest.mark.parametrize("name", GRANULAR)
def test_a_point_at_rest_stays_as_it_is(name, drive):
    for stress in (0 * UNIT, np.array([-5e4, -1e5, -5e4, 1e4])):
        assert drive(GRANULAR[name], stress, np.zeros((1000, 4)))[-1, :VOID_RATIO] == pytest.approx(
            [*stress, 0, 0, 0, 0]
        )


@pytest.mark.parametrize(("bound", "beyond"), [(0, 0.3), (1, DUMP.ei0)], ids=["below-ed", "above-ei"])
def test_void_ratio_beyond_a_bound_counts_as_that_bound(bound, beyond, drive):
    at_bound = DUMP.void_ratio_bounds(np.array([1e6]))[bound][0] + (1e-5 if bound else -1e-5)
    outside, edge = (drive(DUMP, -1e6 * UNIT, [(0, -1e-7, 0, 1e-7)], e)[0] for e in (beyond, at_bound))
    assert outside[:GAP] + 1e6 * UNIT == pytest.approx(edge[:GAP] + 1e6 * UNIT, rel=1e-6)
    assert outside[VOID_RATIO] == pytest.approx(beyond, abs=1e-6)


def test_intergranular_strain_beyond_R_is_shortened(drive):
    h = DUMP.intergranular.R * np.array([0, -1, 0, 0])
    long, full = (drive(DUMP, -1e5 * UNIT, [0 * UNIT, (0, 1e-4, 0, 1e-4)], h=factor * h) for factor in (3, 1))
    assert long[0, INTERGRANULAR : INTERGRANULAR + 4] == pytest.approx(h)
    assert long[1] == pytest.approx(full[1])


@pytest.mark.parametrize("name", SANDS)
@pytest.mark.parametrize(("p_t", "start"), [(1e3, 1e4), (0, 0)])
def test_random_paths_stay_finite_and_out_of_tension(name, p_t, start, drive):
    law = replace(SANDS[name], p_t=p_t)
    path = np.random.default_rng(5).normal(size=(150, 16, 4)) * np.geomspace(1e-6, 1e-2, 16)[:, None]
    path[:, ::2, 2] = 0
    states = drive(law, -start * UNIT, np.diff(path, axis=0))
    assert np.isfinite(states).all()
    assert major(states).max() < p_t
    assert major(-states[..., GAP:]).max() < 1e-12
    assert norm(states[..., INTERGRANULAR : INTERGRANULAR + 4]).max() <= law.constants().R * (1 + 1e-12)


@pytest.mark.parametrize("name", GRANULAR)
def test_nan_is_passed_on_and_stays_in_its_lane(name, drive):
    states = drive(GRANULAR[name], [[np.nan] * 4, -1e5 * UNIT], np.full((3, 2, 4), -1e-5))[-1]
    assert np.isnan(states[0, :GAP]).all()
    assert np.isfinite(states[1]).all()
