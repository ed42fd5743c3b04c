"""Single elements against beam theory and geometry, and the time step of soil that is viscous and stiffens."""

import numpy as np
import pytest

from constitutive import Elastic
from fewave.solver.stiffness import Stiffness
from fewave.solver.storage.body import Body, FreeField, Soil
from fewave.solver.storage.damping import Damping
from tests.cases import GROUND, column, misfit, run


def one_element(points, corners):
    none, one = np.zeros(0, int), np.ones(1)
    soils, nodes = (Soil("soil", Elastic(1e8, 0.0), Damping()),), np.arange(len(points))
    cells, first = np.array([corners]), np.zeros(1, int)
    return Body(np.array(points), cells, nodes, soils, first, one, 0 * one, one < 0, none, FreeField(none, none, none))


@pytest.mark.parametrize("apex", [(0.3, 1.0), (-2.0, 0.5), (3.0, 0.2)])
def test_water_in_a_triangle_is_as_stiff_as_its_edges_are_long(apex):
    """A Σ |∇N|² = Σ edge² / 4A, since a corner's gradient is the opposite edge over twice the area."""
    points = np.array([(0, 0), (1, 0), apex])
    edges = ((points - np.roll(points, 1, axis=0)) ** 2).sum()
    assert Stiffness(one_element(points, [0, 1, 2, 2])).water == pytest.approx(edges / (2 * apex[1]), rel=1e-6)


def test_viscous_soil_that_stiffens_stays_stable():
    """The step of Rayleigh damping is limited by the viscosity, which grows with the stiffness."""
    motion = {"ricker": 2.0, "pga": 0.5, "vertical": {"ricker": 1.0, "pga": 15}}
    damping = {"model": "rayleigh", "frequencies": [0.5, 2]}
    model = column(depth=10, size=1, soil=GROUND | {"damping": 0.1}, damping=damping, motion=motion)
    automatic = run(model)
    fine = run(model.replace({"time.max_step": automatic.time_step / 3}))
    assert misfit(automatic.histories["top.ay"], fine.histories["top.ay"]) < 0.09
