"""Wherever the check has a choice it takes the worse case, and each load acts where it should."""

import math

import pytest

import fewave
from fewave.jobs.stability import check_stability

GAMMA, WATER, ANGLE = 20e3, 9810.0, math.atan(0.5)
WEDGE = {"slips.s": {"polyline": [[18, 15], [58, 35]]}}


def block_factor(cohesive_force, friction_angle, vertical, horizontal):
    normal = vertical * math.cos(ANGLE) - horizontal * math.sin(ANGLE)
    resisting = cohesive_force + normal * math.tan(math.radians(friction_angle))
    return resisting / (vertical * math.sin(ANGLE) + horizontal * math.cos(ANGLE))


def test_sand_is_least_safe_when_kv_lifts_it_and_the_static_factor_knows_no_earthquake(slip_of):
    sand = {"materials.soil.cohesion": 0, "materials.soil.friction_angle": 40}
    found = slip_of(WEDGE | sand, methods=["krey"], kh=0.2, kv=0.1)["krey"]
    assert found["factor"] == pytest.approx(block_factor(0, 40, 0.9, 0.2), rel=1e-7)
    assert slip_of(kh=0.2, kv=0.1)["bishop"]["static_factor"] == pytest.approx(slip_of()["bishop"]["factor"])


@pytest.mark.parametrize(
    ("level", "downward", "outward"),
    [(34.5, 1.5 * 19.5**2 / 2, -(19.5**2) / 2), (37, 12 * 30 + 2 * 6, 3 * 2 - 12 * 20)],
    ids=["below its mouth", "above it"],
)
def test_lake_on_sealed_ground_fills_a_crack_only_from_above(slip_of, level, downward, outward):
    """The wedge ends in a crack from (54, 33) to (54, 35), and is driven by kh = 0.5."""
    lake = {"section.water_level": level, "section.piezometric_line": [[0, 0], [66, 0]]}
    found = slip_of(WEDGE | lake, methods=["krey"], kh=0.5, tension_crack={"depth": 2})["krey"]
    weight = GAMMA * (0.5 * 10 * 20 - 0.5 * 4 * 2)
    loads = weight + WATER * downward, 0.5 * weight + WATER * outward
    assert found["factor"] == pytest.approx(block_factor(41650 * 36 / math.cos(ANGLE), 15, *loads), rel=1e-7)


@pytest.mark.parametrize("load", [[0, 10], [-10, 0]])
def test_a_body_with_level_ends_turns_away_from_its_load(slip_of, load):
    """Half a circle in clay: F = c π R² / (q R²/2)."""
    clay = {"section": {"surface": [[-20, 0], [20, 0]], "base": -15}, "materials.soil.friction_angle": 0}
    circle = {"slips.s": {"through": [[-10, 0], [10, 0]], "radius": 10}}
    found = slip_of(clay | circle, slices=200, surcharges=[{"x": load, "pressure": 1e5}])["bishop"]
    assert found["factor"] == pytest.approx(2 * math.pi * 41650 / 1e5, rel=1e-4)


def test_a_slip_that_no_method_can_judge_leaves_the_verdict_open(model_with):
    strong = {"materials.soil.cohesion": 1e5}
    models = model_with(strong), model_with(strong | {"slips.wedge": WEDGE["slips.s"]})
    assert [check_stability(model).summary["verdict"] for model in models] == ["safe", "undecided"]


def test_hynes_griffin_is_met_while_half_the_peak_stays_below_the_yield_acceleration(model_with, slip_of):
    limit = 2 * 9.81 * slip_of()["bishop"]["yield_coefficient"]
    models = [model_with({"motion": {"ricker": 2, "pga": share * limit}}, kh=0.1) for share in (0.95, 1.05)]
    assert [check_stability(model).summary["hynes_griffin"]["met"] for model in models] == [True, False]


@pytest.fixture(scope="module")
def shaken():
    soil = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 1900, "cohesion": 3e3, "friction_angle": 25}
    model = fewave.Model(
        section={"surface": [[-10, 0], [0, 0], [10, 5], [24, 5]], "base": -3},
        materials={"soil": soil},
        mesh={"size": 1},
        motion={"ricker": 2, "pga": 5},
        time={"duration": 1.5},
        slips={"s": {"through": [[0, 0], [12, 5]], "radius": 13}},
        points={"toe": [-5, 0], "crest": [20, 5]},
        stability={"methods": ["bishop"], "search": "none"},
    )
    return model, fewave.run(model, threads=1)


def test_the_rule_takes_the_highest_peak_on_the_surface(shaken):
    model, result = shaken
    assert result.points["crest"].pga > 1.05 * result.points["toe"].pga
    found = check_stability(model.replace({"stability.kh": "rule"}), result).summary
    assert found["surface_pga"] == result.points["crest"].pga


def test_a_body_does_not_slide_uphill_below_its_uphill_yield_acceleration(shaken):
    model, result = shaken
    one_way, two_way = (
        check_stability(model.replace({"stability.sliding": way}), result).summary["slips"]["s"]["bishop"]
        for way in ("one-way", "two-way")
    )
    assert two_way["yield_coefficient_uphill"] > two_way["kh"]
    assert 0 < two_way["displacement"] == pytest.approx(one_way["displacement"])
