import numpy as np
import pytest

from fewave.chi.body_forces import BodyForces


def test_a_peak_midway_between_two_frames_is_found_whole(shaken):
    forces = BodyForces(shaken("slope"))
    times, middle = forces.times, forces.times[20:22].mean()
    hump = np.exp(-(((times - middle) / (5 * (times[21] - times[20]))) ** 2))
    assert hump.max() < 0.991
    assert forces.extremes(np.array([hump, -hump])) == pytest.approx(np.array([[0, 1], [-1, 0]]), abs=1.5e-3)
