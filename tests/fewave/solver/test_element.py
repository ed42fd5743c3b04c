"""The element and the time step, on distorted meshes of quadrilaterals and triangles."""

import numpy as np
import pytest

from constitutive import Elastic
from constitutive.simd.width import WIDTH
from fewave.solver.grid import Grid, Supports
from fewave.solver.shaking import Shaking, Watch
from fewave.solver.storage import arrays
from fewave.solver.storage.arrays import Steps
from fewave.solver.storage.body import Body, FreeField, Soil
from fewave.solver.storage.damping import Damping

LAW = Elastic(1e8, 0.3)


def distorted(count, seed, water=0.0, squeeze=1.0):
    """A square of count × count cells, a fifth of them cut into triangles. `squeeze` thins the top row."""
    random = np.random.default_rng(seed)
    x, y = np.meshgrid(np.arange(count + 1.0), np.arange(count + 1.0))
    inner = (x % count > 0) & (y % count > 0)
    points = np.stack([x, y], axis=-1) + inner[..., None] * random.uniform(-0.25, 0.25, (*x.shape, 2))
    points[-1, :, 1] -= (1 - squeeze) * (points[-1, :, 1] - points[-2, :, 1])
    points[-1, :, 0] -= (1 - squeeze) * (points[-1, :, 0] - points[-2, :, 0])
    first = (np.arange(count) + (count + 1) * np.arange(count)[:, None]).ravel()
    quads = first[:, None] + [0, 1, count + 2, count + 1]
    split = random.random(len(quads)) < 0.2
    cells = np.vstack([quads[~split], quads[split][:, [0, 1, 2, 2]], quads[split][:, [2, 3, 0, 0]]])
    none, each = np.zeros(0, int), np.ones(len(cells))
    body = Body(
        points=points.reshape(-1, 2),
        cells=cells,
        owner=np.arange(x.size),
        soils=(Soil("soil", LAW, Damping()),),
        soil=0 * each.astype(int),
        density=2000 * each,
        water_modulus=water * each,
        in_column=each < 0,
        rim=np.arange(count + 1),
        free_field=FreeField(none, none, none),
    )
    return body, inner.ravel()


def forces_after(body, displacement):
    grid = Grid(body, 1)
    Shaking(grid, Supports(np.zeros((len(grid.rim), 2), bool)), grid.moduli(), 1.0)
    grid.slots.velocity[:] = grid.to_slots(displacement)
    grid.take_steps(Steps(np.ones(1), np.zeros(1), np.zeros(1), np.zeros((2, WIDTH)), np.full(1, -1)))
    return grid, grid.unbalanced_forces()


@pytest.mark.parametrize("water", [0, 2e9])
def test_patch(water):
    body, inner = distorted(30, seed=1, water=water)
    gradient = np.array([[1.0, 3.0], [-2.0, 0.5]]) * 1e-4
    grid, forces = forces_after(body, body.points @ gradient.T + [0.3, -0.1])
    first, shear = LAW.constants()
    volumetric = np.trace(gradient)
    expected = first * volumetric * np.array([1, 1, 1, 0]) + 2 * shear * np.array([1.0, 0.5, 0, 0.5]) * 1e-4
    assert len(grid.patches) > 3
    assert grid.stress() == pytest.approx(np.tile(expected, (len(body.cells), 1)), rel=2e-6)
    assert grid.element_row(grid.elements.pore_pressure) == pytest.approx(-water * volumetric, rel=1e-6)
    assert abs(forces[inner]).max() < 1.5e-6 * abs(forces).max()
    assert abs(grid.element_row(grid.elements.hourglass, arrays.FORCE_X)).max() < 1.5e-6 * abs(forces).max()


def test_only_rigid_motion_costs_no_energy():
    body, _ = distorted(4, seed=2)
    units = 1e-4 * np.eye(2 * len(body.points))
    stiffness = -np.array([forces_after(body, unit.reshape(-1, 2))[1].ravel() for unit in units])
    assert stiffness == pytest.approx(stiffness.T, abs=1e-13 * stiffness.max())
    eigenvalues = np.linalg.eigvalsh(stiffness) / stiffness.max()
    assert abs(eigenvalues[:3]).max() < 1e-13
    assert eigenvalues[3] > 1e-3


def test_lumps_have_the_area_and_the_first_moments():
    body, _ = distorted(6, seed=3)
    mass = body.lump(np.ones(len(body.cells)))
    assert mass.sum() == pytest.approx(36)
    assert mass @ body.points == pytest.approx([36 * 3, 36 * 3])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("water", "squeeze"), [(0, 1), (2e9, 1), (2e9, 0.15), (2e10, 0.15)])
def test_white_noise_never_grows(water, squeeze, seed):
    """Noise holds the highest mode. The squeezed row would cut the step to a fraction were its water explicit."""
    body, _ = distorted(24, seed, water, squeeze)
    grid = Grid(body, 1)
    shaking = Shaking(grid, Supports(np.ones((len(grid.rim), 2), bool)), grid.moduli(), 1.0)
    shaking.start(lambda times: np.zeros((len(times), 2)), Watch([], [], np.zeros(0, int), 1.0), 2000)
    grid.slots.velocity[:] = grid.to_slots(np.random.default_rng(seed).normal(0, 1e-3, body.points.shape))
    early, late = (np.mean([shaking.advance(100)[1].kinetic for _ in range(30)]) for _ in range(2))
    assert late == pytest.approx(early, rel=0.05)
    assert shaking.implicit_elements >= 24 * (squeeze < 1)


def test_a_square_bends_like_a_beam():
    """u = κ x y stores ½ EI κ², with E = 2G as there is no lateral contraction, and I = 1/12."""
    body, _ = distorted(1, seed=0)
    x, y = (body.points - 0.5).T
    bent = np.column_stack([1e-4 * x * y, 0 * x])
    energy = -(forces_after(body, bent)[1] * bent).sum() / 2
    assert len(body.cells) == 1
    assert energy == pytest.approx(2 * LAW.constants().shear / 12 * 1e-8 / 2, rel=1e-6)
