"""Runs that once gave an answer on the unsafe side without a word."""

from dataclasses import replace

import numpy as np
import pytest

import fewave
from fewave.dynamics import premises
from fewave.dynamics.excitation.ground_motion import given_motion
from fewave.dynamics.scheme import CURRENT, FORMAT_2
from tests.cases import ELASTIC, ROCK, column, misfit, ricker, run, write_record

SAND = {"preset": "karlsruhe-sand", "density": 1700, "saturated_density": 2060}
DAMPED = ELASTIC | {"damping": 0.05}
OLD_MOTION = replace(CURRENT, revised_motion=False)


def said(result, words):
    return [warning for warning in result.warnings if words in warning]


def sand_column(depth, size, void_ratio, sine, duration, pga, **changes):
    motion, soil = {"sine": sine, "duration": duration, "pga": pga}, SAND | {"void_ratio": void_ratio}
    return column(depth, size, soil, section__water_level=0, motion=motion, time={}, **changes)


@pytest.fixture(scope="module")
def basin():
    """The waves need four times as long under the slope as under the highest point."""
    soil, rock = ({"model": "elastic", "vs": vs, "nu": 0.3, "damping": 0.01, "density": 1800} for vs in (200, 900))
    return fewave.Model(
        section={"surface": [[-400, 0], [0, 0], [90, 30], [600, 30], [680, 60], [800, 60]], "base": -180},
        materials={"soil": soil, "rock": rock},
        zones=[{"material": "soil"}, {"material": "rock", "polygon": [[600, 90], [800, 90], [800, -180], [600, -180]]}],
        mesh={"size": 20},
        motion={"ricker": 1.0},
        slips={"body": {"through": [[0, 0], [130, 30]], "radius": 120}},
        output={"chi_map": False},
    )


def test_the_default_duration_holds_the_peak_and_a_short_run_warns(basin):
    default, long = run(basin), run(basin.replace({"time.duration": 30}))
    assert default.slips["body"].chi_design == pytest.approx(long.slips["body"].chi_design, rel=1e-6)
    assert not said(long, "time.duration")
    for short in (run(basin, scheme=OLD_MOTION), run(basin.replace({"time.duration": 1.5}))):
        assert short.duration < 3.1 and short.slips["body"].chi_design < 0.9 * long.slips["body"].chi_design
        assert len(said(short, "Lengthen time.duration")) == 1
        assert premises.early_end(short.array, short.duration, short.times, [short.histories["body.force"]])


def test_a_response_that_is_still_growing_warns():
    resonant = column(size=4, soil=DAMPED, motion={"sine": 1.25, "duration": 6}, time={})
    assert not said(run(resonant), "time.duration")
    assert said(run(resonant.replace({"time.duration": 5.5})), "time.duration")


def test_a_vertical_motion_keeps_its_peak_and_is_independent():
    signal = {"spectrum": "ec8:1:A", "duration": 8}
    model = column(size=4, motion=signal | {"base_pga": 2.0, "vertical": signal | {"pga": 0.5}}, time__duration=0.1)
    result = run(model)
    assert (result.base_pga, result.base_pga_vertical) == pytest.approx((2.0, 0.5))
    assert abs(np.corrcoef([result.signal(name).acceleration for name in ("base", "base_vertical")])[0, 1]) < 0.16
    assert run(model, scheme=OLD_MOTION).base_pga_vertical == pytest.approx(1.0)
    assert not given_motion(model).notices
    for alike in (given_motion(model, FORMAT_2), given_motion(model.replace({"motion.vertical.seed": 1}))):
        assert "nearly the same signal" in alike.notices[0]


@pytest.mark.parametrize("boundaries", [{}, {"base": "compliant", "rock": ROCK}])
def test_deconvolution_with_rayleigh_damping_reaches_its_target(boundaries):
    model = column(
        80,
        1,
        ELASTIC | {"damping": 0.1},
        damping={"model": "rayleigh", "frequencies": [2, 8]},
        motion={"ricker": 1.5, "location": "surface"},
        boundaries=boundaries,
        time={},
        slips={},
    )
    result = run(model)
    assert misfit(result.histories["top.ax"], ricker(result.times - result.deconvolution.delay, 1.5)) < 0.015
    assert not result.warnings
    assert said(run(model, scheme=OLD_MOTION), "misses its target")


def test_soil_that_yields_misses_the_target_of_its_deconvolution_and_says_so():
    model = column(20, 1, SAND | {"void_ratio": 0.7}, motion={"ricker": 2, "pga": 6, "location": "surface"})
    assert said(run(model), "misses its target")


def test_cavitation_warns():
    result = run(sand_column(40, 2, 0.53, 0.7, 2, "0.8 g", output__snapshot_interval=0.01))
    least = (result.array("snapshots/excess_pore_pressure") + result.field("pore_pressure_at_rest")).min()
    assert result.field("least_pore_pressure").min() == pytest.approx(least, rel=0.1) and least < -300e3
    assert said(result, "cavitation")


def test_liquefaction_goes_by_the_peak():
    result = run(sand_column(20, 1, 0.56, 1.5, 3, "0.5 g", time__duration=3.5))
    assert (
        result.field("excess_pore_pressure_ratio").max() < 0.8 < result.field("peak_excess_pore_pressure_ratio").max()
    )
    assert said(result, "liquefaction") and premises.liquefaction(result.model, result.array).peak_ratio > 0.8


def test_pore_pressure_under_weak_shaking_is_the_laws_own_and_warns():
    """It grows as the square of the amplitude from any start, so there is no threshold strain."""
    for start in (None, [0, 0, 0, 0]):
        model = sand_column(20, 4, 0.7, 2, 5, 1e-4, materials__soil__initial_intergranular_strain=start)
        faint, weak = run(model), run(model.replace({"motion.pga": 1e-3}))
        ratios = [each.field("excess_pore_pressure_ratio").max() for each in (faint, weak)]
        assert np.log10(ratios[1] / ratios[0]) == pytest.approx(2, abs=0.1)
        assert not said(weak, "threshold strain")
    assert said(run(sand_column(20, 4, 0.7, 2, 10, "0.003 g")), "threshold strain")


def test_elastic_soil_far_beyond_its_range_warns():
    assert not run(column(size=2, soil=DAMPED, motion__pga=3.0)).warnings
    (warning,) = run(column(size=2, soil=DAMPED, motion={"ricker": 1.0, "pga": 5.0}, time={})).warnings
    assert "stays elastic" in warning


def test_a_void_ratio_that_leaves_its_bounds_warns():
    """The densest state at rest is too dense for the lower effective stress that the shaking brings."""
    dense = sand_column(20, 2, 0.51, 3, 2, 4.0)
    assert said(run(dense), "leaves the law's bounds")
    assert not said(run(dense.replace({"motion.pga": 0.01})), "leaves the law's bounds")


def test_a_record_that_ends_with_a_velocity_warns_until_it_is_corrected(tmp_path):
    pulse = ricker(np.arange(400) * 0.01, 3.0)
    notices = [
        given_motion(column(motion=write_record(tmp_path / "a.txt", pulse + offset, 0.01) | more)).notices
        for offset, more in ((0, {}), (0.01, {}), (0.01, {"correct_baseline": True}))
    ]
    assert [sum("ends with a velocity" in each for each in found) for found in notices] == [0, 1, 0]


@pytest.mark.parametrize("scale", [1e-200, 1e5])
def test_a_record_that_is_no_earthquake_is_refused(tmp_path, scale):
    with pytest.raises(fewave.InputError, match="no earthquake"):
        given_motion(column(motion=write_record(tmp_path / "a.txt", scale * ricker(np.arange(99) / 99, 3.0), 0.01)))


def test_a_zone_without_elements_and_a_spectrum_without_a_peak_are_named():
    zones = [{"material": "soil"}, {"material": "seam", "polygon": [[50, -9], [60, -9], [60, -8]]}]
    assert said(run(column(size=4, materials__seam=ELASTIC, zones=zones)), "no element is of seam")
    (notice,) = given_motion(column(motion={"spectrum": "ec8:1:A", "duration": 8})).notices
    assert "motion.pga is not given" in notice
