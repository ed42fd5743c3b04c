"""What the base is given, and for how long."""

import numpy as np
import pytest

from tests.cases import column, misfit, ricker, run, write_record


def test_base_pga_keeps_the_ratio_of_a_records_two_components(tmp_path):
    times = np.arange(0, 1, 0.005)
    horizontal = write_record(tmp_path / "east.txt", ricker(times, 3.0, 2.0), 0.005)
    vertical = write_record(tmp_path / "up.txt", ricker(times, 5.0, 1.2), 0.005)
    result = run(column(size=4, motion=horizontal | {"vertical": vertical, "base_pga": 0.5}, time__duration=0.5))
    assert (result.base_pga, result.base_pga_vertical) == pytest.approx((0.5, 0.3))


def test_default_duration_lets_the_pulse_reach_the_top_of_deep_ground():
    """It needs 2 s, and the signal lasts 0.8 s. A free surface doubles it."""
    assert run(column(depth=400, size=1, time__duration=None)).points["top"].pga == pytest.approx(2, rel=0.002)


def test_deconvolution_returns_a_vertical_motion_through_saturated_ground():
    motion = {"ricker": 2.0, "pga": 1.0, "location": "surface", "vertical": {"ricker": 4.0, "pga": 0.5}}
    result = run(column(size=1, section__water_level=0, motion=motion))
    wanted = ricker(result.times - result.deconvolution.delay, 4.0, 0.5)
    assert misfit(result.histories["top.ay"], wanted) < 0.0015
