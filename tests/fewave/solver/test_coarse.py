"""The coarse grid shortens the way to equilibrium, and leaves the equilibrium alone."""

import numba
import numpy as np
import pytest
from scipy.linalg import solveh_banded

from fewave import ComputationError
from fewave.base.progress import silent
from fewave.dynamics.plan import plan_run
from fewave.dynamics.rest.construction import construct
from fewave.solver.grid import Grid
from fewave.solver.kernels import banded
from fewave.solver.statics import relaxation, schedule
from tests.cases import DUMP, ELASTIC, slope

DAM = {"surface": [[-60, -20], [-30, -20], [10, 0], [20, 0], [50, -20], [100, -20]], "base": -48}
HILLSIDE_FILL = {
    "materials": {"ground": ELASTIC, "fill": ELASTIC | {"vs": 100}},
    "zones": [{"material": "ground"}, {"material": "fill", "polygon": [[0, -20], [40, -20], [100, 0], [60, 0]]}],
    "construction": {"method": "excavate-and-fill", "fill": ["fill"], "lifts": 3},
}


def built(model, threads=1):
    """The stress, the intergranular strain, the displacement and the steps."""
    site = plan_run(model.replace({"slips": {}, "points": {}})).site
    grid = Grid(site.body, threads)
    initial = construct(site, grid, silent)
    steps = sum(stage.steps for stage in initial.stages)
    return grid.stress(), grid.state_field("intergranular_strain", 4), initial.displacement, steps


def relative(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(("size", "reach"), [(1, 1), (5, 9), (60, 8), (61, 19)])
def test_band_solver_agrees_with_lapack(size, reach):
    random = np.random.default_rng(size)
    band = banded.new_band(size, reach)
    inside = np.arange(size)[:, None] + np.arange(reach + 1) < size
    band[:, : reach + 1] = inside * random.uniform(-1, 1, (size, reach + 1))
    band[:, 0] = 2 * reach + 1
    x = banded.new_vector(band)
    x[:size] = random.normal(size=size)
    expected = solveh_banded(band.T[:size], x[:size], lower=True)
    banded.factorise(band)
    numba.njit(lambda band, x: banded.solve(band, x))(band, x)
    assert x[:size] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "changes",
    [
        {"construction__method": "excavate"},
        {"section": DAM, "boundaries__sides": "tied"},
        {"mesh": {"max_frequency": 12}, "section__water_level": -10, **HILLSIDE_FILL},
    ],
    ids=["free-field", "tied", "graded-lifts"],
)
def test_elastic_ground_reaches_the_same_state_in_far_fewer_steps(changes, monkeypatch):
    model = slope(1.0, **changes)
    stress, _, displacement, steps = built(model)
    monkeypatch.setattr(relaxation, "LEAST_COARSE_PERIOD", np.inf)
    plain_stress, _, plain_displacement, plain_steps = built(model)
    assert relative(stress, plain_stress) < 2e-4
    assert relative(displacement, plain_displacement) < 3.5e-3
    assert steps < plain_steps / 2


def test_steps_hardly_grow_with_the_mesh():
    coarse, fine = (built(slope(size))[-1] for size in (2.0, 0.5))
    assert fine < 2 * coarse


def test_hypoplastic_slope_ends_as_under_a_creeping_load(monkeypatch, record_property):
    """The reference has no coarse grid, and a drag under which nothing can swing."""
    model = slope(2.0, DUMP, construction__method="excavate")
    stress, memory, displacement, _ = built(model)
    monkeypatch.setattr(relaxation, "LEAST_COARSE_PERIOD", np.inf)
    creeping = lambda period, _: schedule.Schedule(5 * period, period / 12, 25 * period, int(period / 6))  # noqa: E731
    monkeypatch.setattr(schedule.Schedule, "plain", creeping)
    monkeypatch.setattr(schedule.Schedule, "least_omega", schedule.Schedule.omega)
    slow_stress, slow_memory, slow_displacement, _ = built(model)
    errors = relative(stress, slow_stress), relative(memory, slow_memory), relative(displacement, slow_displacement)
    record_property("stress, intergranular strain, displacement", str(errors))
    assert errors[0] < 8e-4
    assert errors[1] < 0.05
    assert errors[2] < 0.02


def test_threads_build_the_same_ground():
    model = slope(1.0, DUMP)
    for one, three in zip(built(model, 1), built(model, 3), strict=True):
        assert np.array_equal(one, three)


def test_pushes_that_start_a_vibration_are_reined_in(monkeypatch):
    model = slope(1.0)
    expected = built(model)[0]
    monkeypatch.setattr(schedule, "COARSE_GAIN", 3.5 * schedule.COARSE_GAIN)
    assert relative(built(model)[0], expected) < 1e-5
    monkeypatch.setattr(relaxation, "GROWTH", np.inf)
    with pytest.raises(ComputationError):
        built(model)
