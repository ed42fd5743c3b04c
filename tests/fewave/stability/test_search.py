import math

import numpy as np
import pytest
from scipy.optimize import minimize

from fewave.jobs.stability import check_stability
from fewave.section.water import DRY
from fewave.stability.methods.slope import Slope
from fewave.stability.methods.terms import Method, Status
from fewave.stability.search.region import Region

GAMMA = 20e3
SAND = {"density": 1900, "friction_angle": 38}
SEAM = {
    "section": {"surface": [[0, 10], [30, 10], [55, 22], [100, 22]], "base": -20},
    "materials.seam": {"density": 1900, "friction_angle": 8},
    "materials.soil.friction_angle": 25,
    "zones": [{"material": "soil"}, {"material": "seam", "polygon": [[0, 7], [100, 10], [100, 10.2], [0, 7.2]]}],
}


def plain_slope(angle, height, cohesion, friction, depth=30):
    run = height / math.tan(math.radians(angle)) if angle < 90 else 0
    return {
        "section": {"surface": [[-60, 0], [0, 0], [run, height], [run + 60, height]], "base": -depth},
        "materials.soil.cohesion": cohesion,
        "materials.soil.friction_angle": friction,
    }


@pytest.mark.parametrize(("angle", "number"), [(90, 0.261), (75, 0.219), (60, 0.191)])
def test_taylors_stability_numbers_without_friction(search_of, angle, number):
    """Taylor (1937)."""
    found = search_of(plain_slope(angle, 10, number * GAMMA * 10, 0), methods=["bishop", "fellenius", "prater"])
    assert [entry["factor"] for entry in found["critical"].values()] == pytest.approx([1, 1, 1], abs=4e-3)


def test_a_strip_load_on_level_clay_fails_on_a_circle_at_5_52_c(search_of):
    level = {"section.surface": [[0, 25], [60, 25]], "materials.soil.friction_angle": 0}
    found = search_of(level, surcharges=[{"x": [28, 32], "pressure": 5.52 * 41650}])["critical"]["bishop"]
    assert found["factor"] == pytest.approx(1, abs=1e-3)


def test_without_cohesion_the_search_finds_the_infinite_slope_and_says_so(search_of):
    summary = search_of({"materials.soil": SAND}, methods=["bishop", "spencer", "krey", "prater"], kh=0.05)
    phi, beta = math.radians(38), math.atan(2 / 3)
    for entry in summary["critical"].values():
        assert entry["factor"] == pytest.approx(math.tan(phi) / math.tan(beta + math.atan(0.05)), rel=1e-3)
        assert entry["yield_coefficient"] == pytest.approx(math.tan(phi - beta), abs=5e-4)
    assert "shallow" in summary["critical"]["bishop"]["edges"]
    deeper = search_of({"materials.soil": SAND}, kh=0.05, region={"min_depth": 3})["critical"]["bishop"]
    assert deeper["factor"] > 1.01 * summary["critical"]["bishop"]["factor"]


def test_a_minimum_on_the_edge_is_flagged(search_of):
    free = search_of()["critical"]["bishop"]
    assert not free["on_edge"]
    for region, edge in [({"head": [48, 52]}, "head"), ({"toe": [22, 30]}, "toe"), ({"lowest": 17}, "base")]:
        summary = search_of(region=region)
        held = summary["critical"]["bishop"]
        assert edge in held["edges"] and held["on_edge"] and held["factor"] > free["factor"]
        assert any("edge of the search" in warning for warning in summary["warnings"])


def test_rejected_surfaces_are_counted_and_the_minimum_can_be_checked_as_a_slip(search_of, slip_of):
    found = search_of(methods=["spencer"], kh=0.1)["critical"]["spencer"]
    trials, surface = found["trials"], found["surface"]
    assert trials["total"] == trials["admissible"] + trials["inadmissible"] + trials["not_converged"]
    assert min(trials.values()) > 0
    again = slip_of({"slips.s": {key: surface[key] for key in ("through", "radius")}}, methods=["spencer"], kh=0.1)
    assert again["spencer"]["factor"] == pytest.approx(found["factor"], rel=1e-6)


def test_at_the_lowest_yield_coefficient_the_lowest_factor_is_one(search_of):
    wet = {"section.piezometric_line": [[0, 15], [18, 15], [66, 28]], "materials.soil.pu": 0.6}
    for method, entry in search_of(wet, methods=["bishop", "spencer"], kv=0.03)["critical"].items():
        found = search_of(wet, methods=[method], kv=0.03, kh=entry["yield_coefficient"])["critical"][method]
        assert found["factor"] == pytest.approx(1, abs=2e-4)


def test_both_faces_of_a_dam_are_searched(search_of):
    dam = {"section": {"surface": [[-20, 0], [0, 0], [45, 15], [50, 15], [72, 0], [95, 0]], "base": -10}}
    both, left = (search_of(dam, region=region)["critical"]["bishop"] for region in ({}, {"towards": "left"}))
    assert (both["surface"]["towards"], left["surface"]["towards"]) == ("right", "left")
    assert both["factor"] < left["factor"]


def test_a_small_steep_bench_in_a_wide_section_is_found(search_of):
    soil = {"materials.soil.cohesion": 8e3, "materials.soil.friction_angle": 30}
    wide = [[-900, -60], [-400, -60], [-40, 0], [0, 0], [2, 5], [50, 5], [400, 70], [1500, 70]]
    whole = search_of({"section": {"surface": wide, "base": -300}, **soil})["critical"]["bishop"]
    alone = search_of({"section": {"surface": [[-10, 0], *wide[3:5], [20, 5]], "base": -5}, **soil})["critical"][
        "bishop"
    ]
    assert whole["factor"] == pytest.approx(alone["factor"], rel=1e-3)


def test_no_random_circle_beats_the_search_in_a_thin_seam(model_with, search_of):
    slope = Slope(model_with(SEAM), DRY)
    region = Region(slope, -1)
    genes = np.random.default_rng(1).uniform([10, 50, 0.3], [35, 80, 1], (60_000, 3))
    values, statuses = slope.assess(
        region.arcs(genes, np.zeros(len(genes), int)), Method.BISHOP, 0 * genes[:, 0], region.slicing
    )
    best = values[statuses == Status.OK].min()
    assert 0.98 * best < search_of(SEAM)["critical"]["bishop"]["factor"] <= best


def test_polylines_follow_a_seam_better_than_the_best_three_blocks(model_with, search_of):
    def blocks(x):
        path = [[x[0], 10], [x[1], 7.01 + 0.03 * x[1]], [x[2], 7.01 + 0.03 * x[2]], [x[3], 22]]
        model = model_with(SEAM | {"slips.s": {"polyline": path}}, methods=["spencer"])
        return check_stability(model).summary["slips"]["s"]["spencer"]["factor"]

    best = minimize(blocks, [26, 30, 51, 62], method="Nelder-Mead", options={"maxfev": 80}).fun
    found = search_of(SEAM, methods=["spencer"], search="polylines")["critical"]["spencer"]
    assert 0.95 * best < found["factor"] <= best
    assert found["factor"] < 0.9 * search_of(SEAM, methods=["spencer"])["critical"]["spencer"]["factor"]


def test_polylines_in_uniform_soil_come_close_to_the_log_spiral(search_of):
    """The spiral is an upper bound, and in uniform soil nearly exact."""
    found = search_of(methods=["spencer", "prater", "borowicka"], search="polylines", kh=0.1)["critical"]
    assert found["borowicka"]["factor"] == pytest.approx(found["spencer"]["factor"], rel=0.05)
    assert "polyline" in found["spencer"]["surface"]
    assert found["spencer"]["factor"] == pytest.approx(found["prater"]["factor"], rel=0.015)


def test_spencer_warns_where_it_misses_the_worst_circles(search_of):
    summary = search_of(plain_slope(90, 10, 20e3, 30), methods=["spencer"])
    assert any("above Bishop's lowest" in warning for warning in summary["warnings"])


def test_threads_do_not_change_the_result(model_with):
    model = model_with(search="circles", kh=0.1)
    assert check_stability(model, threads=2).summary == check_stability(model).summary


@pytest.mark.parametrize("mirror", [1, -1])
def test_prater_as_factor_and_yield_coefficient(search_of, mirror):
    """Prater (1973), table 7: at 60° with φ = 20° and kh = 0.1, Ns is 0.1176 for the spiral and 0.093 for the plane."""
    slope = plain_slope(60, 10, 0.11756 * GAMMA * 10, 20)
    slope["section"]["surface"] = [[mirror * x, y] for x, y in slope["section"]["surface"]]
    found = search_of(slope, methods=["prater"], kh=0.1)["critical"]["prater"]
    assert [found["factor"], found["yield_coefficient"]] == pytest.approx([1, 0.1], abs=1e-4)
    ends = np.array(found["surface"]["polyline"])[[0, -1]][::mirror] * [mirror, 1]
    assert ends == pytest.approx(np.array([[0, 0], [10 / math.tan(0.756), 10]]), abs=0.02)
    plane = search_of(slope | {"materials.soil.cohesion": 0.09315 * GAMMA * 10}, methods=["prater"], kh=0.1)
    plane = plane["critical"]["prater"]["plane"]
    assert [plane["factor"], plane["yield_coefficient"]] == pytest.approx([1, 0.1], abs=1e-4)


def test_prater_does_not_present_a_local_maximum_as_the_answer(search_of):
    summary = search_of(plain_slope(45, 10, 0.2197 * GAMMA * 10, 0), methods=["prater"], kh=0.1, kv=0.1)
    found = summary["critical"]["prater"]
    assert (found["factor"], found["yield_coefficient"], summary["verdict"]) == (None, None, "undecided")
    assert found["local_factor"] == pytest.approx(1, abs=1e-3)
    assert any("no global maximum" in warning for warning in summary["warnings"])


def test_praters_plane_in_still_water(search_of):
    """Eq. 3b, with the water at half height."""
    number = (
        (1 - 9810 / GAMMA / 4) * (1 - math.cos(math.radians(40))) / (4 * math.sin(math.pi / 3) * math.cos(math.pi / 9))
    )
    summary = search_of(plain_slope(60, 10, number * GAMMA * 10, 20) | {"section.water_level": 5}, methods=["prater"])
    found = summary["critical"]["prater"]
    assert (found["factor"], summary["verdict"]) == (None, "undecided")
    assert [found["plane"]["factor"], found["plane"]["angle"]] == pytest.approx([1, 40])


def test_praters_worst_direction_is_the_worst_of_all_directions(search_of):
    def plane(dip):
        loads = {"kh": 0.2 * math.cos(dip), "kv": 0.2 * math.sin(dip), "kv_direction": "down"}
        return search_of(plain_slope(60, 10, 25e3, 20), methods=["prater"], **loads)["critical"]["prater"]["plane"]

    worst = plane(0)["worst_direction"]
    less, at, more = (plane(math.radians(worst["dip"] + turn))["factor"] for turn in (-5, 0, 5))
    assert at == pytest.approx(worst["factor"], rel=1e-6) and at < min(less, more)
