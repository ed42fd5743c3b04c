"""The state at rest."""

import dataclasses

import numpy as np
import pytest

import fewave
from fewave.dynamics.plan import build_initial_state, plan_run
from fewave.examples import example_path
from tests.cases import DUMP, ELASTIC, GROUND, column, inden, run, slope

METHOD_2 = {"method": "excavate-and-fill", "fill": ["dump"]}


def run_with_residual(model):
    """A run normally cancels what the construction has left unbalanced. Here that has to be harmless by itself."""
    state = build_initial_state(model, threads=1)
    return run(model, initial=dataclasses.replace(state, residual=0 * state.residual))


def assert_at_rest(result, record_property, limit):
    """`limit` is on the displacement in m, and on F₁/m in m/s²."""
    moved = abs(result.field("displacement")).max()
    forces = [abs(result.histories[f"{name}.force"]).max() / slip.mass for name, slip in result.slips.items()]
    record_property("rest", (moved, forces, result.construction[-1], result.seconds))
    assert moved < limit
    assert all(point.peak_displacement < limit for point in result.points.values())
    assert max(forces) < limit
    assert all(slip.chi is None for slip in result.slips.values())


@pytest.mark.parametrize(("water_level", "construction"), [(-177, {"method": "excavate"}), (0, METHOD_2)])
def test_inden_stays_put(water_level, construction, record_property):
    result = run_with_residual(inden(motion=None, section__water_level=water_level, construction=construction))
    assert result.duration == 20
    assert_at_rest(result, record_property, 1e-3)
    stages = [stage.name for stage in result.construction]
    assert stages == (
        ["excavation"] if water_level else ["excavation", *(f"lift {n} of 10" for n in range(1, 11)), "lake"]
    )


def test_dam_with_seepage_stays_put(record_property):
    result = run_with_residual(fewave.load(example_path("dam"), {"motion": None, "time.duration": 4}))
    assert_at_rest(result, record_property, 2e-5)
    head = result.array("water/pressure_head") + result.mesh.nodes[:, 1]
    assert np.ptp(head[result.array("water/pressure_head") > 0]) > 5


def test_full_lake_survives_two_metres_per_second_squared(record_property):
    result = run(inden(section__water_level=0, motion__pga=2.0, time__duration=12))
    record_property("mismatch", [slip.force_mismatch for slip in result.slips.values()])
    assert all(0 < slip.chi < 1 and slip.force_mismatch < 0.05 for slip in result.slips.values())
    assert result.energy_error < 0.01


def test_doubling_the_lifts_hardly_changes_chi(record_property):
    ten, twenty = (run(inden(construction=METHOD_2 | {"lifts": lifts}, time__duration=12)) for lifts in (10, 20))
    for name in ten.slips:
        record_property(name, twenty.slips[name].chi / ten.slips[name].chi)
        assert twenty.slips[name].chi == pytest.approx(ten.slips[name].chi, rel=0.012)


@pytest.mark.parametrize("analysis", ["column", "slope"])
def test_elastic_fill_settles_by_the_parabola(analysis, record_property):
    height, soil = 20.0, {"model": "elastic", "E": "30 MPa", "nu": 0.3, "density": 2000}
    model = column(
        depth=height + 2,
        analysis=analysis,
        section__surface=[[0, 0], [10, 0]],
        materials={"rock": ELASTIC | {"vs": 3000}, "dump": soil},
        zones=[{"material": "dump"}, {"material": "rock", "below": -height}],
        construction=METHOD_2,
        slips={},
        motion=None,
        time__duration=0.001,
    )
    result = run(model)
    z = result.mesh.nodes[:, 1] + height
    constrained = 30e6 * 0.7 / (1.3 * 0.4)
    expected = 2000 * 9.81 * z * (height - z) / constrained
    error = abs(-result.field("construction_displacement")[:, 1] - expected)[z >= 0].max() / expected.max()
    record_property("misfit", error)
    assert error < 0.009


@pytest.mark.parametrize("method", ["gravity", "excavate"])
def test_level_ground_is_geostatic_and_does_not_move(method):
    model = slope(
        size=3,
        section={"surface": [[0, 0], [60, 0]], "base": -48, "water_level": -7.3},
        materials={"dump": DUMP | {"k0": 0.6}, "ground": GROUND | {"k0": 0.6}},
        zones=[{"material": "dump"}, {"material": "ground", "below": -20}],
        construction__method=method,
        slips={},
        points={},
        time__duration=0.01,
    )
    result = run(model)
    depth = -result.mesh.centroids[:, 1]
    vertical = 9.81 * (1500 * np.minimum(depth, 7.3) + 940 * np.maximum(depth - 7.3, 0))
    assert -result.field("stress_at_rest")[:, :2] == pytest.approx(np.outer(vertical, [0.6, 1]), rel=1e-6)
    assert abs(result.field("construction_displacement")).max() < 1e-9


def test_depth_of_the_lake_does_not_load_the_skeleton():
    stresses = [
        run(slope(soil=DUMP, section__water_level=level, time__duration=0.01)).field("stress_at_rest")
        for level in (0, 500)
    ]
    assert stresses[1] == pytest.approx(stresses[0], abs=0.1)


def test_excavation_unloads_elastic_ground_as_a_half_space_says():
    """Far from the face the floor of a wide pit rises by the removed weight over the constrained modulus."""
    surface = [[-600, -20], [0, -20], [60, 0], [160, 0]]
    result = run(slope(section__surface=surface, construction__method="excavate", time__duration=0.01))
    far = np.argmin(np.linalg.norm(result.mesh.nodes - [-600, -20], axis=1))
    constrained = 2000 * 200**2 * 1.4 / 0.4
    assert result.field("construction_displacement")[far, 1] == pytest.approx(
        2000 * 9.81 * 20 * 28 / constrained, rel=3e-5
    )


@pytest.mark.parametrize("method", ["gravity", "excavate"])
@pytest.mark.parametrize(("size", "run_of_face"), [(4, 8), (2, 14), (1, 20)])
def test_slope_steeper_than_its_friction_angle_cannot_stand(method, size, run_of_face):
    surface = [[-80, -20], [0, -20], [run_of_face, 0], [160, 0]]
    with pytest.raises(fewave.ComputationError, match="cannot stand") as caught:
        run(slope(size, DUMP, section__surface=surface, construction__method=method, slips={}))
    x, y = (float(word) for word in str(caught.value).rpartition("at (")[2].partition(")")[0].split(","))
    assert -10 < x < run_of_face + 15
    assert y > -28


@pytest.mark.parametrize("method", ["gravity", "excavate"])
def test_slope_just_below_its_friction_angle_stands(method, record_property):
    surface = [[-80, -20], [0, -20], [36, 0], [160, 0]]  # 29°
    result = run(slope(2, DUMP, section__surface=surface, construction__method=method, motion=None, time__duration=10))
    assert_at_rest(result, record_property, 1e-5)


def test_lake_pushes_a_vertical_face_as_westergaard_says(record_property):
    """The soil under a stiff block carries the block's inertia and the lake's, 7/12 ρ H² a."""
    model = slope(
        size=1,
        soil=ELASTIC | {"vs": 8000, "density": 300},
        section={"surface": [[-10, -20], [0, -20], [0, 0], [12, 0], [12, -20], [22, -20]], "base": -32},
        section__piezometric_line=[[0, -1], [6, -1], [6.1, -30]],
        gravity=0,
        water={"added_mass": True, "bulk_modulus": 0},
        slips={"block": {"polyline": [[-6, -20], [-5, -27], [17, -27], [18, -20]]}},
        points={},
        motion__ricker=3.0,
        time__duration=0.6,
    )
    result = run(model)
    plan = plan_run(model)
    body = plan.bodies["block"]
    lake = body.lake[0].weights.sum()
    record_property("added mass", (lake / (7 / 12 * 1000 * 19**2), result.slips["block"].force_mismatch))
    assert lake == pytest.approx(7 / 12 * 1000 * 19**2, rel=1e-6)
    # The traction route finds the block's own inertia only if the soil has carried this much more.
    assert result.slips["block"].force_mismatch * body.mass < 0.015 * lake


def test_lifts_of_sand_stand_on_a_graded_mesh():
    """Its inclined rows and its triangles give every lift a jagged top."""
    sand = {"preset": "karlsruhe-sand", "void_ratio": 0.65, "density": 1500, "saturated_density": 1940}
    dam = {"surface": [[0, 0], [29.8, 12.6], [35.8, 12.6], [65.6, 0]], "base": 0, "water_level": 2.8}
    lifts = {"method": "excavate-and-fill", "fill": ["soil"], "lifts": 3}
    model = slope(soil=sand, section=dam, mesh={"max_frequency": 7.2}, construction=lifts, slips={}, points={})
    assert abs(run(model.replace({"time.duration": 0.01})).field("construction_displacement")).max() < 0.05
