"""Sign and size of what a run reports, under a pulse so slow that the ground follows it as under a static load.

Each run ends at the top of the pulse, where the base accelerates by A in +x and by A_UP upwards.
"""

import numpy as np
import pytest

import meshes
from tests.cases import ELASTIC, ROCK, column, run, slope

A, A_UP, DEPTH, VS, DENSITY = 2.0, 1.0, 40.0, 1000.0, ELASTIC["density"]
SOIL = ELASTIC | {"vs": VS}
CONSTRAINED, WATER_MODULUS = 3.5 * DENSITY * VS**2, 2e9
SIDE_LOBE = 2 * np.exp(-1.5)  # of the Ricker pulse, which comes first and has the other sign
SLOW = 0.01  # the error of calling the pulse static


def push(a=A, up=A_UP, frequency=0.25):
    vertical = {"ricker": frequency, "pga": abs(up), "reverse": up < 0}
    motion = {"ricker": frequency, "pga": a, "vertical": vertical}
    return {"motion": motion, "time__duration": 1.2 / frequency, "output__snapshot_interval": 1.2 / frequency}


@pytest.fixture(scope="module")
def dry():
    return run(column(size=2, soil=SOIL, points__deep=[0, -30.5], **push()))


@pytest.mark.parametrize(("name", "depth"), [("top", 0), ("deep", 30.5)])
def test_ground_lags_behind_its_base(dry, name, depth):
    point, lag = dry.points[name], DENSITY * (DEPTH**2 - depth**2) / 2
    assert point.final_displacement == pytest.approx(-A * lag / (DENSITY * VS**2), rel=SLOW)
    assert point.final_settlement == pytest.approx(A_UP * lag / CONSTRAINED, rel=SLOW)
    assert (point.pga_positive, point.pga_negative) == pytest.approx((A, SIDE_LOBE * A), rel=SLOW)
    assert point.pga_vertical == pytest.approx(A_UP, rel=SLOW)


def test_fields_are_those_of_the_points(dry):
    top = dry.mesh.nodes[:, 1].argmax()
    expected = [dry.points["top"].final_displacement, -dry.points["top"].final_settlement]
    assert dry.field("displacement")[top] == pytest.approx(expected, rel=1e-3)
    assert dry.array("surface/pga") == pytest.approx(dry.points["top"].pga)
    depth, change = -dry.mesh.centroids[:, 1], dry.field("final_stress") - dry.field("stress_at_rest")
    assert change[:, [1, 3]] == pytest.approx(-DENSITY * np.outer(depth, [A_UP, A]), rel=SLOW)
    strain = DENSITY * depth * np.hypot(A / (DENSITY * VS**2), A_UP / CONSTRAINED)
    assert dry.field("peak_shear_strain") == pytest.approx(strain, rel=SLOW)


def test_force_on_a_body_is_its_mass_times_the_acceleration_by_either_route(dry):
    body = dry.slips["body"]
    for route in ("force", "traction_force"):
        forces = [dry.histories[f"body.{name}"][-1] for name in (route, f"vertical_{route}")]
        assert forces == pytest.approx([body.mass * A, body.mass * A_UP], rel=SLOW)
    assert (body.toe_direction, body.chi_traction) == (-1, pytest.approx(SIDE_LOBE, rel=SLOW))


@pytest.mark.parametrize("up", [A_UP, -A_UP])
def test_pore_water_takes_its_share_of_a_vertical_push(up):
    result = run(column(size=2, soil=SOIL, section__water_level=0, **push(up=up)))
    depth = -result.mesh.centroids[:, 1]
    excess = WATER_MODULUS / (WATER_MODULUS + CONSTRAINED) * DENSITY * up * depth
    ratio = excess / ((DENSITY - 1000) * 9.81 * depth)
    assert result.array("snapshots/excess_pore_pressure", -1) == pytest.approx(excess, rel=SLOW)
    assert result.field("excess_pore_pressure_ratio") == pytest.approx(ratio, rel=SLOW)
    peak = ratio if up > 0 else -SIDE_LOBE * ratio
    assert result.field("peak_excess_pore_pressure_ratio") == pytest.approx(peak, rel=SLOW)


def test_routes_agree_under_a_lake_and_effective_stress_leaves_out_the_pore_pressure():
    wedge = {"section__water_level": 0, "slips__body": {"polyline": [[0, -20], [40, -20], [100, 0]]}}
    result = run(slope(4, ELASTIC | {"vs": 400}, water__added_mass=True, **wedge, **push(0.2, 2.0, 1.0)))
    force = {name: result.histories[f"body.{name}force"][-1] for name in ("effective_", "traction_", "vertical_")}
    assert result.histories["body.vertical_traction_force"][-1] == pytest.approx(force["vertical_"], rel=0.05)

    result = run(slope(4, ELASTIC | {"vs": 400}, **wedge, **push(0.2, 2.0, 1.0)))
    along = np.linspace([40, -20], [100, 0], 200)[1:-1]
    pressure = result.array("snapshots/excess_pore_pressure", -1)[meshes.locate(result.mesh, along)[0]]
    effective, total = (result.histories[f"body.{name}_force"][-1] for name in ("effective", "traction"))
    assert effective - total == pytest.approx(20 * pressure.mean(), rel=0.015)


def test_large_strain_is_warned_of_from_five_per_cent():
    soft = {"depth": 10, "size": 1, "soil": ELASTIC | {"vs": 20}}
    for strain, is_warned in ((0.04, False), (0.06, True)):
        result = run(column(**soft, motion={"ricker": 0.05, "pga": strain * 20**2 / 9.5}, time__duration=30))
        assert any("small-strain" in text for text in result.warnings) == is_warned


def test_routes_that_differ_by_a_tenth_are_warned_of():
    """Rayleigh's mass term drags on the body, which the traction on its outline does not hold."""
    dragged = {"soil": ELASTIC | {"damping": 0.1}, "damping": {"model": "rayleigh", "frequencies": [1, 5]}}
    result = run(column(size=1, **dragged))
    assert 0.05 < result.slips["body"].force_mismatch < 0.4
    assert any("two routes" in text for text in result.warnings)


def test_result_names_the_motion_that_chi_is_referred_to(dry):
    on_rock = column(size=4, boundaries={"base": "compliant", "rock": ROCK}, motion__location="outcrop")
    assert (dry.base_motion, run(on_rock).base_motion) == ("within", "outcrop")


def test_energy_error_is_the_share_of_the_energy_that_is_unaccounted_for():
    result = run(column(size=8))
    energy = result.energy
    received, spent = energy["base"] + energy["sides"], ("kinetic", "soil", "hourglass", "drag")
    lost = abs(received - sum(energy[name] for name in spent)).max()
    assert 1e-5 < result.energy_error == pytest.approx(lost / received.max(), rel=1e-3)
