"""What water does to the ground at rest, against hand calculations."""

import numpy as np
import pytest

from fewave.dynamics.plan import plan_run
from fewave.dynamics.rest.supports import lake_mass
from tests.cases import run, slope

SOIL = {"model": "elastic", "E": 5e7, "nu": 0.3, "density": 1600, "saturated_density": 2000}
CONSTRAINED, G, WATER = 5e7 * 0.7 / (1.3 * 0.4), 9.81, 9810.0


def at_rest(section, **changes):
    return run(slope(2, SOIL, section=section, slips={}, points={}, motion=None, time__duration=0.001, **changes))


def test_lake_on_sealed_ground_loads_the_skeleton_with_its_weight():
    level = {"surface": [[0, 0], [20, 0]], "base": -10, "water_level": 6, "piezometric_line": [[0, -50], [20, -50]]}
    result = at_rest(level)
    expected = 6 * WATER - 1600 * G * result.mesh.centroids[:, 1]
    assert -result.field("stress_at_rest")[:, 1] == pytest.approx(expected, rel=1e-5)
    assert not result.field("pore_pressure_at_rest").any()


def test_water_that_flows_through_level_ground_drags_it_along():
    """The seepage force γw i of all ground above a depth is carried there in shear."""
    gradient = 0.01
    result = at_rest({"surface": [[-150, 0], [150, 0]], "base": -10, "piezometric_line": [[-150, 4], [150, 1]]})
    x, y = result.mesh.centroids.T
    middle = abs(x) < 10
    assert result.field("stress_at_rest")[middle, 3] == pytest.approx(WATER * gradient * -y[middle], rel=3e-4)
    assert result.field("pore_pressure_at_rest") == pytest.approx(WATER * (2.5 - gradient * x - y), rel=1e-6)


def test_floor_of_a_pit_dug_under_water_rises_by_the_buoyant_weight_removed():
    pit = {"surface": [[-200, -10], [0, -10], [20, 0], [40, 0]], "base": -20, "water_level": 0}
    result = at_rest(pit, construction__method="excavate")
    far = np.argmin(np.linalg.norm(result.mesh.nodes - [-200, -10], axis=1))
    heave = (2000 * G - WATER) * 10 * 10 / CONSTRAINED
    assert result.field("construction_displacement")[far, 1] == pytest.approx(heave, rel=1e-4)


@pytest.mark.parametrize("mirror", [1, -1])
def test_lake_does_not_resist_a_face_that_moves_along_itself(mirror):
    section = {"surface": [[mirror * x, y] for x, y in [[-20, 0], [0, 0], [40, 20], [60, 20]]], "base": -10}
    site = plan_run(slope(section=section | {"water_level": 18}, water__added_mass=True, slips={}, points={})).site
    x, y = site.mesh.nodes.T
    xx, yy, xy = lake_mass(site, np.flatnonzero(np.isclose(mirror * x, 2 * y) & (y > 0.1) & (y < 17))).T
    assert len(xx) > 3 and xx.min() > 0
    assert np.array([xx * 2 * mirror + xy, xy * 2 * mirror + yy]) == pytest.approx(0, abs=1e-6 * xx.max())
